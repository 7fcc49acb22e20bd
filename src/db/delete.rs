//! The statements that delete documents' rows.
//!
//! Invariant: they reach every row through an index, and remove the same rows whether or not
//! foreign keys cascade. Shared and existing tables are left alone.

use super::Dialect;
use crate::relational::{ColumnNo, Role, Table, TableKind};

/// A table whose rows belong to documents, with the test for those of parameter 1.
pub(super) struct Owned {
    pub name: String,
    pub condition: String,
}

impl Owned {
    pub(super) fn delete(&self) -> String {
        format!("DELETE FROM {} WHERE {}", self.name, self.condition)
    }
}

/// In an order for deleting: tables that find their document through another one come first.
/// `is_listed` spells the test of a `_doc` column.
pub(super) fn owned_tables(dialect: &dyn Dialect, tables: &[Table], is_listed: impl Fn(&str) -> String) -> Vec<Owned> {
    let column = |table: &Table, number: ColumnNo| dialect.quote(&table.columns[number].name);
    let direct = |table: &Table| {
        let doc = table.find(Role::Doc).filter(|_| !table.existing && table.key.is_none())?;
        Some(Owned { name: dialect.table_name(table), condition: is_listed(&column(table, doc)) })
    };
    let indirect = |table: &Table| {
        let (link, owner) = match table.kind {
            _ if table.existing || table.find(Role::Doc).is_some() => return None,
            TableKind::Continuation(base) => (table.find(Role::Id)?, base),
            TableKind::Link => (0, table.foreign_keys.iter().find(|key| key.columns == [0])?.target),
            _ => return None,
        };
        let owner = &tables[owner.index()];
        let (id, Owned { name, condition }) = (column(owner, owner.find(Role::Id)?), direct(owner)?);
        let condition = format!("{} IN (SELECT {id} FROM {name} WHERE {condition})", column(table, link));
        Some(Owned { name: dialect.table_name(table), condition })
    };
    tables.iter().filter_map(indirect).chain(tables.iter().filter_map(direct)).collect()
}

/// Ids as the text of a `Value::Array`.
pub(super) fn id_list(ids: &[i64]) -> String {
    serde_json::Value::from(ids).to_string()
}

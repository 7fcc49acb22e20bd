//! What a database says about its own tables.

use super::{flag_at, names_at, text_at};
use crate::relational::{OnDelete, Rows, SqlType};

/// A table, view, index or other object whose name a table cannot share.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Relation {
    pub name: String,
    /// `table`, `view`, `index`, `sequence`, `type` or `trigger`.
    pub kind: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct TableInfo {
    /// As the database spells it.
    pub name: String,
    pub columns: Vec<ColumnInfo>,
    pub primary_key: Vec<String>,
    pub foreign_keys: Vec<ForeignKeyInfo>,
    /// Every index but the primary key's, including those behind UNIQUE constraints.
    pub indexes: Vec<IndexInfo>,
    /// The views that read this table, and its triggers.
    pub dependents: Vec<Relation>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ColumnInfo {
    pub name: String,
    pub sql_type: SqlType,
    pub not_null: bool,
    /// The database fills it when an INSERT leaves it out.
    pub has_default: bool,
    /// SQL for that value, where it does not depend on the row. It can stand in a select list.
    pub default: Option<String>,
    /// The database numbers the rows in it.
    pub is_numbered: bool,
    /// Its collation may take different texts for equal.
    pub compares_loosely: bool,
}

impl ColumnInfo {
    /// It follows from other columns, so that nothing can set it.
    pub(crate) fn is_computed(&self) -> bool {
        self.has_default && self.default.is_none()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ForeignKeyInfo {
    pub columns: Vec<String>,
    /// Named only where it is not the schema that unqualified names find.
    pub target_schema: Option<String>,
    pub target: String,
    pub target_columns: Vec<String>,
    pub on_delete: OnDelete,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct IndexInfo {
    pub name: String,
    /// Empty if the index is partial or has an expression.
    pub columns: Vec<String>,
    pub unique: bool,
}

/// What a back end's system tables say about one table, in columns that both can give.
pub(super) struct Answers {
    /// Name, type, not null, has a default, the default, is numbered, compares loosely.
    pub columns: Rows,
    /// Name, columns, unique, primary.
    pub indexes: Rows,
    /// Columns, target's schema, target, target's columns, `CASCADE` or `SET NULL` or another action.
    pub foreign_keys: Rows,
    /// Name, kind.
    pub dependents: Rows,
}

impl Answers {
    pub(super) fn into_table(self, name: String) -> TableInfo {
        let Answers { columns, indexes, foreign_keys, dependents } = self;
        let (primary, others): (Vec<usize>, Vec<usize>) =
            (0..indexes.len()).partition(|&row| flag_at(&indexes, row, 3));
        let index = |row| IndexInfo {
            name: text_at(&indexes, row, 0),
            columns: names_at(&indexes, row, 1),
            unique: flag_at(&indexes, row, 2),
        };
        TableInfo {
            name,
            columns: (0..columns.len()).map(|row| column(&columns, row)).collect(),
            primary_key: primary.first().map(|&row| names_at(&indexes, row, 1)).unwrap_or_default(),
            foreign_keys: (0..foreign_keys.len()).map(|row| foreign_key(&foreign_keys, row)).collect(),
            indexes: others.into_iter().map(index).collect(),
            dependents: relations(&dependents),
        }
    }
}

fn column(rows: &Rows, row: usize) -> ColumnInfo {
    let type_name = text_at(rows, row, 1);
    ColumnInfo {
        name: text_at(rows, row, 0),
        sql_type: SqlType::parse(&type_name).unwrap_or(SqlType::Other(type_name)),
        not_null: flag_at(rows, row, 2),
        has_default: flag_at(rows, row, 3),
        default: rows.get(row, 4).as_text().map(str::to_owned),
        is_numbered: flag_at(rows, row, 5),
        compares_loosely: flag_at(rows, row, 6),
    }
}

fn foreign_key(rows: &Rows, row: usize) -> ForeignKeyInfo {
    ForeignKeyInfo {
        columns: names_at(rows, row, 0),
        target_schema: rows.get(row, 1).as_text().map(str::to_owned),
        target: text_at(rows, row, 2),
        target_columns: names_at(rows, row, 3),
        on_delete: match text_at(rows, row, 4).as_str() {
            "CASCADE" => OnDelete::Cascade,
            "SET NULL" => OnDelete::SetNull,
            _ => OnDelete::NoAction,
        },
    }
}

/// Reads rows of name and kind.
pub(super) fn relations(rows: &Rows) -> Vec<Relation> {
    (0..rows.len()).map(|row| Relation { name: text_at(rows, row, 0), kind: text_at(rows, row, 1) }).collect()
}

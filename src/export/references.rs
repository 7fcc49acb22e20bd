//! What export makes of rows that are not simply a document's own values: references, and plain tables.

use crate::catalog::Document;
use crate::db::Dialect;
use crate::error::{Error, Result};
use crate::mapping::{Mapping, Reference};
use crate::relational::{ColumnRef, Role};

/// Refuses a document that left only values in plain tables.
pub(crate) fn require_own_rows(mapping: &Mapping, document: &Document) -> Result<()> {
    if mapping.roots.iter().any(|&root| mapping.node(root).key == document.root_key && mapping.is_plain_root(root)) {
        return Err(Error::document("this document went into plain tables, which do not record whose rows they hold")
            .in_file(&document.name)
            .with_help("xmap publish builds XML from those tables, and --where picks the rows"));
    }
    Ok(())
}

/// What to select for a column of the row `owner`, a table's name or alias. Ids are read as the keys that name their rows.
pub(crate) fn column_value(dialect: &dyn Dialect, mapping: &Mapping, owner: &str, at: ColumnRef) -> String {
    let column = mapping.column(at);
    let name = dialect.column(None, column);
    match mapping.reference(at) {
        Some(reference) => keys_of(dialect, mapping, &format!("{owner}.{name}"), reference),
        None => dialect.readable(&name, &column.sql_type),
    }
}

/// The keys of the rows that an id, or an array of ids, refers to.
pub(crate) fn keys_of(dialect: &dyn Dialect, mapping: &Mapping, ids: &str, reference: &Reference) -> String {
    let (table, column) = (mapping.table(reference.target.table), mapping.column(reference.target));
    let id = dialect.quote(table.find(Role::Id).map_or("_id", |id| &table.columns[id].name));
    let (table, key) = (dialect.table_name(table), dialect.column(Some("_named"), column));
    if mapping.column(reference.column).role != Role::Collection {
        return format!(
            "(SELECT {} FROM {table} _named WHERE _named.{id} = {ids})",
            dialect.readable(&key, &column.sql_type)
        );
    }
    let items = dialect.array_items(ids, "_items");
    format!(
        "(SELECT string_agg(CAST({key} AS text), ' ' ORDER BY {}) FROM {} JOIN {table} _named ON _named.{id} = {})",
        items.position, items.from, items.value
    )
}

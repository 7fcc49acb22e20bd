//! What a folder can hold: refuses the parts of a mapping that need a database, and sizes its decimals.

use rustc_hash::FxHashMap;

use super::MOST_DIGITS;
use crate::error::{Error, ErrorKind, Result};
use crate::mapping::{Content, Layout, Mapping, Place, ValueKind};
use crate::relational::{ColumnRef, Role, SqlType, Table, TableKind};

pub(crate) fn needs_database(what: impl std::fmt::Display) -> Error {
    Error::usage(format!("{what} needs a database, so it cannot be used with --parquet"))
        .with_help("use --db in place of --parquet")
}

pub(super) fn check(mapping: &Mapping) -> Result<()> {
    match obstacle(mapping) {
        None => Ok(()),
        Some(what) => Err(needs_database(what)
            .with_kind(ErrorKind::Mapping)
            .with_help("take it out of the mapping, or use --db in place of --parquet")),
    }
}

fn obstacle(mapping: &Mapping) -> Option<String> {
    if mapping.settings.layout == Layout::Object {
        return Some("the object layout".to_owned());
    }
    let reference = mapping.references.first().map(|reference| {
        let at = reference.column;
        format!("the reference {}.{}", mapping.table(at.table).name, mapping.column(at).name)
    });
    let row_set = || mapping.row_sets.first().map(|set| format!("the row set of {}", mapping.table(set.table).name));
    let in_tables = |find: fn(&Table) -> Option<String>| mapping.tables.iter().find_map(find);
    in_tables(foreign_rows).or(reference).or_else(row_set).or_else(|| in_tables(constraint))
}

/// Rows that no one document owns.
fn foreign_rows(table: &Table) -> Option<String> {
    let what = match table.kind {
        TableKind::Wrapper => return None,
        _ if table.existing => "existing table",
        _ if table.key.is_some() => "shared class",
        _ if table.is_plain() => "plain table",
        _ => return None,
    };
    Some(format!("the {what} {}", table.name))
}

/// The validator checks what is unique within a document. Only a database can check across them.
fn constraint(table: &Table) -> Option<String> {
    let spans_documents = |columns: &&Vec<usize>| {
        table.kind != TableKind::Link && columns.iter().all(|&column| table.columns[column].role == Role::Data)
    };
    let columns = table.uniques.iter().find(spans_documents)?;
    Some(format!("the unique column {}.{}", table.name, table.columns[*columns.first()?].name))
}

/// Gives unbounded integers all of a decimal's digits, where other decimals keep some for a fraction.
pub(super) fn widen_integers(mapping: &mut Mapping) {
    let mut is_whole: FxHashMap<ColumnRef, bool> = FxHashMap::default();
    let of_nodes = mapping.nodes.iter().filter_map(|node| match &node.place {
        Place::Value(slot) | Place::List(slot) => Some(slot),
        _ => None,
    });
    let of_shapes = mapping.shapes.iter().filter_map(|shape| match &shape.content {
        Content::Value(slot) => Some(slot),
        _ => None,
    });
    for slot in of_nodes.chain(of_shapes) {
        *is_whole.entry(slot.column).or_insert(true) &= slot.value_type.kind == ValueKind::Integer;
    }
    for (at, _) in is_whole.into_iter().filter(|&(_, is_whole)| is_whole) {
        let item = match &mut mapping.tables[at.table.index()].columns[at.column].sql_type {
            SqlType::Array(item) => &mut **item,
            single => single,
        };
        if *item == SqlType::Numeric(None) {
            *item = SqlType::Numeric(Some((MOST_DIGITS, 0)));
        }
    }
}

//! Fits a mapping for publishing: gives plain tables their keys, and takes out what is hidden.

use crate::db::Connection;
use crate::error::{Error, Result};
use crate::front::directives::unknown_word;
use crate::mapping::{Mapping, NodeId, Place};
use crate::relational::{Column, ColumnRef, OnConflict, Role, SharedKey, Table, TableKind};

/// Refuses a name in `[publish]` that is no table or column of the mapping.
pub(crate) fn check_names(mapping: &Mapping) -> Result<()> {
    let publish = &mapping.settings.publish;
    let real = || mapping.tables.iter().filter(|table| table.kind != TableKind::Wrapper);
    let tables = || real().map(|table| table.name.clone());
    let columns =
        || real().flat_map(|table| table.columns.iter().map(|column| format!("{}.{}", table.name, column.name)));
    check_among(publish.order.keys().chain(publish.max_depth.keys()), tables())?;
    check_among(publish.cdata.iter(), columns())?;
    check_among(publish.hide.iter(), tables().chain(columns()))
}

fn check_among<'a>(
    mut names: impl Iterator<Item = &'a String>,
    known: impl Iterator<Item = String> + Clone,
) -> Result<()> {
    let Some(name) = names.find(|name| !known.clone().any(|known| known.eq_ignore_ascii_case(name))) else {
        return Ok(());
    };
    let known: Vec<String> = known.collect();
    let known: Vec<&str> = known.iter().map(String::as_str).collect();
    Err(unknown_word(format!("[publish] names {name}, which the mapping does not have"), name, &known))
}

pub(super) fn for_publishing(db: &mut dyn Connection, mut mapping: Mapping) -> Result<Mapping> {
    if mapping.settings.publish.select.is_none() {
        let is_keyless = |table: &&mut Table| table.kind == TableKind::Class && table.is_plain() && table.key.is_none();
        mapping.tables.iter_mut().filter(is_keyless).try_for_each(|table| add_primary_key(db, table))?;
    }
    let hidden: Vec<usize> = (0..mapping.nodes.len()).filter(|&at| is_hidden(&mapping, NodeId(at as u32))).collect();
    for at in hidden {
        mapping.nodes[at].place = Place::Ignored;
    }
    Ok(mapping)
}

/// The key orders the rows and names them in messages, whether or not documents show it.
fn add_primary_key(db: &mut dyn Connection, table: &mut Table) -> Result<()> {
    let missing = || Error::database(format!("the database no longer has the table {}", table.name));
    let found = db.inspect(table.db_schema.as_deref(), &table.name)?.ok_or_else(missing)?;
    let mut columns = Vec::new();
    for part in found.primary_key.iter().filter_map(|name| found.columns.iter().find(|column| column.name == *name)) {
        columns.push(table.columns.iter().position(|column| column.name == part.name).unwrap_or_else(|| {
            table.columns.push(Column::new(&part.name, part.sql_type.clone(), Role::Data));
            table.columns.len() - 1
        }));
    }
    table.key = (!columns.is_empty()).then_some(SharedKey { columns, on_conflict: OnConflict::Error });
    Ok(())
}

fn is_hidden(mapping: &Mapping, id: NodeId) -> bool {
    let publish = &mapping.settings.publish;
    let hides = |at: ColumnRef| publish.hides(&mapping.table(at.table).name, Some(&mapping.column(at).name));
    match &mapping.node(id).place {
        Place::Class(shape, _) => publish.hides(&mapping.table(mapping.shape(*shape).table).name, None),
        Place::Inline(shape) => mapping.shape(*shape).content.columns().any(hides),
        other => other.column().is_some_and(hides),
    }
}

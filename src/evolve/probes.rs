//! Finds the rows that would export the same if they stayed, yet differ from what `store` would write.
//!
//! A new column with a default is the plainest case: left NULL, it exports as an absent attribute.

use rustc_hash::FxHashMap;

use super::Obstacle;
use super::versions::{Versions, numbered, slots};
use crate::db::Connection;
use crate::error::Result;
use crate::mapping::{Content, Mapping, NodeKind, Place, Slot, ValueKind, ValueType};
use crate::relational::{Column, ColumnNo, ColumnRef, Role, SqlType, Table, TableId, TableKind};

/// Rows of an old table: all of them, or those with a value in one column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Cells {
    pub table: TableId,
    pub column: Option<ColumnNo>,
}

/// Cells whose documents must be stored again, and why.
pub(super) struct Probe {
    pub cells: Cells,
    pub reason: String,
}

impl From<ColumnRef> for Cells {
    fn from(ColumnRef { table, column }: ColumnRef) -> Cells {
        Cells { table, column: Some(column) }
    }
}

impl Cells {
    pub(super) fn all(table: TableId) -> Cells {
        Cells { table, column: None }
    }

    pub(super) fn name(self, mapping: &Mapping) -> String {
        let table = mapping.table(self.table);
        self.column.map_or(table.name.clone(), |column| format!("{}.{}", table.name, table.columns[column].name))
    }

    /// What follows `FROM` to select these rows, and the column that has their document, if any has.
    fn selection(self, versions: &Versions) -> (String, Option<String>) {
        let (dialect, table) = (versions.dialect, versions.old.table(self.table));
        let quoted = |table: &Table, role| table.find(role).map(|column| dialect.quote(&table.columns[column].name));
        let mut from = dialect.own_rows(table);
        from += &match self.column {
            Some(column) => format!(" WHERE {} IS NOT NULL", dialect.held(&table.columns[column])),
            None => " WHERE true".to_owned(),
        };
        let TableKind::Continuation(main) = table.kind else { return (from, quoted(table, Role::Doc)) };
        let main = versions.old.table(main);
        let id = quoted(main, Role::Id).unwrap_or_default();
        (format!("{} WHERE {id} IN (SELECT {id} FROM {from})", dialect.own_rows(main)), quoted(main, Role::Doc))
    }

    /// The ids of the documents that have such rows.
    pub(super) fn documents(self, db: &mut dyn Connection, versions: &Versions) -> Result<Vec<i64>> {
        let (from, Some(document)) = self.selection(versions) else { return Ok(Vec::new()) };
        let rows = db.select(&format!("SELECT DISTINCT {document} FROM {from}"), &[])?;
        Ok((0..rows.len()).filter_map(|row| rows.get(row, 0).as_int()).collect())
    }

    fn has_ownerless_rows(self, db: &mut dyn Connection, versions: &Versions) -> Result<bool> {
        let (from, document) = self.selection(versions);
        let test = document.map_or("true".to_owned(), |document| is_ownerless(versions, &document));
        Ok(!db.select(&format!("SELECT 1 FROM {from} AND {test} LIMIT 1"), &[])?.is_empty())
    }
}

/// SQL: the `_doc` column given names no document of this mapping.
pub(super) fn is_ownerless(versions: &Versions, column: &str) -> String {
    let mapping = versions.entry.id;
    format!("NOT EXISTS (SELECT 1 FROM xmlSysDocuments WHERE documentId = {column} AND mappingId = {mapping})")
}

pub(super) fn probes(versions: &Versions) -> Vec<Probe> {
    let by_column = |mapping| slots(mapping).map(|slot| (slot.column, slot)).collect::<FxHashMap<ColumnRef, &Slot>>();
    let (old_slots, new_slots) = (by_column(versions.old), by_column(versions.new));
    let mut probes = Vec::new();
    for (pair, from, to) in versions.own_pairs() {
        let every_row = |reason: String| Probe { cells: Cells::all(pair.old), reason };
        let old_key = from.key.as_ref().map(|key| key.columns.iter().copied().map(Some).collect::<Vec<_>>());
        if old_key != to.key.as_ref().map(|key| key.columns.iter().map(|&column| pair.columns[column]).collect()) {
            probes.push(every_row(format!("the shared key of {} changes", to.name)));
        }
        for (number, column) in to.columns.iter().enumerate() {
            let (at, name) = (ColumnRef { table: pair.new, column: number }, format!("{}.{}", to.name, column.name));
            let (slot, old) = (new_slots.get(&at), versions.old_column(at));
            let old_slot = old.and_then(|old| old_slots.get(&old));
            let default = slot.and_then(|slot| slot.default.as_ref());
            let gains_default = default.is_some() && old_slot.and_then(|slot| slot.default.as_ref()) != default;
            match old.map(|old| (old, versions.old.column(old))) {
                _ if gains_default && !to.is_plain() => probes.push(every_row(format!("{name} has a new default"))),
                None if is_always_filled(column) => probes.push(every_row(format!("{name} must be filled"))),
                Some((_, was)) if was.role != column.role => probes.push(every_row(format!("{name} has a new use"))),
                Some((old, was)) if !keeps_values((was, old_slot.copied()), (column, slot.copied())) => {
                    probes.push(Probe { cells: old.into(), reason: format!("{name} has a new type") });
                }
                _ => {}
            }
        }
    }
    probes.extend(new_continuations(versions));
    probes.extend(new_fills(versions));
    probes
}

fn is_always_filled(column: &Column) -> bool {
    column.not_null || !matches!(column.role, Role::Data | Role::Rest | Role::Form | Role::Reference | Role::Collection)
}

/// Whether each value that the old column holds is, as it stands, what the new one would hold.
fn keeps_values((from, old): (&Column, Option<&Slot>), (to, new): (&Column, Option<&Slot>)) -> bool {
    let is_read_alike = match (old.map(|slot| slot.value_type), new.map(|slot| slot.value_type)) {
        (Some(old), Some(new)) if old.kind == ValueKind::Integer && new.kind == ValueKind::Decimal => {
            ValueType { kind: new.kind, ..old } == new
        }
        (old, new) => old == new,
    };
    is_read_alike && widens(&from.sql_type, &to.sql_type)
}

fn widens(from: &SqlType, to: &SqlType) -> bool {
    use SqlType::{BigInt, Integer, Numeric, SmallInt, Text, Varchar};
    match (from, to) {
        (SmallInt, Integer) | (SmallInt | Integer, BigInt) | (Varchar(_), Text) => true,
        (SmallInt | Integer | BigInt | Numeric(_), Numeric(None)) => true,
        (Varchar(from), Varchar(to)) => from <= to,
        (Numeric(Some((from, old_scale))), Numeric(Some((to, scale)))) => from <= to && old_scale == scale,
        _ => from == to,
    }
}

/// A continuation has a row for each row of its main table.
fn new_continuations(versions: &Versions) -> Vec<Probe> {
    let probe = |(_, table): (TableId, &Table)| {
        let TableKind::Continuation(main) = table.kind else { return None };
        let cells = Cells::all(versions.pair_of_new(main)?.old);
        Some(Probe { cells, reason: format!("{} must be filled", table.name) })
    };
    versions.alteration().created().filter_map(probe).collect()
}

/// Only storing a document fills the tables that copy its values.
fn new_fills(versions: &Versions) -> Vec<Probe> {
    let old = versions.old;
    let count = |mapping: &Mapping| mapping.row_sets.iter().map(|set| 1 + set.fills.len()).sum::<usize>();
    let owned = old.roots.iter().filter(|&&root| count(versions.new) > count(old) && !old.is_plain_root(root));
    let tables = owned.filter_map(|&root| Some(old.shape(old.node(root).place.shape()?).table));
    tables.map(|table| Probe { cells: Cells::all(table), reason: "the mapping fills more tables".into() }).collect()
}

/// Where the old version keeps XML that has no columns: `_rest`, and what wildcards take.
pub(super) fn loose_xml(mapping: &Mapping) -> Vec<Cells> {
    let rest = |(table, definition): (TableId, &Table)| Some(ColumnRef { table, column: definition.find(Role::Rest)? });
    let mut columns: Vec<ColumnRef> = numbered(mapping).filter_map(rest).collect();
    for node in mapping.nodes.iter().filter(|node| matches!(node.kind, NodeKind::AnyElement | NodeKind::AnyAttribute)) {
        columns.extend(node.place.column());
        if let Place::Class(shape, _) | Place::Inline(shape) = node.place {
            columns.extend(mapping.shape(shape).contents().flat_map(Content::columns));
        }
    }
    columns.into_iter().map(Cells::from).collect()
}

/// Rows that no document owns cannot be stored again, so they must be able to stay as they are.
/// `given_up` holds what the new version has no place for.
pub(super) fn ownerless_rows(
    db: &mut dyn Connection,
    versions: &Versions,
    probes: &[Probe],
    given_up: &[Cells],
) -> Result<Vec<Obstacle>> {
    let mut obstacles = Vec::new();
    for Probe { cells, reason } in probes {
        if cells.has_ownerless_rows(db, versions)? {
            let table = &versions.old.table(cells.table).name;
            obstacles.push(Obstacle::Blocked(format!("{reason}, and {table} has rows that no document owns")));
        }
    }
    let mut dropped: Vec<Cells> = versions.alteration().dropped().map(|(table, _)| Cells::all(table)).collect();
    for (pair, from, _) in versions.own_pairs() {
        let columns = (0..from.columns.len()).filter(|&column| !pair.keeps(column));
        dropped.extend(columns.map(|column| Cells { table: pair.old, column: Some(column) }));
    }
    for cells in dropped {
        if cells.has_ownerless_rows(db, versions)? {
            let (table, name) = (versions.old.table(cells.table), cells.name(versions.old));
            // Storing a document again finds its shared rows, but need not refill them.
            let is_shared = table.key.is_some() || table.kind == TableKind::Link;
            obstacles.push(match is_shared && !given_up.contains(&cells) {
                true => Obstacle::Blocked(format!("{name} is shared between documents, and would change shape")),
                false => Obstacle::Loss(format!("{name}, in rows that no document owns")),
            });
        }
    }
    Ok(obstacles)
}

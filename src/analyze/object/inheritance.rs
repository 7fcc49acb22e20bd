//! Lets the table of a derived type inherit from that of its nearest base.
//!
//! Invariant: an heir still lists every column that it fills, and its ancestors keep only the
//! constraints that its rows meet too.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::is_owned;
use super::survey::Survey;
use crate::mapping::Mapping;
use crate::relational::{Attribute, Table, TableId, ancestors};
use crate::schema::{Schema, TypeId};

/// PostgreSQL's limit, less some for a DBA's own.
const MOST_COLUMNS: usize = 1500;

pub(super) fn assign(mapping: &mut Mapping, survey: &Survey, schema: &Schema, notices: &mut Vec<String>) {
    for (heir, base) in nearest_bases(mapping, survey, schema) {
        let tables = &mut mapping.tables;
        let line: Vec<TableId> = std::iter::once(base).chain(ancestors(tables, &tables[base.index()])).collect();
        // A declared class can stand for several types, and so be its own base.
        if line.contains(&heir) || tables[heir.index()].object.has_heirs {
            continue;
        }
        if let Some(obstacle) = obstacle(tables, heir, &line) {
            let (heir, base) = (&tables[heir.index()].name, &tables[base.index()].name);
            notices.push(format!("the table {heir} does not inherit from {base}: {obstacle}"));
            continue;
        }
        let derived = tables[heir.index()].clone();
        line.iter().for_each(|ancestor| relax(&mut tables[ancestor.index()], &derived));
        tables[heir.index()].object.base = Some(base);
        tables[base.index()].object.has_heirs = true;
    }
}

/// Pairs of an heir and its base, a base's own pair coming first.
fn nearest_bases(mapping: &Mapping, survey: &Survey, schema: &Schema) -> Vec<(TableId, TableId)> {
    let depth = |id: TypeId| std::iter::successors(Some(id), |&id| schema[id].base).count();
    let mut nearest: BTreeMap<TableId, (usize, TableId)> = BTreeMap::new();
    for row in survey.rows.iter().filter(|row| row.is_object) {
        let shape = mapping.shape(row.shape);
        let derived = shape.types.iter().flat_map(|types| &types.actual).filter_map(|actual| actual.shape);
        for heir in derived.map(|derived| mapping.shape(derived).table).filter(|&heir| is_owned(mapping, heir)) {
            let found = (depth(row.type_id), shape.table);
            let known = nearest.entry(heir).or_insert(found);
            if found.0 > known.0 {
                *known = found;
            }
        }
    }
    let mut pairs: Vec<_> = nearest.into_iter().collect();
    pairs.sort_by_key(|&(_, (depth, _))| depth);
    pairs.into_iter().map(|(heir, (_, base))| (heir, base)).collect()
}

/// Why PostgreSQL could not merge the heir's columns with those of this line of tables.
fn obstacle(tables: &[Table], heir: TableId, line: &[TableId]) -> Option<String> {
    let mut types: FxHashMap<&str, String> = FxHashMap::default();
    for table in line.iter().chain([&heir]).map(|id| &tables[id.index()]) {
        for Attribute { name, columns, composite } in table.attributes() {
            let own =
                composite.map_or_else(|| table.columns[columns[0]].type_name(), |it| [it.name, it.brackets()].concat());
            if let Some(other) = types.insert(name, own.clone()).filter(|other| *other != own) {
                return Some(format!("its column {name} is {own}, not {other}"));
            }
        }
    }
    (types.len() > MOST_COLUMNS).then(|| "together they have too many columns".to_owned())
}

/// An heir is bound by its ancestors' NOT NULL and CHECK constraints.
fn relax(ancestor: &mut Table, heir: &Table) {
    for column in &mut ancestor.columns {
        let own = heir.columns.iter().find(|own| own.name == column.name);
        column.not_null &= own.is_some_and(|own| own.not_null);
        column.checks.retain(|check| own.is_none_or(|own| own.checks.contains(check)));
    }
}

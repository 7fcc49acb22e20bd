//! Gives each table the bookkeeping columns that it needs, and its links their foreign keys.

use rustc_hash::FxHashSet;

use super::Entrance;
use crate::analyze::draft::Draft;
use crate::mapping::{ChildLink, Fidelity, Mapping, ParentLink, Place, Validation};
use crate::relational::{Column, ColumnRef, ForeignKey, OnDelete, Role, SqlType, TableId, TableKind};

pub(super) fn column(role: Role) -> Column {
    let (name, sql_type) = match role {
        Role::Doc => ("_doc", SqlType::BigInt),
        Role::Parent => ("_parent", SqlType::BigInt),
        Role::Ord => ("_ord", SqlType::BigInt),
        Role::Place => ("_role", SqlType::Text),
        Role::Rest => ("_rest", SqlType::Text),
        Role::Form => ("_form", SqlType::Text),
        _ => ("_id", SqlType::BigInt),
    };
    Column { not_null: matches!(role, Role::Id | Role::Doc), ..Column::new(name, sql_type, role) }
}

/// Adds them at the end, so that every column keeps its number for now.
pub(super) fn add_columns(draft: &mut Draft, entrances: &[Vec<Entrance>]) {
    let Mapping { settings, tables, nodes, .. } = &mut draft.mapping;
    let has_rest = settings.sampled || settings.validation != Validation::Strict;
    let mut with_role = FxHashSet::default();
    for ((table, notes), entrances) in tables.iter_mut().zip(&draft.tables).zip(entrances) {
        if table.kind == TableKind::Link {
            continue;
        }
        let is_spill = table.kind == TableKind::Spill;
        let links = || entrances.iter().map(|entrance| &entrance.link);
        let is_child = |entrance: &&Entrance| entrance.link.child == ChildLink::Parent;
        // A parent's own column already tells its children apart.
        let mut roles = links().filter(|link| link.parent.is_none()).map(|link| &link.role);
        let first = roles.next();
        let has_roles = table.key.is_none() && roles.any(|role| Some(role) != first);
        let needs = [
            (Role::Id, true),
            (Role::Doc, !notes.shared),
            (Role::Parent, is_spill || entrances.iter().any(|entrance| is_child(&entrance))),
            (Role::Ord, is_spill || (table.key.is_none() && links().any(|link| link.ordered))),
            (Role::Place, is_spill || has_roles),
            (Role::Rest, has_rest && !notes.shared),
            (Role::Form, settings.fidelity == Fidelity::Exact && !notes.shared),
        ];
        for (role, _) in needs.into_iter().filter(|&(_, is_needed)| is_needed) {
            let mut column = column(role);
            column.not_null |= match role {
                Role::Parent => entrances.iter().all(|entrance| is_child(&entrance)),
                // Export could not place a row without one.
                Role::Place => !is_spill && links().all(|link| link.parent.is_none()),
                _ => false,
            };
            table.columns.push(column);
        }
        with_role.extend(entrances.iter().filter(|_| has_roles).map(|entrance| entrance.node.index()));
    }
    for (index, node) in nodes.iter_mut().enumerate() {
        if let Place::Class(_, link) = &mut node.place {
            link.role.take_if(|_| !with_role.contains(&index));
        }
    }
}

/// A column gets a foreign key where all that it holds are ids of one table.
pub(super) fn add_foreign_keys(mapping: &mut Mapping, entrances: &[Vec<Entrance>]) {
    let mut wanted: Vec<(ColumnRef, TableId, OnDelete)> = Vec::new();
    for (index, entrances) in entrances.iter().enumerate() {
        let table = TableId(index as u32);
        if let TableKind::Continuation(main) = mapping.table(table).kind {
            wanted.push((ColumnRef { table, column: 0 }, main, OnDelete::Cascade));
        }
        for Entrance { parent, link, .. } in entrances {
            let Some(parent) = *parent else { continue };
            let column = match link.child {
                ChildLink::None => None,
                ChildLink::Parent => mapping.table(table).find(Role::Parent),
                ChildLink::Column(column) => Some(column),
            };
            wanted.extend(column.map(|column| (ColumnRef { table, column }, parent, OnDelete::Cascade)));
            match link.parent {
                Some(ParentLink::Reference(column)) => wanted.push((column, table, OnDelete::SetNull)),
                Some(ParentLink::Table(links)) => {
                    wanted.push((ColumnRef { table: links, column: 0 }, parent, OnDelete::Cascade));
                    wanted.push((ColumnRef { table: links, column: 2 }, table, OnDelete::Cascade));
                }
                Some(ParentLink::Collection(_)) | None => {}
            }
        }
    }
    wanted.sort_by_key(|(at, ..)| (at.table, at.column));
    for same in wanted.chunk_by(|one, other| one.0 == other.0) {
        let (at, target, on_delete) = same[0];
        if let Some(id) = mapping.table(target).find(Role::Id).filter(|_| same.iter().all(|other| other.1 == target)) {
            let key = ForeignKey { columns: vec![at.column], target, target_columns: vec![id], on_delete };
            mapping.tables[at.table.index()].foreign_keys.push(key);
        }
    }
}

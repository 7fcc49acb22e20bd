//! Puts each table's columns in their final order, and continues a wide table in others.
//!
//! Invariant: a PostgreSQL row fits its page with every column full. That also keeps each table far
//! below both databases' limits on columns.

use rustc_hash::{FxHashMap, FxHashSet};

use super::bookkeeping;
use crate::analyze::names::Namer;
use crate::analyze::previous::Heritage;
use crate::mapping::{ChildLink, Content, Mapping, ParentLink, Place};
use crate::relational::{Column, ColumnNo, ColumnRef, InArray, Role, SqlType, Table, TableId, TableKind};

/// A row may have 8,160 bytes. The rest is for its header, and for columns that a DBA adds.
const ROW_BYTES: usize = 7600;

/// The most that a value takes in its row, with padding. A long one is moved out, but up to 24 bytes stay.
fn bytes(column: &Column) -> usize {
    match column.sql_type {
        SqlType::Boolean | SqlType::SmallInt | SqlType::Integer | SqlType::Real | SqlType::Date => 8,
        SqlType::BigInt | SqlType::Double | SqlType::Time | SqlType::Timestamp | SqlType::TimestampTz => 16,
        _ => 28,
    }
}

/// An array of composites is one long value, but export selects each field, so those count towards the columns.
fn array_bytes(table: &Table, array: &InArray) -> usize {
    28 + 8 * table.columns.iter().filter(|column| column.object.array.as_ref() == Some(array)).count()
}

pub(super) fn arrange(mapping: &mut Mapping, apart: &[(ColumnRef, String)], heritage: &Heritage, namer: &mut Namer) {
    let anchored = anchored_columns(mapping);
    let old_parts: Vec<(TableId, &str)> =
        heritage.continuations().filter(|&(_, old)| apart.iter().all(|(_, name)| name != old)).collect();
    let mut moves = Vec::new();
    for id in (0..mapping.tables.len() as u32).map(TableId) {
        let old_names: Vec<&str> = old_parts.iter().filter(|(main, _)| *main == id).map(|&(_, name)| name).collect();
        let old_part = |column| {
            let home = heritage.home(ColumnRef { table: id, column })?;
            Some(old_names.iter().position(|name| *name == home).map_or(0, |index| index + 1))
        };
        let is_anchored = |column| anchored.contains(&ColumnRef { table: id, column });
        let parts = split(mapping.table(id), is_anchored, old_part);
        let mut homes = vec![id; parts.iter().max().map_or(1, |last| last + 1)];
        for (part, home) in homes.iter_mut().enumerate().skip(1).filter(|(part, _)| parts.contains(part)) {
            let main = mapping.table(id);
            let fresh = || namer.take_beside(&main.name, &[(part + 1).to_string()]);
            let name = old_names.get(part - 1).map_or_else(fresh, |&name| name.to_owned());
            *home = TableId(mapping.tables.len() as u32);
            mapping.tables.push(continuation(main, id, name));
        }
        let mut homes: Vec<TableId> = parts.iter().map(|&part| homes[part]).collect();
        for (at, name) in apart.iter().filter(|(at, _)| at.table == id) {
            let known = mapping.tables.iter().position(|table| table.name == *name);
            homes[at.column] = TableId(known.unwrap_or(mapping.tables.len()) as u32);
            if known.is_none() {
                let origin = mapping.column(*at).origin;
                mapping.tables.push(Table { origin, ..continuation(mapping.table(id), id, name.clone()) });
            }
        }
        moves.push(distribute(mapping, id, |column| homes[column]));
    }
    renumber(mapping, &moves);
}

fn continuation(main: &Table, id: TableId, name: String) -> Table {
    Table {
        name,
        db_schema: main.db_schema.clone(),
        kind: TableKind::Continuation(id),
        columns: vec![bookkeeping::column(Role::Id)],
        comment: Some(format!("More columns of {}, joined by _id", main.name)),
        ..Table::default()
    }
}

/// The data columns that keys refer to by number, and which therefore stay in the main table.
fn anchored_columns(mapping: &Mapping) -> FxHashSet<ColumnRef> {
    let mut anchored = FxHashSet::default();
    for (index, table) in mapping.tables.iter().enumerate() {
        let keyed = table.uniques.iter().flatten().chain(table.key.iter().flat_map(|key| &key.columns));
        anchored.extend(keyed.map(|&column| ColumnRef { table: TableId(index as u32), column }));
    }
    for shape in &mapping.shapes {
        for &member in &shape.members {
            let Place::Class(child, link) = &mapping.node(member).place else { continue };
            for &(above, below) in &link.keys {
                anchored.insert(ColumnRef { table: shape.table, column: above });
                anchored.insert(ColumnRef { table: mapping.shape(*child).table, column: below });
            }
        }
    }
    anchored
}

/// The part, from 0, for each column. One that the previous version had stays in its part if it can.
fn split(
    table: &Table,
    is_anchored: impl Fn(ColumnNo) -> bool,
    old_part: impl Fn(ColumnNo) -> Option<usize>,
) -> Vec<usize> {
    let mut parts = vec![0; table.columns.len()];
    let is_fixed = |no: ColumnNo| {
        !matches!(table.columns[no].role, Role::Data | Role::Reference | Role::Collection) || is_anchored(no)
    };
    let mut order: Vec<ColumnNo> = (0..parts.len()).collect();
    order.sort_by_key(|&no| (!is_fixed(no), old_part(no).is_none()));
    let mut used = vec![0];
    let mut open = 0;
    let mut arrays = FxHashMap::default();
    for no in order {
        // The fields of an array's items are one column of the database.
        let first = table.columns[no].object.array.as_ref().map(|array| *arrays.entry(array).or_insert(no));
        if let Some(first) = first.filter(|&first| first != no) {
            parts[no] = parts[first];
            continue;
        }
        let size =
            table.columns[no].object.array.as_ref().map_or(bytes(&table.columns[no]), |it| array_bytes(table, it));
        let fits = |part: usize| used.get(part).is_none_or(|used| used + size <= ROW_BYTES);
        if !is_fixed(no) {
            parts[no] = old_part(no).filter(|&part| fits(part)).unwrap_or_else(|| {
                open = (open..).find(|&part| fits(part)).unwrap_or(open);
                open
            });
        }
        used.resize(used.len().max(parts[no] + 1), 0);
        used[parts[no]] += size;
    }
    parts
}

/// Moves a table's columns to their homes, and returns the new place of each.
fn distribute(mapping: &mut Mapping, id: TableId, home: impl Fn(ColumnNo) -> TableId) -> Vec<ColumnRef> {
    const FIRST: [Role; 6] = [Role::Id, Role::Doc, Role::Parent, Role::Ord, Role::Place, Role::Type];
    let mut columns: Vec<_> = std::mem::take(&mut mapping.tables[id.index()].columns).into_iter().enumerate().collect();
    columns.sort_by_key(|(_, column)| FIRST.iter().position(|&role| role == column.role).unwrap_or(FIRST.len()));
    let mut places = vec![ColumnRef { table: id, column: 0 }; columns.len()];
    for (old, column) in columns {
        let columns = &mut mapping.tables[home(old).index()].columns;
        places[old] = ColumnRef { table: home(old), column: columns.len() };
        columns.push(column);
    }
    places
}

fn renumber(mapping: &mut Mapping, moves: &[Vec<ColumnRef>]) {
    let follow = |at: &mut ColumnRef| *at = moves[at.table.index()][at.column];
    let within = |table: TableId, column: &mut ColumnNo| *column = moves[table.index()][*column].column;
    let content = |content: &mut Content| match content {
        Content::Elements => {}
        Content::Value(slot) => follow(&mut slot.column),
        Content::Marker(at) | Content::Xml(at) => follow(at),
        Content::Mixed { text, xml } => [text, xml].into_iter().for_each(follow),
    };
    for (index, table) in mapping.tables.iter_mut().enumerate() {
        let keyed = table.uniques.iter_mut().flatten().chain(table.key.iter_mut().flat_map(|key| &mut key.columns));
        keyed.for_each(|column| within(TableId(index as u32), column));
    }
    for shape in &mut mapping.shapes {
        content(&mut shape.content);
        if let Some(types) = &mut shape.types {
            follow(&mut types.column);
            types.actual.iter_mut().filter_map(|actual| actual.content.as_mut()).for_each(content);
        }
    }
    for (parent, member) in
        mapping.shapes.iter().flat_map(|shape| shape.members.iter().map(|member| (shape.table, member)))
    {
        match &mut mapping.nodes[member.index()].place {
            Place::Value(slot) | Place::List(slot) => follow(&mut slot.column),
            Place::Xml(at) => follow(at),
            Place::Inline(_) | Place::Ignored => {}
            Place::Class(shape, link) => {
                let child = mapping.shapes[shape.index()].table;
                if let ChildLink::Column(column) = &mut link.child {
                    within(child, column);
                }
                if let Some(ParentLink::Reference(at) | ParentLink::Collection(at)) = &mut link.parent {
                    follow(at);
                }
                for (above, below) in &mut link.keys {
                    within(parent, above);
                    within(child, below);
                }
            }
        }
    }
}

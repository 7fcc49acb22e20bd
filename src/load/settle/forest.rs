//! Shared rows together with the rows below them, from a batch or from the database.

use std::hash::{DefaultHasher, Hasher};

use rustc_hash::FxHashMap;

use crate::db::Connection;
use crate::error::Result;
use crate::export::{RowSource, SqlSource};
use crate::mapping::{ChildLink, Mapping, ParentLink, Place};
use crate::relational::{ColumnNo, Role, Rows, TableId, TableKind, Value};

/// A row's table and its place among that table's rows.
pub(super) type Spot = (TableId, usize);

/// A way from a row to rows that belong to it.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Edge {
    pub child: TableId,
    /// The column by which the child rows are found: one that names the parent, or their id.
    pub by: ColumnNo,
    /// The parent's column that lists them, unless they name the parent.
    pub listed_in: Option<ColumnNo>,
}

/// By table: the edges from its rows, where they are shared.
pub(super) fn edges(mapping: &Mapping) -> Vec<Vec<Edge>> {
    let mut edges = vec![Vec::new(); mapping.tables.len()];
    let is_shared = |id: TableId| !mapping.table(id).is_plain() && mapping.table(id).find(Role::Doc).is_none();
    let mut add = |parent: TableId, child: TableId, by: Option<ColumnNo>, listed_in| {
        let edge = by.filter(|_| mapping.table(child).key.is_none()).map(|by| Edge { child, by, listed_in });
        let known: &mut Vec<Edge> = &mut edges[parent.index()];
        known.extend(edge.filter(|edge| !known.contains(edge)));
    };
    for (table, id) in mapping.tables.iter().zip((0..).map(TableId)) {
        if let TableKind::Continuation(main) = table.kind
            && is_shared(main)
        {
            add(main, id, table.find(Role::Id), None);
        }
    }
    for shape in mapping.shapes.iter().filter(|shape| is_shared(shape.table)) {
        for &member in &shape.members {
            let Place::Class(_, link) = &mapping.node(member).place else { continue };
            for child in mapping.shapes_of(member).map(|shape| mapping.shape(shape).table) {
                let find = |role| mapping.table(child).find(role);
                match link.child {
                    ChildLink::Parent => add(shape.table, child, find(Role::Parent), None),
                    ChildLink::Column(column) => add(shape.table, child, Some(column), None),
                    ChildLink::None => {}
                }
                match link.parent {
                    Some(ParentLink::Table(links)) => add(shape.table, links, Some(0), None),
                    Some(ParentLink::Reference(at) | ParentLink::Collection(at)) => {
                        add(at.table, child, find(Role::Id), Some(at.column))
                    }
                    None => {}
                }
            }
        }
    }
    edges
}

pub(super) struct Forest<'f> {
    mapping: &'f Mapping,
    edges: &'f [Vec<Edge>],
    pub rows: FxHashMap<TableId, Rows>,
    /// The rows of a table that have an id in a column, in order.
    found_by: FxHashMap<(TableId, ColumnNo, i64), Vec<usize>>,
}

impl<'f> Forest<'f> {
    pub(super) fn new(mapping: &'f Mapping, edges: &'f [Vec<Edge>], rows: FxHashMap<TableId, Rows>) -> Self {
        let mut forest = Forest { mapping, edges, rows, found_by: FxHashMap::default() };
        let mut indexed = Vec::new();
        for edge in edges.iter().flatten() {
            let Some(rows) = forest.rows.get(&edge.child).filter(|_| !indexed.contains(&(edge.child, edge.by))) else {
                continue;
            };
            indexed.push((edge.child, edge.by));
            for (row, id) in (0..rows.len()).filter_map(|row| Some((row, rows.get(row, edge.by).as_int()?))) {
                forest.found_by.entry((edge.child, edge.by, id)).or_default().push(row);
            }
        }
        forest
    }

    /// The stored rows of a keyed table with these ids, and all below them.
    pub(super) fn fetch(
        db: &mut dyn Connection,
        mapping: &'f Mapping,
        edges: &'f [Vec<Edge>],
        table: TableId,
        ids: &[i64],
    ) -> Result<Self> {
        let mut source = SqlSource::new(db, mapping);
        let mut all: FxHashMap<TableId, Rows> = FxHashMap::default();
        let mut asked = rustc_hash::FxHashSet::default();
        let mut pending = vec![(table, source.by_id(table, ids)?)];
        while let Some((table, rows)) = pending.pop().filter(|(_, rows)| !rows.is_empty()) {
            // Rows that both name their parent and are listed by it are fetched once.
            let is_named = |edge: &Edge| {
                edges[table.index()].iter().any(|other| other.child == edge.child && other.listed_in.is_none())
            };
            for edge in edges[table.index()].iter().filter(|edge| edge.listed_in.is_none() || !is_named(edge)) {
                let mut ids: Vec<i64> =
                    (0..rows.len()).flat_map(|row| leads_to(mapping, edge, (table, row), &rows)).collect();
                ids.retain(|&id| asked.insert((edge.child, edge.by, id)));
                ids.sort_unstable();
                let below = source.children(edge.child, edge.by, &ids, i32::MAX as usize)?;
                pending.extend((!below.is_empty()).then_some((edge.child, below)));
            }
            all.entry(table).or_insert_with(|| Rows::new(rows.width())).append(&rows);
        }
        Ok(Forest::new(mapping, edges, all))
    }

    /// A row and all below it, parents first, each with its depth.
    pub(super) fn tree(&self, top: Spot) -> Vec<(Spot, usize)> {
        let (mut tree, mut pending) = (Vec::new(), vec![(top, 0)]);
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some((spot @ (table, _), depth)) = pending.pop() {
            tree.push((spot, depth));
            for edge in &self.edges[table.index()] {
                let ids = leads_to(self.mapping, edge, spot, &self.rows[&table]);
                let rows = ids.iter().filter_map(|&id| self.found_by.get(&(edge.child, edge.by, id))).flatten();
                pending.extend(
                    rows.map(|&row| (edge.child, row)).filter(|&spot| seen.insert(spot)).map(|spot| (spot, depth + 1)),
                );
            }
        }
        tree
    }

    /// Equal for trees with equal values, whatever their ids.
    pub(super) fn digest(&self, top: Spot, text: &mut String) -> u64 {
        let mut hasher = DefaultHasher::new();
        let mut add = |(table, row): Spot, depth: usize| {
            let (rows, edges) = (&self.rows[&table], &self.edges[table.index()]);
            text.clear();
            for (no, column) in self.mapping.table(table).columns.iter().enumerate() {
                let is_link = matches!(column.role, Role::Id | Role::Parent | Role::BackReference);
                if !is_link && !edges.iter().any(|edge| edge.listed_in == Some(no)) {
                    rows.get(row, no).push_canonical(&column.sql_type, text);
                }
            }
            hasher.write(text.as_bytes());
            hasher.write_usize(depth << 32 | table.index());
        };
        if self.edges[top.0.index()].is_empty() {
            add(top, 0);
        } else {
            self.tree(top).into_iter().for_each(|(spot, depth)| add(spot, depth));
        }
        hasher.finish()
    }
}

/// The ids that an edge's child rows have in their `by` column.
fn leads_to(mapping: &Mapping, edge: &Edge, (table, row): Spot, rows: &Rows) -> Vec<i64> {
    edge.listed_in.or(mapping.table(table).find(Role::Id)).map(|column| ids(rows.get(row, column))).unwrap_or_default()
}

/// The id or the ids in a cell.
pub(super) fn ids(cell: Value<'_>) -> Vec<i64> {
    match cell.as_text() {
        Some(json) => {
            json.split(['[', ',', ']']).filter_map(|item| item.trim_matches([' ', '"']).parse().ok()).collect()
        }
        None => cell.as_int().into_iter().collect(),
    }
}

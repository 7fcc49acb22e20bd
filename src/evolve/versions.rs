//! Pairs the tables and columns of two versions of a mapping.
//!
//! Invariant: what has the same name is paired. Only a name that vanishes is paired with one that
//! is new, where both hold the same node, so renamings never collide.

use std::mem::discriminant;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Current;
use crate::catalog::MappingEntry;
use crate::db::Dialect;
use crate::db::ddl::alter::{Alteration, Pair};
use crate::mapping::{ChildLink, Content, Mapping, Node, ParentLink, Place, Shape, Slot};
use crate::relational::{ColumnRef, Role, Table, TableId, TableKind};

pub(super) struct Versions<'a> {
    pub dialect: &'static dyn Dialect,
    pub entry: &'a MappingEntry,
    pub old: &'a Mapping,
    pub new: &'a Mapping,
    /// In the order of the new tables.
    pub pairs: Vec<Pair>,
}

impl<'a> Versions<'a> {
    pub(super) fn new(dialect: &'static dyn Dialect, current: &'a Current, new: &'a Mapping) -> Versions<'a> {
        let old = &current.mapping;
        let mut pairs = Vec::new();
        if old.settings.layout == new.settings.layout {
            let nodes = same_nodes(old, new);
            let columns: Vec<(ColumnRef, ColumnRef)> = (nodes.iter())
                .flat_map(|&(from, to)| columns_of(old, from).into_iter().zip(columns_of(new, to)))
                .collect();
            let tables = nodes.iter().flat_map(|&(from, to)| tables_of(old, from).into_iter().zip(tables_of(new, to)));
            let continuations = columns.iter().map(|(from, to)| (from.table, to.table));
            let continuations = continuations.filter(|&(from, _)| old.table(from).kind != TableKind::Class);
            pairs = pair_tables(old, new, tables.chain(continuations).chain(spill(old).zip(spill(new))));
            pair_renamed_columns(old, new, &mut pairs, &columns);
        }
        // Types are shared between tables, and heirs share columns, so these tables are replaced together.
        if old.tables.iter().chain(&new.tables).any(Table::has_object_types) && old.tables != new.tables {
            let is_ownerless = |table: &Table| table.kind == TableKind::Class && table.find(Role::Doc).is_none();
            pairs.retain(|pair| is_ownerless(old.table(pair.old)) && is_ownerless(new.table(pair.new)));
        }
        Versions { dialect, entry: &current.entry, old, new, pairs }
    }

    pub(super) fn alteration(&self) -> Alteration<'_> {
        Alteration { dialect: self.dialect, old: &self.old.tables, new: &self.new.tables, pairs: &self.pairs }
    }

    pub(super) fn pair_of_new(&self, table: TableId) -> Option<&Pair> {
        self.pairs.binary_search_by_key(&table, |pair| pair.new).ok().map(|at| &self.pairs[at])
    }

    pub(super) fn pair_of_old(&self, table: TableId) -> Option<&Pair> {
        self.pairs.iter().find(|pair| pair.old == table)
    }

    /// The pairs of tables that xmap made and keeps up, each with the old and the new table.
    pub(super) fn own_pairs(&self) -> impl Iterator<Item = (&Pair, &'a Table, &'a Table)> {
        let (old, new) = (self.old, self.new);
        let all = self.pairs.iter().map(move |pair| (pair, old.table(pair.old), new.table(pair.new)));
        all.filter(|(_, old, new)| !old.existing && !new.existing)
    }

    pub(super) fn old_column(&self, new: ColumnRef) -> Option<ColumnRef> {
        let pair = self.pair_of_new(new.table)?;
        Some(ColumnRef { table: pair.old, column: pair.columns[new.column]? })
    }

    /// Whether every value is read from the same cell in the same way: only names and constraints differ.
    pub(super) fn reads_alike(&self) -> bool {
        let (old, new) = (self.old, self.new);
        let is_same_node = |(from, to): (&Node, &Node)| Node { origin: to.origin, ..from.clone() } == *to;
        let is_same_table = |pair: &Pair| {
            let (from, to) = (&old.table(pair.old).columns, &new.table(pair.new).columns);
            let same = pair.kept().filter(|&(at, other)| at == other && from[at].sql_type == to[at].sql_type);
            pair.old == pair.new && from.len() == to.len() && same.count() == to.len()
        };
        (&old.settings, &old.shapes, &old.roots, &old.references)
            == (&new.settings, &new.shapes, &new.roots, &new.references)
            && old.nodes.len() == new.nodes.len()
            && old.nodes.iter().zip(&new.nodes).all(is_same_node)
            && self.pairs.len() == old.tables.len().max(new.tables.len())
            && self.pairs.iter().all(is_same_table)
    }
}

/// The nodes that both versions have: the old, then the new.
pub(super) fn same_nodes<'m>(old: &'m Mapping, new: &'m Mapping) -> Vec<(&'m Node, &'m Node)> {
    let by_key: FxHashMap<u32, &Node> = old.nodes.iter().map(|node| (node.key, node)).collect();
    new.nodes.iter().filter_map(|node| Some((*by_key.get(&node.key)?, node))).collect()
}

/// Every typed value of a mapping.
pub(super) fn slots(mapping: &Mapping) -> impl Iterator<Item = &Slot> {
    let of_nodes = mapping.nodes.iter().filter_map(|node| match &node.place {
        Place::Value(slot) | Place::List(slot) => Some(slot),
        _ => None,
    });
    of_nodes.chain(mapping.shapes.iter().flat_map(Shape::contents).filter_map(|content| match content {
        Content::Value(slot) => Some(slot),
        _ => None,
    }))
}

/// The columns that hold a node's own content and links, without its members'.
pub(super) fn columns_of(mapping: &Mapping, node: &Node) -> Vec<ColumnRef> {
    let mut columns: Vec<ColumnRef> = node.place.column().into_iter().collect();
    let Some(shape) = node.place.shape().map(|shape| mapping.shape(shape)) else { return columns };
    columns.extend(shape.contents().flat_map(Content::columns));
    columns.extend(shape.types.iter().map(|types| types.column));
    if let Place::Class(_, link) = &node.place {
        if let Some(ParentLink::Reference(column) | ParentLink::Collection(column)) = link.parent {
            columns.push(column);
        }
        if let ChildLink::Column(column) = link.child {
            columns.push(ColumnRef { table: shape.table, column });
        }
    }
    columns
}

/// The tables that hold a class node's rows and links.
pub(super) fn tables_of(mapping: &Mapping, node: &Node) -> Vec<TableId> {
    let Place::Class(shape, link) = &node.place else { return Vec::new() };
    let shape = mapping.shape(*shape);
    let mut tables = vec![shape.table];
    if let Some(ParentLink::Table(links)) = link.parent {
        tables.push(links);
    }
    let actual = shape.types.iter().flat_map(|types| &types.actual);
    tables.extend(actual.filter_map(|actual| Some(mapping.shape(actual.shape?).table)));
    tables
}

pub(super) fn numbered(mapping: &Mapping) -> impl Iterator<Item = (TableId, &Table)> {
    (0..).map(TableId).zip(&mapping.tables)
}

fn spill(mapping: &Mapping) -> Option<TableId> {
    numbered(mapping).find(|(_, table)| table.kind == TableKind::Spill).map(|(id, _)| id)
}

fn pair_tables(old: &Mapping, new: &Mapping, related: impl Iterator<Item = (TableId, TableId)>) -> Vec<Pair> {
    let by_name = |mapping: &Mapping| -> FxHashMap<String, TableId> {
        numbered(mapping).map(|(id, table)| (table.name.clone(), id)).collect()
    };
    let (old_names, new_names) = (by_name(old), by_name(new));
    let namesakes = numbered(new).filter_map(|(id, table)| Some((*old_names.get(&table.name)?, id)));
    let renamed = related.filter(|&(from, to)| {
        let (from, to) = (old.table(from), new.table(to));
        !from.existing && !to.existing && !new_names.contains_key(&from.name) && !old_names.contains_key(&to.name)
    });
    let (mut olds, mut news, mut pairs) = (FxHashSet::default(), FxHashSet::default(), Vec::new());
    for (from_id, to_id) in namesakes.chain(renamed) {
        let (from, to) = (old.table(from_id), new.table(to_id));
        let is_alike = discriminant(&from.kind) == discriminant(&to.kind) && from.is_plain() == to.is_plain();
        if is_alike && !olds.contains(&from_id) && news.insert(to_id) {
            olds.insert(from_id);
            let namesake = |name: &str| from.columns.iter().position(|column| column.name == name);
            let columns = to.columns.iter().map(|column| namesake(&column.name)).collect();
            pairs.push(Pair { old: from_id, new: to_id, columns });
        }
    }
    pairs.sort_by_key(|pair| pair.new);
    pairs
}

fn pair_renamed_columns(old: &Mapping, new: &Mapping, pairs: &mut [Pair], related: &[(ColumnRef, ColumnRef)]) {
    for &(from, to) in related {
        let Ok(at) = pairs.binary_search_by_key(&to.table, |pair| pair.new) else { continue };
        let pair = &mut pairs[at];
        let is_free = pair.old == from.table && pair.columns[to.column].is_none() && !pair.keeps(from.column);
        if is_free && old.column(from).role == new.column(to).role {
            pair.columns[to.column] = Some(from.column);
        }
    }
}

//! Pairs a new mapping with its previous version, by walking both from their roots.
//!
//! Invariant: no old node, table or column is paired twice.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::mapping::{ActualType, Content, Link, Mapping, NodeId, NodeKind, ParentLink, Place, Shape, ShapeId};
use crate::relational::{Column, ColumnRef, Table, TableId, TableKind};
use crate::xml::Name;

#[derive(Clone, Copy)]
pub(super) struct Previous<'a> {
    pub mapping: &'a Mapping,
    /// The schema has moved to another namespace, so names are compared without theirs.
    has_moved: bool,
}

impl<'a> Previous<'a> {
    pub(super) fn new(mapping: &'a Mapping, mut roots: impl Iterator<Item = Name>) -> Previous<'a> {
        let has_moved = !roots.any(|name| mapping.roots.iter().any(|&root| mapping.node(root).name == name));
        Previous { mapping, has_moved }
    }

    fn is_same(self, old: Name, new: Name) -> bool {
        old == new || (self.has_moved && old.local() == new.local())
    }

    /// Those of the old `members` that a new member, which applies under `types`, may continue.
    pub(super) fn counterparts(
        self,
        members: &[NodeId],
        kind: NodeKind,
        name: Name,
        types: &[Name],
    ) -> impl Iterator<Item = NodeId> {
        members.iter().copied().filter(move |&id| {
            let old = self.mapping.node(id);
            let shares_type = || old.only_types.iter().any(|&one| types.iter().any(|&other| self.is_same(one, other)));
            old.kind == kind
                && self.is_same(old.name, name)
                && (old.only_types.is_empty() || types.is_empty() || shares_type())
        })
    }

    pub(super) fn actual_type(self, shape: &'a Shape, name: Name) -> Option<&'a ActualType> {
        shape.types.as_ref()?.actual.iter().find(|old| self.is_same(old.name, name))
    }

    fn main_table(self, table: TableId) -> TableId {
        match self.mapping.table(table).kind {
            TableKind::Continuation(main) => main,
            _ => table,
        }
    }
}

/// What each table and column of a draft was in the previous version.
#[derive(Default)]
pub(super) struct Heritage<'a> {
    previous: Option<&'a Mapping>,
    tables: FxHashMap<TableId, TableId>,
    columns: FxHashMap<ColumnRef, ColumnRef>,
}

impl<'a> Heritage<'a> {
    /// Also gives each node its old key, or one that the previous version does not use.
    pub(super) fn trace(mapping: &mut Mapping, previous: Previous<'a>) -> Heritage<'a> {
        let mut tracer = Tracer {
            new: mapping,
            previous,
            heritage: Heritage { previous: Some(previous.mapping), ..Heritage::default() },
            keys: FxHashMap::default(),
            used: Used::default(),
            pending: VecDeque::new(),
        };
        tracer.run();
        let Tracer { heritage, keys, .. } = tracer;
        let mut fresh = previous.mapping.nodes.iter().map(|node| node.key).max().unwrap_or(0) + 1..;
        for (index, node) in mapping.nodes.iter_mut().enumerate() {
            node.key = keys.get(&NodeId(index as u32)).copied().or_else(|| fresh.next()).unwrap_or_default();
        }
        heritage
    }

    pub(super) fn table(&self, table: TableId) -> Option<&'a Table> {
        Some(self.previous?.table(*self.tables.get(&table)?))
    }

    pub(super) fn column(&self, column: ColumnRef) -> Option<&'a Column> {
        Some(self.previous?.column(*self.columns.get(&column)?))
    }

    /// The name of the table, perhaps a continuation, that held a column.
    pub(super) fn home(&self, column: ColumnRef) -> Option<&'a str> {
        Some(&self.previous?.table(self.columns.get(&column)?.table).name)
    }

    /// The names of the old continuation tables, in order, each with the draft's table that it continues.
    pub(super) fn continuations(&self) -> impl Iterator<Item = (TableId, &'a str)> {
        self.previous.into_iter().flat_map(|previous| &previous.tables).filter_map(|table| {
            let TableKind::Continuation(main) = table.kind else { return None };
            let (&new, _) = self.tables.iter().find(|&(_, &old)| old == main)?;
            Some((new, table.name.as_str()))
        })
    }
}

#[derive(Default)]
struct Used {
    nodes: FxHashSet<NodeId>,
    tables: FxHashSet<TableId>,
    columns: FxHashSet<ColumnRef>,
    shapes: FxHashSet<(ShapeId, ShapeId)>,
}

/// Each pair is the new, then the old.
struct Tracer<'n, 'a> {
    new: &'n Mapping,
    previous: Previous<'a>,
    heritage: Heritage<'a>,
    keys: FxHashMap<NodeId, u32>,
    used: Used,
    pending: VecDeque<(ShapeId, ShapeId)>,
}

impl Tracer<'_, '_> {
    fn run(&mut self) {
        let (new, old) = (self.new, self.previous.mapping);
        let spill = |mapping: &Mapping| mapping.tables.iter().position(|table| table.kind == TableKind::Spill);
        if let Some((new, old)) = spill(new).zip(spill(old)) {
            self.tables(TableId(new as u32), TableId(old as u32));
        }
        self.members(&new.roots, &old.roots);
        while let Some(pair) = self.pending.pop_front() {
            if self.used.shapes.insert(pair) {
                self.shapes(pair.0, pair.1);
            }
        }
    }

    fn members(&mut self, new: &[NodeId], old: &[NodeId]) {
        for &id in new {
            let node = self.new.node(id);
            let found: Vec<NodeId> = self.previous.counterparts(old, node.kind, node.name, &node.only_types).collect();
            let Some(&old_id) = found.iter().find(|old| !self.used.nodes.contains(old)).or(found.first()) else {
                continue;
            };
            let old_node = self.previous.mapping.node(old_id);
            if !self.keys.contains_key(&id) && self.used.nodes.insert(old_id) {
                self.keys.insert(id, old_node.key);
            }
            match (&node.place, &old_node.place) {
                (Place::Value(new), Place::Value(old)) | (Place::List(new), Place::List(old)) => {
                    self.columns(new.column, old.column)
                }
                (Place::Xml(new), Place::Xml(old)) => self.columns(*new, *old),
                (Place::Class(new, new_link), Place::Class(old, old_link)) => {
                    self.classes(*new, *old);
                    self.links(new_link, old_link);
                }
                (new, old) => self.pending.extend(new.shape().zip(old.shape())),
            }
        }
    }

    fn classes(&mut self, new: ShapeId, old: ShapeId) {
        self.tables(self.new.shape(new).table, self.previous.mapping.shape(old).table);
        self.pending.push_back((new, old));
    }

    fn links(&mut self, new: &Link, old: &Link) {
        match (new.parent, old.parent) {
            (Some(ParentLink::Table(new)), Some(ParentLink::Table(old))) => self.tables(new, old),
            (Some(ParentLink::Reference(new)), Some(ParentLink::Reference(old))) => self.columns(new, old),
            _ => {}
        }
    }

    fn shapes(&mut self, new: ShapeId, old: ShapeId) {
        let (new, old) = (self.new.shape(new), self.previous.mapping.shape(old));
        self.contents(&new.content, &old.content);
        if let Some((new, old)) = new.types.as_ref().zip(old.types.as_ref()) {
            self.columns(new.column, old.column);
        }
        for actual in new.types.iter().flat_map(|types| &types.actual) {
            let Some(old) = self.previous.actual_type(old, actual.name) else { continue };
            if let Some((new, old)) = actual.content.as_ref().zip(old.content.as_ref()) {
                self.contents(new, old);
            }
            if let Some((new, old)) = actual.shape.zip(old.shape) {
                self.classes(new, old);
            }
        }
        self.members(&new.members, &old.members);
    }

    fn contents(&mut self, new: &Content, old: &Content) {
        for (new, old) in new.columns().zip(old.columns()) {
            self.columns(new, old);
        }
    }

    fn tables(&mut self, new: TableId, old: TableId) {
        if !self.heritage.tables.contains_key(&new) && self.used.tables.insert(old) {
            self.heritage.tables.insert(new, old);
        }
    }

    /// A name made for one table would mislead in another, so only paired tables pair their columns.
    fn columns(&mut self, new: ColumnRef, old: ColumnRef) {
        let is_same_table = self.heritage.tables.get(&new.table) == Some(&self.previous.main_table(old.table));
        if is_same_table && !self.heritage.columns.contains_key(&new) && self.used.columns.insert(old) {
            self.heritage.columns.insert(new, old);
        }
    }
}

//! Finds the nodes for which the new version has no place: those that its schema lacks, or that it ignores.

use rustc_hash::FxHashSet;

use super::probes::Cells;
use super::versions::{columns_of, tables_of};
use crate::mapping::{Content, Mapping, NodeId, NodeKind, Place, ShapeId};
use crate::relational::Role;

/// Old nodes.
#[derive(Default)]
pub(super) struct Unplaced {
    /// Missing wherever their shape is used.
    pub removed: Vec<NodeId>,
    pub ignored: Vec<NodeId>,
}

impl Unplaced {
    pub(super) fn find(old: &Mapping, new: &Mapping) -> Unplaced {
        let mut walk =
            Walk { old, new, pending: Vec::new(), missing: Vec::new(), placed: Vec::new(), ignored: Vec::new() };
        walk.members(&old.roots, &new.roots);
        // A document whose root is gone is invalid, not smaller.
        walk.missing.clear();
        let mut seen = FxHashSet::default();
        while let Some(shapes) = walk.pending.pop() {
            if seen.insert(shapes) {
                walk.shapes(shapes.0, shapes.1);
            }
        }
        let Walk { mut missing, placed, ignored, .. } = walk;
        let placed: FxHashSet<NodeId> = placed.into_iter().collect();
        // What samples do not use is missing from the mapping, but not from the schema.
        missing.retain(|node| !placed.contains(node) && !new.settings.sampled);
        Unplaced { removed: missing, ignored }
    }

    /// The cells that hold these nodes and their inlined members.
    pub(super) fn cells(&self, old: &Mapping) -> Vec<Cells> {
        let mut pending: Vec<NodeId> = self.removed.iter().chain(&self.ignored).copied().collect();
        let mut cells = Vec::new();
        while let Some(node) = pending.pop().map(|node| old.node(node)) {
            match node.place {
                Place::Class(..) => cells.extend(tables_of(old, node).into_iter().map(Cells::all)),
                _ => {
                    let columns = columns_of(old, node).into_iter();
                    cells.extend(columns.filter(|&at| old.column(at).role == Role::Data).map(Cells::from));
                    pending.extend(node.place.shape().iter().flat_map(|&shape| &old.shape(shape).members));
                }
            }
        }
        cells.sort_by_key(|cells| (cells.table, cells.column));
        cells.dedup();
        cells
    }
}

/// The mapping that exports documents without these nodes. `None` if there are none.
pub(super) fn without(mapping: &Mapping, nodes: &[NodeId]) -> Option<Mapping> {
    let mut trimmed = (!nodes.is_empty()).then(|| mapping.clone())?;
    nodes.iter().for_each(|node| trimmed.nodes[node.index()].place = Place::Ignored);
    Some(trimmed)
}

/// Goes down both versions at once, by name.
struct Walk<'a> {
    old: &'a Mapping,
    new: &'a Mapping,
    pending: Vec<(ShapeId, ShapeId)>,
    missing: Vec<NodeId>,
    placed: Vec<NodeId>,
    ignored: Vec<NodeId>,
}

impl Walk<'_> {
    fn shapes(&mut self, old: ShapeId, new: ShapeId) {
        let (from, to) = (self.old.shape(old), self.new.shape(new));
        for actual in from.types.iter().flat_map(|types| &types.actual) {
            let successor = to.types.iter().flat_map(|types| &types.actual).find(|it| it.name == actual.name);
            if let Some(successor) = successor {
                self.pending.push((actual.shape.unwrap_or(old), successor.shape.unwrap_or(new)));
            }
        }
        let takes_any_element = to.contents().any(|content| matches!(content, Content::Mixed { .. } | Content::Xml(_)));
        if takes_any_element {
            self.placed.extend(from.members.iter().filter(|&&id| self.old.node(id).kind != NodeKind::Attribute));
        }
        self.members(&from.members, &to.members);
    }

    fn members(&mut self, old: &[NodeId], new: &[NodeId]) {
        for &id in old {
            let from = self.old.node(id);
            let mut successors = new.iter().map(|&id| self.new.node(id));
            match successors.find(|to| (to.kind, to.name) == (from.kind, from.name)) {
                _ if from.place == Place::Ignored || from.kind == NodeKind::Text => {}
                None => self.missing.push(id),
                Some(to) if to.place == Place::Ignored => self.ignored.push(id),
                Some(to) => {
                    self.placed.push(id);
                    self.pending.extend(from.place.shape().zip(to.place.shape()));
                }
            }
        }
    }
}

//! Turns a draft into real tables: bookkeeping columns, continuations and constraints.

mod bookkeeping;
mod continuation;
mod identity;
mod nullability;

use rustc_hash::FxHashSet;

use super::draft::Draft;
use super::names::Namer;
use super::previous::Heritage;
use super::walk::post_order;
use crate::mapping::{Link, Mapping, NodeId, Place, ShapeId, Validation};
use crate::relational::TableId;
use crate::schema::Schema;

pub(super) fn finish(draft: &mut Draft, schema: &Schema, heritage: &Heritage, namer: &mut Namer) {
    let entrances = entrances(draft);
    let unchecked = unchecked_nodes(draft);
    nullability::apply(draft, &entrances, &unchecked);
    bookkeeping::add_columns(draft, &entrances);
    continuation::arrange(&mut draft.mapping, &draft.apart, heritage, namer);
    let entrances = self::entrances(draft);
    bookkeeping::add_foreign_keys(&mut draft.mapping, &entrances);
    identity::add_constraints(draft, schema, &entrances, &unchecked);
}

/// A way for rows to get into a table.
#[derive(Clone)]
struct Entrance {
    node: NodeId,
    /// The node's own shape, or that of a derived type.
    shape: ShapeId,
    /// None for a root.
    parent: Option<TableId>,
    link: Link,
}

/// For each table.
fn entrances(draft: &Draft) -> Vec<Vec<Entrance>> {
    let mapping = &draft.mapping;
    let mut entrances = vec![Vec::new(); mapping.tables.len()];
    for (index, node) in mapping.nodes.iter().enumerate() {
        let Place::Class(declared, link) = &node.place else { continue };
        let parent = draft.nodes[index].row.map(|row| mapping.shape(row).table);
        for shape in with_derived(mapping, *declared) {
            let entrance = Entrance { node: NodeId(index as u32), shape, parent, link: link.clone() };
            entrances[mapping.shape(shape).table.index()].push(entrance);
        }
    }
    entrances
}

/// A shape, and those of the derived types that have tables of their own.
fn with_derived(mapping: &Mapping, shape: ShapeId) -> impl Iterator<Item = ShapeId> {
    let actual = mapping.shape(shape).types.iter().flat_map(|types| &types.actual);
    std::iter::once(shape).chain(actual.filter_map(|actual| actual.shape))
}

/// The nodes at or below which the schema promises nothing.
pub(super) fn unchecked_nodes(draft: &Draft) -> FxHashSet<NodeId> {
    let mapping = &draft.mapping;
    let is_lax = mapping.settings.validation != Validation::Strict;
    let starts = (0..draft.nodes.len()).filter(|&index| is_lax || draft.nodes[index].unchecked);
    let mut entered = FxHashSet::default();
    let members = |node: NodeId| {
        let shapes = mapping.node(node).place.shape().into_iter().flat_map(|shape| with_derived(mapping, shape));
        shapes
            .filter(|&shape| entered.insert(shape))
            .flat_map(|shape| mapping.shape(shape).members.iter().copied())
            .collect()
    };
    post_order(starts.map(|index| NodeId(index as u32)), members).into_iter().collect()
}

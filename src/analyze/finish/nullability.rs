//! Makes NOT NULL the columns that every valid row fills, and lifts the checks that may not hold.

use rustc_hash::FxHashSet;

use super::Entrance;
use crate::analyze::draft::Draft;
use crate::mapping::{Content, Mapping, NodeId, Place, ShapeId, Slot, ValueKind};
use crate::relational::ColumnNo;

pub(super) fn apply(draft: &mut Draft, entrances: &[Vec<Entrance>], unchecked: &FxHashSet<NodeId>) {
    let mapping = &mut draft.mapping;
    for (table, entrances) in entrances.iter().enumerate() {
        let mut seen = FxHashSet::default();
        let mut always: Option<Vec<ColumnNo>> = None;
        for entrance in entrances {
            let (is_nillable, is_unchecked) =
                (mapping.node(entrance.node).nillable, unchecked.contains(&entrance.node));
            if seen.insert((entrance.shape, is_nillable, is_unchecked)) {
                let mut filled = Vec::new();
                if !is_unchecked {
                    collect_filled(mapping, unchecked, entrance.shape, is_nillable, &mut filled);
                }
                always.get_or_insert_with(|| filled.clone()).retain(|column| filled.contains(column));
            }
        }
        for column in always.unwrap_or_default() {
            mapping.tables[table].columns[column].not_null = true;
        }
    }
    for &node in unchecked {
        let place = &mapping.nodes[node.index()].place;
        let shapes: Vec<ShapeId> =
            place.shape().into_iter().flat_map(|shape| super::with_derived(mapping, shape)).collect();
        let contents = shapes.iter().map(|&shape| &mapping.shapes[shape.index()]).flat_map(|shape| shape.contents());
        for at in place.column().into_iter().chain(contents.flat_map(Content::columns)) {
            mapping.tables[at.table.index()].columns[at.column].checks.clear();
        }
    }
}

/// The columns that an element of this shape always fills. A nil element has only its attributes.
fn collect_filled(
    mapping: &Mapping,
    unchecked: &FxHashSet<NodeId>,
    shape: ShapeId,
    may_be_nil: bool,
    filled: &mut Vec<ColumnNo>,
) {
    let shape = mapping.shape(shape);
    if let Content::Value(slot) = &shape.content
        && !may_be_nil
        && shape.contents().count() == 1
    {
        filled.extend(sure_column(slot));
    }
    for &id in shape.members.iter().filter(|id| !unchecked.contains(id)) {
        let node = mapping.node(id);
        match &node.place {
            _ if !node.required || node.repeated || !node.only_types.is_empty() => {}
            Place::Value(slot) => filled.extend(sure_column(slot)),
            Place::Inline(inner) if !may_be_nil => collect_filled(mapping, unchecked, *inner, node.nillable, filled),
            _ => {}
        }
    }
}

/// SQLite stores NaN as NULL.
fn sure_column(slot: &Slot) -> Option<ColumnNo> {
    (!matches!(slot.value_type.kind, ValueKind::Float | ValueKind::Double)).then_some(slot.column.column)
}

//! Plain tables, and all that fills a column other than one value at its own path.
//!
//! `prepare` takes the plain classes out of the graph, so that the default rules never see them.
//! `complete` then adds them to the finished draft, with the mapping's row sets and references.

mod fills;
mod joins;
mod locate;
mod plain;
mod prepare;
mod references;
mod tables;

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use self::locate::Locator;
pub(super) use self::prepare::{has_row_sets, is_plain_class, prepare, values_apart};
use super::content::Member;
use super::draft::Draft;
use super::graph::{Edge, Graph, UseId};
use super::names::Words;
use super::rules::Rules;
use crate::error::Result;
use crate::front::Request;
use crate::mapping::{Anchor, Lineage, NodeId, RowSet, ShapeId};
use crate::relational::{ColumnRef, TableId};

/// An element or attribute of the graph.
type Item<'a> = (&'a Member<'a>, &'a Edge<'a>);

struct Completer<'a, 'd> {
    request: &'a Request,
    graph: &'a Graph<'a>,
    words: Words<'a>,
    locator: Locator<'a>,
    draft: &'d mut Draft<'a>,
    lineage: Lineage,
    /// The key of the next node.
    next_key: u32,
    /// The class shapes of plain tables that elements can share.
    shapes: FxHashMap<(TableId, UseId), ShapeId>,
    unfilled: VecDeque<(ShapeId, Item<'a>)>,
    /// The class nodes of plain tables, each with the table of the row that it hangs from.
    classes: Vec<(NodeId, Option<TableId>)>,
    /// Key columns that take their type from the other side of their link.
    untyped: FxHashSet<ColumnRef>,
    /// The columns that slots fill.
    slotted: FxHashSet<ColumnRef>,
}

pub(super) fn complete<'a>(
    draft: &mut Draft<'a>,
    request: &'a Request,
    rules: &'a Rules<'a>,
    graph: &'a Graph<'a>,
) -> Result<()> {
    let roots = graph.roots.iter().chain(&graph.plain_roots).map(|(member, _)| member.clone()).collect();
    let mut completer = Completer {
        request,
        graph,
        words: Words::new(request),
        locator: Locator::new(request, rules, roots),
        lineage: Lineage::default(),
        next_key: draft.mapping.nodes.iter().map(|node| node.key).max().unwrap_or(0) + 1,
        draft,
        shapes: FxHashMap::default(),
        unfilled: VecDeque::new(),
        classes: Vec::new(),
        untyped: FxHashSet::default(),
        slotted: FxHashSet::default(),
    };
    completer.add_plain_nodes()?;
    completer.survey();
    completer.add_fills()?;
    completer.add_free_rows()?;
    completer.add_joins()?;
    completer.settle_plain_tables()?;
    completer.add_references()
}

impl Completer<'_, '_> {
    fn survey(&mut self) {
        let mapping = &self.draft.mapping;
        self.lineage = Lineage::of(mapping);
        let contents = mapping.shapes.iter().flat_map(|shape| shape.contents()).flat_map(|content| content.columns());
        self.slotted = mapping.nodes.iter().filter_map(|node| node.place.column()).chain(contents).collect();
    }

    fn node_ids(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.draft.mapping.nodes.len() as u32).map(NodeId)
    }

    /// The set with a row of `table` for each occurrence of a node.
    fn row_set(&mut self, node: NodeId, table: TableId) -> &mut RowSet {
        let (sets, anchor) = (&mut self.draft.mapping.row_sets, Anchor::Node(node));
        let index = sets.iter().position(|set| set.anchor == anchor && set.table == table).unwrap_or_else(|| {
            sets.push(RowSet { anchor, table, fills: Vec::new(), joins: Vec::new(), condition: None });
            sets.len() - 1
        });
        &mut sets[index]
    }
}

//! Each node's path, as `xmlSysPaths` shows it. A shared type's members appear once.

use crate::mapping::{Content, Mapping, Node, NodeId, NodeKind, Place, ShapeId};
use crate::relational::{ColumnNo, ColumnRef, Origin, TableId};

/// A row of `xmlSysPaths`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Path {
    pub path: String,
    pub node: NodeId,
    /// The element that it is a member of: the first one, where several share a type.
    pub parent: Option<NodeId>,
    /// `None` for an ignored node.
    pub table: Option<TableId>,
    pub column: Option<ColumnNo>,
    pub origin: Origin,
}

/// Every node once, parents before their members.
pub(crate) fn paths(mapping: &Mapping) -> Vec<Path> {
    let mut paths = Vec::with_capacity(mapping.nodes.len());
    let mut seen = vec![false; mapping.shapes.len()];
    let mut pending: Vec<Path> = mapping.roots.iter().rev().map(|&root| path(mapping, root, None, "")).collect();
    while let Some(next) = pending.pop() {
        let first_member = pending.len();
        for shape in shapes_of(mapping, mapping.node(next.node)) {
            if !std::mem::replace(&mut seen[shape.index()], true) {
                let shape = mapping.shape(shape);
                let start = if shape.path.is_empty() { &next.path } else { &shape.path };
                pending.extend(shape.members.iter().map(|&member| path(mapping, member, Some(next.node), start)));
            }
        }
        pending[first_member..].reverse();
        paths.push(next);
    }
    paths
}

/// The node's shape, and those of the derived types that have tables of their own.
fn shapes_of(mapping: &Mapping, node: &Node) -> Vec<ShapeId> {
    let (Place::Inline(shape) | Place::Class(shape, _)) = node.place else { return Vec::new() };
    let derived = mapping.shape(shape).types.iter().flat_map(|types| &types.actual).filter_map(|actual| actual.shape);
    std::iter::once(shape).chain(derived).collect()
}

fn path(mapping: &Mapping, id: NodeId, parent: Option<NodeId>, start: &str) -> Path {
    let node = mapping.node(id);
    let (table, column) = home(mapping, node);
    let origin = match table.zip(column) {
        Some((table, column)) => node.origin.max(mapping.table(table).columns[column].origin),
        None => node.origin,
    };
    let mark = if is_attribute(node) { "@" } else { "" };
    Path { path: format!("{start}/{mark}{}", label(node)), node: id, parent, table, column, origin }
}

pub(super) fn is_attribute(node: &Node) -> bool {
    matches!(node.kind, NodeKind::Attribute | NodeKind::AnyAttribute)
}

pub(super) const WILDCARD: &str = "*";
pub(super) const TEXT_RUN: &str = "text()";

/// The local name, or what XPath writes for a node that has none.
pub(super) fn label(node: &Node) -> &'static str {
    match node.kind {
        NodeKind::Element | NodeKind::Attribute => node.name.local(),
        NodeKind::AnyElement | NodeKind::AnyAttribute => WILDCARD,
        NodeKind::Text => TEXT_RUN,
    }
}

/// The table that a node goes to, and the column of its value if it has one.
pub(super) fn home(mapping: &Mapping, node: &Node) -> (Option<TableId>, Option<ColumnNo>) {
    let (table, column) = match &node.place {
        Place::Value(slot) | Place::List(slot) => (None, Some(slot.column)),
        Place::Xml(column) => (None, Some(*column)),
        Place::Inline(shape) => (Some(mapping.shape(*shape).table), value_column(&mapping.shape(*shape).content)),
        Place::Class(shape, _) => {
            let shape = mapping.shape(*shape);
            (Some(shape.table), value_column(&shape.content).filter(|at| at.table == shape.table))
        }
        Place::Ignored => (None, None),
    };
    (column.map(|at| at.table).or(table), column.map(|at| at.column))
}

pub(super) fn value_column(content: &Content) -> Option<ColumnRef> {
    match content {
        Content::Elements => None,
        Content::Value(slot) => Some(slot.column),
        Content::Marker(column) | Content::Mixed { text: column, .. } | Content::Xml(column) => Some(*column),
    }
}

//! Writes out what the default rules chose, as a start for a mapping of one's own.

mod annotated;
mod sidecar;

pub(crate) use annotated::annotated_schema;
pub(crate) use sidecar::commented_sidecar;

use crate::mapping::{Content, Mapping, NodeId, NodeKind, Place};
use crate::relational::{Column, Table};

/// What a rule could say about a node.
#[derive(Clone, Copy)]
enum Choice<'m> {
    Class(&'m Table),
    Column(&'m Column),
}

impl<'m> Choice<'m> {
    /// `None` for a wrapper, which only adds to the names below it.
    fn of(mapping: &'m Mapping, node: NodeId) -> Option<Choice<'m>> {
        let node = mapping.node(node);
        let column = match &node.place {
            Place::Class(shape, _) => return Some(Choice::Class(mapping.table(mapping.shape(*shape).table))),
            Place::Inline(shape) => Content::columns(&mapping.shape(*shape).content).next(),
            place => place.column().filter(|_| node.kind != NodeKind::Text),
        };
        // Naming a field of a composite would make it a column.
        column.map(|column| mapping.column(column)).filter(|column| !column.is_nested()).map(Choice::Column)
    }

    fn name(self) -> &'m str {
        match self {
            Choice::Class(table) => &table.name,
            Choice::Column(column) => &column.name,
        }
    }
}

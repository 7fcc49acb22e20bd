//! The Mapping: which table and column holds each element and attribute.
//!
//! Invariant: a Mapping is a plain value that refers to XML by name alone. It holds no schema
//! component, so it means the same after a trip through the catalog, and export needs no schema.

mod node;
mod settings;
mod value_type;

pub(crate) use node::*;
pub(crate) use settings::*;
pub(crate) use value_type::*;

use crate::relational::{Column, ColumnRef, Table, TableId};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Mapping {
    pub name: String,
    pub settings: Settings,
    pub tables: Vec<Table>,
    pub nodes: Vec<Node>,
    pub shapes: Vec<Shape>,
    /// The elements that a document may start with.
    pub roots: Vec<NodeId>,
}

impl Mapping {
    pub(crate) fn table(&self, id: TableId) -> &Table {
        &self.tables[id.index()]
    }

    pub(crate) fn column(&self, at: ColumnRef) -> &Column {
        &self.table(at.table).columns[at.column]
    }

    pub(crate) fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }

    pub(crate) fn shape(&self, id: ShapeId) -> &Shape {
        &self.shapes[id.index()]
    }
}

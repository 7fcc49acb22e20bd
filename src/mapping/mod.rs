//! The Mapping: which table and column holds each element and attribute.
//!
//! Invariant: a Mapping is a plain value that refers to XML by name alone. It holds no schema
//! component, so it means the same after a trip through the catalog, and export needs no schema.

pub(crate) mod edge;
mod lineage;
mod node;
mod route;
mod row_set;
mod settings;
mod value_type;

pub(crate) use lineage::*;
pub(crate) use node::*;
pub(crate) use route::*;
pub(crate) use row_set::*;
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
    pub row_sets: Vec<RowSet>,
    /// Tables of row sets that are written in this order, whatever their foreign keys say.
    pub table_order: Vec<TableId>,
    pub references: Vec<Reference>,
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

    /// The set that adds to a class node's own rows.
    pub(crate) fn own_rows(&self, id: NodeId) -> Option<&RowSet> {
        let table = self.shape(self.node(id).place.shape()?).table;
        self.row_sets.iter().find(|set| set.anchor == Anchor::Node(id) && set.table == table)
    }

    /// Whether a document with this root leaves nothing but values in plain tables.
    pub(crate) fn is_plain_root(&self, root: NodeId) -> bool {
        self.node(root).place.shape().is_some_and(|shape| self.table(self.shape(shape).table).is_plain())
    }

    /// What a column that a value fills refers to, if it holds ids in the value's place.
    pub(crate) fn reference(&self, column: ColumnRef) -> Option<&Reference> {
        self.references.iter().find(|reference| reference.column == column)
    }

    pub(crate) fn shape(&self, id: ShapeId) -> &Shape {
        &self.shapes[id.index()]
    }
}

//! A set of nodes as SQL: one chain of joins for each way through the mapping.

use super::sql::{Condition, TRUE};
use super::walk::Walk;
use crate::form::Address;
use crate::mapping::{NodeId, ShapeId};
use crate::relational::{ColumnRef, TableId};

#[derive(Clone, Debug, Default)]
pub(super) struct Selection {
    /// The recursive queries that the branches read, in the order of their definition.
    pub(super) walks: Vec<Walk>,
    pub(super) branches: Vec<Branch>,
    /// Some node may be reached in several ways.
    pub(super) repeats: bool,
}

/// The nodes at one place in the mapping that are reached in one way.
#[derive(Clone, Debug)]
pub(super) struct Branch {
    pub sources: Vec<Source>,
    pub condition: Condition,
    /// Whether the last spot is there, given its row. That implies the same of its ancestors.
    pub presence: Condition,
    /// From the root, or from a row that a walk found. Empty for the document itself.
    pub trail: Vec<Spot>,
    /// It is part of a subquery, and starts from a row of the outer query.
    pub correlated: bool,
}

/// An item of `FROM`.
#[derive(Clone, Debug)]
pub(super) struct Source {
    pub from: String,
    pub alias: String,
    pub on: Condition,
    /// Its column that names the document.
    pub document: Option<String>,
    /// Each of its rows has a match in the previous source, which is then needed only for its columns.
    pub stands_alone: bool,
}

/// One element, attribute or text on a trail.
#[derive(Clone, Debug)]
pub(super) struct Spot {
    pub kind: SpotKind,
    /// Unknown for a row that a walk found.
    pub node: Option<NodeId>,
    pub row: Row,
    pub address: Address,
    /// Orders it among its siblings.
    pub keys: Vec<Key>,
}

#[derive(Clone, Debug)]
pub(super) enum SpotKind {
    Element(ShapeId),
    /// An element that is one value of an array column.
    Item {
        value: String,
        position: String,
    },
    Attribute,
    /// The text of the spot before it.
    Text,
}

#[derive(Clone, Debug)]
pub(super) struct Row {
    pub shape: ShapeId,
    pub alias: String,
    /// `NULL` for a plain row whose key is not one integer.
    pub id: String,
    pub document: String,
    /// The alias of the walk that found it.
    pub walk: Option<String>,
    /// For a plain row: its table, after those of the plain rows around it.
    pub nesting: Vec<TableId>,
}

/// A part of a node's place in document order. The keys of its trail, in a row, also identify it.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Key {
    Turn(Turn),
    Integer(String),
    /// All the keys down to a row that a walk found, as text.
    Path(String),
    Column(SortColumn),
}

/// One of the columns that order a plain row among its siblings.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct SortColumn {
    pub sql: String,
    pub at: ColumnRef,
    pub sense: Sense,
    pub is_filled: bool,
    /// And never NULL.
    pub is_integer: bool,
    /// Queries that find something if two siblings may agree in all such columns.
    pub twins: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sense {
    /// Rising, so that a row which SQL added without `_ord` comes last.
    NullsLast,
    /// With NULL wherever the database puts it.
    Rising,
    Falling,
}

/// A member's place among the members of its parent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Turn {
    /// From 1. Members whose rows merge by `_ord` share one.
    pub place: usize,
    /// `None` for what has no siblings to be out of order with.
    pub among: Option<Siblings>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Siblings {
    pub parent: ShapeId,
    pub address: Address,
    pub member: NodeId,
    /// Its further keys can be compared with those of the other members in its place.
    pub merges: bool,
}

impl Row {
    pub(super) fn new(shape: ShapeId, alias: &str, id: String, document: String) -> Row {
        Row { shape, alias: alias.to_owned(), id, document, walk: None, nesting: Vec::new() }
    }
}

impl Key {
    pub(super) fn column(&self) -> Option<&SortColumn> {
        if let Key::Column(column) = self { Some(column) } else { None }
    }

    pub(super) fn sorts_as_text(&self) -> bool {
        self.column().is_none_or(|column| column.is_integer && column.sense != Sense::Falling)
    }
}

impl Source {
    pub(super) fn new(from: String, alias: &str, on: Condition) -> Source {
        Source { from, alias: alias.to_owned(), on, document: None, stands_alone: false }
    }
}

impl Branch {
    pub(super) fn document_node() -> Branch {
        Branch { sources: Vec::new(), condition: TRUE, presence: TRUE, trail: Vec::new(), correlated: false }
    }

    /// Where a predicate's paths start: at this branch's node, which is taken as given.
    pub(super) fn as_context(&self) -> Branch {
        Branch { trail: self.trail.clone(), correlated: true, ..Branch::document_node() }
    }

    pub(super) fn require(&mut self, condition: Condition) {
        self.condition = std::mem::replace(&mut self.condition, TRUE).and(condition);
    }

    pub(super) fn filter(&self) -> Condition {
        self.condition.clone().and(self.presence.clone())
    }

    /// The id of the node's row, if that is enough to tell it from the branch's other nodes.
    pub(super) fn unique_id(&self) -> Option<&str> {
        let is_reached_once = |spot: &Spot| match spot.keys.last() {
            Some(Key::Integer(last)) => *last == spot.row.id,
            Some(Key::Turn(_)) => {
                spot.address != Address::ROW || spot.keys.len() == 1 && spot.row.id == self.trail[0].row.id
            }
            _ => false,
        };
        let last = self.trail.last().filter(|spot| spot.row.nesting.is_empty());
        last.filter(|_| self.trail.iter().all(is_reached_once)).map(|spot| spot.row.id.as_str())
    }

    pub(super) fn keys(&self) -> Vec<Key> {
        self.trail.iter().flat_map(|spot| spot.keys.iter().cloned()).collect()
    }
}

impl Selection {
    pub(super) fn of(branch: Branch) -> Selection {
        Selection { branches: vec![branch], ..Selection::default() }
    }

    /// Whether the mapping, or the emptiness of its tables, rules out every node.
    pub(super) fn is_empty(&self) -> bool {
        self.branches.is_empty()
    }

    /// Whether it has at most one node, in the row that it started from.
    pub(super) fn is_local(&self) -> bool {
        self.branches.len() <= 1 && self.branches.iter().all(|branch| branch.sources.is_empty())
    }
}

//! The Mapping compiled for one back end: integers and slices for the per-event loops.
//!
//! Invariant: a Plan adds no decision to its Mapping, and shares its ids. Storing and exporting
//! read the same Plan, in opposite directions.

mod compile;
mod compile_feed;
mod feed;
mod stage;

use rustc_hash::FxHashMap;

pub(crate) use self::feed::{Cell as FeedCell, Feed, Layer, MakerId, Product, SpotId, Take};
pub(crate) use self::stage::{Formula, Hop, Purpose, Stage, Staged};
use crate::codec::Codec;
use crate::mapping::{Link, Mapping, NodeId, ShapeId};
use crate::relational::{ColumnNo, ColumnRef, SqlType, Storage, TableId, Value};
use crate::xml::Name;

#[derive(Debug)]
pub(crate) struct Plan {
    mapping: Mapping,
    storage: Storage,
    tables: Vec<TablePlan>,
    nodes: Vec<NodePlan>,
    shapes: Vec<ShapePlan>,
    /// The first member of a shape with a name; the flag is set for attributes.
    members: FxHashMap<(ShapeId, Name, bool), NodeId>,
    spill: Option<TableId>,
    feed: Option<Feed>,
    stages: Vec<Stage>,
    references: Vec<ReferencePlan>,
}

/// A column in which the storer first puts a key, and then the id of the row with that key.
#[derive(Debug)]
pub(crate) struct ReferencePlan {
    pub column: ColumnRef,
    /// The table of the row that it is part of.
    pub table: TableId,
    pub cell: Cell,
    pub is_list: bool,
    pub target_table: TableId,
    pub target: Cell,
    pub key_type: SqlType,
    pub scope: Option<Name>,
    /// The stage for ids that come after their row.
    pub patches: TableId,
}

impl ReferencePlan {
    /// Calls `work` with the cell that holds these ids.
    pub(crate) fn with_value<T>(&self, ids: &[i64], work: impl FnOnce(Value<'_>) -> T) -> T {
        match ids {
            [id] if !self.is_list => work(Value::Int(*id)),
            _ => work(Value::Array(&serde_json::Value::from(ids).to_string())),
        }
    }
}

/// Where a table keeps its bookkeeping.
#[derive(Debug, Default)]
pub(crate) struct TablePlan {
    pub width: usize,
    /// The table itself, then its continuations.
    pub parts: Vec<TableId>,
    pub id: Option<ColumnNo>,
    pub document: Option<ColumnNo>,
    pub parent: Option<ColumnNo>,
    pub ord: Option<ColumnNo>,
    pub role: Option<ColumnNo>,
    pub rest: Option<ColumnNo>,
    pub form: Option<ColumnNo>,
    /// Its rows have a key or a reference to see to when they end.
    pub needs_settling: bool,
    /// A continuation that has a row only where there is a value for it.
    pub is_sparse: bool,
}

/// A column of a row that may continue over several tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cell {
    /// Indexes `TablePlan::parts`.
    pub part: usize,
    pub column: ColumnNo,
}

#[derive(Debug)]
pub(crate) struct Field {
    pub cell: Cell,
    pub codec: Codec,
    pub default: Option<String>,
}

#[derive(Debug)]
pub(crate) struct NodePlan {
    pub key: u32,
    pub name: Name,
    pub namespace: &'static str,
    pub local: &'static str,
    pub rank: u32,
    /// The node's number among all the nodes of its row.
    pub seat: usize,
    pub required: bool,
    pub repeated: bool,
    pub nillable: bool,
    /// Empty where the node applies under every type.
    pub only_types: Vec<Name>,
    /// Another member of the same shape and name, for other types.
    pub namesake: Option<NodeId>,
    /// It leads to a plain table, so its rows are the feeder's to make.
    pub is_fed: bool,
    pub target: Target,
}

#[derive(Debug)]
pub(crate) enum Target {
    Value(Field),
    /// Unnamed attributes, as a JSON object.
    Attributes(Cell),
    Inline(ShapeId),
    List(Field),
    /// A repeated element whose occurrences are the items of an array of composites.
    Items(ShapeId, Items),
    Xml(Cell),
    Class(ShapeId, LinkPlan),
    Ignored,
}

/// The columns of an array of composites, which are all in one part of the row.
#[derive(Clone, Debug)]
pub(crate) struct Items {
    pub part: usize,
    /// Never empty. `form` is among them.
    pub fields: Vec<ColumnNo>,
    pub form: Option<ColumnNo>,
    /// Those of the nodes inside an item.
    pub seats: Vec<usize>,
}

impl Items {
    pub(crate) fn cell(&self, column: ColumnNo) -> Cell {
        Cell { part: self.part, column }
    }

    /// A cell that is NULL exactly where there are no items.
    pub(crate) fn witness(&self) -> Cell {
        self.cell(self.fields[0])
    }
}

#[derive(Debug)]
pub(crate) struct LinkPlan {
    pub link: Link,
    pub holder: Holder,
}

/// The parent's side of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Holder {
    None,
    Reference(Cell),
    Collection(Cell),
    Table(TableId),
}

#[derive(Debug)]
pub(crate) struct ShapePlan {
    pub table: TableId,
    /// How many nodes a row of this shape has; 0 for an inlined shape.
    pub seats: usize,
    pub attributes: Vec<NodeId>,
    /// Elements, wildcards and text runs, by rank.
    pub children: Vec<NodeId>,
    /// How many of the children are required.
    pub required: usize,
    /// Some attribute has a default.
    pub defaults: bool,
    /// Where text between the children is data, so that none may be added.
    pub text_run: Option<NodeId>,
    pub content: Body,
    pub types: Option<TypesPlan>,
    /// The shapes whose tables may hold the rows of this class: its own, then its derived types'.
    pub variants: Vec<ShapeId>,
}

#[derive(Debug)]
pub(crate) enum Body {
    Elements,
    Value(Field),
    Marker(Cell),
    Mixed { text: Cell, xml: Cell },
    Xml { xml: Cell, name: Option<Cell>, namespace: Option<Cell> },
}

#[derive(Debug)]
pub(crate) struct TypesPlan {
    pub cell: Cell,
    pub declared: Name,
    pub actual: Vec<TypePlan>,
}

#[derive(Debug)]
pub(crate) struct TypePlan {
    pub name: Name,
    pub label: String,
    pub content: Option<Body>,
    pub shape: Option<ShapeId>,
}

impl Plan {
    pub(crate) fn mapping(&self) -> &Mapping {
        &self.mapping
    }

    pub(crate) fn storage(&self) -> Storage {
        self.storage
    }

    #[inline]
    pub(crate) fn table(&self, id: TableId) -> &TablePlan {
        &self.tables[id.index()]
    }

    #[inline]
    pub(crate) fn node(&self, id: NodeId) -> &NodePlan {
        &self.nodes[id.index()]
    }

    #[inline]
    pub(crate) fn shape(&self, id: ShapeId) -> &ShapePlan {
        &self.shapes[id.index()]
    }

    pub(crate) fn feed(&self) -> Option<&Feed> {
        self.feed.as_ref()
    }

    /// In the order of their ids, which follow those of the mapping's tables.
    pub(crate) fn stages(&self) -> &[Stage] {
        &self.stages
    }

    pub(crate) fn staged(&self, stage: TableId) -> Option<Staged> {
        match self.stages.get(stage.index().checked_sub(self.mapping.tables.len())?)?.purpose {
            Purpose::Rows(staged) => Some(staged),
            Purpose::Patch { .. } => None,
        }
    }

    pub(crate) fn references(&self) -> &[ReferencePlan] {
        &self.references
    }

    /// The table that takes what outgrows `_rest`.
    pub(crate) fn spill(&self) -> Option<TableId> {
        self.spill
    }

    /// The class in a repeating wrapper, if the wrapper has room for just one of its rows and nothing else.
    #[inline]
    pub(crate) fn wrapped_singly(&self, wrapper: &NodePlan, shape: ShapeId) -> Option<(NodeId, ShapeId)> {
        let children = self.shape(Some(shape).filter(|_| wrapper.repeated)?).children.iter();
        let mut mapped = children.filter(|&&child| !matches!(self.node(child).target, Target::Ignored));
        let only = *mapped.next().filter(|_| mapped.next().is_none())?;
        match self.node(only).target {
            Target::Class(shape, _) if !self.node(only).repeated => Some((only, shape)),
            _ => None,
        }
    }

    /// The member of a shape with this name, where the parent has the type `actual`.
    /// `Name::UNKNOWN` finds the wildcard.
    #[inline]
    pub(crate) fn member(&self, shape: ShapeId, name: Name, is_attribute: bool, actual: Name) -> Option<NodeId> {
        let mut id = *self.members.get(&(shape, name, is_attribute))?;
        while !self.node(id).applies_to(actual) {
            id = self.node(id).namesake?;
        }
        Some(id)
    }
}

impl NodePlan {
    #[inline]
    pub(crate) fn applies_to(&self, actual: Name) -> bool {
        self.only_types.is_empty() || self.only_types.contains(&actual)
    }

    /// Its occurrences are rows that carry their own order, by `_ord` or by rising ids.
    #[inline]
    pub(crate) fn orders_itself(&self) -> bool {
        matches!(&self.target, Target::Class(_, link) if matches!(link.holder, Holder::None | Holder::Collection(_)))
    }
}

impl ShapePlan {
    /// What an element of this shape holds when its type is `actual`.
    #[inline]
    pub(crate) fn body(&self, actual: Name) -> &Body {
        let replaced = self.types.as_ref().and_then(|types| types.named(actual)?.content.as_ref());
        replaced.unwrap_or(&self.content)
    }
}

impl TypesPlan {
    pub(crate) fn named(&self, name: Name) -> Option<&TypePlan> {
        self.actual.iter().find(|actual| actual.name == name)
    }

    pub(crate) fn labelled(&self, label: &str) -> Option<&TypePlan> {
        self.actual.iter().find(|actual| actual.label == label)
    }
}

//! The XML side of a mapping: a graph of nodes and the shapes of their content.
//!
//! An inlined node owns its shape, so the nodes of one row form a tree. Class nodes share shapes,
//! which is how recursion closes and why the graph grows with the schema and not with its paths.

use super::ValueType;
use crate::relational::{ColumnNo, ColumnRef, Origin, TableId};
use crate::xml::Name;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ShapeId(pub u32);

impl NodeId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl ShapeId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// A root, or a member of exactly one shape.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Node {
    /// Names the node in `_form`. From 1, unique in the mapping, and kept by every later version.
    pub key: u32,
    pub kind: NodeKind,
    /// `Name::UNKNOWN` for wildcards and text runs.
    pub name: Name,
    /// Place among the shape's elements. Members of a repeated group share one, and merge by `_ord`.
    pub rank: u32,
    /// Every valid parent has it, so export writes it even where it holds nothing.
    pub required: bool,
    pub repeated: bool,
    pub nillable: bool,
    /// The parent's actual types under which this node applies; empty for all of them.
    pub only_types: Vec<Name>,
    pub place: Place,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NodeKind {
    Element,
    Attribute,
    /// Takes every child element that no named member takes. At most one applies per shape and type.
    AnyElement,
    /// Takes every attribute that no named member takes. At most one applies per shape and type.
    AnyAttribute,
    /// A run of text in shredded mixed content: a class whose shape holds a value.
    Text,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Place {
    /// An attribute's value. For `AnyAttribute`, a JSON object from `{namespace}name` to value.
    Value(Slot),
    /// An element whose content goes into the enclosing row. If it repeats, its columns are the fields
    /// of an array of composites; or it has none, and wraps plain tables.
    Inline(ShapeId),
    /// A repeated simple element whose values go into one array column. The slot's type is an item's.
    List(Slot),
    /// The whole element as XML in one column, one after another if it repeats.
    Xml(ColumnRef),
    /// A row of its own. A root has the default link.
    Class(ShapeId, Link),
    Ignored,
}

/// A column, and the type of the text that fills it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Slot {
    pub column: ColumnRef,
    pub value_type: ValueType,
    /// The default or fixed value, which an absent attribute or an empty element stands for.
    pub default: Option<String>,
}

/// How a child row and its parent row find each other.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Link {
    pub child: ChildLink,
    /// Where there is one, export follows this side.
    pub parent: Option<ParentLink>,
    /// What `_role` holds, if the child table has that column. Unique among the nodes that lead
    /// from one class shape to one table, and among the roots.
    pub role: Option<String>,
    pub ordered: bool,
    /// Natural keys: pairs of the parent's and the child's data columns.
    pub keys: Vec<(ColumnNo, ColumnNo)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum ChildLink {
    #[default]
    None,
    /// The child table's `_parent`.
    Parent,
    /// A declared column of the child table.
    Column(ColumnNo),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ParentLink {
    /// One-to-one or many-to-one: the column holds the child's `_id`.
    Reference(ColumnRef),
    /// One-to-many: the column holds the children's ids.
    Collection(ColumnRef),
    /// Many-to-many, through a link table.
    Table(TableId),
}

/// What an element contains, and where that goes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Shape {
    /// The table of the row that this content is part of; never a continuation.
    pub table: TableId,
    /// Where the paths of a class shape's members start: `/book/author` or `type(Address)`.
    /// Empty for an inlined shape. Unique, and stable between versions of a mapping.
    pub path: String,
    /// Attributes, then elements by rank.
    pub members: Vec<NodeId>,
    pub content: Content,
    /// The elements are an `xs:all` group. Only descriptions care: ranks still give the usual order.
    pub unordered: bool,
    /// Present where `xsi:type` can change what the element holds.
    pub types: Option<Types>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Content {
    /// Child elements or nothing; with a `Text` member, shredded mixed content.
    Elements,
    /// Simple content.
    Value(Slot),
    /// An inlined optional element with no content and no attributes: a boolean column, true where it is present.
    Marker(ColumnRef),
    /// Mixed or `anyType` content: the plain text, and the markup where there are child elements.
    Mixed { text: ColumnRef, xml: ColumnRef },
    /// The element itself as XML, tags included: the row of a wildcard or of a repeated `xml` subtree.
    Xml(ColumnRef),
}

/// The types that can stand in for a declared one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Types {
    /// Holds the actual type's label: `_type` for a class.
    pub column: ColumnRef,
    /// The type that an element without `xsi:type` has; `Name::UNKNOWN` if it is anonymous.
    pub declared: Name,
    /// Every named type that can occur here, the declared one included.
    pub actual: Vec<ActualType>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ActualType {
    pub name: Name,
    /// The local name, made unique where two namespaces share it.
    pub label: String,
    /// Replaces the shape's content under this type, such as mixed content derived from empty.
    pub content: Option<Content>,
    /// For a class only: this type has a table of its own. That shape's `types` is `None`, or lists
    /// just the types that share it; the link's child side is `Parent` or `None`.
    pub shape: Option<ShapeId>,
}

impl Place {
    /// What an inlined element or a class contains.
    pub(crate) fn shape(&self) -> Option<ShapeId> {
        match self {
            Place::Inline(shape) | Place::Class(shape, _) => Some(*shape),
            _ => None,
        }
    }

    /// The column of a node that has no shape.
    pub(crate) fn column(&self) -> Option<ColumnRef> {
        match self {
            Place::Value(slot) | Place::List(slot) => Some(slot.column),
            Place::Xml(column) => Some(*column),
            _ => None,
        }
    }
}

impl Shape {
    /// Its own content, then that of each actual type which replaces it.
    pub(crate) fn contents(&self) -> impl Iterator<Item = &Content> {
        let actual = self.types.iter().flat_map(|types| &types.actual);
        std::iter::once(&self.content).chain(actual.filter_map(|actual| actual.content.as_ref()))
    }
}

impl Content {
    /// The columns that it fills, text before markup.
    pub(crate) fn columns(&self) -> impl Iterator<Item = ColumnRef> + use<> {
        let (first, second) = match *self {
            Content::Elements => (None, None),
            Content::Value(Slot { column, .. }) | Content::Marker(column) | Content::Xml(column) => {
                (Some(column), None)
            }
            Content::Mixed { text, xml } => (Some(text), Some(xml)),
        };
        first.into_iter().chain(second)
    }
}

//! Nodes as rows of `xmlSysElements` and `xmlSysAttributes`, and the graph that they form with shapes.

use diesel::prelude::*;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::contents::{self, plain_shape};
use super::numbering::{Finder, Numbering, index, number, read_slot, slot_cells};
use super::paths::{self, TEXT_RUN, WILDCARD};
use super::relationships::{self, Parent};
use super::tables::{attributes, elements, relationships as links};
use super::words::{Word, unknown};
use super::{damaged, from_json, insert_all, to_json};
use crate::db::{self, with_diesel};
use crate::error::Result;
use crate::mapping::{Content, Link, Mapping, Node, NodeId, NodeKind, Place, Shape, ShapeId};
use crate::xml::Name;

/// `occurs` as in a DTD, by whether the node is required and whether it repeats.
const OCCURS: [[&str; 2]; 2] = [["?", "*"], ["1", "+"]];

#[derive(Queryable, Insertable)]
#[diesel(table_name = elements, table_name = attributes, treat_none_as_default_value = false)]
struct NodeRow {
    /// An attribute has that of its element.
    element_id: i32,
    name: String,
    namespace: Option<String>,
    flag: String,
    class_id: Option<i32>,
    column_no: Option<i32>,
    origin: String,
    node_no: i32,
    node_key: i64,
    member_of: Option<i32>,
    member_no: Option<i32>,
    member_rank: i64,
    occurs: String,
    content_no: Option<i32>,
    value_type: Option<String>,
    default_value: Option<String>,
    details: Option<String>,
}

/// What is written with a node but not read back.
#[derive(Insertable)]
#[diesel(table_name = elements, table_name = attributes, treat_none_as_default_value = false)]
struct PlacedRow {
    #[diesel(embed)]
    row: NodeRow,
    mapping_id: i64,
    path: Option<String>,
}

/// What few nodes have, kept as JSON in `details`. A new field here needs no migration.
#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Details {
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    nillable: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    only_types: Vec<String>,
}

pub(super) fn save(db: &mut dyn db::Connection, mapping: &Mapping, numbering: Numbering) -> Result<()> {
    let mut rows: Vec<PlacedRow> = (0..mapping.nodes.len() as u32)
        .map(|id| PlacedRow {
            row: node_row(mapping, NodeId(id), numbering),
            mapping_id: numbering.mapping,
            path: None,
        })
        .collect();
    let mut parents = vec![Parent::default(); rows.len()];
    for (at, shape) in mapping.shapes.iter().enumerate() {
        for (place, member) in shape.members.iter().enumerate() {
            let row = &mut rows[member.index()].row;
            (row.member_of, row.member_no) = (Some(number(at)), Some(number(place)));
            parents[member.index()].table = Some(shape.table);
        }
    }
    for path in paths::paths(mapping) {
        let placed = &mut rows[path.node.index()];
        placed.path = Some(path.path);
        parents[path.node.index()].element = path.parent;
        if let Some(owner) = path.parent.filter(|_| paths::is_attribute(mapping.node(path.node))) {
            placed.row.element_id = numbering.element(owner);
        }
    }
    let is_attribute = |placed: &PlacedRow| paths::is_attribute(&mapping.nodes[placed.row.node_no as usize - 1]);
    let (attribute_rows, element_rows): (Vec<_>, Vec<_>) = rows.into_iter().partition(is_attribute);
    insert_all!(db, elements, element_rows);
    insert_all!(db, attributes, attribute_rows);
    contents::save(db, mapping, numbering)?;
    relationships::save(db, mapping, &parents, numbering)
}

fn node_row(mapping: &Mapping, id: NodeId, numbering: Numbering) -> NodeRow {
    let node = mapping.node(id);
    // Naming every field makes a new one a compile error here.
    let Node { key, kind: _, name, rank, required, repeated, nillable, only_types, place, origin } = node;
    let (flag, shape, slot) = match place {
        Place::Value(slot) | Place::List(slot) => ("column", None, Some(slot)),
        Place::Inline(shape) => match &mapping.shape(*shape).content {
            Content::Elements => ("inline", Some(shape), None),
            Content::Value(slot) => ("column", Some(shape), Some(slot)),
            _ => ("column", Some(shape), None),
        },
        Place::Xml(_) => ("xml", None, None),
        Place::Class(shape, _) => ("class", Some(shape), None),
        Place::Ignored => ("ignored", None, None),
    };
    let (table, column) = paths::home(mapping, node);
    let (value_type, default_value) = slot_cells(slot);
    let details = Details { nillable: *nillable, only_types: only_types.iter().map(Name::to_string).collect() };
    NodeRow {
        element_id: numbering.element(id),
        name: paths::label(node).into(),
        namespace: Some(name.namespace()).filter(|namespace| !namespace.is_empty()).map(str::to_owned),
        flag: flag.into(),
        class_id: table.map(|table| numbering.class(table)),
        column_no: column.map(number),
        origin: origin.word().into(),
        node_no: number(id.index()),
        node_key: i64::from(*key),
        member_of: None,
        member_no: None,
        member_rank: i64::from(*rank),
        occurs: OCCURS[usize::from(*required)][usize::from(*repeated)].into(),
        content_no: shape.map(|shape| number(shape.index())),
        value_type,
        default_value,
        details: (details != Details::default()).then(|| to_json(&details)),
    }
}

/// Selects a `NodeRow` from either table.
macro_rules! load_rows {
    ($db:expr, $table:ident, $mapping:expr) => {{
        use $table::*;
        let columns = (
            element_id,
            name,
            namespace,
            flag,
            class_id,
            column_no,
            origin,
            node_no,
            node_key,
            member_of,
            member_no,
            member_rank,
            occurs,
            content_no,
            value_type,
            default_value,
            details,
        );
        with_diesel!($db, |connection| table
            .filter(mapping_id.eq($mapping))
            .select(columns)
            .load::<NodeRow>(connection))
    }};
}

pub(super) fn load(db: &mut dyn db::Connection, mapping: i64, finder: Finder<'_>) -> Result<(Vec<Node>, Vec<Shape>)> {
    let element_rows = load_rows!(db, elements, mapping)?;
    let attribute_rows = load_rows!(db, attributes, mapping)?;
    let content_rows = contents::load(db, mapping)?;

    // Every shape has a row in one table or the other, which bounds what a damaged number can claim.
    let numbers =
        element_rows.iter().filter_map(|row| row.content_no).chain(content_rows.iter().map(|row| row.content_no));
    let shape_count = (numbers.max().unwrap_or(0).max(0) as usize).min(element_rows.len() + content_rows.len());
    let before_first = element_rows.first().map_or(0, |row| row.element_id.saturating_sub(row.node_no));
    let mut graph = Graph {
        finder,
        before_first,
        links: relationships::load(db, mapping, finder)?,
        nodes: vec![None; element_rows.len() + attribute_rows.len()],
        shapes: vec![None; shape_count],
        members: Vec::new(),
    };
    contents::read(content_rows, finder, &mut graph.shapes)?;
    element_rows.into_iter().try_for_each(|row| graph.add(row, false))?;
    attribute_rows.into_iter().try_for_each(|row| graph.add(row, true))?;
    graph.finish()
}

/// Nodes and shapes, as their rows arrive in any order.
struct Graph<'a> {
    finder: Finder<'a>,
    /// With a `nodeNo`, gives the id of a link. An attribute's own `elementId` is its owner's.
    before_first: i32,
    links: FxHashMap<i32, Link>,
    nodes: Vec<Option<Node>>,
    shapes: Vec<Option<Shape>>,
    /// Each member's shape, its number there, and the member.
    members: Vec<(usize, Option<i32>, NodeId)>,
}

impl Graph<'_> {
    fn add(&mut self, mut row: NodeRow, is_attribute: bool) -> Result<()> {
        let at = index(Some(row.node_no), self.nodes.len(), "nodeNo")?;
        if row.member_of.is_some() {
            self.members.push((index(row.member_of, self.shapes.len(), "memberOf")?, row.member_no, NodeId(at as u32)));
        }
        let named = || Name::intern(row.namespace.as_deref().unwrap_or_default(), &row.name);
        let (kind, name) = match (row.name.as_str(), is_attribute) {
            (WILDCARD, true) => (NodeKind::AnyAttribute, Name::UNKNOWN),
            (WILDCARD, false) => (NodeKind::AnyElement, Name::UNKNOWN),
            (TEXT_RUN, false) => (NodeKind::Text, Name::UNKNOWN),
            (_, true) => (NodeKind::Attribute, named()),
            (_, false) => (NodeKind::Element, named()),
        };
        let Details { nillable, only_types } = row.details.as_deref().map(from_json).transpose()?.unwrap_or_default();
        let small =
            |number: i64| u32::try_from(number).map_err(|_| damaged(format!("{number} is no nodeKey or memberRank")));
        self.nodes[at] = Some(Node {
            key: small(row.node_key)?,
            kind,
            name,
            rank: small(row.member_rank)?,
            required: OCCURS[1].contains(&row.occurs.as_str()),
            repeated: OCCURS.iter().any(|marks| marks[1] == row.occurs),
            nillable,
            only_types: only_types.iter().map(|name| Name::from_clark(name)).collect(),
            origin: Word::read(&row.origin)?,
            place: self.place(&mut row, is_attribute)?,
        });
        Ok(())
    }

    fn place(&mut self, row: &mut NodeRow, is_attribute: bool) -> Result<Place> {
        let (finder, shape_count) = (self.finder, self.shapes.len());
        let column = || finder.column(row.class_id, row.column_no);
        let mut slot = || read_slot(column()?, row.value_type.as_deref(), row.default_value.take());
        let shape = || index(row.content_no, shape_count, "contentNo").map(|at| ShapeId(at as u32));
        Ok(match row.flag.as_str() {
            "column" if is_attribute => Place::Value(slot()?),
            "column" if row.content_no.is_none() => Place::List(slot()?),
            "column" | "inline" => {
                let shape = shape()?;
                if self.shapes[shape.index()].is_none() {
                    self.shapes[shape.index()] = Some(plain_shape(finder.tables, slot()?));
                }
                Place::Inline(shape)
            }
            "class" => Place::Class(
                shape()?,
                self.links.remove(&self.before_first.saturating_add(row.node_no)).unwrap_or_default(),
            ),
            "xml" => Place::Xml(column()?),
            "ignored" => Place::Ignored,
            other => return Err(unknown(other, &["class", "column", "inline", "xml", "ignored"])),
        })
    }

    fn finish(mut self) -> Result<(Vec<Node>, Vec<Shape>)> {
        let nodes: Option<Vec<Node>> = self.nodes.into_iter().collect();
        let shapes: Option<Vec<Shape>> = self.shapes.into_iter().collect();
        let (nodes, mut shapes) =
            nodes.zip(shapes).ok_or_else(|| damaged("an element, attribute or content is missing"))?;
        self.members.sort_unstable();
        for (shape, _, member) in self.members {
            shapes[shape].members.push(member);
        }
        Ok((nodes, shapes))
    }
}

/// The id that the next element gets.
pub(super) fn next_id(db: &mut dyn db::Connection) -> Result<i32> {
    let last: Option<i32> =
        with_diesel!(db, |c| elements::table.select(diesel::dsl::max(elements::element_id)).first(c))?;
    // An attribute that has a table of its own has an id only there.
    let linked: Option<i32> = with_diesel!(db, |c| links::table.select(diesel::dsl::max(links::child_id)).first(c))?;
    Ok(last.max(linked).unwrap_or(0) + 1)
}

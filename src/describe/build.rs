//! Turns a mapping inside out: from nodes that name columns, to columns that list their paths.

use rustc_hash::FxHashMap;

use super::joins::{Ends, Joiner};
use super::{Cardinality, Entity, Field, Join, JoinKind, Key, Section};
use crate::catalog;
use crate::datatype::WhiteSpace;
use crate::db::Dialect;
use crate::mapping::{Content, Link, Mapping, Node, NodeId, NodeKind, ParentLink, Place, Shape, ShapeId};
use crate::relational::{ColumnNo, ColumnRef, Role, Table, TableId, TableKind};

pub(super) fn section(mapping: &Mapping, dialect: &dyn Dialect) -> Section {
    let mut builder = Builder {
        mapping,
        joiner: Joiner { mapping, dialect },
        paths: catalog::paths(mapping).into_iter().map(|path| (path.node, path.path)).collect(),
        entities: mapping.tables.iter().map(|table| entity(table, dialect)).collect(),
        ignored: Vec::new(),
    };
    for &root in &mapping.roots {
        if let Place::Class(shape, _) = mapping.node(root).place {
            builder.entities[mapping.shape(shape).table.index()].is_root = true;
        }
    }
    mapping.shapes.iter().filter(|shape| !shape.path.is_empty()).for_each(|shape| builder.add_class(shape));
    for (index, entity) in builder.entities.iter_mut().enumerate() {
        entity.joins.extend(builder.joiner.structural(TableId(index as u32)));
    }
    if let Some(wrapper) = mapping.tables.iter().position(|table| table.kind == TableKind::Wrapper) {
        // It is not in the database, so what hangs from it is at the top.
        let name = builder.entities.remove(wrapper).table;
        for entity in &mut builder.entities {
            entity.is_root |= entity.joins.extract_if(.., |join| join.parent == name).count() > 0;
        }
    }
    Section { mapping: mapping.name.clone(), entities: from_the_roots(builder.entities), ignored: builder.ignored }
}

struct Builder<'a> {
    mapping: &'a Mapping,
    joiner: Joiner<'a>,
    paths: FxHashMap<NodeId, String>,
    entities: Vec<Entity>,
    ignored: Vec<String>,
}

/// A node, with what the inlined elements above it add.
struct Member {
    node: NodeId,
    is_required: bool,
    only_types: Vec<String>,
}

impl Builder<'_> {
    fn add_class(&mut self, class: &Shape) {
        let entity = &mut self.entities[class.table.index()];
        entity.paths.push(class.path.clone());
        push_new(&mut entity.traits, content_trait(self.mapping, class));
        self.add_content(class, &class.path, &[]);
        // A stack, since inlining may go as deep as the schema does.
        let mut pending = self.members(class, true, &[]);
        while let Some(Member { node: id, is_required, only_types }) = pending.pop() {
            let (node, path) = (self.mapping.node(id), self.paths.get(&id).cloned().unwrap_or_default());
            match &node.place {
                Place::Value(slot) | Place::List(slot) => {
                    let field = self.add_path(slot.column, &path, &only_types);
                    field.is_attribute = matches!(node.kind, NodeKind::Attribute | NodeKind::AnyAttribute);
                }
                Place::Xml(column) => {
                    self.add_path(*column, &path, &only_types);
                }
                Place::Inline(shape) => {
                    let shape = self.mapping.shape(*shape);
                    self.add_content(shape, &path, &only_types);
                    pending.extend(self.members(shape, is_required, &only_types));
                }
                Place::Class(shape, link) => {
                    let cardinality = Cardinality { required: is_required, many: node.repeated, ordered: link.ordered };
                    if let Some(ParentLink::Reference(column) | ParentLink::Collection(column)) = link.parent {
                        self.add_path(column, &path, &only_types);
                    }
                    self.add_child(class.table, (*shape, link), cardinality, path);
                }
                Place::Ignored => self.ignored.push(path),
            }
        }
    }

    /// Last first, for the stack.
    fn members(&self, shape: &Shape, is_required: bool, only_types: &[String]) -> Vec<Member> {
        let member = |&id: &NodeId| {
            let node = self.mapping.node(id);
            let only_types = if node.only_types.is_empty() { only_types.to_vec() } else { type_labels(shape, node) };
            Member { node: id, is_required: is_required && node.required && only_types.is_empty(), only_types }
        };
        shape.members.iter().rev().map(member).collect()
    }

    fn add_content(&mut self, shape: &Shape, path: &str, only_types: &[String]) {
        for column in shape.content.columns() {
            self.add_path(column, path, only_types);
        }
        let Some(types) = &shape.types else { return };
        self.add_path(types.column, &format!("{path}/@xsi:type"), only_types);
        for actual in types.actual.iter().filter(|actual| actual.shape.is_none()) {
            for column in actual.content.iter().flat_map(Content::columns) {
                self.add_path(column, path, std::slice::from_ref(&actual.label));
            }
            // The derived types of a simple value add no columns, and may be all the built-ins.
            if actual.name != types.declared
                && !(shape.members.is_empty() && matches!(shape.content, Content::Value(_)))
            {
                push_new(&mut self.entities[shape.table.index()].subtypes, actual.label.clone());
            }
        }
    }

    fn add_path(&mut self, column: ColumnRef, path: &str, only_types: &[String]) -> &mut Field {
        let field = &mut self.entities[column.table.index()].fields[column.column];
        if only_types.is_empty() {
            field.only_types.clear();
        } else if field.paths.is_empty() || !field.only_types.is_empty() {
            only_types.iter().for_each(|label| push_new(&mut field.only_types, label.clone()));
        }
        push_new(&mut field.paths, path.to_owned());
        field
    }

    fn add_child(&mut self, parent: TableId, (shape, link): (ShapeId, &Link), cardinality: Cardinality, path: String) {
        let shape = self.mapping.shape(shape);
        let mut tables = vec![shape.table];
        for derived in shape.types.iter().flat_map(|types| &types.actual).filter_map(|actual| actual.shape) {
            push_new(&mut tables, self.mapping.shape(derived).table);
        }
        // The element may be in any one of the tables.
        let cardinality = Cardinality { required: cardinality.required && tables.len() == 1, ..cardinality };
        for child in tables {
            let Some((parent, sql)) = self.joiner.link(Ends { parent, child }, link) else { continue };
            let kind = match self.mapping.table(child).key {
                _ if child != shape.table => {
                    JoinKind::Derived { base: self.entities[shape.table.index()].table.clone() }
                }
                Some(_) => JoinKind::Shared,
                None => JoinKind::Child,
            };
            let parent = self.entities[parent.index()].table.clone();
            self.entities[child.index()].joins.push(Join { kind, parent, path: Some(path.clone()), cardinality, sql });
        }
    }
}

fn entity(table: &Table, dialect: &dyn Dialect) -> Entity {
    let kind = match table.kind {
        TableKind::Class | TableKind::Wrapper => None,
        TableKind::Continuation(_) => Some("continuation"),
        TableKind::Link => Some("link"),
        TableKind::Spill => Some("overflow"),
    };
    let traits = [kind, table.key.as_ref().map(|_| "shared"), table.existing.then_some("existing")];
    Entity {
        table: dialect.table_name(table),
        paths: Vec::new(),
        is_root: false,
        traits: traits.into_iter().flatten().collect(),
        origin: table.origin,
        documentation: one_line(table.comment.as_deref()),
        rows: None,
        fields: (0..table.columns.len()).map(|number| field(table, number, dialect)).collect(),
        joins: Vec::new(),
        subtypes: Vec::new(),
    }
}

fn field(table: &Table, number: ColumnNo, dialect: &dyn Dialect) -> Field {
    let column = &table.columns[number];
    // A key that holds within one document or parent still identifies the element there.
    let is_unique =
        |set: &Vec<ColumnNo>| set.iter().filter(|&&other| table.columns[other].role == Role::Data).eq([&number]);
    let key = match column.role {
        Role::Id => Some(Key::Primary),
        Role::Parent | Role::BackReference | Role::Reference | Role::Collection => Some(Key::Foreign),
        Role::Data if table.uniques.iter().any(is_unique) => Some(Key::Unique),
        Role::Data if table.key.as_ref().is_some_and(|key| key.columns.contains(&number)) => Some(Key::Unique),
        Role::Data if table.foreign_keys.iter().any(|key| key.columns.contains(&number)) => Some(Key::Foreign),
        _ => None,
    };
    Field {
        column: column.name.clone(),
        expression: dialect.held(column),
        sql_type: column.type_name(),
        role: column.role,
        paths: Vec::new(),
        is_attribute: false,
        is_required: column.not_null,
        key,
        only_types: Vec::new(),
        origin: column.origin,
        documentation: one_line(column.comment.as_deref()),
        values: None,
    }
}

fn one_line(text: Option<&str>) -> Option<String> {
    text.map(|text| WhiteSpace::Collapse.apply(text).into_owned()).filter(|line| !line.is_empty())
}

fn content_trait(mapping: &Mapping, shape: &Shape) -> &'static str {
    let members = || shape.members.iter().map(|&id| mapping.node(id));
    let is_element = |node: &&Node| matches!(node.kind, NodeKind::Element | NodeKind::AnyElement);
    let ranks: Vec<u32> = members().filter(is_element).map(|node| node.rank).collect();
    match (&shape.content, ranks.as_slice()) {
        (Content::Mixed { .. }, _) => "mixed",
        (Content::Value(_), _) => "value",
        (Content::Xml(_), _) => "xml",
        _ if members().any(|node| node.kind == NodeKind::Text) => "mixed",
        (_, []) => "attributes",
        _ if shape.unordered => "unordered",
        (_, [first, .., last]) if first == last => "unordered",
        _ => "ordered",
    }
}

fn type_labels(shape: &Shape, node: &Node) -> Vec<String> {
    let actual = shape.types.iter().flat_map(|types| &types.actual);
    actual.filter(|actual| node.only_types.contains(&actual.name)).map(|actual| actual.label.clone()).collect()
}

fn push_new<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}

/// Roots first, and otherwise in the mapping's order.
fn from_the_roots(mut entities: Vec<Entity>) -> Vec<Entity> {
    entities.sort_by_key(|entity| !entity.is_root);
    entities
}

//! Walks the finished rows, and notes each value's simple type and the elements around it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::arrays::has_items;
use super::is_owned;
use crate::analyze::draft::Draft;
use crate::analyze::finish::unchecked_nodes;
use crate::analyze::graph::UseId;
use crate::analyze::names::{Words, join};
use crate::mapping::{Content, Layout, NodeId, Place, ShapeId};
use crate::relational::ColumnRef;
use crate::schema::{Schema, TypeId};
use crate::xml::Name;

#[derive(Default)]
pub(super) struct Survey {
    /// The class shapes of the tables that belong to documents.
    pub rows: Vec<Row>,
    /// One for each node that fills a column; several may fill the same.
    pub values: Vec<Filler>,
}

#[derive(Clone, Copy)]
pub(super) struct Row {
    pub shape: ShapeId,
    pub type_id: TypeId,
    pub is_object: bool,
}

pub(super) struct Filler {
    pub column: ColumnRef,
    /// The type that every value has, where a domain is wanted.
    pub type_id: Option<TypeId>,
    /// The composites that it is in, the outermost first.
    pub levels: Vec<Level>,
    pub field: String,
}

/// An inlined element that becomes a composite.
#[derive(Clone)]
pub(super) struct Level {
    pub element: Name,
    pub word: String,
    pub type_word: String,
    /// What each occurrence holds, if they are the items of an array.
    pub items: Option<UseId>,
}

/// An element, or an attribute, whose values are being noted.
#[derive(Clone)]
struct Spot {
    is_object: bool,
    type_id: Option<TypeId>,
    levels: Vec<Level>,
    /// What its own value is called.
    field: String,
}

struct Surveyor<'a> {
    draft: &'a Draft<'a>,
    schema: &'a Schema,
    words: Words<'a>,
    unchecked: FxHashSet<NodeId>,
    values: Vec<Filler>,
}

impl Survey {
    pub(super) fn of(draft: &Draft, schema: &Schema, words: Words) -> Survey {
        let rows = rows(draft, schema);
        let mut surveyor = Surveyor { draft, schema, words, unchecked: unchecked_nodes(draft), values: Vec::new() };
        for row in &rows {
            let spot =
                Spot { is_object: row.is_object, type_id: Some(row.type_id), levels: Vec::new(), field: String::new() };
            surveyor.shape(row.shape, &spot);
        }
        Survey { rows, values: surveyor.values }
    }
}

fn rows(draft: &Draft, schema: &Schema) -> Vec<Row> {
    let mapping = &draft.mapping;
    let mut rows: Vec<Row> = Vec::new();
    let mut places: FxHashMap<ShapeId, usize> = FxHashMap::default();
    for (node, notes) in mapping.nodes.iter().zip(&draft.nodes) {
        let Place::Class(declared, _) = node.place else { continue };
        let actual = mapping.shape(declared).types.iter().flat_map(|types| &types.actual);
        let derived = actual.filter_map(|actual| actual.shape.zip(schema.named_type(actual.name)));
        for (shape, type_id) in std::iter::once((declared, notes.type_id)).chain(derived) {
            let place = *places.entry(shape).or_insert_with(|| {
                rows.push(Row { shape, type_id, is_object: mapping.settings.layout == Layout::Object });
                rows.len() - 1
            });
            rows[place].is_object = notes.object.said.unwrap_or(rows[place].is_object);
        }
    }
    rows.retain(|row| is_owned(mapping, mapping.shape(row.shape).table));
    rows
}

impl Surveyor<'_> {
    fn shape(&mut self, id: ShapeId, spot: &Spot) {
        let shape = self.draft.mapping.shape(id);
        if let Some(types) = &shape.types {
            self.note(types.column, &Spot { type_id: None, field: "xsi_type".to_owned(), ..spot.clone() });
        }
        for content in shape.contents() {
            let is_declared = *content == shape.content && matches!(content, Content::Value(_));
            let fields = [spot.field.clone(), join(&spot.field, "xml")];
            for (column, field) in content.columns().zip(fields) {
                self.note(column, &Spot { type_id: spot.type_id.filter(|_| is_declared), field, ..spot.clone() });
            }
        }
        for &member in &shape.members {
            self.member(member, spot);
        }
    }

    fn member(&mut self, id: NodeId, parent: &Spot) {
        let (node, notes) = (self.draft.mapping.node(id), &self.draft.nodes[id.index()]);
        let items = self.draft.items[id.index()].1.target.filter(|_| has_items(self.draft, id));
        let is_object = items.is_some() || notes.object.said.unwrap_or(parent.is_object);
        let mut spot = Spot {
            is_object,
            type_id: Some(notes.type_id).filter(|_| !self.unchecked.contains(&id)),
            levels: if is_object { parent.levels.clone() } else { Vec::new() },
            field: notes.object.word.clone(),
        };
        match &node.place {
            Place::Value(slot) | Place::List(slot) => self.note(slot.column, &spot),
            Place::Xml(column) => self.note(*column, &Spot { type_id: None, ..spot }),
            &Place::Inline(inner) => {
                let shape = self.draft.mapping.shape(inner);
                if is_object && (!shape.members.is_empty() || shape.types.is_some() || items.is_some()) {
                    let word = if spot.levels.is_empty() { &notes.object.column } else { &notes.object.word };
                    let type_name = self.schema[notes.type_id].name.map(|name| self.words.of_type(name.local()).text);
                    let type_word = type_name.unwrap_or_else(|| notes.object.word.clone());
                    spot.levels.push(Level { element: node.name, word: word.clone(), type_word, items });
                    spot.field = "value".to_owned();
                }
                self.shape(inner, &spot);
            }
            _ => {}
        }
    }

    fn note(&mut self, column: ColumnRef, spot: &Spot) {
        let type_id = spot.type_id.filter(|_| spot.is_object);
        self.values.push(Filler { column, type_id, levels: spot.levels.clone(), field: spot.field.clone() });
    }
}

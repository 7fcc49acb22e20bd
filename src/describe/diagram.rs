//! What the diagram shows, whoever draws it: a card for each table and derived type, and lines between them.

use rustc_hash::FxHashMap;

use super::{Cardinality, Dictionary, Entity, Field, Join, JoinKind, Key, counted};

/// With more tables than this, a card lists few columns, so that the shape of the whole still shows.
const MAX_DETAILED_TABLES: usize = 30;
const BRIEF_COLUMNS: usize = 3;
const MAX_SUBTYPE_CARDS: usize = 8;

pub(super) struct Diagram<'a> {
    /// The tables' cards come first, in the dictionary's order.
    pub cards: Vec<Card<'a>>,
    pub edges: Vec<Edge>,
}

pub(super) struct Card<'a> {
    pub title: String,
    pub entity: &'a Entity,
    /// The card of the table that holds these rows: this one, unless it is a derived type's.
    pub home: usize,
    pub is_subtype: bool,
    pub fields: Vec<&'a Field>,
    /// How many more columns there are.
    pub hidden: usize,
}

/// All the joins of one kind between two cards.
pub(super) struct Edge {
    pub parent: usize,
    pub child: usize,
    pub kind: EdgeKind,
    pub cardinality: Cardinality,
    /// The elements that it stands for.
    pub names: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum EdgeKind {
    Generalisation,
    Continuation,
    Child,
    Shared,
    Reference,
}

impl<'a> Diagram<'a> {
    /// `max_columns` is for a card of a small diagram.
    pub(super) fn of(dictionary: &'a Dictionary, max_columns: usize) -> Diagram<'a> {
        let is_detailed = dictionary.entities().count() <= MAX_DETAILED_TABLES;
        let max_columns = if is_detailed { max_columns } else { BRIEF_COLUMNS };
        let mut diagram = Diagram { cards: Vec::new(), edges: Vec::new() };
        for section in &dictionary.sections {
            let first = diagram.cards.len();
            diagram.cards.extend(
                section.entities.iter().zip(first..).map(|(entity, at)| Card::of_table(entity, at, is_detailed)),
            );
            diagram.add_edges(&section.entities, first);
        }
        for home in 0..diagram.cards.len() {
            diagram.add_subtypes(home, if is_detailed { MAX_SUBTYPE_CARDS } else { 1 });
        }
        for card in &mut diagram.cards {
            card.hidden = card.fields.len().saturating_sub(max_columns);
            card.fields.truncate(max_columns);
        }
        diagram
    }

    fn add_edges(&mut self, entities: &[Entity], first: usize) {
        let cards: FxHashMap<&str, usize> = entities.iter().map(|entity| entity.table.as_str()).zip(first..).collect();
        for (entity, child) in entities.iter().zip(first..) {
            let start = self.edges.len();
            for join in &entity.joins {
                let (parent, kind) = match &join.kind {
                    JoinKind::Derived { base } if cards.contains_key(base.as_str()) => (base, EdgeKind::Generalisation),
                    JoinKind::Derived { .. } | JoinKind::Child => (&join.parent, EdgeKind::Child),
                    JoinKind::Shared => (&join.parent, EdgeKind::Shared),
                    JoinKind::Continuation => (&join.parent, EdgeKind::Continuation),
                    JoinKind::Reference => (&join.parent, EdgeKind::Reference),
                };
                let Some(&parent) = cards.get(parent.as_str()) else { continue };
                match self.edges[start..].iter_mut().find(|edge| (edge.parent, edge.kind) == (parent, kind)) {
                    Some(edge) => edge.merge(join),
                    None => self.edges.push(Edge {
                        parent,
                        child,
                        kind,
                        cardinality: join.cardinality,
                        names: element_name(join),
                    }),
                }
            }
        }
    }

    /// Moves the columns that only derived types have to cards of their own, or one card for all if they are many.
    fn add_subtypes(&mut self, home: usize, max_cards: usize) {
        let entity = self.cards[home].entity;
        let size = if entity.subtypes.len() > max_cards { entity.subtypes.len() } else { 1 };
        let is_of = |field: &Field, labels: &[String]| field.only_types.iter().any(|label| labels.contains(label));
        let is_derived = |field: &&Field| !field.only_types.is_empty() && is_of(field, &entity.subtypes);
        let (derived, own): (Vec<&Field>, _) = self.cards[home].fields.iter().copied().partition(is_derived);
        self.cards[home].fields = own;
        for labels in entity.subtypes.chunks(size) {
            let title = if let [label] = labels { label.clone() } else { counted(labels.len() as u64, "derived type") };
            let fields = derived.iter().copied().filter(|field| is_of(field, labels)).collect();
            let (child, kind) = (self.cards.len(), EdgeKind::Generalisation);
            self.edges.push(Edge { parent: home, child, kind, cardinality: Cardinality::default(), names: Vec::new() });
            self.cards.push(Card { title, entity, home, is_subtype: true, fields, hidden: 0 });
        }
    }
}

impl<'a> Card<'a> {
    fn of_table(entity: &'a Entity, home: usize, is_detailed: bool) -> Card<'a> {
        let is_shown = |field: &&Field| !field.is_bookkeeping() || (is_detailed && field.key.is_some());
        let mut fields: Vec<&Field> = entity.fields.iter().filter(is_shown).collect();
        fields.sort_by_key(|field| (field.key != Some(Key::Primary), field.key.is_none()));
        Card { title: entity.table.clone(), entity, home, is_subtype: false, fields, hidden: 0 }
    }
}

impl Edge {
    fn merge(&mut self, join: &Join) {
        let (own, other) = (self.cardinality, join.cardinality);
        self.cardinality =
            Cardinality { required: own.required || other.required, many: true, ordered: own.ordered || other.ordered };
        self.names.extend(element_name(join));
    }

    /// What the line stands for, in a word or two.
    pub(super) fn label(&self) -> String {
        match (self.kind, self.names.as_slice()) {
            (EdgeKind::Generalisation, _) => "is a".to_owned(),
            (EdgeKind::Continuation, _) => "continues".to_owned(),
            (_, []) => "key".to_owned(),
            (_, [name]) => name.clone(),
            (_, [name, others @ ..]) => format!("{name} +{}", others.len()),
        }
    }

    /// `list` or `set`, where a parent has many children.
    pub(super) fn collection(&self) -> Option<&'static str> {
        let has_many = self.cardinality.many && matches!(self.kind, EdgeKind::Child | EdgeKind::Shared);
        has_many.then_some(if self.cardinality.ordered { "list" } else { "set" })
    }
}

fn element_name(join: &Join) -> Vec<String> {
    join.path.iter().filter_map(|path| path.rsplit('/').next()).map(str::to_owned).collect()
}

//! What each type asks of an element, compiled when a document first uses the type.

use rustc_hash::FxHashMap;

use super::automaton::Automaton;
use super::model::Model;
use crate::datatype::SimpleType;
use crate::schema::{AttributeUse, Content, Schema, TypeId, ValueConstraint};
use crate::xml::Name;

/// What may stand between an element's tags.
#[derive(Clone, Copy)]
pub(super) enum Holds<'s> {
    Elements,
    Mixed,
    /// Text that is collected, and checked at the end tag.
    Value(&'s SimpleType),
    /// Any text, so it need not be collected.
    Text,
    Empty,
    Nil,
}

#[derive(Clone, Copy)]
pub(super) struct TypeRule<'s> {
    pub holds: Holds<'s>,
    /// Meaningful where the type holds elements.
    pub model: Model,
    pub required_attributes: u32,
    /// An absent attribute has a default that may count as an IDREF or an ENTITY.
    pub has_referring_default: bool,
    pub is_abstract: bool,
}

#[derive(Clone, Copy)]
pub(super) struct AttributeRule<'s> {
    pub simple: &'s SimpleType,
    pub used: &'s AttributeUse,
    pub fixed: Option<&'s ValueConstraint>,
}

pub(super) struct Rules<'s> {
    schema: &'s Schema,
    types: Vec<Option<TypeRule<'s>>>,
    attributes: FxHashMap<(TypeId, Name), AttributeRule<'s>>,
}

impl<'s> Rules<'s> {
    pub(super) fn new(schema: &'s Schema) -> Self {
        Rules { schema, types: vec![None; schema.type_ids().len()], attributes: FxHashMap::default() }
    }

    #[inline]
    pub(super) fn of(&mut self, id: TypeId, automaton: &mut Automaton) -> TypeRule<'s> {
        match self.types[id.index()] {
            Some(rule) => rule,
            None => self.compile(id, automaton),
        }
    }

    /// For a type whose rule has been asked for.
    #[inline]
    pub(super) fn attribute(&self, id: TypeId, name: Name) -> Option<AttributeRule<'s>> {
        self.attributes.get(&(id, name)).copied()
    }

    #[cold]
    fn compile(&mut self, id: TypeId, automaton: &mut Automaton) -> TypeRule<'s> {
        let schema = self.schema;
        let definition = &schema[id];
        let mut has_referring_default = false;
        for used in &definition.attributes {
            let declared = &schema[used.attribute];
            let simple = schema.value_type(declared.type_id);
            has_referring_default |= used.value.is_some() && simple.reference().is_some();
            let fixed = used.value.as_ref().filter(|value| value.fixed);
            self.attributes.insert((id, declared.name), AttributeRule { simple, used, fixed });
        }
        let holds = match &definition.content {
            Content::Empty => Holds::Empty,
            Content::Simple(simple) if simple.accepts_everything() => Holds::Text,
            Content::Simple(simple) => Holds::Value(simple),
            Content::Elements(_) => Holds::Elements,
            Content::Mixed(Some(_)) => Holds::Mixed,
            Content::Mixed(None) => Holds::Text,
        };
        *self.types[id.index()].insert(TypeRule {
            holds,
            model: definition.particle().map(|particle| automaton.compile(particle)).unwrap_or_default(),
            required_attributes: definition.attributes.iter().filter(|used| used.required).count() as u32,
            has_referring_default,
            is_abstract: definition.is_abstract,
        })
    }
}

//! What an element can hold, flattened from content models into one member per name.

mod family;
mod occurrence;
mod order;

pub(super) use family::{Families, Family, FamilyKey, Text};
pub(super) use occurrence::most_occurrences;

use super::rules::{RuleId, Rules};
use crate::front::directives::Site;
use crate::mapping::NodeKind;
use crate::schema::{AttributeUse, ElementId, Schema, Source, TypeId, WildcardId};
use crate::xml::Name;

/// An attribute, a child element, a wildcard or the text runs of one or more types.
#[derive(Clone, Debug)]
pub(super) struct Member<'a> {
    pub kind: NodeKind,
    pub name: Name,
    pub type_id: TypeId,
    /// The declaration, where there is just one.
    pub element: Option<ElementId>,
    pub wildcards: Vec<WildcardId>,
    /// The reference and the declaration, either of which may be documented.
    pub sources: [Option<&'a Source>; 2],
    /// The other declarations that it stands for.
    pub namesakes: Vec<Site>,
    pub default: Option<&'a str>,
    pub nillable: bool,
    pub required: bool,
    pub repeated: bool,
    /// Stands in for the head of a substitution group.
    pub substitute: bool,
    /// A valid document may hold something here that `type_id` does not allow.
    pub unchecked: bool,
    pub rank: u32,
    /// The actual types that have it; empty for all of them.
    pub types: Vec<TypeId>,
    /// The annotations that stand on it, the weakest first.
    pub rules: Vec<RuleId>,
}

impl<'a> Member<'a> {
    fn unnamed(kind: NodeKind, wildcards: Vec<WildcardId>) -> Member<'a> {
        Member {
            kind,
            name: Name::UNKNOWN,
            type_id: TypeId::ANY_TYPE,
            element: None,
            wildcards,
            sources: [None; 2],
            namesakes: Vec::new(),
            default: None,
            nillable: false,
            required: false,
            repeated: false,
            substitute: false,
            unchecked: false,
            rank: 0,
            types: Vec::new(),
            rules: Vec::new(),
        }
    }

    /// One required occurrence of an element, through the particle `reference` unless it is a root.
    pub(super) fn element(schema: &'a Schema, rules: &Rules, id: ElementId, reference: Option<&'a Source>) -> Self {
        let element = &schema[id];
        let annotated = [Some(&schema[element.type_id].source), Some(&element.source), reference];
        Member {
            name: element.name,
            type_id: element.type_id,
            element: Some(id),
            sources: [reference, Some(&element.source)],
            default: element.value.as_ref().map(|value| value.text.as_str()),
            nillable: element.nillable,
            required: true,
            rules: annotated.into_iter().flatten().flat_map(|source| rules.on(source)).collect(),
            ..Member::unnamed(NodeKind::Element, Vec::new())
        }
    }

    fn attribute(schema: &'a Schema, rules: &Rules, usage: &'a AttributeUse) -> Self {
        let attribute = &schema[usage.attribute];
        Member {
            name: attribute.name,
            type_id: attribute.type_id,
            sources: [Some(&usage.source), Some(&attribute.source)],
            default: usage.value.as_ref().map(|value| value.text.as_str()),
            required: usage.required,
            rules: rules.on(&attribute.source).chain(rules.on(&usage.source)).collect(),
            ..Member::unnamed(NodeKind::Attribute, Vec::new())
        }
    }

    /// Takes in another declaration of the same name. How often it occurs is the caller's to say.
    fn absorb(&mut self, other: &Member<'a>) {
        if self.element != other.element {
            self.element = None;
        }
        if self.default != other.default {
            self.default = None;
            self.unchecked = true;
        }
        self.unchecked |= other.unchecked || self.type_id != other.type_id;
        let namesake = other.site().filter(|&site| Some(site) != self.site());
        extend_distinct(&mut self.namesakes, namesake.as_slice());
        extend_distinct(&mut self.namesakes, &other.namesakes);
        self.nillable |= other.nillable;
        self.substitute &= other.substitute;
        extend_distinct(&mut self.rules, &other.rules);
        extend_distinct(&mut self.wildcards, &other.wildcards);
    }

    /// Where it is declared, if in an XML Schema.
    pub(super) fn site(&self) -> Option<Site> {
        self.sources[1].and_then(Site::of)
    }

    pub(super) fn is_attribute(&self) -> bool {
        matches!(self.kind, NodeKind::Attribute | NodeKind::AnyAttribute)
    }

    pub(super) fn applies_to(&self, actual: TypeId) -> bool {
        self.types.is_empty() || self.types.contains(&actual)
    }

    /// Its step in a path: `title`, `@id`, `*`, `@*` or `text()`.
    pub(super) fn step(&self) -> String {
        match self.kind {
            NodeKind::Element => self.name.local().to_owned(),
            NodeKind::Attribute => format!("@{}", self.name.local()),
            NodeKind::AnyElement => "*".to_owned(),
            NodeKind::AnyAttribute => "@*".to_owned(),
            NodeKind::Text => "text()".to_owned(),
        }
    }

    pub(super) fn documentation(&self) -> Option<String> {
        self.sources.iter().flatten().find_map(|source| source.documentation())
    }
}

fn extend_distinct<T: Copy + PartialEq>(items: &mut Vec<T>, more: &[T]) {
    for item in more {
        if !items.contains(item) {
            items.push(*item);
        }
    }
}

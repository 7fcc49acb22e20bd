//! Element types, with their content models and attribute lists. Names are as written, prefix and all.

use std::ops::{Index, IndexMut};

use rustc_hash::FxHashMap;

use super::Place;
use crate::xml::chars::{is_ncname, is_nmtoken};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct ElementIndex(u32);

impl ElementIndex {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Empty,
    Any,
    /// Text, with these elements in any order.
    Mixed(Vec<ElementIndex>),
    Children(Particle),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Particle {
    pub(crate) term: Term,
    /// `?` or `*`.
    pub(crate) is_optional: bool,
    /// `+` or `*`.
    pub(crate) repeats: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Term {
    Element(ElementIndex),
    Sequence(Vec<Particle>),
    Choice(Vec<Particle>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum AttributeType {
    Cdata,
    Id,
    Idref,
    Idrefs,
    Entity,
    Entities,
    Nmtoken,
    Nmtokens,
    Notation(Vec<String>),
    Enumeration(Vec<String>),
}

impl AttributeType {
    /// What a value should have been, if it does not have this type's form.
    pub(crate) fn expected_instead_of(&self, value: &str) -> Option<String> {
        let (holds, expected) = match self {
            Self::Cdata => return None,
            Self::Id | Self::Idref | Self::Entity => (is_ncname(value), "a name without a colon"),
            Self::Idrefs | Self::Entities => (value.split(' ').all(is_ncname), "names parted by spaces"),
            Self::Nmtoken => (is_nmtoken(value), "a name token"),
            Self::Nmtokens => (value.split(' ').all(is_nmtoken), "name tokens parted by spaces"),
            Self::Notation(values) | Self::Enumeration(values) => {
                return values.iter().all(|allowed| allowed != value).then(|| format!("one of {}", values.join(", ")));
            }
        };
        (!holds).then(|| expected.to_owned())
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum AttributeDefault {
    Required,
    Implied,
    Fixed(String),
    Value(String),
}

impl AttributeDefault {
    pub(crate) fn value(&self) -> Option<&str> {
        match self {
            Self::Fixed(value) | Self::Value(value) => Some(value),
            Self::Required | Self::Implied => None,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct AttributeDecl {
    pub(crate) name: String,
    pub(crate) kind: AttributeType,
    pub(crate) default: AttributeDefault,
    pub(crate) is_external_markup: bool,
    /// It comes from the applied DTD, not from a document.
    pub(crate) is_applied: bool,
    pub(crate) place: Place,
}

#[derive(Debug, Default)]
pub(crate) struct ElementType {
    pub(crate) name: String,
    /// `None` for a name that is only mentioned.
    pub(crate) content: Option<Content>,
    pub(crate) is_external_markup: bool,
    pub(crate) place: Place,
    attributes: Vec<AttributeDecl>,
    by_name: FxHashMap<String, usize>,
    /// The attributes that are not `#IMPLIED`, which each start tag has to go through.
    not_implied: Vec<usize>,
}

impl ElementType {
    pub(crate) fn attributes(&self) -> &[AttributeDecl] {
        &self.attributes
    }

    pub(crate) fn attribute(&self, name: &str) -> Option<&AttributeDecl> {
        self.by_name.get(name).map(|&index| &self.attributes[index])
    }

    pub(crate) fn required(&self) -> impl Iterator<Item = &AttributeDecl> {
        self.not_implied().filter(|declared| declared.default == AttributeDefault::Required)
    }

    pub(crate) fn defaults(&self) -> impl Iterator<Item = (&AttributeDecl, &str)> {
        self.not_implied().filter_map(|declared| Some((declared, declared.default.value()?)))
    }

    fn not_implied(&self) -> impl Iterator<Item = &AttributeDecl> {
        self.not_implied.iter().map(|&index| &self.attributes[index])
    }

    /// The first declaration of an attribute binds, so a later one is dropped.
    pub(super) fn add_attribute(&mut self, declared: AttributeDecl) {
        if self.by_name.contains_key(&declared.name) {
            return;
        }
        if declared.default != AttributeDefault::Implied {
            self.not_implied.push(self.attributes.len());
        }
        self.by_name.insert(declared.name.clone(), self.attributes.len());
        self.attributes.push(declared);
    }
}

/// Every element name that a DTD declares or mentions, in order of first mention.
#[derive(Debug, Default)]
pub(crate) struct ElementTypes {
    types: Vec<ElementType>,
    by_name: FxHashMap<String, ElementIndex>,
}

impl ElementTypes {
    pub(crate) fn find(&self, name: &str) -> Option<ElementIndex> {
        self.by_name.get(name).copied()
    }

    pub(crate) fn named(&self, name: &str) -> Option<&ElementType> {
        self.find(name).map(|index| &self[index])
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = (ElementIndex, &ElementType)> + Clone {
        self.types.iter().enumerate().map(|(index, element)| (ElementIndex(index as u32), element))
    }

    pub(super) fn mention(&mut self, name: &str) -> ElementIndex {
        self.find(name).unwrap_or_else(|| {
            let index = ElementIndex(self.types.len() as u32);
            self.types.push(ElementType { name: name.to_owned(), ..ElementType::default() });
            self.by_name.insert(name.to_owned(), index);
            index
        })
    }
}

impl Index<ElementIndex> for ElementTypes {
    type Output = ElementType;

    fn index(&self, index: ElementIndex) -> &ElementType {
        &self.types[index.index()]
    }
}

impl IndexMut<ElementIndex> for ElementTypes {
    fn index_mut(&mut self, index: ElementIndex) -> &mut ElementType {
        &mut self.types[index.index()]
    }
}

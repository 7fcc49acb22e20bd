//! Resolved schema components, whichever language declared them. Knows no SQL.
//!
//! Invariant: in a finished `Schema` every id is valid, derivations, groups and substitution groups
//! have no cycles, and each arena is in an order that depends on the schema files alone.

mod components;
mod identity;
mod particle;
mod relations;
mod source;
mod sources;
mod wildcard;

use std::ops::{Index, IndexMut};
use std::sync::{Arc, LazyLock};

use rustc_hash::FxHashMap;

pub(crate) use components::{
    AttributeDecl, AttributeUse, ConstraintKind, Content, Derivation, Derivations, ElementDecl, IdentityConstraint,
    SchemaDocument, TypeDef, ValueConstraint,
};
pub(crate) use identity::{IdentityPath, NameTest, Steps};
pub(crate) use particle::{Compositor, Group, Particle, Term, UNBOUNDED};
pub(crate) use source::Source;
pub(crate) use sources::{SourceFile, Sources};
pub(crate) use wildcard::{Namespaces, Processing, Wildcard};

use crate::datatype::SimpleType;
use crate::error::Error;
use crate::xml::dtd::Dtd;
use crate::xml::{Name, XSD_NAMESPACE};

/// A set of declarations against which documents are validated and from which tables are derived.
#[derive(Debug, Default)]
pub(crate) struct Schema {
    documents: Vec<SchemaDocument>,
    elements: Vec<ElementDecl>,
    attributes: Vec<AttributeDecl>,
    types: Vec<TypeDef>,
    groups: Vec<Group>,
    wildcards: Vec<Wildcard>,
    constraints: Vec<IdentityConstraint>,
    global_elements: FxHashMap<Name, ElementId>,
    global_attributes: FxHashMap<Name, AttributeId>,
    named_types: FxHashMap<Name, TypeId>,
    /// Present when the schema is a DTD.
    pub dtd: Option<Arc<Dtd>>,
    /// The DOCTYPE's name, where a document stood for the schema.
    pub doctype_root: Option<Name>,
    /// What was accepted but deserves a word, such as an `xs:assert` that is not checked.
    pub warnings: Vec<Error>,
}

macro_rules! arena {
    ($id:ident, $item:ty, $field:ident, $add:ident $(, $ids:ident)?) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $id(u32);

        impl $id {
            pub(crate) fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl Index<$id> for Schema {
            type Output = $item;

            fn index(&self, id: $id) -> &$item {
                &self.$field[id.index()]
            }
        }

        impl IndexMut<$id> for Schema {
            fn index_mut(&mut self, id: $id) -> &mut $item {
                &mut self.$field[id.index()]
            }
        }

        impl Schema {
            pub(crate) fn $add(&mut self, item: $item) -> $id {
                self.$field.push(item);
                $id(self.$field.len() as u32 - 1)
            }

            $(pub(crate) fn $ids(&self) -> impl ExactSizeIterator<Item = $id> + use<> {
                (0..self.$field.len() as u32).map($id)
            })?
        }
    };
}

arena!(DocumentId, SchemaDocument, documents, add_document, document_ids);
arena!(ElementId, ElementDecl, elements, add_element, element_ids);
arena!(AttributeId, AttributeDecl, attributes, add_attribute, attribute_ids);
arena!(TypeId, TypeDef, types, add_type, type_ids);
arena!(GroupId, Group, groups, add_group, group_ids);
arena!(WildcardId, Wildcard, wildcards, add_wildcard);
arena!(ConstraintId, IdentityConstraint, constraints, add_constraint, constraint_ids);

impl TypeId {
    /// `xs:anyType`, the root of every derivation.
    pub(crate) const ANY_TYPE: TypeId = TypeId(0);
}

impl Schema {
    /// A schema that holds `xs:anyType` alone. A front end adds its components, then calls `finish`.
    pub(crate) fn new() -> Schema {
        let mut schema = Schema::default();
        let anything = schema.add_wildcard(Wildcard::anything(Processing::Lax));
        let particle = Particle { min: 0, max: UNBOUNDED, term: Term::Wildcard(anything), source: Source::default() };
        schema.add_type(TypeDef {
            name: Some(Name::intern(XSD_NAMESPACE, "anyType")),
            base: None,
            any_attribute: Some(anything),
            ..TypeDef::complex(Content::Mixed(Some(particle)))
        });
        schema
    }

    /// Indexes the global components, and links each base and head to what derives from it.
    pub(crate) fn finish(mut self) -> Schema {
        for id in self.element_ids() {
            if self[id].global {
                self.global_elements.insert(self[id].name, id);
            }
            if let Some(head) = self[id].head {
                self[head].members.push(id);
            }
        }
        for id in self.attribute_ids() {
            if self[id].global {
                self.global_attributes.insert(self[id].name, id);
            }
        }
        for id in self.type_ids() {
            if let Some(name) = self[id].name {
                self.named_types.insert(name, id);
            }
            if let Some(base) = self[id].base {
                self[base].derived.push(id);
            }
        }
        self
    }

    pub(crate) fn global_element(&self, name: Name) -> Option<ElementId> {
        self.global_elements.get(&name).copied()
    }

    pub(crate) fn global_attribute(&self, name: Name) -> Option<AttributeId> {
        self.global_attributes.get(&name).copied()
    }

    pub(crate) fn named_type(&self, name: Name) -> Option<TypeId> {
        self.named_types.get(&name).copied()
    }

    /// The global elements, in the order of their declarations.
    pub(crate) fn global_elements(&self) -> impl Iterator<Item = ElementId> {
        self.element_ids().filter(|&id| self[id].global)
    }

    /// The file that declares a component, as messages name it. Built-in components have none.
    pub(crate) fn file_of(&self, source: &Source) -> Option<&str> {
        source.document.map(|document| self[document].file.as_str())
    }

    /// A component's `file:line`.
    pub(crate) fn place_of(&self, source: &Source) -> Option<String> {
        self.file_of(source).map(|file| format!("{file}:{}", source.line))
    }

    /// The type of a type's text: `xs:anySimpleType` where it has no simple content.
    pub(crate) fn value_type(&self, id: TypeId) -> &SimpleType {
        static ANY: LazyLock<SimpleType> = LazyLock::new(SimpleType::any);
        self[id].simple_type().unwrap_or_else(|| &ANY)
    }

    /// Gives an error the file and line of a component.
    pub(crate) fn locate(&self, error: Error, source: &Source) -> Error {
        match self.file_of(source) {
            Some(file) => error.in_file(file).at(source.line.into(), 0),
            None => error,
        }
    }
}

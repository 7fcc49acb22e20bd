//! Declarations and type definitions, with everything inherited or referred to already resolved.

use super::{AttributeId, ConstraintId, ElementId, IdentityPath, Particle, Source, TypeId, WildcardId};
use crate::datatype::{Context, SimpleType};
use crate::xml::Name;

/// One schema file.
#[derive(Debug)]
pub(crate) struct SchemaDocument {
    /// The file as messages name it.
    pub file: String,
    /// Named by the user, rather than reached by an include or import.
    pub entry: bool,
    /// The root element: its prefixes, and all the annotations at the top level.
    pub source: Source,
}

#[derive(Debug)]
pub(crate) struct ElementDecl {
    pub name: Name,
    pub type_id: TypeId,
    pub global: bool,
    pub nillable: bool,
    pub is_abstract: bool,
    pub value: Option<ValueConstraint>,
    /// The head of its substitution group.
    pub head: Option<ElementId>,
    /// The elements that name this one as their head; filled by `Schema::finish`.
    pub members: Vec<ElementId>,
    pub block: Derivations,
    /// The keys, uniques and keyrefs whose scope is this element.
    pub constraints: Vec<ConstraintId>,
    pub source: Source,
}

impl ElementDecl {
    /// A local element with nothing special about it.
    pub(crate) fn new(name: Name, type_id: TypeId) -> ElementDecl {
        ElementDecl {
            name,
            type_id,
            global: false,
            nillable: false,
            is_abstract: false,
            value: None,
            head: None,
            members: Vec::new(),
            block: Derivations::default(),
            constraints: Vec::new(),
            source: Source::default(),
        }
    }
}

#[derive(Debug)]
pub(crate) struct AttributeDecl {
    pub name: Name,
    /// Always a simple type.
    pub type_id: TypeId,
    pub global: bool,
    pub value: Option<ValueConstraint>,
    pub source: Source,
}

/// An attribute as one type has it.
#[derive(Clone, Debug)]
pub(crate) struct AttributeUse {
    pub attribute: AttributeId,
    pub required: bool,
    /// The use's own default or fixed value, or else the declaration's.
    pub value: Option<ValueConstraint>,
    /// The `ref`. For an attribute declared in place, just its line: the declaration has the annotation.
    pub source: Source,
}

/// A default or fixed value.
#[derive(Clone, Debug)]
pub(crate) struct ValueConstraint {
    pub text: String,
    pub fixed: bool,
    /// In case the text holds QNames: their prefixes, each with the namespace that it has in the schema.
    pub prefixes: Vec<(String, String)>,
}

impl ValueConstraint {
    pub(crate) fn namespace_of(&self, prefix: &str) -> Option<&str> {
        self.prefixes.iter().find(|(known, _)| known == prefix).map(|(_, namespace)| namespace.as_str())
    }
}

impl Context for &ValueConstraint {
    fn resolve(&self, prefix: &str) -> Option<&str> {
        self.namespace_of(prefix)
    }
}

/// A simple or complex type.
#[derive(Debug)]
pub(crate) struct TypeDef {
    /// `None` if anonymous. A type that `xs:redefine` replaced is anonymous too.
    pub name: Option<Name>,
    /// `None` for `xs:anyType` alone.
    pub base: Option<TypeId>,
    pub derivation: Derivation,
    /// The types whose base is this one; filled by `Schema::finish`.
    pub derived: Vec<TypeId>,
    /// A union's member types, which `xsi:type` may name in its place.
    pub union_members: Vec<TypeId>,
    pub complex: bool,
    pub is_abstract: bool,
    pub block: Derivations,
    /// All of it: an extension's content is a sequence of its base's and its own.
    pub content: Content,
    /// All of them, the inherited first, without the prohibited.
    pub attributes: Vec<AttributeUse>,
    pub any_attribute: Option<WildcardId>,
    pub source: Source,
}

impl TypeDef {
    /// An anonymous complex type with no attributes, derived from `xs:anyType`.
    pub(crate) fn complex(content: Content) -> TypeDef {
        TypeDef {
            name: None,
            base: Some(TypeId::ANY_TYPE),
            derivation: Derivation::Restriction,
            derived: Vec::new(),
            union_members: Vec::new(),
            complex: true,
            is_abstract: false,
            block: Derivations::default(),
            content,
            attributes: Vec::new(),
            any_attribute: None,
            source: Source::default(),
        }
    }

    /// An anonymous simple type.
    pub(crate) fn simple(simple: SimpleType) -> TypeDef {
        TypeDef { complex: false, ..TypeDef::complex(Content::Simple(simple)) }
    }

    /// The type of the text, for a simple type or a complex type with simple content.
    pub(crate) fn simple_type(&self) -> Option<&SimpleType> {
        match &self.content {
            Content::Simple(simple) => Some(simple),
            _ => None,
        }
    }

    /// The content model, where child elements are allowed.
    pub(crate) fn particle(&self) -> Option<&Particle> {
        match &self.content {
            Content::Elements(particle) | Content::Mixed(Some(particle)) => Some(particle),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Content {
    Empty,
    Simple(SimpleType),
    Elements(Particle),
    /// Text among the particle's elements; with no particle, text alone.
    Mixed(Option<Particle>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Derivation {
    Extension,
    /// Lists and unions too.
    Restriction,
}

/// What a `block` attribute forbids.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Derivations {
    pub extension: bool,
    pub restriction: bool,
    pub substitution: bool,
}

impl Derivations {
    pub(crate) fn contains(self, derivation: Derivation) -> bool {
        match derivation {
            Derivation::Extension => self.extension,
            Derivation::Restriction => self.restriction,
        }
    }

    pub(crate) fn union(self, other: Derivations) -> Derivations {
        Derivations {
            extension: self.extension || other.extension,
            restriction: self.restriction || other.restriction,
            substitution: self.substitution || other.substitution,
        }
    }
}

/// An `xs:key`, `xs:unique` or `xs:keyref`.
#[derive(Debug)]
pub(crate) struct IdentityConstraint {
    pub name: Name,
    pub kind: ConstraintKind,
    /// The element that declares it, from which the selector starts.
    pub scope: ElementId,
    pub selector: IdentityPath,
    pub fields: Vec<IdentityPath>,
    pub source: Source,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ConstraintKind {
    Key,
    Unique,
    KeyRef(ConstraintId),
}

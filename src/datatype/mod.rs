//! The simple types of XSD 1.0: built-ins, facets, lists, unions and patterns.
//!
//! Invariant: a `SimpleType` carries every facet that it inherits, so checking a value never walks
//! a chain of bases and needs no schema. Checking a valid value allocates only in rare spellings.

mod atom;
mod binary;
mod builtin;
pub(crate) mod calendar;
mod check;
mod duration;
mod facets;
mod message;
mod number;
mod pattern;
mod restriction;
#[cfg(test)]
mod tests;
mod white_space;

use std::sync::Arc;

use atom::Refinement;
pub(crate) use atom::{Primitive, parse_boolean};
pub(crate) use binary::{base64_length, hex_length};
use check::Shortcut;
use facets::Facets;
pub(crate) use facets::{Bound, FacetKind};
pub(crate) use message::quoted;
pub(crate) use number::{Number, Numeral, special_float};
pub(crate) use white_space::{WhiteSpace, trim, words};

use crate::error::{Error, Result};

/// Lists and unions are checked by recursion, and a union tries every member of every member.
const MAX_NESTING: usize = 100;
const MAX_ALTERNATIVES: usize = 10_000;

/// Values that mean something to the document as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reference {
    Id,
    IdRef,
    Entity,
}

/// What a value needs from the place where it is written. `()` knows no prefix and takes no note.
pub(crate) trait Context {
    /// The namespace of a prefix in scope; the empty prefix asks for the default namespace.
    fn resolve(&self, prefix: &str) -> Option<&str>;

    /// Receives each ID, IDREF and ENTITY of a value, once the whole value has proved valid.
    fn note(&mut self, _kind: Reference, _value: &str) {}
}

impl Context for () {
    fn resolve(&self, _prefix: &str) -> Option<&str> {
        None
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Variety<'a> {
    Atomic(Primitive),
    List(&'a SimpleType),
    Union(&'a [SimpleType]),
}

/// A simple type with all its inherited facets. Cloning is cheap.
#[derive(Clone, Debug)]
pub(crate) struct SimpleType(Arc<Definition>);

#[derive(Clone, Debug)]
struct Definition {
    name: Option<Arc<str>>,
    structure: Structure,
    white_space: WhiteSpace,
    facets: Facets,
    shortcut: Shortcut,
    contains: Contains,
}

#[derive(Clone, Debug)]
enum Structure {
    Atomic(Atomic),
    List(SimpleType),
    Union(Arc<[SimpleType]>),
}

#[derive(Clone, Copy, Debug)]
struct Atomic {
    primitive: Primitive,
    refinement: Refinement,
    reference: Option<Reference>,
    /// The nearest built-in ancestor.
    builtin: &'static str,
}

/// What is true of a type or of any item or member type within it.
#[derive(Clone, Copy, Debug, Default)]
struct Contains {
    references: bool,
    qualified_names: bool,
    lists: bool,
    nesting: usize,
    alternatives: usize,
}

impl Contains {
    fn all_of(parts: &[SimpleType]) -> Result<Contains> {
        let parts = || parts.iter().map(|part| part.0.contains);
        let all = Contains {
            references: parts().any(|part| part.references),
            qualified_names: parts().any(|part| part.qualified_names),
            lists: parts().any(|part| part.lists),
            nesting: 1 + parts().map(|part| part.nesting).max().unwrap_or(0),
            alternatives: parts().map(|part| part.alternatives.max(1)).sum(),
        };
        if all.nesting > MAX_NESTING || all.alternatives > MAX_ALTERNATIVES {
            return Err(Error::mapping(format!(
                "this union is too large: unions may nest {MAX_NESTING} deep and have {MAX_ALTERNATIVES} members in all"
            )));
        }
        Ok(all)
    }
}

impl SimpleType {
    pub(crate) fn list(item: SimpleType) -> Result<SimpleType> {
        if item.0.contains.lists {
            return Err(Error::mapping(format!("the items of a list cannot be lists, but {} holds one", item.label())));
        }
        let contains = Contains { lists: true, ..Contains::all_of(std::slice::from_ref(&item))? };
        Ok(SimpleType::without_facets(Structure::List(item), WhiteSpace::Collapse, contains))
    }

    pub(crate) fn union(members: Vec<SimpleType>) -> Result<SimpleType> {
        // Each member normalises for itself, so the union may do only what all of them do.
        let white_space = members.iter().map(SimpleType::white_space).min();
        let white_space = white_space.ok_or_else(|| Error::mapping("a union needs at least one member type"))?;
        let contains = Contains::all_of(&members)?;
        Ok(SimpleType::without_facets(Structure::Union(members.into()), white_space, contains))
    }

    fn without_facets(structure: Structure, white_space: WhiteSpace, contains: Contains) -> SimpleType {
        let (facets, shortcut) = (Facets::default(), Shortcut::None);
        SimpleType::new(Definition { name: None, structure, white_space, facets, shortcut, contains })
    }

    fn new(mut definition: Definition) -> SimpleType {
        definition.shortcut = Shortcut::of(&definition);
        SimpleType(Arc::new(definition))
    }

    /// Gives the name that messages use.
    pub(crate) fn named(mut self, name: &str) -> SimpleType {
        Arc::make_mut(&mut self.0).name = Some(name.into());
        self
    }

    pub(crate) fn variety(&self) -> Variety<'_> {
        match &self.0.structure {
            Structure::Atomic(atomic) => Variety::Atomic(atomic.primitive),
            Structure::List(item) => Variety::List(item),
            Structure::Union(members) => Variety::Union(members),
        }
    }

    pub(crate) fn white_space(&self) -> WhiteSpace {
        self.0.white_space
    }

    /// Derived from ID, IDREF or ENTITY; for a list, its items are.
    pub(crate) fn reference(&self) -> Option<Reference> {
        match &self.0.structure {
            Structure::Atomic(atomic) => atomic.reference,
            Structure::List(item) => item.reference(),
            Structure::Union(_) => None,
        }
    }

    /// Derived from `xs:integer`.
    pub(crate) fn is_integer(&self) -> bool {
        self.0.is_integer()
    }

    /// An integer type's least and greatest value by its bounds, digits and enumeration, if both fit 64 bits.
    pub(crate) fn integer_range(&self) -> Option<(i64, i64)> {
        let (least, greatest) = self.is_integer().then(|| self.0.facets.integer_range())?;
        Some((least.try_into().ok()?, greatest.try_into().ok()?))
    }

    /// From `length` or `minLength`: characters, octets or items.
    pub(crate) fn min_length(&self) -> Option<u64> {
        self.0.facets.length.or(self.0.facets.min_length)
    }

    pub(crate) fn max_length(&self) -> Option<u64> {
        self.0.facets.length.or(self.0.facets.max_length)
    }

    /// The tightest bound, those of built-ins such as `xs:int` included.
    pub(crate) fn lower_bound(&self) -> Option<Bound<'_>> {
        self.0.facets.lower.as_ref().map(|limit| limit.bound())
    }

    pub(crate) fn upper_bound(&self) -> Option<Bound<'_>> {
        self.0.facets.upper.as_ref().map(|limit| limit.bound())
    }

    pub(crate) fn fraction_digits(&self) -> Option<u64> {
        self.0.facets.fraction_digits
    }

    /// The allowed values after whiteSpace, in the schema's order.
    pub(crate) fn enumeration(&self) -> Option<&[String]> {
        self.0.facets.enumeration.as_ref().map(|enumeration| enumeration.values.as_slice())
    }
}

impl Definition {
    fn is_integer(&self) -> bool {
        matches!(self.structure, Structure::Atomic(Atomic { refinement: Refinement::Integer, .. }))
    }
}

//! Document type definitions: their declarations as a plain value, and the parser that makes it.
//!
//! Faults of well-formedness are errors here. Faults of validity are only collected, in
//! `Dtd::violations`, as they do not matter when an XSD is the schema.

mod assemble;
mod declarations;
mod element;
mod parser;
mod scanner;

use std::fmt;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::element::{
    AttributeDecl, AttributeDefault, AttributeType, Content, ElementIndex, ElementType, ElementTypes, Particle, Term,
};
pub(crate) use super::entity::ExternalText;
use crate::error::{Error, Result};

/// Gives the text that an external identifier names.
pub(crate) type Loader<'l> = dyn FnMut(&ExternalId) -> Result<ExternalText> + 'l;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ExternalId {
    pub(crate) public: Option<String>,
    pub(crate) system: String,
    /// The file that `system` is relative to.
    pub(crate) base: Arc<str>,
}

/// A document's `<!DOCTYPE ...>`, unparsed.
#[derive(Clone, Debug)]
pub(crate) struct Doctype {
    pub(super) source: ExternalText,
    pub(super) standalone: bool,
}

impl Doctype {
    pub(crate) fn text(&self) -> &str {
        &self.source.text
    }

    /// A prolog with nothing but this DOCTYPE, on its original line.
    pub(crate) fn to_prolog(&self) -> String {
        let declaration = if self.standalone { "<?xml version=\"1.0\" standalone=\"yes\"?>" } else { "" };
        format!("{declaration}{}{}\n", "\n".repeat(self.source.start.line as usize - 1), self.source.text)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum EntityValue {
    Internal(Arc<str>),
    External(ExternalId),
    Unparsed,
}

#[derive(Clone, Debug)]
pub(crate) struct Entity {
    pub(crate) value: EntityValue,
    /// Declared in the external subset or a parameter entity, which a standalone document may not rely on.
    pub(crate) is_external_markup: bool,
}

impl Entity {
    pub(super) fn text_in_attribute(&self, name: &str) -> Result<Arc<str>> {
        match &self.value {
            EntityValue::Internal(text) => Ok(text.clone()),
            _ => Err(Error::document(format!("an attribute value may not refer to the external entity \"{name}\""))),
        }
    }
}

/// The line that a declaration is on.
#[derive(Clone, Debug, Default)]
pub(crate) struct Place {
    pub(crate) file: Arc<str>,
    pub(crate) line: u64,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

impl Place {
    fn locate(&self, error: Error) -> Error {
        let error = error.at(self.line, 0);
        if self.file.is_empty() { error } else { error.in_file(&*self.file) }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Dtd {
    /// The DOCTYPE's name. A DTD file on its own has none.
    pub(crate) root: Option<String>,
    pub(crate) elements: Arc<ElementTypes>,
    /// The validity constraints that the declarations themselves break, located.
    pub(crate) violations: Vec<Error>,
    entities: FxHashMap<String, Entity>,
    notations: FxHashSet<String>,
    /// Has the entities and notations that this one lacks.
    fallback: Option<Arc<Dtd>>,
    has_external_markup: bool,
    unread_subset: Option<String>,
    texts: Texts,
}

/// What a DTD was read from, kept to read it again under a document's own declarations.
#[derive(Debug, Default)]
struct Texts {
    doctype: Option<Doctype>,
    subset: Option<ExternalText>,
    modules: Vec<(ExternalId, ExternalText)>,
}

impl Dtd {
    pub(crate) fn entity(&self, name: &str) -> Option<&Entity> {
        self.entities.get(name).or_else(|| self.fallback.as_ref()?.entity(name))
    }

    fn has_notation(&self, name: &str) -> bool {
        self.notations.contains(name) || self.fallback.as_ref().is_some_and(|dtd| dtd.has_notation(name))
    }

    /// Whether there is an external subset or a reference to a parameter entity.
    pub(super) fn has_external_markup(&self) -> bool {
        self.has_external_markup
    }

    /// The system identifier of an external subset that was not read.
    pub(super) fn unread_subset(&self) -> Option<&str> {
        self.unread_subset.as_deref()
    }
}

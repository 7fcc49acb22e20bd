//! Streaming validation of one document after another against a `Schema`.
#![allow(unused)]

mod findings;

pub(crate) use findings::{Finding, Findings};

use crate::error::Result;
use crate::schema::Schema;
use crate::xml::{Name, Reader, Token};

#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    /// Collects faults as findings and goes on, instead of stopping at the first.
    pub lax: bool,
    /// The roots to accept, even when lax. Empty for any root that the schema allows.
    pub roots: Vec<Name>,
}

pub(crate) struct Validator<'s> {
    schema: &'s Schema,
}

impl<'s> Validator<'s> {
    pub(crate) fn new(schema: &'s Schema, options: Options) -> Self {
        Self { schema }
    }

    /// Takes every token of a document, up to and including `Eof`. Errors come located.
    pub(crate) fn accept(&mut self, token: Token, reader: &Reader) -> Result<()> {
        todo!()
    }

    /// Forgets the current document. Call it before each document: the last may have ended in an error.
    pub(crate) fn reset(&mut self) {}

    /// What lax validation has let through since `reset`.
    pub(crate) fn take_findings(&mut self) -> Findings {
        Findings::default()
    }
}

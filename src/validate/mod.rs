//! Streaming validation of one document after another against a `Schema`.
//!
//! Invariant: a valid event costs a few table look-ups, with no recursion and no allocation. The
//! tables fill on first use and outlive the document, so a large schema costs only what is used of it.

mod attributes;
mod automaton;
mod dtd;
mod elements;
mod faults;
mod findings;
mod identity;
mod ids;
mod keys;
mod messages;
mod model;
mod rules;
mod scopes;
mod selectors;
#[cfg(test)]
mod tests;
mod text;
mod values;

pub(crate) use findings::{Finding, Findings};

use self::automaton::Automaton;
use self::dtd::DtdValidator;
use self::elements::Frame;
use self::faults::Faults;
use self::identity::Identity;
use self::rules::Rules;
use self::text::Text;
use self::values::Values;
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
    /// Does all the work if the schema is a DTD.
    dtd: Option<Box<DtdValidator>>,
    roots: Vec<Name>,
    rules: Rules<'s>,
    automaton: Automaton<'s>,
    values: Values,
    identity: Identity<'s>,
    faults: Faults,
    /// The open elements that are being validated.
    frames: Vec<Frame<'s>>,
    /// The open elements below them that are not: skipped by a wildcard, or unknown and lax.
    skipped: usize,
    /// The innermost element's text so far, if it holds a value.
    text: Text,
}

impl<'s> Validator<'s> {
    pub(crate) fn new(schema: &'s Schema, options: Options) -> Self {
        Self {
            schema,
            dtd: schema.dtd.is_some().then(|| Box::new(DtdValidator::new(&options))),
            roots: options.roots,
            rules: Rules::new(schema),
            automaton: Automaton::new(schema),
            values: Values::default(),
            identity: Identity::new(schema),
            faults: Faults::new(options.lax),
            frames: Vec::new(),
            skipped: 0,
            text: Text::default(),
        }
    }

    /// Takes every token of a document, up to and including `Eof`. Errors come located.
    #[inline]
    pub(crate) fn accept(&mut self, token: Token, reader: &Reader) -> Result<()> {
        if let Some(dtd) = &mut self.dtd {
            return dtd.accept(token, reader);
        }
        match token {
            Token::Start => self.start(reader),
            Token::End => self.end(reader),
            Token::Text => self.characters(reader),
            Token::Eof => self.values.ids.finish(reader, &mut self.faults),
            Token::Comment | Token::Instruction | Token::Doctype => Ok(()),
        }
    }

    /// Forgets the current document. Call it before each document: the last may have ended in an error.
    pub(crate) fn reset(&mut self) {
        self.dtd.iter_mut().for_each(|dtd| dtd.reset());
        self.frames.clear();
        self.skipped = 0;
        self.automaton.reset();
        self.values.ids.reset();
        self.identity.reset();
        self.faults.take();
    }

    /// What lax validation has let through since `reset`.
    pub(crate) fn take_findings(&mut self) -> Findings {
        self.dtd.as_mut().map_or_else(|| self.faults.take(), |dtd| dtd.take_findings())
    }
}

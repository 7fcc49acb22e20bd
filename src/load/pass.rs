//! The one pass over a document: read a token, validate it, hand it on.

use std::io::Read;

use crate::error::{Error, Result};
use crate::schema::Schema;
use crate::validate::{self, Findings, Validator};
use crate::xml::{self, Name, Reader, Token};

/// What documents are judged by.
#[derive(Clone)]
pub(crate) struct Rules<'s> {
    pub schema: &'s Schema,
    pub lax: bool,
    /// False where documents need only be well-formed.
    pub checks: bool,
    /// Empty for any root that the schema allows.
    pub roots: Vec<Name>,
    /// What a refusal says about getting past the schema.
    pub lax_help: &'static str,
}

/// Reads one document after another by the same rules.
pub(super) struct Pass<'s> {
    rules: Rules<'s>,
    validator: Validator<'s>,
}

impl<'s> Pass<'s> {
    pub(super) fn new(rules: Rules<'s>) -> Self {
        let options = validate::Options { lax: rules.lax, roots: rules.roots.clone() };
        Pass { validator: Validator::new(rules.schema, options), rules }
    }

    /// Gives `accept` every valid token, up to and including `Eof`.
    pub(super) fn run(
        &mut self,
        content: impl Read,
        options: xml::Options,
        mut accept: impl FnMut(Token, &Reader) -> Result<()>,
    ) -> Result<Findings> {
        let mut reader = Reader::new(content, xml::Options { dtd: self.rules.schema.dtd.clone(), ..options });
        self.validator.reset();
        loop {
            let token = reader.next()?;
            if self.rules.checks
                && let Err(error) = self.validator.accept(token, &reader)
            {
                return Err(self.suggest_lax(error, token, &reader));
            }
            accept(token, &reader)?;
            if token == Token::Eof {
                let mut findings = self.validator.take_findings();
                findings.merge(warnings(&mut reader));
                return Ok(findings);
            }
        }
    }

    #[cold]
    fn suggest_lax(&self, error: Error, token: Token, reader: &Reader) -> Error {
        let name = reader.name();
        let is_known = self.rules.roots.contains(&name)
            || (self.rules.roots.is_empty() && self.rules.schema.global_element(name).is_some());
        if self.rules.lax || (token == Token::Start && reader.depth() == 1 && !is_known) {
            return error;
        }
        let help = match error.help() {
            Some(question) if question.ends_with('?') => format!("{question} If not, {}", self.rules.lax_help),
            Some(help) => format!("{help}; {}", self.rules.lax_help),
            None => self.rules.lax_help.to_owned(),
        };
        error.with_help(help)
    }
}

/// Checks that a document is well-formed, and nothing more.
pub(super) fn well_formed(content: impl Read, options: xml::Options) -> Result<Findings> {
    let mut reader = Reader::new(content, xml::Options { well_formed_only: true, ..options });
    while reader.next()? != Token::Eof {}
    Ok(warnings(&mut reader))
}

fn warnings(reader: &mut Reader) -> Findings {
    let mut findings = Findings::default();
    for warning in reader.take_warnings() {
        findings.add(warning.path().unwrap_or("/"), "irregular XML", || warning.clone());
    }
    findings
}

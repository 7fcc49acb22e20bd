//! The pattern facet: XSD's regular expressions.
//!
//! A pattern is parsed when its schema is read, and compiled when a value first needs it.
//! Invariant: the three ways of matching (runs, a regex, sets of positions) give the same answer.

mod blocks;
mod classes;
mod parser;
mod positions;
mod runs;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::OnceLock;

use regex_automata::meta::Regex;
use regex_automata::nfa::thompson::WhichCaptures;
use regex_syntax::hir::{Class, ClassUnicode, Hir, Look, Repetition};

use crate::error::{Error, Result};
use runs::Runs;

/// A regex spells out counted repeats. Beyond this many character ranges, it is not worth building.
const MAX_REGEX_RANGES: u64 = 100_000;

#[derive(Clone, Debug)]
enum Expression {
    Class(ClassUnicode),
    Sequence(Vec<Expression>),
    Choice(Vec<Expression>),
    Repeat { body: Box<Expression>, min: u32, max: Option<u32> },
}

/// The patterns of one restriction, of which any may match.
#[derive(Debug, Default)]
pub(super) struct Pattern {
    sources: Vec<String>,
    branches: Vec<Expression>,
    runs: OnceLock<Option<Runs>>,
    /// Classes such as `\w` have hundreds of ranges, so the regex for ASCII text is far quicker to build.
    ascii: OnceLock<Option<Regex>>,
    unicode: OnceLock<Option<Regex>>,
}

impl Pattern {
    pub(super) fn add_branch(&mut self, source: &str) -> Result<()> {
        let branch = parser::parse(source)
            .map_err(|flaw| Error::mapping(format!("the pattern {} is not valid: {flaw}", super::quoted(source))))?;
        self.sources.push(source.to_owned());
        self.branches.push(branch);
        Ok(())
    }

    /// Whether the whole text matches; `None` if finding out would take too long.
    #[inline]
    pub(super) fn matches(&self, text: &str) -> Option<bool> {
        if let Some(runs) = self.runs.get_or_init(|| Runs::of(&self.branches)) {
            return Some(runs.matches(text));
        }
        let regex = if text.is_ascii() {
            self.ascii.get_or_init(|| self.compile(&classes::of([('\0', '\x7F')])))
        } else {
            self.unicode.get_or_init(|| self.compile(&classes::of([('\0', char::MAX)])))
        };
        match regex {
            Some(regex) => Some(regex.is_match(text)),
            None => positions::matches(&self.branches, text),
        }
    }

    /// A regex for texts within an alphabet, unless it would be too large.
    fn compile(&self, alphabet: &ClassUnicode) -> Option<Regex> {
        let (branches, size) = translate_all(&self.branches, alphabet);
        if size > MAX_REGEX_RANGES {
            return None;
        }
        let anchored = Hir::concat(vec![Hir::look(Look::Start), Hir::alternation(branches), Hir::look(Look::End)]);
        let config = Regex::config().which_captures(WhichCaptures::Implicit).auto_prefilter(false).onepass(false);
        Regex::builder().configure(config).build_from_hir(&anchored).ok()
    }
}

/// The regex, and the number of ranges that it has with its repeats spelt out.
fn translate(expression: &Expression, alphabet: &ClassUnicode) -> (Hir, u64) {
    match expression {
        Expression::Class(class) => {
            let mut class = class.clone();
            class.intersect(alphabet);
            let size = class.ranges().len() as u64 + 1;
            (Hir::class(Class::Unicode(class)), size)
        }
        Expression::Sequence(parts) => {
            let (parts, size) = translate_all(parts, alphabet);
            (Hir::concat(parts), size)
        }
        Expression::Choice(parts) => {
            let (parts, size) = translate_all(parts, alphabet);
            (Hir::alternation(parts), size)
        }
        &Expression::Repeat { ref body, min, max } => {
            let (body, size) = translate(body, alphabet);
            let size = size.saturating_mul(max.unwrap_or(min).max(1).into());
            (Hir::repetition(Repetition { min, max, greedy: true, sub: Box::new(body) }), size)
        }
    }
}

fn translate_all(expressions: &[Expression], alphabet: &ClassUnicode) -> (Vec<Hir>, u64) {
    let (parts, sizes): (Vec<Hir>, Vec<u64>) = expressions.iter().map(|part| translate(part, alphabet)).unzip();
    (parts, sizes.into_iter().fold(1, u64::saturating_add))
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.sources.join(" or "))
    }
}

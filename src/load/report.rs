//! What became of each input.

use crate::error::Error;
use crate::validate::Findings;

/// The one outcome of one input.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The document's name.
    pub document: String,
    /// What became of it.
    pub outcome: Outcome,
    pub(crate) findings: Findings,
}

/// What became of an input.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Outcome {
    /// It is stored, and committed.
    #[non_exhaustive]
    Stored {
        /// Its `documentId`.
        id: i64,
        /// How many rows it has.
        rows: u64,
        /// Whether it took the place of another document of that name.
        replaced: bool,
    },
    /// It passed `validate`, or equals its stored form under `verify`.
    Passed,
    /// Nothing was done with it.
    Skipped(Skip),
    /// It is invalid, cannot be read, or differs from its stored form. It has changed nothing.
    Refused(Error),
}

/// Why nothing was done with an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Skip {
    /// The same content is stored under the same name.
    AlreadyStored,
    /// A file in a folder or an archive that is not an XML document.
    NotXml,
    /// It was fine, but its transaction was undone.
    RolledBack,
    /// The run ended before its turn.
    NotTried,
}

/// One kind of irregularity at one path of an accepted document.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Finding<'a> {
    /// An XML path without positions, or a table's column.
    pub path: &'a str,
    /// Its kind, such as "unexpected element".
    pub problem: &'a str,
    /// How often it occurs.
    pub count: u64,
    /// The first occurrence, with its place.
    pub first: &'a Error,
}

impl Report {
    pub(crate) fn new(document: &str, outcome: Outcome) -> Report {
        Report { document: document.to_owned(), outcome, findings: Findings::default() }
    }

    /// What was accepted but deserves a word: content that lax validation let through or that has
    /// no column, and values that their column holds only roughly.
    pub fn findings(&self) -> impl Iterator<Item = Finding<'_>> {
        self.findings.iter().map(|found| Finding {
            path: &found.path,
            problem: found.problem,
            count: found.count,
            first: &found.first,
        })
    }
}

impl Skip {
    pub(crate) fn reason(self) -> &'static str {
        match self {
            Skip::AlreadyStored => "already stored",
            Skip::NotXml => "not an XML document",
            Skip::RolledBack => "rolled back",
            Skip::NotTried => "not tried",
        }
    }
}

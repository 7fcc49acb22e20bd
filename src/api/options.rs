//! The options of the public API. Start from `default()`, and set the fields that matter.

use std::num::NonZero;
use std::path::PathBuf;

use crate::error::Result;
use crate::front::Overrides;
use crate::load::{Policy, Reading};
use crate::xml::Limits;

/// Options that stand for a sidecar's keys, and beat them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ApplyOptions {
    /// The mapping's name in the database; by default the schema file's.
    pub name: Option<String>,
    /// The elements that documents may start with; by default those that nothing refers to.
    pub roots: Vec<String>,
    /// OASIS XML catalogs, which say where the schema's URLs lie on disk.
    pub catalogs: Vec<PathBuf>,
    /// Files, folders or glob patterns. Only what they use gets tables and columns.
    pub samples: Vec<PathBuf>,
    /// Keep and report what the schema does not allow, instead of refusing the document.
    pub lax: bool,
    /// With `Some(false)`, the database numbers identity columns, whatever the documents have.
    pub keep_identity: Option<bool>,
    /// Limits to change, each as `NAME=VALUE`.
    pub limits: Vec<String>,
    /// Migrate even where stored values, or a DBA's columns, indexes or grants, are dropped.
    pub allow_loss: bool,
}

/// How documents are read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The one folder from which documents may read external entities.
    pub entities: Option<PathBuf>,
    /// Limits to change, each as `NAME=VALUE`, such as `depth=50000`.
    pub limits: Vec<String>,
}

/// How documents are stored.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct StoreOptions {
    /// Use this mapping, instead of choosing by each document's root element.
    pub mapping: Option<String>,
    /// Swap a document that is stored under the same name with other content.
    pub replace: bool,
    /// Go on after a refusal.
    pub keep_going: bool,
    /// Store nothing unless every document can be stored.
    pub atomic: bool,
    /// How many files to parse at once; by default one for each core, up to 8.
    pub jobs: Option<NonZero<usize>>,
    /// How documents are read.
    pub read: ReadOptions,
}

impl ApplyOptions {
    pub(super) fn overrides(&self) -> Result<Overrides> {
        let ApplyOptions { name, roots, catalogs, samples, lax, keep_identity, limits, allow_loss: _ } = self.clone();
        Ok(Overrides { name, roots, catalogs, samples, lax, keep_identity, limits: limits_from(&limits)? })
    }
}

impl ReadOptions {
    pub(super) fn reading(&self) -> Result<Reading> {
        Reading::new(limits_from(&self.limits)?, self.entities.clone())
    }
}

impl StoreOptions {
    pub(super) fn split(&self) -> Result<(Reading, Policy)> {
        let StoreOptions { mapping, replace, keep_going, atomic, jobs, read } = self.clone();
        Ok((Reading { jobs, ..read.reading()? }, Policy { mapping, replace, keep_going, atomic }))
    }
}

pub(crate) fn limits_from(settings: &[String]) -> Result<Limits> {
    let mut limits = Limits::default();
    settings.iter().try_for_each(|setting| limits.set(setting))?;
    Ok(limits)
}

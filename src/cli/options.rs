//! Options that several commands share.

use std::num::NonZero;
use std::path::PathBuf;

use clap::Args;

use crate::error::{Error, Result};
use crate::front::Overrides;
use crate::load::Reading;
use crate::xml::Limits;

/// Options that stand for a sidecar's keys.
#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Mapping options")]
pub(super) struct MappingArgs {
    /// An element that documents may start with (repeatable) [default: those that nothing refers to]
    #[arg(long, value_name = "NAME")]
    pub root: Vec<String>,

    /// An OASIS XML catalog that says where the schema's URLs lie on disk (repeatable)
    #[arg(long, value_name = "FILE")]
    pub catalog: Vec<PathBuf>,

    /// Make tables and columns only for what these documents use: a file, folder or glob (repeatable)
    #[arg(long, value_name = "PATH")]
    pub samples: Vec<PathBuf>,

    /// Keep and report what the schema does not allow, instead of refusing the document
    #[arg(long)]
    pub lax: bool,

    /// The mapping's name in the database [default: the schema file's]
    #[arg(long, value_name = "NAME")]
    pub name: Option<String>,
}

impl MappingArgs {
    pub(super) fn overrides(self, limits: Limits) -> Overrides {
        let MappingArgs { root, catalog, samples, lax, name } = self;
        Overrides { name, roots: root, catalogs: catalog, samples, lax, limits }
    }
}

#[derive(Args, Clone, Default)]
pub(super) struct LimitArgs {
    /// Raise or lower a limit: depth, attributes, value-size, entity-expansion or schema-size (repeatable)
    #[arg(long, value_name = "NAME=VALUE", help_heading = "Reading options")]
    limit: Vec<String>,
}

impl LimitArgs {
    pub(super) fn limits(&self) -> Result<Limits> {
        let mut limits = Limits::default();
        self.limit.iter().try_for_each(|setting| limits.set(setting))?;
        Ok(limits)
    }
}

/// How documents are read.
#[derive(Args)]
#[command(next_help_heading = "Reading options")]
pub(super) struct ReadingArgs {
    /// Let documents read external entities from this folder
    #[arg(long, value_name = "DIR")]
    entities: Option<PathBuf>,

    #[command(flatten)]
    limits: LimitArgs,
}

impl ReadingArgs {
    pub(super) fn reading(&self, jobs: Option<NonZero<usize>>) -> Result<Reading> {
        if let Some(folder) = self.entities.as_ref().filter(|folder| !folder.is_dir()) {
            return Err(Error::usage(format!("--entities needs a folder, and {} is none", folder.display())));
        }
        Ok(Reading { limits: self.limits.limits()?, entities: self.entities.clone(), jobs, ..Reading::default() })
    }
}

//! Options that several commands share.

use std::num::NonZero;
use std::path::PathBuf;

use clap::Args;
use clap::builder::NonEmptyStringValueParser;

use crate::api::{self, Database};
use crate::error::{Error, Result};
use crate::front::Overrides;
use crate::load::{Input, Reading};
use crate::xml::Limits;

/// Documents, each known by its path or by a name of the user's.
#[derive(Args)]
pub(super) struct InputArgs {
    /// Files, folders, .gz or .zip files, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// The document's name in the database, for a single input [default: its path as given]
    #[arg(long = "as", value_name = "NAME", value_parser = NonEmptyStringValueParser::new())]
    stored_as: Option<String>,
}

impl InputArgs {
    pub(super) fn find(&self, database: &Database) -> Result<Vec<Input<'static>>> {
        let mut inputs = database.inputs(&self.inputs);
        if inputs.iter().filter(|input| input.file() == "-").count() > 1 {
            return Err(Error::usage("standard input can be read only once"));
        }
        match (&self.stored_as, &mut inputs[..]) {
            (None, _) => {}
            (Some(name), [input]) => input.rename(name),
            (Some(_), _) => {
                return Err(Error::usage(format!("--as names one document, but there are {}", inputs.len())));
            }
        }
        Ok(inputs)
    }
}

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

    /// With false, the database numbers identity columns, whatever the documents have [default: true]
    #[arg(long, value_name = "BOOL")]
    pub keep_identity: Option<bool>,

    /// The mapping's name in the database [default: the schema file's]
    #[arg(long, value_name = "NAME")]
    pub name: Option<String>,
}

impl MappingArgs {
    pub(super) fn first_given(&self) -> Option<&'static str> {
        let given = [
            ("--root", !self.root.is_empty()),
            ("--catalog", !self.catalog.is_empty()),
            ("--samples", !self.samples.is_empty()),
            ("--lax", self.lax),
            ("--keep-identity", self.keep_identity.is_some()),
            ("--name", self.name.is_some()),
        ];
        given.into_iter().find_map(|(option, is_given)| is_given.then_some(option))
    }

    pub(super) fn overrides(self, limits: Limits) -> Overrides {
        let MappingArgs { root, catalog, samples, lax, keep_identity, name } = self;
        Overrides { name, roots: root, catalogs: catalog, samples, lax, keep_identity, limits }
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
        api::limits_from(&self.limit)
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
        Ok(Reading { jobs, ..Reading::new(self.limits.limits()?, self.entities.clone())? })
    }
}

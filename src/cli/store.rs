//! `xmap store`

use std::num::NonZero;
use std::path::PathBuf;

use clap::Args;

use super::options::{InputArgs, MappingArgs, ReadingArgs};
use super::parquet::ShardArgs;
use super::tally::{Tally, Words};
use super::{Context, Status, apply, watch};
use crate::api::Change;
use crate::error::{Error, Result};
use crate::load::{Input, Policy, Reading};

const EXAMPLES: &str = "\
Examples:
  xmap store --schema orders.xsd orders/       make the tables if need be, and store a folder
  xmap store --infer exports/                  the same, for documents that have no schema
  xmap store --keep-going 2030.zip             store all that is valid
  generate | xmap store - --as today.xml

Run the same command again to resume: what is stored already is skipped.";

/// Validate documents and store them as rows, each whole or not at all
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Store {
    #[command(flatten)]
    inputs: InputArgs,

    /// Apply this schema or sidecar first, if need be, and store by it
    #[arg(long, value_name = "SCHEMA")]
    schema: Option<PathBuf>,

    /// Infer a schema from the documents, unless a mapping has their root element already
    #[arg(long, conflicts_with_all = ["schema", "mapping", "root", "catalog", "samples"])]
    infer: bool,

    /// Store any well-formed document, in one table with a row for each node
    #[arg(long, conflicts_with_all = ["schema", "mapping", "infer", "root", "catalog", "samples", "lax"])]
    edge: bool,

    /// Use this mapping, instead of choosing by each document's root element
    #[arg(long, value_name = "NAME", conflicts_with = "schema")]
    mapping: Option<String>,

    /// Swap a document that is stored under the same name with other content
    #[arg(long)]
    replace: bool,

    /// Go on after a refused document
    #[arg(short, long)]
    keep_going: bool,

    /// Store nothing unless every document can be stored
    #[arg(long)]
    atomic: bool,

    /// How many files to parse at once [default: one for each core, up to 8]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZero<usize>>,

    #[command(flatten)]
    shard: ShardArgs,

    #[command(flatten)]
    options: MappingArgs,

    #[command(flatten)]
    reading: ReadingArgs,
}

impl Store {
    pub(super) fn run(self, context: &mut Context) -> Result<Status> {
        self.shard.choose(context)?;
        let reading = self.reading.reading(self.jobs)?;
        let inputs = self.inputs.find(&context.database)?;
        let mapping = self.apply_first(context, &inputs, &reading)?;
        let policy = Policy { mapping, replace: self.replace, keep_going: self.keep_going, atomic: self.atomic };
        let mut tally = Tally::new(Words { good: "stored", bad: "refused" });
        watch::stop_on_interrupt(&reading.control);
        let result = watch::with_progress(&mut context.out, &inputs, &reading.control, |out| {
            context.database.store_each(&inputs, &reading, &policy, &mut |report| tally.add(out, report))
        });
        let status = tally.finish_after(&mut context.out, result)?;
        if watch::was_interrupted() {
            context.out.notice("interrupted; run the same command again to resume");
            return Ok(Status::Interrupted);
        }
        if tally.left_untried() {
            context.out.notice("stopped at the first refusal; --keep-going goes on past it");
        }
        Ok(status)
    }

    /// The mapping to store by, if the options say.
    fn apply_first(&self, context: &mut Context, inputs: &[Input], reading: &Reading) -> Result<Option<String>> {
        let name = self.options.name.as_deref();
        if self.infer {
            let applied = context.database.apply_inferred(inputs, reading, name)?;
            applied.iter().for_each(|applied| apply::announce(&mut context.out, applied));
            return Ok(self.options.name.clone());
        }
        if self.edge {
            let (mapping, applied) = context.database.apply_edge(reading, name)?;
            applied.iter().for_each(|applied| apply::announce(&mut context.out, applied));
            return Ok(Some(mapping));
        }
        let Some(schema) = &self.schema else {
            return match self.options.first_given() {
                None => Ok(self.mapping.clone()),
                Some(option) => Err(Error::usage(format!("{option} is part of a mapping, so it needs --schema"))
                    .with_help(format!("run xmap store --schema SCHEMA {option} ..., or give it to xmap apply"))),
            };
        };
        let applied = context.database.apply_with(schema, &self.options.clone().overrides(reading.limits))?;
        if applied.change != Change::Unchanged {
            apply::announce(&mut context.out, &applied);
        }
        Ok(Some(applied.mapping))
    }
}

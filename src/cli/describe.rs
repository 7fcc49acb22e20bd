//! `xmap describe`

use std::io::Write;

use clap::{Args, ValueEnum};

use super::output::{cannot_write, printable};
use super::{Context, Status};
use crate::api::Snapshot;
use crate::catalog;
use crate::describe::{Dictionary, Html, Mermaid, Survey, Text};
use crate::error::{Error, Result};

const EXAMPLES: &str = "\
Examples:
  xmap describe --used                         only what holds data
  xmap describe --format html > tables.html    a diagram and a searchable dictionary
  xmap describe --json | jq 'select(.column == \"price\")'";

/// Show each XML path with its table and column, and how the tables join
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Describe {
    /// Leave out the tables, columns and joins that hold no data
    #[arg(long)]
    used: bool,

    /// How to show it
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,

    /// Describe only this mapping of the database
    #[arg(long, value_name = "NAME")]
    mapping: Option<String>,

    /// Read only the catalog, instead of scanning each table to count its rows and values
    #[arg(long, conflicts_with = "used")]
    no_counts: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    /// A dictionary for the terminal
    Text,
    /// One page with a diagram and a searchable dictionary, which needs no network
    Html,
    /// An entity-relationship diagram
    Mermaid,
}

impl Describe {
    pub(super) fn run(self, context: &mut Context) -> Result<Status> {
        if context.out.json && self.format != Format::Text {
            return Err(Error::usage("--json and --format ask for different outputs; give one of them"));
        }
        let dictionary = context.database.read(|snapshot| self.read(snapshot))?;
        let out = &mut context.out;
        if dictionary.is_empty() {
            out.notice("no table holds data yet; leave out --used to see them all");
        }
        match self.format {
            Format::Text if out.json => dictionary.records().try_for_each(|record| out.line(record))?,
            Format::Text => {
                out.write_all(printable(&Text(&dictionary).to_string()).as_bytes()).map_err(cannot_write)?
            }
            Format::Html => write!(out, "{}", Html(&dictionary)).map_err(cannot_write)?,
            Format::Mermaid => write!(out, "{}", Mermaid(&dictionary)).map_err(cannot_write)?,
        }
        Ok(Status::Done)
    }

    fn read(&self, snapshot: &mut Snapshot<'_>) -> Result<Dictionary> {
        let survey = match (self.used, self.no_counts) {
            (true, _) => Survey::UsedOnly,
            (_, true) => Survey::Nothing,
            _ => Survey::Counts,
        };
        let mut dictionary = Dictionary::default();
        for entry in snapshot.mappings(self.mapping.as_deref())? {
            let mapping = catalog::load_mapping(snapshot.db, &entry)?;
            dictionary.add(snapshot.db, &mapping, survey)?;
        }
        Ok(dictionary)
    }
}

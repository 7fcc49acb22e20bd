//! `xmap validate`

use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use clap::Args;

use super::options::ReadingArgs;
use super::output::Output;
use super::tally::{Tally, Words};
use super::{Context, Status, watch};
use crate::db::Access;
use crate::error::{Error, Result};
use crate::front::resolve::Resolver;
use crate::front::{self, Overrides};
use crate::load::{self, DatabaseDestination, Input, Mappings, Reading, Rules, Standard};
use crate::mapping::Validation;
use crate::schema::Schema;
use crate::xml::Limits;

const EXAMPLES: &str = "\
Examples:
  xmap validate orders/                        against the mappings in the database
  xmap validate --schema orders.xsd a.xml      against a schema, with no database
  xmap validate --schema a.xml a.xml           against the document's own DOCTYPE
  xmap validate --well-formed a.xml";

/// Check documents against a schema, and store nothing
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Validate {
    /// Files, folders, .gz or .zip files, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// Use this schema or sidecar instead of the database
    #[arg(long, value_name = "SCHEMA")]
    schema: Option<PathBuf>,

    /// An OASIS XML catalog that says where the schema's URLs lie on disk (repeatable)
    #[arg(long, value_name = "FILE", requires = "schema")]
    catalog: Vec<PathBuf>,

    /// Only check that the XML is well-formed
    #[arg(long, conflicts_with_all = ["schema", "lax", "mapping"])]
    well_formed: bool,

    /// Use this mapping of the database, instead of choosing by the root element
    #[arg(long, value_name = "NAME", conflicts_with = "schema")]
    mapping: Option<String>,

    /// Report all that the schema does not allow as warnings, instead of failing at the first
    #[arg(long)]
    lax: bool,

    /// How many files to read at once [default: one for each core, up to 8]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZero<usize>>,

    #[command(flatten)]
    reading: ReadingArgs,
}

impl Validate {
    pub(super) fn run(self, context: &mut Context) -> Result<Status> {
        let reading = self.reading.reading(self.jobs)?;
        let inputs = context.database.inputs(&self.inputs);
        if self.well_formed {
            return report(&mut context.out, &inputs, &Standard::WellFormed, &reading);
        }
        if let Some(path) = &self.schema {
            let (schema, lax) = self.read_schema(path, reading.limits)?;
            schema.warnings.iter().for_each(|warning| context.out.warn(warning));
            let rules =
                Rules { schema: &schema, lax, checks: true, roots: Vec::new(), lax_help: "--lax lists every fault" };
            return report(&mut context.out, &inputs, &Standard::Schema(rules), &reading);
        }
        let or_schema = |error: Error| match error.help() {
            Some(load::APPLY_FIRST) => error.with_help("give --schema SCHEMA or --well-formed, or check --db"),
            _ => error,
        };
        let database = Mutex::new(DatabaseDestination::new(context.database.connect(Access::Read).map_err(or_schema)?));
        let mappings = &Mappings::new(&database, self.mapping.as_deref()).map_err(or_schema)?;
        report(&mut context.out, &inputs, &Standard::Catalog { mappings, lax: self.lax }, &reading)
    }

    /// The schema, and whether to be lax. A schema's annotations do not bear on what is valid.
    fn read_schema(&self, path: &Path, limits: Limits) -> Result<(Schema, bool)> {
        if front::is_sidecar(path) {
            let overrides = Overrides { catalogs: self.catalog.clone(), lax: self.lax, limits, ..Overrides::default() };
            let request = front::read_mapping(path, &overrides)?;
            return Ok((request.schema, request.settings.validation == Validation::Lax));
        }
        let (schema, _) = front::load_schema(&[path.to_owned()], &Resolver::new(path, &self.catalog)?, &limits)?;
        Ok((schema, self.lax))
    }
}

fn report(out: &mut Output, inputs: &[Input], standard: &Standard, reading: &Reading) -> Result<Status> {
    let mut tally = Tally::new(match standard {
        Standard::WellFormed => Words { good: "well-formed", bad: "malformed" },
        _ => Words { good: "valid", bad: "invalid" },
    });
    watch::with_progress(out, inputs, &reading.control, |out| {
        load::validate(inputs, standard, reading, &mut |report| tally.add(out, report))
    })?;
    Ok(tally.finish(out))
}

//! Makes mappings for documents that have no schema: inferred from samples, or the edge layout.

use std::path::Path;

use tempfile::TempDir;

use super::{Applied, Database};
use crate::catalog::{self, MappingEntry};
use crate::db::{self, Access};
use crate::error::{Error, ErrorKind, Result};
use crate::front::infer::{Inferred, Survey};
use crate::front::sidecar::Sidecar;
use crate::front::{EDGE_NAME, Overrides};
use crate::load::{Input, Reading};
use crate::mapping::Layout;
use crate::xml::{Reader, Token};

impl Database {
    /// Infers and applies a mapping for those inputs whose root element no mapping has yet.
    ///
    /// With a name, it infers from all inputs, unless the database has a mapping of that name.
    pub(crate) fn apply_inferred(
        &mut self,
        inputs: &[Input],
        reading: &Reading,
        name: Option<&str>,
    ) -> Result<Option<Applied>> {
        let entries = self.entries()?;
        let is_taken = |name: &str| entries.iter().any(|entry| entry.name == name);
        if name.is_some_and(is_taken) {
            return Ok(None);
        }
        let known: Vec<_> = entries.iter().filter(|_| name.is_none()).flat_map(|entry| &entry.roots).collect();
        let is_new = |reader: &Reader| !known.iter().any(|root| root.parts() == (reader.namespace(), reader.local()));
        let mut survey = Survey::default();
        let mut first_fault = None;
        for input in inputs.iter().filter(|input| input.is_document()) {
            let added = match input.can_be_read_twice() {
                true => add_sample(&mut survey, input, reading, is_new),
                false => Err(Error::usage("--infer reads its inputs twice, which a pipe does not allow")
                    .with_help("save the document to a file, or store it with --edge")),
            };
            match added {
                Err(error) if error.kind() == ErrorKind::Mapping => return Err(error),
                // Storing refuses a faulty input in its turn, and accounts for it.
                other => first_fault = first_fault.or(other.err()),
            }
        }
        let free_name = |root: &str| {
            let mut names = [root.to_owned()].into_iter().chain((2..).map(|number| format!("{root}_{number}")));
            name.map(str::to_owned).or_else(|| names.find(|name| !is_taken(name))).unwrap_or_default()
        };
        match Inferred::from_survey(&survey, free_name) {
            Some(inferred) => self.apply_made(&inferred, reading).map(Some),
            None if known.is_empty() => Err(first_fault.unwrap_or_else(no_samples)),
            None => Ok(None),
        }
    }

    /// The name of a mapping with the edge layout, and what was applied if there was none.
    pub(crate) fn apply_edge(&mut self, reading: &Reading, name: Option<&str>) -> Result<(String, Option<Applied>)> {
        let entries = self.entries()?;
        let is_wanted = |entry: &&MappingEntry| entry.takes_any_root() && name.is_none_or(|name| entry.name == name);
        if let Some(entry) = entries.iter().find(is_wanted) {
            return Ok((entry.name.clone(), None));
        }
        let name = name.unwrap_or(EDGE_NAME);
        if entries.iter().any(|entry| entry.name == name) {
            let error = Error::usage(format!("the mapping {name} does not have the edge layout"));
            return Err(error.with_help("give the edge mapping another name with --name"));
        }
        let sidecar = Sidecar { name: Some(name.into()), layout: Some(Layout::Edge), ..Sidecar::default() };
        Ok((name.into(), Some(self.apply_made(&Inferred { files: Vec::new(), sidecar }, reading)?)))
    }

    /// Going through files makes this the very mapping that `init` and `apply` would give.
    fn apply_made(&mut self, made: &Inferred, reading: &Reading) -> Result<Applied> {
        with_sidecar(made, |path| self.apply_with(path, &Overrides { limits: reading.limits, ..Overrides::default() }))
    }

    pub(super) fn entries(&mut self) -> Result<Vec<MappingEntry>> {
        if let Some(lake) = &self.lake {
            return lake.mappings();
        }
        if self.url.is_missing_file() {
            Ok(Vec::new())
        } else {
            db::read(self.connect(Access::Write)?, catalog::mappings)
        }
    }
}

/// Infers a schema from all of the inputs, each of which must be well-formed.
pub(crate) fn infer(inputs: &[Input], reading: &Reading, name: Option<&str>) -> Result<Inferred> {
    let mut survey = Survey::default();
    for input in inputs.iter().filter(|input| input.is_document()) {
        add_sample(&mut survey, input, reading, |_| true)?;
    }
    Inferred::from_survey(&survey, |root| name.unwrap_or(root).to_owned()).ok_or_else(no_samples)
}

/// Lends `work` the path of a sidecar, which lies with its schema in a temporary folder.
pub(crate) fn with_sidecar<T>(made: &Inferred, work: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    let folder = TempDir::new().map_err(|error| Error::database(format!("cannot make a temporary folder: {error}")))?;
    work(&made.write_into(folder.path())?)
}

/// `is_wanted` sees the reader at the root's start tag.
fn add_sample(
    survey: &mut Survey,
    input: &Input,
    reading: &Reading,
    is_wanted: impl Fn(&Reader) -> bool,
) -> Result<()> {
    input.read(&reading.control.uncounted(), |content| {
        let mut reader = Reader::new(content, reading.options_for(input));
        while !matches!(reader.next()?, Token::Start | Token::Eof) {}
        if is_wanted(&reader) { survey.add(&mut reader) } else { Ok(()) }
    })
}

fn no_samples() -> Error {
    Error::usage("there is no XML document among the inputs to infer a schema from")
}

//! Proves that files equal their stored form, by comparing each with its export as that is written.

use std::io::{self, PipeReader};
use std::path::Path;
use std::sync::Arc;
use std::thread;

use rustc_hash::FxHashMap;

use super::{Database, ReadOptions, Snapshot, names};
use crate::catalog::{self, Document};
use crate::error::{Error, ErrorKind, Result};
use crate::front;
use crate::load::{Input, Outcome, Reading, Report, Skip};
use crate::xml::dtd::Dtd;
use crate::xml::{self, Difference, Limits, Reader};

impl Database {
    /// Compares files with the documents stored under their names, under Canonical XML with comments.
    ///
    /// There is one report for each input, in order. A refusal shows the first difference.
    pub fn verify(&mut self, paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Vec<Report>> {
        let mut reports = Vec::new();
        self.verify_each(&self.inputs(paths), &options.reading()?, &mut |report| reports.push(report))?;
        Ok(reports)
    }

    pub(crate) fn verify_each(
        &mut self,
        inputs: &[Input],
        reading: &Reading,
        report: &mut dyn FnMut(Report),
    ) -> Result<()> {
        self.read(|snapshot| {
            snapshot.mappings(None)?;
            let mut verifier = Verifier { snapshot, reading, dtds: FxHashMap::default() };
            for input in inputs {
                report(Report::new(&input.name, verifier.outcome(input)?));
                reading.control.count_input();
            }
            Ok(())
        })
    }
}

struct Verifier<'a, 'db> {
    snapshot: &'a mut Snapshot<'db>,
    reading: &'a Reading,
    /// By mapping.
    dtds: FxHashMap<i64, Option<Arc<Dtd>>>,
}

impl Verifier<'_, '_> {
    /// Fails only for trouble with the database.
    fn outcome(&mut self, input: &Input) -> Result<Outcome> {
        if !input.is_document() {
            return Ok(Outcome::Skipped(Skip::NotXml));
        }
        let Some(document) = names::find_by_path(self.snapshot.db, &input.name)? else {
            let error = Error::document("no document is stored under this name").in_file(&input.name);
            return Ok(Outcome::Refused(error.with_help("--as NAME compares it with a document of another name")));
        };
        let options = xml::Options { dtd: self.dtd(document.mapping)?, ..self.reading.options_for(input) };
        let (stored, into) = io::pipe().map_err(|error| Error::database(format!("cannot open a pipe: {error}")))?;
        let reading = self.reading;
        let (exported, compared) = thread::scope(|scope| {
            let comparing = scope.spawn(|| compare(input, reading, options, stored));
            let exported = self.export(&document, into);
            (exported, comparing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        match exported.and(Ok(compared)) {
            Ok(Ok(())) => Ok(Outcome::Passed),
            Err(error) if error.kind() != ErrorKind::Document => Err(error),
            Ok(Err(error)) | Err(error) => Ok(Outcome::Refused(error)),
        }
    }

    /// Ends early, and well, once the comparison has seen enough.
    fn export(&mut self, document: &Document, into: io::PipeWriter) -> Result<()> {
        let mut pipe = Pipe { into, is_closed: false };
        match self.snapshot.export(document, &mut pipe) {
            Err(_) if pipe.is_closed => Ok(()),
            exported => exported.and_then(|_| self.check_references(document)),
        }
    }

    fn check_references(&mut self, document: &Document) -> Result<()> {
        let plan = self.snapshot.plan(document.mapping)?;
        catalog::check_references(self.snapshot.db, plan.mapping(), document.id)
            .map_err(|error| error.in_file(&document.name))
    }

    fn dtd(&mut self, mapping: i64) -> Result<Option<Arc<Dtd>>> {
        if !self.dtds.contains_key(&mapping) {
            let entry = self.snapshot.entry(mapping)?;
            let schema = front::reload_schema(&catalog::load_sources(self.snapshot.db, &entry)?)?;
            self.dtds.insert(mapping, schema.dtd);
        }
        Ok(self.dtds[&mapping].clone())
    }
}

fn compare(input: &Input, reading: &Reading, options: xml::Options, stored: PipeReader) -> Result<()> {
    let mut stored = Reader::new(stored, xml::Options { limits: Limits::NONE, ..options.clone() });
    input.read(&reading.control, |content| match xml::compare(&mut Reader::new(content, options), &mut stored)? {
        None => Ok(()),
        Some(Difference { position, path, left, right }) => {
            let error = Error::document(format!("the file has {left} where the stored document has {right}"));
            Err(error.at(position.line, position.column).at_path(path))
        }
    })
}

struct Pipe {
    into: io::PipeWriter,
    is_closed: bool,
}

impl io::Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.into.write(bytes).inspect_err(|error| self.is_closed |= error.kind() == io::ErrorKind::BrokenPipe)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

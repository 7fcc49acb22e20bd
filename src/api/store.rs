//! Stores documents from paths or from a reader.

use std::io::Read;
use std::path::Path;

use super::{Database, StoreOptions};
use crate::db::Access;
use crate::error::Result;
use crate::load::{self, DatabaseDestination, Input, Outcome, Policy, Reading, Report};

impl Database {
    /// Stores files, folders, `.gz` and `.zip` files, each document whole or not at all.
    ///
    /// There is one report for each input, in order. A refused document is an [`Outcome`], not an
    /// error. After an error the documents committed before it stay, and a second call skips them.
    pub fn store(&mut self, paths: &[impl AsRef<Path>], options: &StoreOptions) -> Result<Vec<Report>> {
        self.store_all(&self.inputs(paths), options)
    }

    /// Stores one document under `name`, streaming it from a reader. Here a refusal is an error.
    pub fn store_reader(&mut self, name: &str, reader: impl Read + Send, options: &StoreOptions) -> Result<Report> {
        match self.store_all(&[Input::stream(name, reader)], options)?.remove(0) {
            Report { outcome: Outcome::Refused(error), .. } => Err(error),
            report => Ok(report),
        }
    }

    fn store_all(&mut self, inputs: &[Input], options: &StoreOptions) -> Result<Vec<Report>> {
        let (reading, policy) = options.split()?;
        let mut reports = Vec::new();
        self.store_each(inputs, &reading, &policy, &mut |report| reports.push(report))?;
        Ok(reports)
    }

    pub(crate) fn store_each(
        &mut self,
        inputs: &[Input],
        reading: &Reading,
        policy: &Policy,
        report: &mut dyn FnMut(Report),
    ) -> Result<()> {
        if let Some(lake) = &self.lake {
            return lake.store(inputs, reading, policy, report);
        }
        load::store(inputs, DatabaseDestination::new(self.connect(Access::Write)?), reading, policy, report)
    }
}

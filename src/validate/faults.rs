//! The one place where strict and lax validation differ: a fault stops the one, and is counted by the other.

use super::Findings;
use crate::error::{Error, Result};
use crate::xml::Reader;

pub(super) struct Faults {
    lax: bool,
    findings: Findings,
}

impl Faults {
    pub(super) fn new(lax: bool) -> Faults {
        Faults { lax, findings: Findings::default() }
    }

    pub(super) fn take(&mut self) -> Findings {
        std::mem::take(&mut self.findings)
    }

    /// A fault of the reader's current element. The caller recovers if this returns `Ok`.
    #[cold]
    pub(super) fn report(
        &mut self,
        reader: &Reader,
        problem: &'static str,
        describe: impl FnOnce() -> Error,
    ) -> Result<()> {
        self.report_at(reader, path_of(reader), problem, describe)
    }

    /// A fault of one of its attributes, named as written.
    #[cold]
    pub(super) fn report_attribute(
        &mut self,
        reader: &Reader,
        attribute: &str,
        problem: &'static str,
        describe: impl FnOnce() -> Error,
    ) -> Result<()> {
        self.report_at(reader, format!("{}/@{attribute}", path_of(reader)), problem, describe)
    }

    #[cold]
    pub(super) fn report_at(
        &mut self,
        reader: &Reader,
        path: String,
        problem: &'static str,
        describe: impl FnOnce() -> Error,
    ) -> Result<()> {
        let located = || reader.locate(describe().at_path(path.as_str()));
        if !self.lax {
            return Err(located());
        }
        self.findings.add(&path, problem, located);
        Ok(())
    }
}

/// The reader's path as its own errors give it, with the middle of a very deep one left out.
pub(super) fn path_of(reader: &Reader) -> String {
    reader.locate(Error::document("")).path().unwrap_or_default().to_owned()
}

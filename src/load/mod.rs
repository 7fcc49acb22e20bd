//! Takes inputs through reading, validating and storing, on threads and in transactions.
//!
//! Invariant: every input gets exactly one `Report`, in the order of the inputs, whatever the number
//! of threads. A document is reported as stored only once it is committed.

mod claims;
mod control;
mod database;
mod destination;
mod input;
mod lanes;
mod ledger;
mod mappings;
mod parse;
mod pass;
mod report;
mod settle;
mod storing;
mod validation;
mod write;

use std::num::NonZero;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use control::Control;
pub(crate) use database::DatabaseDestination;
pub(crate) use destination::{Destination, Unit};
pub(crate) use input::{Input, find_inputs};
pub(crate) use mappings::{APPLY_FIRST, Compiled, Mappings, select_mappings};
pub(crate) use pass::Rules;
pub use report::{Finding, Outcome, Report, Skip};
pub(crate) use storing::{Policy, store};
pub(crate) use validation::{Standard, validate};

use crate::error::{Error, Result};
use crate::xml::{self, Limits};

/// How one run reads its inputs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Reading {
    pub limits: Limits,
    /// The one folder from which documents may have external entities read.
    pub entities: Option<PathBuf>,
    /// Threads that parse; by default one for each core.
    pub jobs: Option<NonZero<usize>>,
    pub control: Control,
}

impl Reading {
    pub(crate) fn new(limits: Limits, entities: Option<PathBuf>) -> Result<Reading> {
        if let Some(folder) = entities.as_ref().filter(|folder| !folder.is_dir()) {
            return Err(Error::usage(format!("--entities needs a folder, and {} is none", folder.display())));
        }
        Ok(Reading { limits, entities, ..Reading::default() })
    }

    pub(crate) fn options_for(&self, input: &Input) -> xml::Options {
        xml::Options {
            limits: self.limits,
            entity_folder: self.entities.clone(),
            ..xml::Options::for_file(input.file())
        }
    }
}

/// A thread that panicked ends the run anyway, so its poison needs no second report.
fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

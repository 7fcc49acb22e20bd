//! Takes inputs through reading, validating and storing, on threads and in transactions.
//!
//! Invariant: every input gets exactly one `Report`, in the order of the inputs, whatever the number
//! of threads. A document is reported as stored only once it is committed.

mod control;
mod input;
mod lanes;
mod pass;
mod report;
mod validation;

use std::num::NonZero;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use control::Control;
pub(crate) use input::{Input, find_inputs};
pub(crate) use pass::Rules;
pub use report::{Outcome, Report, Skip};
pub(crate) use validation::{Standard, validate};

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
    fn options_for(&self, input: &Input) -> xml::Options {
        xml::Options {
            limits: self.limits,
            entity_folder: self.entities.clone(),
            ..xml::Options::for_file(&input.name)
        }
    }
}

/// A thread that panicked ends the run anyway, so its poison needs no second report.
fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

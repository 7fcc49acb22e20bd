//! How another thread watches a run, and stops it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use crate::error::{Error, Result};

/// Clones watch the same run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Control {
    stopped: Arc<AtomicBool>,
    bytes_read: Arc<AtomicU64>,
    inputs_done: Arc<AtomicU64>,
}

impl Control {
    /// Makes every read of an input fail from now on.
    pub(crate) fn stop(&self) {
        self.stopped.store(true, Ordering::Relaxed);
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.stopped.load(Ordering::Relaxed)
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.is_stopped() { Err(Error::database("interrupted")) } else { Ok(()) }
    }

    pub(crate) fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Ordering::Relaxed)
    }

    pub(crate) fn inputs_done(&self) -> u64 {
        self.inputs_done.load(Ordering::Relaxed)
    }

    pub(crate) fn count_input(&self) {
        self.inputs_done.fetch_add(1, Ordering::Relaxed);
    }

    pub(super) fn advance(&self, bytes: u64) {
        self.bytes_read.fetch_add(bytes, Ordering::Relaxed);
    }

    /// For a read that stops with this run, but may be repeated and so is not its progress.
    pub(crate) fn uncounted(&self) -> Control {
        Control { stopped: self.stopped.clone(), ..Control::default() }
    }
}

//! Works on inputs in parallel, and hands over the results in the inputs' order.
//!
//! Inputs are cut into runs, which are dealt to the lanes in turn, and the consumer visits the lanes
//! in the same turn. So the number of threads changes neither outcomes nor their order.

use std::collections::VecDeque;
use std::num::NonZero;
use std::ops::Range;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;

use super::{Input, Reading};
use crate::error::{Error, Result};

/// A run of small inputs ends at this many bytes or inputs.
const RUN_BYTES: u64 = 1 << 20;
const RUN_INPUTS: usize = 1000;

/// Messages that a lane may be ahead of the consumer.
const LANE_DEPTH: usize = 4;

/// More lanes than this only wait for the one writer.
const MAX_DEFAULT_JOBS: usize = 8;

/// As much as a main thread has: loading a schema recurses.
pub(super) const STACK_BYTES: usize = 8 << 20;

/// One thread's share of the inputs, and its way to the consumer.
pub(super) struct Lane<M> {
    runs: VecDeque<Range<usize>>,
    /// `None` ends a run.
    sender: SyncSender<Option<M>>,
}

impl<M> Lane<M> {
    /// The numbers of the next inputs to work on.
    pub(super) fn next_run(&mut self) -> Option<Range<usize>> {
        self.runs.pop_front()
    }

    /// Passes the turn to the next lane.
    pub(super) fn end_run(&self) -> Result<()> {
        self.pass(None)
    }

    /// Waits for room. Fails once the consumer has left.
    pub(super) fn send(&self, message: M) -> Result<()> {
        self.pass(Some(message))
    }

    fn pass(&self, message: Option<M>) -> Result<()> {
        self.sender.send(message).map_err(|_| Error::database("the run has ended"))
    }
}

/// What the lanes send, in the order of the inputs.
pub(super) struct Messages<M> {
    lanes: Vec<Receiver<Option<M>>>,
    runs: Range<usize>,
}

impl<M> Iterator for Messages<M> {
    type Item = Result<M>;

    fn next(&mut self) -> Option<Result<M>> {
        while !self.runs.is_empty() {
            match self.lanes[self.runs.start % self.lanes.len()].recv() {
                Ok(Some(message)) => return Some(Ok(message)),
                Ok(None) => self.runs.start += 1,
                Err(_) => return Some(Err(Error::database("a thread that reads documents has failed"))),
            }
        }
        None
    }
}

/// Runs `work` on several threads and `consume` on this one. `work` fails only where `send` did.
pub(super) fn in_order<M: Send, T>(
    inputs: &[Input],
    reading: &Reading,
    work: impl Fn(Lane<M>) -> Result<()> + Sync,
    consume: impl FnOnce(Messages<M>) -> Result<T>,
) -> Result<T> {
    let runs = runs(inputs);
    let jobs = reading.jobs.map_or_else(default_jobs, NonZero::get).min(runs.len());
    thread::scope(|scope| {
        let mut messages = Messages { lanes: Vec::new(), runs: 0..runs.len() };
        for first in 0..jobs {
            let (sender, receiver) = sync_channel(LANE_DEPTH);
            let lane = Lane { runs: runs.iter().skip(first).step_by(jobs).cloned().collect(), sender };
            let work = &work;
            let spawned = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || work(lane).ok());
            spawned.map_err(|error| {
                Error::database(format!("cannot start a thread: {error}")).with_help("lower --jobs")
            })?;
            messages.lanes.push(receiver);
        }
        let result = consume(messages);
        // A consumer that left early should not wait for a large document that nobody wants.
        reading.control.stop();
        result
    })
}

fn default_jobs() -> usize {
    thread::available_parallelism().map_or(1, NonZero::get).min(MAX_DEFAULT_JOBS)
}

/// A pipe is alone in its run, so that no finished document waits for it.
fn runs(inputs: &[Input]) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    let mut bytes = 0u64;
    for (number, input) in inputs.iter().enumerate() {
        let size = input.size.unwrap_or(u64::MAX);
        bytes = bytes.saturating_add(size);
        match runs.last_mut() {
            Some(run) if bytes <= RUN_BYTES && run.len() < RUN_INPUTS => run.end += 1,
            _ => {
                runs.push(number..number + 1);
                bytes = size;
            }
        }
    }
    runs
}

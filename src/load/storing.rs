//! One run of `store`: its policy, and what its parsing threads and its writer share.

use std::sync::Mutex;

use rustc_hash::FxHashMap;

use super::parse::Parser;
use super::write::Writer;
use super::{Destination, Input, Mappings, Reading, Report, lanes, lock};
use crate::error::{Error, Result};
use crate::store::Batch;

/// Names in one question to the destination.
const NAMES_AT_ONCE: usize = 2000;

/// Written batches that are kept for their buffers.
const MOST_SPARES: usize = 4;

#[derive(Clone, Debug, Default)]
pub(crate) struct Policy {
    /// Use this mapping, whatever a document's root.
    pub mapping: Option<String>,
    /// A name that is stored with other content gets the new content.
    pub replace: bool,
    /// A refusal does not end the run.
    pub keep_going: bool,
    /// Nothing is stored unless all is.
    pub atomic: bool,
}

pub(super) struct Run<'r> {
    pub inputs: &'r [Input<'r>],
    pub reading: &'r Reading,
    pub policy: &'r Policy,
    /// The writer's, but for the moments in which a parser fetches ids or a mapping.
    pub destination: &'r Mutex<dyn Destination + 'r>,
    pub mappings: Mappings<'r>,
    /// The hashes of the inputs' names that were stored when the run began.
    pub known: FxHashMap<String, String>,
    pub spares: Spares,
}

/// Stores the inputs. Unless it fails before it starts, it reports on every one, even if it fails.
pub(crate) fn store(
    inputs: &[Input],
    destination: impl Destination,
    reading: &Reading,
    policy: &Policy,
    report: &mut dyn FnMut(Report),
) -> Result<()> {
    let destination = &Mutex::new(destination);
    let mappings = Mappings::new(destination, policy.mapping.as_deref())?;
    let known = stored_hashes(&mut *lock(destination), inputs)?;
    let run = &Run { inputs, reading, policy, destination, mappings, known, spares: Spares::default() };
    lanes::in_order(
        inputs,
        reading,
        |lane| Parser::new(run, lane).work(),
        |messages| Writer::new(run, report).work(messages),
    )
}

fn stored_hashes(destination: &mut dyn Destination, inputs: &[Input]) -> Result<FxHashMap<String, String>> {
    let mut hashes = FxHashMap::default();
    for inputs in inputs.chunks(NAMES_AT_ONCE) {
        let names: Vec<_> = inputs.iter().map(|input| input.name.as_str()).collect();
        hashes.extend(destination.find(&names)?.into_iter().map(|document| (document.name, document.hash)));
    }
    Ok(hashes)
}

pub(super) fn name_is_taken(name: &str) -> Error {
    Error::document("a document of this name is already stored, with other content")
        .in_file(name)
        .with_help("--replace swaps it for this one; --as NAME stores this one under another name")
}

/// Batches on their way back from the writer to the parsers.
#[derive(Default)]
pub(super) struct Spares(Mutex<Vec<Batch>>);

impl Spares {
    pub(super) fn take(&self) -> Batch {
        lock(&self.0).pop().unwrap_or_default()
    }

    pub(super) fn give(&self, mut batch: Batch) {
        batch.clear();
        let mut spares = lock(&self.0);
        if spares.len() < MOST_SPARES {
            spares.push(batch);
        }
    }
}

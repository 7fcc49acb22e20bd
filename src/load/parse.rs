//! A parsing thread: turns its share of the inputs into rows, and sends them to the writer.
//!
//! Invariant: a small document is sent only whole and valid, so refusing it costs the database
//! nothing. A large one is sent in batches, and the writer undoes them if its end brings an error.

use std::mem;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::input::{Content, Fingerprint};
use super::lanes::Lane;
use super::pass::Pass;
use super::storing::{Run, name_is_taken};
use super::{Compiled, Outcome, Skip, lock};
use crate::catalog::Document;
use crate::error::{Error, Result};
use crate::store::{Batch, RowSink, Storer};
use crate::validate::Findings;
use crate::xml;

/// Bytes of rows at which a parcel is sent before its run's end: compressed inputs look small.
const FULL_PARCEL: usize = 2 << 20;

pub(super) enum Message<'r> {
    /// What became of consecutive small inputs.
    Parcel(Vec<Item<'r>>),
    /// A large document starts. Its `Rows` follow, then its `End`.
    Begin(&'r Compiled),
    Rows(Batch),
    End(Result<Parsed>),
    /// The destination failed, so the run cannot go on.
    Failed(Error),
}

pub(super) enum Item<'r> {
    /// Needs no writing.
    Settled(Outcome),
    Ready(Box<Small<'r>>),
}

impl<'r> Item<'r> {
    pub(super) fn small(&mut self) -> Option<&mut Small<'r>> {
        match self {
            Item::Ready(small) => Some(small),
            Item::Settled(_) => None,
        }
    }
}

/// A valid document with all of its rows.
pub(super) struct Small<'r> {
    pub mapping: &'r Compiled,
    pub parsed: Parsed,
    pub rows: Batch,
}

pub(super) struct Parsed {
    /// Its row in the catalog, but for the id.
    pub document: Document,
    pub findings: Findings,
}

pub(super) struct Parser<'r> {
    run: &'r Run<'r>,
    /// By mapping. They keep their buffers and unused ids from one document to the next.
    tools: FxHashMap<i64, (Pass<'r>, Storer<'r>)>,
    outbox: Outbox<'r>,
}

impl<'r> Parser<'r> {
    pub(super) fn new(run: &'r Run<'r>, lane: Lane<Message<'r>>) -> Self {
        let outbox = Outbox { run, lane, parcel: Vec::new(), parcel_bytes: 0, rows: Held::Nothing, failure: None };
        Parser { run, tools: FxHashMap::default(), outbox }
    }

    /// Fails once the writer has left, or has been told to.
    pub(super) fn work(mut self) -> Result<()> {
        while let Some(numbers) = self.outbox.lane.next_run() {
            numbers.into_iter().try_for_each(|number| self.take(number))?;
            self.outbox.send_parcel()?;
            self.outbox.lane.end_run()?;
        }
        Ok(())
    }

    fn take(&mut self, number: usize) -> Result<()> {
        let input = &self.run.inputs[number];
        let control = &self.run.reading.control;
        if let Some(outcome) = self.settle_unparsed(number) {
            control.advance(input.size.unwrap_or(0));
            return self.outbox.add(Item::Settled(outcome));
        }
        let options = self.run.reading.options_for(input);
        let parsed = input.read(control, |content| self.parse(&input.name, content, options));
        self.outbox.finish(parsed)
    }

    /// The outcome of an input that needs no parsing. Resuming a run only hashes what it has stored.
    fn settle_unparsed(&self, number: usize) -> Option<Outcome> {
        let input = &self.run.inputs[number];
        if !input.is_document() {
            return Some(Outcome::Skipped(Skip::NotXml));
        }
        let stored = self.run.known.get(&input.name).filter(|_| input.can_be_read_twice())?;
        match input.read(&self.run.reading.control.uncounted(), |content| content.hashed(|_| Ok(()))) {
            Ok(((), found)) if found.hash == *stored => Some(Outcome::Skipped(Skip::AlreadyStored)),
            Ok(_) if self.run.policy.replace => None,
            Ok(_) => Some(Outcome::Refused(name_is_taken(&input.name))),
            Err(error) => Some(Outcome::Refused(error)),
        }
    }

    fn parse(&mut self, name: &str, content: &mut Content, options: xml::Options) -> Result<(&'r Compiled, Parsed)> {
        let mapping = self.run.mappings.choose(content, &options)?;
        let new_tools = || (Pass::new(mapping.rules()), Storer::new(&mapping.plan));
        let (pass, storer) = self.tools.entry(mapping.entry.id).or_insert_with(new_tools);
        storer.reset();
        let mut sink = Sink { outbox: &mut self.outbox, mapping };
        let (mut findings, Fingerprint { hash, size }) = content
            .hashed(|content| pass.run(content, options, |token, reader| storer.accept(token, reader, &mut sink)))?;
        let stored = storer.finish();
        findings.merge(stored.findings);
        let document = Document {
            name: name.to_owned(),
            mapping: mapping.entry.id,
            hash,
            size: size as i64,
            root_key: mapping.plan.mapping().node(stored.root).key,
            root_id: stored.root_id,
            row_count: stored.rows as i64,
            form: stored.form,
            ..Document::default()
        };
        Ok((mapping, Parsed { document, findings }))
    }
}

/// Gathers small documents into parcels, and passes large ones on as they come.
struct Outbox<'r> {
    run: &'r Run<'r>,
    lane: Lane<Message<'r>>,
    parcel: Vec<Item<'r>>,
    parcel_bytes: usize,
    /// Of the current document.
    rows: Held,
    /// Trouble that is not the current document's fault.
    failure: Option<Error>,
}

enum Held {
    Nothing,
    /// The document is small if no second batch comes.
    First(Batch),
    Streaming,
}

impl<'r> Outbox<'r> {
    fn finish(&mut self, parsed: Result<(&'r Compiled, Parsed)>) -> Result<()> {
        if let Some(error) = self.failure.take() {
            self.lane.send(Message::Failed(error.clone()))?;
            return Err(error);
        }
        let small = |mapping, parsed, rows| Item::Ready(Box::new(Small { mapping, parsed, rows }));
        match (mem::replace(&mut self.rows, Held::Nothing), parsed) {
            (Held::Streaming, parsed) => self.lane.send(Message::End(parsed.map(|(_, parsed)| parsed))),
            (Held::First(rows), Ok((mapping, parsed))) => self.add(small(mapping, parsed, rows)),
            (Held::Nothing, Ok((mapping, parsed))) => self.add(small(mapping, parsed, Batch::default())),
            (_, Err(error)) => self.add(Item::Settled(Outcome::Refused(error))),
        }
    }

    fn add(&mut self, item: Item<'r>) -> Result<()> {
        if let Item::Ready(small) = &item {
            self.parcel_bytes += small.rows.size() + small.parsed.document.form.len();
        }
        self.parcel.push(item);
        if self.parcel_bytes >= FULL_PARCEL { self.send_parcel() } else { Ok(()) }
    }

    fn send_parcel(&mut self) -> Result<()> {
        self.parcel_bytes = 0;
        if self.parcel.is_empty() { Ok(()) } else { self.lane.send(Message::Parcel(mem::take(&mut self.parcel))) }
    }
}

/// Takes the rows of one document.
struct Sink<'a, 'r> {
    outbox: &'a mut Outbox<'r>,
    mapping: &'r Compiled,
}

impl RowSink for Sink<'_, '_> {
    fn ids(&mut self) -> Result<Range<i64>> {
        let ids = lock(self.outbox.run.destination).reserve_ids();
        ids.inspect_err(|error| self.outbox.failure = Some(error.clone()))
    }

    fn write(&mut self, batch: &mut Batch) -> Result<()> {
        let outbox = &mut *self.outbox;
        match mem::replace(&mut outbox.rows, Held::Streaming) {
            Held::Nothing => {
                // A copy takes just the room that it needs, and a parcel holds hundreds.
                let mut copy = Batch::default();
                copy.append(batch);
                outbox.rows = Held::First(copy);
                return Ok(());
            }
            Held::First(first) => {
                outbox.send_parcel()?;
                outbox.lane.send(Message::Begin(self.mapping))?;
                outbox.lane.send(Message::Rows(first))?;
            }
            Held::Streaming => {}
        }
        outbox.lane.send(Message::Rows(mem::replace(batch, outbox.run.spares.take())))
    }
}

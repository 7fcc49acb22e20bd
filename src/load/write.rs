//! The writer: takes the parsers' messages in order, and decides what is kept and when it is committed.
//!
//! Invariant: each document is kept whole or not at all. Small documents share a unit; where the
//! destination refuses the unit, it is halved until the document at fault stands alone.

use std::{mem, slice};

use rustc_hash::FxHashSet;

use super::claims::{Claim, claim};
use super::lanes::Messages;
use super::ledger::Ledger;
use super::parse::{Item, Message, Parsed, Small};
use super::storing::{Run, name_is_taken};
use super::{Compiled, Destination, Outcome, Report, Skip, Unit, lock};
use crate::catalog::Document;
use crate::db;
use crate::error::{Error, ErrorKind, Result};
use crate::validate::Findings;

/// How often a unit that lost a deadlock is written again.
const MOST_RETRIES: u32 = 10;

pub(super) struct Writer<'r> {
    run: &'r Run<'r>,
    ledger: Ledger<'r>,
    /// The large document that is coming in.
    large: Option<Large<'r>>,
}

enum Large<'r> {
    /// Its unit is open.
    Writing { mapping: &'r Compiled, id: i64, replaced: Option<String> },
    /// Its name belongs to the document with this hash. Only its own hash is still of interest.
    Taken(String),
}

impl<'r> Writer<'r> {
    pub(super) fn new(run: &'r Run<'r>, report: &'r mut dyn FnMut(Report)) -> Self {
        Writer { run, ledger: Ledger::new(run.inputs, &run.reading.control, report), large: None }
    }

    pub(super) fn work(mut self, messages: Messages<Message<'r>>) -> Result<()> {
        let result = self.take_all(messages);
        lock(self.run.destination).abort();
        self.ledger.close();
        result
    }

    fn take_all(&mut self, mut messages: Messages<Message<'r>>) -> Result<()> {
        let control = &self.run.reading.control;
        // A stop makes reads fail, so a message that arrives after one may blame a good document.
        while let Some(message) = messages.next().filter(|_| !control.is_stopped()) {
            self.take(message?)?;
            if self.must_stop() {
                break;
            }
        }
        lock(self.run.destination).undo()?;
        let is_spoilt = self.run.policy.atomic && (self.ledger.has_refusal() || control.is_stopped());
        if is_spoilt { Ok(()) } else { self.commit() }
    }

    fn must_stop(&self) -> bool {
        self.ledger.has_refusal() && !self.run.policy.keep_going
    }

    fn take(&mut self, message: Message<'r>) -> Result<()> {
        let result = match (message, &self.large) {
            (Message::Parcel(mut items), _) => return self.write_parcel(&mut items),
            (Message::Failed(error), _) => return Err(error),
            (Message::Begin(mapping), _) => self.begin_large(mapping),
            (Message::Rows(mut batch), Some(Large::Writing { mapping, id, .. })) => {
                batch.set_document(&mapping.plan, *id);
                let written = self.in_unit(|destination| destination.write(mapping, &mut batch));
                self.run.spares.give(batch);
                written
            }
            (Message::End(Err(error)), Some(_)) => {
                lock(self.run.destination).undo()?;
                return self.refuse(error);
            }
            (Message::End(Ok(parsed)), Some(_)) => self.end_large(parsed),
            // The rest of a document that is not being written.
            (Message::Rows(_) | Message::End(_), _) => Ok(()),
        };
        match result {
            Err(error) if error.kind() == ErrorKind::Document => self.refuse(error),
            other => other,
        }
    }

    fn refuse(&mut self, error: Error) -> Result<()> {
        self.large = None;
        self.ledger.record(Outcome::Refused(error.in_file(self.ledger.next_name())), Findings::default());
        self.commit_if_due()
    }

    fn begin_large(&mut self, mapping: &'r Compiled) -> Result<()> {
        let name = self.ledger.next_name().to_owned();
        let unread = Document { name, mapping: mapping.entry.id, ..Document::default() };
        let claimed =
            self.retrying(&[mapping], |destination, replace| claim(destination, slice::from_ref(&unread), replace))?;
        self.large = claimed.into_iter().next().map(|claim| match claim {
            Claim::Granted { id, replaced } => Large::Writing { mapping, id, replaced },
            Claim::Taken(hash) => Large::Taken(hash),
        });
        if let Some(Large::Taken(_)) = self.large {
            lock(self.run.destination).undo()?;
            self.commit_if_due()?;
        }
        Ok(())
    }

    fn end_large(&mut self, Parsed { mut document, findings }: Parsed) -> Result<()> {
        match self.large.take() {
            Some(Large::Taken(hash) | Large::Writing { replaced: Some(hash), .. }) if hash == document.hash => {
                lock(self.run.destination).undo()?;
                self.ledger.record(Outcome::Skipped(Skip::AlreadyStored), Findings::default());
            }
            Some(Large::Writing { id, replaced, .. }) => {
                document.id = id;
                self.in_unit(|destination| destination.complete(&document).and_then(|()| destination.keep()))?;
                let rows = document.row_count as u64;
                self.ledger.record(Outcome::Stored { id, rows, replaced: replaced.is_some() }, findings);
            }
            _ => return Err(name_is_taken(&document.name)),
        }
        self.commit_if_due()
    }

    fn write_parcel(&mut self, mut items: &mut [Item<'r>]) -> Result<()> {
        let refusal = items.iter().position(|item| matches!(item, Item::Settled(Outcome::Refused(_))));
        if let Some(refusal) = refusal.filter(|_| !self.run.policy.keep_going) {
            items = &mut items[..=refusal];
        }
        match self.write_together(items) {
            Ok(outcomes) => self.record_all(items, outcomes),
            Err(error) if error.kind() != ErrorKind::Document => Err(error),
            Err(error) if items.len() == 1 => self.refuse(error),
            Err(_) => {
                let (first, second) = items.split_at_mut(items.len() / 2);
                self.write_parcel(first)?;
                if self.must_stop() { Ok(()) } else { self.write_parcel(second) }
            }
        }
    }

    /// Writes the items that have rows as one unit, and returns their outcomes.
    fn write_together(&mut self, items: &mut [Item<'r>]) -> Result<Vec<Outcome>> {
        let mut smalls: Vec<&mut Small> = items.iter_mut().filter_map(Item::small).collect();
        let mut names = FxHashSet::default();
        if !smalls.iter().all(|small| names.insert(&small.parsed.document.name)) {
            // Apart, the later one meets the earlier as a stored document.
            return Err(Error::document("a name is given twice"));
        }
        let mut mappings: Vec<&Compiled> = smalls.iter().map(|small| small.mapping).collect();
        mappings.sort_by_key(|mapping| mapping.entry.id);
        mappings.dedup_by_key(|mapping| mapping.entry.id);
        if mappings.is_empty() {
            return Ok(Vec::new());
        }
        let spares = &self.run.spares;
        self.retrying(&mappings, |destination, replace| {
            let outcomes = claim_all(destination, &mut smalls, replace)?;
            for mapping in &mappings {
                let mut merged = spares.take();
                for (small, outcome) in smalls.iter().zip(&outcomes) {
                    if small.mapping.entry.id == mapping.entry.id && matches!(outcome, Outcome::Stored { .. }) {
                        merged.append(&small.rows);
                    }
                }
                destination.write(mapping, &mut merged)?;
                spares.give(merged);
            }
            destination.keep().map(|()| outcomes)
        })
    }

    fn record_all(&mut self, items: &mut [Item], written: Vec<Outcome>) -> Result<()> {
        let mut written = written.into_iter();
        for item in items {
            match item {
                Item::Settled(outcome) => self.ledger.record(outcome.clone(), Findings::default()),
                Item::Ready(small) => match written.next().expect("each small document has an outcome") {
                    stored @ Outcome::Stored { .. } => {
                        self.ledger.record(stored, mem::take(&mut small.parsed.findings))
                    }
                    other => self.ledger.record(other, Findings::default()),
                },
            }
        }
        self.commit_if_due()
    }

    /// Begins a unit and does `work` in it, again if it loses a deadlock.
    fn retrying<T>(
        &mut self,
        mappings: &[&Compiled],
        mut work: impl FnMut(&mut dyn Destination, bool) -> Result<T>,
    ) -> Result<T> {
        let policy = self.run.policy;
        let unit = Unit { mappings, bytes_ahead: self.ledger.bytes_ahead(), atomic: policy.atomic };
        let mut retries = 0..MOST_RETRIES;
        loop {
            match self.in_unit(|destination| destination.begin(&unit).and_then(|()| work(destination, policy.replace)))
            {
                // The commit lets go of what the other transaction waits for.
                Err(error) if db::is_transient(&error) && !policy.atomic && retries.next().is_some() => {
                    self.commit()?
                }
                other => return other,
            }
        }
    }

    /// Undoes the unit if `work` fails, before a parser can use the destination in that state.
    fn in_unit<T>(&self, work: impl FnOnce(&mut dyn Destination) -> Result<T>) -> Result<T> {
        let mut destination = lock(self.run.destination);
        work(&mut *destination).map_err(|error| match destination.undo() {
            Err(failure) if error.kind() == ErrorKind::Document => failure,
            _ => error,
        })
    }

    fn commit_if_due(&mut self) -> Result<()> {
        let is_due = !self.run.policy.atomic && lock(self.run.destination).is_commit_due();
        if is_due { self.commit() } else { Ok(()) }
    }

    fn commit(&mut self) -> Result<()> {
        // Each unit has been checked, so no one document can be blamed here.
        lock(self.run.destination).commit().map_err(|error| error.with_kind(ErrorKind::Database))?;
        self.ledger.committed();
        Ok(())
    }
}

/// Claims each document's name, and marks the rows of those that get it as theirs.
fn claim_all(destination: &mut dyn Destination, smalls: &mut [&mut Small], replace: bool) -> Result<Vec<Outcome>> {
    let documents: Vec<Document> = smalls.iter().map(|small| small.parsed.document.clone()).collect();
    let claims = claim(destination, &documents, replace)?;
    let outcome = |(small, claim): (&mut &mut Small, Claim)| match claim {
        Claim::Granted { id, replaced } => {
            small.rows.set_document(&small.mapping.plan, id);
            Ok(Outcome::Stored { id, rows: small.parsed.document.row_count as u64, replaced: replaced.is_some() })
        }
        Claim::Taken(hash) if hash == small.parsed.document.hash => Ok(Outcome::Skipped(Skip::AlreadyStored)),
        Claim::Taken(_) => Err(name_is_taken(&small.parsed.document.name)),
    };
    smalls.iter_mut().zip(claims).map(outcome).collect()
}

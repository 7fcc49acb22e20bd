//! A database as a destination: a unit is a savepoint, and many may share a transaction.
//!
//! Invariant: a mapping is held, and known to be current, in every transaction that writes by it.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::{Duration, Instant};

use super::settle::{self, Settler};
use super::{Compiled, Destination, Unit};
use crate::catalog::{self, Document, MappingEntry};
use crate::db::{Connection, Load, LockMode};
use crate::error::{Error, Result};
use crate::mapping::Mapping;
use crate::relational::Storage;
use crate::schema::Sources;
use crate::store::Batch;

/// How long a transaction gathers units where no other writer could deadlock with it.
const SHARED_COMMIT: Duration = Duration::from_millis(500);

/// The same for a first load, which is faster until its commit builds the keys. A crash loses this much.
const FIRST_LOAD: Duration = Duration::from_secs(60);

pub(crate) struct DatabaseDestination<'db> {
    db: &'db mut dyn Connection,
    transaction: Option<Transaction>,
    in_unit: bool,
    /// The mappings that this run has begun to fill.
    started: Vec<i64>,
    /// The mappings of replaced documents.
    replaced: Vec<(MappingEntry, Mapping)>,
    /// By mapping, for those that need one.
    settlers: BTreeMap<i64, Settler>,
    /// The documents of the open unit.
    claimed: Vec<i64>,
}

struct Transaction {
    due: Instant,
    held: Vec<i64>,
}

impl<'db> DatabaseDestination<'db> {
    pub(crate) fn new(db: &'db mut dyn Connection) -> Self {
        DatabaseDestination {
            db,
            transaction: None,
            in_unit: false,
            started: Vec::new(),
            replaced: Vec::new(),
            settlers: BTreeMap::new(),
            claimed: Vec::new(),
        }
    }

    fn begin_transaction(&mut self) -> Result<Transaction> {
        self.db.begin_write()?;
        // Where writers run side by side, names claimed by one unit after another could deadlock.
        let patience = if self.db.single_writer() { SHARED_COMMIT } else { Duration::ZERO };
        Ok(Transaction { due: Instant::now() + patience, held: Vec::new() })
    }

    fn hold(&mut self, transaction: &mut Transaction, mapping: &Compiled, unit: &Unit) -> Result<()> {
        let id = mapping.entry.id;
        if transaction.held.contains(&id) {
            return Ok(());
        }
        let mode = if unit.atomic || settle::has_keys(&mapping.plan) { LockMode::Exclusive } else { LockMode::Shared };
        if !catalog::hold_mapping(self.db, &mapping.entry, mode)? {
            return Err(changed(&mapping.entry.name));
        }
        transaction.held.push(id);
        let is_first = !self.started.contains(&id);
        if is_first {
            self.started.push(id);
        }
        if is_first && Settler::is_needed(&mapping.plan) {
            self.settlers.insert(id, Settler::new(mapping));
        }
        let bytes = if is_first && !settle::needs_indexes(&mapping.plan) { unit.bytes_ahead } else { 0 };
        if self.db.prepare_load(&Load { mapping: id, tables: &mapping.plan.mapping().tables, bytes })? {
            transaction.due = Instant::now() + FIRST_LOAD;
        }
        Ok(())
    }

    fn remove_of(&mut self, mapping: i64, documents: &[i64]) -> Result<()> {
        let known = self.replaced.iter().position(|(entry, _)| entry.id == mapping);
        if known.is_none() {
            let entry = catalog::mappings(self.db)?.into_iter().find(|entry| entry.id == mapping);
            let entry =
                entry.ok_or_else(|| Error::database("the document to replace has no mapping in the catalog"))?;
            let loaded = catalog::load_mapping(self.db, &entry)?;
            self.replaced.push((entry, loaded));
        }
        let (entry, mapping) = &self.replaced[known.unwrap_or(self.replaced.len() - 1)];
        if !catalog::hold_mapping(self.db, entry, LockMode::Shared)? {
            return Err(changed(&entry.name));
        }
        catalog::delete_documents(self.db, mapping, documents).map(drop)
    }
}

fn changed(mapping: &str) -> Error {
    Error::database(format!("the mapping {mapping} was changed by xmap apply during this run"))
        .with_help("run the command again: it goes on where it stopped")
}

impl Destination for DatabaseDestination<'_> {
    fn storage(&self) -> Storage {
        self.db.storage()
    }

    fn mappings(&mut self) -> Result<Vec<MappingEntry>> {
        catalog::mappings(self.db)
    }

    fn sources(&mut self, entry: &MappingEntry) -> Result<Sources> {
        catalog::load_sources(self.db, entry)
    }

    fn mapping(&mut self, entry: &MappingEntry) -> Result<Mapping> {
        catalog::load_mapping(self.db, entry)
    }

    fn find(&mut self, names: &[&str]) -> Result<Vec<Document>> {
        catalog::find_documents(self.db, names)
    }

    fn reserve_ids(&mut self) -> Result<Range<i64>> {
        self.db.reserve_ids()
    }

    fn begin(&mut self, unit: &Unit) -> Result<()> {
        let mut transaction = self.transaction.take().map_or_else(|| self.begin_transaction(), Ok)?;
        let held = unit.mappings.iter().try_for_each(|mapping| self.hold(&mut transaction, mapping, unit));
        self.transaction = Some(transaction);
        held?;
        self.db.begin_write()?;
        self.in_unit = true;
        self.claimed.clear();
        Ok(())
    }

    fn claim(&mut self, documents: &[Document]) -> Result<Vec<Option<i64>>> {
        let ids = catalog::claim_documents(self.db, documents)?;
        self.claimed.extend(ids.iter().flatten());
        Ok(ids)
    }

    fn remove(&mut self, documents: &[Document]) -> Result<()> {
        let mut by_mapping: BTreeMap<i64, Vec<i64>> = BTreeMap::new();
        for document in documents {
            by_mapping.entry(document.mapping).or_default().push(document.id);
        }
        by_mapping.iter().try_for_each(|(&mapping, ids)| self.remove_of(mapping, ids))
    }

    fn write(&mut self, mapping: &Compiled, batch: &mut Batch) -> Result<()> {
        if let Some(settler) = self.settlers.get_mut(&mapping.entry.id) {
            return settler.write(self.db, batch);
        }
        batch.tables().try_for_each(|(table, rows)| self.db.insert(mapping.plan.mapping().table(table), rows))
    }

    fn complete(&mut self, document: &Document) -> Result<()> {
        catalog::update_document(self.db, document)
    }

    fn keep(&mut self) -> Result<()> {
        self.settlers.values_mut().try_for_each(|settler| settler.finish(self.db, &self.claimed))?;
        self.db.check_deferred()?;
        self.in_unit = false;
        self.db.commit()
    }

    fn undo(&mut self) -> Result<()> {
        self.settlers.values_mut().for_each(Settler::forget);
        if std::mem::take(&mut self.in_unit) { self.db.rollback() } else { Ok(()) }
    }

    fn is_commit_due(&self) -> bool {
        self.transaction.as_ref().is_none_or(|transaction| Instant::now() >= transaction.due)
    }

    fn commit(&mut self) -> Result<()> {
        self.settlers.values_mut().for_each(Settler::forget);
        self.transaction.take().map_or(Ok(()), |_| self.db.commit())
    }

    fn abort(&mut self) {
        // A rollback fails only with its connection, whose end undoes the transaction too.
        self.undo().ok();
        if self.transaction.take().is_some() {
            self.db.rollback().ok();
        }
    }
}

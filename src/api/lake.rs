//! A Parquet folder in place of a database: applying, storing and reading, each on a copy of its catalog.

use std::path::PathBuf;

use super::{Applied, Change, Database, Snapshot};
use crate::catalog::MappingEntry;
use crate::db::{self, DatabaseUrl};
use crate::error::{Error, Result};
use crate::lake::{self, CatalogCopy, Folder, LakeDestination, Parts};
use crate::load::{self, Input, Policy, Reading, Report};

pub(super) struct Lake {
    folder: Folder,
    shard: u32,
}

impl Database {
    /// All that a folder cannot do fails when it asks for a connection.
    pub(crate) fn in_folder(folder: PathBuf) -> Database {
        let lake = Lake { folder: Folder::new(folder.clone()), shard: 0 };
        Database { lake: Some(lake), ..Database::at(DatabaseUrl::new(folder)) }
    }

    pub(crate) fn use_shard(&mut self, shard: u32) -> Result<()> {
        let lake = self.lake.as_mut().ok_or_else(|| {
            Error::usage("--shard needs --parquet").with_help("a database keeps the ids of parallel runs apart itself")
        })?;
        lake.shard = shard;
        Ok(())
    }
}

impl Lake {
    /// None where there is no folder yet.
    pub(super) fn mappings(&self) -> Result<Vec<MappingEntry>> {
        let copy = CatalogCopy::of(&self.folder)?;
        Database::at(copy.url()).entries()
    }

    /// Has `apply` change a copy of the catalog, which replaces the folder's if it has gained a mapping.
    pub(super) fn apply(&self, apply: impl Fn(&mut Database) -> Result<Applied>) -> Result<Applied> {
        let attempt = || {
            let copy = CatalogCopy::of(&self.folder)?;
            let applied = apply(&mut Database::at(copy.url()))?;
            if !matches!(applied.change, Change::Created | Change::Unchanged) {
                return Err(lake::needs_database(format_args!("changing the mapping {}", applied.mapping))
                    .with_help("apply it under another --name, or to a new folder"));
            }
            copy.check(&applied.mapping).map(|()| (copy, applied))
        };
        // A first attempt without the lock means that a wrong mapping creates nothing, not even a folder.
        let (_, applied) = attempt()?;
        if applied.change == Change::Unchanged {
            return Ok(applied);
        }
        let lock = self.folder.lock()?;
        let (copy, applied) = attempt()?;
        if applied.change == Change::Created {
            copy.publish(&lock, &applied.mapping)?;
        }
        Ok(applied)
    }

    pub(super) fn store(
        &self,
        inputs: &[Input],
        reading: &Reading,
        policy: &Policy,
        report: &mut dyn FnMut(Report),
    ) -> Result<()> {
        if policy.replace {
            return Err(lake::needs_database("--replace"));
        }
        let copy = CatalogCopy::of_existing(&self.folder)?;
        let mut catalog = copy.open()?;
        let destination = LakeDestination::open((&self.folder, self.shard), &mut *catalog, inputs, &reading.control)?;
        load::store(inputs, destination, reading, policy, report)
    }

    pub(super) fn read<T>(&self, work: impl FnOnce(&mut Snapshot) -> Result<T>) -> Result<T> {
        let copy = CatalogCopy::of_existing(&self.folder)?;
        let mut catalog = copy.open()?;
        let parts = Parts::read(&self.folder, &mut *catalog)?;
        db::read(&mut *catalog, |db| work(&mut Snapshot::new(db).with_parts(parts)))
    }
}

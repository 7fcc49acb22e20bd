//! The folder's mappings: an ordinary SQLite catalog, `_xmap/catalog.db`, whose tables stay empty.
//!
//! Invariant: that file is only ever copied or replaced whole. SQLite works on a private copy, since
//! its own locking cannot be trusted on a file system that several machines share.

use std::fs::{self, File};
use std::path::PathBuf;

use tempfile::TempDir;

use super::file::TableWriter;
use super::folder::{Lock, replace_file, sync_folder};
use super::layout::Layout;
use super::{AtFile, Folder, documents, support};
use crate::catalog::{self, MappingEntry};
use crate::db::{self, Access, Connection, DatabaseUrl};
use crate::error::{Error, Result};
use crate::mapping::Mapping;

const CATALOG: &str = "catalog.db";

pub(crate) struct CatalogCopy(TempDir);

impl CatalogCopy {
    /// A copy of a folder's catalog, which has no file yet if the folder has none.
    pub(crate) fn of(folder: &Folder) -> Result<CatalogCopy> {
        let copy = CatalogCopy(TempDir::with_prefix("xmap-").writing(&std::env::temp_dir())?);
        let original = folder.own(CATALOG);
        if original.exists() {
            // Not `fs::copy`, which would pass on that the original is read-only.
            fs::write(copy.path(), fs::read(&original).reading(&original)?).writing(&copy.path())?;
        }
        Ok(copy)
    }

    /// The same for a folder that must have one.
    pub(crate) fn of_existing(folder: &Folder) -> Result<CatalogCopy> {
        let copy = CatalogCopy::of(folder)?;
        if copy.url().is_missing_file() {
            return Err(Error::database(format!("{} has no mapping yet", folder.root().display()))
                .with_help("run xmap apply SCHEMA or xmap store --schema SCHEMA first, or check --parquet"));
        }
        Ok(copy)
    }

    fn path(&self) -> PathBuf {
        self.0.path().join(CATALOG)
    }

    pub(crate) fn url(&self) -> DatabaseUrl {
        DatabaseUrl::new(self.path())
    }

    pub(crate) fn open(&self) -> Result<Box<dyn Connection>> {
        db::open(&self.url(), Access::Write)
    }

    /// Refuses a mapping of this copy that a folder cannot hold.
    pub(crate) fn check(&self, mapping: &str) -> Result<()> {
        self.layouts(mapping).map(drop)
    }

    /// Makes the tables of a mapping that is new in this copy, and then makes the copy the folder's catalog.
    pub(crate) fn publish(&self, lock: &Lock, mapping: &str) -> Result<()> {
        let folder = lock.folder();
        let mut layouts = self.layouts(mapping)?;
        if !folder.own(CATALOG).exists() {
            layouts.push(documents::layout()?);
        }
        layouts.iter().try_for_each(|layout| refuse_clash(folder, &layout.table))?;
        layouts.iter().try_for_each(|layout| create_table(folder, layout))?;
        sync_folder(folder.root())?;
        // One file without a log, which can also be opened where it lies.
        let (mut db, whole) = (self.open()?, self.0.path().join("whole.db"));
        let target = db.dialect().literal(&whole.to_string_lossy());
        db.execute_script(&format!("VACUUM INTO {target}"))?;
        replace_file(&folder.own(CATALOG), File::open(&whole).reading(&whole)?)
    }

    fn layouts(&self, name: &str) -> Result<Vec<Layout>> {
        let mut db = self.open()?;
        let mut layouts = Vec::new();
        for entry in catalog::mappings(&mut *db)?.iter().filter(|entry| entry.name == name) {
            let mapping = load_mapping(&mut *db, entry)?;
            layouts = mapping.tables.iter().map(Layout::new).collect::<Result<_>>()?;
        }
        Ok(layouts)
    }
}

/// A mapping with the column types that the files have.
pub(super) fn load_mapping(db: &mut dyn Connection, entry: &MappingEntry) -> Result<Mapping> {
    let mut mapping = catalog::load_mapping(db, entry)?;
    support::check(&mapping)?;
    support::widen_integers(&mut mapping);
    Ok(mapping)
}

/// A file with no rows, so that a table can be read, with its columns, before it has any.
const SCHEMA_FILE: &str = "schema.parquet";

/// A schema file alone is what a killed `apply` leaves.
fn refuse_clash(folder: &Folder, table: &str) -> Result<()> {
    let path = folder.table(table);
    if fs::read_dir(&path).into_iter().flatten().flatten().all(|entry| entry.file_name() == SCHEMA_FILE) {
        return Ok(());
    }
    Err(Error::mapping(format!("the folder {} already has files, and is not this mapping's", path.display()))
        .with_help("set table_prefix in the sidecar, or name another folder with --parquet"))
}

fn create_table(folder: &Folder, layout: &Layout) -> Result<()> {
    let (table, staged) = (folder.table(&layout.table), folder.own("schema.staged"));
    TableWriter::create(staged.clone(), layout)?.finish(None)?;
    fs::create_dir_all(&table).and_then(|()| fs::rename(&staged, table.join(SCHEMA_FILE))).writing(&table)
}

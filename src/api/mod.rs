//! The library's public face: a `Database`, and what can be done with it.
//!
//! Invariant: all that is public here is promised, so each option and result type can grow.

mod apply;
mod documents;
mod infer;
mod lake;
mod names;
mod options;
mod query;
mod snapshot;
mod store;
mod verify;

use std::fmt;
use std::path::{Path, PathBuf};

pub use apply::{Applied, Change};
pub use documents::Document;
pub(crate) use infer::{infer, with_sidecar};
pub(crate) use options::limits_from;
pub use options::{ApplyOptions, ReadOptions, StoreOptions};
pub use query::QueryOptions;
pub(crate) use snapshot::Snapshot;

use crate::db::{self, Access, Connection, DatabaseUrl};
use crate::error::{Error, Result};
use crate::load::{self, Input};

/// A SQLite file or a PostgreSQL database, with its mappings and documents.
pub struct Database {
    url: DatabaseUrl,
    connection: Option<(Box<dyn Connection>, Access)>,
    /// A Parquet folder that stands in place of the database.
    lake: Option<lake::Lake>,
}

impl Database {
    /// Opens a SQLite file by its path, or a PostgreSQL database by its `postgres://` URL.
    ///
    /// A file that does not exist yet is created by the first [`apply`](Self::apply), and by nothing else.
    pub fn open(location: impl Into<PathBuf>) -> Result<Database> {
        let mut database = Database::at(DatabaseUrl::new(location));
        if !database.url.is_missing_file() {
            database.connect(Access::Read)?;
        }
        Ok(database)
    }

    /// Connects only when something needs it to.
    pub(crate) fn at(url: DatabaseUrl) -> Database {
        Database { url, connection: None, lake: None }
    }

    /// The connection, opened anew if it allows less than `access`.
    pub(crate) fn connect(&mut self, access: Access) -> Result<&mut dyn Connection> {
        if self.lake.is_some() {
            return Err(crate::lake::needs_database("this command"));
        }
        let open = match self.connection.take() {
            Some(open) if open.1 != Access::Read || access == Access::Read => open,
            _ if access != Access::Create && self.url.is_missing_file() => {
                return Err(
                    Error::database(format!("there is no database at {}", self.url)).with_help(load::APPLY_FIRST)
                );
            }
            _ => (db::open(&self.url, access)?, access),
        };
        Ok(&mut *self.connection.insert(open).0)
    }

    /// Runs `work` against one unchanging state of the database.
    pub(crate) fn read<T>(&mut self, work: impl FnOnce(&mut Snapshot) -> Result<T>) -> Result<T> {
        if let Some(lake) = &self.lake {
            return lake.read(work);
        }
        db::read(self.connect(Access::Read)?, |db| work(&mut Snapshot::new(db)))
    }

    /// The inputs that paths stand for, which never include this database's own files.
    pub(crate) fn inputs(&self, paths: &[impl AsRef<Path>]) -> Vec<Input<'static>> {
        load::find_inputs(paths, self.url.file())
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Database").field(&self.url).finish()
    }
}

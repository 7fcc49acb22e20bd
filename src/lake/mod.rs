//! A folder of Parquet files as a back end, for data lakes: `DIR/<table>/*.parquet`.
//!
//! Invariant: a file in a table's folder is complete, holds only committed documents, and never
//! changes. The files that one stretch of a run wrote form a *part*, and share its name. All rows of
//! a document lie in one part.

mod catalog;
mod cells;
mod decode;
mod destination;
mod documents;
mod encode;
mod file;
mod folder;
mod groups;
mod layout;
mod part;
mod shard;
mod source;
mod support;

use std::fmt::Display;
use std::path::Path;

pub(crate) use catalog::CatalogCopy;
pub(crate) use destination::LakeDestination;
pub(crate) use folder::Folder;
pub(crate) use shard::LAST_SHARD;
pub(crate) use source::Parts;
pub(crate) use support::needs_database;

use crate::error::{Error, Result};
use crate::relational::Storage;

/// The most digits in a decimal that Spark, DuckDB and their like can read.
const MOST_DIGITS: u32 = 38;

/// Precision and scale of a decimal that declares none.
const DEFAULT_DECIMAL: (u32, u32) = (MOST_DIGITS, 18);

const STORAGE: Storage =
    Storage { native_times: true, exact_decimals: true, decimal_limit: Some(DEFAULT_DECIMAL), ieee_floats: true };

/// Turns the failures of the file system and of the parquet crate into errors that name their file.
trait AtFile<T> {
    fn reading(self, path: &Path) -> Result<T>;
    fn writing(self, path: &Path) -> Result<T>;
}

impl<T, E: Display> AtFile<T> for Result<T, E> {
    fn reading(self, path: &Path) -> Result<T> {
        self.map_err(|error| Error::database(format!("cannot read {}: {error}", path.display())))
    }

    fn writing(self, path: &Path) -> Result<T> {
        self.map_err(|error| Error::database(format!("cannot write {}: {error}", path.display())))
    }
}

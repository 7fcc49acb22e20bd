//! The catalog: mappings, their schema files and the list of documents, as rows.
//!
//! Invariant: loading a mapping gives exactly the `Mapping` that was saved, but for what a DBA has
//! changed in the rows since. Only `apply` creates or alters the catalog's tables.

mod adopt;
mod apply;
mod classes;
mod contents;
mod documents;
mod edge_views;
mod mappings;
mod nodes;
mod numbering;
mod paths;
mod references;
mod relationships;
mod row_sets;
mod tables;
#[cfg(test)]
mod tests;
mod words;

use diesel::prelude::*;

pub(crate) use self::adopt::{Adoption, adopt};
pub(crate) use self::apply::{Applied, apply, refuse_clashes, run, statements};
pub(crate) use self::documents::*;
pub(crate) use self::edge_views::create_edge_views;
pub(crate) use self::mappings::{Definition, MappingEntry, hold_mapping, load_mapping, load_sources, mappings, record};
pub(crate) use self::paths::{Path, paths};
pub(crate) use self::references::check_references;
use crate::db::{self, with_diesel};
use crate::error::{Error, Result};

/// The format that the last migration writes into `xmlSysFormat`.
const FORMAT: i32 = 1;
/// Rows per statement, which keeps the widest table under both databases' limits on parameters.
const CHUNK: usize = 500;

/// Whether the database has a catalog. One of a newer format is refused.
pub(crate) fn exists(db: &mut dyn db::Connection) -> Result<bool> {
    if !db.has_table("xmlSysFormat")? {
        return Ok(false);
    }
    let formats: Vec<i32> = with_diesel!(db, |c| tables::format::table.select(tables::format::format_version).load(c))?;
    match formats.into_iter().max() {
        Some(FORMAT) => Ok(true),
        Some(newer) if newer > FORMAT => Err(Error::database(format!(
            "the catalog has the newer format {newer}, and this xmap reads format {FORMAT}"
        ))
        .with_help("upgrade xmap; the database was left as it is")),
        _ => Err(damaged("xmlSysFormat names no known format")),
    }
}

fn damaged(what: impl std::fmt::Display) -> Error {
    Error::database(format!("the catalog is damaged: {what}"))
        .with_help("undo the last change made by hand to the xmlSys tables, or restore them from a backup")
}

fn to_json(value: &impl serde::Serialize) -> String {
    serde_json::json!(value).to_string()
}

fn from_json<T: serde::de::DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).map_err(|error| damaged(format!("cannot read {json}: {error}")))
}

/// Inserts rows, a chunk at a time.
macro_rules! insert_all {
    ($db:expr, $table:ident, $rows:expr) => {
        for chunk in $rows.chunks($crate::catalog::CHUNK) {
            let insert = || diesel::insert_into($crate::catalog::tables::$table::table).values(chunk);
            $crate::db::with_diesel!($db, |c| insert().execute(c))?;
        }
    };
}
use insert_all;

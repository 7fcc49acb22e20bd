//! Opens a SQLite file, and sets the connection up.
//!
//! Invariant: only a file with nothing in it is changed by opening it. It gets write-ahead logging,
//! so that readers keep their snapshot while a load runs; any other keeps its owner's journal mode.

use std::fmt::Write;
use std::path::Path;
use std::time::Duration;

use diesel::connection::SimpleConnection;
use diesel::{Connection, SqliteConnection};
use rusqlite::ffi;

use super::handle::{self, Failure, Handle};
use super::{errors, undo};
use crate::db::Access;
use crate::error::{Error, Result};

// Waits for a lock for as long as SQLite can count (24 days). The cache is 8 MB, a log that a large
// document has stretched is cut back to 64 MB, and checkpoints are rare enough for many small commits.
const SETTINGS: &str = "
    PRAGMA busy_timeout = 2147483647;
    PRAGMA synchronous = FULL;
    PRAGMA foreign_keys = ON;
    PRAGMA cache_size = -8192;
    PRAGMA journal_size_limit = 67108864;
    PRAGMA wal_autocheckpoint = 4096;";

pub(super) fn connect(path: &Path, access: Access) -> Result<SqliteConnection> {
    handle::configure_library();
    let file = path.display().to_string();
    if path.is_dir() {
        return Err(Error::database(format!("{file} is a folder, not a database")).with_help("name a file with --db"));
    }
    if access != Access::Create && matches!(path.try_exists(), Ok(false)) {
        return Err(Error::database(format!("there is no database at {file}"))
            .with_help("name one with --db or XMAP_DB, or create it with xmap apply"));
    }
    // Even a reader opens for writing where it may, so that it can recover the log of a killed writer.
    let mut connection = establish(path, if access == Access::Create { "mode=rwc" } else { "mode=rw" })?;
    let mut outcome = set_up(&mut connection, path, access);
    if access == Access::Read && outcome.as_ref().is_err_and(|failure| is_in_read_only_folder(failure, path)) {
        connection = establish(path, "immutable=1")?;
        outcome = set_up(&mut connection, path, access);
    }
    outcome.map_err(|failure| errors::explain(&failure, &file, None))?;
    Ok(connection)
}

/// Whether only the making of a log stands in the way. With no log there, nobody is writing.
fn is_in_read_only_folder(failure: &Failure, path: &Path) -> bool {
    let has = |suffix: &str| {
        let mut name = path.as_os_str().to_owned();
        name.push(suffix);
        Path::new(&name).exists()
    };
    matches!(failure.primary_code(), ffi::SQLITE_READONLY | ffi::SQLITE_CANTOPEN) && !has("-wal") && !has("-journal")
}

fn establish(path: &Path, option: &str) -> Result<SqliteConnection> {
    // The leading ./ keeps a file named :memory: a file.
    let mut uri = String::from(if path.is_absolute() { "file:" } else { "file:./" });
    for &byte in path.as_os_str().as_encoded_bytes() {
        let _ = write!(uri, "%{byte:02x}");
    }
    let file_system = undo::file_system().map(|name| format!("&vfs={name}")).unwrap_or_default();
    SqliteConnection::establish(&format!("{uri}?{option}{file_system}")).map_err(|_| {
        Error::database(format!("cannot open the database {}", path.display()))
            .with_help("check that its folder exists, and that you may read and write there")
    })
}

fn set_up(connection: &mut SqliteConnection, path: &Path, access: Access) -> Result<(), Failure> {
    let db = Handle::of(connection);
    // Otherwise a quoted name that matches no column is silently read as a string.
    db.switch(ffi::SQLITE_DBCONFIG_DQS_DML, false);
    // Otherwise binding a LIMIT, among others, prepares the statement again.
    db.switch(ffi::SQLITE_DBCONFIG_ENABLE_QPSG, true);
    let mut run = |sql| connection.batch_execute(sql).map_err(|_| db.last_failure());
    run(SETTINGS)?;
    if access == Access::Read {
        return run("PRAGMA query_only = ON");
    }
    while path.metadata().is_ok_and(|file| file.len() == 0) {
        match run("PRAGMA page_size = 8192; PRAGMA journal_mode = WAL") {
            // Two processes that do this at once get no help from the busy timeout.
            Err(failure) if failure.primary_code() == ffi::SQLITE_BUSY => std::thread::sleep(Duration::from_millis(5)),
            outcome => return outcome,
        }
    }
    Ok(())
}

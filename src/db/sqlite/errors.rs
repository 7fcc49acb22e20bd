//! SQLite's result codes as errors that say who is at fault and what to check.

use std::ffi::c_int;

use rusqlite::ffi;

use super::handle::Failure;
use crate::db::RENAMED_HELP;
use crate::error::Error;

/// Words a failure on the database `file`, while writing to `table` if one is given.
pub(super) fn explain(failure: &Failure, file: &str, table: Option<&str>) -> Error {
    let message = &failure.message;
    let help = match failure.primary_code() {
        ffi::SQLITE_CONSTRAINT | ffi::SQLITE_MISMATCH | ffi::SQLITE_TOOBIG => return refusal(message, table),
        ffi::SQLITE_FULL => "free some disk space and run the command again; the unfinished part was undone",
        ffi::SQLITE_IOERR => "check the disk, its free space and any limit on file sizes, then run the command again",
        ffi::SQLITE_NOTADB => "--db must name a SQLite database, or a file that does not exist yet",
        ffi::SQLITE_CORRUPT => "run PRAGMA integrity_check in sqlite3, and restore from a backup",
        ffi::SQLITE_READONLY | ffi::SQLITE_CANTOPEN | ffi::SQLITE_PERM => {
            "check the permissions of the file and of its folder, where SQLite keeps -wal and -shm files"
        }
        ffi::SQLITE_BUSY | ffi::SQLITE_LOCKED => "another program is using the database; run the command again",
        _ if ["no such table", "no such column", "has no column"].iter().any(|words| message.contains(words)) => {
            RENAMED_HELP
        }
        _ => return Error::database(format!("SQLite reports: {message}")).in_file(file),
    };
    Error::database(format!("SQLite reports: {message}")).in_file(file).with_help(help)
}

fn refusal(message: &str, table: Option<&str>) -> Error {
    // The message holds a CHECK's whole text, and an enumeration can be long.
    let shown = &message[..message.floor_char_boundary(300)];
    let more = if shown.len() < message.len() { " ..." } else { "" };
    match table {
        Some(table) => Error::document(format!("table {table} refuses a row: {shown}{more}")),
        None => Error::document(format!("the database refuses a change: {shown}{more}")),
    }
}

/// The result code behind a message of SQLite's. Diesel passes on the message alone.
pub(super) fn code_of(message: &str) -> c_int {
    [
        ("disk is full", ffi::SQLITE_FULL),
        ("disk I/O error", ffi::SQLITE_IOERR),
        ("not a database", ffi::SQLITE_NOTADB),
        ("malformed", ffi::SQLITE_CORRUPT),
        ("readonly database", ffi::SQLITE_READONLY),
        ("unable to open", ffi::SQLITE_CANTOPEN),
        ("is locked", ffi::SQLITE_BUSY),
    ]
    .into_iter()
    .find_map(|(words, code)| message.contains(words).then_some(code))
    .unwrap_or(ffi::SQLITE_ERROR)
}

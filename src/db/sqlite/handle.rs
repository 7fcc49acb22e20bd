//! SQLite's C interface, for tables that are known only at run time.
//!
//! Invariant: a `Handle` and its `Statement`s live in the struct that owns diesel's connection,
//! and are dropped before it. So the pointers are valid, and only one thread uses them at a time.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_int};
use std::ptr;
use std::sync::Once;

use diesel::SqliteConnection;
use rusqlite::ffi;

use crate::codec;
use crate::relational::{Rows, Value};

/// An error as SQLite reports it.
#[derive(Debug)]
pub(super) struct Failure {
    /// The extended result code.
    pub code: c_int,
    pub message: String,
}

impl Failure {
    /// The result code without its detail.
    pub(super) fn primary_code(&self) -> c_int {
        self.code & 0xff
    }

    fn misuse(message: &str) -> Failure {
        Failure { code: ffi::SQLITE_MISUSE, message: message.into() }
    }

    /// # Safety
    /// `db` is an open connection.
    unsafe fn last(db: *mut ffi::sqlite3) -> Failure {
        // SAFETY: the message is never null, and is copied before the next call.
        let (code, message) = unsafe { (ffi::sqlite3_extended_errcode(db), CStr::from_ptr(ffi::sqlite3_errmsg(db))) };
        Failure { code, message: message.to_string_lossy().into_owned() }
    }
}

/// Saves a mutex per bound value and per allocation. Rust never shares a connection between threads.
pub(super) fn configure_library() {
    static ONCE: Once = Once::new();
    // SAFETY: the arguments are those that each option takes. If SQLite is already in use, the
    // calls fail and change nothing.
    ONCE.call_once(|| unsafe {
        ffi::sqlite3_config(ffi::SQLITE_CONFIG_MULTITHREAD);
        ffi::sqlite3_config(ffi::SQLITE_CONFIG_MEMSTATUS, 0 as c_int);
    });
}

pub(super) fn is_keyword(word: &str) -> bool {
    // SAFETY: the pointer and the length describe `word`.
    unsafe { ffi::sqlite3_keyword_check(word.as_ptr().cast(), word.len() as c_int) != 0 }
}

pub(super) struct Handle(*mut ffi::sqlite3);

// SAFETY: it moves only together with its connection, which is `Send`.
unsafe impl Send for Handle {}

impl Handle {
    pub(super) fn of(connection: &mut SqliteConnection) -> Handle {
        // SAFETY: diesel keeps one pointer until it is dropped; see the module's invariant. Transactions
        // begin and end through diesel, and its statements are never touched.
        Handle(unsafe { connection.with_raw_connection(|db| db) })
    }

    pub(super) fn last_failure(&self) -> Failure {
        // SAFETY: the module's invariant.
        unsafe { Failure::last(self.0) }
    }

    /// Sets one of the `SQLITE_DBCONFIG_` switches. Unlike a pragma, this works inside a transaction.
    pub(super) fn switch(&self, option: c_int, on: bool) {
        // SAFETY: each switch takes an integer and a pointer for the outcome, which may be null.
        unsafe { ffi::sqlite3_db_config(self.0, option, c_int::from(on), ptr::null_mut::<c_int>()) };
    }

    pub(super) fn in_transaction(&self) -> bool {
        // SAFETY: the module's invariant.
        unsafe { ffi::sqlite3_get_autocommit(self.0) == 0 }
    }

    pub(super) fn has_broken_foreign_keys(&self) -> bool {
        let (mut broken, mut unused) = (0, 0);
        // SAFETY: both outputs are valid integers.
        unsafe { ffi::sqlite3_db_status(self.0, ffi::SQLITE_DBSTATUS_DEFERRED_FKS, &mut broken, &mut unused, 0) };
        broken != 0
    }

    pub(super) fn changes(&self) -> u64 {
        // SAFETY: the module's invariant.
        unsafe { ffi::sqlite3_changes64(self.0) as u64 }
    }

    pub(super) fn prepare(&self, sql: &str) -> Result<Statement, Failure> {
        let length = c_int::try_from(sql.len()).map_err(|_| Failure::misuse("the statement is too long"))?;
        let mut statement = ptr::null_mut();
        // SAFETY: the pointer and the length describe `sql`, which SQLite copies.
        let code =
            unsafe { ffi::sqlite3_prepare_v2(self.0, sql.as_ptr().cast(), length, &mut statement, ptr::null_mut()) };
        match code {
            ffi::SQLITE_OK if statement.is_null() => Err(Failure::misuse("the statement is empty")),
            ffi::SQLITE_OK => Ok(Statement { raw: statement, done: true }),
            _ => Err(self.last_failure()),
        }
    }
}

pub(super) struct Statement {
    raw: *mut ffi::sqlite3_stmt,
    /// No run is under way, so the values last bound may be gone and must not be stepped over.
    done: bool,
}

// SAFETY: it moves only together with its connection, which is `Send`.
unsafe impl Send for Statement {}

impl Statement {
    /// Runs to the end without copying the values. Rows go to `rows`, where it is given.
    pub(super) fn run<'a>(
        &mut self,
        values: impl Iterator<Item = Value<'a>>,
        rows: Option<&mut Rows>,
    ) -> Result<(), Failure> {
        self.bind(values, ffi::SQLITE_STATIC())?;
        match rows {
            Some(rows) => self.fetch(usize::MAX, rows),
            None => {
                while self.step()? {}
                Ok(())
            }
        }
    }

    /// Starts a run that `fetch` continues, with copies of the values.
    pub(super) fn start(&mut self, values: &[Value<'_>]) -> Result<(), Failure> {
        self.bind(values.iter().copied(), ffi::SQLITE_TRANSIENT())
    }

    pub(super) fn fetch(&mut self, limit: usize, rows: &mut Rows) -> Result<(), Failure> {
        rows.reset(self.width());
        while rows.len() < limit && self.step()? {
            if rows.is_empty() {
                // The first step prepares again if a table has changed.
                rows.reset(self.width());
            }
            let row = rows.push_row();
            for column in 0..rows.width() {
                rows.set(row, column, self.cell(column as c_int));
            }
        }
        Ok(())
    }

    fn width(&self) -> usize {
        // SAFETY: the module's invariant.
        unsafe { ffi::sqlite3_column_count(self.raw) as usize }
    }

    /// Binds every parameter, so that no pointer from an earlier run is left.
    fn bind<'a>(
        &mut self,
        mut values: impl Iterator<Item = Value<'a>>,
        keep: ffi::sqlite3_destructor_type,
    ) -> Result<(), Failure> {
        // SAFETY: the module's invariant.
        for position in 1..=unsafe { ffi::sqlite3_bind_parameter_count(self.raw) } {
            let value = values.next().ok_or_else(|| Failure::misuse("a parameter has no value"))?;
            if self.bind_one(position, value, keep) != ffi::SQLITE_OK {
                return Err(self.failure());
            }
        }
        self.done = false;
        Ok(())
    }

    #[inline]
    fn bind_one(&mut self, at: c_int, value: Value<'_>, keep: ffi::sqlite3_destructor_type) -> c_int {
        let raw = self.raw;
        // SAFETY: pointers and lengths describe live slices. SQLite copies them, or `run` outlives their use.
        unsafe {
            let bind_text = |text: &str, keep| {
                ffi::sqlite3_bind_text64(raw, at, text.as_ptr().cast(), text.len() as u64, keep, ffi::SQLITE_UTF8 as u8)
            };
            match value {
                Value::Null => ffi::sqlite3_bind_null(raw, at),
                Value::Bool(flag) => ffi::sqlite3_bind_int64(raw, at, i64::from(flag)),
                Value::Int(number) => ffi::sqlite3_bind_int64(raw, at, number),
                Value::Float(number) => ffi::sqlite3_bind_double(raw, at, number),
                Value::Text(text) | Value::Array(text) => bind_text(text, keep),
                Value::Bytes(bytes) => {
                    ffi::sqlite3_bind_blob64(raw, at, bytes.as_ptr().cast(), bytes.len() as u64, keep)
                }
                Value::Decimal(digits) => match (digits.parse(), digits.parse()) {
                    (Ok(whole), _) => ffi::sqlite3_bind_int64(raw, at, whole),
                    (_, Ok(number)) => ffi::sqlite3_bind_double(raw, at, number),
                    _ => bind_text(digits, keep),
                },
                Value::Date(_) | Value::Time(_) | Value::Timestamp(_) => {
                    let mut text = String::new();
                    codec::push_plain(value, &mut text);
                    bind_text(&text, ffi::SQLITE_TRANSIENT())
                }
            }
        }
    }

    /// Whether there is a row. The end and an error both reset the statement, which frees its locks.
    fn step(&mut self) -> Result<bool, Failure> {
        if self.done {
            return Ok(false);
        }
        // SAFETY: a run is under way, so the bound values are alive.
        let outcome = match unsafe { ffi::sqlite3_step(self.raw) } {
            ffi::SQLITE_ROW => return Ok(true),
            ffi::SQLITE_DONE => Ok(false),
            _ => Err(self.failure()),
        };
        self.done = true;
        // SAFETY: the module's invariant.
        unsafe { ffi::sqlite3_reset(self.raw) };
        outcome
    }

    /// A cell of the current row. Text that is not UTF-8 comes back as bytes.
    #[inline]
    fn cell(&self, column: c_int) -> Value<'_> {
        // SAFETY: the statement is on a row, and the bytes stay until the next step, which needs `&mut self`.
        // The value is "unprotected" only against other threads.
        unsafe {
            let value = ffi::sqlite3_column_value(self.raw, column);
            let bytes = |start: *const u8| match ffi::sqlite3_value_bytes(value) as usize {
                length if length == 0 || start.is_null() => &[],
                length => std::slice::from_raw_parts(start, length),
            };
            match ffi::sqlite3_value_type(value) {
                ffi::SQLITE_INTEGER => Value::Int(ffi::sqlite3_value_int64(value)),
                ffi::SQLITE_FLOAT => Value::Float(ffi::sqlite3_value_double(value)),
                ffi::SQLITE_TEXT => {
                    let bytes = bytes(ffi::sqlite3_value_text(value));
                    std::str::from_utf8(bytes).map_or(Value::Bytes(bytes), Value::Text)
                }
                ffi::SQLITE_BLOB => Value::Bytes(bytes(ffi::sqlite3_value_blob(value).cast())),
                _ => Value::Null,
            }
        }
    }

    fn failure(&self) -> Failure {
        // SAFETY: the module's invariant.
        unsafe { Failure::last(ffi::sqlite3_db_handle(self.raw)) }
    }
}

impl Drop for Statement {
    fn drop(&mut self) {
        // SAFETY: the statement is ours, and is finalized once.
        unsafe { ffi::sqlite3_finalize(self.raw) };
    }
}

//! The one boundary to the databases: `Connection` runs statements, `Dialect` spells them.
//!
//! Invariant: nothing outside this module tells SQLite from PostgreSQL. A value or a constraint
//! that the database refuses is an `ErrorKind::Document`; all other trouble is `ErrorKind::Database`.

mod checks;
pub(crate) mod ddl;
mod delete;
mod dialect;
mod expressions;
mod inspect;
mod postgres;
mod sqlite;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod url;

use std::ops::Range;

pub(crate) use dialect::Dialect;
pub(crate) use expressions::{Expressions, Recursion};
pub(crate) use inspect::{ColumnInfo, ForeignKeyInfo, Relation, TableInfo};
pub(crate) use url::DatabaseUrl;

use crate::error::{Error, Result};
use crate::relational::{Rows, Storage, Table, Value};

/// How many row ids `Connection::reserve_ids` hands out at a time.
pub(crate) const ID_BLOCK: i64 = 100_000;

/// What a connection is opened for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    /// Every write fails.
    Read,
    /// The database must exist.
    Write,
    /// Makes a SQLite file if there is none.
    Create,
}

pub(crate) fn open(url: &DatabaseUrl, access: Access) -> Result<Box<dyn Connection>> {
    Ok(match url.target()? {
        url::Target::File(path) => Box::new(sqlite::Sqlite::open(path, access)?),
        url::Target::Postgres(text) => Box::new(postgres::Postgres::open(url, text, access)?),
    })
}

/// The dialect of a file that does not exist yet.
pub(crate) fn file_dialect() -> &'static dyn Dialect {
    &sqlite::SqliteDialect
}

/// A result that is read in pieces. Several can be open at once; all end with their transaction.
#[derive(Debug)]
pub(crate) struct Cursor(u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LockMode {
    Shared,
    Exclusive,
}

/// An open database.
///
/// Cells come back as the database holds them: SQLite gives only `Int`, `Float`, `Text` and `Bytes`.
/// After a failed statement, roll back the transaction or its savepoint before going on.
pub(crate) trait Connection: Send {
    fn dialect(&self) -> &'static dyn Dialect;

    fn storage(&self) -> Storage {
        self.dialect().storage()
    }

    /// The same connection and transaction, for the catalog. See `with_diesel!`.
    fn diesel(&mut self) -> Diesel<'_>;

    /// Words an error of diesel's, and says what to check.
    fn explain(&self, error: diesel::result::Error) -> Error;

    /// Runs the migrations under `catalog/` that this database has not had.
    fn migrate_catalog(&mut self) -> Result<()>;

    /// Runs one statement and returns the number of rows that it changed.
    fn execute(&mut self, sql: &str, parameters: &[Value<'_>]) -> Result<u64>;

    /// Runs statements that may change tables' definitions.
    fn execute_script(&mut self, sql: &str) -> Result<()>;

    /// Replaces the content of `rows` with a query's result, which may have no width if it is empty.
    /// Prepared statements are kept.
    fn select_into(&mut self, sql: &str, parameters: &[Value<'_>], rows: &mut Rows) -> Result<()>;

    fn select(&mut self, sql: &str, parameters: &[Value<'_>]) -> Result<Rows> {
        let mut rows = Rows::default();
        self.select_into(sql, parameters, &mut rows)?;
        Ok(rows)
    }

    /// Starts a query whose result may not fit in memory. Needs an open transaction.
    fn open_cursor(&mut self, sql: &str, parameters: &[Value<'_>]) -> Result<Cursor>;

    /// Replaces the content of `rows` with the next rows. Fewer than `limit` means the end.
    fn fetch(&mut self, cursor: &Cursor, limit: usize, rows: &mut Rows) -> Result<()>;

    fn close_cursor(&mut self, cursor: Cursor) -> Result<()>;

    /// Adds rows, in the table's column order, by the bulk path. Needs an open transaction.
    fn insert(&mut self, table: &Table, rows: &Rows) -> Result<()>;

    /// Announces that the open transaction will load about `bytes` of XML into a mapping's tables.
    ///
    /// The back end may put off building keys and indexes until `commit`, where the load is large,
    /// the tables are empty and nobody else is using them. Unique data columns are always checked.
    /// The answer is whether it did, which makes it worth keeping the transaction open.
    /// Call it outside any savepoint, after `lock_mapping` and before the first `insert`.
    fn prepare_load(&mut self, load: &Load<'_>) -> Result<bool>;

    /// Deletes the rows that documents own in a mapping's tables. Needs an open transaction.
    fn delete_rows(&mut self, tables: &[Table], documents: &[i64]) -> Result<()>;

    /// Starts a transaction that sees one snapshot and changes nothing. Inside another, a savepoint.
    fn begin_read(&mut self) -> Result<()>;

    /// Starts a transaction, waiting for other writers if it must. Inside another, a savepoint.
    fn begin_write(&mut self) -> Result<()>;

    /// Commits the innermost transaction or savepoint. It has ended even if this fails.
    fn commit(&mut self) -> Result<()>;

    /// Undoes and ends the innermost transaction or savepoint.
    fn rollback(&mut self) -> Result<()>;

    /// Fails now, rather than at `commit`, if a deferred constraint is broken.
    fn check_deferred(&mut self) -> Result<()>;

    /// Until the transaction ends, keeps triggers from firing and foreign keys from acting, where the
    /// database has a switch for that. Elsewhere, `ddl::alter` gives statements that do it.
    fn suspend_reactions(&mut self) {}

    /// Whether a write transaction keeps every other writer waiting.
    fn single_writer(&self) -> bool;

    /// Locks a mapping until the transaction ends: shared to load by it, exclusive to change it.
    fn lock_mapping(&mut self, mapping: i64, mode: LockMode) -> Result<()>;

    /// Keeps other `apply` runs waiting, across transactions, until `unlock_catalog`.
    fn lock_catalog(&mut self) -> Result<()>;

    fn unlock_catalog(&mut self) -> Result<()>;

    /// How many tables one transaction can create or drop, where the database has a limit.
    fn table_budget(&mut self) -> Result<Option<usize>>;

    /// `ID_BLOCK` row ids, higher than all earlier ones. They stay reserved after any rollback.
    fn reserve_ids(&mut self) -> Result<Range<i64>>;

    /// Rising ids for documents that the open transaction is about to add.
    fn next_document_ids(&mut self, count: usize) -> Result<Vec<i64>>;

    /// Whether tables can be put in this database schema without creating it first.
    fn has_schema(&mut self, db_schema: &str) -> Result<bool>;

    /// Every name that a new table in this database schema could clash with.
    fn relations(&mut self, db_schema: Option<&str>) -> Result<Vec<Relation>>;

    /// Whether an unqualified name finds a table. Much cheaper than `inspect`.
    fn has_table(&mut self, name: &str) -> Result<bool>;

    /// The definition of a table or view. The name matches in any case.
    fn inspect(&mut self, db_schema: Option<&str>, name: &str) -> Result<Option<TableInfo>>;
}

/// What `Connection::prepare_load` is told.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Load<'a> {
    pub mapping: i64,
    pub tables: &'a [Table],
    /// 0 if unknown.
    pub bytes: u64,
}

/// Runs `work` in a write transaction, or a savepoint of the open one: all of it or none.
pub(crate) fn write<T>(db: &mut dyn Connection, work: impl FnOnce(&mut dyn Connection) -> Result<T>) -> Result<T> {
    db.begin_write()?;
    let outcome = work(db);
    end(db, outcome)
}

/// Runs `work` against one snapshot, or within the open transaction.
pub(crate) fn read<T>(db: &mut dyn Connection, work: impl FnOnce(&mut dyn Connection) -> Result<T>) -> Result<T> {
    db.begin_read()?;
    let outcome = work(db);
    end(db, outcome)
}

fn end<T>(db: &mut dyn Connection, outcome: Result<T>) -> Result<T> {
    match outcome {
        Ok(value) => db.commit().map(|()| value),
        Err(error) => {
            // The first error is the cause; a rollback that fails too has lost its connection.
            let _ = db.rollback();
            Err(error)
        }
    }
}

const DEADLOCK: &str = "deadlock with another transaction";

/// Whether the transaction lost to another one, and may succeed if it is run again.
pub(crate) fn is_transient(error: &Error) -> bool {
    error.rule() == Some(DEADLOCK)
}

/// A connection as diesel knows it.
pub(crate) enum Diesel<'a> {
    Sqlite(&'a mut diesel::SqliteConnection),
    Postgres(&'a mut diesel::PgConnection),
}

/// Compiles one diesel expression for each database, and runs it on the connection given.
macro_rules! with_diesel {
    ($db:expr, |$connection:ident| $query:expr) => {
        match $db.diesel() {
            $crate::db::Diesel::Sqlite($connection) => $query,
            $crate::db::Diesel::Postgres($connection) => $query,
        }
        .map_err(|error| $db.explain(error))
    };
}
pub(crate) use with_diesel;

fn no_transaction() -> Error {
    Error::database("no transaction is open")
}

fn closed_cursor() -> Error {
    Error::database("a result was read after its transaction had ended")
}

/// Words the failure of a migration, which diesel hands over in a box.
fn migration_error(db: &dyn Connection, error: Box<dyn std::error::Error + Send + Sync>) -> Error {
    match error.downcast::<diesel::result::Error>() {
        Ok(error) => db.explain(*error),
        Err(error) => Error::database(format!("cannot create the catalog: {error}"))
            .with_help("check that you may create tables in this database, and that none is named xmlSys…"),
    }
}

/// The text in a cell of a system table; empty for NULL.
fn text_at(rows: &Rows, row: usize, column: usize) -> String {
    rows.get(row, column).as_text().unwrap_or_default().to_owned()
}

fn flag_at(rows: &Rows, row: usize, column: usize) -> bool {
    matches!(rows.get(row, column), Value::Bool(true) | Value::Int(1..))
}

/// The names in a cell that holds a JSON array.
fn names_at(rows: &Rows, row: usize, column: usize) -> Vec<String> {
    serde_json::from_str(&text_at(rows, row, column)).unwrap_or_default()
}

/// The number in a result's first cell.
fn only_int(rows: &Rows) -> Result<i64> {
    let cell = (!rows.is_empty()).then(|| rows.get(0, 0).as_int()).flatten();
    cell.ok_or_else(|| Error::database("the database returned no number where one was expected"))
}

const RENAMED_HELP: &str =
    "if a table or column was renamed, give its new name in xmlSysClasses.className or xmlSysColumns.columnName";

//! The SQLite back end.
//!
//! Invariant: foreign keys are enforced for every statement, but for two that cannot break one:
//! inserting into tables whose only links are ids that the storer has just handed out, and
//! deleting whole documents from such tables. A migration turns them off, and checks them itself.

mod dialect;
mod errors;
mod handle;
mod insert;
mod inspect;
mod links;
mod open;
mod undo;

use std::ops::Range;
use std::path::Path;

use diesel::SqliteConnection;
use diesel::connection::{AnsiTransactionManager as Transactions, SimpleConnection, TransactionManager};
use diesel_migrations::{EmbeddedMigrations, MigrationHarness, embed_migrations};
use rusqlite::ffi;
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) use self::dialect::SqliteDialect;
use self::handle::{Failure, Handle, Statement};
use self::insert::Inserter;
use super::{Access, Connection, Cursor, Dialect, Diesel, ID_BLOCK, Load, LockMode, Relation, TableInfo, delete};
use crate::error::{Error, Result};
use crate::relational::{Rows, Table, Value};

const MIGRATIONS: EmbeddedMigrations = embed_migrations!("catalog/sqlite");
const MAX_KEPT_STATEMENTS: usize = 1_024;

pub(super) struct Sqlite {
    statements: FxHashMap<String, Statement>,
    cursors: FxHashMap<u64, Statement>,
    inserter: Inserter,
    handle: Handle,
    /// Declared after the statements, so that it is dropped after them.
    diesel: SqliteConnection,
    file: String,
    /// The open transaction counts 1, and so does each savepoint.
    depth: usize,
    last_cursor: u64,
    checks_links: bool,
    /// Triggers and foreign keys are off until the transaction ends.
    is_inert: bool,
    /// Tables whose links need no checking in this transaction.
    trusted: FxHashSet<String>,
    /// The end of the ids that this transaction has handed out, if any.
    ids_end: Option<i64>,
}

impl Sqlite {
    pub(super) fn open(path: &Path, access: Access) -> Result<Sqlite> {
        let mut diesel = open::connect(path, access)?;
        Ok(Sqlite {
            statements: FxHashMap::default(),
            cursors: FxHashMap::default(),
            inserter: Inserter::default(),
            handle: Handle::of(&mut diesel),
            diesel,
            file: path.display().to_string(),
            depth: 0,
            last_cursor: 0,
            checks_links: true,
            is_inert: false,
            trusted: FxHashSet::default(),
            ids_end: None,
        })
    }

    fn error(&self, failure: &Failure) -> Error {
        errors::explain(failure, &self.file, None)
    }

    fn run(&mut self, sql: &str, parameters: &[Value<'_>], rows: Option<&mut Rows>) -> Result<(), Failure> {
        let parameters = parameters.iter().copied();
        if let Some(statement) = self.statements.get_mut(sql) {
            return statement.run(parameters, rows);
        }
        if self.statements.len() >= MAX_KEPT_STATEMENTS {
            self.statements.clear();
        }
        let statement = self.handle.prepare(sql)?;
        self.statements.entry(sql.to_owned()).or_insert(statement).run(parameters, rows)
    }

    fn control(&mut self, sql: &str) -> Result<()> {
        self.run(sql, &[], None).map_err(|failure| self.error(&failure))
    }

    /// SQLite ends a transaction by itself when the disk is full. What follows must not run outside it.
    fn require_intact(&self) -> Result<()> {
        if self.depth > 0 && !self.handle.in_transaction() {
            return Err(Error::database("SQLite has undone the transaction after an error").in_file(&self.file));
        }
        Ok(())
    }

    fn require_transaction(&self) -> Result<()> {
        if self.depth == 0 { Err(super::no_transaction()) } else { self.require_intact() }
    }

    /// Switching makes SQLite prepare every statement again, and would abort an open cursor.
    fn check_links(&mut self, on: bool) {
        let on = on && !self.is_inert;
        if self.checks_links != on && self.cursors.is_empty() {
            self.handle.switch(ffi::SQLITE_DBCONFIG_ENABLE_FKEY, on);
            self.checks_links = on;
        }
    }

    fn begin(&mut self, sql: &str) -> Result<()> {
        if self.depth == 0 {
            Transactions::begin_transaction_sql(&mut self.diesel, sql).map_err(|error| self.explain(error))?;
        } else {
            self.require_intact()?;
            self.control("SAVEPOINT part")?;
        }
        self.depth += 1;
        Ok(())
    }

    /// Writes down the ids handed out, which a rollback to a savepoint has forgotten.
    fn keep_ids(&mut self) -> Result<()> {
        let Some(end) = self.ids_end else { return Ok(()) };
        let sql = "UPDATE xmlSysIds SET nextId = ?1 WHERE nextId < ?1";
        self.run(sql, &[Value::Int(end)], None).map_err(|failure| self.error(&failure))
    }

    fn end_transaction(&mut self, commit: bool) -> Result<()> {
        self.cursors.clear();
        self.trusted.clear();
        if std::mem::take(&mut self.is_inert) {
            self.handle.switch(ffi::SQLITE_DBCONFIG_ENABLE_TRIGGER, true);
            self.check_links(true);
        }
        self.ids_end = None;
        self.depth = 0;
        let was_undone = !self.handle.in_transaction();
        if commit {
            return Transactions::commit_transaction(&mut self.diesel).map_err(|error| self.explain(error));
        }
        match Transactions::rollback_transaction(&mut self.diesel) {
            Err(error) if !was_undone => Err(self.explain(error)),
            _ => Ok(()),
        }
    }

    /// Undoes all but the reservation of ids, without letting another writer in between.
    fn rollback_transaction(&mut self) -> Result<()> {
        if self.ids_end.is_none() || !self.handle.in_transaction() {
            return self.end_transaction(false);
        }
        self.cursors.clear();
        let kept = self.control("ROLLBACK TO whole").and_then(|()| self.keep_ids());
        let ended = self.end_transaction(kept.is_ok());
        kept.and(ended)
    }

    fn delete_all(&mut self, statements: &[String], documents: &str, cascade: bool) -> Result<(), Failure> {
        self.check_links(cascade);
        statements.iter().try_for_each(|sql| self.run(sql, &[Value::Array(documents)], None))
    }
}

impl Connection for Sqlite {
    fn dialect(&self) -> &'static dyn Dialect {
        &SqliteDialect
    }

    fn diesel(&mut self) -> Diesel<'_> {
        Diesel::Sqlite(&mut self.diesel)
    }

    fn explain(&self, error: diesel::result::Error) -> Error {
        use diesel::result::Error::{DatabaseError, RollbackErrorOnCommit};
        let message = match error {
            RollbackErrorOnCommit { commit_error, .. } => return self.explain(*commit_error),
            DatabaseError(_, details) => details.message().to_owned(),
            other => other.to_string(),
        };
        self.error(&Failure { code: errors::code_of(&message), message })
    }

    fn migrate_catalog(&mut self) -> Result<()> {
        let outcome = self.diesel.run_pending_migrations(MIGRATIONS).map(drop);
        outcome.map_err(|error| super::migration_error(self, error))
    }

    fn execute(&mut self, sql: &str, parameters: &[Value<'_>]) -> Result<u64> {
        self.require_intact()?;
        self.check_links(true);
        self.run(sql, parameters, None).map_err(|failure| self.error(&failure))?;
        Ok(self.handle.changes())
    }

    fn execute_script(&mut self, sql: &str) -> Result<()> {
        self.require_intact()?;
        self.check_links(true);
        self.diesel.batch_execute(sql).map_err(|_| self.error(&self.handle.last_failure()))
    }

    fn select_into(&mut self, sql: &str, parameters: &[Value<'_>], rows: &mut Rows) -> Result<()> {
        self.require_intact()?;
        // An INSERT with RETURNING also comes this way.
        if !sql.trim_start().starts_with("SELECT") {
            self.check_links(true);
        }
        self.run(sql, parameters, Some(rows)).map_err(|failure| self.error(&failure))
    }

    fn open_cursor(&mut self, sql: &str, parameters: &[Value<'_>]) -> Result<Cursor> {
        self.require_transaction()?;
        self.check_links(true);
        let mut statement = self.handle.prepare(sql).map_err(|failure| self.error(&failure))?;
        statement.start(parameters).map_err(|failure| self.error(&failure))?;
        self.last_cursor += 1;
        self.cursors.insert(self.last_cursor, statement);
        Ok(Cursor(self.last_cursor))
    }

    fn fetch(&mut self, cursor: &Cursor, limit: usize, rows: &mut Rows) -> Result<()> {
        let statement = self.cursors.get_mut(&cursor.0).ok_or_else(super::closed_cursor)?;
        statement.fetch(limit, rows).map_err(|failure| self.error(&failure))
    }

    fn close_cursor(&mut self, cursor: Cursor) -> Result<()> {
        self.cursors.remove(&cursor.0);
        Ok(())
    }

    fn insert(&mut self, table: &Table, rows: &Rows) -> Result<()> {
        self.require_transaction()?;
        if rows.is_empty() {
            return Ok(());
        }
        self.check_links(!self.trusted.contains(&table.name));
        let Err(failure) = self.inserter.insert(&self.handle, table, rows) else { return Ok(()) };
        let error = errors::explain(&failure, &self.file, Some(&table.name));
        if failure.code == ffi::SQLITE_CONSTRAINT_FOREIGNKEY {
            return Err(error.with_rule(inspect::foreign_keys(self, &table.name)?));
        }
        Err(error)
    }

    // With children written first, checking costs a look-up per child and a scan per parent.
    fn prepare_load(&mut self, load: &Load<'_>) -> Result<bool> {
        if links::hold_by_construction(self, load.tables)? {
            self.trusted.extend(load.tables.iter().map(|table| table.name.clone()));
        }
        Ok(false)
    }

    fn delete_rows(&mut self, tables: &[Table], documents: &[i64]) -> Result<()> {
        self.require_transaction()?;
        let statements: Vec<String> = delete::owned_tables(&SqliteDialect, tables, |doc| SqliteDialect.in_ids(doc, 1))
            .iter()
            .map(delete::Owned::delete)
            .collect();
        let documents = delete::id_list(documents);
        // Cascading would visit each row twice, and compile a program for every table that it can reach.
        let cascade = !links::hold_by_construction(self, tables)? || links::come_from_outside(self, tables)?;
        self.begin_write()?;
        let mut outcome = self.delete_all(&statements, &documents, cascade);
        // A cascade is a trigger, and those nest at most 1,000 deep.
        if outcome.as_ref().is_err_and(|failure| failure.message.contains("triggers nested too deep")) {
            self.control("ROLLBACK TO part")?;
            outcome = self.delete_all(&statements, &documents, false);
        }
        let outcome = outcome.map_err(|failure| self.error(&failure));
        super::end(self, outcome)
    }

    fn begin_read(&mut self) -> Result<()> {
        self.begin("BEGIN")
    }

    // A deferred transaction that has read cannot wait for the write lock; it would fail at once.
    fn begin_write(&mut self) -> Result<()> {
        self.begin("BEGIN IMMEDIATE; SAVEPOINT whole")
    }

    fn commit(&mut self) -> Result<()> {
        match self.depth {
            0 => Err(super::no_transaction()),
            1 => match self.check_deferred().and_then(|()| self.keep_ids()) {
                Ok(()) => self.end_transaction(true),
                refused => super::end(self, refused),
            },
            _ => {
                self.depth -= 1;
                self.require_intact()?;
                self.control("RELEASE part")
            }
        }
    }

    fn rollback(&mut self) -> Result<()> {
        match self.depth {
            0 => Err(super::no_transaction()),
            1 => self.rollback_transaction(),
            _ => {
                self.depth -= 1;
                self.require_intact()?;
                self.control("ROLLBACK TO part")?;
                self.control("RELEASE part")
            }
        }
    }

    fn check_deferred(&mut self) -> Result<()> {
        self.require_intact()?;
        if self.handle.has_broken_foreign_keys() { Err(inspect::broken_key(self)?) } else { Ok(()) }
    }

    fn suspend_reactions(&mut self) {
        self.cursors.clear();
        self.is_inert = true;
        self.handle.switch(ffi::SQLITE_DBCONFIG_ENABLE_TRIGGER, false);
        self.check_links(false);
    }

    fn single_writer(&self) -> bool {
        true
    }

    // The write transaction has locked the whole file, here and for the catalog.
    fn lock_mapping(&mut self, _: i64, _: LockMode) -> Result<()> {
        self.require_transaction()
    }

    fn lock_catalog(&mut self) -> Result<()> {
        Ok(())
    }

    fn unlock_catalog(&mut self) -> Result<()> {
        Ok(())
    }

    fn table_budget(&mut self) -> Result<Option<usize>> {
        Ok(None)
    }

    fn reserve_ids(&mut self) -> Result<Range<i64>> {
        if self.depth == 0 {
            return super::write(self, |db| db.reserve_ids());
        }
        let stored = super::only_int(&self.select("SELECT nextId FROM xmlSysIds", &[])?)?;
        let start = self.ids_end.map_or(stored, |end| end.max(stored));
        // `commit` and `rollback` write it down; until then no other writer can look.
        self.ids_end = Some(start + ID_BLOCK);
        Ok(start..start + ID_BLOCK)
    }

    fn next_document_ids(&mut self, count: usize) -> Result<Vec<i64>> {
        self.require_transaction()?;
        let sql = "SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'xmlSysDocuments'";
        Ok((super::only_int(&self.select(sql, &[])?)? + 1..).take(count).collect())
    }

    fn has_schema(&mut self, _: &str) -> Result<bool> {
        Ok(true)
    }

    fn relations(&mut self, _: Option<&str>) -> Result<Vec<Relation>> {
        inspect::relations(self)
    }

    fn has_table(&mut self, name: &str) -> Result<bool> {
        Ok(!self.select("SELECT 1 FROM pragma_table_info(?1)", &[Value::Text(name)])?.is_empty())
    }

    fn inspect(&mut self, _: Option<&str>, name: &str) -> Result<Option<TableInfo>> {
        inspect::table(self, name)
    }
}

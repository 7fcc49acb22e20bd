//! The PostgreSQL back end.
//!
//! Invariant: loaders share nothing but a sequence and a shared lock, so they never wait for each
//! other, and none of this needs more than an ordinary role's rights.

mod connect;
mod copy;
mod dialect;
mod errors;
mod inspect;
mod keys;
mod numeric;
mod query;
mod wire;

use std::ops::Range;

use diesel::connection::{AnsiTransactionManager as Transactions, CacheSize, SimpleConnection, TransactionManager};
use diesel::{Connection as _, PgConnection};
use diesel_migrations::{EmbeddedMigrations, MigrationHarness, embed_migrations};

use self::copy::Copier;
use self::dialect::PostgresDialect;
use self::errors::{Doing, explain};
use self::keys::Suspended;
use self::query::Sql;
use super::delete::{self, Owned};
use super::{
    Access, Connection, Cursor, DatabaseUrl, Dialect, Diesel, ID_BLOCK, Load, LockMode, Relation, TableInfo, flag_at,
};
use crate::error::{Error, Result};
use crate::relational::{Rows, Table, Value};

const MIGRATIONS: EmbeddedMigrations = embed_migrations!("catalog/postgresql");
/// "xmap" in ASCII: the first key of every advisory lock. The second is a mapping's id, or 0 for the catalog.
const LOCK_CLASS: i32 = 0x786d_6170;
/// Creating a table takes about 8 locks. Half of the server's lock table is left to other sessions.
const LOCKS_PER_TABLE: i64 = 16;
/// How many tables a deletion locks at a time to see whether they hold any of its rows.
const PROBED_TABLES: usize = 64;

// Compiling a wide query takes longer than running it, mixed content is no XML document, and
// cursors are read to their end. Notices, such as those of merged columns, would go to standard error.
const SETTINGS: &str = "SET jit = off; SET client_min_messages = warning; \
    SET xmloption = content; SET cursor_tuple_fraction = 1; SET datestyle = ISO";

pub(super) struct Postgres {
    diesel: PgConnection,
    copier: Copier,
    /// The open transaction counts 1, and so does each savepoint.
    depth: usize,
    /// Keys to rebuild at the commit, each with the depth at which it was dropped.
    suspended: Vec<(usize, Suspended)>,
    last_cursor: u64,
    /// Cursors up to this one have ended with their transaction.
    last_ended_cursor: u64,
}

impl Postgres {
    pub(super) fn open(url: &DatabaseUrl, text: &str, access: Access) -> Result<Postgres> {
        let diesel = connect::connect(url, text)?;
        let mut db = Postgres {
            diesel,
            copier: Copier::default(),
            depth: 0,
            suspended: Vec::new(),
            last_cursor: 0,
            last_ended_cursor: 0,
        };
        let read_only = if access == Access::Read { "; SET default_transaction_read_only = on" } else { "" };
        db.control(&format!("{SETTINGS}{read_only}"))?;
        Ok(db)
    }

    fn control(&mut self, sql: &str) -> Result<()> {
        self.diesel.batch_execute(sql).map_err(|error| explain(error, Doing::Changing))
    }

    fn require_transaction(&self) -> Result<()> {
        if self.depth == 0 { Err(super::no_transaction()) } else { Ok(()) }
    }

    fn begin(&mut self, sql: &str) -> Result<()> {
        if self.depth == 0 {
            self.copier.forget();
            Transactions::begin_transaction_sql(&mut self.diesel, sql).map_err(|error| self.explain(error))?;
        } else {
            self.control("SAVEPOINT part")?;
        }
        self.depth += 1;
        Ok(())
    }

    fn leave(&mut self) {
        self.depth -= 1;
        if self.depth == 0 {
            self.last_ended_cursor = self.last_cursor;
        }
    }

    fn commit_transaction(&mut self) -> Result<()> {
        // After a failed statement, COMMIT would roll back and report success. Any other statement fails.
        let mut ready = self.control("SELECT");
        for (_, keys) in std::mem::take(&mut self.suspended) {
            ready = ready.and_then(|()| keys.restore(self));
        }
        if ready.is_err() {
            return super::end(self, ready);
        }
        self.leave();
        Transactions::commit_transaction(&mut self.diesel).map_err(|error| explain(error, Doing::Changing))
    }

    /// Which of the tables hold rows of the documents. Asking takes locks that rolling back frees.
    fn holding<'a>(&mut self, tables: &'a [Owned], documents: Value<'_>) -> Result<Vec<&'a Owned>> {
        // With EXISTS the planner would hope for an early match, and scan.
        let probe = |(place, Owned { name, condition }): (usize, &Owned)| {
            format!("SELECT {place} FROM {name} WHERE {condition} HAVING count(*) > 0")
        };
        let sql = tables.iter().enumerate().map(probe).collect::<Vec<_>>().join(" UNION ALL ") + " ORDER BY 1";
        self.begin_read()?;
        let found = self.select(&sql, &[documents]);
        self.rollback()?;
        let found = found?;
        Ok((0..found.len()).filter_map(|row| tables.get(found.get(row, 0).as_int()? as usize)).collect())
    }
}

impl Connection for Postgres {
    fn dialect(&self) -> &'static dyn Dialect {
        &PostgresDialect
    }

    fn diesel(&mut self) -> Diesel<'_> {
        Diesel::Postgres(&mut self.diesel)
    }

    fn explain(&self, error: diesel::result::Error) -> Error {
        explain(error, Doing::Upkeep)
    }

    fn migrate_catalog(&mut self) -> Result<()> {
        let outcome = self.diesel.run_pending_migrations(MIGRATIONS).map(drop);
        outcome.map_err(|error| super::migration_error(self, error))
    }

    fn execute(&mut self, sql: &str, parameters: &[Value<'_>]) -> Result<u64> {
        let count = Sql::new(sql, parameters, !parameters.is_empty()).and_then(|sql| sql.execute(&mut self.diesel));
        count.map_err(|error| explain(error, Doing::Changing))
    }

    fn execute_script(&mut self, sql: &str) -> Result<()> {
        // A prepared statement fails once the types of its result have changed.
        self.diesel.set_prepared_statement_cache_size(CacheSize::Disabled);
        self.diesel.set_prepared_statement_cache_size(CacheSize::Unbounded);
        self.copier.forget();
        self.control(sql)
    }

    fn select_into(&mut self, sql: &str, parameters: &[Value<'_>], rows: &mut Rows) -> Result<()> {
        let doing = if sql.trim_start().starts_with("INSERT") { Doing::Changing } else { Doing::Upkeep };
        let outcome =
            Sql::new(sql, parameters, !parameters.is_empty()).and_then(|sql| sql.select(&mut self.diesel, rows));
        outcome.map_err(|error| explain(error, doing))
    }

    fn open_cursor(&mut self, sql: &str, parameters: &[Value<'_>]) -> Result<Cursor> {
        self.require_transaction()?;
        self.last_cursor += 1;
        let sql = format!("DECLARE xmap_{} NO SCROLL CURSOR FOR {sql}", self.last_cursor);
        let outcome = Sql::new(&sql, parameters, false).and_then(|sql| sql.execute(&mut self.diesel));
        outcome.map(|_| Cursor(self.last_cursor)).map_err(|error| self.explain(error))
    }

    fn fetch(&mut self, cursor: &Cursor, limit: usize, rows: &mut Rows) -> Result<()> {
        if cursor.0 <= self.last_ended_cursor {
            return Err(super::closed_cursor());
        }
        // FETCH 0 would read the current row again.
        if limit == 0 {
            rows.reset(0);
            return Ok(());
        }
        self.select_into(&format!("FETCH {} FROM xmap_{}", limit.min(i32::MAX as usize), cursor.0), &[], rows)
    }

    fn close_cursor(&mut self, cursor: Cursor) -> Result<()> {
        if cursor.0 <= self.last_ended_cursor { Ok(()) } else { self.control(&format!("CLOSE xmap_{}", cursor.0)) }
    }

    fn insert(&mut self, table: &Table, rows: &Rows) -> Result<()> {
        self.require_transaction()?;
        if rows.is_empty() {
            return Ok(());
        }
        self.copier.copy(&mut self.diesel, table, rows).map_err(|error| explain(error, Doing::Inserting(&table.name)))
    }

    fn prepare_load(&mut self, load: &Load<'_>) -> Result<bool> {
        self.require_transaction()?;
        let Some(keys) = keys::suspend(self, load)? else { return Ok(false) };
        self.suspended.push((self.depth, keys));
        Ok(true)
    }

    fn delete_rows(&mut self, tables: &[Table], documents: &[i64]) -> Result<()> {
        self.require_transaction()?;
        // Unlike `in_ids`, this shows the planner the ids, so it can tell a small document from a huge one.
        let tables = delete::owned_tables(&PostgresDialect, tables, |doc| format!("{doc} = ANY($1)"));
        let documents = delete::id_list(documents);
        let documents = Value::Array(&documents);
        for tables in tables.chunks(PROBED_TABLES) {
            // Deleting from thousands of tables would lock them all, with their indexes, until the commit.
            let holding = if tables.len() > 4 { self.holding(tables, documents)? } else { tables.iter().collect() };
            for table in holding {
                self.execute(&table.delete(), &[documents])?;
            }
        }
        Ok(())
    }

    fn begin_read(&mut self) -> Result<()> {
        self.begin("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
    }

    // Each statement must see what was committed while it waited for a lock, whatever the server's default.
    fn begin_write(&mut self) -> Result<()> {
        self.begin("BEGIN ISOLATION LEVEL READ COMMITTED")
    }

    fn commit(&mut self) -> Result<()> {
        self.require_transaction()?;
        if self.depth == 1 {
            return self.commit_transaction();
        }
        if let failed @ Err(_) = self.control("RELEASE part") {
            return super::end(self, failed);
        }
        self.leave();
        self.suspended.iter_mut().for_each(|(depth, _)| *depth = self.depth.min(*depth));
        Ok(())
    }

    fn rollback(&mut self) -> Result<()> {
        self.require_transaction()?;
        self.leave();
        self.suspended.retain(|(depth, _)| *depth <= self.depth);
        if self.depth > 0 {
            return self.control("ROLLBACK TO part; RELEASE part");
        }
        Transactions::rollback_transaction(&mut self.diesel).map_err(|error| self.explain(error))
    }

    fn check_deferred(&mut self) -> Result<()> {
        self.control("SET CONSTRAINTS ALL IMMEDIATE; SET CONSTRAINTS ALL DEFERRED")
    }

    fn single_writer(&self) -> bool {
        false
    }

    fn lock_mapping(&mut self, mapping: i64, mode: LockMode) -> Result<()> {
        self.require_transaction()?;
        let suffix = if mode == LockMode::Shared { "_shared" } else { "" };
        self.control(&format!("SELECT pg_advisory_xact_lock{suffix}({LOCK_CLASS}, {mapping})"))
    }

    fn lock_catalog(&mut self) -> Result<()> {
        self.control(&format!("SELECT pg_advisory_lock({LOCK_CLASS}, 0)"))
    }

    fn unlock_catalog(&mut self) -> Result<()> {
        self.control(&format!("SELECT pg_advisory_unlock({LOCK_CLASS}, 0)"))
    }

    fn table_budget(&mut self) -> Result<Option<usize>> {
        let sql =
            "SELECT current_setting('max_locks_per_transaction')::int8 * current_setting('max_connections')::int8";
        Ok(Some((super::only_int(&self.select(sql, &[])?)? / LOCKS_PER_TABLE).max(1) as usize))
    }

    // The sequence steps by a block, and no transaction undoes or waits for it.
    fn reserve_ids(&mut self) -> Result<Range<i64>> {
        let start = super::only_int(&self.select("SELECT nextval('xmlSysIds')", &[])?)?;
        Ok(start..start + ID_BLOCK)
    }

    fn next_document_ids(&mut self, count: usize) -> Result<Vec<i64>> {
        let sql = "SELECT nextval('xmlSysDocumentIds') FROM generate_series(1, $1)";
        let ids = self.select(sql, &[Value::Int(count as i64)])?;
        Ok((0..ids.len()).filter_map(|row| ids.get(row, 0).as_int()).collect())
    }

    fn has_schema(&mut self, db_schema: &str) -> Result<bool> {
        Ok(!self.select("SELECT 1 FROM pg_namespace WHERE nspname = $1", &[Value::Text(db_schema)])?.is_empty())
    }

    fn relations(&mut self, db_schema: Option<&str>) -> Result<Vec<Relation>> {
        inspect::relations(self, db_schema)
    }

    // `to_regclass` may answer from a cache that predates the lock this session has just waited for.
    fn has_table(&mut self, name: &str) -> Result<bool> {
        let sql = "SELECT EXISTS (SELECT FROM pg_class WHERE relname = lower($1)::name AND pg_table_is_visible(oid))";
        Ok(flag_at(&self.select(sql, &[Value::Text(name)])?, 0, 0))
    }

    fn inspect(&mut self, db_schema: Option<&str>, name: &str) -> Result<Option<TableInfo>> {
        inspect::table(self, db_schema, name)
    }
}

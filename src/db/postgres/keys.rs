//! Builds keys and indexes after a large first load, which is three times as fast as keeping them up.
//!
//! Invariant: they are dropped and rebuilt in one transaction that holds every table exclusively,
//! so no other session ever sees a table without them. Whatever could refuse a document stays.

use super::LOCK_CLASS;
use crate::db::{Connection, Load, flag_at, text_at};
use crate::error::Result;
use crate::relational::{Role, Table, Value};

/// Dropping and rebuilding pays from this much input, and this much more for each table.
const MIN_BYTES: u64 = 4_000_000;
const BYTES_PER_TABLE: u64 = 100_000;

// Each row: the statement that drops, and the one that rebuilds. An index or key with anything that
// its definition would not bring back (a comment, a tablespace, a dependent object) is left alone.
const DEFINITIONS: &str = "
    WITH ours AS (SELECT unnest($1::text[])::regclass::oid AS oid),
    plain AS (
        SELECT i.* FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid
        WHERE i.indrelid IN (SELECT oid FROM ours) AND i.indisvalid AND NOT i.indisclustered AND NOT i.indisreplident
            AND i.indexprs IS NULL AND c.reltablespace = 0 AND c.reloptions IS NULL AND c.relkind = 'i'
            AND obj_description(c.oid, 'pg_class') IS NULL),
    links AS (
        SELECT k.oid FROM pg_constraint k JOIN pg_index target ON target.indexrelid = k.conindid
        WHERE k.contype = 'f' AND k.condeferred AND k.convalidated AND target.indisprimary
            AND k.conrelid IN (SELECT oid FROM ours) AND k.confrelid IN (SELECT unnest($2::text[])::regclass::oid)
            AND obj_description(k.oid, 'pg_constraint') IS NULL)
    SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname),
        format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(k.oid)),
        contype = 'f' AS is_link
    FROM pg_constraint k
    WHERE k.oid IN (SELECT oid FROM links)
        OR (contype = 'p' AND conindid IN (SELECT indexrelid FROM plain)
            AND obj_description(k.oid, 'pg_constraint') IS NULL
            AND NOT EXISTS (
                SELECT FROM pg_depend d
                WHERE (d.refclassid, d.refobjid) IN (('pg_constraint'::regclass, k.oid), ('pg_class'::regclass, k.conindid))
                    AND d.deptype = 'n' AND d.objid NOT IN (SELECT oid FROM links)))
    UNION ALL
    SELECT format('DROP INDEX %s', indexrelid::regclass), pg_get_indexdef(indexrelid), false
    FROM plain WHERE NOT indisunique AND NOT indisexclusion
    ORDER BY is_link DESC";

/// What is left to do before the transaction commits.
pub(super) struct Suspended {
    rebuild: Vec<String>,
    /// Each table's name, with the columns by which its rows are found.
    tables: Vec<(String, String)>,
}

/// Drops what it safely can. `None` if the load is small, or a table has rows, other users or another owner.
pub(super) fn suspend(db: &mut dyn Connection, load: &Load<'_>) -> Result<Option<Suspended>> {
    let is_private = |table: &&Table| !table.existing && !table.is_plain() && table.key.is_none();
    let tables: Vec<&Table> = load.tables.iter().filter(is_private).collect();
    if tables.is_empty()
        || load.bytes < MIN_BYTES + BYTES_PER_TABLE * tables.len() as u64
        || db.table_budget()?.is_some_and(|budget| tables.len() > budget)
    {
        return Ok(None);
    }
    db.begin_write()?;
    match try_suspend(db, load, &tables) {
        Ok(Some(suspended)) => db.commit().map(|()| Some(suspended)),
        // A busy table or a missing right only means the slower way. Rolling back frees the locks.
        Ok(None) | Err(_) => db.rollback().map(|()| None),
    }
}

fn try_suspend(db: &mut dyn Connection, load: &Load<'_>, tables: &[&Table]) -> Result<Option<Suspended>> {
    let (dialect, mapping) = (db.dialect(), load.mapping);
    let names: Vec<String> = tables.iter().map(|table| dialect.table_name(table)).collect();
    // A shared table keeps its indexes, by which its rows are found, but keys that point at it can wait.
    let targets: Vec<String> = load
        .tables
        .iter()
        .filter(|table| !table.existing && !table.is_plain())
        .map(|table| dialect.table_name(table))
        .collect();
    let has_rows: Vec<String> = targets.iter().map(|name| format!("EXISTS (SELECT FROM {name})")).collect();
    let are_empty = format!("SELECT NOT ({})", has_rows.join(" OR "));
    // Loaders that come later then wait for the mapping, before they hold anything that this one needs.
    let is_alone = format!("SELECT pg_try_advisory_xact_lock({LOCK_CLASS}, {mapping})");
    if !holds(db, &are_empty)? || !holds(db, &is_alone)? {
        return Ok(None);
    }
    db.execute(&format!("LOCK TABLE {} IN ACCESS EXCLUSIVE MODE NOWAIT", targets.join(", ")), &[])?;
    if !holds(db, &are_empty)? {
        return Ok(None);
    }
    let [ours, targets] = [&names, &targets].map(|names| serde_json::Value::from(names.as_slice()).to_string());
    let definitions = db.select(DEFINITIONS, &[Value::Array(&ours), Value::Array(&targets)])?;
    let statements = |column| (0..definitions.len()).map(|row| text_at(&definitions, row, column)).collect::<Vec<_>>();
    if definitions.is_empty() {
        return Ok(None);
    }
    db.execute_script(&statements(0).join(";\n"))?;
    let links = |table: &&Table| {
        let is_link = |role| matches!(role, Role::Id | Role::Doc | Role::Parent | Role::BackReference | Role::Ord);
        let columns = table.columns.iter().filter(|column| is_link(column.role) || table.find(Role::Id).is_none());
        columns.map(|column| dialect.quote(&column.name)).collect::<Vec<_>>().join(", ")
    };
    Ok(Some(Suspended {
        rebuild: statements(1).into_iter().rev().collect(),
        tables: names.into_iter().zip(tables.iter().map(links)).collect(),
    }))
}

fn holds(db: &mut dyn Connection, condition: &str) -> Result<bool> {
    Ok(flag_at(&db.select(condition, &[])?, 0, 0))
}

impl Suspended {
    pub(super) fn restore(self, db: &mut dyn Connection) -> Result<()> {
        // A table cannot be altered while it has checks pending.
        db.check_deferred()?;
        for (table, columns) in &self.tables {
            // With no statistics the planner scans a whole table for each batch of parents. An empty
            // table is better off with none: those would tell it to scan, once the table has grown.
            if holds(db, &format!("SELECT EXISTS (SELECT FROM {table})"))? {
                db.execute(&format!("ANALYZE {table} ({columns})"), &[])?;
            }
        }
        db.execute_script(&self.rebuild.join(";\n"))
    }
}

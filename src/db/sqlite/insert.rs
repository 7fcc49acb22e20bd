//! SQLite's bulk path: multi-row INSERTs that name only the columns in use.

use rustc_hash::FxHashMap;

use super::dialect::SqliteDialect;
use super::handle::{Failure, Handle, Statement};
use crate::db::Dialect;
use crate::relational::{ColumnNo, Role, Rows, Table, TableKind};

/// Rows per statement. Where a statement may have to be undone, SQLite copies the pages that it first
/// touches, so large ones pay. The other sizes take a batch's tail.
const SIZES: [usize; 4] = [256, 32, 4, 1];
/// Values per statement, unless one row has more. It bounds a statement's memory to about 300 kB.
const MAX_VALUES: usize = 3_072;
/// Tables whose statements are kept.
const MAX_TABLES: usize = 128;

#[derive(Default)]
pub(super) struct Inserter {
    tables: FxHashMap<String, Prepared>,
}

/// The statements for one table. Its list of columns only grows, so that they are seldom replaced.
#[derive(Default)]
struct Prepared {
    columns: Vec<(ColumnNo, String)>,
    is_private: bool,
    statements: [Option<Statement>; SIZES.len()],
}

impl Inserter {
    /// A private table has no triggers, and no rules for conflicts but xmap's. Rows before a refused one may stay.
    pub(super) fn insert(&mut self, db: &Handle, table: &Table, rows: &Rows, is_private: bool) -> Result<(), Failure> {
        if self.tables.len() >= MAX_TABLES && !self.tables.contains_key(&table.name) {
            self.tables.clear();
        }
        let prepared = self.tables.entry(table.name.clone()).or_default();
        if !prepared.describes(table) || prepared.is_private != is_private {
            *prepared = Prepared { is_private, ..Prepared::default() };
        }
        prepared.widen(table, rows);
        prepared.run(db, table, rows)
    }
}

impl Prepared {
    fn describes(&self, table: &Table) -> bool {
        self.columns.iter().all(|(number, name)| table.columns.get(*number).is_some_and(|column| column.name == *name))
    }

    fn widen(&mut self, table: &Table, rows: &Rows) {
        let known = self.columns.len();
        for (number, column) in table.columns.iter().enumerate() {
            // Someone else's column may have a default, which must not stand in for NULL now and then.
            let is_used = || number == 0 || table.existing || (0..rows.len()).any(|row| !rows.is_null(row, number));
            if self.columns[..known].binary_search_by_key(&number, |(number, _)| *number).is_err() && is_used() {
                self.columns.push((number, column.name.clone()));
            }
        }
        if self.columns.len() > known {
            self.columns.sort_unstable();
            self.statements = Default::default();
        }
    }

    fn run(&mut self, db: &Handle, table: &Table, rows: &Rows) -> Result<(), Failure> {
        let mut next = 0;
        let most = if is_scattered(table) { 1 } else { MAX_VALUES / self.columns.len().max(1) };
        for (slot, size) in SIZES.into_iter().enumerate() {
            let size = size.min(most).max(1);
            while rows.len() - next >= size {
                let statement = match &mut self.statements[slot] {
                    Some(statement) => statement,
                    empty => empty.insert(db.prepare(&sql(table, &self.columns, size, self.is_private))?),
                };
                let cells = |row| self.columns.iter().map(move |&(column, _)| rows.get(row, column));
                statement.run((next..next + size).flat_map(cells), None)?;
                next += size;
            }
        }
        Ok(())
    }
}

/// Whether each row goes to another page of some index. A statement for one row copies no pages.
fn is_scattered(table: &Table) -> bool {
    let starts_with_data =
        |key: &Vec<ColumnNo>| key.first().is_some_and(|&first| table.columns[first].role == Role::Data);
    table.kind != TableKind::Link
        && (table.key.is_some()
            || table.uniques.iter().any(starts_with_data)
            || table.columns.iter().any(|column| column.indexed))
}

fn sql(table: &Table, columns: &[(ColumnNo, String)], size: usize, is_private: bool) -> String {
    let names: Vec<String> = columns.iter().map(|(_, name)| SqliteDialect.quote(name)).collect();
    let row = format!("({})", vec!["?"; columns.len()].join(","));
    // The caller undoes a failed batch, so SQLite need not keep what it takes to undo one statement.
    let on_conflict = if is_private { " OR FAIL" } else { "" };
    format!(
        "INSERT{on_conflict} INTO {} ({}) VALUES {}",
        SqliteDialect.table_name(table),
        names.join(","),
        vec![row; size].join(",")
    )
}

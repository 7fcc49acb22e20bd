//! SQLite's bulk path: multi-row INSERTs that name only the columns in use.

use rustc_hash::FxHashMap;

use super::dialect::SqliteDialect;
use super::handle::{Failure, Handle, Statement};
use crate::db::Dialect;
use crate::relational::{ColumnNo, Rows, Table};

/// Rows per statement. SQLite copies the pages that a statement first touches, in case it fails, so
/// large ones pay. The other sizes take a batch's tail.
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
    statements: [Option<Statement>; SIZES.len()],
}

impl Inserter {
    pub(super) fn insert(&mut self, db: &Handle, table: &Table, rows: &Rows) -> Result<(), Failure> {
        if self.tables.len() >= MAX_TABLES && !self.tables.contains_key(&table.name) {
            self.tables.clear();
        }
        let prepared = self.tables.entry(table.name.clone()).or_default();
        if !prepared.describes(table) {
            *prepared = Prepared::default();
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
        for (slot, size) in SIZES.into_iter().enumerate() {
            let size = size.min(MAX_VALUES / self.columns.len().max(1)).max(1);
            while rows.len() - next >= size {
                let statement = match &mut self.statements[slot] {
                    Some(statement) => statement,
                    empty => empty.insert(db.prepare(&sql(table, &self.columns, size))?),
                };
                let cells = |row| self.columns.iter().map(move |&(column, _)| rows.get(row, column));
                statement.run((next..next + size).flat_map(cells), None)?;
                next += size;
            }
        }
        Ok(())
    }
}

fn sql(table: &Table, columns: &[(ColumnNo, String)], size: usize) -> String {
    let names: Vec<String> = columns.iter().map(|(_, name)| SqliteDialect.quote(name)).collect();
    let row = format!("({})", vec!["?"; columns.len()].join(","));
    format!(
        "INSERT INTO {} ({}) VALUES {}",
        SqliteDialect.table_name(table),
        names.join(","),
        vec![row; size].join(",")
    )
}

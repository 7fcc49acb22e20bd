//! The temporary tables of one mapping. Each is made when it gets its first rows in a unit.

use crate::catalog::MappingEntry;
use crate::db::{Connection, Dialect};
use crate::error::Result;
use crate::plan::Plan;
use crate::relational::{Column, ColumnNo, Rows, Table, TableId};

pub(super) struct Stages {
    /// By `TableId`: a likeness of each table of the mapping, and then the plan's stages.
    all: Vec<Stage>,
}

struct Stage {
    table: Table,
    exists: bool,
    /// By column: some row has NULL there.
    has_null: Vec<bool>,
    indexed: Vec<ColumnNo>,
}

impl Stages {
    pub(super) fn new(plan: &Plan, entry: &MappingEntry) -> Stages {
        let tables = plan.mapping().tables.iter().chain(plan.stages().iter().map(|stage| &stage.table));
        let stage = |(index, table): (usize, &Table)| {
            let bare = |column: &Column| Column::new(&column.name, column.sql_type.clone(), column.role);
            let is_used = index >= plan.mapping().tables.len() || table.key.is_some();
            let columns: Vec<Column> = table.columns.iter().filter(|_| is_used).map(bare).collect();
            let name = format!("xmap_stage_{}_{}_{index}", entry.id, entry.version);
            let has_null = vec![false; columns.len()];
            Stage { table: Table { name, columns, ..Table::default() }, exists: false, has_null, indexed: Vec::new() }
        };
        Stages { all: tables.enumerate().map(stage).collect() }
    }

    pub(super) fn has_rows(&self, id: TableId) -> bool {
        self.all[id.index()].exists
    }

    pub(super) fn has_null(&self, id: TableId, column: ColumnNo) -> bool {
        self.all[id.index()].has_null[column]
    }

    pub(super) fn name(&self, id: TableId) -> &str {
        &self.all[id.index()].table.name
    }

    pub(super) fn column(&self, dialect: &dyn Dialect, id: TableId, column: ColumnNo) -> String {
        dialect.quote(&self.all[id.index()].table.columns[column].name)
    }

    pub(super) fn add(&mut self, db: &mut dyn Connection, id: TableId, rows: &Rows) -> Result<()> {
        let (dialect, stage) = (db.dialect(), &mut self.all[id.index()]);
        if !stage.exists {
            let define =
                |column: &Column| format!("{} {}", dialect.quote(&column.name), dialect.column_type(&column.sql_type));
            let columns: Vec<String> = stage.table.columns.iter().map(define).collect();
            db.execute(&format!("CREATE TEMPORARY TABLE {} ({})", stage.table.name, columns.join(", ")), &[])?;
            stage.exists = true;
        }
        for (column, has_null) in stage.has_null.iter_mut().enumerate().filter(|(_, has_null)| !**has_null) {
            *has_null = (0..rows.len()).any(|row| rows.is_null(row, column));
        }
        db.insert(&stage.table, rows)
    }

    /// Replaces a stage's rows.
    pub(super) fn refill(&mut self, db: &mut dyn Connection, id: TableId, rows: &Rows) -> Result<()> {
        if self.has_rows(id) {
            db.execute(&db.dialect().empty_table(self.name(id)), &[])?;
        }
        self.add(db, id, rows)
    }

    /// Readies a stage for joins on a column. Without this, a planner takes it for a few rows, and loops.
    pub(super) fn index(&mut self, db: &mut dyn Connection, id: TableId, column: ColumnNo) -> Result<()> {
        let quoted = self.column(db.dialect(), id, column);
        let stage = &mut self.all[id.index()];
        if !stage.indexed.contains(&column) {
            stage.indexed.push(column);
            let name = &stage.table.name;
            db.execute(&format!("CREATE INDEX {name}_{column}_index ON {name} ({quoted})"), &[])?;
            db.execute(&format!("ANALYZE {name}"), &[])?;
        }
        Ok(())
    }

    pub(super) fn drop_all(&mut self, db: &mut dyn Connection) -> Result<()> {
        for stage in self.all.iter().filter(|stage| stage.exists) {
            db.execute(&format!("DROP TABLE {}", stage.table.name), &[])?;
        }
        self.forget();
        Ok(())
    }

    pub(super) fn forget(&mut self) {
        for stage in &mut self.all {
            stage.exists = false;
            stage.has_null.fill(false);
            stage.indexed.clear();
        }
    }
}

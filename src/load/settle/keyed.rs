//! Insert-or-update for plain tables with a key. The table needs no unique index for it.
//!
//! In a statement, the stage is `s` and the table is `t`. Of the staged rows with one key, one wins.

use super::deliver::Delivery;
use super::order::Turn;
use crate::error::{Error, Result};
use crate::relational::{ColumnNo, OnConflict, SharedKey};

impl Delivery<'_> {
    /// A test for the winners. A row that lacks part of its key is like no other.
    pub(super) fn winners(&self, turn: &Turn, key: &SharedKey) -> String {
        let (row, stage) = (self.column(turn, turn.staged.row), self.stages.name(turn.stage));
        let pick = if key.on_conflict == OnConflict::Update { "max" } else { "min" };
        let columns = self.each(turn, &key.columns, ", ", str::to_owned);
        let lacking = self.each(turn, &key.columns, " OR ", |name| format!("{name} IS NULL"));
        format!("{row} IN (SELECT {pick}({row}) FROM {stage} GROUP BY {columns}, CASE WHEN {lacking} THEN {row} END)")
    }

    /// Where the table has the row already, what other rows take from it must be what it will hold.
    pub(super) fn recognise(&mut self, turn: &Turn, key: &SharedKey) -> Result<()> {
        self.stages.index(self.db, turn.stage, turn.staged.row)?;
        let changed = if key.on_conflict == OnConflict::Keep { Vec::new() } else { self.changeable(turn, key) };
        let mut fixed = self.sources(turn, key);
        fixed.extend(self.data_columns(turn).filter(|no| turn.columns[*no].is_numbered && !key.columns.contains(no)));
        fixed.retain(|no| !changed.contains(no));
        fixed.sort_unstable();
        fixed.dedup();
        if fixed.is_empty() {
            return Ok(());
        }
        let sql = format!(
            "UPDATE {} AS s SET {} FROM {} t WHERE {}",
            self.stages.name(turn.stage),
            self.each(turn, &fixed, ", ", |name| format!("{name} = t.{name}")),
            self.db.dialect().table_name(self.table(turn)),
            self.same(turn, &key.columns),
        );
        self.db.execute(&sql, &[]).map(drop)
    }

    /// Gives the other rows of each key what their children must take from the winner.
    pub(super) fn follow_winners(&mut self, turn: &Turn, key: &SharedKey, winners: &str) -> Result<()> {
        let sources = self.sources(turn, key);
        if sources.is_empty() {
            return Ok(());
        }
        self.stages.index(self.db, turn.stage, key.columns[0])?;
        let (stage, row) = (self.stages.name(turn.stage), self.column(turn, turn.staged.row));
        let sql = format!(
            "UPDATE {stage} AS s SET {} FROM (SELECT * FROM {stage} WHERE {winners}) t WHERE {} AND s.{row} <> t.{row}",
            self.each(turn, &sources, ", ", |name| format!("{name} = t.{name}")),
            self.same(turn, &key.columns),
        );
        self.db.execute(&sql, &[]).map(drop)
    }

    pub(super) fn merge(&mut self, turn: &Turn, key: &SharedKey, winners: &str) -> Result<()> {
        let (table, same) = (self.db.dialect().table_name(self.table(turn)), self.same(turn, &key.columns));
        let mut changeable = self.changeable(turn, key);
        changeable.retain(|no| !turn.postponed.contains(no));
        // A join, unlike a look-up for each row, does well whether or not the key has an index.
        let (stage, row) = (self.stages.name(turn.stage), self.column(turn, turn.staged.row));
        let first = self.column(turn, key.columns[0]);
        let is_new =
            format!("{row} IN (SELECT s.{row} FROM {stage} s LEFT JOIN {table} t ON {same} WHERE t.{first} IS NULL)");
        self.insert(turn, &format!("{winners} AND {is_new}"))?;
        match key.on_conflict {
            _ if changeable.is_empty() => Ok(()),
            OnConflict::Keep => Ok(()),
            OnConflict::Update => self.update(turn, &key.columns, &changeable, winners),
            OnConflict::Error => self.refuse_differences(turn, key, &changeable),
        }
    }

    /// Sets columns of the table's rows from the staged rows `among`, where that changes them.
    pub(super) fn update(&mut self, turn: &Turn, key: &[ColumnNo], columns: &[ColumnNo], among: &str) -> Result<()> {
        let sql = format!(
            "UPDATE {} AS t SET {} FROM {} s WHERE {} AND {among} AND ({})",
            self.db.dialect().table_name(self.table(turn)),
            self.each(turn, columns, ", ", |name| format!("{name} = s.{name}")),
            self.stages.name(turn.stage),
            self.same(turn, key),
            columns.iter().map(|&no| self.differs(turn, no)).collect::<Vec<_>>().join(" OR "),
        );
        self.db.execute(&sql, &[]).map(drop)
    }

    fn refuse_differences(&mut self, turn: &Turn, key: &SharedKey, columns: &[ColumnNo]) -> Result<()> {
        let table = self.table(turn);
        // A row that lost has had no defaults, and says nothing where it has no value.
        let case = |&no: &ColumnNo| {
            let said = if turn.columns[no].default.is_some() {
                format!(" AND s.{} IS NOT NULL", self.column(turn, no))
            } else {
                String::new()
            };
            format!("WHEN {}{said} THEN {no}", self.differs(turn, no))
        };
        let which = format!("CASE {} END", columns.iter().map(case).collect::<Vec<_>>().join(" "));
        let sql = format!(
            "SELECT {which}, {} FROM {} s JOIN {} t ON {} WHERE {which} IS NOT NULL LIMIT 1",
            self.each(turn, &key.columns, " || ', ' || ", |name| format!("CAST(s.{name} AS text)")),
            self.stages.name(turn.stage),
            self.db.dialect().table_name(table),
            self.same(turn, &key.columns),
        );
        let rows = self.db.select(&sql, &[])?;
        if rows.is_empty() {
            return Ok(());
        }
        let column = &table.columns[rows.get(0, 0).as_int().unwrap_or_default() as usize].name;
        Err(conflict(table, key, rows.get(0, 1).as_text().unwrap_or_default(), &format!("another {column}")))
    }

    /// The columns that an update sets: those outside the key that documents fill.
    fn changeable(&self, turn: &Turn, key: &SharedKey) -> Vec<ColumnNo> {
        let mut columns = self.plan.mapping().supplied_columns(turn.staged.table);
        columns.retain(|no| !key.columns.contains(no) && !turn.columns[*no].is_numbered);
        columns
    }

    /// The columns outside the key of which joined rows take a copy.
    fn sources(&self, turn: &Turn, key: &SharedKey) -> Vec<ColumnNo> {
        let is_source = |no: ColumnNo| {
            let mut flows = self.hops().iter().flat_map(|hop| hop.join.flows());
            flows.any(|(from, _)| from.table == turn.staged.table && from.column == no)
        };
        self.data_columns(turn).filter(|&no| is_source(no) && !key.columns.contains(&no)).collect()
    }

    fn same(&self, turn: &Turn, key: &[ColumnNo]) -> String {
        self.each(turn, key, " AND ", |name| format!("t.{name} = s.{name}"))
    }

    fn differs(&self, turn: &Turn, no: ColumnNo) -> String {
        let (name, sql_type) = (self.column(turn, no), &self.table(turn).columns[no].sql_type);
        let [new, old] = ["s", "t"].map(|row| self.db.dialect().readable(&format!("{row}.{name}"), sql_type));
        format!("{new} IS DISTINCT FROM {old}")
    }
}

pub(super) fn conflict(table: &crate::relational::Table, key: &SharedKey, values: &str, difference: &str) -> Error {
    let names: Vec<&str> = key.columns.iter().map(|&no| table.columns[no].name.as_str()).collect();
    Error::document(format!(
        "table {} already has the row ({}) = ({values}), with {difference}",
        table.name,
        names.join(", ")
    ))
    .with_rule("on_conflict = \"error\"")
    .with_help("correct the document or the row; on_conflict = \"update\" or \"keep\" would choose one")
}

//! Completes staged rows: late values, the mapping's SQL, keys from joined rows, and defaults.
//!
//! In a statement, the stage being changed is `s`, and the one that is read is `o`.

use super::deliver::Delivery;
use super::order::Turn;
use super::stages::Stages;
use crate::db::Connection;
use crate::error::Result;
use crate::mapping::bind_variables;
use crate::plan::{Formula, Hop, Plan, Purpose};
use crate::relational::{ColumnNo, Role, TableId};

pub(super) fn apply_patches(db: &mut dyn Connection, plan: &Plan, stages: &mut Stages) -> Result<()> {
    let (dialect, tables) = (db.dialect(), &plan.mapping().tables);
    for (stage, id) in plan.stages().iter().zip((tables.len() as u32..).map(TableId)) {
        let (&Purpose::Patch { table, column }, true) = (&stage.purpose, stages.has_rows(id)) else { continue };
        let (target, row, column) = match (tables.get(table.index()), plan.staged(table)) {
            (Some(own), _) => {
                let name = |no: ColumnNo| dialect.quote(&own.columns[no].name);
                (dialect.table_name(own), name(own.find(Role::Id).unwrap_or_default()), name(column))
            }
            (None, staged) => {
                let row = staged.map_or(0, |staged| staged.row);
                stages.index(db, table, row)?;
                (
                    stages.name(table).to_owned(),
                    stages.column(dialect, table, row),
                    stages.column(dialect, table, column),
                )
            }
        };
        stages.index(db, id, 0)?;
        let patches = stages.name(id);
        db.execute(&format!("UPDATE {target} AS s SET {column} = o.value FROM {patches} o WHERE s.{row} = o.id"), &[])?;
    }
    Ok(())
}

impl<'d> Delivery<'d> {
    pub(super) fn hops(&self) -> &'d [Hop] {
        self.plan.feed().map_or(&[], |feed| &feed.hops)
    }

    /// Runs the mapping's expressions, and then drops the rows that fail its conditions.
    pub(super) fn apply_formulas(&mut self) -> Result<()> {
        let formulas = self.plan.feed().map_or(&[][..], |feed| &feed.formulas);
        let (expressions, conditions): (Vec<_>, Vec<_>) = formulas.iter().partition(|formula| formula.column.is_some());
        for formula in expressions {
            self.apply_formula(formula)?;
        }
        if conditions.is_empty() {
            return Ok(());
        }
        // A condition may be about a key that the document gave further up.
        for turn in &self.schedule.turns {
            let is_unkeyed = |table| self.plan.mapping().table(table).key.is_none();
            self.copy_keys(turn, &is_unkeyed)?;
        }
        let dropped = conditions.into_iter().map(|formula| self.apply_formula(formula)).sum::<Result<u64>>()?;
        while dropped > 0 && self.hops().iter().map(|hop| self.drop_orphans(hop)).sum::<Result<u64>>()? > 0 {}
        Ok(())
    }

    fn apply_formula(&mut self, formula: &Formula) -> Result<u64> {
        let Some(turn) = self.filled(formula.table) else { return Ok(0) };
        let (dialect, table) = (self.db.dialect(), self.plan.mapping().table(formula.table));
        let column = |no| self.column(turn, no);
        let sql = bind_variables(&formula.sql, |name| match name {
            "value" => formula.value.map_or_else(|| "NULL".to_owned(), column),
            "node" => format!("CAST({} AS bigint)", formula.node.map_or_else(|| "NULL".to_owned(), column)),
            "document" => column(turn.staged.document),
            "position" => column(turn.staged.position),
            _ => column(turn.staged.row),
        });
        let stage = format!("{} AS {}", self.stages.name(turn.stage), dialect.quote(&table.name));
        let mut own = format!("{} = {}", column(turn.staged.origin), formula.origin);
        let statement = match formula.column {
            Some(no) => {
                own.extend(formula.value.map(|value| format!(" AND {} IS NOT NULL", column(value))));
                let value = dialect.assignable(&format!("({sql})"), &table.columns[no].sql_type);
                format!("UPDATE {stage} SET {} = {value} WHERE {own}", column(no))
            }
            None => format!("DELETE FROM {stage} WHERE CASE WHEN {own} THEN ({sql}) IS NOT TRUE END"),
        };
        self.db.execute(&statement, &[]).map_err(|error| error.with_rule(format!("the mapping's SQL {}", formula.sql)))
    }

    /// Drops the rows whose upper row is gone, and link rows that lead nowhere.
    fn drop_orphans(&mut self, hop: &Hop) -> Result<u64> {
        let Some((upper, lower)) = self.filled(hop.join.upper).zip(self.filled(hop.join.lower)) else { return Ok(0) };
        let mut dropped = 0;
        let downward = (lower, lower.staged.upper, Some(hop.origin), upper, upper.staged.row);
        for (own, link, origin, other, end) in
            [downward, (upper, upper.staged.row, hop.link, lower, lower.staged.upper)]
        {
            let Some(origin) = origin else { continue };
            self.stages.index(self.db, other.stage, end)?;
            let (link, end) = (self.column(own, link), self.column(other, end));
            let sql = format!(
                "DELETE FROM {} AS s WHERE {} = {origin} AND {link} IS NOT NULL \
                 AND NOT EXISTS (SELECT 1 FROM {} o WHERE o.{end} = s.{link})",
                self.stages.name(own.stage),
                self.column(own, own.staged.origin),
                self.stages.name(other.stage),
            );
            dropped += self.db.execute(&sql, &[])?;
        }
        Ok(dropped)
    }

    /// Gives a table's rows the keys that they lack, from the joined rows of the wanted tables.
    pub(super) fn copy_keys(&mut self, turn: &Turn, is_wanted: &dyn Fn(TableId) -> bool) -> Result<()> {
        let table = turn.staged.table;
        loop {
            let mut within = 0;
            for hop in self.hops() {
                for (from, to) in hop.join.flows().filter(|(from, to)| to.table == table && is_wanted(from.table)) {
                    let changed = self.copy_key(hop, from.column, to.column)?;
                    within += if from.table == table { changed } else { 0 };
                }
            }
            // In a table that nests in itself, a key goes down one level at a time.
            if within == 0 {
                return Ok(());
            }
        }
    }

    fn copy_key(&mut self, hop: &Hop, from: ColumnNo, to: ColumnNo) -> Result<u64> {
        let Some((upper, lower)) = self.filled(hop.join.upper).zip(self.filled(hop.join.lower)) else { return Ok(0) };
        let ((source, above), (taker, below)) =
            if hop.join.inverse { ((lower, "s"), (upper, "o")) } else { ((upper, "o"), (lower, "s")) };
        if !self.stages.has_null(taker.stage, to) {
            return Ok(0);
        }
        self.stages.index(self.db, upper.stage, upper.staged.row)?;
        let sql_type = &self.plan.mapping().table(taker.staged.table).columns[to].sql_type;
        let (from, to) = (format!("o.{}", self.column(source, from)), self.column(taker, to));
        let sql = format!(
            "UPDATE {} AS s SET {to} = {} FROM {} o \
             WHERE {above}.{} = {below}.{} AND {below}.{} = {} AND s.{to} IS NULL AND {from} IS NOT NULL",
            self.stages.name(taker.stage),
            self.db.dialect().assignable(&from, sql_type),
            self.stages.name(source.stage),
            self.column(upper, upper.staged.row),
            self.column(lower, lower.staged.upper),
            self.column(lower, lower.staged.origin),
            hop.origin,
        );
        self.db.execute(&sql, &[])
    }

    /// Gives a column its default in those of the rows `among` that said nothing about it.
    pub(super) fn apply_default(&mut self, turn: &Turn, no: ColumnNo, among: &str) -> Result<()> {
        let Some(default) = turn.columns[no].default.as_ref().filter(|_| self.stages.has_null(turn.stage, no)) else {
            return Ok(());
        };
        let mapping = self.plan.mapping();
        let may_be_null = mapping.settings.keep_nulls && !turn.columns[no].not_null && !turn.columns[no].is_numbered;
        if may_be_null && mapping.supplied_columns(turn.staged.table).contains(&no) {
            return Ok(());
        }
        let (name, row) = (self.column(turn, no), self.column(turn, turn.staged.row));
        let absent = format!(
            "{name} IS NULL AND coalesce({}, '') NOT LIKE '%,{no},%' AND {among}",
            self.column(turn, turn.staged.nils)
        );
        let stage = self.stages.name(turn.stage).to_owned();
        let sql = if turn.columns[no].is_numbered {
            self.stages.index(self.db, turn.stage, turn.staged.row)?;
            format!(
                "WITH o AS MATERIALIZED (SELECT {row}, {default} AS value FROM (SELECT {row} FROM {stage} WHERE {absent} ORDER BY 1) r) \
                 UPDATE {stage} AS s SET {name} = o.value FROM o WHERE s.{row} = o.{row}"
            )
        } else {
            format!("UPDATE {stage} SET {name} = ({default}) WHERE {absent}")
        };
        self.db.execute(&sql, &[]).map(drop)
    }
}

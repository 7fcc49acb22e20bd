//! Moves staged rows into their tables, one statement for each table.

use super::order::{Schedule, Turn};
use super::stages::Stages;
use crate::db::Connection;
use crate::error::{Error, ErrorKind, Result};
use crate::plan::Plan;
use crate::relational::{ColumnNo, Role, Table, TableId};

pub(super) struct Delivery<'d> {
    pub db: &'d mut dyn Connection,
    pub plan: &'d Plan,
    pub stages: &'d mut Stages,
    pub schedule: &'d Schedule,
}

impl<'d> Delivery<'d> {
    pub(super) fn run(mut self) -> Result<()> {
        self.apply_formulas()?;
        let turns: Vec<&Turn> = self.schedule.turns.iter().filter(|turn| self.stages.has_rows(turn.stage)).collect();
        for turn in &turns {
            self.deliver(turn).map_err(|error| self.blame(turn, error))?;
        }
        for turn in turns.into_iter().filter(|turn| !turn.postponed.is_empty()) {
            self.close_circle(turn).map_err(|error| self.blame(turn, error))?;
        }
        Ok(())
    }

    fn deliver(&mut self, turn: &Turn) -> Result<()> {
        let own = turn.staged.table;
        let keyed = self.table(turn).key.as_ref();
        self.copy_keys(turn, &|table| table != own || keyed.is_none())?;
        let within: Vec<_> = self
            .hops()
            .iter()
            .flat_map(|hop| hop.join.flows())
            .filter(|(from, to)| from.table == own && to.table == own)
            .collect();
        // What a row gets from its own table's rows must wait for their generated keys.
        let (late, early): (Vec<ColumnNo>, Vec<ColumnNo>) =
            self.data_columns(turn).partition(|&no| within.iter().any(|(_, to)| to.column == no));
        let mut winners = "1 = 1".to_owned();
        if let Some(key) = keyed {
            if key.columns.iter().any(|no| late.contains(no)) {
                self.copy_keys(turn, &|table| table == own)?;
            }
            winners = self.winners(turn, key);
            self.recognise(turn, key)?;
        }
        early.iter().try_for_each(|&no| self.apply_default(turn, no, &winners))?;
        if let Some(key) = keyed {
            self.follow_winners(turn, key, &winners)?;
        }
        self.copy_keys(turn, &|table| table == own)?;
        late.iter().try_for_each(|&no| self.apply_default(turn, no, &winners))?;
        match keyed {
            Some(key) => self.merge(turn, key, &winners),
            None => self.insert(turn, &winners),
        }
    }

    pub(super) fn insert(&mut self, turn: &Turn, among: &str) -> Result<()> {
        let (dialect, table) = (self.db.dialect(), self.table(turn));
        let columns =
            (0..table.columns.len()).filter(|no| !turn.columns[*no].is_computed() && !turn.postponed.contains(no));
        let source = |no: ColumnNo| match table.columns[no].role {
            Role::Id => turn.staged.row,
            Role::Doc => turn.staged.document,
            _ => no,
        };
        let (names, values): (Vec<_>, Vec<_>) =
            columns.map(|no| (self.column(turn, no), self.column(turn, source(no)))).unzip();
        if names.is_empty() {
            return Ok(());
        }
        let sql = format!(
            "INSERT INTO {} ({}){} SELECT {} FROM {} s WHERE {among} ORDER BY {}",
            dialect.table_name(table),
            names.join(", "),
            dialect.overriding_numbers(),
            values.join(", "),
            self.stages.name(turn.stage),
            self.column(turn, turn.staged.row),
        );
        self.db.execute(&sql, &[]).map(drop)
    }

    /// Fills the foreign keys that had to wait for a later table.
    fn close_circle(&mut self, turn: &Turn) -> Result<()> {
        self.copy_keys(turn, &|_| true)?;
        let key = turn.numbers(&turn.info.primary_key).unwrap_or_default();
        let key = self.table(turn).key.as_ref().map_or(&key, |key| &key.columns);
        let keeps =
            self.table(turn).key.as_ref().is_some_and(|key| key.on_conflict != crate::relational::OnConflict::Update);
        let among = self.table(turn).key.as_ref().map_or_else(|| "1 = 1".to_owned(), |key| self.winners(turn, key));
        let unset = self.each(turn, &turn.postponed, " AND ", |name| format!("t.{name} IS NULL"));
        self.update(turn, key, &turn.postponed, &if keeps { format!("{among} AND {unset}") } else { among })
    }

    /// Names the table, and the foreign key, where the database's message does not.
    fn blame(&mut self, turn: &Turn, error: Error) -> Error {
        let name = &turn.info.name;
        let unnamed = error.message().strip_prefix("the database refuses a change: ");
        let Some(cause) = unnamed.filter(|_| error.kind() == ErrorKind::Document) else { return error };
        let blamed = Error::document(format!("table {name} refuses a row: {cause}"));
        match cause.contains("FOREIGN KEY").then(|| self.broken_key(turn)).flatten() {
            Some(key) => blamed.with_rule(key),
            None => blamed,
        }
    }

    fn broken_key(&mut self, turn: &Turn) -> Option<String> {
        let dialect = self.db.dialect();
        let is_own = |key: &&crate::db::ForeignKeyInfo| key.target.eq_ignore_ascii_case(&turn.info.name);
        let (own, others): (Vec<_>, Vec<_>) = turn.info.foreign_keys.iter().partition(is_own);
        others.into_iter().chain(own).find_map(|key| {
            let columns = turn.numbers(&key.columns)?;
            let pairs = columns.iter().zip(&key.target_columns);
            let same: Vec<String> =
                pairs.map(|(&no, name)| format!("t.{} = s.{}", dialect.quote(name), self.column(turn, no))).collect();
            let sql = format!(
                "SELECT {} FROM {} s WHERE {} AND NOT EXISTS (SELECT 1 FROM {} t WHERE {}) LIMIT 1",
                self.each(turn, &columns, " || ', ' || ", |name| format!("CAST({name} AS text)")),
                self.stages.name(turn.stage),
                self.each(turn, &columns, " AND ", |name| format!("{name} IS NOT NULL")),
                dialect.qualified(key.target_schema.as_deref(), &key.target),
                same.join(" AND "),
            );
            let rows = self.db.select(&sql, &[]).ok().filter(|rows| !rows.is_empty())?;
            let (columns, target, value) = (key.columns.join(", "), &key.target, rows.get(0, 0).as_text()?);
            Some(format!("FOREIGN KEY ({columns}) REFERENCES {target}, which has no row ({value})"))
        })
    }

    /// A table's turn, if it has staged rows.
    pub(super) fn filled(&self, table: TableId) -> Option<&'d Turn> {
        self.schedule.of(table).filter(|turn| self.stages.has_rows(turn.stage))
    }

    pub(super) fn table(&self, turn: &Turn) -> &'d Table {
        self.plan.mapping().table(turn.staged.table)
    }

    pub(super) fn data_columns(&self, turn: &Turn) -> impl Iterator<Item = ColumnNo> + use<'d> {
        self.table(turn).columns.iter().enumerate().filter(|(_, column)| column.role == Role::Data).map(|(no, _)| no)
    }

    /// The quoted name of a column of the stage, which for a data column is also the table's.
    pub(super) fn column(&self, turn: &Turn, no: ColumnNo) -> String {
        self.stages.column(self.db.dialect(), turn.stage, no)
    }

    pub(super) fn each(
        &self,
        turn: &Turn,
        columns: &[ColumnNo],
        between: &str,
        term: impl Fn(&str) -> String,
    ) -> String {
        columns.iter().map(|&no| term(&self.column(turn, no))).collect::<Vec<_>>().join(between)
    }
}

//! Folds the flat result of one query into the levels of a tree.
//!
//! Invariant: the query runs once, and its order is kept. Each element stands for a run of its rows.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::tops::classes_in;
use crate::db::Connection;
use crate::error::{Error, Result};
use crate::export::{Parents, RowSource, Stream, enclosed};
use crate::mapping::Mapping;
use crate::relational::{ColumnNo, Rows, TableId, Value};

/// What follows a level's own columns: its run's start and end, and its parent's place.
const TRAILING: usize = 3;

pub(super) struct Folded<'a> {
    mapping: &'a Mapping,
    /// Has the columns of every table, one table after another.
    result: Rows,
    /// By table: where its columns start.
    starts: Vec<usize>,
    /// The rows of each open stream, and how many have been taken.
    streams: FxHashMap<Stream, (Rows, usize)>,
    opened: u64,
}

impl<'a> Folded<'a> {
    pub(super) fn read(
        db: &mut dyn Connection,
        mapping: &'a Mapping,
        select: &str,
        condition: Option<&str>,
    ) -> Result<Self> {
        let dialect = db.dialect();
        let (mut list, mut starts) = (Vec::new(), Vec::new());
        for table in &mapping.tables {
            starts.push(list.len());
            list.extend(table.columns.iter().map(|column| format!("_result.{}", dialect.quote(&column.name))));
        }
        let from = enclosed(select.trim().trim_end_matches(';'));
        let filter = condition.map(|condition| format!(" WHERE {}", enclosed(condition))).unwrap_or_default();
        let result =
            db.select(&format!("SELECT {} FROM {from} _result{filter}", list.join(", ")), &[]).map_err(|cause| {
                let help = "check the query and any --where; the result needs one column of each name that is mapped";
                Error::new(cause.kind(), format!("the select of [publish] failed: {}", cause.message())).with_help(help)
            })?;
        Ok(Folded { mapping, result, starts, streams: FxHashMap::default(), opened: 0 })
    }

    /// Adds a row for each run within one parent's.
    fn add_children(&self, parents: &Parents<'_>, place: usize, children: &mut Rows) {
        let (table, start) = (self.mapping.table(parents.table), self.starts[parents.table.index()]);
        let all: Vec<ColumnNo> = (0..table.columns.len()).collect();
        let key = table.key.as_ref().map_or(&all, |key| &key.columns);
        let identity = |row| key.iter().map(move |&column| self.result.get(row, start + column));
        let shape = self.mapping.node(parents.node).place.shape();
        let is_leaf = shape.is_none_or(|shape| classes_in(self.mapping, shape).is_empty());
        // Two lists side by side come as their product, in which the second one repeats.
        let mut seen = FxHashSet::default();
        let mut rest = self.run_of(parents.rows, place);
        while let Some(first) = rest.next() {
            let end = rest.clone().find(|&row| !identity(row).eq(identity(first))).unwrap_or(rest.end);
            rest.start = end;
            let is_absent = !key.is_empty() && identity(first).all(Value::is_null);
            if is_absent || (is_leaf && !seen.insert(format!("{:?}", identity(first).collect::<Vec<_>>()))) {
                continue;
            }
            let row = children.push_row();
            let own = all.iter().map(|&column| self.result.get(first, start + column));
            for (column, value) in own.chain([first, end, place].map(|number| Value::Int(number as i64))).enumerate() {
                children.set(row, column, value);
            }
        }
    }

    fn run_of(&self, rows: &Rows, place: usize) -> Range<usize> {
        let number = |column| rows.get(place, column).as_int().unwrap_or_default() as usize;
        rows.width().checked_sub(TRAILING).map_or(0..self.result.len(), |at| number(at)..number(at + 1))
    }
}

fn not_plain() -> Error {
    Error::mapping("with a select in [publish], every class must be plain")
}

impl RowSource for Folded<'_> {
    fn holds(&mut self, _: TableId, _: i64) -> Result<bool> {
        Err(not_plain())
    }

    fn by_id(&mut self, _: TableId, _: &[i64]) -> Result<Rows> {
        Err(not_plain())
    }

    fn children(&mut self, _: TableId, _: ColumnNo, _: &[i64], _: usize) -> Result<Rows> {
        Err(not_plain())
    }

    fn open(&mut self, _: TableId, _: ColumnNo, _: i64, _: Option<&str>) -> Result<Stream> {
        Err(not_plain())
    }

    fn joined(&mut self, parents: &Parents<'_>, limit: usize) -> Result<Rows> {
        let table = Some(self.mapping.table(parents.table)).filter(|table| table.is_plain()).ok_or_else(not_plain)?;
        let mut children = Rows::new(table.columns.len() + TRAILING);
        for place in parents.among.clone() {
            if children.len() < limit {
                self.add_children(parents, place, &mut children);
            }
        }
        Ok(children)
    }

    fn open_joined(&mut self, parents: &Parents<'_>) -> Result<Stream> {
        let rows = self.joined(parents, usize::MAX)?;
        self.opened += 1;
        self.streams.insert(Stream(self.opened), (rows, 0));
        Ok(Stream(self.opened))
    }

    fn more(&mut self, stream: Stream, limit: usize) -> Result<Rows> {
        let Some((all, taken)) = self.streams.get_mut(&stream) else { return Ok(Rows::default()) };
        let mut rows = Rows::new(all.width());
        for from in (*taken..all.len()).take(limit) {
            let row = rows.push_row();
            (0..all.width()).for_each(|column| rows.set(row, column, all.get(from, column)));
        }
        *taken += rows.len();
        Ok(rows)
    }

    fn close(&mut self, stream: Stream) -> Result<()> {
        self.streams.remove(&stream);
        Ok(())
    }
}

//! Folds the flat result of one query into the levels of a tree.
//!
//! Invariant: each element stands for a run of the result's rows, in their order. The result is read
//! a chunk at a time, each with the whole runs of one page of outermost elements.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::tops::classes_in;
use crate::db::{Connection, Cursor};
use crate::error::{Error, Result};
use crate::export::{Parents, RowSource, Stream, enclosed};
use crate::mapping::{Mapping, NodeId, Place};
use crate::relational::{ColumnNo, Rows, TableId, TableKind, Value};

/// What follows a level's own columns: its chunk, its run's start and end, and its parent's place.
const TRAILING: usize = 4;

/// Rows of the result fetched at a time.
const FETCH: usize = 1024;

pub(super) struct Folded<'a> {
    db: &'a mut dyn Connection,
    mapping: &'a Mapping,
    /// Selects the columns of every table, one table after another.
    sql: String,
    /// By table: where its columns start. The result's width comes last.
    starts: Vec<usize>,
    chunks: FxHashMap<usize, Rows>,
    /// By outermost node. Export looks one row ahead, so the chunk before the latest is in use too.
    latest: FxHashMap<NodeId, [usize; 2]>,
    feeds: FxHashMap<Stream, Feed>,
    /// Numbers streams and chunks, from 1.
    made: usize,
}

enum Feed {
    /// Elements, and how many have been taken.
    Inner(Rows, usize),
    Outermost(Outermost),
}

struct Outermost {
    level: Level,
    cursor: Cursor,
    /// What was fetched beyond the latest chunk.
    ahead: Rows,
    has_ended: bool,
}

/// Makes the elements of one node under one parent.
struct Level {
    node: NodeId,
    /// These count among the result's columns.
    columns: Range<ColumnNo>,
    key: Vec<ColumnNo>,
    /// Two lists side by side come as their product, in which the second one's keys repeat.
    seen: Option<FxHashSet<String>>,
}

impl Level {
    fn identity<'r>(&self, result: &'r Rows, row: usize) -> impl Iterator<Item = Value<'r>> {
        self.key.iter().map(move |&column| result.get(row, column))
    }

    /// Where the run that starts at `first` ends, within `among`.
    fn run_end(&self, result: &Rows, first: usize, mut among: Range<usize>) -> usize {
        let end = among.end;
        among.find(|&row| !self.identity(result, row).eq(self.identity(result, first))).unwrap_or(end)
    }

    /// Adds the element of a run, unless it has none. `trailing` is as `TRAILING` says.
    fn add(&mut self, result: &Rows, trailing: [usize; TRAILING], elements: &mut Rows) {
        let identity: Vec<Value> = self.identity(result, trailing[1]).collect();
        let is_absent = !identity.is_empty() && identity.iter().all(|value| value.is_null());
        if is_absent || self.seen.as_mut().is_some_and(|seen| !seen.insert(format!("{identity:?}"))) {
            return;
        }
        let row = elements.push_row();
        let own = self.columns.clone().map(|column| result.get(trailing[1], column));
        for (column, value) in own.chain(trailing.map(|number| Value::Int(number as i64))).enumerate() {
            elements.set(row, column, value);
        }
    }
}

impl<'a> Folded<'a> {
    pub(super) fn new(db: &'a mut dyn Connection, mapping: &'a Mapping, select: &str, condition: Option<&str>) -> Self {
        let dialect = db.dialect();
        let (mut list, mut starts) = (Vec::new(), vec![0]);
        for table in &mapping.tables {
            list.extend(table.columns.iter().map(|column| format!("_result.{}", dialect.quote(&column.name))));
            starts.push(list.len());
        }
        let from = enclosed(select.trim().trim_end_matches(';'));
        let filter = condition.map(|condition| format!(" WHERE {}", enclosed(condition))).unwrap_or_default();
        let sql = format!("SELECT {} FROM {from} _result{filter}", list.join(", "));
        let (chunks, latest, feeds) = Default::default();
        Folded { db, mapping, sql, starts, chunks, latest, feeds, made: 0 }
    }

    fn level(&self, parents: &Parents<'_>) -> Result<Level> {
        let mapping = self.mapping;
        let table = Some(mapping.table(parents.table)).filter(|table| table.is_plain()).ok_or_else(not_plain)?;
        let columns = self.starts[parents.table.index()]..self.starts[parents.table.index() + 1];
        let key = match &table.key {
            Some(key) => key.columns.iter().map(|column| columns.start + column).collect(),
            None => columns.clone().collect(),
        };
        let is_leaf = |place: &Place| matches!(*place, Place::Class(shape, _) if classes_in(mapping, shape).is_empty());
        let has_others = mapping.tables.iter().filter(|table| table.kind != TableKind::Wrapper).count() > 1;
        let seen = (has_others && is_leaf(&mapping.node(parents.node).place)).then(FxHashSet::default);
        Ok(Level { node: parents.node, columns, key, seen })
    }

    fn next_chunk(&mut self, feed: &mut Outermost, limit: usize) -> Result<Rows> {
        self.made += 1;
        let mut elements = Rows::new(feed.level.columns.len() + TRAILING);
        let (mut result, mut fetched) = (std::mem::take(&mut feed.ahead), Rows::default());
        let (mut first, mut end) = (0, 0);
        while elements.len() < limit && (first < result.len() || !feed.has_ended) {
            end = feed.level.run_end(&result, first, end..result.len());
            if end < result.len() || feed.has_ended {
                feed.level.add(&result, [self.made, first, end, 0], &mut elements);
                first = end;
                continue;
            }
            self.db.fetch(&feed.cursor, FETCH, &mut fetched).map_err(failed)?;
            feed.has_ended = fetched.len() < FETCH;
            if !fetched.is_empty() {
                result.append(&fetched);
            }
        }
        feed.ahead = slice(&result, first..result.len());
        let latest = self.latest.entry(feed.level.node).or_default();
        self.chunks.remove(&latest[0]);
        *latest = [latest[1], self.made];
        self.chunks.insert(self.made, result);
        Ok(elements)
    }
}

fn slice(all: &Rows, wanted: Range<usize>) -> Rows {
    let mut rows = Rows::new(all.width());
    for from in wanted {
        let row = rows.push_row();
        (0..all.width()).for_each(|column| rows.set(row, column, all.get(from, column)));
    }
    rows
}

fn failed(cause: Error) -> Error {
    Error::database(format!("the select of [publish] failed: {}", cause.message()))
        .with_help("check the query and any --where; the result needs one column of each name that is mapped")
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
        let mut level = self.level(parents)?;
        let mut elements = Rows::new(level.columns.len() + TRAILING);
        for place in parents.among.clone() {
            let at = parents.rows.width() - TRAILING;
            let number = |column| parents.rows.get(place, at + column).as_int().unwrap_or_default() as usize;
            let (chunk, mut first, last) = (number(0), number(1), number(2));
            let lost = || Error::database("a part of the select's result was wanted after it had been dropped");
            let result = self.chunks.get(&chunk).ok_or_else(lost)?;
            level.seen.iter_mut().for_each(FxHashSet::clear);
            while first < last && elements.len() < limit {
                let end = level.run_end(result, first, first..last);
                level.add(result, [chunk, first, end, place], &mut elements);
                first = end;
            }
        }
        Ok(elements)
    }

    fn open_joined(&mut self, parents: &Parents<'_>) -> Result<Stream> {
        let feed = if parents.rows.width() > 0 {
            Feed::Inner(self.joined(parents, usize::MAX)?, 0)
        } else {
            let (level, ahead) = (self.level(parents)?, Rows::new(self.starts[self.starts.len() - 1]));
            let cursor = self.db.open_cursor(&self.sql, &[]).map_err(failed)?;
            Feed::Outermost(Outermost { level, cursor, ahead, has_ended: false })
        };
        self.made += 1;
        self.feeds.insert(Stream(self.made as u64), feed);
        Ok(Stream(self.made as u64))
    }

    fn more(&mut self, stream: Stream, limit: usize) -> Result<Rows> {
        let Some(mut feed) = self.feeds.remove(&stream) else { return Ok(Rows::default()) };
        let rows = match &mut feed {
            Feed::Outermost(feed) => self.next_chunk(feed, limit)?,
            Feed::Inner(all, taken) => {
                let rows = slice(all, *taken..all.len().min(*taken + limit));
                *taken += rows.len();
                rows
            }
        };
        self.feeds.insert(stream, feed);
        Ok(rows)
    }

    fn close(&mut self, stream: Stream) -> Result<()> {
        match self.feeds.remove(&stream) {
            Some(Feed::Outermost(feed)) => self.db.close_cursor(feed.cursor),
            _ => Ok(()),
        }
    }
}

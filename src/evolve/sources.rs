//! Reads the old tables for a trial export: as they are, or as they will be once they are altered.

use rustc_hash::FxHashMap;

use super::versions::Versions;
use crate::db::Connection;
use crate::error::{Error, Result};
use crate::export::{RowSource, SqlSource, Stream};
use crate::relational::{ColumnNo, ColumnRef, Rows, TableId};

pub(super) struct OldRows<'a> {
    source: SqlSource<'a>,
    /// Present where the caller names the new version's tables and columns.
    altered: Option<&'a Versions<'a>>,
    streams: FxHashMap<Stream, TableId>,
    /// The ids of the rows that the document was made of, by table, in document order.
    pub reached: FxHashMap<TableId, Vec<i64>>,
}

impl<'a> OldRows<'a> {
    pub(super) fn as_they_are(db: &'a mut dyn Connection, versions: &'a Versions<'a>) -> Self {
        let source = SqlSource::new(db, versions.old);
        OldRows { source, altered: None, streams: FxHashMap::default(), reached: FxHashMap::default() }
    }

    /// New tables are empty, and new columns NULL.
    pub(super) fn as_altered(db: &'a mut dyn Connection, versions: &'a Versions<'a>) -> Self {
        OldRows { altered: Some(versions), ..OldRows::as_they_are(db, versions) }
    }

    /// Closes what a failed export has left open.
    pub(super) fn finish(mut self) -> Result<FxHashMap<TableId, Vec<i64>>> {
        self.streams.keys().try_for_each(|&stream| self.source.close(stream))?;
        Ok(self.reached)
    }

    fn table(&self, table: TableId) -> Option<TableId> {
        self.altered.map_or(Some(table), |versions| Some(versions.pair_of_new(table)?.old))
    }

    fn column(&self, table: TableId, column: ColumnNo) -> Option<ColumnRef> {
        let at = ColumnRef { table, column };
        self.altered.map_or(Some(at), |versions| versions.old_column(at))
    }

    fn reshape(&self, table: TableId, rows: Rows) -> Rows {
        let Some(versions) = self.altered else { return rows };
        let mut reshaped = Rows::new(versions.new.table(table).columns.len());
        for row in 0..rows.len() {
            reshaped.push_row();
            for (from, to) in versions.pair_of_new(table).into_iter().flat_map(|pair| pair.kept()) {
                reshaped.set(row, to, rows.get(row, from));
            }
        }
        reshaped
    }
}

impl RowSource for OldRows<'_> {
    fn holds(&mut self, table: TableId, document: i64) -> Result<bool> {
        self.table(table).map_or(Ok(false), |table| self.source.holds(table, document))
    }

    fn by_id(&mut self, table: TableId, ids: &[i64]) -> Result<Rows> {
        let rows = self.table(table).map(|table| self.source.by_id(table, ids)).transpose()?;
        Ok(self.reshape(table, rows.unwrap_or_default()))
    }

    fn children(&mut self, table: TableId, link: ColumnNo, parents: &[i64], limit: usize) -> Result<Rows> {
        let rows = self.column(table, link).map(|at| self.source.children(at.table, at.column, parents, limit));
        Ok(self.reshape(table, rows.transpose()?.unwrap_or_default()))
    }

    fn open(&mut self, table: TableId, link: ColumnNo, parent: i64, role: Option<&str>) -> Result<Stream> {
        let at = self.column(table, link).ok_or_else(|| Error::document("the rows have no such link yet"))?;
        let stream = self.source.open(at.table, at.column, parent, role)?;
        self.streams.insert(stream, table);
        Ok(stream)
    }

    fn more(&mut self, stream: Stream, limit: usize) -> Result<Rows> {
        let rows = self.source.more(stream, limit)?;
        Ok(match self.streams.get(&stream) {
            Some(&table) => self.reshape(table, rows),
            None => rows,
        })
    }

    fn close(&mut self, stream: Stream) -> Result<()> {
        self.streams.remove(&stream);
        self.source.close(stream)
    }

    fn reached(&mut self, table: TableId, id: i64) {
        if self.altered.is_none() {
            self.reached.entry(table).or_default().push(id);
        }
    }
}

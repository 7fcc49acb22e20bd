//! Finished rows on their way to a back end.

use std::ops::Range;

use crate::error::Result;
use crate::plan::Plan;
use crate::relational::{Rows, TableId, Value};

/// Where a storer gets its ids and leaves its rows.
pub(crate) trait RowSink {
    /// A block of unused ids, higher than every earlier block.
    fn ids(&mut self) -> Result<Range<i64>>;

    /// Takes some rows of the current document. It may swap the batch for another; the storer
    /// clears whatever it is left with.
    fn write(&mut self, batch: &mut Batch) -> Result<()>;
}

/// Rows by table, each in its table's column order. `_doc` is NULL until `set_document`.
#[derive(Debug, Default)]
pub(crate) struct Batch {
    /// Those past `used` are empty, and kept for their buffers.
    groups: Vec<(TableId, Rows)>,
    used: usize,
    /// By table: its place in `groups`, which may be stale.
    places: Vec<u32>,
    size: usize,
}

impl Batch {
    /// The size at which a storer hands its batch over: small enough to stay in the processor's cache.
    pub(crate) const FULL: usize = 512 << 10;

    pub(crate) fn is_empty(&self) -> bool {
        self.used == 0
    }

    /// Bytes in use.
    pub(crate) fn size(&self) -> usize {
        self.size
    }

    /// The tables that have rows.
    pub(crate) fn tables(&self) -> impl Iterator<Item = (TableId, &Rows)> {
        self.groups[..self.used].iter().map(|(table, rows)| (*table, rows))
    }

    pub(crate) fn tables_mut(&mut self) -> impl Iterator<Item = (TableId, &mut Rows)> {
        self.groups[..self.used].iter_mut().map(|(table, rows)| (*table, rows))
    }

    pub(crate) fn push(&mut self, table: TableId, rows: &Rows) {
        self.size += rows.size();
        self.group(table, rows.width()).append(rows);
    }

    /// Adds another batch of the same mapping.
    pub(crate) fn append(&mut self, other: &Batch) {
        for (table, rows) in other.tables() {
            self.push(table, rows);
        }
    }

    pub(crate) fn set_document(&mut self, plan: &Plan, document: i64) {
        for (table, rows) in self.tables_mut() {
            if let Some(column) = plan.table(table).document {
                for row in 0..rows.len() {
                    rows.set(row, column, Value::Int(document));
                }
            }
        }
    }

    pub(crate) fn clear(&mut self) {
        // Buffers pass from table to table, so with many tables each could grow to a whole batch.
        const KEPT_BUFFERS: usize = 8;
        self.groups.truncate(KEPT_BUFFERS);
        self.used = 0;
        self.size = 0;
    }

    fn group(&mut self, table: TableId, width: usize) -> &mut Rows {
        if self.places.len() <= table.index() {
            self.places.resize(table.index() + 1, 0);
        }
        let mut place = self.places[table.index()] as usize;
        if place >= self.used || self.groups[place].0 != table {
            place = self.used;
            if place == self.groups.len() {
                self.groups.push((table, Rows::default()));
            }
            self.groups[place].0 = table;
            self.groups[place].1.reset(width);
            self.places[table.index()] = place as u32;
            self.used += 1;
        }
        &mut self.groups[place].1
    }
}

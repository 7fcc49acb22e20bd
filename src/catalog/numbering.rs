//! Between a mapping's own indexes, which count from 0, and the catalog's ids and numbers.
//!
//! Invariant: whatever is read is checked to be in range, so a damaged catalog gives an error here
//! and no panic later.

use super::damaged;
use super::words::{read_value_type, value_type_words};
use crate::error::Result;
use crate::mapping::{NodeId, Slot};
use crate::relational::{ColumnNo, ColumnRef, Table, TableId};

/// Where a mapping's rows start. Class and element ids are unique across all mappings.
#[derive(Clone, Copy, Debug)]
pub(super) struct Numbering {
    pub mapping: i64,
    pub first_class: i32,
    pub first_element: i32,
}

impl Numbering {
    pub(super) fn class(self, table: TableId) -> i32 {
        self.first_class + table.0 as i32
    }

    pub(super) fn element(self, node: NodeId) -> i32 {
        self.first_element + node.0 as i32
    }

    pub(super) fn column(self, at: Option<ColumnRef>) -> (Option<i32>, Option<i32>) {
        at.map(|at| (self.class(at.table), number(at.column))).unzip()
    }
}

/// An index as the catalog counts: from 1.
pub(super) fn number(index: usize) -> i32 {
    index as i32 + 1
}

/// A list of columns, as `2 3`.
pub(super) fn numbers(columns: impl IntoIterator<Item = ColumnNo>) -> String {
    columns.into_iter().map(|column| number(column).to_string()).collect::<Vec<_>>().join(" ")
}

/// The index for a number that must be from 1 to `count`.
pub(super) fn index(number: Option<i32>, count: usize, column: &str) -> Result<usize> {
    let number = number.ok_or_else(|| damaged(format!("a {column} is missing")))?;
    let index = usize::try_from(i64::from(number) - 1).ok().filter(|&index| index < count);
    index.ok_or_else(|| damaged(format!("{column} {number} refers to nothing")))
}

/// A slot's `valueType` and `defaultValue`.
pub(super) fn slot_cells(slot: Option<&Slot>) -> (Option<String>, Option<String>) {
    let Some(Slot { column: _, value_type, default }) = slot else { return (None, None) };
    (Some(value_type_words(*value_type)), default.clone())
}

/// Finds the tables and columns that rows refer to.
#[derive(Clone, Copy)]
pub(super) struct Finder<'a> {
    pub first_class: i32,
    pub tables: &'a [Table],
}

impl Finder<'_> {
    pub(super) fn table(self, class: Option<i32>) -> Result<TableId> {
        let class = class.ok_or_else(|| damaged("a classId is missing"))?;
        let index = usize::try_from(i64::from(class) - i64::from(self.first_class)).ok();
        let index = index.filter(|&index| index < self.tables.len());
        index.map(|index| TableId(index as u32)).ok_or_else(|| damaged(format!("classId {class} refers to nothing")))
    }

    pub(super) fn column(self, class: Option<i32>, column: Option<i32>) -> Result<ColumnRef> {
        let table = self.table(class)?;
        Ok(ColumnRef { table, column: index(column, self.tables[table.index()].columns.len(), "columnNo")? })
    }

    pub(super) fn columns(self, class: Option<i32>, list: Option<&str>) -> Result<Vec<ColumnNo>> {
        let numbers = list.unwrap_or_default().split_whitespace();
        numbers.map(|number| Ok(self.column(class, number.parse().ok())?.column)).collect()
    }
}

pub(super) fn read_slot(column: ColumnRef, value_type: Option<&str>, default: Option<String>) -> Result<Slot> {
    Ok(Slot { column, value_type: read_value_type(value_type.unwrap_or_default())?, default })
}

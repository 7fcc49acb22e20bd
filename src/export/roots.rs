//! Writes a document from any root row, whether or not a stored document owns it.

use std::io::{self, Write};

use super::fetch::Fetcher;
use super::page::RowRef;
use super::{Exporter, RowSource};
use crate::error::Result;
use crate::form::Habits;
use crate::mapping::{NodeId, ShapeId};
use crate::plan::Plan;
use crate::relational::{ColumnNo, Rows, Value};

pub(crate) struct RootRow<'a> {
    plan: &'a Plan,
    node: NodeId,
    shape: ShapeId,
    at: RowRef,
}

/// A search for the rows that an element lies in.
pub(super) struct Trace {
    /// Counts start tags, from 1.
    pub element: u64,
    pub rows: Vec<String>,
}

impl<'a> RootRow<'a> {
    /// Rows that were fetched together, and whose children will be too.
    pub(crate) fn page(
        plan: &'a Plan,
        source: &mut dyn RowSource,
        (node, shape): (NodeId, ShapeId),
        rows: Rows,
    ) -> Result<Vec<RootRow<'a>>> {
        let page = Fetcher::new(plan, source, None).page(plan.shape(shape).table, rows)?;
        let root = |index| RootRow { plan, node, shape, at: RowRef { page: page.clone(), index } };
        Ok((0..page.rows.len()).map(root).collect())
    }

    pub(crate) fn get(&self, column: ColumnNo) -> Value<'_> {
        self.at.own(Some(column))
    }

    pub(crate) fn write(&self, source: &mut dyn RowSource, habits: &Habits, out: &mut dyn Write) -> Result<()> {
        let mut exporter = Exporter::new(self.plan, Fetcher::new(self.plan, source, None), habits, out);
        exporter.whole(self.node, self.shape, &self.at)
    }

    /// Names the rows around the document's element of this number, innermost first, by writing it again.
    pub(crate) fn rows_around(&self, source: &mut dyn RowSource, habits: &Habits, element: u64) -> Vec<String> {
        let mut nowhere = io::sink();
        let mut exporter = Exporter::new(self.plan, Fetcher::new(self.plan, source, None), habits, &mut nowhere);
        exporter.trace = Some(Trace { element, rows: Vec::new() });
        // Any fault that this meets comes after the one that is being explained.
        exporter.whole(self.node, self.shape, &self.at).ok();
        exporter.trace.map(|trace| trace.rows).unwrap_or_default()
    }
}

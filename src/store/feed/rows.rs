//! Opens and closes rows, and passes values between a row and those around it.

use std::fmt::Write;

use super::values::put;
use super::{Context, Feeder};
use crate::error::{Error, Result};
use crate::plan::{Cell, Layer, MakerId, Product};
use crate::relational::{ColumnNo, Rows, TableId, Value};
use crate::store::Storer;

/// A row, or values for rows, while its element is open.
#[derive(Default)]
pub(super) struct Making {
    pub maker: MakerId,
    pub level: usize,
    id: i64,
    pub cells: Rows,
    /// By column: the document has had its say, if only that the value is nil.
    pub filled: Vec<bool>,
    links: Vec<Rows>,
    /// For a lender, by column: the rows that ended before it had the value.
    waiting: Vec<Vec<i64>>,
    /// For an overflow column: what the start tag and the content have that nothing maps.
    pub unmapped: (String, String),
}

impl<'p> Feeder<'p> {
    pub(super) fn open_row(&mut self, id: MakerId, context: &mut Context<'_, 'p>) -> Result<()> {
        let (feed, level) = (self.feed, self.levels.len());
        let maker = &feed.makers[id];
        let row = self.rows.push();
        (row.maker, row.level) = (id, level);
        row.cells.reset(maker.width);
        row.cells.push_row();
        row.filled.clear();
        row.filled.resize(maker.width, false);
        row.waiting.clear();
        if let Product::Row { links, row: layer, upper } = &maker.product {
            self.positions[id] += 1;
            let [above @ .., row] = self.rows.from(0) else { return Ok(()) };
            let is_upper = |other: &&Making| match &feed.makers[other.maker].product {
                Product::Row { row, .. } => other.level < level && Some(row.staged.table) == *upper,
                _ => false,
            };
            let mut upper = above.iter().rev().find(is_upper).map(|upper| (upper.id, &upper.cells));
            row.links.resize_with(links.len(), Rows::default);
            for (cells, layer) in row.links.iter_mut().zip(links) {
                cells.reset(layer.width);
                cells.push_row();
                let id = begin(cells, layer, upper, context)?;
                upper = Some((id, cells));
            }
            row.id = begin(&mut row.cells, layer, upper, context)?;
            row.cells.set(0, layer.staged.position, Value::Int(self.positions[id]));
        }
        for (cell, text) in &maker.constants {
            let row = self.rows.top();
            put(cell, text, row, &mut self.scratch).map_err(|error| context.locate(error))?;
            row.filled[cell.column] = true;
        }
        if maker.overflow.is_some() {
            self.open_overflow();
        }
        Ok(())
    }

    pub(super) fn close_row(&mut self, context: &mut Context<'_, 'p>) -> Result<()> {
        let maker = &self.feed.makers[self.rows.top().maker];
        if let Some(cell) = &maker.overflow
            && let Some(xml) = self.close_overflow(context.reader)
        {
            put(cell, &xml, self.rows.top(), &mut self.scratch).map_err(|error| context.locate(error))?;
        }
        match &maker.product {
            Product::Row { links, row: layer, .. } => {
                self.borrow();
                hand_over(self.rows.top(), links, layer, context.storer);
                context.storer.flush_if_full(context.sink)?;
            }
            Product::Cells(node) => {
                // Under another type, or in invalid content, the element is not this node's.
                let frame = context.storer.frames.last();
                if frame
                    .is_some_and(|frame| frame.node == *node && frame.owns_row && frame.depth == context.reader.depth())
                {
                    self.add_cells(*node, context.storer);
                }
            }
            Product::Lender(columns) => patch(self.rows.top(), columns, context)?,
        }
        self.rows.pop();
        Ok(())
    }

    fn add_cells(&mut self, node: crate::mapping::NodeId, storer: &mut Storer<'p>) {
        let own = storer.rows.top();
        let mapping = storer.plan.mapping();
        if mapping.node(node).place.shape().is_some_and(|shape| mapping.shape(shape).table == own.table) {
            self.rows.top().id = own.id;
            self.borrow();
            let row = self.rows.top();
            for column in (0..row.filled.len()).filter(|&column| row.filled[column]) {
                own.set(Cell { part: 0, column }, row.cells.get(0, column));
            }
        }
    }

    /// Takes what the innermost row needs from its ancestors, as far as they have it yet.
    fn borrow(&mut self) {
        let feed = self.feed;
        let [above @ .., row] = self.rows.from(0) else { return };
        for loan in &feed.makers[row.maker].loans {
            let is_lender = |other: &&mut Making| {
                other.maker == loan.lender && loan.levels.is_none_or(|levels| other.level + levels == row.level)
            };
            let (Some(lender), Product::Lender(columns)) =
                (above.iter_mut().rev().find(is_lender), &feed.makers[loan.lender].product)
            else {
                continue;
            };
            for &(column, _) in columns {
                if lender.filled[column] {
                    row.cells.set(0, column, lender.cells.get(0, column));
                    row.filled[column] = true;
                } else {
                    lender.waiting.resize_with(lender.filled.len(), Vec::new);
                    lender.waiting[column].push(row.id);
                }
            }
        }
    }
}

fn begin(cells: &mut Rows, layer: &Layer, upper: Option<(i64, &Rows)>, context: &mut Context<'_, '_>) -> Result<i64> {
    let id = context.storer.next_id(context.sink)?;
    cells.set(0, layer.staged.row, Value::Int(id));
    cells.set(0, layer.staged.origin, Value::Int(layer.origin));
    if let Some((upper, keys)) = upper {
        cells.set(0, layer.staged.upper, Value::Int(upper));
        layer.inherited.iter().for_each(|&(from, to)| cells.set(0, to, keys.get(0, from)));
    }
    Ok(id)
}

fn hand_over(row: &mut Making, links: &[Layer], layer: &Layer, storer: &mut Storer<'_>) {
    let mut nils = String::new();
    for column in (0..layer.staged.row).filter(|&column| row.filled[column] && row.cells.is_null(0, column)) {
        let _ = write!(nils, ",{column},");
    }
    if !nils.is_empty() {
        row.cells.set(0, layer.staged.nils, Value::Text(&nils));
    }
    if let Some((cells, link)) = row.links.last_mut().zip(links.last()) {
        link.returned.iter().for_each(|&(from, to)| cells.set(0, to, row.cells.get(0, from)));
    }
    for (cells, layer) in row.links.iter().zip(links).chain([(&row.cells, layer)]) {
        storer.batch.push(layer.stage, cells);
        storer.written += 1;
    }
}

/// Sends a lender's values after the rows that ended without them.
fn patch(lender: &Making, columns: &[(ColumnNo, Option<TableId>)], context: &mut Context<'_, '_>) -> Result<()> {
    for &(column, stage) in columns.iter().filter(|&&(column, _)| !lender.cells.is_null(0, column)) {
        for &id in lender.waiting.get(column).into_iter().flatten() {
            let Some(stage) = stage else {
                let error = Error::document("a value that is copied into shared rows comes after them");
                return Err(context.locate(error.with_help("copy only attributes, and elements that come earlier")));
            };
            context.storer.patch(stage, id, lender.cells.get(0, column), context.sink)?;
        }
    }
    Ok(())
}

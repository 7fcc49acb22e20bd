//! A row while its element is open.

use super::Batch;
use crate::codec::push_json_item;
use crate::form::{Address, Mark, record};
use crate::plan::{Cell, Items, Plan};
use crate::relational::{Rows, TableId, Value};

#[derive(Debug)]
pub(super) struct OpenRow {
    pub table: TableId,
    pub id: i64,
    /// One row for the table, and one for each of its continuations.
    parts: Vec<Rows>,
    /// That of the open item, while there is one.
    pub form: String,
    /// The row's own form meanwhile.
    outer_form: String,
    /// By seat: how often each node has occurred.
    pub counts: Vec<u32>,
    /// The `_ord` of the latest child row.
    pub ord: i64,
    pub rest: String,
    pub pieces: u32,
    growing: Growing,
}

/// Cells that several elements add to.
type Growing = Vec<(Cell, Growth, String)>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Growth {
    Array,
    Xml,
}

impl Default for OpenRow {
    fn default() -> Self {
        OpenRow {
            table: TableId(0),
            id: 0,
            parts: Vec::new(),
            form: String::new(),
            outer_form: String::new(),
            counts: Vec::new(),
            ord: 0,
            rest: String::new(),
            pieces: 0,
            growing: Vec::new(),
        }
    }
}

impl OpenRow {
    pub(super) fn begin(&mut self, plan: &Plan, table: TableId, seats: usize, id: i64) {
        let parts = &plan.table(table).parts;
        if self.parts.len() < parts.len() {
            self.parts.resize_with(parts.len(), Rows::default);
        }
        for (rows, &part) in self.parts.iter_mut().zip(parts) {
            let part = plan.table(part);
            rows.reset(part.width);
            rows.push_row();
            if let Some(column) = part.id {
                rows.set(0, column, Value::Int(id));
            }
        }
        (self.table, self.id, self.ord, self.pieces) = (table, id, 0, 0);
        self.form.clear();
        self.rest.clear();
        self.growing.clear();
        self.counts.clear();
        self.counts.resize(seats, 0);
    }

    #[inline]
    pub(super) fn set(&mut self, cell: Cell, value: Value<'_>) {
        self.parts[cell.part].set(0, cell.column, value);
    }

    pub(super) fn get(&self, cell: Cell) -> Value<'_> {
        self.parts[cell.part].get(0, cell.column)
    }

    /// Sets a bookkeeping column, if the table has it.
    #[inline]
    pub(super) fn set_own(&mut self, column: Option<usize>, value: Value<'_>) {
        if let Some(column) = column {
            self.parts[0].set(0, column, value);
        }
    }

    #[inline]
    pub(super) fn note(&mut self, address: Address, mark: Mark, payload: &[&str]) {
        record(&mut self.form, address, mark, payload);
    }

    /// The JSON text of an array column, ready for one more item.
    pub(super) fn next_item(&mut self, cell: Cell) -> &mut String {
        next_item(&mut self.growing, cell)
    }

    /// An item of an array of composites is stored like a single element, and moved away at its end.
    pub(super) fn begin_item(&mut self, items: &Items) {
        std::mem::swap(&mut self.form, &mut self.outer_form);
        self.form.clear();
        items.seats.iter().for_each(|&seat| self.counts[seat] = 0);
    }

    pub(super) fn end_item(&mut self, items: &Items) {
        let row = &mut self.parts[items.part];
        for &field in &items.fields {
            let is_form = items.form == Some(field) && !self.form.is_empty();
            let value = if is_form { Value::Text(&self.form) } else { row.get(0, field) };
            push_json_item(value, next_item(&mut self.growing, items.cell(field)));
            row.set(0, field, Value::Null);
        }
        std::mem::swap(&mut self.form, &mut self.outer_form);
    }

    pub(super) fn add_xml(&mut self, cell: Cell, xml: &str) {
        grow(&mut self.growing, cell, Growth::Xml).push_str(xml);
    }

    /// The longest cell that grows with the document.
    pub(super) fn longest_cell(&self) -> usize {
        self.growing.iter().map(|(.., text)| text.len()).fold(self.form.len().max(self.rest.len()), usize::max)
    }

    pub(super) fn finish(&mut self, plan: &Plan, batch: &mut Batch) {
        for (cell, growth, text) in &mut self.growing {
            let value = match growth {
                Growth::Array => {
                    text.push(']');
                    Value::Array(text)
                }
                Growth::Xml => Value::Text(text),
            };
            self.parts[cell.part].set(0, cell.column, value);
        }
        let table = plan.table(self.table);
        for (column, text) in [(table.form, &self.form), (table.rest, &self.rest)] {
            if let Some(column) = column.filter(|_| !text.is_empty()) {
                self.parts[0].set(0, column, Value::Text(text));
            }
        }
        for (rows, &part) in self.parts.iter().zip(&table.parts) {
            if !plan.table(part).is_sparse || (1..rows.width()).any(|column| !rows.is_null(0, column)) {
                batch.push(part, rows);
            }
        }
    }
}

fn next_item(growing: &mut Growing, cell: Cell) -> &mut String {
    let json = grow(growing, cell, Growth::Array);
    json.push(if json.is_empty() { '[' } else { ',' });
    json
}

fn grow(growing: &mut Growing, cell: Cell, growth: Growth) -> &mut String {
    let index = growing.iter().position(|(known, ..)| *known == cell).unwrap_or_else(|| {
        growing.push((cell, growth, String::new()));
        growing.len() - 1
    });
    &mut growing[index].2
}

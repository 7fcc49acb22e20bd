//! End tags: stores an element's content, and hands over its row.

use super::frame::Mode;
use super::values::Spelling;
use super::{RowSink, Storer};
use crate::error::Result;
use crate::form::{Address, Mark, fingerprint, write_order};
use crate::plan::{Cell, Field};
use crate::relational::Value;
use crate::xml::{Limit, Reader, Token};

impl Storer<'_> {
    pub(super) fn close(&mut self, reader: &Reader<'_>, sink: &mut dyn RowSink) -> Result<()> {
        match self.frames.top().mode {
            Mode::Elements => self.close_elements(),
            Mode::Value(field) => self.close_value(field, false, reader)?,
            Mode::Item(field) => self.close_value(field, true, reader)?,
            Mode::Mixed { text, xml } => self.close_mixed(text, xml),
            Mode::Xml(cell) => {
                self.capture.accept(Token::End, reader)?;
                self.rows.top().add_xml(cell, self.capture.end());
                self.frames.top().evident = true;
            }
            Mode::Rest => {
                self.capture.accept(Token::End, reader)?;
                self.frames.pop();
                return self.keep_element(reader, sink);
            }
            Mode::Skipped => {
                self.frames.pop();
                return Ok(());
            }
        }
        let (frame, parent) = self.frames.top_two();
        if !frame.evident && !frame.owns_row && !self.plan.node(frame.node).required {
            self.rows.top().note(frame.address, Mark::Present, &[]);
            frame.evident = true;
        }
        if let Some(parent) = parent {
            parent.evident |= frame.evident || frame.owns_row;
        }
        if let Some(items) = frame.array {
            self.rows.top().end_item(items);
        }
        self.scope.unwind(frame.scope_level);
        let owns_row = frame.owns_row;
        self.frames.pop();
        if owns_row { self.close_row(reader, sink) } else { Ok(()) }
    }

    pub(super) fn close_row(&mut self, reader: &Reader<'_>, sink: &mut dyn RowSink) -> Result<()> {
        if self.plan.table(self.rows.top().table).needs_settling {
            self.settle_row(reader)?;
        }
        let row = self.rows.top();
        let limits = &reader.options().limits;
        if row.longest_cell() > limits.get(Limit::ValueSize) {
            return Err(reader.locate(limits.exceeded(Limit::ValueSize, "a column that gathers repeated elements")));
        }
        row.finish(self.plan, &mut self.batch);
        self.rows.pop();
        self.written += 1;
        self.flush_if_full(sink)
    }

    fn close_elements(&mut self) {
        self.note_closing_gap();
        let (frame, row) = (self.frames.top(), self.rows.top());
        if frame.children.disordered {
            row.note(frame.address, Mark::Order, &[&write_order(&frame.children.turns)]);
        }
        let Some(shape) = frame.shape.map(|shape| self.plan.shape(shape)) else {
            return;
        };
        let is_nil = frame.nil && frame.children.turns.is_empty();
        if frame.children.required < shape.required && !is_nil {
            for node in shape.children.iter().map(|&child| self.plan.node(child)) {
                if node.required && node.applies_to(frame.actual_type) && row.counts[node.seat] == 0 {
                    row.note(Address::of(node.key), Mark::Omitted, &[]);
                }
            }
        }
        if frame.nil && !is_nil {
            self.keep_false_nil();
        }
    }

    #[inline]
    fn close_value(&mut self, field: &Field, is_item: bool, reader: &Reader<'_>) -> Result<()> {
        let frame = self.frames.top();
        let (node, address) = (frame.node, frame.address);
        let has_markup = self.capture.is_active();
        if has_markup {
            self.rows.top().note(address, Mark::Markup, &[self.capture.end()]);
        }
        if frame.nil {
            if self.text.is_empty() {
                if is_item {
                    self.rows.top().next_item(field.cell).push_str("null");
                    frame.evident = true;
                }
                return Ok(());
            }
            self.keep_false_nil();
        }
        let text = std::mem::take(&mut self.text);
        let written = Some(text.as_str()).filter(|text| !text.is_empty() || field.default.is_none());
        let stored = self.store_value(field, written, Spelling { node, address, is_item, has_markup }, reader);
        self.text = text;
        stored
    }

    fn close_mixed(&mut self, text: Cell, xml: Cell) {
        let (frame, row) = (self.frames.top(), self.rows.top());
        let has_elements = self.capture.has_elements();
        let markup = self.capture.end();
        if has_elements {
            row.set(xml, Value::Text(markup));
            row.note(frame.address, Mark::Fingerprint, &[&fingerprint(&self.text)]);
        } else if markup.contains('<') {
            row.note(frame.address, Mark::Markup, &[markup]);
        }
        if !frame.nil || has_elements || !self.text.is_empty() {
            row.set(text, Value::Text(&self.text));
            frame.evident = true;
            if frame.nil {
                self.keep_false_nil();
            }
        }
    }

    /// An invalid document may call an element nil and fill it too. Export would let the content win.
    fn keep_false_nil(&mut self) {
        self.rows.top().note(self.frames.top().address, Mark::FilledNil, &[]);
    }
}

//! Keeps what the mapping has no column for.
//!
//! `_rest` is a sequence of pieces, each one element. Stray attributes and text travel in a carrier
//! element. A table without `_rest` keeps such content in `_form`, and one without either refuses it.

use super::{RowSink, Storer};
use crate::error::{Error, Result};
use crate::form::{Address, CARRIER_NAMESPACE, Mark, push_attribute, push_declaration};
use crate::relational::{TableId, Value};
use crate::xml::{Attribute, Reader, escape_text};

pub(super) const IN_REST: &str = "has no column, and is kept in _rest";
pub(super) const IN_FORM: &str = "has no column, and is kept in _form";
pub(super) const NEAREST: &str = "is stored as the nearest value that its column holds; _form has the exact one";
pub(super) const NULLED: &str = "does not fit its column, which is NULL; _form has the value";

/// Once a row's `_rest` is this long, further pieces become rows of the spill table.
const SPILL_AT: usize = 64 << 10;

impl Storer<'_> {
    /// Keeps the captured element as the next child of the innermost frame.
    pub(super) fn keep_element(&mut self, reader: &Reader<'_>, sink: &mut dyn RowSink) -> Result<()> {
        let xml = self.capture.end().to_owned();
        // Export unwraps a carrier, so an element that looks like one needs one too.
        self.keep_piece(&xml, reader.namespace() == CARRIER_NAMESPACE, reader, sink)
    }

    fn keep_piece(&mut self, xml: &str, carried: bool, reader: &Reader<'_>, sink: &mut dyn RowSink) -> Result<()> {
        if !self.has_rest() {
            self.require_form(reader)?;
            self.gap.push_str(xml);
            return Ok(());
        }
        let wrapped = carried.then(|| format!("<xmap:rest xmlns:xmap=\"{CARRIER_NAMESPACE}\">{xml}</xmap:rest>"));
        let xml = wrapped.as_deref().unwrap_or(xml);
        self.settle_indentation();
        let row = self.rows.top();
        let may_spill = self.plan.table(row.table).form.is_some() && row.rest.len() + xml.len() > SPILL_AT;
        if let Some(spill) = self.plan.spill().filter(|_| may_spill) {
            return self.spill_piece(spill, xml, reader, sink);
        }
        let number = row.pieces;
        row.pieces += 1;
        row.rest.push_str(xml);
        self.frames.top().children.add_piece(number);
        self.note_gap(Address::ROW.nth(number), Mark::BeforePiece);
        Ok(())
    }

    fn spill_piece(&mut self, spill: TableId, xml: &str, reader: &Reader<'_>, sink: &mut dyn RowSink) -> Result<()> {
        let id = self.next_id(sink)?;
        let frame = self.frames.top();
        frame.children.add_row(u32::MAX);
        if !std::mem::replace(&mut frame.children.spilled, true) {
            self.rows.top().note(frame.address, Mark::Spilled, &[]);
        }
        let table = self.plan.table(spill);
        self.rows.push().begin(self.plan, spill, 0, id);
        if let (row, Some(parent)) = self.rows.top_two() {
            parent.ord += 1;
            row.set_own(table.parent, Value::Int(parent.id));
            row.set_own(table.ord, Value::Int(parent.ord));
            row.set_own(table.role, Value::Text(itoa::Buffer::new().format(frame.address.key)));
            row.rest.push_str(xml);
        }
        self.note_gap(Address::ROW, Mark::Before);
        self.close_row(reader, sink)
    }

    pub(super) fn keep_stray_text(&mut self, reader: &Reader<'_>, sink: &mut dyn RowSink) -> Result<()> {
        self.report_unplaced(reader, Some("text()"));
        let mut xml = String::new();
        escape_text(&mut xml, reader.text());
        self.keep_piece(&xml, true, reader, sink)
    }

    pub(super) fn keep_attributes(&mut self, attributes: &[Attribute<'_>], reader: &Reader<'_>) -> Result<()> {
        for attribute in attributes {
            self.report_unplaced(reader, Some(&format!("@{}", attribute.qualified)));
        }
        if !self.has_rest() {
            self.require_form(reader)?;
            attributes.iter().for_each(|attribute| self.keep_attribute_in_form(attribute));
            return Ok(());
        }
        let row = self.rows.top();
        row.rest.push_str("<rest");
        push_declaration(&mut row.rest, "", CARRIER_NAMESPACE);
        for (index, attribute) in attributes.iter().enumerate() {
            let is_new = attributes[..index].iter().all(|earlier| earlier.prefix != attribute.prefix);
            if is_new && !matches!(attribute.prefix, "" | "xml") {
                push_declaration(&mut row.rest, attribute.prefix, attribute.namespace);
            }
            push_attribute(&mut row.rest, attribute.qualified, attribute.value);
        }
        row.rest.push_str("/>");
        row.note(self.frames.top().address, Mark::CarriedAttributes, &[itoa::Buffer::new().format(row.pieces)]);
        row.pieces += 1;
        Ok(())
    }

    pub(super) fn report_unplaced(&mut self, reader: &Reader<'_>, step: Option<&str>) {
        let problem = if self.has_rest() { IN_REST } else { IN_FORM };
        self.report(reader, problem, step);
    }

    /// Counts the reader's element, or a step below it.
    pub(super) fn report(&mut self, reader: &Reader<'_>, problem: &'static str, step: Option<&str>) {
        let mut path = reader.path();
        path.extend(step.into_iter().flat_map(|step| ["/", step]));
        let describe = || Error::document(format!("{} {problem}", step.unwrap_or(reader.qualified()))).at_path(&path);
        self.findings.add(&path, problem, || reader.locate(describe()));
    }

    fn has_rest(&mut self) -> bool {
        self.plan.table(self.rows.top().table).rest.is_some()
    }

    pub(super) fn require_form(&mut self, reader: &Reader<'_>) -> Result<()> {
        let table = self.rows.top().table;
        if self.plan.table(table).form.is_some() {
            return Ok(());
        }
        let name = &self.plan.mapping().table(table).name;
        let error = Error::document(format!("the table {name} has no column for some of this element's content"));
        Err(reader.locate(error.with_help("map that content, or ignore it in the mapping")))
    }
}

//! Writes values and mixed content, as they were spelt if they have not changed.

use super::element::Element;
use super::row::Row;
use super::{Exporter, fragment};
use crate::codec::{Style, push_plain};
use crate::error::{Error, Result};
use crate::form::{Address, Form, Habit, Mark, fingerprint};
use crate::mapping::Extent;
use crate::plan::{Cell, Field, NodePlan};
use crate::relational::Value;
use crate::xml::chars::find_forbidden;

/// How a value is to be written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Written {
    Null,
    /// Not at all, since the schema's default says it.
    Defaulted,
    /// As the exporter's `text`.
    Text,
}

/// Appends a cell's text, if it is to be written.
#[inline]
pub(super) fn spelt(
    field: &Field,
    value: Value<'_>,
    (form, address): (&Form, Address),
    habit: Option<&Habit>,
    text: &mut String,
) -> Written {
    if let Some(default) = &field.default {
        let usually = habit.is_some_and(|habit| habit.defaulted);
        let defaulted = form.has(address, Mark::Defaulted) || usually && !form.has(address, Mark::Explicit);
        if defaulted && field.codec.stands_for(default, value) {
            return Written::Defaulted;
        }
    }
    if let Some(literal) = form.get(address, Mark::Literal)
        && field.codec.stands_for(literal, value)
    {
        text.push_str(literal);
        return Written::Text;
    }
    if value.is_null() {
        return Written::Null;
    }
    let style = form.get(address, Mark::Style).and_then(Style::parse);
    field.codec.print(value, style.or(habit.map(|habit| habit.style)).unwrap_or_default(), text);
    Written::Text
}

impl<'a> Exporter<'a> {
    #[inline]
    pub(super) fn simple_element(
        &mut self,
        row: &Row<'_>,
        element: Element<'a>,
        field: &Field,
        value: Value<'_>,
    ) -> Result<()> {
        if row.reading(field.cell).is_some_and(|reading| reading.content == Extent::Element) {
            let xml = value.as_text().unwrap_or_default();
            return fragment::write(&mut self.writer, xml).map_err(|error| row.blame(field.cell, error));
        }
        self.start_tag(row, element)?;
        if let Some(markup) = row.form.get(element.address, Mark::Markup) {
            let text = fragment::text(markup, 0)?;
            let is_nil = text.is_empty() && value.is_null() && row.form.has(element.address, Mark::Nil);
            let meant = field.default.as_deref().filter(|_| text.is_empty()).unwrap_or(&text);
            if is_nil || field.codec.stands_for(meant, value) {
                self.nil_attribute(row, element, is_nil, false);
                fragment::write(&mut self.writer, markup)?;
                return self.writer.end_tag(element.node.local);
            }
        }
        let written = self.spell(row, element.node, element.address, field, value)?;
        self.nil_attribute(row, element, written == Written::Null, written == Written::Null);
        match written {
            Written::Text if row.set.is_some() => self.plain_text(row, field)?,
            Written::Text => self.writer.text(&self.text),
            _ => {}
        }
        self.writer.end_tag(element.node.local)
    }

    #[inline]
    pub(super) fn spell(
        &mut self,
        row: &Row<'_>,
        node: &NodePlan,
        address: Address,
        field: &Field,
        value: Value<'_>,
    ) -> Result<Written> {
        let (habit, mut written) = (self.habits.nodes.get(&node.key), Written::Null);
        self.print(row, field.cell, value, |text| written = spelt(field, value, (&row.form, address), habit, text))?;
        Ok(written)
    }

    /// Fills `text`, and refuses characters that only SQL can have put there.
    #[inline]
    pub(super) fn print(
        &mut self,
        row: &Row<'_>,
        cell: Cell,
        value: Value<'_>,
        print: impl FnOnce(&mut String),
    ) -> Result<()> {
        self.text.clear();
        print(&mut self.text);
        if matches!(value, Value::Text(_) | Value::Array(_) | Value::Bytes(_)) && find_forbidden(&self.text).is_some() {
            return Err(row.blame(cell, Error::document("it has a control character, which XML cannot express")));
        }
        Ok(())
    }

    /// Of the plain text and the markup, the one that an UPDATE changed wins.
    pub(super) fn mixed_element(&mut self, row: &Row<'_>, element: Element<'a>, text: Cell, xml: Cell) -> Result<()> {
        self.start_tag(row, element)?;
        let plain = row.get(text);
        self.print(row, text, plain, |out| push_plain(plain, out))?;
        let markup = match (row.get(xml).as_text(), row.form.get(element.address, Mark::Fingerprint)) {
            (Some(markup), Some(stored)) if stored == fingerprint(&self.text) => Some(markup),
            // Markup that was not there at first is an edit, unless the table keeps no fingerprints.
            (Some(markup), None) if row.has_form() || plain.is_null() => Some(markup),
            (Some(markup), _) => self.if_it_reads_the_same(markup).map_err(|error| row.blame(xml, error))?,
            (None, _) => {
                row.form.get(element.address, Mark::Markup).map_or(Ok(None), |m| self.if_it_reads_the_same(m))?
            }
        };
        let is_null = plain.is_null() && row.get(xml).is_null();
        self.nil_attribute(row, element, is_null, is_null);
        match markup {
            Some(markup) => fragment::write(&mut self.writer, markup).map_err(|error| row.blame(xml, error))?,
            None => self.writer.text(&self.text),
        }
        self.writer.end_tag(element.node.local)
    }

    fn if_it_reads_the_same<'m>(&self, markup: &'m str) -> Result<Option<&'m str>> {
        Ok((fragment::text(markup, usize::MAX)? == self.text).then_some(markup))
    }
}

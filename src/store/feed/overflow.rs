//! Keeps what nothing maps, for the innermost open row that has an overflow column.

use super::Feeder;
use crate::error::Result;
use crate::form::{push_attribute, push_declaration};
use crate::mapping::Extent;
use crate::store::capture::Capture;
use crate::xml::{Attribute, Limit, Reader, Token, XSI_NAMESPACE, escape_text};

#[derive(Default)]
pub(super) struct Overflow {
    /// The open rows that have an overflow column.
    rows: Vec<usize>,
    /// The unmapped element that is open, if one is.
    capture: Capture,
}

impl Overflow {
    pub(super) fn is_wanted(&self) -> bool {
        !self.rows.is_empty() && !self.capture.is_inside()
    }
}

impl Feeder<'_> {
    pub(super) fn open_overflow(&mut self) {
        self.overflow.rows.push(self.rows.len() - 1);
        self.rows.top().unmapped = Default::default();
    }

    /// The row's element with just its unmapped attributes and content, if it has any.
    pub(super) fn close_overflow(&mut self, reader: &Reader<'_>) -> Option<String> {
        self.overflow.rows.pop();
        let (attributes, content) = &self.rows.top().unmapped;
        (!attributes.is_empty() || !content.is_empty()).then(|| element(reader, attributes, content))
    }

    pub(super) fn start_unmapped(&mut self, is_mapped: bool, reader: &Reader<'_>) -> Result<()> {
        if !is_mapped && self.overflow.is_wanted() && !self.is_taken_whole() {
            self.overflow.capture.begin_after("");
            return self.overflow.capture.accept(Token::Start, reader);
        }
        self.keep_unmapped(Token::Start, reader)
    }

    pub(super) fn keep_unmapped(&mut self, token: Token, reader: &Reader<'_>) -> Result<()> {
        let Some(&row) = self.overflow.rows.last() else { return Ok(()) };
        let is_stray = token == Token::Text && !reader.is_whitespace() && !self.is_taken_whole();
        let is_value = self.takings.len() > self.levels.top().takings;
        let (capture, content) = (&mut self.overflow.capture, &mut self.rows.get_mut(row).unmapped.1);
        if capture.is_inside() {
            capture.accept(token, reader)?;
            if !capture.is_inside() {
                content.push_str(capture.end());
            }
        } else if is_stray && !is_value && self.levels.top().rows <= row {
            escape_text(content, reader.text());
        }
        let limits = &reader.options().limits;
        match content.len() > limits.get(Limit::ValueSize) {
            true => Err(reader.locate(limits.exceeded(Limit::ValueSize, "the content of an overflow column"))),
            false => Ok(()),
        }
    }

    /// Those of an inner element are kept on an empty copy of it.
    pub(super) fn keep_attributes(&mut self, unmapped: &[Attribute<'_>], is_mapped: bool, reader: &Reader<'_>) {
        let Some(&row) = self.overflow.rows.last().filter(|_| is_mapped && !unmapped.is_empty()) else { return };
        let (mut text, mut declared) = (String::new(), vec!["", "xml", reader.prefix()]);
        for attribute in unmapped.iter().filter(|it| it.specified && it.namespace != XSI_NAMESPACE) {
            if !declared.contains(&attribute.prefix) {
                declared.push(attribute.prefix);
                push_declaration(&mut text, attribute.prefix, attribute.namespace);
            }
            push_attribute(&mut text, attribute.qualified, attribute.value);
        }
        let (level, row) = (self.levels.len(), self.rows.get_mut(row));
        if row.level == level {
            row.unmapped.0 = text;
        } else if !text.is_empty() {
            row.unmapped.1.push_str(&element(reader, &text, ""));
        }
    }

    fn is_taken_whole(&mut self) -> bool {
        self.takings.from(0).iter().any(|taking| taking.extent() != Extent::Text)
    }
}

/// The reader's current element, with other attributes and content.
fn element(reader: &Reader<'_>, attributes: &str, content: &str) -> String {
    let mut xml = format!("<{}", reader.qualified());
    if !reader.namespace().is_empty() {
        push_declaration(&mut xml, reader.prefix(), reader.namespace());
    }
    match content {
        "" => format!("{xml}{attributes}/>"),
        _ => format!("{xml}{attributes}>{content}</{}>", reader.qualified()),
    }
}

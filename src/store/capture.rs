//! Writes tokens back as XML, for content that is kept that way.
//!
//! Invariant: each outermost element gets the inherited namespace declarations that it uses, so
//! that the text can be read on its own.

use crate::error::Result;
use crate::form::{push_attribute, push_declaration, push_markup};
use crate::xml::{Limit, Reader, Token, escape_text};

#[derive(Debug, Default)]
pub(super) struct Capture {
    xml: String,
    active: bool,
    has_elements: bool,
    /// The latest start tag was written `<a/>`.
    self_closed: bool,
    /// For each open element, how many prefixes were declared before it.
    open: Vec<usize>,
    declared: Vec<String>,
    /// Declarations that the current outermost element lacks, and where they go.
    borrowed: Vec<(String, String)>,
    insertion: usize,
}

impl Capture {
    /// Starts with some text that has already gone by.
    pub(super) fn begin_after(&mut self, text: &str) {
        self.xml.clear();
        escape_text(&mut self.xml, text);
        (self.active, self.has_elements) = (true, false);
    }

    #[inline]
    pub(super) fn is_active(&self) -> bool {
        self.active
    }

    /// A captured element is open.
    #[inline]
    pub(super) fn is_inside(&self) -> bool {
        !self.open.is_empty()
    }

    pub(super) fn has_elements(&self) -> bool {
        self.has_elements
    }

    pub(super) fn end(&mut self) -> &str {
        self.active = false;
        &self.xml
    }

    pub(super) fn accept(&mut self, token: Token, reader: &Reader<'_>) -> Result<()> {
        match token {
            Token::Start => self.start_tag(reader),
            Token::End => self.end_tag(reader),
            _ => push_markup(&mut self.xml, token, reader),
        }
        let limits = &reader.options().limits;
        if self.xml.len() > limits.get(Limit::ValueSize) {
            return Err(reader.locate(limits.exceeded(Limit::ValueSize, "content that is kept as XML")));
        }
        Ok(())
    }

    fn start_tag(&mut self, reader: &Reader<'_>) {
        self.has_elements = true;
        self.xml.push('<');
        self.xml.push_str(reader.qualified());
        if self.open.is_empty() {
            self.insertion = self.xml.len();
        }
        self.open.push(self.declared.len());
        for declaration in reader.declarations() {
            self.declared.push(declaration.prefix.to_owned());
            push_declaration(&mut self.xml, declaration.prefix, declaration.namespace);
        }
        self.need(reader.prefix(), reader);
        for attribute in reader.attributes().filter(|attribute| attribute.specified) {
            if !attribute.prefix.is_empty() {
                self.need(attribute.prefix, reader);
            }
            // The value may be a QName, as that of xsi:type is.
            if let Some((prefix, _)) = attribute.value.split_once(':').filter(|(prefix, _)| !prefix.is_empty()) {
                self.need(prefix, reader);
            }
            push_attribute(&mut self.xml, attribute.qualified, attribute.value);
        }
        self.xml.push_str(if reader.is_empty_tag() { "/>" } else { ">" });
        self.self_closed = reader.is_empty_tag();
    }

    fn end_tag(&mut self, reader: &Reader<'_>) {
        if !std::mem::take(&mut self.self_closed) {
            self.xml.extend(["</", reader.qualified(), ">"]);
        }
        self.declared.truncate(self.open.pop().unwrap_or(0));
        if self.open.is_empty() && !self.borrowed.is_empty() {
            let mut declarations = String::new();
            for (prefix, namespace) in self.borrowed.drain(..) {
                push_declaration(&mut declarations, &prefix, &namespace);
            }
            self.xml.insert_str(self.insertion, &declarations);
        }
    }

    fn need(&mut self, prefix: &str, reader: &Reader<'_>) {
        let known = prefix == "xml"
            || self.borrowed.iter().any(|(borrowed, _)| borrowed == prefix)
            || self.declared.iter().any(|declared| declared == prefix);
        if !known && let Some(namespace) = reader.resolve(prefix).filter(|namespace| !namespace.is_empty()) {
            self.borrowed.push((prefix.to_owned(), namespace.to_owned()));
        }
    }
}

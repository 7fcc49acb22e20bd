//! Writes tags and text, keeping track of namespaces and indentation.

use std::io::Write;

use crate::error::{Error, Result};
use crate::form::{Scope, Step, closing_gap, push_attribute, push_declaration};
use crate::mapping::Settings;
use crate::xml::{XSI_NAMESPACE, escape_text};

const FLUSH_AT: usize = 64 << 10;

pub(super) struct Writer<'a> {
    out: &'a mut dyn Write,
    settings: &'a Settings,
    buffer: String,
    pub scope: Scope,
    /// The open elements, then spare ones. The first stands for the document.
    levels: Vec<Level>,
    depth: usize,
    started: u64,
    /// Where the start tag that still lacks its `>` begins.
    open_tag: Option<usize>,
    /// The depth of an element that is being kept in the buffer, to stand alone.
    excerpt: Option<usize>,
}

#[derive(Default)]
struct Level {
    prefix: String,
    scope_level: usize,
    /// The children's indentation.
    inner: String,
}

impl<'a> Writer<'a> {
    pub(super) fn new(out: &'a mut dyn Write, settings: &'a Settings) -> Self {
        let levels = vec![Level { inner: "\n".to_owned(), ..Level::default() }];
        Writer {
            out,
            settings,
            buffer: String::new(),
            scope: Scope::default(),
            levels,
            depth: 0,
            started: 0,
            open_tag: None,
            excerpt: None,
        }
    }

    pub(super) fn depth(&self) -> usize {
        self.depth
    }

    /// How many elements have been opened so far.
    pub(super) fn started(&self) -> u64 {
        self.started
    }

    /// Appends markup as it is.
    #[inline]
    pub(super) fn raw(&mut self, markup: &str) {
        if !markup.is_empty() {
            self.close_tag();
            self.buffer.push_str(markup);
        }
    }

    #[inline]
    pub(super) fn text(&mut self, text: &str) {
        if !text.is_empty() {
            self.close_tag();
            escape_text(&mut self.buffer, text);
        }
    }

    /// Opens an element; its declarations go into `scope` next, and then comes `start_tag`.
    #[inline]
    pub(super) fn enter(&mut self) {
        self.close_tag();
        self.depth += 1;
        self.started += 1;
        if self.depth == self.levels.len() {
            self.levels.push(Level::default());
        }
        self.levels[self.depth].scope_level = self.scope.level();
    }

    /// Uses `prefix` if it stands for the namespace, else the expected prefix, else a new one.
    #[inline]
    pub(super) fn start_tag(&mut self, namespace: &str, local: &str, prefix: Option<&str>) {
        let (outer, inner) = self.levels.split_at_mut(self.depth);
        let (parent, level) = (&outer[self.depth - 1], &mut inner[0]);
        level.prefix.clear();
        if namespace.is_empty() && self.settings.names_as_written {
            level.prefix.push_str(local.split_once(':').map_or("", |(prefix, _)| prefix));
        } else {
            let prefix = prefix.filter(|prefix| self.scope.resolve(prefix) == Some(namespace));
            match prefix.or_else(|| self.scope.element_prefix(namespace, &parent.prefix)) {
                Some("") => {}
                Some(prefix) => level.prefix.push_str(prefix),
                None => self.bind_for_element(namespace),
            }
        }
        self.open_tag = Some(self.buffer.len());
        self.buffer.push('<');
        self.push_name(local);
        if self.excerpt == Some(self.depth) {
            return self.declare_scope();
        }
        for (prefix, namespace) in self.scope.since(self.levels[self.depth].scope_level) {
            push_declaration(&mut self.buffer, prefix, namespace);
        }
    }

    /// Declares every binding that is in force.
    fn declare_scope(&mut self) {
        for (index, (prefix, namespace)) in self.scope.since(0).enumerate() {
            if !namespace.is_empty() && self.scope.since(index + 1).all(|(inner, _)| inner != prefix) {
                push_declaration(&mut self.buffer, prefix, namespace);
            }
        }
    }

    /// Drops what was written so far, and keeps the next element for `end_excerpt`.
    pub(super) fn begin_excerpt(&mut self) {
        self.buffer.clear();
        (self.open_tag, self.excerpt) = (None, Some(self.depth + 1));
    }

    pub(super) fn end_excerpt(&mut self) -> String {
        self.excerpt = None;
        std::mem::take(&mut self.buffer)
    }

    #[cold]
    fn bind_for_element(&mut self, namespace: &str) {
        let level = self.levels[self.depth].scope_level;
        let has_default = self.scope.since(level).any(|(prefix, _)| prefix.is_empty());
        let is_named = self.settings.namespaces.iter().any(|(_, named)| named == namespace);
        let prefix = if has_default || is_named { self.unused_prefix(namespace) } else { String::new() };
        self.scope.bind(&prefix, namespace);
        self.levels[self.depth].prefix = prefix;
    }

    /// Declares a new prefix on the open start tag.
    pub(super) fn declare(&mut self, namespace: &str) -> String {
        let prefix = self.unused_prefix(namespace);
        self.scope.bind(&prefix, namespace);
        push_declaration(&mut self.buffer, &prefix, namespace);
        prefix
    }

    fn unused_prefix(&self, namespace: &str) -> String {
        let named = self.settings.namespaces.iter().filter(|(_, named)| named == namespace);
        let preferred =
            named.map(|(prefix, _)| prefix.clone()).chain((namespace == XSI_NAMESPACE).then(|| "xsi".into()));
        let mut candidates = preferred.chain((1u64..).map(|number| format!("ns{number}")));
        candidates.find(|prefix| self.scope.resolve(prefix).is_none()).unwrap_or_default()
    }

    /// Adds an attribute to the open start tag; `prefix` is used if it stands for the namespace.
    #[inline]
    pub(super) fn attribute(&mut self, namespace: &str, local: &str, prefix: Option<&str>, value: &str) {
        if namespace.is_empty() {
            return push_attribute(&mut self.buffer, local, value);
        }
        let prefix = prefix.filter(|prefix| !prefix.is_empty() && self.scope.resolve(prefix) == Some(namespace));
        let name = match prefix.or_else(|| self.scope.attribute_prefix(namespace)) {
            Some(prefix) => format!("{prefix}:{local}"),
            None => format!("{}:{local}", self.declare(namespace)),
        };
        push_attribute(&mut self.buffer, &name, value);
    }

    /// Adds an attribute under the name that it was written with, unless the tag has it already.
    pub(super) fn written_attribute(&mut self, qualified: &str, value: &str) {
        let tag = &self.buffer[self.open_tag.unwrap_or(self.buffer.len())..];
        // Quotes in values are escaped, so only a name can be followed by one.
        let mut names = tag.split('"').step_by(2).filter_map(|part| part.strip_suffix('=')?.rsplit(' ').next());
        if !names.any(|name| name == qualified) {
            push_attribute(&mut self.buffer, qualified, value);
        }
    }

    /// Sets the indentation of the open element's children; `None` means that there may be none.
    #[inline]
    pub(super) fn indent_children(&mut self, step: Option<&Step>) {
        let (outer, inner) = self.levels.split_at_mut(self.depth);
        match step {
            Some(step) => step.apply(&outer[self.depth - 1].inner, &mut inner[0].inner),
            None => inner[0].inner.clear(),
        }
    }

    /// Writes what precedes a child, given the departure that `_form` has for it.
    #[inline]
    pub(super) fn gap(&mut self, departure: Option<&str>) {
        if self.depart(departure) && !self.levels[self.depth].inner.is_empty() {
            self.close_tag();
            self.buffer.push_str(&self.levels[self.depth].inner);
        }
    }

    #[inline]
    pub(super) fn closing_gap(&mut self, departure: Option<&str>, has_children: bool) {
        if self.depart(departure) && has_children {
            self.close_tag();
            self.buffer.push_str(closing_gap(&self.levels[self.depth - 1].inner, &self.levels[self.depth].inner));
        }
    }

    /// Returns whether the usual white space follows.
    #[inline]
    fn depart(&mut self, departure: Option<&str>) -> bool {
        let Some((sign, markup)) = departure.and_then(|payload| payload.split_at_checked(1)) else {
            return true;
        };
        self.raw(markup);
        sign == "+"
    }

    #[inline]
    pub(super) fn end_tag(&mut self, local: &str) -> Result<()> {
        if self.open_tag.take().is_some() {
            self.buffer.push_str("/>");
        } else {
            self.buffer.push_str("</");
            self.push_name(local);
            self.buffer.push('>');
        }
        self.scope.unwind(self.levels[self.depth].scope_level);
        self.depth -= 1;
        if self.buffer.len() >= FLUSH_AT && self.excerpt.is_none() { self.flush() } else { Ok(()) }
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        self.flush()?;
        self.out.flush().map_err(write_error)
    }

    #[inline]
    fn push_name(&mut self, local: &str) {
        let prefix = &self.levels[self.depth].prefix;
        let has_prefix = || self.settings.names_as_written && local.contains(':');
        if !prefix.is_empty() && !has_prefix() {
            self.buffer.push_str(prefix);
            self.buffer.push(':');
        }
        self.buffer.push_str(local);
    }

    #[inline]
    fn close_tag(&mut self) {
        if self.open_tag.take().is_some() {
            self.buffer.push('>');
        }
    }

    fn flush(&mut self) -> Result<()> {
        self.out.write_all(self.buffer.as_bytes()).map_err(write_error)?;
        self.buffer.clear();
        Ok(())
    }
}

pub(super) fn write_error(cause: std::io::Error) -> Error {
    Error::database(format!("cannot write the document: {cause}"))
}

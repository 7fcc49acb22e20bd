//! Start and end tags, their attributes and their namespaces.

use std::ops::Range;

use quick_xml::events::attributes::{AttrError, Attributes};

use super::symbols::{Role, Step, SymbolId};
use super::{Reader, Token};
use crate::error::{Error, Result};
use crate::xml::chars::{is_blank, is_name, is_qname, is_space};
use crate::xml::entity::expand_attribute;
use crate::xml::syntax::quote;
use crate::xml::{Limit, Name, XML_NAMESPACE};

const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";

pub(super) struct Slot {
    pub(super) symbol: SymbolId,
    pub(super) namespace: SymbolId,
    pub(super) name: Name,
    /// In `Tag::values`.
    pub(super) value: Range<usize>,
    pub(super) specified: bool,
}

/// The last start tag. Its buffers are reused.
#[derive(Default)]
pub(super) struct Tag {
    pub(super) attributes: Vec<Slot>,
    pub(super) values: String,
    pub(super) is_empty: bool,
    /// Counts the tags that have attributes.
    pub(super) serial: u64,
    prefixed: Vec<(SymbolId, SymbolId)>,
}

impl Tag {
    #[inline]
    pub(super) fn value(&self, slot: &Slot) -> &str {
        &self.values[slot.value.clone()]
    }

    /// Adds an attribute whose value is the end of `values`, from `start` on.
    #[inline]
    pub(super) fn add(&mut self, symbol: SymbolId, start: usize, specified: bool) {
        let value = start..self.values.len();
        self.attributes.push(Slot { symbol, namespace: SymbolId::EMPTY, name: Name::UNKNOWN, value, specified });
    }

    #[inline]
    fn clear(&mut self) {
        self.attributes.clear();
        self.values.clear();
    }
}

impl Reader<'_> {
    #[inline]
    pub(super) fn start_tag(&mut self) -> Result<Token> {
        if self.scope.is_crowded() {
            self.scope.forget_symbols();
            self.previous.0 = SymbolId::EMPTY;
        }
        self.tag.clear();
        let symbol = match self.plain_start_tag() {
            Some(symbol) => symbol,
            None => self.any_start_tag()?,
        };
        if self.depth() >= self.options.limits.get(Limit::Depth) {
            return Err(self.options.limits.exceeded(Limit::Depth, "the elements nest too deeply"));
        }
        self.scope.open(symbol);
        self.previous = (symbol, Step::FirstChild);
        if !self.tag.attributes.is_empty() || self.dtd.is_some() {
            self.complete_attributes()?;
        }
        let (namespace, name) = self.scope.symbols.expand(symbol, Role::Element).ok_or_else(|| self.unbound(symbol))?;
        (self.scope.element.namespace, self.scope.element.name) = (namespace, name);
        Ok(Token::Start)
    }

    /// Reads a faultless tag that lies whole in the window and whose values need no normalising.
    #[inline]
    fn plain_start_tag(&mut self) -> Option<SymbolId> {
        let (text, symbols) = (self.input.text.as_str(), &mut self.scope.symbols);
        let bytes = text.as_bytes();
        let (element, mut at) = symbols.scan(text, self.input.at + 1, self.previous.0, self.previous.1)?;
        let mut previous = element;
        loop {
            let spaces = bytes.get(at..)?.iter().position(|&byte| !is_space(byte))?;
            at += spaces;
            (self.tag.is_empty, self.input.at) = match bytes[at..] {
                [b'>', ..] => (false, at + 1),
                [b'/', b'>', ..] => (true, at + 2),
                _ if spaces == 0 || self.tag.attributes.len() >= self.options.limits.get(Limit::Attributes) => {
                    return None;
                }
                _ => {
                    (previous, at) = symbols.scan(text, at, previous, Step::Attribute)?;
                    let value = plain_value(text, at).filter(|value| self.input.budget.allows_size(value.len()))?;
                    let start = self.tag.values.len();
                    self.tag.values.push_str(value);
                    self.tag.add(previous, start, true);
                    at += value.len() + "=\"\"".len();
                    continue;
                }
            };
            return Some(element);
        }
    }

    #[inline(never)]
    fn any_start_tag(&mut self) -> Result<SymbolId> {
        self.tag.clear();
        self.input.need(2)?;
        if !self.input.rest()[1..].starts_with(crate::xml::chars::is_name_start) {
            return Err(Error::document(format!("a bare < in {} starts no tag", quote(self.input.rest())))
                .with_help("write a less-than sign as &lt;"));
        }
        let length = self.delimit("tag")?;
        // A copy, as expanding an entity needs the reader to itself.
        let mut content = std::mem::take(&mut self.gathered);
        content.clear();
        content.push_str(&self.input.rest()[1..length - 1]);
        self.tag.is_empty = content.ends_with('/');
        content.truncate(content.len() - usize::from(self.tag.is_empty));
        let name_length = content.bytes().position(is_space).unwrap_or(content.len());
        let symbol = self.qualified_name(&content[..name_length], "element")?;
        self.read_attributes(&content, name_length)?;
        self.gathered = content;
        self.input.at += length;
        Ok(symbol)
    }

    /// `content` is the tag without its brackets.
    fn read_attributes(&mut self, content: &str, name_length: usize) -> Result<()> {
        let dtd = self.dtd.clone();
        let mut attributes = Attributes::new(content, name_length);
        for attribute in attributes.with_checks(false) {
            let attribute = attribute.map_err(|fault| self.malformed_attribute(&fault))?;
            let name = attribute.key.into_inner();
            let offset = name.as_ptr().addr() - content.as_ptr().addr();
            if !is_space(content.as_bytes()[offset - 1]) {
                let error = Error::document(format!("a space must come before the attribute {}", quote(name)));
                return Err(self.input.locate(error, offset + 1));
            }
            if self.tag.attributes.len() >= self.options.limits.get(Limit::Attributes) {
                return Err(self.options.limits.exceeded(Limit::Attributes, "an element has too many attributes"));
            }
            let symbol =
                self.qualified_name(name, "attribute").map_err(|error| self.input.locate(error, offset + 1))?;
            let (start, mut skipped) = (self.tag.values.len(), None);
            let rules = self.entity_rules();
            let replacement = |name: &str| rules.text_in_attribute(dtd.as_deref(), name, &mut skipped);
            expand_attribute(&attribute.value, &mut self.tag.values, &mut self.input.budget, replacement)
                .map_err(|error| self.input.locate(error, offset + 1))?;
            self.tag.add(symbol, start, true);
            if let Some(warning) = skipped {
                self.warn(warning);
            }
        }
        Ok(())
    }

    fn malformed_attribute(&self, fault: &AttrError) -> Error {
        let (message, offset) = match *fault {
            AttrError::ExpectedEq(offset) => ("an attribute's name must be followed by = and a value", offset),
            AttrError::ExpectedValue(offset) => ("an attribute has no value after its =", offset),
            AttrError::UnquotedValue(offset) => ("an attribute's value must be in quotes", offset),
            AttrError::ExpectedQuote(offset, _) => ("an attribute's value has no closing quote", offset),
            AttrError::Duplicated(offset, _) => ("an attribute is given twice", offset),
        };
        self.input.locate(Error::document(message), self.input.rest().floor_char_boundary(offset + 1))
    }

    fn qualified_name(&mut self, name: &str, kind: &str) -> Result<SymbolId> {
        if is_qname(name) {
            return Ok(self.scope.symbols.intern(name));
        }
        let reason = if is_name(name) { ": a colon may only part a prefix from a name" } else { "" };
        Err(Error::document(format!("{} is not a valid {kind} name{reason}", quote(name))))
    }

    /// Adds the DTD's defaults, takes out the namespace declarations, and resolves the other names.
    fn complete_attributes(&mut self) -> Result<()> {
        self.tag.serial += 1;
        let mut declares = false;
        for slot in &self.tag.attributes {
            let symbol = &mut self.scope.symbols[slot.symbol];
            if std::mem::replace(&mut symbol.last_tag, self.tag.serial) == self.tag.serial {
                return Err(Error::document(format!("the attribute \"{}\" is given twice", symbol.text)));
            }
            declares |= symbol.is_declaration;
        }
        if self.dtd.is_some() {
            declares |= self.apply_attribute_list()?;
        }
        if declares {
            self.bind_declarations()?;
        }
        self.tag.prefixed.clear();
        for index in 0..self.tag.attributes.len() {
            let symbol = self.tag.attributes[index].symbol;
            let expanded = self.scope.symbols.expand(symbol, Role::Attribute).ok_or_else(|| self.unbound(symbol))?;
            let slot = &mut self.tag.attributes[index];
            (slot.namespace, slot.name) = expanded;
            if slot.namespace != SymbolId::EMPTY {
                self.tag.prefixed.push((slot.namespace, self.scope.symbols[symbol].local));
            }
        }
        if self.tag.prefixed.len() > 1 { self.check_prefixed_differ() } else { Ok(()) }
    }

    fn check_prefixed_differ(&mut self) -> Result<()> {
        self.tag.prefixed.sort_unstable();
        let Some(pair) = self.tag.prefixed.windows(2).find(|pair| pair[0] == pair[1]) else { return Ok(()) };
        let [namespace, local] = [pair[0].0, pair[0].1].map(|id| self.scope.symbols.text(id));
        Err(Error::document(format!("the attribute \"{local}\" of {namespace} is given twice, through two prefixes")))
    }

    fn bind_declarations(&mut self) -> Result<()> {
        for slot in &self.tag.attributes {
            let symbol = &self.scope.symbols[slot.symbol];
            if symbol.is_declaration {
                let prefix = if symbol.prefix == SymbolId::EMPTY { SymbolId::EMPTY } else { symbol.local };
                check_binding(self.scope.symbols.text(prefix), self.tag.value(slot))?;
                let namespace = self.scope.symbols.intern(self.tag.value(slot));
                self.scope.bind(prefix, namespace, slot.specified);
            }
        }
        self.tag.attributes.retain(|slot| !self.scope.symbols[slot.symbol].is_declaration);
        Ok(())
    }

    #[cold]
    fn unbound(&self, symbol: SymbolId) -> Error {
        let symbols = &self.scope.symbols;
        let (name, prefix) = (symbols.text(symbol), symbols.text(symbols[symbol].prefix));
        Error::document(format!("the prefix of \"{name}\" is not bound to a namespace"))
            .with_help(format!("declare xmlns:{prefix}=\"...\" on this element or an outer one"))
    }

    #[inline]
    pub(super) fn end_tag(&mut self) -> Result<Token> {
        let name = self.qualified().as_bytes();
        if let Some([b'>', ..]) = self.input.bytes()[2..].strip_prefix(name)
            && self.depth() > self.input.entity().map_or(0, |(_, depth)| depth)
        {
            self.input.at += name.len() + "</>".len();
            return Ok(Token::End);
        }
        self.any_end_tag()
    }

    #[inline(never)]
    fn any_end_tag(&mut self) -> Result<Token> {
        let length = self.delimit("end tag")?;
        let (found, open) = (&self.input.rest()[2..length - 1], self.qualified());
        let message = match self.input.entity() {
            Some((entity, depth)) if depth == self.depth() => {
                format!("the entity \"{entity}\" ends an element that it did not start")
            }
            _ if self.depth() == 0 => format!("the end tag {} closes no element", quote(&format!("</{found}>"))),
            _ if found.strip_prefix(open).is_some_and(is_blank) => {
                self.input.at += length;
                return Ok(Token::End);
            }
            _ => format!("found the end tag {}, but expected </{open}>", quote(&format!("</{found}>"))),
        };
        Err(Error::document(message))
    }
}

/// The value of the `="..."` at `at`, unless it has a reference, a tab, a line end or a fault.
#[inline]
fn plain_value(text: &str, at: usize) -> Option<&str> {
    let [b'=', mark @ (b'"' | b'\''), value @ ..] = text.as_bytes().get(at..)? else { return None };
    let length = value.iter().position(|byte| byte == mark || matches!(byte, b'&' | b'<' | ..b' '))?;
    (value[length] == *mark).then(|| &text[at + 2..at + 2 + length])
}

/// The constraints of Namespaces in XML 1.0, section 3.
fn check_binding(prefix: &str, namespace: &str) -> Result<()> {
    let fault = if prefix == "xmlns" || namespace == XMLNS_NAMESPACE {
        "the prefix xmlns and its namespace may not be declared".into()
    } else if (prefix == "xml") != (namespace == XML_NAMESPACE) {
        format!("the prefix xml and the namespace {XML_NAMESPACE} may only be bound to each other")
    } else if namespace.is_empty() && !prefix.is_empty() {
        format!("xmlns:{prefix} may not be empty: XML 1.0 cannot undeclare a prefix")
    } else {
        return Ok(());
    };
    Err(Error::document(fault))
}

//! Streams samples, and sums up each element name under each parent name.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::usage::{MAX_ORDERS, NameNo, Usage};
use crate::error::{Error, Result};
use crate::xml::chars::{is_qname, split_qname};
use crate::xml::{Reader, Token, XSI_NAMESPACE};

/// Beyond this many, the names are data, and a column for each would serve nobody.
const MAX_NAMES: usize = 20_000;
/// No number or date is longer, so more of a value need not be kept.
const MAX_TYPED_BYTES: usize = 256;

pub(super) struct SeenName {
    pub namespace: String,
    pub local: String,
    /// As first written.
    pub prefix: String,
}

#[derive(Default)]
pub(crate) struct Survey {
    pub(super) names: Vec<SeenName>,
    /// By name, then by the parent's name.
    pub(super) usages: BTreeMap<(NameNo, Option<NameNo>), Usage>,
    /// Of the samples that were read to their end.
    pub(super) roots: Vec<NameNo>,
    numbers: FxHashMap<String, NameNo>,
    /// The buffer for looking up `numbers`.
    key: String,
}

/// An open element.
struct Frame {
    place: (NameNo, Option<NameNo>),
    is_nil: bool,
    children: FxHashSet<NameNo>,
    /// The same children, in order.
    order: Vec<NameNo>,
    last_child: Option<NameNo>,
}

impl Survey {
    /// Reads the rest of a sample, whose reader is at the root's start tag.
    pub(crate) fn add(&mut self, reader: &mut Reader) -> Result<()> {
        let mut frames = vec![self.start(None, reader)?];
        let root = frames[0].place.0;
        let mut text = String::new();
        while let Some(frame) = frames.last_mut() {
            match reader.next()? {
                Token::Start => {
                    let child = self.start(Some(frame), reader)?;
                    frames.push(child);
                    text.clear();
                }
                Token::Text => self.text(frame, reader, &mut text),
                Token::End | Token::Eof => {
                    if let Some(frame) = frames.pop().filter(|frame| !frame.is_nil) {
                        self.end(frame, &text);
                    }
                }
                Token::Comment | Token::Instruction | Token::Doctype => {}
            }
        }
        while reader.next()? != Token::Eof {}
        if !self.roots.contains(&root) {
            self.roots.push(root);
        }
        Ok(())
    }

    fn start(&mut self, parent: Option<&mut Frame>, reader: &Reader) -> Result<Frame> {
        let name = self.number(reader.namespace(), reader.local(), reader.prefix());
        let place = (name, parent.as_ref().map(|parent| parent.place.0));
        if let Some(parent) = parent {
            self.add_child(parent, name);
        }
        let is_nil = self.add_attributes(place, reader);
        let usage = self.usages.entry(place).or_default();
        usage.count += 1;
        usage.filled += u64::from(!is_nil);
        if self.names.len() > MAX_NAMES {
            let error = Error::mapping(format!("the samples use more than {MAX_NAMES} different names"));
            return Err(reader.locate(error.with_help("xmap store --edge takes such documents without a schema")));
        }
        Ok(Frame { place, is_nil, children: FxHashSet::default(), order: Vec::new(), last_child: None })
    }

    fn end(&mut self, frame: Frame, text: &str) {
        let usage = self.usages.entry(frame.place).or_default();
        if frame.last_child.is_none() {
            usage.value.add(text);
        }
        if usage.orders.len() <= MAX_ORDERS {
            usage.orders.insert(frame.order);
        }
    }

    fn add_child(&mut self, parent: &mut Frame, name: NameNo) {
        let usage = self.usages.entry(parent.place).or_default();
        let child = usage.children.entry(name).or_default();
        if parent.children.insert(name) {
            child.parents += 1;
            parent.order.push(name);
        } else {
            child.repeats = true;
        }
        if let Some(last) = parent.last_child.replace(name).filter(|&last| last != name) {
            usage.successions.insert((last, name));
        }
    }

    /// Tells whether the element is nil.
    fn add_attributes(&mut self, place: (NameNo, Option<NameNo>), reader: &Reader) -> bool {
        let mut is_nil = false;
        for attribute in reader.attributes() {
            match (attribute.namespace, attribute.local) {
                (XSI_NAMESPACE, "nil") => {
                    self.usages.entry(place).or_default().nillable = true;
                    is_nil = matches!(attribute.value.trim_ascii(), "true" | "1");
                }
                (XSI_NAMESPACE, "type") => {
                    let written = attribute.value.trim_ascii();
                    let (prefix, local) = split_qname(written);
                    if let Some(namespace) = reader.resolve(prefix).filter(|_| is_qname(written)) {
                        let name = self.number(namespace, local, prefix);
                        self.usages.entry(place).or_default().types.insert(name);
                    }
                }
                // No schema may declare these.
                (XSI_NAMESPACE, _) => {}
                (namespace, local) => {
                    let name = self.number(namespace, local, attribute.prefix);
                    let usage = self.usages.entry(place).or_default().attributes.entry(name).or_default();
                    usage.count += 1;
                    usage.value.add(attribute.value);
                }
            }
        }
        is_nil
    }

    /// Gathers a value's text, which comments may split.
    fn text(&mut self, frame: &Frame, reader: &Reader, text: &mut String) {
        let usage = self.usages.entry(frame.place).or_default();
        usage.has_space |= reader.is_whitespace();
        usage.has_text |= !reader.is_whitespace();
        if frame.last_child.is_none() {
            let fits = text.len() + reader.text().len() <= MAX_TYPED_BYTES;
            if fits { text.push_str(reader.text()) } else { "long text".clone_into(text) }
        }
    }

    fn number(&mut self, namespace: &str, local: &str, prefix: &str) -> NameNo {
        self.key.clear();
        self.key.extend([local, " ", namespace]);
        if let Some(&number) = self.numbers.get(&self.key) {
            return number;
        }
        self.numbers.insert(self.key.clone(), self.names.len());
        self.names.push(SeenName { namespace: namespace.into(), local: local.into(), prefix: prefix.into() });
        self.names.len() - 1
    }
}

//! A document or fragment in memory, as XPath sees it.
//!
//! Invariant: items are in document order, an element's declarations and attributes right after it,
//! so that order is a comparison, a subtree is a range, and nothing needs recursion.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::error::{Error, Result};
use crate::form::{push_attribute, push_declaration};
use crate::xml::dtd::AttributeType;
use crate::xml::{Reader, Token, XML_NAMESPACE, escape_text};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::query) enum Kind {
    Root,
    Element,
    Attribute,
    Namespace,
    Text,
    Comment,
    Instruction,
}

/// Sorts in document order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::query) struct Node {
    pub(super) index: u32,
    /// For a namespace node, the declaration that is in scope at the element `index`; otherwise 0.
    pub(super) declaration: u32,
}

impl Node {
    pub(in crate::query) const ROOT: Node = Node::at(0);

    pub(super) const fn at(index: u32) -> Node {
        Node { index, declaration: 0 }
    }
}

#[derive(Debug, Default)]
pub(in crate::query) struct Label {
    pub namespace: String,
    pub qualified: String,
}

impl Label {
    pub(in crate::query) fn local(&self) -> &str {
        self.qualified.split_once(':').map_or(&self.qualified, |(_, local)| local)
    }
}

#[derive(Debug)]
pub(super) struct Item {
    pub kind: Kind,
    pub label: u32,
    pub parent: u32,
    /// The index after its last descendant.
    pub end: u32,
    value: Range<usize>,
}

#[derive(Debug)]
pub(in crate::query) struct Tree {
    pub(super) items: Vec<Item>,
    /// A label belongs to one kind of node.
    pub(super) labels: Vec<(Kind, Label)>,
    /// The text nodes one after another, so that an element's string-value is a slice.
    text: String,
    other_values: String,
    /// The attributes that a DTD declares as ID.
    declared_ids: Vec<u32>,
}

struct Builder {
    tree: Tree,
    labels: FxHashMap<String, Vec<u32>>,
    open: u32,
}

impl Builder {
    fn new() -> Builder {
        let tree = Tree {
            items: Vec::new(),
            labels: Vec::new(),
            text: String::new(),
            other_values: String::new(),
            declared_ids: Vec::new(),
        };
        let mut builder = Builder { tree, labels: FxHashMap::default(), open: 0 };
        builder.add(Kind::Root, ("", ""), "");
        builder.add(Kind::Namespace, ("", "xml"), XML_NAMESPACE);
        builder
    }

    fn label(&mut self, kind: Kind, (namespace, qualified): (&str, &str)) -> u32 {
        let all = &mut self.tree.labels;
        let fits = |&&label: &&u32| all[label as usize].0 == kind && all[label as usize].1.namespace == namespace;
        if let Some(&known) = self.labels.get(qualified).and_then(|namesakes| namesakes.iter().find(fits)) {
            return known;
        }
        let label = all.len() as u32;
        all.push((kind, Label { namespace: namespace.to_owned(), qualified: qualified.to_owned() }));
        self.labels.entry(qualified.to_owned()).or_default().push(label);
        label
    }

    fn add(&mut self, kind: Kind, name: (&str, &str), value: &str) {
        let label = if name.1.is_empty() && !self.tree.items.is_empty() { 0 } else { self.label(kind, name) };
        let tree = &mut self.tree;
        let is_text = matches!(kind, Kind::Root | Kind::Element | Kind::Text);
        let values = if is_text { &mut tree.text } else { &mut tree.other_values };
        let start = values.len();
        values.push_str(value);
        let end = tree.items.len() as u32 + 1;
        tree.items.push(Item { kind, label, parent: self.open, end, value: start..values.len() });
    }

    fn open(&mut self, reader: &Reader<'_>) {
        self.add(Kind::Element, (reader.namespace(), reader.qualified()), "");
        self.open = self.tree.items.len() as u32 - 1;
        for declaration in reader.declarations() {
            self.add(Kind::Namespace, ("", declaration.prefix), declaration.namespace);
        }
        for attribute in reader.attributes().filter(|attribute| attribute.specified) {
            let declared =
                reader.dtd().and_then(|dtd| dtd.elements.named(reader.qualified())?.attribute(attribute.qualified));
            if declared.is_some_and(|declared| matches!(declared.kind, AttributeType::Id)) {
                self.tree.declared_ids.push(self.tree.items.len() as u32);
            }
            self.add(Kind::Attribute, (attribute.namespace, attribute.qualified), attribute.value);
        }
    }

    fn close(&mut self) {
        let end = self.tree.items.len() as u32;
        let item = &mut self.tree.items[self.open as usize];
        (item.end, item.value.end) = (end, self.tree.text.len());
        self.open = item.parent;
    }
}

impl Tree {
    /// A root and nothing else, for expressions that look at no node.
    pub(in crate::query) fn empty() -> Tree {
        Builder::new().tree
    }

    pub(in crate::query) fn read(mut reader: Reader<'_>) -> Result<Tree> {
        const MAX_NODES: usize = 1 << 31;
        let mut builder = Builder::new();
        while builder.tree.items.len() < MAX_NODES {
            match reader.next()? {
                Token::Start => builder.open(&reader),
                Token::End => builder.close(),
                Token::Text if !reader.text().is_empty() => builder.add(Kind::Text, ("", ""), reader.text()),
                Token::Comment => builder.add(Kind::Comment, ("", ""), reader.text()),
                Token::Instruction => builder.add(Kind::Instruction, ("", reader.target()), reader.text()),
                Token::Text | Token::Doctype => {}
                Token::Eof => {
                    builder.close();
                    return Ok(builder.tree);
                }
            }
        }
        Err(Error::document("the document has too many nodes to evaluate this query in memory"))
    }

    pub(super) fn item(&self, node: Node) -> &Item {
        &self.items[if node.declaration == 0 { node.index } else { node.declaration } as usize]
    }

    pub(in crate::query) fn kind(&self, node: Node) -> Kind {
        self.item(node).kind
    }

    pub(in crate::query) fn label(&self, node: Node) -> &Label {
        &self.labels[self.item(node).label as usize].1
    }

    /// The string-value.
    pub(in crate::query) fn value(&self, node: Node) -> &str {
        let item = self.item(node);
        let is_text = matches!(item.kind, Kind::Root | Kind::Element | Kind::Text);
        &(if is_text { &self.text } else { &self.other_values })[item.value.clone()]
    }

    pub(in crate::query) fn parent(&self, node: Node) -> Option<Node> {
        (node != Node::ROOT).then(|| Node::at(if node.declaration == 0 { self.item(node).parent } else { node.index }))
    }

    pub(super) fn is_id(&self, attribute: Node) -> bool {
        self.label(attribute).qualified == "xml:id" || self.declared_ids.binary_search(&attribute.index).is_ok()
    }

    /// An attribute of the outermost element, as markup.
    pub(in crate::query) fn attribute_xml(&self, namespace: &str, local: &str) -> String {
        let is_wanted = |&item: &Node| self.label(item).namespace == namespace && self.label(item).local() == local;
        self.tag_items(self.top()).find(is_wanted).map(|attribute| self.xml(attribute)).unwrap_or_default()
    }

    /// The outermost element.
    pub(in crate::query) fn top(&self) -> Node {
        Node::at(self.items.iter().position(|item| item.kind == Kind::Element).unwrap_or(0) as u32)
    }

    /// A node as markup. An element declares every namespace that is in scope.
    pub(in crate::query) fn xml(&self, node: Node) -> String {
        let mut out = String::new();
        if matches!(self.kind(node), Kind::Attribute | Kind::Namespace) {
            self.push_leaf(node, &mut out);
            return out.split_off(1);
        }
        let mut open: Vec<Node> = Vec::new();
        for next in (node.index..self.item(node).end).map(Node::at) {
            while let Some(done) = open.pop_if(|element| self.item(*element).end <= next.index) {
                out.extend(["</", &self.label(done).qualified, ">"]);
            }
            if open.is_empty() && !out.is_empty() && !matches!(self.kind(next), Kind::Attribute | Kind::Namespace) {
                out.push('\n');
            }
            match self.kind(next) {
                Kind::Element if self.push_start_tag(next, open.is_empty(), &mut out) => open.push(next),
                Kind::Root | Kind::Element | Kind::Attribute | Kind::Namespace => {}
                _ => self.push_leaf(next, &mut out),
            }
        }
        open.iter().rev().for_each(|&done| out.extend(["</", &self.label(done).qualified, ">"]));
        out
    }

    /// Returns whether an end tag must follow.
    fn push_start_tag(&self, element: Node, is_outermost: bool, out: &mut String) -> bool {
        out.extend(["<", &self.label(element).qualified]);
        if is_outermost {
            self.namespaces(element).into_iter().skip(1).for_each(|namespace| self.push_leaf(namespace, out));
        }
        let own = self.tag_items(element).filter(|&item| !is_outermost || self.kind(item) == Kind::Attribute);
        own.for_each(|item| self.push_leaf(item, out));
        let has_content = self.first_child(element).is_some();
        out.push_str(if has_content { ">" } else { "/>" });
        has_content
    }

    fn push_leaf(&self, node: Node, out: &mut String) {
        let (name, value) = (self.label(node).qualified.as_str(), self.value(node));
        match self.kind(node) {
            Kind::Attribute => push_attribute(out, name, value),
            Kind::Namespace => push_declaration(out, name, value),
            Kind::Comment => out.extend(["<!--", value, "-->"]),
            Kind::Instruction => out.extend(["<?", name, if value.is_empty() { "" } else { " " }, value, "?>"]),
            Kind::Root | Kind::Element | Kind::Text => escape_text(out, value),
        }
    }
}

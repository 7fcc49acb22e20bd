//! A read-only tree of a whole file, for schemas and other small inputs. Never for documents.
//!
//! Nodes lie in one vector in document order and all strings in one buffer, so neither building nor
//! dropping a tree recurses. Comments and processing instructions are left out.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Options, Reader, Token, XML_NAMESPACE};
use crate::error::{Error, ErrorKind, Result};

/// Front ends walk a tree by recursion, which this depth keeps within a thread's stack.
const MAX_DEPTH: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct NodeId(u32);

#[derive(Clone, Copy, Debug, Default)]
struct Span(u32, u32);

#[derive(Debug)]
struct ElementData {
    namespace: Span,
    local: Span,
    /// The text before the first child element.
    text: Span,
    /// The text between this element's end and the next tag.
    tail: Span,
    parent: Option<NodeId>,
    /// One past the last descendant.
    end: u32,
    attributes: Range<u32>,
    /// The innermost binding in scope.
    scope: Option<u32>,
    line: u32,
    column: u32,
}

#[derive(Debug)]
struct AttributeData {
    namespace: Span,
    local: Span,
    value: Span,
}

#[derive(Debug)]
struct Binding {
    prefix: Span,
    namespace: Span,
    outer: Option<u32>,
}

#[derive(Debug, Default)]
pub(crate) struct Tree {
    file: String,
    strings: String,
    elements: Vec<ElementData>,
    attributes: Vec<AttributeData>,
    bindings: Vec<Binding>,
}

impl Tree {
    /// Parses decoded text (see `decode_xml`). Errors are of the kind `Mapping`.
    pub(crate) fn parse(text: &str, file: &str) -> Result<Tree> {
        let mut reader = Reader::from_text(text, Options::for_file(file));
        let mut builder = Builder::default();
        builder.tree.file = file.to_owned();
        builder.read(&mut reader).map_err(|error| reader.locate(error).with_kind(ErrorKind::Mapping))?;
        Ok(builder.tree)
    }

    pub(crate) fn file(&self) -> &str {
        &self.file
    }

    pub(crate) fn root(&self) -> Node<'_> {
        self.node(NodeId(0))
    }

    pub(crate) fn node(&self, id: NodeId) -> Node<'_> {
        Node { tree: self, id }
    }

    fn string(&self, span: Span) -> &str {
        &self.strings[span.0 as usize..span.1 as usize]
    }
}

/// An attribute that is not a namespace declaration. No namespace is the empty string.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Attribute<'t> {
    pub(crate) namespace: &'t str,
    pub(crate) local: &'t str,
    pub(crate) value: &'t str,
}

/// An element of a `Tree`.
#[derive(Clone, Copy)]
pub(crate) struct Node<'t> {
    tree: &'t Tree,
    id: NodeId,
}

impl<'t> Node<'t> {
    fn data(self) -> &'t ElementData {
        &self.tree.elements[self.id.0 as usize]
    }

    pub(crate) fn id(self) -> NodeId {
        self.id
    }

    pub(crate) fn tree(self) -> &'t Tree {
        self.tree
    }

    pub(crate) fn namespace(self) -> &'t str {
        self.tree.string(self.data().namespace)
    }

    pub(crate) fn local(self) -> &'t str {
        self.tree.string(self.data().local)
    }

    pub(crate) fn is(self, namespace: &str, local: &str) -> bool {
        self.local() == local && self.namespace() == namespace
    }

    pub(crate) fn line(self) -> u32 {
        self.data().line
    }

    pub(crate) fn column(self) -> u32 {
        self.data().column
    }

    pub(crate) fn parent(self) -> Option<Node<'t>> {
        self.data().parent.map(|id| self.tree.node(id))
    }

    /// The child elements.
    pub(crate) fn children(self) -> impl Iterator<Item = Node<'t>> + Clone {
        let child_at = move |index: u32| (index < self.data().end).then(|| self.tree.node(NodeId(index)));
        std::iter::successors(child_at(self.id.0 + 1), move |child| child_at(child.data().end))
    }

    /// The elements below this one, in document order.
    pub(crate) fn descendants(self) -> impl Iterator<Item = Node<'t>> + Clone {
        (self.id.0 + 1..self.data().end).map(move |index| self.tree.node(NodeId(index)))
    }

    pub(crate) fn attributes(self) -> impl Iterator<Item = Attribute<'t>> + Clone {
        let (tree, range) = (self.tree, &self.data().attributes);
        tree.attributes[range.start as usize..range.end as usize].iter().map(move |data| Attribute {
            namespace: tree.string(data.namespace),
            local: tree.string(data.local),
            value: tree.string(data.value),
        })
    }

    /// The value of an attribute in no namespace.
    pub(crate) fn attribute(self, local: &str) -> Option<&'t str> {
        self.attribute_in("", local)
    }

    pub(crate) fn attribute_in(self, namespace: &str, local: &str) -> Option<&'t str> {
        self.attributes().find(|found| found.local == local && found.namespace == namespace).map(|found| found.value)
    }

    /// All the text inside, that of descendants included.
    pub(crate) fn text(self) -> String {
        let mut text = self.tree.string(self.data().text).to_owned();
        for child in self.children() {
            text.push_str(&child.text());
            text.push_str(self.tree.string(child.data().tail));
        }
        text
    }

    /// Prefixes with their namespaces, innermost first: a later pair with the same prefix is shadowed.
    pub(crate) fn bindings(self) -> impl Iterator<Item = (&'t str, &'t str)> {
        let tree = self.tree;
        let binding = move |index: Option<u32>| index.map(|index| &tree.bindings[index as usize]);
        std::iter::successors(binding(self.data().scope), move |inner| binding(inner.outer))
            .map(move |found| (tree.string(found.prefix), tree.string(found.namespace)))
    }

    /// The empty prefix always resolves, to "" if there is no default namespace.
    pub(crate) fn resolve(self, prefix: &str) -> Option<&'t str> {
        let built_in = [("", ""), ("xml", XML_NAMESPACE)];
        self.bindings().chain(built_in).find(|&(bound, _)| bound == prefix).map(|(_, namespace)| namespace)
    }

    /// Adds this element's file, line and column.
    pub(crate) fn locate(self, error: Error) -> Error {
        error.in_file(self.tree.file()).at(self.line().into(), self.column().into())
    }
}

#[derive(Default)]
struct Builder {
    tree: Tree,
    namespaces: FxHashMap<Box<str>, Span>,
    open: Option<NodeId>,
    /// The element whose tail takes the next text, if the last tag was an end tag.
    closed: Option<NodeId>,
}

impl Builder {
    fn read(&mut self, reader: &mut Reader) -> Result<()> {
        loop {
            match reader.next()? {
                Token::Start => self.start(reader)?,
                Token::End => self.end(),
                Token::Text => self.text(reader.text()),
                Token::Eof => return Ok(()),
                Token::Comment | Token::Instruction | Token::Doctype => {}
            }
            if self.tree.strings.len() > u32::MAX as usize / 2 {
                return Err(Error::mapping("the file is too large to be a schema"));
            }
        }
    }

    fn start(&mut self, reader: &Reader) -> Result<()> {
        if reader.depth() > MAX_DEPTH {
            return Err(Error::mapping(format!("the file nests its elements more than {MAX_DEPTH} deep"))
                .with_help("give inner types names, and declare them at the top level"));
        }
        let mut scope = self.open.and_then(|id| self.tree.node(id).data().scope);
        for declared in reader.declarations() {
            let (prefix, namespace) = (self.keep(declared.prefix), self.keep_namespace(declared.namespace));
            self.tree.bindings.push(Binding { prefix, namespace, outer: scope });
            scope = Some(self.tree.bindings.len() as u32 - 1);
        }
        let first = self.tree.attributes.len() as u32;
        for attribute in reader.attributes() {
            let namespace = self.keep_namespace(attribute.namespace);
            let (local, value) = (self.keep(attribute.local), self.keep(attribute.value));
            self.tree.attributes.push(AttributeData { namespace, local, value });
        }
        let position = reader.position();
        let element = ElementData {
            namespace: self.keep_namespace(reader.namespace()),
            local: self.keep(reader.local()),
            text: Span::default(),
            tail: Span::default(),
            parent: self.open,
            end: 0,
            attributes: first..self.tree.attributes.len() as u32,
            scope,
            line: position.line as u32,
            column: position.column as u32,
        };
        (self.open, self.closed) = (Some(NodeId(self.tree.elements.len() as u32)), None);
        self.tree.elements.push(element);
        Ok(())
    }

    fn end(&mut self) {
        let Some(id) = self.open else { return };
        let end = self.tree.elements.len() as u32;
        let element = &mut self.tree.elements[id.0 as usize];
        element.end = end;
        (self.open, self.closed) = (element.parent, Some(id));
    }

    fn text(&mut self, text: &str) {
        let added = self.keep(text);
        let run = match (self.closed, self.open) {
            (Some(id), _) => &mut self.tree.elements[id.0 as usize].tail,
            (None, Some(id)) => &mut self.tree.elements[id.0 as usize].text,
            (None, None) => return,
        };
        // Runs that only a comment parted lie side by side in the buffer.
        *run = if run.0 == run.1 { added } else { Span(run.0, added.1) };
    }

    fn keep(&mut self, text: &str) -> Span {
        let start = self.tree.strings.len() as u32;
        self.tree.strings.push_str(text);
        Span(start, self.tree.strings.len() as u32)
    }

    fn keep_namespace(&mut self, namespace: &str) -> Span {
        if namespace.is_empty() {
            return Span::default();
        }
        if let Some(&span) = self.namespaces.get(namespace) {
            return span;
        }
        let span = self.keep(namespace);
        self.namespaces.insert(namespace.into(), span);
        span
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nodes_keep_namespaces_lines_and_text() {
        let text = "<r xmlns='d' xmlns:p='u'>a<!--c-->b\n<e name='1' p:name='2' xmlns:p='v'><f>c</f></e>d<g/></r>";
        let tree = Tree::parse(text, "r.xsd").unwrap();
        let children: Vec<Node> = tree.root().children().collect();
        assert_eq!(children.iter().map(|child| child.local()).collect::<Vec<_>>(), ["e", "g"]);
        assert_eq!((children[0].attribute("name"), children[0].attribute_in("v", "name")), (Some("1"), Some("2")));
        assert_eq!((children[0].resolve("p"), children[1].resolve("p")), (Some("v"), Some("u")));
        assert_eq!((children[0].namespace(), children[0].line()), ("d", 2));
        assert_eq!(tree.root().text(), "ab\ncd");
    }

    #[test]
    fn a_fault_is_the_mappings() {
        for text in ["<r>".to_owned(), "<r>".repeat(MAX_DEPTH + 1) + &"</r>".repeat(MAX_DEPTH + 1)] {
            let error = Tree::parse(&text, "r.xsd").unwrap_err();
            assert_eq!((error.kind(), error.file()), (ErrorKind::Mapping, Some("r.xsd")));
        }
    }
}

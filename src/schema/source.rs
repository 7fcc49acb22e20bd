//! Where a component is written, and what its author says about it.
//!
//! Annotations are read from the schema's tree on demand, so loading pays nothing for them.

use std::fmt;
use std::sync::Arc;

use super::DocumentId;
use crate::xml::XSD_NAMESPACE;
use crate::xml::tree::{Attribute, Node, NodeId, Tree};

#[derive(Clone, Default)]
pub(crate) struct Source {
    /// `None` for what is built in.
    pub document: Option<DocumentId>,
    pub line: u32,
    /// The element that declares the component, where the schema is written in XML.
    pub element: Option<(Arc<Tree>, NodeId)>,
}

impl Source {
    /// A place with no annotations.
    pub(crate) fn at(document: DocumentId, line: u32) -> Source {
        Source { document: Some(document), line, element: None }
    }

    pub(crate) fn node(&self) -> Option<Node<'_>> {
        self.element.as_ref().map(|(tree, id)| tree.node(*id))
    }

    /// The text of the first `xs:documentation` that has any, with whitespace collapsed.
    pub(crate) fn documentation(&self) -> Option<String> {
        self.annotations("documentation").find_map(|documentation| {
            // UN/CEFACT's schemas, UBL among them, put a whole record here; one field is the prose.
            let prose = documentation.descendants().find(|node| node.local() == "Definition");
            let text = prose.unwrap_or(documentation).text();
            Some(text.split_ascii_whitespace().collect::<Vec<_>>().join(" ")).filter(|text| !text.is_empty())
        })
    }

    /// The child elements of every `xs:appinfo`.
    pub(crate) fn appinfo(&self) -> impl Iterator<Item = Node<'_>> {
        self.annotations("appinfo").flat_map(Node::children)
    }

    /// The component's attributes from other namespaces, such as `sql:relation`.
    pub(crate) fn foreign_attributes(&self) -> impl Iterator<Item = Attribute<'_>> {
        self.node().into_iter().flat_map(Node::attributes).filter(|attribute| !attribute.namespace.is_empty())
    }

    fn annotations(&self, kind: &'static str) -> impl Iterator<Item = Node<'_>> {
        let children = self.node().into_iter().flat_map(Node::children);
        let annotations = children.filter(|child| child.is(XSD_NAMESPACE, "annotation"));
        annotations.flat_map(Node::children).filter(move |child| child.is(XSD_NAMESPACE, kind))
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}:{}", self.document, self.line)
    }
}

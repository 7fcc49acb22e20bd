//! What a query gives.

use super::eval::Kind;
use super::stored::Found;
use super::syntax::Type;

/// One result of a query: a node, or a document's number, string or boolean.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Answer<'a> {
    /// The document's name.
    pub document: &'a str,
    /// What it is.
    pub kind: AnswerKind,
    /// Its XPath string-value.
    pub value: &'a str,
    /// A node as markup. An element declares every namespace that is in scope.
    pub xml: Option<&'a str>,
}

/// The kinds of result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AnswerKind {
    /// An element, or the whole document.
    Element,
    /// An attribute, text, comment, processing instruction or namespace node.
    Leaf,
    /// A number.
    Number,
    /// A string.
    String,
    /// `true` or `false`.
    Boolean,
}

impl<'a> Answer<'a> {
    pub(super) fn node(document: &'a str, found: Found<'a>) -> Self {
        let kind =
            if matches!(found.kind, Kind::Root | Kind::Element) { AnswerKind::Element } else { AnswerKind::Leaf };
        Answer { document, kind, value: found.value, xml: Some(found.xml) }
    }

    pub(super) fn atom(document: &'a str, of: Type, value: &'a str) -> Self {
        let kind = match of {
            Type::Boolean => AnswerKind::Boolean,
            Type::Number => AnswerKind::Number,
            Type::String | Type::Nodes => AnswerKind::String,
        };
        Answer { document, kind, value, xml: None }
    }
}

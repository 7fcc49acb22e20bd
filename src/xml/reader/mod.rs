//! A cursor over the tokens of one document.
#![allow(unused_variables)]
use std::io::Read;

use super::{Name, Options};
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    Start,
    End,
    Text,
    Comment,
    Instruction,
    Doctype,
    Eof,
}

/// Line and column, both from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Position {
    pub(crate) line: u64,
    pub(crate) column: u64,
}

/// No prefix and no namespace are the empty string.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Attribute<'r> {
    pub(crate) name: Name,
    /// The name as written.
    pub(crate) qualified: &'r str,
    pub(crate) prefix: &'r str,
    pub(crate) local: &'r str,
    pub(crate) namespace: &'r str,
    pub(crate) value: &'r str,
    /// False for a default that the DTD supplied.
    pub(crate) specified: bool,
}

/// `xmlns:prefix="namespace"`; the prefix is empty for `xmlns`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Declaration<'r> {
    pub(crate) prefix: &'r str,
    pub(crate) namespace: &'r str,
    /// False for a default that the DTD supplied.
    pub(crate) specified: bool,
}

pub(crate) struct Reader<'a>(Box<dyn Read + 'a>);

impl<'a> Reader<'a> {
    /// Reads bytes in any encoding. Does its own buffering.
    pub(crate) fn new(source: impl Read + 'a, options: Options) -> Self {
        todo!()
    }
    /// Reads a document that is already decoded, whatever encoding it declares.
    pub(crate) fn from_text(text: &str, options: Options) -> Self {
        todo!()
    }
    /// Reads element content: any number of elements, text, comments and instructions. No limits apply.
    pub(crate) fn fragment(text: &str) -> Self {
        todo!()
    }
    /// Binds a prefix around the whole input. Call it before the first `next`.
    pub(crate) fn bind(&mut self, prefix: &str, namespace: &str) {
        todo!()
    }
    /// Whitespace outside a document's root is not reported. Errors come located.
    pub(crate) fn next(&mut self) -> Result<Token> {
        todo!()
    }
    /// At Start and End, that element; at other tokens, the enclosing one.
    pub(crate) fn name(&self) -> Name {
        todo!()
    }
    /// The element's name as written.
    pub(crate) fn qualified(&self) -> &str {
        todo!()
    }
    pub(crate) fn prefix(&self) -> &str {
        todo!()
    }
    pub(crate) fn local(&self) -> &str {
        todo!()
    }
    pub(crate) fn namespace(&self) -> &str {
        todo!()
    }
    /// At Start, in document order, without namespace declarations.
    pub(crate) fn attributes(&self) -> impl ExactSizeIterator<Item = Attribute<'_>> + Clone {
        std::iter::empty()
    }
    pub(crate) fn attribute(&self, name: Name) -> Option<&str> {
        todo!()
    }
    /// At Start, this tag's namespace declarations.
    pub(crate) fn declarations(&self) -> impl ExactSizeIterator<Item = Declaration<'_>> + Clone {
        std::iter::empty()
    }
    /// Every binding in scope but `xml`, outermost first, without the shadowed ones.
    pub(crate) fn in_scope(&self) -> impl Iterator<Item = Declaration<'_>> {
        std::iter::empty()
    }
    /// The empty prefix always resolves, to "" if there is no default. At End the element's bindings still hold.
    pub(crate) fn resolve(&self, prefix: &str) -> Option<&str> {
        todo!()
    }
    /// Text: the characters. Comment: its content. Instruction: its data. Doctype: all of `<!DOCTYPE ...>`.
    pub(crate) fn text(&self) -> &str {
        todo!()
    }
    /// The target of an Instruction.
    pub(crate) fn target(&self) -> &str {
        todo!()
    }
    pub(crate) fn is_whitespace(&self) -> bool {
        todo!()
    }
    /// At Start: whether the tag was written `<a/>`.
    pub(crate) fn is_empty_tag(&self) -> bool {
        todo!()
    }
    /// Open elements: 1 at the root's Start, at its End, and at text directly inside it.
    pub(crate) fn depth(&self) -> usize {
        todo!()
    }
    /// Where the current token starts.
    pub(crate) fn position(&self) -> Position {
        todo!()
    }
    /// Such as `/feed/purchase[7]/price`.
    pub(crate) fn path(&self) -> String {
        todo!()
    }
    /// Adds file, position and path.
    pub(crate) fn locate(&self, error: Error) -> Error {
        todo!()
    }
    pub(crate) fn options(&self) -> &Options {
        todo!()
    }
    /// What was tolerated so far, located.
    pub(crate) fn take_warnings(&mut self) -> Vec<Error> {
        todo!()
    }
}

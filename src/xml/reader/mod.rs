//! A cursor over the tokens of one document: XML 1.0 (fifth edition) with namespaces.
//!
//! Invariant: input that is not well-formed ends in an error, never in `Eof`. Memory depends on the
//! longest token and the depth, not on the document's size.
//!
//! Plain tags and text, nearly all of any document, are scanned in place with no allocation.
//! quick-xml tokenizes everything else, and this module adds the checks that it leaves out.

mod doctype;
mod input;
mod markup;
mod scope;
mod symbols;
mod tag;
#[cfg(test)]
pub(crate) mod tests;
mod text;

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use self::input::Input;
use self::scope::{Binding, Scope};
use self::symbols::{Step, SymbolId};
use self::tag::Tag;
use super::dtd::Dtd;
use super::{Limits, Name, Options, Position};
use crate::error::{Error, Result};

/// More warnings than this say nothing new.
const MAX_WARNINGS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    Start,
    /// Also follows the `Start` of an empty tag.
    End,
    /// A whole run of characters, with references and CDATA sections merged in. Never empty.
    Text,
    Comment,
    Instruction,
    Doctype,
    Eof,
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

/// How the input since the last token was written. Only a DTD's validity constraints care.
#[derive(Clone, Copy, Default)]
pub(crate) struct Spelling {
    /// It had a character reference or a CDATA section, if only an empty one.
    pub(crate) escaped: bool,
    /// It had an entity reference, if only to an empty entity.
    pub(crate) referenced: bool,
    /// An external declaration took spaces out of an attribute's value.
    pub(crate) collapsed: bool,
}

/// How far the top level has come.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Phase {
    Unread,
    BeforeDoctype,
    BeforeRoot,
    AfterRoot,
    Fragment,
}

pub(crate) struct Reader<'a> {
    options: Options,
    input: Input<'a>,
    scope: Scope,
    phase: Phase,
    /// The current token. It is `Comment` before the first, as that leaves nothing to undo.
    token: Token,
    tag: Tag,
    /// The last element to start or end, from which the next one's name is guessed.
    previous: (SymbolId, Step),
    /// The token's text if it lies in the input as it is; otherwise `gathered` has it.
    in_place: Option<Range<usize>>,
    gathered: String,
    is_whitespace: bool,
    target: String,
    spelling: Spelling,
    dtd: Option<Arc<Dtd>>,
    standalone: bool,
    /// The external entities read so far.
    files_read: FxHashSet<Arc<str>>,
    is_html: bool,
    warnings: Vec<Error>,
    failure: Option<Error>,
}

impl<'a> Reader<'a> {
    /// Reads bytes in any encoding. Does its own buffering.
    pub(crate) fn new(source: impl Read + 'a, options: Options) -> Self {
        Self::over(Input::from_read(Box::new(source), options.limits), options)
    }

    /// Reads a document that is already decoded, whatever encoding it declares.
    pub(crate) fn from_text(text: &str, options: Options) -> Self {
        Self::over(Input::from_text(text.strip_prefix('\u{FEFF}').unwrap_or(text), options.limits), options)
    }

    /// Reads element content: any number of elements, text, comments and instructions. No limits apply.
    pub(crate) fn fragment(text: &str) -> Self {
        let options = Options { limits: Limits::NONE, ..Options::default() };
        Self { phase: Phase::Fragment, ..Self::over(Input::from_text(text, Limits::NONE), options) }
    }

    fn over(input: Input<'a>, options: Options) -> Self {
        Self {
            dtd: options.dtd.clone(),
            options,
            input,
            scope: Scope::new(),
            phase: Phase::Unread,
            token: Token::Comment,
            tag: Tag::default(),
            previous: (SymbolId::EMPTY, Step::FirstChild),
            in_place: None,
            gathered: String::new(),
            is_whitespace: false,
            target: String::new(),
            spelling: Spelling::default(),
            standalone: false,
            files_read: FxHashSet::default(),
            is_html: false,
            warnings: Vec::new(),
            failure: None,
        }
    }

    /// Binds a prefix around the whole input. Call it before the first `next`.
    #[cfg(test)]
    pub(crate) fn bind(&mut self, prefix: &str, namespace: &str) {
        let [prefix, namespace] = [prefix, namespace].map(|text| self.scope.symbols.intern(text));
        self.scope.bind(prefix, namespace, true);
    }

    /// Moves to the next token. Whitespace outside a document's root is not reported. Errors come located.
    pub(crate) fn next(&mut self) -> Result<Token> {
        match self.advance() {
            Ok(token) => {
                self.token = token;
                Ok(token)
            }
            Err(error) => Err(self.fail(error)),
        }
    }

    #[inline]
    fn advance(&mut self) -> Result<Token> {
        self.spelling = Spelling::default();
        match self.token {
            Token::Start if self.tag.is_empty => return Ok(Token::End),
            Token::End => {
                self.previous = (self.scope.element.symbol, Step::Sibling);
                self.scope.close();
            }
            Token::Eof => return self.failure.clone().map_or(Ok(Token::Eof), Err),
            _ => {}
        }
        if self.depth() == 0 && self.phase != Phase::Fragment {
            return self.outside_root();
        }
        loop {
            self.input.begin_token();
            let token = match self.input.bytes() {
                [b'<', b'/', ..] => return self.end_tag(),
                [b'<', b'!' | b'?', ..] | [b'<'] => self.markup()?,
                [b'<', ..] => return self.start_tag(),
                _ => self.text_run()?,
            };
            if let Some(token) = token {
                return Ok(token);
            }
        }
    }

    #[cold]
    fn fail(&mut self, mut error: Error) -> Error {
        let root = self.scope.symbols.text(self.scope.root().symbol);
        if self.is_html || root.eq_ignore_ascii_case("html") {
            error = error.with_help("this looks like an HTML page, not XML; a failed download often leaves one");
        }
        self.token = Token::Eof;
        let error = self.locate(error);
        self.failure.insert(error).clone()
    }

    fn warn(&mut self, warning: Error) {
        if self.warnings.len() < MAX_WARNINGS {
            self.warnings.push(self.locate(warning));
        }
    }
}

/// What the current token holds.
impl Reader<'_> {
    /// At Start and End, that element; at other tokens, the enclosing one.
    #[inline]
    pub(crate) fn name(&self) -> Name {
        self.scope.element.name
    }

    /// The element's name as written.
    #[inline]
    pub(crate) fn qualified(&self) -> &str {
        self.scope.symbols.text(self.scope.element.symbol)
    }

    #[inline]
    pub(crate) fn prefix(&self) -> &str {
        self.scope.symbols.text(self.scope.symbols[self.scope.element.symbol].prefix)
    }

    #[inline]
    pub(crate) fn local(&self) -> &str {
        self.scope.symbols.text(self.scope.symbols[self.scope.element.symbol].local)
    }

    #[inline]
    pub(crate) fn namespace(&self) -> &str {
        self.scope.symbols.text(self.scope.element.namespace)
    }

    /// At Start, in document order, without namespace declarations.
    #[inline]
    pub(crate) fn attributes(&self) -> impl ExactSizeIterator<Item = Attribute<'_>> + Clone {
        let symbols = &self.scope.symbols;
        self.tag.attributes.iter().map(|slot| Attribute {
            name: slot.name,
            qualified: symbols.text(slot.symbol),
            prefix: symbols.text(symbols[slot.symbol].prefix),
            local: symbols.text(symbols[slot.symbol].local),
            namespace: symbols.text(slot.namespace),
            value: self.tag.value(slot),
            specified: slot.specified,
        })
    }

    #[inline]
    pub(crate) fn attribute(&self, name: Name) -> Option<&str> {
        self.tag.attributes.iter().find(|slot| slot.name == name).map(|slot| self.tag.value(slot))
    }

    /// At Start, this tag's namespace declarations.
    #[inline]
    pub(crate) fn declarations(&self) -> impl ExactSizeIterator<Item = Declaration<'_>> + Clone {
        self.scope.own_bindings().iter().map(|binding| self.declaration(binding))
    }

    /// Every binding in scope but `xml`, outermost first, without the shadowed ones.
    pub(crate) fn in_scope(&self) -> impl Iterator<Item = Declaration<'_>> {
        let mut seen = FxHashSet::default();
        let inner_first = self.scope.bindings.iter().rev().map(|binding| self.declaration(binding));
        let visible: Vec<_> = inner_first.filter(|found| found.prefix != "xml" && seen.insert(found.prefix)).collect();
        visible.into_iter().rev()
    }

    fn declaration(&self, binding: &Binding) -> Declaration<'_> {
        let [prefix, namespace] = [binding.prefix, binding.namespace].map(|id| self.scope.symbols.text(id));
        Declaration { prefix, namespace, specified: binding.specified }
    }

    /// The empty prefix always resolves, to "" if there is no default. At End the element's bindings still hold.
    pub(crate) fn resolve(&self, prefix: &str) -> Option<&str> {
        let symbols = &self.scope.symbols;
        Some(symbols.text(symbols[symbols.find(prefix)?].bound?))
    }

    /// Text: the characters. Comment: its content. Instruction: its data. Doctype: all of `<!DOCTYPE ...>`.
    #[inline]
    pub(crate) fn text(&self) -> &str {
        match &self.in_place {
            Some(range) => self.input.text.get(range.clone()).unwrap_or_default(),
            None => &self.gathered,
        }
    }

    /// The target of an Instruction.
    pub(crate) fn target(&self) -> &str {
        &self.target
    }

    #[inline]
    pub(crate) fn is_whitespace(&self) -> bool {
        self.is_whitespace
    }

    /// At Start: whether the tag was written `<a/>`.
    #[inline]
    pub(crate) fn is_empty_tag(&self) -> bool {
        self.tag.is_empty
    }

    pub(crate) fn spelling(&self) -> Spelling {
        self.spelling
    }

    /// Open elements: 1 at the root's Start, at its End, and at text directly inside it.
    #[inline]
    pub(crate) fn depth(&self) -> usize {
        self.scope.depth()
    }

    /// Where the current token starts.
    pub(crate) fn position(&self) -> Position {
        self.input.token_position()
    }

    /// Such as `/feed/purchase[7]/price`.
    pub(crate) fn path(&self) -> String {
        self.scope.path()
    }

    /// Adds file, position and path.
    pub(crate) fn locate(&self, mut error: Error) -> Error {
        error = self.position().locate(error);
        if let Some(file) = &self.options.file {
            error = error.in_file(file);
        }
        if self.depth() > 0 { error.at_path(self.scope.short_path()) } else { error }
    }

    pub(crate) fn options(&self) -> &Options {
        &self.options
    }

    /// The declarations in force: the document's internal subset, then the applied DTD.
    pub(crate) fn dtd(&self) -> Option<&Arc<Dtd>> {
        self.dtd.as_ref()
    }

    /// Whether the document has external declarations and promises not to depend on them.
    pub(crate) fn is_standalone(&self) -> bool {
        self.standalone
    }

    /// What was tolerated so far, located.
    pub(crate) fn take_warnings(&mut self) -> Vec<Error> {
        std::mem::take(&mut self.warnings)
    }
}

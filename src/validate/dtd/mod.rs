//! Validation against a DTD: the validity constraints of XML 1.0.
//!
//! A DTD matches names as they are written, a document's internal subset may add to it, and some of
//! its rules concern spelling. So this works from the reader's `Dtd`, not from the `Schema`.

mod attributes;
mod automaton;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::automaton::{Automata, StateId};
use super::faults::Faults;
use super::ids::Ids;
use super::messages::listed;
use super::{Findings, Options};
use crate::error::{Error, Result, nearest};
use crate::xml::dtd::{Content, Dtd, ElementIndex, ElementType, ElementTypes, Place};
use crate::xml::{Name, Reader, Token, quote};

/// An open element.
#[derive(Clone, Copy)]
struct Frame {
    /// `None` if it is not declared.
    element: Option<ElementIndex>,
    /// `None` where any child will do: under `ANY`, or after a fault.
    state: Option<StateId>,
}

pub(super) struct DtdValidator {
    roots: Vec<Name>,
    faults: Faults,
    /// The element types that `automata` were made for. Most documents share the applied DTD's.
    compiled: Arc<ElementTypes>,
    automata: Automata,
    open: Vec<Frame>,
    ids: Ids,
    has_doctype: bool,
}

impl DtdValidator {
    pub(super) fn new(options: &Options) -> Self {
        Self {
            roots: options.roots.clone(),
            faults: Faults::new(options.lax),
            compiled: Arc::default(),
            automata: Automata::default(),
            open: Vec::new(),
            ids: Ids::default(),
            has_doctype: false,
        }
    }

    pub(super) fn reset(&mut self) {
        self.open.clear();
        self.ids.reset();
        self.faults.take();
        self.has_doctype = false;
    }

    pub(super) fn take_findings(&mut self) -> Findings {
        self.faults.take()
    }

    pub(super) fn accept(&mut self, token: Token, reader: &Reader) -> Result<()> {
        let outcome = match (token, reader.dtd()) {
            (Token::Start, None) => Err(Error::document("the document has no DTD to be validated against")),
            (_, None) => Ok(()),
            (Token::Doctype, Some(dtd)) => self.doctype(dtd, reader),
            (Token::Start, Some(dtd)) => self.start(dtd, reader),
            (Token::Eof, _) => self.ids.finish(reader, &mut self.faults),
            (_, Some(dtd)) => self.inside(token, &dtd.elements, reader),
        };
        outcome.map_err(|error| reader.locate(error))
    }

    fn doctype(&mut self, dtd: &Dtd, reader: &Reader) -> Result<()> {
        self.has_doctype = true;
        dtd.violations.iter().try_for_each(|fault| self.faults.report(reader, "faulty declaration", || fault.clone()))
    }

    fn start(&mut self, dtd: &Dtd, reader: &Reader) -> Result<()> {
        let elements = &dtd.elements;
        let index = elements.find(reader.qualified());
        let declared = index.and_then(|index| Some((index, elements[index].content.as_ref()?)));
        if self.open.is_empty() {
            self.root(dtd, reader)?;
        } else {
            self.check_spelling(Token::Start, elements, reader)?;
            self.child(index, elements, reader)?;
        }
        let Some((index, content)) = declared else {
            self.open.push(Frame { element: None, state: None });
            return self.faults.report(reader, "undeclared element", || undeclared(elements, reader.qualified()));
        };
        self.open.push(Frame { element: Some(index), state: self.automata.start(index, content)? });
        attributes::check(&elements[index], reader, &mut self.ids, &mut self.faults)
    }

    fn root(&mut self, dtd: &Dtd, reader: &Reader) -> Result<()> {
        if !Arc::ptr_eq(&self.compiled, &dtd.elements) {
            (self.compiled, self.automata) = (dtd.elements.clone(), Automata::default());
        }
        let name = reader.qualified();
        let is_wanted = |root: &Name| *root == reader.name() || root.parts() == ("", name);
        if !self.roots.is_empty() && !self.roots.iter().any(is_wanted) {
            let found = Some(reader.namespace()).filter(|namespace| !namespace.is_empty());
            let found = found.map_or(String::new(), |namespace| format!(" in {namespace}"));
            let roots: Vec<String> = self.roots.iter().map(|root| format!("<{root}>")).collect();
            return Err(Error::document(format!("found the root <{name}>{found}, but expected {}", listed(roots))));
        }
        match &dtd.root {
            Some(root) if self.has_doctype && root != name => {
                let error = Error::document(format!("the root is <{name}>, but the DOCTYPE names <{root}>"));
                self.faults.report(reader, "unexpected element", || error)
            }
            _ => Ok(()),
        }
    }

    fn child(&mut self, child: Option<ElementIndex>, elements: &ElementTypes, reader: &Reader) -> Result<()> {
        let Some(Frame { element: Some(parent), state }) = self.open.last_mut() else { return Ok(()) };
        let (parent, Some(before)) = (&elements[*parent], *state) else { return Ok(()) };
        *state = child.map(|child| self.automata.step(before, child)).transpose()?.flatten();
        if state.is_some() {
            return Ok(());
        }
        let message =
            format!("found <{}>, but expected {}", reader.qualified(), self.expected(before, parent, elements));
        self.faults.report(reader, "unexpected element", || broken(message, &parent.place))
    }

    /// Text, a comment, an instruction or an end tag.
    fn inside(&mut self, token: Token, elements: &ElementTypes, reader: &Reader) -> Result<()> {
        self.check_spelling(token, elements, reader)?;
        if token == Token::End
            && let Some(Frame { element: Some(index), state: Some(state) }) = self.open.pop()
            && !self.automata.accepts(state)
        {
            let element = &elements[index];
            let message =
                format!("<{}> ends too soon: expected {}", element.name, self.expected(state, element, elements));
            return self.faults.report(reader, "missing element", || broken(message, &element.place));
        }
        Ok(())
    }

    /// Checks what stands in the open element besides children, up to and including `token`.
    fn check_spelling(&mut self, token: Token, elements: &ElementTypes, reader: &Reader) -> Result<()> {
        let Some(Frame { element: Some(index), .. }) = self.open.last() else { return Ok(()) };
        let (element, spelling) = (&elements[*index], reader.spelling());
        let (name, is_text) = (&element.name, token == Token::Text);
        let is_tag = matches!(token, Token::Start | Token::End);
        let message = match element.content {
            Some(Content::Empty) if is_text => {
                format!("<{name}> must be empty, but has the text {}", quote(reader.text()))
            }
            Some(Content::Empty) if !is_tag || spelling.escaped || spelling.referenced => {
                format!("<{name}> must be empty, without even a comment or a reference")
            }
            Some(Content::Children(_)) if is_text && !reader.is_whitespace() => {
                format!("<{name}> may hold only elements, but has the text {}", quote(reader.text().trim_ascii()))
            }
            Some(Content::Children(_)) if spelling.escaped => {
                format!("<{name}> may hold only elements and plain whitespace, not CDATA or character references")
            }
            Some(Content::Children(_)) if is_text && element.is_external_markup && reader.is_standalone() => {
                format!("the document says standalone=\"yes\", but has whitespace in <{name}>, declared outside it")
            }
            _ => return Ok(()),
        };
        self.faults.report(reader, "unexpected text", || broken(message, &element.place))
    }

    fn expected(&self, state: StateId, parent: &ElementType, elements: &ElementTypes) -> String {
        let names = self.automata.expected(state).map(|index| format!("<{}>", elements[index].name));
        let text = matches!(parent.content, Some(Content::Mixed(_))).then(|| "text".into());
        let end = self.automata.accepts(state).then(|| format!("</{}>", parent.name));
        listed(text.into_iter().chain(names).chain(end).collect())
    }
}

fn broken(message: String, declaration: &Place) -> Error {
    Error::document(message).with_rule(declaration.to_string())
}

fn with_suggestion<'c>(error: Error, name: &str, candidates: impl Iterator<Item = &'c str>) -> Error {
    // Edit distance is quadratic, and no misspelt name is this long.
    const LONGEST: usize = 100;
    match nearest(name, candidates.filter(|candidate| name.len().max(candidate.len()) <= LONGEST)) {
        Some(near) => error.with_help(format!("did you mean {near}?")),
        None => error,
    }
}

fn undeclared(elements: &ElementTypes, name: &str) -> Error {
    let declared = elements.iter().filter(|(_, element)| element.content.is_some());
    let error = Error::document(format!("the element <{name}> is not declared in the DTD"));
    with_suggestion(error, name, declared.map(|(_, element)| element.name.as_str()))
}

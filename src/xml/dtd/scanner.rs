//! The tokens of a DTD, with its parameter entities expanded on the way.
//!
//! The standard pads each expansion with spaces, so no token spans two entities, and the start and
//! the end of an entity count as whitespace.

use std::cell::Cell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{EntityValue, ExternalId, ExternalText, Loader, Place};
use crate::error::{Error, Result};
use crate::xml::chars::{is_name, is_name_start, is_ncname, is_space, leading_token};
use crate::xml::entity::Budget;
use crate::xml::syntax::{self, Reference, quote};
use crate::xml::{Limits, Position};

/// Validity faults past this many say nothing new.
const MAX_VIOLATIONS: usize = 100;

/// Tells one expansion of an entity from every other.
pub(super) type FrameId = usize;

/// An offset in a text, and its position.
type Counted = Cell<(usize, Position)>;

/// A subset, or an entity being read.
struct Frame {
    id: FrameId,
    name: String,
    text: Arc<str>,
    at: usize,
    /// For the text of a file: its name, and the last position counted in it.
    file: Option<(Arc<str>, Counted)>,
    /// It must hold whole declarations, as it is a subset or was referred to between two.
    is_whole: bool,
    /// It is an external entity or inside one, where references may stand inside declarations.
    is_external: bool,
}

pub(super) struct Scanner<'l> {
    frames: Vec<Frame>,
    frames_opened: usize,
    loader: &'l mut Loader<'l>,
    pub(super) parameters: FxHashMap<String, EntityValue>,
    /// The external entities read so far.
    pub(super) modules: Vec<(ExternalId, ExternalText)>,
    pub(super) budget: Budget,
    pub(super) violations: Vec<Error>,
    pub(super) has_references: bool,
    pub(super) standalone: bool,
}

impl<'l> Scanner<'l> {
    pub(super) fn new(loader: &'l mut Loader<'l>, limits: Limits) -> Self {
        Self {
            frames: Vec::new(),
            frames_opened: 0,
            loader,
            parameters: FxHashMap::default(),
            modules: Vec::new(),
            budget: Budget::new(limits),
            violations: Vec::new(),
            has_references: false,
            standalone: false,
        }
    }

    /// Starts on a DOCTYPE or an external subset.
    pub(super) fn begin(&mut self, source: &ExternalText, is_external: bool) {
        self.frames.clear();
        self.budget.note_input(source.text.len());
        self.push(String::new(), source.text.clone(), Some(source), true);
        self.frames[0].is_external = is_external;
    }

    fn push(&mut self, name: String, text: Arc<str>, file: Option<&ExternalText>, is_whole: bool) {
        self.frames_opened += 1;
        let is_external = file.is_some() || self.is_external();
        let file = file.map(|source| (source.file.clone(), Cell::new((0, source.start))));
        self.frames.push(Frame { id: self.frames_opened, name, text, at: 0, file, is_whole, is_external });
    }

    /// What is left of the innermost entity.
    pub(super) fn rest(&self) -> &str {
        self.frames.last().map_or("", |frame| &frame.text[frame.at..])
    }

    pub(super) fn skip(&mut self, length: usize) {
        if let Some(frame) = self.frames.last_mut() {
            frame.at += length;
        }
    }

    pub(super) fn frame(&self) -> FrameId {
        self.frames.last().map_or(0, |frame| frame.id)
    }

    /// The innermost entity that must hold whole declarations.
    pub(super) fn whole_frame(&self) -> FrameId {
        self.frames.iter().rfind(|frame| frame.is_whole).map_or(0, |frame| frame.id)
    }

    fn is_external(&self) -> bool {
        self.frames.last().is_some_and(|frame| frame.is_external)
    }

    /// Whether the cursor is anywhere but in the internal subset's own text.
    pub(super) fn in_external_markup(&self) -> bool {
        self.frames.len() > 1 || self.is_external()
    }

    pub(super) fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().starts_with(token);
        if found {
            self.skip(token.len());
        }
        found
    }

    pub(super) fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected(token)) }
    }

    pub(super) fn unexpected(&self, expected: &str) -> Error {
        let found = if self.rest().is_empty() { "the end".into() } else { quote(self.rest()) };
        let inside = self.frames.last().filter(|frame| frame.file.is_none());
        let inside = inside.map_or("the DTD".into(), |frame| format!("%{};", frame.name));
        Error::document(format!("found {found} in {inside}, but expected {expected}"))
    }

    /// Skips literal whitespace, and says whether there was any.
    pub(super) fn plain_space(&mut self) -> bool {
        let length = self.rest().bytes().take_while(|&byte| is_space(byte)).count();
        self.skip(length);
        length > 0
    }

    /// Skips whitespace inside a declaration, and says whether there was any.
    pub(super) fn space(&mut self) -> Result<bool> {
        let mut found = false;
        loop {
            found |= self.plain_space();
            if self.at_reference() {
                self.check_reference_allowed()?;
                self.enter_reference(false)?;
            } else if !self.leave_part() {
                return Ok(found);
            }
            found = true;
        }
    }

    pub(super) fn require_space(&mut self) -> Result<()> {
        if self.space()? { Ok(()) } else { Err(self.unexpected("a space")) }
    }

    pub(super) fn at_reference(&self) -> bool {
        self.rest().strip_prefix('%').is_some_and(|rest| rest.starts_with(is_name_start))
    }

    fn check_reference_allowed(&self) -> Result<()> {
        if self.is_external() {
            return Ok(());
        }
        Err(Error::document("in the internal subset, a parameter entity may only stand between declarations"))
    }

    /// Leaves an entity that is used up, unless it must hold whole declarations.
    pub(super) fn leave_part(&mut self) -> bool {
        self.rest().is_empty() && self.frames.pop_if(|frame| !frame.is_whole).is_some()
    }

    /// Leaves the innermost entity, and returns false if there is only the subset.
    pub(super) fn leave(&mut self) -> bool {
        self.frames.len() > 1 && self.frames.pop().is_some()
    }

    /// Reads `%name;` and goes on in that entity.
    pub(super) fn enter_reference(&mut self, is_whole: bool) -> Result<()> {
        self.expect("%")?;
        let name = self.name("the name of a parameter entity")?;
        self.expect(";")?;
        self.has_references = true;
        let (text, file) = match self.parameters.get(&name).cloned() {
            Some(EntityValue::Internal(text)) => (text, None),
            Some(EntityValue::External(id)) => {
                let module = self.module(id)?;
                (module.text.clone(), Some(module))
            }
            _ => {
                let message = format!("the parameter entity %{name}; is not declared");
                if self.standalone && !self.in_external_markup() {
                    return Err(Error::document(message));
                }
                self.violate(message);
                ("".into(), None)
            }
        };
        self.budget.enter(&name, text.len(), self.frames.iter().map(|frame| frame.name.as_str()))?;
        self.push(name, text, file.as_ref(), is_whole);
        Ok(())
    }

    fn module(&mut self, id: ExternalId) -> Result<ExternalText> {
        if let Some((_, module)) = self.modules.iter().find(|(known, _)| *known == id) {
            return Ok(module.clone());
        }
        let module = self.load(&id)?;
        self.budget.note_input(module.text.len());
        self.modules.push((id, module.clone()));
        Ok(module)
    }

    pub(super) fn load(&mut self, id: &ExternalId) -> Result<ExternalText> {
        (self.loader)(id)
    }

    /// A run of name characters that `is_valid` accepts.
    pub(super) fn token(&mut self, expected: &str, is_valid: fn(&str) -> bool) -> Result<String> {
        let token = leading_token(self.rest()).to_owned();
        if !is_valid(&token) {
            return Err(self.unexpected(expected));
        }
        self.skip(token.len());
        Ok(token)
    }

    pub(super) fn name(&mut self, expected: &str) -> Result<String> {
        self.token(expected, is_name)
    }

    /// The name of an entity or a notation, in which namespaces allow no colon.
    pub(super) fn plain_name(&mut self) -> Result<String> {
        self.token("a name without a colon", is_ncname)
    }

    pub(super) fn at_literal(&self) -> bool {
        self.rest().starts_with(['"', '\''])
    }

    /// The content of a quoted literal, as written.
    pub(super) fn literal(&mut self, expected: &str) -> Result<String> {
        let content = syntax::split_literal(self.rest()).ok_or_else(|| self.unexpected(expected))?.0.to_owned();
        self.skip(content.len() + 2);
        Ok(content)
    }

    /// The text up to `end`, which is passed too.
    pub(super) fn until(&mut self, end: &str) -> Result<String> {
        let content = self.rest().split_once(end).ok_or_else(|| self.unexpected(&format!("a closing {end}")))?.0;
        let content = content.to_owned();
        self.skip(content.len() + end.len());
        Ok(content)
    }

    /// An entity's quoted value, as its replacement text (section 4.5 of the standard).
    pub(super) fn entity_value(&mut self) -> Result<String> {
        let (own, mark) = (self.frame(), self.rest().as_bytes()[0]);
        self.skip(1);
        let mut value = String::new();
        loop {
            let (rest, is_own) = (self.rest(), self.frame() == own);
            // A quote that comes out of an entity is data.
            let plain = memchr::memchr3(b'%', b'&', if is_own { mark } else { b'%' }, rest.as_bytes());
            let (plain, rest) = rest.split_at(plain.unwrap_or(rest.len()));
            let next = rest.bytes().next();
            value.push_str(plain);
            self.skip(plain.len());
            self.budget.check_size(value.len(), "an entity's value")?;
            match next {
                None if is_own => return Err(self.unexpected("a closing quote")),
                None => _ = self.leave(),
                Some(b'%') if !self.at_reference() => return Err(self.unexpected("&#37; for a percent sign")),
                Some(b'%') => self.check_reference_allowed().and_then(|()| self.enter_reference(false))?,
                Some(b'&') => {
                    let (reference, length) = syntax::reference(self.rest())?;
                    match reference {
                        Reference::Character(c) => value.push(c),
                        Reference::Predefined(_) | Reference::Entity(_) => value.push_str(&self.rest()[..length]),
                    }
                    self.skip(length);
                }
                Some(_) => {
                    self.skip(1);
                    return Ok(value);
                }
            }
        }
    }

    /// The innermost file, and the cursor's position in it.
    fn position(&self) -> (Arc<str>, Position) {
        let in_file = self.frames.iter().rev().find_map(|frame| Some((frame, frame.file.as_ref()?)));
        let Some((frame, (file, counted))) = in_file else { return ("".into(), Position::START) };
        let (from, start) = counted.get();
        let position = start.after(&frame.text[from..frame.at]);
        counted.set((frame.at, position));
        (file.clone(), position)
    }

    pub(super) fn place(&self) -> Place {
        let (file, position) = self.position();
        Place { file, line: position.line }
    }

    pub(super) fn locate(&self, error: Error) -> Error {
        self.place().locate(self.position().1.locate(error))
    }

    /// Notes a broken validity constraint at the cursor.
    pub(super) fn violate(&mut self, message: String) {
        self.violate_at(&self.place(), message);
    }

    pub(super) fn violate_at(&mut self, place: &Place, message: String) {
        if self.violations.len() < MAX_VIOLATIONS {
            self.violations.push(place.locate(Error::document(message)));
        }
    }

    /// The "proper nesting" constraints: what opened in the entity `opened` must close in it.
    pub(super) fn check_nesting(&mut self, opened: FrameId, what: &str) {
        if self.frame() != opened {
            self.violate(format!("{what} must start and end in the same parameter entity"));
        }
    }
}

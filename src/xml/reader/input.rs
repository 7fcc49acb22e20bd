//! The text under the reader's cursor: a window on the document, or an entity's replacement text.
//!
//! Invariant: the window holds only characters that XML allows, with line ends as LF, so that the
//! scanners need not check for either. A fault in the bytes is held back until the text before it
//! is used up, which gives it its right place.

use std::cell::Cell;
use std::io::Read;

use crate::error::{Error, Result};
use crate::xml::chars::find_forbidden;
use crate::xml::decode::{Decoder, normalize_line_ends};
use crate::xml::entity::Budget;
use crate::xml::syntax::forbidden_character;
use crate::xml::{Limits, Position};

pub(super) const BLOCK_SIZE: usize = 64 << 10;

struct Source<'a> {
    read: Box<dyn Read + 'a>,
    undecoded: Vec<u8>,
    decoder: Option<Decoder>,
    /// The last block ended in CR, so an LF that starts the next is part of the same line end.
    after_return: bool,
}

/// An entity being read, with the text that it interrupted.
struct OpenEntity {
    name: String,
    /// How many elements were open at the reference.
    depth: usize,
    outer_text: String,
    outer_at: usize,
}

pub(super) struct Input<'a> {
    pub(super) text: String,
    /// The cursor, an offset into `text`.
    pub(super) at: usize,
    pub(super) budget: Budget,
    /// The declared encoding is not the one in use.
    pub(super) conflict: Option<Error>,
    source: Option<Source<'a>>,
    fault: Option<Error>,
    entities: Vec<OpenEntity>,
    /// The position of the window's first character.
    origin: Position,
    /// The last position asked for, by its offset. Lines are counted only on demand, from here.
    counted: Cell<(usize, Position)>,
    token_start: TokenStart,
}

#[derive(Clone, Copy)]
enum TokenStart {
    InWindow(usize),
    Passed(Position),
}

impl<'a> Input<'a> {
    pub(super) fn from_read(read: Box<dyn Read + 'a>, limits: Limits) -> Self {
        let source = Source { read, undecoded: Vec::new(), decoder: None, after_return: false };
        Self { source: Some(source), ..Self::from_text("", limits) }
    }

    pub(super) fn from_text(text: &str, limits: Limits) -> Self {
        let mut input = Self {
            text: text.to_owned(),
            at: 0,
            budget: Budget::new(limits),
            conflict: None,
            source: None,
            fault: None,
            entities: Vec::new(),
            origin: Position::START,
            counted: Cell::new((0, Position::START)),
            token_start: TokenStart::InWindow(0),
        };
        input.admit(0);
        input
    }

    #[inline]
    pub(super) fn rest(&self) -> &str {
        &self.text[self.at..]
    }

    #[inline]
    pub(super) fn bytes(&self) -> &[u8] {
        &self.text.as_bytes()[self.at..]
    }

    #[inline]
    pub(super) fn begin_token(&mut self) {
        self.token_start = TokenStart::InWindow(self.entities.first().map_or(self.at, |entity| entity.outer_at));
    }

    /// Makes `rest` at least `length` bytes long, if the input has that many.
    pub(super) fn need(&mut self, length: usize) -> Result<()> {
        while self.bytes().len() < length && self.more()? {}
        Ok(())
    }

    /// Lengthens `rest`, or returns false at the end of the document or of the open entity.
    /// It doubles, so that scanning a long token again after each call still takes linear time.
    pub(super) fn more(&mut self) -> Result<bool> {
        if !self.entities.is_empty() {
            return Ok(false);
        }
        let had = self.bytes().len();
        self.budget.check_size(had, "a tag, comment, CDATA section or DOCTYPE")?;
        if self.source.is_some() {
            self.drop_passed_text();
        }
        while self.source.is_some() && self.text.len() <= had * 2 && self.budget.allows_size(self.text.len()) {
            self.read_block();
        }
        match &self.fault {
            _ if self.bytes().len() > had => Ok(true),
            Some(fault) => Err(self.position_at(self.text.len()).locate(fault.clone())),
            None => Ok(false),
        }
    }

    fn drop_passed_text(&mut self) {
        self.token_start = TokenStart::Passed(self.token_position());
        self.origin = self.position_at(self.at);
        self.counted.set((0, self.origin));
        self.text.drain(..self.at);
        self.at = 0;
    }

    fn read_block(&mut self) {
        let start = self.text.len();
        let Some(source) = &mut self.source else { return };
        match source.decode_block(&mut self.text, &mut self.conflict) {
            Ok(true) => {}
            Ok(false) => self.source = None,
            Err(fault) => (self.source, self.fault) = (None, Some(fault)),
        }
        self.admit(start);
    }

    /// Establishes the invariant for the text from `start` on.
    fn admit(&mut self, start: usize) {
        normalize_line_ends(&mut self.text, start);
        if let Some((at, c)) = find_forbidden(&self.text[start..]) {
            self.text.truncate(start + at);
            (self.source, self.fault) = (None, Some(forbidden_character(c)));
        }
        self.budget.note_input(self.text.len() - start);
    }

    /// Goes on in an entity's replacement text. `depth` is the number of open elements.
    pub(super) fn enter_entity(&mut self, name: String, text: &str, depth: usize) -> Result<()> {
        self.budget.enter(&name, text.len(), self.entities.iter().map(|entity| entity.name.as_str()))?;
        let outer_text = std::mem::replace(&mut self.text, text.to_owned());
        self.entities.push(OpenEntity { name, depth, outer_text, outer_at: self.at });
        self.at = 0;
        Ok(())
    }

    pub(super) fn leave_entity(&mut self) {
        if let Some(entity) = self.entities.pop() {
            (self.text, self.at) = (entity.outer_text, entity.outer_at);
        }
    }

    /// The innermost open entity: its name, and how many elements were open at its reference.
    #[inline]
    pub(super) fn entity(&self) -> Option<(&str, usize)> {
        self.entities.last().map(|entity| (entity.name.as_str(), entity.depth))
    }

    pub(super) fn token_position(&self) -> Position {
        match self.token_start {
            TokenStart::InWindow(offset) => self.position_at(offset),
            TokenStart::Passed(position) => position,
        }
    }

    /// Places an error `ahead` bytes past the cursor. Inside an entity, it is placed at the reference.
    pub(super) fn locate(&self, error: Error, ahead: usize) -> Error {
        let offset = self.entities.first().map_or(self.at + ahead, |entity| entity.outer_at);
        self.position_at(offset).locate(error)
    }

    fn position_at(&self, offset: usize) -> Position {
        let window = self.entities.first().map_or(&self.text, |entity| &entity.outer_text);
        let (from, start) = Some(self.counted.get()).filter(|&(from, _)| from <= offset).unwrap_or((0, self.origin));
        let position = start.after(&window[from..offset]);
        self.counted.set((offset, position));
        position
    }
}

impl Source<'_> {
    /// Appends the next block to `text`, and says whether more may follow.
    fn decode_block(&mut self, text: &mut String, conflict: &mut Option<Error>) -> Result<bool> {
        self.undecoded.reserve(BLOCK_SIZE);
        let read = self.read.by_ref().take(BLOCK_SIZE as u64).read_to_end(&mut self.undecoded);
        let last = read.map_err(unreadable)? < BLOCK_SIZE;
        let decoder = match &mut self.decoder {
            Some(decoder) => decoder,
            None => {
                let detected = Decoder::detect(&self.undecoded)?;
                self.undecoded.drain(..detected.mark_length);
                *conflict = detected.conflict;
                self.decoder.insert(detected.decoder)
            }
        };
        let start = text.len();
        let used = decoder.decode(&self.undecoded, last, text);
        if text.len() > start {
            if self.after_return && text[start..].starts_with('\n') {
                text.remove(start);
            }
            self.after_return = text[start..].ends_with('\r');
        }
        self.undecoded.drain(..used?);
        Ok(!last)
    }
}

/// Damaged compressed data is the document's fault; anything else is the file system's.
fn unreadable(cause: std::io::Error) -> Error {
    use std::io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
    match cause.kind() {
        InvalidData | InvalidInput | UnexpectedEof => Error::document(format!("the file is damaged: {cause}")),
        _ => Error::database(format!("cannot read the file: {cause}")),
    }
}

//! Runs of character data, with the references and CDATA sections in them.

use super::{Reader, Token};
use crate::error::{Error, Result};
use crate::xml::chars::{is_blank, is_space};
use crate::xml::syntax::{self, Reference};

pub(super) const CDATA_START: &str = "<![CDATA[";

impl Reader<'_> {
    /// Reads up to the next tag, comment or instruction. Gives no token if that yields no character.
    #[inline]
    pub(super) fn text_run(&mut self) -> Result<Option<Token>> {
        let bytes = self.input.bytes();
        let spaces = bytes.iter().position(|&byte| !is_space(byte)).unwrap_or(bytes.len());
        let length = match bytes[spaces..] {
            [b'<', ..] => Some(spaces),
            ref rest => memchr::memchr3(b'<', b'&', b']', rest).map(|more| spaces + more),
        };
        if let Some(length) = length
            && matches!(bytes[length..], [b'<', next, ..] if next != b'!')
            && self.input.budget.allows_size(length)
        {
            self.is_whitespace = length == spaces;
            self.in_place = Some(self.input.at..self.input.at + length);
            self.input.at += length;
            return Ok(Some(Token::Text));
        }
        self.gather_text()
    }

    /// Copies together a run that is written in pieces, or that crosses the window's end.
    #[inline(never)]
    pub(super) fn gather_text(&mut self) -> Result<Option<Token>> {
        self.in_place = None;
        self.gathered.clear();
        while self.gather_piece()? {
            self.input.budget.check_size(self.gathered.len(), "a run of text")?;
        }
        self.is_whitespace = is_blank(&self.gathered);
        match (self.gathered.is_empty(), self.input.rest().is_empty()) {
            (false, _) => Ok(Some(Token::Text)),
            (true, false) => Ok(None),
            (true, true) if self.depth() == 0 => Ok(Some(Token::Eof)),
            (true, true) => Err(self.cut_off(&format!("the element <{}>", self.qualified()))),
        }
    }

    /// Takes one piece of the run, and returns false at its end.
    fn gather_piece(&mut self) -> Result<bool> {
        match self.input.bytes().first() {
            None => return Ok(self.input.more()? || self.leave_entity()?),
            Some(b'&') => self.reference().map_err(|error| self.input.locate(error, 0))?,
            Some(b'<') => {
                self.input.need(CDATA_START.len())?;
                if !self.input.rest().starts_with(CDATA_START) {
                    return Ok(false);
                }
                let length = self.delimit("CDATA section")?;
                self.gathered.push_str(&self.input.rest()[CDATA_START.len()..length - "]]>".len()]);
                self.input.at += length;
                self.spelling.escaped = true;
            }
            Some(b']') => {
                self.input.need("]]>".len())?;
                if self.input.rest().starts_with("]]>") {
                    let error = Error::document("text may not contain ]]>").with_help("write it as ]]&gt;");
                    return Err(self.input.locate(error, 0));
                }
                self.gathered.push(']');
                self.input.at += 1;
            }
            Some(_) => {
                let rest = self.input.rest();
                let length = memchr::memchr3(b'<', b'&', b']', rest.as_bytes()).unwrap_or(rest.len());
                self.gathered.push_str(&rest[..length]);
                self.input.at += length;
            }
        }
        Ok(true)
    }

    fn reference(&mut self) -> Result<()> {
        while syntax::reference_length(self.input.rest()) == self.input.rest().len() && self.input.more()? {}
        let (reference, length) = syntax::reference(self.input.rest())?;
        match reference {
            Reference::Character(c) | Reference::Predefined(c) => {
                self.gathered.push(c);
                self.input.at += length;
                self.spelling.escaped = true;
            }
            Reference::Entity(name) => {
                let name = name.to_owned();
                let text = self.text_in_content(&name)?;
                self.input.at += length;
                self.spelling.referenced = true;
                self.input.enter_entity(name, &text, self.depth())?;
            }
        }
        Ok(())
    }

    /// At the end of the window's text: returns to what the entity interrupted, if one is open.
    fn leave_entity(&mut self) -> Result<bool> {
        match self.input.entity() {
            None => Ok(false),
            Some((_, depth)) if depth != self.depth() => {
                Err(self.cut_off(&format!("the element <{}>", self.qualified())))
            }
            Some(_) => {
                self.input.leave_entity();
                Ok(true)
            }
        }
    }

    pub(super) fn cut_off(&self, inside: &str) -> Error {
        let error = match self.input.entity() {
            Some((entity, _)) => Error::document(format!("the entity \"{entity}\" ends inside {inside}")),
            None => Error::document(format!("the file ends inside {inside}"))
                .with_help("the file may have been cut off, or a closing quote or bracket is missing"),
        };
        self.input.locate(error, 0)
    }
}

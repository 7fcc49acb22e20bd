//! Comments, processing instructions, and what may stand before and after the root.

use quick_xml::errors::Error as TokenizerError;

use super::text::CDATA_START;
use super::{Phase, Reader, Token};
use crate::error::{Error, Result};
use crate::xml::chars::is_space;
use crate::xml::syntax::{self, XmlDeclaration, quote};

pub(super) const DOCTYPE_START: &str = "<!DOCTYPE";

impl Reader<'_> {
    /// Brings the markup at the cursor whole into the window, and gives its length.
    pub(super) fn delimit(&mut self, what: &str) -> Result<usize> {
        loop {
            let mut tokenizer = quick_xml::Reader::from_str(self.input.rest());
            tokenizer.config_mut().allow_unmatched_ends = true;
            match tokenizer.read_event() {
                Ok(_) => {
                    let length = tokenizer.buffer_position() as usize;
                    self.input.budget.check_size(length, "a tag, comment, CDATA section or DOCTYPE")?;
                    return Ok(length);
                }
                Err(TokenizerError::Syntax(_)) => {}
                Err(_) => return Err(Error::document(format!("the {what} {} is malformed", quote(self.input.rest())))),
            }
            if !self.input.more()? {
                return Err(self.cut_off(&format!("this {what}")));
            }
        }
    }

    /// Reads what starts with `<!` or `<?` inside an element, or with a `<` that ends the window.
    #[inline(never)]
    pub(super) fn markup(&mut self) -> Result<Option<Token>> {
        self.input.need(CDATA_START.len())?;
        match self.input.bytes() {
            [b'<'] => Err(self.cut_off("a tag")),
            [b'<', b'?', ..] => self.instruction().map(Some),
            [b'<', b'!', b'-', b'-', ..] => self.comment().map(Some),
            rest if rest.starts_with(CDATA_START.as_bytes()) => self.gather_text(),
            [b'<', b'!', ..] => Err(self.misplaced_markup()),
            _ => Ok(None),
        }
    }

    fn comment(&mut self) -> Result<Token> {
        let length = self.delimit("comment")?;
        let content = self.input.at + "<!--".len()..self.input.at + length - "-->".len();
        syntax::check_comment(self.input.text.get(content.clone()).unwrap_or("-"))?;
        self.in_place = Some(content);
        self.input.at += length;
        Ok(Token::Comment)
    }

    fn instruction(&mut self) -> Result<Token> {
        let length = self.delimit("processing instruction")?;
        let end = self.input.at + length - "?>".len();
        let (target, data) = syntax::instruction(self.input.text.get(self.input.at + 2..end).unwrap_or_default())?;
        target.clone_into(&mut self.target);
        self.in_place = Some(end - data.len()..end);
        self.input.at += length;
        Ok(Token::Instruction)
    }

    fn misplaced_markup(&mut self) -> Error {
        let rest = self.input.rest();
        self.is_html |= rest.get(..14).is_some_and(|start| start.eq_ignore_ascii_case("<!DOCTYPE html"));
        if rest.starts_with(DOCTYPE_START) {
            Error::document("a document may have one DOCTYPE, and only before its root element")
        } else if rest.starts_with("<!ELEMENT") || rest.starts_with("<!ENTITY") || rest.starts_with("<!ATTLIST") {
            Error::document(format!("the declaration {} belongs in a DTD, not in a document", quote(rest)))
        } else {
            Error::document(format!("the markup {} is not allowed here", quote(rest)))
        }
    }

    #[inline(never)]
    pub(super) fn outside_root(&mut self) -> Result<Token> {
        self.skip_to_markup()?;
        let rest = self.input.rest();
        match rest.as_bytes() {
            [] if self.phase == Phase::AfterRoot => Ok(Token::Eof),
            [] => Err(Error::document("the file has no root element")),
            [b'<', b'?', ..] => self.instruction(),
            [b'<', b'!', b'-', b'-', ..] => self.comment(),
            _ if rest.starts_with(DOCTYPE_START) && self.phase == Phase::BeforeDoctype => self.doctype(),
            [b'<', b'!', ..] => Err(self.misplaced_markup()),
            [b'<', b'/', ..] => self.end_tag(),
            [b'<', ..] if self.phase == Phase::AfterRoot => {
                Err(Error::document(format!("a second root element starts at {}", quote(rest)))
                    .with_help("a document has one root; wrap the elements in one, or give each a file"))
            }
            [b'<', ..] => {
                // With no DOCTYPE there is nothing for the document to stand apart from.
                self.standalone &= self.phase == Phase::BeforeRoot;
                self.phase = Phase::AfterRoot;
                self.start_tag()
            }
            _ if self.phase == Phase::AfterRoot => {
                Err(Error::document(format!("the text {} follows the end of the root element", quote(rest))))
            }
            [b'{' | b'[', ..] => Err(Error::document(format!("the file looks like JSON, not XML: {}", quote(rest)))),
            _ => Err(Error::document(format!("found the text {}, but expected the root element", quote(rest)))
                .with_help("check that this file is XML, and that nothing was put before it")),
        }
    }

    /// Passes whitespace and the XML declaration, and makes enough of what follows visible to tell it.
    pub(super) fn skip_to_markup(&mut self) -> Result<()> {
        self.skip_whitespace()?;
        if self.phase != Phase::Unread {
            return Ok(());
        }
        self.phase = Phase::BeforeDoctype;
        if self.input.rest().is_empty() {
            return Err(Error::document("the file is empty"));
        }
        if let Some(conflict) = self.input.conflict.take() {
            self.tolerate(conflict)?;
        }
        if syntax::starts_with_declaration(self.input.rest()) {
            self.xml_declaration()?;
            self.skip_whitespace()?;
        }
        Ok(())
    }

    fn skip_whitespace(&mut self) -> Result<()> {
        loop {
            self.input.at += self.input.bytes().iter().take_while(|&&byte| is_space(byte)).count();
            self.input.begin_token();
            if !self.input.rest().is_empty() || !self.input.more()? {
                return self.input.need(DOCTYPE_START.len());
            }
        }
    }

    fn xml_declaration(&mut self) -> Result<()> {
        if self.position() != crate::xml::Position::START {
            let fault = Error::document("blank lines or spaces come before the XML declaration");
            self.tolerate(fault.with_help("remove them: other XML parsers refuse such a file"))?;
        }
        let length = self.delimit("XML declaration")?;
        let declaration = XmlDeclaration::parse(&self.input.rest()["<?xml".len()..length - "?>".len()])?;
        if declaration.version.is_none() {
            return Err(syntax::bad_declaration("must start with its version"));
        }
        self.standalone = declaration.standalone == Some("yes");
        self.input.at += length;
        Ok(())
    }

    /// A fault by the standard that leaves no doubt about what the file means.
    fn tolerate(&mut self, fault: Error) -> Result<()> {
        if self.options.well_formed_only {
            return Err(fault);
        }
        self.warn(fault);
        Ok(())
    }
}

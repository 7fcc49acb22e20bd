//! Reads the XML that columns hold, and writes it into its place.
//!
//! A fragment is parsed and not pasted, since SQL may have changed it, and since its namespace
//! declarations were made to stand alone.

use super::writer::Writer;
use crate::error::Result;
use crate::form::{CARRIER_NAMESPACE, push_attribute, push_declaration, push_markup};
use crate::xml::{Reader, Token};

pub(super) fn write(writer: &mut Writer<'_>, xml: &str) -> Result<()> {
    copy(writer, xml, false)
}

/// Writes a piece of `_rest`; of a carrier, just its content.
pub(super) fn write_piece(writer: &mut Writer<'_>, xml: &str) -> Result<()> {
    copy(writer, xml, true)
}

fn copy(writer: &mut Writer<'_>, xml: &str, unwrap: bool) -> Result<()> {
    let mut reader = Reader::fragment(xml);
    loop {
        match reader.next()? {
            Token::Eof => return Ok(()),
            Token::Start | Token::End if unwrap && reader.depth() == 1 && reader.namespace() == CARRIER_NAMESPACE => {}
            token => copy_token(writer, token, &reader)?,
        }
    }
}

fn copy_token(writer: &mut Writer<'_>, token: Token, reader: &Reader<'_>) -> Result<()> {
    match token {
        Token::Start => start_tag(writer, reader),
        Token::End => writer.end_tag(reader.local())?,
        Token::Text => writer.text(reader.text()),
        other => {
            let mut markup = String::new();
            push_markup(&mut markup, other, reader);
            writer.raw(&markup);
        }
    }
    Ok(())
}

/// Adds the attributes of a fragment's outer element to the open start tag.
pub(super) fn write_outer_attributes(writer: &mut Writer<'_>, xml: &str) -> Result<()> {
    let mut reader = Reader::fragment(xml.trim_ascii_start());
    if reader.next()? == Token::Start {
        for attribute in reader.attributes() {
            writer.attribute(attribute.namespace, attribute.local, Some(attribute.prefix), attribute.value);
        }
    }
    Ok(())
}

/// Writes what a fragment's outer element contains, and returns whether that has elements.
pub(super) fn write_children(writer: &mut Writer<'_>, xml: &str) -> Result<bool> {
    let (mut reader, mut has_elements) = (Reader::fragment(xml), false);
    loop {
        match (reader.next()?, reader.depth()) {
            (Token::Eof, _) => return Ok(has_elements),
            (Token::Start | Token::End, 1) => {}
            (Token::Text, ..=1) if reader.is_whitespace() => {}
            (Token::Start, 2) => {
                has_elements = true;
                writer.gap(None);
                start_tag(writer, &reader);
            }
            (token, _) => copy_token(writer, token, &reader)?,
        }
    }
}

fn start_tag(writer: &mut Writer<'_>, reader: &Reader<'_>) {
    writer.enter();
    for declaration in reader.declarations() {
        if writer.scope.resolve(declaration.prefix) != Some(declaration.namespace) {
            writer.scope.bind(declaration.prefix, declaration.namespace);
        }
    }
    writer.start_tag(reader.namespace(), reader.local(), Some(reader.prefix()));
    for attribute in reader.attributes() {
        writer.attribute(attribute.namespace, attribute.local, Some(attribute.prefix), attribute.value);
    }
}

/// Adds a carrier's attributes to the open start tag.
pub(super) fn write_carried_attributes(writer: &mut Writer<'_>, carrier: &str) -> Result<()> {
    let mut reader = Reader::fragment(carrier);
    if reader.next()? == Token::Start && reader.namespace() == CARRIER_NAMESPACE {
        for attribute in reader.attributes() {
            if attribute.prefix.is_empty() || writer.scope.resolve(attribute.prefix) == Some(attribute.namespace) {
                writer.written_attribute(attribute.qualified, attribute.value);
            } else {
                writer.attribute(attribute.namespace, attribute.local, None, attribute.value);
            }
        }
    }
    Ok(())
}

/// Cuts a fragment after each outermost element.
pub(super) fn split(xml: &str) -> Result<Vec<String>> {
    let mut reader = Reader::fragment(xml);
    let (mut pieces, mut piece) = (Vec::new(), String::new());
    loop {
        match reader.next()? {
            Token::Eof => break,
            Token::Start => {
                piece.extend(["<", reader.qualified()]);
                reader.declarations().for_each(|made| push_declaration(&mut piece, made.prefix, made.namespace));
                reader.attributes().for_each(|given| push_attribute(&mut piece, given.qualified, given.value));
                piece.push('>');
            }
            Token::End => {
                piece.extend(["</", reader.qualified(), ">"]);
                if reader.depth() == 1 {
                    pieces.push(std::mem::take(&mut piece));
                }
            }
            other => push_markup(&mut piece, other, &reader),
        }
    }
    pieces.extend(Some(piece).filter(|last| !last.trim_ascii().is_empty()));
    Ok(pieces)
}

/// A fragment's text, down to `depth` levels of elements.
pub(super) fn text(xml: &str, depth: usize) -> Result<String> {
    let mut reader = Reader::fragment(xml);
    let mut text = String::new();
    loop {
        match reader.next()? {
            Token::Eof => return Ok(text),
            Token::Text if reader.depth() <= depth => text.push_str(reader.text()),
            _ => {}
        }
    }
}

//! The pieces of markup that both `_form` and an export are made of.

use crate::xml::{Reader, Token, escape_attribute, escape_text};

/// Appends text, a comment, an instruction or a DOCTYPE.
pub(crate) fn push_markup(out: &mut String, token: Token, reader: &Reader<'_>) {
    match token {
        Token::Text => escape_text(out, reader.text()),
        Token::Comment => out.extend(["<!--", reader.text(), "-->"]),
        Token::Instruction if reader.text().is_empty() => out.extend(["<?", reader.target(), "?>"]),
        Token::Instruction => out.extend(["<?", reader.target(), " ", reader.text(), "?>"]),
        Token::Doctype => out.push_str(reader.text()),
        Token::Start | Token::End | Token::Eof => {}
    }
}

/// Appends ` name="value"`.
pub(crate) fn push_attribute(out: &mut String, qualified: &str, value: &str) {
    out.extend([" ", qualified, "=\""]);
    escape_attribute(out, value);
    out.push('"');
}

/// Appends ` xmlns:prefix="namespace"`.
pub(crate) fn push_declaration(out: &mut String, prefix: &str, namespace: &str) {
    out.extend([if prefix.is_empty() { " xmlns" } else { " xmlns:" }, prefix, "=\""]);
    escape_attribute(out, namespace);
    out.push('"');
}

//! The small productions that documents and DTDs share, each read from text that holds it whole.

use super::chars::{is_blank, is_char, is_name, is_ncname, leading_token};
use crate::error::{Error, Result};

pub(super) enum Reference<'t> {
    Character(char),
    /// `&lt;` and its four fellows.
    Predefined(char),
    Entity(&'t str),
}

/// The length of the reference that `text` starts with, short of its semicolon.
pub(super) fn reference_length(text: &str) -> usize {
    let start = if text.starts_with("&#") { 2 } else { 1 };
    start + leading_token(&text[start..]).len()
}

/// Reads the reference at the `&` that `text` starts with, and gives its length.
pub(super) fn reference(text: &str) -> Result<(Reference<'_>, usize)> {
    let end = reference_length(text);
    let body = &text[1..end];
    if !text[end..].starts_with(';') || !(is_name(body) || body.starts_with('#')) {
        return Err(Error::document(format!("a bare & in {} starts no reference", quote(text)))
            .with_help("write an ampersand as &amp;"));
    }
    let reference = match (body.strip_prefix('#'), quick_xml::escape::resolve_xml_entity(body)) {
        (Some(number), _) => Reference::Character(character(number)?),
        (None, Some(replacement)) => Reference::Predefined(char::from(replacement.as_bytes()[0])),
        (None, None) => Reference::Entity(body),
    };
    Ok((reference, end + 1))
}

fn character(number: &str) -> Result<char> {
    let (digits, radix) = number.strip_prefix('x').map_or((number, 10), |digits| (digits, 16));
    match u32::from_str_radix(digits, radix).ok().and_then(char::from_u32) {
        Some(c) if is_char(c) => Ok(c),
        Some(c) => Err(forbidden_character(c)),
        None => Err(Error::document(format!("&#{number}; is not a reference to a character"))),
    }
}

pub(super) fn forbidden_character(c: char) -> Error {
    let kind = if c.is_control() { "control character" } else { "character" };
    Error::document(format!("the {kind} U+{:04X} is not allowed in XML 1.0", u32::from(c)))
        .with_help("remove it; not even a character reference may stand for it")
}

pub(super) fn check_comment(content: &str) -> Result<()> {
    if content.contains("--") || content.ends_with('-') {
        return Err(Error::document("a comment may not contain two hyphens in a row (--)"));
    }
    Ok(())
}

/// Splits what stands between `<?` and `?>` into target and data.
pub(super) fn instruction(content: &str) -> Result<(&str, &str)> {
    let (target, data) = content.split_at(content.find([' ', '\t', '\n', '\r']).unwrap_or(content.len()));
    if target == "xml" {
        return Err(Error::document("an XML declaration may stand only at the very start of the file")
            .with_help("if several documents were joined into this file, give each a file of its own"));
    }
    if !is_ncname(target) || target.eq_ignore_ascii_case("xml") {
        return Err(Error::document(format!("{} cannot be the target of a processing instruction", quote(target))));
    }
    Ok((target, data.trim_ascii_start()))
}

pub(super) fn starts_with_declaration(text: &str) -> bool {
    text.strip_prefix("<?xml").is_some_and(|rest| rest.starts_with([' ', '\t', '\n', '\r']))
}

/// The pseudo-attributes of `<?xml ...?>`.
#[derive(Default)]
pub(super) struct XmlDeclaration<'t> {
    pub(super) version: Option<&'t str>,
    pub(super) encoding: Option<&'t str>,
    pub(super) standalone: Option<&'t str>,
}

impl<'t> XmlDeclaration<'t> {
    /// Reads what stands between `<?xml` and `?>`.
    pub(super) fn parse(mut rest: &'t str) -> Result<Self> {
        let is_version = |value: &str| {
            value.strip_prefix("1.").is_some_and(|minor| !minor.is_empty() && minor.bytes().all(|b| b.is_ascii_digit()))
        };
        let is_label = |value: &str| {
            value.starts_with(|c: char| c.is_ascii_alphabetic())
                && value.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
        };
        let declaration = XmlDeclaration {
            version: pseudo_attribute(&mut rest, "version", is_version)?,
            encoding: pseudo_attribute(&mut rest, "encoding", is_label)?,
            standalone: pseudo_attribute(&mut rest, "standalone", |value| matches!(value, "yes" | "no"))?,
        };
        if !is_blank(rest) {
            return Err(bad_declaration(&format!("has {} out of place", quote(rest.trim_ascii()))));
        }
        Ok(declaration)
    }
}

fn pseudo_attribute<'t>(rest: &mut &'t str, name: &str, allows: fn(&str) -> bool) -> Result<Option<&'t str>> {
    let trimmed = rest.trim_ascii_start();
    let Some(after_name) = trimmed.strip_prefix(name).filter(|_| trimmed.len() < rest.len()) else { return Ok(None) };
    let value = after_name.trim_ascii_start().strip_prefix('=').and_then(|text| split_literal(text.trim_ascii_start()));
    let (value, after) = value.ok_or_else(|| bad_declaration(&format!("needs = and a quoted value after {name}")))?;
    if !allows(value) {
        return Err(bad_declaration(&format!("cannot have {} as its {name}", quote(value))));
    }
    *rest = after;
    Ok(Some(value))
}

pub(super) fn bad_declaration(fault: &str) -> Error {
    Error::document(format!("the XML declaration {fault}"))
        .with_help("write it like <?xml version=\"1.0\" encoding=\"UTF-8\"?>")
}

/// Splits off a leading quoted literal: its content, and what follows the closing quote.
pub(super) fn split_literal(text: &str) -> Option<(&str, &str)> {
    let mark = text.chars().next().filter(|c| matches!(c, '"' | '\''))?;
    text[1..].split_once(mark)
}

/// The start of `text` in quotes, short enough for a message.
pub(crate) fn quote(text: &str) -> String {
    const SHOWN: usize = 40;
    let mut quoted = String::from('"');
    for c in text.chars().take(SHOWN) {
        match c {
            '"' | '\'' | '\\' => quoted.push(c),
            _ => quoted.extend(c.escape_debug()),
        }
    }
    quoted + if text.chars().nth(SHOWN).is_some() { "...\"" } else { "\"" }
}

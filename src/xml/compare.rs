//! Compares two documents under Canonical XML 1.0 with comments, in one streaming pass.
//!
//! Prefixes, whitespace, comments and instructions count. The order of attributes, superfluous
//! namespace declarations, the DOCTYPE, and how a character or an empty tag is spelt do not.

use rustc_hash::FxHashMap;

use super::syntax::quote;
use super::{Position, Reader, Token};
use crate::error::Result;

/// The first place where two documents differ.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Difference {
    /// Where, in the left document.
    pub(crate) position: Position,
    pub(crate) path: String,
    /// What each side has there, as a phrase: `the text "1.50"`.
    pub(crate) left: String,
    pub(crate) right: String,
}

pub(crate) fn compare(left: &mut Reader, right: &mut Reader) -> Result<Option<Difference>> {
    loop {
        let tokens = (next_node(left)?, next_node(right)?);
        let phrases = match tokens {
            (Token::Eof, Token::Eof) => return Ok(None),
            (Token::End, Token::End) => None,
            (Token::Start, Token::Start) if left.qualified() == right.qualified() => {
                binding_difference(left, right).or_else(|| attribute_difference(left, right))
            }
            (Token::Text, Token::Text) => text_difference("the text", left.text(), right.text()),
            (Token::Comment, Token::Comment) => text_difference("the comment", left.text(), right.text()),
            (Token::Instruction, Token::Instruction) if left.target() == right.target() => {
                text_difference("the processing instruction", left.text(), right.text())
            }
            _ => Some((describe(tokens.0, left), describe(tokens.1, right))),
        };
        if let Some((left_has, right_has)) = phrases {
            return Ok(Some(Difference {
                position: left.position(),
                path: left.path(),
                left: left_has,
                right: right_has,
            }));
        }
    }
}

type Phrases = Option<(String, String)>;

fn next_node(reader: &mut Reader) -> Result<Token> {
    match reader.next()? {
        Token::Doctype => reader.next(),
        token => Ok(token),
    }
}

fn describe(token: Token, reader: &Reader) -> String {
    match token {
        Token::Start => format!("the element <{}>", reader.qualified()),
        Token::End => format!("the end tag </{}>", reader.qualified()),
        Token::Text => format!("the text {}", quote(reader.text())),
        Token::Comment => format!("the comment {}", quote(reader.text())),
        Token::Instruction => format!("the processing instruction <?{}?>", reader.target()),
        Token::Doctype => "the DOCTYPE".into(),
        Token::Eof => "the end of the document".into(),
    }
}

/// Quotes both texts from shortly before where they part.
fn text_difference(what: &str, left: &str, right: &str) -> Phrases {
    const CONTEXT: usize = 20;
    if left == right {
        return None;
    }
    let common = left.bytes().zip(right.bytes()).take_while(|(a, b)| a == b).count();
    let start = left.floor_char_boundary(common.saturating_sub(CONTEXT));
    let phrase = |text: &str| format!("{what} {}{}", if start > 0 { "..." } else { "" }, quote(&text[start..]));
    Some((phrase(left), phrase(right)))
}

/// The outer bindings were equal, so only a prefix that one of the tags declares can differ.
fn binding_difference(left: &Reader, right: &Reader) -> Phrases {
    let mut prefixes = left.declarations().chain(right.declarations()).map(|declared| declared.prefix);
    let prefix = prefixes.find(|prefix| left.resolve(prefix) != right.resolve(prefix))?;
    let name = if prefix.is_empty() { "xmlns".into() } else { format!("xmlns:{prefix}") };
    let phrase = |reader: &Reader| match reader.resolve(prefix) {
        Some(namespace) => format!("{name}=\"{namespace}\""),
        None => format!("no {name}"),
    };
    Some((phrase(left), phrase(right)))
}

fn attribute_difference(left: &Reader, right: &Reader) -> Phrases {
    fn pairs<'r>(reader: &'r Reader) -> impl Iterator<Item = (&'r str, &'r str)> {
        reader.attributes().map(|attribute| (attribute.qualified, attribute.value))
    }
    if pairs(left).eq(pairs(right)) {
        return None;
    }
    let (lefts, rights): (FxHashMap<_, _>, FxHashMap<_, _>) = (pairs(left).collect(), pairs(right).collect());
    let (name, _) = pairs(left).chain(pairs(right)).find(|(name, _)| lefts.get(name) != rights.get(name))?;
    let what = format!("the attribute {name} with");
    let phrase =
        |value: Option<&&str>| value.map_or(format!("no attribute {name}"), |v| format!("{what} {}", quote(v)));
    match (lefts.get(name), rights.get(name)) {
        (Some(left), Some(right)) => text_difference(&what, left, right),
        (left, right) => Some((phrase(left), phrase(right))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::xml::Options;

    fn difference(left: &str, right: &str) -> Option<String> {
        let [mut left, mut right] = [left, right].map(|text| Reader::from_text(text, Options::default()));
        compare(&mut left, &mut right).unwrap().map(|found| format!("{}: {} | {}", found.path, found.left, found.right))
    }

    #[test]
    fn spelling_does_not_count() {
        let left = "<!DOCTYPE r [<!ATTLIST r c CDATA '3'>]><r b='2' a='1' xmlns:p='u'><e xmlns:p='u'/>&#65;</r>\n";
        assert_eq!(difference(left, "<r xmlns='' xmlns:p='u' a='1' b='2' c='3'><e></e><![CDATA[A]]></r>"), None);
    }

    #[test]
    fn all_else_does() {
        for (left, right, expected) in [
            ("<r><a/><a>1.50</a></r>", "<r><a/><a>1.5</a></r>", "/r/a[2]: the text \"1.50\" | the text \"1.5\""),
            ("<r> </r>", "<r/>", "/r: the text \" \" | the end tag </r>"),
            ("<r/>", "<r/><!--c-->", ": the end of the document | the comment \"c\""),
            ("<r/>", "<r a='1'/>", "/r: no attribute a | the attribute a with \"1\""),
            ("<r xmlns:p='u'/>", "<r/>", "/r: xmlns:p=\"u\" | no xmlns:p"),
            ("<p:r xmlns:p='u'/>", "<r xmlns='u'/>", "/p:r: the element <p:r> | the element <r>"),
        ] {
            assert_eq!(difference(left, right).as_deref(), Some(expected));
        }
    }
}

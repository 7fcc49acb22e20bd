//! XPath's four kinds of value, and the conversions between them.

use std::borrow::Cow;

use super::tree::{Node, Tree};

#[derive(Clone, Debug, PartialEq)]
pub(in crate::query) enum Object<'a> {
    /// In document order.
    Nodes(Vec<Node>),
    Boolean(bool),
    Number(f64),
    String(Cow<'a, str>),
}

impl<'a> Object<'a> {
    pub(in crate::query) fn boolean(&self) -> bool {
        match self {
            Object::Nodes(nodes) => !nodes.is_empty(),
            Object::Boolean(flag) => *flag,
            Object::Number(number) => *number != 0.0 && !number.is_nan(),
            Object::String(text) => !text.is_empty(),
        }
    }

    pub(in crate::query) fn number(&self, tree: &Tree) -> f64 {
        match self {
            Object::Nodes(nodes) => nodes.first().map_or(f64::NAN, |&first| to_number(tree.value(first))),
            Object::Boolean(flag) => f64::from(u8::from(*flag)),
            Object::Number(number) => *number,
            Object::String(text) => to_number(text),
        }
    }

    pub(in crate::query) fn string(self, tree: &'a Tree) -> Cow<'a, str> {
        match self {
            Object::Nodes(nodes) => nodes.first().map_or("", |&first| tree.value(first)).into(),
            Object::Boolean(flag) => flag.to_string().into(),
            Object::Number(0.0) => "0".into(),
            Object::Number(f64::INFINITY) => "Infinity".into(),
            Object::Number(f64::NEG_INFINITY) => "-Infinity".into(),
            Object::Number(number) => number.to_string().into(),
            Object::String(text) => text,
        }
    }

    pub(in crate::query) fn nodes(self) -> Vec<Node> {
        if let Object::Nodes(nodes) = self { nodes } else { Vec::new() }
    }

    pub(in crate::query) fn into_owned(self) -> Object<'static> {
        match self {
            Object::Nodes(nodes) => Object::Nodes(nodes),
            Object::Boolean(flag) => Object::Boolean(flag),
            Object::Number(number) => Object::Number(number),
            Object::String(text) => Object::String(text.into_owned().into()),
        }
    }
}

/// The length of the unsigned number that a text starts with.
///
/// XPath 1.0 has no exponents, but libxml2 reads them, and `xs:double` values are full of them.
pub(in crate::query) fn numeral_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let after_digits = |from: usize| from + bytes.iter().skip(from).take_while(|byte| byte.is_ascii_digit()).count();
    let whole = after_digits(0);
    let end = if bytes.get(whole) == Some(&b'.') { after_digits(whole + 1) } else { whole };
    if whole == 0 && end <= 1 {
        return 0;
    }
    let digits = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
    let has_exponent = matches!(bytes.get(end), Some(b'e' | b'E')) && after_digits(digits) > digits;
    if has_exponent { after_digits(digits) } else { end }
}

/// As `number()` does: a plus sign or `INF` makes it NaN.
pub(in crate::query) fn to_number(text: &str) -> f64 {
    let text = text.trim_ascii();
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    if numeral_length(unsigned) == unsigned.len() { text.parse().unwrap_or(f64::NAN) } else { f64::NAN }
}

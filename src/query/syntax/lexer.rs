//! Cuts a query into tokens. Whether `*` or `div` is an operator is left to the parser.

use super::pointing_at;
use crate::error::Result;
use crate::xml::chars::is_ncname;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'q> {
    Symbol(&'static str),
    /// `name`, `prefix:name` or `prefix:*`.
    Name(Option<&'q str>, &'q str),
    Literal(&'q str),
    Number(f64),
    End,
}

/// Longer ones come before their beginnings.
const SYMBOLS: [&str; 22] = [
    "//", "::", "..", "!=", "<=", ">=", "/", "(", ")", "[", "]", ".", "@", ",", "|", "+", "-", "=", "<", ">", "*", "$",
];

/// Every token with its offset, `End` last.
pub(super) fn tokens(query: &str) -> Result<Vec<(Token<'_>, usize)>> {
    let mut found = Vec::new();
    let mut rest = query.trim_ascii_start();
    while let Some(first) = rest.chars().next() {
        let offset = query.len() - rest.len();
        let Some((token, length)) = token(rest) else {
            let message = match first {
                '"' | '\'' => format!("this string has no closing {first}"),
                _ => format!("{first:?} has no meaning in XPath"),
            };
            return Err(pointing_at(query, offset, message));
        };
        found.push((token, offset));
        rest = rest[length..].trim_ascii_start();
    }
    found.push((Token::End, query.len()));
    Ok(found)
}

fn token(text: &str) -> Option<(Token<'_>, usize)> {
    if let Some(quote) = text.chars().next().filter(|first| matches!(first, '"' | '\'')) {
        let (content, _) = text[1..].split_once(quote)?;
        return Some((Token::Literal(content), content.len() + 2));
    }
    if let length @ 1.. = crate::query::eval::numeral_length(text) {
        return Some((Token::Number(text[..length].parse().ok()?), length));
    }
    if let Some(symbol) = SYMBOLS.into_iter().find(|symbol| text.starts_with(symbol)) {
        return Some((Token::Symbol(symbol), symbol.len()));
    }
    let first = name(text)?;
    let after = text[first.len()..].strip_prefix(':');
    Some(match after.and_then(|after| if after.starts_with('*') { Some("*") } else { name(after) }) {
        Some(local) => (Token::Name(Some(first), local), first.len() + 1 + local.len()),
        None => (Token::Name(None, first), first.len()),
    })
}

fn name(text: &str) -> Option<&str> {
    let end = text.find(|character| !is_ncname(&format!("a{character}"))).unwrap_or(text.len());
    Some(&text[..end]).filter(|name| is_ncname(name))
}

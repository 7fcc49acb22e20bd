//! The whiteSpace facet.

use std::borrow::Cow;

use crate::xml::chars::is_space;

/// A later variant does all that an earlier one does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum WhiteSpace {
    Preserve,
    Replace,
    Collapse,
}

impl WhiteSpace {
    /// The normalised text, borrowed where it can be.
    #[inline]
    pub(crate) fn apply(self, text: &str) -> Cow<'_, str> {
        let text = if self == WhiteSpace::Collapse { trim(text) } else { text };
        if self.keeps(text) {
            return Cow::Borrowed(text);
        }
        let mut normalised = String::with_capacity(text.len());
        self.push(text, &mut normalised);
        Cow::Owned(normalised)
    }

    /// Whether normalising leaves the text as it is.
    #[inline]
    pub(crate) fn keeps(self, text: &str) -> bool {
        let bytes = text.as_bytes();
        // Folds rather than searches, since without an early exit these loops are vectorised.
        let has_control = || bytes.iter().fold(false, |seen, &byte| seen | (byte != b' ' && is_space(byte)));
        let has_pair = || bytes.iter().zip(&bytes[1..]).fold(false, |seen, (&a, &b)| seen | (a == b' ' && b == b' '));
        match self {
            WhiteSpace::Preserve => true,
            WhiteSpace::Replace => !has_control(),
            WhiteSpace::Collapse if bytes.iter().fold(true, |plain, &byte| plain & (byte > b' ')) => true,
            WhiteSpace::Collapse => trim(text).len() == text.len() && !has_control() && !has_pair(),
        }
    }

    /// Appends the normalised text.
    pub(crate) fn push(self, text: &str, out: &mut String) {
        match self {
            WhiteSpace::Preserve => out.push_str(text),
            WhiteSpace::Replace => push_joined(text.split(['\t', '\n', '\r']), out),
            WhiteSpace::Collapse => push_joined(words(text), out),
        }
    }
}

fn push_joined<'a>(parts: impl Iterator<Item = &'a str>, out: &mut String) {
    for (index, part) in parts.enumerate() {
        if index > 0 {
            out.push(' ');
        }
        out.push_str(part);
    }
}

#[inline]
pub(crate) fn trim(text: &str) -> &str {
    let start = text.bytes().position(|byte| !is_space(byte)).unwrap_or(text.len());
    let end = text.bytes().rposition(|byte| !is_space(byte)).map_or(start, |last| last + 1);
    &text[start..end]
}

/// The items of a list.
pub(crate) fn words(text: &str) -> impl Iterator<Item = &str> {
    // This also splits at a form feed, which XML does not allow anywhere.
    text.split_ascii_whitespace()
}

//! Whitespace around and within values, in the shapes that pretty-printers give it.

use crate::xml::chars::is_space;

/// Their order is part of the stored format.
pub(super) const BREAKS: [&str; 5] = ["", "\n", "\r\n", " \n", "\n\n"];

/// A line break, then an indentation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Gap {
    /// An index into `BREAKS`.
    pub line_break: u8,
    pub tabs: bool,
    pub count: u8,
}

impl Gap {
    pub(super) const NONE: Gap = Gap { line_break: 0, tabs: false, count: 0 };
    const SPACE: Gap = Gap { count: 1, ..Gap::NONE };

    pub(super) fn of(blank: &str) -> Option<Gap> {
        let tabs = blank.ends_with('\t');
        let line_break = blank.trim_end_matches(if tabs { '\t' } else { ' ' });
        let count = (blank.len() - line_break.len()).try_into().ok()?;
        Some(Gap { line_break: BREAKS.iter().position(|&known| known == line_break)? as u8, tabs, count })
    }

    #[inline]
    pub(super) fn push(self, out: &mut String) {
        if self != Gap::NONE {
            out.push_str(BREAKS[usize::from(self.line_break)]);
            out.extend(std::iter::repeat_n(if self.tabs { '\t' } else { ' ' }, self.count.into()));
        }
    }
}

/// A gap after every so many characters of base64, or items of a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Wrap {
    /// 0 for never.
    pub every: u16,
    pub gap: Gap,
}

impl Wrap {
    pub(super) const NONE: Wrap = Wrap { every: 0, gap: Gap::NONE };

    /// What follows this many items of a list, if more come.
    pub(super) fn after_items(self, count: usize) -> Gap {
        if count.is_multiple_of(self.every.into()) { self.gap } else { Gap::SPACE }
    }

    /// The wrap of a trimmed list: this one, if it will do.
    pub(super) fn of_list(self, text: &str) -> Option<Wrap> {
        let gaps = || pieces(text).filter(|(_, blank)| !blank.is_empty()).map(|(_, blank)| Gap::of(blank)).zip(1..);
        let fits = |wrap: &Wrap| gaps().all(|(gap, count)| gap == Some(wrap.after_items(count)));
        if fits(&self) {
            return Some(self);
        }
        match gaps().find(|&(gap, _)| gap != Some(Gap::SPACE)) {
            Some((gap, count)) => Some(Wrap { every: count.try_into().ok()?, gap: gap? }).filter(fits),
            None => Some(Wrap::NONE),
        }
    }

    /// The wrap of trimmed base64: this one, if it will do.
    pub(super) fn of_lines(self, text: &str) -> Option<Wrap> {
        let fits = |wrap: &Wrap| {
            pieces(text).all(|(line, blank)| match blank {
                "" => wrap.every == 0 || line.len() <= wrap.every.into(),
                _ => line.len() == usize::from(wrap.every) && Gap::of(blank) == Some(wrap.gap),
            })
        };
        if fits(&self) {
            return Some(self);
        }
        match pieces(text).next()? {
            (_, "") => Some(Wrap::NONE),
            (line, blank) => Some(Wrap { every: line.len().try_into().ok()?, gap: Gap::of(blank)? }).filter(fits),
        }
    }
}

/// Each word with the whitespace that follows it.
fn pieces(mut text: &str) -> impl Iterator<Item = (&str, &str)> {
    std::iter::from_fn(move || {
        let (word, rest) = text.split_at(text.bytes().position(is_space).unwrap_or(text.len()));
        let blank;
        (blank, text) = rest.split_at(rest.bytes().take_while(|&byte| is_space(byte)).count());
        (!word.is_empty()).then_some((word, blank))
    })
}

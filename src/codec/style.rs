//! How a value is spelt, apart from what it is.
//!
//! A style's text is stored in `_form`, so its meaning never changes. It is `a` for the usual
//! spelling, and otherwise a run of these fields, each at most once:
//!
//! | field | meaning |
//! |---|---|
//! | `p2` | at least 2 digits after the point, in a number or in seconds |
//! | `w3` | at least 3 digits before the point (usually 1); with an exponent, exactly 3 |
//! | `s` | a plus sign on numbers that are not negative |
//! | `g17` | a float's first 17 significant digits, in place of the fewest that identify it |
//! | `E1`, `e+2` | an exponent: its letter, whether it has a plus sign, its least number of digits |
//! | `b` | booleans as `1` and `0` |
//! | `x` | the other letter case: lower in hexBinary, upper in a UUID |
//! | `D` | a timestamp at midnight as a date alone |
//! | `Z`, `L`, `+02:00` | the zone: `Z`, none, or an offset (usually `Z` for an instant, else none) |
//! | `l`GAP, `t`GAP | leading and trailing whitespace |
//! | `r76:`GAP | GAP after every 76 characters of base64, or items of a list |
//!
//! A GAP is a line break (`0` none, `1` LF, `2` CR LF, `3` space LF, `4` LF LF), then `.` and a
//! count of spaces or `:` and a count of tabs. So `p2-05:00` or `l1.4t1.2r64:1.4`.

use std::fmt::{self, Write};
use std::str::FromStr;

use super::spacing::{BREAKS, Gap, Wrap};
use super::time_text::push_offset;
use crate::datatype::calendar::MAX_OFFSET_MINUTES;
use crate::xml::chars::is_space;

const USUAL: &str = "a";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
// Aligned, since a copy of it goes with every value.
#[repr(align(8))]
pub(crate) struct Style {
    pub(super) places: u8,
    pub(super) width: u8,
    pub(super) plus: bool,
    /// 0 for the fewest digits.
    pub(super) significant: u8,
    pub(super) exponent: Option<Exponent>,
    pub(super) boolean_digits: bool,
    pub(super) other_case: bool,
    pub(super) date_only: bool,
    pub(super) zone: Option<ZoneMark>,
    pub(super) lead: Gap,
    pub(super) trail: Gap,
    pub(super) wrap: Wrap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Exponent {
    pub capital: bool,
    pub plus: bool,
    pub width: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum ZoneMark {
    Absent,
    Z,
    /// Minutes east of UTC.
    Offset(i16),
}

impl Default for Style {
    fn default() -> Style {
        Style {
            places: 0,
            width: 1,
            plus: false,
            significant: 0,
            exponent: None,
            boolean_digits: false,
            other_case: false,
            date_only: false,
            zone: None,
            lead: Gap::NONE,
            trail: Gap::NONE,
            wrap: Wrap::NONE,
        }
    }
}

impl Style {
    /// It adds zeros, a plus sign or white space around a value.
    pub(crate) fn is_ornate(self) -> bool {
        let usual = Style::default();
        self.width > usual.width || self.plus || self.lead != usual.lead || self.trail != usual.trail
    }

    /// XPath reads the text as the number in the cell: it has no plus sign, and no digits beyond the cell's.
    pub(crate) fn keeps_number(&self) -> bool {
        !self.plus && self.significant == 0
    }

    /// Reads what `Display` writes.
    pub(crate) fn parse(text: &str) -> Option<Style> {
        let mut style = Style::default();
        if text == USUAL {
            return Some(style);
        }
        let mut fields = Fields(text);
        loop {
            match fields.letter()? {
                'p' => style.places = fields.number()?,
                'w' => style.width = fields.number()?,
                's' => style.plus = true,
                'g' => style.significant = fields.number()?,
                letter @ ('e' | 'E') => {
                    style.exponent =
                        Some(Exponent { capital: letter == 'E', plus: fields.eat('+'), width: fields.number()? });
                }
                'b' => style.boolean_digits = true,
                'x' => style.other_case = true,
                'D' => style.date_only = true,
                'Z' => style.zone = Some(ZoneMark::Z),
                'L' => style.zone = Some(ZoneMark::Absent),
                '+' => style.zone = Some(ZoneMark::Offset(fields.minutes()?)),
                '-' => style.zone = Some(ZoneMark::Offset(-fields.minutes()?)),
                'l' => style.lead = fields.gap()?,
                't' => style.trail = fields.gap()?,
                'r' => style.wrap = fields.wrap()?,
                _ => return None,
            }
            if fields.0.is_empty() {
                return Some(style);
            }
        }
    }

    #[inline]
    pub(super) fn is_padded(&self) -> bool {
        self.lead != Gap::NONE || self.trail != Gap::NONE
    }

    /// This style with the whitespace that surrounds a text, if a style can say it.
    pub(super) fn padded_like(self, text: &str) -> Option<Style> {
        let Some(start) = text.bytes().position(|byte| !is_space(byte)) else {
            return Some(Style { lead: Gap::of(text)?, ..self });
        };
        let end = text.bytes().rposition(|byte| !is_space(byte))? + 1;
        Some(Style { lead: Gap::of(&text[..start])?, trail: Gap::of(&text[end..])?, ..self })
    }
}

impl fmt::Display for Style {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Style::default() {
            return f.write_str(USUAL);
        }
        for (letter, count, usual) in [('p', self.places, 0), ('w', self.width, 1), ('g', self.significant, 0)] {
            if count != usual {
                write!(f, "{letter}{count}")?;
            }
        }
        if let Some(Exponent { capital, plus, width }) = self.exponent {
            write!(f, "{}{}{width}", if capital { 'E' } else { 'e' }, if plus { "+" } else { "" })?;
        }
        for (letter, is_set) in
            [('s', self.plus), ('b', self.boolean_digits), ('x', self.other_case), ('D', self.date_only)]
        {
            if is_set {
                f.write_char(letter)?;
            }
        }
        match self.zone {
            None => {}
            Some(ZoneMark::Absent) => f.write_char('L')?,
            Some(ZoneMark::Z) => f.write_char('Z')?,
            Some(ZoneMark::Offset(minutes)) => push_offset(minutes, f)?,
        }
        for (letter, gap) in [('l', self.lead), ('t', self.trail)] {
            if gap != Gap::NONE {
                write!(f, "{letter}{gap}")?;
            }
        }
        if self.wrap == Wrap::NONE { Ok(()) } else { write!(f, "r{}:{}", self.wrap.every, self.wrap.gap) }
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}{}", self.line_break, if self.tabs { ':' } else { '.' }, self.count)
    }
}

/// The part of a style's text that is still to be read.
struct Fields<'a>(&'a str);

impl Fields<'_> {
    fn letter(&mut self) -> Option<char> {
        let letter = self.0.chars().next()?;
        self.eat(letter).then_some(letter)
    }

    fn eat(&mut self, expected: char) -> bool {
        self.0.strip_prefix(expected).map(|rest| self.0 = rest).is_some()
    }

    fn number<T: FromStr>(&mut self) -> Option<T> {
        let digits;
        (digits, self.0) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        digits.parse().ok()
    }

    fn minutes(&mut self) -> Option<i16> {
        let (hours, ':', minutes) = (self.number::<u8>()?, self.letter()?, self.number::<u8>()?) else { return None };
        Some(i16::from(hours) * 60 + i16::from(minutes)).filter(|&offset| offset <= MAX_OFFSET_MINUTES)
    }

    fn gap(&mut self) -> Option<Gap> {
        let (line_break, mark @ ('.' | ':'), count) = (self.number::<u8>()?, self.letter()?, self.number()?) else {
            return None;
        };
        (usize::from(line_break) < BREAKS.len()).then_some(Gap { line_break, tabs: mark == ':' && count > 0, count })
    }

    fn wrap(&mut self) -> Option<Wrap> {
        let (every @ 1.., ':', gap) = (self.number::<u16>()?, self.letter()?, self.gap()?) else { return None };
        // An empty gap would join two items of a list.
        (gap != Gap::NONE).then_some(Wrap { every, gap })
    }
}

//! Dates and times: their lexical forms, their partial order, and the Gregorian calendar.

use std::cmp::Ordering;

use super::Primitive;
use super::number::{split_digits, without_trailing_zeros};

pub(crate) const SECONDS_PER_DAY: i64 = 86_400;
pub(crate) const MAX_OFFSET_MINUTES: i16 = 14 * 60;

/// XSD lets a processor limit years. With this many digits, a count of days still fits 64 bits.
const MAX_YEAR_DIGITS: usize = 16;

/// A day as XSD 1.0 writes it: the year before 1 is -1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Day {
    pub year: i64,
    pub month: u8,
    pub day: u8,
}

impl Day {
    /// Days since 1970-01-01.
    #[inline]
    pub(crate) fn number(self) -> i64 {
        // Years that start in March have their leap day last, and repeat every 400.
        let year = self.year + i64::from(self.year < 0) - i64::from(self.month <= 2);
        let (era, year) = (year.div_euclid(400), year.rem_euclid(400));
        let month = (i64::from(self.month) + 9) % 12;
        let day = (153 * month + 2) / 5 + i64::from(self.day) - 1;
        era * 146_097 + year * 365 + year / 4 - year / 100 + day - 719_468
    }

    pub(crate) fn from_number(number: i64) -> Day {
        let (era, day) = ((number + 719_468).div_euclid(146_097), (number + 719_468).rem_euclid(146_097));
        let year = (day - day / 1460 + day / 36_524 - day / 146_096) / 365;
        let day = day - (year * 365 + year / 4 - year / 100);
        let from_march = (5 * day + 2) / 153;
        let month = (from_march + 2) % 12 + 1;
        let year = era * 400 + year + i64::from(month <= 2);
        Day { year: year - i64::from(year <= 0), month: month as u8, day: (day - (153 * from_march + 2) / 5 + 1) as u8 }
    }

    fn exists(self) -> bool {
        let is_leap = || self.year % 4 == 0 && (self.year % 100 != 0 || self.year % 400 == 0);
        let last = match self.month {
            1 | 3 | 5 | 7 | 8 | 10 | 12 => 31,
            4 | 6 | 9 | 11 => 30,
            2 => 28 + u8::from(is_leap()),
            _ => 0,
        };
        (1..=last).contains(&self.day)
    }
}

/// A value of any date or time type. The parts that its type lacks are those of 1972-01-01T00:00:00.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment<'a> {
    pub day: Day,
    /// Seconds since midnight; a whole day for a dateTime at `24:00:00`.
    pub second: u32,
    /// The digits after the seconds' point, as written.
    pub fraction: &'a str,
    /// Minutes east of UTC.
    pub offset: Option<i16>,
}

impl<'a> Moment<'a> {
    #[inline]
    pub(crate) fn parse(primitive: Primitive, text: &'a str) -> Option<Moment<'a>> {
        let mut text = Fields(text);
        // A leap year, and a long month, so that every gMonthDay and gDay exists.
        let start = Day { year: 1972, month: 1, day: 1 };
        let day = match primitive {
            Primitive::Date | Primitive::DateTime => {
                Day { year: text.year()?, month: text.after("-")?, day: text.after("-")? }
            }
            Primitive::GYearMonth => Day { year: text.year()?, month: text.after("-")?, ..start },
            Primitive::GYear => Day { year: text.year()?, ..start },
            Primitive::GMonthDay => Day { month: text.after("--")?, day: text.after("-")?, ..start },
            Primitive::GMonth => Day { month: text.after("--")?, ..start },
            Primitive::GDay => Day { day: text.after("---")?, ..start },
            _ => start,
        };
        let (second, fraction) = match primitive {
            Primitive::DateTime => text.clock("T")?,
            Primitive::Time => text.clock("").map(|(second, fraction)| (second % SECONDS_PER_DAY as u32, fraction))?,
            _ => (0, ""),
        };
        let offset = if text.0.is_empty() { None } else { Some(text.offset()?) };
        day.exists().then_some(Moment { day, second, fraction, offset })
    }

    pub(crate) fn significant_fraction(&self) -> &'a str {
        without_trailing_zeros(self.fraction)
    }

    /// Seconds since 1970 began, in UTC if there is an offset.
    pub(super) fn seconds(&self) -> i128 {
        let clock = i64::from(self.second) - i64::from(self.offset.unwrap_or(0)) * 60;
        i128::from(self.day.number()) * i128::from(SECONDS_PER_DAY) + i128::from(clock)
    }

    /// `None` where only one has a zone, and the answer depends on the other's.
    pub(super) fn compare(&self, other: &Moment<'_>) -> Option<Ordering> {
        let shifted = |shift: i128| {
            (self.seconds() + shift, self.significant_fraction()).cmp(&(other.seconds(), other.significant_fraction()))
        };
        if self.offset.is_some() == other.offset.is_some() {
            return Some(shifted(0));
        }
        let doubt = i128::from(MAX_OFFSET_MINUTES) * 60;
        Some(shifted(doubt)).filter(|&order| order == shifted(-doubt))
    }
}

/// The text that is still to be read.
struct Fields<'a>(&'a str);

impl<'a> Fields<'a> {
    /// Two digits after a separator.
    #[inline(always)]
    fn after(&mut self, separator: &str) -> Option<u8> {
        let text = self.0.strip_prefix(separator)?;
        let &[tens @ b'0'..=b'9', ones @ b'0'..=b'9', ..] = text.as_bytes() else { return None };
        self.0 = &text[2..];
        Some((tens - b'0') * 10 + (ones - b'0'))
    }

    #[inline]
    fn year(&mut self) -> Option<i64> {
        let negative = self.0.starts_with('-');
        let (digits, rest) = split_digits(&self.0[usize::from(negative)..]);
        if !(4..=MAX_YEAR_DIGITS).contains(&digits.len()) || (digits.len() > 4 && digits.starts_with('0')) {
            return None;
        }
        self.0 = rest;
        let year = digits.bytes().fold(0, |year, digit| year * 10 + i64::from(digit - b'0'));
        (year != 0).then_some(if negative { -year } else { year })
    }

    #[inline(always)]
    fn clock(&mut self, separator: &str) -> Option<(u32, &'a str)> {
        let (hour, minute, second) = (self.after(separator)?, self.after(":")?, self.after(":")?);
        let mut fraction = "";
        if let Some(rest) = self.0.strip_prefix('.') {
            (fraction, self.0) = Some(split_digits(rest)).filter(|(digits, _)| !digits.is_empty())?;
        }
        let ends_day = (hour, minute, second) == (24, 0, 0) && without_trailing_zeros(fraction).is_empty();
        (ends_day || (hour < 24 && minute < 60 && second < 60))
            .then(|| (u32::from(hour) * 3600 + u32::from(minute) * 60 + u32::from(second), fraction))
    }

    /// Reads all that is left.
    #[inline]
    fn offset(&mut self) -> Option<i16> {
        if self.0 == "Z" {
            return Some(0);
        }
        let (sign, hours) = if self.0.starts_with('-') { (-1, self.after("-")?) } else { (1, self.after("+")?) };
        let minutes = self.after(":")?;
        let offset = i16::from(hours) * 60 + i16::from(minutes);
        (self.0.is_empty() && minutes < 60 && offset <= MAX_OFFSET_MINUTES).then_some(sign * offset)
    }
}

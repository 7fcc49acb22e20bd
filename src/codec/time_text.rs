//! The text of dates and times: writing XSD's, and reading SQL's as well.

use std::fmt::{self, Write};

use super::notation::push_padded;
use super::style::ZoneMark;
use super::target::MICRO_DIGITS;
use crate::datatype::calendar::{Day, Moment, SECONDS_PER_DAY};
use crate::datatype::{Primitive, trim};
use crate::mapping::ValueKind;

pub(super) const MICROS: i64 = 1_000_000;
pub(super) const MICROS_PER_DAY: i64 = SECONDS_PER_DAY * MICROS;

/// Which parts a text has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Parts {
    Date,
    Time,
    Both,
}

impl Parts {
    pub(super) fn of(kind: ValueKind) -> Option<Parts> {
        match kind {
            ValueKind::Date => Some(Parts::Date),
            ValueKind::Time => Some(Parts::Time),
            ValueKind::DateTime => Some(Parts::Both),
            _ => None,
        }
    }

    pub(super) fn primitive(self) -> Primitive {
        match self {
            Parts::Date => Primitive::Date,
            Parts::Time => Primitive::Time,
            Parts::Both => Primitive::DateTime,
        }
    }
}

/// A date and time as a text shows them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reading {
    pub parts: Parts,
    /// Days since 1970-01-01.
    pub day: i64,
    /// Since midnight.
    pub micros: i64,
    pub mark: ZoneMark,
}

/// What a text's fraction of a second has beyond its value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fraction {
    pub written: usize,
    pub significant: usize,
}

impl Reading {
    /// Rounds to the microsecond, but never into the next second: `23:59:59.9999999` means the end of its day.
    #[inline]
    pub(super) fn parse(parts: Parts, text: &str) -> Option<(Reading, Fraction)> {
        let moment = Moment::parse(parts.primitive(), text)?;
        let mut micros = i64::from(moment.second) * MICROS;
        if !moment.fraction.is_empty() {
            let digits = moment.fraction.bytes().chain(std::iter::repeat(b'0')).take(usize::from(MICRO_DIGITS) + 1);
            let tenths = digits.fold(0, |tenths, digit| tenths * 10 + i64::from(digit - b'0'));
            micros += ((tenths + 5) / 10).min(MICROS - 1);
        }
        let mark = match moment.offset {
            None => ZoneMark::Absent,
            Some(_) if text.ends_with('Z') => ZoneMark::Z,
            Some(minutes) => ZoneMark::Offset(minutes),
        };
        let day = if parts == Parts::Time { 0 } else { moment.day.number() };
        let fraction = Fraction { written: moment.fraction.len(), significant: moment.significant_fraction().len() };
        Some((Reading { parts, day, micros, mark }, fraction))
    }

    /// Takes any of the three XSD forms, and what SQL writes, such as `2025-01-02 03:04+01`.
    pub(super) fn parse_any(text: &str) -> Option<(Reading, Fraction)> {
        let parse = |text: &str| {
            [Parts::Both, Parts::Date, Parts::Time].into_iter().find_map(|parts| Reading::parse(parts, text))
        };
        parse(text).or_else(|| parse(&respell(trim(text))))
    }

    /// From microseconds since 1970.
    pub(super) fn at(micros: i64, mark: ZoneMark) -> Reading {
        let (day, micros) = (micros.div_euclid(MICROS_PER_DAY), micros.rem_euclid(MICROS_PER_DAY));
        Reading { parts: Parts::Both, day, micros, mark }
    }

    /// Microseconds since 1970 on the text's own clock.
    pub(super) fn clock(&self) -> i64 {
        self.day.saturating_mul(MICROS_PER_DAY).saturating_add(self.micros)
    }

    /// Writes at least `places` digits of a second's fraction.
    pub(super) fn push(&self, places: u8, out: &mut String) {
        if self.parts != Parts::Time {
            push_day(Day::from_number(self.day), out);
        }
        if self.parts == Parts::Both {
            out.push('T');
        }
        if self.parts != Parts::Date {
            push_clock(self.micros.clamp(0, MICROS_PER_DAY), places.into(), out);
        }
        match self.mark {
            ZoneMark::Absent => {}
            ZoneMark::Z => out.push('Z'),
            ZoneMark::Offset(minutes) => push_offset(minutes, out).expect("writing to a string cannot fail"),
        }
    }
}

impl ZoneMark {
    /// East of UTC.
    pub(super) fn micros(self) -> Option<i64> {
        match self {
            ZoneMark::Absent => None,
            ZoneMark::Z => Some(0),
            ZoneMark::Offset(minutes) => Some(i64::from(minutes) * 60 * MICROS),
        }
    }
}

fn push_day(Day { year, month, day }: Day, out: &mut String) {
    if year < 0 {
        out.push('-');
    }
    push_padded(year.unsigned_abs(), 4, out);
    for part in [month, day] {
        out.push('-');
        out.extend(pair(part));
    }
}

fn push_clock(micros: i64, places: usize, out: &mut String) {
    let (seconds, fraction) = (micros / MICROS, micros % MICROS);
    out.extend(pair((seconds / 3600) as u8));
    for part in [seconds / 60 % 60, seconds % 60] {
        out.push(':');
        out.extend(pair(part as u8));
    }
    if fraction > 0 || places > 0 {
        out.push('.');
        let start = out.len();
        push_padded(fraction.unsigned_abs(), MICRO_DIGITS.into(), out);
        out.truncate(out.trim_end_matches('0').len());
        out.extend(std::iter::repeat_n('0', places.saturating_sub(out.len() - start)));
    }
}

pub(super) fn push_offset(minutes: i16, out: &mut impl Write) -> fmt::Result {
    let ([h, hh], [m, mm]) = (pair((minutes.abs() / 60) as u8), pair((minutes.abs() % 60) as u8));
    [if minutes < 0 { '-' } else { '+' }, h, hh, ':', m, mm].into_iter().try_for_each(|part| out.write_char(part))
}

#[inline]
fn pair(number: u8) -> [char; 2] {
    [number / 10 % 10, number % 10].map(|digit| char::from(b'0' + digit))
}

/// Adds what SQL leaves out: the `T`, the seconds, and an offset's colon and minutes.
fn respell(text: &str) -> String {
    let (date, time) = match text.split_once([' ', 'T']) {
        Some((date, time)) if !date.contains(':') => (format!("{date}T"), time),
        _ => (String::new(), text),
    };
    let (clock, zone) = time.split_at(time.find(['Z', '+', '-']).unwrap_or(time.len()));
    let seconds = if clock.matches(':').count() == 1 { ":00" } else { "" };
    let zone = match (zone.len(), zone.split_at_checked(3)) {
        (3, _) => format!("{zone}:00"),
        (5, Some((hours, minutes))) => format!("{hours}:{minutes}"),
        _ => zone.to_owned(),
    };
    format!("{date}{}{seconds}{zone}", trim(clock))
}

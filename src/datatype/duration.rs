//! Durations: months and seconds, which are only partly ordered.

use std::cmp::Ordering;

use super::calendar::{Day, SECONDS_PER_DAY};
use super::number::{split_digits, without_trailing_zeros};

/// XSD lets a processor limit each field. This limit keeps all sums within 128 bits.
const MAX_FIELD: i128 = 10i128.pow(28);

/// The months from which XSD measures durations to compare them.
const STARTS: [(i128, i128); 4] = [(1696, 9), (1697, 2), (1903, 3), (1903, 7)];

#[derive(Clone, Copy, Debug)]
pub(super) struct Duration<'a> {
    /// Never set for zero.
    pub negative: bool,
    pub months: i128,
    pub seconds: i128,
    /// Without trailing zeros.
    pub fraction: &'a str,
}

impl<'a> Duration<'a> {
    pub(super) fn parse(text: &'a str) -> Option<Duration<'a>> {
        let minus = text.starts_with('-');
        let fields = text[usize::from(minus)..].strip_prefix('P')?;
        if fields.is_empty() || fields.ends_with('T') {
            return None;
        }
        let (mut date, mut time) = fields.split_once('T').unwrap_or((fields, ""));
        let months = take_field(&mut date, 'Y')? * 12 + take_field(&mut date, 'M')?;
        let hours = take_field(&mut date, 'D')? * 24 + take_field(&mut time, 'H')?;
        let minutes = hours * 60 + take_field(&mut time, 'M')?;
        let (seconds, fraction) = if time.is_empty() { (0, "") } else { parse_seconds(time)? };
        let seconds = minutes * 60 + seconds;
        let negative = minus && (months, seconds, fraction) != (0, 0, "");
        date.is_empty().then_some(Duration { negative, months, seconds, fraction })
    }

    /// `None` where the answer depends on the lengths of months.
    pub(super) fn compare(&self, other: &Duration<'_>) -> Option<Ordering> {
        if self.negative != other.negative {
            return Some(other.negative.cmp(&self.negative));
        }
        let orders = STARTS.map(|start| (self.reach(start), self.fraction).cmp(&(other.reach(start), other.fraction)));
        let order = Some(orders[0]).filter(|first| orders.iter().all(|order| order == first))?;
        Some(if self.negative { order.reverse() } else { order })
    }

    /// How far the duration leads from the start of a month, in seconds plus a constant.
    fn reach(&self, (year, month): (i128, i128)) -> i128 {
        let sign = if self.negative { -1 } else { 1 };
        let month = year * 12 + month - 1 + sign * self.months;
        let (era, month) = (month.div_euclid(4800), month.rem_euclid(4800));
        let day = Day { year: 400 + (month / 12) as i64, month: (month % 12) as u8 + 1, day: 1 };
        sign * (era * 146_097 + i128::from(day.number())) * i128::from(SECONDS_PER_DAY) + self.seconds
    }
}

/// Zero if the text does not start with this field.
fn take_field(text: &mut &str, unit: char) -> Option<i128> {
    let (digits, rest) = split_digits(text);
    let Some(rest) = rest.strip_prefix(unit) else { return Some(0) };
    *text = rest;
    parse_field(digits)
}

fn parse_field(digits: &str) -> Option<i128> {
    digits.parse().ok().filter(|&field| field <= MAX_FIELD)
}

fn parse_seconds(text: &str) -> Option<(i128, &str)> {
    let (whole, rest) = split_digits(text.strip_suffix('S')?);
    if rest.is_empty() {
        return Some((parse_field(whole)?, ""));
    }
    let (fraction, rest) = split_digits(rest.strip_prefix('.')?);
    let seconds = if whole.is_empty() { 0 } else { parse_field(whole)? };
    (rest.is_empty() && !fraction.is_empty()).then_some((seconds, without_trailing_zeros(fraction)))
}

//! Numbers of any size, as written and as values. Both borrow their digits.

use std::cmp::Ordering;

/// Far beyond any database's numbers, and far from overflow.
const MAX_EXPONENT: i64 = 1_000_000_000;

/// A finite number as it is written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Numeral<'a> {
    pub minus: bool,
    pub plus: bool,
    pub whole: &'a str,
    pub has_point: bool,
    pub fraction: &'a str,
    /// Empty, or the exponent with its letter and sign.
    pub exponent: &'a str,
}

impl<'a> Numeral<'a> {
    #[inline]
    pub(crate) fn parse(text: &'a str) -> Option<Numeral<'a>> {
        let (minus, plus) = (text.starts_with('-'), text.starts_with('+'));
        let (whole, rest) = split_digits(&text[usize::from(minus || plus)..]);
        let has_point = rest.starts_with('.');
        let (fraction, exponent) = if has_point { split_digits(&rest[1..]) } else { ("", rest) };
        let has_digits = !whole.is_empty() || !fraction.is_empty();
        (has_digits && (exponent.is_empty() || is_exponent(exponent))).then_some(Numeral {
            minus,
            plus,
            whole,
            has_point,
            fraction,
            exponent,
        })
    }

    pub(crate) fn is_decimal(&self) -> bool {
        self.exponent.is_empty()
    }

    pub(crate) fn is_integer(&self) -> bool {
        self.is_decimal() && !self.has_point
    }

    /// The exponent without its letter and sign.
    pub(crate) fn exponent_digits(&self) -> &'a str {
        self.exponent.trim_start_matches(['e', 'E', '+', '-'])
    }

    fn power(&self) -> i64 {
        if self.exponent.is_empty() {
            return 0;
        }
        let digits = self.exponent_digits().bytes();
        let size = digits.fold(0, |size, digit| (size * 10 + i64::from(digit - b'0')).min(MAX_EXPONENT));
        if self.exponent.contains('-') { -size } else { size }
    }

    #[inline]
    pub(crate) fn number(&self) -> Number<'a> {
        let (mut head, mut tail) = (without_leading_zeros(self.whole), without_trailing_zeros(self.fraction));
        let mut point = head.len() as i64;
        if head.is_empty() {
            let significant = without_leading_zeros(tail);
            if significant.is_empty() {
                return Number { negative: false, head, tail, point: 0 };
            }
            point -= (tail.len() - significant.len()) as i64;
            tail = significant;
        } else if tail.is_empty() {
            head = without_trailing_zeros(head);
        }
        Number { negative: self.minus, head, tail, point: point + self.power() }
    }
}

/// The value `0.DIGITS` times ten to the power `point`. The digits neither start nor end with a zero.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Number<'a> {
    pub negative: bool,
    head: &'a str,
    tail: &'a str,
    pub point: i64,
}

impl<'a> Number<'a> {
    pub(crate) fn parse(text: &'a str) -> Option<Number<'a>> {
        Numeral::parse(text).map(|numeral| numeral.number())
    }

    pub(crate) fn digits(&self) -> impl Iterator<Item = u8> + 'a {
        self.head.bytes().chain(self.tail.bytes())
    }

    pub(crate) fn significant_digits(&self) -> u64 {
        (self.head.len() + self.tail.len()) as u64
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.significant_digits() == 0
    }

    pub(crate) fn whole_digits(&self) -> u64 {
        self.point.max(0) as u64
    }

    pub(crate) fn fraction_digits(&self) -> u64 {
        (self.significant_digits() as i64 - self.point).max(0) as u64
    }

    /// The digit at an index from the first significant one; there are zeros on both sides.
    #[inline]
    pub(crate) fn digit(&self, index: i64) -> u8 {
        let Ok(index) = usize::try_from(index) else { return b'0' };
        let in_tail = || self.tail.as_bytes().get(index - self.head.len());
        self.head.as_bytes().get(index).or_else(in_tail).copied().unwrap_or(b'0')
    }

    /// The value, if it is an integer that fits.
    #[inline]
    pub(crate) fn to_i64(self) -> Option<i64> {
        if self.point > 19 || self.fraction_digits() > 0 {
            return None;
        }
        let size = (0..self.point).fold(0u64, |size, index| size * 10 + u64::from(self.digit(index) - b'0'));
        if self.negative { 0i64.checked_sub_unsigned(size) } else { size.try_into().ok() }
    }

    pub(crate) fn compare(&self, other: &Number<'_>) -> Ordering {
        let sign = |number: &Number<'_>| if number.negative { -1 } else { i8::from(!number.is_zero()) };
        sign(self).cmp(&sign(other)).then_with(|| {
            let size = self.point.cmp(&other.point).then_with(|| self.digits().cmp(other.digits()));
            if self.negative { size.reverse() } else { size }
        })
    }
}

/// The three floats that are written as words.
pub(crate) fn special_float(text: &str) -> Option<f64> {
    match text {
        "INF" => Some(f64::INFINITY),
        "-INF" => Some(f64::NEG_INFINITY),
        "NaN" => Some(f64::NAN),
        _ => None,
    }
}

#[inline]
pub(super) fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().position(|byte| !byte.is_ascii_digit()).unwrap_or(text.len()))
}

#[inline]
fn without_leading_zeros(digits: &str) -> &str {
    &digits[digits.bytes().position(|digit| digit != b'0').unwrap_or(digits.len())..]
}

#[inline]
pub(super) fn without_trailing_zeros(digits: &str) -> &str {
    &digits[..digits.bytes().rposition(|digit| digit != b'0').map_or(0, |last| last + 1)]
}

fn is_exponent(text: &str) -> bool {
    let Some(signed) = text.strip_prefix(['e', 'E']) else { return false };
    let (digits, rest) = split_digits(signed.strip_prefix(['+', '-']).unwrap_or(signed));
    !digits.is_empty() && rest.is_empty()
}

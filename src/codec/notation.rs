//! Writes numbers in a style, and finds the style of a written number.

use super::Style;
use super::style::Exponent;
use crate::datatype::{Number, Numeral};

/// Beyond this many zeros, a float gets an exponent whatever its style.
const MAX_PLAIN_POINT: i64 = 21;

/// A fraction longer than this is more likely all the digits of a float than a fixed number of places.
const MAX_HABITUAL_PLACES: usize = 9;

const USUAL_EXPONENT: Exponent = Exponent { capital: true, plus: false, width: 1 };

pub(super) fn is_moderate(number: &Number<'_>) -> bool {
    number.point.abs() <= MAX_PLAIN_POINT
}

/// Writes a number whose type allows an exponent.
pub(super) fn push_float(number: &Number<'_>, style: Style, out: &mut String) {
    match style.exponent {
        Some(exponent) => push_scientific(number, style, exponent, out),
        None if is_moderate(number) => push_decimal(number, style, out),
        None => push_scientific(number, Style { width: 1, ..style }, USUAL_EXPONENT, out),
    }
}

/// Writes a number without an exponent.
pub(super) fn push_decimal(number: &Number<'_>, style: Style, out: &mut String) {
    if number.negative || style.plus {
        out.push(if number.negative { '-' } else { '+' });
    }
    let (whole, fraction) = lengths(number, style);
    out.extend((number.point - whole as i64..number.point).map(|index| char::from(number.digit(index))));
    if fraction > 0 {
        out.push('.');
        out.extend((number.point..number.point + fraction as i64).map(|index| char::from(number.digit(index))));
    }
}

fn push_scientific(number: &Number<'_>, style: Style, exponent: Exponent, out: &mut String) {
    let mut mantissa = *number;
    if !number.is_zero() {
        mantissa.point = style.width.into();
    }
    // Width 0 is Fortran's 0.15E+03.
    push_decimal(&mantissa, Style { width: 1, ..style }, out);
    let power = number.point - mantissa.point;
    out.push(if exponent.capital { 'E' } else { 'e' });
    if power < 0 || exponent.plus {
        out.push(if power < 0 { '-' } else { '+' });
    }
    push_padded(power.unsigned_abs(), exponent.width.into(), out);
}

pub(super) fn push_padded(number: u64, width: usize, out: &mut String) {
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(number);
    out.extend(std::iter::repeat_n('0', width.saturating_sub(digits.len())));
    out.push_str(digits);
}

/// The digits that `push_decimal` writes before and after the point.
#[inline]
fn lengths(number: &Number<'_>, style: Style) -> (u64, u64) {
    let fraction = number.fraction_digits().max(style.places.into());
    (number.whole_digits().max(style.width.into()).max(u64::from(fraction == 0)), fraction)
}

/// Whether `push_decimal` would write this numeral, without the cost of writing it.
#[inline]
pub(super) fn is_decimal_in(style: Style, numeral: &Numeral<'_>, number: &Number<'_>) -> bool {
    numeral.is_decimal()
        && (numeral.minus, numeral.plus) == (number.negative, style.plus && !number.negative)
        && numeral.has_point != numeral.fraction.is_empty()
        && lengths(number, style) == (numeral.whole.len() as u64, numeral.fraction.len() as u64)
}

/// The style that this numeral and its neighbours most likely have. It may still not print it.
pub(super) fn guess(numeral: &Numeral<'_>, number: &Number<'_>, habit: Style) -> Option<Style> {
    let Numeral { whole, fraction, .. } = *numeral;
    let has_places = fraction.len() <= MAX_HABITUAL_PLACES || fraction.ends_with('0');
    let width = match (numeral.is_decimal(), whole) {
        (true, _) if whole.is_empty() || whole.starts_with('0') => whole.len(),
        (true, _) => 1,
        (false, "0") => usize::from(number.is_zero()),
        (false, _) => whole.len(),
    };
    Some(Style {
        places: if has_places { fraction.len().try_into().ok()? } else { 0 },
        width: width.try_into().ok()?,
        plus: numeral.plus || (numeral.minus && habit.plus),
        significant: 0,
        exponent: if numeral.is_decimal() { None } else { Some(guess_exponent(numeral)?) },
        ..habit
    })
}

fn guess_exponent(numeral: &Numeral<'_>) -> Option<Exponent> {
    let digits = numeral.exponent_digits();
    let is_padded = digits.len() > 1 && digits.starts_with('0');
    // C's printf both signs and pads its exponents; most other writers do neither.
    let plus = numeral.exponent.contains('+') || (is_padded && numeral.exponent.contains('-'));
    let width = if is_padded {
        digits.len()
    } else if plus {
        digits.len().min(2)
    } else {
        1
    };
    Some(Exponent { capital: numeral.exponent.starts_with('E'), plus, width: width.try_into().ok()? })
}

/// A number that has too many digits, rounded to `scale` places and held to `whole` digits before them.
pub(super) fn push_nearest(number: &Number<'_>, (whole, scale): (u64, u64), out: &mut String) {
    let end = number.point + scale as i64;
    let mut digits = vec![b'9'; (whole + scale) as usize];
    if number.whole_digits() <= whole {
        digits = (number.point - whole as i64..end).map(|index| number.digit(index)).collect();
    }
    if number.digit(end) >= b'5'
        && let Some(last) = digits.iter().rposition(|&digit| digit != b'9')
    {
        digits[last] += 1;
        digits[last + 1..].fill(b'0');
    }
    let sign = if number.negative { "-" } else { "" };
    let nearest = format!("{sign}0{}e-{scale}", String::from_utf8_lossy(&digits));
    if let Some(nearest) = Number::parse(&nearest) {
        push_decimal(&nearest, Style::default(), out);
    }
}

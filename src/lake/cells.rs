//! The two kinds of value whose form in a file is not their form in a row: decimals and times of day.

use std::fmt::Write;

const MICROS: i64 = 1_000_000;

/// A decimal as a count of its last place. `None` if that would change it.
pub(super) fn unscaled(digits: &str, scale: u32) -> Option<i128> {
    let magnitude = digits.strip_prefix('-').unwrap_or(digits);
    let (whole, fraction) = magnitude.split_once('.').unwrap_or((magnitude, ""));
    let fraction = fraction.trim_end_matches('0');
    let mut number: i128 = 0;
    for digit in whole.chars().chain(fraction.chars()) {
        number = number.checked_mul(10)?.checked_add(digit.to_digit(10)?.into())?;
    }
    let number = number.checked_mul(10i128.checked_pow(scale.checked_sub(fraction.len() as u32)?)?)?;
    Some(if magnitude.len() < digits.len() { -number } else { number })
}

/// Writes the fewest digits.
pub(super) fn push_decimal(unscaled: i128, scale: u32, out: &mut String) {
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(unscaled.unsigned_abs());
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(scale as usize));
    if unscaled < 0 {
        out.push('-');
    }
    out.push_str(if whole.is_empty() { "0" } else { whole });
    let significant = fraction.trim_end_matches('0');
    if !significant.is_empty() {
        out.push('.');
        out.extend(std::iter::repeat_n('0', scale as usize - fraction.len()));
        out.push_str(significant);
    }
}

/// `13:20:00`, with six more digits where there is a fraction, so that the texts sort as the times do.
pub(super) fn time_text(micros: i64) -> String {
    let (seconds, fraction) = (micros / MICROS, micros % MICROS);
    let mut text = format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    if fraction > 0 {
        let _ = write!(text, ".{fraction:06}");
    }
    text
}

pub(super) fn time_micros(text: &str) -> Option<i64> {
    let (clock, fraction) = text.split_once('.').unwrap_or((text, "000000"));
    if clock.len() != "13:20:00".len() || fraction.len() != 6 {
        return None;
    }
    let seconds = clock.split(':').try_fold(0, |sum: i64, part| Some(sum * 60 + part.parse::<i64>().ok()?))?;
    Some(seconds * MICROS + fraction.parse::<i64>().ok()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_keep_their_value() {
        let widest = "-99999999999999999999.999999999999999999";
        for (digits, scale, back) in
            [("0", 18, "0"), ("-0.050", 2, "-0.05"), ("100", 0, "100"), ("10.10", 4, "10.1"), (widest, 18, widest)]
        {
            let mut text = String::new();
            push_decimal(unscaled(digits, scale).unwrap(), scale, &mut text);
            assert_eq!(text, back);
        }
        assert_eq!(unscaled("12.5", 2), Some(1250));
        assert_eq!(unscaled("0.125", 2), None);
        assert_eq!(unscaled(&"9".repeat(40), 0), None);
    }

    #[test]
    fn times_keep_their_microseconds() {
        for (micros, text) in [(0, "00:00:00"), (48_000_000_050, "13:20:00.000050"), (86_400_000_000, "24:00:00")] {
            assert_eq!(time_text(micros), text);
            assert_eq!(time_micros(text), Some(micros));
        }
    }
}

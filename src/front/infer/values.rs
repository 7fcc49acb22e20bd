//! Guesses a simple type from values.
//!
//! Invariant: a value counts as a number only if it is written as a program would print one. Whatever
//! might be a code (`00501`, `+4712345678`, `1e3`, a card number) stays text.

use std::sync::LazyLock;

use crate::datatype::SimpleType;

/// The most digits that every client's numbers hold exactly. Longer whole numbers are identifiers.
const MAX_DIGITS: usize = 15;
/// The most significant digits that a program prints for a double.
const MAX_DOUBLE_DIGITS: usize = 17;

/// How the names of codes end, whose samples may look like numbers by chance.
const CODE_ENDINGS: [&str; 8] = ["version", "zip", "zipcode", "postcode", "postalcode", "phone", "fax", "isbn"];

/// The narrowest type that fits all the values so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Guess {
    #[default]
    Unseen,
    Boolean,
    Integer,
    Decimal,
    Double,
    Date,
    Time,
    DateTime,
    Text,
}

static CALENDAR: LazyLock<Vec<(Guess, SimpleType)>> = LazyLock::new(|| {
    let with_type = |guess: Guess| Some((guess, SimpleType::builtin(guess.builtin())?));
    [Guess::Date, Guess::Time, Guess::DateTime].into_iter().filter_map(with_type).collect()
});

impl Guess {
    pub(super) fn add(&mut self, text: &str) {
        if *self != Guess::Text {
            *self = self.join(Guess::of(text.trim_ascii()));
        }
    }

    pub(super) fn join(self, other: Guess) -> Guess {
        use Guess::{Decimal, Double, Integer, Text, Unseen};
        match (self, other) {
            (Unseen, only) | (only, Unseen) => only,
            _ if self == other => self,
            (Integer, Decimal) | (Decimal, Integer) => Decimal,
            (Integer | Decimal, Double) | (Double, Integer | Decimal) => Double,
            _ => Text,
        }
    }

    /// The built-in type for an element or attribute of this local name.
    pub(super) fn type_for(self, name: &str) -> &'static str {
        let letters = name.to_lowercase().replace(['_', '-', '.'], "");
        let is_number = matches!(self, Guess::Integer | Guess::Decimal | Guess::Double);
        if is_number && CODE_ENDINGS.iter().any(|ending| letters.ends_with(ending)) { "string" } else { self.builtin() }
    }

    fn builtin(self) -> &'static str {
        match self {
            Guess::Unseen | Guess::Text => "string",
            Guess::Boolean => "boolean",
            Guess::Integer => "long",
            Guess::Decimal => "decimal",
            Guess::Double => "double",
            Guess::Date => "date",
            Guess::Time => "time",
            Guess::DateTime => "dateTime",
        }
    }

    fn of(text: &str) -> Guess {
        match text {
            "true" | "false" => Guess::Boolean,
            _ => number(text).or_else(|| moment(text)).unwrap_or(Guess::Text),
        }
    }
}

fn number(text: &str) -> Option<Guess> {
    let is_digits = |digits: &str| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (whole, rest) = unsigned.split_once('.').map_or((unsigned, None), |(whole, rest)| (whole, Some(rest)));
    if !is_digits(whole) || whole.len() > MAX_DIGITS || (whole.len() > 1 && whole.starts_with('0')) || text == "-0" {
        return None;
    }
    let Some(rest) = rest else { return Some(Guess::Integer) };
    let (fraction, exponent) =
        rest.split_once(['e', 'E']).map_or((rest, None), |(digits, power)| (digits, Some(power)));
    let significant = whole.bytes().chain(fraction.bytes()).skip_while(|&digit| digit == b'0').count();
    match exponent.map(|power| power.strip_prefix(['+', '-']).unwrap_or(power)) {
        _ if !is_digits(fraction) || significant > MAX_DOUBLE_DIGITS => None,
        None if significant <= MAX_DIGITS => Some(Guess::Decimal),
        None => Some(Guess::Double),
        Some(power) => (is_digits(power) && power.len() <= 2).then_some(Guess::Double),
    }
}

/// A date or a time with a zone is left as text, since its column would not show the zone.
fn moment(text: &str) -> Option<Guess> {
    let shape = match text.as_bytes() {
        [b'0'..=b'9', _, _, _, b'-', _, _, b'-', _, _] => Guess::Date,
        [b'0'..=b'9', _, _, _, b'-', _, _, b'-', _, _, b'T', ..] => Guess::DateTime,
        [_, _, b':', _, _, b':', _, _] => Guess::Time,
        _ => return None,
    };
    CALENDAR.iter().any(|(guess, simple)| *guess == shape && simple.validate(text, &mut ()).is_ok()).then_some(shape)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_plain_numbers_and_real_dates_get_a_type() {
        let cases: [(&str, &[&str]); 8] = [
            ("long", &["0", "-12", " 7\n", "999999999999999"]),
            ("decimal", &["1.50", "-0.25", "0.0000000000000000001"]),
            ("double", &["1.5e-3", "47.644548000000001"]),
            ("boolean", &["true", "false"]),
            ("date", &["2024-02-29"]),
            ("time", &["23:59:00"]),
            ("dateTime", &["2024-02-29T10:00:00", "2024-02-29T10:00:00.5+01:00"]),
            ("string", &["", "00501", "+47", "-0", "1e3", "1.", ".5", "4111111111111111", "NaN", "2023-02-29", "True"]),
        ];
        for (expected, texts) in cases {
            for text in texts {
                let mut guess = Guess::default();
                guess.add(text);
                assert_eq!(guess.type_for("value"), expected, "{text:?}");
            }
        }
    }
}

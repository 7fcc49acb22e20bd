//! Why a value does not fit its column.

use super::target::Holds;
use super::{Codec, Encoded, Fit};
use crate::datatype::calendar::Moment;
use crate::datatype::{Numeral, base64_length, hex_length, parse_boolean, quoted, special_float, trim, words};
use crate::mapping::ValueKind;
use crate::relational::Value;

/// A value that a declared type could hold only if it were cut or rounded, or not at all.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Misfit(Box<str>);

#[derive(Clone, Copy, Debug)]
pub(super) enum Trouble {
    /// The text is not what is named here.
    Expected(&'static str),
    TooLong {
        characters: usize,
        limit: u32,
    },
    IntegerRange {
        max: i64,
    },
    WholeDigits {
        limit: u64,
    },
    FractionDigits {
        limit: u64,
    },
    SignificantDigits {
        limit: u64,
    },
    NotANumber,
    YearRange,
}

impl Trouble {
    pub(super) fn not_a(holds: Holds) -> Trouble {
        Trouble::Expected(match holds {
            Holds::Date => "a date such as 2025-01-31",
            Holds::Time => "a time such as 13:20:00",
            Holds::WallClock | Holds::Instant => "a date and time such as 2025-01-31T13:20:00",
        })
    }

    /// What the value is, and what the type allows.
    fn contrast(self) -> (String, String) {
        let (found, allowed) = match self {
            Trouble::Expected(what) => ("does not fit", format!("needs {what}")),
            Trouble::TooLong { characters, limit } => {
                return (format!("has {characters} characters"), format!("allows {limit}"));
            }
            Trouble::IntegerRange { max } => ("is out of range", format!("allows {} to {max}", -max - 1)),
            Trouble::WholeDigits { limit } => ("is too large", format!("allows {limit} digits before the point")),
            Trouble::FractionDigits { limit } => ("would be rounded", format!("allows {limit} digits after the point")),
            Trouble::SignificantDigits { limit } => {
                ("would be rounded", format!("keeps {limit} significant digits in this database"))
            }
            Trouble::NotANumber => ("would be lost", "has no NaN in this database".to_owned()),
            Trouble::YearRange => ("is out of range", "allows the years -4713 to 294000".to_owned()),
        };
        (found.to_owned(), allowed)
    }
}

impl Codec {
    /// Text that is invalid by its schema is the validator's business, whatever the column.
    #[cold]
    pub(super) fn refuse(&self, text: &str, trouble: Trouble) -> Result<Encoded<'static>, Misfit> {
        let is_lexical = |text| is_lexical(self.kind, text);
        let is_valid = if self.list { words(text).all(is_lexical) } else { is_lexical(trim(text)) };
        if !(self.declared && is_valid) {
            return Ok(Encoded { value: Value::Null, style: None, fit: Fit::Invalid });
        }
        let (found, allowed) = trouble.contrast();
        let part = if self.list { "an item of " } else { "" };
        let text = quoted(&self.white_space.apply(text));
        Err(Misfit(format!("{part}{text} {found}: the column's type {} {allowed}", self.sql_type).into()))
    }
}

fn is_lexical(kind: ValueKind, text: &str) -> bool {
    match kind {
        ValueKind::String => true,
        ValueKind::Boolean => parse_boolean(text).is_some(),
        ValueKind::Integer => Numeral::parse(text).is_some_and(|numeral| numeral.is_integer()),
        ValueKind::Decimal => Numeral::parse(text).is_some_and(|numeral| numeral.is_decimal()),
        ValueKind::Float | ValueKind::Double => Numeral::parse(text).is_some() || special_float(text).is_some(),
        ValueKind::Date | ValueKind::Time | ValueKind::DateTime => {
            super::time_text::Parts::of(kind).and_then(|parts| Moment::parse(parts.primitive(), text)).is_some()
        }
        ValueKind::HexBinary => hex_length(text).is_some(),
        ValueKind::Base64Binary => base64_length(text).is_some(),
    }
}

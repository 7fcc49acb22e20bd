//! Column types, reduced to what a conversion must know.

use crate::mapping::ValueKind;
use crate::relational::{SqlType, Storage};

/// The fraction digits of a microsecond.
pub(super) const MICRO_DIGITS: u8 = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Target {
    /// The database may fill a `padded` column with spaces.
    Text {
        limit: Option<u32>,
        padded: bool,
    },
    /// Text in a binary column.
    Utf8,
    Uuid,
    Boolean,
    Number(NumberColumn),
    Time(TimeColumn),
    Binary,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NumberColumn {
    Integer {
        max: i64,
    },
    /// Precision and scale, where the type limits them.
    Decimal(Option<(u32, u32)>),
    Single,
    Double,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct TimeColumn {
    pub holds: Holds,
    /// Fraction digits of a second. A type with fewer than `MICRO_DIGITS` is passed as text.
    pub digits: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Holds {
    Date,
    Time,
    /// A date and time on the clocks of the mapping's zone.
    WallClock,
    Instant,
}

impl Target {
    pub(super) const TEXT: Target = Target::Text { limit: None, padded: false };

    /// For an array, the target of its items.
    pub(super) fn of(sql_type: &SqlType, kind: ValueKind, storage: Storage) -> Target {
        let time = |holds| Target::Time(TimeColumn { holds, digits: MICRO_DIGITS });
        match sql_type {
            SqlType::Text | SqlType::Xml => Target::TEXT,
            SqlType::Varchar(limit) => Target::Text { limit: Some(*limit), padded: false },
            SqlType::Char(limit) => Target::Text { limit: Some(*limit), padded: true },
            SqlType::Boolean => Target::Boolean,
            SqlType::SmallInt => Target::Number(NumberColumn::Integer { max: i16::MAX.into() }),
            SqlType::Integer => Target::Number(NumberColumn::Integer { max: i32::MAX.into() }),
            SqlType::BigInt => Target::Number(NumberColumn::Integer { max: i64::MAX }),
            SqlType::Numeric(limit) => Target::Number(NumberColumn::Decimal(*limit)),
            SqlType::Real if storage.ieee_floats => Target::Number(NumberColumn::Single),
            SqlType::Real | SqlType::Double => Target::Number(NumberColumn::Double),
            SqlType::Date => time(Holds::Date),
            SqlType::Time => time(Holds::Time),
            SqlType::Timestamp => time(Holds::WallClock),
            SqlType::TimestampTz => time(Holds::Instant),
            SqlType::Binary if matches!(kind, ValueKind::HexBinary | ValueKind::Base64Binary) => Target::Binary,
            SqlType::Binary => Target::Utf8,
            SqlType::Array(item) => Target::of(item, kind, storage),
            SqlType::Other(name) if name == "uuid" => Target::Uuid,
            SqlType::Other(name) => coarse_time(name).map_or(Target::TEXT, Target::Time),
        }
    }
}

/// A type such as `timestamp(3)`, which would round what it is given.
fn coarse_time(name: &str) -> Option<TimeColumn> {
    let (word, rest) = name.split_once('(')?;
    let (digits, tail) = rest.split_once(')')?;
    let holds = match SqlType::parse(&format!("{word}{tail}"))? {
        SqlType::Time => Holds::Time,
        SqlType::Timestamp => Holds::WallClock,
        SqlType::TimestampTz => Holds::Instant,
        _ => return None,
    };
    Some(TimeColumn { holds, digits: digits.trim().parse().ok().filter(|&digits| digits < MICRO_DIGITS)? })
}

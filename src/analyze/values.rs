//! The SQL type and the checks that a simple type gets.
//!
//! Invariant: a check holds for every valid value, in every database, even where the column can
//! only hold the nearest value.

use super::walk::post_order;
use crate::datatype::{Bound, Primitive, SimpleType, Variety};
use crate::mapping::{ValueKind, ValueType, WhiteSpace};
use crate::relational::{Check, SqlType};
use crate::schema::{Schema, TypeId};

/// Longer enumerations are code lists, which would swamp a table's definition.
const MOST_ENUMERATED: usize = 300;
/// The digits that a double always keeps.
const EXACT_DIGITS: usize = 15;

/// How values of a simple type are kept by default.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Stored {
    pub value_type: ValueType,
    pub sql_type: SqlType,
}

impl Stored {
    pub(super) const STRING: Stored = Stored { value_type: ValueType::STRING, sql_type: SqlType::Text };

    /// For a simple type or simple content; any other type's text is a string.
    pub(super) fn of_type(schema: &Schema, type_id: TypeId) -> Stored {
        schema[type_id].simple_type().map_or(Stored::STRING, Stored::of)
    }

    pub(super) fn of(simple: &SimpleType) -> Stored {
        match simple.variety() {
            Variety::Atomic(primitive) => Stored::atomic(simple, primitive),
            Variety::Union(members) => members.iter().map(Stored::of).reduce(Stored::common).unwrap_or(Stored::STRING),
            Variety::List(item) => {
                let Stored { value_type, sql_type } = Stored::of(item);
                let value_type = ValueType { list: true, white_space: WhiteSpace::Collapse, ..value_type };
                Stored { value_type, sql_type: SqlType::Array(Box::new(sql_type)) }
            }
        }
    }

    fn atomic(simple: &SimpleType, primitive: Primitive) -> Stored {
        let (kind, sql_type) = match primitive {
            Primitive::Boolean => (ValueKind::Boolean, SqlType::Boolean),
            Primitive::Decimal if simple.is_integer() => (ValueKind::Integer, integer_type(simple.integer_range())),
            Primitive::Decimal => (ValueKind::Decimal, SqlType::Numeric(None)),
            Primitive::Float => (ValueKind::Float, SqlType::Real),
            Primitive::Double => (ValueKind::Double, SqlType::Double),
            Primitive::Date => (ValueKind::Date, SqlType::Date),
            Primitive::Time => (ValueKind::Time, SqlType::Time),
            Primitive::DateTime => (ValueKind::DateTime, SqlType::TimestampTz),
            Primitive::HexBinary => (ValueKind::HexBinary, SqlType::Binary),
            Primitive::Base64Binary => (ValueKind::Base64Binary, SqlType::Binary),
            _ => (ValueKind::String, SqlType::Text),
        };
        Stored { value_type: ValueType { kind, white_space: simple.white_space(), list: false }, sql_type }
    }

    /// What holds the values of both.
    fn common(self, other: Stored) -> Stored {
        const WIDENING: [SqlType; 4] = [SqlType::SmallInt, SqlType::Integer, SqlType::BigInt, SqlType::Numeric(None)];
        let breadth = |stored: &Stored| {
            let step = WIDENING.iter().position(|sql_type| *sql_type == stored.sql_type)?;
            Some((step, stored.value_type.kind == ValueKind::Decimal))
        };
        let white_space = self.value_type.white_space.min(other.value_type.white_space);
        match (breadth(&self), breadth(&other), &self.sql_type, &other.sql_type) {
            _ if self == other => self,
            (Some(one), Some(another), ..) if one >= another => self,
            (_, _, SqlType::Double, SqlType::Real) => self,
            (Some(_), Some(_), ..) | (_, _, SqlType::Real, SqlType::Double) => other,
            _ => Stored { value_type: ValueType { white_space, ..ValueType::STRING }, sql_type: SqlType::Text },
        }
    }
}

fn integer_type(range: Option<(i64, i64)>) -> SqlType {
    match range {
        Some((least, most)) if i16::try_from(least).is_ok() && i16::try_from(most).is_ok() => SqlType::SmallInt,
        Some((least, most)) if i32::try_from(least).is_ok() && i32::try_from(most).is_ok() => SqlType::Integer,
        Some(_) => SqlType::BigInt,
        None => SqlType::Numeric(None),
    }
}

/// The facets of a type that SQL can state for a column of `sql_type`.
pub(super) fn checks(schema: &Schema, type_id: TypeId, sql_type: &SqlType) -> Vec<Check> {
    let Some(simple) = schema[type_id].simple_type() else { return Vec::new() };
    let Variety::Atomic(primitive) = simple.variety() else { return Vec::new() };
    let is_exact = matches!(sql_type, SqlType::SmallInt | SqlType::Integer | SqlType::BigInt | SqlType::Numeric(_));
    let checks: Vec<Check> = match (primitive, sql_type) {
        (Primitive::String | Primitive::AnyUri, SqlType::Text | SqlType::Varchar(_)) => {
            one_of(simple).map_or_else(|| lengths(simple), |one_of| vec![one_of])
        }
        (Primitive::HexBinary | Primitive::Base64Binary, SqlType::Binary) => lengths(simple),
        (Primitive::Decimal, _) if is_exact => {
            let is_short = |values: &[String]| values.iter().all(|value| short_digits(value).is_some());
            let one_of = one_of(simple).filter(|_| simple.enumeration().is_some_and(is_short));
            one_of.map_or_else(|| bounds(simple, sql_type), |one_of| vec![one_of])
        }
        // A float's bounds are left out: they hold for its value after rounding to 32 bits.
        (Primitive::Double, SqlType::Double) => bounds(simple, sql_type),
        _ => Vec::new(),
    };
    if checks.is_empty() || keeps_white_space(schema, type_id, simple.white_space()) { checks } else { Vec::new() }
}

/// False if `xsi:type` can name a type whose facets see less whitespace than the column holds.
fn keeps_white_space(schema: &Schema, type_id: TypeId, white_space: WhiteSpace) -> bool {
    let derived = || post_order([type_id], |base| schema[base].derived.clone());
    let agrees = |id: TypeId| schema[id].simple_type().is_none_or(|simple| simple.white_space() == white_space);
    white_space == WhiteSpace::Collapse || derived().into_iter().all(agrees)
}

fn one_of(simple: &SimpleType) -> Option<Check> {
    simple.enumeration().filter(|values| values.len() <= MOST_ENUMERATED).map(|values| Check::OneOf(values.to_vec()))
}

fn lengths(simple: &SimpleType) -> Vec<Check> {
    let least = simple.min_length().filter(|&length| length > 0).map(Check::MinLength);
    least.into_iter().chain(simple.max_length().map(Check::MaxLength)).collect()
}

fn bounds(simple: &SimpleType, sql_type: &SqlType) -> Vec<Check> {
    let implied: &[&str] = match sql_type {
        SqlType::SmallInt => &["-32768", "32767"],
        SqlType::Integer => &["-2147483648", "2147483647"],
        _ => &[],
    };
    let check = |bound: Option<Bound>, inclusive: fn(String) -> Check, exclusive: fn(String) -> Check| {
        let bound = bound.filter(|bound| !implied.contains(&bound.text))?;
        let digits = short_digits(bound.text)?;
        // A value with more digits than the column keeps may be rounded onto the bound itself.
        let fraction = if simple.is_integer() { Some(0) } else { simple.fraction_digits() };
        let stays_off = fraction.is_some_and(|fraction| fraction.saturating_add(digits as u64) <= EXACT_DIGITS as u64);
        Some(if bound.inclusive || !stays_off { inclusive } else { exclusive }(bound.text.to_owned()))
    };
    let lower = check(simple.lower_bound(), Check::AtLeast, Check::Above);
    lower.into_iter().chain(check(simple.upper_bound(), Check::AtMost, Check::Below)).collect()
}

/// The number of digits of a plain decimal, if every database keeps them all.
fn short_digits(number: &str) -> Option<usize> {
    let is_plain = number.bytes().all(|byte| byte.is_ascii_digit() || b"+-.".contains(&byte));
    Some(number.bytes().filter(u8::is_ascii_digit).count()).filter(|&digits| is_plain && digits <= EXACT_DIGITS)
}

/// False where no value of this kind can go into a column of that type.
pub(crate) fn can_hold(sql_type: &SqlType, kind: ValueKind) -> bool {
    use SqlType as Sql;
    let is_number = matches!(kind, ValueKind::Integer | ValueKind::Decimal | ValueKind::Float | ValueKind::Double);
    match sql_type {
        _ if kind == ValueKind::String => true,
        Sql::Text | Sql::Varchar(_) | Sql::Char(_) | Sql::Xml | Sql::Other(_) => true,
        Sql::Boolean | Sql::SmallInt | Sql::Integer | Sql::BigInt | Sql::Numeric(_) | Sql::Real | Sql::Double => {
            is_number || kind == ValueKind::Boolean
        }
        Sql::Date | Sql::Timestamp | Sql::TimestampTz => matches!(kind, ValueKind::Date | ValueKind::DateTime),
        Sql::Time => kind == ValueKind::Time,
        Sql::Binary => matches!(kind, ValueKind::HexBinary | ValueKind::Base64Binary),
        Sql::Array(item) => can_hold(item, kind),
    }
}

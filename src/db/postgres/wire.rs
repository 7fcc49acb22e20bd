//! Values in PostgreSQL's binary format, as COPY, parameters and results carry them.
//!
//! Invariant: a value is encoded only for a type that holds it exactly. For anything else the
//! caller falls back to text, which the server converts or refuses.

use super::numeric;
use crate::codec;
use crate::relational::{SqlType, Value};

pub(super) type Oid = u32;

pub(super) const BOOL: Oid = 16;
pub(super) const BYTEA: Oid = 17;
const CHAR: Oid = 18;
const NAME: Oid = 19;
pub(super) const INT8: Oid = 20;
const INT2: Oid = 21;
const INT4: Oid = 23;
pub(super) const TEXT: Oid = 25;
const JSON: Oid = 114;
const XML: Oid = 142;
const FLOAT4: Oid = 700;
pub(super) const FLOAT8: Oid = 701;
const UNKNOWN: Oid = 705;
const BPCHAR: Oid = 1042;
const VARCHAR: Oid = 1043;
pub(super) const DATE: Oid = 1082;
pub(super) const TIME: Oid = 1083;
const TIMESTAMP: Oid = 1114;
pub(super) const TIMESTAMPTZ: Oid = 1184;
pub(super) const NUMERIC: Oid = 1700;
const VOID: Oid = 2278;
const UUID: Oid = 2950;
const JSONB: Oid = 3802;
pub(super) const TEXT_ARRAY: Oid = 1009;
pub(super) const INT8_ARRAY: Oid = 1016;

/// PostgreSQL counts from 2000-01-01.
const EPOCH_DAYS: i32 = 10_957;
pub(super) const DAY_MICROS: i64 = 86_400_000_000;
const EPOCH_MICROS: i64 = EPOCH_DAYS as i64 * DAY_MICROS;
const NULL: i32 = -1;

/// The items of a built-in array type.
fn item_type(array: Oid) -> Option<(Oid, SqlType)> {
    Some(match array {
        1000 => (BOOL, SqlType::Boolean),
        1001 => (BYTEA, SqlType::Binary),
        1003 => (NAME, SqlType::Text),
        1005 => (INT2, SqlType::SmallInt),
        1007 => (INT4, SqlType::Integer),
        TEXT_ARRAY => (TEXT, SqlType::Text),
        1014 => (BPCHAR, SqlType::Text),
        1015 => (VARCHAR, SqlType::Text),
        INT8_ARRAY => (INT8, SqlType::BigInt),
        1021 => (FLOAT4, SqlType::Real),
        1022 => (FLOAT8, SqlType::Double),
        1115 => (TIMESTAMP, SqlType::Timestamp),
        1182 => (DATE, SqlType::Date),
        1183 => (TIME, SqlType::Time),
        1185 => (TIMESTAMPTZ, SqlType::TimestampTz),
        1231 => (NUMERIC, SqlType::Numeric(None)),
        _ => return None,
    })
}

/// Appends a value after its length.
#[inline]
pub(super) fn encode_field(oid: Oid, value: Value<'_>, out: &mut Vec<u8>) -> Option<()> {
    let start = out.len();
    out.extend_from_slice(&NULL.to_be_bytes());
    if !value.is_null() {
        encode(oid, value, out)?;
        let length = i32::try_from(out.len() - start - 4).ok()?;
        out[start..start + 4].copy_from_slice(&length.to_be_bytes());
    }
    Some(())
}

#[inline]
pub(super) fn encode(oid: Oid, value: Value<'_>, out: &mut Vec<u8>) -> Option<()> {
    match (oid, value) {
        (INT8, Value::Int(number)) | (TIME, Value::Time(number)) => out.extend_from_slice(&number.to_be_bytes()),
        (INT4, Value::Int(number)) => out.extend_from_slice(&i32::try_from(number).ok()?.to_be_bytes()),
        (INT2, Value::Int(number)) => out.extend_from_slice(&i16::try_from(number).ok()?.to_be_bytes()),
        (TEXT | VARCHAR | BPCHAR | XML | JSON, Value::Text(text) | Value::Array(text)) => {
            out.extend_from_slice(text.as_bytes());
        }
        (BOOL, Value::Bool(flag)) => out.push(u8::from(flag)),
        (FLOAT8, Value::Float(number)) => out.extend_from_slice(&number.to_be_bytes()),
        (FLOAT4, Value::Float(number)) if (number as f32).is_finite() == number.is_finite() => {
            out.extend_from_slice(&(number as f32).to_be_bytes());
        }
        (NUMERIC, Value::Decimal(digits)) => numeric::encode(digits, out)?,
        (NUMERIC, Value::Int(number)) => numeric::encode(itoa::Buffer::new().format(number), out)?,
        (BYTEA, Value::Bytes(bytes)) => out.extend_from_slice(bytes),
        (DATE, Value::Date(days)) => out.extend_from_slice(&days.checked_sub(EPOCH_DAYS)?.to_be_bytes()),
        (TIMESTAMP | TIMESTAMPTZ, Value::Timestamp(micros)) => {
            out.extend_from_slice(&micros.checked_sub(EPOCH_MICROS)?.to_be_bytes());
        }
        (_, Value::Array(json)) => encode_array(oid, json, out)?,
        _ => return None,
    }
    Some(())
}

fn encode_array(oid: Oid, json: &str, out: &mut Vec<u8>) -> Option<()> {
    let (item, sql_type) = item_type(oid)?;
    let items = codec::json_items(json, &sql_type)?;
    begin_array(item, items.len(), out)?;
    (0..items.len()).try_for_each(|row| encode_field(item, items.get(row, 0), out))
}

/// Appends what precedes an array's items.
pub(super) fn begin_array(item: Oid, length: usize, out: &mut Vec<u8>) -> Option<()> {
    // Dimensions, a flag for NULLs that the server works out anew, the item type, length, lower bound.
    for field in [1, 0, item, u32::try_from(length).ok()?, 1] {
        out.extend_from_slice(&field.to_be_bytes());
    }
    Some(())
}

/// Reads a value, building it in `scratch` if it must. `None` for a type with a binary form unknown here.
#[inline]
pub(super) fn decode<'a>(oid: Oid, bytes: &'a [u8], scratch: &'a mut String) -> Option<Value<'a>> {
    scratch.clear();
    let infinite = |sign: i64| Value::Text(if sign < 0 { "-infinity" } else { "infinity" });
    Some(match oid {
        INT8 => Value::Int(i64::from_be_bytes(bytes.try_into().ok()?)),
        INT4 => Value::Int(i32::from_be_bytes(bytes.try_into().ok()?).into()),
        INT2 => Value::Int(i16::from_be_bytes(bytes.try_into().ok()?).into()),
        TEXT | VARCHAR | BPCHAR | XML | JSON | NAME | CHAR | UNKNOWN => Value::Text(std::str::from_utf8(bytes).ok()?),
        // After a version byte.
        JSONB => Value::Text(std::str::from_utf8(bytes.get(1..)?).ok()?),
        BOOL => Value::Bool(*bytes.first()? != 0),
        FLOAT8 => Value::Float(f64::from_be_bytes(bytes.try_into().ok()?)),
        FLOAT4 => Value::Float(f32::from_be_bytes(bytes.try_into().ok()?).into()),
        NUMERIC if numeric::decode(bytes, scratch)? => Value::Decimal(scratch),
        NUMERIC => Value::Text(scratch),
        BYTEA => Value::Bytes(bytes),
        TIME => Value::Time(i64::from_be_bytes(bytes.try_into().ok()?)),
        DATE => match i32::from_be_bytes(bytes.try_into().ok()?) {
            days @ (i32::MIN | i32::MAX) => infinite(days.into()),
            days => Value::Date(days.checked_add(EPOCH_DAYS)?),
        },
        TIMESTAMP | TIMESTAMPTZ => match i64::from_be_bytes(bytes.try_into().ok()?) {
            micros @ (i64::MIN | i64::MAX) => infinite(micros),
            micros => Value::Timestamp(micros.checked_add(EPOCH_MICROS)?),
        },
        UUID => {
            let hex = format!("{:032x}", u128::from_be_bytes(bytes.try_into().ok()?));
            *scratch = [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-");
            Value::Text(scratch)
        }
        VOID => Value::Null,
        _ => {
            decode_array(item_type(oid)?.0, bytes, scratch)?;
            Value::Array(scratch)
        }
    })
}

/// Writes an array as JSON. Several dimensions come out as one.
fn decode_array(item: Oid, bytes: &[u8], json: &mut String) -> Option<()> {
    let dimensions = u32::from_be_bytes(*bytes.first_chunk()?) as usize;
    let mut rest = bytes.get(12 + 8 * dimensions..)?;
    let mut scratch = String::new();
    json.push('[');
    while let Some((length, tail)) = rest.split_first_chunk() {
        let length = usize::try_from(i32::from_be_bytes(*length)).ok();
        let (field, tail) = tail.split_at_checked(length.unwrap_or(0))?;
        codec::push_json_item(if length.is_some() { decode(item, field, &mut scratch)? } else { Value::Null }, json);
        rest = tail;
        if !rest.is_empty() {
            json.push(',');
        }
    }
    json.push(']');
    Some(())
}

//! Array cells, which are JSON text, and cells as plain text.

use std::borrow::Cow;
use std::fmt::Write;

use super::binary::{decode_hex, push_hex};
use super::style::ZoneMark;
use super::target::NumberColumn;
use super::time_text::{Parts, Reading};
use super::{Style, Target, notation, time};
use crate::datatype::{Number, Numeral, trim};
use crate::mapping::ValueKind;
use crate::relational::{Rows, SqlType, Storage, Value};

const LOSSLESS: Storage = Storage { native_times: true, exact_decimals: true, decimal_limit: None, ieee_floats: true };

/// Appends a cell as plain text, for people: NULL is empty, a timestamp is in UTC with `Z`, bytes are hexadecimal.
pub(crate) fn push_plain(value: Value<'_>, out: &mut String) {
    let mark = ZoneMark::Absent;
    match value {
        Value::Null => {}
        Value::Bool(flag) => out.push_str(if flag { "true" } else { "false" }),
        Value::Int(integer) => out.push_str(itoa::Buffer::new().format(integer)),
        Value::Float(float) if float.is_nan() => out.push_str("NaN"),
        Value::Float(float) if float.is_infinite() => out.push_str(if float < 0.0 { "-INF" } else { "INF" }),
        Value::Float(float) => {
            if let Some(mut number) = Number::parse(zmij::Buffer::new().format_finite(float)) {
                number.negative = float.is_sign_negative();
                notation::push_float(&number, Style::default(), out);
            }
        }
        Value::Decimal(text) | Value::Text(text) | Value::Array(text) => out.push_str(text),
        Value::Bytes(bytes) => push_hex(bytes, true, out),
        Value::Date(day) => Reading { parts: Parts::Date, day: day.into(), micros: 0, mark }.push(0, out),
        Value::Time(micros) => Reading { parts: Parts::Time, day: 0, micros, mark }.push(0, out),
        Value::Timestamp(micros) => Reading::at(micros, ZoneMark::Z).push(0, out),
    }
}

/// Appends a cell as one JSON item: numbers and booleans bare, INF and NaN as strings, dates and
/// times as in `push_plain`, bytes as `\x` and hexadecimal digits.
pub(crate) fn push_json_item(value: Value<'_>, json: &mut String) {
    match value {
        Value::Null => json.push_str("null"),
        Value::Bool(_) | Value::Int(_) | Value::Array(_) => push_plain(value, json),
        Value::Float(float) if float.is_finite() => json.push_str(zmij::Buffer::new().format_finite(float)),
        Value::Decimal(digits) if digits.ends_with(|last: char| last.is_ascii_digit()) => json.push_str(digits),
        Value::Text(text) => push_string(text, json),
        Value::Bytes(bytes) => {
            json.push_str(r#""\\x"#);
            push_hex(bytes, false, json);
            json.push('"');
        }
        _ => {
            json.push('"');
            push_plain(value, json);
            json.push('"');
        }
    }
}

fn push_string(mut text: &str, json: &mut String) {
    json.push('"');
    while let Some(at) = text.bytes().position(|byte| byte < b' ' || byte == b'"' || byte == b'\\') {
        json.push_str(&text[..at]);
        match text.as_bytes()[at] {
            b'"' => json.push_str("\\\""),
            b'\\' => json.push_str("\\\\"),
            b'\n' => json.push_str("\\n"),
            control => write!(json, "\\u{control:04x}").expect("writing to a string cannot fail"),
        }
        text = &text[at + 1..];
    }
    json.push_str(text);
    json.push('"');
}

/// The items of a JSON array as one column, each in the form that a column of type `item` takes
/// where times are numbers and decimals exact. `None` if it is no flat array.
pub(crate) fn json_items(json: &str, item: &SqlType) -> Option<Rows> {
    collect_items(json, Target::of(item, ValueKind::HexBinary, LOSSLESS), LOSSLESS)
}

pub(super) fn collect_items(json: &str, target: Target, storage: Storage) -> Option<Rows> {
    let mut rows = Rows::new(1);
    for_each_item(json, target, storage, |value| {
        let row = rows.push_row();
        rows.set(row, 0, value);
    })?;
    Some(rows)
}

/// `None`, perhaps after some items, if the text is no flat array.
pub(super) fn for_each_item(
    json: &str,
    target: Target,
    storage: Storage,
    mut visit: impl FnMut(Value<'_>),
) -> Option<()> {
    let mut rest = trim(trim(json).strip_prefix('[')?.strip_suffix(']')?);
    let mut bytes = Vec::new();
    while !rest.is_empty() {
        if rest.starts_with('"') {
            let text;
            (text, rest) = split_string(rest)?;
            visit(string_item(&text, target, storage, &mut bytes));
        } else {
            let word;
            (word, rest) = rest.split_at(rest.bytes().position(|byte| byte == b',').unwrap_or(rest.len()));
            visit(bare_item(trim(word), target)?);
        }
        rest = trim(rest);
        if !rest.is_empty() {
            rest = trim(rest.strip_prefix(',')?);
        }
    }
    Some(())
}

/// The string that the text starts with, and what follows it.
fn split_string(json: &str) -> Option<(Cow<'_, str>, &str)> {
    let end = 1 + json.bytes().skip(1).position(|byte| byte == b'"' || byte == b'\\')?;
    if json[end..].starts_with('"') {
        return Some((Cow::Borrowed(&json[1..end]), &json[end + 1..]));
    }
    let mut strings = serde_json::Deserializer::from_str(json).into_iter::<String>();
    Some((Cow::Owned(strings.next()?.ok()?), &json[strings.byte_offset()..]))
}

fn string_item<'a>(text: &'a str, target: Target, storage: Storage, bytes: &'a mut Vec<u8>) -> Value<'a> {
    let typed = match target {
        // Rust reads every spelling of infinity and NaN that XSD or a database has.
        Target::Number(NumberColumn::Single | NumberColumn::Double) => text.parse().ok().map(Value::Float),
        Target::Number(_) | Target::Boolean => bare_item(text, target),
        Target::Time(column) if storage.native_times => time::parse_cell(column.holds, text),
        Target::Binary | Target::Utf8 => {
            bytes.clear();
            decode_hex(text.strip_prefix("\\x").unwrap_or(text), bytes).map(|()| Value::Bytes(bytes))
        }
        _ => None,
    };
    typed.unwrap_or(Value::Text(text))
}

fn bare_item(word: &str, target: Target) -> Option<Value<'_>> {
    let Some(numeral) = Numeral::parse(word) else {
        return if word == "null" { Some(Value::Null) } else { word.parse().ok().map(Value::Bool) };
    };
    let float = || word.parse().ok().map(Value::Float);
    match target {
        Target::Number(NumberColumn::Single) => word.parse::<f32>().ok().map(|single| Value::Float(single.into())),
        Target::Number(NumberColumn::Double) => float(),
        Target::Number(NumberColumn::Decimal(_)) if numeral.is_decimal() => Some(Value::Decimal(word)),
        Target::Number(_) | Target::Boolean => word.parse().ok().map(Value::Int).or_else(float),
        _ => Some(Value::Text(word)),
    }
}

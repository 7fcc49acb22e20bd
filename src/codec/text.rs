//! Text columns, UUIDs and booleans.

use super::{Buffers, Codec, Encoded, Outcome, Style, Target, Trouble, push_plain};
use crate::datatype::{Number, parse_boolean, trim};
use crate::mapping::ValueKind;
use crate::relational::Value;

impl Codec {
    /// Every text is its own cell, and has no style.
    #[inline]
    pub(crate) fn is_verbatim(&self) -> bool {
        self.verbatim
    }

    #[inline]
    pub(super) fn encode_text<'a>(&self, text: &'a str, habit: Style, buffer: &'a mut String) -> Outcome<'a> {
        let (value, style) = if self.white_space.keeps(text) {
            (text, Some(habit))
        } else {
            buffer.clear();
            self.white_space.push(text, buffer);
            (buffer.as_str(), None)
        };
        let Target::Text { limit, padded } = self.target else {
            return Ok(Encoded::exact(Value::Bytes(value.as_bytes()), style));
        };
        if let Some(limit) = limit.filter(|&limit| value.len() > limit as usize) {
            let characters = value.chars().count();
            if characters > limit as usize {
                return Err(Trouble::TooLong { characters, limit });
            }
        }
        Ok(Encoded::exact(Value::Text(value), style.filter(|_| !(padded && value.ends_with(' ')))))
    }

    #[inline]
    pub(super) fn print_text(&self, value: Value<'_>, style: Style, out: &mut String) {
        match (value, self.target) {
            (Value::Text(text), Target::Text { padded: true, .. }) => out.push_str(text.trim_end_matches(' ')),
            (Value::Text(text), Target::Uuid) if style.other_case => out.push_str(&text.to_ascii_uppercase()),
            (Value::Text(text), _) => out.push_str(text),
            (Value::Bytes(_), _) if matches!(self.kind, ValueKind::HexBinary | ValueKind::Base64Binary) => {
                self.print_binary(value, Style::default(), out);
            }
            (Value::Bytes(bytes), _) if let Ok(text) = str::from_utf8(bytes) => out.push_str(text),
            _ => push_plain(value, out),
        }
    }

    /// For a boolean column, or an `xs:boolean` in a column of numbers.
    pub(super) fn encode_boolean<'a>(&self, text: &'a str, habit: Style, buffers: &'a mut Buffers) -> Outcome<'a> {
        let flag = parse_boolean(text).ok_or(Trouble::Expected("true, false, 1 or 0"))?;
        let value = match self.target {
            Target::Number(column) => self.encode_number(column, if flag { "1" } else { "0" }, habit, buffers)?.value,
            _ => Value::Bool(flag),
        };
        let style = match (self.is_numeric(), text.len() == 1) {
            (true, true) => habit,
            (true, false) => return Err(Trouble::Expected("1 or 0")),
            (false, boolean_digits) => Style { boolean_digits, ..habit },
        };
        Ok(Encoded::exact(value, Some(style)))
    }

    pub(super) fn print_boolean(&self, value: Value<'_>, style: Style, out: &mut String) {
        let Some(flag) = truth(value) else { return push_plain(value, out) };
        let words = if style.boolean_digits || self.is_numeric() { ["0", "1"] } else { ["false", "true"] };
        out.push_str(words[usize::from(flag)]);
    }

    fn is_numeric(&self) -> bool {
        matches!(self.kind, ValueKind::Integer | ValueKind::Decimal | ValueKind::Float | ValueKind::Double)
    }
}

/// What SQL would make of a cell in a condition, or its author meant by it.
fn truth(value: Value<'_>) -> Option<bool> {
    match value {
        Value::Bool(flag) => Some(flag),
        Value::Int(number) => Some(number != 0),
        Value::Float(number) => Some(number != 0.0),
        Value::Decimal(text) | Value::Text(text) => match trim(text).to_ascii_lowercase().as_str() {
            "t" | "true" | "y" | "yes" | "on" => Some(true),
            "f" | "false" | "n" | "no" | "off" => Some(false),
            other => Number::parse(other).map(|number| !number.is_zero()),
        },
        _ => None,
    }
}

/// Stores a UUID as a database prints it, so that the cell is the same when read back.
pub(super) fn encode_uuid<'a>(text: &str, habit: Style, buffers: &'a mut Buffers) -> Outcome<'a> {
    let bare = text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')).unwrap_or(text);
    let digits = || bare.chars().filter(|&character| character != '-');
    if digits().count() != 32 || !digits().all(|digit| digit.is_ascii_hexdigit()) {
        return Err(Trouble::Expected("a UUID of 32 hexadecimal digits"));
    }
    let uuid = &mut buffers.text;
    uuid.clear();
    for (index, digit) in digits().enumerate() {
        if matches!(index, 8 | 12 | 16 | 20) {
            uuid.push('-');
        }
        uuid.push(digit.to_ascii_lowercase());
    }
    let style = super::binary::capitals(text, habit.other_case).filter(|_| uuid.eq_ignore_ascii_case(text));
    Ok(Encoded::exact(Value::Text(uuid), style.map(|other_case| Style { other_case, ..habit })))
}

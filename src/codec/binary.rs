//! hexBinary and base64Binary in binary columns.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::{Buffers, Codec, Encoded, Outcome, Style, Trouble, push_plain};
use crate::datatype::{hex_length, words};
use crate::mapping::ValueKind;
use crate::relational::Value;

impl Codec {
    pub(super) fn encode_binary<'a>(&self, text: &str, habit: Style, buffers: &'a mut Buffers) -> Outcome<'a> {
        buffers.bytes.clear();
        let style = if self.kind == ValueKind::HexBinary {
            decode_hex(text, &mut buffers.bytes).ok_or(Trouble::Expected("hexadecimal digits"))?;
            capitals(text, !habit.other_case).map(|capitals| Style { other_case: !capitals, ..habit })
        } else {
            buffers.text.clear();
            buffers.text.extend(words(text));
            STANDARD.decode_vec(&buffers.text, &mut buffers.bytes).map_err(|_| Trouble::Expected("base64"))?;
            // In a list, the wrap belongs to the items.
            if self.list { Some(habit) } else { habit.wrap.of_lines(text).map(|wrap| Style { wrap, ..habit }) }
        };
        Ok(Encoded::exact(Value::Bytes(&buffers.bytes), style))
    }

    pub(super) fn print_binary(&self, value: Value<'_>, style: Style, out: &mut String) {
        let mut plain = String::new();
        let bytes = match value {
            Value::Bytes(bytes) => bytes,
            other => {
                push_plain(other, &mut plain);
                plain.as_bytes()
            }
        };
        match usize::from(style.wrap.every) {
            _ if self.kind == ValueKind::HexBinary => push_hex(bytes, !style.other_case, out),
            width if width == 0 || self.list => STANDARD.encode_string(bytes, out),
            width => {
                let encoded = STANDARD.encode(bytes);
                for start in (0..encoded.len()).step_by(width) {
                    if start > 0 {
                        style.wrap.gap.push(out);
                    }
                    out.push_str(&encoded[start..encoded.len().min(start + width)]);
                }
            }
        }
    }
}

/// Whether a text's letters are capitals: `usual` if it has no letters, `None` if it has both cases.
pub(super) fn capitals(text: &str, usual: bool) -> Option<bool> {
    match (text.bytes().any(|byte| byte.is_ascii_uppercase()), text.bytes().any(|byte| byte.is_ascii_lowercase())) {
        (true, true) => None,
        (false, false) => Some(usual),
        (capitals, _) => Some(capitals),
    }
}

pub(super) fn decode_hex(text: &str, bytes: &mut Vec<u8>) -> Option<()> {
    hex_length(text)?;
    let value = |digit: u8| if digit.is_ascii_digit() { digit - b'0' } else { digit.to_ascii_lowercase() - b'a' + 10 };
    bytes.extend(text.as_bytes().chunks_exact(2).map(|pair| value(pair[0]) << 4 | value(pair[1])));
    Some(())
}

pub(super) fn push_hex(bytes: &[u8], capitals: bool, out: &mut String) {
    let digits = if capitals { b"0123456789ABCDEF" } else { b"0123456789abcdef" };
    out.extend(bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]).map(|half| char::from(digits[usize::from(half)])));
}

//! The lexical forms of hexBinary and base64Binary.

use crate::xml::chars::is_space;

const SYMBOL: u8 = 1;
const FOREIGN: u8 = 2;

/// What each byte is within base64, before the padding; whitespace is 0.
const BASE64: [u8; 256] = {
    let mut table = [FOREIGN; 256];
    let mut byte = 0u8;
    while byte < 128 {
        match byte {
            b'A'..=b'Z' | b'a'..=b'z' | b'0'..=b'9' | b'+' | b'/' => table[byte as usize] = SYMBOL,
            b' ' | b'\t' | b'\n' | b'\r' => table[byte as usize] = 0,
            _ => {}
        }
        byte += 1;
    }
    table
};

/// The number of octets, if the text is hexBinary.
pub(crate) fn hex_length(text: &str) -> Option<u64> {
    let all_digits = text.bytes().fold(true, |all, byte| all & byte.is_ascii_hexdigit());
    (all_digits && text.len().is_multiple_of(2)).then_some(text.len() as u64 / 2)
}

/// The number of octets, if the text is base64Binary. Whitespace may be anywhere.
pub(crate) fn base64_length(text: &str) -> Option<u64> {
    let end = text.bytes().rposition(|byte| byte != b'=' && !is_space(byte)).map_or(0, |last| last + 1);
    let (body, padding) = text.as_bytes().split_at(end);
    let (symbols, seen) = body.iter().fold((0u64, 0), |(symbols, seen), &byte| {
        let class = BASE64[usize::from(byte)];
        (symbols + u64::from(class & SYMBOL), seen | class)
    });
    // Before padding, the bits that belong to no octet must be zero.
    let ends_well = match (padding.iter().filter(|&&byte| byte == b'=').count(), symbols % 4) {
        (0, 0) => true,
        (1, 3) => b"AEIMQUYcgkosw048".contains(body.last()?),
        (2, 2) => b"AQgw".contains(body.last()?),
        _ => false,
    };
    (ends_well && seen & FOREIGN == 0).then_some(symbols * 3 / 4)
}

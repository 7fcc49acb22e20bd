//! The character classes of XML 1.0, fifth edition.

/// Production 3, `S`.
#[inline]
pub(crate) fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

pub(crate) fn is_blank(text: &str) -> bool {
    text.bytes().all(is_space)
}

/// Production 2, `Char`.
pub(crate) fn is_char(c: char) -> bool {
    !matches!(c, '\0'..='\u{8}' | '\u{B}' | '\u{C}' | '\u{E}'..='\u{1F}' | '\u{FFFE}' | '\u{FFFF}')
}

/// Production 4, `NameStartChar`.
pub(crate) fn is_name_start(c: char) -> bool {
    matches!(c,
        'a'..='z' | 'A'..='Z' | '_' | ':' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}'
        | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
        | '\u{10000}'..='\u{EFFFF}')
}

/// Production 4a, `NameChar`.
pub(crate) fn is_name_char(c: char) -> bool {
    is_name_start(c) || matches!(c, '0'..='9' | '-' | '.' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}' | '\u{2040}')
}

/// The run of name characters that `text` starts with.
pub(crate) fn leading_token(text: &str) -> &str {
    &text[..text.find(|c| !is_name_char(c)).unwrap_or(text.len())]
}

pub(crate) fn is_nmtoken(text: &str) -> bool {
    !text.is_empty() && text.chars().all(is_name_char)
}

pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(is_name_start) && is_nmtoken(text)
}

/// A name without a colon.
pub(crate) fn is_ncname(text: &str) -> bool {
    is_name(text) && !text.contains(':')
}

/// `local` or `prefix:local`.
pub(crate) fn is_qname(text: &str) -> bool {
    match text.split_once(':') {
        Some((prefix, local)) => is_ncname(prefix) && is_ncname(local),
        None => is_name(text),
    }
}

/// The prefix (empty if there is none) and the local part.
pub(crate) fn split_qname(text: &str) -> (&str, &str) {
    text.split_once(':').unwrap_or(("", text))
}

/// The first character that XML forbids, with its offset.
pub(crate) fn find_forbidden(text: &str) -> Option<(usize, char)> {
    const STRIDE: usize = 64;
    // 0xEF leads U+FFFE and U+FFFF. The fold has no branch, so it compiles to vector instructions.
    let suspect = |byte: u8| (byte < 0x20) & (byte != b'\n') & (byte != b'\t') & (byte != b'\r') | (byte == 0xEF);
    let bytes = text.as_bytes();
    bytes
        .chunks(STRIDE)
        .enumerate()
        .filter(|(_, chunk)| chunk.iter().fold(0, |found, &byte| found | u8::from(suspect(byte))) != 0)
        .flat_map(|(index, chunk)| index * STRIDE..index * STRIDE + chunk.len())
        .filter(|&at| suspect(bytes[at]))
        .filter_map(|at| Some((at, text[at..].chars().next()?)))
        .find(|&(_, c)| !is_char(c))
}

//! Text to markup. What is written here reads back as the same characters.

/// Appends character data. A carriage return becomes a reference, as a parser would read it as a line end.
#[inline]
pub(crate) fn escape_text(out: &mut String, text: &str) {
    escape(out, text, |byte| (byte == b'&') | (byte == b'<') | (byte == b'>') | (byte == b'\r'));
}

/// Appends a value that stands between double quotes. Tabs and line ends become references, as a
/// parser would read them as spaces.
#[inline]
pub(crate) fn escape_attribute(out: &mut String, value: &str) {
    escape(out, value, |byte| (byte == b'&') | (byte == b'<') | (byte == b'"') | (byte < b' '));
}

#[inline]
fn escape(out: &mut String, text: &str, is_special: impl Fn(u8) -> bool) {
    // Most values need nothing, and a fold with no early exit compiles to vector instructions.
    if !text.bytes().fold(false, |found, byte| found | is_special(byte)) {
        out.push_str(text);
        return;
    }
    let mut written = 0;
    for (at, byte) in text.bytes().enumerate().filter(|&(_, byte)| is_special(byte)) {
        let reference = match byte {
            b'&' => "&amp;",
            b'<' => "&lt;",
            b'>' => "&gt;",
            b'"' => "&quot;",
            b'\t' => "&#x9;",
            b'\n' => "&#xA;",
            b'\r' => "&#xD;",
            _ => continue,
        };
        out.push_str(&text[written..at]);
        out.push_str(reference);
        written = at + 1;
    }
    out.push_str(&text[written..]);
}

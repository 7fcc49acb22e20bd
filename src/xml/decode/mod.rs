//! Bytes to text: finds a file's encoding and decodes it block by block.
//!
//! Invariant: no byte is ever replaced or guessed at. What the encoding does not allow is an error.

mod charset;

use encoding_rs::{DecoderResult, UTF_16BE, UTF_16LE};

use self::charset::Charset;
use super::Position;
use crate::error::{Error, Result};

/// Why an encoding was chosen, for messages.
#[derive(Clone, Copy, PartialEq)]
enum Evidence {
    None,
    FirstBytes,
    Declaration,
}

pub(super) struct Decoder {
    charset: Charset,
    label: String,
    evidence: Evidence,
}

/// What the first bytes of a file say.
pub(super) struct Detected {
    pub(super) decoder: Decoder,
    pub(super) mark_length: usize,
    /// The declaration names an encoding that the bytes rule out. The decoder follows the bytes.
    pub(super) conflict: Option<Error>,
}

impl Decoder {
    /// Follows appendix F of the XML standard. `head` must hold the whole declaration.
    pub(super) fn detect(head: &[u8]) -> Result<Detected> {
        let (mut decoder, mark_length) = Self::from_first_bytes(head)?;
        let mut conflict = None;
        if let Some(label) = declared_label(&head[mark_length..]) {
            let declared = Charset::for_label(&label)?;
            if declared.unit() == decoder.charset.unit() && decoder.evidence == Evidence::None {
                decoder = Decoder { charset: declared, label, evidence: Evidence::Declaration };
            } else if !decoder.charset.admits(&declared) {
                let message = format!("the file declares the encoding {label}, but is written in {}", decoder.label);
                conflict = Some(Error::document(message).at(1, 1).with_help("correct the XML declaration"));
            }
        }
        Ok(Detected { decoder, mark_length, conflict })
    }

    fn from_first_bytes(head: &[u8]) -> Result<(Decoder, usize)> {
        let utf16 =
            |encoding: &'static encoding_rs::Encoding| Charset::Other(encoding.new_decoder_without_bom_handling());
        let unreadable = |what: &str, help: &str| Err(Error::document(format!("the file is {what}")).with_help(help));
        let (charset, label, mark_length) = match head {
            [0xEF, 0xBB, 0xBF, ..] => (Charset::Utf8, "UTF-8", 3),
            [0xFF, 0xFE, 0, 0, ..] => (Charset::Utf32(u32::from_le_bytes), "UTF-32", 4),
            [0, 0, 0xFE, 0xFF, ..] => (Charset::Utf32(u32::from_be_bytes), "UTF-32", 4),
            [0xFF, 0xFE, ..] => (utf16(UTF_16LE), "UTF-16", 2),
            [0xFE, 0xFF, ..] => (utf16(UTF_16BE), "UTF-16", 2),
            [b'<', 0, 0, 0, ..] => (Charset::Utf32(u32::from_le_bytes), "UTF-32", 0),
            [0, 0, 0, b'<', ..] => (Charset::Utf32(u32::from_be_bytes), "UTF-32", 0),
            [1..0x80, 0, 1..0x80, 0, ..] => (utf16(UTF_16LE), "UTF-16", 0),
            [0, 1..0x80, 0, 1..0x80, ..] => (utf16(UTF_16BE), "UTF-16", 0),
            [0x4C, 0x6F, 0xA7, 0x94, ..] => return unreadable("in EBCDIC", "convert it to UTF-8, with iconv for one"),
            [0x1F, 0x8B, ..] => return unreadable("compressed with gzip", "unpack it, or end its name in .gz"),
            [b'P', b'K', 3, 4, ..] => return unreadable("a zip archive", "unpack it, or end its name in .zip"),
            [b'%', b'P', b'D', b'F', b'-', ..] => return unreadable("a PDF, not XML", "check where it came from"),
            _ => return Ok((Decoder { charset: Charset::Utf8, label: "UTF-8".into(), evidence: Evidence::None }, 0)),
        };
        Ok((Decoder { charset, label: label.into(), evidence: Evidence::FirstBytes }, mark_length))
    }

    /// Appends what `bytes` hold, and returns how many were used: a cut character waits for the
    /// next call, unless this is the `last`. On an error, `out` has all that precedes the fault.
    pub(super) fn decode(&mut self, bytes: &[u8], last: bool, out: &mut String) -> Result<usize> {
        let outcome = match &mut self.charset {
            Charset::Utf8 => decode_utf8(bytes, out),
            Charset::Utf32(read) => decode_utf32(bytes, *read, out),
            Charset::SingleByte(upper) => decode_single_bytes(bytes, upper, out),
            Charset::Other(decoder) => decode_other(bytes, decoder, last, out),
        };
        match outcome {
            Ok(used) if last && used < bytes.len() => Err(self.malformed(bytes.get(used))),
            Ok(used) => Ok(used),
            Err(fault) => Err(self.malformed(bytes.get(fault))),
        }
    }

    fn malformed(&self, byte: Option<&u8>) -> Error {
        let found = byte.map_or("the last character".into(), |byte| format!("the byte 0x{byte:02X}"));
        let (reason, help) = match self.evidence {
            Evidence::None => (
                "which is assumed as the file declares no encoding",
                "if the file is in Latin-1 or a Windows code page, save it as UTF-8, or name its encoding: \
                 <?xml version=\"1.0\" encoding=\"windows-1252\"?>",
            ),
            Evidence::Declaration => (
                "the encoding that the file declares",
                "declare the encoding that the file was saved in (often windows-1252), or save it as UTF-8",
            ),
            Evidence::FirstBytes => ("which the file starts in", "the file may be damaged, or joined from several"),
        };
        Error::document(format!("{found} is not valid in {}, {reason}", self.label)).with_help(help)
    }

    fn decode_all(mut self, bytes: &[u8]) -> Result<String> {
        let mut text = String::new();
        match self.decode(bytes, true, &mut text) {
            Ok(_) => Ok(text),
            Err(error) => Err(Position::START.after(&text).locate(error)),
        }
    }
}

/// The bytes used, or the offset of a fault.
type Outcome = Result<usize, usize>;

fn decode_utf8(bytes: &[u8], out: &mut String) -> Outcome {
    // A block often ends inside a character, so the check leaves the last one to the slower pass.
    let whole = bytes.iter().rposition(|byte| byte & 0xC0 != 0x80).unwrap_or(0);
    let checked = simdutf8::basic::from_utf8(&bytes[..whole]).unwrap_or_default();
    out.push_str(checked);
    let rest = &bytes[checked.len()..];
    let valid = rest.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    out.push_str(valid);
    match std::str::from_utf8(rest) {
        Err(fault) if fault.error_len().is_some() => Err(checked.len() + valid.len()),
        _ => Ok(checked.len() + valid.len()),
    }
}

fn decode_utf32(bytes: &[u8], read: fn([u8; 4]) -> u32, out: &mut String) -> Outcome {
    let (units, rest) = bytes.as_chunks();
    for (index, &unit) in units.iter().enumerate() {
        out.push(char::from_u32(read(unit)).ok_or(index * 4)?);
    }
    Ok(bytes.len() - rest.len())
}

fn decode_single_bytes(bytes: &[u8], upper: &[Option<char>], out: &mut String) -> Outcome {
    let mut at = 0;
    loop {
        let ascii = encoding_rs::Encoding::ascii_valid_up_to(&bytes[at..]);
        out.push_str(std::str::from_utf8(&bytes[at..at + ascii]).map_err(|_| at)?);
        at += ascii;
        let Some(&byte) = bytes.get(at) else { return Ok(at) };
        out.push(upper.get(usize::from(byte - 0x80)).copied().flatten().ok_or(at)?);
        at += 1;
    }
}

fn decode_other(bytes: &[u8], decoder: &mut encoding_rs::Decoder, last: bool, out: &mut String) -> Outcome {
    let mut used = 0;
    loop {
        out.reserve((bytes.len() - used) * 2 + 16);
        let (result, read) = decoder.decode_to_string_without_replacement(&bytes[used..], out, last);
        used += read;
        match result {
            DecoderResult::InputEmpty => return Ok(used),
            DecoderResult::OutputFull => {}
            DecoderResult::Malformed(bad, after) => return Err(used.saturating_sub(usize::from(bad + after))),
        }
    }
}

/// The `encoding` of a leading declaration. Its syntax is checked later, on the decoded text.
fn declared_label(head: &[u8]) -> Option<String> {
    // Without its zero bytes, ASCII reads the same in UTF-8, UTF-16 and UTF-32.
    let ascii = head.iter().filter(|&&byte| byte != 0).take(1024).take_while(|&&byte| byte != b'>');
    let declaration: String = ascii.map(|&byte| char::from(byte)).collect();
    let pairs = declaration.trim_ascii_start().strip_prefix("<?xml")?.strip_prefix([' ', '\t', '\r', '\n'])?;
    let quoted = pairs.split_once("encoding")?.1.trim_ascii_start().strip_prefix('=')?.trim_ascii_start();
    Some(quoted.strip_prefix(['"', '\''])?.split(['"', '\'']).next()?.to_owned())
}

/// Decodes a whole XML file or DTD as its byte-order mark and declaration say. The error has no file name.
pub(crate) fn decode_xml(bytes: &[u8]) -> Result<String> {
    let detected = Decoder::detect(bytes)?;
    detected.decoder.decode_all(&bytes[detected.mark_length..])
}

/// Decodes a whole file that has no declaration, such as a sidecar, to LF line ends. The error has no file name.
pub(crate) fn decode_text(bytes: &[u8]) -> Result<String> {
    let (decoder, mark_length) = Decoder::from_first_bytes(bytes)?;
    let mut text =
        decoder.decode_all(&bytes[mark_length..]).map_err(|error| error.with_help("save the file as UTF-8"))?;
    normalize_line_ends(&mut text, 0);
    Ok(text)
}

/// Turns CR LF and a lone CR into LF, from `start` on.
pub(super) fn normalize_line_ends(text: &mut String, start: usize) {
    let Some(first) = memchr::memchr(b'\r', &text.as_bytes()[start..]) else { return };
    let rest = text.split_off(start + first);
    let mut copied = 0;
    for at in memchr::memchr_iter(b'\r', rest.as_bytes()) {
        text.push_str(&rest[copied..at]);
        if rest.as_bytes().get(at + 1) != Some(&b'\n') {
            text.push('\n');
        }
        copied = at + 1;
    }
    text.push_str(&rest[copied..]);
}

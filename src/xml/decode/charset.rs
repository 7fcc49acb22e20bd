//! Encodings by their labels.
//!
//! encoding_rs follows the web, where ISO-8859-1 and US-ASCII mean windows-1252. In XML they do not.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_874, WINDOWS_1252, WINDOWS_1254};

use crate::error::{Error, Result};

/// The upper halves of the DOS code pages, which encoding_rs lacks.
const CP437: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
    └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{A0}";
const CP850: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐\
    └┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u{AD}±‗¾¶§÷¸°¨·¹³²■\u{A0}";

pub(super) enum Charset {
    Utf8,
    Utf32(fn([u8; 4]) -> u32),
    /// ASCII, then the characters of the bytes from 0x80 up.
    SingleByte(Vec<Option<char>>),
    Other(encoding_rs::Decoder),
}

impl Charset {
    pub(super) fn for_label(label: &str) -> Result<Charset> {
        let key: String = label.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect();
        let listed = |upper: &str| Charset::SingleByte(upper.chars().map(Some).collect());
        let key = key.strip_prefix('x').unwrap_or(&key);
        Ok(match key {
            "utf32" | "utf32le" | "utf32be" | "ucs4" | "iso10646ucs4" => Charset::Utf32(u32::from_be_bytes),
            "ascii" | "usascii" | "ansix341968" | "iso646us" | "us" | "csascii" => Charset::SingleByte(Vec::new()),
            "cp437" | "ibm437" => listed(CP437),
            "cp850" | "ibm850" => listed(CP850),
            _ => {
                let encoding = Encoding::for_label_no_replacement(label.as_bytes())
                    .or_else(|| Encoding::for_label_no_replacement(web_label(key).as_bytes()))
                    .ok_or_else(|| unknown(label))?;
                let names_code_page = ["1252", "1254", "874"].iter().any(|number| key.ends_with(number));
                if encoding == UTF_8 {
                    Charset::Utf8
                } else if [WINDOWS_1252, WINDOWS_1254, WINDOWS_874].contains(&encoding) && !names_code_page {
                    iso_part_of(encoding)
                } else {
                    Charset::Other(encoding.new_decoder_without_bom_handling())
                }
            }
        })
    }

    /// The bytes that an ASCII character takes.
    pub(super) fn unit(&self) -> usize {
        match self {
            Charset::Utf32(_) => 4,
            Charset::Other(decoder) if [UTF_16LE, UTF_16BE].contains(&decoder.encoding()) => 2,
            _ => 1,
        }
    }

    /// Whether a file whose first bytes show this Unicode encoding may declare `declared`.
    pub(super) fn admits(&self, declared: &Charset) -> bool {
        match self {
            Charset::Utf8 => matches!(declared, Charset::Utf8),
            _ => self.unit() == declared.unit(),
        }
    }
}

/// The ISO 8859 part that a Windows code page extends: it has control characters up to 0x9F.
fn iso_part_of(code_page: &'static Encoding) -> Charset {
    let character = |byte: u8| match byte {
        ..0xA0 => Some(char::from(byte)),
        _ => code_page.decode_without_bom_handling_and_without_replacement(&[byte])?.chars().next(),
    };
    Charset::SingleByte((0x80..=0xFF).map(character).collect())
}

/// The web's label for a spelling that Java, .NET, Python or iconv writes. `key` has no punctuation.
fn web_label(key: &str) -> String {
    let number_after = |prefixes: &[&str]| prefixes.iter().find_map(|prefix| key.strip_prefix(prefix));
    let label = match (key, number_after(&["windows", "win", "cp", "ms", "ibm"])) {
        ("utf8sig" | "utf8bom", _) | (_, Some("65001")) => "utf-8",
        ("utf16" | "utf16le" | "utf16be" | "ucs2" | "unicodebig" | "unicodelittle", _) => "utf-16",
        ("shiftjis", _) | (_, Some("932" | "31j")) => "shift_jis",
        (_, Some("936")) => "gbk",
        ("euckr", _) | (_, Some("949")) => "euc-kr",
        (_, Some("950")) => "big5",
        (_, Some(number)) => return format!("windows-{number}"),
        ("eucjp", _) => "euc-jp",
        ("iso2022jp", _) => "iso-2022-jp",
        ("koi8r", _) => "koi8-r",
        ("koi8u", _) => "koi8-u",
        ("macroman", _) => "macintosh",
        ("latin9", _) => "iso-8859-15",
        _ => return number_after(&["iso8859", "8859"]).map_or(key.into(), |part| format!("iso-8859-{part}")),
    };
    label.into()
}

fn unknown(label: &str) -> Error {
    Error::document(format!("the file declares the encoding \"{}\", which xmap does not know", label.escape_debug()))
        .at(1, 1)
        .with_help("declare a standard name such as UTF-8 or windows-1252, or convert the file to UTF-8")
}

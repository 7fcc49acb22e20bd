//! The text of `_form`: entries such as `12s+01:00;`, each an address, a mark and a payload.

use std::ops::Range;

use crate::error::{Error, Result};

/// Which element or attribute of a row an entry is about.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Address {
    /// The node's key, or 0 for the row's own element.
    pub key: u32,
    /// Which of a repeated node's values, from 0.
    pub occurrence: u32,
}

impl Address {
    pub(crate) const ROW: Address = Address { key: 0, occurrence: 0 };

    pub(crate) fn of(key: u32) -> Address {
        Address { key, occurrence: 0 }
    }

    pub(crate) fn nth(self, occurrence: u32) -> Address {
        Address { occurrence, ..self }
    }
}

macro_rules! marks {
    ($($(#[$doc:meta])* $name:ident = $letter:literal,)*) => {
        /// What an entry says. The letters are stored, so they never change.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u8)]
        pub(crate) enum Mark { $($(#[$doc])* $name = $letter,)* }

        impl Mark {
            fn from_letter(letter: u8) -> Option<Mark> {
                match letter { $($letter => Some(Mark::$name),)* _ => None }
            }
        }
    };
}

marks! {
    /// Markup before the start tag: `+` and what precedes the usual indentation, or `=` and all of it.
    Before = b'b',
    /// The same, before the end tag.
    BeforeEnd = b'e',
    /// The same, before the piece of `_rest` that the occurrence numbers.
    BeforePiece = b'c',
    /// How the children are indented.
    Indent = b'i',
    /// A namespace declaration, `prefix=namespace`.
    Declaration = b'n',
    /// The element's prefix.
    Prefix = b'p',
    /// An attribute's name with its prefix.
    AttributeName = b'q',
    /// An attribute that has no column, `name=value`.
    Attribute = b'a',
    /// The element is nil; the payload is the attribute's value unless that is `true`.
    Nil = b'z',
    /// The element is marked nil although it has content.
    FilledNil = b'y',
    /// The value of `xsi:type`.
    Type = b't',
    /// The value's style.
    Style = b's',
    /// The value as written.
    Literal = b'v',
    /// The value as written, as XML with its comments and instructions.
    Markup = b'm',
    /// The value was left to the schema's default.
    Defaulted = b'd',
    /// The value was written out although it is the default.
    Explicit = b'w',
    /// The element is present although no column shows it.
    Present = b'x',
    /// The element is absent although the schema requires it.
    Omitted = b'o',
    /// The order of the children.
    Order = b'r',
    /// The fingerprint of mixed content's plain text.
    Fingerprint = b'h',
    /// The number of the piece of `_rest` that carries more of this element's attributes.
    CarriedAttributes = b'k',
    /// Some children are rows of the spill table.
    Spilled = b'l',
    /// Some value of the node departs from its habit, or has more digits than a double; in a document's form only.
    Irregular = b'u',
    /// The format's version; in a document's form only.
    Version = b'f',
}

/// Appends one entry.
pub(crate) fn record(form: &mut String, address: Address, mark: Mark, payload: &[&str]) {
    if address != Address::ROW {
        form.push_str(itoa::Buffer::new().format(address.key));
    }
    if address.occurrence > 0 {
        form.push('.');
        form.push_str(itoa::Buffer::new().format(address.occurrence));
    }
    form.push(mark as u8 as char);
    for character in payload.iter().flat_map(|part| part.chars()) {
        match character {
            '\\' => form.push_str("\\\\"),
            ';' => form.push_str("\\s"),
            '\n' => form.push_str("\\n"),
            '\r' => form.push_str("\\r"),
            '\t' => form.push_str("\\t"),
            other => form.push(other),
        }
    }
    form.push(';');
}

/// Tells whether a text has changed since it was stored: FNV-1a, 64 bits, in hexadecimal.
pub(crate) fn fingerprint(text: &str) -> String {
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    format!("{:x}", text.bytes().fold(0xcbf2_9ce4_8422_2325, step))
}

#[derive(Clone, Debug)]
struct Entry {
    address: Address,
    mark: Mark,
    payload: Range<usize>,
}

/// A parsed `_form`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Form {
    entries: Vec<Entry>,
    payloads: String,
}

impl Form {
    pub(crate) fn parse(text: &str) -> Result<Form> {
        let mut form = Form::default();
        for entry in text.split_terminator(';') {
            form.add(entry).ok_or_else(|| {
                Error::database(format!("cannot read the entry {entry:?} of a _form value"))
                    .with_help("set that _form to NULL to export the row's data in the document's usual layout")
            })?;
        }
        // Stable, since declarations keep their order.
        form.entries.sort_by_key(|entry| entry.address);
        Ok(form)
    }

    fn add(&mut self, entry: &str) -> Option<()> {
        let letter = entry.bytes().position(|byte| byte.is_ascii_alphabetic())?;
        let address = match entry[..letter].split_once('.') {
            Some((key, occurrence)) => Address { key: key.parse().ok()?, occurrence: occurrence.parse().ok()? },
            None if letter == 0 => Address::ROW,
            None => Address::of(entry[..letter].parse().ok()?),
        };
        let mark = Mark::from_letter(entry.as_bytes()[letter])?;
        let start = self.payloads.len();
        let mut characters = entry[letter + 1..].chars();
        while let Some(character) = characters.next() {
            self.payloads.push(match character {
                '\\' => match characters.next()? {
                    's' => ';',
                    'n' => '\n',
                    'r' => '\r',
                    't' => '\t',
                    '\\' => '\\',
                    _ => return None,
                },
                other => other,
            });
        }
        self.entries.push(Entry { address, mark, payload: start..self.payloads.len() });
        Some(())
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Every entry, by address.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (Address, Mark, &str)> {
        self.entries.iter().map(|entry| (entry.address, entry.mark, &self.payloads[entry.payload.clone()]))
    }

    /// The payloads of one address and mark, in the order they were recorded.
    #[inline]
    pub(crate) fn all(&self, address: Address, mark: Mark) -> impl Iterator<Item = &str> {
        let first = self.entries.partition_point(|entry| entry.address < address);
        self.entries[first..]
            .iter()
            .take_while(move |entry| entry.address == address)
            .filter(move |entry| entry.mark == mark)
            .map(|entry| &self.payloads[entry.payload.clone()])
    }

    #[inline]
    pub(crate) fn get(&self, address: Address, mark: Mark) -> Option<&str> {
        if self.entries.is_empty() { None } else { self.all(address, mark).next() }
    }

    #[inline]
    pub(crate) fn has(&self, address: Address, mark: Mark) -> bool {
        self.get(address, mark).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_come_back_whatever_their_payload() {
        let mut text = String::new();
        record(&mut text, Address::of(12).nth(3), Mark::Literal, &["a;b\\s", "\n\t\r é"]);
        record(&mut text, Address::ROW, Mark::Present, &[]);
        assert_eq!(text, "12.3va\\sb\\\\s\\n\\t\\r é;x;");
        let form = Form::parse(&text).unwrap();
        assert_eq!(form.get(Address::of(12).nth(3), Mark::Literal), Some("a;b\\s\n\t\r é"));
        assert!(form.has(Address::ROW, Mark::Present));
        assert!(!form.has(Address::of(12), Mark::Literal));
    }

    #[test]
    fn a_damaged_form_is_an_error() {
        for text in ["12", "1.x;", "Y;", "v\\", "é1v;"] {
            assert!(Form::parse(text).is_err(), "{text}");
        }
    }
}

//! Values of the primitive types: reading them, ordering them and telling them apart.

use std::cmp::Ordering;

use super::calendar::{Moment, SECONDS_PER_DAY};
use super::check::Fault;
use super::duration::Duration;
use super::{Atomic, Context, Number, Numeral, base64_length, hex_length, special_float};
use crate::xml::XML_NAMESPACE;
use crate::xml::chars::{is_name, is_ncname, is_nmtoken, is_space};

/// Ends a key's text; UTF-8 never has this byte.
pub(super) const END: u8 = 0xFF;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Primitive {
    AnySimple,
    String,
    Boolean,
    Decimal,
    Float,
    Double,
    Duration,
    DateTime,
    Time,
    Date,
    GYearMonth,
    GYear,
    GMonthDay,
    GDay,
    GMonth,
    HexBinary,
    Base64Binary,
    AnyUri,
    QName,
    Notation,
}

/// The lexical rules that built-in types add to their primitive. XSD states them as patterns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Refinement {
    None,
    Integer,
    Language,
    NameToken,
    Name,
    NcName,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Atom<'a> {
    Text(&'a str),
    Boolean(bool),
    Decimal(Numeral<'a>),
    /// Floats stay text until a facet or a key asks for the value.
    Float(&'a str),
    Double(&'a str),
    Duration(Duration<'a>),
    Moment(Moment<'a>),
    Binary {
        text: &'a str,
        octets: u64,
    },
    Name {
        namespace: &'a str,
        local: &'a str,
    },
}

impl Atomic {
    /// Reads normalised text.
    #[inline]
    pub(super) fn parse<'a>(&self, text: &'a str, context: &'a dyn Context) -> Result<Atom<'a>, Fault> {
        let is_float = || Numeral::parse(text).is_some() || special_float(text).is_some();
        let atom = match self.primitive {
            Primitive::AnySimple | Primitive::String => self.refinement.allows(text).then_some(Atom::Text(text)),
            Primitive::AnyUri => is_uri(text).then_some(Atom::Text(text)),
            Primitive::Boolean => parse_boolean(text).map(Atom::Boolean),
            Primitive::Decimal if self.refinement == Refinement::Integer => {
                Numeral::parse(text).filter(Numeral::is_integer).map(Atom::Decimal)
            }
            Primitive::Decimal => Numeral::parse(text).filter(Numeral::is_decimal).map(Atom::Decimal),
            Primitive::Float => is_float().then_some(Atom::Float(text)),
            Primitive::Double => is_float().then_some(Atom::Double(text)),
            Primitive::Duration => Duration::parse(text).map(Atom::Duration),
            Primitive::HexBinary => hex_length(text).map(|octets| Atom::Binary { text, octets }),
            Primitive::Base64Binary => base64_length(text).map(|octets| Atom::Binary { text, octets }),
            Primitive::QName | Primitive::Notation => return parse_qualified_name(text, context),
            calendar => Moment::parse(calendar, text).map(Atom::Moment),
        };
        atom.ok_or(Fault::Lexical)
    }
}

impl Refinement {
    #[inline]
    fn allows(self, text: &str) -> bool {
        match self {
            Refinement::None | Refinement::Integer => true,
            Refinement::Language => is_language(text),
            Refinement::NameToken => is_nmtoken(text),
            Refinement::Name => is_name(text),
            Refinement::NcName => is_ncname(text),
        }
    }
}

impl Atom<'_> {
    /// What the length facets measure. They always hold for qualified names.
    pub(super) fn length(&self) -> Option<u64> {
        match *self {
            Atom::Text(text) => Some(text.chars().count() as u64),
            Atom::Binary { octets, .. } => Some(octets),
            _ => None,
        }
    }

    fn float(&self) -> Option<f64> {
        match *self {
            Atom::Float(text) => text.parse::<f32>().ok().map(f64::from),
            Atom::Double(text) => text.parse().ok(),
            _ => None,
        }
    }

    /// The order of two values of one primitive, where they have one.
    pub(super) fn compare(&self, other: &Atom<'_>) -> Option<Ordering> {
        match (self, other) {
            (Atom::Decimal(a), Atom::Decimal(b)) => Some(a.number().compare(&b.number())),
            (Atom::Duration(a), Atom::Duration(b)) => a.compare(b),
            (Atom::Moment(a), Atom::Moment(b)) => a.compare(b),
            _ => {
                let (a, b) = (self.float()?, other.float()?);
                if a.is_nan() && b.is_nan() { Some(Ordering::Equal) } else { a.partial_cmp(&b) }
            }
        }
    }

    /// Starts with the primitive, since values of different primitives are never equal.
    pub(super) fn push_key(&self, primitive: Primitive, out: &mut Vec<u8>) {
        out.push(if primitive == Primitive::AnySimple { Primitive::String } else { primitive } as u8);
        match *self {
            Atom::Text(text) => out.extend_from_slice(text.as_bytes()),
            Atom::Boolean(flag) => out.push(u8::from(flag)),
            Atom::Decimal(numeral) => push_number_key(numeral.number(), out),
            // Adding zero makes -0 into 0.
            Atom::Float(_) | Atom::Double(_) => out.extend((self.float().unwrap_or(f64::NAN) + 0.0).to_le_bytes()),
            Atom::Duration(duration) => {
                out.push(u8::from(duration.negative));
                out.extend(duration.months.to_le_bytes());
                out.extend(duration.seconds.to_le_bytes());
                out.extend_from_slice(duration.fraction.as_bytes());
            }
            Atom::Moment(moment) => {
                let seconds = moment.seconds();
                let recurs = primitive == Primitive::Time;
                out.push(u8::from(moment.offset.is_some()));
                out.extend(if recurs { seconds.rem_euclid(SECONDS_PER_DAY.into()) } else { seconds }.to_le_bytes());
                out.extend_from_slice(moment.significant_fraction().as_bytes());
            }
            Atom::Binary { text, .. } if primitive == Primitive::HexBinary => {
                out.extend(text.bytes().map(|digit| digit.to_ascii_uppercase()));
            }
            Atom::Binary { text, .. } => out.extend(text.bytes().filter(|&byte| !is_space(byte))),
            Atom::Name { namespace, local } => {
                out.extend_from_slice(local.as_bytes());
                out.push(b' ');
                out.extend_from_slice(namespace.as_bytes());
            }
        }
        out.push(END);
    }
}

fn push_number_key(number: Number<'_>, out: &mut Vec<u8>) {
    out.extend(number.digits());
    out.push(if number.negative { b'-' } else { b'+' });
    out.extend_from_slice(itoa::Buffer::new().format(number.point).as_bytes());
}

#[inline]
pub(crate) fn parse_boolean(text: &str) -> Option<bool> {
    match text {
        "true" | "1" => Some(true),
        "false" | "0" => Some(false),
        _ => None,
    }
}

fn parse_qualified_name<'a>(text: &'a str, context: &'a dyn Context) -> Result<Atom<'a>, Fault> {
    let (prefix, local) = text.split_once(':').map_or((None, text), |(prefix, local)| (Some(prefix), local));
    if !is_ncname(local) || !prefix.is_none_or(is_ncname) {
        return Err(Fault::Lexical);
    }
    let namespace = match prefix {
        None => context.resolve("").unwrap_or(""),
        Some("xml") => XML_NAMESPACE,
        Some(prefix) => context.resolve(prefix).ok_or(Fault::UnboundPrefix)?,
    };
    Ok(Atom::Name { namespace, local })
}

fn is_language(text: &str) -> bool {
    text.split('-').enumerate().all(|(index, part)| {
        let allows = |byte: u8| byte.is_ascii_alphabetic() || (index > 0 && byte.is_ascii_digit());
        (1..=8).contains(&part.len()) && part.bytes().all(allows)
    })
}

/// XSD escapes whatever a URI may not contain, so few faults remain: an empty scheme, a second
/// fragment, and a broken escape.
fn is_uri(text: &str) -> bool {
    let bytes = text.as_bytes();
    let mut has_fragment = false;
    !text.starts_with(':')
        && memchr::memchr2_iter(b'%', b'#', bytes).all(|at| match bytes[at] {
            b'#' => !std::mem::replace(&mut has_fragment, true),
            _ => bytes.get(at + 1..at + 3).is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit)),
        })
}

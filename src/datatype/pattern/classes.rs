//! The character classes that patterns name by an escape.

use std::sync::LazyLock;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

use super::blocks::BLOCKS;
use crate::xml::chars::{is_name_char, is_name_start};

static NAME_START: LazyLock<ClassUnicode> = LazyLock::new(|| from_test(is_name_start));
static NAME_CHARACTER: LazyLock<ClassUnicode> = LazyLock::new(|| from_test(is_name_char));
static WORD: LazyLock<Option<ClassUnicode>> = LazyLock::new(|| from_regex(r"[^\p{gc=P}\p{gc=Z}\p{gc=C}]"));

const CATEGORIES: &str =
    "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po Z Zs Zl Zp S Sm Sc Sk So C Cc Cf Co Cn";

pub(super) fn of(ranges: impl IntoIterator<Item = (char, char)>) -> ClassUnicode {
    ClassUnicode::new(ranges.into_iter().map(|(start, end)| ClassUnicodeRange::new(start, end)))
}

pub(super) fn negated(mut class: ClassUnicode) -> ClassUnicode {
    class.negate();
    class
}

pub(super) fn contains(class: &ClassUnicode, character: char) -> bool {
    let ranges = class.ranges();
    ranges.get(ranges.partition_point(|range| range.end() < character)).is_some_and(|range| range.start() <= character)
}

/// The class of `\s`, `\i`, `\c`, `\d` or `\w`.
pub(super) fn escaped(letter: char) -> Option<ClassUnicode> {
    match letter {
        's' => Some(of([(' ', ' '), ('\t', '\n'), ('\r', '\r')])),
        'i' => Some(NAME_START.clone()),
        'c' => Some(NAME_CHARACTER.clone()),
        'd' => property("Nd"),
        'w' => WORD.clone(),
        _ => None,
    }
}

/// The class of `\p{name}`.
pub(super) fn property(name: &str) -> Option<ClassUnicode> {
    let Some(block) = name.strip_prefix("Is") else {
        return CATEGORIES
            .split(' ')
            .find(|&known| known == name)
            .and_then(|name| from_regex(&format!(r"\p{{gc={name}}}")));
    };
    let parts: Vec<_> = BLOCKS.iter().filter(|&&(known, ..)| known == block).collect();
    // Surrogates are not characters, so their blocks are empty.
    let ranges = parts.iter().filter_map(|&&(_, start, end)| char::from_u32(start).zip(char::from_u32(end)));
    (!parts.is_empty()).then(|| of(ranges))
}

/// For XML's name characters, which beyond the first plane are one range.
fn from_test(is_member: fn(char) -> bool) -> ClassUnicode {
    let mut ranges = vec![('\u{10000}', '\u{EFFFF}')];
    for member in ('\0'..='\u{FFFF}').filter(|&character| is_member(character)) {
        match ranges.last_mut() {
            Some((_, end)) if u32::from(*end) + 1 == u32::from(member) => *end = member,
            _ => ranges.push((member, member)),
        }
    }
    of(ranges)
}

/// Borrows the regex crate's Unicode tables.
fn from_regex(class: &str) -> Option<ClassUnicode> {
    match regex_syntax::parse(class).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(class)) => Some(class),
        // A class of one character comes back as a literal.
        HirKind::Literal(literal) => Some(of(str::from_utf8(&literal.0).ok()?.chars().map(|only| (only, only)))),
        _ => None,
    }
}

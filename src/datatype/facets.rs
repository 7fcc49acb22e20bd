//! The facets in force for a type, its own and those it inherits.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::pattern::Pattern;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FacetKind {
    Length,
    MinLength,
    MaxLength,
    Pattern,
    Enumeration,
    WhiteSpace,
    MaxInclusive,
    MaxExclusive,
    MinInclusive,
    MinExclusive,
    TotalDigits,
    FractionDigits,
}

/// In the order of the variants.
const NAMES: [(&str, FacetKind); 12] = [
    ("length", FacetKind::Length),
    ("minLength", FacetKind::MinLength),
    ("maxLength", FacetKind::MaxLength),
    ("pattern", FacetKind::Pattern),
    ("enumeration", FacetKind::Enumeration),
    ("whiteSpace", FacetKind::WhiteSpace),
    ("maxInclusive", FacetKind::MaxInclusive),
    ("maxExclusive", FacetKind::MaxExclusive),
    ("minInclusive", FacetKind::MinInclusive),
    ("minExclusive", FacetKind::MinExclusive),
    ("totalDigits", FacetKind::TotalDigits),
    ("fractionDigits", FacetKind::FractionDigits),
];

impl FacetKind {
    /// From the facet element's local name.
    pub(crate) fn named(name: &str) -> Option<FacetKind> {
        NAMES.iter().find(|&&(known, _)| known == name).map(|&(_, kind)| kind)
    }
}

impl fmt::Display for FacetKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NAMES[*self as usize].0)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct FacetSet(u16);

impl FacetSet {
    pub(super) fn insert(&mut self, kind: FacetKind) {
        self.0 |= 1 << kind as u16;
    }

    pub(super) fn contains(self, kind: FacetKind) -> bool {
        self.0 & (1 << kind as u16) != 0
    }

    pub(super) fn is_within(self, kind: FacetKind) -> bool {
        self.0 & !(1 << kind as u16) == 0
    }
}

/// A bound facet, spelt as in the schema.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bound<'a> {
    pub text: &'a str,
    pub inclusive: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Limit {
    pub text: Box<str>,
    pub inclusive: bool,
}

impl Limit {
    pub(super) fn bound(&self) -> Bound<'_> {
        Bound { text: &self.text, inclusive: self.inclusive }
    }

    /// Whether a value so ordered against this limit is allowed; `inside` is the allowed side.
    pub(super) fn admits(&self, order: Option<Ordering>, inside: Ordering) -> bool {
        order == Some(inside) || (self.inclusive && order == Some(Ordering::Equal))
    }

    /// The last integer on the allowed side; `inward` is one step towards it.
    fn last_integer(&self, inward: i128) -> i128 {
        parse_saturating(&self.text).saturating_add(if self.inclusive { 0 } else { inward })
    }
}

#[derive(Debug, Default)]
pub(super) struct Enumeration {
    pub values: Vec<String>,
    pub spellings: FxHashSet<Box<str>>,
    pub keys: FxHashSet<Box<[u8]>>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Facets {
    pub length: Option<u64>,
    pub min_length: Option<u64>,
    pub max_length: Option<u64>,
    pub lower: Option<Limit>,
    pub upper: Option<Limit>,
    pub total_digits: Option<u64>,
    pub fraction_digits: Option<u64>,
    /// One for each step of derivation that has any; all must match.
    pub patterns: Vec<Arc<Pattern>>,
    pub enumeration: Option<Arc<Enumeration>>,
    /// The enumerated values have been checked against all the other facets.
    pub enumeration_suffices: bool,
    pub fixed: FacetSet,
}

impl Facets {
    pub(super) fn limits_length(&self) -> bool {
        self.length.is_some() || self.min_length.is_some() || self.max_length.is_some()
    }

    /// Whether some facet looks at the normalised text as a whole.
    pub(super) fn reads_text(&self) -> bool {
        !self.patterns.is_empty() || self.enumeration.is_some()
    }

    /// For an integer type. An open end is the end of `i128`.
    pub(super) fn integer_range(&self) -> (i128, i128) {
        let largest = self.total_digits.and_then(|digits| 10i128.checked_pow(digits.try_into().ok()?));
        let largest = largest.map_or(i128::MAX, |power| power - 1);
        let listed = || self.enumeration.iter().flat_map(|listed| &listed.values).map(|value| parse_saturating(value));
        let least = [self.lower.as_ref().map(|limit| limit.last_integer(1)), listed().min()];
        let greatest = [self.upper.as_ref().map(|limit| limit.last_integer(-1)), listed().max()];
        (least.into_iter().flatten().fold(-largest, i128::max), greatest.into_iter().flatten().fold(largest, i128::min))
    }
}

fn parse_saturating(integer: &str) -> i128 {
    integer.parse().unwrap_or(if integer.starts_with('-') { i128::MIN } else { i128::MAX })
}

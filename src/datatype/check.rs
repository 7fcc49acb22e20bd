//! Checks text against a type, and makes keys of values.
//!
//! A failure is a plain `Fault` until it is reported, since a union expects most members to fail.

use std::cmp::Ordering;

use super::atom::{Atom, END, Refinement};
use super::facets::{Facets, Limit};
use super::{Atomic, Context, Definition, FacetKind, Primitive, SimpleType, Structure, WhiteSpace, trim, words};
use crate::error::Result;

/// Starts a list's key; no primitive has this number.
const LIST: u8 = 0xFE;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fault {
    Lexical,
    UnboundPrefix,
    Facet(FacetKind),
    /// The pattern at this index does not match.
    Pattern(usize),
    PatternTooCostly(usize),
    Item,
    NoMember,
}

/// A quick test that accepts most valid text of a common kind of type, and never invalid text.
#[derive(Clone, Copy, Debug)]
pub(super) enum Shortcut {
    None,
    Everything,
    /// A string whose only facets limit its length, and that normalising cannot shorten.
    Characters {
        least: u64,
        most: u64,
    },
    Integer {
        least: i128,
        greatest: i128,
    },
    Enumerated,
}

impl Shortcut {
    pub(super) fn of(definition: &Definition) -> Shortcut {
        let Definition { facets, contains, .. } = definition;
        if facets.enumeration_suffices && !contains.references && !contains.qualified_names {
            return Shortcut::Enumerated;
        }
        match definition.structure {
            _ if facets.reads_text() => Shortcut::None,
            _ if definition.is_integer() => {
                let (least, greatest) = facets.integer_range();
                Shortcut::Integer { least, greatest }
            }
            Structure::Atomic(Atomic {
                primitive: Primitive::AnySimple | Primitive::String,
                refinement: Refinement::None,
                ..
            }) => match definition.white_space {
                _ if !facets.limits_length() => Shortcut::Everything,
                WhiteSpace::Collapse => Shortcut::None,
                _ => Shortcut::Characters {
                    least: facets.length.or(facets.min_length).unwrap_or(0),
                    most: facets.length.or(facets.max_length).unwrap_or(u64::MAX),
                },
            },
            _ => Shortcut::None,
        }
    }

    #[inline]
    fn accepts(self, text: &str, facets: &Facets) -> bool {
        match self {
            Shortcut::None => false,
            Shortcut::Everything => true,
            // A character has one to four bytes.
            Shortcut::Characters { least, most } => text.len() as u64 <= most && text.len().div_ceil(4) as u64 >= least,
            Shortcut::Integer { least, greatest } => {
                text.parse::<i64>().is_ok_and(|value| (least..=greatest).contains(&value.into()))
            }
            Shortcut::Enumerated => facets.enumeration.as_ref().is_some_and(|listed| listed.spellings.contains(text)),
        }
    }
}

impl SimpleType {
    /// Checks raw text (before whiteSpace). The error has the facet as its rule, and no place.
    #[inline]
    pub(crate) fn validate(&self, text: &str, context: &mut dyn Context) -> Result<()> {
        if let Err(fault) = self.check(text, context) {
            return Err(self.explain(fault, text, context));
        }
        if self.0.contains.references {
            self.note_references(text, context);
        }
        Ok(())
    }

    /// Appends bytes that are equal exactly where values are equal (`02` and `2.0`), and that delimit
    /// themselves, so keys can be joined. False, with nothing appended, if the text is not valid.
    pub(crate) fn key(&self, text: &str, context: &dyn Context, out: &mut Vec<u8>) -> bool {
        let is_valid = self.check(text, context).is_ok();
        if is_valid {
            self.push_key(text, context, out);
        }
        is_valid
    }

    /// Every text is valid, so a validator need not collect it.
    pub(crate) fn accepts_everything(&self) -> bool {
        matches!(self.0.shortcut, Shortcut::Everything)
    }

    #[inline]
    pub(super) fn check(&self, text: &str, context: &dyn Context) -> Result<(), Fault> {
        if self.0.shortcut.accepts(text, &self.0.facets) { Ok(()) } else { self.check_fully(text, context) }
    }

    pub(super) fn check_fully(&self, text: &str, context: &dyn Context) -> Result<(), Fault> {
        let facets = &self.0.facets;
        match &self.0.structure {
            Structure::Atomic(atomic)
                if matches!(atomic.primitive, Primitive::String | Primitive::AnySimple | Primitive::AnyUri) =>
            {
                let text = self.0.white_space.apply(text);
                facets.check_atom(atomic, &atomic.parse(&text, context)?)?;
                return self.check_text(&text, context);
            }
            // Whitespace inside any other value is a fault, or in base64 means nothing.
            Structure::Atomic(atomic) => facets.check_atom(atomic, &atomic.parse(trim(text), context)?)?,
            Structure::List(item) => {
                let count = words(text).try_fold(0, |count, word| item.check(word, context).map(|()| count + 1));
                facets.check_length(count.map_err(|_| Fault::Item)?)?;
            }
            Structure::Union(_) => {
                self.member_for(text, context).ok_or(Fault::NoMember)?;
            }
        }
        if !facets.reads_text() {
            return Ok(());
        }
        self.check_text(&self.white_space_for(text, context).apply(text), context)
    }

    /// The first member of a union that accepts the text.
    fn member_for(&self, text: &str, context: &dyn Context) -> Option<&SimpleType> {
        let Structure::Union(members) = &self.0.structure else { return None };
        members.iter().find(|member| member.check(text, context).is_ok())
    }

    /// A union normalises as the member that takes the text.
    pub(super) fn white_space_for(&self, text: &str, context: &dyn Context) -> WhiteSpace {
        self.member_for(text, context).map_or(self.0.white_space, |member| member.white_space_for(text, context))
    }

    /// Checks patterns and the enumeration, on normalised text.
    #[inline]
    fn check_text(&self, text: &str, context: &dyn Context) -> Result<(), Fault> {
        for (index, pattern) in self.0.facets.patterns.iter().enumerate() {
            if !pattern.matches(text).ok_or(Fault::PatternTooCostly(index))? {
                return Err(Fault::Pattern(index));
            }
        }
        let Some(listed) = &self.0.facets.enumeration else { return Ok(()) };
        if !self.0.contains.qualified_names && listed.spellings.contains(text) {
            return Ok(());
        }
        let mut key = Vec::new();
        self.push_key(text, context, &mut key);
        if listed.keys.contains(key.as_slice()) { Ok(()) } else { Err(Fault::Facet(FacetKind::Enumeration)) }
    }

    /// For text that is in the lexical space.
    pub(super) fn push_key(&self, text: &str, context: &dyn Context, out: &mut Vec<u8>) {
        match &self.0.structure {
            Structure::Atomic(atomic) => {
                if let Ok(atom) = atomic.parse(&self.0.white_space.apply(text), context) {
                    atom.push_key(atomic.primitive, out);
                }
            }
            Structure::List(item) => {
                out.push(LIST);
                words(text).for_each(|word| item.push_key(word, context, out));
                out.push(END);
            }
            Structure::Union(_) => {
                if let Some(member) = self.member_for(text, context) {
                    member.push_key(text, context, out);
                }
            }
        }
    }

    fn note_references(&self, text: &str, context: &mut dyn Context) {
        match &self.0.structure {
            Structure::Atomic(Atomic { reference: Some(kind), .. }) => context.note(*kind, trim(text)),
            Structure::Atomic(_) => {}
            Structure::List(item) => words(text).for_each(|word| item.note_references(word, context)),
            Structure::Union(_) => {
                if let Some(member) = self.member_for(text, context) {
                    member.note_references(text, context);
                }
            }
        }
    }
}

impl Facets {
    #[inline]
    fn check_atom(&self, atomic: &Atomic, atom: &Atom<'_>) -> Result<(), Fault> {
        if self.limits_length() {
            return atom.length().map_or(Ok(()), |length| self.check_length(length));
        }
        if let Atom::Decimal(numeral) = atom
            && (self.total_digits.is_some() || self.fraction_digits.is_some())
        {
            let number = numeral.number();
            let (fraction, total) = (number.fraction_digits(), number.whole_digits() + number.fraction_digits());
            require(self.fraction_digits.is_none_or(|most| fraction <= most), FacetKind::FractionDigits)?;
            require(self.total_digits.is_none_or(|most| total <= most), FacetKind::TotalDigits)?;
        }
        let order = |limit: &Limit| atom.compare(&atomic.parse(&limit.text, &()).ok()?);
        if let Some(limit) = &self.lower {
            let kind = if limit.inclusive { FacetKind::MinInclusive } else { FacetKind::MinExclusive };
            require(limit.admits(order(limit), Ordering::Greater), kind)?;
        }
        if let Some(limit) = &self.upper {
            let kind = if limit.inclusive { FacetKind::MaxInclusive } else { FacetKind::MaxExclusive };
            require(limit.admits(order(limit), Ordering::Less), kind)?;
        }
        Ok(())
    }

    fn check_length(&self, length: u64) -> Result<(), Fault> {
        require(self.length.is_none_or(|exactly| length == exactly), FacetKind::Length)?;
        require(self.min_length.is_none_or(|least| length >= least), FacetKind::MinLength)?;
        require(self.max_length.is_none_or(|most| length <= most), FacetKind::MaxLength)
    }
}

#[inline]
fn require(holds: bool, kind: FacetKind) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(Fault::Facet(kind)) }
}

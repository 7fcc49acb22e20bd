//! Derivation by restriction, and the rules that a schema's facets must obey.

use std::cmp::Ordering;
use std::sync::Arc;

use super::facets::{Enumeration, FacetSet, Limit};
use super::pattern::Pattern;
use super::{Context, Definition, FacetKind, Numeral, Primitive, SimpleType, Structure, WhiteSpace};
use super::{quoted, trim};
use crate::error::{Error, Result};

/// One step of derivation by restriction, facet by facet.
pub(crate) struct Restriction {
    base: SimpleType,
    derived: Definition,
    given: FacetSet,
    pattern: Pattern,
    enumeration: Enumeration,
}

impl SimpleType {
    pub(crate) fn restrict(&self) -> Restriction {
        Restriction {
            base: self.clone(),
            derived: Definition { name: None, ..Definition::clone(&self.0) },
            given: FacetSet::default(),
            pattern: Pattern::default(),
            enumeration: Enumeration::default(),
        }
    }
}

impl Restriction {
    /// `context` has the prefixes in scope at the facet's element. Errors have no place.
    pub(crate) fn add(&mut self, kind: FacetKind, value: &str, fixed: bool, context: &dyn Context) -> Result<()> {
        if !applies(kind, &self.derived.structure) {
            return Err(Error::mapping(format!("the facet {kind} does not apply to {}", self.base_label())));
        }
        let change = match kind {
            FacetKind::Pattern => self.pattern.add_branch(value).map(|()| None)?,
            FacetKind::Enumeration => self.add_enumerated(value, context).map(|()| None)?,
            _ if self.given.contains(kind) => return Err(Error::mapping(format!("the facet {kind} is given twice"))),
            FacetKind::WhiteSpace => self.set_white_space(trim(value))?,
            FacetKind::MinInclusive | FacetKind::MinExclusive | FacetKind::MaxInclusive | FacetKind::MaxExclusive => {
                self.set_limit(kind, trim(value))?
            }
            _ => self.set_count(kind, trim(value))?,
        };
        let refusal = match change {
            Some(Change::Looser) => Some("allows more than"),
            Some(Change::Tighter) if self.base.0.facets.fixed.contains(kind) => Some("changes a fixed facet of"),
            _ => None,
        };
        if let Some(refusal) = refusal {
            return Err(Error::mapping(format!("{kind} {} {refusal} {}", quoted(value), self.base_label())));
        }
        self.given.insert(kind);
        if fixed {
            self.derived.facets.fixed.insert(kind);
        }
        Ok(())
    }

    /// Checks the facets against each other.
    pub(crate) fn finish(mut self) -> Result<SimpleType> {
        self.check_counts()?;
        self.check_limits()?;
        let facets = &mut self.derived.facets;
        if self.given.contains(FacetKind::Pattern) {
            facets.patterns.push(Arc::new(self.pattern));
        }
        if self.given.contains(FacetKind::Enumeration) {
            facets.enumeration = Some(Arc::new(self.enumeration));
            facets.enumeration_suffices = true;
        }
        facets.enumeration_suffices &= self.given.is_within(FacetKind::Enumeration);
        Ok(SimpleType::new(self.derived))
    }

    fn base_label(&self) -> String {
        self.base.0.name.as_ref().map_or("the base type".to_owned(), |name| format!("the base type {name}"))
    }

    fn add_enumerated(&mut self, value: &str, context: &dyn Context) -> Result<()> {
        if let Err(fault) = self.base.check(value, context) {
            let cause = self.base.explain(fault, value, context);
            return Err(Error::mapping(format!("an enumerated value must suit the base type: {}", cause.message())));
        }
        let mut key = Vec::new();
        self.base.push_key(value, context, &mut key);
        self.enumeration.keys.insert(key.into());
        let value = self.base.white_space().apply(value);
        if self.enumeration.spellings.insert(value.as_ref().into()) {
            self.enumeration.values.push(value.into_owned());
        }
        Ok(())
    }

    fn set_white_space(&mut self, value: &str) -> Result<Option<Change>> {
        self.derived.white_space = match value {
            "preserve" => WhiteSpace::Preserve,
            "replace" => WhiteSpace::Replace,
            "collapse" => WhiteSpace::Collapse,
            _ => {
                let found = quoted(value);
                return Err(Error::mapping(format!("whiteSpace is {found}; expected preserve, replace or collapse")));
            }
        };
        Ok(Change::of(self.derived.white_space.cmp(&self.base.white_space()), Ordering::Greater))
    }

    fn set_count(&mut self, kind: FacetKind, value: &str) -> Result<Option<Change>> {
        let least = u64::from(kind == FacetKind::TotalDigits);
        let number = Numeral::parse(value).filter(Numeral::is_integer).map(|numeral| numeral.number());
        let count = number.filter(|number| !number.negative).map(|number| number.to_i64().unwrap_or(i64::MAX) as u64);
        let count = count.filter(|&count| count >= least).ok_or_else(|| {
            Error::mapping(format!("{kind} is {}; expected a whole number, at least {least}", quoted(value)))
        })?;
        let facets = &mut self.derived.facets;
        let (slot, tighter) = match kind {
            FacetKind::Length => (&mut facets.length, Ordering::Equal),
            FacetKind::MinLength => (&mut facets.min_length, Ordering::Greater),
            FacetKind::MaxLength => (&mut facets.max_length, Ordering::Less),
            FacetKind::TotalDigits => (&mut facets.total_digits, Ordering::Less),
            _ => (&mut facets.fraction_digits, Ordering::Less),
        };
        Ok(slot.replace(count).and_then(|inherited| Change::of(count.cmp(&inherited), tighter)))
    }

    fn set_limit(&mut self, kind: FacetKind, value: &str) -> Result<Option<Change>> {
        let Structure::Atomic(atomic) = self.derived.structure else { return Ok(None) };
        let atom = atomic.parse(value, &()).map_err(|fault| {
            let cause = self.base.explain(fault, value, &());
            Error::mapping(format!("{kind} must suit the base type: {}", cause.message()))
        })?;
        let inclusive = matches!(kind, FacetKind::MinInclusive | FacetKind::MaxInclusive);
        let (slot, inside) = match kind {
            FacetKind::MinInclusive | FacetKind::MinExclusive => (&mut self.derived.facets.lower, Ordering::Greater),
            _ => (&mut self.derived.facets.upper, Ordering::Less),
        };
        let Some(inherited) = slot.replace(Limit { text: value.into(), inclusive }) else { return Ok(None) };
        Ok(match atomic.parse(&inherited.text, &()).ok().and_then(|inherited| atom.compare(&inherited)) {
            Some(Ordering::Equal) => Change::of(inclusive.cmp(&inherited.inclusive), Ordering::Less),
            order => order.and_then(|order| Change::of(order, inside)),
        })
    }

    fn check_counts(&self) -> Result<()> {
        let facets = &self.derived.facets;
        let pairs = [
            (FacetKind::MinLength, facets.min_length, FacetKind::MaxLength, facets.max_length),
            (FacetKind::MinLength, facets.min_length, FacetKind::Length, facets.length),
            (FacetKind::Length, facets.length, FacetKind::MaxLength, facets.max_length),
            (FacetKind::FractionDigits, facets.fraction_digits, FacetKind::TotalDigits, facets.total_digits),
        ];
        for (low_kind, low, high_kind, high) in pairs {
            if let Some((low, high)) = low.zip(high).filter(|(low, high)| low > high) {
                return Err(Error::mapping(format!("{low_kind} {low} is greater than {high_kind} {high}")));
            }
        }
        Ok(())
    }

    fn check_limits(&self) -> Result<()> {
        let facets = &self.derived.facets;
        if let (Structure::Atomic(atomic), Some(lower), Some(upper)) =
            (&self.derived.structure, &facets.lower, &facets.upper)
            && let (Ok(low), Ok(high)) = (atomic.parse(&lower.text, &()), atomic.parse(&upper.text, &()))
            && low.compare(&high) == Some(Ordering::Greater)
        {
            return Err(Error::mapping(format!(
                "the lower bound {} is above the upper bound {}",
                lower.text, upper.text
            )));
        }
        Ok(())
    }
}

/// How a facet differs from the one that it replaces.
enum Change {
    Tighter,
    Looser,
}

impl Change {
    fn of(order: Ordering, tighter: Ordering) -> Option<Change> {
        order.is_ne().then_some(if order == tighter { Change::Tighter } else { Change::Looser })
    }
}

fn applies(kind: FacetKind, structure: &Structure) -> bool {
    use Primitive::{AnySimple, AnyUri, Base64Binary, Boolean, Decimal, HexBinary, Notation, QName, String};
    let primitive = match *structure {
        Structure::Atomic(atomic) => atomic.primitive,
        // A list takes the facets of a string.
        Structure::List(_) => String,
        Structure::Union(_) => return matches!(kind, FacetKind::Pattern | FacetKind::Enumeration),
    };
    let has_length = matches!(primitive, AnySimple | String | AnyUri | HexBinary | Base64Binary | QName | Notation);
    match kind {
        FacetKind::Pattern | FacetKind::WhiteSpace | FacetKind::Enumeration => true,
        FacetKind::Length | FacetKind::MinLength | FacetKind::MaxLength => has_length,
        FacetKind::TotalDigits | FacetKind::FractionDigits => primitive == Decimal,
        _ => !has_length && primitive != Boolean,
    }
}

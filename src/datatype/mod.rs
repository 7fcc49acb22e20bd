//! The simple types of XSD 1.0: built-ins, facets, lists, unions and patterns.
#![allow(unused)]

use crate::error::Error;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum WhiteSpace {
    Preserve,
    Replace,
    Collapse,
}

impl WhiteSpace {
    /// The normalised text, borrowed where it can be.
    pub(crate) fn apply(self, text: &str) -> std::borrow::Cow<'_, str> {
        todo!()
    }
}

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

/// Values that mean something to the document as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reference {
    Id,
    IdRef,
    Entity,
}

/// What a value needs from the place where it is written. `()` knows no prefix and takes no note.
pub(crate) trait Context {
    /// The namespace of a prefix in scope; the empty prefix asks for the default namespace.
    fn resolve(&self, prefix: &str) -> Option<&str>;
    /// Receives each ID, IDREF and ENTITY of a value, once the whole value has proved valid.
    fn note(&mut self, _kind: Reference, _value: &str) {}
}

impl Context for () {
    fn resolve(&self, _prefix: &str) -> Option<&str> {
        None
    }
}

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

impl FacetKind {
    /// From the facet element's local name.
    pub(crate) fn named(name: &str) -> Option<FacetKind> {
        todo!()
    }
}

/// One step of derivation by restriction, facet by facet.
pub(crate) struct Restriction;

impl Restriction {
    /// `context` has the prefixes in scope at the facet's element. Errors are of kind Mapping, without a place.
    pub(crate) fn add(
        &mut self,
        kind: FacetKind,
        value: &str,
        fixed: bool,
        context: &dyn Context,
    ) -> Result<(), Error> {
        todo!()
    }
    /// Checks the facets against each other and the base's.
    pub(crate) fn finish(self) -> Result<SimpleType, Error> {
        todo!()
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Variety<'a> {
    Atomic(Primitive),
    List(&'a SimpleType),
    Union(&'a [SimpleType]),
}

/// A bound facet, spelt as in the schema.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bound<'a> {
    pub text: &'a str,
    pub inclusive: bool,
}

/// A simple type with all its inherited facets. Cloning is cheap.
#[derive(Clone, Debug)]
pub(crate) struct SimpleType(std::sync::Arc<()>);

impl SimpleType {
    /// By local name, `anySimpleType` included.
    pub(crate) fn builtin(name: &str) -> Option<SimpleType> {
        todo!()
    }
    /// Each built-in's name with its base's name (`anyType` for `anySimpleType`), bases first.
    pub(crate) fn builtins() -> impl Iterator<Item = (&'static str, &'static str)> {
        std::iter::empty()
    }
    pub(crate) fn any() -> SimpleType {
        todo!()
    }
    pub(crate) fn restrict(&self) -> Restriction {
        todo!()
    }
    pub(crate) fn list(item: SimpleType) -> Result<SimpleType, Error> {
        todo!()
    }
    pub(crate) fn union(members: Vec<SimpleType>) -> Result<SimpleType, Error> {
        todo!()
    }
    /// Gives the name that messages use.
    pub(crate) fn named(self, name: &str) -> SimpleType {
        todo!()
    }

    /// Checks raw text (before whiteSpace). The error is of kind Document, with the facet as its rule and no place.
    pub(crate) fn validate(&self, text: &str, context: &mut dyn Context) -> Result<(), Error> {
        todo!()
    }
    /// Appends bytes that are equal exactly where values are equal (`02` and `2.0`), and that
    /// delimit themselves, so keys can be joined. False, with nothing appended, if the text is no value of this type.
    pub(crate) fn key(&self, text: &str, context: &dyn Context, out: &mut Vec<u8>) -> bool {
        todo!()
    }
    /// Every text is valid, so a validator need not collect it.
    pub(crate) fn accepts_everything(&self) -> bool {
        todo!()
    }

    pub(crate) fn variety(&self) -> Variety<'_> {
        todo!()
    }
    pub(crate) fn white_space(&self) -> WhiteSpace {
        todo!()
    }
    /// Derived from ID, IDREF or ENTITY; for a list, its items are.
    pub(crate) fn reference(&self) -> Option<Reference> {
        todo!()
    }
    /// Derived from `xs:integer`.
    pub(crate) fn is_integer(&self) -> bool {
        todo!()
    }
    /// An integer type's least and greatest value by its bounds, digits and enumeration, if both fit 64 bits.
    pub(crate) fn integer_range(&self) -> Option<(i64, i64)> {
        todo!()
    }
    /// From `length` or `minLength`: characters, octets or items.
    pub(crate) fn min_length(&self) -> Option<u64> {
        todo!()
    }
    pub(crate) fn max_length(&self) -> Option<u64> {
        todo!()
    }
    /// The tightest bound, those of built-ins such as `xs:int` included.
    pub(crate) fn lower_bound(&self) -> Option<Bound<'_>> {
        todo!()
    }
    pub(crate) fn upper_bound(&self) -> Option<Bound<'_>> {
        todo!()
    }
    pub(crate) fn total_digits(&self) -> Option<u64> {
        todo!()
    }
    pub(crate) fn fraction_digits(&self) -> Option<u64> {
        todo!()
    }
    /// The allowed values after whiteSpace, in the schema's order.
    pub(crate) fn enumeration(&self) -> Option<&[String]> {
        todo!()
    }
}

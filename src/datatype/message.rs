//! Says why a text is no value of a type: what was found, what was expected, and which facet.

use super::atom::Refinement;
use super::check::Fault;
use super::{Atomic, Context, FacetKind, Number, Primitive, SimpleType, Structure, words};
use crate::error::{Error, nearest};

const MAX_QUOTED_CHARACTERS: usize = 80;
const MAX_LISTED: usize = 12;

/// A value for a message: in quotes, on one line, and shortened if long.
pub(crate) fn quoted(text: &str) -> String {
    let mut shown = String::from('"');
    for character in text.chars().take(MAX_QUOTED_CHARACTERS) {
        // An unusual space looks like a plain one, and is often the fault itself.
        if character.is_control() || (character.is_whitespace() && character != ' ') {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown + if text.chars().nth(MAX_QUOTED_CHARACTERS).is_some() { "...\"" } else { "\"" }
}

impl SimpleType {
    pub(super) fn label(&self) -> String {
        self.0.name.as_ref().map_or("its type".to_owned(), |name| format!("type {name}"))
    }

    #[cold]
    pub(super) fn explain(&self, fault: Fault, text: &str, context: &dyn Context) -> Error {
        let text = &*self.white_space_for(text, context).apply(text);
        let (found, label) = (quoted(text), self.label());
        match (fault, &self.0.structure) {
            (Fault::Facet(FacetKind::Enumeration), _) => self.explain_enumeration(text),
            (Fault::Facet(kind), _) => {
                Error::document(format!("{found} {}", self.facet_complaint(kind, text))).with_rule(kind.to_string())
            }
            (Fault::Pattern(index), _) => {
                let pattern = &self.0.facets.patterns[index];
                Error::document(format!("{found} does not match the pattern {pattern} of {label}")).with_rule("pattern")
            }
            (Fault::PatternTooCostly(index), _) => {
                let pattern = &self.0.facets.patterns[index];
                Error::document(format!("matching {found} against the pattern {pattern} of {label} takes too long"))
                    .with_rule("pattern")
                    .with_help("use smaller repeat counts in the pattern, and limit the length with maxLength")
            }
            (Fault::UnboundPrefix, _) => {
                let prefix = text.split(':').next().unwrap_or(text);
                Error::document(format!("{found} is a qualified name, but its prefix is not declared"))
                    .with_help(format!("declare it with xmlns:{prefix}=\"...\""))
            }
            (_, Structure::Atomic(atomic)) => {
                Error::document(format!("{found} is not a valid xs:{}; expected {}", atomic.builtin, atomic.expected()))
            }
            (_, Structure::List(item)) => item.explain_item(text, context),
            (_, Structure::Union(members)) => {
                let expected = listing(members.iter().map(SimpleType::summary));
                Error::document(format!("{found} suits no member of {label}; expected {expected}")).with_rule("union")
            }
        }
    }

    /// For the first item of a list that is not of this type.
    fn explain_item(&self, list: &str, context: &dyn Context) -> Error {
        let faulty =
            words(list).zip(1..).find_map(|(word, place)| Some((word, place, self.check(word, context).err()?)));
        let (word, place, fault) = faulty.unwrap_or((list, 1, Fault::Lexical));
        let cause = self.explain(fault, word, context);
        let error = Error::document(format!("in item {place} of the list, {}", cause.message()));
        let error = cause.rule().into_iter().fold(error, Error::with_rule);
        cause.help().into_iter().fold(error, Error::with_help)
    }

    fn explain_enumeration(&self, text: &str) -> Error {
        let values = self.enumeration().unwrap_or_default();
        let message = format!("{} is not allowed by {}; expected {}", quoted(text), self.label(), self.summary());
        let error = Error::document(message).with_rule("enumeration");
        if values.iter().any(|value| value == text) {
            return error.with_help("here the name is in another namespace than in the schema");
        }
        let is_short = text.len() <= MAX_QUOTED_CHARACTERS;
        match is_short.then(|| nearest(text, values.iter().map(String::as_str))).flatten() {
            Some(value) if values.len() > 1 => error.with_help(format!("did you mean {}?", quoted(value))),
            _ => error,
        }
    }

    /// A few words for what the type allows.
    fn summary(&self) -> String {
        match (self.enumeration(), &self.0.name, &self.0.structure) {
            (Some(values), ..) => listing(values.iter().map(|value| quoted(value))),
            (_, Some(name), _) => name.to_string(),
            (_, _, Structure::Atomic(atomic)) => match self.0.facets.patterns.last() {
                Some(pattern) => format!("text that matches {pattern}"),
                None => format!("a restricted xs:{}", atomic.builtin),
            },
            (_, _, Structure::List(item)) => format!("a list of {}", item.summary()),
            (_, _, Structure::Union(members)) => listing(members.iter().map(SimpleType::summary)),
        }
    }

    fn facet_complaint(&self, kind: FacetKind, text: &str) -> String {
        let (facets, label) = (&self.0.facets, self.label());
        let (fraction, whole) = Number::parse(text).map_or((0, 0), |n| (n.fraction_digits(), n.whole_digits()));
        let count = |found: String, verb: &str, limit: Option<u64>| {
            format!("has {found}, but {label} {verb} {}", limit.unwrap_or(0))
        };
        let range = |relation: &str, bound: Option<super::Bound<'_>>| {
            format!("is out of range: {label} needs a value {relation} {}", bound.map_or("", |bound| bound.text))
        };
        match kind {
            FacetKind::Length => count(self.measure(text), "needs exactly", facets.length),
            FacetKind::MinLength => count(self.measure(text), "needs at least", facets.min_length),
            FacetKind::MaxLength => count(self.measure(text), "allows at most", facets.max_length),
            FacetKind::TotalDigits => count(counted(whole + fraction, "digit"), "allows", facets.total_digits),
            FacetKind::FractionDigits => count(counted(fraction, "fraction digit"), "allows", facets.fraction_digits),
            FacetKind::MinInclusive => range("of at least", self.lower_bound()),
            FacetKind::MinExclusive => range("above", self.lower_bound()),
            FacetKind::MaxInclusive => range("of at most", self.upper_bound()),
            FacetKind::MaxExclusive => range("below", self.upper_bound()),
            FacetKind::Pattern | FacetKind::Enumeration | FacetKind::WhiteSpace => format!("is not allowed by {label}"),
        }
    }

    fn measure(&self, text: &str) -> String {
        let Structure::Atomic(atomic) = &self.0.structure else { return counted(words(text).count() as u64, "item") };
        let is_binary = matches!(atomic.primitive, Primitive::HexBinary | Primitive::Base64Binary);
        let length = atomic.parse(text, &()).ok().and_then(|atom| atom.length());
        counted(length.unwrap_or(0), if is_binary { "byte" } else { "character" })
    }
}

impl Atomic {
    fn expected(&self) -> &'static str {
        match (self.refinement, self.primitive) {
            (Refinement::Integer, _) => "a whole number such as 42",
            (Refinement::Language, _) => "a language tag such as en or pt-BR",
            (Refinement::NameToken, _) => "one word of letters, digits and . - _ :",
            (Refinement::Name, _) => "a letter, _ or : followed by letters, digits and . - _ :",
            (Refinement::NcName, _) => "a letter or _ followed by letters, digits and . - _",
            (_, Primitive::AnySimple | Primitive::String) => "text",
            (_, Primitive::Boolean) => "true, false, 1 or 0",
            (_, Primitive::Decimal) => "a number such as -12.50, with no exponent or separators",
            (_, Primitive::Float | Primitive::Double) => "a number such as 1.5 or 2E-3, or INF, -INF or NaN",
            (_, Primitive::Duration) => "a duration such as P1Y2M3DT4H5M6S",
            (_, Primitive::DateTime) => "a real date and time such as 2025-01-31T13:20:00, with an optional zone",
            (_, Primitive::Time) => "a time such as 13:20:00, with an optional zone",
            (_, Primitive::Date) => "a real date such as 2025-01-31, with an optional zone",
            (_, Primitive::GYearMonth) => "a year and month such as 2025-01",
            (_, Primitive::GYear) => "a year such as 2025",
            (_, Primitive::GMonthDay) => "a month and day such as --01-31",
            (_, Primitive::GDay) => "a day such as ---31",
            (_, Primitive::GMonth) => "a month such as --01",
            (_, Primitive::HexBinary) => "pairs of hexadecimal digits",
            (_, Primitive::Base64Binary) => "base64 in groups of four characters, padded with =",
            (_, Primitive::AnyUri) => "a URI with at most one #, and two hexadecimal digits after each %",
            (_, Primitive::QName | Primitive::Notation) => "a name with an optional prefix",
        }
    }
}

fn counted(count: u64, unit: &str) -> String {
    format!("{count} {unit}{}", if count == 1 { "" } else { "s" })
}

/// `a, b or c`, cut short if there are many.
fn listing(choices: impl ExactSizeIterator<Item = String>) -> String {
    let more = choices.len().saturating_sub(MAX_LISTED);
    let mut shown: Vec<String> = choices.take(MAX_LISTED).collect();
    let last = if more > 0 { format!("{more} more") } else { shown.pop().unwrap_or_default() };
    if shown.is_empty() { last } else { format!("{} or {last}", shown.join(", ")) }
}

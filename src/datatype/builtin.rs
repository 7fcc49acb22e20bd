//! The built-in types of XSD 1.0.

use std::sync::LazyLock;

use super::atom::Refinement;
use super::facets::Limit;
use super::{Atomic, Contains, Definition, Primitive, Reference, SimpleType, Structure, WhiteSpace};

/// What a built-in adds to its base.
#[derive(Clone, Copy)]
enum Step {
    Primitive(Primitive),
    Normalise(WhiteSpace),
    Refine(Refinement),
    Refer(Reference),
    Range(Option<i128>, Option<i128>),
    ListOf(&'static str),
}

const ANY: &str = "anySimpleType";

const fn signed(bits: u32) -> Step {
    Step::Range(Some(-(1 << (bits - 1))), Some((1 << (bits - 1)) - 1))
}

const fn unsigned(bits: u32) -> Step {
    Step::Range(Some(0), Some((1 << bits) - 1))
}

/// Name, base and step; bases and item types come first.
const STEPS: [(&str, &str, Step); 45] = [
    (ANY, "anyType", Step::Primitive(Primitive::AnySimple)),
    ("string", ANY, Step::Primitive(Primitive::String)),
    ("boolean", ANY, Step::Primitive(Primitive::Boolean)),
    ("decimal", ANY, Step::Primitive(Primitive::Decimal)),
    ("float", ANY, Step::Primitive(Primitive::Float)),
    ("double", ANY, Step::Primitive(Primitive::Double)),
    ("duration", ANY, Step::Primitive(Primitive::Duration)),
    ("dateTime", ANY, Step::Primitive(Primitive::DateTime)),
    ("time", ANY, Step::Primitive(Primitive::Time)),
    ("date", ANY, Step::Primitive(Primitive::Date)),
    ("gYearMonth", ANY, Step::Primitive(Primitive::GYearMonth)),
    ("gYear", ANY, Step::Primitive(Primitive::GYear)),
    ("gMonthDay", ANY, Step::Primitive(Primitive::GMonthDay)),
    ("gDay", ANY, Step::Primitive(Primitive::GDay)),
    ("gMonth", ANY, Step::Primitive(Primitive::GMonth)),
    ("hexBinary", ANY, Step::Primitive(Primitive::HexBinary)),
    ("base64Binary", ANY, Step::Primitive(Primitive::Base64Binary)),
    ("anyURI", ANY, Step::Primitive(Primitive::AnyUri)),
    ("QName", ANY, Step::Primitive(Primitive::QName)),
    ("NOTATION", ANY, Step::Primitive(Primitive::Notation)),
    ("normalizedString", "string", Step::Normalise(WhiteSpace::Replace)),
    ("token", "normalizedString", Step::Normalise(WhiteSpace::Collapse)),
    ("language", "token", Step::Refine(Refinement::Language)),
    ("NMTOKEN", "token", Step::Refine(Refinement::NameToken)),
    ("Name", "token", Step::Refine(Refinement::Name)),
    ("NCName", "Name", Step::Refine(Refinement::NcName)),
    ("ID", "NCName", Step::Refer(Reference::Id)),
    ("IDREF", "NCName", Step::Refer(Reference::IdRef)),
    ("ENTITY", "NCName", Step::Refer(Reference::Entity)),
    ("NMTOKENS", ANY, Step::ListOf("NMTOKEN")),
    ("IDREFS", ANY, Step::ListOf("IDREF")),
    ("ENTITIES", ANY, Step::ListOf("ENTITY")),
    ("integer", "decimal", Step::Refine(Refinement::Integer)),
    ("nonPositiveInteger", "integer", Step::Range(None, Some(0))),
    ("negativeInteger", "nonPositiveInteger", Step::Range(None, Some(-1))),
    ("long", "integer", signed(64)),
    ("int", "long", signed(32)),
    ("short", "int", signed(16)),
    ("byte", "short", signed(8)),
    ("nonNegativeInteger", "integer", Step::Range(Some(0), None)),
    ("unsignedLong", "nonNegativeInteger", unsigned(64)),
    ("unsignedInt", "unsignedLong", unsigned(32)),
    ("unsignedShort", "unsignedInt", unsigned(16)),
    ("unsignedByte", "unsignedShort", unsigned(8)),
    ("positiveInteger", "nonNegativeInteger", Step::Range(Some(1), None)),
];

/// In the order of `STEPS`.
static BUILTINS: LazyLock<Vec<SimpleType>> = LazyLock::new(|| {
    let mut built = Vec::new();
    for (name, base, step) in STEPS {
        let mut definition = derive(&built, base, step);
        if let Structure::Atomic(atomic) = &mut definition.structure {
            atomic.builtin = name;
        }
        definition.name = Some(format!("xs:{name}").into());
        built.push(SimpleType::new(definition));
    }
    built
});

impl SimpleType {
    /// By local name, `anySimpleType` included.
    pub(crate) fn builtin(name: &str) -> Option<SimpleType> {
        find(&BUILTINS, name).cloned()
    }

    /// Each built-in's name with its base's name (`anyType` for `anySimpleType`), bases first.
    pub(crate) fn builtins() -> impl Iterator<Item = (&'static str, &'static str)> {
        STEPS.iter().map(|&(name, base, _)| (name, base))
    }

    pub(crate) fn any() -> SimpleType {
        BUILTINS[0].clone()
    }
}

fn find<'a>(built: &'a [SimpleType], name: &str) -> Option<&'a SimpleType> {
    built.get(STEPS.iter().position(|&(known, ..)| known == name)?)
}

fn derive(built: &[SimpleType], base: &str, step: Step) -> Definition {
    if let Step::Primitive(primitive) = step {
        return primitive_definition(primitive);
    }
    let earlier = |name| find(built, name).expect("STEPS lists a type after those that it is made from");
    let mut definition = Definition::clone(&earlier(base).0);
    let limit = |value: i128| Limit { text: value.to_string().into(), inclusive: true };
    match (step, &mut definition.structure) {
        (Step::Normalise(white_space), _) => definition.white_space = white_space,
        (Step::Refine(refinement), Structure::Atomic(atomic)) => {
            atomic.refinement = refinement;
            definition.facets.fraction_digits = (refinement == Refinement::Integer).then_some(0);
        }
        (Step::Refer(reference), Structure::Atomic(atomic)) => {
            atomic.reference = Some(reference);
            definition.contains.references = true;
        }
        (Step::Range(least, greatest), _) => {
            definition.facets.lower = least.map(limit);
            definition.facets.upper = greatest.map(limit);
        }
        (Step::ListOf(item), structure) => {
            *structure = Structure::List(earlier(item).clone());
            definition.contains = Contains { lists: true, ..earlier(item).0.contains };
            definition.white_space = WhiteSpace::Collapse;
            definition.facets.min_length = Some(1);
        }
        _ => {}
    }
    definition
}

fn primitive_definition(primitive: Primitive) -> Definition {
    let atomic = Atomic { primitive, refinement: Refinement::None, reference: None, builtin: ANY };
    let is_text = matches!(primitive, Primitive::AnySimple | Primitive::String);
    let white_space = if is_text { WhiteSpace::Preserve } else { WhiteSpace::Collapse };
    let qualified_names = matches!(primitive, Primitive::QName | Primitive::Notation);
    let contains = Contains { qualified_names, ..Contains::default() };
    Definition::clone(&SimpleType::without_facets(Structure::Atomic(atomic), white_space, contains).0)
}

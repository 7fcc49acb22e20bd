//! Which attributes and children each construct of XSD takes.
//!
//! Invariant: whatever passes is either read by the builder or has no effect on validity, so a
//! misspelt construct is never dropped in silence. The order of children is not checked.

use super::tag::{is_for_this_version, is_schema, needs_version_1_1, suggest};
use crate::error::{Error, Result};
use crate::xml::XSD_NAMESPACE;
use crate::xml::tree::Node;

type Words = &'static [&'static str];

/// A construct's attributes besides `id`, and its children besides `annotation`.
struct Rule {
    attributes: Words,
    /// At most one child, of any of these kinds.
    one_of: Words,
    /// Any number of children of these kinds.
    many: Words,
}

const FACETS: Words = &[
    "enumeration",
    "pattern",
    "length",
    "minLength",
    "maxLength",
    "minInclusive",
    "maxInclusive",
    "minExclusive",
    "maxExclusive",
    "totalDigits",
    "fractionDigits",
    "whiteSpace",
    "assertion",
];
const TOP_LEVEL: Words = &[
    "element",
    "complexType",
    "simpleType",
    "attribute",
    "group",
    "attributeGroup",
    "notation",
    "include",
    "import",
    "redefine",
];
const SCHEMA_ATTRIBUTES: Words = &[
    "targetNamespace",
    "elementFormDefault",
    "attributeFormDefault",
    "blockDefault",
    "finalDefault",
    "version",
    "xpathDefaultNamespace",
];
const GLOBAL_ELEMENT: Words =
    &["name", "type", "default", "fixed", "nillable", "block", "final", "abstract", "substitutionGroup"];
const LOCAL_ELEMENT: Words =
    &["name", "ref", "type", "minOccurs", "maxOccurs", "default", "fixed", "nillable", "block", "form"];
const TYPES: Words = &["complexType", "simpleType"];
const CONSTRAINTS: Words = &["key", "keyref", "unique"];
const MODELS: Words = &["sequence", "choice", "all", "group"];
const CONTENTS: Words = &["sequence", "choice", "all", "group", "simpleContent", "complexContent"];
const PARTICLES: Words = &["element", "sequence", "choice", "group", "any"];
const ATTRIBUTES: Words = &["attribute", "attributeGroup", "anyAttribute", "assert"];
const OCCURS: Words = &["minOccurs", "maxOccurs"];

const ELEMENTS_OF_1_1: Words = &["alternative", "openContent", "defaultOpenContent", "override", "explicitTimezone"];
const ATTRIBUTES_OF_1_1: Words =
    &["notNamespace", "notQName", "defaultAttributes", "defaultAttributesApply", "inheritable"];

fn rule(kind: &str, parent: &str) -> Rule {
    let global = matches!(parent, "schema" | "redefine");
    let (attributes, one_of, many): (Words, Words, Words) = match kind {
        "element" if global => (GLOBAL_ELEMENT, TYPES, CONSTRAINTS),
        "element" => (LOCAL_ELEMENT, TYPES, CONSTRAINTS),
        "attribute" if global => (&["name", "type", "default", "fixed"], &["simpleType"], &[]),
        "attribute" => (&["name", "ref", "type", "use", "default", "fixed", "form"], &["simpleType"], &[]),
        "complexType" if global => (&["name", "mixed", "abstract", "block", "final"], CONTENTS, ATTRIBUTES),
        "complexType" => (&["mixed"], CONTENTS, ATTRIBUTES),
        "simpleType" if global => (&["name", "final"], &["restriction", "list", "union"], &[]),
        "simpleType" => (&[], &["restriction", "list", "union"], &[]),
        "simpleContent" => (&[], &["extension", "restriction"], &[]),
        "complexContent" => (&["mixed"], &["extension", "restriction"], &[]),
        "extension" | "restriction" if parent == "complexContent" => (&["base"], MODELS, ATTRIBUTES),
        "extension" => (&["base"], &[], ATTRIBUTES),
        "restriction" => (&["base"], &["simpleType"], FACETS),
        "list" => (&["itemType"], &["simpleType"], &[]),
        "union" => (&["memberTypes"], &[], &["simpleType"]),
        "sequence" | "choice" => (OCCURS, &[], PARTICLES),
        "all" => (OCCURS, &[], &["element"]),
        "group" if global => (&["name"], &["sequence", "choice", "all"], &[]),
        "group" => (&["ref", "minOccurs", "maxOccurs"], &[], &[]),
        "attributeGroup" if global => (&["name"], &[], ATTRIBUTES),
        "attributeGroup" => (&["ref"], &[], &[]),
        "any" => (&["namespace", "processContents", "minOccurs", "maxOccurs"], &[], &[]),
        "anyAttribute" => (&["namespace", "processContents"], &[], &[]),
        "key" | "unique" => (&["name"], &["selector"], &["field"]),
        "keyref" => (&["name", "refer"], &["selector"], &["field"]),
        "selector" | "field" => (&["xpath", "xpathDefaultNamespace"], &[], &[]),
        "assert" | "assertion" => (&["test", "xpathDefaultNamespace"], &[], &[]),
        "schema" => (SCHEMA_ATTRIBUTES, &[], TOP_LEVEL),
        "import" => (&["namespace", "schemaLocation"], &[], &[]),
        "include" => (&["schemaLocation"], &[], &[]),
        "redefine" => (&["schemaLocation"], &[], &["complexType", "simpleType", "group", "attributeGroup"]),
        "notation" => (&["name", "public", "system"], &[], &[]),
        "annotation" => (&[], &[], &["documentation", "appinfo"]),
        _facet => (&["value", "fixed"], &[], &[]),
    };
    Rule { attributes, one_of, many }
}

/// Checks a whole file, and returns a warning if it has assertions.
pub(super) fn check(root: Node) -> Result<Option<Error>> {
    if !is_schema(root) {
        return Err(root.locate(not_a_schema(root)));
    }
    let mut assertions = Vec::new();
    check_construct(root, "", &mut assertions)?;
    Ok(assertions.first().map(|first| {
        let others = match assertions.len() - 1 {
            0 => String::new(),
            count => format!(" (this file has {count} more)"),
        };
        first.locate(Error::mapping(format!("xs:{} is XSD 1.1 and is not checked{others}", first.local())))
    }))
}

fn not_a_schema(root: Node) -> Error {
    let local = root.local();
    match (local, root.namespace()) {
        ("schema", "") => {
            Error::mapping("the root <schema> is in no namespace").with_help(format!("add xmlns=\"{XSD_NAMESPACE}\""))
        }
        ("schema", namespace) => {
            Error::mapping(format!("the root <schema> is in the namespace {namespace}, not in {XSD_NAMESPACE}"))
                .with_help("xmap reads XML Schema 1.0, and none of its drafts or other schema languages")
        }
        ("html" | "HTML", _) => Error::mapping("this is an HTML page, not a schema")
            .with_help("a download may have saved an error page; fetch the raw file again"),
        _ => Error::mapping(format!("this is not a schema: its root is <{local}>, not <xs:schema>"))
            .with_help("name an XSD, a DTD, or a document that has a DOCTYPE"),
    }
}

fn check_construct<'t>(node: Node<'t>, parent: &str, assertions: &mut Vec<Node<'t>>) -> Result<()> {
    let kind = node.local();
    let rule = rule(kind, parent);
    check_attributes(node, &rule).map_err(|error| node.locate(error))?;
    if matches!(kind, "assert" | "assertion") {
        assertions.push(node);
    }
    let also = if kind == "restriction" && parent == "simpleContent" { ATTRIBUTES } else { &[] };
    let mut only: Option<Node> = None;
    for child in node.children().filter(|&child| is_for_this_version(child)) {
        let name = child.local();
        let single = rule.one_of.contains(&name);
        let known = single || name == "annotation" || rule.many.contains(&name) || also.contains(&name);
        if !known || child.namespace() != XSD_NAMESPACE {
            return Err(child.locate(misplaced(child, kind, &[rule.one_of, rule.many, also].concat())));
        }
        if single && let Some(first) = only.replace(child) {
            let message = format!("xs:{kind} already has an xs:{}, so it cannot have xs:{name} too", first.local());
            return Err(child.locate(Error::mapping(message)));
        }
        if kind != "annotation" {
            check_construct(child, kind, assertions)?;
        }
    }
    Ok(())
}

fn check_attributes(node: Node, rule: &Rule) -> Result<()> {
    let kind = node.local();
    let mut plain = node.attributes().filter(|attribute| attribute.namespace.is_empty()).map(|found| found.local);
    let Some(name) = plain.find(|name| *name != "id" && !rule.attributes.contains(name)) else { return Ok(()) };
    let moved_in_1_1 =
        matches!((kind, name), ("element" | "attribute", "targetNamespace") | ("key" | "keyref" | "unique", "ref"));
    if moved_in_1_1 || ATTRIBUTES_OF_1_1.contains(&name) {
        return Err(needs_version_1_1(&format!("the attribute {name} on xs:{kind}")));
    }
    let error = Error::mapping(format!("xs:{kind} cannot have the attribute {name} here"));
    let error = match rule.attributes {
        [] => error,
        allowed => error.with_help(format!("it takes {}", allowed.join(", "))),
    };
    Err(suggest(error, name, rule.attributes.iter().copied()))
}

fn misplaced(child: Node, parent: &str, allowed: &[&str]) -> Error {
    let name = child.local();
    if child.namespace() != XSD_NAMESPACE {
        let error = Error::mapping(format!("<{name}> inside xs:{parent} is not in the namespace of XML Schema"));
        return error.with_help(if allowed.contains(&name) {
            "give it the same prefix as its parent"
        } else {
            "other vocabularies belong inside xs:annotation, in xs:appinfo"
        });
    }
    if ELEMENTS_OF_1_1.contains(&name) {
        return needs_version_1_1(&format!("xs:{name}"));
    }
    if parent == "all" && matches!(name, "any" | "group") {
        return needs_version_1_1(&format!("xs:{name} inside xs:all"));
    }
    let allowed: Vec<&str> =
        allowed.iter().copied().filter(|name| !name.starts_with("assert")).chain(["annotation"]).collect();
    let error = Error::mapping(format!("xs:{parent} cannot contain xs:{name} here"));
    suggest(error.with_help(format!("it takes {}", allowed.join(", "))), name, allowed)
}

//! An element of a schema document, with typed access to its attributes.

use std::collections::BTreeSet;

use super::documents::Document;
use crate::datatype::Context;
use crate::error::{Error, Result, nearest};
use crate::schema::{Derivations, DocumentId, Source, UNBOUNDED, ValueConstraint};
use crate::xml::chars::{is_ncname, is_qname, split_qname};
use crate::xml::tree::{Node, NodeId};
use crate::xml::{Name, XSD_NAMESPACE};

const VERSIONING_NAMESPACE: &str = "http://www.w3.org/2007/XMLSchema-versioning";

/// A chameleon file is one tree but several documents, so a node alone does not identify a tag.
pub(super) type TagId = (DocumentId, NodeId);

#[derive(Clone, Copy)]
pub(super) struct Tag<'d> {
    pub document: &'d Document,
    pub node: Node<'d>,
}

impl<'d> Tag<'d> {
    pub(super) fn id(self) -> TagId {
        (self.document.id, self.node.id())
    }

    /// The construct's name, such as `complexType`.
    pub(super) fn kind(self) -> &'d str {
        self.node.local()
    }

    pub(super) fn parent(self) -> Option<Tag<'d>> {
        self.node.parent().map(|node| Tag { node, ..self })
    }

    /// The children that say something: no annotations, and nothing meant for another version of XSD.
    pub(super) fn children(self) -> impl Iterator<Item = Tag<'d>> {
        let nodes = self.node.children().filter(|&node| node.local() != "annotation" && is_for_this_version(node));
        nodes.map(move |node| Tag { node, ..self })
    }

    pub(super) fn child(self, kinds: &[&str]) -> Option<Tag<'d>> {
        self.children().find(|child| kinds.contains(&child.kind()))
    }

    /// An attribute's value without the whitespace around it.
    pub(super) fn get(self, attribute: &str) -> Option<&'d str> {
        self.node.attribute(attribute).map(str::trim_ascii)
    }

    pub(super) fn require(self, attribute: &str) -> Result<&'d str> {
        self.get(attribute).ok_or_else(|| self.error(format!("xs:{} needs the attribute {attribute}", self.kind())))
    }

    pub(super) fn flag(self, attribute: &str) -> Result<bool> {
        Ok(matches!(self.keyword(attribute, &["true", "false", "1", "0"])?, Some("true" | "1")))
    }

    /// An attribute that takes one of a few words.
    pub(super) fn keyword(self, attribute: &str, words: &[&str]) -> Result<Option<&'d str>> {
        self.get(attribute).map(|word| self.check_word(attribute, word, words)).transpose()
    }

    fn check_word(self, attribute: &str, word: &'d str, words: &[&str]) -> Result<&'d str> {
        if words.contains(&word) {
            return Ok(word);
        }
        let error = self.error(format!("{attribute} is \"{word}\", but must be one of: {}", words.join(", ")));
        Err(suggest(error, word, words.iter().copied()))
    }

    /// The `name`, in the target namespace.
    pub(super) fn global_name(self) -> Result<Name> {
        self.name_in(&self.document.target)
    }

    /// The `name` of a local declaration, in the namespace that its form gives it.
    pub(super) fn local_name(self, form_default: &str) -> Result<Name> {
        let forms = ["qualified", "unqualified"];
        let form = self.keyword("form", &forms)?.or(self.document.root().keyword(form_default, &forms)?);
        self.name_in(if form == Some("qualified") { &self.document.target } else { "" })
    }

    fn name_in(self, namespace: &str) -> Result<Name> {
        let local = self.require("name")?;
        if !is_ncname(local) {
            let error = self.error(format!("\"{local}\" cannot be the name of an xs:{}", self.kind()));
            return Err(error.with_help("a name starts with a letter or _, and has no colon or space"));
        }
        Ok(Name::intern(namespace, local))
    }

    /// The name that a QName written in this tag stands for.
    pub(super) fn expand(self, qname: &str) -> Result<Name> {
        if !is_qname(qname) {
            return Err(self.error(format!("\"{qname}\" is not a qualified name")));
        }
        let (prefix, local) = split_qname(qname);
        let namespace = match self.namespace_of(prefix)? {
            "" if self.document.chameleon => &self.document.target,
            namespace => namespace,
        };
        Ok(Name::intern(namespace, local))
    }

    pub(super) fn namespace_of(self, prefix: &str) -> Result<&'d str> {
        self.node.resolve(prefix).ok_or_else(|| {
            let error = self.error(format!("the prefix {prefix} is not declared"));
            let error = error.with_help(format!("add xmlns:{prefix}=\"...\" to xs:schema"));
            suggest(error, prefix, self.node.bindings().map(|(bound, _)| bound).filter(|bound| !bound.is_empty()))
        })
    }

    /// `minOccurs` and `maxOccurs`.
    pub(super) fn occurs(self) -> Result<(u32, u32)> {
        let min = self.bound("minOccurs")?;
        let max = if self.get("maxOccurs") == Some("unbounded") { UNBOUNDED } else { self.bound("maxOccurs")? };
        // `maxOccurs="0"` alone is a common way to switch a particle off.
        if min > max && (max > 0 || self.get("minOccurs").is_some()) {
            return Err(self.error(format!("minOccurs is {min}, which is more than maxOccurs, {max}")));
        }
        Ok((min, max))
    }

    fn bound(self, attribute: &str) -> Result<u32> {
        let Some(text) = self.get(attribute) else { return Ok(1) };
        let digits = if text == "-0" { "0" } else { text.strip_prefix('+').unwrap_or(text) };
        if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            let error = self.error(format!("{attribute} is \"{text}\", but must be a whole number from 0"));
            return Err(if attribute == "maxOccurs" {
                error.with_help("for no limit, write \"unbounded\"")
            } else {
                error
            });
        }
        Ok(digits.parse().unwrap_or(UNBOUNDED))
    }

    pub(super) fn block(self) -> Result<Derivations> {
        let blocks = |method| self.lists("block", "blockDefault", method);
        Ok(Derivations {
            extension: blocks("extension")?,
            restriction: blocks("restriction")?,
            substitution: blocks("substitution")?,
        })
    }

    pub(super) fn is_final_for(self, method: &str) -> Result<bool> {
        self.lists("final", "finalDefault", method)
    }

    fn lists(self, attribute: &str, default: &str, method: &str) -> Result<bool> {
        const METHODS: [&str; 6] = ["#all", "extension", "restriction", "substitution", "list", "union"];
        let (tag, attribute) =
            if self.get(attribute).is_some() { (self, attribute) } else { (self.document.root(), default) };
        let mut listed = false;
        for word in tag.get(attribute).unwrap_or_default().split_ascii_whitespace() {
            listed |= [method, "#all"].contains(&tag.check_word(attribute, word, &METHODS)?);
        }
        Ok(listed)
    }

    pub(super) fn value_constraint(self) -> Result<Option<ValueConstraint>> {
        self.exclusive("default", "fixed")?;
        let fixed = self.node.attribute("fixed");
        Ok(fixed.or(self.node.attribute("default")).map(|text| ValueConstraint {
            text: text.to_owned(),
            fixed: fixed.is_some(),
            prefixes: self.prefixes_in(text),
        }))
    }

    fn prefixes_in(self, text: &str) -> Vec<(String, String)> {
        let prefixes: BTreeSet<&str> = text.split_ascii_whitespace().map(|word| split_qname(word).0).collect();
        prefixes.into_iter().filter_map(|prefix| Some((prefix.into(), self.node.resolve(prefix)?.into()))).collect()
    }

    pub(super) fn exclusive(self, first: &str, second: &str) -> Result<()> {
        if self.get(first).is_some() && self.get(second).is_some() {
            return Err(self.error(format!("xs:{} cannot have both {first} and {second}", self.kind())));
        }
        Ok(())
    }

    /// The place, with the annotations.
    pub(super) fn source(self) -> Source {
        Source { element: Some((self.document.tree.clone(), self.node.id())), ..self.place() }
    }

    /// The place alone.
    pub(super) fn place(self) -> Source {
        Source::at(self.document.id, self.node.line())
    }

    pub(super) fn error(self, message: impl Into<String>) -> Error {
        self.node.locate(Error::mapping(message))
    }

    pub(super) fn needs_version_1_1(self, construct: &str) -> Error {
        self.node.locate(needs_version_1_1(construct))
    }
}

impl Context for Tag<'_> {
    fn resolve(&self, prefix: &str) -> Option<&str> {
        self.node.resolve(prefix)
    }
}

pub(super) fn needs_version_1_1(construct: &str) -> Error {
    Error::mapping(format!("{construct} needs XSD 1.1, and xmap reads XSD 1.0"))
        .with_help("use the schema's XSD 1.0 edition if it has one, or take the construct out of a copy")
}

/// Adds the nearest candidate as help, if one is near.
pub(super) fn suggest<'a>(error: Error, word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Error {
    match nearest(word, candidates) {
        Some(near) => error.with_help(format!("did you mean {near}?")),
        None => error,
    }
}

/// A schema written for both versions marks its alternatives with `vc:minVersion` and `vc:maxVersion`.
pub(super) fn is_for_this_version(node: Node) -> bool {
    node.attributes().filter(|attribute| attribute.namespace == VERSIONING_NAMESPACE).all(|attribute| {
        match (attribute.local, attribute.value.trim_ascii().parse::<f64>()) {
            ("minVersion", Ok(version)) => version <= 1.0,
            ("maxVersion", Ok(version)) => version > 1.0,
            _ => true,
        }
    })
}

pub(super) fn is_schema(node: Node) -> bool {
    node.is(XSD_NAMESPACE, "schema")
}

//! The named, top-level definitions of all documents, after redefinition.

use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::documents::Documents;
use super::tag::{Tag, TagId, suggest};
use crate::datatype::SimpleType;
use crate::error::{Error, Result};
use crate::xml::{Name, XSD_NAMESPACE};

const TYPES_OF_1_1: [&str; 5] = ["anyAtomicType", "dateTimeStamp", "dayTimeDuration", "yearMonthDuration", "error"];

/// A symbol space: names are unique within each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Space {
    Type,
    Element,
    Attribute,
    Group,
    AttributeGroup,
    Notation,
}

impl Space {
    fn of(tag: Tag) -> Option<Space> {
        match tag.kind() {
            "complexType" | "simpleType" => Some(Space::Type),
            "element" => Some(Space::Element),
            "attribute" => Some(Space::Attribute),
            "group" => Some(Space::Group),
            "attributeGroup" => Some(Space::AttributeGroup),
            "notation" => Some(Space::Notation),
            _ => None,
        }
    }

    fn noun(self) -> &'static str {
        match self {
            Space::Type => "type",
            Space::Element => "global element",
            Space::Attribute => "global attribute",
            Space::Group => "group",
            Space::AttributeGroup => "attribute group",
            Space::Notation => "notation",
        }
    }
}

pub(super) struct Definitions<'d> {
    documents: &'d Documents,
    current: FxHashMap<(Space, Name), Tag<'d>>,
    in_order: Vec<(Space, Name)>,
    /// For each child of an `xs:redefine`, its name and the definition that it replaced.
    replaced: FxHashMap<TagId, (Name, Tag<'d>)>,
}

impl<'d> Definitions<'d> {
    pub(super) fn collect(documents: &'d Documents, warnings: &mut Vec<Error>) -> Result<Self> {
        let (current, in_order, replaced) = Default::default();
        let mut definitions = Definitions { documents, current, in_order, replaced };
        let mut overlapping = FxHashSet::default();
        for tag in documents.list.iter().flat_map(|document| document.root().children()) {
            // Large standards often carry two copies of one imported schema, so the first copy wins.
            if let Some(warning) = definitions.define(tag)?
                && !tag.document.built_in
                && overlapping.insert(tag.document.id)
            {
                warnings.push(warning.with_help("the first definition of each name is the one that counts"));
            }
        }
        for &index in &documents.innermost_first {
            let redefines = documents.list[index].root().children().filter(|child| child.kind() == "redefine");
            redefines.flat_map(Tag::children).try_for_each(|tag| definitions.redefine(tag))?;
        }
        Ok(definitions)
    }

    /// Returns a warning if another document has defined the name already.
    fn define(&mut self, tag: Tag<'d>) -> Result<Option<Error>> {
        let Some(space) = Space::of(tag) else { return Ok(None) };
        let name = tag.global_name()?;
        if space == Space::Type && tag.document.target == XSD_NAMESPACE && is_built_in_type(name.local()) {
            return Ok(None);
        }
        match self.current.entry((space, name)) {
            Entry::Vacant(entry) => {
                entry.insert(tag);
                self.in_order.push((space, name));
                Ok(None)
            }
            Entry::Occupied(entry) => {
                let first = entry.get();
                let place = format!("{}:{}", first.document.tree.file(), first.node.line());
                let error = tag.error(format!("the {} {} is already defined at {place}", space.noun(), name.local()));
                if first.document.id == tag.document.id { Err(error) } else { Ok(Some(error)) }
            }
        }
    }

    fn redefine(&mut self, tag: Tag<'d>) -> Result<()> {
        let Some(space) = Space::of(tag) else { return Ok(()) };
        let name = tag.global_name()?;
        let original = self.current.get(&(space, name)).copied().ok_or_else(|| self.undefined(space, name, tag))?;
        self.current.insert((space, name), tag);
        self.replaced.insert(tag.id(), (name, original));
        Ok(())
    }

    /// In the order of the documents, and of the definitions in each.
    pub(super) fn of(&self, wanted: Space) -> impl Iterator<Item = (Name, Tag<'d>)> {
        let keys = self.in_order.iter().filter(move |(space, _)| *space == wanted);
        keys.map(|key| (key.1, self.current[key]))
    }

    /// The definition that the `ref` of a tag names.
    pub(super) fn referred(&self, space: Space, from: Tag<'d>) -> Result<Tag<'d>> {
        self.find(space, from.expand(from.require("ref")?)?, from)
    }

    pub(super) fn find(&self, space: Space, name: Name, from: Tag<'d>) -> Result<Tag<'d>> {
        let found = self.current.get(&(space, name)).copied().ok_or_else(|| self.undefined(space, name, from))?;
        if self.replaced.contains_key(&found.id()) {
            return Ok(self.original(space, name, from).unwrap_or(found));
        }
        Ok(found)
    }

    /// Inside a redefinition its own name means what it replaced, except within a nested declaration.
    fn original(&self, space: Space, name: Name, from: Tag<'d>) -> Option<Tag<'d>> {
        let ancestors = std::iter::successors(Some(from), |tag| tag.parent());
        let mut enclosing = ancestors.take_while(|tag| !matches!(tag.kind(), "element" | "attribute"));
        let &(redefined, original) = enclosing.find_map(|tag| self.replaced.get(&tag.id()))?;
        (redefined == name && Space::of(original) == Some(space)).then_some(original)
    }

    fn undefined(&self, space: Space, name: Name, from: Tag) -> Error {
        let (namespace, local) = name.parts();
        if space == Space::Type && namespace == XSD_NAMESPACE && TYPES_OF_1_1.contains(&local) {
            return from.needs_version_1_1(&format!("the type xs:{local}"));
        }
        if let Some(missing) = self.documents.missing_file(namespace) {
            let place = format!("{}:{}", from.document.tree.file(), from.node.line());
            return missing.clone().with_rule(format!("{place} needs the {} {local} from it", space.noun()));
        }
        let error = from.error(format!("there is no {} named {local} in {}", space.noun(), describe(namespace)));
        let built_in = SimpleType::builtins().map(|(name, _)| name).chain(["anyType"]).filter(|_| space == Space::Type);
        let known: Vec<_> =
            self.of(space).map(|(name, _)| name.parts()).chain(built_in.map(|name| (XSD_NAMESPACE, name))).collect();
        if let Some((home, _)) = known.iter().find(|(_, known)| *known == local) {
            return error.with_help(how_to_name(home, local, from));
        }
        if let Some((other, _)) = self.in_order.iter().find(|(_, known)| *known == name) {
            return error.with_help(format!("that is the name of {} {}", article(other.noun()), other.noun()));
        }
        if namespace != XSD_NAMESPACE && !self.documents.has_namespace(namespace) {
            return error
                .with_help("no file of this schema has that namespace: add an xs:import with a schemaLocation");
        }
        suggest(error, local, known.iter().filter(|(home, _)| *home == namespace).map(|&(_, local)| local))
    }
}

fn is_built_in_type(local: &str) -> bool {
    local == "anyType" || SimpleType::builtin(local).is_some()
}

fn article(noun: &str) -> &'static str {
    if noun.starts_with('a') { "an" } else { "a" }
}

fn describe(namespace: &str) -> String {
    if namespace.is_empty() { "the empty namespace".to_owned() } else { format!("the namespace {namespace}") }
}

fn how_to_name(namespace: &str, local: &str, from: Tag) -> String {
    match from.node.bindings().find(|&(_, bound)| bound == namespace) {
        Some(("", _)) => format!("did you mean {local}, with no prefix?"),
        Some((prefix, _)) => format!("did you mean {prefix}:{local}?"),
        None if namespace.is_empty() => {
            "there is one in no namespace, which takes no prefix and no xmlns=\"...\"".into()
        }
        None => format!("there is one in {namespace}: declare a prefix for that namespace, and use it here"),
    }
}

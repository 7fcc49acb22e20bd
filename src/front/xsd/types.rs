//! Builds each type after those that it derives from, and builds the simple types.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::Builder;
use super::definitions::Space;
use super::tag::{Tag, TagId};
use crate::datatype::{FacetKind, SimpleType};
use crate::error::{Error, Result};
use crate::schema::{Content, Schema, TypeDef, TypeId};
use crate::xml::{Name, XSD_NAMESPACE};

/// A type copies what it inherits, so a longer chain of derivations would cost its square.
const LONGEST_DERIVATION: u32 = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Progress {
    Waiting,
    /// Waits for the types that it derives from.
    Started,
    /// With the length of its longest chain of derivations.
    Built(u32),
}

/// The types that have an id, and how far each has come.
pub(super) struct Types<'d> {
    built_in: FxHashMap<Name, TypeId>,
    pub any_simple: TypeId,
    ids: FxHashMap<TagId, TypeId>,
    /// By `TypeId`. A built-in type has no tag.
    states: Vec<(Option<Tag<'d>>, Progress)>,
    waiting: VecDeque<TypeId>,
}

impl<'d> Types<'d> {
    pub(super) fn with_builtins(schema: &mut Schema) -> Self {
        let xsd = |local| Name::intern(XSD_NAMESPACE, local);
        let mut built_in = FxHashMap::from_iter([(xsd("anyType"), TypeId::ANY_TYPE)]);
        for (name, base) in SimpleType::builtins() {
            let simple = SimpleType::builtin(name).unwrap_or_else(SimpleType::any);
            let (name, base) = (xsd(name), built_in.get(&xsd(base)).copied());
            built_in.insert(name, schema.add_type(TypeDef { name: Some(name), base, ..TypeDef::simple(simple) }));
        }
        let states = vec![(None, Progress::Built(0)); schema.type_ids().len()];
        let any_simple = built_in[&xsd("anySimpleType")];
        Types { built_in, any_simple, ids: FxHashMap::default(), states, waiting: VecDeque::new() }
    }

    pub(super) fn next_waiting(&mut self) -> Option<TypeId> {
        self.waiting.pop_front()
    }
}

impl<'d> Builder<'d> {
    /// The id of the type that a tag defines. The type may not be built yet.
    pub(super) fn type_of(&mut self, tag: Tag<'d>) -> TypeId {
        *self.types.ids.entry(tag.id()).or_insert_with(|| {
            let complex = tag.kind() == "complexType";
            let id = self.schema.add_type(TypeDef { complex, ..TypeDef::complex(Content::Empty) });
            self.types.states.push((Some(tag), Progress::Waiting));
            self.types.waiting.push_back(id);
            id
        })
    }

    fn type_named(&mut self, qname: &str, from: Tag<'d>) -> Result<TypeId> {
        let name = from.expand(qname)?;
        match self.types.built_in.get(&name) {
            Some(&id) => Ok(id),
            None => Ok(self.type_of(self.definitions.find(Space::Type, name, from)?)),
        }
    }

    /// The type that a tag names in an attribute, or defines as a child.
    pub(super) fn type_in(&mut self, tag: Tag<'d>, attribute: &str) -> Result<Option<TypeId>> {
        match (tag.get(attribute), tag.child(&["complexType", "simpleType"])) {
            (Some(_), Some(inner)) => {
                Err(tag.error(format!("xs:{} cannot have both {attribute} and an xs:{}", tag.kind(), inner.kind())))
            }
            (Some(qname), None) => self.type_named(qname, tag).map(Some),
            (None, inner) => Ok(inner.map(|inner| self.type_of(inner))),
        }
    }

    pub(super) fn build_type(&mut self, first: TypeId) -> Result<()> {
        let mut stack = vec![first];
        while let Some(&id) = stack.last() {
            let (Some(tag), Progress::Waiting | Progress::Started) = self.types.states[id.index()] else {
                stack.pop();
                continue;
            };
            self.types.states[id.index()].1 = Progress::Started;
            let inputs = self.inputs(tag)?;
            let (height, mut length) = (stack.len(), 1);
            for &input in &inputs {
                match self.types.states[input.index()].1 {
                    Progress::Waiting => stack.push(input),
                    Progress::Started => return Err(tag.error(format!("{} derives from itself", self.describe(input)))),
                    Progress::Built(chain) => length = length.max(chain + 1),
                }
            }
            if length > LONGEST_DERIVATION {
                return Err(tag.error(format!("this type ends a chain of more than {LONGEST_DERIVATION} derivations")));
            }
            if stack.len() == height {
                let name = self.schema[id].name;
                let built = if self.schema[id].complex {
                    self.complex_type(tag, &inputs)?
                } else {
                    self.simple_type(tag, &inputs)?
                };
                self.schema[id] = TypeDef { name, source: tag.source(), ..built };
                self.types.states[id.index()].1 = Progress::Built(length);
            }
        }
        Ok(())
    }

    /// The types that must be built first: those that the derivation names, then those that it defines.
    fn inputs(&mut self, tag: Tag<'d>) -> Result<Vec<TypeId>> {
        let Some(derivation) = derivation_of(tag)? else { return Ok(Vec::new()) };
        let named = match derivation.kind() {
            "list" => derivation.get("itemType"),
            "union" => derivation.get("memberTypes"),
            _ if tag.kind() == "complexType" => Some(derivation.require("base")?),
            _ => derivation.get("base"),
        };
        let mut inputs = Vec::new();
        match named {
            Some(qnames) if derivation.kind() == "union" => {
                for qname in qnames.split_ascii_whitespace() {
                    inputs.push(self.type_named(qname, derivation)?);
                }
            }
            Some(qname) => inputs.push(self.type_named(qname, derivation)?),
            None => {}
        }
        inputs.extend(
            derivation.children().filter(|child| child.kind() == "simpleType").map(|inner| self.type_of(inner)),
        );
        Ok(inputs)
    }

    fn simple_type(&self, tag: Tag<'d>, inputs: &[TypeId]) -> Result<TypeDef> {
        let derivation = derivation_of(tag)?.unwrap_or(tag);
        let method = derivation.kind();
        let mut simples = Vec::new();
        for &input in inputs {
            self.check_not_final(input, derivation)?;
            simples.push(self.require_simple(input, derivation)?.clone());
        }
        let located = |error: Error| derivation.node.locate(error);
        let (simple, base) = match (method, simples.as_slice()) {
            ("restriction", [base]) => (restrict(base, derivation)?, inputs[0]),
            ("list", [item]) => (SimpleType::list(item.clone()).map_err(located)?, self.types.any_simple),
            ("union", [_, ..]) => (SimpleType::union(simples).map_err(located)?, self.types.any_simple),
            ("union", _) => return Err(derivation.error("xs:union needs memberTypes or an xs:simpleType inside")),
            _ => {
                let attribute = if method == "list" { "itemType" } else { "base" };
                return Err(
                    derivation.error(format!("xs:{method} needs either {attribute} or an xs:simpleType inside"))
                );
            }
        };
        let simple = match tag.get("name") {
            Some(name) => simple.named(name),
            None => simple,
        };
        let union_members = if method == "union" { inputs.to_vec() } else { self.schema[base].union_members.clone() };
        Ok(TypeDef { base: Some(base), union_members, ..TypeDef::simple(simple) })
    }

    fn require_simple(&self, id: TypeId, user: Tag) -> Result<&SimpleType> {
        self.schema[id].simple_type().filter(|_| !self.schema[id].complex).ok_or_else(|| self.not_simple(id, user))
    }

    pub(super) fn not_simple(&self, id: TypeId, user: Tag) -> Error {
        user.error(format!("this xs:{} needs a simple type, but {} is complex", user.kind(), self.describe(id)))
    }

    pub(super) fn check_not_final(&self, base: TypeId, derivation: Tag) -> Result<()> {
        let method = derivation.kind();
        let (Some(tag), _) = self.types.states[base.index()] else { return Ok(()) };
        // `final` on a simple type does not reach the complex types that extend it.
        let applies = tag.get("name").is_some() && (self.schema[base].complex || method != "extension");
        if applies && tag.is_final_for(method)? {
            return Err(derivation
                .error(format!("{} is final, so no type may derive from it by {method}", self.describe(base))));
        }
        Ok(())
    }

    pub(super) fn describe(&self, id: TypeId) -> String {
        let written = self.types.states[id.index()].0.and_then(|tag| tag.get("name"));
        match written.or(self.schema[id].name.map(Name::local)) {
            Some(name) => format!("the type {name}"),
            None => "an anonymous type".to_owned(),
        }
    }
}

/// A type's `restriction`, `extension`, `list` or `union`. A complex type need not have one.
pub(super) fn derivation_of(tag: Tag) -> Result<Option<Tag>> {
    let holder = if tag.kind() == "simpleType" { Some(tag) } else { tag.child(&["simpleContent", "complexContent"]) };
    let Some(holder) = holder else { return Ok(None) };
    let wanted = if holder.kind() == "simpleType" {
        "xs:restriction, xs:list or xs:union"
    } else {
        "xs:extension or xs:restriction"
    };
    holder.children().next().map(Some).ok_or_else(|| holder.error(format!("xs:{} needs an {wanted}", holder.kind())))
}

pub(super) fn restrict(base: &SimpleType, derivation: Tag) -> Result<SimpleType> {
    let mut restriction = base.restrict();
    for facet in derivation.children() {
        let Some(kind) = FacetKind::named(facet.kind()) else { continue };
        facet.require("value")?;
        let value = facet.node.attribute("value").unwrap_or_default();
        restriction.add(kind, value, facet.flag("fixed")?, &facet).map_err(|error| facet.node.locate(error))?;
    }
    restriction.finish().map_err(|error| derivation.node.locate(error))
}

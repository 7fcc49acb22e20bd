//! A declared type together with the types that `xsi:type` can put in its place.
//!
//! Invariant: under each actual type, at most one member has a given kind and name.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::occurrence::Occurrences;
use super::{Member, order};
use crate::analyze::placement::{CHILD_COLUMNS, TABLE_COLUMNS};
use crate::analyze::rules::Rules;
use crate::analyze::values::Stored;
use crate::analyze::walk::post_order;
use crate::mapping::NodeKind;
use crate::schema::{Content, ElementId, Processing, Schema, TypeId};
use crate::xml::Name;

/// More derived types than this are not all worth a table, where documents have another way to name them.
const MOST_APART: usize = 100;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::analyze) struct FamilyKey {
    pub declared: TypeId,
    /// Leaves the derived types out.
    pub alone: bool,
    /// Gives no derived type a table of its own.
    pub whole: bool,
    /// Gives each of them one, unless `whole` is set too.
    pub heirs: bool,
    pub shred: bool,
    /// Global elements to map where a wildcard allows them.
    pub expected: Vec<ElementId>,
}

#[derive(Clone, Debug)]
pub(in crate::analyze) struct Family<'a> {
    pub declared: TypeId,
    /// The types that share a row, the declared one first, each with the text that it allows.
    pub types: Vec<(TypeId, Text)>,
    /// The derived types that have tables of their own.
    pub apart: Vec<TypeId>,
    /// Attributes, then elements by rank.
    pub members: Vec<Member<'a>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::analyze) enum Text {
    /// No text, or runs that a member takes.
    None,
    /// A value of this type's simple content; a plain string if it has none.
    Value(TypeId),
    /// Text and markup, kept together.
    Mixed,
}

impl Family<'_> {
    pub(in crate::analyze) fn text(&self) -> Text {
        self.types[0].1
    }

    pub(in crate::analyze) fn has_derived_types(&self) -> bool {
        self.types.len() > 1 || !self.apart.is_empty()
    }

    pub(in crate::analyze) fn has_children(&self) -> bool {
        self.members.iter().any(|member| !member.is_attribute())
    }
}

pub(in crate::analyze) struct Families<'a> {
    schema: &'a Schema,
    rules: &'a Rules<'a>,
    /// The global elements that samples use; `None` without samples.
    sampled: Option<Vec<ElementId>>,
    occurrences: Occurrences<'a>,
    known: FxHashMap<FamilyKey, Rc<Family<'a>>>,
}

impl<'a> Families<'a> {
    pub(in crate::analyze) fn new(schema: &'a Schema, rules: &'a Rules<'a>, sampled: Option<Vec<ElementId>>) -> Self {
        Families { schema, rules, sampled, occurrences: Occurrences::new(schema, rules), known: FxHashMap::default() }
    }

    pub(in crate::analyze) fn get(&mut self, key: &FamilyKey) -> Rc<Family<'a>> {
        if let Some(family) = self.known.get(key) {
            return Rc::clone(family);
        }
        let derived = if key.alone { Vec::new() } else { self.derived_types(key.declared) };
        let (apart, near): (Vec<_>, Vec<_>) = derived
            .iter()
            .partition(|&&derived| !key.whole && (key.heirs || self.rules.names_class_for(self.schema, derived)));
        let mut family = self.merge(key, &near, apart);
        // Samples use few of the derived types' members, so these rarely crowd a table.
        if !key.whole && self.sampled.is_none() && self.added_columns(&family) > TABLE_COLUMNS {
            family = if self.is_catch_all(key.declared, &derived) {
                self.open(key, &derived)
            } else {
                self.merge(key, &[], derived)
            };
        }
        let family = Rc::new(family);
        self.known.insert(key.clone(), Rc::clone(&family));
        family
    }

    /// The base of nearly everything, in a schema that specialises elements by substitution instead.
    fn is_catch_all(&self, declared: TypeId, derived: &[TypeId]) -> bool {
        let schema = self.schema;
        let is_head = |element: ElementId| schema[element].type_id == declared && !schema[element].members.is_empty();
        derived.len() > MOST_APART
            && !derived.iter().any(|&id| self.rules.names_class_for(schema, id))
            && matches!(schema[declared].content, Content::Elements(_) | Content::Empty)
            && schema.global_elements().any(is_head)
    }

    /// The declared type's members, with wildcards for all that derived types add.
    fn open(&mut self, key: &FamilyKey, derived: &[TypeId]) -> Family<'a> {
        let mut family = self.merge(key, &[], Vec::new());
        family.types.extend(derived.iter().map(|&id| (id, Text::None)));
        let last = family.members.last().map_or(0, |member| member.rank);
        for (kind, rank) in [(NodeKind::AnyAttribute, 0), (NodeKind::AnyElement, last + 1)] {
            match family.members.iter_mut().find(|member| member.kind == kind) {
                Some(wildcard) => wildcard.repeated = rank > 0,
                None => family.members.push(Member { rank, repeated: rank > 0, ..Member::unnamed(kind, Vec::new()) }),
            }
        }
        family.members.sort_by_key(|member| member.rank);
        family
    }

    /// Simple types and `xs:anyType` have none here: their columns hold whatever derives from them.
    fn derived_types(&self, declared: TypeId) -> Vec<TypeId> {
        let schema = self.schema;
        if declared == TypeId::ANY_TYPE || !schema[declared].complex {
            return Vec::new();
        }
        let allowed = |id: &TypeId| !schema[declared].block.contains(schema[*id].derivation);
        let mut types = post_order([declared], |base| schema[base].derived.iter().copied().filter(allowed).collect());
        types.retain(|&id| id != declared && schema[id].name.is_some() && !schema[id].is_abstract);
        types.sort_unstable();
        types
    }

    fn merge(&mut self, key: &FamilyKey, near: &[TypeId], apart: Vec<TypeId>) -> Family<'a> {
        let mut family = Family { declared: key.declared, types: Vec::new(), apart, members: Vec::new() };
        let mut by_name: FxHashMap<(bool, Name), Vec<usize>> = FxHashMap::default();
        for &actual in std::iter::once(&key.declared).chain(near) {
            let (members, text) = self.own_members(actual, key);
            // A derived type's simple content is a subset of its base's.
            let inherits = self.schema[key.declared].simple_type().is_some() && !family.types.is_empty();
            family.types.push((actual, if inherits { family.text() } else { text }));
            for member in members {
                let namesakes = by_name.entry((member.is_attribute(), member.name)).or_default();
                match namesakes.iter().find(|&&index| self.can_merge(&family.members[index], &member)) {
                    Some(&index) => {
                        let merged = &mut family.members[index];
                        merged.absorb(&member);
                        merged.required &= member.required;
                        merged.repeated |= member.repeated;
                        merged.types.push(actual);
                    }
                    None => {
                        namesakes.push(family.members.len());
                        family.members.push(Member { types: vec![actual], ..member });
                    }
                }
            }
        }
        for member in family.members.iter_mut().filter(|member| member.types.len() == family.types.len()) {
            member.types = Vec::new();
        }
        self.rank(&mut family);
        family
    }

    fn can_merge(&self, one: &Member, other: &Member) -> bool {
        let stored = |member: &Member| {
            let definition = &self.schema[member.type_id];
            definition.simple_type().filter(|_| !definition.complex).map(Stored::of)
        };
        one.kind == other.kind
            && one.default == other.default
            && (one.type_id == other.type_id || stored(one).is_some_and(|one| Some(one) == stored(other)))
    }

    fn own_members(&mut self, actual: TypeId, key: &FamilyKey) -> (Vec<Member<'a>>, Text) {
        let definition = &self.schema[actual];
        let attributes = definition.attributes.iter().map(|usage| Member::attribute(self.schema, self.rules, usage));
        let mut members: Vec<Member> = attributes.collect();
        members.extend(definition.any_attribute.map(|any| Member::unnamed(NodeKind::AnyAttribute, vec![any])));
        let mut children = definition.particle().map(|model| self.occurrences.members(model)).unwrap_or_default();
        let is_mixed = matches!(definition.content, Content::Mixed(_));
        if matches!(definition.content, Content::Simple(_)) || (is_mixed && children.is_empty()) {
            return (members, Text::Value(actual));
        }
        if is_mixed && !key.shred {
            return (members, Text::Mixed);
        }
        self.share_with_wildcards(&mut children, key);
        if is_mixed {
            // Only rows have an order, so only rows can stand among the text runs.
            children.push(Member::unnamed(NodeKind::Text, Vec::new()));
            children.iter_mut().for_each(|child| child.repeated = true);
        }
        members.append(&mut children);
        (members, Text::None)
    }

    /// Marks the children whose names a wildcard can take too, and adds the expected ones.
    fn share_with_wildcards(&self, children: &mut Vec<Member<'a>>, key: &FamilyKey) {
        let schema = self.schema;
        let Some(any) = children.iter().find(|child| child.kind == NodeKind::AnyElement).cloned() else { return };
        let taking = |name: Name| {
            let wildcards = any.wildcards.iter().map(|&wildcard| &schema[wildcard]);
            wildcards.filter(move |wildcard| wildcard.namespaces.allows(name.namespace()))
        };
        let is_skipped = |name| taking(name).any(|wildcard| wildcard.processing == Processing::Skip);
        for child in children.iter_mut().filter(|child| child.kind == NodeKind::Element) {
            let is_global = child.element.is_some_and(|element| schema[element].global);
            child.unchecked |= is_skipped(child.name) || (!is_global && taking(child.name).next().is_some());
        }
        let mut named: FxHashSet<Name> = children.iter().map(|child| child.name).collect();
        for &element in key.expected.iter().chain(self.sampled.iter().flatten()) {
            let name = schema[element].name;
            if taking(name).next().is_some() && named.insert(name) {
                children.push(Member {
                    required: false,
                    repeated: any.repeated,
                    unchecked: is_skipped(name),
                    wildcards: any.wildcards.clone(),
                    ..Member::element(schema, self.rules, element, None)
                });
            }
        }
    }

    fn rank(&self, family: &mut Family) {
        // What stands in for a wildcard takes its place in the order.
        let ranked_as = |member: &Member| if member.wildcards.is_empty() { member.name } else { Name::UNKNOWN };
        let mut names = Vec::new();
        let mut bearers: FxHashMap<Name, Vec<usize>> = FxHashMap::default();
        for (index, member) in family.members.iter().enumerate().filter(|(_, member)| !member.is_attribute()) {
            let bearers = bearers.entry(ranked_as(member)).or_default();
            if bearers.is_empty() {
                names.push(ranked_as(member));
            }
            bearers.push(index);
        }
        let runs = if family.members.iter().any(|member| member.kind == NodeKind::Text) {
            vec![(0..names.len()).collect()]
        } else {
            let modelled = family.types.iter().filter(|(_, text)| *text == Text::None);
            order::runs(self.schema, modelled.filter_map(|&(actual, _)| self.schema[actual].particle()), &names)
        };
        let mut ranks = 1..;
        for run in runs {
            let mut shared = None;
            for &index in run.iter().flat_map(|&name| &bearers[&names[name]]) {
                let member = &mut family.members[index];
                let rank = shared.filter(|_| member.repeated).or_else(|| ranks.next());
                if member.repeated {
                    shared = rank;
                }
                member.rank = rank.unwrap_or_default();
            }
        }
        family.members.sort_by_key(|member| member.rank);
    }

    /// About how many columns the derived types add to the declared one's, looking one level down.
    fn added_columns(&mut self, family: &Family<'a>) -> usize {
        let added = family.members.iter().filter(|member| !member.repeated && !member.applies_to(family.declared));
        let columns = |member: &Member| {
            let definition = &self.schema[member.type_id];
            let children = definition.particle().map(|model| self.occurrences.members(model)).unwrap_or_default();
            let single = children.iter().filter(|child| !child.repeated).count();
            let width = single + definition.attributes.len() + usize::from(children.is_empty());
            if width > CHILD_COLUMNS { 0 } else { width }
        };
        added.map(columns).sum()
    }
}

//! The schema as the mapping sees it: uses of types, joined by their members.
//!
//! Invariant: two elements of one type share a `Use` unless a rule treats what is in them
//! differently, so the graph grows with the schema and the rules, never with the paths.

use std::ops::{Index, IndexMut};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::content::{Families, Family, FamilyKey, Member};
use super::names::Words;
use super::object;
use super::placement::{self, Placement};
use super::roots::global_elements;
use super::rules::{Choices, DeclaredType, Partial, RuleId, Rules, Within};
use crate::error::Result;
use crate::front::Request;
use crate::front::directives::{Directive, Mixed};
use crate::mapping::NodeKind;
use crate::schema::{Content, ElementId, TypeId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct UseId(usize);

pub(super) struct Graph<'a> {
    uses: Vec<Use<'a>>,
    pub roots: Vec<(Member<'a>, Edge<'a>)>,
    /// The roots that have a plain table or none, once they are set apart.
    pub plain_roots: Vec<(Member<'a>, Edge<'a>)>,
}

/// A type, with the rules that hold inside it.
pub(super) struct Use<'a> {
    pub family: Rc<Family<'a>>,
    /// One for each member of the family.
    pub edges: Vec<Edge<'a>>,
    /// One for each derived type that has a table of its own.
    pub apart: Vec<Edge<'a>>,
    /// In or below a shared class.
    pub shared: bool,
}

#[derive(Clone)]
pub(super) struct Edge<'a> {
    pub choices: Rc<Choices<'a>>,
    pub rules: Vec<RuleId>,
    /// What the element holds, unless it is ignored or kept as XML.
    pub target: Option<UseId>,
    pub placement: Placement,
    /// The mapping, or its previous version, decided the placement.
    pub settled: bool,
    /// Named by the `expect` of its parent.
    pub is_expected: bool,
    /// False for what the samples do not use.
    pub kept: bool,
}

impl<'a> Graph<'a> {
    pub(super) fn ids(&self) -> impl Iterator<Item = UseId> + use<> {
        (0..self.uses.len()).map(UseId)
    }

    pub(super) fn all_edges(&self) -> impl Iterator<Item = (&Member<'a>, &Edge<'a>)> {
        self.roots.iter().map(|(member, edge)| (member, edge)).chain(self.uses.iter().flat_map(Use::members))
    }
}

impl<'a> Use<'a> {
    pub(super) fn members(&self) -> impl Iterator<Item = (&Member<'a>, &Edge<'a>)> {
        self.family.members.iter().zip(&self.edges)
    }
}

impl<'a> Index<UseId> for Graph<'a> {
    type Output = Use<'a>;

    fn index(&self, id: UseId) -> &Use<'a> {
        &self.uses[id.0]
    }
}

impl IndexMut<UseId> for Graph<'_> {
    fn index_mut(&mut self, id: UseId) -> &mut Self::Output {
        &mut self.uses[id.0]
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct UseKey {
    family: FamilyKey,
    partials: Vec<Partial>,
    /// In or below a shared class, so that its rows belong to no one document.
    shared: bool,
}

pub(super) struct Explorer<'a> {
    request: &'a Request,
    rules: &'a Rules<'a>,
    families: Families<'a>,
    uses: Vec<Use<'a>>,
    keys: Vec<UseKey>,
    known: FxHashMap<UseKey, UseId>,
}

impl<'a> Explorer<'a> {
    pub(super) fn new(request: &'a Request, rules: &'a Rules<'a>, sampled: Option<Vec<ElementId>>) -> Self {
        let families = Families::new(&request.schema, rules, sampled);
        Explorer { request, rules, families, uses: Vec::new(), keys: Vec::new(), known: FxHashMap::default() }
    }

    /// Everything that can be reached from the roots, breadth first.
    pub(super) fn explore(mut self, roots: &[ElementId]) -> Result<Graph<'a>> {
        let mut entries = Vec::new();
        for &root in roots {
            let member = Member::element(&self.request.schema, self.rules, root, None);
            let edge = self.edge(&member, Within { family: None, partials: &[] }, None)?;
            entries.push((member, edge));
        }
        let mut next = 0;
        while let Some(key) = self.keys.get(next).cloned() {
            let family = Rc::clone(&self.uses[next].family);
            let within = Within { family: Some(&family), partials: &key.partials };
            let edges = family.members.iter().map(|member| self.edge(member, within, Some(&key)));
            self.uses[next].edges = edges.collect::<Result<_>>()?;
            let apart = family.apart.iter().map(|&derived| self.derived_edge(derived, &key));
            self.uses[next].apart = apart.collect::<Result<_>>()?;
            next += 1;
        }
        Ok(Graph { uses: self.uses, roots: entries, plain_roots: Vec::new() })
    }

    fn edge(&mut self, member: &Member<'a>, within: Within, parent: Option<&UseKey>) -> Result<Edge<'a>> {
        let within_family = within.family;
        let (rules, partials) = self.rules.matching(member, within);
        let mut choices = self.rules.choices(&rules)?;
        if let Some(class) = choices.declared_type.as_ref().and_then(DeclaredType::class).map(str::to_owned) {
            self.rules.check_class_exists(&class).map_err(|error| choices.locate("type", error))?;
            if member.kind == NodeKind::Element
                && (choices.asked.class.is_some() || self.request.schema[member.type_id].complex)
            {
                Rc::make_mut(&mut choices).refer_to(class);
            }
        }
        let has_table = parent.is_none() || (member.repeated && self.request.schema[member.type_id].complex);
        self.complete_class(&mut choices, (has_table && member.kind == NodeKind::Element).then_some(member))?;
        let is_expected =
            parent.zip(member.element).is_some_and(|(parent, element)| parent.family.expected.contains(&element));
        let needs_class = parent.is_none() || (is_expected && !member.wildcards.is_empty());
        let (mut placement, settled) = placement::asked(&self.request.schema, member, &choices, needs_class)?;
        if within_family.is_some_and(|family| object::is_array(self.request, member, &choices, family)) {
            placement = Placement::List;
        }
        let is_opaque = member.kind != NodeKind::Element || choices.is_ignored() || choices.is_xml();
        let mut target = None;
        if !is_opaque {
            let shared = choices.asked.key.is_some() || parent.is_some_and(|parent| parent.shared);
            let family = self.family_key(member, &choices)?;
            let id = self.intern(UseKey { family, partials, shared });
            self.check_expected(id, &choices)?;
            if !self.uses[id.0].family.apart.is_empty() {
                placement = Placement::Class;
            }
            target = Some(id);
        }
        let kept = !self.request.settings.sampled || parent.is_none() || is_expected || choices.says_where();
        Ok(Edge { choices, rules, target, placement, settled, is_expected, kept })
    }

    fn derived_edge(&mut self, derived: TypeId, base: &UseKey) -> Result<Edge<'a>> {
        let schema = &self.request.schema;
        let rules = self.rules.for_type(schema, derived);
        let choices = self.rules.choices(&rules)?;
        // Without derived types of its own, it is the same as where an element declares it.
        let alone = !base.family.heirs && schema[derived].derived.iter().any(|&id| schema[id].name.is_some());
        let mut key = base.clone();
        let heirs = base.family.heirs && object::wants_heirs(self.request, derived, None);
        key.family = FamilyKey { declared: derived, alone, heirs, ..key.family };
        let target = Some(self.intern(key));
        Ok(Edge { choices, rules, target, placement: Placement::Class, settled: true, is_expected: false, kept: true })
    }

    fn intern(&mut self, mut key: UseKey) -> UseId {
        let family = self.families.get(&key.family);
        self.rules.prune(&mut key.partials, &family);
        *self.known.entry(key).or_insert_with_key(|key| {
            self.keys.push(key.clone());
            self.uses.push(Use { family, edges: Vec::new(), apart: Vec::new(), shared: key.shared });
            UseId(self.uses.len() - 1)
        })
    }

    fn family_key(&mut self, member: &Member, choices: &Choices) -> Result<FamilyKey> {
        let Directive { expect, mixed, relationship, key, existing, .. } = &choices.asked;
        let expected = global_elements(self.request, expect.as_deref().unwrap_or_default())
            .map_err(|error| choices.locate("expect", error))?;
        let is_mixed = |id: TypeId| matches!(self.request.schema[id].content, Content::Mixed(_));
        let shred = *mixed == Some(Mixed::Shred) || (is_mixed(member.type_id) && !expected.is_empty());
        let heirs = object::wants_heirs(self.request, member.type_id, Some(choices));
        let mut family = FamilyKey { declared: member.type_id, alone: false, whole: false, heirs, shred, expected };
        let plain = self.families.get(&family);
        if mixed.is_some() && !plain.types.iter().map(|&(id, _)| id).chain(plain.apart.iter().copied()).any(is_mixed) {
            return Err(choices.refuse("mixed", format!("{} has no mixed content", member.step()), "remove mixed"));
        }
        // A declared link leads to one table, so the derived types stay in it.
        family.whole = !plain.apart.is_empty() && (relationship.is_some() || key.is_some() || *existing == Some(true));
        Ok(family)
    }

    fn check_expected(&self, id: UseId, choices: &Choices) -> Result<()> {
        let members = &self.uses[id.0].family.members;
        for &element in &self.keys[id.0].family.expected {
            let name = self.request.schema[element].name;
            if !members.iter().any(|member| member.kind == NodeKind::Element && member.name == name) {
                let help = "put expect on the element whose xs:any allows it";
                return Err(choices.refuse("expect", format!("no wildcard here can hold {name}"), help));
            }
        }
        Ok(())
    }

    /// Adds what is said elsewhere about the same class. A declared class that no rule names is
    /// taken by the element that has a table of that name anyway.
    fn complete_class(&self, choices: &mut Rc<Choices<'a>>, with_table: Option<&Member>) -> Result<()> {
        let directives = &self.request.directives;
        let is = |name: &str, class: &str| name.to_lowercase() == class;
        let rules = |class: String| {
            let names = move |directive: &Directive| directive.class.as_ref().is_some_and(|name| is(name, &class));
            directives.rules.iter().filter(move |rule| names(&rule.directive))
        };
        if let (None, Some(member), false) = (&choices.asked.class, with_table, directives.classes.is_empty()) {
            let word = Words::new(self.request).step(member, choices).text;
            let declared = directives.classes.iter().find(|class| is(&class.name, &word));
            if let Some(class) = declared.filter(|_| !self.rules.names_class(&word)) {
                Rc::make_mut(choices)
                    .overlay(&Directive { class: Some(word), ..Directive::default() }, &class.location)?;
            }
        }
        for name in choices.class_names.clone() {
            let declared = directives.classes.iter().filter(|class| is(&class.name, &name));
            let said = declared.map(|class| (&class.directive, &class.location));
            let said: Vec<_> = said.chain(rules(name.clone()).map(|rule| (&rule.directive, &rule.location))).collect();
            for (directive, location) in said.into_iter().rev() {
                Rc::make_mut(choices).underlay_class(directive, location);
            }
        }
        Ok(())
    }
}

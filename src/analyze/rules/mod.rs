//! Finds the rules of a mapping that apply to each element and attribute.
//!
//! Paths are matched step by step on the way down, so the search never enumerates a schema's paths.

mod choices;
mod declared_type;
mod pattern;
mod unmatched;

use std::cell::Cell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

pub(super) use self::choices::{Choices, split_qualified};
pub(super) use self::declared_type::DeclaredType;
pub(super) use self::pattern::NameTest;
use self::pattern::{Pattern, Start};
use super::content::{Family, Member};
use crate::error::Result;
use crate::front::Request;
use crate::front::directives::{Directive, Rule, Site, Target, unknown_word};
use crate::mapping::NodeKind;
use crate::schema::{Schema, Source, TypeId};
use crate::xml::Name;

/// A rule's place in the request.
pub(super) type RuleId = usize;

/// A path of which some steps have matched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Partial {
    path: usize,
    steps: usize,
}

struct PathRule {
    rule: RuleId,
    pattern: Pattern,
    /// The most steps that have matched anywhere.
    reached: Cell<usize>,
}

pub(super) struct Rules<'a> {
    request: &'a Request,
    sites: FxHashMap<Site, Vec<RuleId>>,
    paths: Vec<PathRule>,
    /// The element that declares each anonymous type, by whose name `type()` knows it.
    owners: FxHashMap<TypeId, Name>,
    applied: Vec<Cell<bool>>,
    none: Rc<Choices<'a>>,
}

/// Where a member stands: in which type, and below which partly matched paths. A root has neither.
#[derive(Clone, Copy)]
pub(super) struct Within<'w> {
    pub family: Option<&'w Family<'w>>,
    pub partials: &'w [Partial],
}

impl<'a> Rules<'a> {
    pub(super) fn new(request: &'a Request) -> Result<Rules<'a>> {
        let schema = &request.schema;
        let mut rules = Rules {
            request,
            sites: FxHashMap::default(),
            paths: Vec::new(),
            owners: FxHashMap::default(),
            applied: vec![Cell::new(false); request.directives.rules.len()],
            none: Rc::default(),
        };
        for (id, Rule { target, location, .. }) in request.directives.rules.iter().enumerate() {
            match target {
                Target::Site(site) => rules.sites.entry(*site).or_default().push(id),
                Target::Path(path) => {
                    let pattern = Pattern::parse(path, request).map_err(|error| location.locate("", error))?;
                    rules.paths.push(PathRule { rule: id, pattern, reached: Cell::new(0) });
                }
            }
        }
        // The weakest first: a longer path beats a shorter one, then a later one an earlier.
        // Any path of a sidecar beats one that stands for an annotation.
        rules.paths.sort_by_key(|path| {
            let is_anchored = !matches!(path.pattern.start, Start::Anywhere);
            (request.directives.rules[path.rule].location.origin, path.pattern.steps.len(), is_anchored)
        });
        for element in
            schema.element_ids().map(|id| &schema[id]).filter(|element| schema[element.type_id].name.is_none())
        {
            if element.head.is_none_or(|head| schema[head].type_id != element.type_id) {
                rules.owners.entry(element.type_id).or_insert(element.name);
            }
        }
        Ok(rules)
    }

    /// A type's name, or that of the element that declares it.
    pub(super) fn type_name(&self, type_id: TypeId) -> Option<Name> {
        self.request.schema[type_id].name.or_else(|| self.owners.get(&type_id).copied())
    }

    /// The annotations that stand on a component.
    pub(super) fn on(&self, source: &Source) -> impl Iterator<Item = RuleId> {
        Site::of(source).and_then(|site| self.sites.get(&site)).into_iter().flatten().copied()
    }

    /// The rules about every element of a type.
    pub(super) fn for_type(&self, schema: &Schema, type_id: TypeId) -> Vec<RuleId> {
        let paths = self.paths.iter().filter(|path| self.is_whole_type(path, type_id)).map(|path| path.rule);
        self.on(&schema[type_id].source).chain(paths).collect()
    }

    pub(super) fn names_class_for(&self, schema: &Schema, type_id: TypeId) -> bool {
        self.for_type(schema, type_id).into_iter().any(|rule| self.directive(rule).class.is_some())
    }

    /// The rules that apply to a member, the weakest first, and the paths that go on below it.
    pub(super) fn matching(&self, member: &Member, within: Within) -> (Vec<RuleId>, Vec<Partial>) {
        let mut rules = member.rules.clone();
        let mut below = Vec::new();
        for (index, path) in self.paths.iter().enumerate() {
            if member.kind == NodeKind::Element && self.is_whole_type(path, member.type_id) {
                rules.push(path.rule);
            }
            let continued = within.partials.iter().filter(|partial| partial.path == index).map(|partial| partial.steps);
            for done in continued.chain([0]) {
                let fits = path.pattern.steps.get(done).is_some_and(|step| step.matches(member));
                if fits && (done > 0 || self.can_start(path, member, within)) {
                    path.reached.set(path.reached.get().max(done + 1));
                    if done + 1 == path.pattern.steps.len() {
                        rules.push(path.rule);
                    } else {
                        below.push(Partial { path: index, steps: done + 1 });
                    }
                }
            }
        }
        (rules, below)
    }

    /// Keeps the paths whose next step can match, so that no use of a type is set apart in vain.
    pub(super) fn prune(&self, partials: &mut Vec<Partial>, family: &Family) {
        partials.retain(|partial| {
            let step = &self.paths[partial.path].pattern.steps[partial.steps];
            !family.apart.is_empty() || family.members.iter().any(|member| step.matches(member))
        });
        partials.sort_unstable();
    }

    pub(super) fn choices(&self, rules: &[RuleId]) -> Result<Rc<Choices<'a>>> {
        let mut choices = Rc::clone(&self.none);
        for &id in rules {
            let rule = &self.request.directives.rules[id];
            self.applied[id].set(true);
            Rc::make_mut(&mut choices).overlay(&rule.directive, &rule.location)?;
        }
        Ok(choices)
    }

    /// Whether some rule sends an element to a class of this name.
    pub(super) fn names_class(&self, class: &str) -> bool {
        let mut named = self.request.directives.rules.iter().filter_map(|rule| rule.directive.class.as_ref());
        named.any(|name| name.to_lowercase() == class)
    }

    /// Refuses a `ref` to a class that nothing declares.
    pub(super) fn check_class_exists(&self, class: &str) -> Result<()> {
        let directives = &self.request.directives;
        let named = directives.rules.iter().filter_map(|rule| rule.directive.class.as_ref());
        let mut known: Vec<String> =
            named.chain(directives.classes.iter().map(|class| &class.name)).map(|name| name.to_lowercase()).collect();
        known.sort_unstable();
        known.dedup();
        let known: Vec<&str> = known.iter().map(String::as_str).collect();
        if known.contains(&class) {
            Ok(())
        } else {
            Err(unknown_word(format!("ref({class}) names no class"), class, &known))
        }
    }

    fn directive(&self, rule: RuleId) -> &'a Directive {
        &self.request.directives.rules[rule].directive
    }

    fn is_whole_type(&self, path: &PathRule, type_id: TypeId) -> bool {
        let Start::Type(test) = &path.pattern.start else { return false };
        path.pattern.steps.is_empty() && self.type_name(type_id).is_some_and(|name| test.matches(name))
    }

    /// A path from a type also holds in the types that inherit its members.
    fn can_start(&self, path: &PathRule, member: &Member, within: Within) -> bool {
        match (&path.pattern.start, within.family) {
            (Start::Anywhere, _) | (Start::Root, None) => true,
            (Start::Type(test), Some(family)) => {
                let bearers =
                    family.types.iter().map(|&(actual, _)| actual).filter(|&actual| member.applies_to(actual));
                let lineage =
                    |actual: TypeId| std::iter::successors(Some(actual), |&id: &TypeId| self.request.schema[id].base);
                bearers.flat_map(lineage).filter_map(|id| self.type_name(id)).any(|name| test.matches(name))
            }
            _ => false,
        }
    }
}

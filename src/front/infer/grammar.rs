//! Decides which uses of a name share one declaration.
//!
//! An element with children is declared once, globally, which closes recursion and keeps the schema
//! as small as the vocabulary. A leaf is declared in its parent, so `id` can be a number in one place
//! and text in another.

use std::collections::{BTreeMap, BTreeSet};

use super::survey::{SeenName, Survey};
use super::usage::{NameNo, Usage};
use super::values::Guess;
use crate::xml::XSD_NAMESPACE;

pub(super) struct Grammar<'s> {
    pub names: &'s [SeenName],
    pub first_root: NameNo,
    pub elements: BTreeMap<NameNo, Usage>,
    /// By name and parent. A child that is not here refers to the global element.
    pub locals: BTreeMap<(NameNo, NameNo), &'s Usage>,
    /// Those in a namespace, which XSD declares globally.
    pub attributes: BTreeMap<NameNo, Guess>,
    pub families: Vec<Family>,
}

/// Elements that `xsi:type` ties together. A type must derive from that of each element that names it,
/// so they share one base type, which holds all that any of them does.
#[derive(Default)]
pub(super) struct Family {
    pub elements: BTreeSet<NameNo>,
    /// Without XSD's own.
    pub types: BTreeSet<NameNo>,
    pub usage: Usage,
}

impl<'s> Grammar<'s> {
    pub(super) fn new(survey: &'s Survey) -> Self {
        let names = &survey.names[..];
        let having = |test: fn(&Usage) -> bool| -> BTreeSet<NameNo> {
            survey.usages.iter().filter(|(_, usage)| test(usage)).map(|(&(name, _), _)| name).collect()
        };
        let (mixed, typed) = (having(Usage::is_mixed), having(|usage| !usage.types.is_empty()));
        let mut elements = BTreeMap::<NameNo, Usage>::new();
        let mut locals = BTreeMap::new();
        let mut attributes = BTreeMap::<NameNo, Guess>::new();
        for (&(name, parent), usage) in &survey.usages {
            let is_leaf = usage.children.is_empty() && !mixed.contains(&name) && !typed.contains(&name);
            // A family's base type may lie in another namespace than its member.
            let is_home =
                |parent: &NameNo| names[*parent].namespace == names[name].namespace && !typed.contains(parent);
            if let Some(parent) = parent.filter(|parent| is_leaf && is_home(parent)) {
                locals.insert((name, parent), usage);
            } else {
                elements.entry(name).or_default().merge(usage);
            }
            for (&name, seen) in usage.attributes.iter().filter(|(name, _)| !names[**name].namespace.is_empty()) {
                let guess = attributes.entry(name).or_default();
                *guess = guess.join(seen.value);
            }
        }
        let families = families(&elements, names);
        Grammar { names, first_root: survey.roots[0], elements, locals, attributes, families }
    }

    /// Whether some instance names one of XSD's own types, which derive from nothing but `anyType`.
    pub(super) fn needs_any_type(&self, usage: &Usage) -> bool {
        usage.types.iter().any(|&name| self.names[name].namespace == XSD_NAMESPACE)
    }
}

fn families(elements: &BTreeMap<NameNo, Usage>, names: &[SeenName]) -> Vec<Family> {
    let mut families: Vec<Family> = Vec::new();
    for (&element, usage) in elements {
        let types: BTreeSet<_> =
            usage.types.iter().copied().filter(|&it| names[it].namespace != XSD_NAMESPACE).collect();
        if types.is_empty() {
            continue;
        }
        let mut family = Family { elements: BTreeSet::from([element]), types: types.clone(), usage: usage.clone() };
        for related in families.extract_if(.., |other| !other.types.is_disjoint(&types)) {
            family.elements.extend(related.elements);
            family.types.extend(related.types);
            family.usage.merge(&related.usage);
        }
        families.push(family);
    }
    families
}

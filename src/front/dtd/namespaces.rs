//! Gives a DTD's names their namespaces, which only its defaults for `xmlns` attributes can tell.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::xml::chars::split_qname;
use crate::xml::dtd::{Content, Dtd, ElementIndex, ElementType, Particle, Term};
use crate::xml::{Name, XML_NAMESPACE};

type Bindings<'d> = FxHashMap<&'d str, &'d str>;

pub(super) struct Namespaces<'d> {
    /// What each element has in scope, on the shortest way to it from a root.
    in_scope: FxHashMap<ElementIndex, Bindings<'d>>,
    /// The first default that the DTD has for each prefix, on any element.
    anywhere: Bindings<'d>,
}

impl<'d> Namespaces<'d> {
    pub(super) fn of(dtd: &'d Dtd) -> Self {
        let elements = &dtd.elements;
        let mut anywhere = Bindings::from_iter([("xml", XML_NAMESPACE)]);
        for (prefix, namespace) in elements.iter().flat_map(|(_, element)| own_bindings(element)) {
            if !prefix.is_empty() {
                anywhere.entry(prefix).or_insert(namespace);
            }
        }
        let mut in_scope: FxHashMap<ElementIndex, Bindings> = FxHashMap::default();
        for root in likely_roots(dtd) {
            let mut waiting = VecDeque::from([(root, None)]);
            while let Some((index, parent)) = waiting.pop_front() {
                if in_scope.contains_key(&index) {
                    continue;
                }
                let mut bindings = parent.map_or_else(Bindings::default, |parent| in_scope[&parent].clone());
                // A prefix that means the same everywhere need not be handed down.
                for (prefix, namespace) in own_bindings(&elements[index]) {
                    if anywhere.get(prefix) == Some(&namespace) {
                        bindings.remove(prefix);
                    } else {
                        bindings.insert(prefix, namespace);
                    }
                }
                in_scope.insert(index, bindings);
                waiting.extend(children(&elements[index]).into_iter().map(|child| (child, Some(index))));
            }
        }
        Self { in_scope, anywhere }
    }

    pub(super) fn element_name(&self, element: ElementIndex, written: &str) -> Name {
        let (prefix, local) = split_qname(written);
        let inherited = self.in_scope.get(&element).and_then(|bindings| bindings.get(prefix));
        match inherited.or(self.anywhere.get(prefix)) {
            Some(namespace) => Name::intern(namespace, local),
            // Only a document can tell, so the name is matched as it is written.
            None => Name::intern("", written),
        }
    }

    pub(super) fn attribute_name(&self, element: ElementIndex, written: &str) -> Name {
        if written.contains(':') { self.element_name(element, written) } else { Name::intern("", written) }
    }
}

/// The prefix that an attribute named `xmlns` or `xmlns:prefix` declares.
pub(super) fn declared_prefix(attribute: &str) -> Option<&str> {
    if attribute == "xmlns" { Some("") } else { attribute.strip_prefix("xmlns:") }
}

fn own_bindings(element: &ElementType) -> impl Iterator<Item = (&str, &str)> {
    element.defaults().filter_map(|(declared, value)| Some((declared_prefix(&declared.name)?, value)))
}

/// Every element, the likeliest root first: the DOCTYPE's, those that nothing contains, those with an `xmlns`.
fn likely_roots(dtd: &Dtd) -> Vec<ElementIndex> {
    let contained: FxHashSet<_> = dtd.elements.iter().flat_map(|(_, element)| children(element)).collect();
    let mut ranked: Vec<_> = dtd.elements.iter().collect();
    ranked.sort_by_key(|&(index, element)| {
        let has_default = own_bindings(element).any(|(prefix, _)| prefix.is_empty());
        (dtd.root.as_ref() != Some(&element.name), contained.contains(&index), !has_default)
    });
    ranked.into_iter().map(|(index, _)| index).collect()
}

fn children(element: &ElementType) -> Vec<ElementIndex> {
    fn collect(particle: &Particle, found: &mut Vec<ElementIndex>) {
        match &particle.term {
            Term::Element(index) => found.push(*index),
            Term::Sequence(parts) | Term::Choice(parts) => parts.iter().for_each(|part| collect(part, found)),
        }
    }
    let mut found = Vec::new();
    match &element.content {
        Some(Content::Mixed(names)) => found.extend(names),
        Some(Content::Children(particle)) => collect(particle, &mut found),
        Some(Content::Empty | Content::Any) | None => {}
    }
    found
}

//! Matches the paths of identity constraints against the open elements.

use rustc_hash::FxHashMap;

use crate::schema::{ConstraintId, ConstraintKind, ElementId, NameTest, Schema, Steps};
use crate::xml::{Name, Reader};

/// The open elements from the outermost scope down.
#[derive(Default)]
pub(super) struct Trail {
    /// Each name, with where its namespace starts in `namespaces`.
    elements: Vec<(Name, usize)>,
    /// Kept only for names that nothing has interned.
    namespaces: String,
}

impl Trail {
    pub(super) fn depth(&self) -> usize {
        self.elements.len()
    }

    pub(super) fn push(&mut self, reader: &Reader) {
        self.elements.push((reader.name(), self.namespaces.len()));
        if reader.name() == Name::UNKNOWN {
            self.namespaces.push_str(reader.namespace());
        }
    }

    pub(super) fn pop(&mut self) {
        if let Some((_, start)) = self.elements.pop() {
            self.namespaces.truncate(start);
        }
    }

    /// Whether the element steps lead from the element at depth `origin` to the innermost one.
    pub(super) fn matches(&self, steps: &Steps, origin: usize) -> bool {
        let (below, wanted) = (self.depth() - origin, steps.elements.len());
        (below == wanted || (steps.descendant && below > wanted))
            && steps
                .elements
                .iter()
                .zip(self.depth() - wanted..)
                .all(|(test, index)| passes(test, self.elements[index].0, || self.namespace(index)))
    }

    fn namespace(&self, index: usize) -> &str {
        let (name, start) = self.elements[index];
        let end = self.elements.get(index + 1).map_or(self.namespaces.len(), |&(_, next)| next);
        if name == Name::UNKNOWN { &self.namespaces[start..end] } else { name.namespace() }
    }
}

pub(super) fn passes<'n>(test: &NameTest, name: Name, namespace: impl FnOnce() -> &'n str) -> bool {
    match test {
        NameTest::Name(wanted) => *wanted == name,
        NameTest::Namespace(wanted) => wanted == namespace(),
        NameTest::Any => true,
    }
}

/// The selectors of one element's constraints, by their last step: NeTEx has a thousand on its root.
#[derive(Default)]
pub(super) struct Selectors<'s> {
    named: FxHashMap<Name, Vec<(ConstraintId, &'s Steps)>>,
    unnamed: Vec<(ConstraintId, &'s Steps)>,
    /// The keys that its keyrefs refer to, sorted.
    referred: Vec<ConstraintId>,
}

impl<'s> Selectors<'s> {
    pub(super) fn of(schema: &'s Schema, element: ElementId) -> Self {
        let mut selectors = Selectors::default();
        for &id in &schema[element].constraints {
            for steps in &schema[id].selector.alternatives {
                match steps.elements.last() {
                    Some(NameTest::Name(name)) => selectors.named.entry(*name).or_default().push((id, steps)),
                    _ => selectors.unnamed.push((id, steps)),
                }
            }
            if let ConstraintKind::KeyRef(key) = schema[id].kind {
                selectors.referred.push(key);
            }
        }
        selectors.referred.sort_unstable();
        selectors
    }

    /// The branches that may select an element of this name.
    pub(super) fn candidates(&self, name: Name) -> impl Iterator<Item = (ConstraintId, &'s Steps)> {
        self.named.get(&name).into_iter().flatten().chain(&self.unnamed).copied()
    }

    pub(super) fn refers_to(&self, key: ConstraintId) -> bool {
        self.referred.binary_search(&key).is_ok()
    }
}

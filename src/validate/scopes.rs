//! The open elements that declare identity constraints, each with its keys and its forward references.

use rustc_hash::{FxHashMap, FxHashSet};

use super::keys::{Fingerprint, References};
use super::selectors::{Selectors, Trail};
use crate::schema::{ConstraintId, ElementId, Schema};
use crate::xml::Name;

/// A scope's table is reused by the next scope, unless clearing it would cost more than a new one.
const LARGEST_REUSED: usize = 256;

/// A constraint that picks an element, and the outermost scope in which it does.
#[derive(Clone, Copy)]
pub(super) struct Selection {
    pub constraint: ConstraintId,
    scope: usize,
}

#[derive(Default)]
struct Scope {
    depth: usize,
    /// An index into `Scopes::selectors`: one per element declaration.
    selectors: usize,
    keys: FxHashSet<Fingerprint>,
    /// Keys of inner scopes that a keyref here may use; false where two elements have the key.
    inner_keys: FxHashMap<Fingerprint, bool>,
    references: References<ConstraintId>,
}

pub(super) struct Scopes<'s> {
    schema: &'s Schema,
    selectors: Vec<Selectors<'s>>,
    selectors_of: FxHashMap<ElementId, usize>,
    open: Vec<Scope>,
    spare_keys: FxHashSet<Fingerprint>,
}

impl<'s> Scopes<'s> {
    pub(super) fn new(schema: &'s Schema) -> Self {
        let (selectors, selectors_of, open, spare_keys) = Default::default();
        Scopes { schema, selectors, selectors_of, open, spare_keys }
    }

    pub(super) fn clear(&mut self) {
        self.open.clear();
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    pub(super) fn open(&mut self, element: ElementId, depth: usize) {
        let selectors = *self.selectors_of.entry(element).or_insert_with(|| {
            self.selectors.push(Selectors::of(self.schema, element));
            self.selectors.len() - 1
        });
        let keys = std::mem::take(&mut self.spare_keys);
        self.open.push(Scope { depth, selectors, keys, ..Scope::default() });
    }

    /// Ends the scope at this depth, if there is one, and returns its references that found no key.
    pub(super) fn close(&mut self, depth: usize) -> Option<References<ConstraintId>> {
        let mut scope = self.open.pop_if(|scope| scope.depth == depth)?;
        scope.references.retain(|key| scope.inner_keys.get(key) != Some(&true));
        if scope.keys.capacity() <= LARGEST_REUSED {
            scope.keys.clear();
            self.spare_keys = scope.keys;
        }
        Some(scope.references)
    }

    /// Each branch of a selector that picks the innermost element, outermost scope first.
    pub(super) fn selections(&self, name: Name, trail: &Trail) -> impl Iterator<Item = Selection> {
        self.open.iter().enumerate().flat_map(move |(index, scope)| {
            let candidates = self.selectors[scope.selectors].candidates(name);
            let matching = candidates.filter(move |(_, steps)| trail.matches(steps, scope.depth));
            matching.map(move |(constraint, _)| Selection { constraint, scope: index })
        })
    }

    /// Whether a scope picks the innermost element, as that of `selection` does.
    fn also_selects(&self, index: usize, selection: Selection, trail: &Trail) -> bool {
        let (scope, branches) = (&self.open[index], &self.schema[selection.constraint].selector.alternatives);
        index == selection.scope
            || (index > selection.scope
                && scope.selectors == self.open[selection.scope].selectors
                && branches.iter().any(|steps| trail.matches(steps, scope.depth)))
    }

    /// Returns false if some scope has the key already.
    pub(super) fn add_key(&mut self, selection: Selection, key: Fingerprint, trail: &Trail) -> bool {
        let branches = &self.schema[selection.constraint].selector.alternatives;
        // What is unique below an outer element is unique below an inner one, which then needs no table of its own.
        let outermost_suffices = branches.iter().all(|steps| steps.descendant);
        let (mut is_new, mut is_referred) = (true, false);
        for index in 0..self.open.len() {
            let refers = self.selectors[self.open[index].selectors].refers_to(selection.constraint);
            is_referred |= refers;
            let needs_table = index == selection.scope || is_referred || !outermost_suffices;
            if needs_table && self.also_selects(index, selection, trail) {
                is_new &= self.open[index].keys.insert(key);
                self.open[index].references.resolve(key);
            } else if refers && index < selection.scope {
                self.open[index].inner_keys.entry(key).and_modify(|usable| *usable = false).or_insert(true);
            }
        }
        is_new
    }

    /// Calls `wait` on the references of each scope that picks the element and lacks the key so far.
    pub(super) fn add_reference(
        &mut self,
        selection: Selection,
        key: Fingerprint,
        trail: &Trail,
        mut wait: impl FnMut(&mut References<ConstraintId>),
    ) {
        for index in selection.scope..self.open.len() {
            if self.also_selects(index, selection, trail) && !self.open[index].keys.contains(&key) {
                wait(&mut self.open[index].references);
            }
        }
    }
}

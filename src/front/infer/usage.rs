//! What the samples show of an element: its attributes, children and text.

use std::collections::{BTreeMap, BTreeSet};

use super::values::Guess;

/// A place in the survey's list of names, which is in order of first appearance.
pub(super) type NameNo = usize;

pub(super) const MAX_ORDERS: usize = 256;

#[derive(Clone, Debug, Default)]
pub(super) struct Usage {
    pub count: u64,
    /// The instances that are not nil.
    pub filled: u64,
    pub nillable: bool,
    pub attributes: BTreeMap<NameNo, AttributeUsage>,
    pub children: BTreeMap<NameNo, ChildUsage>,
    /// Pairs of differently named children, of which the second came right after the first.
    pub successions: BTreeSet<(NameNo, NameNo)>,
    /// The orders in which instances first have each child. More than `MAX_ORDERS` means that some are missing.
    pub orders: BTreeSet<Vec<NameNo>>,
    /// Of the instances without children.
    pub value: Guess,
    /// Some instance holds more than white space.
    pub has_text: bool,
    pub has_space: bool,
    /// What `xsi:type` named.
    pub types: BTreeSet<NameNo>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct AttributeUsage {
    pub count: u64,
    pub value: Guess,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ChildUsage {
    /// The instances that have this child.
    pub parents: u64,
    pub repeats: bool,
}

impl Usage {
    pub(super) fn is_mixed(&self) -> bool {
        self.has_text && !self.children.is_empty()
    }

    pub(super) fn merge(&mut self, other: &Usage) {
        self.count += other.count;
        self.filled += other.filled;
        self.nillable |= other.nillable;
        for (&name, theirs) in &other.attributes {
            let ours = self.attributes.entry(name).or_default();
            *ours = AttributeUsage { count: ours.count + theirs.count, value: ours.value.join(theirs.value) };
        }
        for (&name, theirs) in &other.children {
            let ours = self.children.entry(name).or_default();
            *ours = ChildUsage { parents: ours.parents + theirs.parents, repeats: ours.repeats || theirs.repeats };
        }
        self.successions.extend(&other.successions);
        self.orders.extend(other.orders.iter().cloned());
        self.value = self.value.join(other.value);
        self.has_text |= other.has_text;
        self.has_space |= other.has_space;
        self.types.extend(&other.types);
    }
}

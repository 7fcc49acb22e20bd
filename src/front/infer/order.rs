//! Finds the order that an element's children keep.

use std::collections::{BTreeMap, BTreeSet};

use super::usage::{MAX_ORDERS, NameNo, Usage};

/// More than this would not read well in a schema.
const MAX_VARIANTS: usize = 12;
const MAX_VARIED_CHILDREN: usize = 16;

type Edges = BTreeMap<NameNo, Vec<NameNo>>;

/// The children in groups. No child ever precedes one of an earlier group; within a group, order varies.
///
/// The groups are the strongly connected components of "comes right after", by Kosaraju's method.
pub(super) fn groups(usage: &Usage) -> Vec<Vec<NameNo>> {
    let (mut forward, mut backward) = (Edges::new(), Edges::new());
    for &(first, second) in &usage.successions {
        forward.entry(first).or_default().push(second);
        backward.entry(second).or_default().push(first);
    }
    // Starting from the latest name leaves unrelated children in the order of their first appearance.
    let mut seen = BTreeSet::new();
    let finished: Vec<_> =
        usage.children.keys().rev().flat_map(|&name| post_order(name, &forward, &mut seen)).collect();
    seen.clear();
    let mut groups: Vec<_> = finished.iter().rev().map(|&name| post_order(name, &backward, &mut seen)).collect();
    groups.retain(|group| !group.is_empty());
    groups.iter_mut().for_each(|group| group.sort_unstable());
    groups
}

/// Every order that the samples give a group, sorted, if none of it repeats and they are few.
pub(super) fn variants(usage: &Usage, group: &[NameNo]) -> Option<Vec<Vec<NameNo>>> {
    let repeats = group.iter().any(|child| usage.children[child].repeats);
    if repeats || usage.orders.len() > MAX_ORDERS || group.len() > MAX_VARIED_CHILDREN {
        return None;
    }
    let of_group = |order: &Vec<NameNo>| order.iter().copied().filter(|child| group.contains(child)).collect();
    let variants: BTreeSet<Vec<NameNo>> = usage.orders.iter().map(of_group).collect();
    // A sample that broke off has children that are in no order.
    let is_complete = group.iter().all(|child| variants.iter().any(|variant| variant.contains(child)));
    (is_complete && variants.len() <= MAX_VARIANTS).then(|| variants.into_iter().collect())
}

/// The names not yet seen that `start` leads to, each after those that it leads to.
fn post_order(start: NameNo, edges: &Edges, seen: &mut BTreeSet<NameNo>) -> Vec<NameNo> {
    let onward = |name| (name, edges.get(&name).map_or(&[][..], Vec::as_slice).iter().rev());
    let mut open = Vec::from_iter(seen.insert(start).then(|| onward(start)));
    let mut finished = Vec::new();
    while let Some((name, rest)) = open.last_mut() {
        match rest.find(|&&next| seen.insert(next)) {
            Some(&next) => open.push(onward(next)),
            None => {
                finished.push(*name);
                open.pop();
            }
        }
    }
    finished
}

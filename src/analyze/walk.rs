//! Depth-first search with a stack of its own, since a schema may nest deeper than the call stack.

use std::hash::Hash;

use rustc_hash::FxHashSet;

/// Everything reachable from `starts`, each after its successors unless a cycle leads back to it.
pub(super) fn post_order<T: Copy + Eq + Hash>(
    starts: impl IntoIterator<Item = T>,
    mut successors: impl FnMut(T) -> Vec<T>,
) -> Vec<T> {
    let mut order = Vec::new();
    let mut seen = FxHashSet::default();
    let mut open = Vec::new();
    for start in starts {
        if seen.insert(start) {
            open.push((start, successors(start).into_iter()));
        }
        while let Some((item, rest)) = open.last_mut() {
            match rest.find(|&next| seen.insert(next)) {
                Some(next) => open.push((next, successors(next).into_iter())),
                None => {
                    order.push(*item);
                    open.pop();
                }
            }
        }
    }
    order
}

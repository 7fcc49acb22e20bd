//! What lax validation let through, counted by path.
//!
//! Invariant: memory is bounded, however many distinct faults a document has.

use std::collections::BTreeMap;

use crate::error::Error;

/// Distinct findings beyond this many are only counted.
const MOST_FINDINGS: usize = 1000;

/// One kind of fault at one path.
#[derive(Clone, Debug)]
pub(crate) struct Finding {
    /// Without positions: `/feed/purchase/price`.
    pub path: String,
    /// The kind of fault, such as "unexpected element".
    pub problem: &'static str,
    pub count: u64,
    /// The first occurrence, in full.
    pub first: Error,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    listed: BTreeMap<(String, &'static str), Finding>,
    unlisted: u64,
}

impl Findings {
    /// Counts one occurrence. `path` may have positions; `describe` runs for a first occurrence only.
    pub(crate) fn add(&mut self, path: &str, problem: &'static str, describe: impl FnOnce() -> Error) {
        self.count(without_positions(path), problem, 1, describe);
    }

    pub(crate) fn merge(&mut self, other: Findings) {
        self.unlisted += other.unlisted;
        for finding in other.listed.into_values() {
            self.count(finding.path, finding.problem, finding.count, || finding.first);
        }
    }

    fn count(&mut self, path: String, problem: &'static str, count: u64, describe: impl FnOnce() -> Error) {
        let key = (path, problem);
        if let Some(finding) = self.listed.get_mut(&key) {
            finding.count += count;
        } else if self.listed.len() < MOST_FINDINGS {
            let finding = Finding { path: key.0.clone(), problem, count, first: describe() };
            self.listed.insert(key, finding);
        } else {
            self.unlisted += count;
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.listed.is_empty()
    }

    /// In the order of their paths.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Finding> {
        self.listed.values()
    }

    /// Occurrences at paths for which there was no more room.
    pub(crate) fn unlisted(&self) -> u64 {
        self.unlisted
    }
}

fn without_positions(path: &str) -> String {
    let mut parts = path.split('[');
    let first = parts.next().unwrap_or_default();
    parts.fold(first.to_owned(), |plain, part| plain + part.split_once(']').map_or(part, |(_, rest)| rest))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn occurrences_at_one_path_are_counted_together() {
        let mut findings = Findings::default();
        findings.add("/a/b[1]/c", "bad value", || Error::document("first"));
        findings.add("/a/b[27]/c[2]", "bad value", || Error::document("second"));
        let listed: Vec<_> =
            findings.iter().map(|found| (found.path.as_str(), found.count, found.first.message())).collect();
        assert_eq!(listed, [("/a/b/c", 2, "first")]);
    }

    #[test]
    fn findings_past_the_bound_are_only_counted() {
        let mut findings = Findings::default();
        for number in 0..MOST_FINDINGS + 5 {
            findings.add(&format!("/a/b{number}"), "unexpected element", || Error::document(""));
        }
        assert_eq!((findings.iter().count(), findings.unlisted()), (MOST_FINDINGS, 5));
    }
}

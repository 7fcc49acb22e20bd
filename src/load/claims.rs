//! Takes names for new documents, whatever other loaders are doing meanwhile.
//!
//! Invariant: the destination's unique names decide. What was stored when the run began is only a hint.

use rustc_hash::FxHashMap;

use super::Destination;
use crate::catalog::Document;
use crate::error::{Error, Result};

/// Each round ends with a name free again only if another loader has just deleted its document.
const MOST_ROUNDS: usize = 100;

pub(super) enum Claim {
    /// The name is ours, with the hash of the document that made room for it, if one did.
    Granted { id: i64, replaced: Option<String> },
    /// The document with this hash keeps the name.
    Taken(String),
}

/// Claims distinct names. With `replace`, a stored document with another hash is removed.
pub(super) fn claim(destination: &mut dyn Destination, documents: &[Document], replace: bool) -> Result<Vec<Claim>> {
    let mut claims: Vec<Option<Claim>> = documents.iter().map(|_| None).collect();
    let mut replaced: FxHashMap<usize, String> = FxHashMap::default();
    for _ in 0..MOST_ROUNDS {
        let open: Vec<usize> = (0..claims.len()).filter(|&at| claims[at].is_none()).collect();
        if open.is_empty() {
            return Ok(claims.into_iter().flatten().collect());
        }
        let wanted: Vec<Document> = open.iter().map(|&at| documents[at].clone()).collect();
        let mut taken: FxHashMap<&str, usize> = FxHashMap::default();
        for (at, id) in open.into_iter().zip(destination.claim(&wanted)?) {
            match id {
                Some(id) => claims[at] = Some(Claim::Granted { id, replaced: replaced.remove(&at) }),
                None => drop(taken.insert(&documents[at].name, at)),
            }
        }
        if taken.is_empty() {
            continue;
        }
        let mut outdated = Vec::new();
        for stored in destination.find(&taken.keys().copied().collect::<Vec<_>>())? {
            let at = taken[stored.name.as_str()];
            if replace && stored.hash != documents[at].hash {
                replaced.insert(at, stored.hash.clone());
                outdated.push(stored);
            } else {
                claims[at] = Some(Claim::Taken(stored.hash));
            }
        }
        destination.remove(&outdated)?;
    }
    Err(Error::database("other runs keep storing and deleting documents of the same names"))
}

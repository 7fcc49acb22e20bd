//! Sets of key values, and the references that wait for one.
//!
//! A key is kept as a 128-bit hash under a random secret: 16 bytes however long it is. No document
//! can aim at a collision, and chance brings one about once in 10^20 documents of a billion keys.

use std::hash::{BuildHasher, Hasher, RandomState};

use rustc_hash::FxHashMap;

use super::faults::{Faults, path_of};
use crate::error::{Error, Result};
use crate::xml::{Position, Reader};

/// References beyond this many waiting at once are kept without their path, which is most of their size.
const MOST_PATHS: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Fingerprint(u64, u64);

#[derive(Default)]
pub(super) struct Fingerprinter(RandomState);

impl Fingerprinter {
    /// The parts must delimit themselves. `space` keeps one constraint's keys from another's.
    pub(super) fn of<'p>(&self, space: usize, parts: impl IntoIterator<Item = &'p [u8]>) -> Fingerprint {
        let mut hasher = self.0.build_hasher();
        hasher.write_usize(space);
        parts.into_iter().for_each(|part| hasher.write(part));
        let first = hasher.finish();
        hasher.write_u8(0xff);
        Fingerprint(first, hasher.finish())
    }
}

/// A value in the reader's element, or in one of its attributes, that refers to a key.
pub(super) struct Referrer<'r, T> {
    pub about: T,
    /// As a message shows it.
    pub text: String,
    pub position: Position,
    pub attribute: Option<&'r str>,
}

/// The first reference to a key that has not been seen yet.
struct Waiting<T> {
    about: T,
    text: Box<str>,
    position: Position,
    path: Option<Box<str>>,
}

/// Forward references. Each is dropped when its key turns up.
pub(super) struct References<T> {
    waiting: FxHashMap<Fingerprint, Waiting<T>>,
}

impl<T> Default for References<T> {
    fn default() -> Self {
        References { waiting: FxHashMap::default() }
    }
}

impl<T> References<T> {
    pub(super) fn add<'r>(&mut self, key: Fingerprint, reader: &Reader, describe: impl FnOnce() -> Referrer<'r, T>) {
        let has_room = self.waiting.len() < MOST_PATHS;
        self.waiting.entry(key).or_insert_with(|| {
            let Referrer { about, text, position, attribute } = describe();
            let path =
                has_room.then(|| path_of(reader) + &attribute.map(|name| format!("/@{name}")).unwrap_or_default());
            Waiting { about, text: text.into(), position, path: path.map(Into::into) }
        });
    }

    pub(super) fn resolve(&mut self, key: Fingerprint) {
        if !self.waiting.is_empty() {
            self.waiting.remove(&key);
        }
    }

    pub(super) fn retain(&mut self, mut is_open: impl FnMut(&Fingerprint) -> bool) {
        self.waiting.retain(|key, _| is_open(key));
    }

    /// Reports what still waits, in document order, and forgets it.
    pub(super) fn report(
        &mut self,
        reader: &Reader,
        faults: &mut Faults,
        describe: impl Fn(T, &str) -> Error,
    ) -> Result<()> {
        if self.waiting.is_empty() {
            return Ok(());
        }
        let mut dangling: Vec<_> = std::mem::take(&mut self.waiting).into_values().collect();
        dangling.sort_by(|a, b| {
            (a.position.line, a.position.column, &a.text).cmp(&(b.position.line, b.position.column, &b.text))
        });
        dangling.into_iter().try_for_each(|Waiting { about, text, position, path }| {
            let path = path.map_or_else(|| "//*".to_owned(), String::from);
            faults.report_at(reader, path, "dangling reference", || {
                describe(about, &text).at(position.line, position.column)
            })
        })
    }
}

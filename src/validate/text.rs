//! The text of an element that holds a value, and where it starts.
//!
//! A value is checked at its end tag, but a fault should point at its start. Asking the reader for
//! every value's position would cost much of the speed, so a short one's is counted back when needed.

use crate::xml::{Position, Reader};

/// A longer value is likely to span lines, and so is one that starts with whitespace.
const LONGEST_COUNTED_BACK: usize = 64;

#[derive(Default)]
pub(super) struct Text {
    characters: String,
    start: Option<Position>,
}

impl Text {
    #[inline]
    pub(super) fn clear(&mut self) {
        self.characters.clear();
        self.start = None;
    }

    #[inline]
    pub(super) fn push(&mut self, reader: &Reader) {
        let run = reader.text();
        if self.characters.is_empty() && (run.len() > LONGEST_COUNTED_BACK || run.as_bytes().first() <= Some(&b' ')) {
            self.start = Some(reader.position());
        }
        self.characters.push_str(run);
    }

    #[inline]
    pub(super) fn as_str(&self) -> &str {
        &self.characters
    }

    /// With the reader at the end tag. An entity or a line break in a short value makes it approximate.
    pub(super) fn start(&self, reader: &Reader) -> Position {
        self.start.unwrap_or_else(|| {
            let end = reader.position();
            Position { column: end.column.saturating_sub(self.characters.chars().count() as u64).max(1), ..end }
        })
    }
}

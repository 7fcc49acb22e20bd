//! Lines and columns.

use crate::error::Error;

/// Line and column, both from 1. A column counts characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Position {
    pub(crate) line: u64,
    pub(crate) column: u64,
}

impl Position {
    pub(crate) const START: Position = Position { line: 1, column: 1 };

    /// Where `text` ends if it starts here.
    pub(crate) fn after(self, text: &str) -> Position {
        match memchr::memrchr(b'\n', text.as_bytes()) {
            None => Position { line: self.line, column: self.column + text.chars().count() as u64 },
            Some(last) => Position {
                line: self.line + memchr::memchr_iter(b'\n', text.as_bytes()).count() as u64,
                column: text[last..].chars().count() as u64,
            },
        }
    }

    pub(crate) fn locate(self, error: Error) -> Error {
        error.at(self.line, self.column)
    }
}

//! Finds the line on which each key of a TOML file is written.

use toml::de::DeTable;

use crate::front::directives::Location;
use crate::relational::Origin;

pub(super) struct Lines<'a> {
    file: &'a str,
    top: DeTable<'a>,
    /// The offset at which each line starts.
    starts: Vec<usize>,
}

impl<'a> Lines<'a> {
    pub(super) fn new(text: &'a str, file: &'a str) -> Result<Lines<'a>, toml::de::Error> {
        let starts = std::iter::once(0).chain(text.match_indices('\n').map(|(offset, _)| offset + 1)).collect();
        Ok(Lines { file, top: DeTable::parse(text)?.into_inner(), starts })
    }

    /// The table that these keys lead to, with the lines of its own keys.
    pub(super) fn location(&self, path: &[&str]) -> Location {
        let mut line = 0;
        let mut table = Some(&self.top);
        for &step in path {
            let entry = table.and_then(|table| table.get_key_value(step));
            line = entry.map_or(line, |(key, _)| self.line_at(key.span().start));
            table = entry.and_then(|(_, value)| value.get_ref().as_table());
        }
        self.locate(line, table)
    }

    /// Each table of a top-level array.
    pub(super) fn items(&self, key: &str) -> impl Iterator<Item = Location> {
        let items = self.top.get(key).and_then(|value| value.get_ref().as_array()).into_iter().flatten();
        items.map(|item| self.locate(self.line_at(item.span().start), item.get_ref().as_table()))
    }

    fn locate(&self, line: u64, table: Option<&DeTable>) -> Location {
        let keys = table.into_iter().flat_map(|table| table.keys());
        let keys = keys.map(|key| (key.get_ref().to_string(), self.line_at(key.span().start))).collect();
        Location { origin: Origin::Sidecar, file: self.file.to_owned(), line, keys }
    }

    fn line_at(&self, offset: usize) -> u64 {
        self.starts.partition_point(|&start| start <= offset) as u64
    }
}

/// Line and column, from 1.
pub(super) fn position(text: &str, offset: usize) -> (u64, u64) {
    let before = text.get(..offset).unwrap_or(text);
    let last_line = before.rsplit('\n').next().unwrap_or_default();
    (before.matches('\n').count() as u64 + 1, last_line.chars().count() as u64 + 1)
}

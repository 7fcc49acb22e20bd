//! Finds the rows of one part by an id, decoding only the row groups that may have it.
//!
//! Invariant: the decoded groups stay within one budget; the one used longest ago makes room.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use super::file::TableFile;
use crate::error::Result;
use crate::relational::{ColumnNo, Rows};

/// Bytes of decoded rows.
const BUDGET: usize = 96 << 20;

/// How many ranges describe the ids of one column in a group.
const MOST_SPANS: usize = 32;

/// One column of one row group.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Chunk {
    pub file: usize,
    pub group: usize,
    pub column: ColumnNo,
}

#[derive(Default)]
pub(super) struct Groups {
    pub files: Vec<TableFile>,
    /// By file and group.
    decoded: FxHashMap<(usize, usize), Decoded>,
    /// Where the ids of a chunk lie, once it has been read. Statistics are not enough: where a table
    /// holds children of the root among deeper rows, the root's id is the least of every group.
    spans: FxHashMap<Chunk, Vec<RangeInclusive<i64>>>,
    clock: u64,
}

struct Decoded {
    rows: Rows,
    /// By column: each id with its row, sorted.
    indexes: FxHashMap<ColumnNo, Vec<(i64, usize)>>,
    used: u64,
}

/// A chunk's rows, and for some of them an id and their place.
type Found<'a> = (&'a Rows, &'a [(i64, usize)]);

impl Groups {
    /// The chunk's rows, with the entries of those that hold `id`, in the order of the file.
    pub(super) fn find(&mut self, chunk: Chunk, id: i64) -> Result<Option<Found<'_>>> {
        let may_hold = match self.spans.get(&chunk) {
            Some(spans) => spans.iter().any(|span| span.contains(&id)),
            None => self.files[chunk.file].bounds(chunk.group, chunk.column).contains(&id),
        };
        if !may_hold {
            return Ok(None);
        }
        let key = (chunk.file, chunk.group);
        if !self.decoded.contains_key(&key) {
            self.make_room();
            let rows = self.files[chunk.file].read(chunk.group)?;
            self.decoded.insert(key, Decoded { rows, indexes: FxHashMap::default(), used: 0 });
        }
        self.clock += 1;
        let Decoded { rows, indexes, used } = self.decoded.get_mut(&key).expect("it has just been decoded");
        *used = self.clock;
        let index = indexes.entry(chunk.column).or_insert_with(|| index(rows, chunk.column));
        self.spans.entry(chunk).or_insert_with(|| spans(index));
        let found = index.partition_point(|entry| entry.0 < id)..index.partition_point(|entry| entry.0 <= id);
        Ok(Some((rows, &index[found])))
    }

    fn make_room(&mut self) {
        let mut size: usize = self.decoded.values().map(|decoded| decoded.rows.size()).sum();
        while size > BUDGET
            && let Some((&oldest, decoded)) = self.decoded.iter().min_by_key(|(_, decoded)| decoded.used)
        {
            size -= decoded.rows.size();
            self.decoded.remove(&oldest);
        }
    }
}

fn index(rows: &Rows, column: ColumnNo) -> Vec<(i64, usize)> {
    let mut index: Vec<_> = (0..rows.len()).filter_map(|row| Some((rows.get(row, column).as_int()?, row))).collect();
    index.sort_unstable();
    index
}

/// A few ranges that cover an index's ids, parted at the widest gaps.
fn spans(index: &[(i64, usize)]) -> Vec<RangeInclusive<i64>> {
    if index.is_empty() {
        return Vec::new();
    }
    let gap_before = |at: usize| index[at].0.abs_diff(index[at - 1].0);
    let mut cuts: Vec<usize> = (1..index.len()).filter(|&at| gap_before(at) > 1).collect();
    if cuts.len() >= MOST_SPANS {
        cuts.select_nth_unstable_by_key(MOST_SPANS - 1, |&at| std::cmp::Reverse(gap_before(at)));
        cuts.truncate(MOST_SPANS - 1);
    }
    cuts.extend([0, index.len()]);
    cuts.sort_unstable();
    cuts.windows(2).map(|cut| index[cut[0]].0..=index[cut[1] - 1].0).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_cover_every_id_and_leave_out_the_widest_gap() {
        let index: Vec<_> = [1, 1].into_iter().chain((5000..6000).step_by(3)).map(|id| (id, 0)).collect();
        let spans = spans(&index);
        let covers = |id| spans.iter().any(|span| span.contains(&id));
        assert_eq!(spans.len(), MOST_SPANS);
        assert!(index.iter().all(|&(id, _)| covers(id)));
        assert!(!covers(2) && !covers(4999));
    }
}

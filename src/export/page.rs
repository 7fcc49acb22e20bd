//! Fetched rows of one table, and the children that were fetched for them.

use std::cell::RefCell;
use std::ops::{Range, RangeInclusive};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::mapping::NodeId;
use crate::plan::Cell;
use crate::relational::{ColumnNo, Rows, TableId, Value};

/// Rows that were fetched together. Their children are fetched together too, a window at a time.
#[derive(Debug)]
pub(super) struct Page {
    pub table: TableId,
    pub rows: Rows,
    /// Each continuation's rows, with the place among them of each row of this page.
    pub continuations: Vec<(Rows, Vec<Option<usize>>)>,
    pub linked: RefCell<FxHashMap<(TableId, ColumnNo), Linked>>,
    /// The children in plain tables. Here a parent's place in the page stands for its id.
    pub joined: RefCell<FxHashMap<NodeId, Linked>>,
    pub listed: RefCell<FxHashMap<(TableId, NodeId), Listed>>,
}

/// Children that name their parent, in the order of the parents' ids.
#[derive(Debug)]
pub(super) struct Linked {
    pub page: Rc<Page>,
    /// The parents whose children are all here.
    pub complete: RangeInclusive<i64>,
    /// A parent that has more children than a page takes.
    pub crowded: Option<i64>,
}

/// Children that their parents name.
#[derive(Debug)]
pub(super) struct Listed {
    pub page: Rc<Page>,
    /// Every id that was asked for; a dangling one has no place.
    pub places: FxHashMap<i64, Option<usize>>,
}

/// One row of a page.
#[derive(Clone, Debug)]
pub(super) struct RowRef {
    pub page: Rc<Page>,
    pub index: usize,
}

impl Linked {
    pub(super) fn covers(&self, parent: i64) -> bool {
        self.complete.contains(&parent) || self.crowded == Some(parent)
    }
}

impl Page {
    #[inline]
    pub(super) fn get(&self, index: usize, cell: Cell) -> Value<'_> {
        let Some(part) = cell.part.checked_sub(1) else {
            return self.rows.get(index, cell.column);
        };
        let (rows, places) = &self.continuations[part];
        places[index].map_or(Value::Null, |place| rows.get(place, cell.column))
    }

    /// The rows whose `link` is `parent`, in a page that is ordered by it.
    pub(super) fn children_of(&self, link: ColumnNo, parent: i64) -> Range<usize> {
        let parent_at = |index| self.rows.get(index, link).as_int();
        let (mut low, mut high) = (0, self.rows.len());
        while low < high {
            let middle = low.midpoint(high);
            if parent_at(middle) < Some(parent) { low = middle + 1 } else { high = middle }
        }
        low..(low..self.rows.len()).find(|&index| parent_at(index) != Some(parent)).unwrap_or(self.rows.len())
    }
}

impl Drop for Page {
    /// Pages nest as deep as the document does, which is too deep to drop by recursion.
    fn drop(&mut self) {
        fn detach(page: &mut Page, pending: &mut Vec<Rc<Page>>) {
            pending.extend(page.linked.get_mut().drain().map(|(_, window)| window.page));
            pending.extend(page.joined.get_mut().drain().map(|(_, window)| window.page));
            pending.extend(page.listed.get_mut().drain().map(|(_, window)| window.page));
        }
        let mut pending = Vec::new();
        detach(self, &mut pending);
        while let Some(page) = pending.pop() {
            if let Some(mut page) = Rc::into_inner(page) {
                detach(&mut page, &mut pending);
            }
        }
    }
}

impl RowRef {
    #[inline]
    pub(super) fn get(&self, cell: Cell) -> Value<'_> {
        self.page.get(self.index, cell)
    }

    /// A bookkeeping column; NULL if the table does not have it.
    #[inline]
    pub(super) fn own(&self, column: Option<ColumnNo>) -> Value<'_> {
        column.map_or(Value::Null, |column| self.page.rows.get(self.index, column))
    }
}

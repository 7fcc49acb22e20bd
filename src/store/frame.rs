//! What the storer remembers about each open element.

use crate::form::{Address, Turn};
use crate::mapping::{NodeId, ShapeId};
use crate::plan::{Cell, Field, Items};
use crate::xml::Name;

/// What becomes of an open element's content.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Mode<'p> {
    Elements,
    Value(&'p Field),
    /// One value of an array column.
    Item(&'p Field),
    Mixed {
        text: Cell,
        xml: Cell,
    },
    /// The whole element is kept as XML in this column.
    Xml(Cell),
    /// The whole element has no place in the mapping.
    Rest,
    #[default]
    Skipped,
}

#[derive(Debug)]
pub(super) struct Frame<'p> {
    pub mode: Mode<'p>,
    pub node: NodeId,
    pub shape: Option<ShapeId>,
    pub text_run: Option<NodeId>,
    pub actual_type: Name,
    pub address: Address,
    /// The reader's depth at the element's tags.
    pub depth: usize,
    pub scope_level: usize,
    pub prefix: String,
    pub owns_row: bool,
    /// The array of composites in which the element is an item.
    pub array: Option<&'p Items>,
    pub nil: bool,
    /// Export will find something of this element: a value, a child row, or a mark.
    pub evident: bool,
    /// The children's indentation, once there is a child.
    pub inner: String,
    pub children: Children,
}

impl Default for Frame<'_> {
    fn default() -> Self {
        Frame {
            mode: Mode::default(),
            node: NodeId(0),
            shape: None,
            text_run: None,
            actual_type: Name::UNKNOWN,
            address: Address::ROW,
            depth: 0,
            scope_level: 0,
            prefix: String::new(),
            owns_row: false,
            array: None,
            nil: false,
            evident: false,
            inner: String::new(),
            children: Children::default(),
        }
    }
}

/// The children so far, and whether export would put them in this order by itself.
#[derive(Debug, Default)]
pub(super) struct Children {
    pub turns: Vec<Turn>,
    /// Rank, and place within the rank, of the latest child.
    pub latest: (u32, u32),
    pub disordered: bool,
    pub required: usize,
    pub spilled: bool,
}

impl Children {
    pub(super) fn clear(&mut self) {
        self.turns.clear();
        (self.latest, self.disordered, self.required, self.spilled) = ((0, 0), false, 0, false);
    }

    /// Export writes a rank's members by key, and then its rows.
    #[inline]
    pub(super) fn add_member(&mut self, rank: u32, key: u32) {
        self.advance((rank, key));
        match self.turns.last_mut() {
            Some(Turn::Member { key: latest, count }) if *latest == key => *count += 1,
            _ => self.turns.push(Turn::Member { key, count: 1 }),
        }
    }

    #[inline]
    pub(super) fn add_row(&mut self, rank: u32) {
        self.advance((rank, u32::MAX));
        match self.turns.last_mut() {
            Some(Turn::Rows(count)) => *count += 1,
            _ => self.turns.push(Turn::Rows(1)),
        }
    }

    pub(super) fn add_piece(&mut self, number: u32) {
        self.disordered = true;
        self.turns.push(Turn::Piece(number));
    }

    #[inline]
    fn advance(&mut self, place: (u32, u32)) {
        self.disordered |= place < self.latest;
        self.latest = place;
    }
}

/// A stack that keeps popped entries, so that their buffers serve again.
#[derive(Debug, Default)]
pub(super) struct Stack<T> {
    entries: Vec<T>,
    len: usize,
}

impl<T: Default> Stack<T> {
    /// The new top, as its last user left it.
    #[inline]
    pub(super) fn push(&mut self) -> &mut T {
        if self.len == self.entries.len() {
            self.entries.push(T::default());
        }
        self.len += 1;
        &mut self.entries[self.len - 1]
    }

    #[inline]
    pub(super) fn pop(&mut self) {
        self.len -= 1;
    }

    pub(super) fn clear(&mut self) {
        self.len = 0;
    }

    #[inline]
    pub(super) fn last(&self) -> Option<&T> {
        self.entries[..self.len].last()
    }

    #[inline]
    pub(super) fn top(&mut self) -> &mut T {
        &mut self.entries[self.len - 1]
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn get_mut(&mut self, index: usize) -> &mut T {
        &mut self.from(index)[0]
    }

    /// The entries from this one to the top.
    pub(super) fn from(&mut self, index: usize) -> &mut [T] {
        &mut self.entries[index..self.len]
    }

    /// The top, and the entry under it if there is one.
    #[inline]
    pub(super) fn top_two(&mut self) -> (&mut T, Option<&mut T>) {
        let (below, top) = self.entries.split_at_mut(self.len - 1);
        (&mut top[0], below.last_mut())
    }
}

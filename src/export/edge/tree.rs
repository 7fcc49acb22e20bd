//! Fetches the edge table's rows by parent, for many parents at a time.
//!
//! Invariant: memory holds one page of rows for each level of the document.

use std::ops::Range;
use std::rc::Rc;

use crate::error::{Error, Result};
use crate::export::{RowSource, Stream};
use crate::mapping::edge::{self, FORM_SEPARATOR, Kind};
use crate::relational::{ColumnNo, Rows, Value};

const PAGE_ROWS: usize = 4096;
const PARENTS_AT_ONCE: usize = 512;

/// A row of a page.
#[derive(Clone)]
pub(super) struct Row {
    page: Rc<Rows>,
    at: usize,
}

impl Row {
    pub(super) fn all_of(page: Rows) -> impl Iterator<Item = Row> {
        let page = Rc::new(page);
        (0..page.len()).map(move |at| Row { page: page.clone(), at })
    }

    pub(super) fn id(&self) -> i64 {
        number(&self.page, self.at, edge::ID)
    }

    /// NULL reads as empty.
    pub(super) fn text(&self, column: ColumnNo) -> Result<&str> {
        match self.page.get(self.at, column) {
            Value::Null => Ok(""),
            value => value.as_text().ok_or_else(|| self.fault("holds something other than text")),
        }
    }

    pub(super) fn kind(&self) -> Result<Kind> {
        let word = self.text(edge::KIND)?;
        let kind = Kind::ALL.into_iter().find(|kind| kind.word() == word);
        kind.ok_or_else(|| self.fault(&format!("has the unknown kind {word:?}")))
    }

    /// The indentation before the node, and that before its end tag.
    pub(super) fn indents(&self) -> Result<(&str, &str)> {
        let form = self.text(edge::FORM)?;
        let (before, inside) = form.split_once(FORM_SEPARATOR).unwrap_or((form, ""));
        let is_indent = |text: &str| text.bytes().all(|byte| matches!(byte, b'\n' | b' ' | b'\t'));
        Ok(if is_indent(before) && is_indent(inside) { (before, inside) } else { ("", "") })
    }

    /// An attribute that the DTD supplies, with the value that it still has.
    pub(super) fn is_default(&self) -> bool {
        !self.page.is_null(self.at, edge::FORM)
            && self.page.get(self.at, edge::FORM) == self.page.get(self.at, edge::VALUE)
    }

    pub(super) fn fault(&self, problem: &str) -> Error {
        Error::document(format!("the row with _id {} {problem}", self.id()))
            .with_help("correct or delete that row of the edge table")
    }
}

/// The children of one node that are still to come.
pub(super) struct Children {
    page: Rc<Rows>,
    rest: Range<usize>,
    /// Where more pages come from, if the children fill more than one.
    stream: Option<Stream>,
}

/// All children of some nodes, by parent.
#[derive(Default)]
struct Level {
    /// In rising order.
    parents: Vec<i64>,
    page: Rc<Rows>,
    /// The parent that was last found to have more children than a page holds.
    crowded: Option<i64>,
}

pub(super) struct Tree<'a> {
    source: &'a mut dyn RowSource,
    levels: Vec<Level>,
}

impl<'a> Tree<'a> {
    pub(super) fn new(source: &'a mut dyn RowSource) -> Self {
        Tree { source, levels: Vec::new() }
    }

    pub(super) fn children(&mut self, parent: &Row, depth: usize) -> Result<Children> {
        let id = parent.id();
        if self.levels.len() <= depth {
            self.levels.resize_with(depth + 1, Level::default);
        }
        let has = |level: &Level| level.parents.binary_search(&id).is_ok();
        if !has(&self.levels[depth]) && self.levels[depth].crowded != Some(id) {
            self.levels[depth] = self.fetch(parent)?;
        }
        let level = &self.levels[depth];
        if !has(level) {
            let stream = self.source.open(edge::TABLE, edge::PARENT, id, None)?;
            return Ok(Children { page: Rc::default(), rest: 0..0, stream: Some(stream) });
        }
        let rest = first_from(&level.page, id)..first_from(&level.page, id.saturating_add(1));
        Ok(Children { page: level.page.clone(), rest, stream: None })
    }

    pub(super) fn next(&mut self, children: &mut Children) -> Result<Option<Row>> {
        if let Some(stream) = children.stream.filter(|_| children.rest.is_empty()) {
            let page = self.source.more(stream, PAGE_ROWS)?;
            if page.len() < PAGE_ROWS {
                self.source.close(stream)?;
                children.stream = None;
            }
            children.rest = 0..page.len();
            children.page = Rc::new(page);
        }
        Ok(children.rest.next().map(|at| Row { page: children.page.clone(), at }))
    }

    /// The children of `first`, and of the elements after it in its page, whose turn comes next.
    fn fetch(&mut self, first: &Row) -> Result<Level> {
        let (id, siblings) = (first.id(), &first.page);
        let is_element = |&at: &usize| siblings.get(at, edge::KIND) == Value::Text(Kind::Element.word());
        let later = (first.at + 1..siblings.len()).filter(is_element).map(|at| number(siblings, at, edge::ID));
        let mut parents = vec![id];
        parents.extend(later.filter(|&later| later > id).take(PARENTS_AT_ONCE));
        parents.sort_unstable();
        let page = self.source.children(edge::TABLE, edge::PARENT, &parents, PAGE_ROWS)?;
        let crowded = (page.len() == PAGE_ROWS).then(|| number(&page, PAGE_ROWS - 1, edge::PARENT));
        parents.retain(|&parent| crowded.is_none_or(|cut| parent < cut));
        Ok(Level { parents, page: Rc::new(page), crowded: crowded.filter(|&cut| cut == id) })
    }
}

fn number(page: &Rows, at: usize, column: ColumnNo) -> i64 {
    page.get(at, column).as_int().unwrap_or_default()
}

/// The first row whose parent is at least this one.
fn first_from(page: &Rows, parent: i64) -> usize {
    let (mut low, mut high) = (0, page.len());
    while low < high {
        let middle = low.midpoint(high);
        if number(page, middle, edge::PARENT) < parent { low = middle + 1 } else { high = middle }
    }
    low
}

//! Finds a row's children, with one query for many parents and a bounded number of rows in memory.

use std::borrow::Cow;
use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::joins::{MOST_PARENTS, Parents};
use super::page::{Linked, Listed, Page, RowRef};
use super::{RowSource, Stream};
use crate::error::Result;
use crate::mapping::{ChildLink, NodeId};
use crate::plan::{Holder, LinkPlan, Plan};
use crate::relational::{ColumnNo, Rows, TableId, Value};

/// The columns of a link table.
const OWNER: ColumnNo = 0;
const MEMBER: ColumnNo = 2;

pub(super) struct Fetcher<'a> {
    plan: &'a Plan,
    pub source: &'a mut dyn RowSource,
    document: Option<i64>,
    /// By table: whether the document has rows there, once that has been asked.
    held: Vec<Option<bool>>,
    /// The tables of the rows being written, outermost first.
    pub ancestors: Vec<TableId>,
}

/// The children of one row in one table and role, in order.
pub(super) struct Siblings<'a> {
    /// The next child.
    pub head: Option<RowRef>,
    table: TableId,
    role: Option<Cow<'a, str>>,
    feed: Feed<'a>,
}

enum Feed<'a> {
    /// The rest of the head's page, and then what a stream still has.
    Linked {
        page: Rc<Page>,
        places: Range<usize>,
        stream: Option<Stream>,
    },
    Listed {
        parent: RowRef,
        node: NodeId,
        link: &'a LinkPlan,
        ids: Vec<i64>,
        next: usize,
    },
}

impl Siblings<'_> {
    /// Where the parent lists its children: the head's place in that list.
    pub(super) fn listed_at(&self) -> Option<usize> {
        match self.feed {
            Feed::Listed { next, .. } => Some(next),
            Feed::Linked { .. } => None,
        }
    }
}

impl<'a> Fetcher<'a> {
    pub(super) fn new(plan: &'a Plan, source: &'a mut dyn RowSource, document: Option<i64>) -> Self {
        Fetcher { plan, source, document, held: vec![None; plan.mapping().tables.len()], ancestors: Vec::new() }
    }

    pub(super) fn by_id(&mut self, table: TableId, id: i64) -> Result<Option<RowRef>> {
        let rows = self.source.by_id(table, &[id])?;
        if rows.is_empty() { Ok(None) } else { Ok(Some(RowRef { page: self.page(table, rows)?, index: 0 })) }
    }

    /// The rows that exist among these ids, as one page.
    pub(super) fn by_ids(&mut self, table: TableId, ids: &[i64]) -> Result<impl Iterator<Item = RowRef> + use<>> {
        let rows = self.source.by_id(table, ids)?;
        let page = self.page(table, rows)?;
        Ok((0..page.rows.len()).map(move |index| RowRef { page: Rc::clone(&page), index }))
    }

    /// The children that `node` leads to in `table`, if there are any.
    #[inline]
    pub(super) fn children(
        &mut self,
        parent: &RowRef,
        node: NodeId,
        link: &'a LinkPlan,
        table: TableId,
    ) -> Result<Option<Siblings<'a>>> {
        if self.plan.table(table).id.is_none() {
            return self.joined(parent, node, table);
        }
        if !self.holds(table)? {
            return Ok(None);
        }
        let role = link.link.role.as_deref().map(Cow::Borrowed);
        let column = match (link.holder, link.link.child) {
            (Holder::None, ChildLink::Column(column)) => Some(column),
            (Holder::None, _) => self.plan.table(table).parent,
            _ => {
                let ids = self.listed_ids(parent, link)?;
                return self.start(table, role, Feed::Listed { parent: parent.clone(), node, link, ids, next: 0 });
            }
        };
        column.map_or(Ok(None), |column| self.linked(parent, table, column, role))
    }

    /// The rows of `table` whose `column` names the parent, if there are any.
    pub(super) fn linked(
        &mut self,
        parent: &RowRef,
        table: TableId,
        column: ColumnNo,
        role: Option<Cow<'a, str>>,
    ) -> Result<Option<Siblings<'a>>> {
        let Some(id) = parent.own(self.plan.table(parent.page.table).id).as_int() else {
            return Ok(None);
        };
        let mut windows = parent.page.linked.borrow_mut();
        if !windows.get(&(table, column)).is_some_and(|window| window.covers(id)) {
            // The old window goes first, with all that hangs from it.
            windows.remove(&(table, column));
            windows.insert((table, column), self.linked_window(&parent.page, id, table, column)?);
        }
        let window = &windows[&(table, column)];
        let page = Rc::clone(&window.page);
        let feed = if window.crowded == Some(id) {
            Feed::Linked { page, places: 0..0, stream: Some(self.source.open(table, column, id, role.as_deref())?) }
        } else {
            Feed::Linked { places: page.children_of(column, id), page, stream: None }
        };
        self.start(table, role, feed)
    }

    /// The rows of a plain table that `node` leads to, if there are any.
    pub(super) fn joined(&mut self, parent: &RowRef, node: NodeId, table: TableId) -> Result<Option<Siblings<'a>>> {
        if self.is_too_deep(table) {
            return Ok(None);
        }
        let (rows, first, place) = (&parent.page.rows, parent.index, parent.index as i64);
        let mut windows = parent.page.joined.borrow_mut();
        if !windows.get(&node).is_some_and(|window| window.covers(place)) {
            // Asking about far more parents than a page has room for would sort their children in vain.
            let served = windows.remove(&node).map_or(MOST_PARENTS, |window| window.complete.clone().count());
            let among = first..rows.len().min(first + (2 * served).clamp(2, MOST_PARENTS));
            windows.insert(node, self.joined_window(&Parents { node, table, above: parent.page.table, rows, among })?);
        }
        let window = &windows[&node];
        let page = Rc::clone(&window.page);
        let feed = if window.crowded == Some(place) {
            let stream = self.source.open_joined(&Parents {
                node,
                table,
                above: parent.page.table,
                rows,
                among: first..first + 1,
            })?;
            Feed::Linked { page, places: 0..0, stream: Some(stream) }
        } else {
            Feed::Linked { places: page.children_of(page.rows.width().saturating_sub(1), place), page, stream: None }
        };
        self.start(table, None, feed)
    }

    fn joined_window(&mut self, parents: &Parents<'_>) -> Result<Linked> {
        let (limit, first) = (self.page_size(parents.table), parents.among.start as i64);
        // A wrapper has a whole table for its children.
        let (rows, cut) = if parents.rows.width() == 0 {
            (Rows::default(), Some(first))
        } else {
            let rows = self.source.joined(parents, limit)?;
            let cut = if rows.len() < limit { None } else { rows.get(rows.len() - 1, rows.width() - 1).as_int() };
            (rows, cut)
        };
        let complete = first..=cut.unwrap_or(parents.among.end as i64) - 1;
        Ok(Linked { page: self.page(parents.table, rows)?, complete, crowded: cut.filter(|&cut| cut == first) })
    }

    fn is_too_deep(&self, table: TableId) -> bool {
        let mapping = self.plan.mapping();
        let most = mapping.settings.publish.depth_of(&mapping.table(table).name).filter(|_| self.document.is_none());
        most.is_some_and(|most| self.ancestors.iter().filter(|&&open| open == table).count() >= most as usize)
    }

    /// Takes the head, and finds the next.
    pub(super) fn advance(&mut self, siblings: &mut Siblings<'a>) -> Result<Option<RowRef>> {
        let role_column = self.plan.table(siblings.table).role;
        let next = loop {
            let Some(row) = self.pull(siblings.table, &mut siblings.feed)? else {
                break None;
            };
            let fits = match (siblings.role.as_deref(), row.own(role_column)) {
                (Some(wanted), Value::Text(role)) => role == wanted,
                // A parent's own column says enough about a row without a role.
                (Some(_), _) => role_column.is_none() || siblings.listed_at().is_some(),
                (None, _) => true,
            };
            if fits {
                break Some(row);
            }
        };
        Ok(std::mem::replace(&mut siblings.head, next))
    }

    /// Lets go of children that will not be read to their end.
    pub(super) fn abandon(&mut self, siblings: Siblings<'a>) -> Result<()> {
        match siblings.feed {
            Feed::Linked { stream: Some(stream), .. } => self.source.close(stream),
            _ => Ok(()),
        }
    }

    fn start(&mut self, table: TableId, role: Option<Cow<'a, str>>, feed: Feed<'a>) -> Result<Option<Siblings<'a>>> {
        let mut siblings = Siblings { head: None, table, role, feed };
        self.advance(&mut siblings)?;
        Ok(siblings.head.is_some().then_some(siblings))
    }

    fn pull(&mut self, table: TableId, feed: &mut Feed<'a>) -> Result<Option<RowRef>> {
        match feed {
            Feed::Linked { page, places, stream } => {
                if let Some(open) = stream.filter(|_| places.start == places.end) {
                    let limit = self.page_size(table);
                    let rows = self.source.more(open, limit)?;
                    if rows.len() < limit {
                        *stream = None;
                        self.source.close(open)?;
                    }
                    *places = 0..rows.len();
                    *page = self.page(table, rows)?;
                }
                Ok(places.next().map(|index| RowRef { page: Rc::clone(page), index }))
            }
            Feed::Listed { parent, node, link, ids, next } => {
                while *next < ids.len() {
                    *next += 1;
                    if let Some(row) = self.listed_row(parent, (table, *node), link, &ids[*next - 1..])? {
                        return Ok(Some(row));
                    }
                }
                Ok(None)
            }
        }
    }

    /// Fetches the children of the page's rows from the id `first` on, as far as one page goes.
    fn linked_window(&mut self, parents: &Page, first: i64, table: TableId, column: ColumnNo) -> Result<Linked> {
        let id = self.plan.table(parents.table).id;
        let all = (0..parents.rows.len()).filter_map(|index| parents.rows.get(index, id?).as_int());
        let mut ids: Vec<i64> = all.filter(|&id| id >= first).collect();
        ids.sort_unstable();
        let limit = self.page_size(table);
        let rows = self.source.children(table, column, &ids, limit)?;
        let cut = if rows.len() < limit { None } else { rows.get(rows.len() - 1, column).as_int() };
        let complete = first..=cut.map_or(i64::MAX, |cut| cut - 1);
        Ok(Linked { page: self.page(table, rows)?, complete, crowded: cut.filter(|&cut| cut == first) })
    }

    /// The row with the first of `ids`. A miss fetches the others too, and those of the next parents.
    fn listed_row(
        &mut self,
        parent: &RowRef,
        key: (TableId, NodeId),
        link: &'a LinkPlan,
        ids: &[i64],
    ) -> Result<Option<RowRef>> {
        let find = |window: &Listed| {
            let place = window.places.get(&ids[0])?;
            Some(place.map(|index| RowRef { page: Rc::clone(&window.page), index }))
        };
        if let Some(known) = parent.page.listed.borrow().get(&key).and_then(find) {
            return Ok(known);
        }
        let (table, limit) = (key.0, self.page_size(key.0));
        let mut wanted = ids[..ids.len().min(limit)].to_vec();
        for index in parent.index + 1..parent.page.rows.len() {
            if wanted.len() >= limit {
                break;
            }
            wanted.extend(self.listed_ids(&RowRef { page: Rc::clone(&parent.page), index }, link)?);
        }
        wanted.truncate(limit);
        let rows = self.source.by_id(table, &wanted)?;
        let mut places: FxHashMap<i64, Option<usize>> = wanted.iter().map(|&id| (id, None)).collect();
        places.extend(self.ids_of(table, &rows).map(|(index, id)| (id, Some(index))));
        let window = Listed { page: self.page(table, rows)?, places };
        let found = find(&window).flatten();
        parent.page.listed.borrow_mut().insert(key, window);
        Ok(found)
    }

    fn listed_ids(&mut self, parent: &RowRef, link: &LinkPlan) -> Result<Vec<i64>> {
        Ok(match link.holder {
            Holder::None => Vec::new(),
            Holder::Reference(cell) => parent.get(cell).as_int().into_iter().collect(),
            Holder::Collection(cell) => {
                let items = parent.get(cell).as_text().unwrap_or_default().split(['[', ',', ']']);
                items.filter_map(|item| item.trim_matches([' ', '\n', '"']).parse().ok()).collect()
            }
            Holder::Table(table) => {
                let mut ids = Vec::new();
                if let Some(mut links) = self.linked(parent, table, OWNER, None)? {
                    while let Some(row) = self.advance(&mut links)? {
                        ids.extend(row.own(Some(MEMBER)).as_int());
                    }
                }
                ids
            }
        })
    }

    pub(super) fn page(&mut self, table: TableId, rows: Rows) -> Result<Rc<Page>> {
        let mut continuations = Vec::new();
        for &part in self.plan.table(table).parts[1..].iter().filter(|_| !rows.is_empty()) {
            let ids: Vec<i64> = self.ids_of(table, &rows).map(|(_, id)| id).collect();
            let more = self.source.by_id(part, &ids)?;
            let places: FxHashMap<i64, usize> = self.ids_of(part, &more).map(|(index, id)| (id, index)).collect();
            continuations.push((more, ids.iter().map(|id| places.get(id).copied()).collect()));
        }
        Ok(Rc::new(Page {
            table,
            rows,
            continuations,
            linked: RefCell::default(),
            joined: RefCell::default(),
            listed: RefCell::default(),
        }))
    }

    fn ids_of<'r>(&self, table: TableId, rows: &'r Rows) -> impl Iterator<Item = (usize, i64)> + use<'r> {
        let column = self.plan.table(table).id;
        (0..rows.len()).filter_map(move |index| Some((index, rows.get(index, column?).as_int()?)))
    }

    /// Most of a standard's tables are empty for any one document, so each is asked once.
    #[inline]
    fn holds(&mut self, table: TableId) -> Result<bool> {
        if let Some(held) = self.held[table.index()] {
            return Ok(held);
        }
        let document = self.document.filter(|_| self.plan.table(table).document.is_some());
        let held = document.map_or(Ok(true), |document| self.source.holds(table, document))?;
        self.held[table.index()] = Some(held);
        Ok(held)
    }

    fn page_size(&self, table: TableId) -> usize {
        const CELLS: usize = 32 << 10;
        let width: usize = self.plan.table(table).parts.iter().map(|&part| self.plan.table(part).width).sum();
        (CELLS / width.max(1)).clamp(16, 2048)
    }
}

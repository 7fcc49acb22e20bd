//! Answers export's questions from the files of a document's part.
//!
//! Invariant: files never change, so one parent's children lie in them in the order in which they
//! were stored, which is the order that export asks for.

use std::collections::VecDeque;
use std::io::Write;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::documents::List;
use super::file::TableFile;
use super::groups::{Chunk, Groups};
use super::layout::Layout;
use super::{Folder, STORAGE, catalog};
use crate::catalog::{Document, MappingEntry};
use crate::db::{self, Connection};
use crate::error::Result;
use crate::export::{self, RowSource, Stream};
use crate::plan::Plan;
use crate::relational::{ColumnNo, Rows, TableId};

/// The parts that a folder had at one moment.
pub(crate) struct Parts {
    folder: Folder,
    numbers: Vec<i64>,
    /// The last one read, since documents are mostly asked for in the order in which they were stored.
    open: Option<OpenPart>,
}

struct OpenPart {
    number: i64,
    /// The tables that have a file, with its place among `groups.files` once it is open.
    tables: FxHashMap<String, Option<usize>>,
    groups: Groups,
}

impl Parts {
    /// Lists the parts, and adds their documents to a copy of the catalog.
    pub(crate) fn read(folder: &Folder, catalog: &mut dyn Connection) -> Result<Parts> {
        let numbers = folder.parts()?;
        db::write(catalog, |db| numbers.iter().try_for_each(|&part| List::open(folder, part)?.copy_to(db)))?;
        Ok(Parts { folder: folder.clone(), numbers, open: None })
    }

    pub(crate) fn plan(catalog: &mut dyn Connection, entry: &MappingEntry) -> Result<Plan> {
        Plan::new(catalog::load_mapping(catalog, entry)?, STORAGE)
    }

    pub(crate) fn export(&mut self, plan: &Plan, document: &Document, out: &mut dyn Write) -> Result<()> {
        let number = self.numbers[self.numbers.partition_point(|&first| first <= document.id).saturating_sub(1)];
        let part = match self.open.take().filter(|part| part.number == number) {
            Some(part) => part,
            None => {
                let tables = List::open(&self.folder, number)?.tables().into_iter().map(|table| (table, None));
                OpenPart { number, tables: tables.collect(), groups: Groups::default() }
            }
        };
        let (folder, part) = (&self.folder, self.open.insert(part));
        let mut source = Source { folder, part, plan, document: document.id, streams: FxHashMap::default(), opened: 0 };
        export::write_document(plan, &mut source, document, out)
    }
}

struct Source<'a> {
    folder: &'a Folder,
    part: &'a mut OpenPart,
    plan: &'a Plan,
    document: i64,
    streams: FxHashMap<Stream, Children>,
    opened: u64,
}

/// What is left of one parent's children.
struct Children {
    table: TableId,
    parent: i64,
    role: Option<String>,
    chunks: VecDeque<Chunk>,
    /// How many of those in the first chunk have been looked at.
    passed: usize,
}

impl Source<'_> {
    fn file(&mut self, table: TableId) -> Result<Option<usize>> {
        let (table, files) = (self.plan.mapping().table(table), &mut self.part.groups.files);
        let Some(place) = self.part.tables.get_mut(&table.name) else { return Ok(None) };
        if place.is_none() {
            let path = self.folder.file(&table.name, self.part.number);
            files.push(TableFile::open(path, Arc::new(Layout::new(table)?))?);
            *place = Some(files.len() - 1);
        }
        Ok(*place)
    }

    /// The chunks whose statistics allow for this document and for some of the sorted `ids`.
    fn chunks(&mut self, table: TableId, column: ColumnNo, ids: &[i64]) -> Result<Vec<Chunk>> {
        let (Some(file), Some(first), Some(last)) = (self.file(table)?, ids.first(), ids.last()) else {
            return Ok(Vec::new());
        };
        let (footer, owner) = (&self.part.groups.files[file], self.plan.table(table).document);
        let may_hold = |&group: &usize| {
            let bounds = footer.bounds(group, column);
            let has_document = owner.is_none_or(|owner| footer.bounds(group, owner).contains(&self.document));
            has_document && bounds.start() <= last && bounds.end() >= first
        };
        Ok((0..footer.groups()).filter(may_hold).map(|group| Chunk { file, group, column }).collect())
    }

    /// The first `limit` rows whose `column` holds one of the sorted `ids`, in the order of those.
    fn select(&mut self, table: TableId, column: ColumnNo, ids: &[i64], limit: usize) -> Result<Rows> {
        let chunks = self.chunks(table, column, ids)?;
        let mut selected = Rows::new(self.plan.table(table).width);
        for &id in ids {
            for &chunk in &chunks {
                let Some((rows, found)) = self.part.groups.find(chunk, id)? else { continue };
                for &(_, row) in found {
                    copy_row(rows, row, &mut selected);
                    if selected.len() >= limit {
                        return Ok(selected);
                    }
                }
            }
        }
        Ok(selected)
    }
}

fn copy_row(from: &Rows, row: usize, to: &mut Rows) {
    let copy = to.push_row();
    (0..from.width()).for_each(|column| to.set(copy, column, from.get(row, column)));
}

impl RowSource for Source<'_> {
    fn holds(&mut self, table: TableId, document: i64) -> Result<bool> {
        let Some(column) = self.plan.table(table).document else { return Ok(true) };
        Ok(!self.select(table, column, &[document], 1)?.is_empty())
    }

    fn by_id(&mut self, table: TableId, ids: &[i64]) -> Result<Rows> {
        let Some(column) = self.plan.table(table).id else { return Ok(Rows::new(self.plan.table(table).width)) };
        let mut ids = ids.to_vec();
        ids.sort_unstable();
        ids.dedup();
        self.select(table, column, &ids, ids.len())
    }

    fn children(&mut self, table: TableId, link: ColumnNo, parents: &[i64], limit: usize) -> Result<Rows> {
        self.select(table, link, parents, limit)
    }

    fn open(&mut self, table: TableId, link: ColumnNo, parent: i64, role: Option<&str>) -> Result<Stream> {
        let chunks = self.chunks(table, link, &[parent])?.into();
        self.opened += 1;
        let children = Children { table, parent, role: role.map(str::to_owned), chunks, passed: 0 };
        self.streams.insert(Stream(self.opened), children);
        Ok(Stream(self.opened))
    }

    fn more(&mut self, stream: Stream, limit: usize) -> Result<Rows> {
        let Some(children) = self.streams.get_mut(&stream) else { return Ok(Rows::default()) };
        let table = self.plan.table(children.table);
        let role = children.role.as_deref().zip(table.role);
        let mut selected = Rows::new(table.width);
        while let Some(&chunk) = children.chunks.front() {
            if let Some((rows, found)) = self.part.groups.find(chunk, children.parent)? {
                for &(_, row) in &found[children.passed..] {
                    if selected.len() >= limit {
                        return Ok(selected);
                    }
                    children.passed += 1;
                    if role.is_none_or(|(role, column)| rows.get(row, column).as_text() == Some(role)) {
                        copy_row(rows, row, &mut selected);
                    }
                }
            }
            children.chunks.pop_front();
            children.passed = 0;
        }
        Ok(selected)
    }

    fn close(&mut self, stream: Stream) -> Result<()> {
        self.streams.remove(&stream);
        Ok(())
    }
}

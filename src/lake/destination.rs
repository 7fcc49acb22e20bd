//! A folder as the destination of a run.
//!
//! Invariant: a unit's rows share no file with others until it is kept. A unit waits in memory or,
//! once it is too large for that, starts a part of its own, which `undo` deletes whole.

use std::collections::hash_map::Entry;
use std::mem;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustc_hash::{FxHashMap, FxHashSet};

use super::documents::{self, List};
use super::layout::Layout;
use super::part::Part;
use super::shard::Shard;
use super::{Folder, STORAGE, needs_database};
use crate::catalog::{self, Document, MappingEntry};
use crate::db::Connection;
use crate::error::{Error, Result};
use crate::load::{Compiled, Control, Destination, Input, Unit};
use crate::mapping::Mapping;
use crate::relational::{Rows, Storage, TableId};
use crate::schema::Sources;
use crate::store::Batch;

/// Bytes of rows that a unit may keep in memory.
const LARGE_UNIT: usize = 24 << 20;

/// A commit is due after this many bytes of rows, or this long. More commits would mean smaller
/// files; fewer, more to repeat after a crash.
const COMMIT_BYTES: usize = 1 << 30;
const COMMIT_TIME: Duration = Duration::from_secs(60);

pub(crate) struct LakeDestination<'r> {
    folder: &'r Folder,
    catalog: &'r mut dyn Connection,
    shard: Shard,
    names: Names<'r>,
    /// By mapping and table.
    layouts: FxHashMap<(i64, TableId), Arc<Layout>>,
    list_layout: Arc<Layout>,
    unit: OpenUnit,
    part: Option<Part>,
    /// Bytes of rows since the last commit, and when the next is due.
    size: usize,
    due: Instant,
}

#[derive(Default)]
struct OpenUnit {
    documents: Vec<Document>,
    rows: Vec<(Arc<Layout>, Rows)>,
    size: usize,
    /// The open part holds this unit's rows, and no others.
    owns_part: bool,
}

/// Which of the run's names are taken. The folder's other names are not kept.
struct Names<'r> {
    hashes: FxHashMap<&'r str, Option<String>>,
    uncommitted: FxHashSet<String>,
    parts_read: FxHashSet<i64>,
}

impl<'r> LakeDestination<'r> {
    /// Waits for any other run of the same shard to end.
    pub(crate) fn open(
        (folder, shard): (&'r Folder, u32),
        catalog: &'r mut dyn Connection,
        inputs: &'r [Input],
        control: &Control,
    ) -> Result<Self> {
        let shard = Shard::take(folder, shard, control)?;
        // A commit that was cut short may hold some of these inputs, and taking the lock finishes it.
        drop(folder.lock()?);
        let hashes = inputs.iter().map(|input| (input.name.as_str(), None)).collect();
        let mut names = Names { hashes, uncommitted: FxHashSet::default(), parts_read: FxHashSet::default() };
        names.catch_up(folder)?;
        Ok(LakeDestination {
            folder,
            catalog,
            shard,
            names,
            layouts: FxHashMap::default(),
            list_layout: Arc::new(documents::layout()?),
            unit: OpenUnit::default(),
            part: None,
            size: 0,
            due: Instant::now() + COMMIT_TIME,
        })
    }

    fn layout(&mut self, mapping: &Compiled, table: TableId) -> Result<Arc<Layout>> {
        Ok(match self.layouts.entry((mapping.entry.id, table)) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(new) => new.insert(Arc::new(Layout::new(mapping.plan.mapping().table(table))?)).clone(),
        })
    }

    /// Moves the unit's rows to the open part, or to a new one that is named after its first document.
    fn hand_over(&mut self) -> Result<()> {
        let Some(first) = self.unit.documents.first() else { return Ok(()) };
        let part = self.part.take().map_or_else(|| Part::new(first.id, self.shard.staging()), Ok)?;
        let part = self.part.insert(part);
        self.unit.rows.drain(..).try_for_each(|(layout, rows)| part.add(layout, rows))
    }

    fn seal(&mut self) -> Result<()> {
        self.part.take().map_or(Ok(()), Part::seal)
    }
}

impl Names<'_> {
    fn hash(&self, name: &str) -> Option<&String> {
        self.hashes.get(name)?.as_ref()
    }

    /// Reads the parts that are new. Fails if another shard has stored a name that this run is about to.
    fn catch_up(&mut self, folder: &Folder) -> Result<()> {
        for part in folder.parts()?.into_iter().filter(|&part| self.parts_read.insert(part)) {
            List::open(folder, part)?.each_name(|name, hash| {
                if self.uncommitted.contains(name) {
                    return Err(Error::database(format!("a run of another shard has just stored {name}"))
                        .with_help("run the command again: it skips what is stored"));
                }
                if let Some(known) = self.hashes.get_mut(name) {
                    *known = Some(hash.to_owned());
                }
                Ok(())
            })?;
        }
        Ok(())
    }
}

impl Destination for LakeDestination<'_> {
    fn storage(&self) -> Storage {
        STORAGE
    }

    fn mappings(&mut self) -> Result<Vec<MappingEntry>> {
        catalog::mappings(self.catalog)
    }

    fn sources(&mut self, entry: &MappingEntry) -> Result<Sources> {
        catalog::load_sources(self.catalog, entry)
    }

    fn mapping(&mut self, entry: &MappingEntry) -> Result<Mapping> {
        super::catalog::load_mapping(self.catalog, entry)
    }

    /// Gives just name and hash, since nothing here can be replaced.
    fn find(&mut self, names: &[&str]) -> Result<Vec<Document>> {
        let stored = |&name: &&str| {
            Some(Document { hash: self.names.hash(name)?.clone(), name: name.to_owned(), ..Document::default() })
        };
        Ok(names.iter().filter_map(stored).collect())
    }

    fn reserve_ids(&mut self) -> Result<Range<i64>> {
        self.shard.reserve_ids()
    }

    fn begin(&mut self, _: &Unit) -> Result<()> {
        Ok(())
    }

    fn claim(&mut self, documents: &[Document]) -> Result<Vec<Option<i64>>> {
        let claim = |document: &Document| {
            self.names.hash(&document.name).is_none().then(|| {
                let id = self.shard.next.document + self.unit.documents.len() as i64;
                self.unit.documents.push(Document { id, ..document.clone() });
                id
            })
        };
        Ok(documents.iter().map(claim).collect())
    }

    fn remove(&mut self, documents: &[Document]) -> Result<()> {
        if documents.is_empty() { Ok(()) } else { Err(needs_database("--replace")) }
    }

    fn write(&mut self, mapping: &Compiled, batch: &mut Batch) -> Result<()> {
        for (table, rows) in batch.tables() {
            let layout = self.layout(mapping, table)?;
            self.unit.size += rows.size();
            self.unit.rows.push((layout, rows.clone()));
        }
        if self.unit.size > LARGE_UNIT && !self.unit.owns_part {
            self.seal()?;
            self.unit.owns_part = true;
        }
        if self.unit.owns_part { self.hand_over() } else { Ok(()) }
    }

    fn complete(&mut self, document: &Document) -> Result<()> {
        if let Some(claimed) = self.unit.documents.iter_mut().find(|claimed| claimed.id == document.id) {
            claimed.clone_from(document);
        }
        Ok(())
    }

    fn keep(&mut self) -> Result<()> {
        self.unit.rows.push((self.list_layout.clone(), documents::rows(&self.unit.documents)));
        self.hand_over()?;
        let unit = mem::take(&mut self.unit);
        self.shard.next.document += unit.documents.len() as i64;
        self.size += unit.size;
        for Document { name, hash, .. } in unit.documents {
            if let Some(known) = self.names.hashes.get_mut(name.as_str()) {
                *known = Some(hash);
            }
            self.names.uncommitted.insert(name);
        }
        Ok(())
    }

    fn undo(&mut self) -> Result<()> {
        let owns_part = mem::take(&mut self.unit).owns_part;
        self.part.take_if(|_| owns_part).map_or(Ok(()), Part::discard)
    }

    fn is_commit_due(&self) -> bool {
        self.size >= COMMIT_BYTES || Instant::now() >= self.due
    }

    fn commit(&mut self) -> Result<()> {
        (self.size, self.due) = (0, Instant::now() + COMMIT_TIME);
        if self.names.uncommitted.is_empty() {
            return Ok(());
        }
        self.seal()?;
        self.shard.save_counters()?;
        // Most of the reading is done before the lock, for which all shards queue.
        self.names.catch_up(self.folder)?;
        let lock = self.folder.lock()?;
        self.names.catch_up(self.folder)?;
        lock.commit(self.shard.staging())?;
        self.names.uncommitted.clear();
        // This run's own parts would otherwise be met later, as if they were another's.
        self.names.parts_read.extend(self.folder.parts()?);
        Ok(())
    }

    fn abort(&mut self) {
        (self.unit, self.part) = (OpenUnit::default(), None);
        // What stays behind is no data to any reader, and the shard's next run removes it.
        self.shard.clear_staging().ok();
    }
}

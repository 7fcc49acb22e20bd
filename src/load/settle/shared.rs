//! Makes one row of all that have the same key, in a shared class.
//!
//! The storer gives each occurrence a fresh id. Here the occurrences of a batch are matched with
//! the stored rows, and whatever holds a fresh id gets the row's real one.
//!
//! Invariant: the caller holds the mapping exclusively, and a batch has whole shared subtrees.

use rustc_hash::{FxHashMap, FxHashSet};

use super::forest::{self, Edge, Forest, Spot};
use super::keyed::conflict;
use super::stages::Stages;
use super::updates::Updates;
use crate::codec::push_plain;
use crate::db::Connection;
use crate::error::{Error, Result};
use crate::mapping::Mapping;
use crate::plan::{Plan, Purpose};
use crate::relational::{ColumnNo, OnConflict, Role, Rows, SharedKey, Table, TableId, Value};
use crate::store::Batch;

/// Keys remembered for one class, at about 100 bytes each. Past this, they are looked up again.
const MOST_KEYS: usize = 400_000;

pub(super) struct Shared {
    classes: Vec<Class>,
    edges: Vec<Vec<Edge>>,
    /// The real id for each fresh one that something has yet to ask about.
    moved: FxHashMap<i64, i64>,
}

struct Class {
    table: TableId,
    key: SharedKey,
    id: ColumnNo,
    /// Each key met in this transaction, as a place in `rows`.
    known: FxHashMap<Box<str>, usize>,
    rows: Vec<Known>,
    /// Whether `known` has every key of the table, since it was empty; `None` until that is asked.
    knows_all: Option<bool>,
    /// For each row of the batch, its place in `rows`.
    occurrences: Vec<usize>,
    updates: Updates,
}

#[derive(Clone, Copy)]
struct Known {
    id: i64,
    state: State,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    New,
    /// In the table, with values that have not been read.
    Stored,
    Digest(u64),
}

impl Shared {
    pub(super) fn new(plan: &Plan) -> Shared {
        let mapping = plan.mapping();
        let class = |(table, id): (&Table, u32)| {
            let (known, rows, occurrences) = Default::default();
            Some(Class {
                table: TableId(id),
                key: table.key.clone()?,
                id: table.find(Role::Id)?,
                known,
                rows,
                knows_all: None,
                occurrences,
                updates: Updates::default(),
            })
        };
        let mut classes: Vec<Class> = mapping.tables.iter().zip(0..).filter_map(class).collect();
        // A key that holds another shared row's id can be read only once that id is real. Inner classes come later.
        let has_reference = |class: &Class| {
            class.key.columns.iter().any(|&no| mapping.table(class.table).columns[no].role == Role::Reference)
        };
        classes.sort_by_key(|class| (has_reference(class), std::cmp::Reverse(class.table)));
        Shared { classes, edges: forest::edges(mapping), moved: FxHashMap::default() }
    }

    pub(super) fn forget(&mut self) {
        self.moved.clear();
        self.classes.iter_mut().for_each(Class::forget);
    }

    /// Leaves in the batch only rows that are to be added, with real ids throughout.
    pub(super) fn resolve(
        &mut self,
        db: &mut dyn Connection,
        plan: &Plan,
        stages: &mut Stages,
        batch: &mut Batch,
    ) -> Result<()> {
        if self.classes.is_empty() {
            return Ok(());
        }
        let mapping = plan.mapping();
        for class in &mut self.classes {
            class.occurrences.clear();
            if let Some((_, rows)) = batch.tables_mut().find(|(table, _)| *table == class.table) {
                let columns = &mapping.table(class.table).columns;
                for &no in class.key.columns.iter().filter(|&&no| columns[no].role == Role::Reference) {
                    redirect(rows, no, &mut self.moved, true);
                }
                class.identify(db, mapping, stages, rows, &mut self.moved)?;
            }
        }
        self.redirect_all(plan, batch);
        let is_shared = |table: TableId| {
            self.classes.iter().any(|class| class.table == table)
                || self.edges.iter().flatten().any(|edge| edge.child == table)
        };
        let taken = batch.tables_mut().filter(|(table, _)| is_shared(*table));
        let taken = taken.map(|(table, rows)| (table, std::mem::replace(rows, Rows::new(rows.width())))).collect();
        let mut merge =
            Merge { db, mapping, edges: &self.edges, stages, fresh: Forest::new(mapping, &self.edges, taken), batch };
        self.classes.iter_mut().filter(|class| !class.occurrences.is_empty()).try_for_each(|class| merge.class(class))
    }

    fn redirect_all(&mut self, plan: &Plan, batch: &mut Batch) {
        let mapping = plan.mapping();
        // A row has one parent, but any number of references may name it.
        let is_named = |class: &Class| plan.references().iter().any(|reference| reference.target_table == class.table);
        let once = !self.classes.iter().any(is_named);
        for (table, rows) in batch.tables_mut() {
            let holds_ids = |table: TableId, no: ColumnNo| {
                let role = mapping.tables.get(table.index()).map(|table| table.columns[no].role);
                role == Some(Role::Reference) || (role == Some(Role::Collection) && !once)
            };
            match table.index().checked_sub(mapping.tables.len()).map(|stage| &plan.stages()[stage].purpose) {
                None => (0..rows.width())
                    .filter(|&no| holds_ids(table, no))
                    .for_each(|no| redirect(rows, no, &mut self.moved, once)),
                Some(&Purpose::Patch { table, column }) if holds_ids(table, column) => {
                    redirect(rows, 1, &mut self.moved, once)
                }
                Some(_) => {}
            }
        }
    }

    /// Ends a unit. A document whose root is shared must name the real row.
    pub(super) fn finish(
        &mut self,
        db: &mut dyn Connection,
        plan: &Plan,
        stages: &mut Stages,
        documents: &[i64],
    ) -> Result<()> {
        let mapping = plan.mapping();
        self.classes.iter_mut().try_for_each(|class| class.updates.write(db, mapping, stages, class.table))?;
        let mut roots = mapping.roots.iter().flat_map(|&root| mapping.shapes_of(root));
        if !self.moved.is_empty() && roots.any(|shape| mapping.table(mapping.shape(shape).table).key.is_some()) {
            let dialect = db.dialect();
            let sql =
                format!("SELECT documentId, rootId FROM xmlSysDocuments WHERE {}", dialect.in_ids("documentId", 1));
            let rows = db.select(&sql, &[Value::Array(&id_list(documents))])?;
            let sql = format!(
                "UPDATE xmlSysDocuments SET rootId = {} WHERE documentId = {}",
                dialect.placeholder(1),
                dialect.placeholder(2)
            );
            for row in 0..rows.len() {
                if let Some(&real) = rows.get(row, 1).as_int().and_then(|fresh| self.moved.get(&fresh)) {
                    db.execute(&sql, &[Value::Int(real), rows.get(row, 0)])?;
                }
            }
        }
        self.moved.clear();
        Ok(())
    }
}

fn redirect(rows: &mut Rows, column: ColumnNo, moved: &mut FxHashMap<i64, i64>, once: bool) {
    let mut real = |fresh: i64| if once { moved.remove(&fresh) } else { moved.get(&fresh).copied() }.unwrap_or(fresh);
    for row in 0..rows.len() {
        match rows.get(row, column) {
            Value::Int(fresh) => rows.set(row, column, Value::Int(real(fresh))),
            Value::Null => {}
            list => {
                let ids: Vec<i64> = forest::ids(list).into_iter().map(&mut real).collect();
                rows.set(row, column, Value::Array(&id_list(&ids)));
            }
        }
    }
}

fn id_list(ids: &[i64]) -> String {
    serde_json::Value::from(ids).to_string()
}

impl Class {
    fn forget(&mut self) {
        self.known.clear();
        self.rows.clear();
        self.knows_all = None;
        self.updates = Updates::default();
    }

    /// Finds the real id of each row, with one query for all the keys that are new to this transaction.
    fn identify(
        &mut self,
        db: &mut dyn Connection,
        mapping: &Mapping,
        stages: &mut Stages,
        rows: &Rows,
        moved: &mut FxHashMap<i64, i64>,
    ) -> Result<()> {
        if self.rows.len() > MOST_KEYS {
            self.updates.write(db, mapping, stages, self.table)?;
            self.forget();
        }
        let table = mapping.table(self.table);
        let (mut text, mut unknown) = (String::new(), Rows::new(rows.width()));
        for row in 0..rows.len() {
            text.clear();
            self.key
                .columns
                .iter()
                .for_each(|&no| rows.get(row, no).push_canonical(&table.columns[no].sql_type, &mut text));
            let place = self.known.get(text.as_str()).copied().unwrap_or(self.rows.len());
            if place == self.rows.len() {
                self.known.insert(text.as_str().into(), place);
                self.rows.push(Known { id: rows.get(row, self.id).as_int().unwrap_or_default(), state: State::New });
                let asked = unknown.push_row();
                self.key.columns.iter().for_each(|&no| unknown.set(asked, no, rows.get(row, no)));
                unknown.set(asked, self.id, Value::Int(place as i64));
            }
            self.occurrences.push(place);
        }
        if self.knows_all.is_none() {
            let any_row = format!("SELECT 1 FROM {} LIMIT 1", db.dialect().table_name(table));
            self.knows_all = Some(db.select(&any_row, &[])?.is_empty());
        }
        if !unknown.is_empty() && self.knows_all == Some(false) {
            stages.refill(db, self.table, &unknown)?;
            self.look_up(db, table, stages)?;
        }
        for (row, &place) in self.occurrences.iter().enumerate() {
            let (fresh, real) = (rows.get(row, self.id).as_int().unwrap_or_default(), self.rows[place].id);
            if fresh != real {
                moved.insert(fresh, real);
            }
        }
        Ok(())
    }

    fn look_up(&mut self, db: &mut dyn Connection, table: &Table, stages: &Stages) -> Result<()> {
        let dialect = db.dialect();
        let name = |no: ColumnNo| dialect.quote(&table.columns[no].name);
        let same: Vec<String> = self.key.columns.iter().map(|&no| format!("t.{0} = s.{0}", name(no))).collect();
        // A subquery for each key always takes the index, where a join might read the whole table.
        let (id, from, stage) = (name(self.id), dialect.table_name(table), stages.name(self.table));
        let sql = format!("SELECT s.{id}, (SELECT t.{id} FROM {from} t WHERE {}) FROM {stage} s", same.join(" AND "));
        let found = db.select(&sql, &[])?;
        for row in 0..found.len() {
            if let Some((place, id)) = found.get(row, 0).as_int().zip(found.get(row, 1).as_int()) {
                self.rows[place as usize] = Known { id, state: State::Stored };
            }
        }
        Ok(())
    }
}

/// Decides what becomes of a batch's shared rows.
struct Merge<'m> {
    db: &'m mut dyn Connection,
    mapping: &'m Mapping,
    edges: &'m [Vec<Edge>],
    stages: &'m mut Stages,
    fresh: Forest<'m>,
    /// Gets back the rows that are to be added.
    batch: &'m mut Batch,
}

impl Merge<'_> {
    fn class(&mut self, class: &mut Class) -> Result<()> {
        let rule = class.key.on_conflict;
        if rule != OnConflict::Keep {
            self.read_digests(class)?;
        }
        let mut order: Vec<usize> = (0..class.occurrences.len()).collect();
        if rule == OnConflict::Update {
            order.reverse();
        }
        let (mut decided, mut text) = (FxHashSet::default(), String::new());
        let (mut added, mut replaced) = (Vec::new(), Vec::new());
        for row in order {
            let place = class.occurrences[row];
            if !decided.insert(place) && rule != OnConflict::Error {
                continue;
            }
            let (known, digest) = (&mut class.rows[place], self.fresh.digest((class.table, row), &mut text));
            match (known.state, rule) {
                (State::New, _) => added.push((row, known.id)),
                (State::Digest(same), _) if same == digest => continue,
                (_, OnConflict::Keep) => continue,
                (_, OnConflict::Update) => replaced.push((row, known.id)),
                (_, OnConflict::Error) => return Err(self.conflict(class, row)),
            }
            known.state = State::Digest(digest);
        }
        added.sort_unstable();
        let new = self.keep(class, &added);
        self.batch.push(class.table, &new);
        if replaced.is_empty() { Ok(()) } else { self.replace(class, &replaced) }
    }

    fn read_digests(&mut self, class: &mut Class) -> Result<()> {
        let unread = class.occurrences.iter().filter(|&&place| class.rows[place].state == State::Stored);
        let places: FxHashMap<i64, usize> = unread.map(|&place| (class.rows[place].id, place)).collect();
        if places.is_empty() {
            return Ok(());
        }
        let ids: Vec<i64> = places.keys().copied().collect();
        let (stored, mut text) = (Forest::fetch(self.db, self.mapping, self.edges, class.table, &ids)?, String::new());
        let Some(rows) = stored.rows.get(&class.table) else { return Ok(()) };
        for row in 0..rows.len() {
            if let Some(&place) = rows.get(row, class.id).as_int().and_then(|id| places.get(&id)) {
                class.rows[place].state = State::Digest(stored.digest((class.table, row), &mut text));
            }
        }
        Ok(())
    }

    /// Returns the rows under their real ids, and puts all that is below them back into the batch.
    fn keep(&mut self, class: &Class, winners: &[(usize, i64)]) -> Rows {
        let mut kept = Rows::new(self.fresh.rows[&class.table].width());
        let mut below = Rows::default();
        for &(row, real) in winners {
            let fresh = self.fresh.rows[&class.table].get(row, class.id);
            self.copy((class.table, row), (fresh, real), &mut kept);
            if !self.edges[class.table.index()].is_empty() {
                for (spot, _) in self.fresh.tree((class.table, row)).into_iter().skip(1) {
                    below.reset(self.fresh.rows[&spot.0].width());
                    self.copy(spot, (fresh, real), &mut below);
                    self.batch.push(spot.0, &below);
                }
            }
        }
        kept
    }

    fn copy(&self, (table, row): Spot, (fresh, real): (Value<'_>, i64), to: &mut Rows) {
        let (rows, at) = (&self.fresh.rows[&table], to.push_row());
        for (no, column) in self.mapping.table(table).columns.iter().enumerate() {
            let value = rows.get(row, no);
            let names_top = matches!(column.role, Role::Id | Role::Parent | Role::BackReference) && value == fresh;
            to.set(at, no, if names_top { Value::Int(real) } else { value });
        }
    }

    fn replace(&mut self, class: &mut Class, winners: &[(usize, i64)]) -> Result<()> {
        let has_rows_below = !self.edges[class.table.index()].is_empty();
        if has_rows_below {
            self.delete_below(class.table, &winners.iter().map(|&(_, id)| id).collect::<Vec<_>>())?;
        }
        let rows = self.keep(class, winners);
        class.updates.add(&rows, class.id);
        // The next replacement finds the rows below through this one's columns.
        if has_rows_below || class.updates.is_full() {
            class.updates.write(self.db, self.mapping, self.stages, class.table)?;
        }
        Ok(())
    }

    fn delete_below(&mut self, top: TableId, ids: &[i64]) -> Result<()> {
        let (dialect, old) = (self.db.dialect(), Forest::fetch(self.db, self.mapping, self.edges, top, ids)?);
        for (&id, rows) in old.rows.iter().filter(|(id, _)| **id != top) {
            let table = self.mapping.table(id);
            // A link table has no id, and goes by its owner.
            let by = table.find(Role::Id).unwrap_or(0);
            let ids: Vec<i64> = (0..rows.len()).filter_map(|row| rows.get(row, by).as_int()).collect();
            let among = dialect.in_ids(&dialect.quote(&table.columns[by].name), 1);
            self.db.execute(
                &format!("DELETE FROM {} WHERE {among}", dialect.table_name(table)),
                &[Value::Array(&id_list(&ids))],
            )?;
        }
        Ok(())
    }

    fn conflict(&self, class: &Class, row: usize) -> Error {
        let spell = |&no: &ColumnNo| {
            let mut text = String::new();
            push_plain(self.fresh.rows[&class.table].get(row, no), &mut text);
            text
        };
        let values: Vec<String> = class.key.columns.iter().map(spell).collect();
        conflict(self.mapping.table(class.table), &class.key, &values.join(", "), "other values")
    }
}

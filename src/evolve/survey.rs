//! Goes through a mapping's documents, and sums up what a migration means for them.
//!
//! Invariant: nothing is written but the spool.

use rustc_hash::{FxHashMap, FxHashSet};

use super::judge::Judge;
use super::loss::Unplaced;
use super::neighbours::Neighbours;
use super::probes::Probe;
use super::proposal::listed;
use super::spool::{Hash, Spool, Text};
use super::versions::{Versions, numbered, tables_of};
use super::{Obstacle, Target};
use crate::catalog::{self, Document};
use crate::db::Connection;
use crate::error::{ErrorKind, Result};
use crate::front;
use crate::mapping::{Fidelity, Layout, Mapping, Place};
use crate::relational::{Role, Table, TableId, TableKind, Value};

/// Documents fetched from the catalog at a time.
const PAGE: usize = 1000;

/// A document that is stored again.
pub(super) struct Move {
    pub document: Document,
    pub reason: String,
    pub text: Text,
    /// It will export as less than it does now.
    pub is_lossy: bool,
    /// For each old table that has a DBA's columns: the ids of its rows, in document order, and
    /// how many rows the new version of the table gets.
    pub extended: Vec<(TableId, Vec<i64>, usize)>,
}

pub(super) struct Survey {
    pub has_new_schema: bool,
    pub spool: Spool,
    /// The number of documents that stay.
    pub kept: usize,
    /// Those of them that are read differently now, each with the hash of its export.
    pub to_verify: Vec<(Document, Hash)>,
    pub moves: Vec<Move>,
    /// By old table: how many of its rows the moved documents are made of.
    pub reached: FxHashMap<TableId, usize>,
    invalid: Vec<Obstacle>,
    pub unplaced: Unplaced,
}

pub(super) fn survey(
    db: &mut dyn Connection,
    versions: &Versions,
    target: Target,
    probes: &[Probe],
    neighbours: &mut Neighbours,
) -> Result<Survey> {
    let (old, sources) = (versions.old, catalog::load_sources(db, versions.entry)?);
    let mut survey = Survey {
        has_new_schema: sources != *target.definition.sources,
        spool: Spool::new()?,
        kept: 0,
        to_verify: Vec::new(),
        moves: Vec::new(),
        reached: FxHashMap::default(),
        invalid: Vec::new(),
        unplaced: Unplaced::find(old, versions.new),
    };
    let is_trivial = !survey.has_new_schema && probes.is_empty() && versions.reads_alike();
    let documents = exportable_documents(db, versions)?;
    if is_trivial || documents.is_empty() {
        survey.kept = documents.len();
        return Ok(survey);
    }
    let ignores = old.nodes.iter().any(|node| node.place == Place::Ignored);
    let old_schema = ignores.then(|| front::reload_schema(&sources)).transpose()?;
    let mut judge = Judge::new(db, versions, target, probes, &survey)?;
    judge.old_schema = old_schema.as_ref();
    for document in documents {
        let name = document.name.clone();
        match judge.judge(db, document, &mut survey, neighbours) {
            Err(error) if error.kind() == ErrorKind::Document => {
                let place = error.path().map_or(String::new(), |path| format!(", at {path}"));
                survey.invalid.push(Obstacle::Invalid(format!("{name}{place}: {}", error.message())));
            }
            outcome => outcome?,
        }
    }
    Ok(survey)
}

/// A document that left nothing but values in plain tables has no rows to move.
fn exportable_documents(db: &mut dyn Connection, versions: &Versions) -> Result<Vec<Document>> {
    let old = versions.old;
    let is_plain = |key| old.roots.iter().any(|&root| old.node(root).key == key && old.is_plain_root(root));
    let (mut documents, mut after) = (Vec::new(), 0);
    loop {
        let page = catalog::list_documents(db, after, PAGE)?;
        let Some(last) = page.last() else { return Ok(documents) };
        after = last.id;
        documents.extend(page.into_iter().filter(|it| it.mapping == versions.entry.id && !is_plain(it.root_key)));
    }
}

impl Survey {
    pub(super) fn moved_ids(&self) -> Vec<i64> {
        self.moves.iter().map(|it| it.document.id).collect()
    }

    /// The old tables from which rows may be deleted.
    pub(super) fn emptied(&self, old: &Mapping) -> Vec<TableId> {
        let is_emptied = |id, kind| match kind {
            TableKind::Continuation(main) => self.reached.contains_key(&main),
            TableKind::Spill => !self.moves.is_empty(),
            _ => self.reached.contains_key(&id),
        };
        numbered(old).filter(|(id, table)| is_emptied(*id, table.kind)).map(|(id, _)| id).collect()
    }

    pub(super) fn obstacles(&self, db: &mut dyn Connection, versions: &Versions) -> Result<Vec<Obstacle>> {
        let mut obstacles = self.invalid.clone();
        obstacles.extend(self.lost_values(db, versions)?);
        // An edge document is exported from all of its rows.
        if versions.old.settings.layout != Layout::Edge {
            obstacles.extend(self.stray_rows(db, versions)?);
        }
        if let Some(first) = self.moves.first()
            && let Some(what) = beyond_documents(versions.old).or_else(|| beyond_documents(versions.new))
        {
            let Move { document: Document { name, .. }, reason, .. } = first;
            let text = format!("{name} would have to be stored again ({reason}), which xmap cannot do with {what}");
            obstacles.push(Obstacle::Blocked(text));
        }
        Ok(obstacles)
    }

    fn lost_values(&self, db: &mut dyn Connection, versions: &Versions) -> Result<Vec<Obstacle>> {
        let lossy: Vec<&Document> = self.moves.iter().filter(|it| it.is_lossy).map(|it| &it.document).collect();
        let mut unexplained: FxHashSet<i64> = lossy.iter().map(|document| document.id).collect();
        let names = |ids: &FxHashSet<i64>| -> Vec<String> {
            lossy.iter().filter(|document| ids.contains(&document.id)).map(|document| document.name.clone()).collect()
        };
        let mut obstacles = Vec::new();
        for cells in self.unplaced.cells(versions.old).into_iter().filter(|_| !lossy.is_empty()) {
            let holders: FxHashSet<i64> = cells.documents(db, versions)?.into_iter().collect();
            let holding = names(&holders);
            if !holding.is_empty() {
                obstacles.push(Obstacle::Loss(format!("{}, of {}", cells.name(versions.old), listed(&holding))));
                unexplained.retain(|id| !holders.contains(id));
            }
        }
        if loses_form(versions) && !lossy.is_empty() {
            let all = listed(&lossy.iter().map(|document| document.name.clone()).collect::<Vec<_>>());
            obstacles.push(Obstacle::Loss(format!("_form (comments, spacing and spelling), of {all}")));
        } else if !unexplained.is_empty() {
            obstacles.push(Obstacle::Loss(format!("empty or nil elements, of {}", listed(&names(&unexplained)))));
        }
        Ok(obstacles)
    }

    /// Rows that name a moved document, but that SQL has cut off from it, would not come back.
    fn stray_rows(&self, db: &mut dyn Connection, versions: &Versions) -> Result<Vec<Obstacle>> {
        let (dialect, ids) = (versions.dialect, serde_json::Value::from(self.moved_ids()).to_string());
        let mut obstacles = Vec::new();
        let classes = numbered(versions.old).filter(|(_, table)| table.kind == TableKind::Class);
        for (id, table) in classes.filter(|(_, table)| !self.moves.is_empty() && !table.is_plain()) {
            let Some(document) = table.find(Role::Doc) else { continue };
            let is_moved = dialect.in_ids(&dialect.quote(&table.columns[document].name), 1);
            let sql = format!("SELECT count(*) FROM {} WHERE {is_moved}", dialect.own_rows(table));
            let count = db.select(&sql, &[Value::Array(&ids)])?.get(0, 0).as_int().unwrap_or(0) as usize;
            if let stray @ 1.. = count.saturating_sub(self.reached.get(&id).copied().unwrap_or(0)) {
                let text = format!("rows of {} that nothing in their document links to: {stray}", table.name);
                obstacles.push(Obstacle::Loss(text));
            }
        }
        Ok(obstacles)
    }
}

/// What a mapping writes that is not one document's alone, and that storing again would repeat or replace.
///
/// A shared row is merely found again by its key, with the values that it has.
pub(super) fn beyond_documents(mapping: &Mapping) -> Option<String> {
    let roots: Vec<TableId> = mapping.roots.iter().flat_map(|&root| tables_of(mapping, mapping.node(root))).collect();
    let trouble = |(id, table): (TableId, &Table)| match table.key {
        _ if table.kind != TableKind::Class => None,
        _ if table.is_plain() => Some(format!("the existing or plain table {}", table.name)),
        Some(_) if roots.contains(&id) => Some(format!("the shared root {}", table.name)),
        None if table.find(Role::Doc).is_none() => Some(format!("the table {}, below a shared class", table.name)),
        _ => None,
    };
    let has_fills = !mapping.row_sets.is_empty();
    numbered(mapping).find_map(trouble).or_else(|| has_fills.then(|| "fills or [[rows]]".to_owned()))
}

pub(super) fn loses_form(versions: &Versions) -> bool {
    (versions.old.settings.fidelity, versions.new.settings.fidelity) == (Fidelity::Exact, Fidelity::Data)
}

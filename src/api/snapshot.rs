//! Reading within one transaction, so that mappings, documents and rows agree with each other.

use std::io::Write;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::names;
use crate::catalog::{self, Document, MappingEntry};
use crate::db::Connection;
use crate::error::{Error, Result};
use crate::export::{self, SqlSource};
use crate::lake::Parts;
use crate::load;
use crate::plan::Plan;

/// Documents fetched from the catalog at a time.
const PAGE: usize = 1000;

pub(crate) struct Snapshot<'db> {
    pub db: &'db mut dyn Connection,
    /// By mapping.
    plans: FxHashMap<i64, Arc<Plan>>,
    /// The files that hold the rows, where `db` is just the catalog of a Parquet folder.
    parts: Option<Parts>,
}

impl<'db> Snapshot<'db> {
    pub(super) fn new(db: &'db mut dyn Connection) -> Self {
        Snapshot { db, plans: FxHashMap::default(), parts: None }
    }

    pub(super) fn with_parts(self, parts: Parts) -> Self {
        Snapshot { parts: Some(parts), ..self }
    }

    /// All mappings, or just the one named. Fails if there is none.
    pub(crate) fn mappings(&mut self, name: Option<&str>) -> Result<Vec<MappingEntry>> {
        load::select_mappings(catalog::mappings(self.db)?, name)
    }

    pub(crate) fn entry(&mut self, mapping: i64) -> Result<MappingEntry> {
        let entry = self.mappings(None)?.into_iter().find(|entry| entry.id == mapping);
        entry.ok_or_else(|| Error::database(format!("the catalog has no mapping with the id {mapping}")))
    }

    pub(crate) fn plan(&mut self, mapping: i64) -> Result<Arc<Plan>> {
        if let Some(plan) = self.plans.get(&mapping) {
            return Ok(plan.clone());
        }
        let entry = self.entry(mapping)?;
        let plan = Arc::new(match self.parts {
            Some(_) => Parts::plan(self.db, &entry)?,
            None => Plan::new(catalog::load_mapping(self.db, &entry)?, self.db.storage())?,
        });
        self.plans.insert(mapping, plan.clone());
        Ok(plan)
    }

    /// The document of this name or id, or whose name is another way to write this path.
    pub(crate) fn find(&mut self, name_or_id: &str) -> Result<Document> {
        self.mappings(None)?;
        if let Some(document) = catalog::find_document(self.db, name_or_id)? {
            return Ok(document);
        }
        match names::find_by_path(self.db, name_or_id)? {
            Some(document) => Ok(document),
            None => Err(names::not_found(self.db, name_or_id)?),
        }
    }

    /// Visits the documents by id, a page at a time.
    pub(crate) fn each_document(&mut self, mut visit: impl FnMut(&mut Self, Document) -> Result<()>) -> Result<()> {
        let mut after = 0;
        loop {
            let page = catalog::list_documents(self.db, after, PAGE)?;
            let Some(last) = page.last() else { return Ok(()) };
            after = last.id;
            page.into_iter().try_for_each(|document| visit(self, document))?;
        }
    }

    pub(crate) fn export(&mut self, document: &Document, out: &mut dyn Write) -> Result<()> {
        let plan = self.plan(document.mapping)?;
        if let Some(parts) = &mut self.parts {
            return parts.export(&plan, document, out);
        }
        export::write_document(&plan, &mut SqlSource::new(self.db, plan.mapping()), document, out)
    }
}

//! Lists, exports and deletes stored documents.

use std::io::Write;

use super::{Database, Snapshot};
use crate::catalog::{self, MappingEntry};
use crate::db::{self, Access, LockMode};
use crate::error::{Error, Result};

/// A stored document.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Document {
    /// Its `documentId`, which the `_doc` of its rows holds.
    pub id: i64,
    /// Its path as it was given, or the name that it was stored as.
    pub name: String,
    /// The name of its mapping.
    pub mapping: String,
    /// The SHA-256 of the uncompressed input, in hexadecimal.
    pub hash: String,
    /// The bytes in the uncompressed input.
    pub size: u64,
    /// The rows that were stored for it.
    pub rows: u64,
    /// When it was stored, in UTC: `2030-01-31T12:00:00Z`.
    pub stored_at: String,
}

impl Document {
    fn new(document: catalog::Document, mappings: &[MappingEntry]) -> Document {
        let catalog::Document { id, name, mapping, hash, size, stored_at, row_count, .. } = document;
        let mapping = mappings.iter().find(|entry| entry.id == mapping).map(|entry| entry.name.clone());
        Document {
            id,
            name,
            mapping: mapping.unwrap_or_default(),
            hash,
            size: size as u64,
            rows: row_count as u64,
            stored_at,
        }
    }
}

impl Database {
    /// The stored documents, oldest first.
    pub fn list(&mut self) -> Result<Vec<Document>> {
        let mut documents = Vec::new();
        self.list_each(None, |document| {
            documents.push(document);
            Ok(())
        })?;
        Ok(documents)
    }

    pub(crate) fn list_each(
        &mut self,
        mapping: Option<&str>,
        mut visit: impl FnMut(Document) -> Result<()>,
    ) -> Result<()> {
        self.read(|snapshot| {
            let mappings = snapshot.mappings(mapping)?;
            snapshot.each_document(|_, document| match mappings.iter().any(|entry| entry.id == document.mapping) {
                true => visit(Document::new(document, &mappings)),
                false => Ok(()),
            })
        })
    }

    /// Writes a document, given by name or id, as UTF-8. It is rebuilt from its rows as they are now.
    pub fn export(&mut self, document: &str, mut out: impl Write) -> Result<()> {
        self.read(|snapshot| snapshot.find(document).and_then(|document| snapshot.export(&document, &mut out)))
    }

    /// Deletes documents, given by name or id, with their rows: all of them, or none if one is unknown.
    pub fn delete(&mut self, documents: &[impl AsRef<str>]) -> Result<Vec<Document>> {
        db::write(self.connect(Access::Write)?, |db| {
            let mut snapshot = Snapshot::new(db);
            let mappings = snapshot.mappings(None)?;
            let mut found = documents.iter().map(|name| snapshot.find(name.as_ref())).collect::<Result<Vec<_>>>()?;
            found.sort_by_key(|document| (document.mapping, document.id));
            found.dedup_by_key(|document| document.id);
            for group in found.chunk_by(|left, right| left.mapping == right.mapping) {
                delete_of_one_mapping(&mut snapshot, group)?;
            }
            Ok(found.into_iter().map(|document| Document::new(document, &mappings)).collect())
        })
    }
}

fn delete_of_one_mapping(snapshot: &mut Snapshot, documents: &[catalog::Document]) -> Result<()> {
    let entry = snapshot.entry(documents[0].mapping)?;
    let ids: Vec<_> = documents.iter().map(|document| document.id).collect();
    if catalog::hold_mapping(snapshot.db, &entry, LockMode::Shared)? {
        let mapping = catalog::load_mapping(snapshot.db, &entry)?;
        if catalog::delete_documents(snapshot.db, &mapping, &ids)?.len() == ids.len() {
            return Ok(());
        }
    }
    Err(Error::database("another run has just changed these documents or their mapping").with_help("try again"))
}

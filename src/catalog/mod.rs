//! The catalog: mappings, their schema files and the list of documents, as rows.

use crate::db::ddl::Statement;
use crate::db::{Connection, Dialect, LockMode};
use crate::error::Result;
use crate::mapping::{Mapping, NodeId};
use crate::relational::{ColumnNo, Origin, TableId};
use crate::schema::Sources;
use crate::xml::Name;

/// Whether the database has a catalog. One of a newer format is refused.
pub(crate) fn exists(_db: &mut dyn Connection) -> Result<bool> {
    todo!()
}

/// A mapping's current version, without its tables and nodes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MappingEntry {
    pub id: i64,
    pub version: i32,
    pub name: String,
    /// Interned by reading the entry.
    pub roots: Vec<Name>,
}

/// The current mappings, oldest first. Empty if there is no catalog.
pub(crate) fn mappings(_db: &mut dyn Connection) -> Result<Vec<MappingEntry>> {
    todo!()
}
pub(crate) fn load_mapping(_db: &mut dyn Connection, _entry: &MappingEntry) -> Result<Mapping> {
    todo!()
}
pub(crate) fn load_sources(_db: &mut dyn Connection, _entry: &MappingEntry) -> Result<Sources> {
    todo!()
}
pub(crate) fn load_sidecar(_db: &mut dyn Connection, _entry: &MappingEntry) -> Result<Option<String>> {
    todo!()
}
/// Locks the mapping until the transaction ends. False if `apply` has replaced this version.
pub(crate) fn hold_mapping(_db: &mut dyn Connection, _entry: &MappingEntry, _mode: LockMode) -> Result<bool> {
    todo!()
}

/// A mapping with all that it was made from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Definition<'a> {
    pub mapping: &'a Mapping,
    pub sources: &'a Sources,
    pub sidecar: Option<&'a str>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Applied {
    Created(MappingEntry),
    Unchanged(MappingEntry),
    /// The catalog holds another mapping of this name, and was left as it was.
    Differs(MappingEntry),
}

/// Creates the catalog, and a new mapping's tables and rows. Call it outside any transaction.
pub(crate) fn apply(_db: &mut dyn Connection, _definition: Definition<'_>) -> Result<Applied> {
    todo!()
}
/// What `apply` runs for a new mapping.
pub(crate) fn statements(_dialect: &dyn Dialect, _mapping: &Mapping) -> Vec<Statement> {
    todo!()
}

/// A row of `xmlSysDocuments`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Document {
    pub id: i64,
    pub name: String,
    pub mapping: i64,
    /// SHA-256 of the input, in hexadecimal.
    pub hash: String,
    pub size: i64,
    /// In UTC, as `2030-01-31T12:00:00Z`. The database sets it.
    pub stored_at: String,
    /// The `Node::key` of the root element.
    pub root_key: u32,
    pub root_id: i64,
    pub row_count: i64,
    /// The document's habits and prolog.
    pub form: String,
}

/// Those of the names that are stored, in no order.
pub(crate) fn find_documents(_db: &mut dyn Connection, _names: &[&str]) -> Result<Vec<Document>> {
    todo!()
}
/// By name or, failing that, by id.
pub(crate) fn find_document(_db: &mut dyn Connection, _name_or_id: &str) -> Result<Option<Document>> {
    todo!()
}
/// Up to `limit` documents with ids above `after`, by id.
pub(crate) fn list_documents(_db: &mut dyn Connection, _after: i64, _limit: usize) -> Result<Vec<Document>> {
    todo!()
}
/// Adds documents, and gives each its id, or `None` where its name is taken.
pub(crate) fn claim_documents(_db: &mut dyn Connection, _documents: &[Document]) -> Result<Vec<Option<i64>>> {
    todo!()
}
/// Rewrites a document's row, found by its id.
pub(crate) fn update_document(_db: &mut dyn Connection, _document: &Document) -> Result<()> {
    todo!()
}
/// Deletes documents of one mapping with their rows, and returns the ids of those that were still there.
pub(crate) fn delete_documents(_db: &mut dyn Connection, _mapping: &Mapping, _ids: &[i64]) -> Result<Vec<i64>> {
    todo!()
}

/// A row of `xmlSysPaths`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Path {
    pub path: String,
    pub node: NodeId,
    /// `None` for an ignored node.
    pub table: Option<TableId>,
    pub column: Option<ColumnNo>,
    pub origin: Origin,
}

/// Every node once, parents before their members.
pub(crate) fn paths(_mapping: &Mapping) -> Vec<Path> {
    todo!()
}

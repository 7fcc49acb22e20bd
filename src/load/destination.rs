//! Where documents go. The writer decides what becomes of each; a destination only keeps them.

use std::ops::Range;

use super::Compiled;
use crate::catalog::{Document, MappingEntry};
use crate::error::Result;
use crate::mapping::Mapping;
use crate::relational::Storage;
use crate::schema::Sources;
use crate::store::Batch;

/// Documents arrive in units: one large document, or many small ones.
///
/// A unit starts with `begin`, and ends with `keep` or `undo`. Kept units last only once they are
/// committed. An error of kind `Document` blames the unit, and leaves the destination usable after
/// `undo`; any other ends the run.
pub(crate) trait Destination: Send {
    fn storage(&self) -> Storage;

    fn mappings(&mut self) -> Result<Vec<MappingEntry>>;

    fn sources(&mut self, entry: &MappingEntry) -> Result<Sources>;

    /// Fails unless the entry is still the mapping's current version.
    fn mapping(&mut self, entry: &MappingEntry) -> Result<Mapping>;

    /// Those of the names that are stored, in no order.
    fn find(&mut self, names: &[&str]) -> Result<Vec<Document>>;

    /// Unused row ids, higher than all earlier ones. No `undo` or `abort` takes them back.
    fn reserve_ids(&mut self) -> Result<Range<i64>>;

    fn begin(&mut self, unit: &Unit) -> Result<()>;

    /// Adds documents, and gives each its id, or `None` where its name is taken.
    fn claim(&mut self, documents: &[Document]) -> Result<Vec<Option<i64>>>;

    /// Deletes documents, of any mapping, to make room for those that replace them.
    fn remove(&mut self, documents: &[Document]) -> Result<()>;

    /// Adds rows of claimed documents, in the order of the documents, with `_doc` filled in.
    fn write(&mut self, mapping: &Compiled, batch: &mut Batch) -> Result<()>;

    /// Completes a large document, which was claimed before its end was read.
    fn complete(&mut self, document: &Document) -> Result<()>;

    /// Checks the unit and accepts it.
    fn keep(&mut self) -> Result<()>;

    /// Forgets the unit, if one is open.
    fn undo(&mut self) -> Result<()>;

    /// Whether the kept units should be committed before another begins.
    fn is_commit_due(&self) -> bool;

    fn commit(&mut self) -> Result<()>;

    /// Forgets all that is not committed.
    fn abort(&mut self);
}

/// What a destination is told about the unit to come.
pub(crate) struct Unit<'a> {
    pub mappings: &'a [&'a Compiled],
    /// Bytes of input that the run has yet to store, this unit's included; 0 if unknown.
    pub bytes_ahead: u64,
    /// Nothing will be committed until the run's end.
    pub atomic: bool,
}

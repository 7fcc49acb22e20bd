//! Finds the local file that a schema's reference stands for. Opens no network connection.
#![allow(unused_variables)]

use std::path::{Path, PathBuf};

use crate::error::Result;

/// What an include, an import or an external entity names.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reference<'a> {
    /// A `schemaLocation` or a system identifier: a URL or a relative path.
    pub(crate) location: Option<&'a str>,
    /// A DTD's public identifier.
    pub(crate) public: Option<&'a str>,
    /// An import's namespace.
    pub(crate) namespace: Option<&'a str>,
}

#[derive(Debug, Default)]
pub(crate) struct Resolver {}

impl Resolver {
    /// Reads the OASIS catalogs, if any. `schema` is the main schema file: downloads belong beside it.
    pub(crate) fn new(schema: &Path, catalogs: &[PathBuf]) -> Result<Self> {
        todo!()
    }

    /// The existing file, as a normalised path, for a reference made in the file `from`. The error
    /// says what to download and where to put it, and has no place yet.
    pub(crate) fn resolve(&self, reference: Reference, from: &Path) -> Result<PathBuf> {
        todo!()
    }
}

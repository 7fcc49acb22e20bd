//! What a reader may do and must refuse.

use std::path::PathBuf;
use std::sync::Arc;

use super::Limits;
use super::dtd::Dtd;

/// The default suits storing: nothing outside the document is read, and nothing in it is dropped.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    /// Names the input in messages. Relative external entities are looked for beside it.
    pub(crate) file: Option<String>,
    pub(crate) limits: Limits,
    /// The one folder from which a document may have external entities read.
    pub(crate) entity_folder: Option<PathBuf>,
    /// The applied DTD. It stands in for whatever external subset the DOCTYPE names.
    pub(crate) dtd: Option<Arc<Dtd>>,
    /// Judges well-formedness exactly as the standard does. Blank lines before the declaration are
    /// an error, not a warning. The external subset is read if it is in `entity_folder`. An entity
    /// that an unread subset may declare is a warning, not an error.
    pub(crate) well_formed_only: bool,
}

impl Options {
    pub(crate) fn for_file(file: impl Into<String>) -> Self {
        Self { file: Some(file.into()), ..Self::default() }
    }
}

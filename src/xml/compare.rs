//! Compares two documents under Canonical XML 1.0 with comments, in one streaming pass.

use super::{Position, Reader};
use crate::error::Result;

/// The first place where two documents differ.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Difference {
    /// Where, in the left document.
    pub(crate) position: Position,
    pub(crate) path: String,
    /// What each side has there, as a phrase: `the text "1.50"`.
    pub(crate) left: String,
    pub(crate) right: String,
}

pub(crate) fn compare(_left: &mut Reader, _right: &mut Reader) -> Result<Option<Difference>> {
    todo!()
}

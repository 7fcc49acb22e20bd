//! Decides which table and column holds each element and attribute.

use crate::error::Result;
use crate::front::Request;
use crate::mapping::Mapping;

/// What the database already holds.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Surroundings<'a> {
    /// The mapping's present version, whose names and node keys are kept.
    pub previous: Option<&'a Mapping>,
    /// Tables and views that are not this mapping's. Default names avoid them.
    pub taken: &'a [String],
}

#[derive(Debug)]
pub(crate) struct Analysis {
    pub mapping: Mapping,
    /// What the user should hear: loss that the mapping asks for, and advice.
    pub notices: Vec<String>,
}

pub(crate) fn analyze(_request: &Request, _surroundings: Surroundings) -> Result<Analysis> {
    todo!()
}

//! Document type definitions.

#[derive(Debug, Default)]
pub(crate) struct Dtd {}

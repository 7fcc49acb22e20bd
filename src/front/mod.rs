//! The front stage.
pub(crate) mod resolve;

//! The datatype stage.

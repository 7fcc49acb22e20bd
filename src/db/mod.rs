//! The db stage.

//! The form stage.

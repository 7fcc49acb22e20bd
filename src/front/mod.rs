//! The front stage.

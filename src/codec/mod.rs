//! The codec stage.

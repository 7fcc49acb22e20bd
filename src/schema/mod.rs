//! The schema stage.

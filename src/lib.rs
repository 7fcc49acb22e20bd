//! Stores XML in SQLite and PostgreSQL as its schema says, and gives it back exactly.

#![deny(unsafe_code)]

mod analyze;
mod api;
mod catalog;
#[doc(hidden)]
pub mod cli;
mod codec;
mod datatype;
mod db;
mod describe;
mod error;
mod export;
mod form;
mod front;
mod load;
mod mapping;
mod plan;
mod query;
mod relational;
mod schema;
mod store;
mod validate;
mod xml;

pub use api::{Applied, ApplyOptions, Change, Database, Document, ReadOptions, StoreOptions};
pub use error::{Error, ErrorKind, Result};
pub use load::{Finding, Outcome, Report, Skip};

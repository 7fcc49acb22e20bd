//! Stores XML in SQLite and PostgreSQL as its schema says, and gives it back exactly.
//!
//! Open a [`Database`], apply a schema to get its tables, and store documents in them. Plain SQL can
//! then read and change the rows, and an export shows them as they are.
//!
//! ```
//! use xmap::{ApplyOptions, Database, StoreOptions};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (file, schema) = (folder.path().join("notes.db"), folder.path().join("note.dtd"));
//! # std::fs::write(&schema, "<!ELEMENT note (to)> <!ELEMENT to (#PCDATA)>")?;
//! let mut database = Database::open(file)?;
//! database.apply(schema, &ApplyOptions::default())?;
//!
//! let note = "<note><to>Ada</to></note>";
//! database.store_reader("first", note.as_bytes(), &StoreOptions::default())?;
//!
//! let mut exported = Vec::new();
//! database.export("first", &mut exported)?;
//! assert!(String::from_utf8(exported)?.contains(note));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(unsafe_code, missing_docs)]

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
mod evolve;
mod export;
mod form;
mod front;
mod lake;
mod load;
mod mapping;
mod plan;
mod publish;
mod query;
mod relational;
mod schema;
mod store;
mod validate;
mod xml;

pub use api::QueryOptions;
pub use api::{Applied, ApplyOptions, Change, Database, Document, ReadOptions, StoreOptions};
pub use error::{Error, ErrorKind, Result};
pub use load::{Finding, Outcome, Report, Skip};
pub use query::{Answer, AnswerKind};

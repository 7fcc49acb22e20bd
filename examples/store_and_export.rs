//! Applies a schema, stores a document from a reader, and exports it to a writer.
//!
//! Run it with `cargo run --example store_and_export`.

use std::error::Error;
use std::fs::File;
use std::io;
use std::path::Path;

use xmap::{ApplyOptions, Database, StoreOptions};

fn main() -> Result<(), Box<dyn Error>> {
    let library = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/library");
    let folder = tempfile::tempdir()?;

    let mut database = Database::open(folder.path().join("library.db"))?;
    let applied = database.apply(library.join("library.xsd"), &ApplyOptions::default())?;
    eprintln!("tables: {}", applied.tables.join(", "));

    let mut options = StoreOptions::default();
    options.replace = true;
    let report = database.store_reader("tides", File::open(library.join("books/tides.xml"))?, &options)?;
    eprintln!("{}: {:?}", report.document, report.outcome);

    database.export("tides", io::stdout())?;
    Ok(())
}

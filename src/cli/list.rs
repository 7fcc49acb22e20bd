//! `xmap list`

use clap::Args;
use indicatif::{DecimalBytes, HumanCount};
use serde_json::{Value, json};

use super::output::printable;
use super::{Context, Status};
use crate::api::Document;
use crate::error::Result;

/// List the stored documents, oldest first
#[derive(Args)]
pub(super) struct List {
    /// Only those of this mapping
    #[arg(long, value_name = "NAME")]
    mapping: Option<String>,
}

impl List {
    pub(super) fn run(self, context: &mut Context) -> Result<Status> {
        let (database, out, mapping) = (&mut context.database, &mut context.out, self.mapping.as_deref());
        if out.json {
            database.list_each(mapping, |document| out.line(document_json(&document)))?;
            return Ok(Status::Done);
        }
        let mappings = database.read(|snapshot| snapshot.mappings(mapping))?;
        let width = mappings.iter().map(|entry| entry.name.chars().count()).fold("mapping".len(), usize::max);
        let line = |[id, stored, size, rows, mapping, name]: [&str; 6]| {
            format!("{id:>6}  {stored:20}  {size:>10}  {rows:>10}  {mapping:width$}  {name}")
        };
        let mut heading = Some(line(["id", "stored", "size", "rows", "mapping", "document"]));
        database.list_each(mapping, |Document { id, name, mapping, size, rows, stored_at, .. }| {
            heading.take().map_or(Ok(()), |heading| out.line(heading))?;
            let (size, rows) = (DecimalBytes(size).to_string(), HumanCount(rows).to_string());
            out.line(
                printable(&line([&id.to_string(), &stored_at, &size, &rows, &mapping, &name])).replace('\n', "\\n"),
            )
        })?;
        if heading.is_some() {
            out.say("no documents are stored");
        }
        Ok(Status::Done)
    }
}

fn document_json(Document { id, name, mapping, hash, size, rows, stored_at }: &Document) -> Value {
    json!({
        "id": id, "document": name, "mapping": mapping, "hash": hash, "size": size, "rows": rows, "stored_at": stored_at,
    })
}

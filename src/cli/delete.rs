//! `xmap delete`

use clap::Args;
use serde_json::json;

use super::{Context, Status};
use crate::error::Result;

/// Delete stored documents with their rows
#[derive(Args)]
pub(super) struct Delete {
    /// Names or ids, as `xmap list` shows them. If one is unknown, nothing is deleted
    #[arg(required = true, value_name = "DOCUMENT")]
    documents: Vec<String>,
}

impl Delete {
    pub(super) fn run(self, context: &mut Context) -> Result<Status> {
        for document in context.database.delete(&self.documents)? {
            context.out.say(format_args!("deleted {}", document.name));
            context.out.record(&json!({ "document": document.name, "id": document.id, "status": "deleted" }));
        }
        Ok(Status::Done)
    }
}

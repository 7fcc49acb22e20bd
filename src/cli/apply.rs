//! `xmap apply`

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::options::{LimitArgs, MappingArgs};
use super::output::{Output, counted};
use super::{Context, Status};
use crate::api::{Applied, Change};
use crate::error::Result;

/// Tables that the message names.
const MOST_TABLES_SHOWN: usize = 8;

const EXAMPLES: &str = "\
Examples:
  xmap apply orders.xsd
  xmap apply invoice.xsd --root Invoice --samples invoices/
  xmap apply mapping.toml --db postgres://me@localhost/shop
  xmap apply orders-2.xsd --name orders      migrate to a new version of the schema";

/// Create the tables for a schema, or migrate them; a second run changes nothing
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Apply {
    /// A .toml sidecar, a schema (.xsd, .dtd), or a document that stands for its DOCTYPE
    mapping: PathBuf,

    /// Migrate even where stored values, or a DBA's columns, indexes or grants, are dropped
    #[arg(long)]
    allow_loss: bool,

    #[command(flatten)]
    options: MappingArgs,

    #[command(flatten)]
    limits: LimitArgs,
}

impl Apply {
    pub(super) fn run(self, context: &mut Context) -> Result<Status> {
        let overrides = self.options.overrides(self.limits.limits()?);
        let applied = context.database.apply_or_migrate(&self.mapping, &overrides, self.allow_loss)?;
        announce(&mut context.out, &applied);
        Ok(Status::Done)
    }
}

pub(super) fn announce(out: &mut Output, Applied { mapping, change, tables, notices }: &Applied) {
    notices.iter().for_each(|notice| out.notice(notice));
    let status = match change {
        Change::Created => {
            let shown = tables[..tables.len().min(MOST_TABLES_SHOWN)].join(", ");
            let more = if tables.len() > MOST_TABLES_SHOWN { ", ..." } else { "" };
            out.say(format_args!("applied {mapping}: {} ({shown}{more})", counted(tables.len() as u64, "table")));
            "created"
        }
        Change::Migrated { kept, stored_again } => {
            let kept = counted(*kept, "document");
            out.say(format_args!("migrated {mapping}: {kept} kept in place, {stored_again} stored again"));
            "migrated"
        }
        Change::Unchanged => {
            out.say(format_args!("{mapping} is applied already: nothing to do"));
            "unchanged"
        }
    };
    out.record(&json!({ "mapping": mapping, "status": status, "tables": tables, "notices": notices }));
}

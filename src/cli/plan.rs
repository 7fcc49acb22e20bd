//! `xmap plan`

use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};

use super::options::{LimitArgs, MappingArgs};
use super::output::{Output, counted, printable};
use super::{Context, Status};
use crate::error::Result;
use crate::evolve::{Action, Obstacle, Proposal};

/// Documents that the text names for each reason.
const MOST_DOCUMENTS_SHOWN: usize = 5;

const EXAMPLES: &str = "\
Examples:
  xmap plan mapping.toml
  xmap plan mapping.toml --sql > change.sql
  xmap plan mapping.toml --check --db postgres://ci@db/shop";

/// Show what apply would create, change or lose, and change nothing
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Plan {
    /// A .toml sidecar, a schema (.xsd, .dtd), or a document that stands for its DOCTYPE
    mapping: PathBuf,

    /// Print the statements that create or alter tables
    #[arg(long)]
    sql: bool,

    /// Exit with status 1 if there is anything to do
    #[arg(long)]
    check: bool,

    #[command(flatten)]
    options: MappingArgs,

    #[command(flatten)]
    limits: LimitArgs,
}

impl Plan {
    pub(super) fn run(self, context: &mut Context) -> Result<Status> {
        let overrides = self.options.overrides(self.limits.limits()?);
        let (proposal, notices) = context.database.propose(&self.mapping, &overrides)?;
        let out = &mut context.out;
        notices.iter().for_each(|notice| out.notice(notice));
        if out.json {
            out.record(&to_json(&proposal, &notices));
        } else if self.sql {
            print_sql(out, &proposal)?;
        } else {
            describe(&proposal).iter().try_for_each(|line| out.line(printable(line)))?;
        }
        Ok(if self.check && proposal.action != Action::Nothing { Status::Refused } else { Status::Done })
    }
}

fn print_sql(out: &mut Output, proposal: &Proposal) -> Result<()> {
    if proposal.action == Action::Migrate {
        out.line(
            "-- For review. These statements alone move no document and leave the catalog behind: run xmap apply.",
        )?;
    }
    if proposal.action != Action::Create {
        for line in describe(proposal) {
            printable(&line).lines().try_for_each(|line| out.line(format_args!("-- {line}")))?;
        }
    }
    for (place, sql) in proposal.carried_sql.iter().filter(|_| proposal.action == Action::Create) {
        printable(&format!("{place}: {sql}")).lines().try_for_each(|line| out.line(format_args!("-- {line}")))?;
    }
    proposal.statements.iter().try_for_each(|statement| out.line(statement))
}

fn describe(proposal: &Proposal) -> Vec<String> {
    let Proposal { mapping, action, changes, carried_sql, obstacles, .. } = proposal;
    let mut lines = vec![match action {
        Action::Create => format!("apply would create the mapping {mapping}:"),
        Action::Migrate => format!("apply would migrate the mapping {mapping}:"),
        Action::Nothing => format!("{mapping} is applied already: nothing to do"),
    }];
    lines.extend(changes.iter().map(|(what, why)| format!("  {what}: {why}")));
    lines.extend(documents(proposal));
    if !carried_sql.is_empty() {
        lines.push("the mapping carries SQL, which runs when documents are stored:".into());
        lines.extend(carried_sql.iter().map(|(place, sql)| format!("  {place}: {sql}")));
    }
    if !obstacles.is_empty() {
        let unless = if obstacles.iter().all(Obstacle::is_loss) { " without --allow-loss" } else { "" };
        lines.push(format!("apply would refuse this{unless}:"));
        lines.extend(obstacles.iter().map(|obstacle| format!("  {}: {}", obstacle.label(), obstacle.text())));
    }
    lines
}

fn documents(Proposal { kept, moved, .. }: &Proposal) -> Vec<String> {
    let mut lines = Vec::new();
    if *kept > 0 {
        lines.push(format!("  keep {} in place", counted(*kept as u64, "document")));
    }
    let mut moved: Vec<_> = moved.iter().collect();
    moved.sort_by_key(|(_, reason)| reason);
    for alike in moved.chunk_by(|one, other| one.1 == other.1) {
        let names: Vec<&str> = alike.iter().take(MOST_DOCUMENTS_SHOWN).map(|(name, _)| name.as_str()).collect();
        let more = if alike.len() > names.len() { ", ..." } else { "" };
        let count = counted(alike.len() as u64, "document");
        lines.push(format!("  store {count} again ({}{more}): {}", names.join(", "), alike[0].1));
    }
    lines
}

fn to_json(proposal: &Proposal, notices: &[String]) -> Value {
    let pairs = |pairs: &[(String, String)], first: &str, second: &str| -> Vec<Value> {
        pairs.iter().map(|(one, other)| json!({ first: one, second: other })).collect()
    };
    let action = match proposal.action {
        Action::Create => "create",
        Action::Migrate => "migrate",
        Action::Nothing => "none",
    };
    let statements = proposal.statements.iter().map(|it| json!({ "sql": it.sql, "reason": it.reason }));
    let obstacles = proposal.obstacles.iter().map(|it| json!({ "kind": it.label(), "message": it.text() }));
    json!({
        "mapping": proposal.mapping,
        "action": action,
        "changes": pairs(&proposal.changes, "change", "reason"),
        "statements": statements.collect::<Vec<_>>(),
        "mapping_sql": pairs(&proposal.carried_sql, "place", "sql"),
        "kept": proposal.kept,
        "stored_again": pairs(&proposal.moved, "document", "reason"),
        "obstacles": obstacles.collect::<Vec<_>>(),
        "notices": notices,
    })
}

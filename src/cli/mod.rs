//! The command line: a file per command, each with its arguments and a `run`.
//!
//! Invariant: data goes to standard output and all else to standard error, both through `Output`.

mod apply;
mod delete;
mod describe;
mod export;
mod folder;
mod init;
mod list;
mod manual;
mod options;
mod output;
mod parquet;
mod plan;
mod publish;
mod query;
mod store;
mod tally;
mod validate;
mod verify;
mod watch;

use std::env;
use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::output::Output;
use crate::api::Database;
use crate::db::DatabaseUrl;
use crate::error::{Error, ErrorKind, Result};

const EXAMPLES: &str = "\
Examples:
  xmap store --schema orders.xsd orders/     make the tables, and store a folder
  xmap describe                              see where each value went
  xmap export orders/1.xml                   get a document back

Exit status: 0 done; 1 a document was refused or differs; 2 wrong usage;
3 the schema or the mapping is wrong; 4 database or file trouble; 130 interrupted.";

/// Stores XML in SQLite and PostgreSQL as its schema says, and gives it back exactly
#[derive(Parser)]
#[command(name = "xmap", version, after_help = EXAMPLES, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// A SQLite file, or postgres://user@host/database
    #[arg(long, global = true, value_name = "PATH|URL", env = "XMAP_DB", hide_env_values = true)]
    #[arg(default_value = "xmap.db", help_heading = "Global options")]
    db: std::path::PathBuf,

    /// A folder of Parquet files in place of --db, for apply, store, export, verify and list
    #[arg(long, global = true, value_name = "DIR", help_heading = "Global options")]
    parquet: Option<std::path::PathBuf>,

    /// Print JSON Lines on standard output, errors included
    #[arg(long, global = true, help_heading = "Global options")]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    Init(init::Init),
    Plan(plan::Plan),
    Apply(apply::Apply),
    Store(store::Store),
    Export(export::Export),
    Verify(verify::Verify),
    Validate(validate::Validate),
    Publish(publish::Publish),
    Describe(describe::Describe),
    Query(query::Query),
    List(list::List),
    Delete(delete::Delete),
    Completions(manual::Completions),
    Man(manual::Man),
}

/// What every command is given.
struct Context {
    database: Database,
    out: Output,
}

/// How a command ended, where it has said all that there is to say.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    #[default]
    Done = 0,
    Refused = 1,
    Usage = 2,
    Mapping = 3,
    Trouble = 4,
    Interrupted = 130,
}

impl Status {
    fn of(error: &Error) -> Status {
        match error.kind() {
            ErrorKind::Document => Status::Refused,
            ErrorKind::Usage => Status::Usage,
            ErrorKind::Mapping => Status::Mapping,
            ErrorKind::Database => Status::Trouble,
        }
    }
}

impl Command {
    fn run(self, context: &mut Context) -> Result<Status> {
        match self {
            Command::Init(command) => command.run(context),
            Command::Plan(command) => command.run(context),
            Command::Apply(command) => command.run(context),
            Command::Store(command) => command.run(context),
            Command::Export(command) => command.run(context),
            Command::Verify(command) => command.run(context),
            Command::Validate(command) => command.run(context),
            Command::Publish(command) => command.run(context),
            Command::Describe(command) => command.run(context),
            Command::Query(command) => command.run(context),
            Command::List(command) => command.run(context),
            Command::Delete(command) => command.run(context),
            Command::Completions(command) => command.run(context),
            Command::Man(command) => command.run(context),
        }
    }
}

/// Runs the `xmap` command on the process's arguments.
pub fn run() -> ExitCode {
    let status = match Cli::try_parse() {
        Ok(cli) => execute(cli),
        Err(error) => explain_usage(&error),
    };
    ExitCode::from(status as u8)
}

fn execute(cli: Cli) -> Status {
    let mut context = Context { database: Database::at(DatabaseUrl::new(&cli.db)), out: Output::new(cli.json) };
    let result = parquet::choose(&cli, &mut context).and_then(|()| cli.command.run(&mut context));
    let out = &mut context.out;
    let flushed = out.flush().map_err(output::cannot_write);
    match (result, flushed) {
        (Ok(status), Ok(())) => status,
        // Whoever closed the pipe has all that they wanted.
        (Ok(status), Err(_)) if out.is_closed() => status,
        (Err(error), _) if out.is_closed() && error.kind() == ErrorKind::Database => Status::Done,
        (Err(error), _) | (_, Err(error)) => {
            out.fail(&error);
            Status::of(&error)
        }
    }
}

fn explain_usage(error: &clap::Error) -> Status {
    if !error.use_stderr() {
        // Help or the version, for which a closed pipe is no failure.
        error.print().ok();
        return Status::Done;
    }
    let text = error.render().to_string();
    let mut out = Output::new(env::args_os().any(|argument| argument == "--json"));
    out.say(text.trim_end());
    let message = text.split("\n\n").next().unwrap_or_default();
    out.fail_in_json(&Error::usage(message.trim_start_matches("error: ")));
    Status::Usage
}

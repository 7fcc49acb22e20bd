//! PostgreSQL's error codes as errors that say who is at fault and what to check.

use diesel::result::{DatabaseErrorInformation, Error as DieselError};

use crate::db::{DEADLOCK, RENAMED_HELP};
use crate::error::Error;

const LOST_HELP: &str = "check that the server is running, then run the command again; what was committed stays";

/// What the failed statement was doing.
#[derive(Clone, Copy)]
pub(super) enum Doing<'a> {
    /// Nothing that a document's content could be blamed for.
    Upkeep,
    Changing,
    Inserting(&'a str),
}

pub(super) fn explain(error: DieselError, doing: Doing<'_>) -> Error {
    let details = match error {
        DieselError::RollbackErrorOnCommit { commit_error, .. } => return explain(*commit_error, doing),
        DieselError::BrokenTransactionManager => return lost("an earlier statement failed"),
        DieselError::DatabaseError(_, details) => details,
        other => return Error::database(format!("cannot use PostgreSQL: {other}")),
    };
    // Only libpq's own errors, which are about the connection, have no code.
    let Some(state) = details.sqlstate() else { return lost(details.message()) };
    let code = state.as_str();
    // Data exceptions, broken constraints, an oversized row or key, and a trigger's RAISE.
    let is_refusal = code.starts_with("22") || code.starts_with("23") || matches!(code, "54000" | "P0001");
    match doing {
        Doing::Changing if is_refusal => refusal(&*details, None),
        Doing::Inserting(table) if is_refusal => refusal(&*details, Some(table)),
        _ if code.starts_with("08") || code.starts_with("57P") => lost(details.message()),
        _ => trouble(code, &*details),
    }
}

fn lost(reason: &str) -> Error {
    let reason = reason.lines().next().unwrap_or_default();
    Error::database(format!("the connection to PostgreSQL was lost: {reason}")).with_help(LOST_HELP)
}

fn refusal(details: &dyn DatabaseErrorInformation, table: Option<&str>) -> Error {
    let mut message = match details.table_name().or(table) {
        Some(table) => format!("table {table} refuses a row: {}", details.message()),
        None => format!("the database refuses a change: {}", details.message()),
    };
    if let Some(detail) = details.details().and_then(|detail| detail.lines().next()) {
        // It may hold the whole row.
        let shown = &detail[..detail.floor_char_boundary(300)];
        message = format!("{message} ({shown}{})", if shown.len() < detail.len() { " ..." } else { "" });
    }
    let error = Error::document(message);
    match details.constraint_name() {
        Some(constraint) => error.with_rule(format!("constraint {constraint}")),
        None => error,
    }
}

fn trouble(code: &str, details: &dyn DatabaseErrorInformation) -> Error {
    let error = Error::database(format!("PostgreSQL reports: {}", details.message()));
    let help = match code {
        "40P01" | "40001" => return error.with_rule(DEADLOCK).with_help("run the command again"),
        "42501" => "ask the database's owner for the right; docs/postgresql.md lists what each command needs",
        "42P01" | "42703" => RENAMED_HELP,
        "3F000" => "check the role's search_path, and that the schema exists",
        "25006" => "connect to the primary server, as a role whose transactions may write",
        "53100" => "free some disk space on the server, then run the command again",
        "53200" if details.message().contains("shared memory") => {
            "raise max_locks_per_transaction on the server, or store fewer documents in one transaction"
        }
        "55P03" | "57014" => "check lock_timeout and statement_timeout, and what else is running on the server",
        _ => match details.hint() {
            Some(hint) => hint,
            None => return error,
        },
    };
    error.with_help(help)
}

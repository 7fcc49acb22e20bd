//! Standard output and standard error.
//!
//! Invariant: no message shows a password from the command line, or a control character from a
//! document, and nothing here panics on a closed pipe.

use std::env;
use std::fmt::Display;
use std::io::{self, BufWriter, Stdout, Write};

use indicatif::ProgressBar;
use serde_json::{Value, json};

use crate::db::DatabaseUrl;
use crate::error::{Error, ErrorKind, Result};

/// Writing to it writes to standard output.
pub(super) struct Output {
    /// Whether `--json` was given.
    pub json: bool,
    /// Steps aside for messages.
    pub progress: Option<ProgressBar>,
    stdout: BufWriter<Stdout>,
    /// Why standard output cannot be written any more.
    broken: Option<io::ErrorKind>,
    /// Arguments that hold a password, each with what to show instead. A URL may be in the wrong place.
    secrets: Vec<(String, String)>,
}

impl Output {
    pub(super) fn new(json: bool) -> Output {
        let secrets = env::args_os().filter_map(|argument| secret_in(&argument.to_string_lossy())).collect();
        Output { json, progress: None, stdout: BufWriter::with_capacity(1 << 16, io::stdout()), broken: None, secrets }
    }

    /// Whether the reader of standard output has left, as `head` does.
    pub(super) fn is_closed(&self) -> bool {
        self.broken == Some(io::ErrorKind::BrokenPipe)
    }

    /// Prints a line of data.
    pub(super) fn line(&mut self, line: impl Display) -> Result<()> {
        writeln!(self, "{line}").map_err(cannot_write)
    }

    /// Prints a line under `--json`, about work that goes on whether or not anyone is listening.
    pub(super) fn record(&mut self, record: &Value) {
        if self.json {
            // The last flush reports a failure.
            self.line(self.without_secrets(record.to_string())).ok();
            self.flush().ok();
        }
    }

    /// Prints to standard error.
    pub(super) fn say(&self, message: impl Display) {
        let text = printable(&self.without_secrets(message.to_string())) + "\n";
        let print = || io::stderr().write_all(text.as_bytes()).ok();
        self.progress.as_ref().map_or_else(print, |bar| bar.suspend(print));
    }

    pub(super) fn notice(&self, message: impl Display) {
        self.say(format_args!("notice: {message}"));
    }

    pub(super) fn warn(&self, message: impl Display) {
        self.say(format_args!("warning: {message}"));
    }

    pub(super) fn error(&self, error: &Error) {
        self.say(format_args!("error: {error}"));
    }

    /// Reports what ended the command.
    pub(super) fn fail(&mut self, error: &Error) {
        self.error(error);
        self.fail_in_json(error);
    }

    pub(super) fn fail_in_json(&mut self, error: &Error) {
        self.record(&json!({ "error": error_json(error) }));
    }

    fn without_secrets(&self, text: String) -> String {
        self.secrets.iter().fold(text, |text, (secret, shown)| text.replace(secret, shown))
    }

    fn attempt<T>(&mut self, write: impl FnOnce(&mut BufWriter<Stdout>) -> io::Result<T>) -> io::Result<T> {
        if let Some(kind) = self.broken {
            return Err(kind.into());
        }
        write(&mut self.stdout).inspect_err(|error| self.broken = Some(error.kind()))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|stdout| stdout.write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(Write::flush)
    }
}

pub(super) fn cannot_write(error: io::Error) -> Error {
    Error::database(format!("cannot write to standard output: {error}"))
}

pub(super) fn error_json(error: &Error) -> Value {
    let kind = match error.kind() {
        ErrorKind::Document => "document",
        ErrorKind::Usage => "usage",
        ErrorKind::Mapping => "mapping",
        ErrorKind::Database => "database",
    };
    json!({
        "kind": kind, "message": error.message(), "file": error.file(), "line": error.line(),
        "column": error.column(), "path": error.path(), "rule": error.rule(), "help": error.help(),
    })
}

/// `1 row`, `41,907 rows`.
pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", indicatif::HumanCount(count), if count == 1 { "" } else { "s" })
}

/// Escapes what a terminal would act on, but for line ends and tabs.
pub(super) fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() && !matches!(character, '\n' | '\t') {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}

fn secret_in(argument: &str) -> Option<(String, String)> {
    let value = argument.strip_prefix("--").and_then(|option| option.split_once('=')).map_or(argument, |pair| pair.1);
    let shown = DatabaseUrl::new(value).to_string();
    (shown != value && (value.contains(":/") || value.contains("password"))).then(|| (value.to_owned(), shown))
}

//! Where a database is.
//!
//! Invariant: `Display`, `Debug` and `scrub` never show a password, even in a malformed URL. Where
//! it is unclear how far a password reaches, they hide too much rather than too little.

use std::convert::Infallible;
use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use crate::error::{Error, Result};

const HIDDEN: &str = "***";

/// A SQLite file's path, a PostgreSQL URL, or libpq's `host=… dbname=…`.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct DatabaseUrl(PathBuf);

pub(super) enum Target<'a> {
    File(&'a Path),
    Postgres(&'a str),
}

impl DatabaseUrl {
    /// Accepts anything, so that no argument parser echoes it. A wrong URL fails when it is opened.
    pub(crate) fn new(location: impl Into<PathBuf>) -> DatabaseUrl {
        DatabaseUrl(location.into())
    }

    /// Whether this names a SQLite file that is not there yet.
    pub(crate) fn is_missing_file(&self) -> bool {
        self.file().is_some_and(|path| !path.exists())
    }

    /// The SQLite file, if this names one.
    pub(crate) fn file(&self) -> Option<&Path> {
        if let Ok(Target::File(path)) = self.target() { Some(path) } else { None }
    }

    pub(super) fn target(&self) -> Result<Target<'_>> {
        let text = self.0.to_str().unwrap_or_default();
        if text.starts_with("postgres://") || text.starts_with("postgresql://") || is_keyword_list(text) {
            return Ok(Target::Postgres(text));
        }
        if self.0.as_os_str().is_empty() || is_url_like(text) {
            return Err(Error::usage(format!("\"{self}\" is neither a file's path nor a PostgreSQL URL"))
                .with_help("give a SQLite file, such as data.db, or postgres://user@host:5432/database"));
        }
        Ok(Target::File(&self.0))
    }

    /// A message from libpq, without any part of the password that it may have quoted.
    pub(super) fn scrub(&self, message: &str) -> String {
        let text = self.0.to_string_lossy();
        let message = message.replace(&*text, &self.to_string());
        // A password of letters and digits cannot be misread as another part of the URL.
        let pieces: Vec<&str> = secrets(&text)
            .into_iter()
            .map(|secret| &text[secret])
            .filter(|secret| !secret.chars().all(char::is_alphanumeric) || !text.contains('@'))
            .flat_map(|secret| secret.split(|c: char| !c.is_alphanumeric()))
            .collect();
        let hide = |part: &str| {
            let word = part.trim_end_matches(|c: char| !c.is_alphanumeric());
            let is_secret = !word.is_empty() && pieces.contains(&word);
            format!("{}{}", if is_secret { HIDDEN } else { word }, &part[word.len()..])
        };
        message.split_inclusive(|c: char| !c.is_alphanumeric()).map(hide).collect()
    }
}

fn is_keyword_list(text: &str) -> bool {
    let keyword = text.split_once('=').map(|(keyword, _)| keyword.trim());
    matches!(keyword, Some("host" | "hostaddr" | "port" | "dbname" | "user" | "password" | "service" | "sslmode"))
}

/// Whether the text was meant as a URL, however badly: `mysql://…`, `postgres:/…`, `user:secret@host`.
fn is_url_like(text: &str) -> bool {
    let Some((scheme, rest)) = text.split_once(':') else { return false };
    let is_scheme = scheme.len() > 1 && !scheme.contains(['/', '\\']);
    let names_postgres = scheme.trim_start().to_ascii_lowercase().starts_with("postgres");
    let names_sqlite = scheme.eq_ignore_ascii_case("sqlite");
    names_sqlite
        || (is_scheme && (rest.starts_with("//") || rest.contains('@')))
        || (names_postgres && !text.ends_with(".db"))
}

/// The stretches of the text that may be a password, in order.
fn secrets(text: &str) -> Vec<Range<usize>> {
    let lower = text.to_ascii_lowercase();
    let parameter = lower.match_indices("password").find_map(|(at, word)| {
        let value = lower[at + word.len()..].trim_start().strip_prefix('=')?;
        Some(text.len() - value.len()..text.len())
    });
    let in_authority = is_url_like(text).then(|| authority_secret(text)).flatten();
    match (in_authority, parameter) {
        (Some(first), Some(second)) if second.start <= first.end => {
            std::iter::once(first.start.min(second.start)..text.len()).collect()
        }
        (first, second) => first.into_iter().chain(second).collect(),
    }
}

fn authority_secret(text: &str) -> Option<Range<usize>> {
    let start = text.find("://").filter(|&at| text.find(':') == Some(at)).map_or(0, |at| at + 3);
    let colon = start + text[start..].find(':')? + 1;
    if text[..colon].eq_ignore_ascii_case("sqlite:") && !text.contains('@') {
        return None;
    }
    match text.rfind('@') {
        Some(at) if at >= colon => Some(colon..at),
        Some(_) => None,
        None => {
            // With the host forgotten, a password stands where the port would.
            let port = text[colon..].split(['/', '?', ',']).next().unwrap_or_default();
            let is_port = port.bytes().all(|byte| byte.is_ascii_digit()) || text[start..].starts_with('[');
            (!is_port).then_some(colon..text.len())
        }
    }
}

impl FromStr for DatabaseUrl {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<DatabaseUrl, Infallible> {
        Ok(DatabaseUrl::new(text))
    }
}

impl fmt::Display for DatabaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.0.to_string_lossy();
        let mut shown = 0;
        for secret in secrets(&text) {
            write!(f, "{}{HIDDEN}", &text[shown..secret.start])?;
            shown = secret.end;
        }
        f.write_str(&text[shown..])
    }
}

impl fmt::Debug for DatabaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passwords_are_hidden_however_the_url_is_written() {
        for (url, shown) in [
            ("postgres://ann:s3cret@db:5432/shop", "postgres://ann:***@db:5432/shop"),
            ("postgres://ann:s3@c/r?t@db/shop", "postgres://ann:***@db/shop"),
            ("postgres://ann:s3cret/shop", "postgres://ann:***"),
            ("postgres:/ann:s3cret@db/shop", "postgres:***@db/shop"),
            ("ann:s3cret@db/shop", "ann:***@db/shop"),
            ("mysql://ann:s3cret@db", "mysql://ann:***@db"),
            ("postgres://db/shop?password=s3&cret", "postgres://db/shop?password=***"),
            ("postgres://db:5432/shop?password=s3@cret", "postgres://db:***"),
            ("host=db password = 's3 cret' user=ann", "host=db password =***"),
            ("postgres://ann@db:5432/shop", "postgres://ann@db:5432/shop"),
            ("postgres://[::1]:5432/shop", "postgres://[::1]:5432/shop"),
            ("data/a:b.db", "data/a:b.db"),
            ("sqlite:data.db", "sqlite:data.db"),
        ] {
            assert_eq!(DatabaseUrl::new(url).to_string(), shown);
            assert_eq!(format!("{:?}", DatabaseUrl::new(url)), shown);
        }
    }

    #[test]
    fn messages_lose_the_pieces_of_a_misread_password() {
        let url = DatabaseUrl::new("postgres://ann:top/secret@db/shop");
        assert_eq!(url.scrub("invalid integer value \"top\" for port"), "invalid integer value \"***\" for port");
        let url = DatabaseUrl::new("postgres://ann:plain@[::1/shop");
        assert_eq!(url.scrub("in URI: postgres://ann:plain@[::1/shop"), "in URI: postgres://ann:***@[::1/shop");
    }

    #[test]
    fn a_mistyped_url_is_not_taken_for_a_file() {
        for url in ["postgress://db/shop", "postgres:/db/shop", "sqlite://data.db", "ann:pw@db", ""] {
            assert!(DatabaseUrl::new(url).target().is_err(), "{url}");
        }
        for path in ["data.db", "postgres.db", "C:\\data\\x.db", "backup 12:30.db", "./a:b@c"] {
            assert!(matches!(DatabaseUrl::new(path).target(), Ok(Target::File(_))), "{path}");
        }
    }
}

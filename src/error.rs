//! The one error type: what went wrong, where, and what to try.

use std::fmt;

/// The result of every fallible xmap operation.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Who is at fault. Each kind has its own exit status on the command line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A document was refused, or differs from its stored form.
    Document,
    /// The request itself is wrong.
    Usage,
    /// The schema or the mapping is wrong.
    Mapping,
    /// A database or a file could not be used.
    Database,
}

/// A failure, with its place and a suggestion where they are known.
// Boxed so that a `Result` stays register-sized in the per-event loops.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    file: Option<String>,
    position: Option<(u64, u64)>,
    path: Option<String>,
    rule: Option<String>,
    help: Option<String>,
}

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            file: None,
            position: None,
            path: None,
            rule: None,
            help: None,
        }))
    }

    pub(crate) fn document(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Document, message)
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    pub(crate) fn mapping(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Mapping, message)
    }

    pub(crate) fn database(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Database, message)
    }

    /// Changes who is at fault: malformed XML in a schema file is the mapping's trouble.
    pub(crate) fn with_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    /// Names the file, unless a deeper layer already did.
    pub(crate) fn in_file(mut self, file: impl Into<String>) -> Self {
        self.0.file.get_or_insert_with(|| file.into());
        self
    }

    /// Gives line and column (from 1; column 0 means unknown), unless a deeper layer already did.
    pub(crate) fn at(mut self, line: u64, column: u64) -> Self {
        self.0.position.get_or_insert((line, column));
        self
    }

    /// Gives the XML path, unless a deeper layer already did.
    pub(crate) fn at_path(mut self, path: impl Into<String>) -> Self {
        self.0.path.get_or_insert_with(|| path.into());
        self
    }

    pub(crate) fn with_rule(mut self, rule: impl Into<String>) -> Self {
        self.0.rule = Some(rule.into());
        self
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Who is at fault.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What was found and what was expected, without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The file at fault.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line in that file, from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.position.map(|(line, _)| line)
    }

    /// The column in that line, from 1.
    pub fn column(&self) -> Option<u64> {
        self.0.position.map(|(_, column)| column).filter(|&column| column > 0)
    }

    /// The XML path, such as `/feed/purchase[7]/price`.
    pub fn path(&self) -> Option<&str> {
        self.0.path.as_deref()
    }

    /// The schema rule, constraint or limit that was broken.
    pub fn rule(&self) -> Option<&str> {
        self.0.rule.as_deref()
    }

    /// What to try.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }
}

impl Details {
    fn place(&self) -> String {
        let position = match self.position {
            Some((line, 0)) => Some(line.to_string()),
            Some((line, column)) => Some(format!("{line}:{column}")),
            None => None,
        };
        let spot = match (&self.file, position) {
            (Some(file), Some(position)) => Some(format!("{file}:{position}")),
            (None, Some(position)) => Some(format!("line {position}")),
            (file, None) => file.clone(),
        };
        let parts: Vec<String> = spot.into_iter().chain(self.path.clone()).collect();
        parts.join(", ")
    }
}

impl fmt::Display for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        let place = Some(self.place()).filter(|place| !place.is_empty());
        for (label, text) in [("at", &place), ("rule", &self.rule), ("help", &self.help)] {
            if let Some(text) = text {
                write!(f, "\n  {label:<5} {text}")?;
            }
        }
        Ok(())
    }
}

/// The candidate closest to a misspelt word, if any is close enough to suggest.
pub(crate) fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    candidates
        .into_iter()
        .map(|candidate| (strsim::damerau_levenshtein(&word, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= word.chars().count().div_ceil(3))
        .min()
        .map(|(_, candidate)| candidate)
}

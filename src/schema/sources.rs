//! A schema's files as plain values, enough to load it again with no file system.

/// Every file that a schema was read from, in the order of first use.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sources {
    pub files: Vec<SourceFile>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SourceFile {
    /// Unique. Relative to the first entry file's folder, with `/`, so it is the same wherever the files lie.
    pub location: String,
    /// Decoded, whatever encoding its declaration names.
    pub text: String,
    /// Named by the user, rather than reached from another file.
    pub entry: bool,
    /// Each reference that this file makes, as written, with the location that it resolved to.
    pub references: Vec<(String, String)>,
}

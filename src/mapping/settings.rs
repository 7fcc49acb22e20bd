//! The choices that hold for a whole mapping.

use serde::{Deserialize, Serialize};

/// The catalog saves these as JSON, so a new field needs only a default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Settings {
    pub validation: Validation,
    pub fidelity: Fidelity,
    pub layout: Layout,
    /// The zone in which a dateTime without one is read; UTC if none.
    pub timezone: Option<String>,
    /// Only what samples used has columns, so valid content may land in `_rest`.
    pub sampled: bool,
    /// A name with no namespace stands for whatever is written that way, as in a DTD.
    pub names_as_written: bool,
    /// Prefixes for paths and queries, each with its namespace.
    pub namespaces: Vec<(String, String)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Validation {
    #[default]
    Strict,
    /// What the schema does not allow is kept and reported.
    Lax,
    /// Nothing is checked. Plain tables take what they map, wherever a root stands in the document.
    None,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Fidelity {
    #[default]
    Exact,
    /// Values and structure only: no table has `_form`.
    Data,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Layout {
    #[default]
    Relational,
    Object,
    Edge,
}

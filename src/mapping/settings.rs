//! The choices that hold for a whole mapping.

use std::collections::BTreeMap;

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
    /// In a plain table, an absent value is NULL where its column allows that, and not the column's default.
    pub keep_nulls: bool,
    pub publish: Publishing,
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

/// What only `publish` reads: the sidecar's `[publish]`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Publishing {
    /// A DOCTYPE, comments and instructions, written between the XML declaration and the root.
    pub prolog: Option<String>,
    /// One query, whose result stands in for every plain table and is folded into a tree.
    pub select: Option<String>,
    /// By table: the terms of an ORDER BY, which come before the table's key.
    pub order: BTreeMap<String, Vec<String>>,
    /// By table: how many of its rows may be open inside each other.
    pub max_depth: BTreeMap<String, u32>,
    /// Each `table` or `table.column` is left out.
    pub hide: Vec<String>,
    /// Each `table.column` is written as a CDATA section.
    pub cdata: Vec<String>,
}

impl Publishing {
    pub(crate) fn order_of(&self, table: &str) -> &[String] {
        self.order.iter().find(|(name, _)| name.eq_ignore_ascii_case(table)).map_or(&[], |(_, terms)| terms)
    }

    pub(crate) fn depth_of(&self, table: &str) -> Option<u32> {
        self.max_depth.iter().find(|(name, _)| name.eq_ignore_ascii_case(table)).map(|(_, &depth)| depth)
    }

    /// Whether a column is hidden, or with none given, the table's rows are.
    pub(crate) fn hides(&self, table: &str, column: Option<&str>) -> bool {
        self.hide.iter().any(|written| Publishing::names(written, table, column))
    }

    pub(crate) fn is_cdata(&self, table: &str, column: &str) -> bool {
        self.cdata.iter().any(|written| Publishing::names(written, table, Some(column)))
    }

    /// Whether what is written is `table` or `table.column`, in any case.
    fn names(written: &str, table: &str, column: Option<&str>) -> bool {
        written.eq_ignore_ascii_case(&column.map_or_else(|| table.to_owned(), |column| format!("{table}.{column}")))
    }
}

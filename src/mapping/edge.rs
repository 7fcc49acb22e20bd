//! The rows of the edge layout, whose one table holds any document.
//!
//! Invariant: an element whose content is one run of text, or nothing, holds that in its own `value`.
//! Indentation lies in `_form`. Everything else in a document has a row.

use serde::{Deserialize, Serialize};

use crate::relational::{ColumnNo, TableId};

pub(crate) const TABLE: TableId = TableId(0);

pub(crate) const ID: ColumnNo = 0;
pub(crate) const DOC: ColumnNo = 1;
pub(crate) const PARENT: ColumnNo = 2;
pub(crate) const ORD: ColumnNo = 3;
pub(crate) const KIND: ColumnNo = 4;
pub(crate) const NAME: ColumnNo = 5;
pub(crate) const VALUE: ColumnNo = 6;
pub(crate) const NAMESPACE: ColumnNo = 7;
pub(crate) const PREFIX: ColumnNo = 8;
/// The indentation before a node; then, after `FORM_SEPARATOR`, that before an element's end tag.
/// For an attribute that the DTD supplied, its default.
pub(crate) const FORM: ColumnNo = 9;
pub(crate) const WIDTH: usize = 10;

pub(crate) const FORM_SEPARATOR: char = '|';

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Document,
    Doctype,
    Element,
    Namespace,
    Attribute,
    Text,
    Comment,
    Instruction,
}

impl Kind {
    pub(crate) const ALL: [Kind; 8] = [
        Kind::Element,
        Kind::Attribute,
        Kind::Text,
        Kind::Namespace,
        Kind::Comment,
        Kind::Instruction,
        Kind::Doctype,
        Kind::Document,
    ];

    /// What the column `kind` holds.
    pub(crate) fn word(self) -> &'static str {
        match self {
            Kind::Document => "document",
            Kind::Doctype => "doctype",
            Kind::Element => "element",
            Kind::Namespace => "namespace",
            Kind::Attribute => "attribute",
            Kind::Text => "text",
            Kind::Comment => "comment",
            Kind::Instruction => "instruction",
        }
    }
}

/// The views that `apply` can put over the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum View {
    /// One for each name.
    Binary,
    /// One, with columns for every name.
    Universal,
}

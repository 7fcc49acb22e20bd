//! The data dictionary of a database, and its diagram, in several formats.
//!
//! Invariant: all of it comes from the catalog and from counting rows. Text from a schema stays
//! text in every format.

mod build;
mod counts;
mod diagram;
mod html;
mod joins;
mod json;
mod mermaid;
mod svg;
mod text;

use std::fmt;

pub(crate) use html::Html;
pub(crate) use mermaid::Mermaid;
pub(crate) use text::Text;

use crate::db::Connection;
use crate::error::Result;
use crate::mapping::Mapping;
use crate::relational::{Origin, Role};

/// How much to ask the tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Survey {
    Nothing,
    Counts,
    /// Count, and leave out all that holds no data.
    UsedOnly,
}

#[derive(Debug, Default)]
pub(crate) struct Dictionary {
    sections: Vec<Section>,
}

/// One mapping.
#[derive(Debug)]
struct Section {
    mapping: String,
    entities: Vec<Entity>,
    /// The paths that the mapping drops.
    ignored: Vec<String>,
}

/// One table.
#[derive(Debug)]
struct Entity {
    /// As SQL names it.
    table: String,
    /// What each row stands for.
    paths: Vec<String>,
    is_root: bool,
    /// Words for its content and its ownership, such as `ordered` and `shared`.
    traits: Vec<&'static str>,
    origin: Origin,
    documentation: Option<String>,
    rows: Option<u64>,
    fields: Vec<Field>,
    joins: Vec<Join>,
    /// The derived types whose rows are in this table.
    subtypes: Vec<String>,
}

/// One column.
#[derive(Debug)]
struct Field {
    column: String,
    /// The column as a query selects it.
    expression: String,
    sql_type: String,
    role: Role,
    paths: Vec<String>,
    is_attribute: bool,
    is_required: bool,
    key: Option<Key>,
    /// The derived types that alone fill it; empty for all types.
    only_types: Vec<String>,
    origin: Origin,
    documentation: Option<String>,
    /// The cells that are not NULL.
    values: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Key {
    Primary,
    Unique,
    Foreign,
}

/// How a table's rows are reached from another table.
#[derive(Debug)]
struct Join {
    kind: JoinKind,
    parent: String,
    /// The element's path, where the join stands for one.
    path: Option<String>,
    cardinality: Cardinality,
    /// What follows `FROM`.
    sql: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum JoinKind {
    Child,
    /// A child of a derived type that has its own table; `base` is the declared type's.
    Derived {
        base: String,
    },
    /// A child that several parents may share.
    Shared,
    Continuation,
    /// A foreign key on data, or from a link table.
    Reference,
}

/// How many rows one parent row has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Cardinality {
    required: bool,
    many: bool,
    ordered: bool,
}

impl Dictionary {
    /// Call it within a transaction, so that the counts agree with each other.
    pub(crate) fn add(&mut self, db: &mut dyn Connection, mapping: &Mapping, survey: Survey) -> Result<()> {
        let mut section = build::section(mapping, db.dialect());
        // The levels of a folded query are no tables, so there is nothing to count.
        let survey = if mapping.settings.publish.select.is_some() { Survey::Nothing } else { survey };
        if survey != Survey::Nothing {
            counts::count(db, &mut section)?;
        }
        if survey == Survey::UsedOnly {
            counts::keep_used(db, &mut section)?;
        }
        self.sections.push(section);
        Ok(())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entities().next().is_none()
    }

    fn entities(&self) -> impl Iterator<Item = &Entity> {
        self.sections.iter().flat_map(|section| &section.entities)
    }
}

impl Section {
    fn summary(&self) -> String {
        let columns = self.entities.iter().flat_map(|entity| &entity.fields).filter(|field| !field.is_bookkeeping());
        format!("{}, {}", counted(self.entities.len() as u64, "table"), counted(columns.count() as u64, "column"))
    }
}

impl Entity {
    /// Such as `ordered, 12 rows`.
    fn summary(&self) -> String {
        let traits = self.traits.iter().map(|&word| word.to_owned());
        traits.chain(self.rows.map(|rows| counted(rows, "row"))).collect::<Vec<_>>().join(", ")
    }
}

impl Field {
    fn is_bookkeeping(&self) -> bool {
        self.role == Role::ItemForm
            || (self.paths.is_empty() && self.column.starts_with('_') && self.role != Role::Data)
    }

    /// The type, with what restricts the column.
    fn definition(&self) -> String {
        let required = if self.is_required { " not null" } else { "" };
        format!("{}{required}{}", self.sql_type, if self.key == Some(Key::Unique) { " unique" } else { "" })
    }
}

impl Key {
    fn abbreviation(self) -> &'static str {
        match self {
            Key::Primary => "PK",
            Key::Unique => "UK",
            Key::Foreign => "FK",
        }
    }
}

impl fmt::Display for Cardinality {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match (self.required, self.many) {
            (true, false) => "1",
            (false, false) => "0..1",
            (true, true) => "1..*",
            (false, true) => "0..*",
        })
    }
}

fn origin_name(origin: Origin) -> &'static str {
    match origin {
        Origin::Default => "default",
        Origin::Appinfo => "appinfo",
        Origin::Sidecar => "sidecar",
    }
}

fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", indicatif::HumanCount(count), if count == 1 { "" } else { "s" })
}

/// At most this many characters, the last of them an ellipsis if any were cut.
fn shortened(text: &str, limit: usize) -> String {
    if text.chars().count() <= limit { text.to_owned() } else { text.chars().take(limit - 1).chain(['…']).collect() }
}

//! What a mapping asks for, whichever language said it.
//!
//! Invariant: these are requests, not yet checked against the schema. Each one remembers its file
//! and line, and serialises to the keys that a sidecar would use for it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::mapping::edge::View;
use crate::mapping::{Extent, Normalize};
use crate::relational::Origin;
use crate::schema::{DocumentId, Source};
use crate::xml::tree::NodeId;

#[derive(Debug, Default)]
pub(crate) struct Directives {
    pub rules: Vec<Rule>,
    /// Tables and columns declared ahead of use. A later declaration beats an earlier one.
    pub classes: Vec<ClassDeclaration>,
    pub columns: Vec<ColumnDeclaration>,
    /// Replacements for the words of default names, by the word in lower case.
    pub words: BTreeMap<String, String>,
    pub rows: Vec<(Rows, Location)>,
    /// Plain tables that are written in this order.
    pub table_order: Vec<String>,
    /// False drops what documents have for columns that the database numbers.
    pub keep_identity: Option<bool>,
    /// Over the edge layout's table.
    pub views: Vec<View>,
}

#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub target: Target,
    pub directive: Directive,
    pub location: Location,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    /// A pattern such as `book/@id` or `type(Address)/city`.
    Path(String),
    /// The declaration, reference or type definition that carries the annotation.
    Site(Site),
}

/// An element of a schema file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Site(pub DocumentId, pub NodeId);

impl Site {
    pub(crate) fn of(source: &Source) -> Option<Site> {
        Some(Site(source.document?, source.element.as_ref()?.1))
    }
}

/// Where a request is written.
#[derive(Clone, Debug, Default)]
pub(crate) struct Location {
    pub origin: Origin,
    pub file: String,
    pub line: u64,
    /// The lines of single keys, under their sidecar names.
    pub keys: Vec<(String, u64)>,
}

impl Location {
    pub(crate) fn line_of(&self, key: &str) -> u64 {
        self.keys.iter().find(|(name, _)| name == key).map_or(self.line, |&(_, line)| line)
    }

    /// Places an error at one key of the request.
    pub(crate) fn locate(&self, key: &str, error: Error) -> Error {
        match self.line_of(key) {
            0 => error,
            line => error.in_file(&self.file).at(line, 0),
        }
    }
}

/// What is asked for one element, attribute or type.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Directive {
    pub class: Option<String>,
    pub key: Option<Vec<String>>,
    pub on_conflict: Option<Conflict>,
    pub existing: Option<bool>,
    pub column: Option<String>,
    /// Stands for the XML name wherever a default name is made from it.
    pub name: Option<String>,
    #[serde(rename = "type")]
    pub column_type: Option<String>,
    pub index: Option<bool>,
    pub unique: Option<bool>,
    pub ignore: Option<bool>,
    pub mixed: Option<Mixed>,
    /// For this node and what is inlined in it, in place of the mapping's.
    pub layout: Option<PathLayout>,
    pub expect: Option<Vec<String>>,
    pub relationship: Option<Relationship>,
    /// The class has no bookkeeping columns. Its table is used if it exists, and created otherwise.
    pub plain: Option<bool>,
    /// The element has no table and no columns, but elements inside it may have plain tables.
    pub wrapper: Option<bool>,
    /// A column of the class for all of the element that nothing maps.
    pub overflow: Option<String>,
    /// More columns of the class.
    pub fill: Option<Vec<Fill>>,
    /// SQL that the row must pass. On a value, `$value` is its text.
    #[serde(rename = "where")]
    pub condition: Option<String>,
    /// A table of its own for a single value, which may be an attribute.
    pub table: Option<String>,
    /// More columns for the same value, as `column` or `table.column`.
    pub also: Option<Vec<String>>,
    /// One column for each occurrence of a repeated element.
    pub spread: Option<Vec<String>>,
    pub content: Option<Extent>,
    pub normalize: Option<Normalize>,
    pub truncate: Option<bool>,
    pub prefix: Option<String>,
    /// SQL whose result is stored in the place of `$value`.
    pub sql: Option<String>,
    /// The database fills the column, whatever the document has.
    pub generate: Option<bool>,
}

/// One column of a row, and where its value comes from: `from`, `constant`, or `sql` alone.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Fill {
    /// May be left out where the value only serves `where`.
    pub column: Option<String>,
    /// A path from the row's element, such as `.`, `../@id` or `/order/head/date`.
    pub from: Option<String>,
    pub constant: Option<String>,
    pub sql: Option<String>,
    #[serde(rename = "where")]
    pub condition: Option<String>,
    #[serde(rename = "type")]
    pub column_type: Option<String>,
    pub content: Option<Extent>,
    pub normalize: Option<Normalize>,
    pub truncate: Option<bool>,
    pub prefix: Option<String>,
}

/// Rows that no class stands for: one for each element or attribute that `each` matches.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Rows {
    pub table: String,
    pub each: String,
    pub existing: Option<bool>,
    pub plain: Option<bool>,
    pub key: Option<Vec<String>>,
    pub on_conflict: Option<Conflict>,
    #[serde(rename = "where")]
    pub condition: Option<String>,
    pub fill: Vec<Fill>,
}

/// A link table between a parent and a child. Its keys join it to the table before it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Through {
    pub table: String,
    pub parent_key: Vec<String>,
    pub child_key: Vec<String>,
    pub inverse: Option<bool>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Relationship {
    pub parent: Option<String>,
    pub child: Option<String>,
    pub cardinality: Option<Cardinality>,
    pub ordered: Option<bool>,
    pub parent_key: Option<Vec<String>>,
    pub child_key: Option<Vec<String>>,
    /// The key is the child's, and the parent holds a copy.
    pub inverse: Option<bool>,
    /// With link tables, `parent_key` names columns of the last of them.
    pub through: Option<Vec<Through>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Cardinality {
    #[serde(rename = "onetoOne")]
    OneToOne,
    #[serde(rename = "onetoMany")]
    OneToMany,
    #[serde(rename = "manytoOne")]
    ManyToOne,
    #[serde(rename = "manytoMany")]
    ManyToMany,
}

impl Cardinality {
    pub(crate) const NAMED: [(&str, Cardinality); 4] = [
        ("onetoOne", Cardinality::OneToOne),
        ("onetoMany", Cardinality::OneToMany),
        ("manytoOne", Cardinality::ManyToOne),
        ("manytoMany", Cardinality::ManyToMany),
    ];

    pub(crate) fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Conflict {
    Update,
    Keep,
    Error,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Mixed {
    Text,
    Shred,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum PathLayout {
    Relational,
    Object,
}

impl Directive {
    /// Takes what a stronger rule says about plain tables and the finer control of values.
    pub(crate) fn overlay_finer(&mut self, over: &Directive) {
        macro_rules! take {
            ($($key:ident),+) => { $(self.$key = over.$key.clone().or(self.$key.take());)+ };
        }
        take!(plain, wrapper, overflow, fill, condition, table, also, spread);
        take!(content, normalize, truncate, prefix, sql, generate);
    }
}

/// A table declared ahead of use. Only the keys about a class are set.
#[derive(Clone, Debug)]
pub(crate) struct ClassDeclaration {
    pub name: String,
    pub directive: Directive,
    pub location: Location,
}

/// A column declared ahead of use. Only the keys about a column are set.
#[derive(Clone, Debug)]
pub(crate) struct ColumnDeclaration {
    pub class: String,
    pub name: String,
    pub directive: Directive,
    pub location: Location,
}

/// An error for a word that is not among the known ones, with the nearest as a suggestion.
pub(crate) fn unknown_word(message: String, word: &str, known: &[&str]) -> Error {
    let help = match crate::error::nearest(word, known.iter().copied()) {
        Some(nearest) => format!("did you mean {nearest}?"),
        None if known.is_empty() => return Error::mapping(message),
        None if known.len() > 20 => format!("expected one of {}, ...", known[..20].join(", ")),
        None => format!("expected one of {}", known.join(", ")),
    };
    Error::mapping(message).with_help(help)
}

//! The sidecar: a mapping in TOML, beside a schema that stays untouched.

mod lines;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use self::lines::Lines;
use super::directives::{
    ClassDeclaration, ColumnDeclaration, Conflict, Directive, Directives, Location, Rows, Rule, Target, unknown_word,
};
use crate::error::{Error, Result};
use crate::mapping::edge::View;
use crate::mapping::{Fidelity, Layout, Publishing, Settings, Validation};

/// A sidecar file, key for key. Paths are as written, relative to the file.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Sidecar {
    pub name: Option<String>,
    pub schema: Option<Texts>,
    pub catalog: Option<Texts>,
    pub root: Option<Texts>,
    pub samples: Option<Texts>,
    pub db_schema: Option<String>,
    pub table_prefix: Option<String>,
    pub timezone: Option<String>,
    pub validation: Option<Validation>,
    pub fidelity: Option<Fidelity>,
    pub layout: Option<Layout>,
    pub views: Option<Vec<View>>,
    pub table_order: Option<Vec<String>>,
    pub keep_identity: Option<bool>,
    pub keep_nulls: Option<bool>,
    /// False passes over another product's annotations.
    pub vendor_annotations: Option<bool>,
    pub publish: Option<Publishing>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub namespaces: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub words: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub class: BTreeMap<String, Class>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub map: BTreeMap<String, Directive>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub rows: Vec<Rows>,
}

/// One text, or a list of them.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a string or a list of strings")]
pub(crate) enum Texts {
    One(String),
    Many(Vec<String>),
}

/// A table declared ahead of use.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Class {
    pub key: Option<Vec<String>>,
    pub on_conflict: Option<Conflict>,
    pub existing: Option<bool>,
    pub plain: Option<bool>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub column: BTreeMap<String, Column>,
}

#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Column {
    #[serde(rename = "type")]
    pub column_type: Option<String>,
    pub index: Option<bool>,
    pub unique: Option<bool>,
}

impl Texts {
    pub(super) fn all(texts: &Option<Texts>) -> &[String] {
        match texts {
            None => &[],
            Some(Texts::One(text)) => std::slice::from_ref(text),
            Some(Texts::Many(texts)) => texts,
        }
    }
}

impl Sidecar {
    /// The keys, what they ask of paths and classes, and where the top-level ones are written.
    pub(super) fn parse(text: &str, file: &str) -> Result<(Sidecar, Directives, Location)> {
        let sidecar: Sidecar = toml::from_str(text).map_err(|error| explain(&error, text).in_file(file))?;
        let lines = Lines::new(text, file).map_err(|error| explain(&error, text).in_file(file))?;
        let directives = sidecar.directives(&lines);
        Ok((sidecar, directives, lines.location(&[])))
    }

    pub(super) fn settings(&self) -> Settings {
        Settings {
            validation: self.validation.unwrap_or_default(),
            fidelity: self.fidelity.unwrap_or_default(),
            layout: self.layout.unwrap_or_default(),
            timezone: self.timezone.clone(),
            namespaces: self.namespaces.clone().into_iter().collect(),
            keep_nulls: self.keep_nulls.unwrap_or_default(),
            publish: self.publish.clone().unwrap_or_default(),
            ..Settings::default()
        }
    }

    fn directives(&self, lines: &Lines) -> Directives {
        let words = self.words.iter().map(|(word, replacement)| (word.to_lowercase(), replacement.clone())).collect();
        let mut directives = Directives { words, ..Directives::default() };
        for (path, directive) in &self.map {
            let location = lines.location(&["map", path]);
            directives.rules.push(Rule { target: Target::Path(path.clone()), directive: directive.clone(), location });
        }
        directives.rules.sort_by_key(|rule| rule.location.line);
        for (class, Class { key, on_conflict, existing, plain, column: columns }) in &self.class {
            let directive = Directive {
                key: key.clone(),
                on_conflict: *on_conflict,
                existing: *existing,
                plain: *plain,
                ..Directive::default()
            };
            let location = lines.location(&["class", class]);
            directives.classes.push(ClassDeclaration { name: class.clone(), directive, location });
            for (name, Column { column_type, index, unique }) in columns {
                let column_type = column_type.clone();
                directives.columns.push(ColumnDeclaration {
                    class: class.clone(),
                    name: name.clone(),
                    directive: Directive { column_type, index: *index, unique: *unique, ..Directive::default() },
                    location: lines.location(&["class", class, "column", name]),
                });
            }
        }
        directives.rows = self.rows.iter().cloned().zip(lines.items("rows")).collect();
        directives.table_order = self.table_order.clone().unwrap_or_default();
        directives.keep_identity = self.keep_identity;
        directives.columns.sort_by_key(|column| column.location.line);
        directives
    }
}

/// Turns the parser's complaint into one of ours, with a suggestion for a misspelt word.
fn explain(error: &toml::de::Error, text: &str) -> Error {
    let message = error.message().trim();
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    let explained = match quoted.split_first() {
        Some((word, known)) if message.starts_with("unknown field") => {
            let error = unknown_word(format!("unknown key {word}"), word, known);
            let is_setting = ["root", "schema", "samples", "validation", "fidelity", "catalog"].contains(word);
            if is_setting { error.with_help(format!("move {word} above the first [table]")) } else { error }
        }
        Some((word, known)) if message.starts_with("unknown variant") => {
            unknown_word(format!("unknown value \"{word}\""), word, known)
        }
        _ if message.contains("unquoted key") => {
            Error::mapping(message).with_help("put a path in quotes, as in [map.\"book/@id\"]")
        }
        _ if message.contains("expected struct Directive") => Error::mapping("a key of map must be a table")
            .with_help("write \"book/title\" = { column = \"heading\" }, or [map.\"book/title\"]"),
        _ => Error::mapping(message),
    };
    match error.span() {
        Some(span) => {
            let (line, column) = lines::position(text, span.start);
            explained.at(line, column)
        }
        None => explained,
    }
}

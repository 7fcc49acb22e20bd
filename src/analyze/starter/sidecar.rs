//! A sidecar that applies as it is, with each default shown as a rule that is commented out.

use std::fmt::Write;

use super::Choice;
use crate::analyze::Analysis;
use crate::error::{Error, Result};
use crate::front::sidecar::Sidecar;
use crate::mapping::{NodeId, ShapeId};
use crate::relational::TableId;

/// A file with more rules than this is no longer one to read, so it lists tables alone.
const MOST_RULES: usize = 150;

const SETTINGS: [(&str, &str); 6] = [
    ("samples", "[\"samples/*.xml\"]  # map only what these use; the rest is kept as XML"),
    ("validation", "\"lax\"           # keep and report what the schema does not allow"),
    ("fidelity", "\"data\"            # do not keep comments, spacing and spellings"),
    ("table_prefix", "\"app_\""),
    ("db_schema", "\"xml\"            # PostgreSQL only"),
    ("timezone", "\"Europe/Oslo\"     # for a dateTime that has no zone; UTC by default"),
];

const GUIDE: &str = r#"
# Below is what the default rules chose. To change a choice, remove its # and edit it.
# A path matches by its tail, a leading / anchors it, and type(T) starts from a type.
# A class on type(T) takes every element of that type, even one that is inlined now.
# A rule can also say, for example:
#   type = "varchar(40)", index = true, unique = true     type = "list(text)" or "xml"
#   class = "part", key = ["code"]                        ignore = true
#   relationship = { parent = "authors", child = "book" }
[map]
"#;

/// `settings` has the top-level keys, with paths relative to the file that is to be written.
pub(crate) fn commented_sidecar(settings: &Sidecar, analysis: &Analysis) -> Result<String> {
    let keys = toml::to_string(settings).map_err(|error| Error::mapping(error.to_string()))?;
    let mut text = format!("# Where each part of a document is stored. `xmap apply` makes the tables.\n\n{keys}\n");
    for (key, example) in SETTINGS {
        if !keys.lines().any(|line| line.starts_with(&format!("{key} ="))) {
            text += &format!("# {key} = {example}\n");
        }
    }
    text += GUIDE;
    let tables = rules_by_table(analysis, true);
    let commented = |rule: &String| format!("# {rule}\n");
    if tables.iter().flatten().count() <= MOST_RULES {
        text.extend(
            tables
                .iter()
                .filter(|rules| !rules.is_empty())
                .map(|rules| "\n".to_owned() + &rules.iter().map(commented).collect::<String>()),
        );
    } else {
        let rules = rules_by_table(analysis, false).concat();
        text.extend(rules.iter().take(MOST_RULES).map(commented));
        let rest = if rules.len() > MOST_RULES { "other tables and the columns" } else { "columns" };
        text += &format!("\n# The {rest} are too many to list here; `xmap describe` shows them after `apply`.\n");
    }
    Ok(text)
}

fn rules_by_table(analysis: &Analysis, shows_columns: bool) -> Vec<Vec<String>> {
    let mapping = &analysis.mapping;
    let mut tables = vec![Vec::new(); mapping.tables.len()];
    let mut add = |table: TableId, path: &str, choice: Choice| {
        // A path with a number in it only tells namesakes apart in the catalog.
        if !path.contains('~') {
            tables[table.index()].push(rule(path, choice));
        }
    };
    for shape in mapping.shapes.iter().filter(|shape| !shape.path.is_empty()) {
        add(shape.table, &shape.path, Choice::Class(mapping.table(shape.table)));
    }
    for (index, notes) in analysis.nodes.iter().enumerate().filter(|_| shows_columns) {
        let row = notes.row.map(|row: ShapeId| mapping.shape(row));
        if let (Some(row), Some(choice @ Choice::Column(_))) = (row, Choice::of(mapping, NodeId(index as u32))) {
            add(row.table, &format!("{}/{}", row.path, notes.path), choice);
        }
    }
    tables
}

fn rule(path: &str, choice: Choice) -> String {
    // A JSON string is a TOML string too, and always takes one line.
    let quoted = |text: &str| serde_json::Value::from(text).to_string();
    let key = if matches!(choice, Choice::Class(_)) { "class" } else { "column" };
    let mut rule = format!("{} = {{ {key} = {} }}", quoted(path), quoted(choice.name()));
    if let Choice::Column(column) = choice {
        // Writing to a String cannot fail.
        let _ = write!(rule, "  # {}", column.sql_type);
    }
    rule
}

//! The diagram and the dictionary as one page, which reads without its script and loads nothing.

use std::fmt::{self, Formatter, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use indicatif::HumanCount;
use rustc_hash::FxHashMap;
use sha2::{Digest, Sha256};

use super::diagram::Diagram;
use super::svg::Svg;
use super::{Dictionary, Entity, Field, Section, counted, origin_name};

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");
const TOOLS: &str = include_str!("page-tools.html");

const MAX_CARD_COLUMNS: usize = 14;

/// A table with more joins than this has them folded away.
const MAX_OPEN_JOINS: usize = 3;

pub(crate) struct Html<'a>(pub &'a Dictionary);

/// Text that is safe in an element and in a quoted attribute.
pub(super) struct Escaped<'a>(pub &'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '<' | '>' | '&' | '"' | '\'' => write!(f, "&#{};", u32::from(character)),
            _ => f.write_char(character),
        })
    }
}

/// A name or a path, which may wrap between its words.
struct Code<'a>(&'a str);

impl fmt::Display for Code<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let words: Vec<String> = self.0.split_inclusive(['/', '_']).map(|word| Escaped(word).to_string()).collect();
        write!(f, "<code class=\"path\">{}</code>", words.join("<wbr>"))
    }
}

impl fmt::Display for Html<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let names: Vec<&str> = self.0.sections.iter().map(|section| section.mapping.as_str()).collect();
        let title = names.join(", ");
        let (title, script_hash) = (Escaped(&title), STANDARD.encode(Sha256::digest(SCRIPT)));
        writeln!(f, "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">")?;
        let policy = format!("default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{script_hash}'");
        writeln!(f, r#"<meta http-equiv="Content-Security-Policy" content="{policy}">"#)?;
        writeln!(f, r#"<meta name="viewport" content="width=device-width, initial-scale=1">"#)?;
        writeln!(f, "<title>{title}: data dictionary</title>\n<style>\n{STYLE}</style>\n</head>\n<body>")?;
        writeln!(f, "<header>\n<h1>{title}</h1>\n{TOOLS}</header>")?;
        let diagram = Diagram::of(self.0, MAX_CARD_COLUMNS);
        writeln!(f, "<nav id=\"diagram\" aria-label=\"Diagram\">\n{}</nav>\n<main>", Svg::of(&diagram))?;
        let mut first = 0;
        for section in &self.0.sections {
            write_section(section, first, f)?;
            first += section.entities.len();
        }
        writeln!(f, "</main>\n<script>{SCRIPT}</script>\n</body>\n</html>")
    }
}

/// The ways between one mapping's tables, by name.
struct Links<'a> {
    numbers: FxHashMap<&'a str, usize>,
    children: FxHashMap<&'a str, Vec<&'a str>>,
}

impl<'a> Links<'a> {
    fn of(section: &'a Section, first: usize) -> Links<'a> {
        let mut children: FxHashMap<&str, Vec<&str>> = FxHashMap::default();
        for entity in &section.entities {
            entity.joins.iter().for_each(|join| children.entry(&join.parent).or_default().push(&entity.table));
        }
        children.values_mut().for_each(Vec::dedup);
        Links { numbers: section.entities.iter().map(|entity| entity.table.as_str()).zip(first..).collect(), children }
    }

    fn to(&self, table: &str) -> String {
        format!(r##"<a href="#table-{}">{}</a>"##, self.numbers.get(table).unwrap_or(&0), Escaped(table))
    }
}

/// `first` is the number of its first table in the page.
fn write_section(section: &Section, first: usize, f: &mut Formatter<'_>) -> fmt::Result {
    writeln!(f, "<p class=\"mapping\">Mapping <b>{}</b>: {}</p>", Escaped(&section.mapping), section.summary())?;
    let links = Links::of(section, first);
    for (entity, number) in section.entities.iter().zip(first..) {
        writeln!(f, r#"<section id="table-{number}" data-table="{number}">"#)?;
        let (table, summary, origin) = (Escaped(&entity.table), entity.summary(), origin_name(entity.origin));
        writeln!(
            f,
            r##"<div class="about"><h2><a href="#table-{number}">{table}</a> <small>{summary}; {origin}</small></h2>"##
        )?;
        for path in &entity.paths {
            writeln!(f, "{}", Code(path))?;
        }
        if let Some(documentation) = &entity.documentation {
            writeln!(f, "<p>{}</p>", Escaped(documentation))?;
        }
        if !entity.subtypes.is_empty() {
            writeln!(f, "<p>Derived types: {}</p>", Escaped(&entity.subtypes.join(", ")))?;
        }
        writeln!(f, "</div>")?;
        write_joins(entity, &links, f)?;
        write_children(entity, &links, f)?;
        write_fields(entity, f)?;
        writeln!(f, "</section>")?;
    }
    for path in &section.ignored {
        writeln!(
            f,
            "<p class=\"mapping\">Ignored, and so not stored unless a fill copies it: <code>{}</code></p>",
            Escaped(path)
        )?;
    }
    Ok(())
}

fn write_joins(entity: &Entity, links: &Links<'_>, f: &mut Formatter<'_>) -> fmt::Result {
    if entity.joins.is_empty() {
        return Ok(());
    }
    let open = if entity.joins.len() <= MAX_OPEN_JOINS { " open" } else { "" };
    writeln!(f, "<details{open}><summary>{}</summary><ul>", counted(entity.joins.len() as u64, "join"))?;
    for join in &entity.joins {
        write!(f, "<li>{} for each {}", join.cardinality, links.to(&join.parent))?;
        if let Some(path) = &join.path {
            write!(f, ", at <code>{}</code>", Escaped(path))?;
        }
        writeln!(f, "<code class=\"sql\">{}</code></li>", Escaped(&join.sql))?;
    }
    writeln!(f, "</ul></details>")
}

fn write_children(parent: &Entity, links: &Links<'_>, f: &mut Formatter<'_>) -> fmt::Result {
    let Some(children) = links.children.get(parent.table.as_str()) else { return Ok(()) };
    let children: Vec<String> = children.iter().map(|child| links.to(child)).collect();
    writeln!(f, "<p class=\"keeps\">Leads to: {}</p>", children.join(", "))
}

fn write_fields(entity: &Entity, f: &mut Formatter<'_>) -> fmt::Result {
    let (bookkeeping, fields): (Vec<&Field>, Vec<&Field>) =
        entity.fields.iter().partition(|field| field.is_bookkeeping());
    if !fields.is_empty() {
        let values = if entity.rows.is_some() { "Values" } else { "" };
        writeln!(f, "<table><thead><tr><th>Column<th>Type<th>Path<th>Origin<th>{values}</thead><tbody>")?;
        for field in fields {
            write!(f, "<tr><td>{}\n<td>{}\n<td>", Code(&field.column), Escaped(&field.definition()))?;
            for path in &field.paths {
                writeln!(f, "{}", Code(path))?;
            }
            let values = field.values.map(|values| HumanCount(values).to_string()).unwrap_or_default();
            writeln!(f, "<td>{}\n<td>{values}", origin_name(field.origin))?;
            if let Some(documentation) = &field.documentation {
                writeln!(f, "<td>{}", Escaped(documentation))?;
            }
        }
        writeln!(f, "</tbody></table>")?;
    }
    let names: Vec<&str> = bookkeeping.iter().map(|field| field.column.as_str()).collect();
    if names.is_empty() {
        Ok(())
    } else {
        writeln!(f, "<p class=\"keeps\">Bookkeeping: {}</p>", Escaped(&names.join(", ")))
    }
}

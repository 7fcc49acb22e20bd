//! The diagram as Mermaid's `erDiagram`.

use std::fmt::{self, Formatter};

use super::diagram::{Card, Diagram, Edge, EdgeKind};
use super::{Dictionary, Field};

pub(crate) struct Mermaid<'a>(pub &'a Dictionary);

impl fmt::Display for Mermaid<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let diagram = Diagram::of(self.0, usize::MAX);
        writeln!(f, "erDiagram")?;
        for card in &diagram.cards {
            write_card(card, f)?;
        }
        for edge in &diagram.edges {
            let [parent, child] = [edge.parent, edge.child].map(|at| identifier(&diagram.cards[at]));
            let collection = edge.collection().map(|word| format!(" ({word})")).unwrap_or_default();
            let label = quoted(&(edge.label() + &collection));
            match edge.kind {
                EdgeKind::Generalisation => writeln!(f, "    {child} |o--|| {parent} : {label}")?,
                _ => writeln!(f, "    {parent} {} {child} : {label}", connector(edge))?,
            }
        }
        Ok(())
    }
}

fn write_card(card: &Card<'_>, f: &mut Formatter<'_>) -> fmt::Result {
    let traits = if card.is_subtype { "type".to_owned() } else { card.entity.traits.join(", ") };
    writeln!(f, "    {}[{}] {{", identifier(card), quoted(&format!("{} «{traits}»", card.title)))?;
    for field in &card.fields {
        write_field(field, f)?;
    }
    if card.hidden > 0 {
        writeln!(f, "        _ _ \"and {} more\"", card.hidden)?;
    }
    writeln!(f, "    }}")
}

fn write_field(field: &Field, f: &mut Formatter<'_>) -> fmt::Result {
    write!(f, "        {} {}", word(&field.sql_type), word(&field.column))?;
    if let Some(key) = field.key {
        write!(f, " {}", key.abbreviation())?;
    }
    match field.paths.first().and_then(|path| path.rsplit('/').next()) {
        Some(step) if field.is_attribute => writeln!(f, " {}", quoted(step)),
        _ => writeln!(f),
    }
}

fn connector(edge: &Edge) -> String {
    let parent = match edge.kind {
        EdgeKind::Shared => "}o..",
        EdgeKind::Reference => "|o..",
        _ => "||--",
    };
    let child = match (edge.cardinality.required, edge.cardinality.many) {
        (true, false) => "||",
        (false, false) => "o|",
        (true, true) => "|{",
        (false, true) => "o{",
    };
    format!("{parent}{child}")
}

/// Always in quotes, since many ordinary words are Mermaid's keywords.
fn identifier(card: &Card<'_>) -> String {
    if card.is_subtype { quoted(&format!("{} as {}", card.entity.table, card.title)) } else { quoted(&card.title) }
}

/// Mermaid has no escapes here, and reads HTML, Markdown and directives within quotes.
fn quoted(text: &str) -> String {
    let is_safe = |character: char| character.is_alphanumeric() || " _-.,:@*+()«»".contains(character);
    let safe: String =
        text.chars().filter(|&character| character != '"').map(|c| if is_safe(c) { c } else { '_' }).collect();
    format!("\"{safe}\"")
}

/// A column's name or type, which cannot be quoted.
fn word(text: &str) -> String {
    let is_safe = |character: char| character.is_alphanumeric() || "_()[]".contains(character);
    let word: String = text.chars().map(|character| if is_safe(character) { character } else { '_' }).collect();
    let is_keyword = ["pk", "fk", "uk"].contains(&word.to_lowercase().as_str());
    if is_keyword || !word.starts_with(|first: char| first.is_alphabetic() || first == '_') {
        format!("_{word}")
    } else {
        word
    }
}

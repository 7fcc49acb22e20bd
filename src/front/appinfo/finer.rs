//! Reads `Fill`, `Rows` and `Through`, and what `Column` says about how a value is taken.

use super::{CONFLICTS, FLAGS, check_attributes, choice, is_ours};
use crate::error::{Error, Result};
use crate::front::directives::{Directive, Fill, Rows, Through};
use crate::mapping::{Extent, Normalize};
use crate::xml::tree::Node;

pub(super) const VALUE_KEYS: [&str; 10] =
    ["table", "also", "spread", "content", "normalize", "truncate", "prefix", "sql", "where", "generate"];

const EXTENTS: [(&str, Extent); 4] =
    [("text", Extent::Text), ("string", Extent::String), ("markup", Extent::Markup), ("element", Extent::Element)];

const NORMALIZATIONS: [(&str, Normalize); 4] = [
    ("preserve", Normalize::Preserve),
    ("trim", Normalize::Trim),
    ("collapse", Normalize::Collapse),
    ("canonical", Normalize::Canonical),
];

pub(super) fn value(node: Node, directive: &mut Directive) -> Result<()> {
    directive.overlay_finer(&Directive {
        table: text(node, "table"),
        also: list(node, "also"),
        spread: list(node, "spread"),
        content: choice(node, "content", &EXTENTS)?,
        normalize: choice(node, "normalize", &NORMALIZATIONS)?,
        truncate: choice(node, "truncate", &FLAGS)?,
        prefix: text(node, "prefix"),
        sql: text(node, "sql"),
        condition: text(node, "where"),
        generate: choice(node, "generate", &FLAGS)?,
        ..Directive::default()
    });
    Ok(())
}

pub(super) fn fill(node: Node) -> Result<Fill> {
    let known = ["column", "from", "constant", "sql", "where", "type", "content", "normalize", "truncate", "prefix"];
    check_attributes(node, &known)?;
    Ok(Fill {
        column: text(node, "column"),
        from: text(node, "from"),
        constant: text(node, "constant"),
        sql: text(node, "sql"),
        condition: text(node, "where"),
        column_type: text(node, "type"),
        content: choice(node, "content", &EXTENTS)?,
        normalize: choice(node, "normalize", &NORMALIZATIONS)?,
        truncate: choice(node, "truncate", &FLAGS)?,
        prefix: text(node, "prefix"),
    })
}

pub(super) fn through(node: Node) -> Result<Through> {
    check_attributes(node, &["table", "parentKey", "childKey", "inverse"])?;
    Ok(Through {
        table: required(node, "table")?,
        parent_key: list(node, "parentKey").unwrap_or_default(),
        child_key: list(node, "childKey").unwrap_or_default(),
        inverse: choice(node, "inverse", &FLAGS)?,
    })
}

pub(super) fn rows(node: Node) -> Result<Rows> {
    let read = |child: Node| match child.local() {
        "Fill" => fill(child),
        other => Err(Error::mapping(format!("{other} cannot stand inside Rows")).with_help("Rows holds only Fill")),
    };
    let fills = node.children().filter(|&child| is_ours(child));
    let fill = fills.map(|child| read(child).map_err(|error| child.locate(error))).collect::<Result<_>>()?;
    let rows = || {
        check_attributes(node, &["table", "each", "existing", "plain", "key", "onConflict", "where"])?;
        Ok(Rows {
            table: required(node, "table")?,
            each: required(node, "each")?,
            existing: choice(node, "existing", &FLAGS)?,
            plain: choice(node, "plain", &FLAGS)?,
            key: list(node, "key"),
            on_conflict: choice(node, "onConflict", &CONFLICTS)?,
            condition: text(node, "where"),
            fill,
        })
    };
    rows().map_err(|error| node.locate(error))
}

fn text(node: Node, name: &str) -> Option<String> {
    node.attribute(name).map(str::to_owned)
}

fn list(node: Node, name: &str) -> Option<Vec<String>> {
    node.attribute(name).map(|value| value.split_whitespace().map(str::to_owned).collect())
}

fn required(node: Node, name: &str) -> Result<String> {
    let missing = || Error::mapping(format!("this {} has no {name}", node.local()));
    text(node, name).ok_or_else(|| missing().with_help(format!("add {name}=\"...\"")))
}

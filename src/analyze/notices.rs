//! What a user should know about a mapping: the loss that it asks for, and ways to a better one.

use super::draft::Draft;
use super::names::is_reserved;
use crate::front::Request;
use crate::mapping::{Anchor, Fidelity, Mapping, Place, RowSet, Supply};
use crate::relational::{Role, Table, TableKind};

/// Above this, most of a standard's tables are likely to stay empty.
const MANY_TABLES: usize = 50;
const MANY_ROOTS: usize = 10;
/// How many paths or tables one notice lists.
const LISTED: usize = 5;

pub(super) fn ignored(draft: &Draft) -> Option<String> {
    let mapping = &draft.mapping;
    let ignored = mapping.nodes.iter().zip(&draft.nodes).filter(|(node, _)| node.place == Place::Ignored);
    let paths =
        ignored.map(|(_, notes)| format!("{}/{}", notes.row.map_or("", |row| &mapping.shape(row).path), notes.path));
    let copies = |set: &RowSet| set.fills.iter().any(|fill| matches!(fill.source, Supply::Pick(_)));
    let has_copies = mapping.row_sets.iter().any(|set| matches!(set.anchor, Anchor::Route(_)) || copies(set));
    let exception = if has_copies { ", but for the values that fills and row sets copy" } else { "" };
    list(paths).map(|paths| format!("ignored, so neither stored nor exported{exception}: {paths}"))
}

pub(super) fn about(mapping: &Mapping, request: &Request) -> Vec<String> {
    let tables = |test: fn(&Table) -> bool| {
        list(mapping.tables.iter().filter(|table| test(table)).map(|table| table.name.clone()))
    };
    let mut notices = Vec::new();
    if mapping.settings.fidelity == Fidelity::Data {
        notices
            .push("fidelity is data: comments, spacing, prefixes and the spelling of values are not kept".to_owned());
    }
    notices.extend(tables(|table| table.key.is_some() && !table.is_plain()).map(|names| {
        format!("rows are shared between documents in {names}: an export shows their current values, and not how they were written")
    }));
    notices.extend(
        tables(|table| table.is_plain() && table.kind == TableKind::Class)
            .map(|names| format!("only values go into {names}: those rows belong to no document, so delete leaves them, and publish reads them")),
    );
    let own = mapping.tables.iter().filter(|table| !table.existing);
    let columns =
        own.clone().flat_map(|table| &table.columns).filter(|column| column.role == Role::Data && !column.is_nested());
    let names = own.map(|table| &table.name).chain(columns.map(|column| &column.name));
    let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '_' || !c.is_ascii();
    let awkward = names.filter(|name| is_reserved(name) || !name.chars().all(is_plain)).cloned();
    notices.extend(list(awkward).map(|names| format!("these declared names need double quotes in SQL: {names}")));
    if request.roots.is_empty() && mapping.roots.len() > MANY_ROOTS {
        notices.push(format!(
            "{} elements can be a root; name yours with --root, or root in a sidecar, for fewer tables",
            mapping.roots.len()
        ));
    }
    if mapping.tables.len() > MANY_TABLES && !mapping.settings.sampled {
        notices.push(format!(
            "this mapping has {} tables; with --samples PATH, or samples in a sidecar, only what your documents use gets \
             tables and columns, and the rest is still kept",
            mapping.tables.len()
        ));
    }
    notices
}

fn list(mut items: impl Iterator<Item = String>) -> Option<String> {
    let listed = items.by_ref().take(LISTED).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => Some(listed).filter(|listed| !listed.is_empty()),
        more => Some(format!("{listed} and {more} more")),
    }
}

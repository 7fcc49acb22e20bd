//! Gives each parent a `ref` or `list(ref)` column for the children that have rows of their own.
//!
//! Invariant: the child keeps `_parent` as the other direction, and a collection's view gets a free name.

use rustc_hash::FxHashMap;

use crate::analyze::draft::Draft;
use crate::analyze::names::{NAME_BYTES, Namer, join, shorten};
use crate::mapping::{ChildLink, Layout, NodeKind, ParentLink, Place};
use crate::relational::{Column, ColumnRef, Role, SqlType, Table, TableId};

/// What a view's name may gain: underscores, a continuation's number, and a number of its own.
const VIEW_MARGIN: usize = 10;
/// No shorter name reads as one.
const FEWEST_BYTES: usize = 8;

pub(super) fn add(draft: &mut Draft, relations: &mut Namer) {
    let Draft { mapping, tables: notes, nodes, .. } = draft;
    let is_default = mapping.settings.layout == Layout::Object;
    let mut namers: FxHashMap<TableId, Namer> = FxHashMap::default();
    // The shapes of one table share a path's column.
    let mut known: FxHashMap<(TableId, &str, bool), Option<ColumnRef>> = FxHashMap::default();
    for (node, about) in mapping.nodes.iter_mut().zip(nodes.iter()) {
        let (Place::Class(shape, link), Some(row)) = (&mut node.place, about.row) else { continue };
        let (parent, child) = (mapping.shapes[row.index()].table, mapping.shapes[shape.index()].table);
        let is_owned = |id: TableId| !notes[id.index()].shared && !mapping.tables[id.index()].existing;
        let is_wanted = about.object.said.unwrap_or(is_default) && !about.object.has_relationship;
        let is_usual = node.kind == NodeKind::Element && link.child == ChildLink::Parent && link.parent.is_none();
        if !(is_wanted && is_usual && is_owned(parent) && is_owned(child)) {
            continue;
        }
        let column = known.entry((parent, &about.path, node.repeated)).or_insert_with(|| {
            let table = &mut mapping.tables[parent.index()];
            let names = namers.entry(parent).or_insert_with(|| column_names(table));
            let column = match node.repeated {
                true => collection(table, &about.object.column, names, relations)?,
                false => Column::new(names.take(&candidates(&about.object.column)), SqlType::BigInt, Role::Reference),
            };
            table.columns.push(column);
            Some(ColumnRef { table: parent, column: table.columns.len() - 1 })
        });
        link.parent = column.map(if node.repeated { ParentLink::Collection } else { ParentLink::Reference });
    }
}

fn column_names(table: &Table) -> Namer {
    let mut names = Namer::default();
    for column in &table.columns {
        names.reserve(&column.name);
    }
    names
}

fn candidates(word: &str) -> [String; 2] {
    [word.to_owned(), join(word, "ref")]
}

/// `None` where the table's name leaves no room for the view's.
fn collection(table: &Table, word: &str, names: &mut Namer, relations: &mut Namer) -> Option<Column> {
    let room = NAME_BYTES.checked_sub(table.name.len() + VIEW_MARGIN).filter(|&room| room >= FEWEST_BYTES)?;
    let candidates = candidates(word).map(|candidate| shorten(&candidate, room));
    let mut free = std::iter::repeat_with(|| names.take(&candidates));
    let name = free.find(|name| relations.reserve(&format!("{}_{name}", table.name)))?;
    Some(Column::new(name, SqlType::Array(Box::new(SqlType::BigInt)), Role::Collection))
}

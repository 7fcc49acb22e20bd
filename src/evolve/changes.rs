//! Says in words what changes in the tables, and why.

use rustc_hash::FxHashMap;

use super::versions::{Versions, numbered};
use crate::catalog;
use crate::db::ddl::alter::Pair;
use crate::mapping::{Mapping, Place};
use crate::relational::{Column, ColumnNo, Table, TableId, TableKind};

/// What changes, and why.
type Change = (String, String);

/// The path that a table or a column holds: the first, where there are several.
struct Paths(FxHashMap<(TableId, Option<ColumnNo>), String>);

impl Paths {
    fn of(mapping: &Mapping) -> Paths {
        let mut paths = FxHashMap::default();
        for catalog::Path { path, node, table, column, .. } in catalog::paths(mapping).into_iter().rev() {
            let Some(table) = table else { continue };
            if matches!(mapping.node(node).place, Place::Class(..)) {
                paths.insert((table, None), path.clone());
            }
            if column.is_some() {
                paths.insert((table, column), path);
            }
        }
        Paths(paths)
    }

    fn table(&self, id: TableId, table: &Table) -> &str {
        self.0.get(&(id, None)).map(String::as_str).unwrap_or(match table.kind {
            TableKind::Continuation(_) => "more columns than one table takes",
            TableKind::Link => "a many-to-many link",
            TableKind::Spill => "what outgrows _rest",
            _ => "rows that the mapping describes",
        })
    }

    fn column(&self, table: TableId, column: ColumnNo) -> &str {
        self.0.get(&(table, Some(column))).map_or("bookkeeping", String::as_str)
    }
}

fn creation(paths: &Paths, id: TableId, table: &Table) -> Change {
    let columns: Vec<String> = table.columns.iter().map(|column| column.name.clone()).collect();
    let what = format!("create table {} ({})", table.name, super::proposal::listed(&columns));
    (what, format!("for {}", paths.table(id, table)))
}

pub(super) fn of_creation(mapping: &Mapping) -> Vec<Change> {
    let paths = Paths::of(mapping);
    let change = |(id, table): (TableId, &Table)| match table.existing {
        true => (format!("use the existing table {}", table.name), format!("for {}", paths.table(id, table))),
        false => creation(&paths, id, table),
    };
    numbered(mapping).filter(|(_, table)| table.kind != TableKind::Wrapper).map(change).collect()
}

pub(super) fn of_migration(versions: &Versions, has_new_schema: bool) -> Vec<Change> {
    let (old, new, alteration) = (Paths::of(versions.old), Paths::of(versions.new), versions.alteration());
    let mut changes: Vec<Change> = alteration.created().map(|(id, table)| creation(&new, id, table)).collect();
    for (pair, from, to) in versions.own_pairs() {
        changes.extend(of_table(versions, pair));
        for (number, column) in to.columns.iter().enumerate() {
            let why = format!("for {}", new.column(pair.new, number));
            let whats = match pair.columns[number] {
                None => vec![format!("add column {}.{} {}", to.name, column.name, column.sql_type)],
                Some(before) => of_column(&to.name, &from.columns[before], column),
            };
            changes.extend(whats.into_iter().map(|what| (what, why.clone())));
        }
        for (number, column) in from.columns.iter().enumerate().filter(|(number, _)| !pair.keeps(*number)) {
            let why = format!("it held {}", old.column(pair.old, number));
            changes.push((format!("drop column {}.{}", to.name, column.name), why));
        }
    }
    let drop = |(id, table): (TableId, &Table)| {
        (format!("drop table {}", table.name), format!("it held {}", old.table(id, table)))
    };
    changes.extend(alteration.dropped().map(drop));
    let why = if has_new_schema { "the schema has changed" } else { "the mapping has changed" };
    changes.push((format!("record version {} in the catalog", versions.entry.version + 1), why.into()));
    changes
}

fn of_table(versions: &Versions, pair: &Pair) -> Vec<Change> {
    let (from, to) = versions.alteration().tables(pair);
    let (old_name, new_name) = (versions.dialect.table_name(from), versions.dialect.table_name(to));
    let mut changes = Vec::new();
    if old_name != new_name {
        changes.push((format!("rename table {old_name} to {new_name}"), "the mapping names it so".into()));
    }
    let translated = |key: &Vec<ColumnNo>| key.iter().map(|&column| pair.columns[column]).collect::<Option<Vec<_>>>();
    let has_same_uniques = from.uniques.len() == to.uniques.len()
        && to.uniques.iter().all(|key| translated(key).is_some_and(|key| from.uniques.contains(&key)));
    if !has_same_uniques || from.foreign_keys.len() != to.foreign_keys.len() {
        changes.push((format!("change the keys of {}", to.name), "its links or unique values differ".into()));
    }
    changes
}

fn of_column(table: &str, from: &Column, to: &Column) -> Vec<String> {
    let name = format!("{table}.{}", to.name);
    let need = if to.not_null { "required" } else { "optional" };
    let all = [
        (from.name != to.name, format!("rename column {table}.{} to {}", from.name, to.name)),
        (from.sql_type != to.sql_type, format!("change {name} from {} to {}", from.sql_type, to.sql_type)),
        (from.not_null != to.not_null, format!("make {name} {need}")),
        (from.checks != to.checks, format!("change the check on {name}")),
        (from.indexed != to.indexed, format!("{} the index on {name}", if to.indexed { "add" } else { "drop" })),
        (from.comment != to.comment, format!("change the comment on {name}")),
    ];
    all.into_iter().filter_map(|(applies, what)| applies.then_some(what)).collect()
}

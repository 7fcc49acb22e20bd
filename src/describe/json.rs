//! The dictionary as records: one for each table, then one for each of its columns' paths.

use serde_json::{Value, json};

use super::{Dictionary, Entity, Field, Join, JoinKind, Key, origin_name};

impl Dictionary {
    pub(crate) fn records(&self) -> impl Iterator<Item = Value> {
        self.sections.iter().flat_map(|section| {
            let mapping = section.mapping.as_str();
            let tables = section.entities.iter().flat_map(move |entity| {
                let columns = entity.fields.iter().flat_map(move |field| column_records(mapping, entity, field));
                std::iter::once(table_record(mapping, entity)).chain(columns)
            });
            tables.chain(
                section.ignored.iter().map(move |path| json!({ "kind": "ignored", "mapping": mapping, "path": path })),
            )
        })
    }
}

fn table_record(mapping: &str, entity: &Entity) -> Value {
    json!({
        "kind": "table", "mapping": mapping, "table": entity.table, "paths": entity.paths, "traits": entity.traits,
        "origin": origin_name(entity.origin), "documentation": entity.documentation, "rows": entity.rows,
        "types": entity.subtypes, "joins": entity.joins.iter().map(join_record).collect::<Value>(),
    })
}

fn join_record(join: &Join) -> Value {
    let kind = match join.kind {
        JoinKind::Child => "child",
        JoinKind::Derived { .. } => "derived",
        JoinKind::Shared => "shared",
        JoinKind::Continuation => "continuation",
        JoinKind::Reference => "reference",
    };
    json!({
        "kind": kind, "parent": join.parent, "path": join.path, "cardinality": join.cardinality.to_string(),
        "ordered": join.cardinality.many && join.cardinality.ordered, "sql": join.sql,
    })
}

/// A column that no path fills has one record, whose path is null.
fn column_records(mapping: &str, entity: &Entity, field: &Field) -> Vec<Value> {
    let record = |path: Option<&String>| {
        json!({
            "kind": "column", "mapping": mapping, "path": path, "table": entity.table, "column": field.column,
            "type": field.sql_type, "required": field.is_required, "key": field.key.map(Key::abbreviation),
            "origin": origin_name(field.origin), "documentation": field.documentation, "values": field.values,
        })
    };
    if field.paths.is_empty() { vec![record(None)] } else { field.paths.iter().map(Some).map(record).collect() }
}

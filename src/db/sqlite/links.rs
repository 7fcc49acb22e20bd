//! Decides when SQLite need not check a mapping's foreign keys.

use crate::db::{Connection, flag_at};
use crate::error::Result;
use crate::relational::{ForeignKey, Role, Table, Value};

const HAS_TRIGGERS: &str = "SELECT EXISTS (SELECT 1 FROM sqlite_schema WHERE type = 'trigger')";

const HAS_OUTSIDE_KEYS: &str = "
    WITH ours AS MATERIALIZED (SELECT lower(value) FROM json_each(?1)),
    others AS MATERIALIZED (
        SELECT name FROM sqlite_schema WHERE type = 'table' AND sql LIKE '%references%' AND lower(name) NOT IN ours)
    SELECT EXISTS (SELECT 1 FROM others, pragma_foreign_key_list(others.name) k WHERE lower(k.\"table\") IN ours)";

/// Whether every key links rows by ids that xmap handed out or looked up, and no trigger adds more.
pub(super) fn hold_by_construction(db: &mut dyn Connection, tables: &[Table]) -> Result<bool> {
    let is_private = |table: &Table| !table.existing && table.foreign_keys.iter().all(|key| is_by_id(table, key));
    Ok(tables.iter().all(is_private) && !flag_at(&db.select(HAS_TRIGGERS, &[])?, 0, 0))
}

fn is_by_id(table: &Table, key: &ForeignKey) -> bool {
    let is_link = |role| matches!(role, Role::Id | Role::Parent | Role::BackReference | Role::Reference);
    key.columns.iter().all(|&column| is_link(table.columns[column].role))
}

/// Whether some other table, such as a DBA's own, has a foreign key to one of these.
pub(super) fn come_from_outside(db: &mut dyn Connection, tables: &[Table]) -> Result<bool> {
    let names: serde_json::Value = tables.iter().map(|table| table.name.as_str()).collect();
    Ok(flag_at(&db.select(HAS_OUTSIDE_KEYS, &[Value::Array(&names.to_string())])?, 0, 0))
}

//! What the tables hold now.

use rustc_hash::FxHashSet;

use super::{Entity, Section};
use crate::db::Connection;
use crate::error::Result;
use crate::relational::{Role, Value};

/// Counts each table's rows and each column's values, in one scan of the table.
pub(super) fn count(db: &mut dyn Connection, section: &mut Section) -> Result<()> {
    for entity in &mut section.entities {
        let columns = entity.fields.iter().map(|field| format!(", count({})", field.expression));
        let sql = format!("SELECT count(*){} FROM {}", columns.collect::<String>(), entity.table);
        let counts = db.select(&sql, &[])?;
        let count_at = |column| counts.get(0, column).as_int().map(i64::unsigned_abs);
        entity.rows = count_at(0);
        for (field, column) in entity.fields.iter_mut().zip(1..) {
            field.values = count_at(column);
        }
    }
    Ok(())
}

/// Drops the tables, columns, joins and derived types that hold nothing. Needs the counts.
pub(super) fn keep_used(db: &mut dyn Connection, section: &mut Section) -> Result<()> {
    section.entities.retain(|entity| entity.rows != Some(0));
    let used: FxHashSet<String> = section.entities.iter().map(|entity| entity.table.clone()).collect();
    for entity in &mut section.entities {
        entity.fields.retain(|field| field.values != Some(0));
        for join in std::mem::take(&mut entity.joins) {
            if used.contains(&join.parent)
                && !db.select(&format!("SELECT 1 FROM {} LIMIT 1", join.sql), &[])?.is_empty()
            {
                entity.joins.push(join);
            }
        }
        let labels = stored_types(db, entity)?;
        entity.subtypes.retain(|label| labels.contains(label));
    }
    Ok(())
}

fn stored_types(db: &mut dyn Connection, entity: &Entity) -> Result<FxHashSet<String>> {
    let mut labels = FxHashSet::default();
    for field in &entity.fields {
        if field.role == Role::Type || field.paths.iter().any(|path| path.ends_with("/@xsi:type")) {
            let rows = db.select(&format!("SELECT DISTINCT {} FROM {}", field.expression, entity.table), &[])?;
            for row in 0..rows.len() {
                match rows.get(row, 0) {
                    // The types of an array's items.
                    Value::Array(json) => labels.extend(serde_json::from_str::<Vec<String>>(json).unwrap_or_default()),
                    label => labels.extend(label.as_text().map(str::to_owned)),
                }
            }
        }
    }
    Ok(labels)
}

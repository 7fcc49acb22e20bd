//! An array of composites, from the flat cells that stand for it.

use super::json_items;
use crate::relational::{ColumnNo, Rows, Table, Value};

/// One row for each item, as wide as the table, from the cells of the array's `fields`. Each of those
/// is a JSON array with an entry for every item, or NULL if there are none. `None` if one is neither.
pub(crate) fn item_rows<'v>(table: &Table, fields: &[ColumnNo], cell: impl Fn(ColumnNo) -> Value<'v>) -> Option<Rows> {
    let mut items = Rows::new(table.columns.len());
    for &field in fields.iter().filter(|&&field| !cell(field).is_null()) {
        let values = json_items(cell(field).as_text()?, &table.columns[field].sql_type)?;
        for item in 0..values.len() {
            if item == items.len() {
                items.push_row();
            }
            items.set(item, field, values.get(item, 0));
        }
    }
    Some(items)
}

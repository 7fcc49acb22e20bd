//! Refuses rows that a link joins by one column's rules for equality, and not by the other's.
//!
//! A foreign key compares as the column that it names does, and a join as the column that it
//! searches. Where they disagree, a row would be left out or published twice.

use crate::db::{ColumnInfo, Connection};
use crate::error::{Error, Result};
use crate::mapping::{Join, Mapping};
use crate::relational::{ColumnNo, SqlType, Table};

/// Publishing searches the lower table, which suits a key that the upper one holds. A query may search either.
pub(crate) fn check_links(db: &mut dyn Connection, mapping: &Mapping, for_query: bool) -> Result<()> {
    if mapping.settings.publish.select.is_some() {
        return Ok(());
    }
    let mut checked = Vec::new();
    for join in mapping.row_sets.iter().flat_map(|set| &set.joins) {
        if (for_query || !join.inverse) && !checked.contains(&join) {
            check(db, mapping, join)?;
            checked.push(join);
        }
    }
    Ok(())
}

fn check(db: &mut dyn Connection, mapping: &Mapping, join: &Join) -> Result<()> {
    let (upper, lower) = (mapping.table(join.upper), mapping.table(join.lower));
    let above = real_columns(db, upper, join.keys.iter().map(|pair| pair.0))?;
    let below = real_columns(db, lower, join.keys.iter().map(|pair| pair.1))?;
    let Some((above, below)) = above.zip(below) else { return Ok(()) };
    let Some((first, second)) = above.iter().zip(&below).find(|(above, below)| may_disagree(above, below)) else {
        return Ok(());
    };
    let dialect = db.dialect();
    let name = |row: &str, key: &ColumnInfo| format!("{row}.{}", dialect.quote(&key.name));
    let equal = |(row, keys): (&str, &[ColumnInfo]), (other_row, others): (&str, &[ColumnInfo])| {
        let tests = keys
            .iter()
            .zip(others)
            .map(|(key, other)| dialect.expressions().equals_as(&name(row, key), key, &name(other_row, other)));
        tests.collect::<Vec<_>>().join(" AND ")
    };
    let (by_upper, by_lower) = (equal(("u", &above), ("l", &below)), equal(("l", &below), ("u", &above)));
    let (upper_name, lower_name) = (dialect.table_name(upper), dialect.table_name(lower));
    for (holds, fails) in [(&by_upper, &by_lower), (&by_lower, &by_upper)] {
        let sql = format!(
            "SELECT CAST({} AS text), CAST({} AS text) FROM {upper_name} u JOIN {lower_name} l ON {holds} \
             WHERE ({fails}) IS NOT TRUE LIMIT 1",
            name("u", first),
            name("l", second)
        );
        let found = db.select(&sql, &[])?;
        if !found.is_empty() {
            let [value, other] = [0, 1].map(|column| found.get(0, column).as_text().unwrap_or_default());
            let message = format!(
                "{}.{} and {}.{} disagree on whether {value:?} equals {other:?}, so it is unclear which rows they link",
                upper.name, first.name, lower.name, second.name
            );
            return Err(Error::database(message)
                .with_help("give both columns the same type and collation, or write the key the same way in both"));
        }
    }
    Ok(())
}

/// `None` if one is gone, which reading the rows will report.
fn real_columns(
    db: &mut dyn Connection,
    table: &Table,
    columns: impl Iterator<Item = ColumnNo>,
) -> Result<Option<Vec<ColumnInfo>>> {
    let real = db.inspect(table.db_schema.as_deref(), &table.name)?.map(|found| found.columns).unwrap_or_default();
    Ok(columns.map(|column| real.iter().find(|real| real.name == table.columns[column].name).cloned()).collect())
}

fn may_disagree(one: &ColumnInfo, other: &ColumnInfo) -> bool {
    let family = |column: &ColumnInfo| match &column.sql_type {
        SqlType::Varchar(_) => SqlType::Text,
        SqlType::SmallInt | SqlType::Integer => SqlType::BigInt,
        other => other.clone(),
    };
    one.compares_loosely || other.compares_loosely || family(one) != family(other)
}

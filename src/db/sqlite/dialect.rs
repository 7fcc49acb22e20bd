//! SQL as SQLite spells it.

use super::handle;
use crate::db::dialect::{ArrayItems, Dialect};
use crate::db::expressions::{Expressions, SqliteExpressions};
use crate::relational::{Column, SqlType, Storage, Table};

/// Ids for rows that plain SQL adds start here: above any that a loader gets, and below 2^53.
const FIRST_MANUAL_ID: i64 = 1_000_000_000_000_000;
const LAST_MANUAL_ID: i64 = 9_000_000_000_000_000;
const MANUAL_IDS_PER_TABLE: i64 = 1_000_000_000;
/// Keeps a chain of ORs well within the limit of 1,000 on an expression's depth.
const TERMS_PER_GROUP: usize = 200;

pub(in crate::db) struct SqliteDialect;

impl Dialect for SqliteDialect {
    fn storage(&self) -> Storage {
        Storage { native_times: false, exact_decimals: false, decimal_limit: None, ieee_floats: false }
    }

    fn expressions(&self) -> &'static dyn Expressions {
        &SqliteExpressions
    }

    fn is_reserved(&self, word: &str) -> bool {
        handle::is_keyword(word) || matches!(word, "true" | "false")
    }

    fn has_schemas(&self) -> bool {
        false
    }

    fn literal(&self, text: &str) -> String {
        format!("'{}'", text.replace('\'', "''"))
    }

    fn placeholder(&self, position: usize) -> String {
        format!("?{position}")
    }

    fn cell_parameter(&self, position: usize, _: &SqlType) -> String {
        self.placeholder(position)
    }

    fn column_type(&self, sql_type: &SqlType) -> String {
        match sql_type {
            SqlType::Varchar(_) | SqlType::Char(_) | SqlType::Numeric(_) => sql_type.to_string().to_uppercase(),
            SqlType::Boolean | SqlType::SmallInt | SqlType::Integer | SqlType::BigInt => "INTEGER".into(),
            SqlType::Real | SqlType::Double => "REAL".into(),
            SqlType::Binary => "BLOB".into(),
            // Under any other name, text that looks like a number would become one.
            _ => "TEXT".into(),
        }
    }

    fn readable(&self, expression: &str, _: &SqlType) -> String {
        expression.to_owned()
    }

    fn in_ids(&self, expression: &str, position: usize) -> String {
        format!("{expression} IN (SELECT value FROM json_each(?{position}))")
    }

    fn array_items(&self, array: &str, alias: &str) -> ArrayItems {
        ArrayItems {
            from: format!("json_each({array}) {alias}"),
            value: format!("{alias}.value"),
            position: format!("{alias}.key + 1"),
        }
    }

    fn array_from_json(&self, json: &str, _: &SqlType) -> String {
        json.to_owned()
    }

    fn generated_id(&self) -> &'static str {
        "INTEGER PRIMARY KEY AUTOINCREMENT"
    }

    // A missing id is its table's highest plus one, so each table gets a range of its own.
    fn start_generated_ids(&self, table: &Table) -> Option<String> {
        Some(format!(
            "INSERT INTO sqlite_sequence (name, seq)\n  \
             SELECT {}, (coalesce(max(seq), {FIRST_MANUAL_ID}) / {MANUAL_IDS_PER_TABLE} + 1) * {MANUAL_IDS_PER_TABLE}\n  \
             FROM sqlite_sequence WHERE seq BETWEEN {FIRST_MANUAL_ID} AND {LAST_MANUAL_ID}",
            self.literal(&table.name)
        ))
    }

    fn defines_tables_whole(&self) -> bool {
        true
    }

    fn key_digest(&self, _: &str) -> Option<String> {
        None
    }

    // The column's affinity converts what it can; a CAST would turn the rest into 0.
    fn assignable(&self, expression: &str, _: &SqlType) -> String {
        expression.to_owned()
    }

    fn overriding_numbers(&self) -> &'static str {
        ""
    }

    fn empty_table(&self, name: &str) -> String {
        format!("DELETE FROM {name}")
    }

    fn type_checks(&self, column: &Column) -> Vec<String> {
        let name = self.quote(&column.name);
        match column.sql_type {
            SqlType::Boolean => vec![format!("{name} IN (0, 1)")],
            SqlType::Varchar(length) | SqlType::Char(length) => vec![format!("length({name}) <= {length}")],
            _ => Vec::new(),
        }
    }

    // In a CHECK, SQLite builds a temporary index of a longer IN list anew for every row.
    fn one_of(&self, expression: &str, literals: &[String]) -> String {
        if literals.len() <= 2 {
            return format!("{expression} IN ({})", literals.join(", "));
        }
        let any = |terms: &[String]| format!("({})", terms.join(" OR "));
        let mut terms: Vec<String> = literals.iter().map(|literal| format!("{expression} = {literal}")).collect();
        while terms.len() > 1 {
            terms = terms.chunks(TERMS_PER_GROUP).map(any).collect();
        }
        terms.concat()
    }
}

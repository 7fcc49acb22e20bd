//! The expressions that queries are rewritten into, where the databases spell them differently.

use super::ColumnInfo;
use crate::relational::SqlType;

/// Arguments and results are SQL. An argument may be used more than once.
pub(crate) trait Expressions: Sync {
    /// Case matters, and no character is special.
    fn contains(&self, text: &str, part: &str) -> String;

    fn starts_with(&self, text: &str, start: &str) -> String;

    /// Whether a column equals a value by its own type and collation, as for a foreign key that names it.
    fn equals_as(&self, column: &str, definition: &ColumnInfo, value: &str) -> String;

    /// A test for membership in a `Value::Array` of integers.
    fn among(&self, expression: &str, ids: &str) -> String;

    /// Makes the literal of a JSON array of integers fit for `among`.
    fn id_list(&self, json: &str) -> String;

    /// A 32-bit float as the double that its shortest digits stand for.
    fn widened(&self, single: &str) -> String;

    /// An integer as text of a fixed width, which sorts as the number does.
    fn sortable(&self, integer: &str) -> String;

    /// Any value, NULL too, as a text that no other value of its type has.
    fn spelt_out(&self, value: &str) -> String;

    /// A text, to be sorted by its bytes.
    fn bytewise(&self, text: &str) -> String;

    /// Microseconds since 1970 of a dateTime that is kept as text; in UTC if it has no zone.
    fn microseconds(&self, written: &str) -> String;

    /// The recursive part of a common table expression, whose latest rows are the `FROM` item `previous`.
    /// `union` is the operator that precedes it.
    fn recursive_term(&self, previous: &str, selects: &[Recursion], union: &str) -> String;
}

/// One way to get from a row of a recursive query to the next ones.
#[derive(Clone, Debug)]
pub(crate) struct Recursion {
    pub columns: String,
    pub from: String,
    pub condition: String,
}

/// Added to an integer, this leaves 16 hexadecimal digits and no sign.
const SORTABLE_OFFSET: &str = "0x4000000000000000";

pub(super) struct SqliteExpressions;

impl Expressions for SqliteExpressions {
    fn contains(&self, text: &str, part: &str) -> String {
        format!("instr({text}, {part}) > 0")
    }

    // As a range it can use an index. No UTF-8 text has the byte F8.
    fn starts_with(&self, text: &str, start: &str) -> String {
        format!("{text} BETWEEN {start} AND {start} || x'F8'")
    }

    // The sign takes away the value's affinity, and the left side's collation prevails.
    fn equals_as(&self, column: &str, _: &ColumnInfo, value: &str) -> String {
        format!("{column} = +{value}")
    }

    fn among(&self, expression: &str, ids: &str) -> String {
        format!("{expression} IN (SELECT value FROM json_each({ids}))")
    }

    fn id_list(&self, json: &str) -> String {
        format!("'{json}'")
    }

    fn widened(&self, single: &str) -> String {
        single.to_owned()
    }

    fn sortable(&self, integer: &str) -> String {
        format!("printf('%x', {integer} + {SORTABLE_OFFSET})")
    }

    fn spelt_out(&self, value: &str) -> String {
        format!("quote({value})")
    }

    fn bytewise(&self, text: &str) -> String {
        text.to_owned()
    }

    fn microseconds(&self, written: &str) -> String {
        format!("round(unixepoch({written}, 'subsec') * 1000) * 1000")
    }

    fn recursive_term(&self, previous: &str, selects: &[Recursion], union: &str) -> String {
        let select = |Recursion { columns, from, condition }: &Recursion| {
            format!("SELECT {columns}\nFROM {previous}\nCROSS JOIN {from}\nWHERE {condition}")
        };
        selects.iter().map(select).collect::<Vec<_>>().join(&format!("\n{union}\n"))
    }
}

pub(super) struct PostgresExpressions;

impl Expressions for PostgresExpressions {
    fn contains(&self, text: &str, part: &str) -> String {
        format!("strpos({text}, {part}) > 0")
    }

    fn starts_with(&self, text: &str, start: &str) -> String {
        format!("starts_with({text}, {start})")
    }

    fn equals_as(&self, column: &str, definition: &ColumnInfo, value: &str) -> String {
        let collation = if definition.compares_loosely { "" } else { " COLLATE \"default\"" };
        match definition.sql_type {
            SqlType::Text | SqlType::Varchar(_) => format!("{column} = CAST({value} AS text){collation}"),
            SqlType::Char(_) => format!("{column} = CAST({value} AS bpchar){collation}"),
            _ => format!("{column} = {value}"),
        }
    }

    fn among(&self, expression: &str, ids: &str) -> String {
        format!("{expression} IN (SELECT unnest({ids}))")
    }

    fn id_list(&self, json: &str) -> String {
        format!("CAST(ARRAY{json} AS bigint[])")
    }

    fn widened(&self, single: &str) -> String {
        format!("CAST(CAST({single} AS text) AS double precision)")
    }

    // Hexadecimal literals came only with version 16.
    fn sortable(&self, integer: &str) -> String {
        format!("to_hex({integer} + {})", 1i64 << 62)
    }

    fn spelt_out(&self, value: &str) -> String {
        format!("CAST(ROW({value}) AS text)")
    }

    fn bytewise(&self, text: &str) -> String {
        format!("({text}) COLLATE \"C\"")
    }

    fn microseconds(&self, written: &str) -> String {
        format!("extract(epoch FROM CAST({written} AS timestamptz)) * 1000000")
    }

    // The query may name itself only once.
    fn recursive_term(&self, previous: &str, selects: &[Recursion], _: &str) -> String {
        let select = |Recursion { columns, from, condition }: &Recursion| {
            format!("\nSELECT {columns}\nFROM {from}\nWHERE {condition}").replace('\n', "\n  ")
        };
        let selects: Vec<String> = selects.iter().map(select).collect();
        format!("SELECT found.* FROM {previous}, LATERAL ({}\n) found", selects.join("\n  UNION ALL"))
    }
}

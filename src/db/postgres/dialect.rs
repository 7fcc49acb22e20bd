//! SQL as PostgreSQL spells it.

use crate::db::dialect::{ArrayItems, Dialect};
use crate::db::expressions::{Expressions, PostgresExpressions};
use crate::relational::{Column, SqlType, Storage, Table};

/// The keywords that `pg_get_keywords()` does not call unreserved, in any supported version.
const RESERVED: &str = "all analyse analyze and any array as asc asymmetric authorization between bigint binary bit \
    boolean both case cast char character check coalesce collate collation column concurrently constraint create cross \
    current_catalog current_date current_role current_schema current_time current_timestamp current_user dec decimal \
    default deferrable desc distinct do else end except exists extract false fetch float for foreign freeze from full \
    grant graph_table greatest group grouping having ilike in initially inner inout int integer intersect interval \
    into is isnull join json json_array json_arrayagg json_exists json_object json_objectagg json_query json_scalar \
    json_serialize json_table json_value lateral leading least left like limit localtime localtimestamp merge_action \
    national natural nchar none normalize not notnull null nullif numeric offset on only or order out outer overlaps \
    overlay placing position precision primary real references returning right row select session_user setof similar \
    smallint some substring symmetric system_user table tablesample then time timestamp to trailing treat trim true \
    union unique user using values varchar variadic verbose when where window with xmlattributes xmlconcat xmlelement \
    xmlexists xmlforest xmlnamespaces xmlparse xmlpi xmlroot xmlserialize xmltable";

pub(super) struct PostgresDialect;

impl Dialect for PostgresDialect {
    fn storage(&self) -> Storage {
        Storage { native_times: true, exact_decimals: true, decimal_limit: None, ieee_floats: true }
    }

    fn expressions(&self) -> &'static dyn Expressions {
        &PostgresExpressions
    }

    fn is_reserved(&self, word: &str) -> bool {
        static WORDS: std::sync::LazyLock<rustc_hash::FxHashSet<&str>> =
            std::sync::LazyLock::new(|| RESERVED.split(' ').collect());
        WORDS.contains(word)
    }

    fn has_schemas(&self) -> bool {
        true
    }

    // An E string reads the same whatever `standard_conforming_strings` says.
    fn literal(&self, text: &str) -> String {
        let text = text.replace('\'', "''");
        if text.contains('\\') { format!("E'{}'", text.replace('\\', "\\\\")) } else { format!("'{text}'") }
    }

    fn placeholder(&self, position: usize) -> String {
        format!("${position}")
    }

    // Every timestamp is sent as an instant, which a cast would move into the session's zone.
    fn cell_parameter(&self, position: usize, sql_type: &SqlType) -> String {
        match sql_type {
            SqlType::Timestamp => format!("CAST(${position} AS timestamptz) AT TIME ZONE 'UTC'"),
            _ => format!("CAST(${position} AS {sql_type})"),
        }
    }

    fn column_type(&self, sql_type: &SqlType) -> String {
        sql_type.to_string()
    }

    fn readable(&self, expression: &str, sql_type: &SqlType) -> String {
        // The output function of `xml` drops a leading newline, and other types have binary forms of their own.
        let needs_text = |sql_type: &SqlType| matches!(sql_type, SqlType::Xml | SqlType::Other(_));
        match sql_type {
            SqlType::Array(item) if needs_text(item) => format!("CAST({expression} AS text[])"),
            _ if needs_text(sql_type) => format!("CAST({expression} AS text)"),
            _ => expression.to_owned(),
        }
    }

    // The subquery hides the list's length from the planner, which would answer a long one, or any
    // on a table not yet analysed, with a scan of the table: once for each page of an export.
    fn in_ids(&self, expression: &str, position: usize) -> String {
        format!("{expression} = ANY((SELECT ${position})::bigint[])")
    }

    fn array_items(&self, array: &str, alias: &str) -> ArrayItems {
        ArrayItems {
            from: format!("unnest({array}) WITH ORDINALITY {alias} (value, place)"),
            value: format!("{alias}.value"),
            position: format!("{alias}.place"),
        }
    }

    fn array_from_json(&self, json: &str, sql_type: &SqlType) -> String {
        let items = format!("ARRAY(SELECT json_array_elements_text(CAST({json} AS json)))");
        format!("CASE WHEN {json} IS NOT NULL THEN CAST({items} AS {sql_type}) END")
    }

    fn generated_id(&self) -> &'static str {
        "bigint PRIMARY KEY DEFAULT nextval('xmlSysIds')"
    }

    fn start_generated_ids(&self, _: &Table) -> Option<String> {
        None
    }

    fn defines_tables_whole(&self) -> bool {
        false
    }

    fn key_digest(&self, expression: &str) -> Option<String> {
        Some(format!("md5({expression})"))
    }

    fn assignable(&self, expression: &str, sql_type: &SqlType) -> String {
        match sql_type {
            SqlType::Varchar(_) | SqlType::Char(_) => format!("CAST({expression} AS text)"),
            _ => format!("CAST({expression} AS {sql_type})"),
        }
    }

    fn overriding_numbers(&self) -> &'static str {
        " OVERRIDING SYSTEM VALUE"
    }

    fn empty_table(&self, name: &str) -> String {
        format!("TRUNCATE {name}")
    }

    fn type_checks(&self, _: &Column) -> Vec<String> {
        Vec::new()
    }

    fn one_of(&self, expression: &str, literals: &[String]) -> String {
        format!("{expression} IN ({})", literals.join(", "))
    }
}

//! PostgreSQL's bulk path: COPY, on diesel's connection and so in the catalog's transaction.
//!
//! Invariant: binary data is written for the types that the columns have now, not those that the
//! mapping remembers, so an altered column is never misread. Other types go as text.

mod records;

use std::cell::RefCell;
use std::fmt::Write;

use diesel::pg::{CopyFormat, CopyTarget, Pg, PgConnection};
use diesel::prelude::ExecuteCopyFromDsl;
use diesel::query_builder::AstPass;
use diesel::result::{DatabaseErrorKind, Error, QueryResult};
use rustc_hash::FxHashMap;

use self::records::Records;
use super::dialect::PostgresDialect;
use super::query::Sql;
use super::wire::{self, DAY_MICROS, Oid};
use crate::codec;
use crate::db::{Dialect, flag_at, text_at};
use crate::relational::{ColumnNo, Rows, SqlType, Table, Value};

/// The signature, no flags, and no header extension.
const HEADER: &[u8] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";
const TRAILER: i16 = -1;
/// The Julian day of 1970-01-01.
const EPOCH_JULIAN: i64 = 2_440_588;
/// Small enough for the server to start on one piece while the next is sent.
const PIECE: usize = 64 * 1024;

// A domain is sent as its base type.
const COLUMNS: &str = "
    SELECT a.attname, coalesce(nullif(t.typbasetype, 0), t.oid)::int8, a.atthasdef
    FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
    WHERE a.attrelid = $1::regclass AND a.attnum > 0";

#[derive(Default)]
pub(super) struct Copier {
    /// Each table's columns by name, with their type and whether they have a default.
    tables: FxHashMap<String, FxHashMap<String, (Oid, bool)>>,
    records: Records,
    buffer: Vec<u8>,
}

impl Copier {
    /// Call it when tables may have been altered.
    pub(super) fn forget(&mut self) {
        self.tables.clear();
        self.records = Records::default();
    }

    /// Fills the buffer, and returns the columns that the data is for.
    fn write(
        &mut self,
        connection: &mut PgConnection,
        table: &Table,
        rows: &Rows,
    ) -> QueryResult<(Vec<String>, CopyFormat)> {
        self.buffer.clear();
        if Records::are_in(table) {
            return self.records.write(connection, table, rows, &mut self.buffer);
        }
        let name = PostgresDialect.table_name(table);
        if !self.tables.contains_key(&name) {
            self.tables.insert(name.clone(), actual_columns(connection, &name)?);
        }
        let columns = columns_to_send(table, rows, &self.tables[&name]);
        let mut format = CopyFormat::Binary;
        if write_binary(rows, &columns, &mut self.buffer).is_none() {
            format = CopyFormat::Text;
            self.buffer = write_text(table, rows, &columns).into_bytes();
        }
        let names: Vec<String> =
            columns.iter().map(|&(column, _)| PostgresDialect.quote(&table.columns[column].name)).collect();
        Ok((names, format))
    }

    pub(super) fn copy(&mut self, connection: &mut PgConnection, table: &Table, rows: &Rows) -> QueryResult<()> {
        let (names, format) = self.write(connection, table, rows)?;
        TARGET.set(format!("{} ({})", PostgresDialect.table_name(table), names.join(", ")));
        let send = |out: &mut dyn std::io::Write| {
            let closed = |error: std::io::Error| {
                Error::DatabaseError(DatabaseErrorKind::ClosedConnection, Box::new(error.to_string()))
            };
            self.buffer.chunks(PIECE).try_for_each(|piece| out.write_all(piece)).map_err(closed)
        };
        diesel::copy_from(any_table::table)
            .from_raw_data(Target, send)
            .with_format(format)
            .execute(connection)
            .map(drop)
    }
}

fn actual_columns(connection: &mut PgConnection, table: &str) -> QueryResult<FxHashMap<String, (Oid, bool)>> {
    let mut rows = Rows::default();
    Sql::new(COLUMNS, &[Value::Text(table)], true)?.select(connection, &mut rows)?;
    let oid = |row| rows.get(row, 1).as_int().unwrap_or(0) as Oid;
    Ok((0..rows.len()).map(|row| (text_at(&rows, row, 0), (oid(row), flag_at(&rows, row, 2)))).collect())
}

/// Leaves out a column that is NULL throughout, unless a default would then take the NULL's place.
fn columns_to_send(table: &Table, rows: &Rows, actual: &FxHashMap<String, (Oid, bool)>) -> Vec<(ColumnNo, Oid)> {
    let wanted = |number: ColumnNo| {
        let (oid, has_default) = actual.get(&table.columns[number].name).copied().unwrap_or_default();
        let is_used = number == 0 || has_default || (0..rows.len()).any(|row| !rows.is_null(row, number));
        is_used.then_some((number, oid))
    };
    (0..table.columns.len()).filter_map(wanted).collect()
}

fn write_binary(rows: &Rows, columns: &[(ColumnNo, Oid)], out: &mut Vec<u8>) -> Option<()> {
    out.extend_from_slice(HEADER);
    let width = i16::try_from(columns.len()).ok()?.to_be_bytes();
    for row in 0..rows.len() {
        out.extend_from_slice(&width);
        for &(column, oid) in columns {
            wire::encode_field(oid, rows.get(row, column), out)?;
        }
    }
    out.extend_from_slice(&TRAILER.to_be_bytes());
    Some(())
}

fn write_text(table: &Table, rows: &Rows, columns: &[(ColumnNo, Oid)]) -> String {
    let (mut out, mut field) = (String::new(), String::new());
    for row in 0..rows.len() {
        for (place, &(column, _)) in columns.iter().enumerate() {
            match rows.get(row, column) {
                Value::Null => out.push_str("\\N"),
                value => {
                    field.clear();
                    push_text(value, &table.columns[column].sql_type, &mut field);
                    field.chars().for_each(|c| push_escaped(c, &mut out));
                }
            }
            out.push(if place + 1 < columns.len() { '\t' } else { '\n' });
        }
    }
    out
}

fn push_escaped(c: char, out: &mut String) {
    match c {
        '\\' => out.push_str("\\\\"),
        '\t' => out.push_str("\\t"),
        '\n' => out.push_str("\\n"),
        '\r' => out.push_str("\\r"),
        _ => out.push(c),
    }
}

/// Appends a value as its type's input function reads it.
fn push_text(value: Value<'_>, sql_type: &SqlType, out: &mut String) {
    match (value, sql_type) {
        (Value::Array(json), SqlType::Array(item)) => match codec::json_items(json, item) {
            Some(items) => push_array(&items, item, out),
            None => out.push_str(json),
        },
        (Value::Bytes(_), _) => {
            out.push_str("\\x");
            codec::push_plain(value, out);
        }
        // Julian days read the same under every DateStyle, and need no BC.
        (Value::Date(days), _) => {
            let _ = write!(out, "J{}", i64::from(days) + EPOCH_JULIAN);
        }
        (Value::Timestamp(micros), _) => {
            let _ = write!(out, "J{} ", micros.div_euclid(DAY_MICROS) + EPOCH_JULIAN);
            codec::push_plain(Value::Time(micros.rem_euclid(DAY_MICROS)), out);
            out.push_str("+00");
        }
        _ => codec::push_plain(value, out),
    }
}

fn push_array(items: &Rows, item: &SqlType, out: &mut String) {
    let literal = |row| match items.get(row, 0) {
        Value::Null => "NULL".to_owned(),
        value => {
            let mut text = String::new();
            push_text(value, item, &mut text);
            format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
        }
    };
    let _ = write!(out, "{{{}}}", (0..items.len()).map(literal).collect::<Vec<_>>().join(","));
}

// Diesel wants COPY's target as a type. This one spells whatever `TARGET` holds.
diesel::table! {
    any_table (id) {
        id -> BigInt,
    }
}

thread_local! {
    static TARGET: RefCell<String> = const { RefCell::new(String::new()) };
}

struct Target;

impl CopyTarget for Target {
    type Table = any_table::table;
    type SqlType = diesel::sql_types::BigInt;

    fn walk_target(mut pass: AstPass<'_, '_, Pg>) -> QueryResult<()> {
        pass.unsafe_to_cache_prepared();
        TARGET.with_borrow(|target| pass.push_sql(target));
        Ok(())
    }
}

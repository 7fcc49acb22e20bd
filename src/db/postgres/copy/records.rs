//! COPY data for tables with composite columns, or arrays of composites or domains.
//!
//! Invariant: a record has the fields that its type has now, found by name, and is NULL where all of
//! them are, unless it is an item of an array.

use diesel::pg::{CopyFormat, PgConnection};
use diesel::result::{Error, QueryResult};
use rustc_hash::FxHashMap;

use super::{HEADER, TRAILER, push_escaped, push_text};
use crate::codec::item_rows;
use crate::db::postgres::dialect::PostgresDialect;
use crate::db::postgres::query::Sql;
use crate::db::postgres::wire::{self, Oid};
use crate::db::{Dialect, flag_at, text_at};
use crate::relational::{Attribute, ColumnNo, Rows, Table, Value};

const FIELDS: &str = "
    SELECT a.attname, t.oid::int8, coalesce(base.typarray, nullif(t.typbasetype, 0), t.oid)::int8,
        CASE WHEN base.oid IS NOT NULL OR item.typrelid <> 0 THEN item.oid::int8 END,
        nullif(coalesce(item.typrelid, t.typrelid), 0)::regclass::text, a.atthasdef
    FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
        LEFT JOIN pg_type item ON item.oid = t.typelem LEFT JOIN pg_type base ON base.oid = item.typbasetype
    WHERE a.attrelid = $1::regclass AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum";
const NULL: [u8; 4] = (-1_i32).to_be_bytes();
/// Where an array names its items' type: after its length, its dimensions and a flag.
const ITEM_TYPE_AT: usize = 12;

/// A column or a field, as the database has it.
#[derive(Clone, Default)]
struct Field {
    name: String,
    declared: Oid,
    /// The built-in type whose binary form it has.
    base: Oid,
    /// The domain or the composite type of an array's items.
    item: Option<Oid>,
    composite: Option<String>,
    has_default: bool,
}

/// How to fill a field from a flat row.
enum Filling {
    Value {
        column: ColumnNo,
        base: Oid,
        item: Option<Oid>,
    },
    Record {
        columns: Vec<ColumnNo>,
        fields: Vec<(Oid, Filling)>,
    },
    /// An array of records.
    Items {
        item: Oid,
        columns: Vec<ColumnNo>,
        fields: Vec<(Oid, Filling)>,
    },
    /// A field that someone added to the type.
    Null,
}

#[derive(Default)]
pub(super) struct Records {
    /// By the name of a table or a composite type.
    fields: FxHashMap<String, Vec<Field>>,
}

impl Records {
    pub(super) fn are_in(table: &Table) -> bool {
        table.columns.iter().any(|column| column.is_nested() || column.is_array_of_domain())
    }

    /// Fills `out`, and returns the columns that the data is for.
    pub(super) fn write(
        &mut self,
        connection: &mut PgConnection,
        table: &Table,
        rows: &Rows,
        out: &mut Vec<u8>,
    ) -> QueryResult<(Vec<String>, CopyFormat)> {
        let actual = self.fields_of(connection, &PostgresDialect.table_name(table))?;
        let (mut names, mut fillings) = (Vec::new(), Vec::new());
        for attribute in table.attributes() {
            // The server refuses a column that it lacks.
            let field = actual.iter().find(|field| field.name == attribute.name).cloned().unwrap_or_default();
            if field.has_default || (0..rows.len()).any(|row| !is_null(rows, row, &attribute.columns)) {
                names.push(PostgresDialect.quote(attribute.name));
                fillings.push(self.filling(connection, &attribute, &field)?);
            }
        }
        if write_binary(table, rows, &fillings, out).is_some() {
            return Ok((names, CopyFormat::Binary));
        }
        *out = write_text(table, rows, &fillings)?.into_bytes();
        Ok((names, CopyFormat::Text))
    }

    fn filling(&mut self, connection: &mut PgConnection, wanted: &Attribute, field: &Field) -> QueryResult<Filling> {
        let Some(composite) = &wanted.composite else {
            return Ok(Filling::Value { column: wanted.columns[0], base: field.base, item: field.item });
        };
        let actual = field.composite.as_ref().map_or(Ok(Vec::new()), |name| self.fields_of(connection, name))?;
        if let Some(lost) = composite.fields.iter().find(|it| !actual.iter().any(|field| field.name == it.name)) {
            let message = format!("{} has no field {}; {}", wanted.name, lost.name, crate::db::RENAMED_HELP);
            return Err(Error::SerializationError(message.into()));
        }
        let mut fields = Vec::new();
        for field in &actual {
            let inner = composite.fields.iter().find(|inner| inner.name == field.name);
            let filling = inner.map_or(Ok(Filling::Null), |inner| self.filling(connection, inner, field))?;
            fields.push((field.declared, filling));
        }
        let columns = wanted.columns.clone();
        Ok(match composite.is_array {
            true => Filling::Items { item: field.item.unwrap_or_default(), columns, fields },
            false => Filling::Record { columns, fields },
        })
    }

    fn fields_of(&mut self, connection: &mut PgConnection, name: &str) -> QueryResult<Vec<Field>> {
        if !self.fields.contains_key(name) {
            let mut rows = Rows::default();
            Sql::new(FIELDS, &[Value::Text(name)], true)?.select(connection, &mut rows)?;
            let oid = |row, column| rows.get(row, column).as_int().map(|oid| oid as Oid);
            let field = |row| Field {
                name: text_at(&rows, row, 0),
                declared: oid(row, 1).unwrap_or_default(),
                base: oid(row, 2).unwrap_or_default(),
                item: oid(row, 3),
                composite: rows.get(row, 4).as_text().map(str::to_owned),
                has_default: flag_at(&rows, row, 5),
            };
            self.fields.insert(name.to_owned(), (0..rows.len()).map(field).collect());
        }
        Ok(self.fields[name].clone())
    }
}

fn is_null(rows: &Rows, row: usize, columns: &[ColumnNo]) -> bool {
    columns.iter().all(|&column| rows.is_null(row, column))
}

fn write_binary(table: &Table, rows: &Rows, fillings: &[Filling], out: &mut Vec<u8>) -> Option<()> {
    out.extend_from_slice(HEADER);
    let width = i16::try_from(fillings.len()).ok()?.to_be_bytes();
    for row in 0..rows.len() {
        out.extend_from_slice(&width);
        fillings.iter().try_for_each(|filling| encode(filling, table, rows, row, out))?;
    }
    out.extend_from_slice(&TRAILER.to_be_bytes());
    Some(())
}

fn encode(filling: &Filling, table: &Table, rows: &Rows, row: usize, out: &mut Vec<u8>) -> Option<()> {
    let start = out.len();
    match filling {
        &Filling::Value { column, base, item } => {
            let value = rows.get(row, column);
            wire::encode_field(base, value, out)?;
            if let Some(item) = item.filter(|_| !value.is_null()) {
                out.get_mut(start + ITEM_TYPE_AT..start + ITEM_TYPE_AT + 4)?.copy_from_slice(&item.to_be_bytes());
            }
        }
        Filling::Record { columns, fields } if !is_null(rows, row, columns) => {
            encode_record(fields, table, rows, row, out)?;
        }
        Filling::Items { item, columns, fields } if !is_null(rows, row, columns) => {
            let items = item_rows(table, columns, |column| rows.get(row, column))?;
            out.extend_from_slice(&NULL);
            wire::begin_array(*item, items.len(), out)?;
            (0..items.len()).try_for_each(|index| encode_record(fields, table, &items, index, out))?;
            set_length(start, out)?;
        }
        Filling::Record { .. } | Filling::Items { .. } | Filling::Null => out.extend_from_slice(&NULL),
    }
    Some(())
}

fn encode_record(fields: &[(Oid, Filling)], table: &Table, rows: &Rows, row: usize, out: &mut Vec<u8>) -> Option<()> {
    let start = out.len();
    out.extend_from_slice(&NULL);
    out.extend_from_slice(&i32::try_from(fields.len()).ok()?.to_be_bytes());
    for (oid, field) in fields {
        out.extend_from_slice(&oid.to_be_bytes());
        encode(field, table, rows, row, out)?;
    }
    set_length(start, out)
}

/// Replaces the NULL at `start` with the length of all that follows it.
fn set_length(start: usize, out: &mut [u8]) -> Option<()> {
    let length = i32::try_from(out.len() - start - NULL.len()).ok()?;
    out[start..start + NULL.len()].copy_from_slice(&length.to_be_bytes());
    Some(())
}

fn write_text(table: &Table, rows: &Rows, fillings: &[Filling]) -> QueryResult<String> {
    let mut out = String::new();
    for row in 0..rows.len() {
        for (place, filling) in fillings.iter().enumerate() {
            match text(filling, table, rows, row)? {
                Some(text) => text.chars().for_each(|c| push_escaped(c, &mut out)),
                None => out.push_str("\\N"),
            }
            out.push(if place + 1 < fillings.len() { '\t' } else { '\n' });
        }
    }
    Ok(out)
}

/// A value as its type's input function reads it; `None` for NULL.
fn text(filling: &Filling, table: &Table, rows: &Rows, row: usize) -> QueryResult<Option<String>> {
    Ok(match filling {
        &Filling::Value { column, .. } if !rows.is_null(row, column) => {
            let mut text = String::new();
            push_text(rows.get(row, column), &table.columns[column].sql_type, &mut text);
            Some(text)
        }
        Filling::Record { columns, fields } if !is_null(rows, row, columns) => {
            Some(record_text(fields, table, rows, row)?)
        }
        Filling::Items { columns, fields, .. } if !is_null(rows, row, columns) => {
            let unreadable = || Error::SerializationError(format!("an array in {} is malformed", table.name).into());
            let items = item_rows(table, columns, |column| rows.get(row, column)).ok_or_else(unreadable)?;
            let item = |index| record_text(fields, table, &items, index).map(quoted);
            Some(format!("{{{}}}", (0..items.len()).map(item).collect::<QueryResult<Vec<_>>>()?.join(",")))
        }
        _ => None,
    })
}

fn record_text(fields: &[(Oid, Filling)], table: &Table, rows: &Rows, row: usize) -> QueryResult<String> {
    let field = |(_, field): &(Oid, Filling)| Ok(text(field, table, rows, row)?.map(quoted).unwrap_or_default());
    Ok(format!("({})", fields.iter().map(field).collect::<QueryResult<Vec<_>>>()?.join(",")))
}

/// Records and arrays both read these escapes.
fn quoted(text: String) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

//! Runs SQL that is known only at run time through diesel, with binary parameters and results.

use diesel::connection::{DefaultLoadingMode, LoadConnection};
use diesel::pg::{Pg, PgConnection};
use diesel::query_builder::{AstPass, Query, QueryFragment, QueryId};
use diesel::result::{Error, QueryResult};
use diesel::row::{Field, Row};
use diesel::serialize::{self, IsNull, Output, ToSql};
use diesel::sql_types::{self as types, Array, Untyped};

use super::wire::{self, Oid};
use crate::relational::{Rows, Value};

/// Leaves a NULL's type to the server.
#[derive(types::SqlType)]
#[diesel(postgres_type(oid = 0, array_oid = 0))]
struct Inferred;

#[derive(Debug)]
struct Parameter {
    oid: Oid,
    bytes: Option<Vec<u8>>,
}

impl<T> ToSql<T, Pg> for Parameter {
    fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, Pg>) -> serialize::Result {
        let Some(bytes) = &self.bytes else { return Ok(IsNull::Yes) };
        std::io::Write::write_all(out, bytes)?;
        Ok(IsNull::No)
    }
}

impl Parameter {
    fn new(value: Value<'_>) -> QueryResult<Parameter> {
        let oid = match value {
            Value::Null => return Ok(Parameter { oid: 0, bytes: None }),
            Value::Bool(_) => wire::BOOL,
            Value::Int(_) => wire::INT8,
            Value::Float(_) => wire::FLOAT8,
            Value::Decimal(_) => wire::NUMERIC,
            Value::Text(_) => wire::TEXT,
            Value::Bytes(_) => wire::BYTEA,
            Value::Date(_) => wire::DATE,
            Value::Time(_) => wire::TIME,
            Value::Timestamp(_) => wire::TIMESTAMPTZ,
            Value::Array(json) if json.contains('"') => wire::TEXT_ARRAY,
            Value::Array(_) => wire::INT8_ARRAY,
        };
        let mut bytes = Vec::new();
        wire::encode(oid, value, &mut bytes)
            .ok_or_else(|| Error::SerializationError(format!("{value:?} cannot be a parameter").into()))?;
        Ok(Parameter { oid, bytes: Some(bytes) })
    }

    fn bind<'b>(&'b self, pass: &mut AstPass<'_, 'b, Pg>) -> QueryResult<()> {
        match self.oid {
            wire::BOOL => pass.push_bind_param::<types::Bool, _>(self),
            wire::INT8 => pass.push_bind_param::<types::BigInt, _>(self),
            wire::FLOAT8 => pass.push_bind_param::<types::Double, _>(self),
            wire::NUMERIC => pass.push_bind_param::<types::Numeric, _>(self),
            wire::TEXT => pass.push_bind_param::<types::Text, _>(self),
            wire::BYTEA => pass.push_bind_param::<types::Binary, _>(self),
            wire::DATE => pass.push_bind_param::<types::Date, _>(self),
            wire::TIME => pass.push_bind_param::<types::Time, _>(self),
            wire::TIMESTAMPTZ => pass.push_bind_param::<types::Timestamptz, _>(self),
            wire::TEXT_ARRAY => pass.push_bind_param::<Array<types::Text>, _>(self),
            wire::INT8_ARRAY => pass.push_bind_param::<Array<types::BigInt>, _>(self),
            _ => pass.push_bind_param::<Inferred, _>(self),
        }
    }
}

pub(super) struct Sql<'a> {
    text: &'a str,
    parameters: Vec<Parameter>,
    keep: bool,
}

impl<'a> Sql<'a> {
    /// With `keep`, the server keeps the statement prepared for as long as the connection lasts.
    pub(super) fn new(text: &'a str, parameters: &[Value<'_>], keep: bool) -> QueryResult<Sql<'a>> {
        Ok(Sql { text, parameters: parameters.iter().copied().map(Parameter::new).collect::<QueryResult<_>>()?, keep })
    }

    pub(super) fn execute(self, connection: &mut PgConnection) -> QueryResult<u64> {
        diesel::query_dsl::methods::ExecuteDsl::execute(self, connection).map(|count| count as u64)
    }

    pub(super) fn select(self, connection: &mut PgConnection, rows: &mut Rows) -> QueryResult<()> {
        rows.reset(0);
        let mut scratch = String::new();
        for source in LoadConnection::<DefaultLoadingMode>::load(connection, self)? {
            let source = source?;
            if rows.is_empty() {
                rows.reset(source.field_count());
            }
            let row = rows.push_row();
            for column in 0..rows.width() {
                let Some(field) = source.get(column) else { continue };
                let Some(raw) = field.value() else { continue };
                let value = wire::decode(raw.get_oid().get(), raw.as_bytes(), &mut scratch);
                rows.set(row, column, value.ok_or_else(|| unreadable(field.field_name()))?);
            }
        }
        Ok(())
    }
}

fn unreadable(column: Option<&str>) -> Error {
    let column = column.unwrap_or_default();
    let message = format!("column {column} has a type that xmap reads only if xmlSysColumns.columnType names it");
    Error::DeserializationError(message.into())
}

impl QueryFragment<Pg> for Sql<'_> {
    fn walk_ast<'b>(&'b self, mut pass: AstPass<'_, 'b, Pg>) -> QueryResult<()> {
        if !self.keep {
            pass.unsafe_to_cache_prepared();
        }
        pass.push_sql(self.text);
        if !self.parameters.is_empty() {
            // Diesel writes a placeholder for each value that it binds, but the text has its own.
            pass.push_sql("\n-- ");
            self.parameters.iter().try_for_each(|parameter| parameter.bind(&mut pass))?;
        }
        Ok(())
    }
}

impl QueryId for Sql<'_> {
    type QueryId = ();
    const HAS_STATIC_QUERY_ID: bool = false;
}

impl Query for Sql<'_> {
    type SqlType = Untyped;
}

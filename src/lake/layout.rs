//! A table as Parquet has it: each column's type, and how it is encoded.
//!
//! Invariant: only types that both Spark and DuckDB read are used, and every column may be null.

use std::sync::Arc;

use parquet::basic::{Compression, Encoding, LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::schema::types::{ColumnPath, Type};

use super::{DEFAULT_DECIMAL, MOST_DIGITS};
use crate::error::{Error, Result};
use crate::relational::{Column, Role, SqlType, Table};

/// The most digits that always fit in 64 bits.
const NARROW_DIGITS: u32 = 18;

pub(super) struct Layout {
    pub table: String,
    pub fields: Vec<Field>,
    pub schema: Arc<Type>,
    pub properties: Arc<WriterProperties>,
}

pub(super) struct Field {
    pub kind: Kind,
    /// For a list, the type of its items, which `kind` then describes.
    pub item: Option<SqlType>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Boolean,
    Short,
    Int,
    Long,
    Float,
    Double,
    Decimal {
        precision: u32,
        scale: u32,
    },
    Text,
    Binary,
    Date,
    /// Written as text, since most releases of Spark cannot open a file that has Parquet's own TIME.
    Time,
    Timestamp {
        utc: bool,
    },
}

impl Layout {
    pub(super) fn new(table: &Table) -> Result<Layout> {
        let name = &table.name;
        if name.is_empty() || name.starts_with(['.', '_']) || name.contains(['/', '\\']) {
            return Err(Error::mapping(format!("the table name {name:?} cannot be the name of a folder"))
                .with_help("give the class a name that starts with a letter and has no slash"));
        }
        let (mut fields, mut types) = (Vec::new(), Vec::new());
        for column in &table.columns {
            let field = Field::new(&column.sql_type).ok_or_else(|| unfit(table, column))?;
            types.push(Arc::new(field.parquet_type(&column.name).map_err(|_| unfit(table, column))?));
            fields.push(field);
        }
        let schema = Type::group_type_builder("row").with_fields(types).build();
        let schema =
            schema.map_err(|error| Error::mapping(format!("Parquet cannot hold the table {name}: {error}")))?;
        Ok(Layout { table: name.clone(), fields, schema: Arc::new(schema), properties: Arc::new(properties(table)) })
    }
}

fn unfit(table: &Table, column: &Column) -> Error {
    Error::mapping(format!("Parquet cannot hold {}.{}, whose type is {}", table.name, column.name, column.sql_type))
        .with_help(format!("a decimal has at most {MOST_DIGITS} digits there, and lists do not nest"))
}

fn properties(table: &Table) -> WriterProperties {
    // Statistics by page would stay in memory until the file is closed.
    let mut properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true);
    for column in table.columns.iter().filter(|column| matches!(column.role, Role::Id | Role::Parent | Role::Ord)) {
        let path = ColumnPath::new(vec![column.name.clone()]);
        properties = properties
            .set_column_dictionary_enabled(path.clone(), false)
            .set_column_encoding(path, Encoding::DELTA_BINARY_PACKED);
    }
    properties.build()
}

impl Field {
    fn new(sql_type: &SqlType) -> Option<Field> {
        Some(match sql_type {
            SqlType::Array(item) => Field { kind: Kind::of(item)?, item: Some((**item).clone()) },
            single => Field { kind: Kind::of(single)?, item: None },
        })
    }

    fn parquet_type(&self, name: &str) -> parquet::errors::Result<Type> {
        if self.item.is_none() {
            return self.kind.parquet_type(name);
        }
        let element = Arc::new(self.kind.parquet_type("element")?);
        let list = Type::group_type_builder("list").with_repetition(Repetition::REPEATED).with_fields(vec![element]);
        Type::group_type_builder(name)
            .with_repetition(Repetition::OPTIONAL)
            .with_logical_type(Some(LogicalType::List))
            .with_fields(vec![Arc::new(list.build()?)])
            .build()
    }
}

/// Parquet's definition levels: how much of a cell is there.
pub(super) mod level {
    pub(in crate::lake) const NULL: i16 = 0;
    pub(in crate::lake) const VALUE: i16 = 1;
    pub(in crate::lake) const EMPTY_LIST: i16 = 1;
    pub(in crate::lake) const NULL_ITEM: i16 = 2;
    pub(in crate::lake) const ITEM: i16 = 3;
}

impl Kind {
    fn of(sql_type: &SqlType) -> Option<Kind> {
        Some(match sql_type {
            SqlType::Text | SqlType::Varchar(_) | SqlType::Char(_) | SqlType::Xml | SqlType::Other(_) => Kind::Text,
            SqlType::Boolean => Kind::Boolean,
            SqlType::SmallInt => Kind::Short,
            SqlType::Integer => Kind::Int,
            SqlType::BigInt => Kind::Long,
            SqlType::Numeric(limit) => {
                let (precision, scale) = limit.unwrap_or(DEFAULT_DECIMAL);
                (precision <= MOST_DIGITS && scale <= precision).then_some(Kind::Decimal { precision, scale })?
            }
            SqlType::Real => Kind::Float,
            SqlType::Double => Kind::Double,
            SqlType::Date => Kind::Date,
            SqlType::Time => Kind::Time,
            SqlType::Timestamp => Kind::Timestamp { utc: false },
            SqlType::TimestampTz => Kind::Timestamp { utc: true },
            SqlType::Binary => Kind::Binary,
            SqlType::Array(_) => return None,
        })
    }

    pub(super) fn physical(self) -> Physical {
        match self {
            Kind::Boolean => Physical::BOOLEAN,
            Kind::Short | Kind::Int | Kind::Date => Physical::INT32,
            Kind::Long | Kind::Timestamp { .. } | Kind::Decimal { precision: ..=NARROW_DIGITS, .. } => Physical::INT64,
            Kind::Decimal { .. } => Physical::FIXED_LEN_BYTE_ARRAY,
            Kind::Float => Physical::FLOAT,
            Kind::Double => Physical::DOUBLE,
            Kind::Text | Kind::Time | Kind::Binary => Physical::BYTE_ARRAY,
        }
    }

    fn parquet_type(self, name: &str) -> parquet::errors::Result<Type> {
        let mut builder = Type::primitive_type_builder(name, self.physical()).with_repetition(Repetition::OPTIONAL);
        if self.physical() == Physical::FIXED_LEN_BYTE_ARRAY {
            builder = builder.with_length(size_of::<i128>() as i32);
        }
        let logical = match self {
            Kind::Short => Some(LogicalType::integer(16, true)),
            Kind::Decimal { precision, scale } => {
                builder = builder.with_precision(precision as i32).with_scale(scale as i32);
                Some(LogicalType::decimal(scale as i32, precision as i32))
            }
            Kind::Text | Kind::Time => Some(LogicalType::String),
            Kind::Date => Some(LogicalType::Date),
            Kind::Timestamp { utc } => Some(LogicalType::timestamp(utc, TimeUnit::MICROS)),
            Kind::Boolean | Kind::Int | Kind::Long | Kind::Float | Kind::Double | Kind::Binary => None,
        };
        builder.with_logical_type(logical).build()
    }
}

//! Column types, under the names that mappings and the catalog use.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum SqlType {
    Text,
    Varchar(u32),
    Char(u32),
    Boolean,
    SmallInt,
    Integer,
    BigInt,
    /// Precision and scale, where the type limits them.
    Numeric(Option<(u32, u32)>),
    Real,
    Double,
    Date,
    Time,
    Timestamp,
    TimestampTz,
    Binary,
    Xml,
    Array(Box<SqlType>),
    /// A type that xmap passes through as text, such as `uuid`.
    Other(String),
}

/// What a back end's columns can hold, which decides the `Value` that a lexical form becomes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Storage {
    /// Dates and times are numbers. Otherwise they are text, as written.
    pub native_times: bool,
    /// Decimals keep every digit. Otherwise they are 64-bit integers or doubles.
    pub exact_decimals: bool,
    /// Precision and scale of a decimal column that declares none, where the back end needs them.
    pub decimal_limit: Option<(u32, u32)>,
    /// `real` is 32 bits wide, and NaN and -0 survive. Otherwise every float is a plain double.
    pub ieee_floats: bool,
}

impl SqlType {
    /// The type of what a query reads from such a column.
    pub(crate) fn as_read(&self) -> SqlType {
        match self {
            SqlType::Xml | SqlType::Other(_) => SqlType::Text,
            SqlType::Array(item) => SqlType::Array(Box::new(item.as_read())),
            other => other.clone(),
        }
    }

    /// Reads a type as people declare it. `None` if the text cannot be a type's name.
    pub(crate) fn parse(text: &str) -> Option<SqlType> {
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
        if let Some(item) = text.strip_suffix("[]") {
            return Some(SqlType::Array(Box::new(SqlType::parse(item)?)));
        }
        let (name, sizes) = match text.split_once('(') {
            Some((name, rest)) => {
                let (sizes, tail) = rest.split_once(')')?;
                let sizes: Option<Vec<u32>> = sizes.split(',').map(|size| size.trim().parse().ok()).collect();
                (format!("{}{tail}", name.trim_end()), sizes?)
            }
            None => (text.clone(), Vec::new()),
        };
        let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '.';
        Some(match (name.as_str(), sizes.as_slice()) {
            ("text" | "clob" | "varchar" | "character varying", []) => SqlType::Text,
            ("varchar" | "character varying" | "nvarchar", &[length @ (1..)]) => SqlType::Varchar(length),
            ("char" | "character" | "nchar", &[length @ (1..)]) => SqlType::Char(length),
            ("char" | "character", []) => SqlType::Char(1),
            ("boolean" | "bool", []) => SqlType::Boolean,
            ("smallint" | "int2", []) => SqlType::SmallInt,
            ("integer" | "int" | "int4", []) => SqlType::Integer,
            ("bigint" | "int8", []) => SqlType::BigInt,
            ("numeric" | "decimal", []) => SqlType::Numeric(None),
            ("numeric" | "decimal", &[precision @ (1..)]) => SqlType::Numeric(Some((precision, 0))),
            ("numeric" | "decimal", &[precision @ (1..), scale]) => SqlType::Numeric(Some((precision, scale))),
            ("real" | "float4", []) => SqlType::Real,
            ("double precision" | "double" | "float" | "float8", []) => SqlType::Double,
            ("date", []) => SqlType::Date,
            ("time" | "time without time zone", [] | [6]) => SqlType::Time,
            ("timestamp" | "datetime" | "timestamp without time zone", [] | [6]) => SqlType::Timestamp,
            ("timestamptz" | "timestamp with time zone", [] | [6]) => SqlType::TimestampTz,
            ("bytea" | "blob", []) => SqlType::Binary,
            ("xml", []) => SqlType::Xml,
            _ if !name.is_empty() && name.chars().all(is_word) && !text.contains(") ") => SqlType::Other(text),
            _ => return None,
        })
    }
}

impl fmt::Display for SqlType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            SqlType::Text => f.write_str("text"),
            SqlType::Varchar(length) => write!(f, "varchar({length})"),
            SqlType::Char(length) => write!(f, "char({length})"),
            SqlType::Boolean => f.write_str("boolean"),
            SqlType::SmallInt => f.write_str("smallint"),
            SqlType::Integer => f.write_str("integer"),
            SqlType::BigInt => f.write_str("bigint"),
            SqlType::Numeric(None) => f.write_str("numeric"),
            SqlType::Numeric(Some((precision, scale))) => write!(f, "numeric({precision},{scale})"),
            SqlType::Real => f.write_str("real"),
            SqlType::Double => f.write_str("double precision"),
            SqlType::Date => f.write_str("date"),
            SqlType::Time => f.write_str("time"),
            SqlType::Timestamp => f.write_str("timestamp"),
            SqlType::TimestampTz => f.write_str("timestamptz"),
            SqlType::Binary => f.write_str("bytea"),
            SqlType::Xml => f.write_str("xml"),
            SqlType::Array(item) => write!(f, "{item}[]"),
            SqlType::Other(name) => f.write_str(name),
        }
    }
}

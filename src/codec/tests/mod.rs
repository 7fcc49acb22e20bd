//! Each test stores text in a model of a database, and prints what that gives back.

mod examples;
mod properties;

use super::*;
use crate::relational::Rows;

const SQLITE: Storage = Storage { native_times: false, exact_decimals: false, decimal_limit: None, ieee_floats: false };
const POSTGRES: Storage = Storage { native_times: true, exact_decimals: true, decimal_limit: None, ieee_floats: true };
const PARQUET: Storage = Storage { decimal_limit: Some((38, 10)), ..POSTGRES };

/// A default column in Berlin. A `!` before the type makes it declared, and an array makes the value a list.
fn codec(kind: ValueKind, column: &str, storage: Storage) -> Codec {
    let sql_type = SqlType::parse(column.trim_start_matches('!')).unwrap();
    let white_space = if kind == ValueKind::String { WhiteSpace::Preserve } else { WhiteSpace::Collapse };
    let value_type = ValueType { kind, white_space, list: column.ends_with("[]") };
    Codec::new(value_type, &sql_type, column.starts_with('!'), storage, &Zone::named(Some("Europe/Berlin")).unwrap())
}

/// The cell as its database would return it.
fn read_back(codec: &Codec, value: Value<'_>) -> Rows {
    let respelt;
    let is_sqlite = !codec.storage.native_times;
    let value = match (value, &codec.sql_type) {
        (Value::Bool(flag), _) if is_sqlite => Value::Int(flag.into()),
        (Value::Float(float), _) if is_sqlite && float.is_nan() => Value::Null,
        (Value::Float(float), SqlType::Numeric(_)) if float.fract() == 0.0 && float.abs() < 9.2e18 => {
            Value::Int(float as i64)
        }
        (Value::Float(float), _) if is_sqlite => Value::Float(float + 0.0),
        (Value::Array(json), _) if is_sqlite => Value::Text(json),
        (Value::Array(json), _) => {
            respelt = json.replace(".0,", ",").replace(',', " , ");
            Value::Array(&respelt)
        }
        (Value::Decimal(digits), SqlType::Numeric(Some(_))) => {
            respelt = format!("{digits}{}", if digits.contains('.') { "0" } else { ".00" });
            Value::Decimal(&respelt)
        }
        (Value::Text(text), SqlType::Char(width)) if !is_sqlite => {
            respelt = format!("{text:0$}", *width as usize);
            Value::Text(&respelt)
        }
        (Value::Text(text), SqlType::Other(name)) if !is_sqlite && name.starts_with("timestamp") => {
            respelt = text.replace('T', " ").replace('Z', if name.contains("tz") { "+00" } else { "" });
            Value::Text(&respelt)
        }
        _ => value,
    };
    let mut rows = Rows::new(1);
    rows.push_row();
    rows.set(0, 0, value);
    rows
}

fn printed(codec: &Codec, value: Value<'_>, style: Style) -> String {
    let mut out = String::new();
    codec.print(value, style, &mut out);
    out
}

//! Turns a Parquet column chunk back into one column of rows.

use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result};

use super::cells;
use super::layout::{Field, Kind, level};
use crate::codec::push_json_item;
use crate::relational::{ColumnNo, Rows, Value};

/// Fills a column of rows that are all there already, as NULLs.
pub(super) fn read_column(reader: ColumnReader, field: &Field, rows: &mut Rows, column: ColumnNo) -> Result<()> {
    let (kind, mut filler) = (field.kind, Filler { rows, column, is_list: field.item.is_some() });
    match reader {
        ColumnReader::BoolColumnReader(reader) => filler.fill(reader, |&flag, _| Some(Value::Bool(flag))),
        ColumnReader::Int32ColumnReader(reader) => filler.fill(reader, |&number, _| match kind {
            Kind::Date => Some(Value::Date(number)),
            _ => Some(Value::Int(number.into())),
        }),
        ColumnReader::Int64ColumnReader(reader) => filler.fill(reader, |&number, text| match kind {
            Kind::Timestamp { .. } => Some(Value::Timestamp(number)),
            Kind::Decimal { .. } => decimal(kind, number.into(), text),
            _ => Some(Value::Int(number)),
        }),
        ColumnReader::FloatColumnReader(reader) => filler.fill(reader, |&single, _| Some(Value::Float(single.into()))),
        ColumnReader::DoubleColumnReader(reader) => filler.fill(reader, |&double, _| Some(Value::Float(double))),
        ColumnReader::ByteArrayColumnReader(reader) => filler.fill(reader, |bytes, _| match kind {
            Kind::Binary => Some(Value::Bytes(bytes.data())),
            Kind::Time => cells::time_micros(bytes.as_utf8().ok()?).map(Value::Time),
            _ => bytes.as_utf8().ok().map(Value::Text),
        }),
        ColumnReader::FixedLenByteArrayColumnReader(reader) => {
            filler.fill(reader, |bytes, text| decimal(kind, i128::from_be_bytes(bytes.data().try_into().ok()?), text))
        }
        ColumnReader::Int96ColumnReader(_) => Err(damaged()),
    }
}

fn decimal(kind: Kind, unscaled: i128, text: &mut String) -> Option<Value<'_>> {
    let Kind::Decimal { scale, .. } = kind else { return None };
    text.clear();
    cells::push_decimal(unscaled, scale, text);
    Some(Value::Decimal(text))
}

struct Filler<'r> {
    rows: &'r mut Rows,
    column: ColumnNo,
    is_list: bool,
}

impl Filler<'_> {
    /// `convert` is lent a buffer for a value's text.
    fn fill<T: DataType>(
        &mut self,
        mut reader: ColumnReaderImpl<T>,
        convert: impl for<'v> Fn(&'v T::T, &'v mut String) -> Option<Value<'v>>,
    ) -> Result<()> {
        let (mut definitions, mut repetitions, mut values) = (Vec::new(), Vec::new(), Vec::new());
        let count = self.rows.len();
        if reader.read_records(count, Some(&mut definitions), Some(&mut repetitions), &mut values)?.0 != count {
            return Err(damaged());
        }
        let (mut values, mut text, mut json) = (values.iter(), String::new(), String::new());
        let mut start = 0;
        for row in 0..count {
            let more = repetitions.get(start + 1..).unwrap_or_default().iter().take_while(|&&level| level > 0).count();
            let levels = definitions.get(start..=start + more).ok_or_else(damaged)?;
            start += levels.len();
            if levels[0] == level::NULL {
                continue;
            }
            if !self.is_list {
                let value = values.next().and_then(|value| convert(value, &mut text)).ok_or_else(damaged)?;
                self.rows.set(row, self.column, value);
                continue;
            }
            json.clear();
            json.push('[');
            for (at, &level) in levels.iter().enumerate().filter(|&(_, &level)| level != level::EMPTY_LIST) {
                json.push_str(if at > 0 { "," } else { "" });
                let item = match level {
                    level::ITEM => values.next().and_then(|value| convert(value, &mut text)).ok_or_else(damaged)?,
                    _ => Value::Null,
                };
                push_json_item(item, &mut json);
            }
            json.push(']');
            self.rows.set(row, self.column, Value::Array(&json));
        }
        Ok(())
    }
}

fn damaged() -> ParquetError {
    ParquetError::General("a column does not hold what its type says".to_owned())
}

//! Turns one column of some rows into a Parquet column chunk.

use parquet::basic::Type as Physical;
use parquet::column::writer::ColumnWriter;
use parquet::data_type::{ByteArray, FixedLenByteArray};
use parquet::errors::{ParquetError, Result};

use super::cells;
use super::layout::{Field, Kind, level};
use crate::codec::json_items;
use crate::relational::{ColumnNo, Rows, SqlType, Value};

pub(super) fn write_column(writer: &mut ColumnWriter, field: &Field, rows: &[Rows], column: ColumnNo) -> Result<()> {
    let mut chunk = Chunk::default();
    for rows in rows {
        for row in 0..rows.len() {
            match (&field.item, rows.get(row, column)) {
                (None, Value::Null) => chunk.definitions.push(level::NULL),
                (None, value) => chunk.push(field.kind, value).map(|()| chunk.definitions.push(level::VALUE))?,
                (Some(item), list) => chunk.push_list(field.kind, item, list)?,
            }
        }
    }
    chunk.write(writer, field.item.is_some())
}

/// The values that are not null, in whichever of the buffers suits their kind.
#[derive(Default)]
struct Chunk {
    definitions: Vec<i16>,
    /// In a list column, 0 for a row's first entry and 1 for the others.
    repetitions: Vec<i16>,
    integers: Vec<i64>,
    floats: Vec<f64>,
    bytes: Vec<u8>,
    lengths: Vec<usize>,
}

impl Chunk {
    #[inline]
    fn push(&mut self, kind: Kind, value: Value) -> Result<()> {
        match (kind, value) {
            (Kind::Text, Value::Text(text) | Value::Array(text)) => self.push_bytes(text.as_bytes()),
            (Kind::Short | Kind::Int | Kind::Long, Value::Int(number)) => self.integers.push(number),
            (Kind::Boolean, Value::Bool(flag)) => self.integers.push(flag.into()),
            (Kind::Date, Value::Date(days)) => self.integers.push(days.into()),
            (Kind::Timestamp { .. }, Value::Timestamp(micros)) => self.integers.push(micros),
            (Kind::Float | Kind::Double, Value::Float(number)) => self.floats.push(number),
            (Kind::Binary, Value::Bytes(bytes)) => self.push_bytes(bytes),
            (Kind::Time, Value::Time(micros)) => self.push_bytes(cells::time_text(micros).as_bytes()),
            (Kind::Decimal { scale, .. }, Value::Decimal(digits)) => {
                let unscaled = cells::unscaled(digits, scale).ok_or_else(|| misfit(kind, value))?;
                match kind.physical() {
                    Physical::INT64 => self.integers.push(unscaled.try_into().map_err(|_| misfit(kind, value))?),
                    _ => self.push_bytes(&unscaled.to_be_bytes()),
                }
            }
            (Kind::Decimal { .. }, Value::Int(number)) => {
                self.push(kind, Value::Decimal(itoa::Buffer::new().format(number)))?
            }
            _ => return Err(misfit(kind, value)),
        }
        Ok(())
    }

    fn push_bytes(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
        self.lengths.push(bytes.len());
    }

    fn push_list(&mut self, kind: Kind, item: &SqlType, list: Value) -> Result<()> {
        self.repetitions.push(0);
        if list.is_null() {
            self.definitions.push(level::NULL);
            return Ok(());
        }
        let items = list.as_text().and_then(|json| json_items(json, item)).ok_or_else(|| misfit(kind, list))?;
        if items.is_empty() {
            self.definitions.push(level::EMPTY_LIST);
        }
        for at in 0..items.len() {
            match items.get(at, 0) {
                Value::Null => self.definitions.push(level::NULL_ITEM),
                value => self.push(kind, value).map(|()| self.definitions.push(level::ITEM))?,
            }
        }
        self.repetitions.resize(self.definitions.len(), 1);
        Ok(())
    }

    fn write(self, writer: &mut ColumnWriter, is_list: bool) -> Result<()> {
        let Chunk { definitions, repetitions, integers, floats, bytes, lengths } = self;
        let (definitions, repetitions) = (Some(&definitions[..]), is_list.then_some(&repetitions[..]));
        match writer {
            ColumnWriter::BoolColumnWriter(writer) => {
                let flags: Vec<bool> = integers.iter().map(|&flag| flag != 0).collect();
                writer.write_batch(&flags, definitions, repetitions)
            }
            ColumnWriter::Int32ColumnWriter(writer) => {
                let narrow: Vec<i32> = integers.into_iter().map(i32::try_from).collect::<Result<_, _>>()?;
                writer.write_batch(&narrow, definitions, repetitions)
            }
            ColumnWriter::Int64ColumnWriter(writer) => writer.write_batch(&integers, definitions, repetitions),
            ColumnWriter::FloatColumnWriter(writer) => {
                let singles: Vec<f32> = floats.iter().map(|&float| float as f32).collect();
                writer.write_batch(&singles, definitions, repetitions)
            }
            ColumnWriter::DoubleColumnWriter(writer) => writer.write_batch(&floats, definitions, repetitions),
            ColumnWriter::ByteArrayColumnWriter(writer) => {
                writer.write_batch(&slices::<ByteArray>(bytes, &lengths), definitions, repetitions)
            }
            ColumnWriter::FixedLenByteArrayColumnWriter(writer) => {
                writer.write_batch(&slices::<FixedLenByteArray>(bytes, &lengths), definitions, repetitions)
            }
            ColumnWriter::Int96ColumnWriter(_) => unreachable!("no kind is written as INT96"),
        }
        .map(drop)
    }
}

/// Values that share one buffer, which saves an allocation for each.
fn slices<T: From<ByteArray>>(bytes: Vec<u8>, lengths: &[usize]) -> Vec<T> {
    let (all, mut end) = (ByteArray::from(bytes), 0);
    let next = |&length: &usize| {
        end += length;
        all.slice(end - length, length).into()
    };
    lengths.iter().map(next).collect()
}

#[cold]
fn misfit(kind: Kind, value: Value) -> ParquetError {
    ParquetError::General(format!("{value:?} does not fit a column of the kind {kind:?}"))
}

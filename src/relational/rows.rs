//! Batches of rows in three flat buffers, so that filling one allocates nothing per value.

/// One cell, borrowed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Value<'a> {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    /// Plain decimal digits, such as `-12.50`: no exponent, no plus sign, no superfluous leading zero.
    Decimal(&'a str),
    Text(&'a str),
    Bytes(&'a [u8]),
    /// Days since 1970-01-01.
    Date(i32),
    /// Microseconds since midnight.
    Time(i64),
    /// Microseconds since 1970-01-01T00:00:00, in UTC for `timestamptz`.
    Timestamp(i64),
    /// A JSON array of numbers, booleans, strings and nulls.
    Array(&'a str),
}

impl<'a> Value<'a> {
    pub(crate) fn is_null(self) -> bool {
        matches!(self, Value::Null)
    }

    pub(crate) fn as_int(self) -> Option<i64> {
        match self {
            Value::Int(number) => Some(number),
            _ => None,
        }
    }

    /// The text of a text or array cell. A back end without array types returns arrays as text.
    pub(crate) fn as_text(self) -> Option<&'a str> {
        match self {
            Value::Text(text) | Value::Array(text) => Some(text),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Span {
    start: u32,
    end: u32,
}

impl Span {
    fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    fn shifted(self, by: u32) -> Span {
        Span { start: self.start + by, end: self.end + by }
    }
}

#[derive(Clone, Copy, Debug)]
enum Cell {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Decimal(Span),
    Text(Span),
    Bytes(Span),
    Date(i32),
    Time(i64),
    Timestamp(i64),
    Array(Span),
}

/// Rows of equal width. Callers keep a batch well under 4 GB.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rows {
    width: usize,
    count: usize,
    cells: Vec<Cell>,
    text: String,
    bytes: Vec<u8>,
}

impl Rows {
    pub(crate) fn new(width: usize) -> Rows {
        Rows { width, ..Rows::default() }
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }

    pub(crate) fn len(&self) -> usize {
        self.count
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Bytes in use, for bounding batches.
    pub(crate) fn size(&self) -> usize {
        self.cells.len() * size_of::<Cell>() + self.text.len() + self.bytes.len()
    }

    /// Empties the batch and gives it a new width, keeping its buffers.
    pub(crate) fn reset(&mut self, width: usize) {
        self.width = width;
        self.count = 0;
        self.cells.clear();
        self.text.clear();
        self.bytes.clear();
    }

    /// Adds a row of NULLs and returns its number.
    #[inline]
    pub(crate) fn push_row(&mut self) -> usize {
        self.cells.resize(self.cells.len() + self.width, Cell::Null);
        self.count += 1;
        self.count - 1
    }

    #[inline]
    pub(crate) fn set(&mut self, row: usize, column: usize, value: Value<'_>) {
        debug_assert!(column < self.width);
        self.cells[row * self.width + column] = match value {
            Value::Null => Cell::Null,
            Value::Bool(flag) => Cell::Bool(flag),
            Value::Int(number) => Cell::Int(number),
            Value::Float(number) => Cell::Float(number),
            Value::Decimal(digits) => Cell::Decimal(self.keep(digits)),
            Value::Text(text) => Cell::Text(self.keep(text)),
            Value::Array(json) => Cell::Array(self.keep(json)),
            Value::Date(days) => Cell::Date(days),
            Value::Time(micros) => Cell::Time(micros),
            Value::Timestamp(micros) => Cell::Timestamp(micros),
            Value::Bytes(bytes) => {
                let start = self.bytes.len() as u32;
                self.bytes.extend_from_slice(bytes);
                Cell::Bytes(Span { start, end: self.bytes.len() as u32 })
            }
        };
    }

    #[inline]
    fn keep(&mut self, text: &str) -> Span {
        let start = self.text.len() as u32;
        self.text.push_str(text);
        Span { start, end: self.text.len() as u32 }
    }

    #[inline]
    pub(crate) fn get(&self, row: usize, column: usize) -> Value<'_> {
        debug_assert!(column < self.width);
        match self.cells[row * self.width + column] {
            Cell::Null => Value::Null,
            Cell::Bool(flag) => Value::Bool(flag),
            Cell::Int(number) => Value::Int(number),
            Cell::Float(number) => Value::Float(number),
            Cell::Decimal(span) => Value::Decimal(&self.text[span.range()]),
            Cell::Text(span) => Value::Text(&self.text[span.range()]),
            Cell::Array(span) => Value::Array(&self.text[span.range()]),
            Cell::Bytes(span) => Value::Bytes(&self.bytes[span.range()]),
            Cell::Date(days) => Value::Date(days),
            Cell::Time(micros) => Value::Time(micros),
            Cell::Timestamp(micros) => Value::Timestamp(micros),
        }
    }

    #[inline]
    pub(crate) fn is_null(&self, row: usize, column: usize) -> bool {
        matches!(self.cells[row * self.width + column], Cell::Null)
    }

    /// Appends every row of a batch of the same width.
    pub(crate) fn append(&mut self, other: &Rows) {
        debug_assert_eq!(self.width, other.width);
        let (text, bytes) = (self.text.len() as u32, self.bytes.len() as u32);
        self.text.push_str(&other.text);
        self.bytes.extend_from_slice(&other.bytes);
        self.cells.extend(other.cells.iter().map(|&cell| match cell {
            Cell::Decimal(span) => Cell::Decimal(span.shifted(text)),
            Cell::Text(span) => Cell::Text(span.shifted(text)),
            Cell::Array(span) => Cell::Array(span.shifted(text)),
            Cell::Bytes(span) => Cell::Bytes(span.shifted(bytes)),
            plain => plain,
        }));
        self.count += other.count;
    }
}

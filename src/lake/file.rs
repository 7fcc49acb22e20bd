//! One Parquet file, written and read a row group at a time.
//!
//! Invariant: no file stays open between row groups, so a schema may have more tables than a
//! process may have open files.

use std::fs::File;
use std::io::{self, Write};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;

use parquet::column::reader::get_column_reader;
use parquet::errors::ParquetError;
use parquet::file::metadata::{KeyValue, ParquetMetaData, ParquetMetaDataReader};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::file::statistics::Statistics;
use parquet::file::writer::SerializedFileWriter;

use super::layout::Layout;
use super::{AtFile, decode, encode};
use crate::error::{Error, Result};
use crate::relational::{ColumnNo, Rows};

/// The key of the one note in a file's footer.
const NOTE: &str = "xmap";

pub(super) struct TableWriter {
    path: PathBuf,
    writer: SerializedFileWriter<Appender>,
}

impl TableWriter {
    pub(super) fn create(path: PathBuf, layout: &Layout) -> Result<TableWriter> {
        let appender = Appender { file: Some(File::create(&path).writing(&path)?), path: path.clone() };
        let writer = SerializedFileWriter::new(appender, layout.schema.clone(), layout.properties.clone());
        Ok(TableWriter { writer: writer.writing(&path)?, path })
    }

    pub(super) fn write_group(&mut self, layout: &Layout, rows: &[Rows]) -> Result<()> {
        let mut group = self.writer.next_row_group().writing(&self.path)?;
        for (column, field) in layout.fields.iter().enumerate() {
            let mut writer = group.next_column().writing(&self.path)?.expect("the schema has a column for each field");
            encode::write_column(writer.untyped(), field, rows, column).writing(&self.path)?;
            writer.close().writing(&self.path)?;
        }
        group.close().writing(&self.path)?;
        self.writer.flush().writing(&self.path)?;
        self.writer.inner_mut().file = None;
        Ok(())
    }

    /// Writes the footer, and waits until the file is on disk.
    pub(super) fn finish(mut self, note: Option<String>) -> Result<()> {
        if note.is_some() {
            self.writer.append_key_value_metadata(KeyValue::new(NOTE.to_owned(), note));
        }
        let mut appender = self.writer.into_inner().writing(&self.path)?;
        appender.open().and_then(|file| file.sync_all()).writing(&self.path)
    }
}

struct Appender {
    path: PathBuf,
    file: Option<File>,
}

impl Appender {
    fn open(&mut self) -> io::Result<&mut File> {
        let file = self.file.take().map_or_else(|| File::options().append(true).open(&self.path), Ok)?;
        Ok(self.file.insert(file))
    }
}

impl Write for Appender {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.open()?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) struct TableFile {
    path: PathBuf,
    layout: Arc<Layout>,
    footer: ParquetMetaData,
}

impl TableFile {
    pub(super) fn open(path: PathBuf, layout: Arc<Layout>) -> Result<TableFile> {
        let file = File::open(&path).reading(&path)?;
        let footer = ParquetMetaDataReader::new().parse_and_finish(&file).reading(&path)?;
        let columns = footer.file_metadata().schema_descr().columns();
        let found = columns.iter().map(|column| (column.physical_type(), column.path().parts()[0].as_str()));
        let names = layout.schema.get_fields().iter().map(|field| field.name());
        if !found.eq(layout.fields.iter().map(|field| field.kind.physical()).zip(names)) {
            return Err(Error::database(format!("{} does not have the columns of {}", path.display(), layout.table))
                .with_help("export reads only files as xmap wrote them"));
        }
        Ok(TableFile { path, layout, footer })
    }

    pub(super) fn note(&self) -> Option<&str> {
        self.footer.file_metadata().key_value_metadata()?.iter().find(|entry| entry.key == NOTE)?.value.as_deref()
    }

    pub(super) fn groups(&self) -> usize {
        self.footer.num_row_groups()
    }

    /// What the statistics say that a column of ids lies within.
    pub(super) fn bounds(&self, group: usize, column: ColumnNo) -> RangeInclusive<i64> {
        match self.footer.row_group(group).column(column).statistics() {
            Some(Statistics::Int64(known)) => {
                known.min_opt().copied().unwrap_or(i64::MIN)..=known.max_opt().copied().unwrap_or(i64::MAX)
            }
            _ => i64::MIN..=i64::MAX,
        }
    }

    pub(super) fn read(&self, group: usize) -> Result<Rows> {
        self.read_columns(group, 0..self.layout.fields.len())
    }

    /// Leaves the other columns NULL.
    pub(super) fn read_columns(&self, group: usize, columns: impl IntoIterator<Item = ColumnNo>) -> Result<Rows> {
        let file = Arc::new(File::open(&self.path).reading(&self.path)?);
        let group = self.footer.row_group(group);
        let mut rows = Rows::new(self.layout.fields.len());
        for _ in 0..group.num_rows() {
            rows.push_row();
        }
        let read = |column: ColumnNo| -> Result<(), ParquetError> {
            let chunk = group.column(column);
            let pages = SerializedPageReader::new(file.clone(), chunk, rows.len(), None)?;
            let reader = get_column_reader(chunk.column_descr_ptr(), Box::new(pages));
            decode::read_column(reader, &self.layout.fields[column], &mut rows, column)
        };
        columns.into_iter().try_for_each(read).reading(&self.path)?;
        Ok(rows)
    }
}

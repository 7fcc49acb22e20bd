//! A part while it is written: a staged file for each table that has rows.
//!
//! Invariant: the rows in memory stay within one budget, however many tables share it.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::AtFile;
use super::documents::DOCUMENTS;
use super::file::TableWriter;
use super::folder::staged_name;
use super::layout::Layout;
use crate::error::Result;
use crate::relational::Rows;

/// Bytes of one table's rows that make a row group. An export holds a few groups in memory.
const FULL_GROUP: usize = 12 << 20;

/// Bytes of all tables' rows at which the largest are written early.
const BUDGET: usize = 32 << 20;

pub(super) struct Part {
    number: i64,
    staging: PathBuf,
    tables: BTreeMap<String, Buffer>,
    size: usize,
}

struct Buffer {
    layout: Arc<Layout>,
    path: PathBuf,
    rows: Vec<Rows>,
    size: usize,
    writer: Option<TableWriter>,
}

impl Part {
    pub(super) fn new(number: i64, staging: &Path) -> Result<Part> {
        fs::create_dir_all(staging).writing(staging)?;
        Ok(Part { number, staging: staging.to_owned(), tables: BTreeMap::new(), size: 0 })
    }

    pub(super) fn add(&mut self, layout: Arc<Layout>, rows: Rows) -> Result<()> {
        let buffer = self.tables.entry(layout.table.clone()).or_insert_with(|| {
            let path = self.staging.join(staged_name(&layout.table, self.number));
            Buffer { layout, path, rows: Vec::new(), size: 0, writer: None }
        });
        let size = rows.size() + size_of::<Rows>();
        buffer.rows.push(rows);
        buffer.size += size;
        self.size += size;
        if buffer.size >= FULL_GROUP {
            self.size -= buffer.flush()?;
        }
        while self.size > BUDGET
            && let Some(largest) = self.tables.values_mut().max_by_key(|buffer| buffer.size)
        {
            self.size -= largest.flush()?;
        }
        Ok(())
    }

    /// Completes the files, which stay staged.
    pub(super) fn seal(self) -> Result<()> {
        let tables = serde_json::json!(self.tables.keys().collect::<Vec<_>>()).to_string();
        for (table, mut buffer) in self.tables {
            buffer.flush()?;
            let note = (table == DOCUMENTS).then(|| tables.clone());
            buffer.writer.map_or(Ok(()), |writer| writer.finish(note))?;
        }
        Ok(())
    }

    pub(super) fn discard(self) -> Result<()> {
        for Buffer { path, writer, .. } in self.tables.into_values() {
            if writer.map(drop).is_some() {
                fs::remove_file(&path).writing(&path)?;
            }
        }
        Ok(())
    }
}

impl Buffer {
    /// Writes the rows as one group, and returns the bytes that this frees.
    fn flush(&mut self) -> Result<usize> {
        if !self.rows.is_empty() {
            let writer = self.writer.take().map_or_else(|| TableWriter::create(self.path.clone(), &self.layout), Ok)?;
            self.writer.insert(writer).write_group(&self.layout, &std::mem::take(&mut self.rows))?;
        }
        Ok(std::mem::take(&mut self.size))
    }
}

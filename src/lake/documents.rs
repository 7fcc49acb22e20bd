//! The list of stored documents: the table `xmlSysDocuments`, with a file for each part.

use std::sync::Arc;

use jiff::Timestamp;

use super::Folder;
use super::file::TableFile;
use super::layout::Layout;
use crate::catalog::Document;
use crate::db::Connection;
use crate::error::Result;
use crate::relational::{Column, ColumnNo, Role, Rows, SqlType, Table, Value};

pub(super) const DOCUMENTS: &str = "xmlSysDocuments";

const COLUMNS: [(&str, SqlType); 10] = [
    ("documentId", SqlType::BigInt),
    ("documentName", SqlType::Text),
    ("mappingId", SqlType::BigInt),
    ("hash", SqlType::Text),
    ("size", SqlType::BigInt),
    ("storedAt", SqlType::TimestampTz),
    ("rootKey", SqlType::BigInt),
    ("rootId", SqlType::BigInt),
    ("rowCount", SqlType::BigInt),
    ("form", SqlType::Text),
];
const NAME: ColumnNo = 1;
const HASH: ColumnNo = 3;
const STORED_AT: ColumnNo = 5;

fn table() -> Table {
    let columns = COLUMNS.into_iter().map(|(name, sql_type)| Column::new(name, sql_type, Role::Data));
    Table { name: DOCUMENTS.to_owned(), columns: columns.collect(), ..Table::default() }
}

pub(super) fn layout() -> Result<Layout> {
    Layout::new(&table())
}

/// The rows of documents that are stored now.
pub(super) fn rows(documents: &[Document]) -> Rows {
    let (mut rows, now) = (Rows::new(COLUMNS.len()), Timestamp::now().as_microsecond());
    for document in documents {
        let cells = [
            Value::Int(document.id),
            Value::Text(&document.name),
            Value::Int(document.mapping),
            Value::Text(&document.hash),
            Value::Int(document.size),
            Value::Timestamp(now),
            Value::Int(document.root_key.into()),
            Value::Int(document.root_id),
            Value::Int(document.row_count),
            Value::Text(&document.form),
        ];
        let row = rows.push_row();
        cells.into_iter().enumerate().for_each(|(column, cell)| rows.set(row, column, cell));
    }
    rows
}

/// One part's documents.
pub(super) struct List(TableFile);

impl List {
    pub(super) fn open(folder: &Folder, part: i64) -> Result<List> {
        TableFile::open(folder.file(DOCUMENTS, part), Arc::new(layout()?)).map(List)
    }

    /// The tables that have a file in this part, which tells a lost file from one that never was.
    pub(super) fn tables(&self) -> Vec<String> {
        self.0.note().and_then(|note| serde_json::from_str(note).ok()).unwrap_or_default()
    }

    /// Visits each name with its hash.
    pub(super) fn each_name(&self, mut visit: impl FnMut(&str, &str) -> Result<()>) -> Result<()> {
        for group in 0..self.0.groups() {
            let rows = self.0.read_columns(group, [NAME, HASH])?;
            let text = |row, column| rows.get(row, column).as_text().unwrap_or_default();
            (0..rows.len()).try_for_each(|row| visit(text(row, NAME), text(row, HASH)))?;
        }
        Ok(())
    }

    /// Adds the documents to a copy of the catalog, where they can be looked up as in any database.
    pub(super) fn copy_to(&self, db: &mut dyn Connection) -> Result<()> {
        for group in 0..self.0.groups() {
            let mut rows = self.0.read(group)?;
            for row in 0..rows.len() {
                if let Value::Timestamp(micros) = rows.get(row, STORED_AT) {
                    let time = Timestamp::from_microsecond(micros).unwrap_or_default();
                    rows.set(row, STORED_AT, Value::Text(&time.to_string()));
                }
            }
            db.insert(&table(), &rows)?;
        }
        Ok(())
    }
}

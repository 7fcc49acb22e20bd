//! A query's rows, fetched a page at a time.

use super::rewrite::Statement;
use crate::db::{Connection, Cursor};
use crate::error::Result;
use crate::relational::{Rows, Value};

const PAGE: usize = 2048;

pub(super) struct Results {
    /// `None` once the last page is here.
    cursor: Option<Cursor>,
    page: Rows,
    next: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Record<'r> {
    page: &'r Rows,
    index: usize,
}

impl<'r> Record<'r> {
    pub(super) fn get(self, column: usize) -> Value<'r> {
        self.page.get(self.index, column)
    }
}

impl Results {
    pub(super) fn none() -> Results {
        Results { cursor: None, page: Rows::default(), next: 0 }
    }

    pub(super) fn open(db: &mut dyn Connection, statement: &Statement) -> Result<Results> {
        Ok(Results { cursor: Some(db.open_cursor(&statement.text, &statement.parameters())?), ..Results::none() })
    }

    fn has_more(&mut self, db: &mut dyn Connection) -> Result<bool> {
        if let Some(cursor) = self.cursor.take_if(|_| self.next == self.page.len()) {
            db.fetch(&cursor, PAGE, &mut self.page)?;
            self.next = 0;
            if self.page.len() == PAGE { self.cursor = Some(cursor) } else { db.close_cursor(cursor)? }
        }
        Ok(self.next < self.page.len())
    }

    pub(super) fn next(&mut self, db: &mut dyn Connection) -> Result<Option<Record<'_>>> {
        if !self.has_more(db)? {
            return Ok(None);
        }
        self.next += 1;
        Ok(Some(Record { page: &self.page, index: self.next - 1 }))
    }

    /// For rows that are sorted by document: skips to the first document from `first` on, and gives its id.
    pub(super) fn skip_to(&mut self, db: &mut dyn Connection, first: i64) -> Result<Option<i64>> {
        while self.has_more(db)? {
            match self.page.get(self.next, 0).as_int() {
                Some(document) if document >= first => return Ok(Some(document)),
                _ => self.next += 1,
            }
        }
        Ok(None)
    }

    /// The next row of one document.
    pub(super) fn next_of(&mut self, db: &mut dyn Connection, document: i64) -> Result<Option<Record<'_>>> {
        if self.skip_to(db, document)? == Some(document) { self.next(db) } else { Ok(None) }
    }
}

//! The documents that plain tables make: one for each root row, or one for a wrapper.

use std::io::Write;

use super::results::Results;
use super::rewrite::{Rewriter, Stop};
use super::stored::Setting;
use crate::db::Connection;
use crate::error::{Error, Result};
use crate::export::{RootRow, SqlSource};
use crate::mapping::{NodeId, ShapeId};
use crate::publish;
use crate::relational::Rows;

/// A root's rows, by the ids that rewritten queries give their documents.
pub(super) struct Roots {
    root: (NodeId, ShapeId),
    rows: Results,
}

/// The row that one document is built from.
pub(super) struct Root {
    root: (NodeId, ShapeId),
    row: Rows,
}

impl Roots {
    /// Starts at the document `first`.
    pub(super) fn open(
        db: &mut dyn Connection,
        setting: &Setting,
        root: (NodeId, ShapeId),
        first: i64,
    ) -> Result<Roots> {
        let statement = Rewriter::new(db, setting, None).root_listing(root, first).map_err(|stop| match stop {
            Stop::Failed(error) => error,
            Stop::Unsupported(reason) => Error::mapping(reason),
        })?;
        Ok(Roots { root, rows: Results::open(db, &statement)? })
    }

    /// The first document from `first` on, with its id.
    pub(super) fn next(
        &mut self,
        db: &mut dyn Connection,
        setting: &Setting,
        first: i64,
    ) -> Result<Option<(i64, Root)>> {
        let Some(id) = self.rows.skip_to(db, first)? else { return Ok(None) };
        let mut row = Rows::new(setting.plan.table(setting.plan.shape(self.root.1).table).width);
        row.push_row();
        if let Some(found) = self.rows.next(db)? {
            (0..row.width()).for_each(|column| row.set(0, column, found.get(column + 1)));
        }
        Ok(Some((id, Root { root: self.root, row })))
    }
}

impl Root {
    pub(super) fn name(&self, setting: &Setting) -> String {
        publish::document_name(&setting.plan, self.root, |column| self.row.get(0, column)).join("-")
    }

    pub(super) fn write(&self, db: &mut dyn Connection, setting: &Setting, out: &mut dyn Write) -> Result<()> {
        let mapping = setting.plan.mapping();
        let (mut source, habits) = (SqlSource::new(db, mapping), publish::habits(mapping, "")?);
        let roots = RootRow::page(&setting.plan, &mut source, self.root, self.row.clone())?;
        roots.iter().try_for_each(|root| root.write(&mut source, &habits, out))
    }
}

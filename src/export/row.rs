//! A row while it is being written.

use std::cell::RefCell;

use super::fragment;
use super::page::RowRef;
use crate::error::{Error, Result};
use crate::form::Form;
use crate::plan::{Cell, Plan};
use crate::relational::Value;

pub(super) struct Row<'r> {
    plan: &'r Plan,
    pub at: &'r RowRef,
    pub form: Form,
    /// The pieces of `_rest`, each until it is written.
    pieces: RefCell<Vec<Option<String>>>,
}

impl<'r> Row<'r> {
    pub(super) fn new(plan: &'r Plan, at: &'r RowRef) -> Result<Self> {
        let table = plan.table(at.page.table);
        let mut row = Row { plan, at, form: Form::default(), pieces: RefCell::default() };
        if let Some((column, form)) = table.form.zip(at.own(table.form).as_text()) {
            row.form = Form::parse(form).map_err(|error| row.blame(Cell { part: 0, column }, error))?;
        }
        if let Some((column, rest)) = table.rest.zip(at.own(table.rest).as_text()) {
            let pieces = fragment::split(rest).map_err(|error| row.blame(Cell { part: 0, column }, error))?;
            row.pieces = RefCell::new(pieces.into_iter().map(Some).collect());
        }
        Ok(row)
    }

    #[inline]
    pub(super) fn get(&self, cell: Cell) -> Value<'r> {
        self.at.get(cell)
    }

    pub(super) fn id(&self) -> Option<i64> {
        self.at.own(self.plan.table(self.at.page.table).id).as_int()
    }

    pub(super) fn has_form(&self) -> bool {
        self.plan.table(self.at.page.table).form.is_some()
    }

    pub(super) fn piece_count(&self) -> u32 {
        self.pieces.borrow().len() as u32
    }

    pub(super) fn take_piece(&self, number: u32) -> Option<String> {
        self.pieces.borrow_mut().get_mut(number as usize)?.take()
    }

    /// Says which cell could not be written, since SQL can put anything there.
    pub(super) fn blame(&self, cell: Cell, cause: Error) -> Error {
        let table = self.plan.mapping().table(self.plan.table(self.at.page.table).parts[cell.part]);
        let row = self.id().map_or_else(|| "a row".to_owned(), |id| format!("the row with _id {id}"));
        let column = &table.columns[cell.column].name;
        let error = Error::document(format!("cannot export {}.{column} of {row}: {}", table.name, cause.message()));
        error.with_help(cause.help().unwrap_or("correct that value with an UPDATE"))
    }
}

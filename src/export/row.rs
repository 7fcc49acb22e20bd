//! A row while it is being written.

use std::cell::RefCell;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::fragment;
use super::page::RowRef;
use crate::codec::{item_rows, push_plain};
use crate::error::{Error, Result};
use crate::form::Form;
use crate::mapping::{NodeId, RowSet};
use crate::plan::{Cell, Items, Plan};
use crate::relational::{Rows, Value};

pub(super) struct Row<'r> {
    plan: &'r Plan,
    pub at: &'r RowRef,
    pub form: Form,
    /// The item of an array of composites whose fields stand in for the row's cells.
    item: Option<(&'r Rows, usize)>,
    /// Present for a row of a plain table.
    pub set: Option<&'r RowSet>,
    /// The pieces of `_rest`, each until it is written.
    pieces: RefCell<Vec<Option<String>>>,
}

impl<'r> Row<'r> {
    pub(super) fn new(plan: &'r Plan, at: &'r RowRef) -> Result<Self> {
        let table = plan.table(at.page.table);
        let mut row = Row { plan, at, form: Form::default(), item: None, set: None, pieces: RefCell::default() };
        if let Some((column, form)) = table.form.zip(at.own(table.form).as_text()) {
            row.form = Form::parse(form).map_err(|error| row.blame(Cell { part: 0, column }, error))?;
        }
        if let Some((column, rest)) = table.rest.zip(at.own(table.rest).as_text()) {
            let pieces = fragment::split(rest).map_err(|error| row.blame(Cell { part: 0, column }, error))?;
            row.pieces = RefCell::new(pieces.into_iter().map(Some).collect());
        }
        Ok(row)
    }

    /// Says which class node the row stands for.
    #[inline]
    pub(super) fn of_node(mut self, node: NodeId) -> Self {
        if self.plan.table(self.at.page.table).id.is_none() {
            self.set = self.plan.mapping().own_rows(node);
        }
        self
    }

    #[inline]
    pub(super) fn get(&self, cell: Cell) -> Value<'r> {
        match self.item {
            None => self.at.get(cell),
            Some((items, index)) => items.get(index, cell.column),
        }
    }

    /// The items of an array of composites, one in each row.
    pub(super) fn items(&self, array: &Items) -> Result<Rows> {
        let table = self.plan.mapping().table(self.plan.table(self.at.page.table).parts[array.part]);
        let items = item_rows(table, &array.fields, |field| self.get(array.cell(field)));
        items.ok_or_else(|| self.blame(array.witness(), Error::document("it is not an array of composites")))
    }

    /// One of those items, as a row with a form of its own.
    pub(super) fn item<'i>(&'i self, array: &Items, items: &'i Rows, index: usize) -> Result<Row<'i>> {
        let mut form = Form::default();
        if let Some((column, text)) = array.form.and_then(|form| Some((form, items.get(index, form).as_text()?))) {
            form = Form::parse(text).map_err(|error| self.blame(array.cell(column), error))?;
        }
        Ok(Row {
            plan: self.plan,
            at: self.at,
            form,
            item: Some((items, index)),
            set: None,
            pieces: RefCell::default(),
        })
    }

    pub(super) fn id(&self) -> Option<i64> {
        self.at.own(self.plan.table(self.at.page.table).id).as_int()
    }

    /// A number that stands in for the id of a plain row, which has none.
    pub(super) fn digest(&self, node: NodeId) -> i64 {
        let values: Vec<_> = (0..self.plan.table(self.at.page.table).width).map(|at| self.at.own(Some(at))).collect();
        let mut hasher = DefaultHasher::new();
        (node, format!("{values:?}")).hash(&mut hasher);
        hasher.finish() as i64
    }

    /// Such as `the row of offer with vendor_no = 1 and part_no = 100`.
    pub(super) fn describe(&self) -> String {
        format!("the row of {} with {}", self.plan.mapping().table(self.at.page.table).name, self.identity())
    }

    /// The row's id, or its key, or else its first columns.
    fn identity(&self) -> String {
        const WITHOUT_KEY: usize = 4;
        if let Some(id) = self.id() {
            return format!("_id {id}");
        }
        let table = self.plan.mapping().table(self.at.page.table);
        let first = || (0..table.columns.len().min(WITHOUT_KEY)).collect();
        let columns = table.key.as_ref().map_or_else(first, |key| key.columns.clone());
        let term = |column: usize| {
            let (name, value, mut text) = (&table.columns[column].name, self.at.own(Some(column)), String::new());
            push_plain(value, &mut text);
            match value {
                Value::Null => format!("{name} IS NULL"),
                Value::Bool(_) | Value::Int(_) | Value::Float(_) | Value::Decimal(_) => format!("{name} = {text}"),
                _ => format!("{name} = '{:.80}'", text.replace('\'', "''")),
            }
        };
        columns.into_iter().map(term).collect::<Vec<_>>().join(" and ")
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
        let row = format!("the row with {}", self.identity());
        let column = &table.columns[cell.column].name;
        let error = Error::document(format!("cannot export {}.{column} of {row}: {}", table.name, cause.message()));
        error.with_help(cause.help().unwrap_or("correct that value with an UPDATE"))
    }
}

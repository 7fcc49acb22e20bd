//! How SQL refers to a row's columns, and to the entries of its `_form`. No other file spells either.

use super::branch::{Row, Source};
use super::sql::{Condition, FALSE, TRUE};
use super::{Attempt, Rewriter};
use crate::export::keys_of;
use crate::form::{Address, Mark, record};
use crate::mapping::{Reference, ShapeId};
use crate::plan::{Cell, TablePlan};
use crate::relational::{Column, ColumnNo, ColumnRef, Role, SqlType, Table, TableId, Value};

impl<'a> Rewriter<'a> {
    pub(super) fn table_of(&self, row: &Row) -> TableId {
        self.plan.shape(row.shape).table
    }

    pub(super) fn bookkeeping(&self, row: &Row) -> &'a TablePlan {
        self.plan.table(self.table_of(row))
    }

    /// A new alias for a class's table. A shared row has no document of its own, and takes its parent's.
    pub(super) fn new_row(&mut self, shape: ShapeId, parent: Option<&Row>) -> Attempt<(Row, Source)> {
        let id = self.plan.shape(shape).table;
        let Some(id_column) = self.plan.table(id).id else { return self.new_plain_row(shape, parent) };
        let (table, plan) = (self.plan.mapping().table(id), self.plan.table(id));
        let alias = self.alias(&table.name)?;
        let name = |column: ColumnNo| self.qualified(&alias, &table.columns[column]);
        let (id, document) = (name(id_column), plan.document.map(name));
        let inherited = document.clone().or_else(|| parent.map(|parent| parent.document.clone()));
        let from = format!("{} {alias}", self.dialect.own_rows(table));
        let source = Source { document, ..Source::new(from, &alias, TRUE) };
        Ok((Row::new(shape, &alias, id, inherited.unwrap_or_else(|| "NULL".into())), source))
    }

    pub(super) fn qualified(&self, alias: &str, column: &Column) -> String {
        self.dialect.column(Some(alias), column)
    }

    pub(super) fn definition(&self, row: &Row, cell: Cell) -> (&'a Table, &'a Column) {
        let table = self.plan.mapping().table(self.bookkeeping(row).parts[cell.part]);
        (table, &table.columns[cell.column])
    }

    /// What a cell refers to, if it holds ids in a value's place.
    pub(super) fn reference(&self, row: &Row, cell: Cell) -> Option<&'a Reference> {
        self.plan.mapping().reference(ColumnRef { table: self.bookkeeping(row).parts[cell.part], column: cell.column })
    }

    /// The type of what `cell` gives.
    pub(super) fn cell_type(&self, row: &Row, cell: Cell) -> &'a SqlType {
        match (self.reference(row, cell), self.definition(row, cell).1) {
            (Some(_), Column { role: Role::Collection, .. }) => &SqlType::Text,
            (Some(reference), _) => &self.plan.mapping().column(reference.target).sql_type,
            (None, column) => &column.sql_type,
        }
    }

    /// A cell's value, with a type that SQL can compare. Ids are read as the keys that name their rows.
    pub(super) fn cell(&self, row: &Row, cell: Cell) -> String {
        let (table, column) = self.definition(row, cell);
        let value = match self.plan.table(self.bookkeeping(row).parts[cell.part]).id.filter(|_| cell.part > 0) {
            None => self.qualified(&row.alias, column),
            Some(id) => {
                let (value, id) = (self.qualified("more", column), self.qualified("more", &table.columns[id]));
                format!(
                    "(SELECT {value} FROM {} more WHERE {id} = {})",
                    self.dialect.own_rows(table),
                    self.own(row, self.bookkeeping(row).id).unwrap_or_default()
                )
            }
        };
        match self.reference(row, cell) {
            Some(reference) => keys_of(self.dialect, self.plan.mapping(), &value, reference),
            None => self.dialect.readable(&value, &column.sql_type),
        }
    }

    /// A column of the row's first table, if it has that one.
    pub(super) fn own(&self, row: &Row, column: Option<ColumnNo>) -> Option<String> {
        column.map(|column| self.cell(row, Cell { part: 0, column }))
    }

    pub(super) fn filled(&self, row: &Row, cell: Cell) -> Condition {
        let is_sure = cell.part == 0 && self.definition(row, cell).1.not_null && !self.is_plain(row.shape);
        if is_sure { TRUE } else { Condition::filled(&self.cell(row, cell)) }
    }

    /// Whether the row's `_form` has an entry, whatever its payload.
    pub(super) fn has_mark(&self, row: &Row, address: Address, mark: Mark) -> Condition {
        let Some(form) = self.own(row, self.bookkeeping(row).form) else { return FALSE };
        let mut entry = String::from(";");
        record(&mut entry, address, mark, &[]);
        entry.pop();
        // A semicolon in a payload is escaped, so this one can only start an entry.
        Condition::Test(self.dialect.expressions().contains(&format!("';' || {form}"), &self.dialect.literal(&entry)))
    }

    pub(super) fn contains(&mut self, text: &str, part: &str) -> Condition {
        let part = self.bind(Value::Text(part));
        Condition::Test(self.dialect.expressions().contains(text, &part))
    }

    pub(super) fn is_among(&mut self, expression: &str, ids: &[i64]) -> Condition {
        match *ids {
            [] => FALSE,
            [only] => Condition::Test(format!("{expression} = {}", self.bind(Value::Int(only)))),
            _ => {
                let ids = self.bind(Value::Array(&serde_json::Value::from(ids).to_string()));
                Condition::Test(self.dialect.expressions().among(expression, &ids))
            }
        }
    }

    pub(super) fn is_in_scope(&mut self, document: Option<&str>) -> Condition {
        match document.zip(self.scope.clone()) {
            Some((document, ids)) => self.is_among(document, &ids),
            None => TRUE,
        }
    }
}

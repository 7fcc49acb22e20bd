//! Converts one value for its column, and notes how it was spelt.

use super::layout::Learned;
use super::{Storer, rest};
use crate::codec::{Fit, Misfit};
use crate::error::{Error, Result};
use crate::form::{Address, Mark};
use crate::mapping::NodeId;
use crate::plan::{Cell, Field};
use crate::relational::Value;
use crate::xml::Reader;

/// A value this short departs as a literal, which is as small as a style and ends with an UPDATE.
const SHORT: usize = 12;

/// Whose value it is, and how it stood in the document.
#[derive(Clone, Copy)]
pub(super) struct Spelling {
    pub node: NodeId,
    pub address: Address,
    /// It is one of an array column's values.
    pub is_item: bool,
    /// `_form` already has it as written.
    pub has_markup: bool,
}

impl Storer<'_> {
    /// Stores a value in the innermost row; `None` stands for the field's default.
    #[inline]
    pub(super) fn store_value(
        &mut self,
        field: &Field,
        written: Option<&str>,
        spelling: Spelling,
        reader: &Reader<'_>,
    ) -> Result<()> {
        match written {
            Some(text)
                if field.codec.is_verbatim()
                    && field.default.is_none()
                    && !spelling.is_item
                    && !spelling.has_markup =>
            {
                self.rows.top().set(field.cell, Value::Text(text));
                self.frames.top().evident = true;
                Ok(())
            }
            _ => self.convert_value(field, written, spelling, reader),
        }
    }

    fn convert_value(
        &mut self,
        field: &Field,
        written: Option<&str>,
        spelling: Spelling,
        reader: &Reader<'_>,
    ) -> Result<()> {
        let text = written.or(field.default.as_deref()).unwrap_or_default();
        let learned = Learned::of(&mut self.learned, &mut self.taught, spelling.node);
        let habit = learned.style.unwrap_or_else(|| field.codec.habit_from(text, &mut self.scratch));
        let encoded = match field.codec.encode(text, habit, &mut self.scratch) {
            Ok(encoded) => encoded,
            Err(misfit) => return Err(self.misfit_error(&misfit, field.cell, spelling.node, reader)),
        };
        let row = self.rows.top();
        if spelling.is_item {
            field.codec.push_item(encoded.value, row.next_item(field.cell));
        } else {
            row.set(field.cell, encoded.value);
        }
        self.frames.top().evident |= spelling.is_item || !encoded.value.is_null();
        let noted = row.form.len();
        if let Some(default) = &field.default
            && (written.is_none() || field.codec.stands_for(default, encoded.value))
        {
            let defaulted = written.is_none();
            if *learned.defaulted.get_or_insert(defaulted) != defaulted {
                row.note(spelling.address, if defaulted { Mark::Defaulted } else { Mark::Explicit }, &[]);
            }
        }
        match encoded.style {
            _ if written.is_none() || spelling.has_markup => {}
            Some(style) if learned.is_habit(style) => {}
            Some(style) if text.len() > SHORT => row.note(spelling.address, Mark::Style, &[&style.to_string()]),
            _ => row.note(spelling.address, Mark::Literal, &[text]),
        }
        let is_long = text.len() > f64::DIGITS as usize && matches!(encoded.value, Value::Int(_) | Value::Decimal(_));
        learned.irregular |= row.form.len() > noted || spelling.has_markup || is_long;
        match encoded.fit {
            Fit::Exact => Ok(()),
            fit => self.keep_misfit(fit, text, field.cell, spelling.node, reader),
        }
    }

    /// A value that its column cannot hold lives on in `_form`; without `_form` it would be lost.
    #[cold]
    fn keep_misfit(&mut self, fit: Fit, text: &str, cell: Cell, node: NodeId, reader: &Reader<'_>) -> Result<()> {
        let column = self.column_name(cell);
        let shown: String = text.trim_ascii().chars().take(60).collect();
        let message = format!("the column {column} cannot hold {shown:?} exactly");
        let path = self.value_path(node, reader);
        if self.plan.table(self.rows.top().table).form.is_none() {
            let help = "this table has no _form to keep it in: declare the column as text, or use fidelity = \"exact\"";
            return Err(reader.locate(Error::document(message).at_path(path).with_help(help)));
        }
        let problem = if fit == Fit::Nearest { rest::NEAREST } else { rest::NULLED };
        self.findings.add(&path, problem, || reader.locate(Error::document(message).at_path(&path)));
        Ok(())
    }

    #[cold]
    fn misfit_error(&self, misfit: &Misfit, cell: Cell, node: NodeId, reader: &Reader<'_>) -> Error {
        let error = Error::document(misfit.to_string())
            .with_rule(format!("the declared type of the column {}", self.column_name(cell)))
            .with_help("values are never cut or rounded: correct this one, or declare a wider type")
            .at_path(self.value_path(node, reader));
        reader.locate(error)
    }

    fn value_path(&self, node: NodeId, reader: &Reader<'_>) -> String {
        let is_element = self.frames.last().is_some_and(|frame| frame.node == node);
        if is_element { reader.path() } else { format!("{}/@{}", reader.path(), self.plan.node(node).local) }
    }

    fn column_name(&self, cell: Cell) -> String {
        let Some(row) = self.rows.last() else {
            return String::new();
        };
        let table = self.plan.mapping().table(self.plan.table(row.table).parts[cell.part]);
        format!("{}.{}", table.name, table.columns[cell.column].name)
    }
}

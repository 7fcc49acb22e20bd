//! Gathers a value's text, and converts it for its column.

use super::rows::Making;
use super::{Context, Feeder};
use crate::codec::{Fit, Scratch, Style};
use crate::datatype::{quoted, trim};
use crate::error::{Error, Result};
use crate::mapping::{Extent, Normalize};
use crate::plan::{FeedCell, Product, Take};
use crate::relational::Value;
use crate::store::capture::Capture;
use crate::xml::{Limit, Name, Reader, Token};

/// A value whose element is open.
#[derive(Default)]
pub(super) struct Taking<'p> {
    take: Option<&'p Take>,
    row: usize,
    level: usize,
    number: u64,
    is_nil: bool,
    pub text: String,
    markup: Capture,
}

impl Taking<'_> {
    pub(super) fn extent(&self) -> Extent {
        self.take.map_or(Extent::Text, |take| take.reading.content)
    }
}

impl<'p> Feeder<'p> {
    pub(super) fn begin_taking(&mut self, take: &'p Take, row: usize, context: &Context<'_, 'p>) -> Result<()> {
        let (reader, taking) = (context.reader, self.takings.push());
        (taking.take, taking.row, taking.level, taking.is_nil) = (Some(take), row, self.levels.len(), false);
        taking.text.clear();
        taking.number = self.nodes;
        if context.attribute.is_some() {
            return Ok(());
        }
        taking.is_nil = reader.attribute(Name::XSI_NIL).is_some_and(|nil| matches!(trim(nil), "true" | "1"));
        if matches!(take.reading.content, Extent::Markup | Extent::Element) {
            taking.markup = Capture::default();
            taking.markup.begin_after("");
        }
        if take.reading.content == Extent::Element { taking.markup.accept(Token::Start, reader) } else { Ok(()) }
    }

    /// Adds a token to the values that are open around it.
    pub(super) fn gather(&mut self, token: Token, reader: &Reader<'_>) -> Result<()> {
        let (level, limits) = (self.levels.len(), &reader.options().limits);
        for taking in self.takings.from(0) {
            match (taking.extent(), token) {
                (Extent::Markup, Token::End) if taking.level == level => {}
                (Extent::Markup | Extent::Element, _) => taking.markup.accept(token, reader)?,
                (extent, Token::Text) if extent == Extent::String || taking.level == level => {
                    taking.text.push_str(reader.text());
                    if taking.text.len() > limits.get(Limit::ValueSize) {
                        return Err(reader.locate(limits.exceeded(Limit::ValueSize, "the text for one column")));
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub(super) fn finish_taking(&mut self, context: &Context<'_, 'p>) -> Result<()> {
        let taking = self.takings.top();
        let is_markup = matches!(taking.extent(), Extent::Markup | Extent::Element) && context.attribute.is_none();
        let text = if is_markup { taking.markup.end() } else { &taking.text };
        if let Some(take) = taking.take {
            let row = self.rows.get_mut(taking.row);
            if std::mem::replace(&mut row.filled[take.cell.column], true) {
                let error = Error::document(format!("a second value for the column {} of one row", take.cell.name));
                return Err(context.locate(error.with_help("give this element a class, or each of the two a column")));
            }
            let is_copy = !matches!(self.feed.makers[row.maker].product, Product::Row { .. });
            let text =
                take.default.as_deref().filter(|_| text.is_empty() && context.attribute.is_none()).unwrap_or(text);
            let stored = match taking.is_nil && taking.text.is_empty() && !is_markup {
                _ if take.is_number => put(&take.cell, &taking.number.to_string(), row, &mut self.scratch),
                true => Ok(()),
                false => read(take, text, row, &mut self.scratch),
            };
            // Where a document's own row keeps an invalid value, its copy is just NULL.
            let is_lax = context.storer.plan.mapping().settings.validation == crate::mapping::Validation::Lax;
            stored.or_else(|error| if is_copy && is_lax { Ok(()) } else { Err(context.locate(error)) })?;
        }
        self.takings.pop();
        Ok(())
    }
}

fn read(take: &Take, written: &str, row: &mut Making, scratch: &mut Scratch) -> Result<()> {
    let mut text = written;
    if take.reading.normalize == Some(Normalize::Trim) {
        text = trim(text);
    }
    if let Some(prefix) = &take.reading.prefix {
        text = trim(text).strip_prefix(prefix.as_str()).unwrap_or(text);
    }
    let mut respelt = String::new();
    if let Some(usual) = &take.canonical
        && let Ok(encoded) = usual.encode(text, Style::default(), scratch)
        && encoded.fit == Fit::Exact
    {
        usual.print(encoded.value, Style::default(), &mut respelt);
        text = &respelt;
    }
    let collapsed;
    if let Some(limit) = take.limit {
        if take.reading.normalize == Some(Normalize::Collapse) {
            collapsed = crate::mapping::WhiteSpace::Collapse.apply(text);
            text = &collapsed;
        }
        text = text.char_indices().nth(limit).map_or(text, |(end, _)| &text[..end]);
    }
    put(&take.cell, text, row, scratch)
}

pub(super) fn put(cell: &FeedCell, text: &str, row: &mut Making, scratch: &mut Scratch) -> Result<()> {
    let refuse = |message: String| Error::document(message).with_rule(format!("the type of the column {}", cell.name));
    let value = match cell.codec.encode(text, Style::default(), scratch) {
        Ok(encoded) if encoded.fit != Fit::Invalid => encoded.value,
        Ok(_) if trim(text).is_empty() => Value::Null,
        Ok(_) => return Err(refuse(format!("{} is not a value that the column {} can hold", quoted(text), cell.name))),
        Err(misfit) => {
            return Err(
                refuse(misfit.to_string()).with_help("values are cut only where the mapping says truncate = true")
            );
        }
    };
    row.cells.set(0, cell.column, value);
    Ok(())
}

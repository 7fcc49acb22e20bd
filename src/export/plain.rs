//! What only the rows of plain tables have: prefixes, markup, overflow, and attributes that are rows.

use super::element::Element;
use super::row::Row;
use super::{Exporter, fragment};
use crate::codec::Style;
use crate::error::{Error, Result};
use crate::form::Address;
use crate::mapping::{Content, Extent, NodeId, Reading, ShapeId, Supply, Validation};
use crate::plan::{Body, Cell, Field, NodePlan};

impl<'r> Row<'r> {
    /// How storing takes a cell's value, where the mapping says.
    pub(super) fn reading(&self, cell: Cell) -> Option<&'r Reading> {
        self.set?.fills.iter().find_map(|fill| match &fill.source {
            Supply::Pick(pick) if fill.column == Some(cell.column) => Some(&pick.reading),
            _ => None,
        })
    }

    fn overflow(&self, element: Element<'_>) -> Option<(Cell, &'r str)> {
        let set = self.set.filter(|_| element.address == Address::ROW)?;
        let column = set.fills.iter().find(|fill| fill.source == Supply::Overflow)?.column?;
        let cell = Cell { part: 0, column };
        Some((cell, self.get(cell).as_text()?))
    }
}

impl<'a> Exporter<'a> {
    /// Writes `text` as the content of a simple element.
    pub(super) fn plain_text(&mut self, row: &Row<'_>, field: &Field) -> Result<()> {
        if row.reading(field.cell).is_some_and(|reading| reading.content == Extent::Markup) {
            return fragment::write(&mut self.writer, &self.text).map_err(|error| row.blame(field.cell, error));
        }
        self.add_prefix(row, field);
        let mapping = self.plan.mapping();
        let table = mapping.table(row.at.page.table);
        // No section can hold a carriage return.
        if mapping.settings.publish.is_cdata(&table.name, &table.columns[field.cell.column].name)
            && !self.text.contains('\r')
        {
            self.writer.raw(&format!("<![CDATA[{}]]>", self.text.replace("]]>", "]]]]><![CDATA[>")));
        } else {
            self.writer.text(&self.text);
        }
        Ok(())
    }

    /// Puts back into `text` the prefix that storing takes off.
    #[inline]
    pub(super) fn add_prefix(&mut self, row: &Row<'_>, field: &Field) {
        let Some(prefix) = row.reading(field.cell).and_then(|reading| reading.prefix.as_ref()) else { return };
        let is_list = field.codec.is_list();
        let items = self.text.split(|next| is_list && next == ' ');
        self.text = items.map(|item| format!("{prefix}{item}")).collect::<Vec<_>>().join(" ");
    }

    /// Whether a required element that holds nothing is written. An empty element would pass a NULL
    /// off as an empty text, or as the schema's default.
    pub(super) fn stands_empty(&self, row: &Row<'_>, node: &NodePlan, shape: ShapeId) -> Result<bool> {
        match &self.plan.shape(shape).content {
            Body::Value(field) if row.set.is_some() && !node.nillable => {
                if self.plan.mapping().settings.validation != Validation::Strict {
                    return Ok(false);
                }
                let error = Error::document(format!("it is NULL, but <{}> is required", node.local));
                Err(row.blame(field.cell, error.with_help("give it a value, or make the element optional or nillable")))
            }
            _ => Ok(true),
        }
    }

    /// Writes an attribute whose value is a row of its own; for a list, one row for each item.
    pub(super) fn joined_attribute(&mut self, row: &Row<'_>, id: NodeId, shape: ShapeId) -> Result<()> {
        let (node, plan) = (self.plan.node(id), self.plan.shape(shape));
        let Body::Value(field) = &plan.content else { return Ok(()) };
        let Some(mut siblings) = self.fetcher.joined(row.at, id, plan.table)? else { return Ok(()) };
        let is_list = matches!(&self.plan.mapping().shape(shape).content, Content::Value(slot) if slot.value_type.list);
        let mut items = Vec::new();
        while let Some(at) = self.fetcher.advance(&mut siblings)? {
            let own = Row::new(self.plan, &at)?.of_node(id);
            let value = own.get(field.cell);
            if value.is_null() {
                continue;
            }
            if !is_list && !items.is_empty() {
                let message = format!("{} has a value for its attribute {} already", row.describe(), node.local);
                return Err(own.blame(field.cell, Error::document(message).with_help("keep one of the rows")));
            }
            self.print(&own, field.cell, value, |text| field.codec.print(value, Style::default(), text))?;
            self.add_prefix(&own, field);
            items.push(self.text.clone());
        }
        if !items.is_empty() {
            self.writer.attribute(node.namespace, node.local, None, &items.join(" "));
        }
        Ok(())
    }

    #[inline]
    pub(super) fn overflow_attributes(&mut self, row: &Row<'_>, element: Element<'a>) -> Result<()> {
        let Some((cell, xml)) = row.overflow(element) else { return Ok(()) };
        fragment::write_outer_attributes(&mut self.writer, xml).map_err(|error| row.blame(cell, error))
    }

    /// Returns whether there were any.
    #[inline]
    pub(super) fn overflow_children(&mut self, row: &Row<'_>, element: Element<'a>) -> Result<bool> {
        let Some((cell, xml)) = row.overflow(element) else { return Ok(false) };
        fragment::write_children(&mut self.writer, xml).map_err(|error| row.blame(cell, error))
    }
}

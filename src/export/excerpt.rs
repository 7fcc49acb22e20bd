//! Writes single elements of a document, exactly as its export has them.
//!
//! An element's prefixes and indentation follow from its ancestors, so their start tags are written
//! too, and thrown away.

use std::io;

use rustc_hash::FxHashMap;

use super::content::{Written, spelt};
use super::element::Element;
use super::fetch::Fetcher;
use super::page::RowRef;
use super::row::Row;
use super::{Exporter, RowSource, fragment};
use crate::error::{Error, Result};
use crate::form::{Address, Form, Habit, Habits, Mark};
use crate::mapping::{NodeId, ShapeId};
use crate::plan::{Field, Plan, Target};
use crate::relational::{Rows, TableId, Value};
use crate::xml::Name;

/// One element on the way from the root to an excerpt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Waypoint {
    pub node: NodeId,
    /// The shape and the id of the row that holds the element. A plain row's id is its place among those supplied.
    pub row: (ShapeId, i64),
    /// Which of an array column's values, from 0.
    pub occurrence: u32,
}

pub(crate) struct Excerpts<'a> {
    exporter: Exporter<'a>,
    rows: FxHashMap<(TableId, i64), RowRef>,
    /// The ancestors of the latest excerpt, which the next will mostly share.
    open: Vec<Waypoint>,
}

impl<'a> Excerpts<'a> {
    pub(crate) fn new(
        plan: &'a Plan,
        source: &'a mut dyn RowSource,
        document: Option<i64>,
        habits: &'a Habits,
    ) -> Self {
        // A `Sink` has no size, so nothing leaks.
        let nowhere = Box::leak(Box::new(io::sink()));
        let exporter = Exporter::new(plan, Fetcher::new(plan, source, document), habits, nowhere);
        Excerpts { exporter, rows: FxHashMap::default(), open: Vec::new() }
    }

    /// Fetches the rows that the coming excerpts pass through, with one query per table.
    pub(crate) fn fetch<'w>(&mut self, waypoints: impl Iterator<Item = &'w Waypoint>) -> Result<()> {
        let plan = self.exporter.plan;
        let mut wanted: FxHashMap<TableId, Vec<i64>> = FxHashMap::default();
        for &Waypoint { row: (shape, id), .. } in waypoints {
            wanted.entry(plan.shape(shape).table).or_default().push(id);
        }
        for (table, mut ids) in wanted.into_iter().filter(|(table, _)| plan.table(*table).id.is_some()) {
            ids.sort_unstable();
            ids.dedup();
            let rows = self.exporter.fetcher.by_ids(table, &ids)?;
            self.rows.extend(rows.filter_map(|row| Some(((table, row.own(plan.table(table).id).as_int()?), row))));
        }
        Ok(())
    }

    /// Takes the rows of a plain table, which have no id to be fetched by.
    pub(crate) fn supply(&mut self, table: TableId, rows: Rows) -> Result<()> {
        let page = self.exporter.fetcher.page(table, rows)?;
        self.rows
            .extend((0..page.rows.len()).map(|index| ((table, index as i64), RowRef { page: page.clone(), index })));
        Ok(())
    }

    /// The last element of a way, with a declaration of every namespace that is in scope.
    pub(crate) fn element(&mut self, way: &[Waypoint]) -> Result<String> {
        self.write(way, |exporter, row, element| match &element.node.target {
            Target::List(field) => {
                let items = field.codec.items(row.get(field.cell).as_text().unwrap_or("[]"));
                let index = element.address.occurrence as usize;
                let value = if index < items.len() { items.get(index, 0) } else { Value::Null };
                exporter.simple_element(row, element, field, value)
            }
            _ => exporter.element(row, element),
        })
    }

    /// The same element without its content.
    pub(crate) fn empty_element(&mut self, way: &[Waypoint]) -> Result<String> {
        self.write(way, |exporter, row, element| {
            exporter.start_tag(row, element)?;
            exporter.writer.end_tag(element.node.local)
        })
    }

    fn write(
        &mut self,
        way: &[Waypoint],
        write: impl FnOnce(&mut Exporter<'a>, &Row<'_>, Element<'a>) -> Result<()>,
    ) -> Result<String> {
        let Some((_, ancestors)) = way.split_last() else { return Ok(String::new()) };
        let shared = self.open.iter().zip(ancestors).take_while(|(open, next)| open == next).count();
        for _ in self.open.drain(shared..) {
            self.exporter.writer.end_tag("")?;
        }
        for (depth, &ancestor) in ancestors.iter().enumerate().skip(shared) {
            self.visit(&way[..=depth], |exporter, row, element| {
                exporter.start_tag(row, element)?;
                exporter.indent_children(row, element);
                Ok(())
            })?;
            self.open.push(ancestor);
        }
        let plan = self.exporter.plan;
        let rows = way.iter().filter(|waypoint| starts_row(plan, waypoint));
        self.exporter.fetcher.ancestors.clear();
        self.exporter.fetcher.ancestors.extend(rows.map(|waypoint| plan.shape(waypoint.row.0).table));
        self.exporter.writer.begin_excerpt();
        self.visit(way, write)?;
        Ok(self.exporter.writer.end_excerpt())
    }

    /// Hands over the last element of a way.
    fn visit(
        &mut self,
        way: &[Waypoint],
        write: impl FnOnce(&mut Exporter<'a>, &Row<'_>, Element<'a>) -> Result<()>,
    ) -> Result<()> {
        let Some(&Waypoint { node: id, row: (class, row_id), occurrence }) = way.last() else { return Ok(()) };
        let plan = self.exporter.plan;
        let owner = way.iter().rfind(|waypoint| starts_row(plan, waypoint)).map_or(id, |waypoint| waypoint.node);
        let missing = || Error::document(format!("the row with _id {row_id} has been deleted"));
        let row =
            Row::new(plan, self.rows.get(&(plan.shape(class).table, row_id)).ok_or_else(missing)?)?.of_node(owner);
        let node = plan.node(id);
        let address = Address::of(node.key).nth(occurrence);
        let element = match node.target {
            Target::Class(..) => self.exporter.typed(&row, id, class, Address::ROW)?,
            Target::Inline(shape) => self.exporter.typed(&row, id, shape, address)?,
            _ => Element { node, address, shape: None, actual: Name::UNKNOWN, declared: Name::UNKNOWN },
        };
        write(&mut self.exporter, &row, element)
    }
}

fn starts_row(plan: &Plan, waypoint: &Waypoint) -> bool {
    matches!(plan.node(waypoint.node).target, Target::Class(..))
}

/// Sets `text` to what an export shows for one cell. False if it shows nothing.
pub(crate) fn exported_text(
    field: &Field,
    value: Value<'_>,
    (form, address): (&Form, Address),
    habit: Option<&Habit>,
    text: &mut String,
) -> Result<bool> {
    if let Some(markup) = form.get(address, Mark::Markup) {
        let own = fragment::text(markup, 0)?;
        if field.codec.stands_for(field.default.as_deref().filter(|_| own.is_empty()).unwrap_or(&own), value) {
            *text = string_value(markup)?;
            return Ok(true);
        }
    }
    text.clear();
    Ok(spelt(field, value, (form, address), habit, text) == Written::Text)
}

/// All the text in a fragment.
pub(crate) fn string_value(xml: &str) -> Result<String> {
    fragment::text(xml, usize::MAX)
}

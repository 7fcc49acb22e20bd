//! Writes one element: its tags, its type, and what its shape says that it holds.

use super::page::RowRef;
use super::row::Row;
use super::{Exporter, fragment};
use crate::error::{Error, Result};
use crate::form::{Address, Mark};
use crate::mapping::{NodeId, ShapeId};
use crate::plan::{Body, Field, NodePlan, ShapePlan, Target};
use crate::relational::Value;
use crate::xml::Name;

/// One occurrence of a node, within a row.
#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub node: &'a NodePlan,
    pub address: Address,
    /// `None` for a value of an array column.
    pub shape: Option<&'a ShapePlan>,
    pub actual: Name,
    pub declared: Name,
}

impl<'a> Exporter<'a> {
    /// Writes the element that a row stands for, with what precedes it. The row is in `shape`'s table.
    pub(super) fn class_row(&mut self, node: NodeId, shape: ShapeId, at: &RowRef) -> Result<()> {
        // Rows nest as deep as the document does.
        stacker::maybe_grow(256 << 10, 4 << 20, || {
            let row = Row::new(self.plan, at)?.of_node(node);
            self.enter_row(&row, node)?;
            let before = self.writer.started();
            if self.writer.depth() > 0 {
                self.writer.gap(row.form.get(Address::ROW, Mark::Before));
            }
            let element = self.typed(&row, node, shape, Address::ROW)?;
            let written = self.element(&row, element);
            if let Some(trace) = &mut self.trace
                && (before + 1..=self.writer.started()).contains(&trace.element)
                && self.plan.table(at.page.table).width > 0
            {
                trace.rows.push(row.describe());
            }
            self.lineage.pop();
            self.fetcher.ancestors.pop();
            written
        })
    }

    /// An UPDATE of a link can make a row its own ancestor.
    fn enter_row(&mut self, row: &Row<'_>, node: NodeId) -> Result<()> {
        // Any cycle passes some multiple of this depth, so ordinary documents pay nothing.
        const CHECKED_EVERY: usize = 64;
        let is_deep = self.lineage.len() >= CHECKED_EVERY / 2;
        let id = row.id().unwrap_or_else(|| if is_deep { row.digest(node) } else { 0 });
        if (self.lineage.len() + 1).is_multiple_of(CHECKED_EVERY) && self.lineage.contains(&id) {
            return Err(Error::document(format!("{} is its own ancestor", row.describe())));
        }
        self.lineage.push(id);
        self.fetcher.ancestors.push(row.at.page.table);
        self.fetcher.source.reached(row.at.page.table, id);
        Ok(())
    }

    /// Finds an element's actual type: in its type column, or by the table that its row is in.
    #[inline]
    pub(super) fn typed(&self, row: &Row<'_>, node: NodeId, shape: ShapeId, address: Address) -> Result<Element<'a>> {
        let (node, plan) = (self.plan.node(node), self.plan.shape(shape));
        let mut element = Element { node, address, shape: Some(plan), actual: Name::UNKNOWN, declared: Name::UNKNOWN };
        if let Target::Class(declared, _) | Target::Inline(declared) | Target::Items(declared, _) = node.target
            && let Some(types) = &self.plan.shape(declared).types
        {
            let by_table = types.actual.iter().find(|actual| actual.shape == Some(shape) && shape != declared);
            element.declared = types.declared;
            element.actual = by_table.map_or(types.declared, |actual| actual.name);
        }
        if let Some(types) = &plan.types
            && let Some(label) = row.get(types.cell).as_text()
        {
            let unknown = || row.blame(types.cell, Error::document(format!("{label:?} is not a type that fits here")));
            element.actual = types.labelled(label).ok_or_else(unknown)?.name;
        }
        Ok(element)
    }

    #[inline]
    pub(super) fn element(&mut self, row: &Row<'_>, element: Element<'a>) -> Result<()> {
        let Some(shape) = element.shape else {
            return Ok(());
        };
        match shape.body(element.actual) {
            Body::Value(field) if element.node.name == Name::UNKNOWN => self.text_run(row, field),
            Body::Value(field) => self.simple_element(row, element, field, row.get(field.cell)),
            Body::Elements | Body::Marker(_) => self.parent_element(row, element, shape),
            &Body::Mixed { text, xml } => self.mixed_element(row, element, text, xml),
            &Body::Xml { xml, .. } => {
                let markup = row.get(xml).as_text().unwrap_or_default();
                fragment::write(&mut self.writer, markup).map_err(|error| row.blame(xml, error))
            }
        }
    }

    fn text_run(&mut self, row: &Row<'_>, field: &Field) -> Result<()> {
        let value = row.get(field.cell);
        if value != Value::Null {
            self.print(row, field.cell, value, |text| field.codec.print(value, Default::default(), text))?;
            self.writer.text(&self.text);
        }
        Ok(())
    }

    /// Writes the start tag, all but `xsi:nil` and its `>`.
    #[inline]
    pub(super) fn start_tag(&mut self, row: &Row<'_>, element: Element<'a>) -> Result<()> {
        self.writer.enter();
        if self.writer.depth() == 1 {
            for (prefix, namespace) in &self.habits.declarations {
                self.writer.scope.bind(prefix, namespace);
            }
        }
        if row.form.is_empty() {
            self.writer.start_tag(element.node.namespace, element.node.local, None);
        } else {
            for (prefix, namespace) in
                row.form.all(element.address, Mark::Declaration).filter_map(|made| made.split_once('='))
            {
                self.writer.scope.bind(prefix, namespace);
            }
            self.writer.start_tag(
                element.node.namespace,
                element.node.local,
                row.form.get(element.address, Mark::Prefix),
            );
        }
        self.attributes(row, element)
    }
}

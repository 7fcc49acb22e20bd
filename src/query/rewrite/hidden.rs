//! Finds where a step could match something that has no column, and doubts those documents.

use super::branch::Spot;
use super::facts::SUSPECT;
use super::sql::{Condition, FALSE};
use super::{Attempt, Rewriter, unsupported};
use crate::form::{Address, Mark};
use crate::mapping::{NodeId, ShapeId, Validation};
use crate::plan::{Body, Cell, ShapePlan, Target};
use crate::query::syntax::{NameTest, Space};
use crate::xml::XSI_NAMESPACE;

const KEPT_AS_XML: &str = "XML that may have a match";

/// What a step looks for.
#[derive(Clone, Copy)]
pub(super) struct Sought<'q> {
    pub name: &'q NameTest,
    pub is_attribute: bool,
    /// At any depth, and not just among an element's own members.
    pub is_deep: bool,
}

impl Rewriter<'_> {
    pub(super) fn is_lax(&self) -> bool {
        self.plan.mapping().settings.validation != Validation::Strict
    }

    /// Whether a mapped node has the name.
    pub(super) fn is_named(&self, id: NodeId, test: &NameTest) -> Attempt<bool> {
        let node = self.plan.node(id);
        let local = node.local.split_once(':').map_or(node.local, |(_, local)| local);
        if local.is_empty() || test.local.iter().any(|wanted| wanted != local) {
            return Ok(false);
        }
        let is_as_written = self.plan.mapping().settings.names_as_written && node.namespace.is_empty();
        match &test.space {
            Space::Any | Space::Unstated(None) => Ok(true),
            Space::Exactly(wanted) if is_as_written && (!wanted.is_empty() || local != node.local) => {
                unsupported(format!("the DTD leaves the namespace of {} to each document", node.local))
            }
            Space::Exactly(wanted) | Space::Unstated(Some(wanted)) => {
                Ok(wanted == node.namespace && local == node.local)
            }
        }
    }

    /// Doubts what an element of this shape, within a row of the class, keeps as XML or JSON.
    pub(super) fn doubt_hidden(&mut self, class: ShapeId, shape: ShapeId, sought: Sought<'_>) -> Attempt<()> {
        let (plan, row) = (self.plan, self.suspect(class));
        let (table, shape) = (self.bookkeeping(&row), plan.shape(shape));
        let enters_content = sought.is_deep || !sought.is_attribute;
        let mut cells: Vec<Cell> = table.rest.iter().map(|&column| Cell { part: 0, column }).collect();
        cells.extend(self.markup_cells(self.table_of(&row)));
        for body in bodies(shape) {
            match *body {
                Body::Mixed { xml, .. } if enters_content => cells.push(xml),
                Body::Xml { xml, .. } => cells.push(xml),
                // An invalid document may have elements inside a value.
                Body::Value(_) if enters_content && self.is_lax() => {
                    cells.extend(table.form.map(|column| Cell { part: 0, column }));
                }
                _ => {}
            }
        }
        for &id in shape.attributes.iter().chain(&shape.children) {
            match plan.node(id).target {
                Target::Attributes(cell) if sought.is_attribute => cells.push(cell),
                Target::Xml(cell) if enters_content => cells.push(cell),
                Target::List(_) if sought.is_deep && self.is_lax() => {
                    cells.extend(table.form.map(|column| Cell { part: 0, column }));
                }
                Target::Class(kept, _)
                    if enters_content && self.is_opaque(kept) && self.holds(plan.shape(kept).table)? =>
                {
                    self.doubt_hidden(kept, kept, sought)?;
                }
                _ => {}
            }
        }
        for cell in cells {
            let condition =
                self.may_hold(&self.cell(&row, cell), sought, table.form == Some(cell.column) && cell.part == 0);
            self.doubt(self.table_of(&row), condition, KEPT_AS_XML);
        }
        if let Some((spill, rest)) = plan.spill().and_then(|spill| Some((spill, plan.table(spill).rest?))) {
            let column = &plan.mapping().table(spill).columns[rest];
            let condition = self.may_hold(&self.qualified(SUSPECT, column), sought, false);
            self.doubt(spill, condition, KEPT_AS_XML);
        }
        Ok(())
    }

    /// Whether rows of this class are whole elements as XML.
    pub(super) fn is_opaque(&self, class: ShapeId) -> bool {
        matches!(self.plan.shape(class).content, Body::Xml { .. })
    }

    fn may_hold(&mut self, column: &str, sought: Sought<'_>, is_form: bool) -> Condition {
        match &sought.name.local {
            None if is_form => self.contains(column, "<"),
            None => Condition::filled(column),
            Some(local) if sought.is_attribute => self.contains(column, local),
            Some(local) => self.contains(column, &format!("<{local}")).or(self.contains(column, &format!(":{local}"))),
        }
    }

    /// Attributes such as `xsi:nil` have no member. Export derives them from the row.
    pub(super) fn doubt_xsi(&mut self, spot: &Spot, shape: ShapeId, test: &NameTest) -> Attempt<()> {
        if !may_be_xsi(test) {
            return Ok(());
        }
        let is_nillable = spot.node.is_none_or(|node| self.plan.node(node).nillable);
        let plan = self.plan.shape(shape);
        let is_variant = spot.address == Address::ROW && !self.is_declared_shape(spot, shape);
        if is_nillable || is_variant || plan.types.is_some() {
            return unsupported("xsi attributes have no columns");
        }
        let row = self.suspect(spot.row.shape);
        let marks = [Mark::Attribute, Mark::Nil, Mark::Type].map(|mark| self.has_mark(&row, spot.address, mark));
        self.doubt(self.table_of(&row), marks.into_iter().fold(FALSE, Condition::or), "xsi attributes");
        Ok(())
    }

    fn is_declared_shape(&self, spot: &Spot, shape: ShapeId) -> bool {
        spot.node.is_some_and(|node| self.plan.mapping().node(node).place.shape() == Some(shape))
    }
}

fn may_be_xsi(test: &NameTest) -> bool {
    matches!(&test.space, Space::Exactly(namespace) if namespace == XSI_NAMESPACE) || test.space == Space::Any
}

/// A shape's content under each of its types.
pub(super) fn bodies(shape: &ShapePlan) -> impl Iterator<Item = &Body> {
    let replaced = shape.types.iter().flat_map(|types| &types.actual).filter_map(|actual| actual.content.as_ref());
    std::iter::once(&shape.content).chain(replaced)
}

pub(super) fn refuse_deep_xsi(sought: Sought<'_>) -> Attempt<()> {
    if sought.is_attribute && may_be_xsi(sought.name) { unsupported("xsi attributes have no columns") } else { Ok(()) }
}

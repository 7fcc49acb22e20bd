//! Whether an element that lives in its parent's row is there. Mirrors `export::children`.

use super::branch::{Branch, Row, Spot, SpotKind};
use super::hidden::bodies;
use super::links::Joined;
use super::sql::{Condition, FALSE, TRUE};
use super::{Attempt, Rewriter, unsupported};
use crate::form::{Address, Mark};
use crate::mapping::{Content, NodeId, ShapeId, ValueKind};
use crate::plan::{Body, Target};
use crate::xml::Name;

impl Rewriter<'_> {
    /// For an inlined member of the branch's last spot.
    pub(super) fn presence(&mut self, parent: &Branch, spot: &Spot, id: NodeId, shape: ShapeId) -> Attempt<Condition> {
        let node = self.plan.node(id);
        let mut supplied = FALSE;
        // In a plain row, an empty element would pass a NULL off as a value.
        let needs_value =
            self.is_plain(spot.row.shape) && !node.nillable && matches!(self.plan.shape(shape).content, Body::Value(_));
        if node.required && !needs_value {
            let omitted =
                if self.is_lax() { self.has_mark(&spot.row, Address::of(node.key), Mark::Omitted) } else { FALSE };
            supplied = parent.presence.clone().and(!omitted).and(!self.is_nil(spot)?);
        }
        if supplied == TRUE { Ok(TRUE) } else { Ok(self.is_evident(&spot.row, id, shape)?.or(supplied)) }
    }

    /// A nil element gets none of its required children, unless SQL has given it content since.
    fn is_nil(&mut self, spot: &Spot) -> Attempt<Condition> {
        let SpotKind::Element(shape) = spot.kind else { return Ok(FALSE) };
        let is_nillable = |node: &crate::mapping::Node| node.nillable && node.place.shape().is_some();
        let may_be_nil = match spot.node {
            Some(node) => self.plan.node(node).nillable,
            None => self.plan.mapping().nodes.iter().any(is_nillable),
        };
        if !may_be_nil && !self.is_lax() {
            return Ok(FALSE);
        }
        let mut is_nil = self.has_mark(&spot.row, spot.address, Mark::Nil);
        if !may_be_nil {
            // So rare that it should not weigh on the SQL.
            let suspect = self.suspect(spot.row.shape);
            let marked = self.has_mark(&suspect, spot.address, Mark::Nil);
            self.doubt(self.table_of(&suspect), marked, "nil elements that the schema does not allow");
            return Ok(FALSE);
        }
        if self.is_lax() {
            is_nil = is_nil.and(!self.has_mark(&spot.row, spot.address, Mark::FilledNil));
        }
        let children = &self.plan.shape(shape).children;
        Ok(is_nil.and(!self.any_is_evident(&spot.row, shape, children)?))
    }

    fn is_evident(&mut self, row: &Row, id: NodeId, shape: ShapeId) -> Attempt<Condition> {
        let (node, plan) = (self.plan.node(id), self.plan.shape(shape));
        let mut evident = plan.types.as_ref().map_or(FALSE, |types| Condition::filled(&self.cell(row, types.cell)));
        let filled = |cell| Condition::filled(&self.cell(row, cell));
        let (content, shows_itself) =
            match *plan.body(plan.types.as_ref().map_or(Name::UNKNOWN, |types| types.declared)) {
                Body::Elements => (FALSE, false),
                Body::Value(ref field) => (filled(field.cell), !self.may_store_null(shape)),
                Body::Marker(cell) => (Condition::Test(self.cell(row, cell)), true),
                Body::Mixed { text, xml } => (filled(text).or(filled(xml)), true),
                Body::Xml { xml, .. } => (filled(xml), true),
            };
        evident = evident.or(content);
        for members in [&plan.attributes, &plan.children] {
            evident = evident.or(self.any_is_evident(row, shape, members)?);
        }
        if !node.required && (!shows_itself || node.nillable || self.is_lax()) {
            evident = evident.or(self.has_mark(row, Address::of(node.key), Mark::Present));
        }
        Ok(evident)
    }

    /// Whether a valid value can leave its cell NULL: NaN can, and so can a blank in a column of numbers.
    fn may_store_null(&self, shape: ShapeId) -> bool {
        let Content::Value(slot) = &self.plan.mapping().shape(shape).content else { return true };
        matches!(slot.value_type.kind, ValueKind::Float | ValueKind::Double)
            || self.plan.mapping().column(slot.column).declared
    }

    fn any_is_evident(&mut self, row: &Row, shape: ShapeId, members: &[NodeId]) -> Attempt<Condition> {
        let (plan, mut evident) = (self.plan, FALSE);
        for &id in members {
            let shown = match &plan.node(id).target {
                Target::Value(field) => Condition::filled(&self.cell(row, field.cell)),
                Target::Attributes(cell) | Target::Xml(cell) => Condition::filled(&self.cell(row, *cell)),
                Target::List(field) => {
                    let alias = self.alias("item")?;
                    let items = self.dialect.array_items(&self.cell(row, field.cell), &alias);
                    Condition::exists(&format!("SELECT 1 FROM {}", items.from))
                }
                Target::Items(_, array) => Condition::filled(&self.cell(row, array.witness())),
                Target::Inline(inner) => self.is_evident(row, id, *inner)?,
                Target::Class(declared, _) => {
                    let mut any = FALSE;
                    for &variant in &plan.shape(*declared).variants {
                        if let Some(Joined { sources, .. }) = self.join(row, id, variant)? {
                            let children = Branch { sources, correlated: true, ..Branch::document_node() };
                            any = any.or(Condition::exists(&self.select(&children, "1")));
                        }
                    }
                    any
                }
                Target::Ignored => FALSE,
            };
            evident = evident.or(self.applies(row, shape, id)?.and(shown));
        }
        Ok(evident)
    }

    /// Whether a member belongs to the actual type of an element of this shape.
    pub(super) fn applies(&self, row: &Row, shape: ShapeId, member: NodeId) -> Attempt<Condition> {
        let (plan, node) = (self.plan.shape(shape), self.plan.node(member));
        let is_attribute = plan.attributes.contains(&member);
        let has_children = |body: &Body| matches!(body, Body::Elements | Body::Marker(_));
        if node.only_types.is_empty() && (is_attribute || bodies(plan).all(has_children)) {
            return Ok(TRUE);
        }
        let Some(types) = &plan.types else {
            return if node.only_types.is_empty() {
                Ok(FALSE)
            } else {
                unsupported("the element's type is not stored")
            };
        };
        let fits = |actual| node.applies_to(actual) && (is_attribute || has_children(plan.body(actual)));
        let column = self.cell(row, types.cell);
        let fitting = types.actual.iter().filter(|actual| fits(actual.name));
        let labels: Vec<String> = fitting.map(|actual| self.dialect.literal(&actual.label)).collect();
        let labelled =
            if labels.is_empty() { FALSE } else { Condition::Test(format!("{column} IN ({})", labels.join(", "))) };
        Ok(labelled.or(Condition::Constant(fits(types.declared)).and(!Condition::filled(&column))))
    }
}

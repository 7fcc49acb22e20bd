//! The one extension to XPath: `<` and `>` between a date and a string literal compare as dates.

use super::eval::{Kind, Node, Tree, to_number};
use super::syntax::Comparison;
use crate::codec::{Codec, Scratch, Style, Zone};
use crate::error::Result;
use crate::mapping::{Content, Mapping, NodeId, Place, ValueKind, ValueType};
use crate::plan::Plan;
use crate::relational::{SqlType, Storage, Value};

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) enum Moment {
    Day(i32),
    Instant(i64),
}

/// Reads dates as the mapping's columns do: a time without a zone is in the mapping's.
pub(super) struct Calendar {
    days: Codec,
    instants: Codec,
}

impl Calendar {
    pub(super) fn new(mapping: &Mapping) -> Result<Calendar> {
        let zone = Zone::named(mapping.settings.timezone.as_deref())?;
        let storage = Storage { native_times: true, exact_decimals: true, decimal_limit: None, ieee_floats: true };
        let [days, instants] = [SqlType::Date, SqlType::TimestampTz]
            .map(|column| Codec::new(ValueType::STRING, &column, false, storage, &zone));
        Ok(Calendar { days, instants })
    }

    /// A day for `xs:date`, an instant for `xs:dateTime`.
    pub(super) fn moment(&self, kind: ValueKind, text: &str) -> Option<Moment> {
        let codec = if kind == ValueKind::Date { &self.days } else { &self.instants };
        match codec.encode(text, Style::default(), &mut Scratch::default()).ok()?.value {
            Value::Date(day) => Some(Moment::Day(day)),
            Value::Timestamp(micros) => Some(Moment::Instant(micros)),
            _ => None,
        }
    }

    pub(super) fn applies(&self, kind: ValueKind, literal: &str) -> bool {
        matches!(kind, ValueKind::Date | ValueKind::DateTime)
            && to_number(literal).is_nan()
            && self.moment(ValueKind::DateTime, literal).is_some()
    }

    pub(super) fn compare(&self, kind: ValueKind, value: &str, comparison: Comparison, literal: &str) -> Option<bool> {
        let both = |kind| self.moment(kind, value).zip(self.moment(kind, literal));
        both(kind).or_else(|| both(ValueKind::DateTime)).map(|(value, literal)| comparison.holds(value, literal))
    }
}

/// Tells which nodes of a rebuilt tree come from date columns.
#[derive(Clone, Copy)]
pub(super) struct DateNodes<'a> {
    pub plan: &'a Plan,
    pub calendar: &'a Calendar,
    /// What the tree's outermost element may be.
    pub tops: &'a [NodeId],
}

impl DateNodes<'_> {
    /// `None` where XPath's own rule applies.
    pub(super) fn compare(&self, tree: &Tree, node: Node, comparison: Comparison, literal: &str) -> Option<bool> {
        if comparison.is_equality() || !self.calendar.applies(ValueKind::Date, literal) {
            return None;
        }
        self.calendar.compare(self.date_kind(tree, node)?, tree.value(node), comparison, literal)
    }

    fn date_kind(&self, tree: &Tree, node: Node) -> Option<ValueKind> {
        let (plan, mapping) = (self.plan, self.plan.mapping());
        let way = std::iter::successors(Some(node), |&node| tree.parent(node));
        let way: Vec<Node> = way.filter(|&node| matches!(tree.kind(node), Kind::Element | Kind::Attribute)).collect();
        let shapes =
            |id: NodeId| mapping.node(id).place.shape().into_iter().flat_map(|shape| &plan.shape(shape).variants);
        let mut found = self.tops.to_vec();
        for (depth, &step) in way.iter().rev().enumerate() {
            if depth > 0 {
                let members = |&shape| match tree.kind(step) {
                    Kind::Attribute => &plan.shape(shape).attributes,
                    _ => &plan.shape(shape).children,
                };
                found = found.into_iter().flat_map(shapes).flat_map(members).copied().collect();
            }
            let label = tree.label(step);
            found.retain(|&id| match (plan.node(id).namespace, plan.node(id).local) {
                ("", written) if mapping.settings.names_as_written => written == label.qualified,
                name => name == (label.namespace.as_str(), label.local()),
            });
            found.sort_unstable();
            found.dedup();
        }
        let slots = found.into_iter().flat_map(|id| {
            let own =
                if let Place::Value(slot) | Place::List(slot) = &mapping.node(id).place { Some(slot) } else { None };
            let contents = shapes(id).flat_map(|&shape| mapping.shape(shape).contents());
            contents.filter_map(|content| if let Content::Value(slot) = content { Some(slot) } else { None }).chain(own)
        });
        let mut kinds = slots.filter(|slot| !slot.value_type.list).map(|slot| slot.value_type.kind);
        kinds.find(|kind| matches!(kind, ValueKind::Date | ValueKind::DateTime))
    }
}

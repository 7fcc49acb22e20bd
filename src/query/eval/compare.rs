//! Comparisons, which for a node-set ask whether any of its nodes will do.

use rustc_hash::FxHashSet;

use super::{Evaluator, Focus, Node, Object, to_number};
use crate::query::syntax::{Comparison, Expr, Type};

impl<'a> Evaluator<'a> {
    pub(super) fn compare(&self, comparison: Comparison, left: &'a Expr, right: &'a Expr, focus: Focus) -> bool {
        if left.kind() != Type::Nodes && right.kind() == Type::Nodes {
            return self.compare(comparison.mirrored(), right, left, focus);
        }
        match (self.value(left, focus), self.value(right, focus)) {
            (Object::Nodes(ones), Object::Nodes(others)) => self.compare_sets(comparison, &ones, &others),
            (Object::Nodes(nodes), other @ Object::Boolean(_)) => {
                self.compare_atoms(comparison, &Object::Boolean(!nodes.is_empty()), &other)
            }
            (Object::Nodes(nodes), other) => nodes.into_iter().any(|node| {
                let as_dates = match (&self.dates, right) {
                    (Some(dates), Expr::Literal(literal)) => dates.compare(self.tree, node, comparison, literal),
                    _ => None,
                };
                let value = Object::String(self.tree.value(node).into());
                as_dates.unwrap_or_else(|| self.compare_atoms(comparison, &value, &other))
            }),
            (one, other) => self.compare_atoms(comparison, &one, &other),
        }
    }

    fn compare_atoms(&self, comparison: Comparison, one: &Object<'_>, other: &Object<'_>) -> bool {
        match (one, other) {
            (Object::Boolean(_), _) | (_, Object::Boolean(_)) if comparison.is_equality() => {
                comparison.holds(one.boolean(), other.boolean())
            }
            (Object::String(one), Object::String(other)) if comparison.is_equality() => comparison.holds(one, other),
            _ => comparison.holds(one.number(self.tree), other.number(self.tree)),
        }
    }

    fn compare_sets(&self, comparison: Comparison, ones: &[Node], others: &[Node]) -> bool {
        let mut ones = ones.iter().map(|&node| self.tree.value(node));
        let others = others.iter().map(|&node| self.tree.value(node));
        if comparison.is_equality() {
            let others: FxHashSet<&str> = others.collect();
            let wanted = comparison == Comparison::Equal;
            return ones
                .any(|one| if wanted { others.contains(one) } else { others.iter().any(|&other| other != one) });
        }
        let easiest = if matches!(comparison, Comparison::Less | Comparison::AtMost) { f64::max } else { f64::min };
        let bound = others.map(to_number).fold(f64::NAN, easiest);
        ones.any(|one| comparison.holds(to_number(one), bound))
    }
}

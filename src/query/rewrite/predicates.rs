//! Predicates as conditions.

use super::branch::{Branch, Selection, Spot, SpotKind};
use super::positions::Place;
use super::sql::{Condition, FALSE, TRUE};
use super::values::Test;
use super::{Attempt, Rewriter, Stop, unsupported};
use crate::query::eval::compute;
use crate::query::parts::{Part, split};
use crate::query::syntax::{Comparison, Expr, Function, Type};

/// What an expression inside a predicate is evaluated against.
#[derive(Clone, Copy)]
pub(super) struct Context<'c> {
    pub node: &'c Branch,
    /// `None` where the node stands alone.
    pub place: Option<&'c Place>,
}

impl Rewriter<'_> {
    pub(super) fn predicate(&mut self, predicate: &Expr, node: &Branch, place: Option<&Place>) -> Attempt<Condition> {
        let mut predicate = match predicate.kind() {
            Type::Number => {
                let position = Expr::Call(Function::Position, Vec::new());
                Expr::Compare(Comparison::Equal, Box::new(position), Box::new(predicate.clone()))
            }
            _ => predicate.clone(),
        };
        self.fill_in_known(&mut predicate, node.trail.last(), place.is_none());
        self.condition(&predicate, Context { node: &node.as_context(), place })
    }

    /// Replaces what the mapping alone can answer: the node's name, and the position of an only child.
    fn fill_in_known(&self, expr: &mut Expr, spot: Option<&Spot>, is_alone: bool) {
        let node = spot.filter(|spot| !matches!(spot.kind, SpotKind::Text)).and_then(|spot| spot.node);
        let node = node.filter(|_| !self.plan.mapping().settings.names_as_written).map(|node| self.plan.node(node));
        *expr = match (&*expr, node) {
            (Expr::Call(Function::Position | Function::Last, _), _) if is_alone => Expr::Number(1.0),
            (Expr::Call(function, arguments), Some(node))
                if function.reads_name() && *arguments == [Expr::context()] =>
            {
                match function {
                    Function::NamespaceUri => Expr::Literal(node.namespace.into()),
                    Function::Name if !node.namespace.is_empty() => return,
                    _ => Expr::Literal(node.local.into()),
                }
            }
            _ => {
                return expr.operands_mut().into_iter().for_each(|operand| self.fill_in_known(operand, spot, is_alone));
            }
        };
    }

    fn condition(&mut self, expr: &Expr, context: Context<'_>) -> Attempt<Condition> {
        match expr {
            _ if expr.is_constant() => Ok(Condition::Constant(compute(expr, &[]).boolean())),
            Expr::And(all) => all.iter().try_fold(TRUE, |so_far, one| match so_far {
                Condition::Constant(false) => Ok(FALSE),
                _ => Ok(so_far.and(self.condition(one, context)?)),
            }),
            Expr::Or(all) => all.iter().try_fold(FALSE, |so_far, one| Ok(so_far.or(self.condition(one, context)?))),
            Expr::Call(Function::Not, arguments) => Ok(!self.condition(&arguments[0], context)?),
            Expr::Call(Function::Boolean, arguments) => self.condition(&arguments[0], context),
            _ if expr.kind() == Type::Nodes => self.nodes(expr, context.node).map(|nodes| self.exists(&nodes)),
            Expr::Compare(comparison, left, right) => match (left.kind(), right.kind()) {
                (Type::Boolean, _) | (_, Type::Boolean) if comparison.is_equality() => {
                    let (left, right) = (self.condition(left, context)?, self.condition(right, context)?);
                    let same = left.clone().and(right.clone()).or((!left).and(!right));
                    Ok(if *comparison == Comparison::Equal { same } else { !same })
                }
                (Type::Boolean, _) | (_, Type::Boolean) => unsupported("an order between booleans is not rewritten"),
                (Type::Nodes, _) => self.compare_nodes(*comparison, left, right, context),
                (_, Type::Nodes) => self.compare_nodes(comparison.mirrored(), right, left, context),
                (Type::String, Type::String) if comparison.is_equality() => self.of_first_node(expr, context),
                _ => match self.compare_numbers(*comparison, left, right, context) {
                    Err(Stop::Unsupported(_)) => self.of_first_node(expr, context),
                    outcome => outcome,
                },
            },
            _ => self.of_first_node(expr, context),
        }
    }

    fn compare_nodes(
        &mut self,
        comparison: Comparison,
        nodes: &Expr,
        other: &Expr,
        context: Context<'_>,
    ) -> Attempt<Condition> {
        let mut selection = self.nodes(nodes, context.node)?;
        for branch in &mut selection.branches {
            if other.is_constant() {
                branch.presence = self.passes(branch, &Test::compared(comparison, other))?;
            } else if other.kind() == Type::Nodes {
                let mut others = self.nodes(other, context.node)?;
                for other in &mut others.branches {
                    let condition = self.compare_values(comparison, branch, other)?;
                    other.require(condition);
                }
                branch.require(self.exists(&others));
            } else if other.kind() == Type::Number || !comparison.is_equality() {
                let (value, other) = (self.number_of(branch)?, self.number(other, context)?);
                branch.require(value.compared(comparison, &other));
            } else {
                return unsupported(format!("a comparison with {other} is not rewritten"));
            }
        }
        Ok(self.exists(&selection))
    }

    fn compare_values(&mut self, comparison: Comparison, one: &Branch, other: &Branch) -> Attempt<Condition> {
        if !comparison.is_equality() {
            return Ok(self.number_of(one)?.compared(comparison, &self.number_of(other)?));
        }
        let operator = if comparison == Comparison::Equal { "=" } else { "<>" };
        Ok(Condition::Test(format!("{} {operator} {}", self.text_of(one)?, self.text_of(other)?)))
    }

    /// An expression that reads nothing but the string-value of one path's first node.
    fn of_first_node(&mut self, expr: &Expr, context: Context<'_>) -> Attempt<Condition> {
        let (formula, parts) = split(expr);
        let ([Part::First(nodes)], false) = (&parts[..], expr.calls_position()) else {
            return unsupported(format!("{expr} is not rewritten"));
        };
        let (test, mut selection) = (Test::of(formula), self.nodes(nodes, context.node)?);
        let without_node = Condition::Constant(test.holds("")).and(!self.exists(&selection));
        let is_single = matches!(&selection.branches[..], [only] if only.sources.is_empty());
        if is_single || selection.is_empty() {
            for branch in &mut selection.branches {
                branch.presence = self.passes(branch, &test)?;
            }
            return Ok(self.exists(&selection).or(without_node));
        }
        Ok(self.first_passes(&selection, &test)?.or(without_node))
    }

    fn first_passes(&mut self, selection: &Selection, test: &Test) -> Attempt<Condition> {
        let outcomes = selection.branches.iter().map(|branch| Ok(self.passes(branch, test)?.text()));
        let outcomes: Vec<String> = outcomes.collect::<Attempt<_>>()?;
        Ok(Condition::Test(self.first(selection, &outcomes)?))
    }
}

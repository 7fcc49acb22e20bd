//! Numeric expressions, in which NULL stands for NaN.

use super::branch::{Branch, Selection};
use super::predicates::Context;
use super::sql::{Condition, bracketed};
use super::{Attempt, Rewriter, unsupported};
use crate::query::eval::{NO_TREE, compute};
use crate::query::syntax::{Comparison, Expr, Function, Operator, Type};
use crate::relational::{SqlType, Value};

pub(super) struct Number {
    pub sql: String,
    /// A count, a position, or a sum or difference of such: never NULL, and too small to overflow.
    pub is_counted: bool,
}

impl Number {
    pub(super) fn measured(sql: String) -> Number {
        Number { sql, is_counted: false }
    }

    fn counted(sql: String) -> Number {
        Number { sql, is_counted: true }
    }

    pub(super) fn compared(&self, comparison: Comparison, other: &Number) -> Condition {
        match comparison {
            Comparison::NotEqual => !self.compared(Comparison::Equal, other),
            _ => Condition::Test(format!("{} {comparison} {}", self.sql, other.sql)),
        }
    }
}

impl Rewriter<'_> {
    pub(super) fn compare_numbers(
        &mut self,
        comparison: Comparison,
        left: &Expr,
        right: &Expr,
        context: Context<'_>,
    ) -> Attempt<Condition> {
        Ok(self.number(left, context)?.compared(comparison, &self.number(right, context)?))
    }

    pub(super) fn number(&mut self, expr: &Expr, context: Context<'_>) -> Attempt<Number> {
        let refuse = || unsupported(format!("{expr} is not rewritten as a number"));
        Ok(match (expr, context.place) {
            _ if expr.is_constant() => match constant(expr) {
                whole if whole.fract() == 0.0 && whole.abs() < 1e9 => {
                    Number::counted(self.bind(Value::Int(whole as i64)))
                }
                other if other.is_finite() => Number::measured(self.bind(Value::Float(other))),
                _ => return refuse(),
            },
            (Expr::Call(Function::Position, _), Some(place)) => Number::counted(place.position.clone()),
            (Expr::Call(Function::Last, _), Some(place)) => Number::counted(place.size.clone()),
            (Expr::Call(Function::Number, arguments), _) => self.number(&arguments[0], context)?,
            (Expr::Call(function @ (Function::Count | Function::Sum), arguments), _) => {
                let nodes = self.nodes(&arguments[0], context.node)?;
                match function {
                    _ if nodes.is_empty() => Number::counted("0".into()),
                    Function::Count => Number::counted(bracketed(&self.total(&nodes, None, false)?)),
                    _ => {
                        let values = self.numbers_of(&nodes)?;
                        Number::measured(bracketed(&self.total(&nodes, Some(&values), false)?))
                    }
                }
            }
            (Expr::Negate(operand), _) => {
                let operand = self.number(operand, context)?;
                Number { sql: format!("(- {})", operand.sql), ..operand }
            }
            (Expr::Arithmetic(operator, left, right), _) => {
                let divides = matches!(operator, Operator::Divide | Operator::Modulo);
                if divides && !(right.is_constant() && constant(right) != 0.0) {
                    return refuse();
                }
                let (left, right) = (self.number(left, context)?, self.number(right, context)?);
                match (operator, left.is_counted && right.is_counted) {
                    (Operator::Modulo, true) => Number::counted(format!("({} % {})", left.sql, right.sql)),
                    (Operator::Modulo, false) => return refuse(),
                    (Operator::Add | Operator::Subtract, true) => {
                        Number::counted(format!("({} {operator} {})", left.sql, right.sql))
                    }
                    (Operator::Divide, _) => {
                        Number::measured(format!("({} / {})", self.double(&left.sql), self.double(&right.sql)))
                    }
                    _ => {
                        Number::measured(format!("({} {operator} {})", self.double(&left.sql), self.double(&right.sql)))
                    }
                }
            }
            _ if expr.kind() == Type::Nodes => {
                let nodes = self.nodes(expr, context.node)?;
                let values = self.numbers_of(&nodes)?;
                match &nodes.branches[..] {
                    [] => Number::measured(self.double("NULL")),
                    // A node that is absent has no number in its column.
                    [only] if nodes.is_local() && only.condition == super::sql::TRUE => {
                        Number::measured(values.concat())
                    }
                    _ => Number::measured(self.first(&nodes, &values)?),
                }
            }
            _ => return refuse(),
        })
    }

    pub(super) fn numbers_of(&mut self, selection: &Selection) -> Attempt<Vec<String>> {
        selection.branches.iter().map(|branch: &Branch| Ok(self.number_of(branch)?.sql)).collect()
    }

    pub(super) fn double(&self, sql: &str) -> String {
        format!("CAST({sql} AS {})", self.dialect.column_type(&SqlType::Double))
    }
}

pub(super) fn constant(expr: &Expr) -> f64 {
    compute(expr, &[]).number(&NO_TREE)
}

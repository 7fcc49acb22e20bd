//! Splits a number, string or boolean expression into what it asks of node-sets, and a formula over the answers.

use super::syntax::{Expr, Function, Start, Type};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Part {
    Count(Expr),
    Sum(Expr),
    Exists(Expr),
    /// The string-value of the first node.
    First(Expr),
    /// An expression that needs the nodes themselves.
    Other(Expr),
}

/// In the formula, `Expr::Input(n)` stands for part `n`.
pub(super) fn split(expr: &Expr) -> (Expr, Vec<Part>) {
    let (mut formula, mut parts) = (expr.clone(), Vec::new());
    lift(&mut formula, false, &mut parts);
    (formula, parts)
}

fn lift(expr: &mut Expr, as_boolean: bool, parts: &mut Vec<Part>) {
    let Some((part, kind)) = part(expr, as_boolean) else {
        let as_boolean = matches!(
            expr,
            Expr::Or(_) | Expr::And(_) | Expr::Compare(..) | Expr::Call(Function::Not | Function::Boolean, _)
        );
        return expr.operands_mut().into_iter().for_each(|operand| lift(operand, as_boolean, parts));
    };
    let number = parts.iter().position(|known| *known == part).unwrap_or(parts.len());
    parts.extend((number == parts.len()).then_some(part));
    *expr = Expr::Input(number, kind);
}

fn part(expr: &Expr, as_boolean: bool) -> Option<(Part, Type)> {
    let other = || (Part::Other(expr.clone()), expr.kind());
    Some(match expr {
        _ if expr.kind() == Type::Nodes && as_boolean => (Part::Exists(expr.clone()), Type::Boolean),
        _ if expr.kind() == Type::Nodes => (Part::First(expr.clone()), Type::String),
        Expr::Call(Function::Count, nodes) => (Part::Count(nodes[0].clone()), Type::Number),
        Expr::Call(Function::Sum, nodes) => (Part::Sum(nodes[0].clone()), Type::Number),
        Expr::Call(function, _) if function.reads_name() || *function == Function::Lang => other(),
        Expr::Compare(comparison, left, right) => {
            let (nodes, comparison, value) = match (left.kind(), right.kind()) {
                (Type::Boolean, _) | (_, Type::Boolean) => return None,
                (Type::Nodes, _) => (left, *comparison, right),
                (_, Type::Nodes) => (right, comparison.mirrored(), left),
                _ => return None,
            };
            let predicate = Expr::Compare(comparison, Box::new(Expr::context()), value.clone());
            if value.is_constant() { (Part::Exists(filtered(nodes, predicate)), Type::Boolean) } else { other() }
        }
        _ => return None,
    })
}

fn filtered(nodes: &Expr, predicate: Expr) -> Expr {
    let mut nodes = nodes.clone();
    if let Expr::Path(path) = &mut nodes
        && let Some(last) = path.steps.last_mut()
    {
        last.predicates.push(predicate);
        return nodes;
    }
    Expr::path(Start::Filter(Box::new(nodes), vec![predicate]), Vec::new())
}

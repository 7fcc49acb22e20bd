//! Writes an expression back as XPath, abbreviated, for explanations.

use std::fmt::{self, Display, Formatter};

use super::{AXES, Axis, Comparison, Expr, NameTest, NodeTest, Operator, Path, Start, Step};

impl Expr {
    /// A higher number binds tighter.
    fn precedence(&self) -> u8 {
        match self {
            Expr::Or(_) => 0,
            Expr::And(_) => 1,
            Expr::Compare(comparison, ..) => 3 - u8::from(comparison.is_equality()),
            Expr::Arithmetic(Operator::Add | Operator::Subtract, ..) => 4,
            Expr::Arithmetic(..) => 5,
            Expr::Negate(_) => 6,
            Expr::Union(_) => 7,
            _ => 8,
        }
    }

    fn write_operands(&self, f: &mut Formatter<'_>, between: impl Display) -> fmt::Result {
        for (index, operand) in self.operands().into_iter().enumerate() {
            if index > 0 {
                write!(f, " {between} ")?;
            }
            let is_looser = operand.precedence() < self.precedence() + u8::from(index > 0);
            if is_looser { write!(f, "({operand})")? } else { write!(f, "{operand}")? }
        }
        Ok(())
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Expr::Literal(text) if text.contains('\'') => write!(f, "\"{text}\""),
            Expr::Literal(text) => write!(f, "'{text}'"),
            Expr::Number(number) => write!(f, "{number}"),
            Expr::Or(_) => self.write_operands(f, "or"),
            Expr::And(_) => self.write_operands(f, "and"),
            Expr::Union(_) => self.write_operands(f, "|"),
            Expr::Compare(comparison, ..) => self.write_operands(f, comparison),
            Expr::Arithmetic(operator, ..) => self.write_operands(f, operator),
            Expr::Negate(_) => f.write_str("-").and_then(|()| self.write_operands(f, "")),
            Expr::Call(function, arguments) => {
                let arguments: Vec<String> = arguments.iter().map(Expr::to_string).collect();
                write!(f, "{}({})", function.name(), arguments.join(", "))
            }
            Expr::Path(path) => path.fmt(f),
            Expr::Input(number, _) => write!(f, "${}", number + 1),
        }
    }
}

impl Display for Comparison {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Comparison::Equal => "=",
            Comparison::NotEqual => "!=",
            Comparison::Less => "<",
            Comparison::AtMost => "<=",
            Comparison::Greater => ">",
            Comparison::AtLeast => ">=",
        })
    }
}

impl Display for Operator {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Operator::Add => "+",
            Operator::Subtract => "-",
            Operator::Multiply => "*",
            Operator::Divide => "div",
            Operator::Modulo => "mod",
        })
    }
}

impl Display for Path {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.start {
            Start::Root if self.steps.is_empty() => f.write_str("/")?,
            Start::Root | Start::Context => {}
            Start::Filter(nodes, predicates) => {
                write!(f, "({nodes})").and_then(|()| write_predicates(f, predicates))?
            }
        }
        let mut abbreviated = false;
        for (index, step) in self.steps.iter().enumerate() {
            let has_slash = index > 0 || self.start != Start::Context;
            abbreviated = !abbreviated && has_slash && step.is_double_slash() && index + 1 < self.steps.len();
            f.write_str(if has_slash { "/" } else { "" })?;
            if !abbreviated {
                step.fmt(f)?;
            }
        }
        Ok(())
    }
}

impl Display for Step {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.axis {
            Axis::Itself if *self == Step::along(Axis::Itself) => return f.write_str("."),
            Axis::Parent if *self == Step::along(Axis::Parent) => return f.write_str(".."),
            Axis::Child => {}
            Axis::Attribute => f.write_str("@")?,
            axis => write!(f, "{axis}::")?,
        }
        write!(f, "{}", self.test)?;
        write_predicates(f, &self.predicates)
    }
}

fn write_predicates(f: &mut Formatter<'_>, predicates: &[Expr]) -> fmt::Result {
    predicates.iter().try_for_each(|predicate| write!(f, "[{predicate}]"))
}

impl Display for Axis {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(AXES.iter().find(|(_, axis)| axis == self).map_or("", |(name, _)| name))
    }
}

impl Display for NodeTest {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            NodeTest::Name(name) => name.fmt(f),
            NodeTest::Node => f.write_str("node()"),
            NodeTest::Text => f.write_str("text()"),
            NodeTest::Comment => f.write_str("comment()"),
            NodeTest::Instruction(None) => f.write_str("processing-instruction()"),
            NodeTest::Instruction(Some(target)) => write!(f, "processing-instruction('{target}')"),
        }
    }
}

impl Display for NameTest {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.prefix.iter().try_for_each(|prefix| write!(f, "{prefix}:"))?;
        f.write_str(self.local.as_deref().unwrap_or("*"))
    }
}

//! XPath 1.0 expressions as values.
//!
//! Invariant: a parsed expression is well typed, has no abbreviations, and nests no deeper than
//! recursion can follow.

mod display;
mod functions;
mod lexer;
mod parser;
#[cfg(test)]
mod tests;

pub(super) use functions::Function;
pub(super) use parser::{parse, pointing_at};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Expr {
    Literal(String),
    Number(f64),
    Or(Vec<Expr>),
    And(Vec<Expr>),
    Compare(Comparison, Box<Expr>, Box<Expr>),
    Arithmetic(Operator, Box<Expr>, Box<Expr>),
    Negate(Box<Expr>),
    Union(Vec<Expr>),
    Call(Function, Vec<Expr>),
    Path(Path),
    /// Stands for a part that was answered beforehand. No query can spell one.
    Input(usize, Type),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Type {
    Nodes,
    Boolean,
    Number,
    String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Comparison {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Path {
    pub start: Start,
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Start {
    Root,
    Context,
    /// A node-set with predicates, such as `(//item)[1]`.
    Filter(Box<Expr>, Vec<Expr>),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Step {
    pub axis: Axis,
    pub test: NodeTest,
    pub predicates: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Axis {
    Ancestor,
    AncestorOrSelf,
    Attribute,
    Child,
    Descendant,
    DescendantOrSelf,
    Following,
    FollowingSibling,
    Namespace,
    Parent,
    Preceding,
    PrecedingSibling,
    Itself,
}

const AXES: [(&str, Axis); 13] = [
    ("ancestor", Axis::Ancestor),
    ("ancestor-or-self", Axis::AncestorOrSelf),
    ("attribute", Axis::Attribute),
    ("child", Axis::Child),
    ("descendant", Axis::Descendant),
    ("descendant-or-self", Axis::DescendantOrSelf),
    ("following", Axis::Following),
    ("following-sibling", Axis::FollowingSibling),
    ("namespace", Axis::Namespace),
    ("parent", Axis::Parent),
    ("preceding", Axis::Preceding),
    ("preceding-sibling", Axis::PrecedingSibling),
    ("self", Axis::Itself),
];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum NodeTest {
    Name(NameTest),
    Node,
    Text,
    Comment,
    Instruction(Option<String>),
}

#[derive(Clone, Debug)]
pub(super) struct NameTest {
    pub prefix: Option<String>,
    /// `None` for `*`.
    pub local: Option<String>,
    pub space: Space,
    /// Where the query has it, in bytes.
    pub offset: usize,
}

/// The namespaces that a name test accepts.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Space {
    Any,
    Exactly(String),
    /// A bare name: no namespace where the content has such a name, or else the mapping's one, or else any.
    Unstated(Option<String>),
}

impl PartialEq for NameTest {
    fn eq(&self, other: &NameTest) -> bool {
        (&self.local, &self.space) == (&other.local, &other.space)
    }
}

impl Comparison {
    pub(super) fn is_equality(self) -> bool {
        matches!(self, Comparison::Equal | Comparison::NotEqual)
    }

    /// The comparison that says the same with its operands swapped.
    pub(super) fn mirrored(self) -> Comparison {
        match self {
            Comparison::Less => Comparison::Greater,
            Comparison::AtMost => Comparison::AtLeast,
            Comparison::Greater => Comparison::Less,
            Comparison::AtLeast => Comparison::AtMost,
            same => same,
        }
    }

    pub(super) fn holds<T: PartialOrd>(self, left: T, right: T) -> bool {
        match self {
            Comparison::Equal => left == right,
            Comparison::NotEqual => left != right,
            Comparison::Less => left < right,
            Comparison::AtMost => left <= right,
            Comparison::Greater => left > right,
            Comparison::AtLeast => left >= right,
        }
    }
}

impl Step {
    /// `axis::node()`.
    pub(super) fn along(axis: Axis) -> Step {
        Step { axis, test: NodeTest::Node, predicates: Vec::new() }
    }

    /// The step that `//` stands for.
    pub(super) fn is_double_slash(&self) -> bool {
        *self == Step::along(Axis::DescendantOrSelf)
    }

    pub(super) fn counts_positions(&self) -> bool {
        self.predicates.iter().any(Expr::is_positional)
    }
}

impl Expr {
    pub(super) fn path(start: Start, steps: Vec<Step>) -> Expr {
        Expr::Path(Path { start, steps })
    }

    /// `.`
    pub(super) fn context() -> Expr {
        Expr::path(Start::Context, vec![Step::along(Axis::Itself)])
    }

    pub(super) fn kind(&self) -> Type {
        match self {
            Expr::Literal(_) => Type::String,
            Expr::Number(_) | Expr::Arithmetic(..) | Expr::Negate(_) => Type::Number,
            Expr::Or(_) | Expr::And(_) | Expr::Compare(..) => Type::Boolean,
            Expr::Union(_) | Expr::Path(_) => Type::Nodes,
            Expr::Call(function, _) => function.returns(),
            Expr::Input(_, kind) => *kind,
        }
    }

    /// The operands that are evaluated in this expression's own context.
    pub(super) fn operands(&self) -> Vec<&Expr> {
        match self {
            Expr::Or(all) | Expr::And(all) | Expr::Union(all) | Expr::Call(_, all) => all.iter().collect(),
            Expr::Compare(_, left, right) | Expr::Arithmetic(_, left, right) => vec![left, right],
            Expr::Negate(only) | Expr::Path(Path { start: Start::Filter(only, _), .. }) => vec![only],
            Expr::Literal(_) | Expr::Number(_) | Expr::Path(_) | Expr::Input(..) => Vec::new(),
        }
    }

    pub(super) fn operands_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Expr::Or(all) | Expr::And(all) | Expr::Union(all) | Expr::Call(_, all) => all.iter_mut().collect(),
            Expr::Compare(_, left, right) | Expr::Arithmetic(_, left, right) => vec![left, right],
            Expr::Negate(only) | Expr::Path(Path { start: Start::Filter(only, _), .. }) => vec![only],
            Expr::Literal(_) | Expr::Number(_) | Expr::Path(_) | Expr::Input(..) => Vec::new(),
        }
    }

    /// Whether this expression, or an operand at any depth, passes a test.
    pub(super) fn has(&self, test: &impl Fn(&Expr) -> bool) -> bool {
        test(self) || self.operands().into_iter().any(|operand| operand.has(test))
    }

    /// Looks inside predicates too.
    pub(super) fn calls_anywhere(&self, wanted: Function) -> bool {
        self.has(&|part| match part {
            Expr::Call(function, _) => *function == wanted,
            Expr::Path(Path { start, steps }) => {
                let first = if let Start::Filter(_, predicates) = start { &predicates[..] } else { &[] };
                first
                    .iter()
                    .chain(steps.iter().flat_map(|step| &step.predicates))
                    .any(|inner| inner.calls_anywhere(wanted))
            }
            _ => false,
        })
    }

    pub(super) fn calls_position(&self) -> bool {
        self.has(&|part| matches!(part, Expr::Call(Function::Position | Function::Last, _)))
    }

    /// Whether, as a predicate, it depends on a node's place among the others.
    pub(super) fn is_positional(&self) -> bool {
        self.kind() == Type::Number || self.calls_position()
    }

    /// Whether it has the same value in every context and document.
    pub(super) fn is_constant(&self) -> bool {
        !self.calls_position()
            && !self.has(&|part| {
                part.kind() == Type::Nodes || matches!(part, Expr::Call(Function::Lang, _) | Expr::Input(..))
            })
    }
}

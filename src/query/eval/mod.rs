//! A complete XPath 1.0 evaluator, for what SQL does not answer.
//!
//! Invariant: evaluation cannot fail, since the parser has checked the types, and it recurses only
//! as deep as the query nests, however deep the document is.

mod axes;
mod compare;
mod functions;
#[cfg(test)]
mod tests;
mod tree;
mod value;

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;
use std::sync::LazyLock;

use rustc_hash::{FxHashMap, FxHashSet};
pub(super) use tree::{Kind, Node, Tree};
pub(super) use value::{Object, numeral_length, to_number};

use super::dates::DateNodes;
use super::syntax::{Axis, Expr, NameTest, NodeTest, Operator, Path, Space, Start, Step};
use crate::xml::XSI_NAMESPACE;

pub(super) static NO_TREE: LazyLock<Tree> = LazyLock::new(Tree::empty);

/// The value of an expression that looks at no node.
pub(super) fn compute<'a>(expr: &'a Expr, inputs: &'a [Object<'a>]) -> Object<'a> {
    Evaluator { inputs, ..Evaluator::new(&NO_TREE, None) }.evaluate(expr, Node::ROOT)
}

pub(super) struct Evaluator<'a> {
    tree: &'a Tree,
    inputs: &'a [Object<'a>],
    dates: Option<DateNodes<'a>>,
    /// By a name test's address: which of the tree's labels it accepts.
    accepted: RefCell<FxHashMap<*const NameTest, Rc<[bool]>>>,
    /// By address: absolute paths, which a predicate would otherwise evaluate for every node.
    absolute: RefCell<FxHashMap<*const Path, Vec<Node>>>,
    ids: OnceCell<FxHashMap<&'a str, Node>>,
}

#[derive(Clone, Copy)]
struct Focus {
    node: Node,
    position: usize,
    size: usize,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(tree: &'a Tree, dates: Option<DateNodes<'a>>) -> Self {
        let (accepted, absolute) = Default::default();
        Evaluator { tree, inputs: &[], dates, accepted, absolute, ids: OnceCell::new() }
    }

    pub(super) fn evaluate(&self, expr: &'a Expr, node: Node) -> Object<'a> {
        self.value(expr, Focus { node, position: 1, size: 1 })
    }

    fn value(&self, expr: &'a Expr, focus: Focus) -> Object<'a> {
        let number = |operand| self.value(operand, focus).number(self.tree);
        match expr {
            Expr::Literal(text) => Object::String(text.into()),
            Expr::Number(number) => Object::Number(*number),
            Expr::Input(number, _) => self.inputs[*number].clone(),
            Expr::Or(all) => Object::Boolean(all.iter().any(|one| self.value(one, focus).boolean())),
            Expr::And(all) => Object::Boolean(all.iter().all(|one| self.value(one, focus).boolean())),
            Expr::Compare(comparison, left, right) => Object::Boolean(self.compare(*comparison, left, right, focus)),
            Expr::Negate(operand) => Object::Number(-number(operand)),
            Expr::Arithmetic(operator, left, right) => Object::Number(match operator {
                Operator::Add => number(left) + number(right),
                Operator::Subtract => number(left) - number(right),
                Operator::Multiply => number(left) * number(right),
                Operator::Divide => number(left) / number(right),
                Operator::Modulo => number(left) % number(right),
            }),
            Expr::Union(all) => Object::Nodes(in_order(all.iter().flat_map(|one| self.value(one, focus).nodes()))),
            Expr::Call(function, arguments) => self.call(*function, arguments, focus),
            Expr::Path(path) => Object::Nodes(self.path(path, focus)),
        }
    }

    fn path(&self, path: &'a Path, focus: Focus) -> Vec<Node> {
        match &path.start {
            Start::Context => self.steps(vec![focus.node], &path.steps),
            Start::Filter(nodes, predicates) => {
                self.steps(self.filter(self.value(nodes, focus).nodes(), predicates), &path.steps)
            }
            Start::Root if focus.node == Node::ROOT => self.steps(vec![Node::ROOT], &path.steps),
            Start::Root => {
                if let Some(known) = self.absolute.borrow().get(&std::ptr::from_ref(path)) {
                    return known.clone();
                }
                let nodes = self.steps(vec![Node::ROOT], &path.steps);
                self.absolute.borrow_mut().insert(path, nodes.clone());
                nodes
            }
        }
    }

    fn steps(&self, mut nodes: Vec<Node>, mut steps: &'a [Step]) -> Vec<Node> {
        loop {
            (nodes, steps) = match steps {
                [] => return nodes,
                [slashes, step, rest @ ..]
                    if slashes.is_double_slash() && step.axis == Axis::Child && !step.counts_positions() =>
                {
                    (self.step(&nodes, Axis::Descendant, step), rest)
                }
                [step, rest @ ..] => (self.step(&nodes, step.axis, step), rest),
            };
        }
    }

    fn step(&self, contexts: &[Node], axis: Axis, step: &'a Step) -> Vec<Node> {
        let passes = self.node_test(axis, &step.test);
        if !step.counts_positions() {
            return self.filter(self.reached(contexts, axis, &passes), &step.predicates);
        }
        let needed = match step.predicates[0] {
            Expr::Number(position) => position as usize,
            _ => usize::MAX,
        };
        in_order(contexts.iter().flat_map(|&context| {
            let candidates = self.tree.along(axis, context).filter(|&node| passes(node));
            self.filter(candidates.take(needed).collect(), &step.predicates)
        }))
    }

    /// All that an axis reaches from any context, visiting no node twice.
    fn reached(&self, contexts: &[Node], axis: Axis, passes: &impl Fn(Node) -> bool) -> Vec<Node> {
        // What precedes any context also precedes the last.
        let contexts = if axis == Axis::Preceding { &contexts[contexts.len().saturating_sub(1)..] } else { contexts };
        let overlaps = contexts.len() > 1 && !matches!(axis, Axis::Child | Axis::Attribute | Axis::Itself);
        let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
        for &context in contexts {
            // From a node that an earlier context reached, that context went on the same way.
            let new = self.tree.along(axis, context).take_while(|&node| !overlaps || seen.insert(node));
            found.extend(new.filter(|&node| passes(node)));
        }
        in_order(found)
    }

    fn filter(&self, mut nodes: Vec<Node>, predicates: &'a [Expr]) -> Vec<Node> {
        for predicate in predicates {
            let (size, mut position) = (nodes.len(), 0);
            nodes.retain(|&node| {
                position += 1;
                match self.value(predicate, Focus { node, position, size }) {
                    Object::Number(wanted) => wanted == position as f64,
                    other => other.boolean(),
                }
            });
        }
        nodes
    }

    fn node_test(&self, axis: Axis, test: &'a NodeTest) -> impl Fn(Node) -> bool + use<'a> {
        let principal = match axis {
            Axis::Attribute => Kind::Attribute,
            Axis::Namespace => Kind::Namespace,
            _ => Kind::Element,
        };
        let tree = self.tree;
        let labels = if let NodeTest::Name(name) = test { Some(self.accepted_labels(name, principal)) } else { None };
        move |node| {
            let item = tree.item(node);
            match test {
                NodeTest::Name(_) => {
                    item.kind == principal && labels.as_ref().is_some_and(|is| is[item.label as usize])
                }
                NodeTest::Node => true,
                NodeTest::Text => item.kind == Kind::Text,
                NodeTest::Comment => item.kind == Kind::Comment,
                NodeTest::Instruction(target) => {
                    item.kind == Kind::Instruction && target.iter().all(|name| *name == tree.label(node).qualified)
                }
            }
        }
    }

    fn accepted_labels(&self, test: &'a NameTest, principal: Kind) -> Rc<[bool]> {
        let mut accepted = self.accepted.borrow_mut();
        Rc::clone(accepted.entry(test).or_insert_with(|| {
            let labels = self.tree.labels.iter();
            let is_named = |label: &tree::Label| test.local.iter().all(|local| local == label.local());
            let has_bare = labels.clone().any(|(kind, l)| *kind == principal && l.namespace.is_empty() && is_named(l));
            let fits = |namespace: &str| match &test.space {
                Space::Any => true,
                Space::Unstated(_) if has_bare => namespace.is_empty(),
                Space::Exactly(wanted) => namespace == wanted,
                Space::Unstated(Some(wanted)) if !wanted.is_empty() => namespace == wanted,
                Space::Unstated(_) => namespace != XSI_NAMESPACE,
            };
            labels.map(|(_, label)| is_named(label) && fits(&label.namespace)).collect()
        }))
    }
}

fn in_order(nodes: impl IntoIterator<Item = Node>) -> Vec<Node> {
    let mut nodes: Vec<Node> = nodes.into_iter().collect();
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

//! What the core functions compute.

use rustc_hash::FxHashMap;

use super::{Evaluator, Focus, Kind, Node, Object, in_order, to_number};
use crate::query::syntax::{Axis, Expr, Function};

impl<'a> Evaluator<'a> {
    pub(super) fn call(&self, function: Function, arguments: &'a [Expr], focus: Focus) -> Object<'a> {
        let tree = self.tree;
        let value = |index: usize| self.value(&arguments[index], focus);
        let text = |index| value(index).string(tree);
        let number = |index| value(index).number(tree);
        let label = || tree.label(value(0).nodes().first().copied().unwrap_or(Node::ROOT));
        let owned = |text: String| Object::String(text.into());
        match function {
            Function::Last => Object::Number(focus.size as f64),
            Function::Position => Object::Number(focus.position as f64),
            Function::Count => Object::Number(value(0).nodes().len() as f64),
            Function::Id => Object::Nodes(self.by_ids(value(0))),
            Function::LocalName => Object::String(label().local().into()),
            Function::NamespaceUri => Object::String(label().namespace.as_str().into()),
            Function::Name => Object::String(label().qualified.as_str().into()),
            Function::String => Object::String(text(0)),
            Function::Concat => owned((0..arguments.len()).map(text).collect()),
            Function::StartsWith => Object::Boolean(text(0).starts_with(&*text(1))),
            Function::Contains => Object::Boolean(text(0).contains(&*text(1))),
            Function::SubstringBefore => owned(text(0).split_once(&*text(1)).unwrap_or_default().0.to_owned()),
            Function::SubstringAfter => owned(text(0).split_once(&*text(1)).unwrap_or_default().1.to_owned()),
            Function::Substring => owned(substring(&text(0), number(1), (arguments.len() > 2).then(|| number(2)))),
            Function::StringLength => Object::Number(text(0).chars().count() as f64),
            Function::NormalizeSpace => owned(text(0).split_ascii_whitespace().collect::<Vec<_>>().join(" ")),
            Function::Translate => owned(translate(&text(0), &text(1), &text(2))),
            Function::Boolean => Object::Boolean(value(0).boolean()),
            Function::Not => Object::Boolean(!value(0).boolean()),
            Function::True => Object::Boolean(true),
            Function::False => Object::Boolean(false),
            Function::Lang => Object::Boolean(self.is_in_language(focus.node, &text(0))),
            Function::Number => Object::Number(number(0)),
            Function::Sum => {
                Object::Number(value(0).nodes().iter().fold(0.0, |sum, &n| sum + to_number(tree.value(n))))
            }
            Function::Floor => Object::Number(number(0).floor()),
            Function::Ceiling => Object::Number(number(0).ceil()),
            Function::Round => Object::Number(round(number(0))),
        }
    }

    fn is_in_language(&self, node: Node, wanted: &str) -> bool {
        let tree = self.tree;
        let mut attributes = tree.along(Axis::AncestorOrSelf, node).flat_map(|node| tree.along(Axis::Attribute, node));
        let language = attributes.find(|&attribute| tree.label(attribute).qualified == "xml:lang");
        let parts = language.and_then(|attribute| tree.value(attribute).split_at_checked(wanted.len()));
        parts
            .is_some_and(|(head, tail)| head.eq_ignore_ascii_case(wanted) && (tail.is_empty() || tail.starts_with('-')))
    }

    fn by_ids(&self, argument: Object<'a>) -> Vec<Node> {
        let tree = self.tree;
        let texts = match argument {
            Object::Nodes(nodes) => nodes.into_iter().map(|node| tree.value(node).into()).collect(),
            other => vec![other.string(tree)],
        };
        let ids = self.ids.get_or_init(|| {
            // Backwards, so that the first element with an id is the one that stays.
            let nodes = (0..tree.items.len() as u32).rev().map(Node::at);
            let ids = nodes.filter(|&node| tree.kind(node) == Kind::Attribute && tree.is_id(node));
            ids.filter_map(|id| Some((tree.value(id).trim_ascii(), tree.parent(id)?))).collect::<FxHashMap<_, _>>()
        });
        in_order(texts.iter().flat_map(|text| text.split_ascii_whitespace()).filter_map(|id| ids.get(id).copied()))
    }
}

/// Halves go up, and a negative number that rounds to zero keeps its sign.
fn round(number: f64) -> f64 {
    let floor = number.floor();
    (if number - floor >= 0.5 { floor + 1.0 } else { floor }).copysign(number)
}

fn substring(text: &str, start: f64, length: Option<f64>) -> String {
    let wanted = round(start)..length.map_or(f64::INFINITY, |length| round(start) + round(length));
    text.chars().zip(1u64..).filter(|&(_, position)| wanted.contains(&(position as f64))).map(|(c, _)| c).collect()
}

fn translate(text: &str, from: &str, to: &str) -> String {
    let replace = |character| match from.chars().position(|listed| listed == character) {
        Some(place) => to.chars().nth(place),
        None => Some(character),
    };
    text.chars().filter_map(replace).collect()
}

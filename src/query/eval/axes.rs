//! The thirteen axes, each in its own direction.

use std::iter::successors;

use super::tree::{Kind, Node, Tree};
use crate::query::syntax::Axis;

impl Tree {
    pub(super) fn along(&self, axis: Axis, node: Node) -> Box<dyn Iterator<Item = Node> + '_> {
        let content = |index: u32| Some(Node::at(index)).filter(|&node| !self.is_in_tag(node));
        let end = if self.is_in_tag(node) { node.index + 1 } else { self.item(node).end };
        let descendants = (node.index + 1..end).filter_map(content);
        match axis {
            Axis::Itself => Box::new([node].into_iter()),
            Axis::Parent => Box::new(self.parent(node).into_iter()),
            Axis::Ancestor => Box::new(successors(self.parent(node), |&node| self.parent(node))),
            Axis::AncestorOrSelf => Box::new(successors(Some(node), |&node| self.parent(node))),
            Axis::Attribute => Box::new(self.tag_items(node).filter(|&item| self.kind(item) == Kind::Attribute)),
            Axis::Namespace => Box::new(self.namespaces(node).into_iter()),
            Axis::Child => Box::new(successors(self.first_child(node), |&node| self.next_sibling(node))),
            Axis::Descendant => Box::new(descendants),
            Axis::DescendantOrSelf => Box::new([node].into_iter().chain(descendants)),
            Axis::FollowingSibling => Box::new(successors(self.next_sibling(node), |&node| self.next_sibling(node))),
            Axis::PrecedingSibling => Box::new(successors(self.last_sibling(node), |&node| self.last_sibling(node))),
            Axis::Following => Box::new((end..self.items.len() as u32).filter_map(content)),
            Axis::Preceding => {
                let earlier = (0..node.index).rev().filter_map(content);
                Box::new(earlier.filter(move |&other| self.item(other).end <= node.index))
            }
        }
    }

    fn is_in_tag(&self, node: Node) -> bool {
        matches!(self.kind(node), Kind::Attribute | Kind::Namespace)
    }

    fn inside(&self, node: Node) -> impl Iterator<Item = Node> + use<> {
        (node.index + 1..if node.declaration == 0 { self.item(node).end } else { 0 }).map(Node::at)
    }

    /// An element's own declarations and attributes.
    pub(super) fn tag_items(&self, node: Node) -> impl Iterator<Item = Node> {
        self.inside(node).take_while(|&item| self.is_in_tag(item))
    }

    pub(super) fn first_child(&self, node: Node) -> Option<Node> {
        self.inside(node).find(|&item| !self.is_in_tag(item))
    }

    fn next_sibling(&self, node: Node) -> Option<Node> {
        let parent = self.parent(node).filter(|_| !self.is_in_tag(node))?;
        Some(Node::at(self.item(node).end)).filter(|next| next.index < self.item(parent).end)
    }

    /// The sibling just before a node.
    fn last_sibling(&self, node: Node) -> Option<Node> {
        let parent = self.parent(node).filter(|_| !self.is_in_tag(node))?;
        successors(Some(Node::at(node.index - 1)), |&inner| self.parent(inner))
            .take_while(|&outer| outer != parent)
            .last()
            .filter(|&sibling| !self.is_in_tag(sibling))
    }

    /// An element's namespace nodes, outermost first; that of `xml` always leads.
    pub(super) fn namespaces(&self, element: Node) -> Vec<Node> {
        let mut found: Vec<Node> = Vec::new();
        let holders = successors(Some(element).filter(|&node| self.kind(node) == Kind::Element), |&n| self.parent(n));
        for item in holders.flat_map(|holder| self.tag_items(holder)) {
            let is_shadowed = || found.iter().any(|&inner| self.item(inner).label == self.item(item).label);
            if self.kind(item) == Kind::Namespace && !is_shadowed() {
                found.push(Node { index: element.index, declaration: item.index });
            }
        }
        found.retain(|&namespace| !self.value(namespace).is_empty());
        found.sort_by_key(|&namespace| (self.label(namespace).qualified != "xml", namespace));
        found
    }
}

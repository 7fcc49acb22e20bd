//! The ways up and down between a mapping's nodes.

use rustc_hash::FxHashSet;

use super::{Content, Mapping, NodeId, NodeKind, Place, RouteStep, ShapeId, Slot};

/// The reverse of a mapping's links.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lineage {
    /// By node: the shape of which it is a member.
    homes: Vec<Option<ShapeId>>,
    /// By shape: the nodes that have it.
    entrances: Vec<Vec<NodeId>>,
}

impl Lineage {
    pub(crate) fn of(mapping: &Mapping) -> Lineage {
        let mut homes = vec![None; mapping.nodes.len()];
        let mut entrances = vec![Vec::new(); mapping.shapes.len()];
        for (id, shape) in (0..).zip(&mapping.shapes) {
            shape.members.iter().for_each(|member| homes[member.index()] = Some(ShapeId(id)));
        }
        for id in (0..mapping.nodes.len() as u32).map(NodeId) {
            mapping.shapes_of(id).for_each(|shape| entrances[shape.index()].push(id));
        }
        Lineage { homes, entrances }
    }

    /// The nodes that can be so many levels above one.
    pub(crate) fn above(&self, node: NodeId, levels: usize) -> Vec<NodeId> {
        (0..levels).fold(vec![node], |nodes, _| {
            let mut seen = FxHashSet::default();
            let parents = nodes.iter().filter_map(|node| self.homes[node.index()]);
            parents.flat_map(|shape| &self.entrances[shape.index()]).copied().filter(|&id| seen.insert(id)).collect()
        })
    }

    pub(crate) fn step(&self, mapping: &Mapping, node: NodeId) -> RouteStep {
        step(mapping, self.homes[node.index()].map_or(&[], |shape| &mapping.shape(shape).members), node)
    }

    /// The class nodes of the row that a node is in or hangs from, and the steps from there down to it.
    pub(crate) fn way_from_row(&self, mapping: &Mapping, mut node: NodeId) -> (Vec<NodeId>, Vec<RouteStep>) {
        let mut steps = Vec::new();
        loop {
            steps.insert(0, self.step(mapping, node));
            match self.above(node, 1)[..] {
                [parent] if matches!(mapping.node(parent).place, Place::Inline(_)) => node = parent,
                ref classes => return (classes.to_vec(), steps),
            }
        }
    }

    /// The same for the row that takes a node's own value.
    pub(crate) fn way_to(&self, mapping: &Mapping, node: NodeId) -> (Vec<NodeId>, Vec<RouteStep>) {
        match mapping.node(node).place {
            Place::Class(..) => (vec![node], Vec::new()),
            _ => self.way_from_row(mapping, node),
        }
    }
}

/// Spread elements are told apart by their position.
fn step(mapping: &Mapping, siblings: &[NodeId], id: NodeId) -> RouteStep {
    let node = mapping.node(id);
    let is_namesake = |&&other: &&NodeId| {
        let other = mapping.node(other);
        (other.name, other.kind, other.rank) == (node.name, node.kind, node.rank)
            && other.only_types == node.only_types
            && other.place.shape().is_some()
    };
    let namesakes: Vec<&NodeId> = siblings.iter().filter(is_namesake).collect();
    let position = namesakes.iter().position(|&&other| other == id).filter(|_| namesakes.len() > 1);
    RouteStep {
        name: node.name,
        is_attribute: node.kind == NodeKind::Attribute,
        position: position.map(|at| at as u32 + 1),
    }
}

impl Mapping {
    /// A node's shape, and those of the derived types that have tables of their own.
    pub(crate) fn shapes_of(&self, id: NodeId) -> impl Iterator<Item = ShapeId> {
        let declared = self.node(id).place.shape();
        let actual = declared.into_iter().flat_map(|shape| &self.shape(shape).types).flat_map(|types| &types.actual);
        declared.into_iter().chain(actual.filter_map(|actual| actual.shape))
    }

    /// Where a node's own single value goes.
    pub(crate) fn slot(&self, id: NodeId) -> Option<&Slot> {
        match &self.node(id).place {
            Place::Value(slot) => Some(slot),
            place => match &self.shape(place.shape()?).content {
                Content::Value(slot) => Some(slot),
                _ => None,
            },
        }
    }

    /// The single values of a class node's row, each with the steps that lead to it.
    pub(crate) fn slots(&self, class: NodeId) -> Vec<(Vec<RouteStep>, &Slot)> {
        let mut slots = Vec::new();
        let mut pending = vec![(class, Vec::new())];
        while let Some((id, steps)) = pending.pop() {
            let members = self.node(id).place.shape().map_or(&[][..], |shape| &self.shape(shape).members);
            for &member in members.iter().rev() {
                let node = self.node(member);
                if !node.repeated && matches!(node.place, Place::Value(_) | Place::Inline(_)) {
                    pending.push((member, steps.iter().copied().chain([step(self, members, member)]).collect()));
                }
            }
            slots.extend(self.slot(id).map(|slot| (steps, slot)));
        }
        slots
    }
}

/// A name without what differs between `CustomerID` and `customer_id`.
pub(crate) fn loose_name(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

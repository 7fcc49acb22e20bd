//! Content models written out as trees, whose leaves are the states of an automaton.
//!
//! A state is the leaf that matched last. Bounds other than 0, 1 and unbounded are not unrolled: each
//! such node owns a counter, numbered by how many counted nodes lie above it.

use crate::schema::{Compositor, ElementId, Particle, Schema, Term, UNBOUNDED, WildcardId};

/// An index into the nodes of all models.
pub(super) type Position = u32;

/// What a leaf matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Leaf {
    Element(ElementId),
    Wildcard(WildcardId),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// The state before any child. It matches nothing.
    Start,
    Leaf(Leaf),
    Sequence,
    Choice,
}

#[derive(Clone, Copy)]
pub(super) struct Node {
    kind: Kind,
    parent: Option<Position>,
    /// One past the last descendant.
    end: Position,
    /// 0 where the node can match nothing at all, since empty rounds then make up the count.
    pub min: u32,
    pub max: u32,
    /// The counters of this node and those above it.
    pub counters: u16,
    /// The innermost node with a counter, from this one upwards.
    counted: Option<Position>,
    /// Nothing is required after this node, counters apart.
    pub last: bool,
}

impl Node {
    pub(super) fn leaf(&self) -> Option<Leaf> {
        match self.kind {
            Kind::Leaf(leaf) => Some(leaf),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Model {
    pub start: Position,
    /// One past its last node.
    pub end: Position,
    /// The most counters that a state has.
    pub counters: u16,
    /// An `all` group. It runs as a repeated choice, with a flag per member.
    pub all: Option<All>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct All {
    pub optional: bool,
}

impl Model {
    /// The members of an `all` group, which follow the start and the group's own node.
    pub(super) fn members(&self) -> std::ops::Range<Position> {
        self.start + 2..self.end
    }
}

/// A way from one leaf to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Move {
    pub target: Position,
    /// The outer counters that stay in force. The source's others must have reached their
    /// minimum, and the target's others start at 1.
    pub kept: u16,
    /// The innermost kept counter goes round once more.
    pub counts: bool,
}

#[derive(Default)]
pub(super) struct Models {
    nodes: Vec<Node>,
}

impl std::ops::Index<Position> for Models {
    type Output = Node;

    fn index(&self, position: Position) -> &Node {
        &self.nodes[position as usize]
    }
}

impl Models {
    pub(super) fn compile(&mut self, schema: &Schema, particle: &Particle) -> Model {
        let root = self.push(Kind::Sequence, None, (1, 1));
        let start = self.push(Kind::Start, Some(root), (1, 1));
        self.expand(schema, particle, root);
        let end = self.nodes.len() as Position;
        self.nodes[root as usize].end = end;
        self.mark_last(root);
        let counters = self.nodes[root as usize..].iter().map(|node| node.counters).max().unwrap_or(0);
        let is_all = matches!(particle.term, Term::Group(id) if schema[id].compositor == Compositor::All);
        Model { start, end, counters, all: is_all.then_some(All { optional: particle.min == 0 }) }
    }

    fn push(&mut self, kind: Kind, parent: Option<Position>, (min, max): (u32, u32)) -> Position {
        let position = self.nodes.len() as Position;
        let (mut counters, mut counted) =
            parent.map_or((0, None), |parent| (self[parent].counters, self[parent].counted));
        if min > 1 || (max > 1 && max != UNBOUNDED) {
            (counters, counted) = (counters + 1, Some(position));
        }
        self.nodes.push(Node { kind, parent, end: position + 1, min, max, counters, counted, last: true });
        position
    }

    fn expand(&mut self, schema: &Schema, particle: &Particle, parent: Position) {
        let bounds = (particle.min, particle.max);
        let (kind, bounds, inside) = match particle.term {
            Term::Element(id) => (Kind::Leaf(Leaf::Element(id)), bounds, &[][..]),
            Term::Wildcard(id) => (Kind::Leaf(Leaf::Wildcard(id)), bounds, &[][..]),
            Term::Group(id) => match schema[id].compositor {
                Compositor::Sequence => (Kind::Sequence, bounds, &schema[id].particles[..]),
                Compositor::Choice => (Kind::Choice, bounds, &schema[id].particles[..]),
                Compositor::All => (Kind::Choice, (0, UNBOUNDED), &schema[id].particles[..]),
            },
        };
        let position = self.push(kind, Some(parent), bounds);
        for inner in inside {
            self.expand(schema, inner, position);
        }
        self.nodes[position as usize].end = self.nodes.len() as Position;
        let can_be_empty = match kind {
            Kind::Sequence => self.children(position).all(|child| self[child].min == 0),
            Kind::Choice => self.children(position).any(|child| self[child].min == 0),
            Kind::Start | Kind::Leaf(_) => false,
        };
        if can_be_empty {
            self.nodes[position as usize].min = 0;
        }
    }

    fn mark_last(&mut self, root: Position) {
        for parent in root..self[root].end {
            let children: Vec<Position> = self.children(parent).collect();
            let mut last = self[parent].last;
            for &child in children.iter().rev() {
                self.nodes[child as usize].last = last;
                last &= self[parent].kind == Kind::Choice || self[child].min == 0;
            }
        }
    }

    fn children(&self, parent: Position) -> impl Iterator<Item = Position> {
        self.siblings_from(parent + 1, parent)
    }

    fn siblings_from(&self, first: Position, parent: Position) -> impl Iterator<Item = Position> {
        let within = move |position: Position| (position < self[parent].end).then_some(position);
        std::iter::successors(within(first), move |&child| within(self[child].end))
    }

    /// The nodes that own a state's counters, innermost first.
    pub(super) fn counted(&self, position: Position) -> impl Iterator<Item = &Node> {
        let outer = |&counted: &Position| self[counted].parent.and_then(|parent| self[parent].counted);
        std::iter::successors(self[position].counted, outer).map(|counted| &self[counted])
    }

    /// Visits every leaf that can follow this one, nearest first.
    pub(super) fn follow(&self, source: Position, visit: &mut dyn FnMut(Move, Leaf)) {
        let mut position = source;
        while let Some(parent) = self[position].parent {
            let node = &self[position];
            if node.max > 1 {
                let (kept, counts) = (node.counters, node.counted == Some(position));
                self.first(position, &mut |target, leaf| visit(Move { target, kept, counts }, leaf));
            }
            if self[parent].kind == Kind::Sequence {
                let kept = self[parent].counters;
                for next in self.siblings_from(node.end, parent) {
                    self.first(next, &mut |target, leaf| visit(Move { target, kept, counts: false }, leaf));
                    if self[next].min > 0 {
                        return;
                    }
                }
            }
            position = parent;
        }
    }

    /// Visits every leaf with which a node can begin.
    fn first(&self, position: Position, visit: &mut dyn FnMut(Position, Leaf)) {
        if let Some(leaf) = self[position].leaf() {
            return visit(position, leaf);
        }
        for child in self.children(position) {
            self.first(child, visit);
            if self[position].kind == Kind::Sequence && self[child].min > 0 {
                return;
            }
        }
    }
}

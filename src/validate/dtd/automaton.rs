//! A DTD's content models as automata, made deterministic only as far as documents lead.
//!
//! The standard asks for deterministic models only for the sake of SGML, and real DTDs break that
//! rule. Following every path at once takes them all.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{Error, Result};
use crate::xml::dtd::{Content, ElementIndex, Particle, Term};

/// Bounds the memory of the states: a contrived model has exponentially many.
const MOST_STEPS: usize = 8 << 20;

type NodeId = u32;

enum Node {
    /// Takes this element, and goes on to that node.
    Step(ElementIndex, NodeId),
    Fork(Vec<NodeId>),
    Accept,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct StateId(u32);

/// All that may come next.
struct State {
    steps: Vec<(ElementIndex, NodeId)>,
    accepts: bool,
}

#[derive(Default)]
pub(super) struct Automata {
    nodes: Vec<Node>,
    states: Vec<State>,
    starts: FxHashMap<ElementIndex, StateId>,
    by_nodes: FxHashMap<Vec<NodeId>, StateId>,
    transitions: FxHashMap<(StateId, ElementIndex), Option<StateId>>,
    steps: usize,
}

impl Automata {
    /// The state before the first child of `element`. `ANY` has no automaton.
    pub(super) fn start(&mut self, element: ElementIndex, content: &Content) -> Result<Option<StateId>> {
        if let Some(&start) = self.starts.get(&element) {
            return Ok(Some(start));
        }
        let first = match content {
            Content::Any => return Ok(None),
            Content::Empty => self.add(Node::Accept),
            Content::Mixed(names) => {
                let (accept, fork) = (self.add(Node::Accept), self.add(Node::Fork(Vec::new())));
                let ways = names.iter().map(|&name| self.add(Node::Step(name, fork))).chain([accept]).collect();
                self.nodes[fork as usize] = Node::Fork(ways);
                fork
            }
            Content::Children(particle) => {
                let accept = self.add(Node::Accept);
                self.compile(particle, accept)
            }
        };
        let start = self.state(vec![first])?;
        self.starts.insert(element, start);
        Ok(Some(start))
    }

    /// The state after `child`, if it may come here.
    pub(super) fn step(&mut self, from: StateId, child: ElementIndex) -> Result<Option<StateId>> {
        if let Some(&known) = self.transitions.get(&(from, child)) {
            return Ok(known);
        }
        let steps = self.states[from.0 as usize].steps.iter();
        let mut targets: Vec<NodeId> = steps.filter(|(name, _)| *name == child).map(|&(_, next)| next).collect();
        targets.sort_unstable();
        targets.dedup();
        let next = if targets.is_empty() { None } else { Some(self.state(targets)?) };
        self.transitions.insert((from, child), next);
        Ok(next)
    }

    pub(super) fn accepts(&self, state: StateId) -> bool {
        self.states[state.0 as usize].accepts
    }

    /// The elements that may come next, in the model's order.
    pub(super) fn expected(&self, state: StateId) -> impl Iterator<Item = ElementIndex> {
        let mut seen = FxHashSet::default();
        self.states[state.0 as usize].steps.iter().map(|&(name, _)| name).filter(move |&name| seen.insert(name))
    }

    fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        self.nodes.len() as NodeId - 1
    }

    /// Thompson's construction, from the end backwards: the node that starts `particle` and leads to `next`.
    fn compile(&mut self, particle: &Particle, next: NodeId) -> NodeId {
        let after = if particle.repeats { self.add(Node::Fork(Vec::new())) } else { next };
        let first = match &particle.term {
            Term::Element(name) => self.add(Node::Step(*name, after)),
            Term::Sequence(parts) => parts.iter().rfold(after, |next, part| self.compile(part, next)),
            Term::Choice(parts) => {
                let ways = parts.iter().map(|part| self.compile(part, after)).collect();
                self.add(Node::Fork(ways))
            }
        };
        if particle.repeats {
            self.nodes[after as usize] = Node::Fork(vec![first, next]);
        }
        if particle.is_optional { self.add(Node::Fork(vec![first, next])) } else { first }
    }

    /// The state that holds these nodes and all that their forks lead to.
    fn state(&mut self, nodes: Vec<NodeId>) -> Result<StateId> {
        if let Some(&known) = self.by_nodes.get(&nodes) {
            return Ok(known);
        }
        let mut state = State { steps: Vec::new(), accepts: false };
        let (mut waiting, mut seen) = (Vec::from_iter(nodes.iter().rev().copied()), FxHashSet::default());
        while let Some(node) = waiting.pop() {
            match &self.nodes[node as usize] {
                _ if !seen.insert(node) => {}
                Node::Step(name, next) => state.steps.push((*name, *next)),
                Node::Fork(ways) => waiting.extend(ways.iter().rev()),
                Node::Accept => state.accepts = true,
            }
        }
        self.steps += seen.len();
        if self.steps > MOST_STEPS {
            *self = Self::default();
            return Err(Error::document("the DTD's content models are too ambiguous to check")
                .with_help("write the model so that each child can match in one way only"));
        }
        let id = StateId(self.states.len() as u32);
        self.states.push(state);
        self.by_nodes.insert(nodes, id);
        Ok(id)
    }
}

//! Runs content models: one step per child element.
//!
//! A run is usually in one state with no counter, and steps by one look-up. Otherwise it is in a set
//! of states, each a position followed by its counters; so a model need not be deterministic.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::model::{Leaf, Model, Models, Move, Position};
use crate::schema::{Particle, Schema, UNBOUNDED};
use crate::xml::{Name, Reader};

/// Only nested counters with large minimums come near this.
pub(super) const MOST_STATES: usize = 2000;
/// Past this many cached moves the cache starts afresh, so that no document makes it grow without end.
const MOST_CACHED: usize = 1 << 20;
/// In place of a position: the run's states are on the stack.
const STACKED: Position = Position::MAX;

/// One element's progress through its content model.
#[derive(Clone, Copy, Default)]
pub(super) struct Run {
    model: Model,
    position: Position,
    /// Where its words start on the stack. The innermost run owns all from there on.
    base: u32,
}

pub(super) enum Refusal {
    Unexpected,
    /// The model would match in more than `MOST_STATES` ways.
    Ambiguous,
}

/// Where one name leads from one position.
#[derive(Clone)]
struct Transition {
    /// The only move, where it needs no counter, no flag and no test of the namespace.
    direct: Option<(Position, Leaf)>,
    moves: Range<u32>,
}

pub(super) struct Automaton<'s> {
    schema: &'s Schema,
    models: Models,
    transitions: FxHashMap<(Position, Name), Transition>,
    moves: Vec<(Move, Leaf)>,
    /// The state sets of the open runs; for an `all` group, a flag per member.
    stack: Vec<u32>,
    from: Vec<u32>,
    next: Vec<u32>,
}

impl<'s> Automaton<'s> {
    pub(super) fn new(schema: &'s Schema) -> Self {
        let (models, transitions, moves, stack, from, next) = Default::default();
        Automaton { schema, models, transitions, moves, stack, from, next }
    }

    pub(super) fn reset(&mut self) {
        self.stack.clear();
    }

    pub(super) fn compile(&mut self, particle: &Particle) -> Model {
        self.models.compile(self.schema, particle)
    }

    #[inline]
    pub(super) fn begin(&mut self, model: Model) -> Run {
        let base = self.stack.len();
        if model.all.is_some() {
            self.stack.resize(base + model.members().len(), 0);
        }
        Run { model, position: model.start, base: base as u32 }
    }

    #[inline]
    pub(super) fn close(&mut self, run: &Run) {
        self.stack.truncate(run.base as usize);
    }

    /// Matches the reader's element. A refusal leaves the run as it was.
    #[inline]
    pub(super) fn step(&mut self, run: &mut Run, reader: &Reader) -> Result<Leaf, Refusal> {
        if let Some(&Transition { direct: Some((target, leaf)), .. }) =
            self.transitions.get(&(run.position, reader.name()))
        {
            run.position = target;
            return Ok(leaf);
        }
        if run.model.all.is_some() { self.step_in_all(run, reader) } else { self.step_states(run, reader) }
    }

    fn step_in_all(&mut self, run: &Run, reader: &Reader) -> Result<Leaf, Refusal> {
        for index in self.transition(run.model, run.position, reader.name()) {
            let (step, leaf) = self.moves[index as usize];
            let seen = &mut self.stack[(run.base + step.target - run.model.members().start) as usize];
            if *seen == 0 {
                *seen = 1;
                return Ok(leaf);
            }
        }
        Err(Refusal::Unexpected)
    }

    fn step_states(&mut self, run: &mut Run, reader: &Reader) -> Result<Leaf, Refusal> {
        let width = 1 + run.model.counters as usize;
        let mut from = std::mem::take(&mut self.from);
        self.load_states(run, &mut from);
        self.next.clear();
        let mut matched = None;
        for state in from.chunks_exact(width) {
            for index in self.transition(run.model, state[0], reader.name()) {
                let (step, leaf) = self.moves[index as usize];
                if self.allows_namespace(leaf, reader) && self.may_take(state, step) {
                    // Where a model is ambiguous, a declaration says more than a wildcard.
                    if let (None, _) | (Some(Leaf::Wildcard(_)), Leaf::Element(_)) = (matched, leaf) {
                        matched = Some(leaf);
                    }
                    self.push_next(state, step);
                }
            }
            if self.next.len() > MOST_STATES * width {
                return Err(Refusal::Ambiguous);
            }
        }
        self.from = from;
        let leaf = matched.ok_or(Refusal::Unexpected)?;
        self.store_next(run);
        Ok(leaf)
    }

    fn load_states(&self, run: &Run, states: &mut Vec<u32>) {
        states.clear();
        if run.position == STACKED {
            states.extend_from_slice(&self.stack[run.base as usize..]);
        } else {
            states.push(run.position);
            states.resize(1 + run.model.counters as usize, 0);
        }
    }

    fn store_next(&mut self, run: &mut Run) {
        self.close(run);
        run.position = self.next[0];
        if self.next.len() > 1 + run.model.counters as usize || self.models[run.position].counters > 0 {
            run.position = STACKED;
            self.stack.extend_from_slice(&self.next);
        }
    }

    fn may_take(&self, state: &[u32], step: Move) -> bool {
        self.models.counted(state[0]).all(|node| {
            let count = state[node.counters as usize];
            match node.counters.cmp(&step.kept) {
                std::cmp::Ordering::Greater => count >= node.min,
                std::cmp::Ordering::Equal => !step.counts || count < node.max,
                std::cmp::Ordering::Less => true,
            }
        })
    }

    /// Adds the state after a move to `next`, which keeps no state that another one covers.
    fn push_next(&mut self, state: &[u32], step: Move) {
        let (width, kept, mut at) = (state.len(), step.kept as usize, self.next.len());
        self.next.push(step.target);
        self.next.extend_from_slice(&state[1..=kept]);
        self.next.resize(at + 1 + self.models[step.target].counters as usize, 1);
        self.next.resize(at + width, 0);
        if step.counts {
            self.next[at + kept] = state[kept].saturating_add(1).min(UNBOUNDED - 1);
        }
        for other in (0..at).step_by(width).rev() {
            let (old, new) = (&self.next[other..other + width], &self.next[at..]);
            if self.covers(old, new) {
                return self.next.truncate(at);
            }
            if self.covers(new, old) {
                self.next.drain(other..other + width);
                at -= width;
            }
        }
    }

    /// Whether all that can follow the second state can follow the first.
    fn covers(&self, first: &[u32], second: &[u32]) -> bool {
        first[0] == second[0]
            && self.models.counted(first[0]).all(|node| {
                let (ours, theirs) = (first[node.counters as usize], second[node.counters as usize]);
                ours >= theirs.min(node.min) && (ours <= theirs || node.max == UNBOUNDED)
            })
    }

    fn transition(&mut self, model: Model, position: Position, name: Name) -> Range<u32> {
        if let Some(known) = self.transitions.get(&(position, name)) {
            return known.moves.clone();
        }
        if self.moves.len() + self.transitions.len() > MOST_CACHED {
            self.moves.clear();
            self.transitions.clear();
        }
        let mut found = Vec::new();
        self.models
            .follow(position, &mut |step, leaf| found.extend(self.matching(leaf, name).map(|leaf| (step, leaf))));
        found.sort_unstable();
        found.dedup();
        let uncounted = |position: Position| self.models[position].counters == 0;
        let direct = match found[..] {
            [(step, leaf)]
                if name != Name::UNKNOWN && model.all.is_none() && uncounted(position) && uncounted(step.target) =>
            {
                Some((step.target, leaf))
            }
            _ => None,
        };
        let moves = self.moves.len() as u32..(self.moves.len() + found.len()) as u32;
        self.moves.extend(found);
        self.transitions.insert((position, name), Transition { direct, moves: moves.clone() });
        moves
    }

    /// What a leaf makes of a name: itself or a substitute. A name that nothing has interned has
    /// no namespace to go by, so every wildcard passes it, pending `allows_namespace`.
    fn matching(&self, leaf: Leaf, name: Name) -> Option<Leaf> {
        match leaf {
            Leaf::Element(id) => self.schema.substitute_named(id, name).map(Leaf::Element),
            Leaf::Wildcard(id) => {
                (name == Name::UNKNOWN || self.schema[id].namespaces.allows(name.namespace())).then_some(leaf)
            }
        }
    }

    fn allows_namespace(&self, leaf: Leaf, reader: &Reader) -> bool {
        match leaf {
            Leaf::Element(_) => true,
            Leaf::Wildcard(id) => self.schema[id].namespaces.allows(reader.namespace()),
        }
    }

    /// Whether the element may end here.
    #[inline]
    pub(super) fn is_complete(&self, run: &Run) -> bool {
        if run.position != STACKED && run.model.all.is_none() {
            return self.models[run.position].last;
        }
        let words = &self.stack[run.base as usize..];
        match run.model.all {
            Some(all) => {
                (all.optional && !words.contains(&1)) || self.unseen(run).all(|member| self.models[member].min == 0)
            }
            None => words.chunks_exact(1 + run.model.counters as usize).any(|state| {
                self.models[state[0]].last && self.may_take(state, Move { target: state[0], kept: 0, counts: false })
            }),
        }
    }

    fn unseen(&self, run: &Run) -> impl Iterator<Item = Position> {
        let flags = &self.stack[run.base as usize..];
        run.model.members().zip(flags).filter(|(_, seen)| **seen == 0).map(|(member, _)| member)
    }

    /// What may come next, nearest first.
    pub(super) fn expected(&self, run: &Run) -> Vec<Leaf> {
        if run.model.all.is_some() {
            return self.unseen(run).filter_map(|member| self.models[member].leaf()).collect();
        }
        self.next_positions(run).into_iter().filter_map(|position| self.models[position].leaf()).collect()
    }

    /// What must come before the element may end: of what may come next, the parts that are not optional.
    pub(super) fn missing(&self, run: &Run) -> Vec<Leaf> {
        let mut next = if run.model.all.is_some() { self.unseen(run).collect() } else { self.next_positions(run) };
        let current = self.furthest(run);
        let is_needed = |&position: &Position| {
            self.models[position].min > 0 && (position > current || self.models[position].counters > 0)
        };
        if next.iter().any(is_needed) {
            next.retain(is_needed);
        }
        next.into_iter().filter_map(|position| self.models[position].leaf()).collect()
    }

    fn next_positions(&self, run: &Run) -> Vec<Position> {
        let (mut states, mut found) = (Vec::new(), Vec::new());
        self.load_states(run, &mut states);
        for state in states.chunks_exact(1 + run.model.counters as usize) {
            self.models
                .follow(state[0], &mut |step, _| found.extend(self.may_take(state, step).then_some(step.target)));
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    fn furthest(&self, run: &Run) -> Position {
        if run.position != STACKED {
            return run.position;
        }
        let positions = self.stack[run.base as usize..].iter().step_by(1 + run.model.counters as usize);
        positions.copied().max().unwrap_or(run.model.start)
    }

    /// Every leaf of the run's model.
    pub(super) fn leaves(&self, run: &Run) -> impl Iterator<Item = Leaf> {
        (run.model.start..run.model.end).filter_map(|position| self.models[position].leaf())
    }

    /// Looks for a refused element anywhere in the model: ahead first, and a declaration before a wildcard.
    pub(super) fn locate(&self, run: &Run, reader: &Reader) -> Option<Misplaced> {
        let current = self.furthest(run);
        let positions = (current + 1..run.model.end).chain((run.model.start..=current).rev());
        let (position, leaf) = positions
            .filter_map(|position| Some((position, self.matching(self.models[position].leaf()?, reader.name())?)))
            .filter(|&(_, leaf)| self.allows_namespace(leaf, reader))
            .min_by_key(|(_, leaf)| matches!(leaf, Leaf::Wildcard(_)))?;
        let repeated = position == current || run.model.all.is_some();
        Some(Misplaced {
            leaf,
            position,
            ahead: position > current && !repeated,
            too_many: repeated.then_some(self.models[position].max),
        })
    }

    /// Goes on from a misplaced element, if it lies ahead: what stood between is then taken as missing.
    pub(super) fn recover(&mut self, run: &mut Run, misplaced: &Misplaced) {
        if misplaced.ahead {
            self.next.clear();
            self.push_next(
                &vec![0; 1 + run.model.counters as usize],
                Move { target: misplaced.position, kept: 0, counts: false },
            );
            self.store_next(run);
        }
    }
}

/// An element that the model has, but not where it was found.
pub(super) struct Misplaced {
    pub leaf: Leaf,
    position: Position,
    ahead: bool,
    /// Its `maxOccurs`, if it has just occurred.
    pub too_many: Option<u32>,
}

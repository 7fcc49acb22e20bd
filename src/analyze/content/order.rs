//! Ranks the names of content models in an order that every valid document follows, where one exists.
//!
//! "May come before" is drawn as a graph. Names on a common cycle can come in either order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use crate::analyze::walk::post_order;
use crate::schema::{Compositor, GroupId, Particle, Schema, Term};
use crate::xml::Name;

/// The names, by their place in `names`, in runs that have a fixed order among them. Within a run
/// there is none. Where the models leave a choice, `names` decides.
pub(super) fn runs<'a>(
    schema: &Schema,
    particles: impl Iterator<Item = &'a Particle>,
    names: &[Name],
) -> Vec<Vec<usize>> {
    let mut graph = Precedence {
        schema,
        names: names.iter().enumerate().map(|(index, &name)| (name, index)).collect(),
        groups: FxHashMap::default(),
        pending: Vec::new(),
        after: vec![Vec::new(); names.len()],
    };
    for particle in particles {
        graph.particle(particle);
    }
    while let Some(group) = graph.pending.pop() {
        graph.group(group);
    }
    let mut runs = sorted_components(&graph.after, names.len());
    for run in &mut runs {
        run.retain(|&vertex| vertex < names.len());
    }
    runs.retain(|run| !run.is_empty());
    runs
}

/// The vertices through which a term is entered and left.
type Ends = (usize, usize);

struct Precedence<'a> {
    schema: &'a Schema,
    /// The first vertices are the names; the others only join them.
    names: FxHashMap<Name, usize>,
    groups: FxHashMap<GroupId, Ends>,
    pending: Vec<GroupId>,
    after: Vec<Vec<usize>>,
}

impl Precedence<'_> {
    fn new_ends(&mut self) -> Ends {
        let entry = self.after.len();
        self.after.extend([vec![entry + 1], Vec::new()]);
        (entry, entry + 1)
    }

    fn particle(&mut self, particle: &Particle) -> Ends {
        let (entry, exit) = match particle.term {
            Term::Wildcard(_) => self.one_of([Name::UNKNOWN]),
            Term::Element(head) => {
                let schema = self.schema;
                self.one_of(schema.substitutes(head).into_iter().map(|element| schema[element].name))
            }
            Term::Group(group) => self.groups.get(&group).copied().unwrap_or_else(|| {
                let ends = self.new_ends();
                self.groups.insert(group, ends);
                self.pending.push(group);
                ends
            }),
        };
        if particle.max > 1 {
            self.after[exit].push(entry);
        }
        (entry, exit)
    }

    fn one_of(&mut self, names: impl IntoIterator<Item = Name>) -> Ends {
        let (entry, exit) = self.new_ends();
        for name in names {
            if let Some(&vertex) = self.names.get(&name) {
                self.after[entry].push(vertex);
                self.after[vertex].push(exit);
            }
        }
        (entry, exit)
    }

    fn group(&mut self, id: GroupId) {
        let group = &self.schema[id];
        let (mut before, exit) = self.groups[&id];
        for particle in &group.particles {
            let (first, last) = self.particle(particle);
            self.after[before].push(first);
            self.after[last].push(exit);
            if group.compositor == Compositor::Sequence {
                before = last;
            }
        }
    }
}

/// The strongly connected components in topological order. Of those that are free to come next,
/// one without a name goes first, then the one with the earliest name.
fn sorted_components(after: &[Vec<usize>], name_count: usize) -> Vec<Vec<usize>> {
    let (mut components, component_of) = components(after);
    let mut waiting_for = vec![0usize; components.len()];
    let leaving = |vertex: usize| {
        let own = component_of[vertex];
        after[vertex].iter().map(|&next| component_of[next]).filter(move |&next| next != own)
    };
    for next in (0..after.len()).flat_map(leaving) {
        waiting_for[next] += 1;
    }
    let turn =
        |members: &[usize], component: usize| Reverse(((members[0] < name_count).then(|| members[0]), component));
    let free = (0..components.len()).filter(|&component| waiting_for[component] == 0);
    let mut free: BinaryHeap<_> = free.map(|component| turn(&components[component], component)).collect();
    let mut sorted = Vec::new();
    while let Some(Reverse((_, component))) = free.pop() {
        let members = std::mem::take(&mut components[component]);
        for next in members.iter().copied().flat_map(leaving) {
            waiting_for[next] -= 1;
            if waiting_for[next] == 0 {
                free.push(turn(&components[next], next));
            }
        }
        sorted.push(members);
    }
    sorted
}

/// Kosaraju's algorithm: each component's vertices in rising order, and each vertex's component.
fn components(after: &[Vec<usize>]) -> (Vec<Vec<usize>>, Vec<usize>) {
    let mut before = vec![Vec::new(); after.len()];
    for (vertex, successors) in after.iter().enumerate() {
        for &next in successors {
            before[next].push(vertex);
        }
    }
    let mut components = Vec::new();
    let mut component_of = vec![usize::MAX; after.len()];
    for start in post_order(0..after.len(), |vertex| after[vertex].clone()).into_iter().rev() {
        let mut members = Vec::new();
        let mut pending = vec![start];
        while let Some(vertex) = pending.pop() {
            if component_of[vertex] == usize::MAX {
                component_of[vertex] = components.len();
                members.push(vertex);
                pending.extend(&before[vertex]);
            }
        }
        if !members.is_empty() {
            members.sort_unstable();
            components.push(members);
        }
    }
    (components, component_of)
}

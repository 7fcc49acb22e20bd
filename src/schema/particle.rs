//! Content models as they are written: terms with their bounds.

use super::{ElementId, GroupId, Source, WildcardId};

/// `maxOccurs="unbounded"`, and any bound too large to reach.
pub(crate) const UNBOUNDED: u32 = u32::MAX;

/// A term and how often it occurs. `max` is never 0: such a particle is left out.
#[derive(Clone, Debug)]
pub(crate) struct Particle {
    pub min: u32,
    pub max: u32,
    pub term: Term,
    /// The `ref`. For a term declared in place, just its line: the term has the annotation.
    pub source: Source,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Term {
    Element(ElementId),
    Wildcard(WildcardId),
    Group(GroupId),
}

/// A model group. Named groups and base types' content are shared, so groups form an acyclic graph.
#[derive(Debug)]
pub(crate) struct Group {
    pub compositor: Compositor,
    pub particles: Vec<Particle>,
    pub source: Source,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Compositor {
    Sequence,
    Choice,
    All,
}

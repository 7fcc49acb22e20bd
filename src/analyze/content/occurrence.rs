//! How often each name can occur in a content model: sums over sequences, extremes over choices.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::Member;
use crate::analyze::rules::Rules;
use crate::analyze::walk::post_order;
use crate::mapping::NodeKind;
use crate::schema::{Compositor, GroupId, Particle, Schema, Term, TypeId};

/// Remembers each group's members, since named groups and base types are shared.
pub(super) struct Occurrences<'a> {
    schema: &'a Schema,
    rules: &'a Rules<'a>,
    groups: FxHashMap<GroupId, Vec<Member<'a>>>,
}

impl<'a> Occurrences<'a> {
    pub(super) fn new(schema: &'a Schema, rules: &'a Rules<'a>) -> Self {
        Occurrences { schema, rules, groups: FxHashMap::default() }
    }

    /// One member per name, and one for all wildcards, in the order of first mention.
    pub(super) fn members(&mut self, particle: &'a Particle) -> Vec<Member<'a>> {
        let unknown = |particle: &Particle| match particle.term {
            Term::Group(group) if !self.groups.contains_key(&group) => Some(group),
            _ => None,
        };
        let order =
            post_order(unknown(particle), |group| self.schema[group].particles.iter().filter_map(unknown).collect());
        for group in order {
            let members = self.of_group(group);
            self.groups.insert(group, members);
        }
        self.of_particle(particle)
    }

    fn of_particle(&self, particle: &'a Particle) -> Vec<Member<'a>> {
        let mut members = match particle.term {
            Term::Group(group) => self.groups[&group].clone(),
            Term::Wildcard(wildcard) => vec![Member::unnamed(NodeKind::AnyElement, vec![wildcard])],
            Term::Element(head) => {
                let elements = self.schema.substitutes(head);
                let member = |&element| Member {
                    required: elements.len() == 1,
                    substitute: element != head,
                    ..Member::element(self.schema, self.rules, element, (element == head).then_some(&particle.source))
                };
                elements.iter().map(member).collect()
            }
        };
        for member in &mut members {
            member.required &= particle.min > 0;
            member.repeated |= particle.max > 1;
        }
        members
    }

    fn of_group(&self, group: GroupId) -> Vec<Member<'a>> {
        let group = &self.schema[group];
        let is_choice = group.compositor == Compositor::Choice;
        let mut members: Vec<Member> = Vec::new();
        // Each name's place in `members`, and the number of particles that require it.
        let mut known = FxHashMap::default();
        for member in group.particles.iter().flat_map(|particle| self.of_particle(particle)) {
            match known.entry(member.name) {
                Entry::Vacant(entry) => {
                    entry.insert((members.len(), usize::from(member.required)));
                    members.push(member);
                }
                Entry::Occupied(entry) => {
                    let (index, requiring) = entry.into_mut();
                    *requiring += usize::from(member.required);
                    members[*index].repeated |= member.repeated || !is_choice;
                    members[*index].absorb(&member);
                }
            }
        }
        let needed = if is_choice { group.particles.len() } else { 1 };
        for member in &mut members {
            member.required = known[&member.name].1 >= needed;
        }
        members
    }
}

/// How often a member can occur in an element of the type `parent`.
pub(in crate::analyze) fn most_occurrences(schema: &Schema, parent: TypeId, member: &Member) -> u64 {
    fn count(schema: &Schema, particle: &Particle, member: &Member) -> u64 {
        let each = match particle.term {
            Term::Element(head) => schema.substitutes(head).iter().any(|&id| schema[id].name == member.name).into(),
            Term::Wildcard(_) => 0,
            Term::Group(group) => stacker::maybe_grow(64 << 10, 1 << 20, || {
                let counts = schema[group].particles.iter().map(|inner| count(schema, inner, member));
                let is_choice = schema[group].compositor == Compositor::Choice;
                counts.fold(0, if is_choice { u64::max } else { u64::saturating_add })
            }),
        };
        each.saturating_mul(particle.max.into())
    }
    schema[parent].particle().map_or(0, |particle| count(schema, particle, member))
}

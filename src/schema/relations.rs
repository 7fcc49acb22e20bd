//! How components stand to each other: derivation, substitution and reference.

use super::{ConstraintId, ConstraintKind, Derivations, ElementId, Schema, Term, TypeId};
use crate::xml::Name;

impl Schema {
    /// Whether `derived` is `base`, or derives from it by no method that is `blocked`.
    pub(crate) fn derives_from(&self, derived: TypeId, base: TypeId, blocked: Derivations) -> bool {
        if self
            .ancestry(derived, base)
            .is_some_and(|steps| steps.into_iter().all(|id| !blocked.contains(self[id].derivation)))
        {
            return true;
        }
        !blocked.restriction
            && self.member_types(base).into_iter().any(|member| {
                self.ancestry(derived, member)
                    .is_some_and(|steps| steps.into_iter().all(|id| !blocked.contains(self[id].derivation)))
            })
    }

    /// The types from `derived` up to, but without, `base`; `None` if `base` is no ancestor.
    fn ancestry(&self, derived: TypeId, base: TypeId) -> Option<impl Iterator<Item = TypeId>> {
        let chain = move || std::iter::successors(Some(derived), |&id| self[id].base);
        chain().any(|id| id == base).then(|| chain().take_while(move |&id| id != base))
    }

    /// A union's members, and theirs in turn.
    fn member_types(&self, union: TypeId) -> Vec<TypeId> {
        let mut members = self[union].union_members.clone();
        let mut next = 0;
        while let Some(&member) = members.get(next) {
            for &inner in &self[member].union_members {
                if !members.contains(&inner) {
                    members.push(inner);
                }
            }
            next += 1;
        }
        members
    }

    /// The derivation methods that `xsi:type` may not use on this element.
    pub(crate) fn blocked_for(&self, element: ElementId) -> Derivations {
        self[element].block.union(self[self[element].type_id].block)
    }

    /// The types other than the declared one that `xsi:type` may give this element: named, not
    /// abstract and not blocked, in the order of their definitions. For `xs:anyType`, nearly all.
    pub(crate) fn alternative_types(&self, element: ElementId) -> Vec<TypeId> {
        let declared = self[element].type_id;
        let blocked = self.blocked_for(element);
        let mut found = if blocked.restriction { Vec::new() } else { self.member_types(declared) };
        let mut pending: Vec<TypeId> = found.iter().copied().chain([declared]).collect();
        while let Some(base) = pending.pop() {
            for &derived in self[base].derived.iter().filter(|&&id| !blocked.contains(self[id].derivation)) {
                found.push(derived);
                pending.push(derived);
            }
        }
        found.retain(|&id| id != declared && self[id].name.is_some() && !self[id].is_abstract);
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The elements that can occur where a particle names `head`: itself first, then the members of
    /// its substitution group at any depth, in the order of their declarations. None is abstract.
    pub(crate) fn substitutes(&self, head: ElementId) -> Vec<ElementId> {
        let mut found = Vec::new();
        let mut pending = if self[head].block.substitution { Vec::new() } else { self[head].members.clone() };
        while let Some(member) = pending.pop() {
            pending.extend(&self[member].members);
            if self.may_substitute(member, head) {
                found.push(member);
            }
        }
        found.sort_unstable();
        found.insert(0, head);
        found.retain(|&id| !self[id].is_abstract);
        found
    }

    /// The element of this name that can stand where a particle names `head`, abstract or not.
    pub(crate) fn substitute_named(&self, head: ElementId, name: Name) -> Option<ElementId> {
        if self[head].name == name {
            return Some(head);
        }
        if self[head].members.is_empty() || self[head].block.substitution {
            return None;
        }
        let member = self.global_element(name)?;
        let mut heads = std::iter::successors(self[member].head, |&id| self[id].head);
        (heads.any(|id| id == head) && self.may_substitute(member, head)).then_some(member)
    }

    fn may_substitute(&self, member: ElementId, head: ElementId) -> bool {
        let (derived, base) = (self[member].type_id, self[head].type_id);
        let between = self.ancestry(derived, base).into_iter().flatten().skip(1);
        let blocked = between.fold(self.blocked_for(head), |blocked, id| blocked.union(self[id].block));
        let unblocked = !blocked.extension && !blocked.restriction;
        unblocked || self.derives_from(derived, base, blocked)
    }

    /// The key that a keyref refers to; for a key or a unique, itself.
    pub(crate) fn key_of(&self, id: ConstraintId) -> ConstraintId {
        if let ConstraintKind::KeyRef(key) = self[id].kind { key } else { id }
    }

    /// The global elements that no content model can hold, directly or by substitution, in the
    /// order of their declarations. None is abstract.
    pub(crate) fn unreferenced_elements(&self) -> Vec<ElementId> {
        let mut referenced = vec![false; self.elements.len()];
        let grouped = self.groups.iter().flat_map(|group| &group.particles);
        for particle in grouped.chain(self.types.iter().filter_map(|definition| definition.particle())) {
            if let Term::Element(element) = particle.term {
                referenced[element.index()] = true;
            }
        }
        let is_used = |id| {
            std::iter::successors(Some(id), |&id: &ElementId| self[id].head).any(|id: ElementId| referenced[id.index()])
        };
        self.global_elements().filter(|&id| !self[id].is_abstract && !is_used(id)).collect()
    }
}

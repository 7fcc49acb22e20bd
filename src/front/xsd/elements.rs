//! Element declarations and substitution groups.

use rustc_hash::FxHashMap;

use super::Builder;
use super::definitions::Space;
use super::tag::Tag;
use crate::error::Result;
use crate::schema::{Derivations, ElementDecl, ElementId, TypeId};
use crate::xml::Name;

/// Matching a member walks up to its head, so a longer chain would cost its square.
const DEEPEST_SUBSTITUTION: usize = 256;

impl<'d> Builder<'d> {
    pub(super) fn declare_global_element(&mut self, name: Name, tag: Tag<'d>) -> ElementId {
        let id = self.schema.add_element(ElementDecl { global: true, ..ElementDecl::new(name, TypeId::ANY_TYPE) });
        self.elements.insert(tag.id(), id);
        id
    }

    pub(super) fn element_in_particle(&mut self, tag: Tag<'d>) -> Result<ElementId> {
        if tag.get("ref").is_some() {
            check_reference(tag, &["name", "type", "default", "fixed"])?;
            return Ok(self.elements[&self.definitions.referred(Space::Element, tag)?.id()]);
        }
        let id = self.schema.add_element(ElementDecl::new(tag.local_name("elementFormDefault")?, TypeId::ANY_TYPE));
        self.build_element(id, tag)?;
        Ok(id)
    }

    pub(super) fn build_element(&mut self, id: ElementId, tag: Tag<'d>) -> Result<()> {
        let head = self.head_of(tag)?;
        if head.is_some() {
            self.members.push((id, tag));
        }
        let type_id = self.type_in(tag, "type")?.unwrap_or(TypeId::ANY_TYPE);
        self.schema[id] = ElementDecl {
            global: self.schema[id].global,
            nillable: tag.flag("nillable")?,
            is_abstract: tag.flag("abstract")?,
            value: tag.value_constraint()?,
            head,
            block: tag.block()?,
            constraints: self.identity_constraints(id, tag)?,
            source: tag.source(),
            ..ElementDecl::new(self.schema[id].name, type_id)
        };
        Ok(())
    }

    fn head_of(&self, tag: Tag<'d>) -> Result<Option<ElementId>> {
        Ok(self.head_tag(tag)?.map(|head| self.elements[&head.id()]))
    }

    fn head_tag(&self, tag: Tag<'d>) -> Result<Option<Tag<'d>>> {
        let Some(qname) = tag.get("substitutionGroup") else { return Ok(None) };
        if qname.split_ascii_whitespace().nth(1).is_some() {
            return Err(tag.needs_version_1_1("a substitutionGroup with several heads"));
        }
        self.definitions.find(Space::Element, tag.expand(qname)?, tag).map(Some)
    }

    /// Gives each member without a type its head's, and checks that the others' types fit.
    pub(super) fn link_substitution_groups(&mut self) -> Result<()> {
        let untyped = |tag: Tag| tag.get("type").is_none() && tag.child(&["complexType", "simpleType"]).is_none();
        let inherits: FxHashMap<ElementId, bool> = self.members.iter().map(|&(id, tag)| (id, untyped(tag))).collect();
        for &(id, tag) in &self.members {
            let chain = std::iter::successors(Some(id), |&id| self.schema[id].head);
            let chain: Vec<ElementId> = chain.take(DEEPEST_SUBSTITUTION + 1).collect();
            if chain[1..].contains(&id) {
                return Err(
                    tag.error(format!("the element {} is in its own substitution group", self.schema[id].name.local()))
                );
            }
            let typed = chain.iter().find(|id| inherits.get(id) != Some(&true)).unwrap_or(&id);
            self.schema[id].type_id = self.schema[*typed].type_id;
        }
        self.members.iter().try_for_each(|&(id, tag)| self.check_member(id, tag))
    }

    fn check_member(&self, member: ElementId, tag: Tag<'d>) -> Result<()> {
        let Some(head_tag) = self.head_tag(tag)? else { return Ok(()) };
        if std::iter::successors(Some(member), |&id| self.schema[id].head).nth(DEEPEST_SUBSTITUTION).is_some() {
            return Err(tag.error(format!("substitution groups nest more than {DEEPEST_SUBSTITUTION} deep here")));
        }
        let (member, head) = (&self.schema[member], &self.schema[self.elements[&head_tag.id()]]);
        let excluded = Derivations {
            extension: head_tag.is_final_for("extension")?,
            restriction: head_tag.is_final_for("restriction")?,
            substitution: false,
        };
        if self.schema.derives_from(member.type_id, head.type_id, excluded) {
            return Ok(());
        }
        let reason = if self.schema.derives_from(member.type_id, head.type_id, Derivations::default()) {
            "that element is final for the way in which its type derives".to_owned()
        } else {
            format!("{} does not derive from {}", self.describe(member.type_id), self.describe(head.type_id))
        };
        Err(tag.error(format!("{} cannot substitute for {}: {reason}", member.name.local(), head.name.local())))
    }
}

/// A reference takes all from the declaration, so what it says besides would be lost.
pub(super) fn check_reference(tag: Tag, excluded: &[&str]) -> Result<()> {
    excluded.iter().try_for_each(|attribute| tag.exclusive("ref", attribute))?;
    match tag.children().next() {
        Some(child) => Err(child.error(format!("an xs:{} with ref cannot contain xs:{}", tag.kind(), child.kind()))),
        None => Ok(()),
    }
}

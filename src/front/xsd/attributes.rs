//! Attribute declarations, attribute groups, and the attributes that a type ends up with.

use super::Builder;
use super::definitions::Space;
use super::elements::check_reference;
use super::particles::wildcard;
use super::tag::Tag;
use crate::error::Result;
use crate::schema::{AttributeDecl, AttributeId, AttributeUse, Derivation, TypeId, Wildcard, WildcardId};
use crate::xml::Name;

/// Attribute groups are read by recursion, which this keeps within a thread's stack.
const DEEPEST_GROUP: usize = 128;

/// What a type or an attribute group declares itself, with the groups that it refers to merged in.
#[derive(Clone, Default)]
pub(super) struct AttributeSet {
    uses: Vec<AttributeUse>,
    /// Has an effect only where a restriction says so directly.
    prohibited: Vec<Name>,
    wildcard: Option<Wildcard>,
}

impl<'d> Builder<'d> {
    pub(super) fn build_global_attribute(&mut self, name: Name, tag: Tag<'d>) -> Result<()> {
        let id = self.declare_attribute(name, tag)?;
        self.schema[id].global = true;
        self.attributes.insert(tag.id(), id);
        Ok(())
    }

    fn declare_attribute(&mut self, name: Name, tag: Tag<'d>) -> Result<AttributeId> {
        let type_id = self.type_in(tag, "type")?.unwrap_or(self.types.any_simple);
        if self.schema[type_id].complex {
            return Err(self.not_simple(type_id, tag));
        }
        let value = tag.value_constraint()?;
        Ok(self.schema.add_attribute(AttributeDecl { name, type_id, global: false, value, source: tag.source() }))
    }

    pub(super) fn effective_attributes(
        &mut self,
        body: Tag<'d>,
        base: TypeId,
        derivation: Derivation,
    ) -> Result<(Vec<AttributeUse>, Option<WildcardId>)> {
        let own = self.attribute_set(body, 0)?;
        let mut uses = self.schema[base].attributes.clone();
        if derivation == Derivation::Restriction {
            uses.retain(|inherited| !own.prohibited.contains(&self.name_of(inherited)));
        }
        let inherited = uses.len();
        for added in own.uses {
            match uses[..inherited].iter_mut().find(|known| self.name_of(known) == self.name_of(&added)) {
                Some(known) => *known = added,
                None => uses.push(added),
            }
        }
        let base_wildcard = self.schema[base].any_attribute.filter(|_| derivation == Derivation::Extension);
        let Some(mut wildcard) = own.wildcard else { return Ok((uses, base_wildcard)) };
        if let Some(base_wildcard) = base_wildcard {
            wildcard.namespaces = wildcard.namespaces.union(&self.schema[base_wildcard].namespaces);
        }
        Ok((uses, Some(self.schema.add_wildcard(wildcard))))
    }

    pub(super) fn attribute_group(&mut self, tag: Tag<'d>, depth: usize) -> Result<AttributeSet> {
        let name = tag.get("name").unwrap_or_default();
        match self.attribute_groups.get(&tag.id()) {
            Some(Some(set)) => return Ok(set.clone()),
            Some(None) => return Err(tag.error(format!("the attribute group {name} contains itself"))),
            None if depth > DEEPEST_GROUP => {
                return Err(tag.error(format!("attribute groups nest more than {DEEPEST_GROUP} deep here")));
            }
            None => self.attribute_groups.insert(tag.id(), None),
        };
        let set = self.attribute_set(tag, depth)?;
        self.attribute_groups.insert(tag.id(), Some(set.clone()));
        Ok(set)
    }

    fn attribute_set(&mut self, holder: Tag<'d>, depth: usize) -> Result<AttributeSet> {
        let mut set = AttributeSet::default();
        for child in holder.children() {
            match child.kind() {
                "attribute" => self.add_attribute(&mut set, child)?,
                "attributeGroup" => {
                    let group = self.definitions.referred(Space::AttributeGroup, child)?;
                    let group = self.attribute_group(group, depth + 1)?;
                    group.uses.into_iter().try_for_each(|added| self.add_use(&mut set, added, child))?;
                    set.wildcard = intersect(set.wildcard, group.wildcard);
                }
                "anyAttribute" => set.wildcard = intersect(Some(wildcard(child)?), set.wildcard),
                _ => {}
            }
        }
        Ok(set)
    }

    fn add_attribute(&mut self, set: &mut AttributeSet, tag: Tag<'d>) -> Result<()> {
        let (attribute, source) = if tag.get("ref").is_some() {
            check_reference(tag, &["name", "type"])?;
            (self.attributes[&self.definitions.referred(Space::Attribute, tag)?.id()], tag.source())
        } else {
            (self.declare_attribute(tag.local_name("attributeFormDefault")?, tag)?, tag.place())
        };
        let usage = tag.keyword("use", &["optional", "required", "prohibited"])?;
        if usage == Some("prohibited") {
            set.prohibited.push(self.schema[attribute].name);
            return Ok(());
        }
        let declared = self.schema[attribute].value.as_ref();
        let value = match tag.value_constraint()? {
            // A use cannot loosen the declaration's fixed value to a default.
            Some(own) if own.fixed || !declared.is_some_and(|declared| declared.fixed) => Some(own),
            _ => declared.cloned(),
        };
        self.add_use(set, AttributeUse { attribute, required: usage == Some("required"), value, source }, tag)
    }

    fn add_use(&self, set: &mut AttributeSet, added: AttributeUse, tag: Tag) -> Result<()> {
        let name = self.name_of(&added);
        match set.uses.iter().find(|known| self.name_of(known) == name) {
            None => set.uses.push(added),
            Some(known) if known.attribute == added.attribute => {}
            Some(_) => return Err(tag.error(format!("the attribute {} is declared twice for one type", name.local()))),
        }
        Ok(())
    }

    fn name_of(&self, attribute_use: &AttributeUse) -> Name {
        self.schema[attribute_use.attribute].name
    }
}

/// The first wildcard's `processContents` holds.
fn intersect(first: Option<Wildcard>, second: Option<Wildcard>) -> Option<Wildcard> {
    match (first, second) {
        (Some(first), Some(second)) => {
            Some(Wildcard { namespaces: first.namespaces.intersection(&second.namespaces), ..first })
        }
        (first, second) => first.or(second),
    }
}

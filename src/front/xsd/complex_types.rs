//! Complex types: their content, with what they inherit merged in.

use super::Builder;
use super::tag::Tag;
use super::types::{derivation_of, restrict};
use crate::error::Result;
use crate::schema::{Compositor, Content, Derivation, Group, Particle, Term, TypeDef, TypeId};

impl<'d> Builder<'d> {
    /// `inputs` are the base, if one is named, and then the simple type that a restriction defines.
    pub(super) fn complex_type(&mut self, tag: Tag<'d>, inputs: &[TypeId]) -> Result<TypeDef> {
        let base = inputs.first().copied().unwrap_or(TypeId::ANY_TYPE);
        let body = derivation_of(tag)?.unwrap_or(tag);
        let wrapper = tag.child(&["simpleContent", "complexContent"]);
        let derivation = if body.kind() == "extension" { Derivation::Extension } else { Derivation::Restriction };
        if let Some(wrapper) = wrapper {
            self.check_not_final(base, body)?;
            if let Some(stray) = tag.child(&["attribute", "attributeGroup", "anyAttribute"]) {
                let error = stray.error(format!("xs:{} cannot stand beside xs:{}", stray.kind(), wrapper.kind()));
                return Err(error.with_help(format!("move it into the xs:{}", body.kind())));
            }
        }
        let content = if wrapper.is_some_and(|wrapper| wrapper.kind() == "simpleContent") {
            self.simple_content(body, base, inputs.get(1).copied())?
        } else {
            let mixed = wrapper.filter(|wrapper| wrapper.get("mixed").is_some()).unwrap_or(tag).flag("mixed")?;
            self.complex_content(body, base, mixed)?
        };
        let (attributes, any_attribute) = self.effective_attributes(body, base, derivation)?;
        Ok(TypeDef {
            base: Some(base),
            derivation,
            is_abstract: tag.flag("abstract")?,
            block: tag.block()?,
            attributes,
            any_attribute,
            ..TypeDef::complex(content)
        })
    }

    fn simple_content(&self, body: Tag<'d>, base: TypeId, inner: Option<TypeId>) -> Result<Content> {
        let Some(simple) = self.schema[inner.unwrap_or(base)].simple_type() else {
            let error = body.error(format!("{} has no simple content to derive from", self.describe(base)));
            return Err(error.with_help("use xs:complexContent in place of xs:simpleContent"));
        };
        Ok(Content::Simple(if body.kind() == "extension" { simple.clone() } else { restrict(simple, body)? }))
    }

    fn complex_content(&mut self, body: Tag<'d>, base: TypeId, mixed: bool) -> Result<Content> {
        let own = self.explicit_content(body)?;
        let extends = body.kind() == "extension";
        let inherited = &self.schema[base];
        if !inherited.complex || (extends && own.is_some() && inherited.simple_type().is_some()) {
            let error = body.error(format!("{} holds a simple value, so it cannot take elements", self.describe(base)));
            return Err(error.with_help("use xs:simpleContent in place of xs:complexContent"));
        }
        if !extends {
            return Ok(content(own, mixed));
        }
        if own.is_none() && !matches!(inherited.content, Content::Empty) {
            return Ok(inherited.content.clone());
        }
        let mixed = mixed || matches!(inherited.content, Content::Mixed(_));
        let particle = match (inherited.particle().cloned(), own) {
            (Some(first), Some(second)) => Some(self.concatenate(first, second, body)?),
            (first, second) => first.or(second),
        };
        Ok(content(particle, mixed))
    }

    /// The particle that a type adds itself. A group with nothing in it counts as none.
    fn explicit_content(&mut self, body: Tag<'d>) -> Result<Option<Particle>> {
        let Some(model) = body.child(&["sequence", "choice", "all", "group"]) else { return Ok(None) };
        let bare = model.children().next().is_none();
        let empty = match model.kind() {
            "sequence" | "all" => bare,
            "choice" => bare && model.occurs()?.0 == 0,
            _ => false,
        };
        if empty { Ok(None) } else { self.particle(model) }
    }

    fn concatenate(&mut self, first: Particle, second: Particle, body: Tag) -> Result<Particle> {
        let is_all = |particle: &Particle| matches!(particle.term, Term::Group(id) if self.schema[id].compositor == Compositor::All);
        if is_all(&first) || is_all(&second) {
            return Err(body.needs_version_1_1("an extension that joins xs:all to other elements"));
        }
        let group = Group { compositor: Compositor::Sequence, particles: vec![first, second], source: body.place() };
        Ok(Particle { min: 1, max: 1, term: Term::Group(self.schema.add_group(group)), source: body.place() })
    }
}

fn content(particle: Option<Particle>, mixed: bool) -> Content {
    match particle {
        particle if mixed => Content::Mixed(particle),
        Some(particle) => Content::Elements(particle),
        None => Content::Empty,
    }
}

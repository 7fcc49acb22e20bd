//! Particles, model groups and wildcards.

use super::Builder;
use super::definitions::Space;
use super::tag::{Tag, suggest};
use crate::error::Result;
use crate::schema::{Compositor, Group, GroupId, Namespaces, Particle, Processing, Term, Wildcard};

const COMPOSITORS: [&str; 3] = ["sequence", "choice", "all"];

impl<'d> Builder<'d> {
    /// `None` for a particle that may not occur.
    pub(super) fn particle(&mut self, tag: Tag<'d>) -> Result<Option<Particle>> {
        let (min, max) = tag.occurs()?;
        if max == 0 {
            return Ok(None);
        }
        let term = match tag.kind() {
            "element" => Term::Element(self.element_in_particle(tag)?),
            "any" => Term::Wildcard(self.schema.add_wildcard(wildcard(tag)?)),
            "group" => Term::Group(self.group_of(self.definitions.referred(Space::Group, tag)?)),
            _ => {
                let group =
                    Group { compositor: compositor(tag), particles: self.particles(tag)?, source: tag.source() };
                Term::Group(self.schema.add_group(group))
            }
        };
        let source = if tag.get("ref").is_some() { tag.source() } else { tag.place() };
        Ok(Some(Particle { min, max, term, source }))
    }

    fn particles(&mut self, model: Tag<'d>) -> Result<Vec<Particle>> {
        let mut particles = Vec::new();
        for child in model.children() {
            let Some(particle) = self.particle(child)? else { continue };
            if model.kind() == "all" && particle.max > 1 {
                return Err(child.needs_version_1_1("a repeated element inside xs:all"));
            }
            particles.push(particle);
        }
        Ok(particles)
    }

    /// The id of a named group, whose particles may not be built yet.
    pub(super) fn group_of(&mut self, tag: Tag<'d>) -> GroupId {
        *self.groups.entry(tag.id()).or_insert_with(|| {
            let compositor = tag.child(&COMPOSITORS).map_or(Compositor::Sequence, compositor);
            let id = self.schema.add_group(Group { compositor, particles: Vec::new(), source: tag.source() });
            self.waiting_groups.push_back((id, tag));
            id
        })
    }

    pub(super) fn build_named_group(&mut self, id: GroupId, tag: Tag<'d>) -> Result<()> {
        let model =
            tag.child(&COMPOSITORS).ok_or_else(|| tag.error("xs:group needs an xs:sequence, xs:choice or xs:all"))?;
        self.schema[id].particles = self.particles(model)?;
        Ok(())
    }
}

fn compositor(model: Tag) -> Compositor {
    match model.kind() {
        "choice" => Compositor::Choice,
        "all" => Compositor::All,
        _ => Compositor::Sequence,
    }
}

pub(super) fn wildcard(tag: Tag) -> Result<Wildcard> {
    let target = &tag.document.target;
    let namespaces = match tag.get("namespace").unwrap_or("##any") {
        "##any" => Namespaces::Except(Vec::new()),
        "##other" => Namespaces::Except(vec![target.clone(), String::new()]),
        list => {
            let namespaces = list.split_ascii_whitespace().map(|word| match word {
                "##targetNamespace" => Ok(target.clone()),
                "##local" => Ok(String::new()),
                "##any" | "##other" => Err(tag.error(format!("{word} cannot be one of a list of namespaces"))),
                _ if word.starts_with("##") => {
                    let error = tag.error(format!("{word} is not a keyword for namespaces"));
                    Err(suggest(error, word, ["##any", "##other", "##local", "##targetNamespace"]))
                }
                _ => Ok(word.to_owned()),
            });
            Namespaces::Only(namespaces.collect::<Result<_>>()?)
        }
    };
    let processing = match tag.keyword("processContents", &["strict", "lax", "skip"])? {
        Some("lax") => Processing::Lax,
        Some("skip") => Processing::Skip,
        _ => Processing::Strict,
    };
    Ok(Wildcard { namespaces, processing, source: tag.source() })
}

//! The checks that need every component: the shape of groups, and default values.

use crate::error::{Error, Result};
use crate::schema::{Compositor, Content, GroupId, Particle, Schema, Source, Term, TypeId, ValueConstraint};

/// Content models are walked by recursion, which this keeps within a thread's stack.
const DEEPEST_GROUP: u32 = 300;
/// Groups that use each other twice double a content model at each level.
const MOST_PARTICLES: u32 = 200_000;

pub(super) fn check(schema: &Schema) -> Result<()> {
    check_groups(schema)?;
    for particle in schema.type_ids().filter_map(|id| schema[id].particle()) {
        if is_all(schema, particle) && particle.max > 1 {
            return Err(
                schema.locate(Error::mapping("xs:all cannot repeat: its maxOccurs must be 1"), &particle.source)
            );
        }
    }
    check_values(schema)
}

/// A group with every reference written out.
#[derive(Clone, Copy)]
enum Extent {
    Unknown,
    Open,
    Known { depth: u32, particles: u32 },
}

fn check_groups(schema: &Schema) -> Result<()> {
    let mut extents = vec![Extent::Unknown; schema.group_ids().len()];
    let mut stack: Vec<GroupId> = schema.group_ids().collect();
    stack.reverse();
    while let Some(&id) = stack.last() {
        if let Extent::Known { .. } = extents[id.index()] {
            stack.pop();
            continue;
        }
        extents[id.index()] = Extent::Open;
        let group = &schema[id];
        let (height, mut depth, mut particles) = (stack.len(), 1, group.particles.len() as u32);
        for particle in &group.particles {
            let Term::Group(inner) = particle.term else { continue };
            let refuse = |message: &str| Err(schema.locate(Error::mapping(message), &particle.source));
            match extents[inner.index()] {
                _ if is_all(schema, particle) => {
                    return refuse("a group with xs:all must be the whole content of a type");
                }
                Extent::Open => return refuse("this group contains itself, with no element in between"),
                Extent::Unknown => stack.push(inner),
                Extent::Known { depth: below, particles: more } => {
                    (depth, particles) = (depth.max(below + 1), particles.saturating_add(more));
                }
            }
        }
        if depth > DEEPEST_GROUP || particles > MOST_PARTICLES {
            let message = format!(
                "this content model is too large: it may nest {DEEPEST_GROUP} groups and expand to {MOST_PARTICLES} particles"
            );
            return Err(schema.locate(Error::mapping(message), &group.source));
        }
        if stack.len() == height {
            extents[id.index()] = Extent::Known { depth, particles };
        }
    }
    Ok(())
}

fn is_all(schema: &Schema, particle: &Particle) -> bool {
    matches!(particle.term, Term::Group(id) if schema[id].compositor == Compositor::All)
}

fn check_values(schema: &Schema) -> Result<()> {
    for element in schema.element_ids().map(|id| &schema[id]) {
        check_value(schema, element.value.as_ref(), element.type_id, &element.source)?;
    }
    for attribute in schema.attribute_ids().map(|id| &schema[id]) {
        check_value(schema, attribute.value.as_ref(), attribute.type_id, &attribute.source)?;
    }
    for used in schema.type_ids().flat_map(|id| &schema[id].attributes).filter(|used| schema[used.attribute].global) {
        check_value(schema, used.value.as_ref(), schema[used.attribute].type_id, &used.source)?;
    }
    Ok(())
}

fn check_value(schema: &Schema, value: Option<&ValueConstraint>, type_id: TypeId, source: &Source) -> Result<()> {
    let Some(mut value) = value else { return Ok(()) };
    let problem = match &schema[type_id].content {
        Content::Mixed(_) => return Ok(()),
        Content::Simple(simple) => match simple.validate(&value.text, &mut value) {
            Ok(()) => return Ok(()),
            Err(error) => error.message().to_owned(),
        },
        Content::Empty | Content::Elements(_) => "the element's type allows no text".to_owned(),
    };
    let kind = if value.fixed { "fixed" } else { "default" };
    Err(schema.locate(Error::mapping(format!("the {kind} value is not valid: {problem}")), source))
}

//! The next version of a generated schema, under which old documents may or may not be valid.

use fastrand::Rng;

use super::chance;
use super::schema::{Attribute, Content, Element, Particle, Schema, Term, TypeRef};
use super::values::SIMPLE_TYPES;

pub fn change(rng: &mut Rng, schema: &Schema) -> Schema {
    let mut next = schema.clone();
    for _ in 0..rng.usize(1..4) {
        let name = next.name("n");
        let at = if rng.bool() { 0 } else { rng.usize(..next.types.len()) };
        let complex = &mut next.types[at];
        match &mut complex.content {
            Content::Elements(Particle { term: Term::Group(kind, particles), .. }) if chance(rng, 75) => {
                change_group(rng, kind, particles, name);
            }
            _ => change_attributes(rng, &mut complex.attributes, name),
        }
    }
    next
}

/// Often `xs:string`, which takes every value.
fn simple(rng: &mut Rng) -> usize {
    if rng.bool() { 0 } else { rng.usize(..SIMPLE_TYPES.len()) }
}

fn change_attributes(rng: &mut Rng, attributes: &mut Vec<Attribute>, name: String) {
    if attributes.is_empty() || chance(rng, 40) {
        return attributes.push(Attribute { name, simple: simple(rng), required: false, has_default: rng.bool() });
    }
    let at = rng.usize(..attributes.len());
    match rng.u32(..4) {
        0 => drop(attributes.remove(at)),
        1 => attributes[at].simple = simple(rng),
        _ => (attributes[at].required, attributes[at].has_default) = (false, rng.bool()),
    }
}

fn change_group(rng: &mut Rng, kind: &str, particles: &mut Vec<Particle>, name: String) {
    let may_repeat = kind != "all";
    if particles.is_empty() || chance(rng, 25) {
        let element = Element { name, of: TypeRef::Simple(simple(rng)), nillable: false, has_default: false };
        let particle = Particle { term: Term::Element(element), optional: true, repeated: may_repeat && rng.bool() };
        return particles.insert(rng.usize(..=particles.len()), particle);
    }
    let at = rng.usize(..particles.len());
    let name_of = |particle: &Particle| match &particle.term {
        Term::Element(element) => Some(element.name.clone()),
        _ => None,
    };
    // Changing one of two namesakes would make the schema itself wrong.
    let is_single = particles.iter().filter(|other| name_of(other) == name_of(&particles[at])).count() == 1;
    let may_go = particles.len() > 1;
    let Particle { term, optional, repeated } = &mut particles[at];
    match term {
        Term::Group(kind, inner) => change_group(rng, kind, inner, name),
        Term::Element(element) if is_single => match rng.u32(..8) {
            0 if may_go && kind != "choice" => drop(particles.remove(at)),
            1 => element.nillable = !element.nillable,
            2 | 3 if matches!(element.of, TypeRef::Simple(_)) => element.of = TypeRef::Simple(simple(rng)),
            4 => *optional = true,
            _ => *repeated = may_repeat && !*repeated,
        },
        _ => {}
    }
}

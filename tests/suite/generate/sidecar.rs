//! A random mapping of a generated schema, which asks for no loss.

use fastrand::Rng;

use super::schema::{Content, Particle, Schema, Term, TypeRef};
use super::{chance, pick};

/// The `[map]` tables of a sidecar, for elements of the root's type.
pub fn sidecar(rng: &mut Rng, schema: &Schema) -> String {
    let mut elements = Vec::new();
    if let Content::Elements(particle) = &schema.types[0].content {
        collect(particle, false, &mut elements);
    }
    let mut toml = String::new();
    for &(name, of, repeated) in &elements {
        if elements.iter().filter(|(other, ..)| *other == name).count() == 1 && chance(rng, 50) {
            toml += &format!("\n[map.\"/top/{name}\"]\n{}\n", directive(rng, schema, name, of, repeated));
        }
    }
    toml
}

fn collect<'s>(particle: &'s Particle, repeated: bool, elements: &mut Vec<(&'s str, TypeRef, bool)>) {
    let repeated = repeated || particle.repeated;
    match &particle.term {
        Term::Element(element) => elements.push((&element.name, element.of, repeated)),
        Term::Group(_, particles) => particles.iter().for_each(|inner| collect(inner, repeated, elements)),
        Term::Any => {}
    }
}

fn directive(rng: &mut Rng, schema: &Schema, name: &str, of: TypeRef, repeated: bool) -> String {
    let TypeRef::Complex(index) = of else {
        return if repeated { "type = \"list(text)\"".to_owned() } else { format!("column = \"my_{name}\"") };
    };
    if chance(rng, 20) {
        return "type = \"xml\"".to_owned();
    }
    if matches!(schema.types[index].content, Content::Mixed(_)) && rng.bool() {
        return "mixed = \"shred\"".to_owned();
    }
    let sides = [
        format!("parent = \"to_{name}\""),
        "child = \"owner\"".to_owned(),
        format!("parent = \"to_{name}\", child = \"owner\""),
    ];
    let ordered = if repeated { format!(", ordered = {}", rng.bool()) } else { String::new() };
    format!("class = \"my_{name}\"\nrelationship = {{ {}{ordered} }}", pick(rng, &sides))
}

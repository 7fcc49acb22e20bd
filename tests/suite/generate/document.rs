//! A random document of a generated schema, untidily written.

use fastrand::Rng;

use super::schema::{Complex, Content, Element, Particle, Schema, Term, TypeRef};
use super::values::SIMPLE_TYPES;
use super::{NAMESPACE, chance, pick};

/// `faults` is the chance, in percent, of each place getting something that the schema forbids.
pub fn document(rng: &mut Rng, schema: &Schema, faults: u32) -> String {
    let (untidiness, unit) = (*pick(rng, &[0, 5, 40]), *pick(rng, &["  ", "\t", ""]));
    let mut writer = Writer { rng, schema, xml: String::new(), untidiness, unit, faults, depth: 0 };
    writer.xml += *pick(writer.rng, &["", "<?xml version=\"1.0\"?>\n<!-- first --><?style sheet?>\n"]);
    writer.element(&Element { name: "top".to_owned(), of: TypeRef::Complex(0), nillable: false, has_default: false });
    writer.xml += *pick(writer.rng, &["", "\n<!-- last -->\n"]);
    writer.xml
}

const FOREIGN: &[&str] = &[
    "<x:more/>",
    "<x:more x:k=\"g:v\">text <x:b>bold</x:b><!-- c --></x:more>",
    "<other xmlns=\"urn:example:other\"><inner xmlns=\"\"/><g:deep/></other>",
];

struct Writer<'a> {
    rng: &'a mut Rng,
    schema: &'a Schema,
    xml: String,
    untidiness: u32,
    unit: &'static str,
    faults: u32,
    depth: usize,
}

impl Writer<'_> {
    fn is_untidy(&mut self) -> bool {
        chance(self.rng, self.untidiness)
    }

    fn element(&mut self, element: &Element) {
        let tag = self.start_tag(&element.name);
        let nil = element.nillable && chance(self.rng, 30);
        if nil {
            self.xml += *pick(self.rng, &[" xsi:nil=\"true\"", " xsi:nil=\"1\""]);
        } else if element.nillable && self.is_untidy() {
            self.xml += " xsi:nil=\"false\"";
        }
        if chance(self.rng, self.faults) {
            self.xml += *pick(self.rng, &[" stray=\"1\"", " stray=\"&lt;\" xml:lang=\"en\""]);
        }
        self.depth += 1;
        match element.of {
            TypeRef::Complex(declared) => self.complex(declared, nil),
            TypeRef::Simple(_) if nil || element.has_default && self.rng.bool() => self.xml += ">",
            TypeRef::Simple(simple) => self.simple_content(simple),
        }
        self.depth -= 1;
        self.xml += &format!("</{tag}>");
    }

    fn start_tag(&mut self, name: &str) -> String {
        let (prefix, declarations) = match (self.depth, self.schema.qualified) {
            (0, qualified) => {
                let default = if qualified { format!(" xmlns=\"{NAMESPACE}\"") } else { String::new() };
                let others = "xmlns:xsi=\"http://www.w3.org/2001/XMLSchema-instance\" xmlns:x=\"urn:example:x\"";
                let prefix = if qualified && self.rng.bool() { "" } else { "g:" };
                (prefix, format!("{default} xmlns:g=\"{NAMESPACE}\" {others}"))
            }
            (_, true) if self.is_untidy() => {
                let own = format!(" xmlns:h=\"{NAMESPACE}\"");
                pick(self.rng, &[("g:", String::new()), ("h:", own), ("", " xmlns:x=\"urn:example:y\"".into())]).clone()
            }
            _ => ("", String::new()),
        };
        self.xml += &format!("<{prefix}{name}{declarations}");
        format!("{prefix}{name}")
    }

    fn simple_content(&mut self, simple: usize) {
        self.xml += ">";
        let spelling =
            if chance(self.rng, self.faults) { "n/a" } else { *pick(self.rng, SIMPLE_TYPES[simple].spellings) };
        self.xml += spelling;
        if self.is_untidy() {
            self.xml += "<!-- inside -->";
        }
        if chance(self.rng, self.faults / 2) {
            self.xml += "<x:stray>in a value</x:stray>";
        }
    }

    fn complex(&mut self, declared: usize, nil: bool) {
        let types = &self.schema.types;
        let choices: Vec<usize> =
            (0..types.len()).filter(|&other| other == declared || types[other].base == Some(declared)).collect();
        let actual = *pick(self.rng, &choices);
        if actual != declared || self.is_untidy() {
            self.xml += &format!(" xsi:type=\"g:T{actual}\"");
        }
        let lineage: Vec<&Complex> =
            types[actual].base.into_iter().chain([actual]).map(|index| &types[index]).collect();
        lineage.iter().for_each(|complex| self.attributes(complex));
        match &types[actual].content {
            _ if nil => self.xml += ">",
            Content::Simple(simple) => self.simple_content(*simple),
            content => {
                self.xml += ">";
                let (mixed, start) = (matches!(content, Content::Mixed(_)), self.xml.len());
                for complex in lineage {
                    if let Content::Elements(particle) | Content::Mixed(particle) = &complex.content {
                        self.particle(particle, mixed);
                    }
                }
                if self.xml.len() > start || mixed {
                    self.gap(self.depth - 1, mixed);
                }
            }
        }
    }

    fn attributes(&mut self, complex: &Complex) {
        for attribute in &complex.attributes {
            if (attribute.required || self.rng.bool()) && !chance(self.rng, self.faults) {
                let spelling = pick(self.rng, SIMPLE_TYPES[attribute.simple].spellings);
                self.xml += &format!(" {}=\"{spelling}\"", attribute.name);
            }
        }
        if complex.any_attribute && self.rng.bool() {
            self.xml += " x:flag=\"on &quot;it&quot;\" x:b=\"\"";
        }
    }

    fn particle(&mut self, particle: &Particle, mixed: bool) {
        let least = usize::from(!particle.optional);
        let has_room = self.depth < 5 && self.xml.len() < 20_000;
        let mut count = if has_room { self.rng.usize(least..=if particle.repeated { 3 } else { 1 }) } else { least };
        if has_room && chance(self.rng, self.faults) {
            count = self.rng.usize(..3);
        }
        for _ in 0..count {
            match &particle.term {
                Term::Element(element) => {
                    self.gap(self.depth, mixed);
                    self.element(element);
                }
                Term::Any => {
                    self.gap(self.depth, mixed);
                    self.xml += *pick(self.rng, FOREIGN);
                }
                Term::Group("choice", particles) => {
                    let chosen = pick(self.rng, particles);
                    self.particle(chosen, mixed);
                }
                Term::Group(kind, particles) => {
                    let mut particles: Vec<&Particle> = particles.iter().collect();
                    if *kind == "all" || chance(self.rng, self.faults) {
                        self.rng.shuffle(&mut particles);
                    }
                    particles.into_iter().for_each(|inner| self.particle(inner, mixed));
                }
            }
        }
    }

    fn gap(&mut self, depth: usize, mixed: bool) {
        if chance(self.rng, self.faults) {
            self.xml += *pick(self.rng, &["stray text", "<unknown>1</unknown>", FOREIGN[1]]);
        }
        if mixed {
            self.xml += *pick(self.rng, &["", " ", "prose &amp; ", "one<!-- c -->two"]);
        } else if self.is_untidy() {
            self.xml += *pick(self.rng, &["", " ", "\n\n", "\n<!-- a;b\\ -->\n ", "<?page 2?>", "&#13;\n"]);
        } else if !self.unit.is_empty() {
            self.xml += &format!("\n{}", self.unit.repeat(depth));
        }
    }
}

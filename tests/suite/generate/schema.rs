//! A random schema: named complex types that may recurse, extend each other and hold wildcards.

use fastrand::Rng;

use super::values::{DEFINITIONS, SIMPLE_TYPES};
use super::{NAMESPACE, chance, pick};

#[derive(Clone)]
pub struct Schema {
    pub qualified: bool,
    /// The root, `<top>`, has the first.
    pub types: Vec<Complex>,
    names: usize,
    /// The `maxOccurs` of what repeats.
    most: &'static str,
}

#[derive(Clone)]
pub struct Complex {
    pub base: Option<usize>,
    pub content: Content,
    pub attributes: Vec<Attribute>,
    pub any_attribute: bool,
}

#[derive(Clone)]
pub enum Content {
    Simple(usize),
    Elements(Particle),
    Mixed(Particle),
}

#[derive(Clone)]
pub struct Attribute {
    pub name: String,
    pub simple: usize,
    pub required: bool,
    pub has_default: bool,
}

#[derive(Clone)]
pub struct Particle {
    pub term: Term,
    pub optional: bool,
    pub repeated: bool,
}

#[derive(Clone)]
pub enum Term {
    Element(Element),
    Any,
    Group(&'static str, Vec<Particle>),
}

#[derive(Clone)]
pub struct Element {
    pub name: String,
    pub of: TypeRef,
    pub nillable: bool,
    pub has_default: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum TypeRef {
    Simple(usize),
    Complex(usize),
}

impl Schema {
    pub fn random(rng: &mut Rng) -> Schema {
        let count = rng.usize(2..7);
        let mut schema = Schema { qualified: chance(rng, 60), types: Vec::new(), names: 0, most: "unbounded" };
        for index in 0..count {
            let complex = schema.complex(rng, index, count);
            schema.types.push(complex);
        }
        if let Some(base) = (1..count).find(|&index| schema.can_extend(index)) {
            for _ in 0..rng.usize(..3) {
                let particles = vec![schema.element(rng, count, count)];
                let content = Content::Elements(once(Term::Group("sequence", particles)));
                let attributes = schema.attributes(rng);
                schema.types.push(Complex { base: Some(base), content, attributes, any_attribute: false });
            }
        }
        schema
    }

    /// One in which little repeats often, and some repeated children hold only single values.
    pub fn with_small_bounds(rng: &mut Rng) -> Schema {
        let mut schema = Schema { most: "3", ..Schema::random(rng) };
        let first = schema.types.len();
        let single = |particle| Particle { repeated: false, ..particle };
        for index in first..first + 3 {
            let mut particles: Vec<_> = (0..rng.usize(..4)).map(|_| single(schema.element(rng, 0, 0))).collect();
            if index < first + 2 && rng.bool() {
                particles.push(single(schema.child(rng, index + 1)));
            }
            let content = match *pick(rng, &["value", "all", "choice", "sequence"]) {
                kind if kind == "value" || particles.is_empty() => Content::Simple(rng.usize(..SIMPLE_TYPES.len())),
                kind => Content::Elements(once(Term::Group(kind, particles))),
            };
            let attributes = schema.attributes(rng);
            schema.types.push(Complex { base: None, content, attributes, any_attribute: false });
        }
        for owner in 0..first {
            let of = rng.usize(first..first + 3);
            let child = schema.child(rng, of);
            if let Content::Elements(Particle { term: Term::Group("sequence", all), .. }) =
                &mut schema.types[owner].content
            {
                all.insert(0, child);
            }
        }
        schema
    }

    fn child(&mut self, rng: &mut Rng, of: usize) -> Particle {
        let (name, nillable) = (self.name("e"), chance(rng, 25));
        let element = Element { name, of: TypeRef::Complex(of), nillable, has_default: false };
        Particle { term: Term::Element(element), optional: rng.bool(), repeated: true }
    }

    fn can_extend(&self, index: usize) -> bool {
        matches!(&self.types[index].content, Content::Elements(Particle { term: Term::Group(kind, _), .. }) if *kind != "all")
    }

    fn complex(&mut self, rng: &mut Rng, index: usize, count: usize) -> Complex {
        let content = match rng.u32(..10) {
            0 if index > 0 => Content::Simple(rng.usize(..SIMPLE_TYPES.len())),
            1 if index > 0 => Content::Mixed(self.group(rng, index, count, 1)),
            2 => {
                let single = |particle| Particle { repeated: false, ..particle };
                let particles = (0..rng.usize(..5)).map(|_| single(self.element(rng, index, count))).collect();
                Content::Elements(once(Term::Group("all", particles)))
            }
            _ => {
                let mut particles = vec![self.group(rng, index, count, 0)];
                if chance(rng, 20) {
                    // One name at two places.
                    let twice = once(self.element(rng, count, count).term);
                    particles = [vec![twice.clone()], particles, vec![twice]].concat();
                }
                if chance(rng, 25) {
                    particles.push(Particle { term: Term::Any, optional: true, repeated: rng.bool() });
                }
                Content::Elements(once(Term::Group("sequence", particles)))
            }
        };
        Complex { base: None, content, attributes: self.attributes(rng), any_attribute: chance(rng, 20) }
    }

    fn group(&mut self, rng: &mut Rng, owner: usize, count: usize, depth: usize) -> Particle {
        let particles = (0..rng.usize(1..5))
            .map(|_| match depth < 2 && chance(rng, 20) {
                true => self.group(rng, owner, count, depth + 1),
                false => self.element(rng, owner, count),
            })
            .collect();
        let kind = if chance(rng, 35) { "choice" } else { "sequence" };
        Particle { term: Term::Group(kind, particles), optional: chance(rng, 15), repeated: chance(rng, 25) }
    }

    /// An element of the type `owner`; with `owner == count`, a simple one.
    fn element(&mut self, rng: &mut Rng, owner: usize, count: usize) -> Particle {
        let of = match owner < count && chance(rng, 40) {
            true => TypeRef::Complex(rng.usize(..count)),
            false => TypeRef::Simple(rng.usize(..SIMPLE_TYPES.len())),
        };
        // A way back must be optional, or no document would end.
        let recurses = matches!(of, TypeRef::Complex(target) if target <= owner);
        let has_default = matches!(of, TypeRef::Simple(_)) && chance(rng, 15);
        let element = Element { name: self.name("e"), of, nillable: chance(rng, 15), has_default };
        Particle { term: Term::Element(element), optional: recurses || chance(rng, 40), repeated: chance(rng, 30) }
    }

    fn attributes(&mut self, rng: &mut Rng) -> Vec<Attribute> {
        let count = rng.usize(..4);
        let attribute = |_| {
            let required = chance(rng, 25);
            let simple = rng.usize(..SIMPLE_TYPES.len());
            Attribute { name: self.name("a"), simple, required, has_default: !required && chance(rng, 30) }
        };
        (0..count).map(attribute).collect()
    }

    pub fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    pub fn to_xsd(&self) -> String {
        let form = if self.qualified { "qualified" } else { "unqualified" };
        let mut xsd = format!(
            "<xs:schema xmlns:xs=\"http://www.w3.org/2001/XMLSchema\" xmlns=\"{NAMESPACE}\" \
             targetNamespace=\"{NAMESPACE}\" elementFormDefault=\"{form}\">\n\
             <xs:element name=\"top\" type=\"T0\"/>\n{DEFINITIONS}"
        );
        xsd.extend(self.types.iter().enumerate().map(|(index, complex)| complex.to_xsd(index)));
        xsd.replace("unbounded", self.most) + "</xs:schema>\n"
    }
}

fn once(term: Term) -> Particle {
    Particle { term, optional: false, repeated: false }
}

fn default_of(simple: usize, wanted: bool) -> String {
    if wanted { format!(" default=\"{}\"", SIMPLE_TYPES[simple].spellings[0]) } else { String::new() }
}

impl Complex {
    fn to_xsd(&self, index: usize) -> String {
        let mut attributes: String = self.attributes.iter().map(Attribute::to_xsd).collect();
        if self.any_attribute {
            attributes += "<xs:anyAttribute namespace=\"##other\" processContents=\"skip\"/>";
        }
        let extend = |kind: &str, base: &str, inside: &str| {
            format!("<xs:{kind}><xs:extension base=\"{base}\">{inside}{attributes}</xs:extension></xs:{kind}>")
        };
        let body = match (&self.content, self.base) {
            (Content::Simple(simple), _) => extend("simpleContent", SIMPLE_TYPES[*simple].name, ""),
            (Content::Elements(particle), Some(base)) => {
                extend("complexContent", &format!("T{base}"), &particle.to_xsd())
            }
            (Content::Elements(particle) | Content::Mixed(particle), _) => particle.to_xsd() + &attributes,
        };
        let mixed = matches!(self.content, Content::Mixed(_));
        format!("<xs:complexType name=\"T{index}\" mixed=\"{mixed}\">\n{body}</xs:complexType>\n")
    }
}

impl Attribute {
    fn to_xsd(&self) -> String {
        let usage = if self.required { "required" } else { "optional" };
        let (simple, default) = (SIMPLE_TYPES[self.simple].name, default_of(self.simple, self.has_default));
        format!("<xs:attribute name=\"{}\" type=\"{simple}\" use=\"{usage}\"{default}/>\n", self.name)
    }
}

impl Particle {
    fn to_xsd(&self) -> String {
        let most = if self.repeated { "unbounded" } else { "1" };
        let occurs = format!("minOccurs=\"{}\" maxOccurs=\"{most}\"", u8::from(!self.optional));
        match &self.term {
            Term::Any => format!("<xs:any namespace=\"##other\" processContents=\"skip\" {occurs}/>\n"),
            Term::Group(kind, particles) => {
                let inside: String = particles.iter().map(Particle::to_xsd).collect();
                format!("<xs:{kind} {occurs}>\n{inside}</xs:{kind}>\n")
            }
            Term::Element(Element { name, of, nillable, has_default }) => {
                let (of, default) = match *of {
                    TypeRef::Simple(simple) => (SIMPLE_TYPES[simple].name.to_owned(), default_of(simple, *has_default)),
                    TypeRef::Complex(index) => (format!("T{index}"), String::new()),
                };
                format!("<xs:element name=\"{name}\" type=\"{of}\" nillable=\"{nillable}\" {occurs}{default}/>\n")
            }
        }
    }
}

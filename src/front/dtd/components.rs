//! Turns a DTD's declarations into schema components: a global element, and a type, for each.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::namespaces::{Namespaces, declared_prefix};
use crate::datatype::{FacetKind, SimpleType};
use crate::error::{Error, Result};
use crate::schema::{
    AttributeDecl, AttributeUse, Compositor, Content, DocumentId, ElementDecl, ElementId, Group, Particle, Schema,
    SchemaDocument, Source, Term, TypeDef, TypeId, UNBOUNDED, ValueConstraint,
};
use crate::xml::dtd::{self, AttributeDefault, AttributeType, Dtd, ElementIndex, ElementType, Place};
use crate::xml::{Name, XSD_NAMESPACE};

pub(super) fn build(dtd: Arc<Dtd>, entry: &str) -> Result<Schema> {
    let mut builder = Builder {
        schema: Schema::new(),
        namespaces: Namespaces::of(&dtd),
        documents: FxHashMap::default(),
        builtins: FxHashMap::default(),
        elements: Vec::new(),
    };
    let document = builder.source(&Place { file: entry.into(), line: 1 }).document;
    if let Some(document) = document {
        builder.schema[document].entry = true;
    }
    builder.declare_elements(&dtd);
    for (index, element) in dtd.elements.iter() {
        if let Some(content) = &element.content {
            let id = builder.elements[index.index()];
            builder.schema[id].type_id = builder.element_type(index, element, content)?;
        }
    }
    let root = dtd.root.as_deref().and_then(|root| dtd.elements.find(root));
    let root = root.map(|root| builder.schema[builder.elements[root.index()]].name);
    let mut schema = builder.schema;
    (schema.doctype_root, schema.dtd) = (root, Some(dtd));
    Ok(schema.finish())
}

struct Builder<'d> {
    schema: Schema,
    namespaces: Namespaces<'d>,
    documents: FxHashMap<Arc<str>, DocumentId>,
    builtins: FxHashMap<&'static str, TypeId>,
    /// By `ElementIndex`.
    elements: Vec<ElementId>,
}

impl Builder<'_> {
    /// An element that is mentioned but not declared keeps `anyType`: a document may declare it.
    fn declare_elements(&mut self, dtd: &Dtd) {
        let mut taken = FxHashSet::default();
        for (index, element) in dtd.elements.iter() {
            let global = element.content.is_some();
            // Two prefixes for one namespace make two elements to a DTD.
            let expanded = Some(self.namespaces.element_name(index, &element.name)).filter(|&name| taken.insert(name));
            let name = expanded.unwrap_or_else(|| Name::intern("", &element.name));
            let source = if global { self.source(&element.place) } else { Source::default() };
            let declaration = ElementDecl { global, source, ..ElementDecl::new(name, TypeId::ANY_TYPE) };
            self.elements.push(self.schema.add_element(declaration));
        }
    }

    fn element_type(&mut self, index: ElementIndex, element: &ElementType, content: &dtd::Content) -> Result<TypeId> {
        let source = self.source(&element.place);
        let attributes = self.attribute_uses(index, element)?;
        let content = match content {
            dtd::Content::Empty => Content::Empty,
            dtd::Content::Any => self.schema[TypeId::ANY_TYPE].content.clone(),
            dtd::Content::Mixed(names) if names.is_empty() && attributes.is_empty() => return self.builtin("string"),
            dtd::Content::Mixed(names) if names.is_empty() => Content::Simple(builtin("string")?),
            dtd::Content::Mixed(names) => {
                let once = |&name| dtd::Particle { term: dtd::Term::Element(name), is_optional: false, repeats: false };
                let term = dtd::Term::Choice(names.iter().map(once).collect());
                Content::Mixed(Some(self.particle(&dtd::Particle { term, is_optional: true, repeats: true }, &source)))
            }
            dtd::Content::Children(particle) => Content::Elements(self.particle(particle, &source)),
        };
        Ok(self.schema.add_type(TypeDef { attributes, source, ..TypeDef::complex(content) }))
    }

    fn particle(&mut self, particle: &dtd::Particle, source: &Source) -> Particle {
        let term = match &particle.term {
            dtd::Term::Element(index) => Term::Element(self.elements[index.index()]),
            dtd::Term::Sequence(parts) => self.group(Compositor::Sequence, parts, source),
            dtd::Term::Choice(parts) => self.group(Compositor::Choice, parts, source),
        };
        let (min, max) = (u32::from(!particle.is_optional), if particle.repeats { UNBOUNDED } else { 1 });
        Particle { min, max, term, source: source.clone() }
    }

    fn group(&mut self, compositor: Compositor, parts: &[dtd::Particle], source: &Source) -> Term {
        let particles = parts.iter().map(|part| self.particle(part, source)).collect();
        Term::Group(self.schema.add_group(Group { compositor, particles, source: source.clone() }))
    }

    fn attribute_uses(&mut self, index: ElementIndex, element: &ElementType) -> Result<Vec<AttributeUse>> {
        let (mut uses, mut taken) = (Vec::new(), FxHashSet::default());
        for declared in element.attributes().iter().filter(|declared| declared_prefix(&declared.name).is_none()) {
            let expanded =
                Some(self.namespaces.attribute_name(index, &declared.name)).filter(|&name| taken.insert(name));
            let name = expanded.unwrap_or_else(|| Name::intern("", &declared.name));
            let fixed = matches!(declared.default, AttributeDefault::Fixed(_));
            let value =
                declared.default.value().map(|text| ValueConstraint { text: text.into(), fixed, prefixes: Vec::new() });
            let (source, type_id) = (self.source(&declared.place), self.attribute_type(&declared.kind)?);
            let attribute =
                AttributeDecl { name, type_id, global: false, value: value.clone(), source: source.clone() };
            let required = declared.default == AttributeDefault::Required;
            uses.push(AttributeUse { attribute: self.schema.add_attribute(attribute), required, value, source });
        }
        Ok(uses)
    }

    fn attribute_type(&mut self, kind: &AttributeType) -> Result<TypeId> {
        self.builtin(match kind {
            AttributeType::Cdata => "string",
            AttributeType::Id => "ID",
            AttributeType::Idref => "IDREF",
            AttributeType::Idrefs => "IDREFS",
            AttributeType::Entity => "ENTITY",
            AttributeType::Entities => "ENTITIES",
            AttributeType::Nmtoken => "NMTOKEN",
            AttributeType::Nmtokens => "NMTOKENS",
            AttributeType::Notation(values) | AttributeType::Enumeration(values) => {
                let mut restriction = builtin("token")?.restrict();
                for value in values {
                    restriction.add(FacetKind::Enumeration, value, false, &())?;
                }
                return Ok(self.schema.add_type(TypeDef::simple(restriction.finish()?)));
            }
        })
    }

    fn builtin(&mut self, local: &'static str) -> Result<TypeId> {
        if let Some(&id) = self.builtins.get(local) {
            return Ok(id);
        }
        let name = Some(Name::intern(XSD_NAMESPACE, local));
        let id = self.schema.add_type(TypeDef { name, ..TypeDef::simple(builtin(local)?) });
        self.builtins.insert(local, id);
        Ok(id)
    }

    fn source(&mut self, place: &Place) -> Source {
        let document = *self.documents.entry(place.file.clone()).or_insert_with(|| {
            let file = place.file.to_string();
            self.schema.add_document(SchemaDocument { file, entry: false, source: Source::default() })
        });
        Source::at(document, place.line as u32)
    }
}

fn builtin(local: &str) -> Result<SimpleType> {
    SimpleType::builtin(local).ok_or_else(|| Error::mapping(format!("there is no built-in type {local}")))
}

//! The four kinds of markup declaration. Each is read from after its keyword up to its `>`.

use std::hash::Hash;

use rustc_hash::FxHashSet;

use super::parser::Parser;
use super::scanner::FrameId;
use super::{
    AttributeDecl, AttributeDefault, AttributeType, Content, ElementIndex, Entity, EntityValue, ExternalId, Particle,
    Term,
};
use crate::error::{Error, Result};
use crate::xml::chars::{is_ncname, is_nmtoken, is_qname};
use crate::xml::entity::{collapse_spaces, expand_attribute};
use crate::xml::syntax::quote;

/// Content models are walked by recursion, which this depth keeps within a thread's stack.
const MAX_GROUP_DEPTH: usize = 128;

impl Parser<'_> {
    fn element_name(&mut self) -> Result<ElementIndex> {
        let name = self.scanner.token("an element's name", is_qname)?;
        if self.elements.find(&name).is_none() {
            self.spend_on::<super::ElementType>()?;
        }
        Ok(self.elements.mention(&name))
    }

    /// A few bytes of a DTD can take many of memory, so what it builds counts as expansion.
    fn spend_on<T>(&mut self) -> Result<()> {
        if self.is_applied { Ok(()) } else { self.scanner.budget.spend_unearned(size_of::<T>()) }
    }

    pub(super) fn element_declaration(&mut self) -> Result<()> {
        let (place, is_external_markup) = (self.scanner.place(), self.scanner.in_external_markup());
        self.scanner.require_space()?;
        let index = self.element_name()?;
        self.scanner.require_space()?;
        let content = self.content()?;
        let is_own = self.is_applied && self.own_elements.remove(&index);
        let element = &mut self.elements[index];
        let name = &element.name;
        match &element.content {
            None => {
                (element.content, element.place, element.is_external_markup) =
                    (Some(content), place, is_external_markup)
            }
            Some(own) if is_own && *own == content => {}
            Some(_) if is_own => {
                let message = format!("the document declares <{name}> differently from the applied DTD");
                self.scanner.violate_at(&element.place, message);
            }
            Some(_) => self.scanner.violate_at(&place, format!("the element <{name}> is declared twice")),
        }
        if !self.is_applied {
            self.own_elements.insert(index);
        }
        Ok(())
    }

    fn content(&mut self) -> Result<Content> {
        let opened = self.scanner.frame();
        if self.scanner.eat("EMPTY") {
            return Ok(Content::Empty);
        } else if self.scanner.eat("ANY") {
            return Ok(Content::Any);
        } else if !self.scanner.eat("(") {
            return Err(self.scanner.unexpected("EMPTY, ANY or ("));
        }
        self.scanner.space()?;
        if self.scanner.eat("#PCDATA") {
            return self.mixed_content(opened);
        }
        let term = self.group(opened, 1)?;
        self.with_occurrence(term).map(Content::Children)
    }

    fn mixed_content(&mut self, opened: FrameId) -> Result<Content> {
        let mut names = Vec::new();
        self.scanner.space()?;
        while self.scanner.eat("|") {
            self.scanner.space()?;
            names.push(self.element_name()?);
            self.scanner.space()?;
        }
        self.scanner.expect(")")?;
        self.scanner.check_nesting(opened, "a group");
        if !self.scanner.eat("*") && !names.is_empty() {
            return Err(self.scanner.unexpected("the * that mixed content ends with"));
        }
        if let Some(&twice) = first_repeat(&names) {
            self.scanner.violate(format!("mixed content names <{}> twice", self.elements[twice].name));
        }
        Ok(Content::Mixed(names))
    }

    /// Reads on from an opening parenthesis in the entity `opened`.
    fn group(&mut self, opened: FrameId, depth: usize) -> Result<Term> {
        if depth > MAX_GROUP_DEPTH {
            return Err(Error::document(format!("a content model nests its groups more than {MAX_GROUP_DEPTH} deep")));
        }
        let (mut particles, mut separator) = (Vec::new(), None);
        loop {
            self.scanner.space()?;
            let inner = self.scanner.frame();
            let term =
                if self.scanner.eat("(") { self.group(inner, depth + 1)? } else { Term::Element(self.element_name()?) };
            particles.push(self.with_occurrence(term)?);
            self.scanner.space()?;
            if self.scanner.eat(")") {
                self.scanner.check_nesting(opened, "a group");
                return Ok(if separator == Some("|") { Term::Choice(particles) } else { Term::Sequence(particles) });
            }
            let found = separator.unwrap_or(if self.scanner.rest().starts_with('|') { "|" } else { "," });
            if !self.scanner.eat(found) {
                return Err(self.scanner.unexpected(&format!("\"{found}\" or \")\"")));
            }
            separator = Some(found);
        }
    }

    fn with_occurrence(&mut self, term: Term) -> Result<Particle> {
        self.spend_on::<Particle>()?;
        let sign = ["?", "*", "+"].into_iter().find(|sign| self.scanner.eat(sign));
        Ok(Particle { term, is_optional: matches!(sign, Some("?" | "*")), repeats: matches!(sign, Some("+" | "*")) })
    }

    pub(super) fn attribute_list(&mut self) -> Result<()> {
        let is_external_markup = self.scanner.in_external_markup();
        self.scanner.require_space()?;
        let element = self.element_name()?;
        while self.scanner.space()? && !self.scanner.rest().starts_with('>') {
            self.spend_on::<AttributeDecl>()?;
            let place = self.scanner.place();
            let name = self.scanner.token("an attribute's name", is_qname)?;
            self.scanner.require_space()?;
            let kind = self.attribute_type()?;
            self.scanner.require_space()?;
            let default = self.attribute_default(&kind)?;
            let declared =
                AttributeDecl { name, kind, default, is_external_markup, is_applied: self.is_applied, place };
            self.check_attribute(&declared);
            self.elements[element].add_attribute(declared);
        }
        Ok(())
    }

    fn attribute_type(&mut self) -> Result<AttributeType> {
        if self.scanner.rest().starts_with('(') {
            return self.enumeration(is_nmtoken).map(AttributeType::Enumeration);
        }
        // A longer keyword comes before the one that it starts with.
        let keywords = [
            ("CDATA", AttributeType::Cdata),
            ("IDREFS", AttributeType::Idrefs),
            ("IDREF", AttributeType::Idref),
            ("ID", AttributeType::Id),
            ("ENTITY", AttributeType::Entity),
            ("ENTITIES", AttributeType::Entities),
            ("NMTOKENS", AttributeType::Nmtokens),
            ("NMTOKEN", AttributeType::Nmtoken),
        ];
        if let Some((_, kind)) = keywords.into_iter().find(|(keyword, _)| self.scanner.eat(keyword)) {
            return Ok(kind);
        } else if !self.scanner.eat("NOTATION") {
            return Err(self.scanner.unexpected("an attribute type, such as CDATA"));
        }
        self.scanner.require_space()?;
        let notations = self.enumeration(is_ncname)?;
        let place = self.scanner.place();
        self.notation_uses.extend(notations.iter().map(|name| (name.clone(), place.clone())));
        Ok(AttributeType::Notation(notations))
    }

    fn enumeration(&mut self, is_valid: fn(&str) -> bool) -> Result<Vec<String>> {
        self.scanner.expect("(")?;
        let mut values = Vec::new();
        while values.is_empty() || self.scanner.eat("|") {
            self.spend_on::<String>()?;
            self.scanner.space()?;
            values.push(self.scanner.token("a value of the enumeration", is_valid)?);
            self.scanner.space()?;
        }
        self.scanner.expect(")")?;
        if let Some(twice) = first_repeat(&values) {
            self.scanner.violate(format!("an enumeration has the value \"{twice}\" twice"));
        }
        Ok(values)
    }

    fn attribute_default(&mut self, kind: &AttributeType) -> Result<AttributeDefault> {
        if self.scanner.eat("#REQUIRED") {
            return Ok(AttributeDefault::Required);
        } else if self.scanner.eat("#IMPLIED") {
            return Ok(AttributeDefault::Implied);
        }
        let is_fixed = self.scanner.eat("#FIXED");
        if is_fixed {
            self.scanner.require_space()?;
        }
        let raw = self.scanner.literal("#REQUIRED, #IMPLIED, #FIXED or a quoted default")?;
        let (mut value, mut undeclared) = (String::new(), None);
        expand_attribute(&raw, &mut value, &mut self.scanner.budget, |name| {
            let entity = self.dtd.entity(name);
            if entity.is_none() {
                undeclared = Some(format!("the entity &{name}; must be declared before the default that uses it"));
            }
            entity.map(|entity| entity.text_in_attribute(name)).transpose()
        })?;
        match undeclared {
            Some(message) if self.scanner.in_external_markup() => self.scanner.violate(message),
            Some(message) => self.undeclared = Some(self.scanner.locate(Error::document(message))),
            None => {}
        }
        if *kind != AttributeType::Cdata {
            value = collapse_spaces(&value).unwrap_or(value);
        }
        Ok(if is_fixed { AttributeDefault::Fixed(value) } else { AttributeDefault::Value(value) })
    }

    fn check_attribute(&mut self, declared: &AttributeDecl) {
        let name = &declared.name;
        if let Some(value) = declared.default.value() {
            if declared.kind == AttributeType::Id {
                self.scanner.violate(format!("the ID attribute \"{name}\" must be #IMPLIED or #REQUIRED"));
            } else if let Some(expected) = declared.kind.expected_instead_of(value) {
                self.scanner.violate(format!("the default of \"{name}\" is {}, but must be {expected}", quote(value)));
            }
        }
    }

    pub(super) fn entity_declaration(&mut self) -> Result<()> {
        let (place, is_external_markup) = (self.scanner.place(), self.scanner.in_external_markup());
        self.spend_on::<Entity>()?;
        self.scanner.require_space()?;
        let is_parameter = self.scanner.eat("%");
        if is_parameter {
            self.scanner.require_space()?;
        }
        let name = self.scanner.plain_name()?;
        self.scanner.require_space()?;
        let value = if self.scanner.at_literal() {
            EntityValue::Internal(self.scanner.entity_value()?.into())
        } else {
            let id = ExternalId { base: place.file.clone(), ..self.external_id()? };
            if !is_parameter && self.scanner.space()? && self.scanner.eat("NDATA") {
                self.scanner.require_space()?;
                self.notation_uses.push((self.scanner.plain_name()?, place));
                EntityValue::Unparsed
            } else {
                EntityValue::External(id)
            }
        };
        // The first declaration of a name binds.
        if is_parameter {
            self.scanner.parameters.entry(name).or_insert(value);
        } else {
            self.dtd.entities.entry(name).or_insert(Entity { value, is_external_markup });
        }
        Ok(())
    }

    pub(super) fn notation_declaration(&mut self) -> Result<()> {
        self.scanner.require_space()?;
        let name = self.scanner.plain_name()?;
        self.scanner.require_space()?;
        // Only a notation may have a public identifier with no system one.
        if self.public_id()?.is_none() || (self.scanner.space()? && self.scanner.at_literal()) {
            self.scanner.literal("a quoted system identifier")?;
        }
        let is_own = self.is_applied && self.own_notations.remove(&name);
        if !self.dtd.notations.insert(name.clone()) && !is_own {
            self.scanner.violate(format!("the notation \"{name}\" is declared twice"));
        }
        if !self.is_applied {
            self.own_notations.insert(name);
        }
        Ok(())
    }

    pub(super) fn external_id(&mut self) -> Result<ExternalId> {
        let public = self.public_id()?;
        if public.is_some() {
            self.scanner.require_space()?;
        }
        let system = self.scanner.literal("a quoted system identifier")?;
        Ok(ExternalId { public, system, base: self.scanner.place().file })
    }

    /// Reads `SYSTEM` and its space, or `PUBLIC` and its identifier.
    fn public_id(&mut self) -> Result<Option<String>> {
        let keyword = self.scanner.token("SYSTEM or PUBLIC", |word| matches!(word, "SYSTEM" | "PUBLIC"))?;
        self.scanner.require_space()?;
        if keyword == "SYSTEM" {
            return Ok(None);
        }
        let id = self.scanner.literal("a quoted public identifier")?;
        match id.chars().find(|&c| !c.is_ascii_alphanumeric() && !" \r\n-'()+,./:=?;!*#@$_%".contains(c)) {
            Some(c) => Err(Error::document(format!("a public identifier may not contain {c:?}"))),
            None => Ok(Some(id.split_ascii_whitespace().collect::<Vec<_>>().join(" "))),
        }
    }
}

fn first_repeat<T: Eq + Hash>(items: &[T]) -> Option<&T> {
    let mut seen = FxHashSet::default();
    items.iter().find(|item| !seen.insert(*item))
}

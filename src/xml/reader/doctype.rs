//! The DOCTYPE, and what its declarations do to the document: entities and attribute defaults.

use std::sync::Arc;

use super::markup::DOCTYPE_START;
use super::{Phase, Reader, Token};
use crate::error::{Error, Result};
use crate::xml::Limit;
use crate::xml::dtd::{AttributeType, Doctype, Dtd, Entity, EntityValue};
use crate::xml::entity::{ExternalText, collapse_spaces};

/// What decides whether an entity may be referred to.
#[derive(Clone, Copy)]
pub(super) struct EntityRules {
    standalone: bool,
    well_formed_only: bool,
}

impl EntityRules {
    /// The entity's declaration. If it has none, and the standard lets that pass, `skipped` gets a warning.
    fn find<'d>(self, dtd: Option<&'d Dtd>, name: &str, skipped: &mut Option<Error>) -> Result<Option<&'d Entity>> {
        match dtd.and_then(|dtd| dtd.entity(name)) {
            Some(entity) if entity.is_external_markup && self.standalone => Err(Error::document(format!(
                "the document says standalone=\"yes\", but the entity \"{name}\" is declared outside it"
            ))),
            Some(entity) => Ok(Some(entity)),
            None if self.well_formed_only && !self.standalone && dtd.is_some_and(Dtd::has_external_markup) => {
                *skipped = Some(undeclared(dtd, name));
                Ok(None)
            }
            None => Err(undeclared(dtd, name)),
        }
    }

    pub(super) fn text_in_attribute(
        self,
        dtd: Option<&Dtd>,
        name: &str,
        skipped: &mut Option<Error>,
    ) -> Result<Option<Arc<str>>> {
        self.find(dtd, name, skipped)?.map(|entity| entity.text_in_attribute(name)).transpose()
    }
}

fn undeclared(dtd: Option<&Dtd>, name: &str) -> Error {
    let help = match dtd.and_then(Dtd::unread_subset) {
        Some(system) => format!("\"{system}\" may declare it, but was not read; allow its folder with --entities DIR"),
        None => "XML itself has only &amp; &lt; &gt; &quot; and &apos;: write the character or its number \
                 (&#160; for &nbsp;), or declare the entity in the DOCTYPE"
            .into(),
    };
    Error::document(format!("the entity &{name}; is not declared")).with_help(help)
}

impl Reader<'_> {
    /// Reads the prolog up to the DOCTYPE, and returns that unparsed. The reader is then spent.
    pub(crate) fn into_doctype(mut self) -> Result<Option<Doctype>> {
        loop {
            self.skip_to_markup().map_err(|error| self.fail(error))?;
            if self.input.rest().starts_with(DOCTYPE_START) {
                return self.delimit_doctype().map(Some).map_err(|error| self.fail(error));
            }
            if self.next()? == Token::Start {
                return Ok(None);
            }
        }
    }

    fn delimit_doctype(&mut self) -> Result<Doctype> {
        let name = self.input.rest()[DOCTYPE_START.len()..].trim_ascii_start();
        self.is_html = name.get(..4).is_some_and(|name| name.eq_ignore_ascii_case("html"));
        let length = self.delimit("DOCTYPE")?;
        // Its text is copied several times on the way to an entity or a default, so its bound is tighter.
        if length > self.options.limits.get(Limit::EntityExpansion) {
            return Err(self.options.limits.exceeded(Limit::EntityExpansion, "the DOCTYPE is too long"));
        }
        let file = self.options.file.as_deref().unwrap_or_default().into();
        let source = ExternalText { file, text: self.input.rest()[..length].into(), start: self.position() };
        self.in_place = Some(self.input.at..self.input.at + length);
        self.input.at += length;
        Ok(Doctype { source, standalone: self.standalone })
    }

    pub(super) fn doctype(&mut self) -> Result<Token> {
        let dtd = Dtd::for_document(&self.delimit_doctype()?, &self.options)?;
        self.standalone &= dtd.has_external_markup();
        self.dtd = Some(dtd);
        self.phase = Phase::BeforeRoot;
        Ok(Token::Doctype)
    }

    /// Whether an `ENTITY` value may be `name`. A subset that was not read gets the benefit of the doubt.
    pub(crate) fn is_unparsed_entity(&self, name: &str) -> bool {
        self.dtd.as_ref().is_some_and(|dtd| match dtd.entity(name) {
            Some(entity) => matches!(entity.value, EntityValue::Unparsed),
            None => dtd.unread_subset().is_some(),
        })
    }

    pub(super) fn entity_rules(&self) -> EntityRules {
        EntityRules { standalone: self.standalone, well_formed_only: self.options.well_formed_only }
    }

    /// The replacement text for a reference between tags.
    pub(super) fn text_in_content(&mut self, name: &str) -> Result<Arc<str>> {
        let mut skipped = None;
        let entity = self.entity_rules().find(self.dtd.as_deref(), name, &mut skipped)?;
        match entity.map(|entity| &entity.value) {
            Some(EntityValue::Internal(text)) => Ok(text.clone()),
            Some(EntityValue::External(id)) => {
                let external = ExternalText::read(&id.system, &id.base, &self.options)?;
                let is_new = self.files_read.insert(external.file);
                self.input.budget.note_file(external.text.len(), is_new)?;
                Ok(external.text)
            }
            Some(EntityValue::Unparsed) => Err(Error::document(format!(
                "the entity \"{name}\" is unparsed data, which only an attribute may name"
            ))),
            None => {
                skipped.into_iter().for_each(|warning| self.warn(warning));
                Ok("".into())
            }
        }
    }

    /// Normalises the tag's values by their declared types, and adds the defaults that it lacks.
    /// Returns whether a default declares a namespace.
    pub(super) fn apply_attribute_list(&mut self) -> Result<bool> {
        let (symbols, tag) = (&mut self.scope.symbols, &mut self.tag);
        let name = symbols.text(self.scope.element.symbol);
        let Some(element) = self.dtd.as_ref().and_then(|dtd| dtd.elements.named(name)) else { return Ok(false) };
        for slot in &mut tag.attributes {
            if let Some(collapsed) = collapse_spaces(&tag.values[slot.value.clone()])
                && let Some(declared) = element.attribute(symbols.text(slot.symbol))
                && declared.kind != AttributeType::Cdata
            {
                slot.value = tag.values.len()..tag.values.len() + collapsed.len();
                tag.values.push_str(&collapsed);
                self.spelling.collapsed |= declared.is_external_markup;
            }
        }
        let mut declares = false;
        for (declared, value) in element.defaults() {
            let symbol = symbols.intern(&declared.name);
            if symbols[symbol].last_tag == tag.serial {
                continue;
            }
            if !declared.is_applied {
                self.input.budget.spend(declared.name.len() + value.len())?;
            }
            let start = tag.values.len();
            tag.values.push_str(value);
            tag.add(symbol, start, false);
            declares |= symbols[symbol].is_declaration;
        }
        if tag.attributes.len() > self.options.limits.get(Limit::Attributes) {
            return Err(self.options.limits.exceeded(Limit::Attributes, "an element has too many attributes"));
        }
        Ok(declares)
    }
}

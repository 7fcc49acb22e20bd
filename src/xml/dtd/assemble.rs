//! Decides which texts make up a DTD: as a schema, and as the declarations in force in a document.
//!
//! Invariant: for a document, no file is read but from the folder that `Options` allows.

use std::sync::Arc;

use super::parser::Parser;
use super::{Doctype, Dtd, ExternalId, ExternalText, Loader};
use crate::error::Result;
use crate::xml::{Limits, Options};

impl Dtd {
    /// A DTD file as a schema.
    pub(crate) fn from_file(subset: ExternalText, loader: &mut Loader, limits: Limits) -> Result<Dtd> {
        let mut loader = |id: &ExternalId| loader(id);
        let mut parser = Parser::new(&mut loader, limits);
        parser.is_applied = true;
        parser.dtd.has_external_markup = true;
        parser.external_subset(&subset)?;
        parser.dtd.texts.subset = Some(subset);
        parser.finish()
    }

    /// A DOCTYPE, with both its subsets, as a schema.
    pub(crate) fn from_doctype(doctype: Doctype, loader: &mut Loader, limits: Limits) -> Result<Dtd> {
        let mut loader = |id: &ExternalId| loader(id);
        let mut parser = Parser::new(&mut loader, limits);
        parser.scanner.standalone = doctype.standalone;
        if let Some(id) = parser.doctype(&doctype)? {
            let subset = parser.scanner.load(&id).map_err(|error| parser.scanner.locate(error))?;
            parser.is_applied = true;
            parser.external_subset(&subset)?;
            parser.dtd.texts.subset = Some(subset);
        }
        parser.dtd.texts.doctype = Some(doctype);
        parser.finish()
    }

    /// The declarations in force in a document that has this DOCTYPE.
    pub(in crate::xml) fn for_document(doctype: &Doctype, options: &Options) -> Result<Arc<Dtd>> {
        let applied = options.dtd.as_ref();
        if let Some(applied) = applied.filter(|applied| applied.was_read_from(doctype)) {
            return Ok(applied.clone());
        }
        let mut loader = |id: &ExternalId| match applied.and_then(|applied| applied.module(id)) {
            Some(module) => Ok(module.clone()),
            None => ExternalText::read(&id.system, &id.base, options),
        };
        let mut parser = Parser::new(&mut loader, options.limits);
        parser.scanner.standalone = doctype.standalone;
        let id = parser.doctype(doctype)?;
        let dtd = match (applied, id) {
            (Some(applied), _) => with_applied(parser, applied)?,
            (None, Some(id)) => with_own_subset(parser, id, options)?,
            (None, None) => parser.finish()?,
        };
        Ok(Arc::new(dtd))
    }

    fn was_read_from(&self, doctype: &Doctype) -> bool {
        let own = self.texts.doctype.as_ref();
        own.is_some_and(|own| own.source.text == doctype.source.text && own.standalone == doctype.standalone)
            // An external entity is relative to the document that declares it.
            && !self.entities.values().any(|entity| matches!(entity.value, super::EntityValue::External(_)))
    }

    /// The text that this DTD read for the same identifier, by preference from the same file.
    fn module(&self, id: &ExternalId) -> Option<&ExternalText> {
        let modules = || self.texts.modules.iter();
        let is_alike =
            |known: &ExternalId| known.system == id.system || (id.public.is_some() && known.public == id.public);
        let found = modules().find(|(known, _)| known == id).or_else(|| modules().find(|(known, _)| is_alike(known)));
        found.map(|(_, module)| module)
    }
}

/// Puts the applied DTD behind the internal subset that `parser` has read.
fn with_applied(mut parser: Parser, applied: &Arc<Dtd>) -> Result<Dtd> {
    // Most documents declare nothing, or only entities, and can share the applied element types.
    if parser.elements.iter().len() == 0 && parser.scanner.parameters.is_empty() {
        parser.dtd.fallback = Some(applied.clone());
        return Ok(Dtd { elements: applied.elements.clone(), ..parser.finish()? });
    }
    parser.is_applied = true;
    let has_external_markup = parser.dtd.has_external_markup;
    if let Some(doctype) = &applied.texts.doctype {
        parser.doctype(doctype)?;
    }
    if let Some(subset) = &applied.texts.subset {
        parser.external_subset(subset)?;
    }
    Ok(Dtd { has_external_markup, ..parser.finish()? })
}

/// With no applied DTD, the external subset counts only if it lies in the allowed folder.
fn with_own_subset(mut parser: Parser, id: ExternalId, options: &Options) -> Result<Dtd> {
    match ExternalText::find(&id.system, &id.base, options)? {
        None => parser.dtd.unread_subset = Some(id.system),
        Some(subset) if options.well_formed_only => parser.external_subset(&subset)?,
        Some(subset) => {
            // The schema is not this DTD, so it lends its entities, and no defaults.
            let own_elements = std::mem::take(&mut parser.elements);
            parser.own_elements.clear();
            parser.external_subset(&subset)?;
            parser.elements = own_elements;
        }
    }
    parser.finish()
}

//! The outline of a DTD: the DOCTYPE, its subsets and conditional sections.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::scanner::{FrameId, Scanner};
use super::{
    AttributeDecl, AttributeType, Content, Doctype, Dtd, ElementIndex, ElementTypes, ExternalId, ExternalText, Loader,
    Place,
};
use crate::error::{Error, Result};
use crate::xml::Limits;
use crate::xml::chars::is_qname;
use crate::xml::syntax;

pub(super) struct Parser<'l> {
    pub(super) scanner: Scanner<'l>,
    pub(super) dtd: Dtd,
    pub(super) elements: ElementTypes,
    /// The text being read belongs to the applied DTD, not to a document.
    pub(super) is_applied: bool,
    /// What a document declared ahead of the applied DTD, which may declare it once more.
    pub(super) own_elements: FxHashSet<ElementIndex>,
    pub(super) own_notations: FxHashSet<String>,
    pub(super) notation_uses: Vec<(String, Place)>,
    /// A default's reference to an undeclared entity, which is fatal only in a self-contained DTD.
    pub(super) undeclared: Option<Error>,
}

/// An open `<![INCLUDE[`.
struct Section {
    opened: FrameId,
    whole_frame: FrameId,
}

impl<'l> Parser<'l> {
    pub(super) fn new(loader: &'l mut Loader<'l>, limits: Limits) -> Self {
        Self {
            scanner: Scanner::new(loader, limits),
            dtd: Dtd::default(),
            elements: ElementTypes::default(),
            is_applied: false,
            own_elements: FxHashSet::default(),
            own_notations: FxHashSet::default(),
            notation_uses: Vec::new(),
            undeclared: None,
        }
    }

    /// Reads a DOCTYPE with its internal subset, and returns what names the external one.
    pub(super) fn doctype(&mut self, doctype: &Doctype) -> Result<Option<ExternalId>> {
        self.scanner.begin(&doctype.source, false);
        self.doctype_parts().map_err(|error| self.scanner.locate(error))
    }

    fn doctype_parts(&mut self) -> Result<Option<ExternalId>> {
        self.scanner.expect("<!DOCTYPE")?;
        self.scanner.require_space()?;
        let root = self.scanner.token("the root element's name", is_qname)?;
        self.dtd.root.get_or_insert(root);
        let is_spaced = self.scanner.plain_space();
        let has_id = is_spaced && !self.scanner.rest().starts_with(['[', '>']);
        let id = if has_id { Some(self.external_id()?) } else { None };
        self.scanner.plain_space();
        if self.scanner.eat("[") {
            self.subset()?;
            self.scanner.expect("]")?;
            self.scanner.plain_space();
        }
        if self.scanner.rest() != ">" {
            return Err(self.scanner.unexpected("the > that ends the DOCTYPE"));
        }
        self.dtd.has_external_markup |= has_id || self.scanner.has_references;
        Ok(id)
    }

    pub(super) fn external_subset(&mut self, source: &ExternalText) -> Result<()> {
        self.scanner.begin(source, true);
        self.subset().map_err(|error| self.scanner.locate(error))
    }

    /// Reads declarations up to the end of the text, or the `]` of an internal subset.
    fn subset(&mut self) -> Result<()> {
        let mut sections: Vec<Section> = Vec::new();
        loop {
            self.scanner.plain_space();
            let in_section = sections.last().is_some_and(|open| open.whole_frame == self.scanner.whole_frame());
            if self.scanner.leave_part() {
                continue;
            } else if self.scanner.rest().is_empty() {
                if in_section {
                    return Err(self.scanner.unexpected("the ]]> that ends the conditional section"));
                } else if !self.scanner.leave() {
                    return Ok(());
                }
            } else if self.scanner.rest().starts_with(']') && !self.scanner.in_external_markup() {
                return Ok(());
            } else if self.scanner.at_reference() {
                self.scanner.enter_reference(true)?;
            } else if in_section && self.scanner.eat("]]>") {
                sections.pop().into_iter().for_each(|open| self.end_section(open.opened));
            } else if self.scanner.in_external_markup() && self.scanner.eat("<![") {
                sections.extend(self.conditional_section()?);
            } else {
                self.markup_declaration()?;
            }
        }
    }

    fn markup_declaration(&mut self) -> Result<()> {
        let opened = self.scanner.frame();
        if self.scanner.eat("<!--") {
            return syntax::check_comment(&self.scanner.until("-->")?);
        } else if self.scanner.eat("<?") {
            return syntax::instruction(&self.scanner.until("?>")?).map(drop);
        } else if self.scanner.eat("<!ELEMENT") {
            self.element_declaration()?;
        } else if self.scanner.eat("<!ATTLIST") {
            self.attribute_list()?;
        } else if self.scanner.eat("<!ENTITY") {
            self.entity_declaration()?;
        } else if self.scanner.eat("<!NOTATION") {
            self.notation_declaration()?;
        } else {
            return Err(self.scanner.unexpected("<!ELEMENT, <!ATTLIST, <!ENTITY or <!NOTATION"));
        }
        self.scanner.space()?;
        self.scanner.expect(">")?;
        self.scanner.check_nesting(opened, "a declaration");
        Ok(())
    }

    /// Reads on from `<![`. An ignored section is passed whole; an included one is returned, open.
    fn conditional_section(&mut self) -> Result<Option<Section>> {
        let section = Section { opened: self.scanner.frame(), whole_frame: self.scanner.whole_frame() };
        self.scanner.space()?;
        let keyword = self.scanner.token("INCLUDE or IGNORE", |word| matches!(word, "INCLUDE" | "IGNORE"))?;
        self.scanner.space()?;
        self.scanner.expect("[")?;
        self.end_section(section.opened);
        if keyword == "INCLUDE" {
            return Ok(Some(section));
        }
        let mut depth = 1;
        while depth > 0 {
            let rest = self.scanner.rest();
            self.scanner.skip(rest.find(['<', ']']).unwrap_or(rest.len()));
            if self.scanner.eat("<![") {
                depth += 1;
            } else if self.scanner.eat("]]>") {
                depth -= 1;
            } else if !self.scanner.rest().is_empty() {
                self.scanner.skip(1);
            } else if !self.scanner.leave_part() {
                return Err(self.scanner.unexpected("the ]]> that ends the ignored section"));
            }
        }
        self.end_section(section.opened);
        Ok(None)
    }

    fn end_section(&mut self, opened: FrameId) {
        self.scanner.check_nesting(opened, "a conditional section");
    }

    /// Checks what only the whole DTD can tell.
    pub(super) fn finish(mut self) -> Result<Dtd> {
        if let Some(error) = self.undeclared.take() {
            if self.scanner.standalone || !self.dtd.has_external_markup {
                return Err(error);
            }
            self.scanner.violations.push(error);
        }
        for (notation, place) in &self.notation_uses {
            if !self.dtd.has_notation(notation) {
                self.scanner.violate_at(place, format!("the notation \"{notation}\" is not declared"));
            }
        }
        for (_, element) in self.elements.iter() {
            let name = &element.name;
            let ids = element.attributes().iter().filter(|declared| declared.kind == AttributeType::Id);
            let is_notation = |declared: &&AttributeDecl| matches!(declared.kind, AttributeType::Notation(_));
            let notations = element.attributes().iter().filter(is_notation);
            for extra in ids.skip(1) {
                self.scanner.violate_at(&extra.place, format!("<{name}> may have only one attribute of type ID"));
            }
            let (allowed, rule) = match element.content {
                Some(Content::Empty) => (0, "is EMPTY, so it may have no"),
                _ => (1, "may have only one"),
            };
            for extra in notations.skip(allowed) {
                self.scanner.violate_at(&extra.place, format!("<{name}> {rule} attribute of type NOTATION"));
            }
        }
        self.dtd.texts.modules = self.scanner.modules;
        Ok(Dtd { elements: Arc::new(self.elements), violations: self.scanner.violations, ..self.dtd })
    }
}

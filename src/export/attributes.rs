//! Writes the attributes of a start tag.

use super::content::Written;
use super::element::Element;
use super::row::Row;
use super::{Exporter, fragment};
use crate::error::{Error, Result};
use crate::form::{Address, Mark, Scope};
use crate::plan::{Cell, Target};
use crate::xml::chars::{find_forbidden, is_ncname};
use crate::xml::{XSI_NAMESPACE, split_clark};

impl<'a> Exporter<'a> {
    #[inline]
    pub(super) fn attributes(&mut self, row: &Row<'_>, element: Element<'a>) -> Result<()> {
        if element.actual != element.declared || row.form.has(element.address, Mark::Type) {
            self.type_attribute(row, element);
        }
        for &id in element.shape.map_or(&[][..], |shape| &shape.attributes) {
            let node = self.plan.node(id);
            match &node.target {
                _ if !node.applies_to(element.actual) => {}
                Target::Value(field) => {
                    let address = Address::of(node.key);
                    if let Written::Text = self.spell(row, node, address, field, row.get(field.cell))? {
                        self.add_prefix(row, field);
                        let prefix = written_prefix(&self.writer.scope, row, element, node.namespace, node.local);
                        self.writer.attribute(node.namespace, node.local, prefix, &self.text);
                    }
                }
                Target::Attributes(cell) => self.unnamed_attributes(row, element, *cell)?,
                Target::Class(shape, _) => self.joined_attribute(row, id, *shape)?,
                _ => {}
            }
        }
        self.overflow_attributes(row, element)?;
        if row.form.is_empty() {
            return Ok(());
        }
        for (name, value) in row.form.all(element.address, Mark::Attribute).filter_map(|kept| kept.split_once('=')) {
            self.writer.written_attribute(name, value);
        }
        let carrier = row.form.get(element.address, Mark::CarriedAttributes);
        match carrier.and_then(|number| row.take_piece(number.parse().ok()?)) {
            Some(carrier) => fragment::write_carried_attributes(&mut self.writer, &carrier),
            None => Ok(()),
        }
    }

    /// Adds `xsi:nil` to an element that was nil and still has no content, or that SQL left NULL.
    #[inline]
    pub(super) fn nil_attribute(&mut self, row: &Row<'_>, element: Element<'a>, is_empty: bool, is_null: bool) {
        let value = match row.form.get(element.address, Mark::Nil) {
            Some(value) if is_empty || row.form.has(element.address, Mark::FilledNil) => value,
            None if is_null && element.node.nillable => "",
            _ => return,
        };
        let prefix = written_prefix(&self.writer.scope, row, element, XSI_NAMESPACE, "nil");
        self.writer.attribute(XSI_NAMESPACE, "nil", prefix, if value.is_empty() { "true" } else { value });
    }

    fn type_attribute(&mut self, row: &Row<'_>, element: Element<'a>) {
        let (namespace, local) = element.actual.parts();
        let scope = &self.writer.scope;
        let written = row.form.get(element.address, Mark::Type);
        let value = match written.filter(|written| scope.expand(written) == Some((namespace, local))) {
            Some(written) => written.to_owned(),
            None if element.actual == element.declared => return,
            None => match scope.qualified(namespace, local) {
                Some(qualified) => qualified,
                None if namespace.is_empty() => local.to_owned(),
                None => format!("{}:{local}", self.writer.declare(namespace)),
            },
        };
        let prefix = written_prefix(&self.writer.scope, row, element, XSI_NAMESPACE, "type");
        self.writer.attribute(XSI_NAMESPACE, "type", prefix, &value);
    }

    fn unnamed_attributes(&mut self, row: &Row<'_>, element: Element<'a>, cell: Cell) -> Result<()> {
        let Some(json) = row.get(cell).as_text() else {
            return Ok(());
        };
        let wrong = |what: String| row.blame(cell, Error::document(what));
        let object: serde_json::Map<String, serde_json::Value> =
            serde_json::from_str(json).map_err(|cause| wrong(format!("it is not a JSON object ({cause})")))?;
        for (name, value) in &object {
            let (namespace, local) = split_clark(name);
            let value = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            if !is_ncname(local) || find_forbidden(&value).is_some() {
                return Err(wrong(format!("XML cannot express the attribute {name:?} with its value")));
            }
            let prefix = written_prefix(&self.writer.scope, row, element, namespace, local);
            self.writer.attribute(namespace, local, prefix, &value);
        }
        Ok(())
    }
}

/// The prefix that `_form` records for an attribute.
#[inline]
fn written_prefix<'r>(
    scope: &Scope,
    row: &'r Row<'_>,
    element: Element<'_>,
    namespace: &str,
    local: &str,
) -> Option<&'r str> {
    if namespace.is_empty() {
        return None;
    }
    let mut names = row.form.all(element.address, Mark::AttributeName).filter_map(|name| name.split_once(':'));
    names.find(|&(prefix, written)| written == local && scope.resolve(prefix) == Some(namespace)).map(|name| name.0)
}

//! Stores the attributes of a start tag.

use super::Storer;
use super::values::Spelling;
use crate::error::Result;
use crate::form::{Address, Mark};
use crate::mapping::NodeId;
use crate::plan::{Cell, Target};
use crate::relational::Value;
use crate::xml::{Attribute, Name, Reader, XSI_NAMESPACE};

impl Storer<'_> {
    /// `has_type` says that `xsi:type` has been stored already.
    pub(super) fn store_attributes(&mut self, reader: &Reader<'_>, has_type: bool) -> Result<()> {
        let mut unnamed: Option<(Cell, serde_json::Map<String, serde_json::Value>)> = None;
        let mut unplaced = Vec::new();
        for attribute in reader.attributes() {
            let member = self.attribute_member(&attribute);
            match member.map(|id| (id, &self.plan.node(id).target)) {
                Some((id, Target::Value(field))) => {
                    // An internal subset may give another default than the applied DTD; that is data.
                    let left_out = !attribute.specified && field.default.as_deref() == Some(attribute.value);
                    self.store_attribute(id, Some(attribute.value).filter(|_| !left_out), reader)?;
                }
                _ if !attribute.specified => continue,
                Some((_, Target::Attributes(cell))) => {
                    let name = match attribute.namespace {
                        "" => attribute.local.to_owned(),
                        namespace => format!("{{{namespace}}}{}", attribute.local),
                    };
                    unnamed
                        .get_or_insert_with(|| (*cell, serde_json::Map::new()))
                        .1
                        .insert(name, attribute.value.into());
                }
                Some(_) => continue,
                None if attribute.name == Name::XSI_TYPE && has_type => {}
                None if attribute.name == Name::XSI_NIL && matches!(attribute.value.trim_ascii(), "true" | "1") => {
                    self.store_nil(attribute.value);
                }
                None if attribute.namespace == XSI_NAMESPACE => {
                    self.keep_attribute_in_form(&attribute);
                    continue;
                }
                None => {
                    unplaced.push(attribute);
                    continue;
                }
            }
            if !attribute.prefix.is_empty()
                && self.scope.attribute_prefix(attribute.namespace) != Some(attribute.prefix)
            {
                self.rows.top().note(self.frames.top().address, Mark::AttributeName, &[attribute.qualified]);
            }
        }
        if let Some((cell, object)) = unnamed {
            self.rows.top().set(cell, Value::Text(&serde_json::Value::Object(object).to_string()));
            self.frames.top().evident = true;
        }
        if !unplaced.is_empty() {
            self.keep_attributes(&unplaced, reader)?;
        }
        self.store_defaults(reader)
    }

    #[inline]
    fn attribute_member(&self, attribute: &Attribute<'_>) -> Option<NodeId> {
        let frame = self.frames.last()?;
        let find = |name| self.plan.member(frame.shape?, name, true, frame.actual_type);
        let named = if attribute.name == Name::UNKNOWN { None } else { find(attribute.name) };
        named
            .or_else(|| find(self.name_as_written(attribute.qualified)?))
            .or_else(|| find(Name::UNKNOWN).filter(|_| attribute.namespace != XSI_NAMESPACE))
    }

    #[inline]
    fn store_attribute(&mut self, id: NodeId, written: Option<&str>, reader: &Reader<'_>) -> Result<()> {
        let node = self.plan.node(id);
        let Target::Value(field) = &node.target else {
            return Ok(());
        };
        self.rows.top().counts[node.seat] = 1;
        let spelling = Spelling { node: id, address: Address::of(node.key), is_item: false, has_markup: false };
        self.store_value(field, written, spelling, reader)
    }

    fn store_defaults(&mut self, reader: &Reader<'_>) -> Result<()> {
        let frame = self.frames.top();
        let actual = frame.actual_type;
        let Some(shape) = frame.shape.map(|shape| self.plan.shape(shape)).filter(|shape| shape.defaults) else {
            return Ok(());
        };
        for &id in &shape.attributes {
            let node = self.plan.node(id);
            let has_default = matches!(&node.target, Target::Value(field) if field.default.is_some());
            if has_default && node.applies_to(actual) && self.rows.top().counts[node.seat] == 0 {
                self.store_attribute(id, None, reader)?;
            }
        }
        Ok(())
    }

    fn store_nil(&mut self, value: &str) {
        let frame = self.frames.top();
        frame.nil = true;
        self.rows.top().note(frame.address, Mark::Nil, &[if value == "true" { "" } else { value }]);
    }

    pub(super) fn keep_attribute_in_form(&mut self, attribute: &Attribute<'_>) {
        self.rows.top().note(self.frames.top().address, Mark::Attribute, &[attribute.qualified, "=", attribute.value]);
    }
}

//! The value of one attribute or element: its type, a fixed value, and what it means to the document.

use super::ids::Ids;
use crate::datatype::{Context, Reference, SimpleType, quoted};
use crate::error::Error;
use crate::schema::ValueConstraint;
use crate::xml::Reader;

#[derive(Clone, Copy)]
pub(super) struct Value<'v> {
    pub simple: &'v SimpleType,
    pub text: &'v str,
    /// The default that it is, if the document does not write it. Its prefix is then the schema's.
    default: Option<&'v ValueConstraint>,
    /// The attribute that holds it, as written.
    pub attribute: Option<&'v str>,
}

impl<'v> Value<'v> {
    pub(super) fn written(simple: &'v SimpleType, text: &'v str) -> Self {
        Value { simple, text, default: None, attribute: None }
    }

    pub(super) fn from_schema(simple: &'v SimpleType, default: &'v ValueConstraint) -> Self {
        Value { simple, text: &default.text, default: Some(default), attribute: None }
    }

    pub(super) fn in_attribute(self, name: &'v str) -> Self {
        Value { attribute: Some(name), ..self }
    }

    /// Replaces `key` by bytes that are equal exactly where values are. An invalid value goes by its text.
    pub(super) fn write_key(self, reader: &Reader, key: &mut Vec<u8>) {
        key.clear();
        if !self.simple.key(self.text, &Place { value: self, reader, ids: None }, key) {
            key.extend_from_slice(self.text.as_bytes());
            key.push(0);
        }
    }
}

pub(super) struct BadValue {
    pub problem: &'static str,
    pub error: Error,
}

#[derive(Default)]
pub(super) struct Values {
    pub ids: Ids,
    keys: [Vec<u8>; 2],
}

impl Values {
    #[inline]
    pub(super) fn check(
        &mut self,
        value: Value,
        fixed: Option<&ValueConstraint>,
        reader: &Reader,
    ) -> Result<(), BadValue> {
        let mut place = Place { value, reader, ids: Some(&mut self.ids) };
        value.simple.validate(value.text, &mut place).map_err(|error| BadValue { problem: "bad value", error })?;
        if let Some(fault) = self.ids.take_fault() {
            return Err(fault);
        }
        fixed.map_or(Ok(()), |fixed| self.check_fixed(value, fixed, reader))
    }

    fn check_fixed(&mut self, value: Value, fixed: &ValueConstraint, reader: &Reader) -> Result<(), BadValue> {
        let [found, expected] = &mut self.keys;
        value.write_key(reader, found);
        Value::from_schema(value.simple, fixed).write_key(reader, expected);
        if found == expected {
            return Ok(());
        }
        let message = format!("found {}, but the value is fixed to {}", quoted(value.text), quoted(&fixed.text));
        Err(BadValue { problem: "bad value", error: Error::document(message) })
    }
}

/// Where a value stands, as its type needs to know it.
struct Place<'p, 'r> {
    value: Value<'p>,
    reader: &'p Reader<'r>,
    ids: Option<&'p mut Ids>,
}

impl Context for Place<'_, '_> {
    fn resolve(&self, prefix: &str) -> Option<&str> {
        match self.value.default {
            Some(default) => default.namespace_of(prefix),
            None => self.reader.resolve(prefix),
        }
    }

    fn note(&mut self, kind: Reference, token: &str) {
        if let Some(ids) = &mut self.ids {
            ids.note(kind, token, self.value.attribute, self.reader);
        }
    }
}

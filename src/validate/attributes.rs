//! The attributes of a start tag: declared, admitted by a wildcard, missing or defaulted.

use super::Validator;
use super::messages::Messages;
use super::rules::TypeRule;
use super::values::Value;
use crate::datatype::Reference;
use crate::error::{Error, Result};
use crate::schema::{AttributeDecl, Processing, Source, TypeId, ValueConstraint};
use crate::xml::{Attribute, Name, Reader};

/// The attributes that any element may have.
const INSTANCE_ATTRIBUTES: [Name; 4] =
    [Name::XSI_TYPE, Name::XSI_NIL, Name::XSI_SCHEMA_LOCATION, Name::XSI_NO_NAMESPACE_SCHEMA_LOCATION];

impl<'s> Validator<'s> {
    pub(super) fn check_attributes(&mut self, type_id: TypeId, rule: &TypeRule, reader: &Reader) -> Result<()> {
        let (mut required, mut wild_ids) = (0, 0);
        for attribute in reader.attributes() {
            let value = if let Some(declared) = self.rules.attribute(type_id, attribute.name) {
                required += u32::from(declared.used.required);
                let value = Value::written(declared.simple, attribute.value).in_attribute(attribute.qualified);
                self.check_value(value, declared.fixed, &declared.used.source, reader)?;
                value
            } else if self.is_skipped(attribute, type_id) {
                continue;
            } else {
                let value = self.check_undeclared(attribute, type_id, reader)?;
                wild_ids += usize::from(value.simple.reference() == Some(Reference::Id));
                value
            };
            if self.identity.wants_attributes() {
                self.identity.attribute(attribute.name, attribute.namespace, value, reader, &mut self.faults)?;
            }
        }
        if wild_ids > 0 {
            self.check_single_id(wild_ids, type_id, reader)?;
        }
        if required < rule.required_attributes || rule.has_referring_default || self.identity.wants_attributes() {
            self.check_absent(type_id, reader)?;
        }
        Ok(())
    }

    #[inline]
    fn check_value(
        &mut self,
        value: Value,
        fixed: Option<&ValueConstraint>,
        source: &Source,
        reader: &Reader,
    ) -> Result<()> {
        let Err(fault) = self.values.check(value, fixed, reader) else { return Ok(()) };
        let messages = Messages::new(self.schema, reader);
        let attribute = value.attribute.unwrap_or_default();
        self.faults.report_attribute(reader, attribute, fault.problem, || messages.ruled(fault.error, source))
    }

    /// A skipped attribute has no type, so it cannot be the field of a key either.
    fn is_skipped(&self, attribute: Attribute, type_id: TypeId) -> bool {
        let wildcard = self.schema[type_id].any_attribute.map(|id| &self.schema[id]);
        wildcard.is_some_and(|wildcard| {
            wildcard.processing == Processing::Skip && wildcard.namespaces.allows(attribute.namespace)
        })
    }

    /// An attribute that the type does not name. Returns its value, typed if a global declaration applies.
    fn check_undeclared<'v>(&mut self, attribute: Attribute<'v>, type_id: TypeId, reader: &Reader) -> Result<Value<'v>>
    where
        's: 'v,
    {
        let schema = self.schema;
        let declaration = self.wildcard_declaration(attribute, type_id, reader)?;
        let simple = schema.value_type(declaration.map_or(TypeId::ANY_TYPE, |declaration| declaration.type_id));
        let value = Value::written(simple, attribute.value).in_attribute(attribute.qualified);
        if let Some(declaration) = declaration {
            self.check_value(
                value,
                declaration.value.as_ref().filter(|value| value.fixed),
                &declaration.source,
                reader,
            )?;
        }
        Ok(value)
    }

    fn wildcard_declaration(
        &mut self,
        attribute: Attribute,
        type_id: TypeId,
        reader: &Reader,
    ) -> Result<Option<&'s AttributeDecl>> {
        let schema = self.schema;
        if INSTANCE_ATTRIBUTES.contains(&attribute.name) {
            return Ok(None);
        }
        let messages = Messages::new(schema, reader);
        let wildcard = schema[type_id].any_attribute.map(|id| &schema[id]);
        let Some(wildcard) = wildcard.filter(|wildcard| wildcard.namespaces.allows(attribute.namespace)) else {
            let describe = || messages.unknown_attribute(attribute, type_id);
            return self
                .faults
                .report_attribute(reader, attribute.qualified, "unknown attribute", describe)
                .map(|()| None);
        };
        let declaration = schema.global_attribute(attribute.name);
        if declaration.is_none() && wildcard.processing == Processing::Strict {
            let describe =
                || messages.undeclared(&format!("attribute {}", attribute.qualified), attribute.namespace, wildcard);
            self.faults.report_attribute(reader, attribute.qualified, "undeclared attribute", describe)?;
        }
        Ok(declaration.map(|id| &schema[id]))
    }

    /// XSD 1.0 allows an element one ID, so a wildcard may admit one only where the type has none.
    fn check_single_id(&mut self, wild_ids: usize, type_id: TypeId, reader: &Reader) -> Result<()> {
        let schema = self.schema;
        let mut declared =
            schema[type_id].attributes.iter().map(|used| schema.value_type(schema[used.attribute].type_id));
        if wild_ids == 1 && !declared.any(|simple| simple.reference() == Some(Reference::Id)) {
            return Ok(());
        }
        self.faults.report(reader, "second ID attribute", || {
            let error = Error::document(format!("<{}> may have only one attribute of type ID", reader.qualified()));
            Messages::new(schema, reader).ruled(error, &schema[type_id].source)
        })
    }

    fn check_absent(&mut self, type_id: TypeId, reader: &Reader) -> Result<()> {
        let schema = self.schema;
        for used in schema[type_id].attributes.iter().filter(|used| used.required || used.value.is_some()) {
            let declaration = &schema[used.attribute];
            if reader.attribute(declaration.name).is_some() {
                continue;
            }
            let (namespace, local) = declaration.name.parts();
            if used.required {
                let describe = || Messages::new(schema, reader).missing_attribute(used);
                self.faults.report_attribute(reader, local, "missing attribute", describe)?;
            } else if let Some(default) = &used.value {
                let value = Value::from_schema(schema.value_type(declaration.type_id), default).in_attribute(local);
                if value.simple.reference().is_some() {
                    self.check_value(value, None, &used.source, reader)?;
                }
                self.identity.attribute(declaration.name, namespace, value, reader, &mut self.faults)?;
            }
        }
        Ok(())
    }
}

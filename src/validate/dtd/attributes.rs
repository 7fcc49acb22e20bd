//! A start tag's attributes against their declarations.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::{Faults, Ids, broken, with_suggestion};
use crate::datatype::Reference;
use crate::error::{Error, Result};
use crate::xml::dtd::{AttributeDecl, AttributeDefault, AttributeType, ElementType};
use crate::xml::{Reader, quote};

/// To a DTD, a namespace declaration is an attribute like any other.
struct Written<'r> {
    name: Cow<'r, str>,
    value: &'r str,
    specified: bool,
}

fn written<'r>(reader: &'r Reader) -> impl Iterator<Item = Written<'r>> {
    let declarations = reader.declarations().map(|declared| Written {
        name: if declared.prefix.is_empty() { "xmlns".into() } else { format!("xmlns:{}", declared.prefix).into() },
        value: declared.namespace,
        specified: declared.specified,
    });
    let attributes = reader.attributes().map(|attribute| Written {
        name: attribute.qualified.into(),
        value: attribute.value,
        specified: attribute.specified,
    });
    declarations.chain(attributes)
}

pub(super) fn check(element: &ElementType, reader: &Reader, ids: &mut Ids, faults: &mut Faults) -> Result<()> {
    let mut required = 0;
    for attribute in written(reader) {
        let name = &*attribute.name;
        let Some(declared) = element.attribute(name) else {
            faults.report_attribute(reader, name, "unexpected attribute", || undeclared(element, name))?;
            continue;
        };
        required += usize::from(declared.default == AttributeDefault::Required);
        if let Some(fault) = value_fault(&attribute, declared, reader) {
            let message = format!("the attribute \"{name}\" is {}, but {fault}", quote(attribute.value));
            faults.report_attribute(reader, name, "bad value", || broken(message, &declared.place))?;
        } else if let Some(kind) = reference_of(&declared.kind) {
            attribute.value.split(' ').for_each(|token| ids.note(kind, token, Some(name), reader));
            if let Some(fault) = ids.take_fault() {
                let describe = || fault.error.with_rule(declared.place.to_string());
                faults.report_attribute(reader, name, fault.problem, describe)?;
            }
        }
    }
    if required < element.required().count() {
        report_missing(element, reader, faults)?;
    }
    if reader.is_standalone() && reader.spelling().collapsed {
        let message = "the document says standalone=\"yes\", but a declaration outside it trims an attribute's value";
        faults.report(reader, "bad value", || Error::document(message))?;
    }
    Ok(())
}

/// Completes "the attribute is ..., but".
fn value_fault(attribute: &Written, declared: &AttributeDecl, reader: &Reader) -> Option<String> {
    match &declared.default {
        _ if !attribute.specified && declared.is_external_markup && reader.is_standalone() => {
            Some("only by a default from outside the document, which says standalone=\"yes\"".into())
        }
        AttributeDefault::Fixed(fixed) if fixed != attribute.value => Some(format!("is fixed to {}", quote(fixed))),
        _ => declared.kind.expected_instead_of(attribute.value).map(|expected| format!("must be {expected}")),
    }
}

fn reference_of(kind: &AttributeType) -> Option<Reference> {
    match kind {
        AttributeType::Id => Some(Reference::Id),
        AttributeType::Idref | AttributeType::Idrefs => Some(Reference::IdRef),
        AttributeType::Entity | AttributeType::Entities => Some(Reference::Entity),
        _ => None,
    }
}

fn undeclared(element: &ElementType, name: &str) -> Error {
    let error = broken(format!("<{}> has the undeclared attribute \"{name}\"", element.name), &element.place);
    with_suggestion(error, name, element.attributes().iter().map(|declared| declared.name.as_str()))
}

fn report_missing(element: &ElementType, reader: &Reader, faults: &mut Faults) -> Result<()> {
    let present: FxHashSet<_> = written(reader).map(|attribute| attribute.name).collect();
    element.required().filter(|declared| !present.contains(declared.name.as_str())).try_for_each(|missing| {
        let message = format!("<{}> lacks the required attribute \"{}\"", element.name, missing.name);
        faults.report_attribute(reader, &missing.name, "missing attribute", || broken(message, &missing.place))
    })
}

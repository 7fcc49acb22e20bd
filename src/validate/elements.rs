//! Start tags, text and end tags: which declaration and type govern an element, and whether it obeys them.

use super::Validator;
use super::automaton::{Refusal, Run};
use super::messages::Messages;
use super::model::Leaf;
use super::rules::Holds;
use super::values::Value;
use crate::error::{Error, Result};
use crate::schema::{Derivations, ElementId, Processing, TypeId, ValueConstraint};
use crate::xml::chars::split_qname;
use crate::xml::{Name, Reader};

/// An open element.
pub(super) struct Frame<'s> {
    pub holds: Holds<'s>,
    pub run: Run,
    /// `None` for an element that a wildcard admitted without a declaration.
    pub element: Option<ElementId>,
    pub type_id: TypeId,
    value: Option<&'s ValueConstraint>,
}

/// How to go on with an element.
enum Assessment {
    Declared(ElementId),
    /// By its `xsi:type`, or else as `xs:anyType`.
    Undeclared,
    Skipped,
}

impl<'s> Validator<'s> {
    pub(super) fn start(&mut self, reader: &Reader) -> Result<()> {
        if self.skipped > 0 {
            self.skipped += 1;
            return Ok(());
        }
        let assessment = match self.frames.last_mut() {
            Some(parent @ Frame { holds: Holds::Elements | Holds::Mixed, .. }) => {
                match self.automaton.step(&mut parent.run, reader) {
                    Ok(Leaf::Element(id)) => Assessment::Declared(id),
                    Ok(wildcard) => self.assess(wildcard, reader)?,
                    Err(refusal) => self.refused(refusal, reader)?,
                }
            }
            Some(_) => self.child_of_leaf(reader)?,
            None => self.root(reader)?,
        };
        match assessment {
            Assessment::Declared(id) => self.enter(Some(id), reader),
            Assessment::Undeclared => self.enter(None, reader),
            Assessment::Skipped => {
                self.skipped = 1;
                Ok(())
            }
        }
    }

    fn root(&self, reader: &Reader) -> Result<Assessment> {
        if self.roots.is_empty() || self.roots.contains(&reader.name()) {
            if let Some(id) = self.schema.global_element(reader.name()) {
                return Ok(Assessment::Declared(id));
            }
            if reader.attribute(Name::XSI_TYPE).is_some() {
                return Ok(Assessment::Undeclared);
            }
        }
        Err(reader.locate(Messages::new(self.schema, reader).wrong_root(&self.roots)))
    }

    fn assess(&mut self, leaf: Leaf, reader: &Reader) -> Result<Assessment> {
        let wildcard = match leaf {
            Leaf::Element(id) => return Ok(Assessment::Declared(id)),
            Leaf::Wildcard(id) => &self.schema[id],
        };
        if wildcard.processing == Processing::Skip {
            return Ok(Assessment::Skipped);
        }
        if let Some(id) = self.schema.global_element(reader.name()) {
            return Ok(Assessment::Declared(id));
        }
        if wildcard.processing == Processing::Strict && reader.attribute(Name::XSI_TYPE).is_none() {
            let messages = Messages::new(self.schema, reader);
            let found = format!("element <{}>", reader.qualified());
            self.faults
                .report(reader, "undeclared element", || messages.undeclared(&found, reader.namespace(), wildcard))?;
        }
        Ok(Assessment::Undeclared)
    }

    #[cold]
    fn refused(&mut self, refusal: Refusal, reader: &Reader) -> Result<Assessment> {
        let messages = Messages::new(self.schema, reader);
        let Some(parent) = self.frames.last_mut() else { return Ok(Assessment::Skipped) };
        if let Refusal::Ambiguous = refusal {
            return Err(reader.locate(messages.ambiguous(parent)));
        }
        let misplaced = self.automaton.locate(&parent.run, reader);
        let problem = if misplaced.is_some() { "element out of place" } else { "unknown element" };
        self.faults.report(reader, problem, || messages.unexpected(parent, &self.automaton, misplaced.as_ref()))?;
        let Some(misplaced) = misplaced else { return Ok(Assessment::Skipped) };
        self.automaton.recover(&mut parent.run, &misplaced);
        self.assess(misplaced.leaf, reader)
    }

    #[cold]
    fn child_of_leaf(&mut self, reader: &Reader) -> Result<Assessment> {
        if let Some(parent) = self.frames.last() {
            let (messages, found) = (Messages::new(self.schema, reader), format!("<{}>", reader.qualified()));
            self.faults.report(reader, "unknown element", || messages.not_held(&found, parent))?;
        }
        Ok(Assessment::Skipped)
    }

    #[inline]
    fn enter(&mut self, element: Option<ElementId>, reader: &Reader) -> Result<()> {
        let schema = self.schema;
        let declaration = element.map(|id| &schema[id]);
        let mut type_id = declaration.map_or(TypeId::ANY_TYPE, |declaration| declaration.type_id);
        let has_attributes = reader.attributes().len() > 0;
        let mut nil = false;
        if has_attributes {
            if let Some(qname) = reader.attribute(Name::XSI_TYPE) {
                type_id = self.actual_type(qname, element, type_id, reader)?;
            }
            if let (Some(text), Some(element)) = (reader.attribute(Name::XSI_NIL), element) {
                nil = self.is_nil(text, element, reader)?;
            }
        }
        let rule = self.rules.of(type_id, &mut self.automaton);
        if rule.is_abstract || declaration.is_some_and(|declaration| declaration.is_abstract) {
            self.faults
                .report(reader, "abstract element", || Messages::new(schema, reader).is_abstract(element, type_id))?;
        }
        let watched =
            self.identity.is_active() || declaration.is_some_and(|declaration| !declaration.constraints.is_empty());
        let is_field = watched && self.identity.start(element, type_id, reader, &mut self.faults)?;
        if has_attributes || rule.required_attributes > 0 || rule.has_referring_default || watched {
            self.check_attributes(type_id, &rule, reader)?;
        }
        let value = declaration.and_then(|declaration| declaration.value.as_ref());
        let is_fixed = value.is_some_and(|value| value.fixed);
        let holds = match rule.holds {
            _ if nil => Holds::Nil,
            Holds::Text if is_fixed || is_field => Holds::Value(schema.value_type(type_id)),
            Holds::Mixed if is_fixed => Holds::Value(schema.value_type(type_id)),
            holds => holds,
        };
        self.text.clear();
        self.frames.push(Frame { holds, run: self.automaton.begin(rule.model), element, type_id, value });
        Ok(())
    }

    /// The type that `xsi:type` names; when lax and it may not, the declared one.
    fn actual_type(
        &mut self,
        qname: &str,
        element: Option<ElementId>,
        declared: TypeId,
        reader: &Reader,
    ) -> Result<TypeId> {
        let (prefix, local) = split_qname(qname.trim_ascii());
        let named = reader.resolve(prefix).and_then(|namespace| self.schema.named_type(Name::lookup(namespace, local)));
        let blocked = element.map_or(Derivations::default(), |element| self.schema.blocked_for(element));
        if let Some(actual) = named.filter(|&actual| self.schema.derives_from(actual, declared, blocked)) {
            return Ok(actual);
        }
        let messages = Messages::new(self.schema, reader);
        self.faults
            .report_attribute(reader, "xsi:type", "wrong type", || messages.wrong_type(qname, named, element))?;
        Ok(declared)
    }

    fn is_nil(&mut self, text: &str, element: ElementId, reader: &Reader) -> Result<bool> {
        let declaration = &self.schema[element];
        let nil = matches!(text.trim_ascii(), "true" | "1");
        let name = reader.qualified();
        let problem = if !nil && !matches!(text.trim_ascii(), "false" | "0") {
            format!("xsi:nil is \"{text}\", but must be true or false")
        } else if !declaration.nillable {
            format!("<{name}> has xsi:nil, but is not nillable")
        } else if nil && declaration.value.as_ref().is_some_and(|value| value.fixed) {
            format!("<{name}> has a fixed value, so it cannot be nil")
        } else {
            return Ok(nil);
        };
        let messages = Messages::new(self.schema, reader);
        self.faults.report_attribute(reader, "xsi:nil", "bad value", || {
            messages.ruled(Error::document(problem), &declaration.source)
        })?;
        Ok(nil)
    }

    #[inline]
    pub(super) fn characters(&mut self, reader: &Reader) -> Result<()> {
        let Some(frame) = self.frames.last().filter(|_| self.skipped == 0) else { return Ok(()) };
        match frame.holds {
            Holds::Value(_) => self.text.push(reader),
            Holds::Text | Holds::Mixed => {}
            Holds::Elements if reader.is_whitespace() => {}
            Holds::Elements | Holds::Empty | Holds::Nil => {
                if !reader.text().is_empty() {
                    self.faults
                        .report(reader, "unexpected text", || Messages::new(self.schema, reader).stray_text(frame))?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn end(&mut self, reader: &Reader) -> Result<()> {
        if self.skipped > 0 {
            self.skipped -= 1;
            return Ok(());
        }
        let Some(frame) = self.frames.pop() else { return Ok(()) };
        let messages = Messages::new(self.schema, reader);
        let mut value = None;
        match frame.holds {
            Holds::Value(simple) => {
                let found = match frame.value {
                    Some(default) if self.text.as_str().is_empty() => Value::from_schema(simple, default),
                    _ => Value::written(simple, self.text.as_str()),
                };
                if let Err(fault) = self.values.check(found, frame.value.filter(|value| value.fixed), reader) {
                    self.faults.report(reader, fault.problem, || {
                        self.text.start(reader).locate(messages.bad_element_value(fault.error, &frame))
                    })?;
                }
                value = Some(found);
            }
            Holds::Elements | Holds::Mixed if !self.automaton.is_complete(&frame.run) => {
                self.faults.report(reader, "missing element", || messages.incomplete(&frame, &self.automaton))?;
            }
            _ => {}
        }
        self.automaton.close(&frame.run);
        if self.identity.is_active() {
            self.identity.end(value, reader, &mut self.faults)?;
        }
        Ok(())
    }
}

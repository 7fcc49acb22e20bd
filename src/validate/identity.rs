//! `xs:key`, `xs:unique` and `xs:keyref`, checked as the document streams by.
//!
//! An element that a selector picks is a target. It gathers its fields until it ends, and then hands
//! its key to the scopes that picked it.

use super::faults::Faults;
use super::keys::{Fingerprinter, Referrer};
use super::scopes::{Scopes, Selection};
use super::selectors::{Trail, passes};
use super::values::Value;
use crate::datatype::quoted;
use crate::error::{Error, Result};
use crate::schema::{ConstraintId, ConstraintKind, ElementId, NameTest, Schema, TypeId};
use crate::xml::{Name, Position, Reader};

struct Target {
    selection: Selection,
    depth: usize,
    position: Position,
    first_field: usize,
}

#[derive(Default)]
struct Field {
    /// Some element or attribute has matched, though a nil one gives no value.
    matched: bool,
    has_value: bool,
    key: Vec<u8>,
    text: String,
}

/// A field of an open target.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Slot {
    constraint: ConstraintId,
    /// Its number in the constraint.
    number: usize,
    /// An index into `Identity::fields`.
    field: usize,
}

pub(super) struct Identity<'s> {
    schema: &'s Schema,
    fingerprinter: Fingerprinter,
    trail: Trail,
    scopes: Scopes<'s>,
    targets: Vec<Target>,
    /// The open targets' fields come first. The rest are kept for their buffers.
    fields: Vec<Field>,
    open_fields: usize,
    /// The fields that wait for an open element's value, with its depth.
    element_slots: Vec<(Slot, usize)>,
    /// The fields that an attribute of the current element may fill.
    attribute_slots: Vec<(Slot, &'s NameTest)>,
}

impl<'s> Identity<'s> {
    pub(super) fn new(schema: &'s Schema) -> Self {
        Identity {
            schema,
            fingerprinter: Fingerprinter::default(),
            trail: Trail::default(),
            scopes: Scopes::new(schema),
            targets: Vec::new(),
            fields: Vec::new(),
            open_fields: 0,
            element_slots: Vec::new(),
            attribute_slots: Vec::new(),
        }
    }

    pub(super) fn reset(&mut self) {
        self.trail = Trail::default();
        self.scopes.clear();
        self.targets.clear();
        self.open_fields = 0;
        self.element_slots.clear();
        self.attribute_slots.clear();
    }

    #[inline]
    pub(super) fn is_active(&self) -> bool {
        !self.scopes.is_empty()
    }

    #[inline]
    pub(super) fn wants_attributes(&self) -> bool {
        !self.attribute_slots.is_empty()
    }

    /// Takes an element inside a scope, or one that opens a scope. Returns whether its value is a field.
    pub(super) fn start(
        &mut self,
        element: Option<ElementId>,
        type_id: TypeId,
        reader: &Reader,
        faults: &mut Faults,
    ) -> Result<bool> {
        self.trail.push(reader);
        if let Some(element) = element.filter(|&element| !self.schema[element].constraints.is_empty()) {
            self.scopes.open(element, self.trail.depth());
        }
        self.open_targets(reader);
        let waiting = self.element_slots.len();
        self.find_fields();
        for index in waiting..self.element_slots.len() {
            let (slot, _) = self.element_slots[index];
            self.claim(slot, reader, faults)?;
            let is_key = self.schema[slot.constraint].kind == ConstraintKind::Key;
            if element.is_some() && self.schema[type_id].simple_type().is_none() {
                self.report_field(slot, "is an element without a simple value", reader, faults)?;
            } else if is_key && element.is_some_and(|element| self.schema[element].nillable) {
                self.report_field(slot, "is a nillable element, which a key cannot use", reader, faults)?;
            }
        }
        Ok(self.element_slots.len() > waiting)
    }

    fn open_targets(&mut self, reader: &Reader) {
        let opened = self.targets.len();
        for selection in self.scopes.selections(reader.name(), &self.trail) {
            // One target serves every scope of a recursive element, and every branch of a selector.
            if self.targets[opened..].iter().any(|target| target.selection.constraint == selection.constraint) {
                continue;
            }
            let (depth, first_field) = (self.trail.depth(), self.open_fields);
            self.targets.push(Target { selection, depth, position: reader.position(), first_field });
            self.open_fields += self.schema[selection.constraint].fields.len();
            self.fields.resize_with(self.fields.len().max(self.open_fields), Field::default);
            for field in &mut self.fields[first_field..self.open_fields] {
                (field.matched, field.has_value) = (false, false);
            }
        }
    }

    /// Notes each field of an open target that is the current element, or an attribute of it.
    fn find_fields(&mut self) {
        self.attribute_slots.clear();
        let schema = self.schema;
        for target in &self.targets {
            let constraint = target.selection.constraint;
            for (number, path) in schema[constraint].fields.iter().enumerate() {
                let slot = Slot { constraint, number, field: target.first_field + number };
                let waiting = (slot, self.trail.depth());
                for steps in path.alternatives.iter().filter(|steps| self.trail.matches(steps, target.depth)) {
                    match &steps.attribute {
                        Some(test) => self.attribute_slots.push((slot, test)),
                        None if self.element_slots.last() == Some(&waiting) => {}
                        None => self.element_slots.push(waiting),
                    }
                }
            }
        }
    }

    pub(super) fn attribute(
        &mut self,
        name: Name,
        namespace: &str,
        value: Value,
        reader: &Reader,
        faults: &mut Faults,
    ) -> Result<()> {
        let mut filled = None;
        for index in 0..self.attribute_slots.len() {
            let (slot, test) = self.attribute_slots[index];
            // Two branches of one field may name the same attribute.
            if passes(test, name, || namespace) && filled.replace(slot) != Some(slot) {
                self.claim(slot, reader, faults)?;
                self.fields[slot.field].fill(value, reader);
            }
        }
        Ok(())
    }

    fn claim(&mut self, slot: Slot, reader: &Reader, faults: &mut Faults) -> Result<()> {
        if std::mem::replace(&mut self.fields[slot.field].matched, true) {
            return self.report_field(slot, "has more than one value", reader, faults);
        }
        Ok(())
    }

    /// Takes the end of an element inside a scope, with its value if it has one.
    pub(super) fn end(&mut self, value: Option<Value>, reader: &Reader, faults: &mut Faults) -> Result<()> {
        let depth = self.trail.depth();
        self.attribute_slots.clear();
        while let Some((slot, _)) = self.element_slots.pop_if(|(_, waiting)| *waiting == depth) {
            if let Some(value) = value {
                self.fields[slot.field].fill(value, reader);
            }
        }
        while let Some(target) = self.targets.pop_if(|target| target.depth == depth) {
            self.close_target(&target, reader, faults)?;
            self.open_fields = target.first_field;
        }
        if let Some(mut dangling) = self.scopes.close(depth) {
            dangling.report(reader, faults, |keyref, text| no_such_key(self.schema, keyref, text, reader))?;
        }
        self.trail.pop();
        Ok(())
    }

    fn close_target(&mut self, target: &Target, reader: &Reader, faults: &mut Faults) -> Result<()> {
        let (schema, id) = (self.schema, target.selection.constraint);
        let fields = &self.fields[target.first_field..self.open_fields];
        let kind = schema[id].kind;
        let at_start = |error: Error| error.at(target.position.line, target.position.column);
        if let Some(number) = fields.iter().position(|field| !field.has_value) {
            if kind != ConstraintKind::Key {
                return Ok(());
            }
            return faults.report(reader, "bad key field", || at_start(bad_field(schema, id, number, "is missing")));
        }
        let key = self.fingerprinter.of(schema.key_of(id).index(), fields.iter().map(|field| field.key.as_slice()));
        if let ConstraintKind::KeyRef(_) = kind {
            let describe = || Referrer { about: id, text: shown(fields), position: target.position, attribute: None };
            self.scopes.add_reference(target.selection, key, &self.trail, |waiting| waiting.add(key, reader, describe));
        } else if !self.scopes.add_key(target.selection, key, &self.trail) {
            let message = || format!("{} occurs twice, but {} must be unique", shown(fields), named(schema, id));
            faults.report(reader, "duplicate key", || at_start(broken(schema, id, message())))?;
        }
        Ok(())
    }

    fn report_field(&self, slot: Slot, problem: &str, reader: &Reader, faults: &mut Faults) -> Result<()> {
        faults.report(reader, "bad key field", || bad_field(self.schema, slot.constraint, slot.number, problem))
    }
}

impl Field {
    fn fill(&mut self, value: Value, reader: &Reader) {
        self.has_value = true;
        value.write_key(reader, &mut self.key);
        value.text.clone_into(&mut self.text);
    }
}

fn shown(fields: &[Field]) -> String {
    match fields {
        [only] => quoted(&only.text),
        _ => format!("({})", fields.iter().map(|field| quoted(&field.text)).collect::<Vec<_>>().join(", ")),
    }
}

fn named(schema: &Schema, id: ConstraintId) -> String {
    let kind = match schema[id].kind {
        ConstraintKind::Key => "key",
        ConstraintKind::Unique => "unique",
        ConstraintKind::KeyRef(_) => "keyref",
    };
    format!("xs:{kind} {}", schema[id].name.local())
}

fn broken(schema: &Schema, id: ConstraintId, message: String) -> Error {
    let place = schema.place_of(&schema[id].source).unwrap_or_default();
    Error::document(message).with_rule(format!("{place}, {}", named(schema, id)))
}

fn bad_field(schema: &Schema, id: ConstraintId, number: usize, problem: &str) -> Error {
    broken(schema, id, format!("the field {} of {} {problem}", schema[id].fields[number].text, named(schema, id)))
}

fn no_such_key(schema: &Schema, id: ConstraintId, text: &str, reader: &Reader) -> Error {
    let (keyref, key, scope) = (named(schema, id), named(schema, schema.key_of(id)), reader.qualified());
    broken(schema, id, format!("{keyref} refers to {text}, which is no value of {key} in this <{scope}>"))
}

//! Reads XML Schema 1.0: files to documents, documents to named definitions, definitions to components.
//!
//! Invariant: a component refers to another by an id that is handed out before either is built, so
//! no chain of references, however long, deepens the stack.

mod attributes;
mod checks;
mod complex_types;
mod definitions;
mod documents;
mod elements;
mod grammar;
mod identity;
mod particles;
mod tag;
#[cfg(test)]
mod tests;
mod types;

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use self::attributes::AttributeSet;
use self::definitions::{Definitions, Space};
use self::documents::Documents;
use self::tag::{Tag, TagId};
use self::types::Types;
use super::files::Files;
use crate::error::Result;
use crate::schema::{AttributeId, ConstraintId, ElementId, GroupId, Schema};
use crate::xml::Name;

pub(super) fn read(files: &mut Files) -> Result<Schema> {
    let mut schema = Schema::new();
    let documents = Documents::read(files, &mut schema)?;
    let definitions = Definitions::collect(&documents, &mut schema.warnings)?;
    let mut builder = Builder::new(schema, &definitions);
    builder.build_globals()?;
    builder.build_waiting()?;
    builder.link_substitution_groups()?;
    builder.link_keyrefs()?;
    let mut schema = builder.schema.finish();
    checks::check(&schema)?;
    schema.warnings.extend(documents.warnings_of_missing_files());
    Ok(schema)
}

/// Turns definitions into components. Each kind of component has its methods in its own module.
struct Builder<'d> {
    schema: Schema,
    definitions: &'d Definitions<'d>,
    types: Types<'d>,
    elements: FxHashMap<TagId, ElementId>,
    attributes: FxHashMap<TagId, AttributeId>,
    groups: FxHashMap<TagId, GroupId>,
    /// `None` while a group is being read.
    attribute_groups: FxHashMap<TagId, Option<AttributeSet>>,
    /// Named groups that have an id but no particles yet.
    waiting_groups: VecDeque<(GroupId, Tag<'d>)>,
    /// The members of substitution groups, whose types may come from their heads.
    members: Vec<(ElementId, Tag<'d>)>,
    keys: FxHashMap<Name, ConstraintId>,
    keyrefs: Vec<(ConstraintId, Tag<'d>)>,
}

impl<'d> Builder<'d> {
    fn new(mut schema: Schema, definitions: &'d Definitions<'d>) -> Self {
        Builder {
            types: Types::with_builtins(&mut schema),
            schema,
            definitions,
            elements: FxHashMap::default(),
            attributes: FxHashMap::default(),
            groups: FxHashMap::default(),
            attribute_groups: FxHashMap::default(),
            waiting_groups: VecDeque::new(),
            members: Vec::new(),
            keys: FxHashMap::default(),
            keyrefs: Vec::new(),
        }
    }

    fn build_globals(&mut self) -> Result<()> {
        let definitions = self.definitions;
        for (name, tag) in definitions.of(Space::Type) {
            let id = self.type_of(tag);
            self.schema[id].name = Some(name);
        }
        let elements: Vec<_> =
            definitions.of(Space::Element).map(|(name, tag)| (self.declare_global_element(name, tag), tag)).collect();
        for (name, tag) in definitions.of(Space::Attribute) {
            self.build_global_attribute(name, tag)?;
        }
        for (id, tag) in elements {
            self.build_element(id, tag)?;
        }
        for (_, tag) in definitions.of(Space::Group) {
            self.group_of(tag);
        }
        for (_, tag) in definitions.of(Space::AttributeGroup) {
            self.attribute_group(tag, 0)?;
        }
        Ok(())
    }

    /// Builds the groups and types that have only an id so far. Each may bring more of both.
    fn build_waiting(&mut self) -> Result<()> {
        loop {
            if let Some((id, tag)) = self.waiting_groups.pop_front() {
                self.build_named_group(id, tag)?;
            } else if let Some(id) = self.types.next_waiting() {
                self.build_type(id)?;
            } else {
                return Ok(());
            }
        }
    }
}

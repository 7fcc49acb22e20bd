//! Where the object layout departs from the relational rules before any table exists.

use crate::analyze::content::{Family, Member};
use crate::analyze::names::Words;
use crate::analyze::rules::Choices;
use crate::analyze::values::Stored;
use crate::analyze::walk::post_order;
use crate::front::Request;
use crate::front::directives::PathLayout;
use crate::mapping::{Layout, NodeKind};
use crate::schema::{Derivation, Schema, TypeId};

/// Export asks each of these tables for each such element, so a larger family keeps the relational rule.
const MOST_HEIRS: usize = 40;

/// What the layout needs to know about a node.
#[derive(Debug, Default)]
pub(in crate::analyze) struct Wishes {
    /// Whether a rule chose the object layout or the relational one for it.
    pub(super) said: Option<bool>,
    /// Its name as a field.
    pub(super) word: String,
    /// Its name as a column of the row.
    pub(super) column: String,
    pub(super) has_relationship: bool,
}

impl Wishes {
    pub(in crate::analyze) fn of(words: Words, member: &Member, choices: &Choices, column: &str) -> Wishes {
        Wishes {
            said: choices.asked.layout.map(|layout| layout == PathLayout::Object),
            word: choices.column().map_or_else(|| words.step(member, choices).text, |(_, name)| name.to_owned()),
            column: column.to_owned(),
            has_relationship: choices.asked.relationship.is_some(),
        }
    }
}

pub(super) fn is_chosen(request: &Request, choices: &Choices) -> bool {
    choices.asked.layout.map_or(request.settings.layout == Layout::Object, |layout| layout == PathLayout::Object)
}

/// Whether a repeated element's values go into one array column.
pub(in crate::analyze) fn is_array(request: &Request, member: &Member, choices: &Choices, family: &Family) -> bool {
    let schema = &request.schema;
    is_chosen(request, choices)
        && member.kind == NodeKind::Element
        && member.repeated
        && member.wildcards.is_empty()
        && !choices.says_where()
        && choices.asked.spread.is_none()
        && choices.asked.table.is_none()
        && !schema[member.type_id].complex
        && !Stored::of_type(schema, member.type_id).value_type.list
        && has_own_rank(member, family)
}

/// Only rows have an order among the elements of a repeated group, which share a rank.
pub(super) fn has_own_rank(member: &Member, family: &Family) -> bool {
    family.members.iter().filter(|other| other.rank == member.rank).count() == 1
}

/// Whether each type derived from this one gets a table of its own.
pub(in crate::analyze) fn wants_heirs(request: &Request, declared: TypeId, choices: Option<&Choices>) -> bool {
    choices.is_none_or(|choices| is_chosen(request, choices) && choices.column_key().is_none())
        && is_extended(&request.schema, declared)
}

/// A value with attributes reads better as a composite, whatever extends it.
fn is_extended(schema: &Schema, declared: TypeId) -> bool {
    let definition = &schema[declared];
    if declared == TypeId::ANY_TYPE || definition.derived.is_empty() || definition.simple_type().is_some() {
        return false;
    }
    let mut derived = post_order([declared], |base| schema[base].derived.clone());
    derived.retain(|&id| id != declared && schema[id].name.is_some());
    derived.len() <= MOST_HEIRS && derived.iter().any(|&id| schema[id].derivation == Derivation::Extension)
}

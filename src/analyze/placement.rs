//! Decides which elements are inlined into their parent's row, and which get rows of their own.
//!
//! Invariant: afterwards the inlined edges have no cycle, and each unfolds into a bounded number of nodes.

use std::cmp::Reverse;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::content::{Member, Text};
use super::graph::{Edge, Graph, Use, UseId};
use super::names::Words;
use super::previous::Previous;
use super::rules::Choices;
use super::walk::post_order;
use crate::error::Result;
use crate::mapping::{NodeId, NodeKind, Place, ShapeId};
use crate::relational::SqlType;
use crate::schema::Schema;
use crate::xml::Name;

/// A single child with more columns than this gets its own table.
pub(super) const CHILD_COLUMNS: usize = 24;
/// So do the widest children, while their parent has more than this.
pub(super) const TABLE_COLUMNS: usize = 150;
/// A value with attributes reads badly in a table of its own, so it is moved only past this.
const CROWDED_COLUMNS: usize = 300;
/// In a mapping with more columns than this, a type that has a table is no longer inlined as well.
const MAPPING_COLUMNS: usize = 30_000;
/// A narrower child is not worth a table.
const FEWEST_COLUMNS: usize = 5;
/// Wrappers have no columns to count, yet each inlined copy repeats all their nodes.
const CHILD_NODES: usize = 100;
/// The same bound, where the mapping or its previous version wants the child inlined.
const SETTLED_NODES: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Placement {
    /// An attribute's column.
    Value,
    /// In the parent's row: as the items of an array of composites, if it repeats.
    Inline,
    /// Repeated values in one array column.
    List,
    Xml,
    Class,
    Ignored,
}

/// What the mapping and the member's own occurrence ask for, and whether that is final.
pub(super) fn asked(
    schema: &Schema,
    member: &Member,
    choices: &Choices,
    needs_class: bool,
) -> Result<(Placement, bool)> {
    let step = || member.step();
    let definition = &schema[member.type_id];
    if choices.is_ignored() {
        return match needs_class && member.wildcards.is_empty() {
            true => {
                Err(choices.refuse("ignore", format!("the root {} cannot be ignored", step()), "leave it out of root"))
            }
            false => Ok((Placement::Ignored, true)),
        };
    }
    let content_key = choices.asked.mixed.map(|_| "mixed").or(choices.asked.expect.as_ref().map(|_| "expect"));
    if let Some(key) = content_key.filter(|_| member.kind != NodeKind::Element || choices.is_xml()) {
        let message = format!("{key} cannot apply to {}, whose content is not mapped", step());
        return Err(choices.refuse(key, message, "put it on the element that holds the text or the wildcard"));
    }
    if member.is_attribute() {
        return match choices.class_key().filter(|_| choices.asked.table.is_none()) {
            Some(key) => Err(choices.refuse(
                key,
                format!("{key} cannot apply to {}", step()),
                "an attribute is never a class: use column, and table for a table of its own",
            )),
            None => Ok((Placement::Value, true)),
        };
    }
    let is_list_type = definition.simple_type().is_some_and(|simple| super::values::Stored::of(simple).value_type.list);
    let is_array = matches!(choices.sql_type(), Some(SqlType::Array(_))) && !is_list_type;
    Ok(if needs_class || choices.class_key().is_some() {
        (Placement::Class, true)
    } else if choices.is_xml()
        || (member.kind == NodeKind::AnyElement && (!member.repeated || choices.column().is_some()))
    {
        (Placement::Xml, true)
    } else if is_array {
        if definition.simple_type().is_none() || !definition.attributes.is_empty() || definition.any_attribute.is_some()
        {
            let message = format!("a list holds simple values, but {} has attributes or children", step());
            return Err(choices.refuse("type", message, "give it a class, or the type xml"));
        }
        (Placement::List, true)
    } else if member.repeated {
        if let Some((_, column)) = choices.column() {
            let message = format!("{} repeats, so its values cannot all go to the column {column}", step());
            return Err(choices.refuse("column", message, "give it a class, or a type such as list(text) or xml"));
        }
        (Placement::Class, true)
    } else {
        (Placement::Inline, choices.column_key().is_some())
    })
}

/// Keeps each single element where the previous version had it, however its width has changed.
pub(super) fn follow(graph: &mut Graph, previous: Previous, schema: &Schema) {
    let old_node = |members: &[NodeId], member: &Member| {
        let types: Vec<Name> = member.types.iter().filter_map(|&id| schema[id].name).collect();
        previous.counterparts(members, member.kind, member.name, &types).next().map(|id| previous.mapping.node(id))
    };
    let roots = graph
        .roots
        .iter()
        .filter_map(|(member, edge)| Some((edge.target?, old_node(&previous.mapping.roots, member)?.place.shape()?)));
    let mut pending: Vec<(UseId, ShapeId)> = roots.collect();
    let mut seen = FxHashSet::default();
    while let Some((id, shape)) = pending.pop() {
        if !seen.insert((id, shape)) {
            continue;
        }
        let (family, shape) = (Rc::clone(&graph[id].family), previous.mapping.shape(shape));
        for (&derived, edge) in family.apart.iter().zip(&graph[id].apart) {
            let old = schema[derived].name.and_then(|name| previous.actual_type(shape, name));
            pending.extend(edge.target.zip(old.and_then(|old| old.shape)));
        }
        for (member, edge) in family.members.iter().zip(&mut graph[id].edges) {
            let Some((target, old)) = edge.target.zip(old_node(&shape.members, member)) else { continue };
            let Some(old_shape) = old.place.shape() else { continue };
            // What a rule asked for lasts only as long as the rule.
            if edge.placement == Placement::Inline && !edge.settled && old.origin <= edge.choices.origin() {
                edge.settled = true;
                if matches!(old.place, Place::Class(..)) {
                    edge.placement = Placement::Class;
                }
            }
            pending.push((target, old_shape));
        }
    }
}

/// What a use adds to the row into which it is inlined.
#[derive(Clone, Debug, Default)]
struct Weight {
    columns: usize,
    nodes: usize,
    /// The table that a qualified column name inside it asks for.
    claim: Option<String>,
}

type Weights = FxHashMap<UseId, Weight>;

/// Gives tables to the single elements that close a cycle or are too wide.
pub(super) fn decide(graph: &mut Graph, words: Words) {
    let undecided: Vec<Vec<Edge>> = graph.ids().map(|id| graph[id].edges.clone()).collect();
    let weights = decide_by_width(graph, words);
    let roots = graph.roots.iter().filter_map(|(_, edge)| edge.target);
    let kept = |id: UseId| graph[id].edges.iter().chain(&graph[id].apart).filter(|edge| edge.kept);
    let used = post_order(roots, |id| kept(id).filter_map(|edge| edge.target).collect());
    let classes = used.iter().flat_map(|&id| kept(id)).filter(|edge| edge.placement == Placement::Class);
    let with_table: FxHashSet<UseId> = classes.filter_map(|edge| edge.target).collect();
    if with_table.iter().map(|id| weights[id].columns).sum::<usize>() <= MAPPING_COLUMNS {
        return;
    }
    // Most of those columns are copies of types that have a table anyway.
    for (id, mut edges) in graph.ids().zip(undecided) {
        for edge in edges.iter_mut().filter(|edge| !edge.settled) {
            if inlined_target(edge)
                .is_some_and(|target| with_table.contains(&target) && weights[&target].columns >= FEWEST_COLUMNS)
            {
                edge.placement = Placement::Class;
            }
        }
        graph[id].edges = edges;
    }
    decide_by_width(graph, words);
}

fn decide_by_width(graph: &mut Graph, words: Words) -> Weights {
    let inlined = |id: UseId| graph[id].edges.iter().filter_map(inlined_target).collect();
    let mut weights = Weights::default();
    for id in post_order(graph.ids(), inlined) {
        let family = Rc::clone(&graph[id].family);
        for (member, edge) in family.members.iter().zip(&mut graph[id].edges) {
            let Some(target) = inlined_target(edge) else { continue };
            // A target that has no weight yet is an ancestor.
            let fits = weights.get(&target).is_some_and(|weight| {
                edge.settled |=
                    weight.claim.as_ref().is_some_and(|table| *table != words.step(member, &edge.choices).text);
                weight.nodes <= if edge.settled { SETTLED_NODES } else { CHILD_NODES }
                    && (edge.settled || weight.columns <= CHILD_COLUMNS)
            });
            if !fits {
                edge.placement = Placement::Class;
            }
        }
        relieve(graph, id, &weights);
        weights.insert(id, weigh(&graph[id], &weights));
    }
    weights
}

fn inlined_target(edge: &Edge) -> Option<UseId> {
    edge.target.filter(|_| edge.kept && edge.placement == Placement::Inline)
}

/// Moves the widest children out while the row is too wide.
fn relieve(graph: &mut Graph, id: UseId, weights: &Weights) {
    let mut columns = weigh(&graph[id], weights).columns;
    if columns <= TABLE_COLUMNS {
        return;
    }
    let mut candidates = Vec::new();
    for (index, (member, edge)) in graph[id].members().enumerate() {
        let Some(target) = inlined_target(edge).filter(|_| !edge.settled) else { continue };
        let is_value = !graph[target].family.has_children() && !member.substitute;
        let limit = if is_value { CROWDED_COLUMNS } else { TABLE_COLUMNS };
        candidates.push((limit, Reverse(weights[&target].columns), index));
    }
    candidates.sort_unstable();
    for (limit, Reverse(width), index) in candidates {
        if columns > limit && width >= FEWEST_COLUMNS {
            graph[id].edges[index].placement = Placement::Class;
            columns -= width;
        }
    }
}

fn weigh(usage: &Use, weights: &Weights) -> Weight {
    let text = usage.family.types.iter().map(|(_, text)| match text {
        Text::None => 0,
        Text::Value(_) => 1,
        Text::Mixed => 2,
    });
    let columns = text.max().unwrap_or(0) + usize::from(usage.family.has_derived_types());
    // Each copy also lists all the actual types.
    let mut weight = Weight { columns, nodes: usage.family.types.len() / 2, claim: None };
    for edge in usage.edges.iter().filter(|edge| edge.kept) {
        weight.nodes += 1;
        if edge.placement != Placement::Class {
            weight.claim = weight.claim.or_else(|| edge.choices.column()?.0.map(str::to_owned));
        }
        match (edge.placement, inlined_target(edge)) {
            (Placement::Class | Placement::Ignored, _) => {}
            (_, None) => weight.columns += 1,
            (_, Some(target)) => {
                let inner = &weights[&target];
                weight.columns += inner.columns;
                weight.nodes += inner.nodes;
                weight.claim = weight.claim.or_else(|| inner.claim.clone());
            }
        }
    }
    weight
}

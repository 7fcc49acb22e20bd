//! Chooses the repeated complex elements that become an array of composites in their parent's row.
//!
//! Invariant: such an element is inlined although it repeats. All inside it are single values, whose
//! columns nothing else fills or refers to.

use rustc_hash::FxHashSet;

use super::choices::{has_own_rank, is_chosen};
use crate::analyze::content::{Member, Text, most_occurrences};
use crate::analyze::draft::Draft;
use crate::analyze::graph::{Edge, Graph, Use};
use crate::analyze::placement::{CHILD_COLUMNS, Placement};
use crate::analyze::rows::has_row_sets;
use crate::analyze::values::Stored;
use crate::error::{Error, Result};
use crate::front::Request;
use crate::front::directives::{Directive, PathLayout};
use crate::mapping::{Content, Mapping, NodeId, NodeKind, Place, Validation};
use crate::relational::ColumnRef;
use crate::schema::{NameTest, Schema, TypeId};

/// An array is read and rewritten whole, and no index finds its items, so it must stay short.
const MOST_ITEMS: u64 = 10;

/// Call it once all other placements are decided.
pub(in crate::analyze) fn place(graph: &mut Graph, request: &Request) {
    // Without strict validation no bound holds, and an item has no `_rest` for what samples lack.
    if request.settings.sampled || request.settings.validation != Validation::Strict || has_row_sets(request) {
        return;
    }
    let judge = Judge { graph, request, constrained: constrained_names(&request.schema) };
    let mut chosen = Vec::new();
    for id in graph.ids().filter(|&id| !graph[id].shared) {
        let members = graph[id].members().enumerate();
        chosen.extend(members.filter(|(_, (member, edge))| judge.fits(&graph[id], member, edge)).map(|it| (id, it.0)));
    }
    for (id, index) in chosen {
        graph[id].edges[index].placement = Placement::Inline;
    }
}

/// Every element that a selector or a field of an identity constraint passes through.
fn constrained_names(schema: &Schema) -> Vec<&NameTest> {
    let constraints = schema.constraint_ids().map(|id| &schema[id]);
    let paths = constraints.flat_map(|constraint| constraint.fields.iter().chain([&constraint.selector]));
    paths.flat_map(|path| &path.alternatives).flat_map(|steps| &steps.elements).collect()
}

struct Judge<'j, 'a> {
    graph: &'j Graph<'a>,
    request: &'j Request,
    constrained: Vec<&'j NameTest>,
}

impl Judge<'_, '_> {
    fn fits(&self, parent: &Use, member: &Member, edge: &Edge) -> bool {
        let is_few =
            |&(parent, _): &(TypeId, Text)| most_occurrences(&self.request.schema, parent, member) <= MOST_ITEMS;
        member.repeated
            && edge.placement == Placement::Class
            && is_chosen(self.request, &edge.choices)
            && self.request.schema[member.type_id].complex
            && has_own_rank(member, &parent.family)
            && self.values(member, edge).is_some_and(|values| (1..=CHILD_COLUMNS).contains(&values))
            && parent.family.types.iter().all(is_few)
    }

    /// How many values an element or attribute has. `None` if any of it cannot be a field of an item.
    fn values(&self, member: &Member, edge: &Edge) -> Option<usize> {
        let said = Directive { name: None, layout: None, ..edge.choices.asked.clone() };
        let is_free = said == Directive::default() && edge.choices.asked.layout != Some(PathLayout::Relational);
        if !is_free || member.unchecked || !member.wildcards.is_empty() {
            return None;
        }
        match member.kind {
            NodeKind::Attribute => return self.is_single(member.type_id).then_some(1),
            NodeKind::Element if !self.constrained.iter().any(|test| test.matches(member.name)) => {}
            _ => return None,
        }
        let usage = &self.graph[edge.target?];
        let mut values = 0;
        for &(_, text) in &usage.family.types {
            match text {
                Text::None => {}
                Text::Value(type_id) if self.is_single(type_id) => values = 1,
                Text::Value(_) | Text::Mixed => return None,
            }
        }
        for (member, edge) in usage.members() {
            if member.repeated || !matches!(edge.placement, Placement::Value | Placement::Inline) {
                return None;
            }
            values += self.values(member, edge)?;
        }
        usage.family.apart.is_empty().then_some(values)
    }

    /// Neither a list, nor an ID or a reference to one.
    fn is_single(&self, type_id: TypeId) -> bool {
        let schema = &self.request.schema;
        !Stored::of_type(schema, type_id).value_type.list
            && schema[type_id].simple_type().is_none_or(|simple| simple.reference().is_none())
    }
}

pub(super) fn has_items(draft: &Draft, node: NodeId) -> bool {
    let (member, edge) = draft.items[node.index()];
    member.repeated && edge.placement == Placement::Inline
}

/// Tells each field of an item which elements it belongs to.
pub(super) fn mark_fields(draft: &mut Draft) {
    for id in (0..draft.items.len() as u32).map(NodeId) {
        if has_items(draft, id) {
            let key = draft.mapping.node(id).key;
            for at in columns_within(&draft.mapping, id) {
                let column = &mut draft.mapping.tables[at.table.index()].columns[at.column];
                column.object.array.get_or_insert_default().elements.push(key);
            }
        }
    }
}

fn columns_within(mapping: &Mapping, node: NodeId) -> FxHashSet<ColumnRef> {
    let (mut columns, mut pending) = (FxHashSet::default(), vec![node]);
    while let Some(node) = pending.pop().map(|id| mapping.node(id)) {
        columns.extend(node.place.column());
        if let Place::Inline(shape) = node.place {
            let shape = mapping.shape(shape);
            columns.extend(shape.contents().flat_map(Content::columns).chain(shape.types.iter().map(|it| it.column)));
            pending.extend(&shape.members);
        }
    }
    columns
}

/// A key elsewhere in the mapping may name a field by the name that it would have as a column.
pub(super) fn check_fields(mapping: &Mapping) -> Result<()> {
    for table in &mapping.tables {
        if let Some(column) = table.columns.iter().find(|column| column.is_in_array() && !column.is_nested()) {
            let message = format!("{}.{} is in an array of composites, and cannot be a key", table.name, column.name);
            return Err(Error::mapping(message).with_help("give the repeated element layout = \"relational\""));
        }
    }
    Ok(())
}

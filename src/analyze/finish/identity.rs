//! States IDs, `xs:key`, `xs:unique` and `xs:keyref` in SQL, where SQL can say the same.
//!
//! Invariant: a constraint is made only if it covers every row of its table, and cells that are
//! equal stand for equal values. The validator enforces them all in any case.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Entrance, with_derived};
use crate::analyze::draft::Draft;
use crate::datatype::{Primitive, Reference, Variety};
use crate::mapping::{ChildLink, Content, Mapping, NodeId, NodeKind, Place, ShapeId, Slot};
use crate::relational::{Check, Column, ColumnNo, ForeignKey, OnDelete, Role, SqlType, TableId};
use crate::schema::{
    ConstraintId, ConstraintKind, ElementId, IdentityConstraint, IdentityPath, NameTest, Schema, Steps,
};
use crate::xml::Name;

/// At four bytes each, this many characters fit an entry of a PostgreSQL B-tree.
const KEY_CHARACTERS: u64 = 600;

pub(super) fn add_constraints(
    draft: &mut Draft,
    schema: &Schema,
    entrances: &[Vec<Entrance>],
    unchecked: &FxHashSet<NodeId>,
) {
    let finder = Finder::new(draft, schema, entrances, unchecked);
    let covers: FxHashMap<ConstraintId, Vec<Cover>> =
        schema.constraint_ids().map(|id| (id, finder.covers(&schema[id]))).collect();
    let mut uniques = finder.id_columns();
    let mut foreign_keys = Vec::new();
    for id in schema.constraint_ids() {
        for cover in &covers[&id] {
            match schema[id].kind {
                ConstraintKind::KeyRef(key) if schema[key].scope == schema[id].scope => {
                    foreign_keys
                        .extend(finder.foreign_key(cover, &schema[key], &covers[&key]).map(|key| (cover.table, key)));
                }
                ConstraintKind::KeyRef(_) => {}
                ConstraintKind::Key | ConstraintKind::Unique => uniques.push((cover.table, cover.columns.clone())),
            }
        }
    }
    for (table, columns) in uniques {
        add_distinct(&mut draft.mapping.tables[table.index()].uniques, columns);
    }
    for (table, key) in foreign_keys {
        add_distinct(&mut draft.mapping.tables[table.index()].foreign_keys, key);
    }
}

fn add_distinct<T: PartialEq>(items: &mut Vec<T>, item: T) {
    if !items.contains(&item) {
        items.push(item);
    }
}

/// A table whose rows a constraint all selects.
struct Cover<'m> {
    table: TableId,
    /// Those that tell one scope from another, then the fields.
    columns: Vec<ColumnNo>,
    fields: Vec<&'m Slot>,
    is_per_document: bool,
}

/// What is known of the elements from which a selector reaches a node.
#[derive(Clone, Copy)]
struct Reach {
    from_root: bool,
    /// They are in the row of the node's parent.
    from_parent_row: bool,
}

impl Reach {
    fn all(reaches: impl Iterator<Item = Option<Reach>>) -> Option<Reach> {
        let both = |one: Reach, other: Reach| Reach {
            from_root: one.from_root && other.from_root,
            from_parent_row: one.from_parent_row && other.from_parent_row,
        };
        reaches.collect::<Option<Vec<_>>>()?.into_iter().reduce(both)
    }
}

struct Finder<'m> {
    draft: &'m Draft<'m>,
    mapping: &'m Mapping,
    schema: &'m Schema,
    entrances: &'m [Vec<Entrance>],
    unchecked: &'m FxHashSet<NodeId>,
    /// The tables of one document's valid rows and of one shape, by the name of their first element.
    tables: FxHashMap<Name, Vec<TableId>>,
    owners: FxHashMap<NodeId, ShapeId>,
    elements: FxHashMap<ShapeId, Vec<NodeId>>,
}

impl<'m> Finder<'m> {
    fn new(
        draft: &'m Draft,
        schema: &'m Schema,
        entrances: &'m [Vec<Entrance>],
        unchecked: &'m FxHashSet<NodeId>,
    ) -> Self {
        let mapping = &draft.mapping;
        let mut tables: FxHashMap<Name, Vec<TableId>> = FxHashMap::default();
        for (index, all) in entrances.iter().enumerate().filter(|(_, all)| !all.is_empty()) {
            let is_sound =
                all.iter().all(|entrance| entrance.shape == all[0].shape && !unchecked.contains(&entrance.node));
            if is_sound && mapping.tables[index].find(Role::Doc).is_some() {
                tables.entry(mapping.node(all[0].node).name).or_default().push(TableId(index as u32));
            }
        }
        let shapes = mapping.shapes.iter().zip((0..).map(ShapeId));
        let owners = shapes.flat_map(|(shape, id)| shape.members.iter().map(move |&member| (member, id))).collect();
        let mut elements: FxHashMap<ShapeId, Vec<NodeId>> = FxHashMap::default();
        for (node, id) in mapping.nodes.iter().zip((0..).map(NodeId)) {
            for shape in node.place.shape().into_iter().flat_map(|shape| with_derived(mapping, shape)) {
                elements.entry(shape).or_default().push(id);
            }
        }
        Finder { draft, mapping, schema, entrances, unchecked, tables, owners, elements }
    }

    /// A row's own ID attribute is unique in its document.
    fn id_columns(&self) -> Vec<(TableId, Vec<ColumnNo>)> {
        let mut found = Vec::new();
        for &table in self.tables.values().flatten() {
            let shape = self.entrances[table.index()][0].shape;
            for &member in &self.mapping.shape(shape).members {
                let simple = self.schema[self.draft.nodes[member.index()].type_id].simple_type();
                if simple.is_some_and(|simple| simple.reference() == Some(Reference::Id))
                    && self.only_member(shape, NodeKind::Attribute, self.mapping.node(member).name).is_some()
                    && let Some(slot) = self.comparable(member, table)
                {
                    found.push((
                        table,
                        self.mapping.table(table).find(Role::Doc).into_iter().chain([slot.column.column]).collect(),
                    ));
                }
            }
        }
        found
    }

    fn covers(&self, constraint: &IdentityConstraint) -> Vec<Cover<'m>> {
        let mut tables: Vec<TableId> = Vec::new();
        for last in constraint.selector.alternatives.iter().filter_map(|steps| steps.elements.last()) {
            match last {
                NameTest::Name(name) => tables.extend(self.tables.get(name).into_iter().flatten()),
                _ => tables.extend(self.tables.values().flatten()),
            }
        }
        tables.sort_unstable();
        tables.dedup();
        tables.into_iter().filter_map(|table| self.cover(constraint, table)).collect()
    }

    fn cover(&self, constraint: &IdentityConstraint, id: TableId) -> Option<Cover<'m>> {
        let (table, entrances) = (self.mapping.table(id), &self.entrances[id.index()]);
        let selected = |entrance: &Entrance| {
            let mut alternatives = constraint.selector.alternatives.iter();
            alternatives.find_map(|steps| self.reach(entrance.node, steps, steps.elements.len(), constraint.scope))
        };
        let reach = Reach::all(entrances.iter().map(selected))?;
        let roles: &[Role] = match reach {
            Reach { from_root: true, .. } => &[Role::Doc],
            Reach { from_parent_row: true, .. }
                if entrances.iter().all(|entrance| entrance.link.child == ChildLink::Parent) =>
            {
                &[Role::Parent, Role::Place]
            }
            _ => return None,
        };
        let fields: Vec<&Slot> = constraint.fields.iter().map(|field| self.field(field, id)).collect::<Option<_>>()?;
        let mut columns: Vec<ColumnNo> = roles.iter().filter_map(|&role| table.find(role)).collect();
        fields.iter().for_each(|slot| add_distinct(&mut columns, slot.column.column));
        // Text with no bound is indexed by its hash, which is short.
        let characters: u64 = columns.iter().filter_map(|&column| characters(&table.columns[column])).sum();
        (characters <= KEY_CHARACTERS).then_some(Cover { table: id, columns, fields, is_per_document: reach.from_root })
    }

    /// Whether the first `count` steps select every element of this node, from elements that declare `scope`.
    fn reach(&self, node: NodeId, steps: &Steps, count: usize, scope: ElementId) -> Option<Reach> {
        let is_scope = |node: &NodeId| self.draft.nodes[node.index()].element == Some(scope);
        let parents = self.owners.get(&node).map(|shape| &self.elements[shape]);
        let Some(last) = count.checked_sub(1) else {
            return match steps.descendant {
                true => {
                    self.mapping.roots.iter().all(is_scope).then_some(Reach { from_root: true, from_parent_row: false })
                }
                false => is_scope(&node).then_some(Reach { from_root: parents.is_none(), from_parent_row: true }),
            };
        };
        let element = self.mapping.node(node);
        let is_named = steps.elements[last].matches(element.name);
        let parents = parents.filter(|_| is_named && element.kind == NodeKind::Element)?;
        let mut reach = Reach::all(parents.iter().map(|&parent| self.reach(parent, steps, last, scope)))?;
        reach.from_parent_row &= count == steps.elements.len() || matches!(element.place, Place::Inline(_));
        Some(reach)
    }

    fn field(&self, field: &IdentityPath, table: TableId) -> Option<&'m Slot> {
        let [Steps { descendant: false, elements, attribute }] = &field.alternatives[..] else { return None };
        let Entrance { mut node, mut shape, .. } = self.entrances[table.index()][0];
        for step in elements {
            let NameTest::Name(name) = step else { return None };
            node = self.only_member(shape, NodeKind::Element, *name)?;
            let Place::Inline(inner) = self.mapping.node(node).place else { return None };
            shape = inner;
        }
        match attribute {
            Some(NameTest::Name(name)) => self.comparable(self.only_member(shape, NodeKind::Attribute, *name)?, table),
            Some(_) => None,
            None => self.comparable(node, table),
        }
    }

    fn only_member(&self, shape: ShapeId, kind: NodeKind, name: Name) -> Option<NodeId> {
        let is_it = |&&id: &&NodeId| self.mapping.node(id).kind == kind && self.mapping.node(id).name == name;
        let mut found = self.mapping.shape(shape).members.iter().filter(is_it);
        found.next().copied().filter(|_| found.next().is_none())
    }

    /// The node's slot, if it is in this table and keeps distinct values distinct in every database.
    fn comparable(&self, node: NodeId, table: TableId) -> Option<&'m Slot> {
        let slot = match &self.mapping.node(node).place {
            Place::Value(slot) => slot,
            place => match &self.mapping.shape(place.shape()?).content {
                Content::Value(slot) => slot,
                _ => return None,
            },
        };
        let simple = self.schema[self.draft.nodes[node.index()].type_id].simple_type()?;
        let is_exact = matches!(
            (simple.variety(), &self.mapping.column(slot.column).sql_type),
            (Variety::Atomic(Primitive::String | Primitive::AnyUri), SqlType::Text | SqlType::Varchar(_))
                | (Variety::Atomic(Primitive::Decimal), SqlType::SmallInt | SqlType::Integer | SqlType::BigInt)
        );
        (is_exact && slot.column.table == table && !self.unchecked.contains(&node)).then_some(slot)
    }

    fn foreign_key(&self, source: &Cover, key: &IdentityConstraint, targets: &[Cover]) -> Option<ForeignKey> {
        let [target] = targets else { return None };
        let is_alike = |(one, other): (&&Slot, &&Slot)| {
            let (from, to) = (self.mapping.column(one.column), self.mapping.column(other.column));
            one.value_type == other.value_type && from.sql_type == to.sql_type && characters(to).is_some()
        };
        let is_sound = source.is_per_document
            && target.is_per_document
            && [source, target].iter().all(|cover| cover.columns.len() == cover.fields.len() + 1)
            && source.fields.iter().zip(&target.fields).all(is_alike)
            && self.selects_only(key, target.table);
        is_sound.then(|| ForeignKey {
            columns: source.columns.clone(),
            target: target.table,
            target_columns: target.columns.clone(),
            on_delete: OnDelete::NoAction,
        })
    }

    /// Whether all that a key selects are rows of this table, and none can be in XML that is kept whole.
    fn selects_only(&self, key: &IdentityConstraint, table: TableId) -> bool {
        let [Steps { descendant: false, elements, .. }] = &key.selector.alternatives[..] else { return false };
        let is_scope = |root: &NodeId| self.draft.nodes[root.index()].element == Some(key.scope);
        let mut nodes: Vec<NodeId> = self.mapping.roots.iter().copied().filter(is_scope).collect();
        for step in elements {
            let NameTest::Name(name) = step else { return false };
            let Some(shapes) = nodes.iter().map(|&node| self.plain_shape(node)).collect::<Option<Vec<_>>>() else {
                return false;
            };
            let members = shapes.iter().flat_map(|&shape| &self.mapping.shape(shape).members).copied();
            nodes = members.filter(|&id| self.mapping.node(id).kind != NodeKind::Attribute).collect();
            if nodes.iter().any(|&id| self.mapping.node(id).kind == NodeKind::AnyElement) {
                return false;
            }
            nodes.retain(|&id| self.mapping.node(id).name == *name);
        }
        let is_row = |&node: &NodeId| matches!(self.mapping.node(node).place, Place::Class(shape, _) if with_derived(self.mapping, shape).all(|shape| self.mapping.shape(shape).table == table));
        !self.mapping.settings.sampled && nodes.iter().all(is_row)
    }

    /// The node's shape, if its members are all that it can hold.
    fn plain_shape(&self, node: NodeId) -> Option<ShapeId> {
        self.mapping.node(node).place.shape().filter(|&shape| {
            with_derived(self.mapping, shape).count() == 1
                && self.mapping.shape(shape).contents().all(|content| *content == Content::Elements)
        })
    }
}

/// The most characters that a column's index entry holds; `None` for text with no tight bound.
fn characters(column: &Column) -> Option<u64> {
    let bound = |check: &Check| match check {
        Check::MaxLength(length) => Some(*length).filter(|&length| length <= KEY_CHARACTERS),
        Check::OneOf(values) => values.iter().map(|value| value.chars().count() as u64).max(),
        _ => None,
    };
    match column.sql_type {
        SqlType::Text => column.checks.iter().find_map(bound),
        SqlType::Varchar(length) => Some(length.into()),
        _ => Some(2),
    }
}

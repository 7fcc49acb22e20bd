//! Makes a value whose type is `ref(C)` a foreign key to the row that it names.

use super::Completer;
use crate::analyze::content::Member;
use crate::analyze::rules::DeclaredType;
use crate::datatype;
use crate::error::{Error, Result};
use crate::mapping::{NodeId, Place, Reference, RouteStep, Slot};
use crate::relational::{Column, ColumnRef, ForeignKey, OnDelete, Role, SqlType, TableId, TableKind};
use crate::schema::{ConstraintKind, IdentityConstraint, IdentityPath, NameTest, Steps};
use crate::xml::Name;

impl Completer<'_, '_> {
    pub(super) fn add_references(&mut self) -> Result<()> {
        for node in self.node_ids() {
            let (member, edge) = self.draft.items[node.index()];
            let Some(slot) = self.draft.mapping.slot(node).cloned() else { continue };
            let name = &self.draft.mapping.column(slot.column).name;
            let ahead = self.declared_type(self.main_table(slot.column.table), name)?;
            if let Some(declared) = edge.choices.declared_type.clone().or(ahead).filter(|it| it.class().is_some()) {
                self.refer(node, member, &slot, &declared).map_err(|error| edge.choices.locate("type", error))?;
            }
        }
        Ok(())
    }

    fn main_table(&self, table: TableId) -> TableId {
        match self.draft.mapping.table(table).kind {
            TableKind::Continuation(main) => main,
            _ => table,
        }
    }

    fn refer(&mut self, node: NodeId, member: &Member, slot: &Slot, declared: &DeclaredType) -> Result<()> {
        let (class, step) = (declared.class().unwrap_or_default(), member.step());
        let refuse = |message: String, help: String| Err(Error::mapping(message).with_help(help));
        let mapping = &self.draft.mapping;
        let is_many = matches!(declared, DeclaredType::Collection { .. });
        let own = mapping.table(self.main_table(slot.column.table));
        let Some(table) = self.table_called(class).filter(|&table| !mapping.table(table).is_plain()) else {
            let help = "ref(C) needs a class with _id; between plain tables, the value itself is the foreign key";
            return refuse(format!("{step} cannot refer to {class} by id"), help.into());
        };
        if own.find(Role::Doc).is_none() {
            let message = format!("{step} cannot refer by id, since rows of {} belong to no document", own.name);
            return refuse(message, "remove the type, and the column holds the value itself".into());
        }
        if is_many != slot.value_type.list {
            let (count, fitting) = if is_many {
                ("one row", format!("ref({class})"))
            } else {
                ("many rows", format!("list(ref({class}))"))
            };
            return refuse(format!("each {step} names {count}"), format!("declare it as {fitting}"));
        }
        let (target, scope) = self.target(node, member, table)?;
        let reference = Reference { column: slot.column, target, scope };
        if !self.draft.mapping.references.contains(&reference) {
            self.hold_ids(slot.column, table, is_many);
            self.draft.mapping.references.push(reference);
        }
        Ok(())
    }

    /// The column of `table` by which the value names a row: by a keyref, or else its ID, or else its key.
    fn target(&self, node: NodeId, member: &Member, table: TableId) -> Result<(ColumnRef, Option<Name>)> {
        let (mapping, schema) = (&self.draft.mapping, &self.request.schema);
        let is_class = |&id: &NodeId| matches!(mapping.node(id).place, Place::Class(..)) && self.table_of(id) == table;
        let classes: Vec<NodeId> = self.node_ids().filter(is_class).collect();
        for keyref in schema.constraint_ids().map(|id| &schema[id]) {
            let ConstraintKind::KeyRef(key) = keyref.kind else { continue };
            let Some(field) = keyref.fields.iter().position(|field| self.is_field(node, keyref, field)) else {
                continue;
            };
            if keyref.fields.len() > 1 {
                let error = Error::mapping(format!("the keyref {} has several fields", keyref.name.local()));
                return Err(error.with_help("remove the type: its columns then are a foreign key together"));
            }
            let key = &schema[key];
            let selected = classes.iter().filter(|&&class| self.is_selected(class, key));
            let mut slots = selected.flat_map(|&class| mapping.slots(class));
            if let Some((_, slot)) =
                slots.find(|(steps, _)| key.fields[field].alternatives.iter().any(|it| leads(it, steps)))
            {
                return Ok((slot.column, Some(schema[keyref.scope].name)));
            }
        }
        let in_table = |&id: &NodeId| mapping.slot(id).is_some_and(|slot| self.main_table(slot.column.table) == table);
        let is_id = |id: &NodeId| {
            schema[self.draft.nodes[id.index()].type_id]
                .simple_type()
                .is_some_and(|it| it.reference() == Some(datatype::Reference::Id))
        };
        let by_id =
            self.node_ids().filter(in_table).find(is_id).and_then(|id| mapping.slot(id)).map(|slot| slot.column);
        let key = mapping.table(table).key.as_ref().filter(|key| key.columns.len() == 1);
        let target = by_id.or(key.map(|key| ColumnRef { table, column: key.columns[0] }));
        target.map(|target| (target, None)).ok_or_else(|| {
            Error::mapping(format!("nothing says how {} names a row of {}", member.step(), mapping.table(table).name))
                .with_help("the class needs an ID, a key of one column, or an xs:key that an xs:keyref on this value refers to")
        })
    }

    fn is_field(&self, node: NodeId, constraint: &IdentityConstraint, field: &IdentityPath) -> bool {
        field.alternatives.iter().any(|steps| {
            let levels = steps.elements.len() + usize::from(steps.attribute.is_some());
            let is_named = steps.attribute.as_ref().or(steps.elements.last());
            let own = self.lineage.step(&self.draft.mapping, node);
            is_named.is_none_or(|test| accepts(test, own.name))
                && own.is_attribute == steps.attribute.is_some()
                && self.lineage.above(node, levels).into_iter().any(|holder| self.is_selected(holder, constraint))
        })
    }

    fn is_selected(&self, node: NodeId, constraint: &IdentityConstraint) -> bool {
        let (name, scope) = (self.draft.mapping.node(node).name, self.request.schema[constraint.scope].name);
        let ends_here = |steps: &Steps| steps.elements.last().map_or(name == scope, |test| accepts(test, name));
        constraint.selector.alternatives.iter().any(ends_here)
    }

    /// A forward reference is filled in after its row is written, so the column takes NULL.
    fn hold_ids(&mut self, at: ColumnRef, target: TableId, is_many: bool) {
        let tables = &mut self.draft.mapping.tables;
        for (index, table) in tables.iter_mut().enumerate() {
            table.foreign_keys.retain(|key| {
                let is_source = index == at.table.index() && key.columns.contains(&at.column);
                let is_target = key.target == at.table && key.target_columns.contains(&at.column);
                !is_source && !is_target
            });
        }
        let id = tables[target.index()].find(Role::Id).filter(|_| !is_many);
        let table = &mut tables[at.table.index()];
        let column = &mut table.columns[at.column];
        let (sql_type, role) = match is_many {
            true => (SqlType::Array(Box::new(SqlType::BigInt)), Role::Collection),
            false => (SqlType::BigInt, Role::Reference),
        };
        *column = Column { sql_type, role, not_null: false, checks: Vec::new(), ..column.clone() };
        let key = |id| ForeignKey {
            columns: vec![at.column],
            target,
            target_columns: vec![id],
            on_delete: OnDelete::SetNull,
        };
        table.foreign_keys.extend(id.map(key));
    }
}

fn accepts(test: &NameTest, name: Name) -> bool {
    match test {
        NameTest::Name(wanted) => *wanted == name,
        NameTest::Namespace(namespace) => name.namespace() == namespace,
        NameTest::Any => true,
    }
}

/// Whether a field's steps are those from an element to one of its values.
fn leads(field: &Steps, steps: &[RouteStep]) -> bool {
    let tests = field.elements.iter().map(|test| (test, false)).chain(field.attribute.iter().map(|test| (test, true)));
    tests.clone().count() == steps.len()
        && tests
            .zip(steps)
            .all(|((test, is_attribute), step)| step.is_attribute == is_attribute && accepts(test, step.name))
}

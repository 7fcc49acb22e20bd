//! Links as rows of `xmlSysRelationships`: one for each element that is a class and has a parent.

use diesel::prelude::*;
use rustc_hash::FxHashMap;

use super::insert_all;
use super::numbering::{Finder, Numbering, number, numbers};
use super::tables::relationships;
use super::words::unknown;
use crate::db::{self, with_diesel};
use crate::error::Result;
use crate::mapping::{ChildLink, Link, Mapping, NodeId, ParentLink, Place};
use crate::relational::{Role, TableId, TableKind};

#[derive(Queryable, Insertable)]
#[diesel(table_name = relationships, treat_none_as_default_value = false)]
pub(super) struct RelationshipRow {
    parent_id: Option<i32>,
    child_id: i32,
    cardinality: String,
    flag: String,
    is_ordered: String,
    parent_class_id: Option<i32>,
    parent_column_no: Option<i32>,
    child_class_id: i32,
    child_column_no: Option<i32>,
    parent_link: Option<String>,
    child_link: Option<String>,
    link_class_id: Option<i32>,
    role: Option<String>,
    parent_key: Option<String>,
    child_key: Option<String>,
    mapping_id: i64,
}

/// Where a node stands in its mapping.
#[derive(Clone, Copy, Default)]
pub(super) struct Parent {
    pub element: Option<NodeId>,
    pub table: Option<TableId>,
}

pub(super) fn save(
    db: &mut dyn db::Connection,
    mapping: &Mapping,
    parents: &[Parent],
    numbering: Numbering,
) -> Result<()> {
    let rows: Vec<RelationshipRow> =
        parents.iter().zip(0..).filter_map(|(&parent, id)| row(mapping, NodeId(id), parent, numbering)).collect();
    insert_all!(db, relationships, rows);
    Ok(())
}

fn row(mapping: &Mapping, id: NodeId, above: Parent, numbering: Numbering) -> Option<RelationshipRow> {
    let node = mapping.node(id);
    let Place::Class(shape, link) = &node.place else { return None };
    if above.table.is_none() && *link == Link::default() {
        return None;
    }
    let Link { child, parent, role, ordered, keys } = link;
    let child_table = mapping.shape(*shape).table;
    let (child_link, child_column) = match *child {
        ChildLink::None => (None, None),
        ChildLink::Parent => (Some("parent"), mapping.table(child_table).find(Role::Parent)),
        ChildLink::Column(column) => (Some("column"), Some(column)),
    };
    let (parent_link, parent_column, link_table) = match *parent {
        None => (None, None, None),
        Some(ParentLink::Reference(column)) => (Some("reference"), Some(column), None),
        Some(ParentLink::Collection(column)) => (Some("collection"), Some(column), None),
        Some(ParentLink::Table(table)) => (Some("table"), None, Some(table)),
    };
    let is_shared = mapping.table(child_table).key.is_some();
    Some(RelationshipRow {
        parent_id: above.element.map(|element| numbering.element(element)),
        child_id: numbering.element(id),
        cardinality: format!(
            "{}to{}",
            if is_shared { "many" } else { "one" },
            if node.repeated { "Many" } else { "One" }
        ),
        flag: "class".into(),
        is_ordered: if *ordered { "yes" } else { "no" }.into(),
        parent_class_id: parent_column.map(|at| at.table).or(above.table).map(|table| numbering.class(table)),
        parent_column_no: parent_column.map(|at| number(at.column)),
        child_class_id: numbering.class(child_table),
        child_column_no: child_column.map(number),
        parent_link: parent_link.map(str::to_owned),
        child_link: child_link.map(str::to_owned),
        link_class_id: link_table.map(|table| numbering.class(table)),
        role: role.clone(),
        parent_key: (!keys.is_empty()).then(|| numbers(keys.iter().map(|pair| pair.0))),
        child_key: (!keys.is_empty()).then(|| numbers(keys.iter().map(|pair| pair.1))),
        mapping_id: numbering.mapping,
    })
}

/// A mapping's links, by the child's `elementId`.
pub(super) fn load(db: &mut dyn db::Connection, mapping: i64, finder: Finder<'_>) -> Result<FxHashMap<i32, Link>> {
    let query = || relationships::table.filter(relationships::mapping_id.eq(mapping));
    let rows: Vec<RelationshipRow> = with_diesel!(db, |c| query().load(c))?;
    rows.into_iter().map(|row| Ok((row.child_id, read(row, finder)?))).collect()
}

fn read(row: RelationshipRow, finder: Finder<'_>) -> Result<Link> {
    let child_class = Some(row.child_class_id);
    let child = match row.child_link.as_deref() {
        None => ChildLink::None,
        Some("parent") => ChildLink::Parent,
        Some("column") => ChildLink::Column(finder.column(child_class, row.child_column_no)?.column),
        Some(other) => return Err(unknown(other, &["parent", "column"])),
    };
    let parent_column = || finder.column(row.parent_class_id, row.parent_column_no);
    let parent = match row.parent_link.as_deref() {
        None => None,
        Some("reference") => Some(ParentLink::Reference(parent_column()?)),
        Some("collection") => Some(ParentLink::Collection(parent_column()?)),
        Some("table") => Some(ParentLink::Table(finder.table(row.link_class_id)?)),
        Some(other) => return Err(unknown(other, &["reference", "collection", "table"])),
    };
    // Keys are columns of the row's first table, even where the reference is in a continuation.
    let key_class = match row.parent_class_id.map(|class| finder.table(Some(class))).transpose()? {
        Some(table) if let TableKind::Continuation(base) = finder.tables[table.index()].kind => {
            Some(finder.first_class + base.0 as i32)
        }
        _ => row.parent_class_id,
    };
    let parent_key = finder.columns(key_class, row.parent_key.as_deref())?;
    let keys = parent_key.into_iter().zip(finder.columns(child_class, row.child_key.as_deref())?).collect();
    Ok(Link { child, parent, role: row.role, ordered: row.is_ordered == "yes", keys })
}

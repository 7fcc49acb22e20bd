//! The SQL that joins a table to its parent, ready to paste after `FROM`.

use super::{Cardinality, Join, JoinKind};
use crate::db::{Dialect, ddl};
use crate::mapping::{ChildLink, Link, Mapping, ParentLink};
use crate::relational::{ColumnNo, Role, Table, TableId, TableKind};

#[derive(Clone, Copy)]
pub(super) struct Ends {
    pub parent: TableId,
    pub child: TableId,
}

pub(super) struct Joiner<'a> {
    pub mapping: &'a Mapping,
    pub dialect: &'a dyn Dialect,
}

/// A table within a join.
struct Side<'a> {
    table: &'a Table,
    dialect: &'a dyn Dialect,
    /// How `FROM` names it.
    item: String,
    /// How the conditions name it.
    alias: String,
}

impl Side<'_> {
    fn column(&self, number: ColumnNo) -> String {
        format!("{}.{}", self.alias, self.dialect.quote(&self.table.columns[number].name))
    }

    fn with_role(&self, role: Role) -> Option<String> {
        self.table.find(role).map(|number| self.column(number))
    }
}

impl Joiner<'_> {
    /// The join that export follows, and the table that it starts from, which may be a continuation.
    pub(super) fn link(&self, ends: Ends, link: &Link) -> Option<(TableId, String)> {
        let holder = match link.parent {
            Some(ParentLink::Reference(column) | ParentLink::Collection(column)) => column.table,
            _ => ends.parent,
        };
        let (parent, child) = self.sides(Ends { parent: holder, ..ends });
        let sql = match (link.parent, link.child) {
            _ if !link.keys.is_empty() => on_columns(&parent, &child, link.keys.iter().copied()),
            (Some(ParentLink::Reference(at)), _) => {
                on_columns(&parent, &child, [(at.column, child.table.find(Role::Id)?)])
            }
            (Some(ParentLink::Collection(at)), _) => {
                let view = ddl::view_name(parent.table, self.mapping.column(at));
                let item = self.dialect.qualified(parent.table.db_schema.as_deref(), &view);
                through(
                    &parent,
                    &item,
                    ["owner", "member"].map(|name| format!("{}.{name}", self.dialect.quote(&view))),
                    &child,
                )?
            }
            (Some(ParentLink::Table(links)), _) => {
                let links = self.side(links);
                through(&parent, &links.item, [links.column(0), links.column(2)], &child)?
            }
            (None, ChildLink::None) => return None,
            (None, ChildLink::Parent) => {
                self.on_back_reference(&parent, &child, child.table.find(Role::Parent)?, link)?
            }
            (None, ChildLink::Column(column)) => self.on_back_reference(&parent, &child, column, link)?,
        };
        Some((holder, sql))
    }

    fn on_back_reference(&self, parent: &Side<'_>, child: &Side<'_>, column: ColumnNo, link: &Link) -> Option<String> {
        let join = on_columns(parent, child, [(parent.table.find(Role::Id)?, column)]);
        Some(match child.with_role(Role::Place).zip(link.role.as_deref()) {
            Some((place, role)) => format!("{join} AND {place} = {}", self.dialect.literal(role)),
            None => join,
        })
    }

    /// The joins that stand for no element: to a continued table, and along foreign keys on data.
    pub(super) fn structural(&self, id: TableId) -> Vec<Join> {
        let table = self.mapping.table(id);
        let keys = table.foreign_keys.iter().filter_map(|key| {
            let (kind, cardinality) = match table.kind {
                TableKind::Continuation(base) if key.target == base => {
                    (JoinKind::Continuation, Cardinality { required: true, ..Cardinality::default() })
                }
                kind if kind == TableKind::Link
                    || key.columns.iter().any(|&at| table.columns[at].role == Role::Data) =>
                {
                    (JoinKind::Reference, Cardinality { many: true, ..Cardinality::default() })
                }
                _ => return None,
            };
            let (parent, child) = self.sides(Ends { parent: key.target, child: id });
            let sql = on_columns(&parent, &child, key.target_columns.iter().copied().zip(key.columns.iter().copied()));
            Some(Join { kind, parent: self.dialect.table_name(parent.table), path: None, cardinality, sql })
        });
        keys.collect()
    }

    fn sides(&self, ends: Ends) -> (Side<'_>, Side<'_>) {
        let (mut parent, child) = (self.side(ends.parent), self.side(ends.child));
        if parent.alias == child.alias {
            parent.alias = if child.alias == "parent" { "above" } else { "parent" }.to_owned();
            parent.item = format!("{} AS {}", parent.item, parent.alias);
        }
        (parent, child)
    }

    fn side(&self, id: TableId) -> Side<'_> {
        let (table, dialect) = (self.mapping.table(id), self.dialect);
        Side { table, dialect, item: dialect.table_name(table), alias: dialect.quote(&table.name) }
    }
}

/// Each pair is a column of the parent and one of the child.
fn on_columns(parent: &Side<'_>, child: &Side<'_>, pairs: impl IntoIterator<Item = (ColumnNo, ColumnNo)>) -> String {
    let tests: Vec<String> =
        pairs.into_iter().map(|(above, below)| format!("{} = {}", child.column(below), parent.column(above))).collect();
    format!("{} JOIN {} ON {}", parent.item, child.item, tests.join(" AND "))
}

fn through(parent: &Side<'_>, links: &str, [owner, member]: [String; 2], child: &Side<'_>) -> Option<String> {
    let (above, below) = (parent.with_role(Role::Id)?, child.with_role(Role::Id)?);
    Some(format!("{} JOIN {links} ON {owner} = {above} JOIN {} ON {below} = {member}", parent.item, child.item))
}

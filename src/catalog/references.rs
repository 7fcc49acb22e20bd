//! Checks the `ref` and `list(ref)` columns of the object layout, which foreign keys cannot: a key
//! sees neither the items of an array nor the rows of inheriting tables.

use std::collections::BTreeMap;

use crate::db::Connection;
use crate::error::{Error, Result};
use crate::mapping::{ChildLink, Link, Mapping, ParentLink, Place};
use crate::relational::{ColumnNo, ColumnRef, Role, Table, TableId, TableKind, Value};

/// For each table, its columns of ids, each with the tables that those may be in.
type Targets = BTreeMap<TableId, BTreeMap<ColumnNo, Vec<TableId>>>;

/// Refuses a document in which such a column names a row that is missing, or that has another `_parent`.
pub(crate) fn check_references(db: &mut dyn Connection, mapping: &Mapping, document: i64) -> Result<()> {
    let mut unvisited = targets(mapping);
    let roots = mapping.roots.iter().filter_map(|&root| mapping.node(root).place.shape());
    let mut pending: Vec<TableId> = roots.flat_map(|shape| tables_of(mapping, shape)).collect();
    pending.extend(entered_otherwise(mapping));
    let mut checker = Checker { db, mapping, document };
    // Only tables that the document reaches are asked: a standard has thousands.
    while let Some(main) = pending.pop() {
        let is_part = |id: &TableId| *id == main || mapping.table(*id).kind == TableKind::Continuation(main);
        for table in unvisited.keys().copied().filter(is_part).collect::<Vec<_>>() {
            let columns = unvisited.remove(&table).unwrap_or_default();
            for column in checker.filled(table, columns.keys().copied().collect())? {
                checker.check(ColumnRef { table, column }, &columns[&column])?;
                pending.extend(&columns[&column]);
            }
        }
    }
    Ok(())
}

fn two_way_column(link: &Link) -> Option<ColumnRef> {
    match link.parent.filter(|_| link.child == ChildLink::Parent)? {
        ParentLink::Reference(column) | ParentLink::Collection(column) => Some(column),
        ParentLink::Table(_) => None,
    }
}

fn tables_of(mapping: &Mapping, shape: crate::mapping::ShapeId) -> impl Iterator<Item = TableId> {
    let derived = mapping.shape(shape).types.iter().flat_map(|types| &types.actual).filter_map(|actual| actual.shape);
    std::iter::once(shape).chain(derived).map(|shape| mapping.shape(shape).table)
}

fn targets(mapping: &Mapping) -> Targets {
    let mut targets = Targets::new();
    for node in &mapping.nodes {
        if let Place::Class(shape, link) = &node.place
            && let Some(at) = two_way_column(link)
        {
            let tables = targets.entry(at.table).or_default().entry(at.column).or_default();
            tables.extend(tables_of(mapping, *shape));
            tables.sort_unstable();
            tables.dedup();
        }
    }
    targets
}

/// The tables that some other kind of link leads to.
fn entered_otherwise(mapping: &Mapping) -> impl Iterator<Item = TableId> {
    let shapes = mapping.nodes.iter().filter_map(|node| match &node.place {
        Place::Class(shape, link) if two_way_column(link).is_none() => Some(*shape),
        _ => None,
    });
    shapes.flat_map(|shape| tables_of(mapping, shape))
}

struct Checker<'a> {
    db: &'a mut dyn Connection,
    mapping: &'a Mapping,
    document: i64,
}

impl Checker<'_> {
    fn own(&self, alias: &str, table: &Table, role: Role) -> String {
        table.find(role).map(|no| self.db.dialect().column(Some(alias), &table.columns[no])).unwrap_or_default()
    }

    /// The `FROM` item for a table as `o`, and the condition that picks the document's rows.
    fn rows(&self, table: &Table) -> (String, String) {
        let dialect = self.db.dialect();
        let main = if let TableKind::Continuation(main) = table.kind { self.mapping.table(main) } else { table };
        let is_ours = |alias| format!("{} = {}", self.own(alias, main, Role::Doc), dialect.placeholder(1));
        let condition = if table.kind == TableKind::Class {
            is_ours("o")
        } else {
            let (id, main_id) = (self.own("o", table, Role::Id), self.own("p", main, Role::Id));
            format!("{id} IN (SELECT {main_id} FROM {} p WHERE {})", dialect.own_rows(main), is_ours("p"))
        };
        (format!("{} o", dialect.own_rows(table)), condition)
    }

    /// Those of the columns in which the document has anything.
    fn filled(&mut self, id: TableId, columns: Vec<ColumnNo>) -> Result<Vec<ColumnNo>> {
        let (dialect, table) = (self.db.dialect(), self.mapping.table(id));
        let count = |&no: &ColumnNo| format!("count({})", dialect.column(Some("o"), &table.columns[no]));
        let (from, condition) = self.rows(table);
        let list = columns.iter().map(count).collect::<Vec<_>>().join(", ");
        let counts =
            self.db.select(&format!("SELECT {list} FROM {from} WHERE {condition}"), &[Value::Int(self.document)])?;
        Ok(columns
            .into_iter()
            .enumerate()
            .filter(|&(at, _)| counts.get(0, at) != Value::Int(0))
            .map(|it| it.1)
            .collect())
    }

    fn check(&mut self, at: ColumnRef, targets: &[TableId]) -> Result<()> {
        let (dialect, table, column) = (self.db.dialect(), self.mapping.table(at.table), self.mapping.column(at));
        let (mut from, mut condition) = self.rows(table);
        let (owner, mut member) = (self.own("o", table, Role::Id), dialect.column(Some("o"), column));
        if column.role == Role::Collection {
            let items = dialect.array_items(&member, "m");
            (from, member) = (format!("{from}, {}", items.from), items.value);
        }
        for target in targets.iter().map(|&target| self.mapping.table(target)) {
            let (id, parent) = (self.own("c", target, Role::Id), self.own("c", target, Role::Parent));
            // OFFSET keeps it a look-up by index for each id, whatever the planner knows of the tables.
            condition += &format!(
                " AND NOT EXISTS (SELECT 1 FROM {} c WHERE {id} = {member} AND {parent} + 0 = {owner} LIMIT 1 OFFSET 0)",
                dialect.own_rows(target)
            );
        }
        let sql = format!("SELECT {owner}, {member} FROM {from} WHERE {member} IS NOT NULL AND {condition} LIMIT 1");
        let broken = self.db.select(&sql, &[Value::Int(self.document)])?;
        if broken.is_empty() {
            return Ok(());
        }
        let [owner, member] = [0, 1].map(|column| broken.get(0, column).as_int().unwrap_or_default());
        let (place, target) = (format!("{}.{}", table.name, column.name), &self.mapping.table(targets[0]).name);
        let message =
            format!("{place} of the row {owner} refers to {member}, which is no child of that row in {target}");
        Err(Error::document(message)
            .with_help(format!("remove {member} from {place}, or set that row's _parent to {owner}")))
    }
}

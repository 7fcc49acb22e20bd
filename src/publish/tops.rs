//! Finds the outermost tables of a mapping's documents, and which of them a condition is about.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::db::{self, Connection};
use crate::error::{Error, Result};
use crate::export::enclosed;
use crate::mapping::{Mapping, NodeId, Place, ShapeId};
use crate::plan::Plan;
use crate::relational::{TableId, TableKind};

/// The roots that are being published.
pub(super) struct Tops(Vec<Top>);

struct Top {
    root: NodeId,
    shape: ShapeId,
    /// The root's own table or, for a wrapper, those of the classes in it.
    tables: Vec<(NodeId, TableId)>,
}

impl Tops {
    pub(super) fn of(plan: &Plan, wanted: Option<&str>) -> Result<Tops> {
        let mapping = plan.mapping();
        let name = |root: &NodeId| plan.node(*root).local;
        let mut tops = Vec::new();
        for &root in mapping.roots.iter().filter(|&root| wanted.is_none_or(|wanted| wanted == name(root))) {
            let Some(declared) = mapping.node(root).place.shape() else { continue };
            for &shape in &plan.shape(declared).variants {
                let table = plan.shape(shape).table;
                let is_wrapper = mapping.table(table).kind == TableKind::Wrapper;
                let tables = if is_wrapper { classes_in(mapping, shape) } else { vec![(root, table)] };
                tops.push(Top { root, shape, tables });
            }
        }
        if let Some(wanted) = wanted.filter(|_| tops.is_empty()) {
            let known: Vec<&str> = mapping.roots.iter().map(name).collect();
            let error = Error::usage(format!("the mapping {} has no root named {wanted}", mapping.name));
            return Err(error.with_help(format!("its roots are {}", known.join(", "))));
        }
        if tops.iter().all(|top| top.tables.is_empty()) {
            let error = Error::mapping(format!("the mapping {} has no class to publish", mapping.name));
            return Err(error.with_help("[[rows]] can only store; map an element to the table with class"));
        }
        Ok(Tops(tops))
    }

    pub(super) fn roots(&self) -> impl Iterator<Item = (NodeId, ShapeId)> {
        self.0.iter().map(|top| (top.root, top.shape))
    }

    /// Refuses a plain class whose rows could be under any row of the table above.
    pub(super) fn require_links(&self, plan: &Plan) -> Result<()> {
        let mapping = plan.mapping();
        let mut pending: Vec<ShapeId> = self.0.iter().map(|top| top.shape).collect();
        let mut seen: FxHashSet<ShapeId> = pending.iter().copied().collect();
        while let Some(shape) = pending.pop() {
            let upper = mapping.table(mapping.shape(shape).table);
            for (node, table) in classes_in(mapping, shape) {
                let is_unlinked = mapping.joins_to(mapping.shape(shape).table, node).is_empty();
                let lower = mapping.table(table);
                if lower.is_plain() && is_unlinked && upper.kind != TableKind::Wrapper {
                    let message =
                        format!("nothing says which rows of {} belong to a row of {}", lower.name, upper.name);
                    let name = plan.node(node).local;
                    let help = format!("give {name} a relationship with parent_key and child_key, and apply again");
                    return Err(Error::mapping(message).with_help(help));
                }
                pending.extend(mapping.node(node).place.shape().filter(|&inner| seen.insert(inner)));
            }
        }
        Ok(())
    }

    /// Finds the one table that the database accepts the condition for, and keeps the roots that have it.
    pub(super) fn narrow(
        &mut self,
        db: &mut dyn Connection,
        mapping: &Mapping,
        condition: &str,
    ) -> Result<FxHashMap<NodeId, String>> {
        let mut tables: Vec<TableId> = self.0.iter().flat_map(|top| &top.tables).map(|pair| pair.1).collect();
        tables.sort_unstable();
        tables.dedup();
        let (mut fitting, mut refusals) = (Vec::new(), Vec::new());
        for id in tables {
            let table = mapping.table(id);
            let sql = format!("SELECT 1 FROM {} WHERE {} LIMIT 0", db.dialect().table_name(table), enclosed(condition));
            match db::read(db, |db| db.select(&sql, &[])) {
                Ok(_) => fitting.push(id),
                Err(error) => refusals.push(format!("{} ({})", table.name, error.message())),
            }
        }
        let names: Vec<&str> = fitting.iter().map(|&id| mapping.table(id).name.as_str()).collect();
        match fitting[..] {
            [only] => {
                self.0.retain(|top| top.tables.iter().any(|pair| pair.1 == only));
                let nodes = self.0.iter().flat_map(|top| &top.tables).filter(|pair| pair.1 == only);
                Ok(nodes.map(|pair| (pair.0, condition.to_owned())).collect())
            }
            [] => Err(Error::usage(format!("--where does not fit the table {}", refusals.join(", nor ")))
                .with_help("give an SQL condition on an outermost table; a subquery can reach the others")),
            _ => Err(Error::usage(format!("--where fits several tables: {}", names.join(", ")))
                .with_help(format!("name the table with a column, as in {}.COLUMN", names[0]))),
        }
    }
}

/// The class nodes in a shape and in what it inlines.
pub(super) fn classes_in(mapping: &Mapping, shape: ShapeId) -> Vec<(NodeId, TableId)> {
    let (mut classes, mut pending) = (Vec::new(), vec![shape]);
    while let Some(shape) = pending.pop() {
        for &member in &mapping.shape(shape).members {
            match mapping.node(member).place {
                Place::Class(inner, _) => classes.push((member, mapping.shape(inner).table)),
                Place::Inline(inner) => pending.push(inner),
                _ => {}
            }
        }
    }
    classes
}

//! Joins a child table to its parent, for each kind of link. Natural keys are in `plain`.

use rustc_hash::FxHashMap;

use super::branch::{Key, Row, Source};
use super::sql::{Condition, TRUE};
use super::{Attempt, Rewriter, Statement, unsupported};
use crate::mapping::{ChildLink, NodeId, ShapeId};
use crate::plan::{Cell, Holder, LinkPlan, Target};
use crate::relational::{ColumnNo, OnDelete, TableId, Value};

pub(super) struct Joined {
    pub row: Row,
    pub sources: Vec<Source>,
    /// Order the rows of one parent.
    pub keys: Vec<Key>,
}

impl Rewriter<'_> {
    /// The rows of one of a class node's tables that are children of `parent`, if there can be any.
    pub(super) fn join(&mut self, parent: &Row, node: NodeId, shape: ShapeId) -> Attempt<Option<Joined>> {
        match &self.plan.node(node).target {
            Target::Class(..) if !self.holds(self.plan.shape(shape).table)? => Ok(None),
            Target::Class(..) if self.is_plain(shape) => self.join_by_keys(parent, node, shape),
            Target::Class(_, link) => self.join_by_ids(parent, link, shape).map(Some),
            _ => Ok(None),
        }
    }

    fn join_by_ids(&mut self, parent: &Row, link: &LinkPlan, shape: ShapeId) -> Attempt<Joined> {
        let (row, mut source) = self.new_row(shape, Some(parent))?;
        let table = self.bookkeeping(&row);
        let is = |one: &str, other: &str| Condition::Test(format!("{one} = {other}"));
        let (mut sources, mut keys) = (Vec::new(), Vec::new());
        source.on = match link.holder {
            Holder::None => {
                let column = if let ChildLink::Column(column) = link.link.child { Some(column) } else { table.parent };
                let Some((column, name)) = column.zip(self.own(&row, column)) else {
                    return unsupported("nothing links the tables");
                };
                source.stands_alone = self.follows_its_parent(self.table_of(&row), column);
                keys =
                    vec![Key::Integer(self.own(&row, table.ord).unwrap_or("0".into())), Key::Integer(row.id.clone())];
                is(&name, &parent.id)
            }
            Holder::Reference(cell) => is(&row.id, &self.cell(parent, cell)),
            Holder::Collection(cell) => {
                let alias = self.alias("member")?;
                let items = self.dialect.array_items(&self.cell(parent, cell), &alias);
                sources.push(Source::new(items.from, &alias, TRUE));
                keys.push(Key::Integer(items.position));
                is(&row.id, &items.value)
            }
            Holder::Table(links) => {
                let links = self.plan.mapping().table(links);
                let alias = self.alias(&links.name)?;
                let [owner, position, member] = [0, 1, 2].map(|column| self.qualified(&alias, &links.columns[column]));
                let from = format!("{} {alias}", self.dialect.table_name(links));
                sources.push(Source::new(from, &alias, is(&owner, &parent.id)));
                keys.push(Key::Integer(position));
                is(&row.id, &member)
            }
        };
        if let Some((role, column)) = link.link.role.as_ref().zip(self.own(&row, table.role)) {
            // A parent's own column says enough about a row without a role.
            let unstated = Condition::Constant(link.holder != Holder::None).and(!Condition::filled(&column));
            source.on = source.on.and(is(&column, &self.dialect.literal(role)).or(unstated));
        }
        sources.push(source);
        Ok(Joined { row, sources, keys })
    }

    /// The documents' root rows in one table.
    pub(super) fn root_rows(&mut self, root: NodeId, shape: ShapeId) -> Attempt<(Row, Source)> {
        if self.is_plain(shape) {
            return self.plain_roots(root, shape);
        }
        let (row, mut source) = self.new_row(shape, None)?;
        if source.document.is_none() {
            return unsupported("the root's table has no _doc");
        }
        if self.entrances(self.table_of(&row)) > 1 {
            let (key, mapping) = (self.plan.node(root).key, self.setting.id);
            let roots = format!("SELECT rootId FROM xmlSysDocuments WHERE mappingId = {mapping} AND rootKey = {key}");
            source.on = Condition::Test(format!("{} IN ({roots})", row.id));
        }
        Ok((row, source))
    }

    /// Lists a plain root's documents from `first` on: the id, and then the root row's columns.
    pub(in crate::query) fn root_listing(
        &mut self,
        (root, shape): (NodeId, ShapeId),
        first: i64,
    ) -> Attempt<Statement> {
        let (row, source) = self.plain_roots(root, shape)?;
        let cells = (0..self.bookkeeping(&row).width).map(|column| self.cell(&row, Cell { part: 0, column }));
        let (id, columns) = (&row.document, cells.map(|cell| format!(", {cell}")).collect::<String>());
        let first = self.bind(Value::Int(first));
        let sql = format!("SELECT {id}{columns} FROM {} WHERE {id} >= {first} ORDER BY {id}", source.from);
        Ok(self.literals.statement(&sql, self.dialect))
    }

    /// Whether the database itself sees to it that each row hangs from a parent, in just one way.
    fn follows_its_parent(&mut self, id: TableId, link: ColumnNo) -> bool {
        let table = self.plan.mapping().table(id);
        let cascades = table.foreign_keys.iter().any(|key| key.columns == [link] && key.on_delete == OnDelete::Cascade);
        cascades && table.columns[link].not_null && self.plan.table(id).document.is_some() && self.entrances(id) == 1
    }

    fn entrances(&mut self, table: TableId) -> usize {
        let plan = self.plan;
        let counts = self.facts.entrances.get_or_insert_with(|| {
            let mut counts = FxHashMap::default();
            for id in (0..plan.mapping().nodes.len() as u32).map(NodeId) {
                if let Target::Class(declared, _) = plan.node(id).target {
                    for &variant in &plan.shape(declared).variants {
                        *counts.entry(plan.shape(variant).table).or_default() += 1;
                    }
                }
            }
            counts
        });
        counts.get(&table).copied().unwrap_or(0)
    }
}

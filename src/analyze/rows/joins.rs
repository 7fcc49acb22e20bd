//! Links by natural keys: joins between plain tables, and copies where one side is xmap's own.

use rustc_hash::FxHashSet;

use super::Completer;
use super::tables::Wanted;
use crate::analyze::rules::split_qualified;
use crate::error::{Error, Result};
use crate::front::directives::{Cardinality, Relationship};
use crate::mapping::{Fill, Join, NodeId, Pick, Place, Reading, Route, RouteStart, Supply};
use crate::relational::{ColumnNo, ColumnRef, ForeignKey, OnDelete, Origin, TableId, TableKind};

impl Completer<'_, '_> {
    pub(super) fn add_joins(&mut self) -> Result<()> {
        let mut supplied = self.slotted.clone();
        for set in &self.draft.mapping.row_sets {
            supplied
                .extend(set.fills.iter().filter_map(|fill| Some(ColumnRef { table: set.table, column: fill.column? })));
        }
        for (node, above) in self.classes.clone() {
            let choices = &self.draft.items[node.index()].1.choices;
            self.join(node, above, &mut supplied).map_err(|error| choices.locate("relationship", error))?;
        }
        for node in self.node_ids() {
            let choices = &self.draft.items[node.index()].1.choices;
            self.copy_keys(node).map_err(|error| choices.locate("relationship", error))?;
        }
        self.spread_key_types();
        Ok(())
    }

    fn join(&mut self, node: NodeId, above: Option<TableId>, supplied: &mut FxHashSet<ColumnRef>) -> Result<()> {
        let (member, edge) = self.draft.items[node.index()];
        let (lower, origin) = (self.table_of(node), edge.choices.origin());
        let above = above.filter(|&above| self.draft.mapping.table(above).kind != TableKind::Wrapper);
        let is_existing = |table: TableId| self.draft.mapping.table(table).existing;
        let (mut upper, asked) = match (above, &edge.choices.asked.relationship) {
            (Some(upper), None) if is_existing(upper) && is_existing(lower) => {
                // The tables' own foreign key will say.
                self.row_set(node, lower).joins.push(Join { upper, lower, keys: Vec::new(), inverse: false });
                return Ok(());
            }
            (Some(upper), Some(asked)) if *asked != Relationship::default() => (upper, asked),
            _ => return Ok(()),
        };
        if asked.parent.is_some() || asked.child.is_some() {
            let message = format!("{} cannot be linked by id, since a plain table has none", member.step());
            return Err(Error::mapping(message).with_help("give the relationship parent_key and child_key"));
        }
        let is_own = !self.draft.mapping.table(upper).is_plain();
        let mut joins = Vec::new();
        for through in asked.through.iter().flatten() {
            if is_own {
                return Err(Error::mapping("a link table joins plain tables, and the parent's is not one")
                    .with_help("make the parent's class plain too, or link the two directly"));
            }
            let link = self.plain_table(&through.table, self.draft.mapping.table(lower).existing, origin)?;
            let keys = self.key_pairs((upper, &through.parent_key), (link, &through.child_key), origin)?;
            joins.push(Join { upper, lower: link, keys, inverse: through.inverse == Some(true) });
            upper = link;
        }
        let names = [&asked.parent_key, &asked.child_key].map(|names| names.as_deref().unwrap_or_default());
        let keys = self.key_pairs((upper, names[0]), (lower, names[1]), origin)?;
        let has = |table, column| supplied.contains(&ColumnRef { table, column });
        let is_childs = keys.iter().any(|&(above, below)| !has(upper, above) && has(lower, below));
        let is_to_one = matches!(asked.cardinality, Some(Cardinality::ManyToOne | Cardinality::ManyToMany));
        let inverse = asked.inverse.unwrap_or(is_to_one || !joins.is_empty() || (is_childs && !member.repeated));
        if inverse && joins.is_empty() && member.repeated {
            return Err(Error::mapping(format!("{} repeats, but its parent's row can hold one key", member.step()))
                .with_help("name the link table between them: through = [{ table, parent_key, child_key }]"));
        }
        if let (Place::Class(_, link), true) = (&mut self.draft.mapping.nodes[node.index()].place, joins.is_empty()) {
            link.keys.clone_from(&keys);
        }
        joins.push(Join { upper, lower, keys, inverse });
        supplied.extend(joins.iter().flat_map(Join::flows).map(|(_, receiver)| receiver));
        self.row_set(node, lower).joins = joins;
        Ok(())
    }

    fn key_pairs(
        &mut self,
        upper: (TableId, &[String]),
        lower: (TableId, &[String]),
        origin: Origin,
    ) -> Result<Vec<(ColumnNo, ColumnNo)>> {
        if upper.1.len() != lower.1.len() || upper.1.is_empty() {
            let message = format!("the parent's key has {} columns, and the child's {}", upper.1.len(), lower.1.len());
            return Err(Error::mapping(message).with_help("list the same number on both sides, in the same order"));
        }
        let mut column = |table, name: &str| {
            self.column(table, Wanted { name: split_qualified(name).1, origin, default_type: None, declared: None })
        };
        upper
            .1
            .iter()
            .zip(lower.1)
            .map(|(above, below)| Ok((column(upper.0, above)?, column(lower.0, below)?)))
            .collect()
    }

    /// Below one of xmap's own rows, the side of a key that the document lacks is a copy of the other.
    fn copy_keys(&mut self, node: NodeId) -> Result<()> {
        let mapping = &self.draft.mapping;
        let (Place::Class(_, link), Some(row)) = (&mapping.node(node).place, self.draft.nodes[node.index()].row) else {
            return Ok(());
        };
        let (upper, lower) = (mapping.shape(row).table, self.table_of(node));
        if link.keys.is_empty() || mapping.table(upper).is_plain() {
            return Ok(());
        }
        let (keys, repeats) = (link.keys.clone(), mapping.node(node).repeated);
        let (parents, steps) = self.lineage.way_from_row(mapping, node);
        for (above, below) in keys {
            let (above, below) = (ColumnRef { table: upper, column: above }, ColumnRef { table: lower, column: below });
            let mut from_above = parents.iter().filter_map(|&parent| self.supply(parent, above));
            let (takers, mut supply, from, to) = match (from_above.next(), self.supply(node, below)) {
                (Some(_), Some(_)) => continue,
                (Some(supply), None) => (vec![node], supply, above, below),
                (None, Some(supply)) if !repeats => (parents.clone(), supply, below, above),
                _ => return Err(self.no_such_column(upper, &self.draft.mapping.column(above).name)),
            };
            if let Supply::Pick(Pick { route: Route { start: RouteStart::Up(levels), steps: down }, .. }) = &mut supply
            {
                if to == below {
                    *levels += steps.len();
                } else {
                    let shared = (*levels).min(steps.len());
                    down.splice(0..0, steps[..steps.len() - shared].iter().copied());
                    *levels -= shared;
                }
            }
            self.take_type(to, from);
            takers
                .into_iter()
                .try_for_each(|taker| self.add_fill(taker, to.table, Fill::new(to.column, supply.clone())))?;
        }
        Ok(())
    }

    /// What in the document fills a column of a class node's rows.
    fn supply(&self, class: NodeId, at: ColumnRef) -> Option<Supply> {
        let mapping = &self.draft.mapping;
        let fills = mapping.own_rows(class).into_iter().flat_map(|set| &set.fills);
        if let Some(fill) = fills.into_iter().find(|fill| fill.column == Some(at.column)) {
            let is_known = matches!(fill.source, Supply::Pick(_) | Supply::Constant(_)) && fill.sql.is_none();
            return is_known.then(|| fill.source.clone());
        }
        let (steps, slot) = mapping.slots(class).into_iter().find(|(_, slot)| slot.column == at)?;
        let route = Route { start: RouteStart::Up(0), steps };
        let (value_type, default) = (slot.value_type, slot.default.clone());
        Some(Supply::Pick(Pick { route, value_type, default, reading: Reading::default() }))
    }

    fn take_type(&mut self, to: ColumnRef, from: ColumnRef) {
        let sql_type = self.draft.mapping.column(from).sql_type.clone();
        let column = &mut self.draft.mapping.tables[to.table.index()].columns[to.column];
        if !column.declared && !self.slotted.contains(&to) {
            column.sql_type = sql_type;
        }
        self.untyped.remove(&to);
    }

    fn spread_key_types(&mut self) {
        let joins = self.draft.mapping.row_sets.iter().flat_map(|set| &set.joins);
        let pairs: Vec<_> = joins.flat_map(Join::flows).flat_map(|(one, other)| [(one, other), (other, one)]).collect();
        while let Some(&(to, from)) =
            pairs.iter().find(|(to, from)| self.untyped.contains(to) && !self.untyped.contains(from))
        {
            self.take_type(to, from);
        }
    }

    /// In the plain tables that xmap creates, a copy of a class's key refers to it.
    pub(super) fn add_foreign_keys(&mut self) {
        let mapping = &mut self.draft.mapping;
        for join in mapping.row_sets.iter().flat_map(|set| &set.joins).filter(|join| !join.keys.is_empty()) {
            let (target, holder) = if join.inverse { (join.lower, join.upper) } else { (join.upper, join.lower) };
            let (target_columns, columns): (Vec<_>, Vec<_>) =
                join.flows().map(|(from, to)| (from.column, to.column)).unzip();
            let is_key = mapping.tables[target.index()].key.as_ref().is_some_and(|key| key.columns == target_columns);
            let holder = &mut mapping.tables[holder.index()];
            holder.columns[columns[0]].indexed |= !is_key;
            let key = ForeignKey { columns, target, target_columns, on_delete: OnDelete::NoAction };
            if is_key && !holder.foreign_keys.contains(&key) {
                holder.foreign_keys.push(key);
            }
        }
    }
}

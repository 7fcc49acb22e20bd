//! Turns `fill`, `also`, `overflow`, `where`, `[[rows]]` and the keys about reading a value into fills.

use super::tables::Wanted;
use super::{Completer, Item};
use crate::analyze::content::Member;
use crate::analyze::rules::{DeclaredType, split_qualified};
use crate::analyze::values::{Stored, can_hold};
use crate::error::{Error, Result};
use crate::front::directives::{self, Directive};
use crate::mapping::{
    Anchor, Extent, Fill, NodeId, Pick, Place, Reading, Route, RouteStart, RouteStep, RowSet, Supply,
};
use crate::relational::{ColumnRef, Origin, SqlType, TableId};
use crate::schema::Content as Allowed;

const NEEDS_PLAIN: &str = "use it in a class that is existing or plain, or in [[rows]]";

impl<'a> Completer<'a, '_> {
    pub(super) fn add_fills(&mut self) -> Result<()> {
        for node in self.node_ids() {
            let item = self.draft.items[node.index()];
            let choices = &item.1.choices;
            if !choices.is_ignored() {
                self.add_class_fills(node, item).map_err(|error| choices.locate("fill", error))?;
                self.add_reading(node, item).map_err(|error| choices.locate("column", error))?;
                for target in choices.asked.also.iter().flatten() {
                    self.add_copy(node, item, target).map_err(|error| choices.locate("also", error))?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn table_of(&self, node: NodeId) -> TableId {
        let mapping = &self.draft.mapping;
        mapping.node(node).place.shape().map_or(TableId(0), |shape| mapping.shape(shape).table)
    }

    fn add_class_fills(&mut self, node: NodeId, (member, edge): Item<'a>) -> Result<()> {
        let (asked, origin) = (&edge.choices.asked, edge.choices.origin());
        let is_row_test = asked.condition.is_some() && !self.has_value(node);
        if asked.fill.is_none() && asked.overflow.is_none() && !is_row_test {
            return Ok(());
        }
        let table = self.table_of(node);
        if !matches!(self.draft.mapping.node(node).place, Place::Class(..)) || table == self.wrapper_if_any() {
            let message = format!("{} has no rows of its own, so fill, overflow and where cannot apply", member.step());
            return Err(Error::mapping(message).with_help("give it a class, or put them on the element that has one"));
        }
        if !self.draft.mapping.table(table).is_plain() && (is_row_test || asked.overflow.is_some()) {
            return Err(only_plain(if is_row_test { "where" } else { "overflow" }));
        }
        for fill in asked.fill.iter().flatten() {
            let (items, lineage) = (self.draft.items.clone(), self.lineage.clone());
            let above = |levels| lineage.above(node, levels).iter().map(|id| items[id.index()].0.clone()).collect();
            let fill = self.fill(table, fill, origin, &above)?;
            self.add_fill(node, table, fill)?;
        }
        if let Some(name) = &asked.overflow {
            let column =
                self.column(table, Wanted { name, origin, default_type: Some(SqlType::Text), declared: None })?;
            self.row_set(node, table).fills.push(Fill::new(column, Supply::Overflow));
        }
        if is_row_test {
            self.row_set(node, table).condition.clone_from(&asked.condition);
        }
        Ok(())
    }

    fn wrapper_if_any(&self) -> TableId {
        let tables = &self.draft.mapping.tables;
        TableId(tables.iter().take_while(|table| table.kind != crate::relational::TableKind::Wrapper).count() as u32)
    }

    fn has_value(&self, node: NodeId) -> bool {
        self.draft.mapping.slot(node).is_some()
    }

    /// Adds a fill to a node's rows in a table. xmap's own tables take only values and constants.
    pub(super) fn add_fill(&mut self, node: NodeId, table: TableId, fill: Fill) -> Result<()> {
        if table.index() < self.draft.tables.len() {
            if fill.sql.is_some() || fill.condition.is_some() {
                return Err(only_plain(if fill.sql.is_some() { "sql" } else { "where" }));
            }
            if let Some(column) = fill.column.filter(|&column| self.is_slotted_in(node, ColumnRef { table, column })) {
                let name = &self.draft.mapping.table(table).columns[column].name;
                let error = Error::mapping(format!("the column {name} already has a value of its own"));
                return Err(error.with_help("name another column"));
            }
        }
        self.row_set(node, table).fills.push(fill);
        Ok(())
    }

    pub(super) fn is_slotted_in(&self, class: NodeId, column: ColumnRef) -> bool {
        self.draft.mapping.slots(class).iter().any(|(_, slot)| slot.column == column)
    }

    /// A value of a plain table that is not simply taken as it is.
    fn add_reading(&mut self, node: NodeId, (member, edge): Item<'a>) -> Result<()> {
        let asked = &edge.choices.asked;
        let key = reading_key(asked).or(asked.condition.as_ref().filter(|_| self.has_value(node)).map(|_| "where"));
        let slot = self.draft.mapping.slot(node).cloned();
        let Some(slot) = slot.filter(|slot| self.draft.mapping.table(slot.column.table).is_plain()) else {
            return key.filter(|_| asked.also.is_none()).map_or(Ok(()), |key| Err(only_plain(key)));
        };
        let mut reading = self.reading(asked, member);
        if edge.choices.is_xml() && asked.content.is_none() && !member.is_attribute() {
            reading.content = Extent::Element;
        }
        if key.is_none() && reading == Reading::default() {
            return Ok(());
        }
        let (classes, steps) = self.lineage.way_to(&self.draft.mapping, node);
        let route = Route { start: RouteStart::Up(0), steps };
        let pick = Pick { route, value_type: slot.value_type, default: slot.default, reading };
        let source = if asked.generate == Some(true) { Supply::Database } else { Supply::Pick(pick) };
        let (sql, condition) = (asked.sql.clone(), asked.condition.clone());
        let fill = Fill { column: Some(slot.column.column), source, sql, condition };
        classes.into_iter().try_for_each(|class| self.add_fill(class, slot.column.table, fill.clone()))
    }

    fn reading(&self, asked: &Directive, member: &Member) -> Reading {
        let is_mixed = matches!(self.request.schema[member.type_id].content, Allowed::Mixed(_));
        Reading {
            content: asked.content.unwrap_or(if is_mixed && !member.is_attribute() {
                Extent::String
            } else {
                Extent::Text
            }),
            normalize: asked.normalize,
            truncate: asked.truncate == Some(true),
            prefix: asked.prefix.clone(),
        }
    }

    /// One item of `also`: a column of the value's own row, of rows below or above it, or of a table apart.
    fn add_copy(&mut self, node: NodeId, (member, edge): Item<'a>, target: &str) -> Result<()> {
        let origin = edge.choices.origin();
        let (classes, steps) = self.lineage.way_to(&self.draft.mapping, node);
        let (qualifier, name) = target.rsplit_once('.').map_or((None, target), |(table, name)| (Some(table), name));
        for class in classes {
            let known = qualifier.map_or(Some(self.table_of(class)), |qualifier| self.table_called(qualifier));
            let (table, takers) = match known.filter(|&table| self.has_class(table)) {
                Some(table) => (table, self.takers(class, table, &steps)),
                None => {
                    let table = self.side_table(qualifier.unwrap_or_default(), &Directive::default(), origin)?;
                    (table, vec![(class, Route { start: RouteStart::Up(0), steps: steps.clone() })])
                }
            };
            if takers.is_empty() || table == self.wrapper_if_any() {
                let message = format!("no one row for {target} stands in, around or below that of {}", member.step());
                return Err(Error::mapping(message).with_help("give that class fill = [{ column, from }] instead"));
            }
            for (taker, route) in takers {
                let (pick, default_type) = self.pick(route, member, self.reading(&edge.choices.asked, member))?;
                let column = self.column(table, Wanted { name, origin, default_type, declared: None })?;
                self.add_fill(taker, table, Fill::new(column, Supply::Pick(pick)))?;
            }
        }
        Ok(())
    }

    fn has_class(&self, table: TableId) -> bool {
        self.draft.mapping.shapes.iter().any(|shape| shape.table == table)
    }

    /// The class nodes of `table` for which the value at `steps` from `class` is a single one, each with its route.
    fn takers(&self, class: NodeId, table: TableId, steps: &[RouteStep]) -> Vec<(NodeId, Route)> {
        let mapping = &self.draft.mapping;
        let is_taker = |id: NodeId| matches!(mapping.node(id).place, Place::Class(..)) && self.table_of(id) == table;
        let (mut takers, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
        let mut pending = vec![(class, 0, steps)];
        while let Some((id, levels, steps)) = pending.pop() {
            if is_taker(id) {
                takers.push((id, Route { start: RouteStart::Up(levels), steps: steps.to_vec() }));
            } else if seen.insert(id) {
                let members =
                    mapping.node(id).place.shape().into_iter().flat_map(|shape| &mapping.shape(shape).members);
                pending.extend(members.map(|&member| match steps {
                    [first, rest @ ..] if levels == 0 && *first == self.lineage.step(mapping, member) => {
                        (member, 0, rest)
                    }
                    _ => (member, levels + 1, steps),
                }));
            }
        }
        let mut pending = vec![(class, steps.to_vec())];
        while let Some((id, mut steps)) = pending.pop().filter(|_| takers.is_empty()) {
            if is_taker(id) {
                takers.push((id, Route { start: RouteStart::Up(0), steps }));
            } else if !mapping.node(id).repeated && (id == class || seen.insert(id)) {
                steps.insert(0, self.lineage.step(mapping, id));
                pending.extend(self.lineage.above(id, 1).into_iter().map(|parent| (parent, steps.clone())));
            }
        }
        takers
    }

    pub(super) fn add_free_rows(&mut self) -> Result<()> {
        for (rows, location) in &self.request.directives.rows {
            let (route, way) = self.locator.each(&rows.each).map_err(|error| location.locate("each", error))?;
            let asked =
                Directive { existing: rows.existing, plain: rows.plain, key: rows.key.clone(), ..Directive::default() };
            let table = self.side_table(&rows.table, &asked, location.origin);
            let table = table.map_err(|error| location.locate("table", error))?;
            let above = |levels: usize| way.iter().rev().nth(levels).cloned().into_iter().collect();
            let fills = rows.fill.iter().map(|fill| self.fill(table, fill, location.origin, &above));
            let fills: Vec<Fill> = fills.collect::<Result<_>>().map_err(|error| location.locate("fill", error))?;
            if fills.iter().all(|fill| fill.column.is_none()) {
                let error = Error::mapping(format!("these rows fill no column of {}", rows.table));
                return Err(location.locate("fill", error.with_help("add { column = \"...\", from = \".\" } to fill")));
            }
            let (anchor, condition) = (Anchor::Route(route), rows.condition.clone());
            self.draft.mapping.row_sets.push(RowSet { anchor, table, fills, joins: Vec::new(), condition });
        }
        Ok(())
    }

    fn fill(
        &mut self,
        table: TableId,
        asked: &directives::Fill,
        origin: Origin,
        above: &dyn Fn(usize) -> Vec<Member<'a>>,
    ) -> Result<Fill> {
        let (source, default_type) = match (&asked.from, &asked.constant) {
            (Some(path), None) => {
                let (route, member) = self.locator.value(path, above)?;
                let directives::Fill { content, normalize, truncate, prefix, .. } = asked.clone();
                let reading =
                    self.reading(&Directive { content, normalize, truncate, prefix, ..Directive::default() }, &member);
                let (pick, default_type) = self.pick(route, &member, reading)?;
                (Supply::Pick(pick), default_type.filter(|_| asked.sql.is_none()))
            }
            (None, Some(constant)) => (Supply::Constant(constant.clone()), None),
            (None, None) if asked.sql.is_some() => (Supply::Database, None),
            _ => {
                return Err(Error::mapping("a fill needs one source").with_help("give it from, constant, or sql alone"));
            }
        };
        let declared = match asked.column_type.as_deref().map(DeclaredType::parse).transpose()? {
            Some(DeclaredType::Sql(sql_type)) => Some(sql_type),
            Some(_) => return Err(Error::mapping("a fill cannot be a reference").with_help("give it an SQL type")),
            None => None,
        };
        if let (Some(declared), Supply::Pick(pick), None) = (&declared, &source, &asked.sql)
            && !can_hold(declared, pick.value_type.kind)
        {
            let message = format!("a column of type {declared} cannot hold the values of {}", pick.route);
            return Err(Error::mapping(message).with_help("leave the type out, or use text"));
        }
        let default_type = default_type.or(Some(SqlType::Text));
        let column = match asked.column.as_deref().map(|name| split_qualified(name).1) {
            Some(name) => Some(self.column(table, Wanted { name, origin, default_type, declared })?),
            None if asked.condition.is_some() => None,
            None => return Err(Error::mapping("this fill has no column").with_help("add column = \"...\"")),
        };
        Ok(Fill { column, source, sql: asked.sql.clone(), condition: asked.condition.clone() })
    }

    /// Also gives the type of a new column for it.
    fn pick(&self, route: Route, member: &Member, reading: Reading) -> Result<(Pick, Option<SqlType>)> {
        let schema = &self.request.schema;
        let stored = match (reading.content, &schema[member.type_id].content) {
            (Extent::Text, Allowed::Elements(_) | Allowed::Empty) => {
                return Err(Error::mapping(format!("{} has no value of its own", member.step()))
                    .with_help("name a child or an attribute, or add content = \"string\" or \"markup\""));
            }
            (Extent::Text, _) => Stored::of_type(schema, member.type_id),
            _ => Stored::STRING,
        };
        let default = member.default.map(str::to_owned);
        Ok((Pick { route, value_type: stored.value_type, default, reading }, Some(stored.sql_type)))
    }
}

fn reading_key(asked: &Directive) -> Option<&'static str> {
    let keys = [
        ("content", asked.content.is_some()),
        ("normalize", asked.normalize.is_some()),
        ("truncate", asked.truncate == Some(true)),
        ("prefix", asked.prefix.is_some()),
        ("sql", asked.sql.is_some()),
        ("generate", asked.generate == Some(true)),
    ];
    keys.into_iter().find(|&(_, is_set)| is_set).map(|(key, _)| key)
}

fn only_plain(key: &str) -> Error {
    Error::mapping(format!("{key} would change what is stored, so it applies only to values of plain tables"))
        .with_help(NEEDS_PLAIN)
}

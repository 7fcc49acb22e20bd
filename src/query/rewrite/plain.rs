//! The rows of plain and existing tables, which have no `_id`, `_ord` or `_doc`. Mirrors `export::joins`.
//!
//! Natural keys join them, and the columns that export sorts by stand in for order and identity.

use super::branch::{Key, Row, Sense, SortColumn, Source};
use super::links::Joined;
use super::sql::{Condition, TRUE, bracketed};
use super::{Attempt, Rewriter, unsupported};
use crate::export::Joining;
use crate::mapping::{Extent, Join, NodeId, Pick, ShapeId, Supply};
use crate::plan::{Cell, Target};
use crate::relational::{ColumnNo, ColumnRef, SqlType, Table, TableId, TableKind};

impl<'a> Rewriter<'a> {
    pub(super) fn is_plain(&self, shape: ShapeId) -> bool {
        self.plan.table(self.plan.shape(shape).table).id.is_none()
    }

    /// A new alias for a plain table, or for a wrapper, which is one row and one document.
    pub(super) fn new_plain_row(&mut self, shape: ShapeId, parent: Option<&Row>) -> Attempt<(Row, Source)> {
        let id = self.plan.shape(shape).table;
        let table = self.plan.mapping().table(id);
        if table.kind == TableKind::Wrapper {
            let alias = self.alias("wrapper")?;
            let mut source = Source::new(format!("(SELECT 1 AS document) {alias}"), &alias, TRUE);
            let document = format!("{alias}.document");
            source.document = Some(document.clone());
            return Ok((Row::new(shape, &alias, document.clone(), document), source));
        }
        let alias = self.alias(&table.name)?;
        self.real_table(id)?;
        let identity = match self.integer_key(id)? {
            Some(key) => self.qualified(&alias, &table.columns[key]),
            None => "NULL".to_owned(),
        };
        let document = parent.map_or("NULL".to_owned(), |parent| parent.document.clone());
        let source = Source::new(format!("{} {alias}", self.dialect.table_name(table)), &alias, TRUE);
        Ok((Row::new(shape, &alias, identity, document), source))
    }

    /// The rows of a plain root. Each is a document, whose id rises in the order of publishing.
    pub(super) fn plain_roots(&mut self, root: NodeId, shape: ShapeId) -> Attempt<(Row, Source)> {
        let (mut row, mut source) = self.new_plain_row(shape, None)?;
        let id = self.table_of(&row);
        let table = self.plan.mapping().table(id);
        if table.kind == TableKind::Wrapper {
            return Ok((row, source));
        }
        let mut rows = self.rows_of(root, table)?;
        let is_by_key = self.plan.mapping().settings.publish.order_of(&table.name).is_empty();
        if is_by_key && self.integer_key(id)?.is_some() {
            row.document = row.id.clone();
        } else {
            let order = unbroken(self.joining().order(table).join(", "))?;
            let select = format!("SELECT *, row_number() OVER (ORDER BY {order}) AS _document");
            rows = bracketed(&format!("{select}\n{}", self.where_from(root, table)?));
            row.document = format!("{}._document", row.alias);
        }
        (source.from, source.document) = (format!("{rows} {}", row.alias), Some(row.document.clone()));
        row.nesting.push(id);
        Ok((row, source))
    }

    /// The rows that a plain class node has below a row; `None` if it can have none there.
    pub(super) fn join_by_keys(&mut self, parent: &Row, node: NodeId, shape: ShapeId) -> Attempt<Option<Joined>> {
        let (mapping, id) = (self.plan.mapping(), self.plan.shape(shape).table);
        let joins = mapping.joins_to(self.table_of(parent), node);
        let depth = parent.nesting.iter().filter(|&&outer| outer == id).count();
        if joins.is_empty() && self.bookkeeping(parent).width > 0
            || self.most_levels(id).is_some_and(|most| depth >= most)
        {
            return Ok(None);
        }
        let (mut sources, mut upper) = (Vec::new(), parent.alias.clone());
        for join in joins.iter().rev().skip(1).rev() {
            let link = mapping.table(join.lower);
            let alias = self.alias(&link.name)?;
            let on = self.matches(join, &upper, &alias);
            sources.push(Source::new(format!("{} {alias}", self.dialect.table_name(link)), &alias, on));
            upper = alias;
        }
        let (mut row, mut source) = self.new_plain_row(shape, Some(parent))?;
        row.nesting = [&parent.nesting[..], &[id]].concat();
        source.from = format!("{} {}", self.rows_of(node, mapping.table(id))?, row.alias);
        source.on = joins.last().map_or(TRUE, |join| self.matches(join, &upper, &row.alias));
        sources.push(source);
        let keys = self.sort_columns(&row, &joins)?;
        Ok(Some(Joined { row, sources, keys }))
    }

    /// How many rows of a table may lie inside each other.
    pub(super) fn most_levels(&self, table: TableId) -> Option<usize> {
        let mapping = self.plan.mapping();
        let most = self.setting.published.and(mapping.settings.publish.depth_of(&mapping.table(table).name));
        most.map(|most| most as usize)
    }

    fn matches(&self, join: &Join, upper: &str, lower: &str) -> Condition {
        let name =
            |alias, table, column| self.qualified(alias, self.plan.mapping().column(ColumnRef { table, column }));
        let equal = |&(above, below): &(ColumnNo, ColumnNo)| {
            Condition::Test(format!("{} = {}", name(lower, join.lower, below), name(upper, join.upper, above)))
        };
        join.keys.iter().map(equal).fold(TRUE, Condition::and)
    }

    fn joining(&self) -> Joining<'a> {
        Joining { dialect: self.dialect, mapping: self.plan.mapping(), filter: None }
    }

    /// A node's rows as an item of `FROM`. A mapping's conditions use bare names, so they get a subquery.
    fn rows_of(&self, node: NodeId, table: &Table) -> Attempt<String> {
        if self.joining().conditions(table, node).is_empty() {
            return Ok(self.dialect.table_name(table));
        }
        Ok(bracketed(&format!("SELECT * {}", self.where_from(node, table)?)))
    }

    fn where_from(&self, node: NodeId, table: &Table) -> Attempt<String> {
        let conditions = unbroken(self.joining().conditions(table, node).join(" AND "))?;
        let keyword = if conditions.is_empty() { "" } else { " WHERE " };
        Ok(format!("FROM {}{keyword}{conditions}", self.dialect.table_name(table)))
    }

    /// What orders one parent's rows: the mapping's terms, then the key, or else every column.
    fn sort_columns(&mut self, row: &Row, joins: &[Join]) -> Attempt<Vec<Key>> {
        let (mapping, id) = (self.plan.mapping(), self.table_of(row));
        let table = mapping.table(id);
        let mut terms = Vec::new();
        for term in mapping.settings.publish.order_of(&table.name) {
            let Some(term) = column_term(table, term) else {
                return unsupported(format!("the order of {} by {term} is not rewritten", table.name));
            };
            terms.push(term);
        }
        match &table.key {
            Some(key) => terms.extend(key.columns.iter().map(|&column| (column, Sense::Rising))),
            None => terms.extend((0..table.columns.len()).map(|column| (column, Sense::NullsLast))),
        }
        let bound: Vec<ColumnNo> =
            if let [only] = joins { only.keys.iter().map(|pair| pair.1).collect() } else { Vec::new() };
        let sorted: Vec<ColumnNo> = terms.iter().map(|term| term.0).collect();
        let mut twins = Vec::from_iter(self.twins_query(id, &[&bound[..], &sorted].concat())?);
        match joins {
            [] | [_] => {}
            [into, out_of] => {
                let ends = into.keys.iter().map(|pair| pair.1).chain(out_of.keys.iter().map(|pair| pair.0));
                twins.extend(self.twins_query(into.lower, &ends.collect::<Vec<_>>())?);
            }
            // Several ways may lead through a chain of link tables.
            _ => twins.push("SELECT 1".to_owned()),
        }
        // Siblings agree in the columns that join them, but twins need some key to be noticed by.
        terms.retain(|term| !bound.contains(&term.0) || !twins.is_empty() && term.0 == sorted[0]);
        let mut keys = Vec::new();
        for (column, sense) in terms {
            let (at, is_filled) =
                (ColumnRef { table: id, column }, self.real_column(id, column).is_some_and(|real| real.not_null));
            let sql = match sense {
                Sense::NullsLast => self.cell(row, Cell { part: 0, column }),
                _ => self.qualified(&row.alias, &table.columns[column]),
            };
            let is_integer = is_filled && is_integer(&table.columns[column].sql_type);
            keys.push(Key::Column(SortColumn { sql, at, sense, is_filled, is_integer, twins: twins.clone() }));
        }
        Ok(keys)
    }

    /// SQL that finds rows which agree in these columns, unless the table's primary key rules them out.
    fn twins_query(&mut self, id: TableId, columns: &[ColumnNo]) -> Attempt<Option<String>> {
        let table = self.plan.mapping().table(id);
        let key = &self.real_table(id)?.primary_key;
        if !key.is_empty() && key.iter().all(|part| columns.iter().any(|&column| table.columns[column].name == *part)) {
            return Ok(None);
        }
        let readable = |&column: &ColumnNo| {
            self.dialect.readable(&self.dialect.column(None, &table.columns[column]), &table.columns[column].sql_type)
        };
        let (name, list) =
            (self.dialect.table_name(table), columns.iter().map(readable).collect::<Vec<_>>().join(", "));
        if list.is_empty() {
            return unsupported(format!("no column of {name} is mapped"));
        }
        Ok(Some(format!("SELECT 1 FROM {name} GROUP BY {list} HAVING count(*) > 1 LIMIT 1")))
    }

    /// The column that is both the table's primary key and the mapping's key, if it is one integer.
    pub(super) fn integer_key(&mut self, id: TableId) -> Attempt<Option<ColumnNo>> {
        let table = self.plan.mapping().table(id);
        let Some(&[only]) = table.key.as_ref().map(|key| &key.columns[..]) else { return Ok(None) };
        let is_primary = self.real_table(id)?.primary_key == [table.columns[only].name.as_str()];
        Ok((is_primary && is_integer(&table.columns[only].sql_type)).then_some(only))
    }

    /// The cells of a plain table that the mapping reads in some way of its own.
    pub(super) fn picks(&self, table: TableId) -> impl Iterator<Item = (ColumnNo, &'a Pick)> + use<'a> {
        self.supplies(table)
            .filter_map(|(column, supply)| if let Supply::Pick(pick) = supply { Some((column, pick)) } else { None })
    }

    /// The cells of a plain table that are published as XML: markup, and overflow.
    pub(super) fn markup_cells(&self, table: TableId) -> impl Iterator<Item = Cell> + use<'a> {
        let is_markup = |supply: &Supply| match supply {
            Supply::Pick(pick) => matches!(pick.reading.content, Extent::Markup | Extent::Element),
            other => *other == Supply::Overflow,
        };
        self.supplies(table).filter(move |(_, supply)| is_markup(supply)).map(|(column, _)| Cell { part: 0, column })
    }

    fn supplies(&self, table: TableId) -> impl Iterator<Item = (ColumnNo, &'a Supply)> + use<'a> {
        let is_plain = self.plan.table(table).id.is_none();
        let sets = self.plan.mapping().row_sets.iter().filter(move |set| is_plain && set.table == table);
        sets.flat_map(|set| &set.fills).filter_map(|fill| Some((fill.column?, &fill.source)))
    }

    /// Whether a plain row's values can change the namespaces that are in scope inside it.
    pub(super) fn may_declare(&self, class: ShapeId) -> bool {
        let mut pending = vec![class];
        while let Some(shape) = pending.pop().map(|shape| self.plan.shape(shape)) {
            if shape.attributes.iter().any(|&attribute| !self.plan.node(attribute).namespace.is_empty()) {
                return true;
            }
            for &child in &shape.children {
                if let Target::Inline(inner) = self.plan.node(child).target {
                    pending.push(inner);
                }
            }
        }
        self.supplies(self.plan.shape(class).table).any(|(_, supply)| *supply == Supply::Overflow)
    }
}

fn is_integer(sql_type: &SqlType) -> bool {
    matches!(sql_type, SqlType::SmallInt | SqlType::Integer | SqlType::BigInt)
}

/// An `ORDER BY` term that is one mapped column.
fn column_term(table: &Table, term: &str) -> Option<(ColumnNo, Sense)> {
    let (name, sense) = match term.split_whitespace().collect::<Vec<_>>()[..] {
        [name] => (name, Sense::Rising),
        [name, word] if word.eq_ignore_ascii_case("ASC") => (name, Sense::Rising),
        [name, word] if word.eq_ignore_ascii_case("DESC") => (name, Sense::Falling),
        _ => return None,
    };
    Some((table.columns.iter().position(|column| column.name.eq_ignore_ascii_case(name.trim_matches('"')))?, sense))
}

/// Subqueries get indented, which must not reach into a mapping's literals.
fn unbroken(sql: String) -> Attempt<String> {
    if sql.split('\'').skip(1).step_by(2).any(|literal| literal.contains('\n')) {
        return unsupported("a literal in the mapping's SQL has a line break");
    }
    Ok(if sql.contains("--") { sql } else { sql.replace("\n)", ")") })
}

//! The SQL that finds a plain node's rows by natural keys, for many parents at once.
//!
//! Invariant: the only names in scope beside the node's own table start with `_`, so a mapping's
//! conditions and orders may use bare column names.

use std::ops::Range;

use crate::db::Dialect;
use crate::mapping::{Fill, Join, Mapping, NodeId, Supply};
use crate::relational::{ColumnNo, Rows, Table, TableId, Value};

/// The most parents that one statement asks about.
pub(super) const MOST_PARENTS: usize = 512;

/// Rows whose children under one node are wanted. A root has one parent, which has no columns.
pub(crate) struct Parents<'r> {
    pub node: NodeId,
    /// The children's table.
    pub table: TableId,
    /// The parents' table.
    pub above: TableId,
    pub rows: &'r Rows,
    pub among: Range<usize>,
}

pub(crate) struct Joining<'a> {
    pub dialect: &'a dyn Dialect,
    pub mapping: &'a Mapping,
    /// A further condition on the node's rows.
    pub filter: Option<&'a str>,
}

impl Joining<'_> {
    /// Selects the children, each followed by its parent's place.
    pub(super) fn statement<'r>(&self, parents: &Parents<'r>) -> (String, Vec<Value<'r>>) {
        let table = self.mapping.table(parents.table);
        let name = self.dialect.table_name(table);
        let mut conditions = self.conditions(table, parents.node);
        conditions.extend(self.filter.map(enclosed));
        let mut order = self.order(table);
        let mut parameters = Vec::new();
        let (from, place) = match &self.mapping.joins_to(parents.above, parents.node)[..] {
            joins @ [first, .., _] | joins @ [first] => {
                let mut keys = self.parent_keys(first, parents, &mut parameters);
                for pair in joins.windows(2) {
                    keys = self.through(&keys, &pair[0], &pair[1]);
                }
                order.insert(0, "_keys._place".to_owned());
                (self.joined(&keys, &joins[joins.len() - 1]), "_keys._place".to_owned())
            }
            [] => {
                // Rows that nothing links belong to no particular row above them.
                conditions.extend((parents.rows.width() > 0).then(|| "1 = 0".to_owned()));
                (name, parents.among.start.to_string())
            }
        };
        let mut list: Vec<String> = (0..table.columns.len()).map(|column| self.readable(table, column)).collect();
        list.push(place);
        let (conditions, order) = (clause(" WHERE ", &conditions, " AND "), clause(" ORDER BY ", &order, ", "));
        (format!("SELECT {} FROM {from}{conditions}{order}", list.join(", ")), parameters)
    }

    /// A table of `_place`, `_key0`, `_key1`... It comes in few sizes, since statements are kept prepared.
    fn parent_keys<'r>(&self, join: &Join, parents: &Parents<'r>, parameters: &mut Vec<Value<'r>>) -> String {
        let size = [1, 8, 64, MOST_PARENTS].into_iter().find(|&size| size >= parents.among.len());
        let rows = parents.rows;
        let key = |place: usize| join.keys.iter().map(move |&(column, _)| rows.get(place, column));
        // A NULL joins nothing.
        let keyed: Vec<usize> = parents.among.clone().filter(|&place| !key(place).any(Value::is_null)).collect();
        let upper = self.mapping.table(join.upper);
        let mut tuples = Vec::new();
        for index in 0..size.unwrap_or(parents.among.len()) {
            parameters.push(Value::Int(keyed.get(index).map_or(-1, |&place| place as i64)));
            let mut tuple = vec![self.dialect.placeholder(parameters.len())];
            let place = keyed.get(index).or(keyed.first()).copied().unwrap_or(parents.among.start);
            for (value, &(column, _)) in key(place).zip(&join.keys) {
                parameters.push(value);
                tuple.push(self.dialect.cell_parameter(parameters.len(), &upper.columns[column].sql_type));
            }
            tuples.push(format!("({})", tuple.join(", ")));
        }
        let keys: String = (0..join.keys.len()).map(|key| format!(", column{} AS _key{key}", key + 2)).collect();
        format!("SELECT column1 AS _place{keys} FROM (VALUES {}) _parents WHERE column1 >= 0", tuples.join(", "))
    }

    /// The keys that a link table passes on to the next join.
    fn through(&self, keys: &str, join: &Join, next: &Join) -> String {
        let link = self.mapping.table(join.lower);
        let passed = next.keys.iter().enumerate();
        let passed: String =
            passed.map(|(key, pair)| format!(", {} AS _key{key}", self.column(link, pair.0))).collect();
        format!("SELECT _keys._place{passed} FROM {}", self.joined(keys, join))
    }

    fn joined(&self, keys: &str, join: &Join) -> String {
        let lower = self.mapping.table(join.lower);
        let pairs = join.keys.iter().enumerate();
        let on: Vec<String> =
            pairs.map(|(key, pair)| format!("{} = _keys._key{key}", self.column(lower, pair.1))).collect();
        format!("({keys}) _keys JOIN {} ON {}", self.dialect.table_name(lower), on.join(" AND "))
    }

    /// What a row of the table must pass to be one of the node's.
    pub(crate) fn conditions(&self, table: &Table, node: NodeId) -> Vec<String> {
        let Some(set) = self.mapping.own_rows(node) else { return Vec::new() };
        let mut conditions: Vec<String> = set.condition.iter().cloned().collect();
        for Fill { column, source, sql, condition } in &set.fills {
            let Some(column) = column.filter(|_| sql.is_none()).map(|column| self.column(table, column)) else {
                continue;
            };
            if let Supply::Constant(constant) = source {
                conditions.push(format!("{column} = {}", self.dialect.literal(constant)));
            }
            conditions.extend(condition.iter().map(|sql| sql.replace("$value", &format!("CAST({column} AS text)"))));
        }
        // These have a meaning only while a document is being stored.
        conditions.retain(|sql| !["$value", "$document", "$id", "$position"].iter().any(|word| has_word(sql, word)));
        conditions.iter().map(|sql| enclosed(sql)).collect()
    }

    /// What the mapping asks for, then the key, or else every column.
    pub(crate) fn order(&self, table: &Table) -> Vec<String> {
        let mut terms = self.mapping.settings.publish.order_of(&table.name).to_vec();
        match &table.key {
            Some(key) => terms.extend(key.columns.iter().map(|&column| self.column(table, column))),
            None => terms.extend((0..table.columns.len()).map(|column| self.readable(table, column) + " NULLS LAST")),
        }
        terms
    }

    fn column(&self, table: &Table, column: ColumnNo) -> String {
        format!("{}.{}", self.dialect.table_name(table), self.dialect.quote(&table.columns[column].name))
    }

    fn readable(&self, table: &Table, column: ColumnNo) -> String {
        self.dialect.readable(&self.column(table, column), &table.columns[column].sql_type)
    }
}

/// Someone's SQL as one term. The line break ends a comment in it.
pub(crate) fn enclosed(sql: &str) -> String {
    format!("({sql}\n)")
}

pub(super) fn clause(keyword: &str, terms: &[String], separator: &str) -> String {
    if terms.is_empty() { String::new() } else { format!("{keyword}{}", terms.join(separator)) }
}

/// Whether the word stands outside string literals.
fn has_word(sql: &str, word: &str) -> bool {
    sql.split('\'').step_by(2).any(|code| code.contains(word))
}

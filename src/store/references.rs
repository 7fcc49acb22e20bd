//! Turns the keys by which a document refers to its own elements into the ids of their rows.
//!
//! Invariant: a reference names the row with its key in the nearest scope that has one. Where that
//! row comes later, the id follows as a patch.

use rustc_hash::FxHashMap;

use super::row::OpenRow;
use crate::codec::push_plain;
use crate::datatype::{quoted, words};
use crate::error::{Error, Result};
use crate::plan::{Plan, ReferencePlan};
use crate::relational::{SqlType, Value};
use crate::xml::Reader;

pub(super) struct Resolver<'p> {
    pub plan: &'p ReferencePlan,
    /// The document, and the open elements that are a scope of the key.
    scopes: Vec<Scope>,
}

#[derive(Default)]
struct Scope {
    depth: usize,
    ids: FxHashMap<Box<str>, i64>,
    waiting: Vec<Waiting>,
}

struct Waiting {
    row: i64,
    /// Canonical, one after another.
    keys: String,
    position: (u64, u64),
}

impl<'p> Resolver<'p> {
    pub(super) fn new(plan: &'p ReferencePlan) -> Self {
        Resolver { plan, scopes: vec![Scope::default()] }
    }

    pub(super) fn reset(&mut self) {
        *self = Resolver::new(self.plan);
    }

    pub(super) fn start(&mut self, reader: &Reader<'_>) {
        if self.plan.scope == Some(reader.name()) {
            self.scopes.push(Scope { depth: reader.depth(), ..Scope::default() });
        }
    }

    /// Notes a finished row's key, and puts ids in the place of its references.
    pub(super) fn close_row(&mut self, row: &mut OpenRow, reader: &Reader<'_>) {
        let (plan, Some(scope)) = (self.plan, self.scopes.last_mut()) else { return };
        if row.table == plan.target_table && !row.get(plan.target).is_null() {
            scope.ids.insert(keys(row.get(plan.target), &plan.key_type, false).into(), row.id);
        }
        if row.table == plan.table && !row.get(plan.cell).is_null() {
            let keys = keys(row.get(plan.cell), &plan.key_type, plan.is_list);
            let ids = scope.find(&keys);
            row.set(plan.cell, Value::Null);
            match ids {
                Some(ids) => plan.with_value(&ids, |value| row.set(plan.cell, value)),
                None => {
                    let position = (reader.position().line, reader.position().column);
                    scope.waiting.push(Waiting { row: row.id, keys, position });
                }
            }
        }
    }

    /// Ends the scope that ends at this depth, 0 being the document's, and returns each waiting row with its ids.
    pub(super) fn end(&mut self, depth: usize, plan: &Plan) -> Result<Vec<(i64, Vec<i64>)>> {
        let Some(mut scope) = self.scopes.pop_if(|scope| scope.depth == depth) else { return Ok(Vec::new()) };
        let mut found = Vec::new();
        for waiting in std::mem::take(&mut scope.waiting) {
            match (scope.find(&waiting.keys), self.scopes.last_mut()) {
                (Some(ids), _) => found.push((waiting.row, ids)),
                (None, Some(outer)) => outer.waiting.push(waiting),
                (None, None) => return Err(self.dangling(&scope, &waiting, plan)),
            }
        }
        // A key stays known further out, where a reference in the row around its scope looks.
        if let Some(outer) = self.scopes.last_mut() {
            if outer.ids.is_empty() {
                std::mem::swap(&mut outer.ids, &mut scope.ids);
            }
            for (key, id) in scope.ids {
                outer.ids.entry(key).or_insert(id);
            }
        }
        Ok(found)
    }

    fn dangling(&self, scope: &Scope, waiting: &Waiting, plan: &Plan) -> Error {
        let key = waiting.keys.split_inclusive('\0').find(|&key| !scope.ids.contains_key(key)).unwrap_or_default();
        let (mapping, key) = (plan.mapping(), quoted(key.trim_end_matches('\0')));
        let (table, target) = (mapping.table(self.plan.column.table), &mapping.table(self.plan.target_table).name);
        Error::document(format!("{key} names no row of {target} in this document"))
            .at(waiting.position.0, waiting.position.1)
            .with_rule(format!(
                "the column {}.{} is ref({target})",
                table.name, table.columns[self.plan.column.column].name
            ))
            .with_help("if it can name other things too, remove the type, and the column holds the value itself")
    }
}

impl Scope {
    fn find(&self, keys: &str) -> Option<Vec<i64>> {
        keys.split_inclusive('\0').map(|key| self.ids.get(key).copied()).collect()
    }
}

fn keys(value: Value<'_>, key_type: &SqlType, is_list: bool) -> String {
    let mut keys = String::new();
    if is_list {
        let mut text = String::new();
        push_plain(value, &mut text);
        words(&text).for_each(|word| Value::Text(word).push_canonical(key_type, &mut keys));
    } else {
        value.push_canonical(key_type, &mut keys);
    }
    keys
}

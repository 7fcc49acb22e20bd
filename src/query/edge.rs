//! Turns the edge table's rows that a path found into nodes, rebuilding elements in batches.

use rustc_hash::FxHashMap;

use super::eval::Kind;
use super::results::Results;
use super::stored::{Detail, Found, Stored, Visit};
use crate::error::Result;
use crate::export::{SqlSource, edge_elements, string_value};
use crate::form::{Scope, push_attribute};
use crate::mapping::edge;
use crate::relational::{Rows, Value};

const BATCH: usize = 512;
/// The document and the ancestors' ids come before the table's columns.
const LEADING_COLUMNS: usize = 2;

/// Each element's own prefixes, with their namespaces.
type Declarations = FxHashMap<i64, Vec<(String, String)>>;

/// Visits one document's nodes, which are all elements or all attributes.
pub(super) fn read(stored: &mut Stored<'_>, rows: &mut Results, detail: Detail, visit: &mut Visit<'_>) -> Result<()> {
    let mut declarations = Declarations::default();
    loop {
        let (mut page, mut ancestors) = (Rows::new(edge::WIDTH), Vec::<Vec<i64>>::new());
        while page.len() < BATCH
            && let Some(record) = rows.next_of(stored.db, stored.document.id)?
        {
            let at = page.push_row();
            (0..edge::WIDTH).for_each(|column| page.set(at, column, record.get(LEADING_COLUMNS + column)));
            let ids = record.get(1).as_text().unwrap_or_default().split(' ');
            ancestors.push(ids.filter_map(|id| id.parse().ok()).collect());
        }
        if page.is_empty() {
            return Ok(());
        }
        let wants_more = if page.get(0, edge::KIND) == Value::Text(edge::Kind::Attribute.word()) {
            attributes(&page, visit)?
        } else {
            declarations = declared_by(stored, ancestors.concat(), declarations)?;
            let scope_of = |at: usize| {
                let mut scope = Scope::default();
                let bindings = ancestors[at].iter().filter_map(|id| declarations.get(id)).flatten();
                bindings.for_each(|(prefix, namespace)| scope.bind(prefix, namespace));
                scope
            };
            let mut source = SqlSource::new(stored.db, stored.setting.plan.mapping());
            edge_elements(&mut source, page, scope_of, &mut |xml| {
                let value = if detail.element_values { string_value(xml)? } else { String::new() };
                visit(Found { kind: Kind::Element, value: &value, xml, node: None })
            })?
        };
        if !wants_more {
            return Ok(());
        }
    }
}

fn attributes(page: &Rows, visit: &mut Visit<'_>) -> Result<bool> {
    for at in 0..page.len() {
        let [prefix, name, value] = [edge::PREFIX, edge::NAME, edge::VALUE].map(|column| text(page, at, column));
        let mut xml = String::new();
        push_attribute(&mut xml, &if prefix.is_empty() { name.to_owned() } else { format!("{prefix}:{name}") }, value);
        if !visit(Found { kind: Kind::Attribute, value, xml: xml.trim_start(), node: None })? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// What these elements declare. The previous batch has asked about the outermost already.
fn declared_by(stored: &mut Stored<'_>, elements: Vec<i64>, mut previous: Declarations) -> Result<Declarations> {
    let (mut found, mut unknown) = (Declarations::default(), Vec::new());
    for id in elements {
        found.entry(id).or_insert_with(|| {
            previous.remove(&id).unwrap_or_else(|| {
                unknown.push(id);
                Vec::new()
            })
        });
    }
    let (dialect, table) = (stored.db.dialect(), stored.setting.plan.mapping().table(edge::TABLE));
    let [parent, kind, name, value, ord] =
        [edge::PARENT, edge::KIND, edge::NAME, edge::VALUE, edge::ORD].map(|at| dialect.quote(&table.columns[at].name));
    let sql = format!(
        "SELECT {parent}, {name}, {value} FROM {} WHERE {} AND {kind} = 'namespace' ORDER BY {parent}, {ord}",
        dialect.table_name(table),
        dialect.in_ids(&parent, 1)
    );
    let rows = stored.db.select(&sql, &[Value::Array(&serde_json::Value::from(unknown).to_string())])?;
    for at in 0..rows.len() {
        let binding = (text(&rows, at, 1).to_owned(), text(&rows, at, 2).to_owned());
        found.entry(rows.get(at, 0).as_int().unwrap_or_default()).or_default().push(binding);
    }
    Ok(found)
}

fn text(rows: &Rows, at: usize, column: usize) -> &str {
    rows.get(at, column).as_text().unwrap_or_default()
}

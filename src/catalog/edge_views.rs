//! The classic views over the edge table: one for each name, and the universal table.
//!
//! Invariant: they cover the names stored when `apply` runs. A later run adds views for new names,
//! and replaces nothing but the universal view, and that only if its columns change.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::db::{self, Connection, Dialect};
use crate::error::Result;
use crate::mapping::edge::{self, Kind, View};
use crate::relational::{ColumnNo, Table};

/// Two columns for each must fit PostgreSQL's limit of 1,600.
const MOST_NAMES: usize = 750;
/// With a table's prefix and a suffix, this fits PostgreSQL's 63 bytes.
const MAX_NAME_BYTES: usize = 56;
const UNIVERSAL: &str = "universal";

/// An element's or an attribute's local name, and what SQL calls it.
struct Label {
    kind: Kind,
    name: String,
    sql_name: String,
}

/// Creates what is missing, and gives notices that say so.
pub(crate) fn create_edge_views(db: &mut dyn Connection, table: &Table, views: &[View]) -> Result<Vec<String>> {
    db::write(db, |db| {
        let sql = Sql { dialect: db.dialect(), table };
        let relations = db.relations(sql.db_schema())?;
        let kinds: FxHashMap<_, _> = relations.into_iter().map(|it| (it.name.to_lowercase(), it.kind)).collect();
        let mut labels = labels(db, &sql, |name| kinds.get(&sql.view_name(name)).is_some_and(|kind| kind != "view"))?;
        let mut notices = Vec::new();
        if labels.is_empty() {
            return Ok(vec!["the views follow the stored names, so apply again once documents are stored".into()]);
        }
        if labels.len() > MOST_NAMES {
            notices.push(format!("the views cover the first {MOST_NAMES} of the {} stored names", labels.len()));
            labels.truncate(MOST_NAMES);
        }
        let is_missing = |label: &&Label| !kinds.contains_key(&sql.view_name(&label.sql_name));
        let missing: Vec<_> = labels.iter().filter(|_| views.contains(&View::Binary)).filter(is_missing).collect();
        missing.iter().try_for_each(|label| db.execute_script(&sql.binary(label)))?;
        if let Some(first) = missing.first() {
            let example = sql.view_name(&first.sql_name);
            notices.push(format!("created a view for each new name ({} in all), such as {example}", missing.len()));
        }
        if views.contains(&View::Universal) && replace_universal(db, &sql, &labels)? {
            notices.push(format!("created the view {}", sql.view_name(UNIVERSAL)));
        }
        Ok(notices)
    })
}

/// In order of first appearance, so that new names leave the old ones their SQL names.
fn labels(db: &mut dyn Connection, sql: &Sql, is_occupied: impl Fn(&str) -> bool) -> Result<Vec<Label>> {
    let [id, kind, name] = [edge::ID, edge::KIND, edge::NAME].map(|column| sql.column(column));
    let query = format!(
        "SELECT {kind}, {name} FROM {} WHERE {kind} IN ('element', 'attribute') AND {name} IS NOT NULL \
         GROUP BY {kind}, {name} ORDER BY min({id})",
        sql.dialect.table_name(sql.table)
    );
    let rows = db.select(&query, &[])?;
    let mut taken = FxHashSet::from_iter([UNIVERSAL.to_owned()]);
    let label = |row| {
        let is_element = rows.get(row, 0).as_text() == Some(Kind::Element.word());
        let name = rows.get(row, 1).as_text().unwrap_or_default().to_owned();
        let mut stem = format!("{}{}", if is_element { "" } else { "at_" }, snake_case(&name));
        stem.truncate(stem.floor_char_boundary(MAX_NAME_BYTES.saturating_sub(sql.table.name.len() + 1)));
        let mut candidates = [stem.clone()].into_iter().chain((2..).map(|number| format!("{stem}_{number}")));
        let sql_name = candidates.find(|name| !is_occupied(name) && taken.insert(name.clone())).unwrap_or(stem);
        Label { kind: if is_element { Kind::Element } else { Kind::Attribute }, name, sql_name }
    };
    Ok((0..rows.len()).map(label).collect())
}

/// Has no `_` at either end and no `__`, which leaves those to bookkeeping columns.
fn snake_case(name: &str) -> String {
    let mut spaced = String::new();
    for (c, before) in name.chars().zip([' '].into_iter().chain(name.chars())) {
        if c.is_uppercase() && before.is_lowercase() {
            spaced.push(' ');
        }
        spaced.extend(c.to_lowercase());
    }
    let words: Vec<_> = spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    if words.is_empty() { "unnamed".into() } else { words.join("_") }
}

fn replace_universal(db: &mut dyn Connection, sql: &Sql, labels: &[Label]) -> Result<bool> {
    const LEADING_COLUMNS: usize = 3;
    if let Some(view) = db.inspect(sql.db_schema(), &sql.view_name(UNIVERSAL))? {
        let values = view.columns.iter().skip(LEADING_COLUMNS).step_by(2).map(|column| &column.name);
        if values.eq(labels.iter().map(|label| &label.sql_name)) {
            return Ok(false);
        }
        db.execute_script(&format!("DROP VIEW {}", sql.view(UNIVERSAL)))?;
    }
    db.execute_script(&sql.universal(labels)).map(|()| true)
}

struct Sql<'a> {
    dialect: &'static dyn Dialect,
    table: &'a Table,
}

impl Sql<'_> {
    fn db_schema(&self) -> Option<&str> {
        self.table.db_schema.as_deref().filter(|_| self.dialect.has_schemas())
    }

    fn column(&self, column: ColumnNo) -> String {
        self.dialect.quote(&self.table.columns[column].name)
    }

    fn view_name(&self, name: &str) -> String {
        format!("{}_{name}", self.table.name)
    }

    fn view(&self, name: &str) -> String {
        self.dialect.qualified(self.db_schema(), &self.view_name(name))
    }

    fn has_label(&self, label: &Label) -> String {
        let (kind, name) = (self.column(edge::KIND), self.column(edge::NAME));
        format!("{name} = {} AND {kind} = '{}'", self.dialect.literal(&label.name), label.kind.word())
    }

    fn binary(&self, label: &Label) -> String {
        let columns = [edge::ID, edge::DOC, edge::PARENT, edge::ORD, edge::VALUE, edge::NAMESPACE];
        let list = columns.map(|column| self.column(column)).join(", ");
        let (view, table) = (self.view(&label.sql_name), self.dialect.table_name(self.table));
        format!("CREATE VIEW {view} AS SELECT {list} FROM {table} WHERE {}", self.has_label(label))
    }

    /// A parent's row number `_n` holds its n-th child of each name. Pairing every child with every
    /// other, as a plain outer join does, would multiply the rows.
    fn universal(&self, labels: &[Label]) -> String {
        let [id, doc, parent, ord, kind, name, value] =
            [edge::ID, edge::DOC, edge::PARENT, edge::ORD, edge::KIND, edge::NAME, edge::VALUE]
                .map(|it| self.column(it));
        let pair = |label: &Label| {
            let (test, stem) = (self.has_label(label), &label.sql_name);
            let [as_value, as_id] = [stem.clone(), format!("{stem}__id")].map(|name| self.dialect.quote(&name));
            format!(
                ",\n  max(CASE WHEN {test} THEN {value} END) AS {as_value}, max(CASE WHEN {test} THEN {id} END) AS {as_id}"
            )
        };
        format!(
            "CREATE VIEW {} AS SELECT {doc}, {parent}, _n{}\nFROM (SELECT {id}, {doc}, {parent}, {kind}, {name}, {value}, \
             row_number() OVER (PARTITION BY {doc}, {parent}, {kind}, {name} ORDER BY {ord} NULLS LAST, {id}) AS _n\n  \
             FROM {} WHERE {kind} IN ('element', 'attribute')) numbered\nGROUP BY {doc}, {parent}, _n",
            self.view(UNIVERSAL),
            labels.iter().map(pair).collect::<String>(),
            self.dialect.table_name(self.table)
        )
    }
}

//! The statements that create a mapping's tables, as values that can be printed before they run.
//!
//! Invariant: names and documentation from a schema reach SQL only quoted, or inside a comment
//! that they cannot end.

use std::fmt;

use rustc_hash::FxHashSet;

pub(crate) use self::object::{drop_unused_type, require_object_types};
use super::{Dialect, checks};
use crate::relational::{
    Check, Column, ColumnNo, ForeignKey, OnDelete, Origin, Role, SqlType, Table, TableKind, ancestors,
};

pub(crate) mod alter;
mod object;

/// PostgreSQL cuts longer names. Both databases get the same ones.
const MAX_NAME_BYTES: usize = 63;
/// SQLite parses every table's definition on connecting, so its comments are kept short.
const MAX_INLINE_COMMENT: usize = 120;
/// Text up to this long fits an index entry, at four bytes a character.
const MAX_KEY_CHARACTERS: u64 = 600;
/// Beyond this many columns in a mapping, inline definitions go without comments, padding and long lists.
const MAX_DESCRIBED_COLUMNS: usize = 10_000;
/// The longest enumeration that a terse definition checks.
const MAX_TERSE_MEMBERS: usize = 4;
/// Types line up after names of up to this length.
const MAX_NAME_PADDING: usize = 32;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Statement {
    /// Without a final semicolon.
    pub sql: String,
    pub reason: String,
}

impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{};", self.sql)
    }
}

/// All that one table needs.
#[derive(Clone, Debug)]
pub(crate) struct Creation<'a> {
    pub table: &'a Table,
    /// The table with its indexes, comments and views.
    pub create: Vec<Statement>,
    /// What must wait until every table exists.
    pub link: Vec<Statement>,
    /// The domains and composite types that `create` starts with, no earlier table having used them.
    pub types: Vec<String>,
}

impl Creation<'_> {
    /// As how many ordinary tables it counts, in locks.
    pub(crate) fn weight(&self) -> usize {
        let links =
            self.table.columns.iter().filter(|column| matches!(column.role, Role::Reference | Role::Collection));
        1 + (links.count() + self.types.len()) / 3
    }
}

/// How to create each table that is xmap's own, in the mapping's order but with heirs after their bases.
pub(crate) fn creations<'a>(dialect: &dyn Dialect, tables: &'a [Table]) -> Vec<Creation<'a>> {
    let mut taken: FxHashSet<String> = tables.iter().flat_map(names).map(|name| name.to_lowercase()).collect();
    let is_terse = is_terse(dialect, tables);
    let mut made = FxHashSet::default();
    let creation = |table: &'a Table| {
        let writer = Writer { dialect, tables, table, is_terse };
        let types: Vec<String> =
            table.type_names().filter(|&name| made.insert((&table.db_schema, name))).cloned().collect();
        let mut create = writer.create_types(&types);
        create.push(if table.has_object_types() { writer.create_object_table() } else { writer.create_table() });
        create.extend(writer.start_ids());
        create.extend(writer.uniques(true).iter().map(|columns| writer.create_digest_index(columns)));
        create.extend(
            indexes(table, writer.uniques(false)).iter().map(|columns| writer.create_index(columns, &mut taken)),
        );
        create.extend(writer.comments());
        create.extend(collections(table).map(|column| writer.create_view(column)));
        Creation { table, create, link: writer.add_foreign_keys().into_iter().collect(), types }
    };
    let mut own: Vec<&Table> = tables.iter().filter(|table| !table.existing).collect();
    own.sort_by_key(|table| ancestors(tables, table).count());
    own.into_iter().map(creation).collect()
}

fn is_terse(dialect: &dyn Dialect, tables: &[Table]) -> bool {
    dialect.defines_tables_whole()
        && tables.iter().map(|table| table.columns.len()).sum::<usize>() > MAX_DESCRIBED_COLUMNS
}

pub(crate) fn create_schema(dialect: &dyn Dialect, db_schema: &str) -> Statement {
    let sql = format!("CREATE SCHEMA IF NOT EXISTS {}", dialect.quote(db_schema));
    Statement { sql, reason: "the mapping's db_schema".into() }
}

/// Drops a table that an unfinished `apply` made in steps, with its views and the keys that point at it.
pub(crate) fn drop_unused_table(dialect: &dyn Dialect, db_schema: Option<&str>, name: &str) -> Statement {
    let sql = format!("DROP TABLE IF EXISTS {} CASCADE", dialect.qualified(db_schema, name));
    Statement { sql, reason: "left by an unfinished apply".into() }
}

/// The names that a table and its views take.
pub(crate) fn names(table: &Table) -> impl Iterator<Item = String> {
    std::iter::once(table.name.clone()).chain(collections(table).map(|column| view_name(table, column)))
}

fn collections(table: &Table) -> impl Iterator<Item = &Column> {
    table.columns.iter().filter(|column| column.role == Role::Collection)
}

pub(crate) fn view_name(table: &Table, column: &Column) -> String {
    let mut name = format!("{}_{}", table.name, column.name);
    name.truncate(name.floor_char_boundary(MAX_NAME_BYTES));
    name
}

/// The column lists to index: every way from a parent, a document or a key to its rows.
fn indexes(table: &Table, uniques: Vec<Vec<ColumnNo>>) -> Vec<Vec<ColumnNo>> {
    let mut wanted: Vec<Vec<ColumnNo>> = Vec::new();
    if table.kind == TableKind::Link {
        wanted.extend([vec![0, 1], vec![2]]);
    }
    for (number, column) in table.columns.iter().enumerate() {
        match column.role {
            Role::Parent | Role::BackReference => {
                wanted.push([number].into_iter().chain(table.find(Role::Ord)).collect())
            }
            Role::Doc | Role::Reference => wanted.push(vec![number]),
            _ if column.indexed => wanted.push(vec![number]),
            _ => {}
        }
    }
    wanted.extend(table.foreign_keys.iter().map(|key| key.columns.clone()));

    let mut keys = uniques;
    keys.extend(table.find(Role::Id).map(|id| vec![id]));
    let first_index = keys.len();
    for columns in wanted {
        if is_ordered(table, &columns) && !keys.iter().any(|key| key.starts_with(&columns)) {
            keys.push(columns);
        }
    }
    keys.split_off(first_index)
}

fn uniques(table: &Table) -> Vec<Vec<ColumnNo>> {
    let mut uniques: Vec<Vec<ColumnNo>> = Vec::new();
    for columns in table.key.iter().map(|key| &key.columns).chain(&table.uniques) {
        if is_ordered(table, columns) && !uniques.contains(columns) {
            uniques.push(columns.clone());
        }
    }
    uniques
}

/// Whether the columns can be a B-tree's key. XML values have no order.
fn is_ordered(table: &Table, columns: &[ColumnNo]) -> bool {
    !columns.is_empty() && columns.iter().all(|&column| table.columns[column].sql_type != SqlType::Xml)
}

struct Writer<'a> {
    dialect: &'a dyn Dialect,
    tables: &'a [Table],
    table: &'a Table,
    /// Every connection parses these definitions, and they are very many.
    is_terse: bool,
}

impl Writer<'_> {
    fn name(&self) -> String {
        self.dialect.table_name(self.table)
    }

    fn statement(&self, sql: String, what: &str) -> Statement {
        Statement { sql, reason: format!("{what} {}", self.table.name) }
    }

    fn list(&self, table: &Table, columns: &[ColumnNo]) -> String {
        columns.iter().map(|&column| self.dialect.quote(&table.columns[column].name)).collect::<Vec<_>>().join(", ")
    }

    /// The unique keys that are, or are not, enforced on a digest of their text.
    fn uniques(&self, by_digest: bool) -> Vec<Vec<ColumnNo>> {
        let is_target = |columns: &Vec<ColumnNo>| {
            let mut keys = self.tables.iter().flat_map(|table| &table.foreign_keys);
            keys.any(|key| std::ptr::eq(&self.tables[key.target.index()], self.table) && key.target_columns == *columns)
        };
        let needs_digest = |columns: &Vec<ColumnNo>| {
            columns.iter().any(|&column| self.digest(column).is_some())
                && self.table.key.as_ref().is_none_or(|key| key.columns != *columns)
                && !is_target(columns)
        };
        uniques(self.table).into_iter().filter(|columns| needs_digest(columns) == by_digest).collect()
    }

    /// What to index in place of a value that the schema lets outgrow an index entry.
    fn digest(&self, number: ColumnNo) -> Option<String> {
        let column = &self.table.columns[number];
        let is_bound = |check: &Check| matches!(check, Check::OneOf(_) | Check::MaxLength(..=MAX_KEY_CHARACTERS));
        // A column that the mapping singles out gets a plain index, which also serves look-ups.
        let is_unbounded = matches!(column.sql_type, SqlType::Text | SqlType::Binary)
            && column.role == Role::Data
            && column.origin == Origin::Default
            && !column.checks.iter().any(is_bound);
        is_unbounded.then(|| self.dialect.key_digest(&self.dialect.quote(&column.name))).flatten()
    }

    fn create_digest_index(&self, columns: &[ColumnNo]) -> Statement {
        let part = |&column: &ColumnNo| self.digest(column).unwrap_or_else(|| self.list(self.table, &[column]));
        let parts: Vec<String> = columns.iter().map(part).collect();
        self.statement(format!("CREATE UNIQUE INDEX ON {} ({})", self.name(), parts.join(", ")), "unique key of")
    }

    fn generates_ids(&self) -> bool {
        self.table.find(Role::Id).is_some() && !matches!(self.table.kind, TableKind::Continuation(_))
    }

    /// The foreign keys that `CREATE TABLE` itself states.
    fn inline_keys(&self) -> &[ForeignKey] {
        if self.dialect.defines_tables_whole() { &self.table.foreign_keys } else { &[] }
    }

    fn create_table(&self) -> Statement {
        let columns = &self.table.columns;
        let longest = columns.iter().map(|column| column.name.len()).max().unwrap_or(0);
        let width = if self.is_terse { 0 } else { longest.min(MAX_NAME_PADDING) };
        let mut lines: Vec<String> = (0..columns.len())
            .map(|number| format!("{:width$} {}", self.dialect.quote(&columns[number].name), self.column(number)))
            .collect();
        lines.extend(self.uniques(false).iter().map(|key| format!("UNIQUE ({})", self.list(self.table, key))));
        lines.extend(self.inline_keys().iter().filter(|key| key.columns.len() > 1).map(|key| self.foreign_key(key)));
        let comment = self.inline_comment(self.table.comment.as_deref()).map(|text| format!(" {text}"));
        let sql =
            format!("CREATE TABLE {} ({}\n  {}\n)", self.name(), comment.unwrap_or_default(), lines.join(",\n  "));
        self.statement(sql, "table")
    }

    fn column(&self, number: ColumnNo) -> String {
        let column = &self.table.columns[number];
        let mut parts = vec![match column.role {
            Role::Id if self.generates_ids() => self.dialect.generated_id().to_owned(),
            Role::Id => format!("{} PRIMARY KEY", self.dialect.column_type(&column.sql_type)),
            _ => self.dialect.column_type(&column.sql_type),
        }];
        if self.is_not_null(number) {
            parts.push("NOT NULL".into());
        }
        let max_members = if self.is_terse { MAX_TERSE_MEMBERS } else { usize::MAX };
        parts.extend(checks::constraint(self.dialect, column, max_members));
        parts.extend(self.inline_keys().iter().filter(|key| key.columns == [number]).map(|key| self.references(key)));
        // Before the comma, so that SQLite's DROP COLUMN removes the comment with its column.
        parts.extend(self.inline_comment(column.comment.as_deref()));
        parts.join(" ")
    }

    fn is_not_null(&self, number: ColumnNo) -> bool {
        let column = &self.table.columns[number];
        let clears = |key: &ForeignKey| key.on_delete == OnDelete::SetNull && key.columns.contains(&number);
        column.not_null
            && column.role != Role::Id
            && !checks::may_become_null(self.dialect, column)
            && !self.table.foreign_keys.iter().any(clears)
    }

    fn foreign_key(&self, key: &ForeignKey) -> String {
        format!("FOREIGN KEY ({}) {}", self.list(self.table, &key.columns), self.references(key))
    }

    fn references(&self, key: &ForeignKey) -> String {
        let target = &self.tables[key.target.index()];
        let action = match key.on_delete {
            OnDelete::Cascade => " ON DELETE CASCADE",
            OnDelete::SetNull => " ON DELETE SET NULL",
            OnDelete::NoAction => "",
        };
        let (name, columns) = (self.dialect.table_name(target), self.list(target, &key.target_columns));
        format!("REFERENCES {name} ({columns}){action} DEFERRABLE INITIALLY DEFERRED")
    }

    fn add_foreign_keys(&self) -> Option<Statement> {
        if self.dialect.defines_tables_whole() || self.table.foreign_keys.is_empty() {
            return None;
        }
        let keys: Vec<String> = self.table.foreign_keys.iter().map(|key| self.foreign_key(key)).collect();
        let sql = format!("ALTER TABLE {}\n  ADD {}", self.name(), keys.join(",\n  ADD "));
        Some(self.statement(sql, "foreign keys of"))
    }

    fn start_ids(&self) -> Option<Statement> {
        let sql = self.dialect.start_generated_ids(self.table).filter(|_| self.generates_ids())?;
        Some(self.statement(sql, "ids for rows that plain SQL adds to"))
    }

    fn create_index(&self, columns: &[ColumnNo], taken: &mut FxHashSet<String>) -> Statement {
        let mut name = String::new();
        if self.dialect.defines_tables_whole() {
            let stem =
                format!("{}_by_{}", self.table.name, self.table.columns[columns[0]].name.trim_start_matches('_'));
            let mut candidates = std::iter::once(stem.clone()).chain((2..).map(|number| format!("{stem}_{number}")));
            let free = candidates.find(|candidate| taken.insert(candidate.to_lowercase())).unwrap_or_default();
            name = self.dialect.quote(&free) + " ";
        }
        self.statement(
            format!("CREATE INDEX {name}ON {} ({})", self.name(), self.list(self.table, columns)),
            "index on",
        )
    }

    fn inline_comment(&self, text: Option<&str>) -> Option<String> {
        let text = text.filter(|_| self.dialect.defines_tables_whole() && !self.is_terse)?;
        let words: Vec<&str> =
            text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|w| !w.is_empty()).collect();
        let mut line = words.join(" ").replace("*/", "* /");
        if let Some((end, _)) = line.char_indices().nth(MAX_INLINE_COMMENT) {
            line.truncate(line[..end].rfind(' ').unwrap_or(end));
            line.push_str(" ...");
        }
        (!line.is_empty()).then(|| format!("/* {line} */"))
    }

    fn comments(&self) -> Vec<Statement> {
        if self.dialect.defines_tables_whole() {
            return Vec::new();
        }
        let name = self.name();
        let on_table = self.table.comment.as_ref().map(|text| (format!("TABLE {name}"), text));
        let on_columns = self.table.columns.iter().filter(|column| !column.is_nested()).filter_map(|column| {
            column.comment.as_ref().map(|text| (format!("COLUMN {name}.{}", self.dialect.quote(&column.name)), text))
        });
        let comment = |(target, text): (String, &String)| {
            self.statement(format!("COMMENT ON {target} IS {}", self.dialect.literal(text)), "documentation of")
        };
        on_table.into_iter().chain(on_columns).map(comment).collect()
    }

    fn create_view(&self, column: &Column) -> Statement {
        let view = self.dialect.qualified(self.table.db_schema.as_deref(), &view_name(self.table, column));
        let items = self.dialect.array_items(&format!("o.{}", self.dialect.quote(&column.name)), "m");
        let owner = self.list(self.table, self.table.find(Role::Id).as_slice());
        let sql = format!(
            "CREATE VIEW {view} AS\n  SELECT o.{owner} AS owner, {} AS position, {} AS member\n  FROM {} o, {}",
            items.position,
            items.value,
            self.dialect.own_rows(self.table),
            items.from
        );
        self.statement(sql, "members of a collection in")
    }
}

//! The statements for domains, composite types, and typed and inheriting tables.
//!
//! Invariant: a type is created once, just before the first table that uses it.

use rustc_hash::FxHashSet;

use super::{Statement, Writer};
use crate::db::{DatabaseUrl, Dialect, checks};
use crate::error::{Error, Result};
use crate::relational::{Attribute, Column, ColumnNo, Domain, Role, SqlType, Table};

/// Refuses tables with such types where the database has none. It opens nothing.
pub(crate) fn require_object_types(url: &DatabaseUrl, tables: &[Table]) -> Result<()> {
    if url.file().is_none() || !tables.iter().any(Table::has_object_types) {
        return Ok(());
    }
    let message = "the object layout needs PostgreSQL: SQLite has no domains, composite types or inheriting tables";
    Err(Error::mapping(message).with_help("give --db postgres://..., or remove layout = \"object\""))
}

/// Drops a domain or a composite type, with the fields and typed tables that still use it.
pub(crate) fn drop_unused_type(dialect: &dyn Dialect, db_schema: Option<&str>, name: &str) -> Statement {
    let sql = format!("DROP TYPE IF EXISTS {} CASCADE", dialect.qualified(db_schema, name));
    Statement { sql, reason: "left by an unfinished apply".into() }
}

/// Drops the types of tables that are gone: in one statement, since they use each other.
pub(super) fn drop_types<'a>(dialect: &dyn Dialect, tables: impl Iterator<Item = &'a Table>) -> Option<Statement> {
    let mut names = std::collections::BTreeSet::new();
    for table in tables {
        names.extend(table.type_names().map(|name| dialect.qualified(table.db_schema.as_deref(), name)));
    }
    let sql = format!("DROP TYPE {}", Vec::from_iter(names.iter().map(String::as_str)).join(", "));
    (!names.is_empty()).then(|| Statement { sql, reason: "types of the dropped tables".into() })
}

/// One column of `CREATE TABLE`.
#[derive(PartialEq)]
struct Definition {
    name: String,
    sql_type: String,
    constraints: String,
}

impl<'a> Writer<'a> {
    fn type_named(&self, name: &str) -> String {
        self.dialect.qualified(self.table.db_schema.as_deref(), name)
    }

    fn type_of(&self, attribute: &Attribute) -> String {
        let column = &self.table.columns[attribute.columns[0]];
        match (&attribute.composite, &column.object.domain) {
            (Some(composite), _) => self.type_named(composite.name) + composite.brackets(),
            (None, Some(domain)) => self.type_named(&domain.name) + if domain.of_items { "[]" } else { "" },
            (None, None) => self.dialect.column_type(&column.sql_type),
        }
    }

    /// Creates those of the table's types that are `new`, the inner ones first.
    pub(super) fn create_types(&self, new: &[String]) -> Vec<Statement> {
        let mut statements = Vec::new();
        if new.is_empty() {
            return statements;
        }
        let missing = &mut new.iter().map(String::as_str).collect::<FxHashSet<_>>();
        for column in &self.table.columns {
            let domain = column.object.domain.as_ref().filter(|domain| missing.remove(domain.name.as_str()));
            statements.extend(domain.map(|domain| self.create_domain(domain, &column.sql_type)));
        }
        let attributes = self.table.attributes();
        self.create_composites(&attributes, missing, &mut statements);
        statements.extend(self.table.object.row_type.iter().map(|name| self.create_composite(name, &attributes)));
        statements
    }

    fn create_domain(&self, domain: &Domain, column_type: &SqlType) -> Statement {
        let base = match column_type {
            SqlType::Array(item) if domain.of_items => item,
            other => other,
        };
        let value = Column { checks: domain.checks.clone(), ..Column::new("value", base.clone(), Role::Data) };
        let mut sql = format!("CREATE DOMAIN {} AS {}", self.type_named(&domain.name), self.dialect.column_type(base));
        sql.extend(checks::constraint(self.dialect, &value, usize::MAX).map(|check| format!(" {check}")));
        self.statement(sql, "domain for")
    }

    fn create_composites(&self, attributes: &[Attribute], missing: &mut FxHashSet<&str>, out: &mut Vec<Statement>) {
        for composite in attributes.iter().filter_map(|attribute| attribute.composite.as_ref()) {
            let name = self.type_named(composite.name);
            if !missing.remove(composite.name) {
                continue;
            }
            self.create_composites(&composite.fields, missing, out);
            out.push(self.create_composite(composite.name, &composite.fields));
            for field in composite.fields.iter().filter(|field| field.composite.is_none()) {
                let Some(text) = &self.table.columns[field.columns[0]].comment else { continue };
                let (field, text) = (self.dialect.quote(field.name), self.dialect.literal(text));
                out.push(self.statement(format!("COMMENT ON COLUMN {name}.{field} IS {text}"), "documentation of"));
            }
        }
    }

    fn create_composite(&self, name: &str, fields: &[Attribute]) -> Statement {
        let lines = aligned(fields.iter().map(|field| (self.dialect.quote(field.name), self.type_of(field))).collect());
        self.statement(format!("CREATE TYPE {} AS (\n  {}\n)", self.type_named(name), lines.join(",\n  ")), "type for")
    }

    pub(super) fn create_object_table(&self) -> Statement {
        let base = self.table.object.base.map(|base| self.for_table(&self.tables[base.index()]));
        let (mut definitions, mut field_checks) = (self.definitions(), self.field_checks());
        let mut keys = Vec::new();
        if let Some(base) = &base {
            let (inherited, inherited_checks) = (base.definitions(), base.field_checks());
            definitions.retain(|definition| !inherited.contains(definition));
            field_checks.retain(|check| !inherited_checks.contains(check));
            // An heir gets the column and its default, but no index.
            keys.push(format!("PRIMARY KEY ({})", self.list(self.table, self.table.find(Role::Id).as_slice())));
        }
        keys.extend(self.uniques(false).iter().map(|key| format!("UNIQUE ({})", self.list(self.table, key))));

        let row_type = self.table.object.row_type.as_ref();
        let column = |Definition { name, sql_type, constraints }| match row_type {
            Some(_) => (!constraints.is_empty()).then_some((name, constraints)),
            None => Some((name, format!("{sql_type} {constraints}").trim_end().to_owned())),
        };
        let lines = [aligned(definitions.into_iter().filter_map(column).collect()), field_checks, keys].concat();
        let of = row_type.map(|name| format!(" OF {}", self.type_named(name))).unwrap_or_default();
        let inherits = base.map(|base| format!(" INHERITS ({})", base.name())).unwrap_or_default();
        self.statement(format!("CREATE TABLE {}{of} (\n  {}\n){inherits}", self.name(), lines.join(",\n  ")), "table")
    }

    fn for_table(&self, table: &'a Table) -> Writer<'a> {
        Writer { table, ..*self }
    }

    fn definitions(&self) -> Vec<Definition> {
        let definition = |attribute: Attribute| Definition {
            name: self.dialect.quote(attribute.name),
            sql_type: self.type_of(&attribute),
            constraints: if attribute.composite.is_some() {
                String::new()
            } else {
                self.constraints(attribute.columns[0])
            },
        };
        self.table.attributes().into_iter().map(definition).collect()
    }

    fn constraints(&self, number: ColumnNo) -> String {
        if self.table.columns[number].role == Role::Id {
            return self.column(number).split_once(' ').map(|(_, key)| key.to_owned()).unwrap_or_default();
        }
        let not_null = self.is_not_null(number).then(|| "NOT NULL".to_owned());
        not_null.into_iter().chain(self.check_beyond_domain(number)).collect::<Vec<_>>().join(" ")
    }

    /// A composite type has no constraints, so its fields' are the table's.
    fn field_checks(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for (number, column) in self.table.columns.iter().enumerate().filter(|(_, column)| column.is_nested()) {
            if self.is_not_null(number) {
                lines.push(format!("CHECK ({} IS NOT NULL)", self.dialect.column(None, column)));
            }
            lines.extend(self.check_beyond_domain(number));
        }
        lines
    }

    fn check_beyond_domain(&self, number: ColumnNo) -> Option<String> {
        let mut column = self.table.columns[number].clone();
        if let Some(domain) = &column.object.domain {
            column.checks.retain(|check| !domain.checks.contains(check));
        }
        checks::constraint(self.dialect, &column, usize::MAX)
    }
}

/// Lines in which what follows the names starts in one place.
fn aligned(pairs: Vec<(String, String)>) -> Vec<String> {
    let width = pairs.iter().map(|(name, _)| name.len()).max().unwrap_or(0).min(super::MAX_NAME_PADDING);
    pairs.into_iter().map(|(name, rest)| format!("{name:width$} {rest}")).collect()
}

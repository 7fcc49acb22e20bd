//! Checks declared names, and applies the classes and columns that are declared ahead of use.

use super::columns::Part;
use super::{Builder, Scope};
use crate::analyze::names::{NAME_BYTES, SYSTEM_COLUMNS, SYSTEM_PREFIXES};
use crate::analyze::rows::is_plain_class;
use crate::analyze::rules::{Choices, DeclaredType, split_qualified};
use crate::error::{Error, Result};
use crate::front::directives::{ColumnDeclaration, unknown_word};
use crate::relational::{Column, Role, SqlType, TableId};

impl<'a> Builder<'a> {
    fn declarations(&self, table: TableId) -> impl Iterator<Item = &'a ColumnDeclaration> {
        let aliases = &self.draft.tables[table.index()].aliases;
        self.inputs.request.directives.columns.iter().filter(|column| aliases.contains(&column.class.to_lowercase()))
    }

    /// A declared column that no rule names goes to the value that has its name by default.
    pub(super) fn adopted_name(&self, scope: &Scope, name: &str, part: Part) -> Option<String> {
        self.declarations(scope.table).find(|column| column.name.to_lowercase() == name)?;
        let is_it =
            |text: &Option<String>| text.as_ref().is_some_and(|text| split_qualified(text).1.to_lowercase() == name);
        let is_named = self.inputs.request.directives.rules.iter().map(|rule| &rule.directive).any(|directive| {
            let link = directive.relationship.as_ref();
            is_it(&directive.column) || link.is_some_and(|link| is_it(&link.parent) || is_it(&link.child))
        });
        let known = self.declared_columns.get(&(scope.table, name.to_owned()));
        let fillers = known.map_or(&[][..], |&no| &self.draft.tables[scope.table.index()].columns[no].fillers);
        let is_taken = fillers.iter().any(|(row, path)| *row == scope.row && *path != self.full_path(scope));
        (matches!(part, Part::Value | Part::Xml) && !is_named && !is_taken).then(|| name.to_owned())
    }

    /// What a node says about its column, together with that column's declarations.
    pub(super) fn with_declarations(&self, table: TableId, name: &str, own: &Choices<'a>) -> Result<Choices<'a>> {
        let mut ahead = Choices::default();
        for column in self.declarations(table).filter(|column| column.name.to_lowercase() == name) {
            ahead.overlay(&column.directive, &column.location)?;
        }
        if let (Some(one), Some(other)) = (&own.asked.column_type, &ahead.asked.column_type)
            && own.declared_type != ahead.declared_type
            && own.origin() == ahead.origin()
        {
            let message = format!("the column {name} has the type {one} here, but is declared as {other}");
            return Err(own.refuse("type", message, "give its type once"));
        }
        Ok(if ahead.origin() > own.origin() { ahead.over(own) } else { own.clone().over(&ahead) })
    }

    /// The table in a qualified column name must be the one that the value goes to.
    pub(super) fn check_qualifier(
        &self,
        table: TableId,
        qualifier: Option<&str>,
        choices: &Choices,
        key: &str,
    ) -> Result<()> {
        let aliases = &self.draft.tables[table.index()].aliases;
        let Some(named) = qualifier.filter(|named| !aliases.iter().any(|alias| alias == named)) else { return Ok(()) };
        let actual = aliases.last().map_or("another", String::as_str);
        let message = format!("this column is said to be in {named}, but its class is {actual}");
        Err(choices.refuse(key, message, format!("write {actual} before the dot, or just the column's name")))
    }

    pub(super) fn check_column_name(&self, name: &str) -> Result<()> {
        check_name("column", name, SYSTEM_COLUMNS.contains(&name))
    }

    /// Adds the declared columns that nothing fills, and reports the classes that nothing uses.
    pub(super) fn add_unfilled_columns(&mut self, notices: &mut Vec<String>) -> Result<()> {
        let directives = &self.inputs.request.directives;
        for declaration in &directives.columns {
            let (class, name) = (declaration.class.to_lowercase(), declaration.name.to_lowercase());
            let locate = |error| declaration.location.locate("type", error);
            let Some(table) = self.table_called(&class) else {
                if !is_plain_class(self.inputs.request, &class) {
                    self.inputs.rules.check_class_exists(&class).map_err(|_| locate(self.no_such_table(&class)))?;
                }
                continue;
            };
            let choices = self.with_declarations(table, &name, &Choices::default())?;
            if let Some(class) = choices.declared_type.as_ref().and_then(DeclaredType::class) {
                self.inputs.rules.check_class_exists(class).map_err(locate)?;
            }
            let key = (table, name.clone());
            if !self.declared_columns.contains_key(&key) && !self.declared_links.contains(&key) {
                self.check_column_name(&name).map_err(locate)?;
                let sql_type = match &choices.declared_type {
                    None => SqlType::Text,
                    Some(DeclaredType::Sql(sql_type)) => sql_type.clone(),
                    Some(DeclaredType::Reference(_)) => SqlType::BigInt,
                    Some(DeclaredType::Collection { .. }) => SqlType::Array(Box::new(SqlType::BigInt)),
                };
                let column =
                    Column { declared: true, origin: choices.origin(), ..Column::new(&name, sql_type, Role::Data) };
                let no = self.add_declared(table, column);
                self.apply_index(table, no, &choices);
                notices.push(format!("the column {class}.{name} is declared, but nothing in a document goes there"));
            }
        }
        let is_used =
            |name: &str| self.table_called(&name.to_lowercase()).is_some() || is_plain_class(self.inputs.request, name);
        let unused = directives.classes.iter().filter(|class| !is_used(&class.name));
        notices.extend(unused.map(|class| {
            format!("the class {} is declared, but no element goes there, so it has no table", class.name)
        }));
        Ok(())
    }

    pub(super) fn table_called(&self, name: &str) -> Option<TableId> {
        let declared = self.table_index.get(&super::TableKey::Declared(name.to_owned())).copied();
        let index = || self.draft.tables.iter().position(|table| table.aliases.iter().any(|alias| alias == name));
        declared.or_else(|| index().map(|index| TableId(index as u32)))
    }

    fn no_such_table(&self, name: &str) -> Error {
        let known: Vec<&str> = self.draft.tables.iter().flat_map(|table| &table.aliases).map(String::as_str).collect();
        unknown_word(format!("there is no class {name}"), name, &known)
    }
}

pub(in crate::analyze) fn check_table_name(name: &str) -> Result<()> {
    check_name("table", name, SYSTEM_PREFIXES.iter().any(|prefix| name.starts_with(prefix)))
}

pub(in crate::analyze) fn check_name(what: &str, name: &str, is_system: bool) -> Result<()> {
    let help = match name {
        "" => "give it a name",
        _ if name.len() > NAME_BYTES => "PostgreSQL allows 63 bytes",
        _ if name.starts_with('_') => "names that start with _ are kept for bookkeeping",
        _ if name.contains('.') => "a name has no dot; db_schema names the database schema",
        _ if name.contains(char::is_control) => "a name has no control characters",
        _ if is_system => "the database or the catalog keeps that name for itself",
        _ => return Ok(()),
    };
    Err(Error::mapping(format!("a {what} cannot be called {name:?}")).with_help(help))
}

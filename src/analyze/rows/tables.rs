//! Finds or adds the tables and columns of row sets.

use super::Completer;
use crate::analyze::build::{check_name, check_table_name};
use crate::analyze::names::is_reserved;
use crate::analyze::rules::DeclaredType;
use crate::error::{Error, Result};
use crate::front::directives::{Conflict, Directive, unknown_word};
use crate::mapping::loose_name;
use crate::relational::{
    Column, ColumnNo, ColumnRef, OnConflict, Origin, Role, SharedKey, SqlType, Table, TableId, TableKind,
};

/// A column that something is to fill.
pub(super) struct Wanted<'w> {
    pub name: &'w str,
    /// `Default` where the name comes from the XML's.
    pub origin: Origin,
    /// `None` for a key that takes the type of its other side.
    pub default_type: Option<SqlType>,
    pub declared: Option<SqlType>,
}

impl<'a> Completer<'a, '_> {
    pub(super) fn wrapper_table(&mut self) -> TableId {
        let known = self.draft.mapping.tables.iter().position(|table| table.kind == TableKind::Wrapper);
        let table = || Table { name: "(none)".into(), kind: TableKind::Wrapper, existing: true, ..Table::default() };
        known.map_or_else(|| self.add_table(table()), |index| TableId(index as u32))
    }

    /// The table that the mapping knows by this name, which may have a database schema before it.
    pub(super) fn table_called(&self, name: &str) -> Option<TableId> {
        let name = name.to_lowercase();
        let (db_schema, bare) = self.split_schema(&name);
        let prefixed = format!("{}{bare}", self.request.table_prefix);
        let has_alias = |index: usize| self.draft.tables.get(index).is_some_and(|notes| notes.aliases.contains(&name));
        let is_it = |&(index, table): &(usize, &Table)| {
            let is_in_schema = table.db_schema == db_schema || !name.contains('.');
            has_alias(index) || (is_in_schema && (table.name == bare || table.name == prefixed))
        };
        self.draft.mapping.tables.iter().enumerate().find(is_it).map(|(index, _)| TableId(index as u32))
    }

    fn split_schema<'n>(&self, name: &'n str) -> (Option<String>, &'n str) {
        match name.rsplit_once('.') {
            Some((db_schema, bare)) => (Some(db_schema.to_owned()), bare),
            None => (self.request.db_schema.clone(), name),
        }
    }

    pub(super) fn plain_table(&mut self, name: &str, must_exist: bool, origin: Origin) -> Result<TableId> {
        let must_exist = must_exist || self.said_about(name).any(|said| said.existing == Some(true));
        let id = match self.table_called(name) {
            Some(id) => id,
            None => self.new_table(name, must_exist, origin, Vec::new())?,
        };
        let table = &mut self.draft.mapping.tables[id.index()];
        if !table.is_plain() {
            let error = Error::mapping(format!("the table {name} is both plain and one of xmap's own"));
            return Err(error.with_help("say existing or plain wherever it is named, or give one use another class"));
        }
        table.existing |= must_exist;
        Ok(id)
    }

    /// A table of copies. Beside stored documents it is theirs, unless the mapping says otherwise.
    pub(super) fn side_table(&mut self, name: &str, asked: &Directive, origin: Origin) -> Result<TableId> {
        let is_plain = |said: &Directive| super::prepare::asks_for_plain(said) || said.key.is_some();
        let known = self.table_called(name);
        if is_plain(asked) || self.said_about(name).any(is_plain) || !self.graph.plain_roots.is_empty() {
            return self.plain_table(name, asked.existing == Some(true), origin);
        }
        match known {
            Some(id) if id.index() < self.draft.tables.len() => {
                Err(Error::mapping(format!("the table {name} holds a class, so it can take no other rows"))
                    .with_help("name another table"))
            }
            Some(id) => Ok(id),
            None => {
                let column = |name, role| Column { not_null: true, ..Column::new(name, SqlType::BigInt, role) };
                self.new_table(name, false, origin, vec![column("_id", Role::Id), column("_doc", Role::Doc)])
            }
        }
    }

    fn new_table(&mut self, name: &str, existing: bool, origin: Origin, columns: Vec<Column>) -> Result<TableId> {
        let name = name.to_lowercase();
        let (db_schema, bare) = self.split_schema(&name);
        let name = if existing { bare.to_owned() } else { format!("{}{bare}", self.request.table_prefix) };
        if !existing {
            check_table_name(&name)?;
        }
        Ok(self.add_table(Table { name, db_schema, existing, origin, columns, ..Table::default() }))
    }

    fn add_table(&mut self, table: Table) -> TableId {
        self.draft.mapping.tables.push(table);
        TableId(self.draft.mapping.tables.len() as u32 - 1)
    }

    /// What is declared ahead of use about the class of this name.
    fn said_about<'s>(&self, name: &'s str) -> impl Iterator<Item = &'a Directive> + use<'a, 's> {
        let classes = self.request.directives.classes.iter();
        classes.filter(move |class| class.name.eq_ignore_ascii_case(name)).map(|class| &class.directive)
    }

    /// A default name stands for any spelling of its words.
    pub(super) fn find_column(&self, table: TableId, name: &str, origin: Origin) -> Option<ColumnNo> {
        let table = self.draft.mapping.table(table);
        let is_alike = |column: &Column| {
            let is_loose = table.is_plain() && (origin == Origin::Default || column.origin == Origin::Default);
            is_loose && loose_name(&column.name) == loose_name(name)
        };
        let name = name.to_lowercase();
        table.columns.iter().position(|column| column.name == name).or_else(|| table.columns.iter().position(is_alike))
    }

    pub(super) fn column(&mut self, table: TableId, wanted: Wanted) -> Result<ColumnNo> {
        let Wanted { name, origin, default_type, declared } = wanted;
        let declared = match self.declared_type(table, name)? {
            Some(DeclaredType::Sql(ahead)) => declared.or(Some(ahead)),
            _ => declared,
        };
        let known = self.find_column(table, name, origin);
        let is_own = table.index() < self.draft.tables.len();
        let held = &mut self.draft.mapping.tables[table.index()];
        let no = known.unwrap_or(held.columns.len());
        if known.is_none() {
            if !held.existing {
                check_name("column", name, false)?;
            }
            let suffix = if origin == Origin::Default && is_reserved(name) { "_" } else { "" };
            held.columns.push(Column::new(format!("{}{suffix}", name.to_lowercase()), SqlType::BigInt, Role::Data));
        }
        let (at, column) = (ColumnRef { table, column: no }, &mut held.columns[no]);
        if column.origin == Origin::Default && origin != Origin::Default && !is_own {
            (column.name, column.origin) = (name.to_lowercase(), origin);
        }
        let lacks_type = known.is_none() || self.untyped.remove(&at) || (is_own && !self.slotted.contains(&at));
        match (declared, default_type) {
            (Some(declared), _) => (column.sql_type, column.declared) = (declared, true),
            (None, _) if column.declared || !lacks_type => {}
            (None, Some(default)) => column.sql_type = default,
            (None, None) => self.untyped.extend([at]),
        }
        Ok(no)
    }

    /// The type that a column is declared with ahead of use.
    pub(super) fn declared_type(&self, table: TableId, name: &str) -> Result<Option<DeclaredType>> {
        let mut columns = self.request.directives.columns.iter().rev();
        let found = columns.find_map(|column| {
            let is_it = column.name.eq_ignore_ascii_case(name) && self.table_called(&column.class) == Some(table);
            Some((column.directive.column_type.as_deref().filter(|_| is_it)?, &column.location))
        });
        let parse = |(text, location): (&str, &crate::front::directives::Location)| {
            DeclaredType::parse(text).map_err(|error| location.locate("type", error))
        };
        found.map(parse).transpose()
    }

    /// Gives plain tables their keys, and the mapping its order of tables.
    pub(super) fn settle_plain_tables(&mut self) -> Result<()> {
        let directives = &self.request.directives;
        for class in &directives.classes {
            if let Some(table) = self.table_called(&class.name).filter(|&id| self.draft.mapping.table(id).is_plain()) {
                let keyed = self.set_key(table, class.directive.key.as_deref(), class.directive.on_conflict);
                keyed.map_err(|error| class.location.locate("key", error))?;
            }
        }
        for (node, _) in self.classes.clone() {
            let choices = &self.draft.items[node.index()].1.choices;
            let keyed = self.set_key(self.table_of(node), choices.asked.key.as_deref(), choices.asked.on_conflict);
            keyed.map_err(|error| choices.locate("key", error))?;
        }
        for (rows, location) in &directives.rows {
            if let Some(table) = self.table_called(&rows.table) {
                self.set_key(table, rows.key.as_deref(), rows.on_conflict)
                    .map_err(|error| location.locate("key", error))?;
            }
        }
        self.add_foreign_keys();
        for name in &directives.table_order {
            let mapping = &self.draft.mapping;
            let Some(table) = self.table_called(name).filter(|&id| mapping.row_sets.iter().any(|set| set.table == id))
            else {
                let known: Vec<&str> = mapping.row_sets.iter().map(|set| &*mapping.table(set.table).name).collect();
                let error = unknown_word(format!("no element has rows in a plain table {name}"), name, &known);
                return Err(self.request.location.locate("table_order", error));
            };
            if !mapping.table_order.contains(&table) {
                self.draft.mapping.table_order.push(table);
            }
        }
        Ok(())
    }

    fn set_key(&mut self, table: TableId, names: Option<&[String]>, conflict: Option<Conflict>) -> Result<()> {
        let Some(names) = names.filter(|names| !names.is_empty()) else {
            let error =
                Error::mapping("this class has no key").with_help("list the columns that identify a row as its key");
            return if conflict.is_some() { Err(error) } else { Ok(()) };
        };
        let column = |name: &String| {
            self.find_column(table, name, Origin::Sidecar).ok_or_else(|| self.no_such_column(table, name))
        };
        let columns = names.iter().map(column).collect::<Result<_>>()?;
        let on_conflict = match conflict {
            None | Some(Conflict::Update) => OnConflict::Update,
            Some(Conflict::Keep) => OnConflict::Keep,
            Some(Conflict::Error) => OnConflict::Error,
        };
        self.draft.mapping.tables[table.index()].key = Some(SharedKey { columns, on_conflict });
        Ok(())
    }

    pub(super) fn no_such_column(&self, table: TableId, name: &str) -> Error {
        let table = self.draft.mapping.table(table);
        let data = table.columns.iter().filter(|column| column.role == Role::Data);
        let known: Vec<&str> = data.map(|column| column.name.as_str()).collect();
        unknown_word(format!("nothing goes to a column {name} of {}", table.name), name, &known)
    }
}

//! Finds or adds the column for a value.
//!
//! Invariant: two paths of one row never share a column. One path does, across the types and
//! shapes that have it.

use super::{Builder, Item, Scope};
use crate::analyze::draft::{ColumnNaming, ColumnNotes};
use crate::analyze::graph::UseId;
use crate::analyze::names::{Word, join, namespace_tag};
use crate::analyze::placement::Placement;
use crate::analyze::rules::Choices;
use crate::analyze::values::{Stored, can_hold, checks};
use crate::error::Result;
use crate::mapping::{NodeKind, Slot};
use crate::relational::{Column, ColumnNo, ColumnRef, Role, SqlType, TableId};
use crate::schema::TypeId;
use crate::xml::Name;

/// What a column holds of the node at its path.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Part {
    Value,
    /// The element itself, as XML.
    Xml,
    /// The markup beside this text column.
    Markup(ColumnNo),
    ActualType,
    /// The name or the namespace of a wildcard's element.
    Label(&'static str),
    Link,
}

#[derive(PartialEq, Eq, Hash)]
pub(super) struct ColumnKey {
    table: TableId,
    steps: Vec<(bool, Name)>,
    items: Option<UseId>,
    part: Part,
    sql_type: SqlType,
    declared_name: Option<String>,
}

/// The column that a node would get by default.
pub(super) struct Wish<'a> {
    part: Part,
    sql_type: SqlType,
    /// Whose rules and documentation apply.
    item: Option<Item<'a>>,
    /// The type whose facets hold.
    facets: Option<TypeId>,
}

impl<'a> Wish<'a> {
    pub(super) fn new(part: Part, sql_type: SqlType) -> Wish<'a> {
        Wish { part, sql_type, item: None, facets: None }
    }

    pub(super) fn of(self, item: Item<'a>) -> Wish<'a> {
        Wish { item: Some(item), ..self }
    }
}

impl<'a> Builder<'a> {
    /// The column for text of this type.
    pub(super) fn slot(&mut self, scope: &Scope, item: Item<'a>, type_id: TypeId) -> Result<Slot> {
        let Stored { value_type, sql_type } = Stored::of_type(&self.inputs.request.schema, type_id);
        let is_item = item.edge.placement == Placement::List && !value_type.list;
        let sql_type = if is_item { SqlType::Array(Box::new(sql_type)) } else { sql_type };
        let column = self.column(scope, Wish { facets: Some(type_id), ..Wish::new(Part::Value, sql_type).of(item) })?;
        let declared = &self.draft.mapping.column(column).sql_type;
        let is_array = matches!(declared, SqlType::Array(_));
        let is_text = matches!(declared, SqlType::Text | SqlType::Varchar(_) | SqlType::Char(_) | SqlType::Other(_));
        let has_many = value_type.list || item.edge.placement == Placement::List;
        let help = match declared {
            SqlType::Xml => "only an element can be kept as XML",
            _ if is_array && !has_many => "a list takes a repeated element with no class, or a list type",
            _ if has_many && !is_array && !is_text => "write list(T), or text",
            _ if !can_hold(declared, value_type.kind) => "leave the type out, or use text",
            _ => return Ok(Slot { column, value_type, default: item.member.default.map(str::to_owned) }),
        };
        let message = format!("a column of type {declared} cannot hold the values of {}", self.full_path(scope));
        Err(item.edge.choices.refuse("type", message, help))
    }

    pub(super) fn xml_column(&mut self, scope: &Scope, item: Item<'a>) -> Result<ColumnRef> {
        let column = self.column(scope, Wish::new(Part::Xml, SqlType::Text).of(item))?;
        match &self.draft.mapping.column(column).sql_type {
            SqlType::Text | SqlType::Xml | SqlType::Varchar(_) => Ok(column),
            other => {
                let message = format!("a column of type {other} cannot hold the XML of {}", self.full_path(scope));
                Err(item.edge.choices.refuse("type", message, "use xml or text"))
            }
        }
    }

    /// `_type` for a row's own element, and a data column for an inlined one.
    pub(super) fn type_column(&mut self, scope: &Scope) -> Result<ColumnRef> {
        if !scope.steps.is_empty() {
            return self.column(scope, Wish::new(Part::ActualType, SqlType::Text));
        }
        let known = self.draft.mapping.table(scope.table).find(Role::Type);
        let column =
            known.unwrap_or_else(|| self.add_declared(scope.table, Column::new("_type", SqlType::Text, Role::Type)));
        Ok(ColumnRef { table: scope.table, column })
    }

    pub(super) fn column(&mut self, scope: &Scope, wish: Wish<'a>) -> Result<ColumnRef> {
        let none = Choices::default();
        let choices = wish.item.map_or(&none, |item| &item.edge.choices);
        let word = default_name(scope, wish.part);
        self.check_qualifier(scope.table, choices.column().and_then(|(table, _)| table), choices, "column")?;
        let declared_name = match choices.column() {
            Some((_, name)) => Some(name.to_owned()),
            None if scope.items.is_some() => None,
            None => self.adopted_name(scope, &word.text, wish.part),
        };
        let choices = match &declared_name {
            Some(name) => &self.with_declarations(scope.table, name, choices)?,
            None => choices,
        };
        let mut column = self.define(scope, &wish, choices);
        column.origin = column.origin.max(word.origin);
        column.name = declared_name.clone().unwrap_or_else(|| word.text.clone());

        let key = ColumnKey {
            table: scope.table,
            steps: scope.steps.clone(),
            items: scope.items,
            part: wish.part,
            sql_type: column.sql_type.clone(),
            declared_name,
        };
        let no = match (self.column_index.get(&key), key.declared_name.is_some()) {
            (Some(&no), _) => self.reuse(scope.table, no, &column),
            (None, true) => self.claim(scope, column, choices, "column")?,
            (None, false) => {
                let naming = default_naming(scope, &wish, &word.text);
                let notes = ColumnNotes {
                    naming,
                    is_said: word.origin != Default::default(),
                    precedence: precedence(scope, wish.part),
                    fillers: Vec::new(),
                };
                self.add_column(scope.table, column, notes)
            }
        };
        if key.declared_name.is_some() {
            self.note_filler(scope, no);
        }
        self.column_index.insert(key, no);
        self.apply_index(scope.table, no, choices);
        Ok(ColumnRef { table: scope.table, column: no })
    }

    fn define(&self, scope: &Scope, wish: &Wish, choices: &Choices) -> Column {
        let schema = &self.inputs.request.schema;
        let sql_type = choices.sql_type().unwrap_or(&wish.sql_type).clone();
        let type_comment = |item: Item| {
            Some(item.member)
                .filter(|member| !schema[member.type_id].complex)
                .and_then(|member| schema[member.type_id].source.documentation())
        };
        Column {
            declared: choices.sql_type().is_some(),
            checks: wish.facets.map(|type_id| checks(schema, type_id, &sql_type)).unwrap_or_default(),
            comment: wish
                .item
                .filter(|_| !scope.steps.is_empty())
                .and_then(|item| item.member.documentation().or_else(|| type_comment(item))),
            origin: choices.origin(),
            ..Column::new("", sql_type, if wish.part == Part::Link { Role::Reference } else { Role::Data })
        }
    }

    /// Adds a column of a declared name, or shares the one that another shape of the table has.
    pub(super) fn claim(&mut self, scope: &Scope, column: Column, choices: &Choices, key: &str) -> Result<ColumnNo> {
        let Some(&no) = self.declared_columns.get(&(scope.table, column.name.clone())) else {
            self.check_column_name(&column.name).map_err(|error| choices.locate(key, error))?;
            return Ok(self.add_declared(scope.table, column));
        };
        let known = &self.draft.mapping.table(scope.table).columns[no];
        let fillers = &self.draft.tables[scope.table.index()].columns[no].fillers;
        let rival = fillers.iter().find(|(row, _)| *row == scope.row && column.role != Role::BackReference);
        let first = fillers.first().map_or("another path", |(_, path)| path);
        let (name, path) = (&column.name, self.full_path(scope));
        let message = match rival {
            Some((_, rival)) if *rival != path => format!("{rival} and {path} both go to the column {name}"),
            _ if known.role != column.role => format!("{first} and {path} both go to the column {name}"),
            _ if known.sql_type != column.sql_type => {
                format!("the column {name} is {} for {first}, but {} for {path}", known.sql_type, column.sql_type)
            }
            _ => return Ok(self.reuse(scope.table, no, &column)),
        };
        Err(choices.refuse(key, message, "give one of them another column; in a sidecar, a longer path singles it out"))
    }

    pub(super) fn note_filler(&mut self, scope: &Scope, no: ColumnNo) {
        let path = self.full_path(scope);
        self.draft.tables[scope.table.index()].columns[no].fillers.push((scope.row, path));
    }

    fn reuse(&mut self, table: TableId, no: ColumnNo, wanted: &Column) -> ColumnNo {
        let column = &mut self.draft.mapping.tables[table.index()].columns[no];
        column.checks.retain(|check| wanted.checks.contains(check));
        column.declared |= wanted.declared;
        no
    }

    pub(super) fn apply_index(&mut self, table: TableId, no: ColumnNo, choices: &Choices) {
        let table = &mut self.draft.mapping.tables[table.index()];
        table.columns[no].indexed |= choices.asked.index == Some(true);
        if choices.asked.unique == Some(true) && !table.uniques.contains(&vec![no]) {
            table.uniques.push(vec![no]);
        }
    }

    pub(super) fn add_declared(&mut self, table: TableId, column: Column) -> ColumnNo {
        let name = column.name.clone();
        let notes = ColumnNotes { naming: ColumnNaming::Declared, is_said: true, precedence: 0, fillers: Vec::new() };
        let no = self.add_column(table, column, notes);
        self.declared_columns.insert((table, name), no);
        no
    }

    fn add_column(&mut self, table: TableId, column: Column, notes: ColumnNotes) -> ColumnNo {
        self.draft.mapping.tables[table.index()].columns.push(column);
        self.draft.tables[table.index()].columns.push(notes);
        self.draft.tables[table.index()].columns.len() - 1
    }
}

fn default_name(scope: &Scope, part: Part) -> Word {
    let or = |name: &str| Word {
        text: if scope.prefix.text.is_empty() { name } else { &scope.prefix.text }.to_owned(),
        ..scope.prefix
    };
    match part {
        Part::Value | Part::Link => or("value"),
        Part::Xml => or("xml"),
        Part::Markup(_) => or("value").then(&Word::plain("xml")),
        Part::ActualType => scope.prefix.then(&Word::plain("type")),
        Part::Label(label) => Word::plain(label),
    }
}

/// Says how the column differs from a namesake, which reads better than a number.
fn default_naming(scope: &Scope, wish: &Wish, name: &str) -> ColumnNaming {
    let member = wish.item.map(|item| item.member).filter(|_| !scope.steps.is_empty());
    let fallback = match (wish.part, member) {
        (Part::Markup(text), _) => return ColumnNaming::MarkupOf(text),
        (Part::ActualType, _) => Some(join(&scope.prefix.text, "xsi_type")),
        (_, Some(member)) if !member.types.is_empty() => {
            let sql_type = match &wish.sql_type {
                SqlType::Array(_) => "list".to_owned(),
                other => other.to_string().split(' ').next().unwrap_or_default().to_owned(),
            };
            Some(join(name, &sql_type))
        }
        (_, Some(member)) if member.kind == NodeKind::Attribute && member.name.namespace().is_empty() => {
            Some(join(name, "attr"))
        }
        (_, Some(member)) if member.name.namespace() == crate::xml::XML_NAMESPACE => Some(join(name, "xml_attr")),
        (_, Some(member)) if member.kind == NodeKind::Attribute => {
            Some(join(name, &namespace_tag(member.name.namespace())))
        }
        _ => None,
    };
    ColumnNaming::Default { fallback }
}

/// Short paths come first, and elements before attributes.
fn precedence(scope: &Scope, part: Part) -> u8 {
    let is_attribute = scope.steps.last().is_some_and(|&(is_attribute, _)| is_attribute);
    match part {
        Part::Markup(_) => u8::MAX,
        Part::ActualType => u8::MAX - 1,
        _ => scope.steps.len().min(100) as u8 * 2 + u8::from(is_attribute),
    }
}

//! How a child row and its parent find each other, and the keys of shared classes.

use std::rc::Rc;

use super::columns::{Part, Wish};
use super::{Builder, Item, Scope};
use crate::analyze::draft::TableNaming;
use crate::analyze::names::Word;
use crate::analyze::rules::{Choices, DeclaredType, split_qualified};
use crate::error::Result;
use crate::front::directives::{Cardinality, Conflict, Relationship, unknown_word};
use crate::mapping::{ChildLink, Link, NodeId, ParentLink, Place, ShapeId};
use crate::relational::{Column, ColumnNo, ColumnRef, OnConflict, Role, SharedKey, SqlType, Table, TableId, TableKind};

const KEY: &str = "relationship";

/// A link through data columns, which can be looked up only once both tables have theirs.
pub(super) struct NaturalKeys<'a> {
    node: NodeId,
    parent: TableId,
    child: TableId,
    names: Vec<(String, String)>,
    choices: &'a Choices<'a>,
}

/// One end of a relationship: a declared column, and the table at the other end.
struct End<'e> {
    scope: &'e Scope,
    name: &'e str,
    other: TableId,
}

impl<'a> Builder<'a> {
    pub(super) fn link(&mut self, node: NodeId, scope: &Scope, item: Item<'a>, shape: ShapeId) -> Result<Link> {
        let choices = &*item.edge.choices;
        let asked = choices.asked.relationship.clone().unwrap_or_default();
        let child = self.draft.mapping.shape(shape).table;
        let (parent_name, child_name) =
            (asked.parent.as_deref().map(str::to_lowercase), asked.child.as_deref().map(str::to_lowercase));
        let declared = match &parent_name {
            Some(name) if choices.link_type.is_none() => {
                self.with_declarations(scope.table, split_qualified(name).1, &Choices::default())?.declared_type
            }
            _ => choices.link_type.clone(),
        };
        let is_many = self.is_many(scope, item, &asked, declared.as_ref())?;
        self.draft.mapping.nodes[node.index()].repeated |= is_many;
        let is_set = matches!(declared, Some(DeclaredType::Collection { ordered: false, .. }));
        let role = Some(self.draft.nodes[node.index()].path.clone());
        let mut link = Link { role, ordered: is_many && asked.ordered.unwrap_or(!is_set), ..Link::default() };

        if asked.parent_key.is_some() || asked.child_key.is_some() {
            let names = natural_key_names(&asked, choices)?;
            self.natural_keys.push(NaturalKeys { node, parent: scope.table, child, names, choices });
        }
        if asked.through.is_some() {
            let message = format!("{} is not in a plain table, so through cannot apply", self.full_path(scope));
            return Err(choices.refuse(KEY, message, "a class with a key gets its link table from manytoMany"));
        }
        let is_shared = choices.asked.key.is_some();
        if let Some(name) = &parent_name {
            self.check_qualifier(scope.table, split_qualified(name).0, choices, KEY)?;
            self.check_target(declared.as_ref(), child, choices)?;
        }
        link.parent = match (parent_name.as_deref().map(|name| split_qualified(name).1), is_shared, is_many) {
            (name, true, true) => Some(ParentLink::Table(self.link_table(scope, item, name))),
            (None, true, false) => {
                Some(ParentLink::Reference(self.column(scope, Wish::new(Part::Link, SqlType::BigInt))?))
            }
            (None, false, _) => None,
            (Some(name), _, true) => Some(ParentLink::Collection(self.link_column(
                End { scope, name, other: child },
                Role::Collection,
                choices,
            )?)),
            (Some(name), _, false) => Some(ParentLink::Reference(self.link_column(
                End { scope, name, other: child },
                Role::Reference,
                choices,
            )?)),
        };
        link.child = match &child_name {
            Some(name) if is_shared => {
                let message = format!("a shared row has many parents, so its column {name} cannot name one");
                return Err(choices.refuse(KEY, message, "remove child"));
            }
            Some(name) => {
                let (qualifier, name) = split_qualified(name);
                self.check_qualifier(child, qualifier, choices, KEY)?;
                let inside = Scope { table: child, ..scope.clone() };
                ChildLink::Column(
                    self.link_column(End { scope: &inside, name, other: scope.table }, Role::BackReference, choices)?
                        .column,
                )
            }
            None if link.parent.is_some() => ChildLink::None,
            None => ChildLink::Parent,
        };
        Ok(link)
    }

    /// Whether one parent has many children, once the cardinality proves possible.
    fn is_many(
        &self,
        scope: &Scope,
        item: Item,
        asked: &Relationship,
        declared: Option<&DeclaredType>,
    ) -> Result<bool> {
        use Cardinality::{ManyToMany, ManyToOne, OneToMany, OneToOne};
        let choices = &item.edge.choices;
        let holds_many = declared.map(|declared| matches!(declared, DeclaredType::Collection { .. }));
        let is_many = asked
            .cardinality
            .map_or(item.member.repeated || holds_many == Some(true), |asked| matches!(asked, OneToMany | ManyToMany));
        let is_shared = choices.asked.key.is_some();
        let (trouble, help) = match asked.cardinality {
            Some(OneToOne) if item.member.repeated => ("repeats, so it cannot be onetoOne".into(), "use onetoMany"),
            Some(ManyToOne) if item.member.repeated => ("repeats, so it cannot be manytoOne".into(), "use manytoMany"),
            Some(asked @ (ManyToOne | ManyToMany)) if !is_shared => (
                format!("is {}, but its class has no key", asked.name()),
                "add a key, which says when two elements are one row",
            ),
            Some(said @ (OneToOne | OneToMany)) if is_shared && asked.parent_key.is_none() => (
                format!("is {}, but its class is shared", said.name()),
                "use manytoOne or manytoMany, or remove the key",
            ),
            _ if holds_many == Some(false) && is_many => {
                ("has many rows, but its parent's column holds one".into(), "declare it as list(ref(C))")
            }
            _ if holds_many == Some(true) && !is_many => {
                ("has one row, but its parent's column is a collection".into(), "declare it as ref(C)")
            }
            _ => return Ok(is_many),
        };
        Err(choices.refuse(KEY, format!("{} {trouble}", self.full_path(scope)), help))
    }

    /// A declared `ref` must name the class at the other end.
    fn check_target(&self, declared: Option<&DeclaredType>, other: TableId, choices: &Choices) -> Result<()> {
        let aliases = &self.draft.tables[other.index()].aliases;
        let actual = aliases.last().map_or("C", String::as_str);
        let message = match declared.map(|declared| (declared, declared.class())) {
            Some((_, Some(class))) if !aliases.iter().any(|alias| alias == class) => {
                self.inputs.rules.check_class_exists(class).map_err(|error| choices.locate(KEY, error))?;
                format!("this relationship's column refers to {class}, but the class at its other end is {actual}")
            }
            Some((DeclaredType::Sql(sql_type), _)) => format!("this relationship's column is declared as {sql_type}"),
            _ => return Ok(()),
        };
        Err(choices.refuse(KEY, message, format!("declare it with ref({actual})")))
    }

    fn link_column(&mut self, End { scope, name, other }: End, role: Role, choices: &Choices) -> Result<ColumnRef> {
        let declared = self.with_declarations(scope.table, name, &Choices::default())?;
        if role == Role::BackReference {
            self.check_target(declared.declared_type.as_ref(), other, choices)?;
        }
        let sql_type =
            if role == Role::Collection { SqlType::Array(Box::new(SqlType::BigInt)) } else { SqlType::BigInt };
        let column =
            self.claim(scope, Column { origin: choices.origin(), ..Column::new(name, sql_type, role) }, choices, KEY)?;
        self.note_filler(scope, column);
        self.apply_index(scope.table, column, &declared);
        Ok(ColumnRef { table: scope.table, column })
    }

    fn link_table(&mut self, scope: &Scope, item: Item<'a>, name: Option<&str>) -> TableId {
        let origin = item.edge.choices.origin();
        let suffix = name.map_or_else(|| scope.prefix.clone(), |name| Word { text: name.to_owned(), origin });
        let table = Table { kind: TableKind::Link, uniques: vec![vec![0, 1]], origin, ..Table::default() };
        let id =
            self.add_table(table, TableNaming::Beside { owner: scope.table, suffixes: vec![suffix] }, Rc::default());
        for (name, role) in [("owner", Role::BackReference), ("position", Role::Data), ("member", Role::Reference)] {
            self.add_declared(id, Column { not_null: true, ..Column::new(name, SqlType::BigInt, role) });
        }
        // The link table stands for the column, should that be declared ahead of use.
        self.declared_links.extend(name.map(|name| (scope.table, name.to_owned())));
        id
    }

    pub(super) fn resolve_keys(&mut self) -> Result<()> {
        for NaturalKeys { node, parent, child, names, choices } in std::mem::take(&mut self.natural_keys) {
            let pairs = names.iter().map(|(above, below)| self.key_pair((parent, above), (child, below), choices));
            let pairs = pairs.collect::<Result<_>>()?;
            if let Place::Class(_, link) = &mut self.draft.mapping.nodes[node.index()].place {
                link.keys = pairs;
            }
        }
        for id in (0..self.draft.tables.len() as u32).map(TableId) {
            let choices = Rc::clone(&self.draft.tables[id.index()].choices);
            self.draft.mapping.tables[id.index()].key = self.shared_key(id, &choices)?;
        }
        Ok(())
    }

    fn shared_key(&self, table: TableId, choices: &Choices) -> Result<Option<SharedKey>> {
        let names = match (&choices.asked.key, choices.asked.on_conflict) {
            (None, None) => return Ok(None),
            (Some(names), _) if !names.is_empty() => names,
            _ => {
                return Err(choices.refuse(
                    "on_conflict",
                    "this class has no key".into(),
                    "list the columns that identify a row as its key",
                ));
            }
        };
        let column = |name: &String| {
            self.find_column(table, name).ok_or_else(|| choices.locate("key", self.no_such_column(table, name)))
        };
        let on_conflict = match choices.asked.on_conflict {
            None | Some(Conflict::Update) => OnConflict::Update,
            Some(Conflict::Keep) => OnConflict::Keep,
            Some(Conflict::Error) => OnConflict::Error,
        };
        Ok(Some(SharedKey { columns: names.iter().map(column).collect::<Result<_>>()?, on_conflict }))
    }

    /// A key column that no node fills takes its value, and so its type, from the other side.
    fn key_pair(
        &mut self,
        above: (TableId, &str),
        below: (TableId, &str),
        choices: &Choices,
    ) -> Result<(ColumnNo, ColumnNo)> {
        let found =
            [above, below].map(|(table, name)| self.find_column(table, name).map(|column| ColumnRef { table, column }));
        let sql_type = match found[0].or(found[1]) {
            Some(column) => self.draft.mapping.column(column).sql_type.clone(),
            None => return Err(choices.locate(KEY, self.no_such_column(above.0, above.1))),
        };
        let mut column = |(table, name): (TableId, &str), found: Option<ColumnRef>| match found {
            Some(found) => Ok(found.column),
            None => {
                let name = split_qualified(name).1.to_lowercase();
                self.check_column_name(&name).map_err(|error| choices.locate(KEY, error))?;
                let column = Column {
                    indexed: true,
                    origin: choices.origin(),
                    ..Column::new(name, sql_type.clone(), Role::Data)
                };
                Ok::<_, crate::error::Error>(self.add_declared(table, column))
            }
        };
        Ok((column(above, found[0])?, column(below, found[1])?))
    }

    fn find_column(&self, table: TableId, name: &str) -> Option<ColumnNo> {
        let name = split_qualified(name).1.to_lowercase();
        let columns = &self.draft.mapping.table(table).columns;
        let by_default = || columns.iter().position(|column| column.name == name.trim_end_matches('_'));
        self.declared_columns.get(&(table, name.clone())).copied().or_else(by_default)
    }

    fn no_such_column(&self, table: TableId, name: &str) -> crate::error::Error {
        let class = self.draft.tables[table.index()].aliases.last().map_or("", String::as_str);
        let known: Vec<&str> =
            self.draft.mapping.table(table).columns.iter().map(|column| column.name.as_str()).collect();
        unknown_word(format!("the class {class} has no column {name}"), name, &known)
    }
}

fn natural_key_names(asked: &Relationship, choices: &Choices) -> Result<Vec<(String, String)>> {
    let (above, below) = (asked.parent_key.clone().unwrap_or_default(), asked.child_key.clone().unwrap_or_default());
    if above.len() != below.len() || above.is_empty() {
        let message = format!("the parent's key has {} columns, and the child's {}", above.len(), below.len());
        return Err(choices.refuse(KEY, message, "list the same number on both sides, in the same order"));
    }
    if asked.parent.is_some() || asked.child.is_some() {
        return Err(choices.refuse(
            KEY,
            "this relationship has both keys and id columns".into(),
            "remove parent and child, or the keys",
        ));
    }
    Ok(above.into_iter().zip(below).collect())
}

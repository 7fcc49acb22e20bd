//! Finds or adds the table and the shape for an element that has rows of its own.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::declarations::check_table_name;
use super::{Builder, Class, Item, Scope};
use crate::analyze::draft::{ClassNaming, TableNaming, TableNotes};
use crate::analyze::graph::UseId;
use crate::analyze::names::Word;
use crate::analyze::rules::{Choices, RuleId};
use crate::error::Result;
use crate::mapping::{Layout, NodeId, NodeKind, Place, ShapeId, Validation};
use crate::relational::{Origin, Table, TableId, TableKind};
use crate::schema::{ElementId, TypeId, WildcardId};
use crate::xml::Name;

/// A declaration that more tables than this inherit or inline gets one table for all of them.
const MOST_OWNERS: usize = 5;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum TableKey {
    Declared(String),
    /// One table per complex type; another where the class is shared.
    Use(UseId, bool),
    /// A simple or opaque element that is a root or a shared class.
    Element(Name),
    /// `<owner>_<element>`, for simple values, wildcards and text runs.
    Beside(TableId, Values),
    /// The same, for all owners together; apart for those below a shared class.
    Common(Values, Option<ElementId>, Vec<WildcardId>, bool),
}

/// Rows that can share a table.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Values {
    name: Name,
    type_id: TypeId,
    is_xml: bool,
}

/// Elements share a shape if they have one use, and agree about their own text.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct ClassKey<'a> {
    table: TableId,
    usage: UseId,
    default: Option<&'a str>,
    value_rules: &'a [RuleId],
}

/// A node whose table waits until it is known how many owners it has.
pub(super) struct Satellite<'a> {
    node: NodeId,
    scope: Scope,
    item: Item<'a>,
}

impl<'a> Builder<'a> {
    pub(super) fn table_key(&self, scope: Option<&Scope>, Item { member, edge }: Item) -> TableKey {
        let asked = &edge.choices.asked;
        let is_complex = |id: UseId| {
            let declared = self.inputs.graph[id].family.declared;
            self.inputs.request.schema[declared].complex && declared != TypeId::ANY_TYPE
        };
        match (&asked.class, edge.target.filter(|&target| is_complex(target)), scope) {
            (Some(name), ..) => TableKey::Declared(name.clone()),
            (None, Some(target), _) => TableKey::Use(target, asked.key.is_some()),
            (None, None, Some(scope)) if asked.key.is_none() => {
                let is_xml = edge.target.is_none() && member.kind != NodeKind::Text;
                TableKey::Beside(scope.table, Values { name: member.name, type_id: member.type_id, is_xml })
            }
            (None, None, _) => TableKey::Element(member.name),
        }
    }

    pub(super) fn place_class(&mut self, node: NodeId, scope: &Scope, item: Item<'a>) -> Result<()> {
        match self.table_key(Some(scope), item) {
            TableKey::Beside(..) if item.edge.choices.class_key().is_none() => {
                self.satellites.push(Satellite { node, scope: scope.clone(), item });
                Ok(())
            }
            key => self.link_class(node, scope, item, key),
        }
    }

    pub(super) fn place_satellites(&mut self) -> Result<()> {
        let satellites = std::mem::take(&mut self.satellites);
        let mut keys = Vec::new();
        let mut owners: FxHashMap<TableKey, FxHashSet<TableId>> = FxHashMap::default();
        for Satellite { scope, item, .. } in &satellites {
            let own = self.table_key(Some(scope), *item);
            let TableKey::Beside(owner, values) = own else { continue };
            let shared = self.draft.tables[owner.index()].shared;
            let common = TableKey::Common(values, item.member.element, item.member.wildcards.clone(), shared);
            owners.entry(common.clone()).or_default().insert(owner);
            keys.push((own, common));
        }
        for (Satellite { node, scope, item }, (own, common)) in satellites.into_iter().zip(keys) {
            let key = if owners[&common].len() > MOST_OWNERS { common } else { own };
            self.link_class(node, &scope, item, key)?;
        }
        Ok(())
    }

    fn link_class(&mut self, node: NodeId, scope: &Scope, item: Item<'a>, key: TableKey) -> Result<()> {
        let shape = self.class_for(node, Some(scope), item, key)?;
        let link = self.link(node, scope, item, shape)?;
        self.draft.mapping.nodes[node.index()].place = Place::Class(shape, link);
        Ok(())
    }

    pub(super) fn class_for(
        &mut self,
        node: NodeId,
        scope: Option<&Scope>,
        item: Item<'a>,
        key: TableKey,
    ) -> Result<ShapeId> {
        let word = Some(self.words.step(item.member, &item.edge.choices)).filter(|word| !word.text.is_empty());
        let word = word.unwrap_or_else(|| self.words.of(item.member.name.local()));
        let table = self.table_for(scope, item, key, word.clone())?;
        if let TableNaming::Class(class) = &mut self.draft.tables[table.index()].naming {
            let parent = scope.map(|scope| scope.table);
            if class.is_only_derived {
                (class.elements, class.parent, class.is_only_derived) = (Vec::new(), parent, false);
            }
            class.parent = class.parent.filter(|&known| Some(known) == parent || parent == Some(table));
            if !class.is_root && !class.elements.contains(&word) && item.member.kind == NodeKind::Element {
                class.elements.push(word);
            }
        }
        let path = scope.map_or_else(|| format!("/{}", item.member.step()), |scope| self.full_path(scope));
        let class = self.class_in(table, item, item.member.type_id, path);
        self.classes[class].entrances.push(node);
        Ok(self.classes[class].shape)
    }

    /// The class of a derived type that does not share the table of the row `scope`.
    pub(super) fn derived_class(&mut self, scope: &Scope, item: Item<'a>, type_id: TypeId) -> Result<ShapeId> {
        let name = self.inputs.rules.type_name(type_id).unwrap_or(item.member.name);
        let table =
            self.table_for(Some(scope), item, self.table_key(Some(scope), item), self.words.of_type(name.local()))?;
        if let TableNaming::Class(naming) = &mut self.draft.tables[table.index()].naming {
            naming.is_heir |= self.inputs.request.settings.layout == Layout::Object;
        }
        let class = self.class_in(table, item, type_id, format!("type({})", name.local()));
        self.classes[class].is_derived = true;
        Ok(self.classes[class].shape)
    }

    fn class_in(&mut self, table: TableId, item: Item<'a>, type_id: TypeId, path: String) -> usize {
        let Item { member, edge } = item;
        let value_rules = if edge.choices.column_key().is_some() { &edge.rules[..] } else { &[] };
        // A simple element has no members to share, and keeps its own path this way.
        let usage = edge.target.filter(|_| self.inputs.request.schema[type_id].complex && type_id != TypeId::ANY_TYPE);
        let key = usage.map(|usage| ClassKey { table, usage, default: member.default, value_rules });
        if let Some(&class) = key.as_ref().and_then(|key| self.class_index.get(key)) {
            return class;
        }
        let class = self.classes.len();
        let shape = self.add_shape(table, path);
        self.classes.push(Class { shape, item, type_id, entrances: Vec::new(), is_derived: false });
        self.class_index.extend(key.map(|key| (key, class)));
        self.unfilled.push_back(class);
        class
    }

    fn table_for(&mut self, scope: Option<&Scope>, item: Item<'a>, key: TableKey, word: Word) -> Result<TableId> {
        let choices = &item.edge.choices;
        let parent = scope.map(|scope| scope.table);
        let shared =
            choices.asked.key.is_some() || parent.is_some_and(|parent| self.draft.tables[parent.index()].shared);
        let id = match self.table_index.get(&key) {
            Some(&id) => id,
            None => {
                let id = self.add_class_table(scope, item, &key, &word)?;
                self.draft.tables[id.index()].shared = shared;
                self.table_index.insert(key, id);
                id
            }
        };
        let notes = &mut self.draft.tables[id.index()];
        if notes.shared != shared {
            let message = format!("the class {} is used both below a shared class and elsewhere", word.text);
            return Err(choices.refuse("class", message, "give each use a class of its own"));
        }
        let mut aliases = choices.class_names.clone();
        if !matches!(notes.naming, TableNaming::Declared) {
            aliases.push(word.text.clone());
        } else if choices.origin() == Origin::Sidecar && !self.inputs.rules.names_class(&word.text) {
            // Annotations may know it by the name that it had before the sidecar renamed it.
            aliases.insert(0, word.text.clone());
        }
        notes.aliases.retain(|alias| !aliases.contains(alias));
        notes.aliases.append(&mut aliases);

        Ok(id)
    }

    fn add_class_table(
        &mut self,
        scope: Option<&Scope>,
        item: Item<'a>,
        key: &TableKey,
        word: &Word,
    ) -> Result<TableId> {
        let Item { member, edge } = item;
        let (request, choices) = (self.inputs.request, &edge.choices);
        let type_id = edge.target.map_or(member.type_id, |target| self.inputs.graph[target].family.declared);
        let definition = &request.schema[type_id];
        let mut table = Table { origin: choices.origin().max(word.origin), ..Table::default() };
        let own_comment = || member.documentation().filter(|_| type_id == member.type_id);
        table.comment = definition.source.documentation().filter(|_| definition.complex).or_else(own_comment);
        let class = |word: Word, type_name: Option<Name>| {
            let type_words = |name: Name| {
                let unqualified = name.local().rsplit('.').next().unwrap_or_default();
                vec![self.words.of_type(name.local()), self.words.of(unqualified), self.words.of(name.local())]
            };
            TableNaming::Class(ClassNaming {
                elements: vec![word],
                type_words: type_name.map(type_words).unwrap_or_default(),
                namespace: type_name.filter(|_| type_id != member.type_id).unwrap_or(member.name).namespace(),
                parent: scope.map(|scope| scope.table),
                is_root: scope.is_none(),
                is_only_derived: type_id != member.type_id,
                is_heir: false,
            })
        };
        let naming = match (key, scope) {
            (TableKey::Declared(name), _) => {
                let full = format!("{}{name}", request.table_prefix);
                check_table_name(if name.is_empty() { name } else { &full })
                    .map_err(|error| choices.locate("class", error))?;
                declare(&mut table, full)
            }
            (TableKey::Use(..), _) => class(word.clone(), self.inputs.rules.type_name(type_id)),
            (TableKey::Beside(owner, _), Some(scope)) => {
                TableNaming::Beside { owner: *owner, suffixes: vec![word.clone(), scope.prefix.clone()] }
            }
            (TableKey::Common(..), Some(scope)) if member.kind != NodeKind::Element => {
                let wrapper = scope.steps.iter().rev().nth(1).map(|(_, name)| self.words.of(name.local()));
                class(wrapper.unwrap_or_else(|| Word::plain("other")).then(word), None)
            }
            _ => class(word.clone(), None),
        };
        Ok(self.add_table(table, naming, Rc::clone(choices)))
    }

    pub(super) fn add_table(&mut self, mut table: Table, naming: TableNaming, choices: Rc<Choices<'a>>) -> TableId {
        let request = self.inputs.request;
        table.db_schema.clone_from(&request.db_schema);
        if !request.table_prefix.is_empty() {
            table.origin = Origin::Sidecar;
        }
        self.draft.mapping.tables.push(table);
        self.draft.tables.push(TableNotes { naming, aliases: Vec::new(), columns: Vec::new(), shared: false, choices });
        TableId(self.draft.tables.len() as u32 - 1)
    }

    pub(super) fn add_spill_table(&mut self) {
        let settings = &self.inputs.request.settings;
        if (settings.sampled || settings.validation != Validation::Strict) && !self.draft.tables.is_empty() {
            let comment = Some("XML that has no column, and is too large for its row's _rest".to_owned());
            let naming = TableNaming::Beside { owner: TableId(0), suffixes: vec![Word::plain("rest")] };
            self.add_table(Table { kind: TableKind::Spill, comment, ..Table::default() }, naming, Rc::default());
        }
    }
}

fn declare(table: &mut Table, name: String) -> TableNaming {
    table.name = name;
    TableNaming::Declared
}

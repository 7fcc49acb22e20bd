//! Unfolds the elements of plain tables, and the wrappers around them, into nodes and shapes.
//!
//! Invariant: all that is single goes into the enclosing row, however wide that gets.

use rustc_hash::FxHashSet;

use super::prepare::{asks_for_plain, leaves_own_tables, only_wraps};
use super::tables::Wanted;
use super::{Completer, Item};
use crate::analyze::content::Text;
use crate::analyze::draft::NodeNotes;
use crate::analyze::graph::UseId;
use crate::analyze::names::Word;
use crate::analyze::values::Stored;
use crate::analyze::walk::post_order;
use crate::error::{Error, Result};
use crate::mapping::{Content, Extent, Link, Node, NodeId, NodeKind, Place, Shape, ShapeId, Slot, Validation};
use crate::relational::{ColumnRef, SqlType, TableId, TableKind};

/// More than this in one row means a large schema of which nothing was left out.
const MOST_NODES: usize = 5000;

/// A position within one row.
#[derive(Clone)]
struct Scope {
    row: ShapeId,
    table: TableId,
    path: String,
    /// What default column names here start with.
    prefix: Word,
    /// False above all tables and in a repeated wrapper, where a value has no one row to go to.
    has_row: bool,
    /// The uses being unfolded, which must not come again.
    inside: Vec<UseId>,
    /// How many nodes the mapping had when the row began.
    first_node: usize,
}

impl<'a> Completer<'a, '_> {
    pub(super) fn add_plain_nodes(&mut self) -> Result<()> {
        for node in self.node_ids() {
            let (item, notes) = (self.draft.items[node.index()], &self.draft.nodes[node.index()]);
            if leaves_own_tables(&item.1.choices) {
                let above = notes.row.map(|row| self.draft.mapping.shape(row).table);
                self.place_class(node, item, above)?;
            }
        }
        for (member, edge) in &self.graph.plain_roots {
            let node = self.add_node((member, edge), None, member.step());
            self.draft.mapping.roots.push(node);
            self.place_class(node, (member, edge), None)?;
        }
        while let Some((row, item)) = self.unfilled.pop_front() {
            let mapping = &self.draft.mapping;
            let table = mapping.shape(row).table;
            let (path, prefix, inside) = Default::default();
            let has_row = mapping.table(table).kind != TableKind::Wrapper;
            let first_node = mapping.nodes.len();
            self.fill_shape(row, &Scope { row, table, path, prefix, has_row, inside, first_node }, item)?;
        }
        Ok(())
    }

    fn place_class(&mut self, node: NodeId, item: Item<'a>, above: Option<TableId>) -> Result<()> {
        let (member, edge) = item;
        let asked = &edge.choices.asked;
        let is_wrapper = asked.wrapper == Some(true) || (above.is_none() && !asks_for_plain(asked));
        let table = match edge.choices.class_key() {
            Some(key) if is_wrapper => {
                return Err(edge.choices.refuse(
                    key,
                    format!("the wrapper {} has no table", member.step()),
                    "remove wrapper",
                ));
            }
            _ if is_wrapper => self.wrapper_table(),
            _ => {
                let default = self.words.step(member, &edge.choices).text;
                let inherited = above.is_some_and(|above| self.must_exist(above) && asked.plain.is_none());
                let name = asked.class.as_ref().or(asked.table.as_ref()).unwrap_or(&default);
                let table = self.plain_table(name, asked.existing.unwrap_or(inherited), edge.choices.origin());
                let table = table.map_err(|error| edge.choices.locate("class", error))?;
                self.row_set(node, table);
                self.classes.push((node, above));
                table
            }
        };
        // An element's own value is named by its rule, so only elements without one share a shape.
        let shared = edge.target.filter(|&id| self.graph[id].family.text() == Text::None && asked.content.is_none());
        let shape = match shared.and_then(|id| self.shapes.get(&(table, id))) {
            Some(&shape) => shape,
            None => {
                let notes = &self.draft.nodes[node.index()];
                let path =
                    format!("{}/{}", notes.row.map_or("", |row| &self.draft.mapping.shape(row).path), notes.path);
                let shape = self.add_shape(table, path);
                self.shapes.extend(shared.map(|id| ((table, id), shape)));
                self.unfilled.push_back((shape, item));
                shape
            }
        };
        let is_unchecked = self.request.settings.validation == Validation::None;
        let node = &mut self.draft.mapping.nodes[node.index()];
        node.place = Place::Class(shape, Link::default());
        node.required = member.required;
        node.repeated |= is_unchecked && above.is_some() && member.kind == NodeKind::Element;
        Ok(())
    }

    fn must_exist(&self, table: TableId) -> bool {
        let table = self.draft.mapping.table(table);
        table.existing && table.kind == TableKind::Class
    }

    fn fill_shape(&mut self, shape: ShapeId, scope: &Scope, item: Item<'a>) -> Result<()> {
        let choices = &item.1.choices;
        let usage = item.1.target.map(|target| &self.graph[target]);
        let text = usage.map_or(Text::Value(item.0.type_id), |usage| usage.family.text());
        let is_wrapper = choices.asked.wrapper == Some(true);
        if scope.has_row && !is_wrapper && (text != Text::None || choices.asked.content.is_some()) {
            self.draft.mapping.shapes[shape.index()].content = Content::Value(self.slot(scope, item)?);
        } else if let Some(key) = choices.value_key() {
            let message = format!("{key} cannot apply to {}, which has no value of its own", self.full_path(scope));
            return Err(choices.refuse(key, message, "put it on a child or an attribute"));
        }
        let takes_children = choices.asked.content.is_some_and(|content| content != Extent::Text);
        let mut inside = scope.inside.clone();
        inside.extend(item.1.target);
        for (member, edge) in usage.into_iter().flat_map(|usage| usage.members()) {
            let is_named = matches!(member.kind, NodeKind::Element | NodeKind::Attribute);
            if !is_named || (takes_children && !member.is_attribute() && !edge.choices.says_where()) {
                continue;
            }
            let path = if scope.path.is_empty() { member.step() } else { format!("{}/{}", scope.path, member.step()) };
            let prefix = match edge.choices.column() {
                _ if edge.choices.asked.wrapper == Some(true) => scope.prefix.clone(),
                Some((_, name)) => Word { text: name.to_owned(), origin: edge.choices.origin() },
                None => scope.prefix.then(&self.words.step(member, &edge.choices)),
            };
            let node = self.member(Scope { path, prefix, inside: inside.clone(), ..scope.clone() }, (member, edge))?;
            self.draft.mapping.shapes[shape.index()].members.push(node);
        }
        Ok(())
    }

    fn member(&mut self, mut scope: Scope, item: Item<'a>) -> Result<NodeId> {
        let ((member, edge), choices) = (item, &item.1.choices);
        let node = self.add_node(item, Some(scope.row), scope.path.clone());
        if node.index() - scope.first_node > MOST_NODES {
            let message = format!("more than {MOST_NODES} paths lead into one row, such as {}", self.full_path(&scope));
            return Err(Error::mapping(message).with_help("give ignore = true to the elements that have no columns"));
        }
        let is_wrapper = choices.asked.wrapper == Some(true) || only_wraps(self.graph, edge);
        let has_table = choices.class_key().is_some() || choices.asked.table.is_some();
        let recurs = edge.target.is_some_and(|target| scope.inside.contains(&target));
        self.draft.mapping.nodes[node.index()].place = match edge.target {
            _ if choices.is_ignored() => Place::Ignored,
            _ if has_table || (scope.has_row && !is_wrapper && (member.repeated || recurs)) => {
                self.check_has_rows(&scope, item, has_table)?;
                return self.place_class(node, item, Some(scope.table)).map(|()| node);
            }
            _ if !scope.has_row && choices.column_key().is_some() => {
                let message = format!("{} has no row to go to", self.full_path(&scope));
                let help = "give an element around it a class, or copy it into rows with fill = [{ column, from }]";
                return Err(choices.refuse("column", message, help));
            }
            None if !scope.has_row => Place::Ignored,
            None if member.is_attribute() => Place::Value(self.slot(&scope, item)?),
            Some(target) if recurs || (!scope.has_row && !self.leads_to_rule(target)) => Place::Ignored,
            _ => {
                scope.has_row &= !member.repeated;
                let shape = self.add_shape(scope.table, String::new());
                self.fill_shape(shape, &scope, item)?;
                Place::Inline(shape)
            }
        };
        let node_itself = &mut self.draft.mapping.nodes[node.index()];
        node_itself.required &= node_itself.place != Place::Ignored;
        Ok(node)
    }

    fn check_has_rows(&self, scope: &Scope, (_, edge): Item, has_table: bool) -> Result<()> {
        let is_gathered = matches!(edge.choices.sql_type(), Some(SqlType::Xml | SqlType::Array(_)));
        if has_table || !is_gathered {
            return Ok(());
        }
        let message = format!("{} repeats, and a plain table's column takes one value", self.full_path(scope));
        Err(edge.choices.refuse("type", message, "give it a class or spread, or give its parent content = \"markup\""))
    }

    /// Whether the mapping says where anything inside goes.
    fn leads_to_rule(&self, start: UseId) -> bool {
        let edges = |id: UseId| self.graph[id].edges.iter().filter(|edge| !edge.choices.is_ignored());
        let reached: FxHashSet<UseId> =
            post_order([start], |id| edges(id).filter_map(|edge| edge.target).collect()).into_iter().collect();
        reached.into_iter().flat_map(edges).any(|edge| {
            edge.choices.says_where() || edge.choices.asked.table.is_some() || edge.choices.asked.also.is_some()
        })
    }

    fn slot(&mut self, scope: &Scope, (member, edge): Item) -> Result<Slot> {
        let choices = &edge.choices;
        let is_markup = choices.is_xml() || choices.asked.content.is_some_and(|content| content != Extent::Text);
        let stored = if is_markup { Stored::STRING } else { Stored::of_type(&self.request.schema, member.type_id) };
        let table = &self.draft.mapping.table(scope.table).name;
        let (name, is_said) = match choices.column() {
            Some((Some(qualifier), _)) if !qualifier.eq_ignore_ascii_case(table) => {
                let message = format!("this column is said to be in {qualifier}, but its class is {table}");
                return Err(choices.refuse("column", message, "use also for a column of another table"));
            }
            Some((_, name)) => (name, true),
            None if scope.prefix.text.is_empty() => ("value", false),
            None => (scope.prefix.text.as_str(), false),
        };
        let origin = if is_said { choices.origin() } else { Default::default() };
        let declared = choices.sql_type().cloned();
        let wanted = Wanted { name, origin, default_type: Some(stored.sql_type), declared };
        let column = self.column(scope.table, wanted).map_err(|error| choices.locate("column", error))?;
        let table = &mut self.draft.mapping.tables[scope.table.index()];
        table.columns[column].indexed |= choices.asked.index == Some(true);
        if choices.asked.unique == Some(true) && !table.uniques.contains(&vec![column]) {
            table.uniques.push(vec![column]);
        }
        let default = member.default.map(str::to_owned);
        Ok(Slot { column: ColumnRef { table: scope.table, column }, value_type: stored.value_type, default })
    }

    fn add_shape(&mut self, table: TableId, mut path: String) -> ShapeId {
        let shapes = &mut self.draft.mapping.shapes;
        while !path.is_empty() && shapes.iter().any(|shape| shape.path == path) {
            path.push('~');
        }
        let (members, content) = (Vec::new(), Content::Elements);
        shapes.push(Shape { table, path, members, content, types: None, unordered: false });
        ShapeId(shapes.len() as u32 - 1)
    }

    fn add_node(&mut self, (member, edge): Item<'a>, row: Option<ShapeId>, path: String) -> NodeId {
        let sites = member.site().into_iter().chain(member.namesakes.iter().copied()).collect();
        let (element, type_id, unchecked) = (member.element, member.type_id, member.unchecked);
        self.draft.nodes.push(NodeNotes { row, path, sites, element, type_id, unchecked, object: Default::default() });
        self.draft.items.push((member, edge));
        self.draft.mapping.nodes.push(Node {
            key: self.next_key,
            kind: member.kind,
            name: member.name,
            rank: member.rank,
            required: member.required && member.types.is_empty(),
            repeated: member.repeated,
            nillable: member.nillable,
            only_types: Vec::new(),
            place: Place::Ignored,
            origin: edge.choices.origin(),
        });
        self.next_key += 1;
        NodeId(self.draft.nodes.len() as u32 - 1)
    }

    fn full_path(&self, scope: &Scope) -> String {
        let row = &self.draft.mapping.shape(scope.row).path;
        if scope.path.is_empty() { row.clone() } else { format!("{row}/{}", scope.path) }
    }
}

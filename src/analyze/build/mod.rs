//! Unfolds the graph into nodes, shapes, tables and data columns.
//!
//! Class shapes are filled breadth first from a queue. Only inlining recurses, and that is bounded.

mod columns;
mod declarations;
mod fills;
mod links;
mod shapes;
mod tables;

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use self::columns::ColumnKey;
pub(super) use self::declarations::{check_name, check_table_name};
use self::links::NaturalKeys;
use self::tables::{ClassKey, Satellite, TableKey};
use super::content::Member;
use super::draft::Draft;
use super::graph::{Edge, Graph, UseId};
use super::names::{Word, Words};
use super::rules::Rules;
use super::samples::{Samples, Seen};
use crate::error::Result;
use crate::front::Request;
use crate::mapping::{Mapping, NodeId, ShapeId};
use crate::relational::{ColumnNo, TableId};
use crate::schema::TypeId;
use crate::xml::Name;

/// What the earlier steps found out.
#[derive(Clone, Copy)]
pub(super) struct Inputs<'a> {
    pub request: &'a Request,
    pub rules: &'a Rules<'a>,
    pub graph: &'a Graph<'a>,
    pub samples: Option<&'a Samples>,
}

/// An element or attribute of the graph.
#[derive(Clone, Copy)]
struct Item<'a> {
    member: &'a Member<'a>,
    edge: &'a Edge<'a>,
}

/// A position within one row.
#[derive(Clone)]
struct Scope {
    row: ShapeId,
    table: TableId,
    /// The steps from the row's element; true for an attribute.
    steps: Vec<(bool, Name)>,
    /// The same, as people write them.
    path: String,
    /// What the columns here are called, or start with.
    prefix: Word,
    /// The samples' elements at this position.
    seen: Vec<Seen>,
    /// What each item holds, inside an array of composites.
    items: Option<UseId>,
}

/// A shape with a table of its own.
struct Class<'a> {
    shape: ShapeId,
    /// The first element that goes there.
    item: Item<'a>,
    type_id: TypeId,
    /// The nodes that lead to it; none if only `xsi:type` does.
    entrances: Vec<NodeId>,
    is_derived: bool,
}

struct Builder<'a> {
    inputs: Inputs<'a>,
    words: Words<'a>,
    draft: Draft<'a>,
    classes: Vec<Class<'a>>,
    class_index: FxHashMap<ClassKey<'a>, usize>,
    unfilled: VecDeque<usize>,
    table_index: FxHashMap<TableKey, TableId>,
    column_index: FxHashMap<ColumnKey, ColumnNo>,
    declared_columns: FxHashMap<(TableId, String), ColumnNo>,
    /// Declared columns for which a link table stands.
    declared_links: FxHashSet<(TableId, String)>,
    roles: FxHashSet<(Option<ShapeId>, String)>,
    satellites: Vec<Satellite<'a>>,
    natural_keys: Vec<NaturalKeys<'a>>,
}

pub(super) fn build<'a>(inputs: Inputs<'a>, notices: &mut Vec<String>) -> Result<Draft<'a>> {
    let request = inputs.request;
    let words = Words::new(request);
    let mapping = Mapping { name: request.name.clone(), settings: request.settings.clone(), ..Mapping::default() };
    let mut builder = Builder {
        inputs,
        words,
        draft: Draft {
            mapping,
            tables: Vec::new(),
            nodes: Vec::new(),
            items: Vec::new(),
            apart: Vec::new(),
            tag: words.of(&request.name).text,
        },
        classes: Vec::new(),
        class_index: FxHashMap::default(),
        unfilled: VecDeque::new(),
        table_index: FxHashMap::default(),
        column_index: FxHashMap::default(),
        declared_columns: FxHashMap::default(),
        declared_links: FxHashSet::default(),
        roles: FxHashSet::default(),
        satellites: Vec::new(),
        natural_keys: Vec::new(),
    };
    for (member, edge) in &inputs.graph.roots {
        builder.root(Item { member, edge })?;
    }
    builder.fill_classes()?;
    builder.place_satellites()?;
    builder.fill_classes()?;
    builder.reserve_fill_columns()?;
    builder.add_unfilled_columns(notices)?;
    builder.resolve_keys()?;
    builder.add_spill_table();
    builder.settle_paths();
    Ok(builder.draft)
}

impl Builder<'_> {
    fn fill_classes(&mut self) -> Result<()> {
        while let Some(class) = self.unfilled.pop_front() {
            self.fill_class(self.classes[class].shape, self.classes[class].item)?;
        }
        Ok(())
    }

    /// A class keeps the path by which it was first reached only if there is no other.
    fn settle_paths(&mut self) {
        let mut paths = FxHashSet::default();
        for class in &self.classes {
            let shapes = &mut self.draft.mapping.shapes;
            let wanted = match (&class.entrances[..], self.inputs.rules.type_name(class.type_id)) {
                (&[only], _) if !class.is_derived => {
                    let notes = &self.draft.nodes[only.index()];
                    vec![format!("{}/{}", notes.row.map_or("", |row| &shapes[row.index()].path), notes.path)]
                }
                (_, name) => {
                    let name = name.unwrap_or(class.item.member.name);
                    vec![format!("type({})", name.local()), format!("type({name})")]
                }
            };
            let is_namesake = |path: &String| paths.contains(&(path.clone(), Some(class.type_id)));
            let usable = if is_namesake(&wanted[0]) { &wanted[..1] } else { &wanted[..] };
            let numbered = (2..).map(|number| format!("{}~{number}", wanted[0]));
            let path = usable
                .iter()
                .cloned()
                .chain(numbered)
                .find(|path| paths.insert((path.clone(), None)))
                .unwrap_or_default();
            paths.insert((path.clone(), Some(class.type_id)));
            shapes[class.shape.index()].path = path;
        }
    }

    /// For messages: from a root, by the way that first led to the row.
    fn full_path(&self, scope: &Scope) -> String {
        let row = &self.draft.mapping.shape(scope.row).path;
        if scope.path.is_empty() { row.clone() } else { format!("{row}/{}", scope.path) }
    }
}

impl Scope {
    fn enter(&self, member: &Member, prefix: Word, seen: Vec<Seen>) -> Scope {
        let steps = self.steps.iter().copied().chain([(member.is_attribute(), member.name)]).collect();
        let path = if self.path.is_empty() { member.step() } else { format!("{}/{}", self.path, member.step()) };
        Scope { row: self.row, table: self.table, steps, path, prefix, seen, items: self.items }
    }
}

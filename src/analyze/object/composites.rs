//! Gathers the columns of each inlined complex element into one column of a composite type, or of an array of one.
//!
//! Invariant: two composites of one name have the same fields, in the same order. What an index or
//! a key needs as a column stays one.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::survey::{Filler, Level, Survey};
use super::{main_table, take_type_name};
use crate::analyze::names::{Namer, join};
use crate::mapping::{Fidelity, Mapping, Place};
use crate::relational::{Column, ColumnNo, ColumnRef, Role, SqlType, Table, TableId};

pub(super) fn assign(
    mapping: &mut Mapping,
    survey: &Survey,
    declared: &FxHashSet<(TableId, String)>,
    namer: &mut Namer,
) {
    let mut settled = keyed_columns(mapping);
    let mut nested: BTreeMap<TableId, Vec<&Filler>> = BTreeMap::new();
    for filler in &survey.values {
        let (at, column) = (filler.column, mapping.column(filler.column));
        let is_free = settled.insert(at) && column.role == Role::Data && !column.indexed;
        if is_free
            && !filler.levels.is_empty()
            && !declared.contains(&(main_table(mapping, at.table), column.name.clone()))
        {
            nested.entry(at.table).or_default().push(filler);
        }
    }
    let levels = survey.values.iter().flat_map(|filler| &filler.levels);
    let singles = levels.filter(|level| level.items.is_none()).map(|level| level.type_word.as_str()).collect();
    let mut types = Types { namer, known: FxHashMap::default(), singles };
    let has_forms = mapping.settings.fidelity == Fidelity::Exact;
    for (id, mut fillers) in nested {
        let table = &mut mapping.tables[id.index()];
        let forms = if has_forms { add_item_forms(table, &fillers) } else { Vec::new() };
        fillers.extend(&forms);
        fillers.sort_by_key(|filler| filler.column.column);
        for filler in &fillers {
            table.columns[filler.column.column].name.clear();
        }
        let mut names = Namer::default();
        for column in &table.columns {
            names.reserve(&column.name);
        }
        types.nest(table, &fillers, 0, names);
        for filler in &fillers {
            let column = &mut table.columns[filler.column.column];
            if let Some((array, depth)) = column.object.array.as_mut().zip(array_depth(filler)) {
                array.depth = depth;
                // No CHECK can look at each item of an array. A domain's checks remain.
                column.checks.clear();
            }
        }
    }
}

fn array_depth(filler: &Filler) -> Option<usize> {
    filler.levels.iter().position(|level| level.items.is_some())
}

/// Gives each array's items a `_form` of their own, so that it moves and goes with them.
fn add_item_forms(table: &mut Table, fillers: &[&Filler]) -> Vec<Filler> {
    let (mut forms, mut seen) = (Vec::new(), FxHashSet::default());
    for filler in fillers {
        let array = table.columns[filler.column.column].object.array.clone();
        let Some(depth) = array_depth(filler).filter(|_| seen.insert(array.clone())) else { continue };
        let column = ColumnRef { column: table.columns.len(), ..filler.column };
        let mut form = Column::new("", SqlType::Text, Role::ItemForm);
        form.object.array = array;
        table.columns.push(form);
        forms.push(Filler { column, type_id: None, levels: filler.levels[..=depth].to_vec(), field: "_form".into() });
    }
    forms
}

fn keyed_columns(mapping: &Mapping) -> FxHashSet<ColumnRef> {
    let mut keyed: FxHashSet<ColumnRef> =
        mapping.references.iter().flat_map(|reference| [reference.column, reference.target]).collect();
    let mut add = |table: TableId, columns: &[ColumnNo]| {
        keyed.extend(columns.iter().map(|&column| ColumnRef { table, column }));
    };
    for (table, id) in mapping.tables.iter().zip((0..).map(TableId)) {
        table.uniques.iter().for_each(|columns| add(id, columns));
        for key in &table.foreign_keys {
            add(id, &key.columns);
            add(key.target, &key.target_columns);
        }
    }
    for shape in &mapping.shapes {
        for &member in &shape.members {
            let Place::Class(child, link) = &mapping.node(member).place else { continue };
            for &(above, below) in &link.keys {
                add(shape.table, &[above]);
                add(mapping.shape(*child).table, &[below]);
            }
        }
    }
    keyed
}

struct Types<'a> {
    namer: &'a mut Namer,
    /// By the word for the complex type, and the fields.
    known: FxHashMap<(String, Vec<String>), String>,
    /// The words of the complex types that some single element has.
    singles: FxHashSet<&'a str>,
}

impl Types<'_> {
    /// Adds one step to the name of each column, and returns the fields that they make at this depth.
    fn nest(&mut self, table: &mut Table, fillers: &[&Filler], depth: usize, mut names: Namer) -> Vec<String> {
        let mut fields = Vec::new();
        for group in groups(fillers, depth) {
            let level = group[0].levels.get(depth);
            let name = names.take(std::slice::from_ref(level.map_or(&group[0].field, |level| &level.word)));
            let brackets = if level.is_some_and(|level| level.items.is_some()) { "[]" } else { "" };
            for filler in &group {
                let path = &mut table.columns[filler.column.column].name;
                path.extend([if depth == 0 { "" } else { "." }, &name, brackets]);
            }
            let type_name = match level {
                Some(level) => self.composite(table, &group, depth, level),
                None => table.columns[group[0].column.column].type_name(),
            };
            fields.push(format!("{name} {type_name}{brackets}"));
        }
        fields
    }

    fn composite(&mut self, table: &mut Table, fillers: &[&Filler], depth: usize, level: &Level) -> String {
        // An item has one field more than a single element of its type.
        let is_second = level.items.is_some() && self.singles.contains(level.type_word.as_str());
        let word = &if is_second { join(&level.type_word, "item") } else { level.type_word.clone() };
        let fields = self.nest(table, fillers, depth + 1, Namer::default());
        let name = self.known.entry((word.to_owned(), fields)).or_insert_with(|| take_type_name(self.namer, word));
        for filler in fillers {
            table.columns[filler.column.column].object.composites.insert(0, name.clone());
        }
        name.clone()
    }
}

/// Each value that is a field at this depth on its own, and the others by the element that they are in.
fn groups<'f>(fillers: &[&'f Filler], depth: usize) -> Vec<Vec<&'f Filler>> {
    let element = |filler: &'f Filler| filler.levels.get(depth).map(|level| (level.element, &level.word, level.items));
    let mut groups: Vec<Vec<&Filler>> = Vec::new();
    for &filler in fillers {
        match element(filler).and_then(|own| groups.iter().rposition(|group| element(group[0]) == Some(own))) {
            Some(known) => groups[known].push(filler),
            None => groups.push(vec![filler]),
        }
    }
    groups
}

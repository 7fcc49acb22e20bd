//! The object layout: the schema's own types as domains, composite types and inheriting tables.
//!
//! `choices` and `arrays` steer the graph. `links` adds columns before the tables are finished; `domains`,
//! `composites` and `inheritance` then describe the finished ones.
//!
//! Invariant: no step makes a table refuse a row that it took before.

mod arrays;
mod choices;
mod composites;
mod domains;
mod inheritance;
mod links;
mod survey;

use rustc_hash::FxHashSet;

pub(super) use self::arrays::place as place_arrays;
pub(super) use self::choices::{Wishes, is_array, wants_heirs};
use self::survey::Survey;
use super::draft::{ColumnNaming, Draft};
use super::names::{Namer, Words, join};
use crate::error::Result;
use crate::front::Request;
use crate::mapping::{Layout, Mapping};
use crate::relational::{Role, TableId, TableKind};

/// What must be remembered while the tables are finished.
pub(super) struct Objects<'a> {
    request: &'a Request,
    /// The columns that the mapping names, which stay columns of their table.
    declared: FxHashSet<(TableId, String)>,
}

impl<'a> Objects<'a> {
    /// Adds the links' columns to a named draft. `None` if nothing asks for the layout.
    pub(super) fn begin(request: &'a Request, draft: &mut Draft, namer: &mut Namer) -> Option<Objects<'a>> {
        let is_asked = draft.nodes.iter().any(|node| node.object.said == Some(true));
        if request.settings.layout != Layout::Object && !is_asked {
            return None;
        }
        let mut declared = FxHashSet::default();
        for ((table, notes), id) in draft.mapping.tables.iter().zip(&draft.tables).zip((0..).map(TableId)) {
            let columns = table.columns.iter().zip(&notes.columns);
            let named = columns.filter(|(_, notes)| matches!(notes.naming, ColumnNaming::Declared));
            declared.extend(named.map(|(column, _)| (id, column.name.clone())));
        }
        arrays::mark_fields(draft);
        links::add(draft, namer);
        Some(Objects { request, declared })
    }

    /// Gives the finished tables their types.
    pub(super) fn finish(self, draft: &mut Draft, namer: &mut Namer, notices: &mut Vec<String>) -> Result<()> {
        let (schema, words) = (&self.request.schema, Words::new(self.request));
        let survey = Survey::of(draft, schema, words);
        let mapping = &mut draft.mapping;
        domains::assign(mapping, &survey, (schema, words), namer);
        composites::assign(mapping, &survey, &self.declared, namer);
        arrays::check_fields(mapping)?;
        inheritance::assign(mapping, &survey, schema, notices);
        for row in survey.rows.iter().filter(|row| row.is_object) {
            let id = mapping.shape(row.shape).table;
            let table = &mut mapping.tables[id.index()];
            // PostgreSQL lets no typed table inherit.
            if table.object.base.is_none() && table.object.row_type.is_none() {
                table.object.row_type = Some(namer.take_beside(&table.name, &["row".to_owned()]));
            }
        }
        Ok(())
    }
}

fn main_table(mapping: &Mapping, id: TableId) -> TableId {
    match mapping.table(id).kind {
        TableKind::Continuation(main) => main,
        _ => id,
    }
}

/// Shared and plain tables are merged with other rows column by column, so they stay relational.
fn is_owned(mapping: &Mapping, id: TableId) -> bool {
    let main = main_table(mapping, id);
    mapping.table(main).find(Role::Doc).is_some() && mapping.row_sets.iter().all(|set| set.table != main)
}

/// The ending keeps types apart from tables, and from built-in types such as `money` and `name`.
fn take_type_name(namer: &mut Namer, word: &str) -> String {
    namer.take(&[if word.ends_with("_type") { word.to_owned() } else { join(word, "type") }])
}

//! Gives every table and column its final name.
//!
//! Invariant: names are unique whatever the case, and depend only on the order of the draft.
//! Declared names come first, then those of the previous version, then the defaults.

mod words;

use rustc_hash::{FxHashMap, FxHashSet};

pub(super) use self::words::{
    NAME_BYTES, SYSTEM_COLUMNS, SYSTEM_PREFIXES, Word, Words, is_reserved, join, namespace_tag, shorten,
};
use super::draft::{ColumnNaming, Draft, TableNaming};
use super::previous::Heritage;
use crate::error::{Error, Result};
use crate::relational::{ColumnRef, Origin, Role, TableId};

/// The names in use in one table, or among the tables.
#[derive(Default)]
pub(super) struct Namer {
    taken: FxHashSet<String>,
    /// The mapping's prefix, where these are tables.
    prefix: Option<String>,
}

impl Namer {
    pub(super) fn reserve(&mut self, name: &str) -> bool {
        self.taken.insert(name.to_lowercase())
    }

    /// Takes the name that `wanted` and `suffix` make, if it is free.
    fn try_take(&mut self, wanted: &str, suffix: &str) -> Option<String> {
        let prefix = self.prefix.as_deref().unwrap_or_default();
        let start = format!("{prefix}{wanted}");
        let is_system = self.prefix.is_some() && SYSTEM_PREFIXES.iter().any(|system| start.starts_with(system));
        let spell = |guard: &str| {
            format!(
                "{prefix}{guard}{}{suffix}",
                shorten(wanted, NAME_BYTES - prefix.len() - guard.len() - suffix.len())
            )
        };
        let mut name = spell("");
        if is_system || name.starts_with(|c: char| c.is_ascii_digit()) {
            name = spell("x_");
        }
        if is_reserved(&name) {
            name.push('_');
        }
        self.reserve(&name).then_some(name)
    }

    /// The first free candidate, or else the first with a number.
    pub(super) fn take(&mut self, candidates: &[String]) -> String {
        let free = candidates.iter().find_map(|candidate| self.try_take(candidate, ""));
        free.or_else(|| (2..).find_map(|number| self.try_take(&candidates[0], &format!("_{number}"))))
            .unwrap_or_default()
    }

    /// A name for a table that belongs to the table `owner`.
    pub(super) fn take_beside(&mut self, owner: &str, suffixes: &[String]) -> String {
        let owner = owner.strip_prefix(self.prefix.as_deref().unwrap_or_default()).unwrap_or(owner);
        self.take(&suffixes.iter().map(|suffix| join(owner, suffix)).collect::<Vec<_>>())
    }
}

/// Returns the table names in use, for the tables that are still to come.
pub(super) fn assign(draft: &mut Draft, heritage: &Heritage, prefix: &str, foreign: &[String]) -> Result<Namer> {
    let ids: Vec<TableId> = (0..draft.tables.len() as u32).map(TableId).collect();
    for &id in &ids {
        name_columns(draft, id, heritage);
    }
    let mut namer = Namer { prefix: Some(prefix.to_owned()), ..Namer::default() };
    for name in foreign {
        namer.reserve(name);
    }
    let (declared, mut unnamed): (Vec<_>, Vec<_>) =
        ids.iter().partition(|id| matches!(draft.tables[id.index()].naming, TableNaming::Declared));
    for &id in &declared {
        for name in views(draft, id).iter().chain([&draft.mapping.table(id).name]) {
            namer.reserve(name);
        }
    }
    unnamed.retain(|&id| !keep_table_name(draft, id, heritage, &mut namer));
    for name in heritage.continuations().map(|(_, name)| name) {
        namer.reserve(name);
    }
    name_tables(draft, &unnamed, &mut namer);
    let mut own: FxHashSet<String> = draft.mapping.tables.iter().map(|table| table.name.to_lowercase()).collect();
    for &id in &ids {
        for view in views(draft, id) {
            namer.reserve(&view);
            if view.len() > NAME_BYTES || !own.insert(view.clone()) {
                let trouble =
                    if view.len() > NAME_BYTES { "is longer than 63 bytes" } else { "has the name of a table" };
                let error = Error::mapping(format!("the view {view}, which joins a collection, {trouble}"));
                return Err(draft.tables[id.index()]
                    .choices
                    .locate("class", error.with_help("rename the collection's column")));
            }
        }
    }
    Ok(namer)
}

fn views(draft: &Draft, id: TableId) -> Vec<String> {
    let table = draft.mapping.table(id);
    let collections = table.columns.iter().filter(|column| column.role == Role::Collection);
    collections.map(|column| format!("{}_{}", table.name, column.name)).collect()
}

fn keep_table_name(draft: &mut Draft, id: TableId, heritage: &Heritage, namer: &mut Namer) -> bool {
    let table = &mut draft.mapping.tables[id.index()];
    let is_said = draft.tables[id.index()].naming.origin() != Origin::Default;
    let prefix = namer.prefix.as_deref().unwrap_or_default();
    let old = heritage.table(id).filter(|old| !is_said && old.origin <= table.origin && old.name.starts_with(prefix));
    old.filter(|old| namer.reserve(&old.name)).map(|old| table.name.clone_from(&old.name)).is_some()
}

/// Every class gets a try at its first choice before any falls back on a name that another may want.
fn name_tables(draft: &mut Draft, unnamed: &[TableId], namer: &mut Namer) {
    let mut namespaces: FxHashMap<&str, FxHashSet<&str>> = FxHashMap::default();
    for notes in &draft.tables {
        if let TableNaming::Class(class) = &notes.naming {
            namespaces.entry(&class.word().text).or_default().insert(class.namespace);
        }
    }
    let home = draft.mapping.roots.first().map_or("", |&root| draft.mapping.node(root).name.namespace());
    let mut second_round = Vec::new();
    let mut unnamed = unnamed.to_vec();
    unnamed.sort_by_key(|id| match &draft.tables[id.index()].naming {
        TableNaming::Class(class) => u8::from(class.is_only_derived),
        _ => 2,
    });
    for id in unnamed {
        let TableNaming::Class(class) = &draft.tables[id.index()].naming else {
            second_round.push((id, String::new()));
            continue;
        };
        let word = &class.word().text;
        let is_ambiguous = class.namespace != home && namespaces[word.as_str()].len() > 1;
        // A tag of several words says too little for its length.
        let tag = Some(namespace_tag(class.namespace)).filter(|tag| is_ambiguous && !tag.contains('_'));
        let wanted = join(&tag.unwrap_or_default(), word);
        match namer.try_take(&wanted, "") {
            Some(name) => draft.mapping.tables[id.index()].name = name,
            None => second_round.push((id, wanted)),
        }
    }
    for (id, wanted) in second_round {
        let name_of = |table: TableId| draft.mapping.table(table).name.as_str();
        let name = match &draft.tables[id.index()].naming {
            TableNaming::Declared => continue,
            TableNaming::Beside { owner, suffixes } => {
                namer.take_beside(name_of(*owner), &suffixes.iter().map(|word| word.text.clone()).collect::<Vec<_>>())
            }
            TableNaming::Class(class) => {
                let prefix = namer.prefix.as_deref().unwrap_or_default();
                let parent = class.parent.map(|parent| name_of(parent).strip_prefix(prefix).unwrap_or(name_of(parent)));
                let qualified = parent.filter(|parent| !parent.is_empty()).map(|parent| join(parent, &wanted));
                let tagged = class.is_root.then(|| join(&draft.tag, &wanted));
                let typed = class.type_words.iter().map(|word| word.text.clone());
                let others: Vec<String> = qualified.into_iter().chain(tagged).chain(typed).collect();
                namer.take(&[vec![wanted], others].concat())
            }
        };
        draft.mapping.tables[id.index()].name = name;
    }
}

fn name_columns(draft: &mut Draft, table: TableId, heritage: &Heritage) {
    let columns = &mut draft.mapping.tables[table.index()].columns;
    let notes = &draft.tables[table.index()].columns;
    let mut namer = Namer::default();
    let mut unnamed: Vec<usize> = (0..columns.len()).collect();
    unnamed.retain(|&no| !(matches!(notes[no].naming, ColumnNaming::Declared) && namer.reserve(&columns[no].name)));
    unnamed.retain(|&no| {
        let old = heritage.column(ColumnRef { table, column: no });
        let old =
            old.filter(|old| !notes[no].is_said && old.role == columns[no].role && old.origin <= columns[no].origin);
        old.filter(|old| !old.is_nested() && namer.reserve(&old.name))
            .map(|old| columns[no].name.clone_from(&old.name))
            .is_none()
    });
    unnamed.sort_by_key(|&no| notes[no].precedence);
    unnamed.retain(|&no| {
        let is_free = !matches!(notes[no].naming, ColumnNaming::MarkupOf(_));
        let name = is_free.then(|| namer.try_take(&columns[no].name, "")).flatten();
        name.map(|name| columns[no].name = name).is_none()
    });
    for no in unnamed {
        columns[no].name = match &notes[no].naming {
            ColumnNaming::MarkupOf(text) => namer.take(&[join(&columns[*text].name, "xml")]),
            ColumnNaming::Default { fallback: Some(fallback) } => {
                namer.take(&[columns[no].name.clone(), fallback.clone()])
            }
            _ => namer.take(std::slice::from_ref(&columns[no].name)),
        };
    }
}

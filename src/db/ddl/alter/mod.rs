//! The statements that turn one version of a mapping's tables into the next.
//!
//! Invariant: the result has the columns, keys and indexes that a first `apply` would have made,
//! and whatever a DBA attached to a table or column that stays. Existing tables are never touched.

mod attachments;
mod piecewise;
mod sql_text;
mod whole;

use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::attachments::{Attachment, Kind, attachments, dependents_of_view};
use super::{Creation, Statement, Writer, collections, create_schema, creations, is_terse, view_name};
use crate::db::{Connection, Dialect};
use crate::error::{Error, Result};
use crate::relational::{Column, ColumnNo, Table, TableId, Value, ancestors};

/// A table that both versions have. A name that both use is never paired with another.
#[derive(Clone, Debug)]
pub(crate) struct Pair {
    pub old: TableId,
    pub new: TableId,
    /// For each new column, the old one that it continues.
    pub columns: Vec<Option<ColumnNo>>,
}

impl Pair {
    /// The old and the new number of each column that stays.
    pub(crate) fn kept(&self) -> impl Iterator<Item = (ColumnNo, ColumnNo)> {
        self.columns.iter().enumerate().filter_map(|(new, old)| Some(((*old)?, new)))
    }

    pub(crate) fn keeps(&self, old: ColumnNo) -> bool {
        self.columns.contains(&Some(old))
    }
}

/// What is attached to old tables, as far as it has been read.
pub(crate) type Attached = FxHashMap<TableId, Vec<Attachment>>;

#[derive(Clone, Copy)]
pub(crate) struct Alteration<'a> {
    pub dialect: &'a dyn Dialect,
    pub old: &'a [Table],
    pub new: &'a [Table],
    pub pairs: &'a [Pair],
}

/// Documents that are stored again leave after `before`, and return after `alter`.
#[derive(Debug, Default)]
pub(crate) struct Script {
    pub before: Vec<Statement>,
    pub alter: Vec<Statement>,
    pub after: Vec<Statement>,
}

impl<'a> Alteration<'a> {
    pub(crate) fn dropped(self) -> impl Iterator<Item = (TableId, &'a Table)> {
        let kept: FxHashSet<TableId> = self.pairs.iter().map(|pair| pair.old).collect();
        let is_handed_over = move |old: &Table| self.new.iter().any(|new| new.existing && new.name == old.name);
        own_tables(self.old).filter(move |(id, table)| !kept.contains(id) && !is_handed_over(table))
    }

    pub(crate) fn created(self) -> impl Iterator<Item = (TableId, &'a Table)> {
        let kept: FxHashSet<TableId> = self.pairs.iter().map(|pair| pair.new).collect();
        own_tables(self.new).filter(move |(id, _)| !kept.contains(id))
    }

    pub(crate) fn tables(self, pair: &Pair) -> (&'a Table, &'a Table) {
        (&self.old[pair.old.index()], &self.new[pair.new.index()])
    }

    /// The pairs of xmap's own tables whose definitions differ.
    pub(crate) fn altered(self) -> Vec<&'a Pair> {
        let (old, new) = (creations_by_id(self.dialect, self.old), creations_by_id(self.dialect, self.new));
        let differs = |pair: &&Pair| {
            let both = old.get(&pair.old).zip(new.get(&pair.new));
            both.is_some_and(|(old, new)| old.create != new.create || old.link != new.link)
        };
        self.pairs.iter().filter(differs).collect()
    }

    /// The old collection views that do not stay as they are, each with its table.
    pub(crate) fn dropped_views(self) -> Vec<(&'a Table, String)> {
        let gone: FxHashMap<TableId, &Table> = self.dropped().collect();
        let changed = views_only_in(self.old, self.new).filter(|(id, ..)| !gone.contains_key(id));
        let replaced = self.dropped().flat_map(|(id, table)| collections(table).map(move |column| (id, table, column)));
        changed.chain(replaced).map(|(_, table, column)| (table, view_name(table, column))).collect()
    }

    /// Whether a change of this column's type is refused while this attachment uses it.
    pub(crate) fn hinders_retyping(self, attachment: &Attachment) -> bool {
        !self.dialect.defines_tables_whole()
            && match attachment.kind {
                Kind::View => attachment.sql.is_empty(),
                Kind::Trigger | Kind::Policy => true,
                _ => false,
            }
    }

    /// `attached` must cover the altered tables, and those in `emptied`, whose rows are stored again.
    pub(crate) fn script(self, attached: &Attached, emptied: &[TableId]) -> Script {
        let editor = Editor::new(self, attached);
        match self.dialect.defines_tables_whole() {
            true => Script { alter: editor.rebuild_tables(), ..Script::default() },
            false => editor.alter_piecewise(emptied),
        }
    }
}

/// Keeps other sessions from changing the tables' rows until the transaction ends.
pub(crate) fn lock_tables(db: &mut dyn Connection, tables: &[Table]) -> Result<()> {
    let names: Vec<String> = own_tables(tables).map(|(_, table)| db.dialect().table_name(table)).collect();
    if db.single_writer() || names.is_empty() {
        return Ok(());
    }
    db.execute_script(&format!("LOCK TABLE {} IN EXCLUSIVE MODE", names.join(", ")))
}

/// Checks the foreign keys from others' tables, which `Connection::suspend_reactions` had turned off.
pub(crate) fn check_references(db: &mut dyn Connection, table: &Table, attached: &[Attachment]) -> Result<()> {
    const BROKEN: &str = "SELECT 1 FROM pragma_foreign_key_check(?1) WHERE parent = ?2 COLLATE NOCASE LIMIT 1";
    if !db.dialect().defines_tables_whole() {
        return Ok(());
    }
    for Attachment { name, .. } in attached.iter().filter(|it| it.kind == Kind::Reference && !it.is_own) {
        if !db.select(BROKEN, &[Value::Text(name), Value::Text(&table.name)])?.is_empty() {
            return Err(Error::mapping(format!("a row of {name} would refer to no row of {}", table.name)));
        }
    }
    Ok(())
}

fn own_tables(tables: &[Table]) -> impl Iterator<Item = (TableId, &Table)> {
    (0..).map(TableId).zip(tables).filter(|(_, table)| !table.existing)
}

fn creations_by_id<'a>(dialect: &dyn Dialect, tables: &'a [Table]) -> FxHashMap<TableId, Creation<'a>> {
    let ids: FxHashMap<*const Table, TableId> = own_tables(tables).map(|(id, table)| (&raw const *table, id)).collect();
    let with_id = |creation: Creation<'a>| Some((*ids.get(&std::ptr::from_ref(creation.table))?, creation));
    creations(dialect, tables).into_iter().filter_map(with_id).collect()
}

fn views_only_in<'a>(these: &'a [Table], others: &[Table]) -> impl Iterator<Item = (TableId, &'a Table, &'a Column)> {
    let key = |table: &Table, column: &Column| (table.db_schema.clone(), table.name.clone(), column.name.clone());
    let others: FxHashSet<_> =
        others.iter().flat_map(|table| collections(table).map(move |column| key(table, column))).collect();
    let all = own_tables(these).flat_map(|(id, table)| collections(table).map(move |column| (id, table, column)));
    all.filter(move |(_, table, column)| !others.contains(&key(table, column)))
}

/// Writes the statements. Tables are reshaped under their old names and renamed afterwards, so that
/// the database itself carries a new name into views, triggers and others' keys.
struct Editor<'a> {
    change: Alteration<'a>,
    altered: Vec<&'a Pair>,
    /// The new tables, with the old names of all that stays.
    interim: Vec<Table>,
    attached: &'a Attached,
    creations: FxHashMap<TableId, Creation<'a>>,
}

impl<'a> Editor<'a> {
    fn new(change: Alteration<'a>, attached: &'a Attached) -> Editor<'a> {
        let mut interim = change.new.to_vec();
        for pair in change.pairs {
            let (old, table) = (&change.old[pair.old.index()], &mut interim[pair.new.index()]);
            (table.name, table.db_schema) = (old.name.clone(), old.db_schema.clone());
            pair.kept().for_each(|(from, to)| table.columns[to].name.clone_from(&old.columns[from].name));
        }
        let creations = creations_by_id(change.dialect, change.new);
        Editor { change, altered: change.altered(), interim, attached, creations }
    }

    /// For the old, the interim and the new table.
    fn writers(&self, pair: &Pair) -> [Writer<'_>; 3] {
        let Alteration { dialect, old, new, .. } = self.change;
        [writer(dialect, old, pair.old), writer(dialect, &self.interim, pair.new), writer(dialect, new, pair.new)]
    }

    fn attached(&self, table: TableId) -> &'a [Attachment] {
        self.attached.get(&table).map_or(&[], Vec::as_slice)
    }

    fn drop_views(&self) -> Vec<Statement> {
        let drop = |(table, view): (&Table, String)| Statement {
            sql: format!("DROP VIEW IF EXISTS {}", self.change.dialect.qualified(table.db_schema.as_deref(), &view)),
            reason: format!("members of a collection in {}", table.name),
        };
        self.change.dropped_views().into_iter().map(drop).collect()
    }

    fn create_schemas(&self) -> Vec<Statement> {
        let Alteration { dialect, old, new, .. } = self.change;
        let mut names: Vec<&str> = own_tables(new).filter_map(|(_, table)| table.db_schema.as_deref()).collect();
        names.sort_unstable();
        names.dedup();
        names.retain(|&name| old.iter().all(|table| table.db_schema.as_deref() != Some(name)));
        names.into_iter().map(|name| create_schema(dialect, name)).collect()
    }

    fn renames(&self, pair: &Pair) -> Vec<Statement> {
        let (dialect, (old, new)) = (self.change.dialect, self.change.tables(pair));
        let alter = |name: String, action: String| Statement {
            sql: format!("ALTER TABLE {name} {action}"),
            reason: format!("new name in {}", new.name),
        };
        let mut statements = Vec::new();
        for (from, to) in pair.kept().map(|(from, to)| (&old.columns[from].name, &new.columns[to].name)) {
            if from != to {
                let action = format!("RENAME COLUMN {} TO {}", dialect.quote(from), dialect.quote(to));
                statements.push(alter(dialect.table_name(old), action));
            }
        }
        if old.name != new.name {
            statements.push(alter(dialect.table_name(old), format!("RENAME TO {}", dialect.quote(&new.name))));
        }
        if dialect.has_schemas() && old.db_schema != new.db_schema {
            let name = dialect.qualified(old.db_schema.as_deref(), &new.name);
            statements.push(match &new.db_schema {
                Some(schema) => alter(name, format!("SET SCHEMA {}", dialect.quote(schema))),
                None => piecewise::move_to_current_schema(dialect, &name),
            });
        }
        statements
    }

    /// The new tables, and the new views of tables that stay.
    fn create_tables_and_views(&self) -> Vec<Statement> {
        let Alteration { dialect, old, new, pairs } = self.change;
        let mut created: Vec<(TableId, &Table)> = self.change.created().collect();
        created.sort_by_key(|(_, table)| ancestors(new, table).count());
        let tables = created.into_iter().flat_map(|(id, _)| self.creations[&id].create.clone());
        let views = views_only_in(new, old).filter(|(id, ..)| pairs.iter().any(|pair| pair.new == *id));
        tables.chain(views.map(|(id, _, column)| writer(dialect, new, id).create_view(column))).collect()
    }
}

fn writer<'a>(dialect: &'a dyn Dialect, tables: &'a [Table], id: TableId) -> Writer<'a> {
    Writer { dialect, tables, table: &tables[id.index()], is_terse: is_terse(dialect, tables) }
}

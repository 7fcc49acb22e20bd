//! Alters tables where a definition can only grow by a plain column, or be written anew.
//!
//! Invariant: a rebuilt table keeps its rows and ids, and a DBA's columns, indexes and triggers.
//! Foreign keys must be off, or dropping the old table would cascade.

use super::{Attachment, Editor, Kind, Pair, sql_text};
use crate::db::ddl::{Statement, Writer};

const HOLDING_TABLE: &str = "temp.xmap_rebuilt";

impl Editor<'_> {
    pub(super) fn rebuild_tables(&self) -> Vec<Statement> {
        let dialect = self.change.dialect;
        let before = super::creations_by_id(dialect, self.change.old);
        let indexes = |statements: &[Statement]| -> Vec<Statement> {
            statements.iter().filter(|statement| statement.sql.starts_with("CREATE INDEX")).cloned().collect()
        };
        let mut statements = self.drop_views();
        let mut new_indexes = Vec::new();
        statements.extend(self.change.dropped().map(|(_, table)| Statement {
            sql: format!("DROP TABLE {}", dialect.table_name(table)),
            reason: "no longer in the mapping".into(),
        }));
        for pair in &self.altered {
            let wanted = indexes(&self.creations[&pair.new].create);
            match self.add_columns(pair) {
                Some(added) if indexes(&before[&pair.old].create) == wanted => statements.extend(added),
                Some(added) => {
                    statements.extend(added.into_iter().chain(self.drop_own_indexes(pair)));
                    new_indexes.extend(wanted);
                }
                None => {
                    statements.extend(self.rebuild(pair));
                    new_indexes.extend(wanted);
                }
            }
        }
        statements.extend(self.altered.iter().flat_map(|pair| self.renames(pair)));
        statements.extend(self.create_tables_and_views());
        statements.extend(new_indexes);
        statements
    }

    /// `None` unless nothing else has changed, and the rows that are there can do without them.
    fn add_columns(&self, pair: &Pair) -> Option<Vec<Statement>> {
        let [old, interim, _] = self.writers(pair);
        let constraints = |writer: &Writer<'_>| {
            sql_text::table_items(&writer.create_table().sql).split_off(writer.table.columns.len())
        };
        let added = || (0..pair.columns.len()).filter(|&number| pair.columns[number].is_none());
        let only_grows = pair.kept().count() == old.table.columns.len()
            && pair.kept().all(|(from, to)| old.column(from) == interim.column(to))
            && added().all(|number| !interim.is_not_null(number))
            && old.table.comment == interim.table.comment
            && constraints(&old) == constraints(&interim);
        let add = |number: usize| {
            let name = self.change.dialect.quote(&interim.table.columns[number].name);
            let sql = format!("ALTER TABLE {} ADD COLUMN {name} {}", old.name(), interim.column(number));
            old.statement(sql, "new column of")
        };
        only_grows.then(|| added().map(add).collect())
    }

    fn drop_own_indexes(&self, pair: &Pair) -> Vec<Statement> {
        let drop = |index: &Attachment| Statement {
            sql: format!("DROP INDEX {}", self.change.dialect.quote(&index.name)),
            reason: "made anew below".into(),
        };
        self.attached(pair.old).iter().filter(|it| it.is_own && it.kind == Kind::Index).map(drop).collect()
    }

    fn rebuild(&self, pair: &Pair) -> Vec<Statement> {
        let (dialect, [old, interim, _]) = (self.change.dialect, self.writers(pair));
        let loses_a_column = |it: &Attachment| {
            old.table.columns.iter().enumerate().any(|(number, column)| !pair.keeps(number) && it.uses(&column.name))
        };
        let carried = |kinds: &'static [Kind]| {
            let attached = self.attached(pair.old).iter();
            attached
                .filter(move |it| !it.is_own && !it.sql.is_empty() && kinds.contains(&it.kind) && !loses_a_column(it))
        };
        let mut items = sql_text::table_items(&interim.create_table().sql);
        let end = interim.table.columns.len();
        items.splice(end..end, carried(&[Kind::Column, Kind::GeneratedColumn]).map(|it| it.sql.clone()));
        items.extend(carried(&[Kind::Check]).map(|it| it.sql.clone()));
        let kept = pair.kept().map(|(from, _)| &old.table.columns[from].name);
        let columns: Vec<String> =
            kept.chain(carried(&[Kind::Column]).map(|it| &it.name)).map(|name| dialect.quote(name)).collect();

        let (name, columns) = (old.name(), columns.join(", "));
        let mut script = vec![
            format!("CREATE TABLE {HOLDING_TABLE} AS SELECT * FROM {name}"),
            format!("DROP TABLE {name}"),
            format!("CREATE TABLE {name} (\n  {}\n)", items.join(",\n  ")),
        ];
        script.extend(interim.start_ids().map(|statement| statement.sql));
        if !columns.is_empty() {
            script.push(format!("INSERT INTO {name} ({columns}) SELECT {columns} FROM {HOLDING_TABLE}"));
        }
        script.push(format!("DROP TABLE {HOLDING_TABLE}"));
        script.extend(carried(&[Kind::Index, Kind::UniqueIndex, Kind::Trigger]).map(|it| it.sql.clone()));
        script.into_iter().map(|sql| old.statement(sql, "new definition of")).collect()
    }
}

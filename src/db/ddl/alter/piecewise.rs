//! Alters tables where each column, key and check can be changed by itself.

use rustc_hash::FxHashSet;

use super::{Attachment, Editor, Kind, Pair, Script};
use crate::db::ddl::{MAX_NAME_BYTES, Statement, Writer, indexes};
use crate::db::{Dialect, checks};
use crate::relational::{ColumnNo, SqlType, TableId};

/// Ends the name of a check that a migration adds.
pub(super) const ADDED_CHECK_SUFFIX: &str = "_facets";

/// A key, check or index that a mapping calls for.
pub(super) struct Part {
    pub kind: Kind,
    pub columns: Vec<ColumnNo>,
    /// The statement that adds it.
    sql: String,
    /// It is made anew when these change.
    types: Vec<SqlType>,
}

impl Part {
    fn is_among(&self, others: &[Part]) -> bool {
        others.iter().any(|other| other.sql == self.sql && other.types == self.types)
    }
}

impl Writer<'_> {
    pub(super) fn parts(&self) -> Vec<Part> {
        let (table, name) = (self.table, self.name());
        let part = |kind, columns: &[ColumnNo], sql| {
            let typed = if matches!(kind, Kind::Index | Kind::Unique) { &[] } else { columns };
            let types = typed.iter().map(|&column| table.columns[column].sql_type.clone()).collect();
            Part { kind, columns: columns.to_vec(), sql, types }
        };
        let add = |what: String| format!("ALTER TABLE {name} ADD {what}");
        let mut parts = Vec::new();
        for (number, column) in table.columns.iter().enumerate() {
            if let Some(check) = checks::constraint(self.dialect, column, usize::MAX) {
                let mut stem = column.name.clone();
                let suffix = format!("_{number}{ADDED_CHECK_SUFFIX}");
                stem.truncate(stem.floor_char_boundary(MAX_NAME_BYTES - suffix.len()));
                let suffix = if stem == column.name { ADDED_CHECK_SUFFIX } else { &suffix };
                let label = self.dialect.quote(&(stem + suffix));
                parts.push(part(Kind::Check, &[number], add(format!("CONSTRAINT {label} {check}"))));
            }
        }
        for key in self.uniques(false) {
            parts.push(part(Kind::Unique, &key, add(format!("UNIQUE ({})", self.list(table, &key)))));
        }
        for key in self.uniques(true) {
            parts.push(part(Kind::UniqueIndex, &key, self.create_digest_index(&key).sql));
        }
        for key in indexes(table, self.uniques(false)) {
            parts.push(part(Kind::Index, &key, self.create_index(&key, &mut FxHashSet::default()).sql));
        }
        for key in &table.foreign_keys {
            parts.push(part(Kind::ForeignKey, &key.columns, add(self.foreign_key(key))));
        }
        parts
    }
}

impl Editor<'_> {
    pub(super) fn alter_piecewise(&self, emptied: &[TableId]) -> Script {
        let mut script = Script::default();
        emptied.iter().for_each(|&table| self.put_reactions_aside(table, &mut script));
        let views = self.views_on_retyped_columns();
        let (old_keys, old_others) = self.by_phase(Self::drop_parts);
        let (new_keys, new_others) = self.by_phase(Self::add_parts);
        let about_view = |sql, view: &Attachment| Statement { sql, reason: format!("{view} reads a changed type") };

        let alter = &mut script.alter;
        alter.extend(views.iter().map(|view| about_view(format!("DROP VIEW {}", view.name), view)));
        alter.extend(self.drop_views());
        // A foreign key needs the unique key that it points at.
        alter.extend(old_keys);
        alter.extend(self.drop_tables_at_once());
        alter
            .extend(crate::db::ddl::object::drop_types(self.change.dialect, self.change.dropped().map(|(_, old)| old)));
        alter.extend(old_others);
        alter.extend(self.altered.iter().filter_map(|pair| self.alter_columns(pair)));
        alter.extend(views.iter().map(|view| about_view(view.sql.clone(), view)));
        alter.extend(self.create_schemas());
        alter.extend(self.altered.iter().flat_map(|pair| self.renames(pair)));
        alter.extend(self.create_tables_and_views());
        alter.extend(new_others);
        alter.extend(new_keys);
        alter.extend(self.change.created().flat_map(|(id, _)| self.creations[&id].link.clone()));
        alter.extend(self.altered.iter().flat_map(|pair| self.comments(pair)));
        script
    }

    /// The statements about foreign keys, and the others.
    fn by_phase(&self, write: fn(&Self, &Pair) -> Vec<(Kind, Statement)>) -> (Vec<Statement>, Vec<Statement>) {
        let (mut keys, mut others) = (Vec::new(), Vec::new());
        for (kind, statement) in self.altered.iter().flat_map(|pair| write(self, pair)) {
            if kind == Kind::ForeignKey { &mut keys } else { &mut others }.push(statement);
        }
        (keys, others)
    }

    /// A document that leaves and returns has not changed, so no trigger or cascade should hear of it.
    fn put_reactions_aside(&self, table: TableId, script: &mut Script) {
        let Some(pair) = self.change.pairs.iter().find(|pair| pair.old == table) else { return };
        let [old, _, new] = self.writers(pair).map(|writer| writer.name());
        for it in self.attached(table).iter().filter(|it| !it.is_own && !it.sql.is_empty()) {
            let Attachment { name, holder, sql, .. } = it;
            let statement = |sql| Statement { sql, reason: format!("{it} rests while documents are stored again") };
            match it.kind {
                Kind::Trigger => {
                    script.before.push(statement(format!("ALTER TABLE {old} DISABLE TRIGGER {name}")));
                    script.after.push(statement(format!("ALTER TABLE {new} {sql} TRIGGER {name}")));
                }
                Kind::Reference => {
                    let key = sql.trim_end_matches(" NOT VALID");
                    script.before.push(statement(format!("ALTER TABLE {holder} DROP CONSTRAINT {name}")));
                    // Before any renaming, which its definition knows nothing of.
                    script.alter.push(statement(format!("ALTER TABLE {holder} ADD CONSTRAINT {name} {key} NOT VALID")));
                    if key == sql {
                        script.after.push(statement(format!("ALTER TABLE {holder} VALIDATE CONSTRAINT {name}")));
                    }
                }
                _ => {}
            }
        }
    }

    fn views_on_retyped_columns(&self) -> Vec<&Attachment> {
        let mut views: Vec<&Attachment> = Vec::new();
        for pair in &self.altered {
            let (old, new) = self.change.tables(pair);
            let reads_retyped = |view: &Attachment| {
                let mut kept = pair.kept().map(|(from, to)| (&old.columns[from], &new.columns[to]));
                kept.any(|(from, to)| from.sql_type != to.sql_type && view.uses(&from.name))
            };
            for view in self.attached(pair.old).iter().filter(|it| it.kind == Kind::View && !it.sql.is_empty()) {
                if reads_retyped(view) && views.iter().all(|known| known.name != view.name) {
                    views.push(view);
                }
            }
        }
        views
    }

    /// In one statement, since they may refer to each other.
    fn drop_tables_at_once(&self) -> Option<Statement> {
        let names: Vec<String> = self.change.dropped().map(|(_, old)| self.change.dialect.table_name(old)).collect();
        let sql = format!("DROP TABLE {}", names.join(", "));
        (!names.is_empty()).then(|| Statement { sql, reason: "no longer in the mapping".into() })
    }

    fn drop_parts(&self, pair: &Pair) -> Vec<(Kind, Statement)> {
        let [old, interim, _] = self.writers(pair);
        let staying = interim.parts();
        let drop = |part: Part| {
            let mut own = self.attached(pair.old).iter().filter(|it| it.is_own);
            let name = &own.find(|it| it.answers(part.kind, old.table, &part.columns))?.name;
            let sql = match part.kind {
                Kind::Index | Kind::UniqueIndex => format!("DROP INDEX {name}"),
                _ => format!("ALTER TABLE {} DROP CONSTRAINT {name}", old.name()),
            };
            Some((part.kind, old.statement(sql, "outdated key, check or index of")))
        };
        old.parts().into_iter().filter(|part| !part.is_among(&staying)).filter_map(drop).collect()
    }

    fn add_parts(&self, pair: &Pair) -> Vec<(Kind, Statement)> {
        let [old, interim, new] = self.writers(pair);
        let present = old.parts();
        let added = interim.parts().into_iter().zip(new.parts()).filter(|(part, _)| !part.is_among(&present));
        added.map(|(_, part)| (part.kind, new.statement(part.sql, "key, check or index of"))).collect()
    }

    fn alter_columns(&self, pair: &Pair) -> Option<Statement> {
        let (dialect, [old, interim, _]) = (self.change.dialect, self.writers(pair));
        let dropped = old.table.columns.iter().enumerate().filter(|(number, _)| !pair.keeps(*number));
        let mut actions: Vec<String> =
            dropped.map(|(_, column)| format!("DROP COLUMN {}", dialect.quote(&column.name))).collect();
        for (number, (column, from)) in interim.table.columns.iter().zip(&pair.columns).enumerate() {
            let (name, sql_type) = (dialect.quote(&column.name), dialect.column_type(&column.sql_type));
            let not_null = interim.is_not_null(number);
            let Some(from) = *from else {
                actions.push(format!("ADD COLUMN {name} {sql_type}{}", if not_null { " NOT NULL" } else { "" }));
                continue;
            };
            if old.table.columns[from].sql_type != column.sql_type {
                // Every type converts to and from text. Only widened columns still hold values.
                actions.push(format!("ALTER COLUMN {name} TYPE {sql_type} USING {name}::text::{sql_type}"));
            }
            if old.is_not_null(from) != not_null {
                actions.push(format!("ALTER COLUMN {name} {} NOT NULL", if not_null { "SET" } else { "DROP" }));
            }
        }
        let sql = format!("ALTER TABLE {}\n  {}", old.name(), actions.join(",\n  "));
        (!actions.is_empty()).then(|| old.statement(sql, "columns of"))
    }

    /// Only those that the schema has changed, so that a DBA's own stay.
    fn comments(&self, pair: &Pair) -> Vec<Statement> {
        let (dialect, [old, _, new]) = (self.change.dialect, self.writers(pair));
        let mut changed = Vec::new();
        if old.table.comment != new.table.comment {
            changed.push((format!("TABLE {}", new.name()), &new.table.comment));
        }
        for (column, from) in new.table.columns.iter().zip(&pair.columns) {
            if from.and_then(|from| old.table.columns[from].comment.as_ref()) != column.comment.as_ref() {
                changed.push((format!("COLUMN {}.{}", new.name(), dialect.quote(&column.name)), &column.comment));
            }
        }
        let comment = |(target, text): (String, &Option<String>)| {
            let text = text.as_ref().map_or("NULL".to_owned(), |text| dialect.literal(text));
            new.statement(format!("COMMENT ON {target} IS {text}"), "documentation of")
        };
        changed.into_iter().map(comment).collect()
    }
}

/// Only the server knows which schema that is.
pub(super) fn move_to_current_schema(dialect: &dyn Dialect, table: &str) -> Statement {
    let (name, alter) = (dialect.literal(table), dialect.literal(&format!("ALTER TABLE {table} SET SCHEMA ")));
    let body = format!(
        "BEGIN IF (SELECT relnamespace::regnamespace::text FROM pg_class WHERE oid = {name}::regclass) \
         <> quote_ident(current_schema()) THEN EXECUTE {alter} || quote_ident(current_schema()); END IF; END"
    );
    Statement { sql: format!("DO {}", dialect.literal(&body)), reason: "the mapping has no db_schema".into() }
}

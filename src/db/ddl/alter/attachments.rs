//! Finds all that hangs on a table, and tells xmap's own from what a DBA has added.
//!
//! Invariant: nothing counts as xmap's own unless the mapping calls for just such a thing.

use rustc_hash::FxHashSet;

use super::piecewise::ADDED_CHECK_SUFFIX;
use super::{sql_text, writer};
use crate::db::{Connection, names_at, text_at};
use crate::error::{Error, Result};
use crate::relational::{ColumnNo, Table, TableId, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// One that the mapping does not know.
    Column,
    GeneratedColumn,
    Index,
    UniqueIndex,
    Check,
    Unique,
    ForeignKey,
    /// A foreign key that points at the table.
    Reference,
    View,
    Trigger,
    Policy,
    Grant,
}

const KINDS: [(Kind, &str); 12] = [
    (Kind::Column, "column"),
    (Kind::GeneratedColumn, "generated column"),
    (Kind::Index, "index"),
    (Kind::UniqueIndex, "unique index"),
    (Kind::Check, "constraint"),
    (Kind::Unique, "unique constraint"),
    (Kind::ForeignKey, "foreign key"),
    (Kind::Reference, "reference"),
    (Kind::View, "view"),
    (Kind::Trigger, "trigger"),
    (Kind::Policy, "policy"),
    (Kind::Grant, "grant to"),
];

#[derive(Clone, Debug)]
pub(crate) struct Attachment {
    pub kind: Kind,
    /// For a reference that has no name, that of its table.
    pub name: String,
    /// The table's columns that it uses.
    pub columns: Vec<String>,
    /// Its definition, where a migration may have to repeat it or put it aside.
    pub sql: String,
    /// For a reference: the table that holds it, as SQL, and the columns there.
    pub holder: String,
    pub holder_columns: Vec<String>,
    pub is_own: bool,
}

impl Attachment {
    pub(crate) fn uses(&self, column: &str) -> bool {
        self.columns.iter().any(|used| used.eq_ignore_ascii_case(column))
    }

    fn is_on(&self, table: &Table, columns: &[ColumnNo]) -> bool {
        self.columns.len() == columns.len() && columns.iter().all(|&column| self.uses(&table.columns[column].name))
    }

    /// Whether it is the key, check or index that xmap made on these columns. Those have no names of their own.
    pub(super) fn answers(&self, kind: Kind, table: &Table, columns: &[ColumnNo]) -> bool {
        let stem = self.name.trim_end_matches(|last: char| last.is_ascii_digit() || last == '"');
        let is_named_so = match kind {
            Kind::Check => stem.ends_with("_check") || stem.ends_with(ADDED_CHECK_SUFFIX),
            Kind::Index => stem.ends_with("_idx") || stem.contains("_by_"),
            Kind::UniqueIndex => self.sql.contains("md5("),
            _ => true,
        };
        self.kind == kind && is_named_so && self.is_on(table, columns)
    }
}

impl std::fmt::Display for Attachment {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match KINDS.iter().find(|(kind, _)| *kind == self.kind) {
            Some((Kind::Reference, _)) | None => write!(f, "the foreign key from {}", self.holder),
            Some((_, word)) => write!(f, "the {word} {}", self.name),
        }
    }
}

// Each query gives kind, name, columns, definition, holder and the holder's columns. A view has a
// definition only if that, with its grants, is all there is to it.
const IN_CATALOGS: &str = "
    WITH t AS (SELECT $1::text::regclass::oid AS oid),
    used AS (
        SELECT d.classid, d.objid, array_remove(array_agg(DISTINCT a.attname::text), NULL) AS columns
        FROM t JOIN pg_depend d ON d.refclassid = 'pg_class'::regclass AND d.refobjid = t.oid
            LEFT JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum = d.refobjsubid
        GROUP BY 1, 2),
    keys AS (
        SELECT k.*,
            ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = conrelid AND attnum = ANY(conkey)) AS here,
            ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = confrelid AND attnum = ANY(confkey)) AS there
        FROM pg_constraint k, t WHERE t.oid IN (conrelid, confrelid) AND contype IN ('c', 'u', 'f', 'x')),
    found (kind, name, columns, sql, holder, holder_columns, place) AS (
        SELECT CASE WHEN attgenerated <> '' OR attidentity = 'a' THEN 'generated column' ELSE 'column' END,
            attname::text, '{}'::text[], '', '', '{}'::text[], attnum::int8
        FROM pg_attribute, t WHERE attrelid = t.oid AND attnum > 0 AND NOT attisdropped
        UNION ALL
        SELECT CASE WHEN indisunique THEN 'unique index' ELSE 'index' END, objid::regclass::text, columns,
            pg_get_indexdef(objid), '', '{}', objid::int8
        FROM used JOIN pg_index ON classid = 'pg_class'::regclass AND indexrelid = objid
        UNION ALL
        SELECT CASE contype WHEN 'u' THEN 'unique constraint' WHEN 'f' THEN 'foreign key' ELSE 'constraint' END,
            quote_ident(conname), here, '', '', '{}', keys.oid::int8
        FROM keys, t WHERE conrelid = t.oid
        UNION ALL
        SELECT 'reference', quote_ident(conname), there, pg_get_constraintdef(keys.oid), conrelid::regclass::text,
            here, keys.oid::int8
        FROM keys, t WHERE confrelid = t.oid AND conparentid = 0
        UNION ALL
        SELECT 'view', v.oid::regclass::text, columns,
            CASE WHEN v.relkind = 'v' AND v.reloptions IS NULL AND pg_get_userbyid(v.relowner) = current_user
                AND NOT EXISTS (SELECT FROM pg_description WHERE classoid = 'pg_class'::regclass AND objoid = v.oid)
                AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = v.oid AND attacl IS NOT NULL)
                AND NOT EXISTS (SELECT FROM pg_depend WHERE refclassid = 'pg_class'::regclass AND refobjid = v.oid
                    AND deptype <> 'i' AND objid <> r.oid)
            THEN concat_ws(E';\\n',
                format('CREATE VIEW %s AS%s', v.oid::regclass, rtrim(pg_get_viewdef(v.oid), ';')),
                (SELECT string_agg(format('GRANT %s ON %s TO %s%s', privilege_type, v.oid::regclass,
                        CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
                        CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END), E';\\n')
                    FROM aclexplode(v.relacl) WHERE grantee <> v.relowner))
            ELSE '' END, '', '{}', v.oid::int8
        FROM t, used JOIN pg_rewrite r ON classid = 'pg_rewrite'::regclass AND r.oid = objid
            JOIN pg_class v ON v.oid = r.ev_class
        WHERE v.oid <> t.oid
        UNION ALL
        SELECT 'trigger', quote_ident(tgname), columns,
            CASE tgenabled WHEN 'O' THEN 'ENABLE' WHEN 'A' THEN 'ENABLE ALWAYS' ELSE '' END, '', '{}', objid::int8
        FROM t, used JOIN pg_trigger g ON classid = 'pg_trigger'::regclass AND g.oid = objid
        WHERE NOT tgisinternal AND tgrelid = t.oid
        UNION ALL
        SELECT 'policy', quote_ident(polname), columns, '', '', '{}', objid::int8
        FROM used JOIN pg_policy p ON classid = 'pg_policy'::regclass AND p.oid = objid
        UNION ALL
        SELECT DISTINCT 'grant to', CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END, columns,
            '', '', '{}'::text[], 0
        FROM t JOIN pg_class c ON c.oid = t.oid,
            LATERAL (SELECT c.relacl, '{}'::text[] UNION ALL SELECT attacl, ARRAY[attname::text] FROM pg_attribute
                WHERE attrelid = t.oid AND NOT attisdropped) lists (acl, columns),
            aclexplode(acl)
        WHERE grantee <> c.relowner)
    SELECT kind, name, columns, sql, holder, holder_columns FROM found ORDER BY place";

// A trigger on another table only mentions this one, so it has no definition here.
const IN_TEXT: &str = "
    SELECT iif(hidden >= 2, 'generated column', 'column'), name, '[]', '', '', '[]' FROM pragma_table_xinfo(?1)
    UNION ALL
    SELECT iif(type = 'index' AND sql LIKE 'CREATE UNIQUE%', 'unique index', type), name, '[]', sql, tbl_name, '[]'
    FROM sqlite_schema
    WHERE sql IS NOT NULL AND type <> 'table'
        AND (tbl_name = ?1 COLLATE NOCASE OR (type <> 'index' AND instr(lower(sql), lower(?1)) > 0))
    UNION ALL
    SELECT 'reference', s.name, json_group_array(coalesce(k.\"to\", '_id')), '', s.name, json_group_array(k.\"from\")
    FROM (SELECT name FROM sqlite_schema WHERE type = 'table' AND sql LIKE '%references%' || ?1 || '%' LIMIT -1) s,
        pragma_foreign_key_list(s.name) k
    WHERE k.\"table\" = ?1 COLLATE NOCASE GROUP BY s.name, k.id";

const DEFINITION: &str = "SELECT sql FROM sqlite_schema WHERE type = 'table' AND name = ?1 COLLATE NOCASE";

/// What hangs on one of a mapping's tables, apart from the columns that the mapping knows.
pub(crate) fn attachments(db: &mut dyn Connection, tables: &[Table], id: TableId) -> Result<Vec<Attachment>> {
    let (dialect, table) = (db.dialect(), &tables[id.index()]);
    let mut found = read(db, table.db_schema.as_deref(), &table.name)?;
    let is_column = |it: &Attachment| matches!(it.kind, Kind::Column | Kind::GeneratedColumn);
    for column in table.attributes() {
        let place = found.iter().position(|it| is_column(it) && it.name.eq_ignore_ascii_case(column.name));
        found.remove(place.ok_or_else(|| {
            Error::database(format!("the database has no column {}.{}", table.name, column.name))
                .with_help(crate::db::RENAMED_HELP)
        })?);
    }
    // The check that a migration added is xmap's, whichever came first.
    found.sort_by_key(|it| !(it.kind == Kind::Check && it.name.contains(ADDED_CHECK_SUFFIX)));
    claim_object_parts(&mut found, tables, table);
    for part in writer(dialect, tables, id).parts() {
        if let Some(own) = found.iter_mut().find(|it| !it.is_own && it.answers(part.kind, table, &part.columns)) {
            own.is_own = true;
        }
    }
    let views: Vec<String> = crate::db::ddl::names(table).skip(1).collect();
    for it in &mut found {
        it.is_own |= match it.kind {
            Kind::View => views.iter().any(|view| is_named(&it.name, view)),
            Kind::Reference => tables.iter().any(|holder| holds(holder, it, id)),
            _ => false,
        };
    }
    Ok(found)
}

/// Marks as xmap's the columns and checks that a table inherits, and the checks on fields of composites.
fn claim_object_parts(found: &mut Vec<Attachment>, tables: &[Table], table: &Table) {
    let inherited = crate::relational::ancestors(tables, table).flat_map(|id| &tables[id.index()].columns);
    for column in inherited.chain(table.columns.iter().filter(|column| column.is_nested())) {
        let name = column.path().next().unwrap_or_default();
        found.retain(|it| it.kind != Kind::Column || it.name != name);
        let count = usize::from(!column.checks.is_empty()) + usize::from(column.is_nested() && column.not_null);
        let is_unclaimed = |it: &&mut Attachment| {
            let stem = it.name.trim_end_matches(|last: char| last.is_ascii_digit() || last == '"');
            !it.is_own && it.kind == Kind::Check && stem.ends_with("_check") && it.columns == [name]
        };
        found.iter_mut().filter(is_unclaimed).take(count).for_each(|it| it.is_own = true);
    }
}

/// The views, triggers and grants that would go with one of xmap's views.
pub(crate) fn dependents_of_view(db: &mut dyn Connection, table: &Table, view: &str) -> Result<Vec<Attachment>> {
    if db.inspect(table.db_schema.as_deref(), view)?.is_none() {
        return Ok(Vec::new());
    }
    let mut found = read(db, table.db_schema.as_deref(), view)?;
    found.retain(|it| matches!(it.kind, Kind::View | Kind::Trigger | Kind::Grant) && !is_named(&it.name, view));
    Ok(found)
}

/// Whether a name, perhaps quoted and qualified, ends in this one.
fn is_named(sql: &str, name: &str) -> bool {
    sql == name || sql_text::names(sql).last() == Some(name.to_lowercase())
}

fn holds(holder: &Table, reference: &Attachment, target: TableId) -> bool {
    let is_listed = |&column: &ColumnNo| reference.holder_columns.contains(&holder.columns[column].name);
    !holder.existing
        && holder.foreign_keys.iter().any(|key| key.target == target && key.columns.iter().all(is_listed))
        && is_named(&reference.holder, &holder.name)
}

fn read(db: &mut dyn Connection, db_schema: Option<&str>, name: &str) -> Result<Vec<Attachment>> {
    let dialect = db.dialect();
    let rows = match dialect.defines_tables_whole() {
        true => db.select(IN_TEXT, &[Value::Text(name)])?,
        false => db.select(IN_CATALOGS, &[Value::Text(&dialect.qualified(db_schema, name))])?,
    };
    let attachment = |row| {
        Some(Attachment {
            kind: KINDS.iter().find(|(_, word)| *word == text_at(&rows, row, 0))?.0,
            name: text_at(&rows, row, 1),
            columns: names_at(&rows, row, 2),
            sql: text_at(&rows, row, 3),
            holder: text_at(&rows, row, 4),
            holder_columns: names_at(&rows, row, 5),
            is_own: false,
        })
    };
    let found = (0..rows.len()).filter_map(attachment).collect();
    if dialect.defines_tables_whole() { complete_from_text(db, name, found) } else { Ok(found) }
}

/// Where the database records no dependencies, a definition uses every column that it mentions.
fn complete_from_text(db: &mut dyn Connection, table: &str, mut found: Vec<Attachment>) -> Result<Vec<Attachment>> {
    let definition = db.select(DEFINITION, &[Value::Text(table)])?;
    let items = if definition.is_empty() { Vec::new() } else { sql_text::table_items(&text_at(&definition, 0, 0)) };
    let is_column = |it: &Attachment| matches!(it.kind, Kind::Column | Kind::GeneratedColumn);
    let columns: Vec<String> = found.iter().filter(|it| is_column(it)).map(|it| it.name.to_lowercase()).collect();
    // Columns come first, and in the same order, in both lists.
    found.iter_mut().filter(|it| is_column(it)).zip(&items).for_each(|(column, item)| column.sql.clone_from(item));
    // xmap writes no table constraint that starts with these words.
    let is_added = |item: &&String| matches!(sql_text::names(item).next().as_deref(), Some("constraint" | "check"));
    found.extend(items.iter().skip(columns.len()).filter(is_added).map(|item| Attachment {
        kind: Kind::Check,
        name: item.clone(),
        columns: Vec::new(),
        sql: item.clone(),
        holder: String::new(),
        holder_columns: Vec::new(),
        is_own: false,
    }));
    let lower = table.to_lowercase();
    found.retain(|it| !matches!(it.kind, Kind::View | Kind::Trigger) || sql_text::names(&it.sql).any(|it| it == lower));
    for it in &mut found {
        let body = match it.kind {
            Kind::Reference => {
                it.holder = db.dialect().quote(&it.holder);
                continue;
            }
            Kind::Column => continue,
            Kind::Index | Kind::UniqueIndex => it.sql.split_once('(').map_or("", |(_, list)| list),
            _ => &it.sql,
        };
        let words: FxHashSet<String> = sql_text::names(body).collect();
        it.columns = columns.iter().filter(|column| words.contains(*column)).cloned().collect();
        if it.kind == Kind::Trigger && it.holder.to_lowercase() != lower {
            it.sql.clear();
        }
    }
    Ok(found)
}

//! Reads definitions from SQLite's schema table and pragmas.

use crate::db::inspect::{self, Answers, Relation, TableInfo};
use crate::db::{Connection, names_at, text_at};
use crate::error::{Error, Result};
use crate::relational::Value;

const NAME: &str = "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name = ?1 COLLATE NOCASE";

// A lone INTEGER PRIMARY KEY is the rowid, which SQLite fills. Hidden columns from 2 are generated.
// No pragma gives a column's collation, so any in the table, or in what a view may read, counts.
const COLUMNS: &str = r#"
    SELECT name, type, "notnull" OR pk > 0, dflt_value IS NOT NULL OR hidden >= 2 OR is_rowid,
        CASE WHEN is_rowid THEN format('max(coalesce((SELECT max("%w") FROM "%w"), 0), %s) + row_number() OVER ()', name, ?1,
                format('coalesce((SELECT seq FROM main.sqlite_sequence WHERE name = %Q), 0)', ?1))
            ELSE dflt_value END,
        is_rowid,
        EXISTS (SELECT 1 FROM sqlite_schema any, sqlite_schema this
            WHERE this.name = ?1 AND (any.name = ?1 OR this.type = 'view') AND any.sql LIKE '%collate%')
    FROM (SELECT *, pk = 1 AND NOT EXISTS (SELECT 1 FROM pragma_index_list(?1) WHERE origin = 'pk') AS is_rowid
        FROM pragma_table_xinfo(?1))
    WHERE hidden <> 1 ORDER BY cid"#;

const INDEXES: &str = "
    SELECT '', json_group_array(name ORDER BY pk), 1, 1 FROM pragma_table_info(?1) WHERE pk > 0
    UNION ALL
    SELECT i.name, (SELECT json_group_array(name ORDER BY seqno) FROM pragma_index_info(i.name) WHERE NOT i.partial),
        i.\"unique\", 0
    FROM pragma_index_list(?1) i WHERE i.origin <> 'pk' ORDER BY 1";

// A key that names no target columns refers to the primary key.
const FOREIGN_KEYS: &str = "
    SELECT json_group_array(k.\"from\" ORDER BY k.seq), NULL, k.\"table\",
        json_group_array(coalesce(k.\"to\", (SELECT name FROM pragma_table_info(k.\"table\") WHERE pk = k.seq + 1))
            ORDER BY k.seq),
        k.on_delete
    FROM pragma_foreign_key_list(?1) k GROUP BY k.id ORDER BY k.id DESC";

const DEPENDENTS: &str = "
    SELECT name, type FROM sqlite_schema
    WHERE (type = 'trigger' AND tbl_name = ?1 COLLATE NOCASE) OR (type = 'view' AND name <> ?1 AND lower(sql) || ' ' GLOB ?2)
    ORDER BY name";

const BROKEN_KEY: &str = "
    SELECT c.\"table\", c.parent,
        (SELECT json_group_array(\"from\" ORDER BY seq) FROM pragma_foreign_key_list(c.\"table\") WHERE id = c.fkid)
    FROM pragma_foreign_key_check c LIMIT 1";

pub(super) fn relations(db: &mut dyn Connection) -> Result<Vec<Relation>> {
    Ok(inspect::relations(&db.select("SELECT name, type FROM sqlite_schema WHERE type <> 'trigger'", &[])?))
}

pub(super) fn table(db: &mut dyn Connection, name: &str) -> Result<Option<TableInfo>> {
    let found = db.select(NAME, &[Value::Text(name)])?;
    if found.is_empty() {
        return Ok(None);
    }
    let name = text_at(&found, 0, 0);
    // SQLite records no dependencies, so a view counts if it has the name as a word.
    let escaped = name.to_ascii_lowercase().replace('[', "[[]").replace('*', "[*]").replace('?', "[?]");
    let word = format!("*[^a-z0-9_]{escaped}[^a-z0-9_]*");
    let parameters = [Value::Text(&name), Value::Text(&word)];
    let answers = Answers {
        columns: db.select(COLUMNS, &parameters)?,
        indexes: db.select(INDEXES, &parameters)?,
        foreign_keys: db.select(FOREIGN_KEYS, &parameters)?,
        dependents: db.select(DEPENDENTS, &parameters)?,
    };
    Ok(Some(answers.into_table(name)))
}

/// Finds out which deferred foreign key is broken, since SQLite only says that one is.
pub(super) fn broken_key(db: &mut dyn Connection) -> Result<Error> {
    let rows = db.select(BROKEN_KEY, &[])?;
    if rows.is_empty() {
        return Ok(Error::document("a row refers to one that does not exist").with_rule("FOREIGN KEY"));
    }
    let (table, target, columns) = (text_at(&rows, 0, 0), text_at(&rows, 0, 1), names_at(&rows, 0, 2).join(", "));
    Ok(Error::document(format!("a row of table {table} refers to no row of table {target}"))
        .with_rule(format!("{table}: FOREIGN KEY ({columns}) REFERENCES {target}")))
}

/// A table's foreign keys, as text: SQLite does not say which of them refused a row.
pub(super) fn foreign_keys(db: &mut dyn Connection, table: &str) -> Result<String> {
    let rows = db.select(FOREIGN_KEYS, &[Value::Text(table)])?;
    let key =
        |row| format!("FOREIGN KEY ({}) REFERENCES {}", names_at(&rows, row, 0).join(", "), text_at(&rows, row, 2));
    Ok((0..rows.len()).map(key).collect::<Vec<_>>().join(", or "))
}

//! Reads definitions from PostgreSQL's system catalogs.

use crate::db::inspect::{self, Answers, Relation, TableInfo};
use crate::db::{Connection, text_at};
use crate::error::Result;
use crate::relational::Value;

// Every table has a row type of its name, so a type's name is taken too. Array types move aside.
const RELATIONS: &str = "
    WITH here AS (SELECT oid FROM pg_namespace WHERE nspname = coalesce($1::text, current_schema()))
    SELECT relname, CASE WHEN relkind IN ('v', 'm') THEN 'view' WHEN relkind IN ('i', 'I') THEN 'index'
        WHEN relkind = 'S' THEN 'sequence' WHEN relkind = 'c' THEN 'type' ELSE 'table' END
    FROM pg_class WHERE relnamespace IN (SELECT oid FROM here)
    UNION ALL
    SELECT typname, 'type' FROM pg_type WHERE typnamespace IN (SELECT oid FROM here) AND typrelid = 0 AND typarray <> 0";

const TABLE: &str = "
    SELECT c.relname, c.oid::int8 FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE lower(c.relname) = lower($2) AND c.relkind IN ('r', 'p', 'v', 'm', 'f')
        AND CASE WHEN $1::text IS NULL THEN pg_table_is_visible(c.oid) ELSE n.nspname = $1::text END
    ORDER BY c.relname = $2 DESC, c.relname LIMIT 1";

const COLUMNS: &str = "
    SELECT attname, format_type(atttypid, atttypmod), attnotnull, atthasdef OR attidentity <> '',
        CASE WHEN attidentity <> '' THEN format('nextval(%L)', pg_get_serial_sequence(attrelid::regclass::text, attname))
            WHEN attgenerated = '' THEN pg_get_expr(adbin, adrelid) END,
        attidentity <> '' OR coalesce(pg_get_expr(adbin, adrelid) LIKE 'nextval(%', false),
        attcollation IN (SELECT oid FROM pg_collation WHERE NOT collisdeterministic)
    FROM pg_attribute LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
    WHERE attrelid = $1::oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum";

const INDEXES: &str = "
    SELECT c.relname,
        ARRAY(SELECT a.attname FROM unnest(i.indkey::int2[]) WITH ORDINALITY k (number, place)
            JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = k.number
            WHERE k.place <= i.indnkeyatts AND i.indexprs IS NULL AND i.indpred IS NULL ORDER BY k.place),
        i.indisunique, i.indisprimary
    FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid WHERE i.indrelid = $1::oid ORDER BY 1";

const FOREIGN_KEYS: &str = "
    SELECT
        ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = k.conrelid AND attnum = ANY(k.conkey)
            ORDER BY array_position(k.conkey, attnum)),
        CASE WHEN NOT pg_table_is_visible(c.oid) THEN n.nspname END, c.relname,
        ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = k.confrelid AND attnum = ANY(k.confkey)
            ORDER BY array_position(k.confkey, attnum)),
        CASE k.confdeltype WHEN 'c' THEN 'CASCADE' WHEN 'n' THEN 'SET NULL' END
    FROM pg_constraint k JOIN pg_class c ON c.oid = k.confrelid JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE k.conrelid = $1::oid AND k.contype = 'f' AND k.conparentid = 0 ORDER BY k.conname";

const DEPENDENTS: &str = "
    SELECT v.relname, 'view' FROM pg_depend d JOIN pg_rewrite r ON r.oid = d.objid JOIN pg_class v ON v.oid = r.ev_class
    WHERE d.classid = 'pg_rewrite'::regclass AND d.refclassid = 'pg_class'::regclass AND d.refobjid = $1::oid
        AND v.oid <> $1::oid
    UNION
    SELECT tgname, 'trigger' FROM pg_trigger WHERE tgrelid = $1::oid AND NOT tgisinternal
    ORDER BY 1";

pub(super) fn relations(db: &mut dyn Connection, db_schema: Option<&str>) -> Result<Vec<Relation>> {
    Ok(inspect::relations(&db.select(RELATIONS, &[db_schema.map_or(Value::Null, Value::Text)])?))
}

pub(super) fn table(db: &mut dyn Connection, db_schema: Option<&str>, name: &str) -> Result<Option<TableInfo>> {
    let found = db.select(TABLE, &[db_schema.map_or(Value::Null, Value::Text), Value::Text(name)])?;
    if found.is_empty() {
        return Ok(None);
    }
    let oid = [found.get(0, 1)];
    let answers = Answers {
        columns: db.select(COLUMNS, &oid)?,
        indexes: db.select(INDEXES, &oid)?,
        foreign_keys: db.select(FOREIGN_KEYS, &oid)?,
        dependents: db.select(DEPENDENTS, &oid)?,
    };
    Ok(Some(answers.into_table(text_at(&found, 0, 0))))
}

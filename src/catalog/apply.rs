//! Creates a new mapping's tables and rows.
//!
//! Invariant: a mapping is applied wholly or not at all. Where its tables are too many for one
//! transaction, each step notes them in `xmlSysPending`, and the mapping appears only with the
//! last. The next `apply` drops whatever a killed one left there.

use diesel::prelude::*;
use rustc_hash::FxHashMap;

use super::insert_all;
use super::mappings::{Definition, MappingEntry, load_mapping, load_sources, mappings, record};
use super::tables::{classes, pending};
use crate::db::ddl::{self, Creation, Statement};
use crate::db::{self, Dialect, with_diesel};
use crate::error::{Error, Result};
use crate::mapping::Mapping;

/// A step takes this share of the tables that one transaction could, since their keys lock others too.
const STEPS_PER_BUDGET: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Applied {
    Created(MappingEntry),
    Unchanged(MappingEntry),
    /// The catalog holds another mapping of this name, and was left as it was.
    Differs(MappingEntry),
}

#[derive(Queryable, Insertable)]
#[diesel(table_name = pending, treat_none_as_default_value = false)]
struct PendingRow {
    name: String,
    db_schema: Option<String>,
    /// Negative for a type, which must outlast the tables.
    step: i32,
}

/// What `apply` runs for a new mapping.
pub(crate) fn statements(dialect: &dyn Dialect, mapping: &Mapping) -> Vec<Statement> {
    let creations = ddl::creations(dialect, &mapping.tables);
    let schemas = db_schemas(dialect, &creations).into_iter().flatten().map(|name| ddl::create_schema(dialect, name));
    let (create, link) = (creations.iter().flat_map(|it| &it.create), creations.iter().flat_map(|it| &it.link));
    schemas.chain(create.chain(link).cloned()).collect()
}

/// Creates the catalog, and a new mapping's tables and rows. Call it outside any transaction.
pub(crate) fn apply(db: &mut dyn db::Connection, definition: Definition<'_>) -> Result<Applied> {
    // Looking first means that a repeated run needs no lock and no right to write.
    if let Some(applied) = db::read(db, |db| compare(db, definition))? {
        return Ok(applied);
    }
    db.lock_catalog()?;
    let applied = create(db, definition);
    let unlocked = db.unlock_catalog();
    applied.and_then(|applied| unlocked.map(|()| applied))
}

fn compare(db: &mut dyn db::Connection, definition: Definition<'_>) -> Result<Option<Applied>> {
    let Some(entry) = mappings(db)?.into_iter().find(|entry| entry.name == definition.mapping.name) else {
        return Ok(None);
    };
    let is_same = load_mapping(db, &entry)? == *definition.mapping && load_sources(db, &entry)? == *definition.sources;
    Ok(Some(if is_same { Applied::Unchanged(entry) } else { Applied::Differs(entry) }))
}

fn create(db: &mut dyn db::Connection, definition: Definition<'_>) -> Result<Applied> {
    drop_leftovers(db)?;
    let creations = ddl::creations(db.dialect(), &definition.mapping.tables);
    let weight: usize = creations.iter().map(Creation::weight).sum();
    let budget = db.table_budget()?.filter(|&budget| weight > budget);
    let step = budget.map(|budget| (budget * creations.len()).div_ceil(STEPS_PER_BUDGET * weight));
    let applied = db::write(db, |db| {
        if let Some(applied) = compare(db, definition)? {
            return Ok(Some(applied));
        }
        prepare(db, &creations)?;
        if step.is_some() {
            return Ok(None);
        }
        run(db, creations.iter().flat_map(|it| &it.create).chain(creations.iter().flat_map(|it| &it.link)))?;
        record(db, definition, None).map(|entry| Some(Applied::Created(entry)))
    })?;
    match applied {
        Some(applied) => Ok(applied),
        None => {
            create_in_steps(db, definition, &creations, step.unwrap_or(1)).map(Applied::Created).inspect_err(|_| {
                // If this fails too, the next run does it.
                let _ = drop_leftovers(db);
            })
        }
    }
}

/// Makes the catalog and the database schemas, and sees that the names are free.
fn prepare(db: &mut dyn db::Connection, creations: &[Creation<'_>]) -> Result<()> {
    if !super::exists(db)? {
        db.migrate_catalog()?;
    }
    let dialect = db.dialect();
    for db_schema in db_schemas(dialect, creations) {
        let beside = creations.iter().filter(|it| self::db_schema(dialect, it) == db_schema);
        refuse_clashes(db, db_schema, beside.flat_map(|it| ddl::names(it.table).chain(it.types.iter().cloned())))?;
        // Even IF NOT EXISTS needs the right to create schemas.
        if let Some(name) = db_schema
            && !db.has_schema(name)?
        {
            db.execute_script(&ddl::create_schema(db.dialect(), name).sql)?;
        }
    }
    Ok(())
}

fn db_schema<'a>(dialect: &dyn Dialect, creation: &Creation<'a>) -> Option<&'a str> {
    creation.table.db_schema.as_deref().filter(|_| dialect.has_schemas())
}

fn db_schemas<'a>(dialect: &dyn Dialect, creations: &[Creation<'a>]) -> Vec<Option<&'a str>> {
    let mut schemas: Vec<Option<&str>> = creations.iter().map(|creation| db_schema(dialect, creation)).collect();
    schemas.sort_unstable();
    schemas.dedup();
    schemas
}

/// Fails if one of the names that new tables and views want is in use in their database schema.
pub(crate) fn refuse_clashes(
    db: &mut dyn db::Connection,
    schema: Option<&str>,
    wanted: impl Iterator<Item = String>,
) -> Result<()> {
    let dialect = db.dialect();
    let there: FxHashMap<String, db::Relation> =
        db.relations(schema)?.into_iter().map(|relation| (relation.name.to_lowercase(), relation)).collect();
    let clashes: Vec<&db::Relation> = wanted.filter_map(|name| there.get(&name.to_lowercase())).collect();
    let Some((first, others)) = clashes.split_first() else { return Ok(()) };

    let query = || classes::table.filter(classes::class_name.eq(&first.name)).select(classes::mapping_id);
    let owners: Vec<i64> = if super::exists(db)? { with_diesel!(db, |c| query().load(c))? } else { Vec::new() };
    let owner = match mappings(db)?.into_iter().find(|entry| owners.contains(&entry.id)) {
        Some(entry) => format!("belongs to the mapping {}", entry.name),
        None => "is not this mapping's".into(),
    };
    let mut message =
        format!("the {} {} already exists, and {owner}", first.kind, dialect.qualified(schema, &first.name));
    if !others.is_empty() {
        let names: Vec<&str> = others.iter().take(10).map(|other| other.name.as_str()).collect();
        let more = if others.len() > names.len() { ", ..." } else { "" };
        message = format!("{message}; also taken: {}{more}", names.join(", "));
    }
    let choices = if dialect.has_schemas() { "table_prefix or db_schema" } else { "table_prefix" };
    let mut help = format!("set {choices} in the sidecar, or give the class another name");
    if owner.starts_with("belongs") {
        help += "; to change that mapping instead, give this one its name with --name";
    }
    Err(Error::mapping(message).with_help(help))
}

pub(crate) fn run<'a>(db: &mut dyn db::Connection, statements: impl Iterator<Item = &'a Statement>) -> Result<()> {
    // Scripts save round trips, of which a large schema's comments would need thousands.
    let statements: Vec<String> = statements.map(Statement::to_string).collect();
    statements.chunks(super::CHUNK).try_for_each(|script| db.execute_script(&script.join("\n")))
}

fn create_in_steps(
    db: &mut dyn db::Connection,
    definition: Definition<'_>,
    creations: &[Creation<'_>],
    tables_per_step: usize,
) -> Result<MappingEntry> {
    for (creations, step) in creations.chunks(tables_per_step).zip(1..) {
        let row = |Creation { table, .. }: &Creation<'_>| PendingRow {
            name: table.name.clone(),
            db_schema: table.db_schema.clone(),
            step,
        };
        let mut rows: Vec<PendingRow> = creations.iter().map(row).collect();
        for it in creations {
            rows.extend(it.types.iter().map(|name| PendingRow { name: name.clone(), step: -step, ..row(it) }));
        }
        db::write(db, |db| {
            insert_all!(db, pending, rows);
            run(db, creations.iter().flat_map(|creation| &creation.create))
        })?;
    }
    for creations in creations.chunks(tables_per_step) {
        db::write(db, |db| run(db, creations.iter().flat_map(|creation| &creation.link)))?;
    }
    db::write(db, |db| {
        with_diesel!(db, |c| diesel::delete(pending::table).execute(c))?;
        record(db, definition, None)
    })
}

/// Latest first, so that few keys point at a table when its turn comes.
fn leftovers(db: &mut dyn db::Connection) -> Result<Vec<PendingRow>> {
    if !super::exists(db)? {
        return Ok(Vec::new());
    }
    with_diesel!(db, |c| pending::table.order(pending::step.desc()).load(c))
}

fn drop_leftovers(db: &mut dyn db::Connection) -> Result<()> {
    for rows in leftovers(db)?.chunk_by(|a, b| a.step == b.step) {
        let dialect = db.dialect();
        let statement = if rows[0].step < 0 { ddl::drop_unused_type } else { ddl::drop_unused_table };
        let drop = |row: &PendingRow| statement(dialect, row.db_schema.as_deref(), &row.name);
        let statements: Vec<Statement> = rows.iter().map(drop).collect();
        db::write(db, |db| {
            with_diesel!(db, |c| diesel::delete(pending::table.filter(pending::step.eq(rows[0].step))).execute(c))?;
            run(db, statements.iter())
        })?;
    }
    Ok(())
}

//! Works out what applying a mapping would do, and migrates what its previous version stored.
//!
//! Tables are altered in place. A document stays where it is if its rows, read through the new
//! mapping, give the same bytes and no `probe` finds a value that belongs elsewhere now. Any other
//! is exported through the old mapping and stored through the new one.
//!
//! Invariant: `propose` only reads. `migrate` runs what it proposes, in one transaction, and commits
//! only after every document has been exported once more and found the same.

mod changes;
mod execute;
mod judge;
mod loss;
mod neighbours;
mod probes;
mod proposal;
mod sources;
mod spool;
mod survey;
mod versions;

pub(crate) use self::proposal::{Action, Obstacle, Proposal};

use self::execute::Work;
use self::neighbours::Neighbours;
use self::versions::Versions;
use crate::catalog::{self, Definition, MappingEntry};
use crate::db::ddl::{self, alter};
use crate::db::{self, Connection, Dialect, LockMode};
use crate::error::Result;
use crate::mapping::Mapping;
use crate::relational::Table;
use crate::schema::Schema;
use crate::xml::Limits;

/// The version that a mapping is to have.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    pub definition: Definition<'a>,
    pub schema: &'a Schema,
    /// For reading the stored documents again.
    pub limits: Limits,
}

/// The version that a mapping has.
pub(crate) struct Current {
    pub entry: MappingEntry,
    pub mapping: Mapping,
}

/// What a first `apply` would do in an empty database.
pub(crate) fn propose_creation(dialect: &dyn Dialect, mapping: &Mapping) -> Proposal {
    Proposal {
        changes: changes::of_creation(mapping),
        statements: catalog::statements(dialect, mapping),
        ..Proposal::new(mapping, Action::Create)
    }
}

/// What `apply` would do. Call it within a transaction.
pub(crate) fn propose(db: &mut dyn Connection, current: Option<&Current>, target: Target) -> Result<Proposal> {
    let new = target.definition.mapping;
    match current {
        None => {
            refuse_clashes(db, &[], &new.tables)?;
            Ok(propose_creation(db.dialect(), new))
        }
        Some(Current { entry, mapping })
            if mapping == new && catalog::load_sources(db, entry)? == *target.definition.sources =>
        {
            Ok(Proposal::new(new, Action::Nothing))
        }
        Some(current) => prepare(db, current, target).map(|(proposal, _)| proposal),
    }
}

/// Makes `target` the mapping's next version. `None` if another run has replaced `current` meanwhile.
pub(crate) fn migrate(
    db: &mut dyn Connection,
    current: &Current,
    target: Target,
    allow_loss: bool,
) -> Result<Option<Proposal>> {
    db.lock_catalog()?;
    let migrated = db::write(db, |db| {
        if !catalog::hold_mapping(db, &current.entry, LockMode::Exclusive)? {
            return Ok(None);
        }
        alter::lock_tables(db, &current.mapping.tables)?;
        let (proposal, work) = prepare(db, current, target)?;
        if let Some(refusal) = proposal.refusal(allow_loss) {
            return Err(refusal);
        }
        work.run(db, allow_loss).map(|()| Some(proposal))
    });
    let unlocked = db.unlock_catalog();
    migrated.and_then(|migrated| unlocked.map(|()| migrated))
}

fn prepare<'a>(db: &mut dyn Connection, current: &'a Current, target: Target<'a>) -> Result<(Proposal, Work<'a>)> {
    let versions = Versions::new(db.dialect(), current, target.definition.mapping);
    refuse_clashes(db, &versions.old.tables, &versions.new.tables)?;
    let probes = probes::probes(&versions);
    let mut neighbours = Neighbours::default();
    let survey = survey::survey(db, &versions, target, &probes, &mut neighbours)?;

    let mut obstacles = survey.obstacles(db, &versions)?;
    obstacles.extend(probes::ownerless_rows(db, &versions, &probes, &survey.unplaced.cells(versions.old))?);
    obstacles.extend(neighbours.obstacles(db, &versions, &survey)?);
    let script = versions.alteration().script(&neighbours.attached, &survey.emptied(versions.old));
    let proposal = Proposal {
        changes: changes::of_migration(&versions, survey.has_new_schema),
        statements: [&script.before[..], &script.alter, &script.after].concat(),
        kept: survey.kept,
        moved: survey.moves.iter().map(|it| (it.document.name.clone(), it.reason.clone())).collect(),
        obstacles,
        ..Proposal::new(versions.new, Action::Migrate)
    };
    Ok((proposal, Work { versions, target, survey, neighbours, script }))
}

/// Fails if a name that only the new tables need is someone else's.
fn refuse_clashes(db: &mut dyn Connection, old: &[Table], new: &[Table]) -> Result<()> {
    let has_schemas = db.dialect().has_schemas();
    let schema_of = |table: &Table| table.db_schema.clone().filter(|_| has_schemas);
    let names_in = |tables: &[Table], schema: &Option<String>| -> Vec<String> {
        tables
            .iter()
            .filter(|table| !table.existing && schema_of(table) == *schema)
            .flat_map(|table| ddl::names(table).chain(table.type_names().cloned()))
            .collect()
    };
    let schemas: std::collections::BTreeSet<Option<String>> = new.iter().map(schema_of).collect();
    schemas.iter().try_for_each(|schema| {
        let own = names_in(old, schema);
        let wanted = names_in(new, schema).into_iter().filter(|name| !own.contains(name));
        catalog::refuse_clashes(db, schema.as_deref(), wanted)
    })
}

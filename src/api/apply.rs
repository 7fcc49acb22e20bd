//! Applies a mapping: reads it, analyses it beside what the database holds, and creates or migrates its tables.
//!
//! Invariant: a wrong mapping creates nothing, not even a SQLite file.

use std::fs;
use std::path::Path;

use super::{ApplyOptions, Database};
use crate::analyze::{Analysis, Surroundings, analyze};
use crate::catalog::{self, Adoption, Definition};
use crate::db::{self, Access, Connection};
use crate::error::{Error, Result};
use crate::evolve::{self, Current, Proposal, Target};
use crate::front::{self, Overrides, Request};
use crate::mapping::{Mapping, edge};
use crate::relational::{Role, Table, TableKind};
use crate::xml::decode_text;

/// What [`Database::apply`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Applied {
    /// The mapping's name in the database.
    pub mapping: String,
    /// What changed.
    pub change: Change,
    /// The mapping's tables.
    pub tables: Vec<String>,
    /// What the user should hear: loss that the mapping asks for, and advice.
    pub notices: Vec<String>,
}

/// What applying a mapping changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// The mapping is new, and its tables were created.
    Created,
    /// The database had another version, and its tables and documents now follow this one.
    Migrated {
        /// The documents whose rows stayed where they were.
        kept: u64,
        /// The documents that were exported and stored again.
        stored_again: u64,
    },
    /// The database had it already.
    Unchanged,
}

#[derive(Clone, Copy)]
enum Migration {
    Refused,
    Allowed { allow_loss: bool },
}

/// A mapping as it was read and analysed, beside the version that the database has.
struct Prepared {
    request: Request,
    sidecar: Option<String>,
    analysis: Analysis,
    current: Option<Current>,
}

impl Prepared {
    fn target(&self) -> Target<'_> {
        let Prepared { request, sidecar, analysis, .. } = self;
        let definition =
            Definition { mapping: &analysis.mapping, sources: &request.sources, sidecar: sidecar.as_deref() };
        Target { definition, schema: &request.schema, limits: request.limits }
    }
}

impl Database {
    /// Creates the catalog and a mapping's tables, or migrates them if the database has another
    /// version of the mapping. `mapping` is a `.toml` sidecar, or a schema itself.
    pub fn apply(&mut self, mapping: impl AsRef<Path>, options: &ApplyOptions) -> Result<Applied> {
        self.apply_or_migrate(mapping.as_ref(), &options.overrides()?, options.allow_loss)
    }

    /// Applies a mapping for `store`. It never migrates: an old command line must not undo a newer mapping.
    pub(crate) fn apply_with(&mut self, path: &Path, overrides: &Overrides) -> Result<Applied> {
        self.apply_as_far_as(Migration::Refused, path, overrides)
    }

    pub(crate) fn apply_or_migrate(&mut self, path: &Path, overrides: &Overrides, allow_loss: bool) -> Result<Applied> {
        self.apply_as_far_as(Migration::Allowed { allow_loss }, path, overrides)
    }

    fn apply_as_far_as(&mut self, migration: Migration, path: &Path, overrides: &Overrides) -> Result<Applied> {
        if let Some(lake) = &self.lake {
            return lake.apply(|copy| copy.apply_or_migrate(path, overrides, false));
        }
        // Each further round follows a version that another run has just committed.
        loop {
            let mut prepared = self.prepare(path, overrides, Access::Write)?;
            let db = self.connect(Access::Create)?;
            let current = match (catalog::apply(db, prepared.target().definition)?, &prepared.current) {
                (catalog::Applied::Created(_), _) => return self.conclude(prepared, Change::Created),
                (catalog::Applied::Unchanged(_), _) => return self.conclude(prepared, Change::Unchanged),
                (catalog::Applied::Differs(entry), Some(current)) if entry == current.entry => current,
                (catalog::Applied::Differs(_), _) => continue,
            };
            let Migration::Allowed { allow_loss } = migration else {
                let message = format!("the database has a different mapping named {}", current.entry.name);
                let help = "store by that one without --schema, migrate it with xmap apply, or give this one a --name";
                return Err(Error::mapping(message).in_file(path.display().to_string()).with_help(help));
            };
            let migrated = evolve::migrate(db, current, prepared.target(), allow_loss);
            if let Some(done) = migrated.map_err(|error| error.in_file(path.display().to_string()))? {
                prepared.analysis.notices.extend(done.obstacles.iter().map(|loss| format!("dropped: {}", loss.text())));
                let change = Change::Migrated { kept: done.kept as u64, stored_again: done.moved.len() as u64 };
                return self.conclude(prepared, change);
            }
        }
    }

    /// Adds the views that the mapping asks for, and says what was done.
    fn conclude(&mut self, Prepared { request, mut analysis, .. }: Prepared, change: Change) -> Result<Applied> {
        if !request.directives.views.is_empty() {
            let (table, views) = (analysis.mapping.table(edge::TABLE), &request.directives.views);
            analysis.notices.extend(catalog::create_edge_views(self.connect(Access::Write)?, table, views)?);
        }
        let tables = analysis.mapping.tables.into_iter().filter(|table| table.kind != TableKind::Wrapper);
        let tables = tables.map(|table| table.name).collect();
        Ok(Applied { mapping: request.name, change, tables, notices: analysis.notices })
    }

    /// What `apply` would do, and its notices. It only reads.
    pub(crate) fn propose(&mut self, path: &Path, overrides: &Overrides) -> Result<(Proposal, Vec<String>)> {
        if self.lake.is_some() {
            return Err(crate::lake::needs_database("plan"));
        }
        let prepared = self.prepare(path, overrides, Access::Read)?;
        let proposal = match self.url.is_missing_file() {
            true => evolve::propose_creation(db::file_dialect(), &prepared.analysis.mapping),
            false => db::read(self.connect(Access::Read)?, |db| {
                evolve::propose(db, prepared.current.as_ref(), prepared.target())
            })?,
        };
        Ok((proposal, prepared.analysis.notices))
    }

    fn prepare(&mut self, path: &Path, overrides: &Overrides, access: Access) -> Result<Prepared> {
        let request = front::read_mapping(path, overrides)?;
        let sidecar = front::is_sidecar(path).then(|| read_text(path)).transpose()?;
        let Present { current, taken } = match self.url.is_missing_file() {
            true => Present::default(),
            false => db::read(self.connect(access)?, |db| Present::read(db, &request))?,
        };
        let previous = current.as_ref().map(|current| &current.mapping);
        let mut analysis = analyze(&request, Surroundings { previous, taken: &taken })?;
        self.adopt(&mut analysis, &request, previous)?;
        Ok(Prepared { request, sidecar, analysis, current })
    }

    /// Fits a mapping's plain tables to the database's. It only reads.
    fn adopt(&mut self, analysis: &mut Analysis, request: &Request, previous: Option<&Mapping>) -> Result<()> {
        crate::db::ddl::require_object_types(&self.url, &analysis.mapping.tables)
            .map_err(|error| request.location.locate("layout", error))?;
        let how = Adoption {
            previous,
            db_schema: request.db_schema.as_deref(),
            keep_identity: request.directives.keep_identity != Some(false),
        };
        let notices = match self.url.is_missing_file() {
            true => catalog::adopt(None, &mut analysis.mapping, how),
            false => db::read(self.connect(Access::Read)?, |db| catalog::adopt(Some(db), &mut analysis.mapping, how)),
        };
        let file = request.location.file.as_str();
        let notices = notices.and_then(|notices| crate::publish::check_names(&analysis.mapping).map(|()| notices));
        analysis.notices.extend(notices.map_err(|error| if file.is_empty() { error } else { error.in_file(file) })?);
        Ok(())
    }
}

/// What the database holds that bears on a mapping's names.
#[derive(Default)]
struct Present {
    current: Option<Current>,
    /// Only other mappings' names are avoided. A clash with anyone else's table is refused.
    taken: Vec<String>,
}

impl Present {
    fn read(db: &mut dyn Connection, request: &Request) -> Result<Present> {
        let mut present = Present::default();
        let has_schemas = db.dialect().has_schemas();
        for entry in catalog::mappings(db)? {
            let mapping = catalog::load_mapping(db, &entry)?;
            if entry.name == request.name {
                present.current = Some(Current { entry, mapping });
            } else {
                let beside = mapping.tables.iter().filter(|table| !has_schemas || table.db_schema == request.db_schema);
                present.taken.extend(beside.filter(|table| !table.existing).flat_map(names_used_by));
            }
        }
        Ok(present)
    }
}

/// A table's name, and those of its collections' views and its types.
fn names_used_by(table: &Table) -> impl Iterator<Item = String> {
    let collections = table.columns.iter().filter(|column| column.role == Role::Collection);
    collections
        .map(|column| format!("{}_{}", table.name, column.name))
        .chain([table.name.clone()])
        .chain(table.type_names().cloned())
}

fn read_text(path: &Path) -> Result<String> {
    decode_text(&fs::read(path).map_err(|error| Error::database(format!("cannot read {}: {error}", path.display())))?)
}

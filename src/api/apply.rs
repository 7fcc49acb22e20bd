//! Applies a mapping: reads it, analyses it beside what the database holds, and creates its tables.
//!
//! Invariant: a wrong mapping creates nothing, not even a SQLite file.

use std::fs;
use std::path::Path;

use super::{ApplyOptions, Database};
use crate::analyze::{Analysis, Surroundings, analyze};
use crate::catalog::{self, Adoption, Definition};
use crate::db::{Access, Connection};
use crate::error::{Error, Result};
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
    /// The database had it already.
    Unchanged,
}

impl Database {
    /// Creates the catalog and a mapping's tables. `mapping` is a `.toml` sidecar, or a schema itself.
    pub fn apply(&mut self, mapping: impl AsRef<Path>, options: &ApplyOptions) -> Result<Applied> {
        self.apply_with(mapping.as_ref(), &options.overrides()?)
    }

    pub(crate) fn apply_with(&mut self, path: &Path, overrides: &Overrides) -> Result<Applied> {
        if let Some(lake) = &self.lake {
            return lake.apply(|copy| copy.apply_with(path, overrides));
        }
        let request = front::read_mapping(path, overrides)?;
        let sidecar = front::is_sidecar(path).then(|| read_text(path)).transpose()?;
        let present = match self.url.is_missing_file() {
            true => Present::default(),
            false => crate::db::read(self.connect(Access::Write)?, |db| Present::read(db, &request))?,
        };
        let mut analysis =
            analyze(&request, Surroundings { previous: present.previous.as_ref(), taken: &present.taken })?;
        self.adopt(&mut analysis, &request, present.previous.as_ref())?;
        let definition =
            Definition { mapping: &analysis.mapping, sources: &request.sources, sidecar: sidecar.as_deref() };
        let change = match catalog::apply(self.connect(Access::Create)?, definition)? {
            catalog::Applied::Created(_) => Change::Created,
            catalog::Applied::Unchanged(_) => Change::Unchanged,
            catalog::Applied::Differs(entry) => return Err(differs(&entry.name).in_file(path.display().to_string())),
        };
        if !request.directives.views.is_empty() {
            let (table, views) = (analysis.mapping.table(edge::TABLE), &request.directives.views);
            analysis.notices.extend(catalog::create_edge_views(self.connect(Access::Write)?, table, views)?);
        }
        let tables = analysis
            .mapping
            .tables
            .into_iter()
            .filter(|table| table.kind != TableKind::Wrapper)
            .map(|table| table.name)
            .collect();
        Ok(Applied { mapping: request.name, change, tables, notices: analysis.notices })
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
            false => {
                crate::db::read(self.connect(Access::Write)?, |db| catalog::adopt(Some(db), &mut analysis.mapping, how))
            }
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
    previous: Option<Mapping>,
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
                present.previous = Some(mapping);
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

fn differs(name: &str) -> Error {
    Error::mapping(format!("the database has a different mapping named {name}, and xmap cannot migrate it")).with_help(
        "give the options that it was applied with, or apply this one under another --name or to another --db",
    )
}

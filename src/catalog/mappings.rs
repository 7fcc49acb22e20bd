//! Mappings and their versions: `xmlSysMappings` and `xmlSysSchemas`.
//!
//! Invariant: every version keeps its settings, sidecar and schema files. Only the current one has
//! classes, columns, elements and relationships, so queries on those need no filter.

use diesel::prelude::*;
use serde::{Deserialize, Serialize};

use super::numbering::{Finder, Numbering, index, number};
use super::tables::{mappings as versions, schemas};
use super::{classes, from_json, nodes, row_sets, to_json};
use crate::db::{self, LockMode, with_diesel};
use crate::error::{Error, Result};
use crate::mapping::{Mapping, NodeId};
use crate::schema::{SourceFile, Sources};
use crate::xml::Name;

/// A mapping's current version, without its tables and nodes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MappingEntry {
    pub id: i64,
    pub version: i32,
    pub name: String,
    /// Interned by reading the entry.
    pub roots: Vec<Name>,
}

impl MappingEntry {
    /// Whether it has the edge layout, whose one root has no name.
    pub(crate) fn takes_any_root(&self) -> bool {
        self.roots == [Name::UNKNOWN]
    }
}

/// A mapping with all that it was made from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Definition<'a> {
    pub mapping: &'a Mapping,
    pub sources: &'a Sources,
    pub sidecar: Option<&'a str>,
}

/// An item of `roots`. With the name here, a document finds its mapping without loading any.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Root {
    name: String,
    node_no: i32,
}

#[derive(Insertable)]
#[diesel(table_name = versions, treat_none_as_default_value = false)]
struct VersionRow<'a> {
    mapping_id: i64,
    version: i32,
    mapping_name: &'a str,
    is_current: bool,
    roots: String,
    settings: String,
    sidecar: Option<&'a str>,
}

#[derive(Queryable, Insertable)]
#[diesel(table_name = schemas)]
struct SchemaRow {
    mapping_id: i64,
    version: i32,
    file_no: i32,
    location: String,
    is_entry: bool,
    links: String,
    content: String,
}

/// The current mappings, oldest first. Empty if there is no catalog.
pub(crate) fn mappings(db: &mut dyn db::Connection) -> Result<Vec<MappingEntry>> {
    if !super::exists(db)? {
        return Ok(Vec::new());
    }
    let columns = (versions::mapping_id, versions::version, versions::mapping_name, versions::roots);
    let query = || versions::table.filter(versions::is_current).select(columns).order(versions::mapping_id);
    let rows: Vec<(i64, i32, String, String)> = with_diesel!(db, |c| query().load(c))?;
    let entry = |(id, version, name, roots): (i64, i32, String, String)| {
        let roots = from_json::<Vec<Root>>(&roots)?.iter().map(|root| Name::from_clark(&root.name)).collect();
        Ok(MappingEntry { id, version, name, roots })
    };
    rows.into_iter().map(entry).collect()
}

/// The version's roots and settings, if it is still the current one.
fn current(db: &mut dyn db::Connection, entry: &MappingEntry) -> Result<Option<(String, String)>> {
    let query = || versions::table.find((entry.id, entry.version)).filter(versions::is_current);
    with_diesel!(db, |c| query().select((versions::roots, versions::settings)).get_result(c).optional())
}

/// Locks the mapping until the transaction ends. False if `apply` has replaced this version.
pub(crate) fn hold_mapping(db: &mut dyn db::Connection, entry: &MappingEntry, mode: LockMode) -> Result<bool> {
    db.lock_mapping(entry.id, mode)?;
    Ok(current(db, entry)?.is_some())
}

pub(crate) fn load_mapping(db: &mut dyn db::Connection, entry: &MappingEntry) -> Result<Mapping> {
    db::read(db, |db| {
        let (roots, settings) = current(db, entry)?.ok_or_else(|| {
            Error::database(format!("the mapping {} has just been changed", entry.name))
                .with_help("run the command again")
        })?;
        let (tables, first_class) = classes::load(db, entry.id)?;
        let (nodes, shapes) = nodes::load(db, entry.id, Finder { first_class, tables: &tables })?;
        let root = |root: &Root| Ok(NodeId(index(Some(root.node_no), nodes.len(), "nodeNo")? as u32));
        let roots = from_json::<Vec<Root>>(&roots)?.iter().map(root).collect::<Result<_>>()?;
        let (name, settings) = (entry.name.clone(), from_json(&settings)?);
        let mut mapping = Mapping { name, settings, tables, nodes, shapes, roots, ..Mapping::default() };
        row_sets::load(db, &mut mapping, entry.id, first_class)?;
        Ok(mapping)
    })
}

pub(crate) fn load_sources(db: &mut dyn db::Connection, entry: &MappingEntry) -> Result<Sources> {
    let query = || schemas::table.filter(schemas::mapping_id.eq(entry.id)).filter(schemas::version.eq(entry.version));
    let mut rows: Vec<SchemaRow> = with_diesel!(db, |c| query().load(c))?;
    rows.sort_by_key(|row| row.file_no);
    let file = |row: SchemaRow| {
        Ok(SourceFile {
            references: from_json(&row.links)?,
            location: row.location,
            text: row.content,
            entry: row.is_entry,
        })
    };
    Ok(Sources { files: rows.into_iter().map(file).collect::<Result<_>>()? })
}

/// Writes a definition's rows, as a new mapping or as the version after `previous`. Touches no mapped table.
/// The caller holds the catalog's lock, in a write transaction.
pub(crate) fn record(
    db: &mut dyn db::Connection,
    definition: Definition<'_>,
    previous: Option<&MappingEntry>,
) -> Result<MappingEntry> {
    let Definition { mapping, sources, sidecar } = definition;
    let (id, version) = match previous {
        Some(previous) => (retire(db, previous)?, previous.version + 1),
        None => (next_id(db)?, 1),
    };
    let root = |&root: &NodeId| Root { name: mapping.node(root).name.to_string(), node_no: number(root.index()) };
    let row = VersionRow {
        mapping_id: id,
        version,
        mapping_name: &mapping.name,
        is_current: true,
        roots: to_json(&mapping.roots.iter().map(root).collect::<Vec<_>>()),
        settings: to_json(&mapping.settings),
        sidecar,
    };
    with_diesel!(db, |c| diesel::insert_into(versions::table).values(&row).execute(c))?;
    let roots = mapping.roots.iter().map(|&root| mapping.node(root).name).collect();
    let entry = MappingEntry { id, version, name: mapping.name.clone(), roots };
    save_sources(db, &entry, sources)?;

    let numbering = Numbering { mapping: id, first_class: classes::next_id(db)?, first_element: nodes::next_id(db)? };
    classes::save(db, &mapping.tables, numbering)?;
    nodes::save(db, mapping, numbering)?;
    row_sets::save(db, mapping, numbering)?;
    // Documents are stored by what the rows say, so a difference here would lose data later.
    if load_mapping(db, &entry)? != *mapping {
        return Err(Error::mapping(format!("the catalog cannot hold the mapping {} exactly", mapping.name))
            .with_help("this is a fault in xmap; please report it with the schema"));
    }
    Ok(entry)
}

fn save_sources(db: &mut dyn db::Connection, entry: &MappingEntry, sources: &Sources) -> Result<()> {
    let Sources { files } = sources;
    for (at, SourceFile { location, text, entry: is_entry, references }) in files.iter().enumerate() {
        let row = SchemaRow {
            mapping_id: entry.id,
            version: entry.version,
            file_no: number(at),
            location: location.clone(),
            is_entry: *is_entry,
            links: to_json(references),
            content: text.clone(),
        };
        with_diesel!(db, |c| diesel::insert_into(schemas::table).values(&row).execute(c))?;
    }
    Ok(())
}

fn next_id(db: &mut dyn db::Connection) -> Result<i64> {
    let last: Option<i64> =
        with_diesel!(db, |c| versions::table.select(diesel::dsl::max(versions::mapping_id)).first(c))?;
    Ok(last.unwrap_or(0) + 1)
}

/// Waits for the version's loaders, then removes what only a current version has. Returns the mapping's id.
fn retire(db: &mut dyn db::Connection, entry: &MappingEntry) -> Result<i64> {
    db.lock_mapping(entry.id, LockMode::Exclusive)?;
    let id = entry.id;
    let of_classes = format!("classId IN (SELECT classId FROM xmlSysClasses WHERE mappingId = {id})");
    let mut statements = vec![format!("UPDATE xmlSysMappings SET isCurrent = false WHERE mappingId = {id}")];
    statements.extend(["Columns", "Keys"].map(|table| format!("DELETE FROM xmlSys{table} WHERE {of_classes}")));
    let owned =
        ["Classes", "Elements", "Attributes", "Relationships", "Contents", "RowSets", "Fills", "Joins", "References"];
    statements.extend(owned.map(|table| format!("DELETE FROM xmlSys{table} WHERE mappingId = {id}")));
    db.execute_script(&statements.join(";\n"))?;
    Ok(id)
}

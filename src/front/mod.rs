//! Front ends: each reads one schema or mapping language into the shared model.

pub(crate) mod appinfo;
pub(crate) mod database;
pub(crate) mod directives;
mod dtd;
mod edge;
mod files;
pub(crate) mod infer;
mod request;
pub(crate) mod resolve;
pub(crate) mod sidecar;
pub(crate) mod vendor;
mod xsd;

use std::path::PathBuf;

pub(crate) use self::edge::EDGE_NAME;
use self::files::Files;
pub(crate) use self::request::{Overrides, Request, is_sidecar, read_mapping};
use self::resolve::Resolver;
use crate::error::Result;
use crate::schema::{Schema, Sources};
use crate::xml::Limits;

/// Reads a schema from its entry files and all that they refer to.
pub(crate) fn load_schema(paths: &[PathBuf], resolver: &Resolver, limits: &Limits) -> Result<(Schema, Sources)> {
    let mut files = Files::on_disk(resolver, limits);
    for path in paths {
        files.add_entry(path, dtd::doctype_of(path, limits))?;
    }
    let schema = read_schema(&mut files)?;
    Ok((schema, files.into_sources()))
}

/// Repeats a `load_schema` with no file system.
pub(crate) fn reload_schema(sources: &Sources) -> Result<Schema> {
    read_schema(&mut Files::Saved(sources))
}

fn read_schema(files: &mut Files) -> Result<Schema> {
    dtd::read(files)?.map_or_else(|| xsd::read(files), Ok)
}

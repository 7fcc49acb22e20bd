//! Gathers a schema, a sidecar and the command line's options into one request for a mapping.

use std::path::{Path, PathBuf};

use super::directives::{Directives, Location};
use super::resolve::Resolver;
use super::sidecar::{Sidecar, Texts};
use super::vendor::{self, Translation};
use super::{appinfo, edge};
use crate::codec::Zone;
use crate::error::{Error, ErrorKind, Result};
use crate::mapping::{Layout, Settings, Validation};
use crate::schema::{Schema, Sources};
use crate::xml::{Limits, decode_text};

/// Options that stand for a sidecar's keys, and beat them. Paths are relative to the working folder.
#[derive(Clone, Debug, Default)]
pub(crate) struct Overrides {
    pub name: Option<String>,
    pub roots: Vec<String>,
    pub catalogs: Vec<PathBuf>,
    /// Files, folders or glob patterns.
    pub samples: Vec<PathBuf>,
    pub lax: bool,
    pub keep_identity: Option<bool>,
    pub limits: Limits,
}

/// All that the analyzer needs to make a mapping.
#[derive(Debug)]
pub(crate) struct Request {
    pub name: String,
    pub schema: Schema,
    pub sources: Sources,
    pub settings: Settings,
    pub db_schema: Option<String>,
    pub table_prefix: String,
    /// As written; empty to let the schema decide.
    pub roots: Vec<String>,
    /// Files, folders or glob patterns.
    pub samples: Vec<PathBuf>,
    pub limits: Limits,
    pub directives: Directives,
    /// Where the sidecar's top-level keys are written, if there is a sidecar.
    pub location: Location,
    /// What another product's annotations say. It is part of the directives and the settings too.
    pub translation: Option<Translation>,
}

/// Reads a `.toml` sidecar and its schema, or a schema by itself.
pub(crate) fn read_mapping(path: &Path, overrides: &Overrides) -> Result<Request> {
    let (mut sidecar, mut directives, mut location) =
        if is_sidecar(path) { read_sidecar(path)? } else { Default::default() };
    if sidecar.layout == Some(Layout::Edge) {
        return edge::request(sidecar, overrides, directives, location);
    }
    if sidecar.views.is_some() {
        return Err(location.locate("views", Error::mapping("views needs layout = \"edge\"")));
    }
    let folder = path.parent().unwrap_or(Path::new(""));
    let paths = |texts: &Option<Texts>| Texts::all(texts).iter().map(|text| folder.join(text)).collect::<Vec<_>>();
    let schemas = if is_sidecar(path) { paths(&sidecar.schema) } else { vec![path.to_owned()] };
    let Some(main) = schemas.first() else {
        let error = Error::mapping("the sidecar names no schema").with_help("add schema = \"FILE.xsd\" at the top");
        return Err(error.in_file(path.display().to_string()));
    };
    if let Some(missing) = schemas.iter().find(|schema| is_sidecar(path) && !schema.exists()) {
        let error = Error::mapping(format!("the schema {} does not exist", missing.display()));
        return Err(location.locate("schema", error.with_help("paths are relative to the sidecar's folder")));
    }
    let resolver = Resolver::new(main, &[overrides.catalogs.clone(), paths(&sidecar.catalog)].concat())?;
    let (mut schema, sources, foreign) = vendor::load(&schemas, &resolver, &overrides.limits)?;
    let asked_roots = if overrides.roots.is_empty() { Texts::all(&sidecar.root) } else { &overrides.roots };
    let translation = match sidecar.vendor_annotations {
        Some(false) => None,
        _ => vendor::translate(&schema, foreign, asked_roots)?,
    };
    if let Some(translation) = &translation {
        schema.warnings.extend(translation.underlay(&mut sidecar, &mut directives));
    }
    add_appinfo(&schema, &mut directives)?;
    directives.keep_identity = overrides.keep_identity.or(directives.keep_identity);

    let samples = if overrides.samples.is_empty() { paths(&sidecar.samples) } else { overrides.samples.clone() };
    let roots = if overrides.roots.is_empty() { Texts::all(&sidecar.root) } else { &overrides.roots }.to_vec();
    // What the command line said is not the sidecar's fault.
    location.keys.retain(|(key, _)| match key.as_str() {
        "root" => overrides.roots.is_empty(),
        "samples" => overrides.samples.is_empty(),
        _ => true,
    });
    let mut settings =
        Settings { sampled: !samples.is_empty(), names_as_written: schema.dtd.is_some(), ..sidecar.settings() };
    if overrides.lax {
        settings.validation = Validation::Lax;
    }
    Zone::named(settings.timezone.as_deref())
        .map_err(|error| location.locate("timezone", error.with_kind(ErrorKind::Mapping)))?;
    let stem = || main.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    Ok(Request {
        name: overrides.name.clone().or(sidecar.name).unwrap_or_else(stem),
        db_schema: sidecar.db_schema.map(|name| name.to_lowercase()),
        table_prefix: sidecar.table_prefix.unwrap_or_default().to_lowercase(),
        limits: overrides.limits,
        schema,
        sources,
        settings,
        roots,
        samples,
        directives,
        location,
        translation,
    })
}

pub(crate) fn is_sidecar(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

fn read_sidecar(path: &Path) -> Result<(Sidecar, Directives, Location)> {
    let file = path.display().to_string();
    let bytes = std::fs::read(path).map_err(|error| Error::database(format!("cannot read {file}: {error}")))?;
    let text = decode_text(&bytes).map_err(|error| error.with_kind(ErrorKind::Mapping).in_file(&file))?;
    Sidecar::parse(&text, &file)
}

/// Puts the schema's annotations before the sidecar's directives, which beat them.
fn add_appinfo(schema: &Schema, directives: &mut Directives) -> Result<()> {
    let mut annotated = Directives::default();
    appinfo::read(schema, &mut annotated)?;
    directives.rules.splice(0..0, annotated.rules);
    directives.classes.splice(0..0, annotated.classes);
    directives.columns.splice(0..0, annotated.columns);
    directives.rows.splice(0..0, annotated.rows);
    Ok(())
}

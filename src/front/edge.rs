//! The request for the edge layout, which has no schema and no rules.

use super::directives::{Directives, Location};
use super::sidecar::Sidecar;
use super::{Overrides, Request, reload_schema};
use crate::error::{Error, Result};
use crate::mapping::{Settings, Validation};
use crate::schema::Sources;

/// The mapping's name, unless it is given one.
pub(crate) const EDGE_NAME: &str = "edge";

const KEYS: [&str; 6] = ["layout", "name", "db_schema", "table_prefix", "views", "namespaces"];

pub(super) fn request(
    sidecar: Sidecar,
    overrides: &Overrides,
    directives: Directives,
    location: Location,
) -> Result<Request> {
    let options = [
        ("--root", !overrides.roots.is_empty()),
        ("--catalog", !overrides.catalogs.is_empty()),
        ("--samples", !overrides.samples.is_empty()),
        ("--lax", overrides.lax),
    ];
    let given = options.into_iter().filter_map(|(option, is_given)| is_given.then_some(option));
    if let Some(key) = location.keys.iter().map(|(key, _)| key.as_str()).chain(given).find(|key| !KEYS.contains(key)) {
        let error =
            Error::mapping(format!("{key} has no meaning in the edge layout, which takes any document as it is"));
        return Err(location.locate(key, error.with_help(format!("its keys are {}", KEYS.join(", ")))));
    }
    let sources = Sources::default();
    Ok(Request {
        settings: Settings { validation: Validation::None, ..sidecar.settings() },
        name: overrides.name.clone().or(sidecar.name).unwrap_or(EDGE_NAME.into()),
        schema: reload_schema(&sources)?,
        sources,
        db_schema: sidecar.db_schema.map(|name| name.to_lowercase()),
        table_prefix: sidecar.table_prefix.unwrap_or_default().to_lowercase(),
        roots: Vec::new(),
        samples: Vec::new(),
        limits: overrides.limits,
        directives: Directives { views: sidecar.views.unwrap_or_default(), ..directives },
        location,
        translation: None,
    })
}

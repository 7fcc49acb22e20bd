//! Decides which table and column holds each element and attribute.
//!
//! The steps: `graph` joins the schema's types and the mapping's `rules`; `placement` says what is
//! inlined; `build` unfolds that into a `draft`; `names` and `finish` make real tables of it.
//!
//! Invariant: the same request and surroundings always give the same mapping, names and order
//! included. Nothing here opens a database.

mod build;
mod content;
mod draft;
mod edge;
mod finish;
mod graph;
mod names;
mod notices;
mod object;
mod placement;
mod previous;
mod roots;
mod rows;
mod rules;
mod samples;
mod starter;
#[cfg(test)]
mod tests;
mod values;
mod walk;

use self::build::Inputs;
use self::draft::{Draft, NodeNotes};
use self::graph::Explorer;
use self::names::Words;
use self::previous::{Heritage, Previous};
use self::rules::Rules;
use self::samples::Samples;
pub(crate) use self::starter::{annotated_schema, commented_sidecar};
pub(crate) use self::values::can_hold;
use crate::error::{Error, Result};
use crate::front::Request;
use crate::mapping::{Layout, Mapping};

/// Leaves room for a name that still reads.
const PREFIX_BYTES: usize = 30;

/// What the database already holds.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Surroundings<'a> {
    /// The mapping's present version, whose names and node keys are kept.
    pub previous: Option<&'a Mapping>,
    /// Tables and views that are not this mapping's. Default names avoid them.
    pub taken: &'a [String],
}

#[derive(Debug)]
pub(crate) struct Analysis {
    pub mapping: Mapping,
    /// What the user should hear: loss that the mapping asks for, and advice.
    pub notices: Vec<String>,
    nodes: Vec<NodeNotes>,
}

pub(crate) fn analyze(request: &Request, surroundings: Surroundings) -> Result<Analysis> {
    check_settings(request)?;
    if request.settings.layout == Layout::Edge {
        return Ok(edge::analysis(request, surroundings));
    }
    let schema = &request.schema;
    let mut notices: Vec<String> = schema.warnings.iter().map(Error::to_string).collect();
    let roots = roots::roots(request)?;
    let mut samples = request.settings.sampled.then(|| Samples::read(request, &roots, &mut notices)).transpose()?;
    let previous = surroundings.previous.map(|old| Previous::new(old, roots.iter().map(|&root| schema[root].name)));

    let rules = Rules::new(request)?;
    let sampled = samples.as_ref().map(|samples| samples.global_elements(schema));
    let mut graph = Explorer::new(request, &rules, sampled).explore(&roots)?;
    rules.check_all_applied(&graph, &mut notices)?;
    rows::prepare(&mut graph, request)?;
    if let Some(samples) = &samples {
        samples.keep_used(&mut graph);
    }
    if let Some(previous) = previous {
        placement::follow(&mut graph, previous, schema);
    }
    placement::decide(&mut graph, Words::new(request));
    object::place_arrays(&mut graph, request);
    if let Some(samples) = &mut samples {
        samples.find_rows(&graph);
    }

    let mut draft =
        build::build(Inputs { request, rules: &rules, graph: &graph, samples: samples.as_ref() }, &mut notices)?;
    draft.apart = rows::values_apart(&draft, request)?;
    let heritage = previous.map(|previous| Heritage::trace(&mut draft.mapping, previous)).unwrap_or_default();
    let mut namer = names::assign(&mut draft, &heritage, &request.table_prefix, surroundings.taken)?;
    let objects = object::Objects::begin(request, &mut draft, &mut namer);
    finish::finish(&mut draft, schema, &heritage, &mut namer);
    rows::complete(&mut draft, request, &rules, &graph)?;
    if let Some(objects) = objects {
        objects.finish(&mut draft, &mut namer, &mut notices)?;
    }
    notices.extend(notices::ignored(&draft));
    let Draft { mapping, nodes, .. } = draft;
    notices.extend(notices::about(&mapping, request));
    Ok(Analysis { mapping, notices, nodes })
}

fn check_settings(request: &Request) -> Result<()> {
    let refuse =
        |key, message: String, help| Err(request.location.locate(key, Error::mapping(message).with_help(help)));
    if request.name.trim().is_empty() || request.name.contains(char::is_control) {
        return refuse("name", format!("a mapping cannot be called {:?}", request.name), "give it a plain name");
    }
    let prefix = &request.table_prefix;
    let is_plain = prefix.chars().all(|c| c.is_alphanumeric() || c == '_') && !prefix.starts_with(char::is_numeric);
    if !prefix.is_empty() && (!is_plain || prefix.len() > PREFIX_BYTES || build::check_table_name(prefix).is_err()) {
        let help = "use up to 30 letters, digits and _, starting with a letter, and not with sqlite_, pg_ or xmlsys";
        return refuse("table_prefix", format!("table names cannot start with {prefix:?}"), help);
    }
    match &request.db_schema {
        Some(name) if build::check_table_name(name).is_err() => {
            refuse("db_schema", format!("a database schema cannot be called {name:?}"), "give it a plain name")
        }
        _ => Ok(()),
    }
}

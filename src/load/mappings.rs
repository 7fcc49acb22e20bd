//! The mappings that a run may use, and the choice among them by a document's root element.
//!
//! Invariant: a mapping is read from the catalog and compiled once, and only if a document needs it.

use std::sync::{Arc, Mutex, OnceLock};
use std::thread;

use super::input::Content;
use super::lanes::STACK_BYTES;
use super::{Destination, Rules, lock};
use crate::catalog::MappingEntry;
use crate::error::{Error, Result, nearest};
use crate::front;
use crate::mapping::Validation;
use crate::plan::Plan;
use crate::schema::Schema;
use crate::xml::{self, Name, Reader, Token};

/// Roots that a refusal lists.
const MOST_ROOTS_SHOWN: usize = 8;

/// All that storing by one mapping needs.
pub(crate) struct Compiled {
    pub entry: MappingEntry,
    pub plan: Arc<Plan>,
    pub schema: Schema,
}

impl Compiled {
    pub(super) fn rules(&self) -> Rules<'_> {
        Rules {
            schema: &self.schema,
            lax: self.plan.mapping().settings.validation == Validation::Lax,
            checks: self.plan.mapping().settings.validation != Validation::None,
            roots: self.entry.roots.clone(),
            lax_help: "a mapping applied with --lax (validation = \"lax\") keeps what its schema does not allow",
        }
    }
}

pub(crate) struct Mappings<'d> {
    destination: &'d Mutex<dyn Destination + 'd>,
    candidates: Vec<(MappingEntry, OnceLock<Result<Compiled>>)>,
}

impl<'d> Mappings<'d> {
    /// All of the destination's mappings, or just the one named.
    pub(crate) fn new(destination: &'d Mutex<dyn Destination + 'd>, name: Option<&str>) -> Result<Self> {
        let entries = select_mappings(lock(destination).mappings()?, name)?;
        Ok(Mappings { destination, candidates: entries.into_iter().map(|entry| (entry, OnceLock::new())).collect() })
    }

    /// The mapping for a document, which is then read from its start.
    pub(super) fn choose(&self, content: &mut Content, options: &xml::Options) -> Result<&Compiled> {
        if self.candidates.len() == 1 {
            return self.compiled(0);
        }
        let root = content.peek(|start| Root::read(Reader::new(start, options.clone())));
        let mut fitting =
            self.with_root(|name| root.name.as_ref().is_ok_and(|found| *found == name && name != Name::UNKNOWN));
        if fitting.is_empty() {
            // The root's namespace, or an entity in its tag, may come from a DTD that is not known yet.
            fitting = self.with_root(|name| local_part(name.local()) == local_part(&root.written));
            fitting.retain(|&at| self.compiled(at).is_ok_and(|mapping| mapping.schema.dtd.is_some()));
        }
        if fitting.is_empty() && root.name.is_ok() {
            // Without validation, a mapping's roots may stand inside any other element.
            fitting = self.with_root(|_| true);
            fitting.retain(|&at| self.compiled(at).is_ok_and(|mapping| !mapping.rules().checks));
        }
        match fitting[..] {
            [only] => self.compiled(only),
            [] => Err(root.name.as_ref().err().cloned().unwrap_or_else(|| self.unknown_root(&root))),
            _ => {
                let names: Vec<_> = fitting.iter().map(|&at| self.candidates[at].0.name.as_str()).collect();
                let message = format!("several mappings have the root <{}>: {}", root.written, names.join(", "));
                Err(Error::usage(message).with_help(format!("choose one, such as --mapping {}", names[0])))
            }
        }
    }

    fn with_root(&self, fits: impl Fn(Name) -> bool) -> Vec<usize> {
        (0..self.candidates.len()).filter(|&at| self.candidates[at].0.roots.iter().any(|&root| fits(root))).collect()
    }

    fn compiled(&self, at: usize) -> Result<&Compiled> {
        let (entry, compiled) = &self.candidates[at];
        compiled.get_or_init(|| self.compile(entry)).as_ref().map_err(Error::clone)
    }

    /// For one small document of a large standard this is most of the work, so its two halves overlap.
    fn compile(&self, entry: &MappingEntry) -> Result<Compiled> {
        let sources = lock(self.destination).sources(entry)?;
        thread::scope(|scope| {
            let builder = thread::Builder::new().stack_size(STACK_BYTES);
            let schema = builder.spawn_scoped(scope, || front::reload_schema(&sources));
            let (storage, mapping) = {
                let mut destination = lock(self.destination);
                (destination.storage(), destination.mapping(entry)?)
            };
            let plan = Arc::new(Plan::new(mapping, storage)?);
            let schema = match schema {
                Ok(running) => running.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?,
                Err(_) => front::reload_schema(&sources)?,
            };
            Ok(Compiled { entry: entry.clone(), schema, plan })
        })
    }

    fn unknown_root(&self, root: &Root) -> Error {
        let mut known: Vec<_> = self.candidates.iter().flat_map(|(entry, _)| &entry.roots).collect();
        known.sort_by_key(|name| name.local() != local_part(&root.written));
        let shown: Vec<_> = known.iter().take(MOST_ROOTS_SHOWN).map(ToString::to_string).collect();
        let more = if known.len() > shown.len() { ", ..." } else { "" };
        let expected = shown.join(", ");
        Error::document(format!("no mapping has the root element {}; expected {expected}{more}", root.expanded))
            .at(root.position.0, root.position.1)
            .at_path(format!("/{}", root.written))
            .with_help("apply this document's schema first, with --root if need be")
    }
}

/// All of the mappings, or just the one named. There is at least one.
pub(crate) fn select_mappings(mut entries: Vec<MappingEntry>, name: Option<&str>) -> Result<Vec<MappingEntry>> {
    if entries.is_empty() {
        return Err(Error::database("the database has no mapping yet").with_help(APPLY_FIRST));
    }
    let Some(name) = name else { return Ok(entries) };
    let names: Vec<_> = entries.iter().map(|entry| entry.name.as_str()).collect();
    if !names.contains(&name) {
        let help = match nearest(name, names.iter().copied()) {
            Some(near) => format!("did you mean {near}?"),
            None => format!("its mappings are {}", names.join(", ")),
        };
        return Err(Error::usage(format!("the database has no mapping named {name}")).with_help(help));
    }
    entries.retain(|entry| entry.name == name);
    Ok(entries)
}

pub(crate) const APPLY_FIRST: &str = "run xmap apply SCHEMA or xmap store --schema SCHEMA first, or check --db";

/// What can be learnt about a document's root without knowing its DTD.
struct Root {
    /// As in the tag or, if that was not reached, in the DOCTYPE.
    written: String,
    expanded: String,
    position: (u64, u64),
    name: Result<Name>,
}

impl Root {
    fn read(mut reader: Reader) -> Root {
        let mut written = String::new();
        loop {
            match reader.next() {
                Ok(Token::Doctype) => written = doctype_name(reader.text()).to_owned(),
                Ok(Token::Start | Token::Eof) => return Root::at(&reader),
                Ok(_) => {}
                Err(error) => return Root { written, expanded: String::new(), position: (1, 1), name: Err(error) },
            }
        }
    }

    fn at(reader: &Reader) -> Root {
        let expanded = match reader.namespace() {
            "" => reader.local().to_owned(),
            namespace => format!("{{{namespace}}}{}", reader.local()),
        };
        let position = (reader.position().line, reader.position().column);
        Root { written: reader.qualified().to_owned(), expanded, position, name: Ok(reader.name()) }
    }
}

fn doctype_name(doctype: &str) -> &str {
    let rest = doctype.trim_start_matches("<!DOCTYPE").trim_start();
    rest.split(|next: char| next.is_whitespace() || matches!(next, '[' | '>')).next().unwrap_or(rest)
}

fn local_part(name: &str) -> &str {
    name.split_once(':').map_or(name, |(_, local)| local)
}

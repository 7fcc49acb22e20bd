//! Rebuilds documents from their rows, streaming.
//!
//! Invariant: the columns decide what is written, and `_form` only how. An entry of `_form` applies
//! while it agrees with the row, so whatever plain SQL changed shows.

mod attributes;
mod children;
mod content;
mod edge;
mod element;
mod excerpt;
mod fetch;
mod fragment;
mod joins;
mod page;
mod plain;
mod references;
mod roots;
mod row;
mod source;
mod writer;

use std::io::Write;

pub(crate) use edge::edge_elements;
pub(crate) use excerpt::{Excerpts, Waypoint, exported_text, string_value};
pub(crate) use joins::{Joining, Parents, enclosed};
pub(crate) use references::{keys_of, require_own_rows};
pub(crate) use roots::RootRow;
pub(crate) use source::{RowSource, SqlSource, Stream};

use crate::catalog::Document;
use crate::error::{Error, Result};
use crate::form::Habits;
use crate::mapping::{NodeId, ShapeId};
use crate::plan::{Plan, Target};
use children::Child;
use fetch::Fetcher;
use page::RowRef;
use roots::Trace;
use writer::Writer;

/// Writes a stored document as UTF-8. Call it within one snapshot of the database.
pub(crate) fn write_document(
    plan: &Plan,
    source: &mut dyn RowSource,
    document: &Document,
    out: &mut dyn Write,
) -> Result<()> {
    if plan.mapping().settings.layout == crate::mapping::Layout::Edge {
        return edge::write_document(source, document, out).map_err(|error| error.in_file(&document.name));
    }
    require_own_rows(plan.mapping(), document)?;
    let habits = Habits::parse(&document.form)?;
    let mut exporter = Exporter::new(plan, Fetcher::new(plan, source, Some(document.id)), &habits, out);
    exporter.document(document).map_err(|error| error.in_file(&document.name))
}

struct Exporter<'a> {
    plan: &'a Plan,
    fetcher: Fetcher<'a>,
    habits: &'a Habits,
    writer: Writer<'a>,
    /// The ids of the rows being written, outermost first.
    lineage: Vec<i64>,
    /// Emptied lists of children, kept for their buffers.
    spare: Vec<Vec<Child<'a>>>,
    /// The value being written.
    text: String,
    trace: Option<Trace>,
}

impl<'a> Exporter<'a> {
    fn new(plan: &'a Plan, fetcher: Fetcher<'a>, habits: &'a Habits, out: &'a mut dyn Write) -> Self {
        let writer = Writer::new(out, &plan.mapping().settings);
        Exporter {
            plan,
            fetcher,
            habits,
            writer,
            lineage: Vec::new(),
            spare: Vec::new(),
            text: String::new(),
            trace: None,
        }
    }

    /// Writes the root element, and what stands around it.
    fn whole(&mut self, root: NodeId, shape: ShapeId, row: &RowRef) -> Result<()> {
        self.writer.raw("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
        self.writer.raw(&self.habits.prolog);
        self.class_row(root, shape, row)?;
        self.writer.raw("\n");
        self.writer.raw(&self.habits.epilog);
        self.writer.finish()
    }

    fn document(&mut self, document: &Document) -> Result<()> {
        let plan = self.plan;
        let is_root = |root: &NodeId| plan.node(*root).key == document.root_key;
        let root = plan.mapping().roots.iter().copied().find(is_root);
        let Some((root, Target::Class(declared, _))) = root.map(|root| (root, &plan.node(root).target)) else {
            return Err(Error::database("the catalog no longer has this document's root element"));
        };
        for &shape in &plan.shape(*declared).variants {
            if let Some(row) = self.fetcher.by_id(plan.shape(shape).table, document.root_id)? {
                return self.whole(root, shape, &row);
            }
        }
        let table = &plan.mapping().table(plan.shape(*declared).table).name;
        Err(Error::document(format!("the document's root row, {} of {table}, has been deleted", document.root_id))
            .with_help("remove what is left of it with `xmap delete`, or store it again with --replace"))
    }
}

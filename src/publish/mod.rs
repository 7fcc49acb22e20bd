//! Builds documents from the rows of any mapped tables: one for each root row, or one for a wrapper.
//!
//! Invariant: a document that its schema refuses is never written to its end, and no query is made
//! for a single row where a page of rows will do. The writing itself is export's.

mod check;
mod fold;
mod links;
mod prepare;
mod survey;
mod tops;

use std::io::Write;
use std::thread;

use self::check::{Checker, Fault};
use self::fold::Folded;
pub(crate) use self::links::check_links;
pub(crate) use self::prepare::check_names;
pub(crate) use self::survey::survey;
use self::tops::Tops;
use crate::catalog::{self, MappingEntry};
use crate::codec::push_plain;
use crate::db::Connection;
use crate::error::{Error, Result};
use crate::export::{Parents, RootRow, RowSource, SqlSource};
use crate::form::Habits;
use crate::front;
use crate::mapping::{Layout, Mapping, NodeId, ShapeId, Validation};
use crate::plan::Plan;
use crate::relational::{ColumnNo, Rows, TableKind, Value};

/// Root rows fetched at a time.
const PAGE: usize = 512;

/// Rows that an error names.
const MOST_ROWS_NAMED: usize = 3;

/// Which documents to build.
#[derive(Clone, Debug, Default)]
pub(crate) struct Selection {
    /// A root's local name; `None` for all roots.
    pub root: Option<String>,
    /// SQL that the outermost rows must pass.
    pub condition: Option<String>,
}

/// Writes one document. Rows that cannot make a valid one are an `ErrorKind::Document`.
pub(crate) type Content<'a> = dyn FnMut(&mut dyn Write) -> Result<()> + 'a;

/// Takes each document: its root's name followed by the root row's key, and its content.
pub(crate) type Outlet<'a> = dyn FnMut(&[String], &mut Content<'_>) -> Result<()> + 'a;

/// Call it within one snapshot of the database.
pub(crate) fn publish(
    db: &mut dyn Connection,
    entry: &MappingEntry,
    selection: &Selection,
    outlet: &mut Outlet<'_>,
) -> Result<()> {
    let mapping = catalog::load_mapping(db, entry)?;
    if mapping.settings.layout == Layout::Edge {
        let error = Error::usage(format!("the mapping {} has no schema to publish by", entry.name));
        return Err(error.with_help("xmap export gives its documents back"));
    }
    let plan = plan_for(db, mapping)?;
    let mapping = plan.mapping();
    check_links(db, mapping, false)?;
    let schema = front::reload_schema(&catalog::load_sources(db, entry)?)?;
    let mut tops = Tops::of(&plan, selection.root.as_deref())?;
    let mut source: Box<dyn RowSource + '_> = match &mapping.settings.publish.select {
        Some(select) => Box::new(Folded::new(db, mapping, select, selection.condition.as_deref())),
        None => {
            tops.require_links(&plan)?;
            let filters = selection.condition.as_deref().map(|condition| tops.narrow(db, mapping, condition));
            let filters = filters.transpose()?.unwrap_or_default();
            Box::new(SqlSource::new(db, mapping).filtered(filters))
        }
    };
    thread::scope(|scope| {
        let checker = Checker::start(scope, &schema, mapping.settings.validation == Validation::Strict);
        let mut publisher = Publisher { plan: &plan, source: &mut *source, checker };
        tops.roots().try_for_each(|root| publisher.documents(root, outlet))
    })
}

/// The plan by which a mapping's rows are published.
pub(crate) fn plan_for(db: &mut dyn Connection, mapping: Mapping) -> Result<Plan> {
    Plan::new(prepare::for_publishing(db, mapping)?, db.storage())
}

/// Refuses a root whose documents cannot be built.
pub(crate) fn check_root(plan: &Plan, root: NodeId) -> Result<()> {
    let tops = Tops::of(plan, Some(plan.node(root).local))?;
    if plan.mapping().settings.publish.select.is_some() { Ok(()) } else { tops.require_links(plan) }
}

/// The root's name, followed by its row's key.
pub(crate) fn document_name<'r>(
    plan: &Plan,
    (node, shape): (NodeId, ShapeId),
    cell: impl Fn(ColumnNo) -> Value<'r>,
) -> Vec<String> {
    let id = plan.shape(shape).table;
    let key = plan.mapping().table(id).key.as_ref().map_or(plan.table(id).id.as_slice(), |key| &key.columns);
    let text = |&column: &ColumnNo| {
        let mut text = String::new();
        push_plain(cell(column), &mut text);
        text
    };
    std::iter::once(plan.node(node).local.to_owned()).chain(key.iter().map(text)).collect()
}

/// How a document is written, given the form of the stored one that owns its root row, if any does.
pub(crate) fn habits(mapping: &Mapping, form: &str) -> Result<Habits> {
    let mut habits = Habits::parse(form)?;
    if let Some(prolog) = &mapping.settings.publish.prolog {
        habits.prolog = format!("{}\n", prolog.trim());
    }
    Ok(habits)
}

struct Publisher<'a> {
    plan: &'a Plan,
    source: &'a mut dyn RowSource,
    checker: Checker,
}

impl Publisher<'_> {
    fn documents(&mut self, (node, shape): (NodeId, ShapeId), outlet: &mut Outlet<'_>) -> Result<()> {
        let table = self.plan.shape(shape).table;
        let mut nothing = Rows::new(0);
        nothing.push_row();
        if self.plan.mapping().table(table).kind == TableKind::Wrapper {
            return self.page((node, shape), nothing, outlet);
        }
        let stream = self.source.open_joined(&Parents { node, table, above: table, rows: &nothing, among: 0..1 })?;
        loop {
            let rows = self.source.more(stream, PAGE)?;
            let is_last = rows.len() < PAGE;
            self.page((node, shape), rows, outlet)?;
            if is_last {
                return self.source.close(stream);
            }
        }
    }

    fn page(&mut self, (node, shape): (NodeId, ShapeId), rows: Rows, outlet: &mut Outlet<'_>) -> Result<()> {
        let (plan, columns) = (self.plan, self.plan.table(self.plan.shape(shape).table));
        for root in RootRow::page(plan, self.source, (node, shape), rows)? {
            let name = document_name(plan, (node, shape), |column| root.get(column));
            // A root row of xmap's own is followed by the form of its document.
            let form = columns.id.and_then(|_| root.get(columns.width).as_text());
            let habits = habits(plan.mapping(), form.unwrap_or_default())?;
            outlet(&name, &mut |out| self.write(&root, &habits, out))?;
        }
        Ok(())
    }

    fn write(&mut self, root: &RootRow<'_>, habits: &Habits, out: &mut dyn Write) -> Result<()> {
        match self.checker.pass(out, |gate| root.write(self.source, habits, gate))? {
            Some(fault) if fault.element == 0 => {
                let message = format!("the prolog is wrong: {}", fault.error.message());
                Err(Error::mapping(message).with_help("give only a DOCTYPE, comments and instructions in [publish]"))
            }
            Some(fault) => Err(explain(&fault, &root.rows_around(self.source, habits, fault.element))),
            None => Ok(()),
        }
    }
}

/// Puts rows in the place of a line and a column, which would be those of a document that nobody has.
fn explain(Fault { error: cause, .. }: &Fault, rows: &[String]) -> Error {
    let subject = match rows {
        [] => "the rows".to_owned(),
        [row] => row.clone(),
        _ => rows[..rows.len().min(MOST_ROWS_NAMED)].join(", under ") + ",",
    };
    let mut error = Error::document(format!("{subject} cannot make a valid document: {}", cause.message()))
        .with_help("correct the rows or the schema, or leave the rows out with xmap publish --where");
    if let Some(path) = cause.path() {
        error = error.at_path(path);
    }
    match cause.rule() {
        Some(rule) => error.with_rule(rule),
        None => error,
    }
}

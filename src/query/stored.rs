//! One document while it is being queried.

use std::io::{self, Write};
use std::sync::Arc;
use std::thread;

use super::dates::{Calendar, DateNodes};
use super::eval::{Evaluator, Kind, Node, Object, Tree};
use super::published::Root;
use super::syntax::Expr;
use crate::catalog::Document;
use crate::db::Connection;
use crate::error::{Error, Result};
use crate::export::{SqlSource, write_document};
use crate::mapping::{NodeId, ShapeId};
use crate::plan::Plan;
use crate::xml::dtd::Dtd;
use crate::xml::{Limits, Options, Reader};

/// Which of a node's texts are needed. Each can cost a rebuilding.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Detail {
    pub element_values: bool,
    pub element_xml: bool,
    pub other_xml: bool,
}

impl Detail {
    pub(super) const NONE: Detail = Detail { element_values: false, element_xml: false, other_xml: false };
    pub(super) const VALUES: Detail = Detail { element_values: true, ..Detail::NONE };
    pub(crate) const ALL: Detail = Detail { element_values: true, element_xml: true, other_xml: true };

    pub(super) fn wants_xml(self, kind: Kind) -> bool {
        if matches!(kind, Kind::Element | Kind::Root) { self.element_xml } else { self.other_xml }
    }
}

/// A node of the answer. A text that was not asked for may be empty.
#[derive(Clone, Copy)]
pub(super) struct Found<'a> {
    pub kind: Kind,
    pub value: &'a str,
    pub xml: &'a str,
    /// For an element that SQL found.
    pub node: Option<NodeId>,
}

/// Takes a node, and says whether it wants more.
pub(super) type Visit<'v> = dyn FnMut(Found<'_>) -> Result<bool> + 'v;

/// A mapping, ready to be queried.
pub(super) struct Setting {
    pub id: i64,
    pub plan: Arc<Plan>,
    pub calendar: Calendar,
    /// Says which attributes `id()` looks at.
    pub dtd: Option<Arc<Dtd>>,
    /// The plain root whose documents are asked, in place of the stored ones.
    pub published: Option<(NodeId, ShapeId)>,
}

impl Setting {
    /// What the documents may start with.
    pub(super) fn roots(&self) -> Vec<NodeId> {
        let mapping = self.plan.mapping();
        let stored = || mapping.roots.iter().copied().filter(|&root| !mapping.is_plain_root(root)).collect();
        self.published.map_or_else(stored, |(root, _)| vec![root])
    }

    /// Parses a document while it is being written, so that its text is never all in memory.
    pub(super) fn read_tree(&self, name: &str, write: &mut dyn FnMut(&mut dyn Write) -> Result<()>) -> Result<Tree> {
        let dtd = self.dtd.clone();
        let options = Options { limits: Limits::NONE, well_formed_only: dtd.is_none(), dtd, ..Options::for_file(name) };
        let (exported, mut into) =
            io::pipe().map_err(|cause| Error::database(format!("cannot open a pipe: {cause}")))?;
        thread::scope(|scope| {
            let parser = scope.spawn(move || {
                let tree = Tree::read(Reader::new(&exported, options));
                // The writer must not fail for want of a reader, or its error would hide the cause.
                io::copy(&mut &exported, &mut io::sink()).ok();
                tree
            });
            let written = write(&mut into);
            drop(into);
            written.and(parser.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    }

    /// Evaluates an expression on a tree whose outermost element is one of `tops`.
    pub(super) fn evaluate(&self, expr: &Expr, (tree, context): (&Tree, Node), tops: &[NodeId]) -> Object<'static> {
        let dates = DateNodes { plan: &self.plan, calendar: &self.calendar, tops };
        Evaluator::new(tree, Some(dates)).evaluate(expr, context).into_owned()
    }
}

pub(super) struct Stored<'a> {
    pub db: &'a mut dyn Connection,
    pub setting: &'a Setting,
    pub document: &'a Document,
    /// For a document that is published from plain tables.
    pub root: Option<&'a Root>,
    /// Rebuilt at most once.
    pub tree: Option<Tree>,
}

impl Stored<'_> {
    /// Evaluates an expression on the whole document.
    pub(super) fn evaluate(&mut self, expr: &Expr) -> Result<(Object<'static>, &Tree)> {
        let tree = match self.tree.take() {
            Some(tree) => tree,
            None => self.rebuild()?,
        };
        let tree = &*self.tree.insert(tree);
        Ok((self.setting.evaluate(expr, (tree, Node::ROOT), &self.setting.plan.mapping().roots), tree))
    }

    fn rebuild(&mut self) -> Result<Tree> {
        let plan = &*self.setting.plan;
        self.setting.read_tree(&self.document.name, &mut |out| match self.root {
            Some(root) => root.write(self.db, self.setting, out),
            None => write_document(plan, &mut SqlSource::new(self.db, plan.mapping()), self.document, out),
        })
    }
}

/// Hands over a tree's nodes, and says whether more are wanted.
pub(super) fn visit_all(tree: &Tree, nodes: Vec<Node>, detail: Detail, visit: &mut Visit<'_>) -> Result<bool> {
    for node in nodes {
        let kind = tree.kind(node);
        let xml = if detail.wants_xml(kind) { tree.xml(node) } else { String::new() };
        if !visit(Found { kind, value: tree.value(node), xml: &xml, node: None })? {
            return Ok(false);
        }
    }
    Ok(true)
}

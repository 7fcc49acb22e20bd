//! Prepares a query for each mapping, and merges their answers by document.

use std::collections::VecDeque;
use std::sync::Arc;

use super::dates::Calendar;
use super::eval::{NO_TREE, Node, Object, compute};
use super::feed::Feed;
use super::names::Resolver;
use super::parts::{Part, split};
use super::rewrite::{Rewriter, Wanted};
use super::stored::{Detail, Setting, Stored, visit_all};
use super::syntax::{Expr, Function, Type};
use super::{Answer, Explanation, Query};
use crate::catalog::{self, Document, MappingEntry};
use crate::db::Connection;
use crate::error::{Error, Result};
use crate::front;
use crate::plan::{NodePlan, Plan};
use crate::publish;

type Emit<'e> = dyn FnMut(Answer<'_>) -> Result<()> + 'e;

pub(crate) struct Request<'a> {
    pub query: &'a Query,
    pub mappings: Vec<(MappingEntry, Arc<Plan>)>,
    /// Prefixes with their namespaces. They beat the mappings' own.
    pub namespaces: &'a [(String, String)],
    pub document: Option<Document>,
    /// Use no SQL but the export's.
    pub rebuild: bool,
}

pub(crate) struct Prepared {
    searches: Vec<Search>,
    document: Option<Document>,
    pub warnings: Vec<Error>,
}

/// The query as one mapping's documents answer it.
struct Search {
    setting: Setting,
    entry: MappingEntry,
    expr: Expr,
    /// `None` if the query is its only part's node-set.
    formula: Option<Expr>,
    parts: Vec<(Part, Feed)>,
}

impl Prepared {
    pub(crate) fn new(db: &mut dyn Connection, request: Request<'_>) -> Result<Prepared> {
        let (mut searches, mut complaints) = (Vec::new(), Vec::new());
        let of_all = request.mappings.iter().flat_map(|(_, plan)| &plan.mapping().settings.namespaces);
        // Documents that left only plain rows cannot be searched, which is an error only if they are all there is.
        let has_documents = |plan: &Plan| plan.mapping().roots.iter().any(|&root| !plan.mapping().is_plain_root(root));
        let skips = request.document.is_none() && request.mappings.iter().any(|(_, plan)| has_documents(plan));
        for (entry, plan) in request.mappings.iter().filter(|(_, plan)| !skips || has_documents(plan)) {
            let bindings =
                request.namespaces.iter().rev().chain(&plan.mapping().settings.namespaces).chain(of_all.clone());
            let mut resolver =
                Resolver { query: &request.query.text, plan, bindings: bindings.collect(), warnings: Vec::new() };
            let mut expr = request.query.expr.clone();
            resolver.resolve(&mut expr)?;
            complaints.push(resolver.warnings);
            let needs_dtd = expr.calls_anywhere(Function::Id);
            let dtd = if needs_dtd { front::reload_schema(&catalog::load_sources(db, entry)?)?.dtd } else { None };
            let setting = Setting { id: entry.id, plan: plan.clone(), calendar: Calendar::new(plan.mapping())?, dtd };
            searches.push(Search::new(db, (entry, setting), &expr, &request)?);
        }
        // The query was meant for the mapping that makes sense of most of it.
        let meant = complaints.into_iter().max_by_key(|warnings| warnings.first().map_or(usize::MAX, |first| first.0));
        let warnings = meant.into_iter().flatten().map(|(_, warning)| warning).collect();
        Ok(Prepared { searches, document: request.document, warnings })
    }

    pub(crate) fn explain(&self) -> Vec<Explanation> {
        let parts = self.searches.iter().flat_map(|search| search.parts.iter().map(move |part| (search, part)));
        parts
            .flat_map(|(search, (part, feed))| feed.explain(&search.setting.plan.mapping().name, wanted(part)))
            .collect()
    }

    /// With `only_true`, documents whose answer is false may be left out.
    pub(crate) fn run(
        mut self,
        db: &mut dyn Connection,
        detail: Detail,
        only_true: bool,
        emit: &mut Emit<'_>,
    ) -> Result<()> {
        self.ask_stored(db, detail, only_true, emit)?;
        let mut searches = self.searches.iter().filter(|_| self.document.is_none());
        searches.try_for_each(|search| search.ask_published(db, detail, emit))
    }

    fn ask_stored(
        &mut self,
        db: &mut dyn Connection,
        detail: Detail,
        only_true: bool,
        emit: &mut Emit<'_>,
    ) -> Result<()> {
        let mut listed: VecDeque<Document> = self.document.iter().cloned().collect();
        let (mut first, mut page) = (0, 1);
        loop {
            let upcoming = self.searches.iter_mut().map(|search| search.upcoming(db, first, only_true));
            let Some(id) = upcoming.collect::<Result<Vec<_>>>()?.into_iter().flatten().min() else { return Ok(()) };
            while listed.pop_front_if(|document| document.id < id).is_some() {}
            if listed.is_empty() && self.document.is_none() {
                // Pages grow while the answers are dense, and stay small while they are far apart.
                page = if id - first < page as i64 { (2 * page).min(1024) } else { 1 };
                listed = catalog::list_documents(db, id - 1, page)?.into();
            }
            let Some(document) = listed.pop_front() else { return Ok(()) };
            first = document.id + 1;
            if let Some(search) = self.searches.iter_mut().find(|search| search.setting.id == document.mapping)
                && (self.document.is_some() || !search.plain_roots().any(|root| root.key == document.root_key))
            {
                search.answer(db, &document, detail, emit).map_err(|error| error.in_file(&document.name))?;
            }
        }
    }
}

fn wanted(part: &Part) -> Wanted {
    match part {
        Part::Count(_) | Part::Exists(_) => Wanted::Count,
        Part::Sum(_) => Wanted::Sum,
        Part::First(_) | Part::Other(_) => Wanted::Nodes,
    }
}

impl Search {
    fn new(
        db: &mut dyn Connection,
        (entry, setting): (&MappingEntry, Setting),
        expr: &Expr,
        request: &Request<'_>,
    ) -> Result<Search> {
        let (formula, parts) = match expr.kind() {
            Type::Nodes => (None, vec![Part::First(expr.clone())]),
            kind if request.rebuild => (Some(Expr::Input(0, kind)), vec![Part::Other(expr.clone())]),
            _ => {
                let (formula, parts) = split(expr);
                (Some(formula), parts)
            }
        };
        let mut rewriter = Rewriter::new(db, &setting, request.document.as_ref().map(|document| vec![document.id]));
        let mut feeds = Vec::new();
        for part in &parts {
            let (Part::Count(expr) | Part::Sum(expr) | Part::Exists(expr) | Part::First(expr) | Part::Other(expr)) =
                part;
            feeds.push(match part {
                _ if request.rebuild => Feed::rebuilding(expr, "none was asked for"),
                _ if setting.plan.mapping().tables.iter().any(|table| table.is_plain()) => {
                    Feed::rebuilding(expr, "rows of plain tables belong to no document")
                }
                Part::Other(_) => Feed::rebuilding(expr, "it needs the nodes themselves"),
                _ => Feed::routed(&mut rewriter, expr, wanted(part))?,
            });
        }
        Ok(Search {
            setting,
            entry: entry.clone(),
            expr: expr.clone(),
            formula,
            parts: parts.into_iter().zip(feeds).collect(),
        })
    }

    /// An id from `first` on, before which no document has an answer.
    fn upcoming(&mut self, db: &mut dyn Connection, first: i64, only_true: bool) -> Result<Option<i64>> {
        match &mut self.parts[..] {
            [(_, feed)] if self.formula.is_none() => feed.upcoming(db, first),
            [(Part::Exists(_), feed)]
                if only_true
                    && self.formula.iter().all(|formula| !compute(formula, &[Object::Boolean(false)]).boolean()) =>
            {
                feed.upcoming(db, first)
            }
            _ => Ok(Some(first)),
        }
    }

    fn answer(
        &mut self,
        db: &mut dyn Connection,
        document: &Document,
        detail: Detail,
        emit: &mut Emit<'_>,
    ) -> Result<()> {
        let mut stored = Stored { db, setting: &self.setting, document, tree: None };
        let Some(formula) = &self.formula else {
            return self.parts[0]
                .1
                .each(&mut stored, detail, &mut |found| emit(Answer::node(&document.name, found)).map(|()| true));
        };
        let mut inputs = Vec::new();
        for (part, feed) in &mut self.parts {
            inputs.push(match part {
                Part::Count(_) | Part::Sum(_) => Object::Number(feed.total(&mut stored, wanted(part))?),
                Part::Exists(_) => Object::Boolean(feed.total(&mut stored, Wanted::Count)? > 0.0),
                Part::First(_) => feed.first(&mut stored)?,
                Part::Other(expr) => stored.evaluate(expr)?.0,
            });
        }
        emit(Answer::atom(&document.name, formula.kind(), &compute(formula, &inputs).string(&NO_TREE)))
    }

    /// The roots whose rows are in tables that do not record their documents.
    fn plain_roots(&self) -> impl Iterator<Item = &NodePlan> {
        let (plan, mapping) = (&self.setting.plan, self.setting.plan.mapping());
        mapping.roots.iter().filter(|&&root| mapping.is_plain_root(root)).map(|&root| plan.node(root))
    }

    /// Asks the documents that such tables make.
    fn ask_published(&self, db: &mut dyn Connection, detail: Detail, emit: &mut Emit<'_>) -> Result<()> {
        self.plain_roots().try_for_each(|root| {
            let selection = publish::Selection { root: Some(root.local.to_owned()), ..Default::default() };
            publish::publish(db, &self.entry, &selection, &mut |name, content| {
                let name = name.join("-");
                let tree = self.setting.read_tree(&name, content)?;
                match self.setting.evaluate(&self.expr, (&tree, Node::ROOT), &self.setting.plan.mapping().roots) {
                    Object::Nodes(nodes) => {
                        visit_all(&tree, nodes, detail, &mut |found| emit(Answer::node(&name, found)).map(|()| true))
                            .map(drop)
                    }
                    atom => emit(Answer::atom(&name, self.expr.kind(), &atom.string(&tree))),
                }
            })
        })
    }
}

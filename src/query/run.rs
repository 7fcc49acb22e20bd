//! Prepares a query for each mapping, and merges their answers by document.

use std::collections::VecDeque;
use std::sync::Arc;

use super::dates::Calendar;
use super::names::Resolver;
use super::search::{Emit, Search};
use super::stored::{Detail, Setting};
use super::syntax::{Expr, Function};
use super::{Explanation, Query};
use crate::catalog::{self, Document, MappingEntry};
use crate::db::Connection;
use crate::error::{Error, ErrorKind, Result};
use crate::export::require_own_rows;
use crate::plan::Plan;
use crate::{front, publish};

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
    published: Vec<Search>,
    document: Option<Document>,
    pub warnings: Vec<Error>,
}

impl Prepared {
    pub(crate) fn new(db: &mut dyn Connection, request: Request<'_>) -> Result<Prepared> {
        let (mut searches, mut published, mut complaints, mut unsearched) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let of_all = request.mappings.iter().flat_map(|(_, plan)| &plan.mapping().settings.namespaces);
        for (entry, plan) in &request.mappings {
            request.document.iter().try_for_each(|document| require_own_rows(plan.mapping(), document))?;
            let bindings =
                request.namespaces.iter().rev().chain(&plan.mapping().settings.namespaces).chain(of_all.clone());
            let mut resolver =
                Resolver { query: &request.query.text, plan, bindings: bindings.collect(), warnings: Vec::new() };
            let mut expr = request.query.expr.clone();
            resolver.resolve(&mut expr)?;
            complaints.push(resolver.warnings);
            let needs_dtd = expr.calls_anywhere(Function::Id);
            let dtd = if needs_dtd { front::reload_schema(&catalog::load_sources(db, entry)?)?.dtd } else { None };
            let calendar = Calendar::new(plan.mapping())?;
            let setting = Setting { id: entry.id, plan: plan.clone(), calendar, dtd, published: None };
            match published_searches(db, (entry, &setting), &expr, &request) {
                Ok(more) => published.extend(more),
                Err(error) if error.kind() == ErrorKind::Mapping => unsearched.push(error),
                Err(error) => return Err(error),
            }
            if !setting.roots().is_empty() {
                searches.push(Search::new(db, (entry, setting), &expr, &request)?);
            }
        }
        // Tables that make no documents are an error only if they are all there is.
        if searches.is_empty() && published.is_empty() && !unsearched.is_empty() {
            return Err(unsearched.remove(0));
        }
        // The query was meant for the mapping that makes sense of most of it.
        let meant = complaints.into_iter().max_by_key(|warnings| warnings.first().map_or(usize::MAX, |first| first.0));
        let warnings = meant.into_iter().flatten().map(|(_, warning)| warning).chain(unsearched).collect();
        Ok(Prepared { searches, published, document: request.document, warnings })
    }

    pub(crate) fn explain(&self) -> Vec<Explanation> {
        self.searches.iter().chain(&self.published).flat_map(Search::explain).collect()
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
        self.published.iter_mut().try_for_each(|search| search.ask_published(db, detail, only_true, emit))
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
                && require_own_rows(search.setting.plan.mapping(), &document).is_ok()
            {
                search.answer(db, (&document, None), detail, emit).map_err(|error| error.in_file(&document.name))?;
            }
        }
    }
}

/// A search for each plain root of a mapping.
fn published_searches(
    db: &mut dyn Connection,
    (entry, stored): (&MappingEntry, &Setting),
    expr: &Expr,
    request: &Request<'_>,
) -> Result<Vec<Search>> {
    let mapping = stored.plan.mapping();
    let roots: Vec<_> = mapping.roots.iter().filter(|&&root| mapping.is_plain_root(root)).collect();
    if roots.is_empty() || request.document.is_some() {
        return Ok(Vec::new());
    }
    let plan = Arc::new(publish::plan_for(db, mapping.clone())?);
    publish::check_links(db, plan.mapping(), true)?;
    let mut searches = Vec::new();
    for &root in roots {
        publish::check_root(&plan, root)?;
        let Some(shape) = plan.mapping().node(root).place.shape() else { continue };
        let (calendar, dtd) = (Calendar::new(mapping)?, stored.dtd.clone());
        let setting = Setting { id: entry.id, plan: plan.clone(), calendar, dtd, published: Some((root, shape)) };
        searches.push(Search::new(db, (entry, setting), expr, request)?);
    }
    Ok(searches)
}

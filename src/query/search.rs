//! A query as one mapping's stored documents answer it, or as the documents of one plain root do.

use super::eval::{NO_TREE, Node, Object, compute};
use super::feed::Feed;
use super::parts::{Part, split};
use super::published::{Root, Roots};
use super::rewrite::{Rewriter, Wanted};
use super::stored::{Detail, Setting, Stored, visit_all};
use super::syntax::{Expr, Type};
use super::{Answer, Explanation, Request};
use crate::catalog::{Document, MappingEntry};
use crate::db::Connection;
use crate::error::Result;
use crate::publish;

pub(super) type Emit<'e> = dyn FnMut(Answer<'_>) -> Result<()> + 'e;

pub(super) struct Search {
    pub setting: Setting,
    entry: MappingEntry,
    expr: Expr,
    /// `None` if the query is its only part's node-set.
    formula: Option<Expr>,
    parts: Vec<(Part, Feed)>,
}

fn wanted(part: &Part) -> Wanted {
    match part {
        Part::Count(_) | Part::Exists(_) => Wanted::Count,
        Part::Sum(_) => Wanted::Sum,
        Part::First(_) | Part::Other(_) => Wanted::Nodes,
    }
}

impl Search {
    pub(super) fn new(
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
                _ if setting.published.is_some() && setting.plan.mapping().settings.publish.select.is_some() => {
                    Feed::rebuilding(expr, "the rows come from the mapping's own query")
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
    pub(super) fn upcoming(&mut self, db: &mut dyn Connection, first: i64, only_true: bool) -> Result<Option<i64>> {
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

    pub(super) fn answer(
        &mut self,
        db: &mut dyn Connection,
        (document, root): (&Document, Option<&Root>),
        detail: Detail,
        emit: &mut Emit<'_>,
    ) -> Result<()> {
        let mut stored = Stored { db, setting: &self.setting, document, root, tree: None };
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

    /// Asks the documents of a plain root, if that is what the search is about.
    pub(super) fn ask_published(
        &mut self,
        db: &mut dyn Connection,
        detail: Detail,
        only_true: bool,
        emit: &mut Emit<'_>,
    ) -> Result<()> {
        let Some(root) = self.setting.published else { return Ok(()) };
        if self.parts.iter().any(|(_, feed)| feed.rebuilds_all()) {
            return self.ask_each_published(db, self.setting.plan.node(root.0).local, detail, emit);
        }
        let mut upcoming = self.upcoming(db, i64::MIN, only_true)?;
        let Some(first) = upcoming else { return Ok(()) };
        let mut roots = Roots::open(db, &self.setting, root, first)?;
        while let Some(first) = upcoming
            && let Some((id, root)) = roots.next(db, &self.setting, first)?
        {
            let document = Document { id, name: root.name(&self.setting), ..Document::default() };
            self.answer(db, (&document, Some(&root)), detail, emit).map_err(|error| error.in_file(&document.name))?;
            upcoming = id.checked_add(1).map_or(Ok(None), |next| self.upcoming(db, next, only_true))?;
        }
        Ok(())
    }

    /// Publishing reads the rows of many documents at once, which is quicker where all are needed.
    fn ask_each_published(
        &self,
        db: &mut dyn Connection,
        root: &str,
        detail: Detail,
        emit: &mut Emit<'_>,
    ) -> Result<()> {
        let selection = publish::Selection { root: Some(root.to_owned()), ..Default::default() };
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
    }

    pub(super) fn explain(&self) -> impl Iterator<Item = Explanation> {
        self.parts.iter().flat_map(|(part, feed)| feed.explain(&self.entry.name, wanted(part)))
    }
}

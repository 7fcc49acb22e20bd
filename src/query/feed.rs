//! Delivers one expression's nodes or total, a document at a time, by rising ids.

use std::collections::BTreeSet;

use super::eval::{Object, Tree, to_number};
use super::nodes::NodeReader;
use super::results::Results;
use super::rewrite::{Rewriter, Wanted};
use super::route::{Route, Router};
use super::stored::{Detail, Stored, Visit, visit_all};
use super::syntax::Expr;
use crate::codec::push_plain;
use crate::db::Connection;
use crate::error::Result;
use crate::relational::Value;
use crate::xml::Reader;

pub(super) struct Feed {
    pub expr: Expr,
    pub usual: Lane,
    /// For the documents that the usual SQL is not exact for.
    pub exception: Option<(BTreeSet<i64>, Lane)>,
}

/// A route, and its rows once they are needed.
pub(super) struct Lane {
    pub route: Route,
    rows: Option<Results>,
}

impl Lane {
    fn new(route: Route) -> Lane {
        Lane { route, rows: None }
    }

    /// The route, and its rows unless it has no SQL.
    fn open(&mut self, db: &mut dyn Connection) -> Result<(&Route, Option<&mut Results>)> {
        if let Some(found) = self.route.rewritten().filter(|_| self.rows.is_none()) {
            self.rows =
                Some(found.statement.as_ref().map_or(Ok(Results::none()), |statement| Results::open(db, statement))?);
        }
        Ok((&self.route, self.rows.as_mut()))
    }
}

impl Feed {
    /// Evaluates the expression on every document, rebuilt.
    pub(super) fn rebuilding(expr: &Expr, reason: &str) -> Feed {
        Feed { expr: expr.clone(), usual: Lane::new(Route::unfiltered(reason)), exception: None }
    }

    pub(super) fn routed(rewriter: &mut Rewriter<'_>, nodes: &Expr, wanted: Wanted) -> Result<Feed> {
        let usual = Router { rewriter, allows_doubts: true }.route(nodes, wanted)?;
        let doubted = usual.rewritten().map(|found| found.doubted.clone()).unwrap_or_default();
        let mut feed = Feed { expr: nodes.clone(), usual: Lane::new(usual), exception: None };
        if !doubted.is_empty() {
            let covers_all = rewriter.document_count()? <= doubted.len();
            let mut careful = rewriter.narrowed_to(doubted.iter().copied().collect());
            let lane = Lane::new(Router { rewriter: &mut careful, allows_doubts: false }.route(nodes, wanted)?);
            if covers_all { feed.usual = lane } else { feed.exception = Some((doubted, lane)) }
        }
        Ok(feed)
    }

    /// Whether it has no use for SQL.
    pub(super) fn rebuilds_all(&self) -> bool {
        self.usual.route.rewritten().is_none()
    }

    /// An id from `first` on, before which no document has any node.
    pub(super) fn upcoming(&mut self, db: &mut dyn Connection, first: i64) -> Result<Option<i64>> {
        let usual = self.usual.open(db)?.1.map_or(Ok(Some(first)), |rows| rows.skip_to(db, first))?;
        let doubted = self.exception.as_ref().and_then(|(doubted, _)| doubted.range(first..).next().copied());
        Ok(usual.into_iter().chain(doubted).min())
    }

    fn lane(&mut self, document: i64) -> (&Expr, &mut Lane) {
        match &mut self.exception {
            Some((doubted, lane)) if doubted.contains(&document) => (&self.expr, lane),
            _ => (&self.expr, &mut self.usual),
        }
    }

    pub(super) fn each(&mut self, stored: &mut Stored<'_>, detail: Detail, visit: &mut Visit<'_>) -> Result<()> {
        let (id, setting) = (stored.document.id, stored.setting);
        let (expr, lane) = self.lane(id);
        match lane.open(stored.db)? {
            (Route::Tables(_, found), Some(rows)) => NodeReader::read(stored, rows, &found.layout, detail, visit),
            (Route::Fragments { found, rest, .. }, Some(rows)) => NodeReader::read(
                stored,
                rows,
                &found.layout,
                Detail { element_xml: true, ..Detail::NONE },
                &mut |anchor| {
                    let tree = Tree::read(Reader::fragment(anchor.xml))?;
                    visit_all(
                        &tree,
                        setting.evaluate(rest, (&tree, tree.top()), anchor.node.as_slice()).nodes(),
                        detail,
                        visit,
                    )
                },
            ),
            (_, filter) => {
                if filter.map_or(Ok(Some(id)), |rows| rows.skip_to(stored.db, id))? == Some(id) {
                    let (nodes, tree) = stored.evaluate(expr)?;
                    visit_all(tree, nodes.nodes(), detail, visit)?;
                }
                Ok(())
            }
        }
    }

    /// The number of nodes, or their sum.
    pub(super) fn total(&mut self, stored: &mut Stored<'_>, wanted: Wanted) -> Result<f64> {
        let id = stored.document.id;
        if let (Route::Tables(Wanted::Count | Wanted::Sum, _), Some(rows)) = self.lane(id).1.open(stored.db)? {
            return Ok(rows.next_of(stored.db, id)?.map_or(0.0, |row| number(row.get(1))));
        }
        let (mut total, is_sum) = (0.0, wanted == Wanted::Sum);
        self.each(stored, if is_sum { Detail::VALUES } else { Detail::NONE }, &mut |found| {
            total += if is_sum { to_number(found.value) } else { 1.0 };
            Ok(true)
        })?;
        Ok(total)
    }

    /// The first node's string-value.
    pub(super) fn first(&mut self, stored: &mut Stored<'_>) -> Result<Object<'static>> {
        let mut value = String::new();
        self.each(stored, Detail::VALUES, &mut |found| {
            found.value.clone_into(&mut value);
            Ok(false)
        })?;
        Ok(Object::String(value.into()))
    }
}

fn number(cell: Value<'_>) -> f64 {
    let mut text = String::new();
    push_plain(cell, &mut text);
    text.parse().unwrap_or(f64::NAN)
}

//! Chooses how to get a node-set: from SQL alone, from fragments that SQL finds, or from whole documents.

use super::rewrite::{Rewriter, Rewritten, Stop, Wanted};
use super::syntax::{Axis, Expr, Function, Path, Start, Step};
use crate::error::Result;

pub(super) enum Route {
    Tables(Wanted, Rewritten),
    /// SQL finds some elements, and the rest is evaluated on each of them, rebuilt.
    Fragments {
        anchors: Expr,
        found: Rewritten,
        rest: Expr,
        reason: String,
    },
    /// All is evaluated on rebuilt documents; with a filter, on those in which SQL finds that.
    Documents {
        filter: Option<(Expr, Rewritten)>,
        reason: String,
    },
}

impl Route {
    pub(super) fn unfiltered(reason: &str) -> Route {
        Route::Documents { filter: None, reason: reason.to_owned() }
    }

    pub(super) fn rewritten(&self) -> Option<&Rewritten> {
        match self {
            Route::Tables(_, found) | Route::Fragments { found, .. } => Some(found),
            Route::Documents { filter, .. } => filter.as_ref().map(|(_, found)| found),
        }
    }
}

pub(super) struct Router<'r, 'a> {
    pub rewriter: &'r mut Rewriter<'a>,
    /// Whether SQL that is exact only for some of the documents will do.
    pub allows_doubts: bool,
}

impl Router<'_, '_> {
    pub(super) fn route(&mut self, nodes: &Expr, wanted: Wanted) -> Result<Route> {
        let reason = match self.attempt(nodes, wanted)? {
            Ok(found) => return Ok(Route::Tables(wanted, found)),
            Err(reason) => reason,
        };
        if wanted == Wanted::Sum
            && let Ok(found) = self.attempt(nodes, Wanted::Nodes)?
        {
            return Ok(Route::Tables(Wanted::Nodes, found));
        }
        let Expr::Path(Path { start: Start::Root | Start::Context, steps }) = nodes else {
            return Ok(Route::Documents { filter: None, reason });
        };
        let Some((known, found)) = self.known_part(steps)? else {
            return Ok(Route::Documents { filter: None, reason });
        };
        for cut in (1..=known.len()).rev() {
            let mut rest = steps[cut..].to_vec();
            let mut anchors = known[..cut].to_vec();
            if cut < known.len() {
                anchors[cut - 1].predicates.push(Expr::path(Start::Context, known[cut..].to_vec()));
            } else {
                let predicates =
                    divide(&steps[cut - 1]).1.into_iter().filter(|left| !known[cut - 1].predicates.contains(left));
                let itself = Step { predicates: predicates.collect(), ..Step::along(Axis::Itself) };
                rest.splice(..0, (!itself.predicates.is_empty() || rest.is_empty()).then_some(itself));
            }
            let (anchors, rest) = (Expr::path(Start::Root, anchors), Expr::path(Start::Context, rest));
            // Nested fragments would give the same nodes twice, unless each gives only itself.
            if stays_within(&rest, 0)
                && let Ok(found) = self.attempt(&anchors, Wanted::Nodes)?
                && (found.disjoint || found.only_elements && cut == steps.len())
            {
                return Ok(Route::Fragments { anchors, found, rest, reason });
            }
        }
        Ok(Route::Documents { filter: Some((Expr::path(Start::Root, known), found)), reason })
    }

    /// The longest beginning of a path that SQL can answer, with as many of its last predicates as it can.
    fn known_part(&mut self, steps: &[Step]) -> Result<Option<(Vec<Step>, Rewritten)>> {
        for last in (0..steps.len()).rev() {
            let (step, optional) = divide(&steps[last]);
            let mut known = [&steps[..last], &[step]].concat();
            let Ok(mut found) = self.attempt(&Expr::path(Start::Root, known.clone()), Wanted::Count)? else { continue };
            for predicate in optional {
                let mut narrower = known.clone();
                narrower[last].predicates.push(predicate);
                if let Ok(fewer) = self.attempt(&Expr::path(Start::Root, narrower.clone()), Wanted::Count)? {
                    (known, found) = (narrower, fewer);
                }
            }
            return Ok(Some((known, found)));
        }
        Ok(None)
    }

    /// The SQL, or the reason why there is none.
    fn attempt(&mut self, nodes: &Expr, wanted: Wanted) -> Result<Result<Rewritten, String>> {
        match self.rewriter.rewrite(nodes, wanted) {
            Ok(found) if self.allows_doubts || found.doubted.is_empty() => Ok(Ok(found)),
            Ok(found) => Ok(Err(found.doubts.join("; "))),
            Err(Stop::Unsupported(reason)) => Ok(Err(reason)),
            Err(Stop::Failed(error)) => Err(error),
        }
    }
}

/// A step up to its last positional predicate, and the conditions after that, which hold in any order.
fn divide(step: &Step) -> (Step, Vec<Expr>) {
    let mut step = step.clone();
    let fixed = step.predicates.iter().rposition(Expr::is_positional).map_or(0, |last| last + 1);
    let conjuncts = |predicate| match predicate {
        Expr::And(all) if !all.iter().any(Expr::is_positional) => all,
        other => vec![other],
    };
    let free = step.predicates.split_off(fixed).into_iter().flat_map(conjuncts).collect();
    (step, free)
}

/// Whether an expression looks only inside a fragment, from a context at least `depth` below its top.
pub(super) fn stays_within(expr: &Expr, depth: usize) -> bool {
    let is_inside = |operand| stays_within(operand, depth);
    let (path, mut depth) = match expr {
        Expr::Call(Function::Id | Function::Lang, _) | Expr::Path(Path { start: Start::Root, .. }) => return false,
        Expr::Path(path @ Path { start: Start::Context, .. }) => (path, depth),
        Expr::Path(path @ Path { start: Start::Filter(nodes, predicates), .. }) => {
            if !is_inside(nodes) || !predicates.iter().all(|predicate| stays_within(predicate, 0)) {
                return false;
            }
            (path, 0)
        }
        _ => return expr.operands().into_iter().all(is_inside),
    };
    path.steps.iter().all(|step| {
        depth = match step.axis {
            Axis::Child | Axis::Attribute | Axis::Namespace | Axis::Descendant => depth + 1,
            Axis::Itself | Axis::DescendantOrSelf => depth,
            Axis::Parent if depth > 0 => depth - 1,
            Axis::FollowingSibling | Axis::PrecedingSibling if depth > 0 => depth,
            _ => return false,
        };
        step.predicates.iter().all(|predicate| stays_within(predicate, depth))
    })
}

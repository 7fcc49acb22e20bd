//! `//`: finds the elements, at any depth, that can have a member with some name.
//!
//! Only shapes that lead to such a member through tables with rows are followed. A few ways to get
//! there become plain joins; many, or a cycle, become a recursive query.

use rustc_hash::{FxHashMap, FxHashSet};

use super::branch::{Branch, Selection, SpotKind};
use super::hidden::{Sought, refuse_deep_xsi};
use super::{Attempt, Rewriter, too_large, unsupported};
use crate::mapping::{NodeId, ShapeId};
use crate::plan::Target;
use crate::query::syntax::{Axis, NodeTest, Step};

/// Up to this many ways, joins read better than recursion.
const MAX_UNFOLDED: usize = 12;
/// Recursion needs integer keys, which plain tables may not have.
const MAX_UNFOLDED_PLAIN: usize = 200;
const MAX_UNFOLDED_DEPTH: usize = 12;

/// The part of the mapping that lies between some shapes and the goals below them.
#[derive(Default)]
pub(super) struct Territory {
    /// The shapes with a member that is sought.
    pub goals: FxHashSet<ShapeId>,
    /// For each shape that leads to a goal: the members that do, each with a shape of its own.
    ways: FxHashMap<ShapeId, Vec<(NodeId, ShapeId)>>,
}

impl Territory {
    pub(super) fn leads_on(&self, shape: ShapeId) -> bool {
        self.ways.contains_key(&shape)
    }

    /// How many ways lead from a shape to a goal, or `None` if too many do.
    fn count_ways(&self, shape: ShapeId, depth: usize, budget: &mut usize) -> Option<()> {
        *budget = budget.checked_sub(usize::from(self.goals.contains(&shape)))?;
        let deeper = depth.checked_sub(1)?;
        self.ways.get(&shape).into_iter().flatten().try_for_each(|&(_, inner)| self.count_ways(inner, deeper, budget))
    }
}

pub(super) fn shape_of(branch: &Branch) -> Option<ShapeId> {
    if let SpotKind::Element(shape) = branch.trail.last()?.kind { Some(shape) } else { None }
}

impl Rewriter<'_> {
    /// `descendant::` and `descendant-or-self::`.
    pub(super) fn descendants(&mut self, selection: Selection, step: &Step) -> Attempt<Selection> {
        if step.counts_positions() {
            return unsupported(format!("a position along the {} axis is not rewritten", step.axis));
        }
        let mut themselves = Vec::new();
        for branch in selection.branches.iter().filter(|_| step.axis == Axis::DescendantOrSelf) {
            themselves.extend(self.itself(branch.clone(), step)?);
        }
        let mut found = self.descend(selection, &Step { axis: Axis::Child, ..step.clone() })?;
        found.branches.extend(themselves);
        Ok(found)
    }

    /// `//step`, for a child or attribute step.
    pub(super) fn descend(&mut self, mut selection: Selection, step: &Step) -> Attempt<Selection> {
        let NodeTest::Name(name) = &step.test else {
            return unsupported(format!("//{} is not rewritten", step.test));
        };
        let sought = Sought { name, is_attribute: step.axis == Axis::Attribute, is_deep: true };
        refuse_deep_xsi(sought)?;
        selection.repeats |= self.may_nest(&selection);
        let (mut parents, mut starts) = (Vec::new(), Vec::new());
        for branch in std::mem::take(&mut selection.branches) {
            match branch.trail.last().map(|spot| &spot.kind) {
                None => {
                    starts.extend(self.roots(&branch, None)?);
                    parents.push(branch);
                }
                Some(SpotKind::Element(_)) => starts.push(branch),
                Some(SpotKind::Item { .. }) if self.is_lax() => return unsupported("an array has only values"),
                Some(_) => {}
            }
        }
        let territory = self.survey(&starts, sought)?;
        starts.retain(|start| shape_of(start).is_some_and(|shape| territory.leads_on(shape)));
        let most = if self.setting.published.is_some() { MAX_UNFOLDED_PLAIN } else { MAX_UNFOLDED };
        let mut budget = most.max(starts.len());
        let unfolds = starts
            .iter()
            .filter_map(shape_of)
            .all(|shape| territory.count_ways(shape, MAX_UNFOLDED_DEPTH, &mut budget).is_some());
        let mut rows = Vec::new();
        while let Some(start) = starts.pop() {
            self.explore_row(start, &territory, &mut parents, if unfolds { &mut starts } else { &mut rows })?;
        }
        if !rows.is_empty() {
            let (walk, found) = self.walk(rows, &territory, selection.repeats)?;
            selection.walks.push(walk);
            parents.extend(found);
        }
        self.step(Selection { branches: parents, ..selection }, step)
    }

    /// Visits an element and its inlined descendants. Collects the goals, and the child rows that lead on.
    pub(super) fn explore_row(
        &mut self,
        start: Branch,
        territory: &Territory,
        goals: &mut Vec<Branch>,
        rows: &mut Vec<Branch>,
    ) -> Attempt<()> {
        let Some(shape) = shape_of(&start) else { return Ok(()) };
        let mut members: Vec<NodeId> = territory.ways.get(&shape).into_iter().flatten().map(|way| way.0).collect();
        members.dedup();
        for member in members {
            for branch in self.enter(&start, member)? {
                match self.plan.node(member).target {
                    _ if !shape_of(&branch).is_some_and(|shape| territory.leads_on(shape)) => {}
                    Target::Class(..) => rows.push(branch),
                    _ => self.explore_row(branch, territory, goals, rows)?,
                }
            }
        }
        goals.extend(territory.goals.contains(&shape).then_some(start));
        if goals.len() + rows.len() > 2_000 { too_large() } else { Ok(()) }
    }

    /// Also doubts all that is kept as XML below the starts.
    fn survey(&mut self, starts: &[Branch], sought: Sought<'_>) -> Attempt<Territory> {
        let (plan, mut territory) = (self.plan, Territory::default());
        let mut pending: Vec<(ShapeId, ShapeId)> =
            starts.iter().filter_map(|start| Some((start.trail.last()?.row.shape, shape_of(start)?))).collect();
        let (mut seen, mut entered_by) =
            (FxHashSet::default(), FxHashMap::<ShapeId, Vec<(ShapeId, NodeId)>>::default());
        while let Some((class, shape)) = pending.pop() {
            if !seen.insert(shape) {
                continue;
            }
            self.doubt_hidden(class, shape, sought)?;
            for &id in plan.shape(shape).attributes.iter().filter(|_| sought.is_attribute) {
                territory.goals.extend(self.is_named(id, sought.name)?.then_some(shape));
            }
            for &id in &plan.shape(shape).children {
                let mut inner = Vec::new();
                match plan.node(id).target {
                    Target::Inline(content) | Target::Items(content, _) => inner.push((class, content)),
                    Target::Class(declared, _) if !self.is_opaque(declared) => {
                        for &variant in &plan.shape(declared).variants {
                            inner.extend(self.holds(plan.shape(variant).table)?.then_some((variant, variant)));
                        }
                    }
                    _ => {}
                }
                let occurs = !inner.is_empty() || matches!(plan.node(id).target, Target::List(_));
                if occurs && !sought.is_attribute && self.is_named(id, sought.name)? {
                    territory.goals.insert(shape);
                }
                inner.iter().for_each(|&(_, content)| entered_by.entry(content).or_default().push((shape, id)));
                pending.extend(inner);
            }
        }
        let mut leading: Vec<ShapeId> = territory.goals.iter().copied().collect();
        territory.ways = leading.iter().map(|&goal| (goal, Vec::new())).collect();
        while let Some(inner) = leading.pop() {
            for &(outer, member) in entered_by.get(&inner).into_iter().flatten() {
                leading.extend((!territory.leads_on(outer)).then_some(outer));
                territory.ways.entry(outer).or_default().push((member, inner));
            }
        }
        territory.ways.values_mut().for_each(|ways| ways.sort_unstable());
        Ok(territory)
    }

    /// Whether the mapping lets one of the nodes lie inside another.
    pub(super) fn may_nest(&self, selection: &Selection) -> bool {
        let is_fixed = |branch: &Branch| branch.trail.iter().all(|spot| spot.row.walk.is_none());
        let depth = selection.branches.first().map(|branch| branch.trail.len());
        if selection.branches.iter().all(|branch| is_fixed(branch) && Some(branch.trail.len()) == depth) {
            return false;
        }
        let nodes: Option<FxHashSet<NodeId>> =
            selection.branches.iter().map(|branch| branch.trail.last()?.node).collect();
        let Some(nodes) = nodes else { return true };
        let (mut pending, mut seen): (Vec<ShapeId>, _) =
            (selection.branches.iter().filter_map(shape_of).collect(), FxHashSet::default());
        while let Some(shape) = pending.pop() {
            let is_new = seen.insert(shape);
            for member in self.plan.shape(shape).children.iter().filter(|_| is_new) {
                if nodes.contains(member) {
                    return true;
                }
                let inner = self.plan.mapping().node(*member).place.shape();
                pending.extend(inner.iter().flat_map(|&inner| &self.plan.shape(inner).variants));
            }
        }
        false
    }
}

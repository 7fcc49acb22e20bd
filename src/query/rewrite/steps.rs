//! Follows a path through the mapping, a step at a time.

use super::branch::{Branch, Key, Selection, Siblings, Source, Spot, SpotKind, Turn};
use super::hidden::{Sought, bodies};
use super::sql::{Condition, FALSE, TRUE};
use super::values::Test;
use super::{Attempt, Rewriter, too_large, unsupported};
use crate::form::{Address, Mark};
use crate::mapping::{NodeId, ShapeId};
use crate::plan::{Body, Holder, Target};
use crate::query::syntax::{Axis, Expr, NameTest, NodeTest, Path, Start, Step};

/// PostgreSQL plans joins eight at a time, and without statistics it can nest three such groups ruinously.
const MAX_SOURCES: usize = 14;
const MAX_BRANCHES: usize = 1_000;

impl Rewriter<'_> {
    pub(super) fn nodes(&mut self, expr: &Expr, context: &Branch) -> Attempt<Selection> {
        match expr {
            Expr::Path(path) => self.path(path, context),
            Expr::Union(parts) => {
                let mut all = Selection::default();
                let place = |branch: &Branch| branch.trail.last().and_then(|spot| spot.node);
                for part in parts {
                    let Selection { walks, branches, repeats } = self.nodes(part, context)?;
                    let meets = |new: &Branch| {
                        all.branches.iter().any(|old| place(old).zip(place(new)).is_none_or(|(a, b)| a == b))
                    };
                    all.repeats |= repeats || branches.iter().any(meets);
                    all.walks.extend(walks);
                    all.branches.extend(branches);
                }
                if all.branches.len() > MAX_BRANCHES { too_large() } else { Ok(all) }
            }
            _ => unsupported(format!("{expr} has no counterpart in SQL")),
        }
    }

    fn path(&mut self, path: &Path, context: &Branch) -> Attempt<Selection> {
        let mut steps = &path.steps[..];
        let mut selection = match &path.start {
            Start::Context => Selection::of(context.clone()),
            Start::Root if context.trail.is_empty() => Selection::of(context.clone()),
            Start::Root => return self.absolute(path, context),
            Start::Filter(nodes, predicates) => self.filtered(nodes, predicates, context)?,
        };
        while let Some((step, rest)) = steps.split_first().filter(|_| !selection.is_empty()) {
            (selection, steps) = match rest.split_first() {
                Some((next, rest)) if step.is_double_slash() && matches!(next.axis, Axis::Child | Axis::Attribute) => {
                    (self.descend(selection, next)?, rest)
                }
                _ => (self.step(selection, step)?, rest),
            };
            if selection.branches.len() > MAX_BRANCHES
                || selection.branches.iter().any(|b| b.sources.len() > MAX_SOURCES)
            {
                return too_large();
            }
        }
        Ok(selection)
    }

    /// An absolute path inside a predicate starts from the root row that the context came from.
    fn absolute(&mut self, path: &Path, context: &Branch) -> Attempt<Selection> {
        let Some(root) = context.trail.first().filter(|spot| spot.row.walk.is_none() && !spot.keys.is_empty()) else {
            return unsupported("an absolute path inside this predicate is not rewritten");
        };
        let from_root = Branch { trail: vec![root.clone()], ..context.as_context() };
        let mut steps = path.steps.clone();
        match &mut steps[..] {
            [first, ..] if first.axis == Axis::Child && !first.counts_positions() => first.axis = Axis::Itself,
            [slashes, next, ..] if slashes.is_double_slash() && next.axis == Axis::Attribute => {}
            [slashes, next, ..]
                if slashes.is_double_slash() && next.axis == Axis::Child && !next.counts_positions() =>
            {
                next.axis = Axis::DescendantOrSelf;
                steps.remove(0);
            }
            _ => return unsupported("an absolute path inside this predicate is not rewritten"),
        }
        self.path(&Path { start: Start::Context, steps }, &from_root)
    }

    pub(super) fn step(&mut self, mut selection: Selection, step: &Step) -> Attempt<Selection> {
        if matches!(step.axis, Axis::Descendant | Axis::DescendantOrSelf) {
            return self.descendants(selection, step);
        }
        let mut found = Vec::new();
        selection.repeats |= step.axis == Axis::Parent && !selection.is_local();
        for branch in std::mem::take(&mut selection.branches) {
            found.extend(match step.axis {
                Axis::Child | Axis::Attribute => self.members_where(&branch, step, step.predicates.len())?,
                Axis::Itself => self.itself(branch, step)?,
                Axis::Parent => match parent(branch)? {
                    Some(parent) => self.itself(parent, step)?,
                    None => Vec::new(),
                },
                axis => return unsupported(format!("the {axis} axis is not rewritten")),
            });
        }
        Ok(Selection { branches: found, ..selection })
    }

    pub(super) fn itself(&mut self, branch: Branch, step: &Step) -> Attempt<Vec<Branch>> {
        let passes = match (&step.test, branch.trail.last()) {
            (NodeTest::Node, _) => true,
            (NodeTest::Text, Some(spot)) => matches!(spot.kind, SpotKind::Text),
            (NodeTest::Name(name), Some(Spot { kind: SpotKind::Element(_) | SpotKind::Item { .. }, node, .. })) => {
                match node {
                    Some(node) => self.is_named(*node, name)?,
                    None if name.local.is_none() && name.prefix.is_none() => true,
                    None => return unsupported("the name of a parent that // found is not known to SQL"),
                }
            }
            _ => false,
        };
        self.filter(passes.then_some(branch).into_iter().collect(), &step.predicates)
    }

    /// A branch's children or attributes that pass the step's test and its first `predicates`.
    pub(super) fn members_where(&mut self, parent: &Branch, step: &Step, predicates: usize) -> Attempt<Vec<Branch>> {
        let mut found = match (&step.test, step.axis == Axis::Attribute) {
            (NodeTest::Name(name), is_attribute) => self.named_members(parent, name, is_attribute)?,
            (NodeTest::Text, false) => self.text(parent)?.into_iter().collect(),
            (test, _) => return unsupported(format!("{test} is not rewritten")),
        };
        for (index, predicate) in step.predicates[..predicates].iter().enumerate() {
            found = if predicate.is_positional() && !found.is_empty() {
                self.by_position(parent, found, step, index)?
            } else {
                self.filter(found, std::slice::from_ref(predicate))?
            };
        }
        Ok(found)
    }

    fn named_members(&mut self, parent: &Branch, name: &NameTest, is_attribute: bool) -> Attempt<Vec<Branch>> {
        let Some(spot) = parent.trail.last() else {
            return if is_attribute { Ok(Vec::new()) } else { self.roots(parent, Some(name)) };
        };
        let shape = match spot.kind {
            SpotKind::Element(shape) => shape,
            SpotKind::Item { .. } if is_attribute || self.is_lax() => return unsupported("an array has only values"),
            _ => return Ok(Vec::new()),
        };
        self.doubt_hidden(spot.row.shape, shape, Sought { name, is_attribute, is_deep: false })?;
        if is_attribute {
            self.doubt_xsi(spot, shape, name)?;
        }
        let (plan, mut found) = (self.plan.shape(shape), Vec::new());
        for &id in if is_attribute { &plan.attributes } else { &plan.children } {
            if self.is_named(id, name)? {
                found.extend(self.enter(parent, id)?);
            }
        }
        Ok(found)
    }

    pub(super) fn roots(&mut self, document: &Branch, name: Option<&NameTest>) -> Attempt<Vec<Branch>> {
        if document.correlated {
            return unsupported("a path from the document inside a predicate is not rewritten");
        }
        let (plan, mut found) = (self.plan, Vec::new());
        for root in self.setting.roots() {
            let Target::Class(declared, _) = plan.node(root).target else { continue };
            if !name.map_or(Ok(true), |name| self.is_named(root, name))? {
                continue;
            }
            for &shape in &plan.shape(declared).variants {
                if !self.holds(plan.shape(shape).table)? {
                    continue;
                }
                if self.is_opaque(shape) || !document.sources.is_empty() {
                    return unsupported("the root element is not rewritten here");
                }
                let (row, source) = self.root_rows(root, shape)?;
                let keys = vec![Key::Turn(Turn { place: 1, among: None })];
                let spot = Spot { kind: SpotKind::Element(shape), node: Some(root), row, address: Address::ROW, keys };
                found.push(Branch { sources: vec![source], trail: vec![spot], ..document.clone() });
            }
        }
        Ok(found)
    }

    /// The occurrences of one member of the branch's element. What is kept as XML is left to the doubts.
    pub(super) fn enter(&mut self, parent: &Branch, id: NodeId) -> Attempt<Vec<Branch>> {
        let Some(spot @ &Spot { kind: SpotKind::Element(shape), .. }) = parent.trail.last() else {
            return Ok(Vec::new());
        };
        let (plan, node) = (self.plan, self.plan.node(id));
        let turn = Key::Turn(self.turn(spot, shape, id));
        let mut base = parent.clone();
        base.require(self.applies(&spot.row, shape, id)?);
        base.presence = TRUE;
        let child = |kind| Spot {
            kind,
            node: Some(id),
            row: spot.row.clone(),
            address: Address::of(node.key),
            keys: vec![turn.clone()],
        };
        let mut found = Vec::new();
        match &node.target {
            Target::Value(_) => {
                base.trail.push(child(SpotKind::Attribute));
                base.presence = self.passes(&base, &Test::always())?;
                found.push(base);
            }
            &Target::Inline(inner) if plan.wrapped_singly(node, inner).is_some() => {
                return unsupported("a wrapper around each single row is not rewritten");
            }
            &Target::Inline(inner) => {
                base.presence = self.presence(parent, spot, id, inner)?;
                base.trail.push(child(SpotKind::Element(inner)));
                found.push(base);
            }
            Target::List(field) if self.reference(&spot.row, field.cell).is_some() => {
                return unsupported("an array of references is not rewritten");
            }
            Target::List(field) => {
                let alias = self.alias(node.local)?;
                let items = self.dialect.array_items(&self.cell(&spot.row, field.cell), &alias);
                base.sources.push(Source::new(items.from, &alias, TRUE));
                let keys = vec![turn.clone(), Key::Integer(items.position.clone())];
                base.trail
                    .push(Spot { keys, ..child(SpotKind::Item { value: items.value, position: items.position }) });
                found.push(base);
            }
            Target::Items(..) => return unsupported("an array of composites is not rewritten"),
            Target::Class(..) if plan.shape(shape).attributes.contains(&id) => {
                return unsupported("an attribute with a table of its own is not rewritten");
            }
            Target::Class(declared, _) if !self.is_opaque(*declared) => {
                for &variant in &plan.shape(*declared).variants {
                    if let Some(joined) = self.join(&spot.row, id, variant)? {
                        let keys =
                            [turn.clone()].into_iter().chain(self.list_key(shape, id)).chain(joined.keys).collect();
                        let mut branch = base.clone();
                        branch.sources.extend(joined.sources);
                        let kind = SpotKind::Element(variant);
                        branch.trail.push(Spot { kind, node: Some(id), row: joined.row, address: Address::ROW, keys });
                        found.push(branch);
                    }
                }
            }
            Target::Class(..) | Target::Attributes(_) | Target::Xml(_) | Target::Ignored => {}
        }
        found.retain(|branch| branch.filter() != FALSE);
        Ok(found)
    }

    /// Attributes come first. Within a rank, members with no order of their own precede the merged rows.
    fn turn(&self, spot: &Spot, parent: ShapeId, id: NodeId) -> Turn {
        let (plan, shape, node) = (self.plan, self.plan.shape(parent), self.plan.node(id));
        if let Some(place) = shape.attributes.iter().position(|&attribute| attribute == id) {
            return Turn { place: place + 1, among: None };
        }
        // Plain rows have nothing to merge by, so one member's all come before the next one's.
        let is_last_place = |&other: &NodeId| {
            let next = plan.node(other);
            other == id || node.orders_itself() && next.rank == node.rank && !(node.is_fed && next.is_fed)
        };
        let index = shape.children.iter().rposition(is_last_place).unwrap_or(0);
        let merges = matches!(&node.target, Target::Class(declared, link) if link.holder == Holder::None
            && plan.shape(*declared).variants.iter().all(|&variant| plan.table(plan.shape(variant).table).ord.is_some()));
        let place = shape.attributes.len() + 2 * index + 1 + usize::from(node.orders_itself());
        Turn { place, among: Some(Siblings { parent: spot.row.shape, address: spot.address, member: id, merges }) }
    }

    /// The collections of one rank share a turn and each count from 1, so a constant tells their rows apart.
    fn list_key(&self, parent: ShapeId, id: NodeId) -> Option<Key> {
        const ABOVE_ANY_ORD: u64 = 1 << 40;
        let node = self.plan.node(id);
        let is_listed = matches!(&node.target, Target::Class(_, link) if matches!(link.holder, Holder::Collection(_)));
        let shares_rank = |&other: &NodeId| other != id && self.plan.node(other).rank == node.rank;
        (is_listed && self.plan.shape(parent).children.iter().any(shares_rank))
            .then(|| Key::Integer((ABOVE_ANY_ORD + u64::from(node.key)).to_string()))
    }

    /// A value is one text node, unless it is empty or a comment splits it.
    fn text(&mut self, parent: &Branch) -> Attempt<Option<Branch>> {
        let Some(spot) = parent.trail.last() else { return Ok(None) };
        let shape = match spot.kind {
            SpotKind::Attribute | SpotKind::Text => return Ok(None),
            SpotKind::Element(shape) if bodies(self.plan.shape(shape)).all(|body| matches!(body, Body::Value(_))) => {
                shape
            }
            _ => return unsupported("text between elements is not in a column"),
        };
        let mut branch = parent.clone();
        branch.presence = self.passes(parent, &Test::not_empty())?;
        if self.spellings(spot.node.map_or(0, |node| self.plan.node(node).key))?.irregular || self.is_lax() {
            let row = self.suspect(spot.row.shape);
            let split = self.has_mark(&row, spot.address, Mark::Markup);
            self.doubt(self.table_of(&row), split, "comments inside values");
        }
        let keys = vec![Key::Turn(Turn { place: self.plan.shape(shape).attributes.len() + 1, among: None })];
        branch.trail.push(Spot { kind: SpotKind::Text, keys, ..spot.clone() });
        Ok(Some(branch))
    }

    /// Applies predicates to nodes that each stand alone, so that position and size are 1.
    pub(super) fn filter(&mut self, mut branches: Vec<Branch>, predicates: &[Expr]) -> Attempt<Vec<Branch>> {
        for predicate in predicates {
            for branch in &mut branches {
                let condition: Condition = self.predicate(predicate, branch, None)?;
                branch.require(condition);
            }
            branches.retain(|branch| branch.condition != FALSE);
        }
        Ok(branches)
    }
}

/// The joins stay, so a parent comes once for each child that led to it.
fn parent(mut branch: Branch) -> Attempt<Option<Branch>> {
    let Some(spot) = branch.trail.pop() else { return Ok(None) };
    if branch.trail.is_empty() && (spot.row.walk.is_some() || spot.keys.is_empty()) {
        return unsupported("this parent step leaves the rows that SQL has at hand");
    }
    let presence = std::mem::replace(&mut branch.presence, TRUE);
    branch.require(presence);
    Ok(Some(branch))
}

//! Predicates that count: `[2]`, `[last()]`, `[position() < 4]`.

use super::branch::{Branch, Key, Selection, Source, Spot};
use super::order::Sorting;
use super::select::DOCUMENT;
use super::sql::{Condition, FALSE, bracketed, compound};
use super::{Attempt, Rewriter, too_large, unsupported};
use crate::query::syntax::{Comparison, Expr, Function, Step};
use crate::relational::Value;

/// Each kind of sibling repeats the query for all of them.
const MAX_KINDS: usize = 24;

/// `position()` and `last()` as SQL.
pub(super) struct Place {
    pub position: String,
    pub size: String,
}

impl Rewriter<'_> {
    /// Applies the step's predicate number `index` to the members that the earlier ones have left.
    pub(super) fn by_position(
        &mut self,
        parent: &Branch,
        mut found: Vec<Branch>,
        step: &Step,
        index: usize,
    ) -> Attempt<Vec<Branch>> {
        let predicate = &step.predicates[index];
        let is_alone = |branch: &Branch| own_keys(branch).iter().all(|key| matches!(key, Key::Turn(_)));
        if parent.trail.is_empty() || matches!(&found[..], [only] if is_alone(only)) {
            return self.filter(found, std::slice::from_ref(predicate));
        }
        if found.len() > MAX_KINDS {
            return too_large();
        }
        let siblings =
            Selection { branches: self.members_where(&parent.as_context(), step, index)?, ..Selection::default() };
        // Where all come from one member, a row's id or an item's position tells them apart.
        let is_simple = found.len() == 1;
        let name = |this: &Self, branch: &Branch| match own_keys(branch) {
            [.., Key::Integer(last)] if is_simple => last.clone(),
            [Key::Turn(_), Key::Column(only)] if is_simple && only.is_filled => only.sql.clone(),
            _ => this.keys_as_text(own_keys(branch)),
        };
        let names: Vec<String> = siblings.branches.iter().map(|sibling| name(self, sibling)).collect();
        for branch in &mut found {
            let own = name(self, branch);
            let condition = match picked(predicate) {
                Some(Pick::Nth(position)) if position.fract() != 0.0 || position < 1.0 => FALSE,
                Some(pick) => Condition::Test(format!("{own} = {}", self.pick(&siblings, &names, pick)?)),
                None => {
                    let place = match self.joined_place(parent, branch, (step, index), name)? {
                        Some(place) => place,
                        None => self.correlated_place(&siblings, &names, &own)?,
                    };
                    self.predicate(predicate, branch, Some(&place))?
                }
            };
            branch.require(condition);
        }
        found.retain(|branch| branch.condition != FALSE);
        Ok(found)
    }

    /// `(nodes)[predicate]…`, where a position counts through the whole document.
    pub(super) fn filtered(&mut self, nodes: &Expr, predicates: &[Expr], context: &Branch) -> Attempt<Selection> {
        let Some((predicate, earlier)) = predicates.split_last() else { return self.nodes(nodes, context) };
        let mut found = self.filtered(nodes, earlier, context)?;
        if !predicate.is_positional() || found.is_empty() {
            found.branches = self.filter(found.branches, std::slice::from_ref(predicate))?;
            return Ok(found);
        }
        if context.correlated
            || found.branches.len() > MAX_KINDS
            || found.branches.iter().any(|branch| branch.trail.is_empty())
        {
            return unsupported("this position within a whole node-set is not rewritten");
        }
        let all = self.filtered(nodes, earlier, context)?;
        let keys = self.order(&all)?;
        let name = |this: &Self, branch: &Branch| match branch.unique_id() {
            Some(id) if all.branches.len() == 1 => id.to_owned(),
            _ => this.keys_as_text(&branch.keys()),
        };
        let mut selects = Vec::new();
        for (index, branch) in all.branches.iter().enumerate() {
            let keys = keys.columns(index);
            let distinct = if all.repeats { "DISTINCT " } else { "" };
            selects.push(
                self.select(branch, &format!("{distinct}{DOCUMENT} AS parent, {} AS value{keys}", name(self, branch))),
            );
        }
        let rows = self.with_walks(&all.walks, compound(&selects, if all.repeats { "UNION" } else { "UNION ALL" }));
        let numbered = numbered(&rows, &keys, "parent, ", "PARTITION BY parent");
        for branch in &mut found.branches {
            let (alias, document) = (self.alias("numbered")?, &branch.trail[branch.trail.len() - 1].row.document);
            let on = Condition::Test(format!("{alias}.parent = {document} AND {alias}.value = {}", name(self, branch)));
            branch.sources.push(Source::new(format!("{numbered} {alias}"), &alias, on));
            let place = Place { position: format!("{alias}.place"), size: format!("{alias}.size") };
            let condition = self.predicate(predicate, branch, Some(&place))?;
            branch.require(condition);
        }
        Ok(found)
    }

    /// The name of one sibling, as a subquery that the index on the parent answers.
    fn pick(&mut self, siblings: &Selection, names: &[String], pick: Pick) -> Attempt<String> {
        let (is_reversed, limit) = match pick {
            Pick::Last => (true, "\nLIMIT 1".to_owned()),
            Pick::Nth(1.0) => (false, "\nLIMIT 1".to_owned()),
            Pick::Nth(position) => (false, format!("\nLIMIT 1 OFFSET {}", self.bind(Value::Int(position as i64 - 1)))),
        };
        let siblings = own_keys_only(siblings);
        if let [only] = &siblings.branches[..] {
            let order = self.order(&siblings)?.in_place(None, is_reversed);
            return Ok(bracketed(&self.select_then(only, &names[0], &(order + &limit))));
        }
        let (nodes, keys) = self.keyed(&siblings, names)?;
        Ok(bracketed(&format!(
            "SELECT value\nFROM {} siblings{}{limit}",
            bracketed(&nodes),
            keys.by_name(None, is_reversed)
        )))
    }

    /// Numbers the children of all parents at once, since one parent may have a great many.
    fn joined_place(
        &mut self,
        parent: &Branch,
        branch: &mut Branch,
        (step, index): (&Step, usize),
        name: impl Fn(&Self, &Branch) -> String,
    ) -> Attempt<Option<Place>> {
        let Some(spot) = parent.trail.last().filter(|spot| !parent.correlated || spot.row.walk.is_some()) else {
            return Ok(None);
        };
        let (row, source) = self.new_row(spot.row.shape, None)?;
        if source.document.is_none()
            || step.predicates[..index].iter().any(|earlier| !crate::query::route::stays_within(earlier, 1))
        {
            return Ok(None);
        }
        let any_parent = Spot { row: row.clone(), keys: Vec::new(), ..spot.clone() };
        let parents = Branch { sources: vec![source], trail: vec![any_parent], ..Branch::document_node() };
        let siblings = Selection { branches: self.members_where(&parents, step, index)?, ..Selection::default() };
        let keys = self.order(&siblings)?;
        let mut selects = Vec::new();
        for (index, sibling) in siblings.branches.iter().enumerate() {
            let keys = keys.columns(index);
            selects
                .push(self.select(sibling, &format!("{} AS parent, {} AS value{keys}", row.id, name(self, sibling))));
        }
        let alias = self.alias("numbered")?;
        let numbered = numbered(&compound(&selects, "UNION ALL"), &keys, "parent, ", "PARTITION BY parent");
        let on =
            Condition::Test(format!("{alias}.parent = {} AND {alias}.value = {}", spot.row.id, name(self, branch)));
        branch.sources.push(Source::new(format!("{numbered} {alias}"), &alias, on));
        Ok(Some(Place { position: format!("{alias}.place"), size: format!("{alias}.size") }))
    }

    fn correlated_place(&mut self, siblings: &Selection, names: &[String], own: &str) -> Attempt<Place> {
        let (nodes, keys) = self.keyed(&own_keys_only(siblings), names)?;
        let numbered = numbered(&nodes, &keys, "", "");
        let [position, size] = ["place", "size"].map(|column| {
            bracketed(&format!("SELECT numbered.{column}\nFROM {numbered} numbered\nWHERE numbered.value = {own}"))
        });
        Ok(Place { position, size })
    }
}

fn numbered(nodes: &str, keys: &Sorting, columns: &str, partition: &str) -> String {
    let window = format!("{partition}{}", keys.by_name(None, false).replace('\n', " "));
    bracketed(&format!(
        "SELECT {columns}value, row_number() OVER ({}) AS place, count(*) OVER ({partition}) AS size\nFROM {} siblings",
        window.trim_start(),
        bracketed(nodes)
    ))
}

fn own_keys(branch: &Branch) -> &[Key] {
    branch.trail.last().map_or(&[], |spot| &spot.keys)
}

/// Siblings agree in their ancestors' keys.
fn own_keys_only(siblings: &Selection) -> Selection {
    let mut siblings = siblings.clone();
    siblings
        .branches
        .iter_mut()
        .flat_map(|branch| branch.trail.iter_mut().rev().skip(1))
        .for_each(|spot| spot.keys.clear());
    siblings
}

#[derive(Clone, Copy)]
enum Pick {
    Nth(f64),
    Last,
}

fn picked(predicate: &Expr) -> Option<Pick> {
    match predicate {
        Expr::Number(position) => Some(Pick::Nth(*position)),
        Expr::Call(Function::Last, _) => Some(Pick::Last),
        Expr::Compare(Comparison::Equal, left, right) if matches!(**left, Expr::Call(Function::Position, _)) => {
            picked(right).filter(|_| !matches!(**right, Expr::Compare(..)))
        }
        _ => None,
    }
}

//! Recursive queries, which find rows at any depth.
//!
//! A walk has a row for each class row that it finds: `document`, `shape`, `id`, and where they are
//! used, `place` (its keys as text) and `trail` (`node.shape.id/` for each row on the way to it).

use std::collections::BTreeSet;

use super::branch::{Branch, Key, Row, Source, Spot, SpotKind};
use super::descend::{Territory, shape_of};
use super::sql::{Condition, TRUE, bracketed, compound, mentions};
use super::{Attempt, Rewriter, too_large, unsupported};
use crate::db::Recursion;
use crate::form::Address;
use crate::mapping::ShapeId;
use crate::plan::{Holder, Target};

/// SQLite takes 500 terms in a compound SELECT, and copies them for each use of the walk.
const MAX_TERMS: usize = 450;
const MAX_COPIED_TERMS: usize = 30_000;

#[derive(Clone, Debug)]
pub(super) struct Walk {
    /// Both its name and its alias.
    name: String,
    /// One start may lie below another, whose rows must not be walked again for each.
    overlaps: bool,
    /// The rows that it starts with.
    pub starts: Vec<Branch>,
    /// Each leads from a row that was found, which is its first source, to a child row.
    pub edges: Vec<Branch>,
}

impl Rewriter<'_> {
    /// A walk from these rows down, and the goals among what it finds.
    pub(super) fn walk(
        &mut self,
        starts: Vec<Branch>,
        territory: &Territory,
        overlaps: bool,
    ) -> Attempt<(Walk, Vec<Branch>)> {
        let name = self.alias("walk")?.replacen('w', "walk", 1);
        let (mut edges, mut goals) = (Vec::new(), Vec::new());
        let mut seen: BTreeSet<ShapeId> = starts.iter().filter_map(shape_of).collect();
        let mut pending: Vec<ShapeId> = seen.iter().rev().copied().collect();
        while let Some(shape) = pending.pop() {
            let known = edges.len();
            let found = self.found_row(&name, shape)?;
            self.explore_row(found, territory, &mut goals, &mut edges)?;
            pending.extend(edges[known..].iter().filter_map(shape_of).filter(|&inner| seen.insert(inner)));
        }
        for branch in starts.iter().chain(&edges) {
            self.check_walkable(branch)?;
        }
        let terms = starts.len() + edges.len();
        if terms > MAX_TERMS || terms * goals.len() > MAX_COPIED_TERMS {
            return too_large();
        }
        Ok((Walk { name, overlaps, starts, edges }, goals))
    }

    /// A walk keeps nothing of the rows that it passes but integers.
    fn check_walkable(&mut self, branch: &Branch) -> Attempt<()> {
        for Spot { row, keys, .. } in branch.trail.iter().filter(|spot| self.is_plain(spot.row.shape)) {
            let table = self.table_of(row);
            let reason = match self.most_levels(table) {
                Some(_) => "has a max_depth",
                None if row.id == "NULL" || !keys.iter().all(Key::sorts_as_text) => "has no integer key to go by",
                None if self.may_declare(row.shape) => "may declare namespaces",
                None => continue,
            };
            return unsupported(format!(
                "{} is reached by recursion, and {reason}",
                self.plan.mapping().table(table).name
            ));
        }
        self.refuse_twins(branch.keys().iter())
    }

    fn found_row(&mut self, walk: &str, shape: ShapeId) -> Attempt<Branch> {
        let (row, mut table) = self.new_row(shape, None)?;
        table.on = Condition::Test(format!("{} = {walk}.id", row.id));
        let document = format!("{walk}.document");
        let found = Source { document: Some(document.clone()), ..Source::new(walk.to_owned(), walk, TRUE) };
        let nesting = Vec::from_iter(self.is_plain(shape).then(|| self.table_of(&row)));
        let row = Row { id: format!("{walk}.id"), document, walk: Some(walk.to_owned()), nesting, ..row };
        let keys = vec![Key::Path(format!("{walk}.place"))];
        Ok(Branch {
            sources: vec![found, table],
            condition: Condition::Test(format!("{walk}.shape = {}", shape.0)),
            trail: vec![Spot { kind: SpotKind::Element(shape), node: None, row, address: Address::ROW, keys }],
            // Its starts are already confined to the documents asked about.
            correlated: true,
            ..Branch::document_node()
        })
    }

    /// Puts the definitions of the walks before a query that reads them.
    pub(super) fn with_walks(&mut self, walks: &[Walk], query: String) -> String {
        let mut definitions = String::new();
        // A later walk may start from an earlier one, and so decide which columns that one needs.
        for walk in walks.iter().rev() {
            let uses =
                |column| [&query, &definitions].iter().any(|sql| mentions(sql, &format!("{}.{column}", walk.name)));
            let definition = self.define(walk, uses("place"), uses("trail"));
            definitions = if definitions.is_empty() { definition } else { format!("{definition},\n{definitions}") };
        }
        if walks.is_empty() { query } else { format!("WITH RECURSIVE {definitions}\n{query}") }
    }

    fn define(&mut self, walk: &Walk, with_place: bool, with_trail: bool) -> String {
        // An UPDATE of a parent's column can make a row its own ancestor.
        let may_cycle =
            walk.edges.iter().filter_map(|edge| Some(self.plan.node(edge.trail.last()?.node?))).any(|node| {
                node.is_fed || matches!(&node.target, Target::Class(_, link) if link.holder != Holder::None)
            });
        let with_trail = with_trail || may_cycle;
        self.has_long_keys |= with_place || with_trail;
        let union = if walk.overlaps { "UNION" } else { "UNION ALL" };
        let columns = |this: &Self, branch: &Branch| {
            let row = branch.trail.last().map(|spot| &spot.row);
            // The keys of plain tables come in several sizes.
            let id = |row: &Row| {
                if this.is_plain(row.shape) { format!("CAST({} AS bigint)", row.id) } else { row.id.clone() }
            };
            let mut columns: Vec<String> =
                row.iter().flat_map(|row| [row.document.clone(), row.shape.0.to_string(), id(row)]).collect();
            columns.extend(with_place.then(|| this.keys_as_text(&branch.keys())));
            columns.extend(with_trail.then(|| trail_as_text(branch)));
            columns.join(", ")
        };
        let starts: Vec<String> = walk.starts.iter().map(|start| self.select(start, &columns(self, start))).collect();
        let mut terms = vec![compound(&starts, "UNION ALL")];
        let mut recursions = Vec::new();
        for edge in &walk.edges {
            let mut edge = Branch { sources: edge.sources[1..].to_vec(), ..edge.clone() };
            if let Some(spot) = edge.trail.last().filter(|_| may_cycle) {
                let (trail, step) =
                    (format!("{}.trail", walk.name), format!("'.{}.' || {} || '/'", spot.row.shape.0, spot.row.id));
                let is_ancestor = Condition::Test(self.dialect.expressions().contains(&trail, &step));
                edge.require(!is_ancestor);
            }
            let columns = columns(self, &edge);
            let (from, condition, _) = self.clauses(&edge, &columns);
            recursions.push(Recursion { columns, from, condition: condition.lines() });
        }
        terms.extend(
            (!recursions.is_empty()).then(|| self.dialect.expressions().recursive_term(&walk.name, &recursions, union)),
        );
        let (place, trail) = (if with_place { ", place" } else { "" }, if with_trail { ", trail" } else { "" });
        format!(
            "{} (document, shape, id{place}{trail}) AS {}",
            walk.name,
            bracketed(&terms.join(&format!("\n{union}\n")))
        )
    }
}

fn trail_as_text(branch: &Branch) -> String {
    let rows = branch.trail.iter().filter(|spot| spot.address == Address::ROW);
    let pieces = rows.map(|Spot { node, row, .. }| match (node, &row.walk) {
        (Some(node), _) => format!("'{}.{}.' || {} || '/'", node.0, row.shape.0, row.id),
        (None, Some(walk)) => format!("{walk}.trail"),
        (None, None) => "''".to_owned(),
    });
    pieces.collect::<Vec<_>>().join(" || ")
}

//! Writes a selection as a query: its nodes, whether it has any, their number or their sum.

use super::branch::{Branch, Selection, Source};
use super::order::Sorting;
use super::sql::{Condition, FALSE, TRUE, bracketed, compound, mentions};
use super::{Attempt, Rewriter};

/// Stands for the document's id among a branch's columns, until it is known which tables stay.
pub(super) const DOCUMENT: &str = "\u{1}";

impl Rewriter<'_> {
    /// `SELECT columns FROM … WHERE …`
    pub(super) fn select(&mut self, branch: &Branch, columns: &str) -> String {
        self.select_then(branch, columns, "")
    }

    /// The same, with further clauses.
    pub(super) fn select_then(&mut self, branch: &Branch, columns: &str, tail: &str) -> String {
        let (from, condition, document) = self.clauses(branch, &format!("{columns} {tail}"));
        let mut sql = format!("SELECT {columns}");
        if !from.is_empty() {
            sql += &format!("\nFROM {from}");
        }
        if condition != TRUE {
            sql += &format!("\nWHERE {}", condition.lines());
        }
        (sql + tail).replace(DOCUMENT, &document)
    }

    /// A branch's `FROM`, its `WHERE` and its document's id, without the tables that nothing needs.
    pub(super) fn clauses(&mut self, branch: &Branch, used: &str) -> (String, Condition, String) {
        let mut condition = branch.filter();
        let mut sources = branch.sources.clone();
        let used = format!("{used} {}", condition.text());
        let is_used = |source: &Source, later: &[Source]| {
            let start = format!("{}.", source.alias);
            mentions(&used, &start)
                || later.iter().any(|next| mentions(&format!("{} {}", next.from, next.on.text()), &start))
        };
        while let [first, second, later @ ..] = &sources[..]
            && first.on == TRUE
            && second.stands_alone
            && !branch.correlated
            && !is_used(first, later)
        {
            sources.remove(0);
            sources[0].on = TRUE;
        }
        // A row that a walk found is joined only for its columns.
        if let Some(row) = branch.trail.first().map(|spot| &spot.row).filter(|row| row.walk.is_some())
            && let Some(index) = sources.iter().position(|source| source.alias == row.alias)
            && !is_used(&sources[index], &sources[index + 1..])
        {
            sources.remove(index);
        }
        let document = sources.iter().find_map(|source| source.document.clone());
        if !branch.correlated {
            condition = self.is_in_scope(document.as_deref()).and(condition);
        }
        let mut from = String::new();
        for Source { from: item, on, .. } in sources {
            if from.is_empty() {
                (from, condition) = (item, on.and(condition));
            } else if on == TRUE {
                from += &format!("\nCROSS JOIN {item}");
            } else {
                from += &format!("\nJOIN {item} ON {}", on.text());
            }
        }
        (from, condition, document.unwrap_or_else(|| "NULL".into()))
    }

    pub(super) fn exists(&mut self, selection: &Selection) -> Condition {
        let (mut found, mut selects) = (FALSE, Vec::new());
        for branch in selection.branches.iter().filter(|branch| branch.filter() != FALSE) {
            if branch.sources.is_empty() {
                found = found.or(branch.filter());
            } else {
                selects.push(self.select(branch, "1"));
            }
        }
        if selection.walks.is_empty() || selects.is_empty() {
            return selects.iter().map(|select| Condition::exists(select)).fold(found, Condition::or);
        }
        found.or(Condition::exists(&self.with_walks(&selection.walks, compound(&selects, "UNION ALL"))))
    }

    /// The number of nodes, or the sum of the given value of each branch; per document, or as a subquery.
    pub(super) fn total(
        &mut self,
        selection: &Selection,
        values: Option<&[String]>,
        per_document: bool,
    ) -> Attempt<String> {
        let is_number = |branch| {
            let held = self.held(branch).filter(|held| self.has_value(held) == TRUE);
            held.and_then(|held| self.numeric(&held)).is_some_and(|(_, is_finite)| is_finite == TRUE)
        };
        let are_numbers = selection.branches.iter().all(is_number);
        let aggregate = |value: Option<&String>, document: &str| {
            // A value that is no number is NULL, and makes the sum so too.
            let total = value.map_or("count(*) AS count".into(), |value| {
                let sum = format!("coalesce(sum({value}), 0)");
                if are_numbers {
                    sum + " AS sum"
                } else {
                    format!("CASE WHEN count({value}) = count(*) THEN {sum} END AS sum")
                }
            });
            if per_document {
                (format!("{document} AS document, {total}"), format!("\nGROUP BY {document}\nORDER BY {document}"))
            } else {
                (total, String::new())
            }
        };
        // In a subquery, an aggregate of the outer row's columns would belong to the outer query.
        if let ([only], false, true) = (&selection.branches[..], selection.repeats, per_document || values.is_none()) {
            let (columns, tail) = aggregate(values.map(|values| &values[0]), DOCUMENT);
            let query = self.select_then(only, &columns, &tail);
            return Ok(self.with_walks(&selection.walks, query));
        }
        let keys = if selection.repeats { self.identity(selection)? } else { Sorting::default() };
        let mut selects = Vec::new();
        for (index, branch) in selection.branches.iter().enumerate() {
            let mut columns = vec![format!("{} AS document", if per_document { DOCUMENT } else { "0" })];
            columns.extend(values.map(|values| format!("{} AS value", values[index])));
            let distinct = if selection.repeats && selection.branches.len() == 1 { "DISTINCT " } else { "" };
            selects.push(self.select(branch, &format!("{distinct}{}{}", columns.join(", "), keys.columns(index))));
        }
        let nodes = bracketed(&compound(&selects, if selection.repeats { "UNION" } else { "UNION ALL" }));
        let (columns, tail) = aggregate(values.map(|_| "nodes.value".to_owned()).as_ref(), "nodes.document");
        Ok(self.with_walks(&selection.walks, format!("SELECT {columns}\nFROM {nodes} nodes{tail}")))
    }

    /// The given value of the selection's first node, as a subquery.
    pub(super) fn first(&mut self, selection: &Selection, values: &[String]) -> Attempt<String> {
        let (nodes, order) = self.keyed(selection, values)?;
        let query =
            format!("SELECT nodes.value\nFROM {} nodes{}\nLIMIT 1", bracketed(&nodes), order.by_name(None, false));
        Ok(bracketed(&self.with_walks(&selection.walks, query)))
    }

    /// A query with the column `value` and the sort keys.
    pub(super) fn keyed(&mut self, selection: &Selection, values: &[String]) -> Attempt<(String, Sorting)> {
        let order = self.order(selection)?;
        let mut selects = Vec::new();
        for (index, (branch, value)) in selection.branches.iter().zip(values).enumerate() {
            selects.push(self.select(branch, &format!("{value} AS value{}", order.columns(index))));
        }
        Ok((compound(&selects, "UNION ALL"), order))
    }
}

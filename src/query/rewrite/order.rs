//! Document order as sort keys: members by rank, rows by `_ord` and `_id`, and plain rows by their columns.

use std::collections::BTreeMap;

use super::branch::{Branch, Key, Selection, Sense, Siblings, Turn};
use super::{Attempt, Rewriter, unsupported};
use crate::form::Mark;
use crate::relational::{ColumnRef, SqlType};

/// For each branch of a selection, equally many expressions that sort the nodes of one document.
#[derive(Default)]
pub(super) struct Sorting {
    keys: Vec<Vec<String>>,
    senses: Vec<Sense>,
    /// Some key has a type that only its database can read.
    pub has_foreign_type: bool,
}

impl Sorting {
    pub(super) fn len(&self) -> usize {
        self.senses.len()
    }

    /// A branch's keys as further columns, each after a comma.
    pub(super) fn columns(&self, branch: usize) -> String {
        self.keys
            .get(branch)
            .into_iter()
            .flatten()
            .zip(1..)
            .map(|(key, number)| format!(", {key} AS key{number}"))
            .collect()
    }

    /// `ORDER BY` for a query that has those columns.
    pub(super) fn by_name(&self, first: Option<&str>, is_reversed: bool) -> String {
        self.order_by(first, (1..).map(|number| format!("key{number}")), is_reversed)
    }

    /// `ORDER BY` within the query of the only branch.
    pub(super) fn in_place(&self, first: Option<&str>, is_reversed: bool) -> String {
        self.order_by(first, self.keys.iter().flatten().cloned(), is_reversed)
    }

    fn order_by(&self, first: Option<&str>, keys: impl Iterator<Item = String>, is_reversed: bool) -> String {
        let term = |(key, &sense): (String, &Sense)| {
            let sense = if key.ends_with("._id") { Sense::Rising } else { sense };
            key + match (sense, is_reversed) {
                (Sense::NullsLast, false) => " NULLS LAST",
                (Sense::NullsLast, true) => " DESC NULLS FIRST",
                (Sense::Rising, false) | (Sense::Falling, true) => "",
                (Sense::Rising, true) | (Sense::Falling, false) => " DESC",
            }
        };
        let terms: Vec<String> = first.map(str::to_owned).into_iter().chain(keys.zip(&self.senses).map(term)).collect();
        if terms.is_empty() { String::new() } else { format!("\nORDER BY {}", terms.join(", ")) }
    }

    fn push(&mut self, sense: Sense, key: impl Iterator<Item = String>) {
        self.keys.iter_mut().zip(key).for_each(|(keys, key)| keys.push(key));
        self.senses.push(sense);
    }
}

impl Rewriter<'_> {
    pub(super) fn order(&mut self, selection: &Selection) -> Attempt<Sorting> {
        self.doubt_order(selection)?;
        self.identity(selection)
    }

    /// The order of nodes that are only listed, so that equal rows may come either way round.
    pub(super) fn listing_order(&mut self, selection: &Selection) -> Attempt<Sorting> {
        let ([only], false) = (&selection.branches[..], selection.repeats) else { return self.order(selection) };
        self.doubt_order(selection)?;
        let has_rows = |keys: &[Key]| keys.iter().any(|key| !matches!(key, Key::Turn(_)));
        let last = only.trail.iter().rposition(|spot| has_rows(&spot.keys)).unwrap_or(0);
        self.refuse_twins(only.trail[..last].iter().flat_map(|spot| &spot.keys))?;
        self.sorting(selection)
    }

    /// The same keys, for telling nodes apart, which they do in whatever order members came.
    pub(super) fn identity(&mut self, selection: &Selection) -> Attempt<Sorting> {
        self.refuse_twins(selection.branches.iter().flat_map(|branch| &branch.trail).flat_map(|spot| &spot.keys))?;
        self.sorting(selection)
    }

    pub(super) fn refuse_twins<'k>(&mut self, keys: impl Iterator<Item = &'k Key>) -> Attempt<()> {
        for column in keys.filter_map(Key::column) {
            for twins in &column.twins {
                if self.finds_any(twins)? {
                    let table = &self.plan.mapping().table(column.at.table).name;
                    return unsupported(format!("no key tells the rows of {table} apart"));
                }
            }
        }
        Ok(())
    }

    fn sorting(&self, selection: &Selection) -> Attempt<Sorting> {
        let all: Vec<Vec<Key>> = selection.branches.iter().map(Branch::keys).collect();
        let mut sorting = Sorting { keys: vec![Vec::new(); all.len()], ..Sorting::default() };
        if all.iter().flatten().any(|key| matches!(key, Key::Path(_))) {
            if !all.iter().flatten().all(Key::sorts_as_text) {
                return unsupported("a recursive query can order plain rows only by integers");
            }
            let text = |keys: &Vec<Key>| self.dialect.expressions().bytewise(&self.keys_as_text(keys));
            sorting.push(Sense::NullsLast, all.iter().map(text));
            return Ok(sorting);
        }
        for index in 0..all.iter().map(Vec::len).max().unwrap_or(0) {
            let number = |keys: &Vec<Key>| match keys.get(index) {
                Some(Key::Turn(turn)) => turn.place.to_string(),
                Some(Key::Integer(sql) | Key::Path(sql)) => sql.clone(),
                Some(Key::Column(_)) | None => "0".to_owned(),
            };
            let first = number(&all[0]);
            if first.parse::<usize>().is_err() || all.iter().any(|keys| number(keys) != first) {
                sorting.push(Sense::NullsLast, all.iter().map(number));
            }
            // Each column has a type and a collation of its own, so it shares its place with no other.
            let mut known: Vec<ColumnRef> = Vec::new();
            for column in all.iter().filter_map(|keys| keys.get(index)?.column()) {
                if known.contains(&column.at) {
                    continue;
                }
                known.push(column.at);
                let held = &self.plan.mapping().column(column.at).sql_type;
                let sql_type = if column.sense == Sense::NullsLast { held.as_read() } else { held.clone() };
                sorting.has_foreign_type |= sql_type != sql_type.as_read() && sql_type != SqlType::Other("uuid".into());
                let value = |keys: &Vec<Key>| match keys.get(index).and_then(Key::column) {
                    Some(own) if own.at == column.at => own.sql.clone(),
                    _ => format!("CAST(NULL AS {})", self.dialect.column_type(&sql_type)),
                };
                sorting.push(column.sense, all.iter().map(value));
            }
        }
        Ok(sorting)
    }

    /// Keys as one text, which identifies a node. If each `sorts_as_text`, the texts are in document order.
    pub(super) fn keys_as_text(&self, keys: &[Key]) -> String {
        const LAST: i64 = 1 << 61;
        let expressions = self.dialect.expressions();
        let piece = |key: &Key| match key {
            Key::Turn(turn) => format!("'{:05x}'", turn.place),
            Key::Integer(sql) => expressions.sortable(&format!("coalesce({sql}, {LAST})")),
            Key::Column(column) if key.sorts_as_text() => expressions.sortable(&column.sql),
            Key::Column(column) => format!("{} || ','", expressions.spelt_out(&column.sql)),
            Key::Path(sql) => sql.clone(),
        };
        let pieces: Vec<String> = keys.iter().map(piece).collect();
        if pieces.is_empty() { "''".to_owned() } else { pieces.join(" || ").replace("' || '", "") }
    }

    /// Where nodes lie under different members of one element, that element's `_form` may reorder them.
    fn doubt_order(&mut self, selection: &Selection) -> Attempt<()> {
        let walked = selection.walks.iter().flat_map(|walk| walk.starts.iter().chain(&walk.edges));
        let mut families: BTreeMap<_, Vec<(usize, Siblings)>> = BTreeMap::new();
        for key in selection.branches.iter().chain(walked).flat_map(Branch::keys) {
            if let Key::Turn(Turn { place, among: Some(siblings) }) = key {
                let family = families.entry((siblings.parent, siblings.address)).or_default();
                family.extend((!family.contains(&(place, siblings))).then_some((place, siblings)));
            }
        }
        for ((class, address), family) in families {
            let shares_place = |place| family.iter().filter(|other| other.0 == place).count() > 1;
            if family.iter().any(|&(place, siblings)| !siblings.merges && shares_place(place)) {
                return unsupported("SQL cannot merge these children into their order");
            }
            if family.iter().any(|&(place, _)| place != family[0].0) {
                let row = self.suspect(class);
                let reordered = self.has_mark(&row, address, Mark::Order);
                self.doubt(self.table_of(&row), reordered, "children in an order of their own");
            }
        }
        Ok(())
    }
}

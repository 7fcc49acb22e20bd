//! Document order as sort keys: members by rank, and rows by `_ord` and `_id`.

use std::collections::BTreeMap;

use super::branch::{Branch, Key, Selection, Siblings, Turn};
use super::{Attempt, Rewriter, unsupported};
use crate::form::Mark;

impl Rewriter<'_> {
    /// For each branch, equally many expressions that sort the nodes of one document.
    pub(super) fn order(&mut self, selection: &Selection) -> Attempt<Vec<Vec<String>>> {
        self.doubt_order(selection)?;
        Ok(self.identity(selection))
    }

    /// The same expressions, for telling nodes apart, which they do in whatever order members came.
    pub(super) fn identity(&self, selection: &Selection) -> Vec<Vec<String>> {
        let all: Vec<Vec<Key>> = selection.branches.iter().map(Branch::keys).collect();
        let is_path = |key: &Key| matches!(key, Key::Path(_));
        if all.iter().flatten().any(is_path) {
            return all
                .iter()
                .map(|keys| vec![self.dialect.expressions().bytewise(&self.keys_as_text(keys))])
                .collect();
        }
        let text = |key: Option<&Key>| match key {
            Some(Key::Turn(turn)) => turn.place.to_string(),
            Some(Key::Integer(sql) | Key::Path(sql)) => sql.clone(),
            None => "0".to_owned(),
        };
        let says_nothing = |index: usize| {
            let first = text(all[0].get(index));
            first.parse::<usize>().is_ok() && all.iter().all(|keys| text(keys.get(index)) == first)
        };
        let width = all.iter().map(Vec::len).max().unwrap_or(0);
        let kept: Vec<usize> = (0..width).filter(|&index| !says_nothing(index)).collect();
        all.iter().map(|keys| kept.iter().map(|&index| text(keys.get(index))).collect()).collect()
    }

    /// Keys as one text, in which an ancestor's is a beginning of its descendants'.
    pub(super) fn keys_as_text(&self, keys: &[Key]) -> String {
        const LAST: i64 = 1 << 61;
        let piece = |key: &Key| match key {
            Key::Turn(turn) => format!("'{:05x}'", turn.place),
            Key::Integer(sql) => self.dialect.expressions().sortable(&format!("coalesce({sql}, {LAST})")),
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

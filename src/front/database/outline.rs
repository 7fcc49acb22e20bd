//! Decides which tables a document has, which of them nest, and what their elements are called.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::{ColumnFacts, KeyFacts, TableFacts};
use crate::xml::chars::{is_name_char, is_name_start};

/// The tree of a document: a root without a table, and below it an element for each row.
pub(crate) struct Outline<'a> {
    pub(super) tables: &'a [TableFacts],
    pub(super) root: String,
    /// The tables directly under the root, each after those that it refers to.
    pub(super) tops: Vec<usize>,
    /// By table; `None` for those that are left out.
    parts: Vec<Option<Part<'a>>>,
}

pub(super) struct Part<'a> {
    pub element: String,
    /// The foreign key that the nesting stands for. Its columns have no elements.
    pub link: Option<&'a KeyFacts>,
    pub children: Vec<usize>,
}

impl<'a> Outline<'a> {
    /// Takes the `named` tables, all that refer to them however indirectly, and all that those refer to.
    pub(crate) fn new(tables: &'a [TableFacts], named: &[usize]) -> Self {
        let targets = |table: usize| tables[table].foreign_keys.iter().map(|key| key.target);
        let referrers = |table| (0..tables.len()).filter(|&other| targets(other).any(|it| it == table)).collect();
        let included = reach(&reach(named, referrers), |table| targets(table).collect());
        let mut names = FxHashSet::default();
        let mut parts: Vec<Option<Part>> = tables.iter().map(|_| None).collect();
        for &table in &included {
            parts[table] =
                Some(Part { element: unique(&tables[table].name, &mut names), link: None, children: Vec::new() });
        }
        let root = unique(&format!("{}_rows", named.first().map_or("all", |&table| &tables[table].name)), &mut names);
        let mut outline = Outline { tables, root, tops: Vec::new(), parts };
        let (mut placed, mut tops) = (named.iter().copied().collect::<FxHashSet<_>>(), Vec::new());
        for &table in &included {
            if placed.insert(table) || named.contains(&table) {
                tops.push(table);
                outline.nest_under(table, &included, &mut placed);
            }
        }
        let mut visited = FxHashSet::default();
        tops.iter().for_each(|&top| outline.add_top(top, &mut visited));
        outline
    }

    fn nest_under(&mut self, top: usize, included: &[usize], placed: &mut FxHashSet<usize>) {
        let tables = self.tables;
        let mut pending = VecDeque::from([top]);
        while let Some(parent) = pending.pop_front() {
            for &child in included {
                let mut keys = tables[child].foreign_keys.iter();
                let link = keys.find(|key| key.target == parent && can_nest(&tables[child], key));
                if link.is_some() && placed.insert(child) {
                    self.parts[child].iter_mut().for_each(|part| part.link = link);
                    self.parts[parent].iter_mut().for_each(|part| part.children.push(child));
                    pending.push_back(child);
                }
            }
        }
    }

    fn add_top(&mut self, top: usize, visited: &mut FxHashSet<usize>) {
        if !visited.insert(top) {
            return;
        }
        let tables = self.tables;
        for table in reach(&[top], |table| self.part(table).children.clone()) {
            for key in &tables[table].foreign_keys {
                let mut target = key.target;
                while let Some(link) = self.part(target).link {
                    target = link.target;
                }
                self.add_top(target, visited);
            }
        }
        self.tops.push(top);
    }

    pub(super) fn part(&self, table: usize) -> &Part<'a> {
        self.parts[table].as_ref().expect("whatever an included table refers to is included")
    }

    /// The tables that documents have, outer ones first.
    pub(crate) fn included(&self) -> Vec<usize> {
        reach(&self.tops, |table| self.part(table).children.clone())
    }

    /// The tables that are left out, although they refer to one that is not.
    pub(crate) fn neighbours(&self) -> impl Iterator<Item = &TableFacts> {
        let is_near = |table: &TableFacts| table.foreign_keys.iter().any(|key| self.parts[key.target].is_some());
        self.tables
            .iter()
            .zip(&self.parts)
            .filter(move |(table, part)| part.is_none() && is_near(table))
            .map(|pair| pair.0)
    }

    /// A table's columns that are elements, each with a name that is not `taken`.
    pub(super) fn values(&self, table: usize, mut taken: FxHashSet<String>) -> Vec<(String, &'a ColumnFacts)> {
        let link = self.part(table).link.map_or(&[][..], |key| &key.columns);
        let columns = self.tables[table].columns.iter();
        let shown = columns.filter(|column| !link.iter().any(|name| name.eq_ignore_ascii_case(&column.name)));
        shown.map(|column| (unique(&column.name, &mut taken), column)).collect()
    }
}

/// A row can nest only if it always has a parent. Annotations separate a key's columns by spaces.
fn can_nest(table: &TableFacts, key: &KeyFacts) -> bool {
    let is_given = |name: &String| {
        table
            .columns
            .iter()
            .any(|column| column.name.eq_ignore_ascii_case(name) && column.not_null && !column.is_computed)
    };
    let is_word = |name: &String| !name.contains(|next: char| next.is_whitespace() || next == '.');
    key.columns.len() == key.target_columns.len()
        && key.columns.iter().all(is_given)
        && key.columns.iter().chain(&key.target_columns).all(is_word)
}

/// The starts and all that `next` leads to from them, nearest first.
fn reach(starts: &[usize], next: impl Fn(usize) -> Vec<usize>) -> Vec<usize> {
    let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
    let mut pending: VecDeque<usize> = starts.iter().copied().collect();
    while let Some(table) = pending.pop_front() {
        if seen.insert(table) {
            found.push(table);
            pending.extend(next(table));
        }
    }
    found
}

/// The nearest XML name that is not taken.
fn unique(name: &str, taken: &mut FxHashSet<String>) -> String {
    let mut base = name.replace(|next| next == ':' || !is_name_char(next), "_");
    if !base.starts_with(is_name_start) || base == "xmlns" {
        base.insert(0, '_');
    }
    let numbered = (2..).map(|number: u64| format!("{base}_{number}"));
    std::iter::once(base.clone()).chain(numbered).find(|name| taken.insert(name.clone())).unwrap_or_default()
}

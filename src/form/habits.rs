//! A document's own form: its habits, and what stands around its root element.

use std::collections::BTreeMap;

use super::{Address, Form, Mark, Step, record};
use crate::codec::Style;
use crate::error::{Error, Result};

const VERSION: &str = "1";

/// How a document usually writes one node. Its first occurrence decides.
#[derive(Clone, Debug, Default)]
pub(crate) struct Habit {
    pub style: Style,
    /// A value equal to the schema's default is left out.
    pub defaulted: bool,
    /// Some value departs from the habit, or has more digits than a double. Spares queries a look at every row.
    pub irregular: bool,
    /// Set where the node's children are not indented like the root's.
    pub step: Option<Step>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Habits {
    /// The DOCTYPE, comments and instructions before the root, each on its line.
    pub prolog: String,
    pub epilog: String,
    /// The root's namespace declarations: prefix and namespace.
    pub declarations: Vec<(String, String)>,
    pub step: Step,
    /// Its rows nest deeper than `DEEP`.
    pub is_deep: bool,
    /// By node key.
    pub nodes: BTreeMap<u32, Habit>,
}

impl Habits {
    /// Up to this many rows deep, a recursive query can afford to keep its rows in document order.
    pub(crate) const DEEP: usize = 256;

    /// Reads a document's form. The empty text stands for no habits at all.
    pub(crate) fn parse(text: &str) -> Result<Habits> {
        let mut habits = Habits::default();
        for (address, mark, payload) in Form::parse(text)?.entries() {
            habits.add(address.key, mark, payload).ok_or_else(|| {
                Error::database(format!("cannot read {payload:?} in the form of a document"))
                    .with_help("the document may have been stored by a newer xmap")
            })?;
        }
        Ok(habits)
    }

    fn add(&mut self, key: u32, mark: Mark, payload: &str) -> Option<()> {
        match (key, mark) {
            (0, Mark::Version) if payload == VERSION => {}
            (0, Mark::Before) => self.prolog = payload.to_owned(),
            (0, Mark::BeforeEnd) => self.epilog = payload.to_owned(),
            (0, Mark::Irregular) => self.is_deep = true,
            (0, Mark::Indent) => self.step = Step::parse(payload)?,
            (0, Mark::Declaration) => {
                let (prefix, namespace) = payload.split_once('=')?;
                self.declarations.push((prefix.to_owned(), namespace.to_owned()));
            }
            (1.., Mark::Style) => self.nodes.entry(key).or_default().style = Style::parse(payload)?,
            (1.., Mark::Defaulted) => self.nodes.entry(key).or_default().defaulted = true,
            (1.., Mark::Irregular) => self.nodes.entry(key).or_default().irregular = true,
            (1.., Mark::Indent) => self.nodes.entry(key).or_default().step = Some(Step::parse(payload)?),
            _ => return None,
        }
        Some(())
    }

    pub(crate) fn to_text(&self) -> String {
        let mut text = String::new();
        record(&mut text, Address::ROW, Mark::Version, &[VERSION]);
        for (mark, markup) in [(Mark::Before, &self.prolog), (Mark::BeforeEnd, &self.epilog)] {
            if !markup.is_empty() {
                record(&mut text, Address::ROW, mark, &[markup]);
            }
        }
        for (prefix, namespace) in &self.declarations {
            record(&mut text, Address::ROW, Mark::Declaration, &[prefix, "=", namespace]);
        }
        if self.step != Step::default() {
            record(&mut text, Address::ROW, Mark::Indent, &self.step.payload());
        }
        if self.is_deep {
            record(&mut text, Address::ROW, Mark::Irregular, &[]);
        }
        for (&key, habit) in &self.nodes {
            if habit.style != Style::default() {
                record(&mut text, Address::of(key), Mark::Style, &[&habit.style.to_string()]);
            }
            if habit.defaulted {
                record(&mut text, Address::of(key), Mark::Defaulted, &[]);
            }
            if habit.irregular {
                record(&mut text, Address::of(key), Mark::Irregular, &[]);
            }
            if let Some(step) = &habit.step {
                record(&mut text, Address::of(key), Mark::Indent, &step.payload());
            }
        }
        text
    }
}

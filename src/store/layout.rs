//! Learns a document's habits, and notes where its white space and prefixes depart from them.

use super::Storer;
use crate::codec::Style;
use crate::form::{Address, Habit, Mark, Step, closing_gap, indentation, record};
use crate::mapping::NodeId;
use crate::xml::Reader;

/// What a node's first occurrences have shown.
#[derive(Clone, Debug, Default)]
pub(super) struct Learned {
    listed: bool,
    pub style: Option<Style>,
    /// How many padded values came before a style was learned.
    padded: u8,
    pub defaulted: Option<bool>,
    pub irregular: bool,
    step: Option<Step>,
}

impl Learned {
    pub(super) fn habit(&self, usual: &Step) -> Habit {
        Habit {
            style: self.style.unwrap_or_default(),
            defaulted: self.defaulted.unwrap_or_default(),
            irregular: self.irregular,
            step: self.step.clone().filter(|step| step != usual),
        }
    }

    /// The first style becomes the habit. Padding has to recur: one `007` is no reason to write `008`.
    #[inline]
    pub(super) fn is_habit(&mut self, style: Style) -> bool {
        if self.style.is_none() && style.is_ornate() && self.padded < 3 {
            self.padded += 1;
            return false;
        }
        *self.style.get_or_insert(style) == style
    }

    /// A node's entry, listed so that the end of the document finds it.
    #[inline]
    pub(super) fn of<'a>(all: &'a mut [Learned], taught: &mut Vec<NodeId>, node: NodeId) -> &'a mut Learned {
        let learned = &mut all[node.index()];
        if !learned.listed {
            learned.listed = true;
            taught.push(node);
        }
        learned
    }
}

impl Storer<'_> {
    /// Before a child is counted: the gap before the first one shows how all are indented.
    #[inline]
    pub(super) fn settle_indentation(&mut self) {
        if self.frames.top().children.turns.is_empty() {
            self.learn_indentation();
        }
    }

    fn learn_indentation(&mut self) {
        let (frame, parent) = self.frames.top_two();
        frame.inner.clear();
        if frame.text_run.is_some() {
            return;
        }
        frame.inner.push_str(indentation(&self.gap));
        let own = parent.as_ref().map_or("\n", |parent| &parent.inner);
        if parent.is_none() {
            self.habits.step = Step::between(own, &frame.inner);
        }
        let usual = &self.habits.step;
        let step = Learned::of(&mut self.learned, &mut self.taught, frame.node).step.get_or_insert_with(|| {
            if usual.leads(own, &frame.inner) { usual.clone() } else { Step::between(own, &frame.inner) }
        });
        if !step.leads(own, &frame.inner) {
            self.rows.top().note(frame.address, Mark::Indent, &Step::between(own, &frame.inner).payload());
        }
    }

    /// Files the gap before a child of the innermost frame, in the innermost row.
    #[inline]
    pub(super) fn note_gap(&mut self, address: Address, mark: Mark) {
        note_departure(&mut self.rows.top().form, address, mark, &self.gap, &self.frames.top().inner);
        self.gap.clear();
    }

    pub(super) fn note_closing_gap(&mut self) {
        let (frame, parent) = self.frames.top_two();
        let own = parent.map_or("\n", |parent| &parent.inner);
        let usual = if frame.children.turns.is_empty() { "" } else { closing_gap(own, &frame.inner) };
        note_departure(&mut self.rows.top().form, frame.address, Mark::BeforeEnd, &self.gap, usual);
        self.gap.clear();
    }

    /// Brings the new frame's namespace declarations into scope, and notes a surprising prefix.
    #[inline]
    pub(super) fn note_names(&mut self, reader: &Reader<'_>) {
        let (frame, parent) = self.frames.top_two();
        let row = self.rows.top();
        for declaration in reader.declarations() {
            self.scope.bind(declaration.prefix, declaration.namespace);
            if parent.is_none() {
                self.habits.declarations.push((declaration.prefix.to_owned(), declaration.namespace.to_owned()));
            } else {
                row.note(frame.address, Mark::Declaration, &[declaration.prefix, "=", declaration.namespace]);
            }
        }
        let prefix = reader.prefix();
        frame.prefix.clear();
        if !prefix.is_empty() {
            frame.prefix.push_str(prefix);
        }
        // The parent's prefix is the first guess, and the reader has shown that it fits.
        let inherited = parent.map_or("", |parent| &parent.prefix);
        if inherited.len() == prefix.len() && (prefix.is_empty() || inherited == prefix) {
            return;
        }
        if self.scope.element_prefix(reader.namespace(), inherited) != Some(prefix) {
            row.note(frame.address, Mark::Prefix, &[prefix]);
        }
    }
}

#[inline]
fn note_departure(form: &mut String, address: Address, mark: Mark, gap: &str, usual: &str) {
    if gap.len() == usual.len() && (gap.is_empty() || gap == usual) {
        return;
    }
    match gap.strip_suffix(usual) {
        Some(more) => record(form, address, mark, &["+", more]),
        None => record(form, address, mark, &["=", gap]),
    }
}

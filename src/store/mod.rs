//! StoreXML: turns a document's tokens into rows, in one pass.
//!
//! Invariant: every token ends in a column or in `_form`, unless the mapping asks for loss. A row
//! is written once, when its element ends, so children precede their parents; ids rise in document
//! order. Nothing here validates, and nothing here knows a database.

mod attributes;
mod batch;
mod beyond;
mod capture;
mod close;
mod edge;
mod feed;
mod frame;
mod layout;
mod open;
mod references;
mod rest;
mod row;
mod values;

pub(crate) use batch::{Batch, RowSink};

use std::ops::Range;

use crate::codec::Scratch;
use crate::error::{Error, Result};
use crate::form::{Habits, Scope, push_markup};
use crate::mapping::{Fidelity, Layout, NodeId};
use crate::plan::Plan;
use crate::validate::Findings;
use crate::xml::{Reader, Token, escape_text};
use beyond::Helpers;
use capture::Capture;
use edge::OpenNodes;
use frame::{Frame, Mode, Stack};
use layout::Learned;
use references::Resolver;
use row::OpenRow;

/// What the catalog records about a document whose rows are all written.
#[derive(Debug)]
pub(crate) struct Stored {
    pub root: NodeId,
    pub root_id: i64,
    pub form: String,
    pub rows: u64,
    /// What was kept outside its column, by path.
    pub findings: Findings,
}

pub(crate) struct Storer<'p> {
    plan: &'p Plan,
    /// The open elements that have a node.
    frames: Stack<Frame<'p>>,
    rows: Stack<OpenRow>,
    batch: Batch,
    ids: Range<i64>,
    scope: Scope,
    /// White space, comments and instructions since the last tag, in element content.
    gap: String,
    /// The text of the innermost element, if that holds a value.
    text: String,
    capture: Capture,
    /// Takes the place of `frames` and `rows` in the edge layout.
    edge: OpenNodes,
    scratch: Scratch,
    habits: Habits,
    /// By node.
    learned: Vec<Learned>,
    /// The nodes whose entry in `learned` is in use.
    taught: Vec<NodeId>,
    root: Option<(NodeId, i64)>,
    written: u64,
    /// Absent for most mappings, and while they are at work.
    helpers: Option<Box<Helpers<'p>>>,
    resolvers: Vec<Resolver<'p>>,
    findings: Findings,
}

impl<'p> Storer<'p> {
    pub(crate) fn new(plan: &'p Plan) -> Self {
        Storer {
            plan,
            frames: Stack::default(),
            rows: Stack::default(),
            batch: Batch::default(),
            ids: 0..0,
            scope: Scope::default(),
            gap: String::new(),
            text: String::new(),
            capture: Capture::default(),
            edge: OpenNodes::default(),
            scratch: Scratch::default(),
            habits: Habits::default(),
            learned: vec![Learned::default(); plan.mapping().nodes.len()],
            taught: Vec::new(),
            root: None,
            written: 0,
            helpers: Helpers::new(plan),
            resolvers: plan.references().iter().map(Resolver::new).collect(),
            findings: Findings::default(),
        }
    }

    /// Takes the reader's current token. After an error, call `reset` before the next document.
    #[inline]
    pub(crate) fn accept(&mut self, token: Token, reader: &Reader<'_>, sink: &mut dyn RowSink) -> Result<()> {
        if self.helpers.is_some() {
            return self.accept_with_helpers(token, reader, sink);
        }
        let Some(frame) = self.frames.last() else {
            return self.outside_root(token, reader, sink);
        };
        match (frame.mode, token) {
            (Mode::Elements | Mode::Value(_) | Mode::Item(_), Token::End) if !self.capture.is_inside() => {
                self.close(reader, sink)
            }
            (Mode::Elements, Token::Start) => self.open_child(reader, sink),
            (Mode::Elements, Token::Text) => self.text_between_children(reader, sink),
            (Mode::Elements, _) => {
                push_markup(&mut self.gap, token, reader);
                Ok(())
            }
            (Mode::Value(_) | Mode::Item(_), Token::Text) if !self.capture.is_active() => {
                self.text.push_str(reader.text());
                Ok(())
            }
            _ => self.keep_as_xml(token, reader, sink),
        }
    }

    /// Ends a document whose `Eof` has been accepted, and readies the storer for the next.
    pub(crate) fn finish(&mut self) -> Stored {
        let (root, root_id) = self.root.unwrap_or((NodeId(0), 0));
        let mut habits = std::mem::take(&mut self.habits);
        if self.plan.mapping().settings.fidelity == Fidelity::Data {
            habits = Habits { declarations: habits.declarations, is_deep: habits.is_deep, ..Habits::default() };
        } else {
            let learned = self.taught.iter().map(|&node| (self.plan.node(node).key, &self.learned[node.index()]));
            habits.nodes = learned.map(|(key, learned)| (key, learned.habit(&habits.step))).collect();
        }
        let findings = std::mem::take(&mut self.findings);
        let stored = Stored { root, root_id, form: habits.to_text(), rows: self.written, findings };
        self.reset();
        stored
    }

    /// Forgets a document, with those of its rows that the sink has not had yet.
    pub(crate) fn reset(&mut self) {
        self.frames.clear();
        self.rows.clear();
        self.edge.clear();
        self.batch.clear();
        self.scope.unwind(0);
        self.gap.clear();
        self.capture = Capture::default();
        self.habits = Habits::default();
        for node in self.taught.drain(..) {
            self.learned[node.index()] = Learned::default();
        }
        self.root = None;
        self.written = 0;
        self.helpers.iter_mut().for_each(|helpers| helpers.reset());
        self.resolvers.iter_mut().for_each(Resolver::reset);
        self.findings = Findings::default();
    }

    /// Gives up the ids that no row has used, so that the next row asks the sink for a block.
    pub(crate) fn take_ids(&mut self) -> Range<i64> {
        std::mem::take(&mut self.ids)
    }

    fn outside_root(&mut self, token: Token, reader: &Reader<'_>, sink: &mut dyn RowSink) -> Result<()> {
        if self.plan.mapping().settings.layout == Layout::Edge {
            return self.accept_edge(token, reader, sink);
        }
        match token {
            Token::Start => return self.open_root(reader, sink),
            Token::Eof => return self.flush(sink),
            Token::Comment | Token::Instruction | Token::Doctype => {
                let around = if self.root.is_none() { &mut self.habits.prolog } else { &mut self.habits.epilog };
                push_markup(around, token, reader);
                around.push('\n');
            }
            Token::End | Token::Text => {}
        }
        Ok(())
    }

    fn text_between_children(&mut self, reader: &Reader<'_>, sink: &mut dyn RowSink) -> Result<()> {
        if let Some(run) = self.frames.top().text_run {
            return self.store_text_run(run, reader, sink);
        }
        if !reader.is_whitespace() {
            return self.keep_stray_text(reader, sink);
        }
        let text = reader.text();
        if text.as_bytes().contains(&b'\r') {
            escape_text(&mut self.gap, text);
        } else {
            self.gap.push_str(text);
        }
        Ok(())
    }

    /// Handles a token inside content that is kept as XML, or skipped.
    fn keep_as_xml(&mut self, token: Token, reader: &Reader<'_>, sink: &mut dyn RowSink) -> Result<()> {
        let frame = self.frames.top();
        if token == Token::End && reader.depth() == frame.depth {
            return self.close(reader, sink);
        }
        match frame.mode {
            Mode::Skipped => return Ok(()),
            Mode::Value(_) | Mode::Item(_) => self.keep_inside_value(token, reader)?,
            Mode::Mixed { .. } if token == Token::Text => self.text.push_str(reader.text()),
            _ => {}
        }
        self.capture.accept(token, reader)
    }

    /// A comment splits a value without changing it. So does an element, in an invalid document.
    fn keep_inside_value(&mut self, token: Token, reader: &Reader<'_>) -> Result<()> {
        if !self.capture.is_active() {
            self.capture.begin_after(&self.text);
        }
        match token {
            Token::Text if !self.capture.is_inside() => self.text.push_str(reader.text()),
            Token::Start if !self.capture.is_inside() => {
                self.require_form(reader)?;
                self.report(reader, rest::IN_FORM, None);
            }
            _ => {}
        }
        Ok(())
    }

    fn next_id(&mut self, sink: &mut dyn RowSink) -> Result<i64> {
        if self.ids.is_empty() {
            self.ids = sink.ids()?;
        }
        self.ids.next().ok_or_else(|| Error::database("no row ids are left"))
    }

    fn flush(&mut self, sink: &mut dyn RowSink) -> Result<()> {
        if !self.batch.is_empty() {
            sink.write(&mut self.batch)?;
            self.batch.clear();
        }
        Ok(())
    }
}

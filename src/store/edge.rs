//! Stores a document in the edge layout: a row for each node, whatever its name.

use std::mem;

use super::{Batch, RowSink, Storer};
use crate::error::Result;
use crate::mapping::edge::{self, FORM_SEPARATOR, Kind};
use crate::relational::{Rows, Value};
use crate::xml::{Reader, Token};

/// The open nodes of a document: the document itself, then its elements.
#[derive(Default)]
pub(super) struct OpenNodes {
    nodes: Vec<OpenNode>,
    /// The indentation before each open element, one after another.
    indents: String,
    /// The run of text since the last tag, whose place depends on what follows it.
    text: String,
    row: Rows,
}

struct OpenNode {
    id: i64,
    /// Its own place among its parent's rows, and how many rows it has below it.
    ord: i64,
    children: i64,
    has_content: bool,
    /// Where its indentation starts in `indents`.
    indent: usize,
}

/// The text columns of a row. What is empty here is NULL there, except for a value.
#[derive(Clone, Copy)]
struct Cells<'a> {
    kind: Kind,
    name: &'a str,
    value: Option<&'a str>,
    namespace: &'a str,
    prefix: &'a str,
    form: Option<&'a str>,
}

impl<'a> Cells<'a> {
    fn new(kind: Kind, name: &'a str, value: &'a str) -> Self {
        Cells { kind, name, value: Some(value), namespace: "", prefix: "", form: None }
    }
}

impl OpenNodes {
    pub(super) fn clear(&mut self) {
        self.nodes.clear();
        self.indents.clear();
        self.text.clear();
    }

    /// Counts a new row below the innermost node, and gives its `_ord`.
    fn next_ord(&mut self) -> i64 {
        self.nodes.last_mut().map_or(0, |parent| {
            parent.children += 1;
            parent.children
        })
    }
}

impl Storer<'_> {
    pub(super) fn accept_edge(&mut self, token: Token, reader: &Reader<'_>, sink: &mut dyn RowSink) -> Result<()> {
        if self.root.is_none() {
            let id = self.next_id(sink)?;
            self.root = Some((self.plan.mapping().roots[0], id));
            self.edge.nodes.push(OpenNode { id, ord: 1, children: 0, has_content: false, indent: 0 });
        }
        match token {
            Token::Text => self.edge.text.push_str(reader.text()),
            Token::Start => self.start_element(reader, sink)?,
            Token::End => self.end_element(reader, sink)?,
            Token::Comment => self.add_markup(Cells::new(Kind::Comment, "", reader.text()), sink)?,
            Token::Instruction => {
                self.add_markup(Cells::new(Kind::Instruction, reader.target(), reader.text()), sink)?
            }
            Token::Doctype => self.add_markup(Cells::new(Kind::Doctype, "", reader.text()), sink)?,
            Token::Eof => {
                if let Some(document) = self.edge.nodes.pop() {
                    self.add_row(
                        document.id,
                        document.ord,
                        Cells { value: None, ..Cells::new(Kind::Document, "", "") },
                    );
                }
                return self.flush(sink);
            }
        }
        if self.batch.size() >= Batch::FULL { self.flush(sink) } else { Ok(()) }
    }

    fn start_element(&mut self, reader: &Reader<'_>, sink: &mut dyn RowSink) -> Result<()> {
        let indent = self.edge.indents.len();
        self.settle_text(sink)?;
        let (id, ord) = (self.next_id(sink)?, self.edge.next_ord());
        self.edge.nodes.push(OpenNode { id, ord, children: 0, has_content: false, indent });
        for declaration in reader.declarations() {
            self.add_leaf(Cells::new(Kind::Namespace, declaration.prefix, declaration.namespace), sink)?;
        }
        for attribute in reader.attributes() {
            let cells = Cells {
                namespace: attribute.namespace,
                prefix: attribute.prefix,
                form: (!attribute.specified).then_some(attribute.value),
                ..Cells::new(Kind::Attribute, attribute.local, attribute.value)
            };
            self.add_leaf(cells, sink)?;
        }
        Ok(())
    }

    fn end_element(&mut self, reader: &Reader<'_>, sink: &mut dyn RowSink) -> Result<()> {
        let has_content = self.edge.nodes.last().is_some_and(|element| element.has_content);
        if has_content {
            self.edge.indents.push(FORM_SEPARATOR);
            self.settle_text(sink)?;
        }
        let Some(element) = self.edge.nodes.pop() else { return Ok(()) };
        let (mut text, mut indents) = (mem::take(&mut self.edge.text), mem::take(&mut self.edge.indents));
        let cells = Cells {
            kind: Kind::Element,
            name: reader.local(),
            value: (!has_content).then_some(text.as_str()),
            namespace: reader.namespace(),
            prefix: reader.prefix(),
            form: Some(indents[element.indent..].trim_end_matches(FORM_SEPARATOR)).filter(|form| !form.is_empty()),
        };
        self.add_row(element.id, element.ord, cells);
        text.clear();
        indents.truncate(element.indent);
        (self.edge.text, self.edge.indents) = (text, indents);
        Ok(())
    }

    fn add_markup(&mut self, cells: Cells, sink: &mut dyn RowSink) -> Result<()> {
        let start = self.edge.indents.len();
        self.settle_text(sink)?;
        let indent = self.edge.indents.split_off(start);
        self.add_leaf(Cells { form: Some(indent.as_str()).filter(|form| !form.is_empty()), ..cells }, sink)
    }

    /// The pending text has a sibling, so it is either indentation or a row of its own.
    fn settle_text(&mut self, sink: &mut dyn RowSink) -> Result<()> {
        if let Some(parent) = self.edge.nodes.last_mut() {
            parent.has_content = true;
        }
        let mut text = mem::take(&mut self.edge.text);
        if text.starts_with('\n') && text.bytes().all(|byte| matches!(byte, b'\n' | b' ' | b'\t')) {
            self.edge.indents.push_str(&text);
        } else if !text.is_empty() {
            self.add_leaf(Cells::new(Kind::Text, "", &text), sink)?;
        }
        text.clear();
        self.edge.text = text;
        Ok(())
    }

    fn add_leaf(&mut self, cells: Cells, sink: &mut dyn RowSink) -> Result<()> {
        let (id, ord) = (self.next_id(sink)?, self.edge.next_ord());
        self.add_row(id, ord, cells);
        Ok(())
    }

    /// Writes a row below the innermost open node.
    fn add_row(&mut self, id: i64, ord: i64, cells: Cells) {
        let row = &mut self.edge.row;
        row.reset(edge::WIDTH);
        row.push_row();
        row.set(0, edge::ID, Value::Int(id));
        row.set(0, edge::PARENT, self.edge.nodes.last().map_or(Value::Null, |parent| Value::Int(parent.id)));
        row.set(0, edge::ORD, Value::Int(ord));
        row.set(0, edge::KIND, Value::Text(cells.kind.word()));
        row.set(0, edge::VALUE, cells.value.map_or(Value::Null, Value::Text));
        row.set(0, edge::FORM, cells.form.map_or(Value::Null, Value::Text));
        for (column, text) in
            [(edge::NAME, cells.name), (edge::NAMESPACE, cells.namespace), (edge::PREFIX, cells.prefix)]
        {
            if !text.is_empty() {
                row.set(0, column, Value::Text(text));
            }
        }
        self.batch.push(edge::TABLE, row);
        self.written += 1;
    }
}

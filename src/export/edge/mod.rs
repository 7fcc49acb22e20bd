//! Rebuilds a document from the edge table, streaming and without recursion.
//!
//! Invariant: `_parent` and `_ord` alone give the tree, so rows that plain SQL added or moved show.
//! What is written is well-formed, or else an error names the row at fault.

mod tag;
mod tree;

use std::io::Write;

use self::tree::{Children, Row, Tree};
use super::RowSource;
use super::writer::write_error;
use crate::catalog::Document;
use crate::error::{Error, Result};
use crate::form::Scope;
use crate::mapping::edge::{self, Kind};
use crate::relational::Rows;
use crate::xml::escape_text;

const FLUSH_AT: usize = 64 << 10;

pub(super) fn write_document(source: &mut dyn RowSource, document: &Document, out: &mut dyn Write) -> Result<()> {
    let Some(root) = Row::all_of(source.by_id(edge::TABLE, &[document.root_id])?).next() else {
        return Err(Error::document(format!("the document's own row, {}, has been deleted", document.root_id))
            .with_help("remove what is left of it with `xmap delete`, or store it again with --replace"));
    };
    let buffer = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n".to_owned();
    Exporter { tree: Tree::new(source), scope: Scope::default(), buffer, out: Some(out) }.document(&root)
}

/// Rebuilds each element of a page of rows, to stand alone. `scope_of` gives the bindings around one of
/// them, and `visit` says whether it wants more, as does the result.
pub(crate) fn edge_elements(
    source: &mut dyn RowSource,
    page: Rows,
    scope_of: impl Fn(usize) -> Scope,
    visit: &mut dyn FnMut(&str) -> Result<bool>,
) -> Result<bool> {
    let mut exporter = Exporter { tree: Tree::new(source), scope: Scope::default(), buffer: String::new(), out: None };
    for (at, row) in Row::all_of(page).enumerate() {
        exporter.scope = scope_of(at);
        exporter.buffer.clear();
        exporter.element(row)?;
        if !visit(&exporter.buffer)? {
            return Ok(false);
        }
    }
    Ok(true)
}

struct Exporter<'a, 'o> {
    tree: Tree<'a>,
    scope: Scope,
    buffer: String,
    /// `None` for elements that stand alone, each of which stays in the buffer.
    out: Option<&'o mut dyn Write>,
}

/// An element whose end tag is still to come.
struct Open {
    row: Row,
    name: String,
    children: Children,
    scope_level: usize,
}

impl Exporter<'_, '_> {
    fn document(&mut self, document: &Row) -> Result<()> {
        // With this, no cycle of `_parent` can be reached: it would have to pass through the first row.
        if document.kind()? != Kind::Document {
            return Err(document.fault("must keep the kind document"));
        }
        let mut children = self.tree.children(document, 0)?;
        let (mut has_root, mut has_doctype) = (false, false);
        while let Some(row) = self.tree.next(&mut children)? {
            match row.kind()? {
                Kind::Element if !has_root => {
                    has_root = true;
                    self.element(row)?;
                }
                Kind::Doctype if !has_root && !has_doctype => {
                    has_doctype = true;
                    tag::doctype(&mut self.buffer, &row)?;
                }
                Kind::Comment => tag::comment(&mut self.buffer, &row)?,
                Kind::Instruction => tag::instruction(&mut self.buffer, &row)?,
                _ => return Err(row.fault("cannot stand there, outside the root element")),
            }
            self.buffer.push('\n');
            self.flush_from(FLUSH_AT)?;
        }
        if !has_root {
            return Err(document.fault("is a document with no element below it"));
        }
        self.flush_from(0)?;
        self.out.iter_mut().try_for_each(|out| out.flush()).map_err(write_error)
    }

    fn element(&mut self, root: Row) -> Result<()> {
        let mut open = Vec::from_iter(self.start(root, 1)?);
        while let Some(parent) = open.last_mut() {
            let Some(row) = self.tree.next(&mut parent.children)? else {
                self.buffer.extend([parent.row.indents()?.1, "</", &parent.name, ">"]);
                self.scope.unwind(parent.scope_level);
                open.pop();
                continue;
            };
            let kind = row.kind()?;
            if !is_in_tag(kind) {
                self.buffer.push_str(row.indents()?.0);
            }
            match kind {
                Kind::Element => {
                    let element = self.start(row, open.len() + 1)?;
                    open.extend(element);
                }
                Kind::Text => escape_text(&mut self.buffer, tag::value(&row)?),
                Kind::Comment => tag::comment(&mut self.buffer, &row)?,
                Kind::Instruction => tag::instruction(&mut self.buffer, &row)?,
                Kind::Attribute | Kind::Namespace => {}
                Kind::Document | Kind::Doctype => return Err(row.fault("cannot stand inside an element")),
            }
            self.flush_from(FLUSH_AT)?;
        }
        Ok(())
    }

    /// Writes the start tag and the element's own value. Gives `None` if that was all of the element.
    fn start(&mut self, row: Row, depth: usize) -> Result<Option<Open>> {
        // An attribute that SQL added may sort after the content, so the tag needs a pass of its own.
        let (mut in_tag, mut has_content) = (Vec::new(), false);
        let mut children = self.tree.children(&row, depth)?;
        while let Some(child) = self.tree.next(&mut children)? {
            if !is_in_tag(child.kind()?) {
                has_content = true;
            } else if !child.is_default() {
                in_tag.push(child);
            }
        }
        let stands_alone = self.out.is_none() && depth == 1;
        let undeclares = |row: &mut Row| {
            matches!((row.kind(), row.text(edge::NAME), row.text(edge::VALUE)), (Ok(Kind::Namespace), Ok(""), Ok("")))
        };
        // On an outermost element, `xmlns=""` has nothing to undo.
        if stands_alone && in_tag.extract_if(.., undeclares).count() > 0 {
            self.scope.bind("", "");
        }
        let (scope_level, tag_start) = (self.scope.level(), self.buffer.len());
        let name = tag::start_tag(&mut self.buffer, &mut self.scope, &row, &in_tag)?;
        if stands_alone {
            self.buffer.insert_str(tag_start + 1 + name.len(), &tag::outer_declarations(&self.scope, scope_level));
        }
        let value = tag::value(&row)?;
        if value.is_empty() && !has_content && row.indents()?.1.is_empty() {
            self.buffer.push_str("/>");
            self.scope.unwind(scope_level);
            return Ok(None);
        }
        self.buffer.push('>');
        escape_text(&mut self.buffer, value);
        let children = if has_content { self.tree.children(&row, depth)? } else { children };
        Ok(Some(Open { row, name, children, scope_level }))
    }

    fn flush_from(&mut self, bytes: usize) -> Result<()> {
        if let Some(out) = self.out.as_mut().filter(|_| self.buffer.len() >= bytes) {
            out.write_all(self.buffer.as_bytes()).map_err(write_error)?;
            self.buffer.clear();
        }
        Ok(())
    }
}

fn is_in_tag(kind: Kind) -> bool {
    matches!(kind, Kind::Attribute | Kind::Namespace)
}

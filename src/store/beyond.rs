//! What the storer does only for mappings with row sets, references or shared classes.

use super::feed::Feeder;
use super::references::Resolver;
use super::{Batch, RowSink, Storer};
use crate::error::{Error, Result};
use crate::mapping::{NodeId, Validation};
use crate::plan::{Cell, Plan};
use crate::relational::{Rows, TableId, Value};
use crate::xml::{Name, Reader, Token};

/// Those who read tokens beside the storer.
pub(super) struct Helpers<'p> {
    feeder: Option<Feeder<'p>>,
    /// The depth of the open root; 0 outside one.
    root_depth: usize,
    /// The document has no rows of its own, so only the feeder reads it.
    is_plain: bool,
}

impl<'p> Helpers<'p> {
    pub(super) fn new(plan: &'p Plan) -> Option<Box<Self>> {
        let feeder = plan.feed().map(|feed| Feeder::new(feed, plan.mapping().settings.names_as_written));
        let is_needed = feeder.is_some() || !plan.references().is_empty();
        is_needed.then(|| Box::new(Helpers { feeder, root_depth: 0, is_plain: false }))
    }

    pub(super) fn reset(&mut self) {
        self.feeder.iter_mut().for_each(Feeder::reset);
        (self.root_depth, self.is_plain) = (0, false);
    }
}

impl<'p> Storer<'p> {
    #[inline(never)]
    pub(super) fn accept_with_helpers(
        &mut self,
        token: Token,
        reader: &Reader<'_>,
        sink: &mut dyn RowSink,
    ) -> Result<()> {
        let Some(mut helpers) = self.helpers.take() else { return Ok(()) };
        let outcome = self.dispatch(&mut helpers, token, reader, sink);
        self.helpers = Some(helpers);
        outcome
    }

    fn dispatch(
        &mut self,
        helpers: &mut Helpers<'p>,
        token: Token,
        reader: &Reader<'_>,
        sink: &mut dyn RowSink,
    ) -> Result<()> {
        if token == Token::Start && helpers.root_depth == 0 {
            self.look_for_root(helpers, reader);
        }
        match token {
            Token::Start => self.resolvers.iter_mut().for_each(|resolver| resolver.start(reader)),
            Token::Eof if self.root.is_none() => return Err(self.no_root()),
            Token::Eof => self.end_scopes(0, sink)?,
            _ => {}
        }
        if token != Token::End && (!helpers.is_plain || token == Token::Eof) {
            self.accept(token, reader, sink)?;
        }
        if let Some(feeder) = helpers.feeder.as_mut().filter(|_| helpers.root_depth > 0) {
            feeder.accept(token, reader, self, sink)?;
        }
        if token == Token::End {
            if !helpers.is_plain {
                self.accept(token, reader, sink)?;
            }
            self.end_scopes(reader.depth(), sink)?;
            if helpers.root_depth == reader.depth() {
                helpers.root_depth = 0;
            }
        }
        Ok(())
    }

    /// Without validation, a plain root may stand at any depth, and any number of times.
    fn look_for_root(&mut self, helpers: &mut Helpers<'p>, reader: &Reader<'_>) {
        let mapping = self.plan.mapping();
        let names = [reader.name(), self.name_as_written(reader.qualified()).unwrap_or(Name::UNKNOWN)];
        let root = mapping.roots.iter().copied().find(|&root| names.contains(&mapping.node(root).name));
        let is_plain = |root: &NodeId| mapping.is_plain_root(*root);
        if reader.depth() == 1 {
            let may_come = mapping.settings.validation == Validation::None && mapping.roots.iter().any(is_plain);
            helpers.is_plain = root.as_ref().map_or(may_come, is_plain);
        }
        if let Some(root) = root.filter(|root| is_plain(root) == helpers.is_plain) {
            helpers.root_depth = reader.depth();
            if helpers.is_plain {
                self.root.get_or_insert((root, 0));
            }
        }
    }

    fn no_root(&self) -> Error {
        let mapping = self.plan.mapping();
        let names: Vec<String> = mapping.roots.iter().map(|&root| mapping.node(root).name.to_string()).collect();
        Error::document(format!(
            "the document has no element of the mapping {}; expected {}",
            mapping.name,
            names.join(", ")
        ))
    }

    fn end_scopes(&mut self, depth: usize, sink: &mut dyn RowSink) -> Result<()> {
        for index in 0..self.resolvers.len() {
            let reference = self.resolvers[index].plan;
            for (row, ids) in self.resolvers[index].end(depth, self.plan)? {
                reference.with_value(&ids, |value| self.patch(reference.patches, row, value, sink))?;
            }
        }
        Ok(())
    }

    /// Sends a value after the row that needs it.
    pub(super) fn patch(&mut self, stage: TableId, row: i64, value: Value<'_>, sink: &mut dyn RowSink) -> Result<()> {
        let mut patch = Rows::new(2);
        patch.push_row();
        patch.set(0, 0, Value::Int(row));
        patch.set(0, 1, value);
        self.batch.push(stage, &patch);
        self.flush_if_full(sink)
    }

    /// A shared row travels in one batch with all below it, since the writer keeps or drops them together.
    #[inline]
    pub(super) fn flush_if_full(&mut self, sink: &mut dyn RowSink) -> Result<()> {
        let is_inside_shared = || self.rows.last().is_some_and(|row| self.plan.table(row.table).document.is_none());
        if self.batch.size() >= Batch::FULL && !is_inside_shared() { self.flush(sink) } else { Ok(()) }
    }

    /// Settles the references of the innermost row, and sees that a shared one has its key.
    #[cold]
    pub(super) fn settle_row(&mut self, reader: &Reader<'_>) -> Result<()> {
        let row = self.rows.top();
        self.resolvers.iter_mut().for_each(|resolver: &mut Resolver| resolver.close_row(row, reader));
        let table = self.plan.mapping().table(row.table);
        let mut key = table.key.iter().flat_map(|key| &key.columns);
        let Some(&missing) = key.find(|&&column| row.get(Cell { part: 0, column }).is_null()) else { return Ok(()) };
        let (class, column) = (&table.name, &table.columns[missing].name);
        let error = Error::document(format!("this element has no value for {column}, which is in the key of {class}"));
        Err(reader.locate(error.with_help("a shared row is found by its key, so every part of that needs a value")))
    }
}

//! Makes the rows of a mapping's row sets, beside the storer or in its place.
//!
//! Invariant: a row is handed over when its element ends. A value that it needs from further on in
//! the document follows as a patch. Attributes are treated as children that come first.

mod overflow;
mod rows;
mod values;

use self::overflow::Overflow;
use self::rows::Making;
use self::values::Taking;
use super::frame::Stack;
use super::{RowSink, Storer};
use crate::codec::Scratch;
use crate::error::Result;
use crate::plan::{Feed, SpotId};
use crate::xml::{Name, Reader, Token};

pub(super) struct Feeder<'p> {
    feed: &'p Feed,
    names_as_written: bool,
    /// The document itself, and each open element or attribute.
    levels: Stack<Level>,
    /// The spots of all levels, each with the row that takes its values.
    spots: Vec<(SpotId, usize)>,
    rows: Stack<Making>,
    takings: Stack<Taking<'p>>,
    overflow: Overflow,
    /// By maker: how many rows it has begun in this document.
    positions: Vec<i64>,
    /// How many elements and attributes it has entered.
    nodes: u64,
    scratch: Scratch,
}

/// Where a level's share of each stack starts.
#[derive(Default)]
struct Level {
    spots: usize,
    rows: usize,
    takings: usize,
    /// How many children of each name it has had, where positions matter.
    counts: Vec<(Name, u32)>,
}

/// What the feeder works with, besides itself.
struct Context<'c, 'p> {
    storer: &'c mut Storer<'p>,
    reader: &'c Reader<'c>,
    sink: &'c mut dyn RowSink,
    /// The attribute being read, if one is.
    attribute: Option<&'c str>,
}

impl<'p> Feeder<'p> {
    pub(super) fn new(feed: &'p Feed, names_as_written: bool) -> Self {
        let mut feeder = Feeder {
            feed,
            names_as_written,
            levels: Stack::default(),
            spots: Vec::new(),
            rows: Stack::default(),
            takings: Stack::default(),
            overflow: Overflow::default(),
            positions: vec![0; feed.makers.len()],
            nodes: 0,
            scratch: Scratch::default(),
        };
        feeder.reset();
        feeder
    }

    pub(super) fn reset(&mut self) {
        self.levels.clear();
        self.spots.clear();
        self.rows.clear();
        self.takings.clear();
        self.overflow = Overflow::default();
        self.positions.fill(0);
        self.nodes = 0;
        self.push_level();
        self.spots.push((Feed::TOP, 0));
    }

    /// Takes a token from a root's start tag to its end tag: a start after the storer, an end before it.
    pub(super) fn accept(
        &mut self,
        token: Token,
        reader: &Reader<'_>,
        storer: &mut Storer<'p>,
        sink: &mut dyn RowSink,
    ) -> Result<()> {
        let mut context = Context { storer, reader, sink, attribute: None };
        self.gather(token, reader)?;
        match token {
            Token::Start => self.start(&mut context),
            Token::End => {
                self.keep_unmapped(token, reader)?;
                self.leave(&mut context)
            }
            _ => self.keep_unmapped(token, reader),
        }
    }

    fn start(&mut self, context: &mut Context<'_, 'p>) -> Result<()> {
        let reader = context.reader;
        let is_mapped = self.enter(self.name(reader.name(), reader.qualified()), false, context)?;
        self.start_unmapped(is_mapped, reader)?;
        let own = self.levels.top().spots..self.spots.len();
        if own.is_empty() && self.feed.spots[Feed::ANYWHERE].edges.is_empty() {
            return Ok(());
        }
        let mut unmapped = Vec::new();
        for attribute in reader.attributes() {
            let name = self.name(attribute.name, attribute.qualified);
            if !self.attribute(name, attribute.qualified, attribute.value, context)? && self.overflow.is_wanted() {
                unmapped.push(attribute);
            }
        }
        self.keep_attributes(&unmapped, is_mapped, reader);
        let feed = self.feed;
        let mut supplied = Vec::new();
        for index in own {
            for (name, default) in &feed.spots[self.spots[index].0].defaults {
                let mut written = reader.attributes().map(|attribute| self.name(attribute.name, attribute.qualified));
                if !supplied.contains(name) && !written.any(|other| other == *name) {
                    supplied.push(*name);
                    self.attribute(*name, name.local(), default, context)?;
                }
            }
        }
        Ok(())
    }

    fn attribute<'c>(
        &mut self,
        name: Name,
        written: &'c str,
        value: &str,
        context: &mut Context<'c, 'p>,
    ) -> Result<bool> {
        context.attribute = Some(written);
        let is_mapped = self.enter(name, true, context)?;
        for taking in self.takings.from(self.levels.top().takings) {
            taking.text.push_str(value);
        }
        self.leave(context)?;
        context.attribute = None;
        Ok(is_mapped)
    }

    /// Under a DTD that does not fix its namespaces, a name is what is written.
    fn name(&self, name: Name, qualified: &str) -> Name {
        if self.names_as_written && name == Name::UNKNOWN { Name::lookup("", qualified) } else { name }
    }

    /// Opens a level, and returns whether any spot has a step of its name.
    fn enter(&mut self, name: Name, is_attribute: bool, context: &mut Context<'_, 'p>) -> Result<bool> {
        let feed = self.feed;
        let above = self.levels.top().spots..self.spots.len();
        let is_counted = |spot: SpotId| feed.spots[spot].counts;
        let counts = is_counted(Feed::ANYWHERE) || self.spots[above.clone()].iter().any(|&(spot, _)| is_counted(spot));
        let position = if counts && !is_attribute { self.count(name) } else { 1 };
        self.push_level();
        self.nodes += 1;
        let mut is_mapped = false;
        for index in above.clone().map(Some).chain([None]) {
            let (spot, row) = index.map_or((Feed::ANYWHERE, 0), |index| self.spots[index]);
            for &(step, next) in &feed.spots[spot].edges {
                if (step.name == name || step.name == Name::UNKNOWN)
                    && step.is_attribute == is_attribute
                    && step.position.is_none_or(|wanted| wanted == position)
                    && !self.spots[above.end..].contains(&(next, row))
                {
                    is_mapped |= step.name != Name::UNKNOWN;
                    self.spots.push((next, row));
                }
            }
        }
        let mut index = above.end;
        while let Some(&(spot, row)) = self.spots.get(index) {
            for &maker in &feed.spots[spot].opens {
                self.open_row(maker, context)?;
                self.spots.push((feed.makers[maker].spot, self.rows.len() - 1));
            }
            for take in &feed.spots[spot].takes {
                self.begin_taking(take, row, context)?;
            }
            index += 1;
        }
        Ok(is_mapped)
    }

    fn leave(&mut self, context: &mut Context<'_, 'p>) -> Result<()> {
        let &mut Level { spots, rows, takings, .. } = self.levels.top();
        while self.takings.len() > takings {
            self.finish_taking(context)?;
        }
        while self.rows.len() > rows {
            self.close_row(context)?;
        }
        self.spots.truncate(spots);
        self.levels.pop();
        Ok(())
    }

    fn push_level(&mut self) {
        let level = self.levels.push();
        (level.spots, level.rows, level.takings) = (self.spots.len(), self.rows.len(), self.takings.len());
        level.counts.clear();
    }

    fn count(&mut self, name: Name) -> u32 {
        let counts = &mut self.levels.top().counts;
        let index = counts.iter().position(|&(other, _)| other == name).unwrap_or_else(|| {
            counts.push((name, 0));
            counts.len() - 1
        });
        counts[index].1 = counts[index].1.saturating_add(1);
        counts[index].1
    }
}

impl Context<'_, '_> {
    fn locate(&self, error: crate::Error) -> crate::Error {
        self.reader.locate(match self.attribute {
            Some(name) => error.at_path(format!("{}/@{name}", self.reader.path())),
            None => error,
        })
    }
}

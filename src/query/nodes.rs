//! Turns the rows of a rewritten path into nodes.
//!
//! A value is spelt from its own row. An element is rebuilt, in batches, unless it is a plain value
//! whose tags are known from an earlier one.

use rustc_hash::FxHashMap;

use super::eval::{Kind, Tree};
use super::results::{Record, Results};
use super::rewrite::{Layout, Leaf, Output, Piece};
use super::stored::{Detail, Found, Stored, Visit};
use crate::error::Result;
use crate::export::{Excerpts, SqlSource, Waypoint, exported_text, string_value};
use crate::form::{Form, Habits, Mark, push_attribute};
use crate::mapping::{NodeId, Place, ShapeId};
use crate::plan::{Body, Plan, Target};
use crate::relational::{Rows, SqlType, TableId};
use crate::xml::{Reader, escape_text};

/// How many waypoints wait for their rows to be fetched together.
const BATCH: usize = 4096;

/// A node that waits for its turn.
struct Pending {
    output: usize,
    value: Option<String>,
    /// Either its XML, or the way to rebuild it.
    xml: Result<String, Vec<Waypoint>>,
    has_usual_tags: bool,
}

pub(super) struct NodeReader<'a> {
    plan: &'a Plan,
    layout: &'a Layout,
    detail: Detail,
    habits: Habits,
    root_id: i64,
    /// By output: the start and end tag of its plain elements.
    tags: Vec<Option<(String, String)>>,
    pending: Vec<Pending>,
    waiting: usize,
    /// The plain rows that the pending ways pass through. Each table's first is all NULL.
    carried: FxHashMap<TableId, Rows>,
    /// For each member of an inlined element, that element.
    owners: Option<FxHashMap<NodeId, NodeId>>,
    value: String,
    xml: String,
}

impl<'a> NodeReader<'a> {
    /// Visits one document's nodes.
    pub(super) fn read(
        stored: &mut Stored<'_>,
        rows: &mut Results,
        layout: &Layout,
        detail: Detail,
        visit: &mut Visit<'_>,
    ) -> Result<()> {
        if stored.setting.plan.mapping().settings.layout == crate::mapping::Layout::Edge {
            return super::edge::read(stored, rows, detail, visit);
        }
        let (document, mut identity, mut latest) = (stored.document, String::new(), None);
        if rows.skip_to(stored.db, document.id)? != Some(document.id) {
            return Ok(());
        }
        let mut reader = NodeReader {
            plan: &stored.setting.plan,
            layout,
            detail,
            habits: Habits::parse(&document.form)?,
            root_id: document.root_id,
            tags: vec![None; layout.outputs.len()],
            pending: Vec::new(),
            waiting: 0,
            carried: FxHashMap::default(),
            owners: None,
            value: String::new(),
            xml: String::new(),
        };
        while let Some(row) = rows.next_of(stored.db, document.id)? {
            if let Some(columns) = &layout.identity {
                identity.clear();
                for &column in columns {
                    row.get(column).push_canonical(&SqlType::Text, &mut identity);
                }
                if latest.replace(identity.clone()).as_ref() == Some(&identity) {
                    continue;
                }
            }
            if !reader.accept(row, visit)? || reader.waiting >= BATCH && !reader.flush(stored, visit)? {
                return Ok(());
            }
        }
        reader.flush(stored, visit).map(drop)
    }

    fn accept(&mut self, row: Record<'_>, visit: &mut Visit<'_>) -> Result<bool> {
        let number = if self.layout.outputs.len() > 1 { row.get(1).as_int().unwrap_or(0) as usize } else { 0 };
        let output = &self.layout.outputs[number];
        let has_usual_tags = output.leaf.as_ref().map(|leaf| self.spell(leaf, row)).transpose()?;
        let is_ready = has_usual_tags.is_some_and(|usual| self.write_xml(number, usual));
        if is_ready && self.pending.is_empty() {
            return visit(Found { kind: output.kind, value: &self.value, xml: &self.xml, node: node_of(output) });
        }
        let xml = if is_ready { Ok(self.xml.clone()) } else { Err(self.way(output, row)) };
        // The first plain element is rebuilt at once, since it shows the tags of all that follow.
        let teaches = !is_ready && has_usual_tags == Some(true);
        self.waiting += if teaches { BATCH } else { xml.as_ref().map_or_else(Vec::len, |_| 1) };
        let value = has_usual_tags.map(|_| self.value.clone());
        self.pending.push(Pending { output: number, value, xml, has_usual_tags: teaches });
        Ok(true)
    }

    /// Sets `value`, and returns whether the node is an element with nothing special about its tags.
    fn spell(&mut self, leaf: &Leaf, row: Record<'_>) -> Result<bool> {
        let node = self.plan.node(leaf.node);
        let field = match (leaf.shape.map(|shape| &self.plan.shape(shape).content), &node.target) {
            (Some(Body::Value(field)), _) | (None, Target::Value(field)) => field,
            _ => return Ok(false),
        };
        let text = |column: usize| row.get(column).as_text().unwrap_or_default();
        let form =
            leaf.form.map(text).filter(|form| !form.is_empty()).map(Form::parse).transpose()?.unwrap_or_default();
        exported_text(
            field,
            row.get(leaf.value),
            (&form, leaf.address),
            self.habits.nodes.get(&node.key),
            &mut self.value,
        )?;
        let Some(outer) = leaf.outer_forms.as_ref().filter(|_| !self.value.is_empty()) else { return Ok(false) };
        let concerns_tags = |(address, mark, _)| match mark {
            Mark::Declaration | Mark::Prefix => true,
            Mark::Style | Mark::Literal | Mark::Explicit | Mark::Before | Mark::Present => false,
            _ => address == leaf.address,
        };
        Ok(!form.entries().any(concerns_tags) && !outer.iter().any(|&column| changes_prefixes(text(column))))
    }

    /// Sets `xml` for the node whose `value` is at hand, unless that takes a rebuilding.
    fn write_xml(&mut self, number: usize, has_usual_tags: bool) -> bool {
        let output = &self.layout.outputs[number];
        self.xml.clear();
        match (output.kind, &self.tags[number], output.leaf.as_ref().map(|leaf| self.plan.node(leaf.node))) {
            _ if !self.detail.wants_xml(output.kind) => {}
            (Kind::Element, Some((start, end)), _) if has_usual_tags => {
                self.xml.push_str(start);
                escape_text(&mut self.xml, &self.value);
                self.xml.push_str(end);
            }
            (Kind::Text, ..) => escape_text(&mut self.xml, &self.value),
            (Kind::Attribute, _, Some(node)) if node.namespace.is_empty() => {
                push_attribute(&mut self.xml, node.local, &self.value);
                self.xml.remove(0);
            }
            _ => return false,
        }
        true
    }

    fn way(&mut self, output: &Output, row: Record<'_>) -> Vec<Waypoint> {
        let mut way: Vec<Waypoint> = Vec::with_capacity(output.way.len());
        let number = |column| row.get(column).as_int().unwrap_or(0);
        for piece in &output.way {
            let within = way.last().map_or((ShapeId(0), 0), |outer| outer.row);
            let (node, row, occurrence) = match *piece {
                Piece::Root(node, shape) => (node, (shape, self.root_id), 0),
                Piece::Row { node, shape, id } => (node, (shape, number(id)), 0),
                Piece::Plain(node, shape) => (node, self.carry(shape, &[], row), 0),
                Piece::Cells(ref cells) => {
                    way.last_mut().into_iter().for_each(|last| last.row = self.carry(last.row.0, cells, row));
                    continue;
                }
                Piece::Inline(node) => (node, within, 0),
                Piece::Item { node, position } => (node, within, number(position) as u32 - 1),
                Piece::Walked(column) => {
                    let known = way.len();
                    self.follow(row.get(column).as_text().unwrap_or_default(), &mut way);
                    let plan = self.plan;
                    for passed in
                        way[known..].iter_mut().filter(|passed| plan.table(plan.shape(passed.row.0).table).id.is_none())
                    {
                        passed.row = self.carry(passed.row.0, &[], row);
                    }
                    continue;
                }
            };
            way.push(Waypoint { node, row, occurrence });
        }
        way
    }

    /// Keeps a plain row's values until the next flush, and returns what stands for its id.
    fn carry(&mut self, shape: ShapeId, cells: &[(usize, usize)], found: Record<'_>) -> (ShapeId, i64) {
        let table = self.plan.shape(shape).table;
        let rows = self.carried.entry(table).or_insert_with(|| {
            let mut rows = Rows::new(self.plan.table(table).width);
            rows.push_row();
            rows
        });
        let place = if cells.is_empty() { 0 } else { rows.push_row() };
        cells.iter().for_each(|&(column, from)| rows.set(place, column, found.get(from)));
        (shape, place as i64)
    }

    /// A walk's trail names the rows; the inlined elements between them follow from the mapping.
    fn follow(&mut self, trail: &str, way: &mut Vec<Waypoint>) {
        let mapping = self.plan.mapping();
        let owners = self.owners.get_or_insert_with(|| {
            let inlined = (0..).zip(&mapping.nodes).filter_map(|(id, node)| match node.place {
                Place::Inline(shape) => {
                    Some(mapping.shape(shape).members.iter().map(move |&member| (member, NodeId(id))))
                }
                _ => None,
            });
            inlined.flatten().collect()
        });
        let read = |entry: &str| {
            let (node, rest) = entry.split_once('.')?;
            let (shape, id) = rest.split_once('.')?;
            Some((NodeId(node.parse().ok()?), (ShapeId(shape.parse().ok()?), id.parse().ok()?)))
        };
        for (node, row) in trail.split('/').filter_map(read) {
            let (first, outer) = (way.len(), way.last().map_or(row, |outer| outer.row));
            let between = std::iter::successors(owners.get(&node), |inner| owners.get(inner));
            way.extend(between.map(|&node| Waypoint { node, row: outer, occurrence: 0 }));
            way[first..].reverse();
            way.push(Waypoint { node, row, occurrence: 0 });
        }
    }

    fn flush(&mut self, stored: &mut Stored<'_>, visit: &mut Visit<'_>) -> Result<bool> {
        let mut source = SqlSource::new(stored.db, self.plan.mapping());
        let document = stored.root.is_none().then_some(stored.document.id);
        let mut excerpts = Excerpts::new(self.plan, &mut source, document, &self.habits);
        self.carried.drain().try_for_each(|(table, rows)| excerpts.supply(table, rows))?;
        excerpts.fetch(self.pending.iter().filter_map(|pending| pending.xml.as_ref().err()).flatten())?;
        self.waiting = 0;
        for Pending { output: number, value, xml, has_usual_tags } in self.pending.drain(..) {
            let output = &self.layout.outputs[number];
            let node = xml.as_ref().err().and_then(|way| way.last()).map(|last| last.node).or(node_of(output));
            let xml = match (xml, &output.leaf) {
                (Ok(xml), _) => xml,
                (Err(way), Some(leaf)) if output.kind == Kind::Attribute => {
                    let attribute = self.plan.node(leaf.node);
                    Tree::read(Reader::fragment(&excerpts.empty_element(&way)?))?
                        .attribute_xml(attribute.namespace, attribute.local)
                }
                (Err(way), _) => excerpts.element(&way)?,
            };
            let value = match value {
                None if self.detail.element_values => string_value(&xml)?,
                value => value.unwrap_or_default(),
            };
            if has_usual_tags {
                self.tags[number] = tags_around(&xml, &value);
            }
            if !visit(Found { kind: output.kind, value: &value, xml: &xml, node })? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

fn node_of(output: &Output) -> Option<NodeId> {
    output.leaf.as_ref().map(|leaf| leaf.node)
}

fn changes_prefixes(form: &str) -> bool {
    let mut marks = form.split_terminator(';').filter_map(|entry| entry.bytes().find(u8::is_ascii_alphabetic));
    marks.any(|mark| mark == Mark::Declaration as u8 || mark == Mark::Prefix as u8)
}

fn tags_around(xml: &str, value: &str) -> Option<(String, String)> {
    let mut escaped = String::new();
    escape_text(&mut escaped, value);
    let (opened, end) = xml.split_at(xml.rfind("</")?);
    Some((opened.strip_suffix(&escaped)?.to_owned(), end.to_owned()))
}

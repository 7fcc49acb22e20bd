//! Decides which children an element has, and writes them in order.
//!
//! Members come by rank, and the rows of one rank by `_ord`. Where the document had another order,
//! `_form` lists the turns; whatever SQL has added since takes its place by rank.

use std::cmp::Ordering;

use super::element::Element;
use super::fetch::Siblings;
use super::row::Row;
use super::{Exporter, fragment};
use crate::error::Result;
use crate::form::{Address, Mark, Step, Turn, read_order};
use crate::mapping::{NodeId, ShapeId};
use crate::plan::{Body, Cell, Field, Items, NodePlan, ShapePlan, Target};
use crate::relational::{Rows, Value};
use crate::xml::Name;

/// The occurrences of one member that have not been written yet.
pub(super) struct Child<'a> {
    node: NodeId,
    key: u32,
    rank: u32,
    orders_itself: bool,
    written: u32,
    pending: Pending<'a>,
}

enum Pending<'a> {
    Inline(ShapeId),
    Items(&'a Field, Box<Rows>),
    Composites(ShapeId, &'a Items, Box<Rows>),
    Xml(Cell, Vec<String>),
    Rows(ShapeId, Siblings<'a>),
    /// A wrapper's shape, and the class in it whose rows each get a wrapper of their own.
    Wrapped(ShapeId, (NodeId, ShapeId), Siblings<'a>),
    Spilled(Siblings<'a>),
}

impl<'a> Child<'a> {
    fn of(id: NodeId, node: &NodePlan, pending: Pending<'a>) -> Self {
        Child { node: id, key: node.key, rank: node.rank, orders_itself: node.orders_itself(), written: 0, pending }
    }

    #[inline]
    fn is_done(&self) -> bool {
        match &self.pending {
            Pending::Inline(_) => self.written > 0,
            Pending::Items(_, items) | Pending::Composites(.., items) => self.written as usize >= items.len(),
            Pending::Xml(_, pieces) => self.written as usize >= pieces.len(),
            Pending::Rows(_, siblings) | Pending::Spilled(siblings) => siblings.head.is_none(),
            Pending::Wrapped(.., siblings) => siblings.head.is_none(),
        }
    }

    fn siblings(&self) -> Option<&Siblings<'a>> {
        match &self.pending {
            Pending::Rows(_, siblings) | Pending::Spilled(siblings) => Some(siblings),
            _ => None,
        }
    }
}

impl<'a> Exporter<'a> {
    /// Writes an element whose content is elements.
    pub(super) fn parent_element(&mut self, row: &Row<'_>, element: Element<'a>, shape: &'a ShapePlan) -> Result<()> {
        self.start_tag(row, element)?;
        let mut children = self.spare.pop().unwrap_or_default();
        let has_data = self.gather(row, element, shape, &mut children)?;
        self.nil_attribute(row, element, !has_data, false);
        if !has_data && row.form.has(element.address, Mark::Nil) && !row.form.has(element.address, Mark::FilledNil) {
            children.clear();
        }
        self.indent_children(row, element);

        let mut has_children = !children.is_empty();
        if let Some(order) = row.form.get(element.address, Mark::Order) {
            has_children |= self.write_turns(row, &mut children, &read_order(order))?;
        }
        self.write_by_rank(row, &mut children)?;
        if element.address == Address::ROW {
            for number in 0..row.piece_count() {
                has_children |= self.write_piece(row, number)?;
            }
        }
        has_children |= self.overflow_children(row, element)?;
        children.clear();
        self.spare.push(children);
        self.writer.closing_gap(row.form.get(element.address, Mark::BeforeEnd), has_children);
        self.writer.end_tag(element.node.local)
    }

    #[inline]
    pub(super) fn indent_children(&mut self, row: &Row<'_>, element: Element<'a>) {
        let departure = row.form.get(element.address, Mark::Indent).and_then(Step::parse);
        let habit = || self.habits.nodes.get(&element.node.key)?.step.as_ref();
        let step = departure.as_ref().or_else(habit).unwrap_or(&self.habits.step);
        self.writer.indent_children(Some(step).filter(|_| element.shape.is_some_and(|shape| shape.text_run.is_none())));
    }

    /// Lists the members to write, and returns whether any is there for more than being required.
    fn gather(
        &mut self,
        row: &Row<'_>,
        element: Element<'a>,
        shape: &'a ShapePlan,
        children: &mut Vec<Child<'a>>,
    ) -> Result<bool> {
        let mut only_required = 0;
        for &id in &shape.children {
            let node = self.plan.node(id);
            if !node.applies_to(element.actual) {
                continue;
            }
            let mut add = |pending| children.push(Child::of(id, node, pending));
            match &node.target {
                &Target::Inline(inner) if let Some(class) = self.plan.wrapped_singly(node, inner) => {
                    if let Some(siblings) = self.fetcher.joined(row.at, class.0, self.plan.shape(class.1).table)? {
                        add(Pending::Wrapped(inner, class, siblings));
                    }
                }
                &Target::Inline(inner) if self.is_evident(row, id, inner)? => add(Pending::Inline(inner)),
                &Target::Inline(inner)
                    if node.required
                        && !row.form.has(Address::of(node.key), Mark::Omitted)
                        && self.stands_empty(row, node, inner)? =>
                {
                    add(Pending::Inline(inner));
                    only_required += 1;
                }
                Target::List(field) => {
                    let items = row.get(field.cell).as_text().map(|json| field.codec.items(json));
                    items
                        .filter(|items| !items.is_empty())
                        .into_iter()
                        .for_each(|items| add(Pending::Items(field, items.into())));
                }
                Target::Items(inner, array) if !row.get(array.witness()).is_null() => {
                    add(Pending::Composites(*inner, array, row.items(array)?.into()));
                }
                &Target::Xml(cell) => {
                    if let Some(xml) = row.get(cell).as_text().filter(|xml| !xml.is_empty()) {
                        let pieces = if node.repeated { fragment::split(xml) } else { Ok(vec![xml.to_owned()]) };
                        add(Pending::Xml(cell, pieces.map_err(|error| row.blame(cell, error))?));
                    }
                }
                Target::Class(declared, link) => {
                    for &variant in &self.plan.shape(*declared).variants {
                        if let Some(siblings) =
                            self.fetcher.children(row.at, id, link, self.plan.shape(variant).table)?
                        {
                            add(Pending::Rows(variant, siblings));
                        }
                    }
                }
                _ => {}
            }
        }
        if row.form.has(element.address, Mark::Spilled) {
            children.extend(self.spilled(row, element)?);
        }
        Ok(children.len() > only_required)
    }

    fn spilled(&mut self, row: &Row<'_>, element: Element<'a>) -> Result<Option<Child<'a>>> {
        let Some((table, Some(parent))) = self.plan.spill().map(|table| (table, self.plan.table(table).parent)) else {
            return Ok(None);
        };
        let siblings = self.fetcher.linked(row.at, table, parent, Some(element.address.key.to_string().into()))?;
        let child =
            |pending| Child { node: NodeId(0), key: 0, rank: u32::MAX, orders_itself: true, written: 0, pending };
        Ok(siblings.map(Pending::Spilled).map(child))
    }

    /// Whether anything shows that an inlined element is present.
    #[inline]
    fn is_evident(&mut self, row: &Row<'_>, id: NodeId, shape: ShapeId) -> Result<bool> {
        let plan = self.plan.shape(shape);
        let filled = |cell| !row.get(cell).is_null();
        let actual = match &plan.types {
            Some(types) if filled(types.cell) => return Ok(true),
            Some(types) => types.declared,
            None => Name::UNKNOWN,
        };
        let has_content = match *plan.body(actual) {
            Body::Elements => false,
            Body::Value(ref field) => filled(field.cell),
            Body::Marker(cell) => !matches!(row.get(cell), Value::Null | Value::Bool(false) | Value::Int(0)),
            Body::Mixed { text, xml } => filled(text) || filled(xml),
            Body::Xml { xml, .. } => filled(xml),
        };
        if has_content || row.form.has(Address::of(self.plan.node(id).key), Mark::Present) {
            return Ok(true);
        }
        for &member in plan.attributes.iter().chain(&plan.children) {
            if self.plan.node(member).applies_to(actual) && self.member_is_evident(row, member)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn member_is_evident(&mut self, row: &Row<'_>, id: NodeId) -> Result<bool> {
        Ok(match &self.plan.node(id).target {
            Target::Value(field) => !row.get(field.cell).is_null(),
            Target::List(field) => row.get(field.cell).as_text().is_some_and(|json| json != "[]"),
            Target::Items(_, array) => !row.get(array.witness()).is_null(),
            Target::Attributes(cell) | Target::Xml(cell) => !row.get(*cell).is_null(),
            Target::Inline(shape) => self.is_evident(row, id, *shape)?,
            Target::Class(declared, link) => {
                for &variant in &self.plan.shape(*declared).variants {
                    if let Some(siblings) = self.fetcher.children(row.at, id, link, self.plan.shape(variant).table)? {
                        return self.fetcher.abandon(siblings).map(|()| true);
                    }
                }
                false
            }
            Target::Ignored => false,
        })
    }

    /// Within a rank, members that have no order of their own come first, and then the merged rows.
    fn write_by_rank(&mut self, row: &Row<'_>, children: &mut [Child<'a>]) -> Result<()> {
        for group in children.chunk_by_mut(|one, next| one.rank == next.rank) {
            if let [only] = group {
                while !only.is_done() {
                    self.write_next(row, only)?;
                }
                continue;
            }
            for member in group.chunk_by_mut(|one, next| one.key == next.key) {
                while let Some(next) = self.earliest(member, |child| !child.orders_itself) {
                    self.write_next(row, &mut member[next])?;
                }
            }
            while let Some(next) = self.earliest(group, |_| true) {
                self.write_next(row, &mut group[next])?;
            }
        }
        Ok(())
    }

    /// Follows a recorded order, and returns whether it wrote a piece of `_rest`.
    fn write_turns(&mut self, row: &Row<'_>, children: &mut [Child<'a>], turns: &[Turn]) -> Result<bool> {
        let mut listed: Vec<u32> = turns
            .iter()
            .filter_map(|turn| if let Turn::Member { key, .. } = turn { Some(*key) } else { None })
            .collect();
        listed.sort_unstable();
        let mut wrote_piece = false;
        for &turn in turns {
            let (key, count) = match turn {
                Turn::Member { key, count } => (Some(key), count),
                Turn::Rows(count) => (None, count),
                Turn::Piece(number) => {
                    wrote_piece |= self.write_piece(row, number)?;
                    continue;
                }
            };
            for _ in 0..count {
                let is_due = |child: &Child<'_>| match key {
                    Some(key) => child.key == key,
                    None => child.orders_itself && !self.is_added(child, &listed),
                };
                let Some(next) = self.earliest(children, is_due) else {
                    break;
                };
                let rank = children[next].rank;
                while let Some(added) = children
                    .iter()
                    .position(|child| child.rank < rank && !child.is_done() && self.is_added(child, &listed))
                {
                    self.write_next(row, &mut children[added])?;
                }
                self.write_next(row, &mut children[next])?;
            }
        }
        Ok(wrote_piece)
    }

    /// Whether a child's next occurrence came by SQL, so that the recorded order has no turn for it.
    fn is_added(&self, child: &Child<'_>, listed: &[u32]) -> bool {
        match child.siblings().and_then(|siblings| siblings.head.as_ref()).filter(|_| child.orders_itself) {
            Some(head) => self.plan.table(head.page.table).ord.is_some_and(|ord| head.own(Some(ord)).is_null()),
            None => listed.binary_search(&child.key).is_err(),
        }
    }

    /// The unfinished child, among the wanted ones, whose next occurrence comes first.
    fn earliest(&self, children: &[Child<'a>], wanted: impl Fn(&Child<'a>) -> bool) -> Option<usize> {
        let candidates = children.iter().enumerate().filter(|(_, child)| !child.is_done() && wanted(child));
        candidates.min_by(|(_, one), (_, other)| self.compare(one, other)).map(|(index, _)| index)
    }

    fn compare(&self, one: &Child<'a>, other: &Child<'a>) -> Ordering {
        let Some((ones, others)) = one.siblings().zip(other.siblings()) else {
            return Ordering::Equal;
        };
        if one.key == other.key && ones.listed_at().is_some() {
            return ones.listed_at().cmp(&others.listed_at());
        }
        let place = |siblings: &Siblings<'_>| {
            let head = siblings.head.as_ref()?;
            let table = self.plan.table(head.page.table);
            let ord = table.ord.map(|ord| head.own(Some(ord)).as_int().unwrap_or(i64::MAX));
            Some((ord, head.own(table.id).as_int()))
        };
        match (place(ones).unwrap_or_default(), place(others).unwrap_or_default()) {
            (ones @ (Some(_), _), others @ (Some(_), _)) => ones.cmp(&others),
            ((_, one_id), (_, other_id)) => one_id.cmp(&other_id),
        }
    }

    #[inline]
    fn write_next(&mut self, row: &Row<'_>, child: &mut Child<'a>) -> Result<()> {
        let address = Address::of(child.key).nth(child.written);
        let index = child.written as usize;
        child.written = child.written.saturating_add(1);
        if child.siblings().is_none() && !matches!(child.pending, Pending::Composites(..)) {
            self.writer.gap(row.form.get(address, Mark::Before));
        }
        match &mut child.pending {
            Pending::Inline(shape) => self.element(row, self.typed(row, child.node, *shape, address)?),
            Pending::Items(field, items) => {
                let node = self.plan.node(child.node);
                let element = Element { node, address, shape: None, actual: Name::UNKNOWN, declared: Name::UNKNOWN };
                self.simple_element(row, element, field, items.get(index, 0))
            }
            Pending::Composites(shape, array, items) => {
                let (item, address) = (row.item(array, items, index)?, Address::of(child.key));
                self.writer.gap(item.form.get(address, Mark::Before));
                self.element(&item, self.typed(&item, child.node, *shape, address)?)
            }
            Pending::Xml(cell, pieces) => {
                fragment::write(&mut self.writer, &pieces[index]).map_err(|error| row.blame(*cell, error))
            }
            Pending::Rows(shape, siblings) => match self.fetcher.advance(siblings)? {
                Some(next) => self.class_row(child.node, *shape, &next),
                None => Ok(()),
            },
            Pending::Wrapped(wrapper, (class, shape), siblings) => {
                let element = self.typed(row, child.node, *wrapper, address)?;
                self.start_tag(row, element)?;
                self.indent_children(row, element);
                if let Some(next) = self.fetcher.advance(siblings)? {
                    self.class_row(*class, *shape, &next)?;
                }
                self.writer.closing_gap(None, true);
                self.writer.end_tag(element.node.local)
            }
            Pending::Spilled(siblings) => {
                let Some(next) = self.fetcher.advance(siblings)? else {
                    return Ok(());
                };
                let spilled = Row::new(self.plan, &next)?;
                self.writer.gap(spilled.form.get(Address::ROW, Mark::Before));
                let mut pieces = (0..spilled.piece_count()).filter_map(|number| spilled.take_piece(number));
                pieces.try_for_each(|piece| fragment::write_piece(&mut self.writer, &piece))
            }
        }
    }

    fn write_piece(&mut self, row: &Row<'_>, number: u32) -> Result<bool> {
        let Some(piece) = row.take_piece(number) else {
            return Ok(false);
        };
        self.writer.gap(row.form.get(Address::ROW.nth(number), Mark::BeforePiece));
        fragment::write_piece(&mut self.writer, &piece).map(|()| true)
    }
}

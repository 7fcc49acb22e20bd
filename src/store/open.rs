//! Start tags: finds an element's node, and opens its row and its frame.

use super::frame::Mode;
use super::{RowSink, Storer};
use crate::error::{Error, Result};
use crate::form::{Address, Habits, Mark};
use crate::mapping::{ChildLink, NodeId, ShapeId};
use crate::plan::{Body, Holder, LinkPlan, Target};
use crate::relational::{Rows, Value};
use crate::xml::{Name, Reader, Token};

/// An element's shape, once `xsi:type` has had its say.
#[derive(Clone, Copy)]
struct Typed {
    shape: ShapeId,
    actual: Name,
    /// The type that it would have without `xsi:type`, where the shape knows types at all.
    declared: Option<Name>,
}

impl<'p> Storer<'p> {
    pub(super) fn open_root(&mut self, reader: &Reader<'_>, sink: &mut dyn RowSink) -> Result<()> {
        let plan = self.plan;
        let named = |name: Name| plan.mapping().roots.iter().copied().find(|&root| plan.node(root).name == name);
        let root = named(reader.name()).or_else(|| named(self.name_as_written(reader.qualified())?));
        let Some((root, Target::Class(shape, link))) = root.map(|root| (root, &plan.node(root).target)) else {
            let mapping = &plan.mapping().name;
            let message = format!("<{}> is not a root element of the mapping {mapping}", reader.qualified());
            return Err(reader.locate(Error::document(message)));
        };
        let typed = self.typed(*shape, reader);
        let id = self.open_row(typed.shape, link, 0, sink)?;
        self.root = Some((root, id));
        self.enter(root, Address::ROW, typed, reader)
    }

    pub(super) fn open_child(&mut self, reader: &Reader<'_>, sink: &mut dyn RowSink) -> Result<()> {
        let Some(id) = self.choose_member(reader) else {
            self.push_frame(NodeId(0), Address::ROW, Mode::Rest, reader);
            self.report_unplaced(reader, None);
            return self.capture_element(reader);
        };
        let node = self.plan.node(id);
        if node.is_fed || matches!(node.target, Target::Ignored | Target::Value(_) | Target::Attributes(_)) {
            self.gap.truncate(self.gap.trim_ascii_end().len());
            self.push_frame(id, Address::ROW, Mode::Skipped, reader);
            return Ok(());
        }
        let occurrence = self.count_child(id);
        let address = Address::of(node.key).nth(occurrence);
        match &node.target {
            Target::Inline(shape) => {
                self.note_gap(address, Mark::Before);
                self.enter(id, address, self.typed(*shape, reader), reader)
            }
            Target::Items(shape, items) => {
                let address = Address::of(node.key);
                self.rows.top().begin_item(items);
                self.note_gap(address, Mark::Before);
                self.enter(id, address, self.typed(*shape, reader), reader)?;
                let frame = self.frames.top();
                (frame.array, frame.evident) = (Some(items), true);
                Ok(())
            }
            Target::Class(shape, link) => {
                let typed = self.typed(*shape, reader);
                self.open_row(typed.shape, link, occurrence, sink)?;
                self.note_gap(Address::ROW, Mark::Before);
                self.enter(id, Address::ROW, typed, reader)
            }
            Target::List(field) => {
                self.note_gap(address, Mark::Before);
                self.push_frame(id, address, Mode::Item(field), reader);
                self.text.clear();
                self.note_names(reader);
                self.store_attributes(reader, false)
            }
            Target::Xml(cell) => {
                self.note_gap(address, Mark::Before);
                self.push_frame(id, address, Mode::Xml(*cell), reader);
                self.capture_element(reader)
            }
            Target::Ignored | Target::Value(_) | Target::Attributes(_) => Ok(()),
        }
    }

    /// A run of text in shredded mixed content is a row of its own.
    pub(super) fn store_text_run(&mut self, run: NodeId, reader: &Reader<'_>, sink: &mut dyn RowSink) -> Result<()> {
        let Target::Class(shape, link) = &self.plan.node(run).target else {
            return Ok(());
        };
        let occurrence = self.count_child(run);
        self.open_row(*shape, link, occurrence, sink)?;
        self.note_gap(Address::ROW, Mark::Before);
        if let Body::Value(field) = &self.plan.shape(*shape).content {
            self.rows.top().set(field.cell, Value::Text(reader.text()));
        }
        self.frames.top().evident = true;
        self.close_row(reader, sink)
    }

    /// Under a DTD that does not fix its namespaces, a name is what is written.
    pub(super) fn name_as_written(&self, qualified: &str) -> Option<Name> {
        let name = self.plan.mapping().settings.names_as_written.then(|| Name::lookup("", qualified));
        name.filter(|&name| name != Name::UNKNOWN)
    }

    /// The member with the element's name if it has room, or else the wildcard.
    #[inline]
    fn choose_member(&mut self, reader: &Reader<'_>) -> Option<NodeId> {
        let plan = self.plan;
        let frame = self.frames.last()?;
        let counts = &self.rows.last()?.counts;
        let find = |name| {
            let mut id = plan.member(frame.shape?, name, false, frame.actual_type)?;
            loop {
                let node = plan.node(id);
                if (node.repeated || counts[node.seat] == 0) && node.applies_to(frame.actual_type) {
                    return Some(id);
                }
                // An element that is spread over columns has a member for each.
                id = node.namesake?;
            }
        };
        let latest = frame.children.latest.0;
        let named = if reader.name() == Name::UNKNOWN { None } else { find(reader.name()) };
        match named.or_else(|| find(self.name_as_written(reader.qualified())?)) {
            Some(id) if plan.node(id).rank >= latest => Some(id),
            // Its own turn is over, so if a wildcard's is not, that is what matched.
            Some(id) => find(Name::UNKNOWN).filter(|&any| plan.node(any).rank >= latest).or(Some(id)),
            None => find(Name::UNKNOWN),
        }
    }

    /// Counts a child of the innermost frame, and returns how many of its node came before.
    #[inline]
    fn count_child(&mut self, id: NodeId) -> u32 {
        self.settle_indentation();
        let node = self.plan.node(id);
        let children = &mut self.frames.top().children;
        if node.orders_itself() {
            children.add_row(node.rank);
        } else {
            children.add_member(node.rank, node.key);
            children.required += usize::from(node.required);
        }
        let count = &mut self.rows.top().counts[node.seat];
        std::mem::replace(count, count.saturating_add(1))
    }

    #[inline]
    fn typed(&self, shape: ShapeId, reader: &Reader<'_>) -> Typed {
        let Some(types) = &self.plan.shape(shape).types else {
            return Typed { shape, actual: Name::UNKNOWN, declared: None };
        };
        let written = reader.attribute(Name::XSI_TYPE).and_then(|value| {
            let value = value.trim_ascii();
            let (prefix, local) = value.split_once(':').unwrap_or(("", value));
            types.named(Name::lookup(reader.resolve(prefix)?, local))
        });
        match written {
            Some(actual) => {
                Typed { shape: actual.shape.unwrap_or(shape), actual: actual.name, declared: Some(types.declared) }
            }
            None => Typed { shape, actual: types.declared, declared: None },
        }
    }

    /// Opens a row, and links it with the innermost open one.
    fn open_row(&mut self, shape: ShapeId, link: &LinkPlan, occurrence: u32, sink: &mut dyn RowSink) -> Result<i64> {
        let id = self.next_id(sink)?;
        let shape = self.plan.shape(shape);
        let table = self.plan.table(shape.table);
        self.rows.push().begin(self.plan, shape.table, shape.seats, id);
        self.habits.is_deep |= self.rows.len() > Habits::DEEP;
        let (row, parent) = self.rows.top_two();
        if let Some(role) = &link.link.role {
            row.set_own(table.role, Value::Text(role));
        }
        let Some(parent) = parent else {
            row.set_own(table.ord, Value::Int(1));
            return Ok(id);
        };
        parent.ord += 1;
        row.set_own(table.ord, Value::Int(parent.ord));
        match link.link.child {
            ChildLink::None => {}
            ChildLink::Parent => row.set_own(table.parent, Value::Int(parent.id)),
            ChildLink::Column(column) => row.set_own(Some(column), Value::Int(parent.id)),
        }
        match link.holder {
            Holder::None => {}
            Holder::Reference(cell) => parent.set(cell, Value::Int(id)),
            Holder::Collection(cell) => parent.next_item(cell).push_str(itoa::Buffer::new().format(id)),
            Holder::Table(link_table) => {
                let mut link_row = Rows::new(self.plan.table(link_table).width);
                link_row.push_row();
                for (column, value) in [parent.id, i64::from(occurrence) + 1, id].into_iter().enumerate() {
                    link_row.set(0, column, Value::Int(value));
                }
                self.batch.push(link_table, &link_row);
            }
        }
        Ok(id)
    }

    /// Opens the frame of an element that has a shape, and stores what its start tag holds.
    #[inline]
    fn enter(&mut self, node: NodeId, address: Address, typed: Typed, reader: &Reader<'_>) -> Result<()> {
        let shape = self.plan.shape(typed.shape);
        let body = shape.body(typed.actual);
        let mode = match body {
            Body::Elements | Body::Marker(_) => Mode::Elements,
            Body::Value(field) => Mode::Value(field),
            &Body::Mixed { text, xml } => Mode::Mixed { text, xml },
            Body::Xml { xml, .. } => Mode::Xml(*xml),
        };
        self.push_frame(node, address, mode, reader);
        let frame = self.frames.top();
        (frame.shape, frame.text_run, frame.actual_type) = (Some(typed.shape), shape.text_run, typed.actual);
        frame.owns_row = address == Address::ROW;
        self.text.clear();
        match *body {
            Body::Xml { name, namespace, .. } => {
                for (cell, text) in [(name, reader.local()), (namespace, reader.namespace())] {
                    if let Some(cell) = cell.filter(|_| !text.is_empty()) {
                        self.rows.top().set(cell, Value::Text(text));
                    }
                }
                return self.capture_element(reader);
            }
            Body::Marker(cell) => {
                self.rows.top().set(cell, Value::Bool(true));
                frame.evident = true;
            }
            Body::Mixed { .. } => self.capture.begin_after(""),
            Body::Elements | Body::Value(_) => {}
        }
        self.note_names(reader);
        if shape.types.is_some() || typed.declared.is_some() {
            self.store_type(typed, reader);
        }
        if reader.attributes().len() == 0 && !shape.defaults {
            return Ok(());
        }
        self.store_attributes(reader, typed.declared.is_some())
    }

    fn store_type(&mut self, typed: Typed, reader: &Reader<'_>) {
        let (frame, row) = (self.frames.top(), self.rows.top());
        if let Some(types) = &self.plan.shape(typed.shape).types
            && let Some(actual) = types.named(typed.actual)
        {
            row.set(types.cell, Value::Text(&actual.label));
            frame.evident = true;
        }
        if let Some((declared, written)) = typed.declared.zip(reader.attribute(Name::XSI_TYPE)) {
            let (namespace, local) = typed.actual.parts();
            if typed.actual == declared || self.scope.qualified(namespace, local).as_deref() != Some(written) {
                row.note(frame.address, Mark::Type, &[written]);
            }
        }
    }

    #[inline]
    fn push_frame(&mut self, node: NodeId, address: Address, mode: Mode<'p>, reader: &Reader<'_>) {
        let frame = self.frames.push();
        (frame.node, frame.address, frame.mode) = (node, address, mode);
        (frame.shape, frame.text_run, frame.actual_type) = (None, None, Name::UNKNOWN);
        (frame.depth, frame.scope_level) = (reader.depth(), self.scope.level());
        (frame.owns_row, frame.array, frame.nil, frame.evident) = (false, None, false, false);
        frame.children.clear();
    }

    fn capture_element(&mut self, reader: &Reader<'_>) -> Result<()> {
        self.capture.begin_after("");
        self.capture.accept(Token::Start, reader)
    }
}

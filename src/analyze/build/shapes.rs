//! Makes the nodes of one row, and the shapes of their content.

use rustc_hash::FxHashSet;

use super::columns::{Part, Wish};
use super::{Builder, Item, Scope};
use crate::analyze::content::{Family, Member, Text};
use crate::analyze::draft::NodeNotes;
use crate::analyze::graph::Use;
use crate::analyze::names::Word;
use crate::analyze::object::Wishes;
use crate::analyze::placement::Placement;
use crate::analyze::samples::Usage;
use crate::analyze::values::Stored;
use crate::error::Result;

use crate::mapping::{ActualType, Content, Link, Node, NodeId, NodeKind, Place, Shape, ShapeId, Types};
use crate::relational::{SqlType, TableId};
use crate::schema::{Compositor, Term, TypeId};
use crate::xml::Name;

impl<'a> Builder<'a> {
    pub(super) fn root(&mut self, item: Item<'a>) -> Result<()> {
        let node = self.add_node(None, item);
        let shape = self.class_for(node, None, item, self.table_key(None, item))?;
        let role = Some(self.draft.nodes[node.index()].path.clone());
        self.draft.mapping.nodes[node.index()].place = Place::Class(shape, Link { role, ..Link::default() });
        self.draft.mapping.roots.push(node);
        Ok(())
    }

    pub(super) fn add_shape(&mut self, table: TableId, path: String) -> ShapeId {
        let shapes = &mut self.draft.mapping.shapes;
        shapes.push(Shape {
            table,
            path,
            members: Vec::new(),
            content: Content::Elements,
            unordered: false,
            types: None,
        });
        ShapeId(shapes.len() as u32 - 1)
    }

    pub(super) fn fill_class(&mut self, shape: ShapeId, item: Item<'a>) -> Result<()> {
        let samples = self.inputs.samples.zip(item.edge.target);
        let scope = Scope {
            row: shape,
            table: self.draft.mapping.shape(shape).table,
            steps: Vec::new(),
            path: String::new(),
            prefix: Word::default(),
            seen: samples.map_or(Vec::new(), |(samples, target)| samples.rows_of(target).to_vec()),
            items: None,
        };
        if item.edge.target.is_some() {
            return self.fill_shape(shape, &scope, item);
        }
        self.draft.mapping.shapes[shape.index()].content = match item.member.kind {
            NodeKind::Text => Content::Value(self.slot(&scope, item, TypeId::ANY_TYPE)?),
            kind => {
                for label in ["name", "namespace"].into_iter().filter(|_| kind == NodeKind::AnyElement) {
                    self.column(&scope, Wish::new(Part::Label(label), SqlType::Text))?;
                }
                Content::Xml(self.xml_column(&scope, item)?)
            }
        };
        Ok(())
    }

    fn fill_shape(&mut self, shape: ShapeId, scope: &Scope, item: Item<'a>) -> Result<()> {
        let Some(usage) = item.edge.target.map(|target| &self.inputs.graph[target]) else { return Ok(()) };
        let family = &*usage.family;
        let mut sampled = self.inputs.samples.map(|samples| samples.usage(usage, &scope.seen));
        let is_used = |index: usize, item: Item| {
            let is_seen = sampled.as_ref().is_none_or(|sampled| sampled.members.contains_key(&index));
            item.edge.kept && (is_seen || item.edge.choices.says_where() || item.edge.is_expected)
        };
        let items = usage.members().map(|(member, edge)| Item { member, edge }).enumerate();
        let items: Vec<(usize, Item)> = items.filter(|&(index, item)| is_used(index, item)).collect();
        let is_typed = family.has_derived_types()
            && (sampled.as_ref().is_none_or(|sampled| !sampled.types.is_empty())
                || !family.apart.is_empty()
                || items.iter().any(|(_, item)| !item.member.applies_to(family.declared)));

        self.check_has_value(scope, item, family)?;
        let content = self.content(scope, item, family, family.text())?;
        if is_typed {
            let types = self.types(scope, item, usage, &content, sampled.as_ref())?;
            self.draft.mapping.shapes[shape.index()].types = Some(types);
        }
        self.draft.mapping.shapes[shape.index()].unordered = content == Content::Elements && self.is_all_group(family);
        self.draft.mapping.shapes[shape.index()].content = content;
        for (index, item) in items {
            let seen = sampled.as_mut().and_then(|sampled| sampled.members.remove(&index)).unwrap_or_default();
            let node = self.member(&scope.enter(item.member, self.prefix(scope, item), seen), item)?;
            if is_typed {
                let names = item.member.types.iter().map(|&id| self.type_name(id));
                self.draft.mapping.nodes[node.index()].only_types = names.collect();
            }
            self.draft.mapping.shapes[shape.index()].members.push(node);
        }
        Ok(())
    }

    fn is_all_group(&self, family: &Family) -> bool {
        let schema = &self.inputs.request.schema;
        let term = schema[family.declared].particle().map(|particle| particle.term);
        matches!(term, Some(Term::Group(group)) if schema[group].compositor == Compositor::All)
    }

    /// A declared column also starts the names of the columns below it.
    fn prefix(&self, parent: &Scope, Item { member, edge }: Item) -> Word {
        match edge.choices.column() {
            Some((_, name)) => Word { text: name.to_owned(), origin: edge.choices.origin() },
            None if member.kind == NodeKind::AnyElement && edge.choices.asked.name.is_none() => {
                parent.prefix.then(&Word::plain("xml"))
            }
            None => parent.prefix.then(&self.words.step(member, &edge.choices)),
        }
    }

    fn member(&mut self, scope: &Scope, item: Item<'a>) -> Result<NodeId> {
        let node = self.add_node(Some(scope), item);
        let place = match item.edge.placement {
            Placement::Ignored => Place::Ignored,
            Placement::Value => Place::Value(self.slot(scope, item, item.member.type_id)?),
            Placement::List => Place::List(self.slot(scope, item, item.member.type_id)?),
            Placement::Xml => Place::Xml(self.xml_column(scope, item)?),
            Placement::Inline => {
                let shape = self.add_shape(scope.table, String::new());
                match item.member.repeated {
                    true => self.fill_shape(shape, &Scope { items: item.edge.target, ..scope.clone() }, item)?,
                    false => self.fill_shape(shape, scope, item)?,
                }
                Place::Inline(shape)
            }
            Placement::Class => return self.place_class(node, scope, item).map(|()| node),
        };
        self.draft.mapping.nodes[node.index()].place = place;
        Ok(node)
    }

    fn add_node(&mut self, scope: Option<&Scope>, Item { member, edge }: Item<'a>) -> NodeId {
        self.draft.items.push((member, edge));
        let row = scope.map(|scope| scope.row);
        let mut path = scope.map_or_else(|| member.step(), |scope| scope.path.clone());
        if edge.placement == Placement::Class {
            // Names from two namespaces, or members of two derived types, can have the same path.
            let mut roles = std::iter::once(path.clone()).chain((2..).map(|number| format!("{path}~{number}")));
            let role = roles.find(|role| self.roles.insert((row, role.clone()))).unwrap_or_default();
            path = role;
        }
        let Member { element, type_id, unchecked, .. } = *member;
        let sites = member.site().into_iter().chain(member.namesakes.iter().copied()).collect();
        let object = Wishes::of(self.words, member, &edge.choices, scope.map_or("", |scope| &scope.prefix.text));
        self.draft.nodes.push(NodeNotes { row, path, sites, element, type_id, unchecked, object });
        self.draft.mapping.nodes.push(Node {
            key: self.draft.nodes.len() as u32,
            kind: member.kind,
            name: member.name,
            rank: member.rank,
            required: member.required && edge.placement != Placement::Ignored,
            repeated: member.repeated,
            nillable: member.nillable,
            only_types: Vec::new(),
            place: Place::Ignored,
            origin: edge.choices.origin(),
        });
        NodeId(self.draft.nodes.len() as u32 - 1)
    }

    fn content(&mut self, scope: &Scope, item: Item<'a>, family: &Family, text: Text) -> Result<Content> {
        Ok(match text {
            Text::None if is_marker(scope, item.member, family) => {
                let wish = Wish::new(Part::Value, SqlType::Boolean).of(item);
                Content::Marker(self.column(scope, wish)?)
            }
            Text::None => Content::Elements,
            Text::Value(type_id) => Content::Value(self.slot(scope, item, type_id)?),
            Text::Mixed => {
                let text = self.column(scope, Wish::new(Part::Value, Stored::STRING.sql_type).of(item))?;
                Content::Mixed { text, xml: self.column(scope, Wish::new(Part::Markup(text.column), SqlType::Text))? }
            }
        })
    }

    /// Refuses keys about a column on an element that fills none.
    fn check_has_value(&self, scope: &Scope, Item { member, edge }: Item, family: &Family) -> Result<()> {
        if family.types.iter().any(|(_, text)| *text != Text::None) || is_marker(scope, member, family) {
            return Ok(());
        }
        let choices = &edge.choices;
        if let Some(key) = if scope.steps.is_empty() { choices.column_key() } else { choices.value_key() } {
            let message = format!("{key} cannot apply to {}, which has no value of its own", self.full_path(scope));
            return Err(choices.refuse(key, message, "put it on a child or an attribute, or give this the type xml"));
        }
        self.check_qualifier(scope.table, choices.column().and_then(|(table, _)| table), choices, "column")
    }

    fn types(
        &mut self,
        scope: &Scope,
        item: Item<'a>,
        usage: &'a Use<'a>,
        declared: &Content,
        sampled: Option<&Usage>,
    ) -> Result<Types> {
        let family = &*usage.family;
        let column = self.type_column(scope)?;
        let mut actual = Vec::new();
        let mut labels = FxHashSet::default();
        let mut add = |name: Name, content, shape| {
            let label = if labels.insert(name.local()) { name.local().to_owned() } else { name.to_string() };
            actual.push(ActualType { name, label, content, shape });
        };
        for &(type_id, text) in &family.types {
            let differs = text != family.text() && sampled.is_none_or(|sampled| sampled.types.contains(&type_id));
            let content = differs.then(|| self.content(scope, item, family, text)).transpose()?;
            if self.type_name(type_id) != Name::UNKNOWN {
                add(self.type_name(type_id), content.filter(|content| content != declared), None);
            }
        }
        for (&type_id, edge) in family.apart.iter().zip(&usage.apart) {
            let shape = self.derived_class(scope, Item { member: item.member, edge }, type_id)?;
            add(self.type_name(type_id), None, Some(shape));
        }
        Ok(Types { column, declared: self.type_name(family.declared), actual })
    }

    fn type_name(&self, type_id: TypeId) -> Name {
        self.inputs.request.schema[type_id].name.unwrap_or(Name::UNKNOWN)
    }
}

/// An optional element with nothing in it still says something by being there.
fn is_marker(scope: &Scope, member: &Member, family: &Family) -> bool {
    !scope.steps.is_empty() && !member.required && family.members.is_empty() && !family.has_derived_types()
}

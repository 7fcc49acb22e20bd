//! Builds a Plan from a Mapping.

use rustc_hash::FxHashMap;

use super::{
    Body, Cell, Field, Holder, Items, LinkPlan, NodePlan, Plan, ReferencePlan, ShapePlan, Stage, TablePlan, Target,
    TypePlan, TypesPlan, compile_feed,
};
use crate::codec::{Codec, Zone};
use crate::error::Result;
use crate::mapping::{
    Content, Mapping, Node, NodeId, NodeKind, ParentLink, Place, Reference, Shape, ShapeId, Slot, Types,
};
use crate::relational::{ColumnRef, Origin, Role, SqlType, Storage, Table, TableId, TableKind};

impl Plan {
    pub(crate) fn new(mapping: Mapping, storage: Storage) -> Result<Plan> {
        let mut tables = plan_tables(&mapping.tables);
        let zone = Zone::named(mapping.settings.timezone.as_deref())?;
        let mut compiler = Compiler { mapping: &mapping, tables: &tables, storage, zone, arrays: FxHashMap::default() };
        compiler.find_arrays();
        let nodes = mapping.nodes.iter().map(|node| compiler.node(node)).collect();
        let shapes = (0..).zip(&mapping.shapes).map(|(id, shape)| compiler.shape(ShapeId(id), shape)).collect();
        let mut stages = Vec::new();
        let feed = compile_feed::compile(&mapping, storage, &compiler.zone, &mut stages);
        let references: Vec<ReferencePlan> =
            mapping.references.iter().map(|it| compiler.reference(it, &mut stages)).collect();
        for table in references.iter().flat_map(|reference| [reference.table, reference.target_table]) {
            tables[table.index()].needs_settling = true;
        }
        tables.extend(
            stages.iter().map(|stage| TablePlan { document: stage.table.find(Role::Doc), ..TablePlan::default() }),
        );
        let spill = mapping.tables.iter().position(|table| table.kind == TableKind::Spill);
        let spill = spill.map(|index| TableId(index as u32));
        let mut plan = Plan {
            mapping,
            storage,
            tables,
            nodes,
            shapes,
            members: FxHashMap::default(),
            spill,
            feed,
            stages,
            references,
        };
        plan.index_members();
        plan.number_seats();
        plan.list_item_seats();
        Ok(plan)
    }

    fn index_members(&mut self) {
        self.members.reserve(self.nodes.len());
        for (id, shape) in (0..).zip(&self.mapping.shapes) {
            for &member in shape.members.iter().rev() {
                let node = self.mapping.node(member);
                if node.kind != NodeKind::Text {
                    let key = (ShapeId(id), node.name, is_attribute(node));
                    self.nodes[member.index()].namesake = self.members.insert(key, member);
                }
            }
        }
    }

    fn number_seats(&mut self) {
        let mut inlined = vec![false; self.shapes.len()];
        for node in &self.mapping.nodes {
            if let Place::Inline(shape) = node.place {
                inlined[shape.index()] = true;
            }
        }
        for class in (0..self.shapes.len()).filter(|&index| !inlined[index]) {
            let mut pending = self.mapping.shapes[class].members.clone();
            let mut seats = 0;
            while let Some(member) = pending.pop() {
                self.nodes[member.index()].seat = seats;
                seats += 1;
                if let Place::Inline(shape) = self.mapping.node(member).place {
                    pending.extend(&self.mapping.shape(shape).members);
                }
            }
            self.shapes[class].seats = seats;
        }
    }

    fn list_item_seats(&mut self) {
        for index in 0..self.nodes.len() {
            let Target::Items(shape, _) = self.nodes[index].target else { continue };
            let (mut pending, mut seats) = (self.mapping.shape(shape).members.clone(), Vec::new());
            while let Some(member) = pending.pop() {
                seats.push(self.node(member).seat);
                if let Place::Inline(inner) = self.mapping.node(member).place {
                    pending.extend(&self.mapping.shape(inner).members);
                }
            }
            if let Target::Items(_, items) = &mut self.nodes[index].target {
                items.seats = seats;
            }
        }
    }
}

fn is_attribute(node: &Node) -> bool {
    matches!(node.kind, NodeKind::Attribute | NodeKind::AnyAttribute)
}

fn plan_tables(tables: &[Table]) -> Vec<TablePlan> {
    let mut plans: Vec<TablePlan> = (0..)
        .zip(tables)
        .map(|(id, table)| TablePlan {
            width: table.columns.len(),
            parts: vec![TableId(id)],
            id: table.find(Role::Id),
            document: table.find(Role::Doc),
            parent: table.find(Role::Parent),
            ord: table.find(Role::Ord),
            role: table.find(Role::Place),
            rest: table.find(Role::Rest),
            form: table.find(Role::Form),
            needs_settling: table.key.is_some(),
            is_sparse: matches!(table.kind, TableKind::Continuation(_)) && table.origin != Origin::Default,
        })
        .collect();
    for (id, table) in (0..).zip(tables) {
        if let TableKind::Continuation(first) = table.kind {
            plans[first.index()].parts.push(TableId(id));
        }
    }
    plans
}

struct Compiler<'a> {
    mapping: &'a Mapping,
    tables: &'a [TablePlan],
    storage: Storage,
    zone: Zone,
    /// The arrays of composites, by the key of their element.
    arrays: FxHashMap<u32, Items>,
}

impl Compiler<'_> {
    fn find_arrays(&mut self) {
        for (table, definition) in (0..).map(TableId).zip(&self.mapping.tables) {
            for (column, field) in definition.columns.iter().enumerate() {
                for &key in field.object.array.iter().flat_map(|array| &array.elements) {
                    let part = self.cell(ColumnRef { table, column }).part;
                    let empty = Items { part, fields: Vec::new(), form: None, seats: Vec::new() };
                    let items = self.arrays.entry(key).or_insert(empty);
                    items.fields.push(column);
                    items.form = items.form.or((field.role == Role::ItemForm).then_some(column));
                }
            }
        }
    }

    fn cell(&self, at: ColumnRef) -> Cell {
        let part = match self.mapping.table(at.table).kind {
            TableKind::Continuation(first) => {
                self.tables[first.index()].parts.iter().position(|&part| part == at.table)
            }
            _ => None,
        };
        Cell { part: part.unwrap_or(0), column: at.column }
    }

    fn reference(&self, &Reference { column, target, scope }: &Reference, stages: &mut Vec<Stage>) -> ReferencePlan {
        let main = |table: TableId| match self.mapping.table(table).kind {
            TableKind::Continuation(first) => first,
            _ => table,
        };
        let held = self.mapping.column(column);
        stages.push(Stage::of_patches(column.table, column.column, held.sql_type.clone()));
        ReferencePlan {
            column,
            table: main(column.table),
            cell: self.cell(column),
            is_list: held.role == Role::Collection,
            target_table: main(target.table),
            target: self.cell(target),
            key_type: self.mapping.column(target).sql_type.clone(),
            scope,
            patches: TableId((self.mapping.tables.len() + stages.len() - 1) as u32),
        }
    }

    fn field(&self, slot: &Slot) -> Field {
        // A reference is read and written as the key that it stands for.
        let named = self.mapping.reference(slot.column).map(|reference| reference.target);
        let column = self.mapping.column(named.unwrap_or(slot.column));
        let sql_type = if named.is_some() && slot.value_type.list { &SqlType::Text } else { &column.sql_type };
        let codec = Codec::new(slot.value_type, sql_type, column.declared, self.storage, &self.zone);
        Field { cell: self.cell(slot.column), codec, default: slot.default.clone() }
    }

    fn node(&self, node: &Node) -> NodePlan {
        let (namespace, local) = node.name.parts();
        let target = match &node.place {
            Place::Value(slot) if node.kind == NodeKind::AnyAttribute => Target::Attributes(self.cell(slot.column)),
            Place::Value(slot) => Target::Value(self.field(slot)),
            Place::Inline(shape) => match self.arrays.get(&node.key) {
                Some(items) => Target::Items(*shape, items.clone()),
                None => Target::Inline(*shape),
            },
            Place::List(slot) => Target::List(self.field(slot)),
            Place::Xml(column) => Target::Xml(self.cell(*column)),
            Place::Class(shape, link) => {
                Target::Class(*shape, LinkPlan { link: link.clone(), holder: self.holder(link.parent) })
            }
            Place::Ignored => Target::Ignored,
        };
        NodePlan {
            key: node.key,
            name: node.name,
            namespace,
            local,
            rank: node.rank,
            seat: 0,
            required: self.is_written_when_empty(node),
            repeated: node.repeated,
            nillable: node.nillable,
            only_types: node.only_types.clone(),
            namesake: None,
            is_fed: matches!(node.place, Place::Class(shape, _) if self.mapping.table(self.mapping.shape(shape).table).is_plain()),
            target,
        }
    }

    fn holder(&self, link: Option<ParentLink>) -> Holder {
        match link {
            None => Holder::None,
            Some(ParentLink::Reference(column)) => Holder::Reference(self.cell(column)),
            Some(ParentLink::Collection(column)) => Holder::Collection(self.cell(column)),
            Some(ParentLink::Table(table)) => Holder::Table(table),
        }
    }

    fn shape(&self, id: ShapeId, shape: &Shape) -> ShapePlan {
        let node = |id: &NodeId| self.mapping.node(*id);
        let (attributes, mut children): (Vec<NodeId>, Vec<NodeId>) =
            shape.members.iter().partition(|member| is_attribute(node(member)));
        children.sort_by_key(|child| (node(child).rank, node(child).key));
        let has_default = |member| matches!(&node(member).place, Place::Value(slot) if slot.default.is_some());
        let mut variants = vec![id];
        for variant in shape.types.iter().flat_map(|types| &types.actual).filter_map(|actual| actual.shape) {
            if !variants.contains(&variant) {
                variants.push(variant);
            }
        }
        ShapePlan {
            table: shape.table,
            seats: 0,
            required: children.iter().filter(|child| self.is_written_when_empty(node(child))).count(),
            defaults: attributes.iter().any(has_default),
            text_run: children.iter().find(|child| node(child).kind == NodeKind::Text).copied(),
            attributes,
            children,
            content: self.body(&shape.content),
            types: shape.types.as_ref().map(|types| self.types(types)),
            variants,
        }
    }

    fn body(&self, content: &Content) -> Body {
        match content {
            Content::Elements => Body::Elements,
            Content::Value(slot) => Body::Value(self.field(slot)),
            Content::Marker(column) => Body::Marker(self.cell(*column)),
            Content::Mixed { text, xml } => Body::Mixed { text: self.cell(*text), xml: self.cell(*xml) },
            Content::Xml(xml) => {
                let columns = &self.mapping.table(xml.table).columns;
                let beside = |name: &str| {
                    let column = columns.iter().position(|column| column.name == name)?;
                    (column != xml.column).then(|| self.cell(ColumnRef { table: xml.table, column }))
                };
                Body::Xml { xml: self.cell(*xml), name: beside("name"), namespace: beside("namespace") }
            }
        }
    }

    fn types(&self, types: &Types) -> TypesPlan {
        let actual = types.actual.iter().map(|actual| TypePlan {
            name: actual.name,
            label: actual.label.clone(),
            content: actual.content.as_ref().map(|content| self.body(content)),
            shape: actual.shape,
        });
        TypesPlan { cell: self.cell(types.column), declared: types.declared, actual: actual.collect() }
    }

    /// Export can supply a missing inlined element, but not a missing row, item or subtree.
    fn is_written_when_empty(&self, node: &Node) -> bool {
        node.required && matches!(node.place, Place::Inline(_)) && !self.arrays.contains_key(&node.key)
    }
}

//! Seeded mappings that use every field, whether or not a schema could lead to them.

use fastrand::Rng;

use crate::mapping::*;
use crate::relational::*;
use crate::xml::Name;

pub(super) fn mapping(seed: u64) -> Mapping {
    let mut maker = Maker { random: Rng::with_seed(seed), mapping: Mapping::default() };
    maker.mapping.name = format!("m{seed}");
    maker.mapping.settings.timezone = maker.maybe(Maker::text);
    maker.mapping.settings.namespaces = maker.some(|maker| (maker.text(), maker.text()));
    maker.mapping.settings.validation = maker.pick([Validation::Strict, Validation::Lax]);
    maker.mapping.tables = (0..TABLES).map(|number| maker.table(number)).collect();
    for _ in 0..2 {
        let (shape, role) = (maker.shape(3, "/root"), maker.maybe(Maker::text));
        let root = maker.node(NodeKind::Element, Place::Class(shape, Link { role, ..Link::default() }));
        maker.mapping.roots.insert(0, root);
    }
    maker.mapping
}

const TABLES: u32 = 5;
const COLUMNS: usize = 4;
/// The last table continues the first.
const CONTINUATION: TableId = TableId(TABLES - 1);

struct Maker {
    random: Rng,
    mapping: Mapping,
}

impl Maker {
    fn pick<T, const N: usize>(&mut self, choices: [T; N]) -> T {
        self.random.choice(choices).unwrap()
    }

    fn maybe<T>(&mut self, make: impl FnOnce(&mut Maker) -> T) -> Option<T> {
        self.random.bool().then(|| make(self))
    }

    fn some<T>(&mut self, mut make: impl FnMut(&mut Maker) -> T) -> Vec<T> {
        (0..self.random.usize(..4)).map(|_| make(self)).collect()
    }

    fn text(&mut self) -> String {
        self.pick(["", "a", "007", " it's \"é\" \\ \n"]).into()
    }

    fn name(&mut self) -> Name {
        Name::intern(self.pick(["", "urn:a", "urn:{b} c"]), self.pick(["a", "B", "é-1"]))
    }

    fn origin(&mut self) -> Origin {
        self.pick([Origin::Default, Origin::Appinfo, Origin::Sidecar])
    }

    fn column_no(&mut self) -> ColumnNo {
        self.random.usize(..COLUMNS)
    }

    fn class(&mut self) -> TableId {
        TableId(self.random.u32(..CONTINUATION.0))
    }

    fn column_ref(&mut self) -> ColumnRef {
        ColumnRef { table: TableId(self.random.u32(..TABLES)), column: self.column_no() }
    }

    fn column(&mut self) -> Column {
        let sql_type = self.pick(["text", "varchar(9)", "numeric(5,2)", "bigint[]", "xml", "uuid", "timestamptz"]);
        let role = self.pick([Role::Data, Role::Id, Role::Parent, Role::Place, Role::BackReference, Role::Collection]);
        let check = |maker: &mut Maker| {
            let checks =
                [Check::MaxLength(u64::MAX), Check::Above(maker.text()), Check::OneOf(maker.some(Maker::text))];
            maker.pick(checks)
        };
        Column {
            declared: self.random.bool(),
            not_null: self.random.bool(),
            checks: self.some(check),
            indexed: self.random.bool(),
            comment: self.maybe(Maker::text),
            origin: self.origin(),
            ..Column::new(self.text(), SqlType::parse(sql_type).unwrap(), role)
        }
    }

    fn table(&mut self, number: u32) -> Table {
        let kind = self.pick([TableKind::Class, TableKind::Link, TableKind::Spill]);
        let foreign_key = |maker: &mut Maker| ForeignKey {
            columns: maker.some(Maker::column_no),
            target: maker.class(),
            target_columns: maker.some(Maker::column_no),
            on_delete: maker.pick([OnDelete::Cascade, OnDelete::SetNull, OnDelete::NoAction]),
        };
        let key = |maker: &mut Maker| SharedKey {
            columns: maker.some(Maker::column_no),
            on_conflict: maker.pick([OnConflict::Update, OnConflict::Keep, OnConflict::Error]),
        };
        Table {
            name: format!("t{number}"),
            db_schema: self.maybe(Maker::text),
            kind: if number == CONTINUATION.0 { TableKind::Continuation(TableId(0)) } else { kind },
            columns: (0..COLUMNS).map(|_| self.column()).collect(),
            uniques: self.some(|maker| maker.some(Maker::column_no)),
            foreign_keys: self.some(foreign_key),
            key: self.maybe(key),
            existing: self.random.bool(),
            object: ObjectTable { row_type: self.maybe(Maker::text), ..ObjectTable::default() },
            comment: self.maybe(Maker::text),
            origin: self.origin(),
        }
    }

    fn slot(&mut self) -> Slot {
        let value_type = ValueType {
            kind: self.pick([ValueKind::String, ValueKind::Decimal, ValueKind::DateTime, ValueKind::HexBinary]),
            white_space: self.pick([WhiteSpace::Preserve, WhiteSpace::Replace, WhiteSpace::Collapse]),
            list: self.random.bool(),
        };
        Slot { column: self.column_ref(), value_type, default: self.maybe(Maker::text) }
    }

    fn content(&mut self) -> Content {
        let (text, xml) = (self.column_ref(), self.column_ref());
        let value = Content::Value(self.slot());
        self.pick([
            Content::Elements,
            value.clone(),
            value,
            Content::Marker(text),
            Content::Mixed { text, xml },
            Content::Xml(xml),
        ])
    }

    fn link(&mut self) -> Link {
        let (column, child) = (self.column_ref(), ChildLink::Column(self.column_no()));
        let parents = [ParentLink::Reference(column), ParentLink::Collection(column), ParentLink::Table(column.table)];
        Link {
            child: self.pick([ChildLink::None, ChildLink::Parent, child]),
            parent: self.maybe(|maker| maker.pick(parents)),
            role: self.maybe(Maker::text),
            ordered: self.random.bool(),
            keys: self.some(|maker| (maker.column_no(), maker.column_no())),
        }
    }

    fn shape(&mut self, depth: u32, path: &str) -> ShapeId {
        let members = if depth == 0 { Vec::new() } else { self.some(|maker| maker.member(depth - 1)) };
        let actual = |maker: &mut Maker| ActualType {
            name: maker.name(),
            label: maker.text(),
            content: maker.maybe(Maker::content),
            shape: (depth > 2).then(|| maker.shape(1, "type(T)")),
        };
        let types = self.maybe(|maker| Types {
            column: maker.column_ref(),
            declared: maker.maybe(Maker::name).unwrap_or(Name::UNKNOWN),
            actual: maker.some(actual),
        });
        let content = self.content();
        let unordered = content == Content::Elements && members.len() == 2;
        let shape = Shape { table: self.class(), path: path.into(), members, content, unordered, types };
        self.mapping.shapes.push(shape);
        ShapeId(self.mapping.shapes.len() as u32 - 1)
    }

    fn member(&mut self, depth: u32) -> NodeId {
        let element = self.pick([NodeKind::Element, NodeKind::Element, NodeKind::AnyElement, NodeKind::Text]);
        let (kind, place) = match self.random.u8(..8) {
            0 => (self.pick([NodeKind::Attribute, NodeKind::AnyAttribute]), Place::Value(self.slot())),
            1 => (element, Place::List(self.slot())),
            2 => (element, Place::Xml(self.column_ref())),
            3 => (self.pick([element, NodeKind::Attribute]), Place::Ignored),
            4 => (element, Place::Class(self.shape(depth, "type(A)"), self.link())),
            _ => (element, Place::Inline(self.shape(depth, ""))),
        };
        self.node(kind, place)
    }

    fn node(&mut self, kind: NodeKind, place: Place) -> NodeId {
        let node = Node {
            key: self.random.u32(1..),
            kind,
            name: if matches!(kind, NodeKind::Element | NodeKind::Attribute) { self.name() } else { Name::UNKNOWN },
            rank: self.random.u32(..),
            required: self.random.bool(),
            repeated: self.random.bool(),
            nillable: self.random.bool(),
            only_types: self.some(Maker::name),
            place,
            origin: self.origin(),
        };
        self.mapping.nodes.push(node);
        NodeId(self.mapping.nodes.len() as u32 - 1)
    }
}

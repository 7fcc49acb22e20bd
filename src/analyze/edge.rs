//! The edge layout's mapping: one table, and one root that stands for every element.

use super::{Analysis, Surroundings};
use crate::front::Request;
use crate::mapping::edge::{ID, PARENT, TABLE, VALUE};
use crate::mapping::{Content, Link, Mapping, Node, NodeId, NodeKind, Place, Shape, ShapeId, Slot, ValueType};
use crate::relational::{Column, ColumnRef, ForeignKey, OnDelete, Origin, Role, SqlType, Table};
use crate::xml::Name;

pub(super) fn analysis(request: &Request, surroundings: Surroundings) -> Analysis {
    let root = Node {
        key: 1,
        kind: NodeKind::AnyElement,
        name: Name::UNKNOWN,
        rank: 0,
        required: true,
        repeated: false,
        nillable: false,
        only_types: Vec::new(),
        place: Place::Class(ShapeId(0), Link::default()),
        origin: Origin::Default,
    };
    let value =
        Slot { column: ColumnRef { table: TABLE, column: VALUE }, value_type: ValueType::STRING, default: None };
    let shape = Shape {
        table: TABLE,
        path: "/*".into(),
        members: Vec::new(),
        content: Content::Value(value),
        unordered: false,
        types: None,
    };
    let mut table = table(request, surroundings);
    // A name that a DBA changed in the catalog stays.
    if let Some(previous) = surroundings.previous.filter(|previous| previous.settings.layout == request.settings.layout)
    {
        let columns = table.columns.iter_mut().zip(&previous.table(TABLE).columns);
        columns.for_each(|(column, previous)| column.name.clone_from(&previous.name));
    }
    let mapping = Mapping {
        name: request.name.clone(),
        settings: request.settings.clone(),
        tables: vec![table],
        nodes: vec![root],
        shapes: vec![shape],
        roots: vec![NodeId(0)],
        ..Mapping::default()
    };
    Analysis { mapping, notices: Vec::new(), nodes: Vec::new() }
}

fn table(request: &Request, surroundings: Surroundings) -> Table {
    let link = |name: &str, role| Column::new(name, SqlType::BigInt, role);
    let data = |name: &str, comment: &str| Column {
        comment: Some(comment.into()),
        ..Column::new(name, SqlType::Text, Role::Data)
    };
    let kinds = "element, attribute, text, namespace, comment, instruction, doctype or document";
    let columns = vec![
        Column { not_null: true, ..link("_id", Role::Id) },
        Column { not_null: true, ..link("_doc", Role::Doc) },
        link("_parent", Role::Parent),
        link("_ord", Role::Ord),
        Column { not_null: true, ..data("kind", kinds) },
        Column { indexed: true, ..data("name", "The local name, a declared prefix, or an instruction's target") },
        data("value", "The text; NULL for an element whose content has rows of its own"),
        data("namespace", "The name's namespace; NULL for none"),
        data("prefix", "The name's prefix; NULL for none"),
        Column::new("_form", SqlType::Text, Role::Form),
    ];
    let stem = format!("{}edge", request.table_prefix);
    let mut names = [stem.clone()].into_iter().chain((2..).map(|number| format!("{stem}_{number}")));
    let is_free = |name: &String| !surroundings.taken.iter().any(|taken| taken.eq_ignore_ascii_case(name));
    Table {
        name: names.find(is_free).unwrap_or(stem),
        db_schema: request.db_schema.clone(),
        columns,
        foreign_keys: vec![ForeignKey {
            columns: vec![PARENT],
            target: TABLE,
            target_columns: vec![ID],
            on_delete: OnDelete::Cascade,
        }],
        comment: Some("One row for each node of a document".into()),
        ..Table::default()
    }
}

//! Row sets, their fills and joins, and references, as rows.

use diesel::prelude::*;

use super::numbering::{Finder, Numbering, index, number, numbers};
use super::tables::{fills, joins, references, row_sets};
use super::words::{read_value_type, unknown, value_type_words};
use super::{damaged, from_json, insert_all, to_json};
use crate::db::{self, with_diesel};
use crate::error::Result;
use crate::mapping::{Anchor, Fill, Join, Mapping, NodeId, Pick, Reference, Route, RowSet, Supply};
use crate::xml::Name;

#[derive(Queryable, Insertable)]
#[diesel(table_name = row_sets, treat_none_as_default_value = false)]
struct SetRow {
    mapping_id: i64,
    set_no: i32,
    class_id: i32,
    node_no: Option<i32>,
    path: Option<String>,
    row_condition: Option<String>,
    load_order: Option<i32>,
}

#[derive(Default, Queryable, Insertable)]
#[diesel(table_name = fills, treat_none_as_default_value = false)]
struct FillRow {
    mapping_id: i64,
    set_no: i32,
    fill_no: i32,
    column_no: Option<i32>,
    kind: String,
    source: Option<String>,
    value_type: Option<String>,
    default_value: Option<String>,
    reading: Option<String>,
    expression: Option<String>,
    row_condition: Option<String>,
}

#[derive(Queryable, Insertable)]
#[diesel(table_name = joins)]
struct JoinRow {
    mapping_id: i64,
    set_no: i32,
    join_no: i32,
    parent_class_id: i32,
    parent_key: String,
    child_class_id: i32,
    child_key: String,
    is_inverse: bool,
}

#[derive(Queryable, Insertable)]
#[diesel(table_name = references, treat_none_as_default_value = false)]
struct ReferenceRow {
    mapping_id: i64,
    reference_no: i32,
    class_id: i32,
    column_no: i32,
    target_class_id: i32,
    target_column_no: i32,
    scope: Option<String>,
}

pub(super) fn save(db: &mut dyn db::Connection, mapping: &Mapping, numbering: Numbering) -> Result<()> {
    let mapping_id = numbering.mapping;
    let (mut set_rows, mut fill_rows, mut join_rows) = (Vec::new(), Vec::new(), Vec::new());
    for (RowSet { anchor, table, fills, joins, condition }, set_no) in mapping.row_sets.iter().zip(1..) {
        let (node_no, path) = match anchor {
            Anchor::Node(node) => (Some(number(node.index())), None),
            Anchor::Route(route) => (None, Some(route.to_string())),
        };
        set_rows.push(SetRow {
            mapping_id,
            set_no,
            class_id: numbering.class(*table),
            node_no,
            path,
            row_condition: condition.clone(),
            load_order: mapping.table_order.iter().position(|listed| listed == table).map(number),
        });
        let numbered = |(fill, fill_no)| FillRow { mapping_id, set_no, fill_no, ..fill_row(fill) };
        fill_rows.extend(fills.iter().zip(1..).map(numbered));
        join_rows.extend(joins.iter().zip(1..).map(|(Join { upper, lower, keys, inverse }, join_no)| JoinRow {
            mapping_id,
            set_no,
            join_no,
            parent_class_id: numbering.class(*upper),
            parent_key: numbers(keys.iter().map(|pair| pair.0)),
            child_class_id: numbering.class(*lower),
            child_key: numbers(keys.iter().map(|pair| pair.1)),
            is_inverse: *inverse,
        }));
    }
    let reference_row = |(Reference { column, target, scope }, reference_no): (&Reference, i32)| ReferenceRow {
        mapping_id,
        reference_no,
        class_id: numbering.class(column.table),
        column_no: number(column.column),
        target_class_id: numbering.class(target.table),
        target_column_no: number(target.column),
        scope: scope.map(|scope| scope.to_string()),
    };
    let reference_rows: Vec<ReferenceRow> = mapping.references.iter().zip(1..).map(reference_row).collect();
    insert_all!(db, row_sets, set_rows);
    insert_all!(db, fills, fill_rows);
    insert_all!(db, joins, join_rows);
    insert_all!(db, references, reference_rows);
    Ok(())
}

fn fill_row(Fill { column, source, sql, condition }: &Fill) -> FillRow {
    let row = |kind: &str| FillRow {
        column_no: column.map(number),
        kind: kind.into(),
        expression: sql.clone(),
        row_condition: condition.clone(),
        ..FillRow::default()
    };
    match source {
        Supply::Pick(Pick { route, value_type, default, reading }) => FillRow {
            source: Some(route.to_string()),
            value_type: Some(value_type_words(*value_type)),
            default_value: default.clone(),
            reading: Some(to_json(reading)),
            ..row("path")
        },
        Supply::Constant(text) => FillRow { source: Some(text.clone()), ..row("constant") },
        Supply::Overflow => row("overflow"),
        Supply::Database => row("database"),
    }
}

/// Adds them to a mapping that has its tables and nodes.
pub(super) fn load(db: &mut dyn db::Connection, mapping: &mut Mapping, id: i64, first_class: i32) -> Result<()> {
    let finder = Finder { first_class, tables: &mapping.tables };
    let query = || references::table.filter(references::mapping_id.eq(id)).order(references::reference_no);
    for row in with_diesel!(db, |c| query().load::<ReferenceRow>(c))? {
        mapping.references.push(Reference {
            column: finder.column(Some(row.class_id), Some(row.column_no))?,
            target: finder.column(Some(row.target_class_id), Some(row.target_column_no))?,
            scope: row.scope.as_deref().map(Name::from_clark),
        });
    }
    let query = || row_sets::table.filter(row_sets::mapping_id.eq(id)).order(row_sets::set_no);
    let mut order = Vec::new();
    for row in with_diesel!(db, |c| query().load::<SetRow>(c))? {
        let table = finder.table(Some(row.class_id))?;
        let anchor = match &row.path {
            Some(path) => Anchor::Route(read_route(path)?),
            None => Anchor::Node(NodeId(index(row.node_no, mapping.nodes.len(), "nodeNo")? as u32)),
        };
        order.extend(row.load_order.map(|turn| (turn, table)));
        let set = RowSet { anchor, table, fills: Vec::new(), joins: Vec::new(), condition: row.row_condition };
        mapping.row_sets.push(set);
    }
    order.sort_unstable();
    order.dedup();
    mapping.table_order = order.into_iter().map(|(_, table)| table).collect();
    if mapping.row_sets.is_empty() { Ok(()) } else { load_parts(db, &mut mapping.row_sets, id, finder) }
}

fn load_parts(db: &mut dyn db::Connection, sets: &mut [RowSet], id: i64, finder: Finder<'_>) -> Result<()> {
    let query = || fills::table.filter(fills::mapping_id.eq(id)).order((fills::set_no, fills::fill_no));
    for row in with_diesel!(db, |c| query().load::<FillRow>(c))? {
        let set = &mut sets[index(Some(row.set_no), sets.len(), "setNo")?];
        set.fills.push(read_fill(row, finder.tables[set.table.index()].columns.len())?);
    }
    let query = || joins::table.filter(joins::mapping_id.eq(id)).order((joins::set_no, joins::join_no));
    for row in with_diesel!(db, |c| query().load::<JoinRow>(c))? {
        let (upper, lower) = (Some(row.parent_class_id), Some(row.child_class_id));
        let keys = finder.columns(upper, Some(&row.parent_key))?.into_iter();
        sets[index(Some(row.set_no), sets.len(), "setNo")?].joins.push(Join {
            upper: finder.table(upper)?,
            lower: finder.table(lower)?,
            keys: keys.zip(finder.columns(lower, Some(&row.child_key))?).collect(),
            inverse: row.is_inverse,
        });
    }
    Ok(())
}

fn read_fill(row: FillRow, width: usize) -> Result<Fill> {
    let text = row.source.unwrap_or_default();
    let source = match row.kind.as_str() {
        "path" => Supply::Pick(Pick {
            route: read_route(&text)?,
            value_type: read_value_type(row.value_type.as_deref().unwrap_or_default())?,
            default: row.default_value,
            reading: from_json(row.reading.as_deref().unwrap_or("{}"))?,
        }),
        "constant" => Supply::Constant(text),
        "overflow" => Supply::Overflow,
        "database" => Supply::Database,
        other => return Err(unknown(other, &["path", "constant", "overflow", "database"])),
    };
    let column = row.column_no.map(|no| index(Some(no), width, "columnNo")).transpose()?;
    Ok(Fill { column, source, sql: row.expression, condition: row.row_condition })
}

fn read_route(text: &str) -> Result<Route> {
    Route::parse(text, Name::from_clark).ok_or_else(|| damaged(format!("{text} is no path")))
}

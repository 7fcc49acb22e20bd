//! Shapes as rows of `xmlSysContents`: one for the shape, and one for each type that `xsi:type` allows.
//!
//! The commonest shape, the plain value of an inlined element, has no row here. Its element's row
//! says it all, so that `xmlSysElements.columnNo` is what decides where the value goes.

use diesel::prelude::*;

use super::numbering::{Finder, Numbering, index, number, read_slot, slot_cells};
use super::paths::value_column;
use super::tables::contents;
use super::words::unknown;
use super::{damaged, insert_all};
use crate::db::{self, with_diesel};
use crate::error::Result;
use crate::mapping::{ActualType, Content, Mapping, Place, Shape, ShapeId, Slot, Types};
use crate::relational::{Table, TableKind};
use crate::xml::Name;

/// The kind of the elements of an `xs:all` group.
const UNORDERED: &str = "unordered";

#[derive(Default, Queryable, Insertable)]
#[diesel(table_name = contents, treat_none_as_default_value = false)]
pub(super) struct ContentRow {
    mapping_id: i64,
    pub content_no: i32,
    /// 0 for the shape itself.
    type_no: i32,
    class_id: i32,
    path: Option<String>,
    kind: Option<String>,
    value_class_id: Option<i32>,
    value_column_no: Option<i32>,
    value_type: Option<String>,
    default_value: Option<String>,
    markup_class_id: Option<i32>,
    markup_column_no: Option<i32>,
    type_name: Option<String>,
    type_label: Option<String>,
    type_class_id: Option<i32>,
    type_column_no: Option<i32>,
    type_content_no: Option<i32>,
}

/// The shape of an inlined element that holds just this value, before it is given its attributes.
pub(super) fn plain_shape(tables: &[Table], slot: Slot) -> Shape {
    let table = match tables[slot.column.table.index()].kind {
        TableKind::Continuation(base) => base,
        _ => slot.column.table,
    };
    Shape {
        table,
        path: String::new(),
        members: Vec::new(),
        content: Content::Value(slot),
        unordered: false,
        types: None,
    }
}

pub(super) fn save(db: &mut dyn db::Connection, mapping: &Mapping, numbering: Numbering) -> Result<()> {
    let mut is_inlined = vec![false; mapping.shapes.len()];
    for node in &mapping.nodes {
        if let Place::Inline(shape) = node.place {
            is_inlined[shape.index()] = true;
        }
    }
    let is_plain = |shape: &Shape| match &shape.content {
        Content::Value(slot) => {
            *shape == Shape { members: shape.members.clone(), ..plain_shape(&mapping.tables, slot.clone()) }
        }
        _ => false,
    };
    let mut rows = Vec::new();
    for (at, shape) in mapping.shapes.iter().enumerate().filter(|&(at, shape)| !(is_inlined[at] && is_plain(shape))) {
        let (mapping_id, content_no, class_id) = (numbering.mapping, number(at), numbering.class(shape.table));
        let numbered = |(row, type_no)| ContentRow { mapping_id, content_no, type_no, class_id, ..row };
        rows.extend(shape_rows(shape, numbering).zip(0..).map(numbered));
    }
    insert_all!(db, contents, rows);
    Ok(())
}

fn shape_rows(shape: &Shape, numbering: Numbering) -> impl Iterator<Item = ContentRow> {
    let Shape { table: _, path, members: _, content, unordered, types } = shape;
    let (type_class_id, type_column_no) = numbering.column(types.as_ref().map(|types| types.column));
    let plain = content_row(content, numbering);
    let own = ContentRow {
        kind: if *unordered { Some(UNORDERED.to_owned()) } else { plain.kind.clone() },
        path: (!path.is_empty()).then(|| path.clone()),
        type_name: types.as_ref().map(|types| types.declared.to_string()),
        type_class_id,
        type_column_no,
        ..plain
    };
    let derived = move |ActualType { name, label, content, shape }: &ActualType| ContentRow {
        type_name: Some(name.to_string()),
        type_label: Some(label.clone()),
        type_content_no: shape.map(|shape| number(shape.index())),
        ..content.as_ref().map(|content| content_row(content, numbering)).unwrap_or_default()
    };
    std::iter::once(own).chain(types.iter().flat_map(|types| &types.actual).map(derived))
}

fn content_row(content: &Content, numbering: Numbering) -> ContentRow {
    let (kind, slot, markup) = match content {
        Content::Elements => ("elements", None, None),
        Content::Value(slot) => ("value", Some(slot), None),
        Content::Marker(_) => ("marker", None, None),
        Content::Mixed { text: _, xml } => ("mixed", None, Some(*xml)),
        Content::Xml(_) => ("xml", None, None),
    };
    let (value_class_id, value_column_no) = numbering.column(value_column(content));
    let (markup_class_id, markup_column_no) = numbering.column(markup);
    let (value_type, default_value) = slot_cells(slot);
    ContentRow {
        kind: Some(kind.into()),
        value_class_id,
        value_column_no,
        value_type,
        default_value,
        markup_class_id,
        markup_column_no,
        ..ContentRow::default()
    }
}

pub(super) fn load(db: &mut dyn db::Connection, mapping: i64) -> Result<Vec<ContentRow>> {
    let mut rows: Vec<ContentRow> =
        with_diesel!(db, |c| contents::table.filter(contents::mapping_id.eq(mapping)).load(c))?;
    rows.sort_by_key(|row| (row.content_no, row.type_no));
    Ok(rows)
}

/// Fills in the shapes that have rows, without their members.
pub(super) fn read(rows: Vec<ContentRow>, finder: Finder<'_>, shapes: &mut [Option<Shape>]) -> Result<()> {
    let count = shapes.len();
    for row in rows {
        let shape = &mut shapes[index(Some(row.content_no), count, "contentNo")?];
        let content = read_content(&row, finder)?;
        if row.type_no == 0 {
            *shape = Some(read_shape(row, content, finder)?);
            continue;
        }
        let types = shape.as_mut().and_then(|shape| shape.types.as_mut());
        let own_shape = row.type_content_no.map(|number| index(Some(number), count, "typeContentNo")).transpose()?;
        types.ok_or_else(|| damaged("a type in xmlSysContents belongs to no content"))?.actual.push(ActualType {
            name: Name::from_clark(row.type_name.as_deref().unwrap_or_default()),
            label: row.type_label.unwrap_or_default(),
            content,
            shape: own_shape.map(|at| ShapeId(at as u32)),
        });
    }
    Ok(())
}

fn read_shape(row: ContentRow, content: Option<Content>, finder: Finder<'_>) -> Result<Shape> {
    let types = match row.type_name {
        Some(declared) => Some(Types {
            column: finder.column(row.type_class_id, row.type_column_no)?,
            declared: Name::from_clark(&declared),
            actual: Vec::new(),
        }),
        None => None,
    };
    Ok(Shape {
        table: finder.table(Some(row.class_id))?,
        path: row.path.unwrap_or_default(),
        members: Vec::new(),
        content: content.ok_or_else(|| damaged("a kind is missing in xmlSysContents"))?,
        unordered: row.kind.as_deref() == Some(UNORDERED),
        types,
    })
}

fn read_content(row: &ContentRow, finder: Finder<'_>) -> Result<Option<Content>> {
    let Some(kind) = row.kind.as_deref() else { return Ok(None) };
    let column = || finder.column(row.value_class_id, row.value_column_no);
    Ok(Some(match kind {
        "elements" | UNORDERED => Content::Elements,
        "value" => Content::Value(read_slot(column()?, row.value_type.as_deref(), row.default_value.clone())?),
        "marker" => Content::Marker(column()?),
        "mixed" => Content::Mixed { text: column()?, xml: finder.column(row.markup_class_id, row.markup_column_no)? },
        "xml" => Content::Xml(column()?),
        other => return Err(unknown(other, &["elements", UNORDERED, "value", "marker", "mixed", "xml"])),
    }))
}

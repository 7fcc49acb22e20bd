//! Tables as rows of `xmlSysClasses`, `xmlSysColumns` and `xmlSysKeys`.

use diesel::prelude::*;
use rustc_hash::FxHashMap;

use super::numbering::{Finder, Numbering, number, numbers};
use super::tables::{classes, columns, keys};
use super::words::{Word, unknown};
use super::{damaged, from_json, insert_all, to_json};
use crate::db::{self, with_diesel};
use crate::error::Result;
use crate::relational::{Column, ForeignKey, ObjectColumn, ObjectTable, SharedKey, SqlType, Table, TableId, TableKind};

#[derive(Queryable, Insertable)]
#[diesel(table_name = classes, treat_none_as_default_value = false)]
struct ClassRow {
    class_id: i32,
    class_name: String,
    mapping_id: i64,
    db_schema: Option<String>,
    kind: String,
    base_class_id: Option<i32>,
    is_existing: bool,
    origin: String,
    description: Option<String>,
    row_type: Option<String>,
}

#[derive(Queryable, Insertable)]
#[diesel(table_name = columns, treat_none_as_default_value = false)]
struct ColumnRow {
    class_id: i32,
    column_no: i32,
    column_name: String,
    column_type: String,
    role: String,
    is_declared: bool,
    is_not_null: bool,
    is_indexed: bool,
    checks: Option<String>,
    origin: String,
    description: Option<String>,
    object_types: Option<String>,
}

#[derive(Default, Queryable, Insertable)]
#[diesel(table_name = keys, treat_none_as_default_value = false)]
struct KeyRow {
    class_id: i32,
    key_no: i32,
    kind: String,
    column_nos: String,
    target_class_id: Option<i32>,
    target_column_nos: Option<String>,
    rule: Option<String>,
}

pub(super) fn save(db: &mut dyn db::Connection, tables: &[Table], numbering: Numbering) -> Result<()> {
    let (mut class_rows, mut column_rows, mut key_rows) = (Vec::new(), Vec::new(), Vec::new());
    for (table, id) in tables.iter().zip(0..) {
        let class_id = numbering.class(TableId(id));
        class_rows.push(class_row(table, class_id, numbering));
        column_rows.extend(table.columns.iter().enumerate().map(|(at, column)| column_row(column, class_id, at)));
        key_rows.extend(rows_of_keys(table, numbering).zip(1..).map(|(row, key_no)| KeyRow {
            class_id,
            key_no,
            ..row
        }));
    }
    insert_all!(db, classes, class_rows);
    insert_all!(db, columns, column_rows);
    insert_all!(db, keys, key_rows);
    Ok(())
}

fn class_row(table: &Table, class_id: i32, numbering: Numbering) -> ClassRow {
    // Naming every field makes a new one a compile error here.
    let Table {
        name,
        db_schema,
        kind,
        columns: _,
        uniques: _,
        foreign_keys: _,
        key: _,
        existing,
        comment,
        origin,
        object,
    } = table;
    let (kind, base) = match kind {
        TableKind::Class => ("class", object.base),
        TableKind::Continuation(base) => ("continuation", Some(*base)),
        TableKind::Link => ("link", None),
        TableKind::Spill => ("spill", None),
        TableKind::Wrapper => ("wrapper", None),
    };
    ClassRow {
        class_id,
        class_name: name.clone(),
        mapping_id: numbering.mapping,
        db_schema: db_schema.clone(),
        kind: kind.into(),
        base_class_id: base.map(|base| numbering.class(base)),
        is_existing: *existing,
        row_type: object.row_type.clone(),
        origin: origin.word().into(),
        description: comment.clone(),
    }
}

fn column_row(column: &Column, class_id: i32, at: usize) -> ColumnRow {
    let Column { name, sql_type, role, declared, not_null, checks, indexed, comment, origin, object } = column;
    ColumnRow {
        class_id,
        column_no: number(at),
        column_name: name.clone(),
        column_type: sql_type.to_string(),
        role: role.word().into(),
        is_declared: *declared,
        is_not_null: *not_null,
        is_indexed: *indexed,
        object_types: (*object != ObjectColumn::default()).then(|| to_json(object)),
        checks: (!checks.is_empty()).then(|| to_json(checks)),
        origin: origin.word().into(),
        description: comment.clone(),
    }
}

fn rows_of_keys(table: &Table, numbering: Numbering) -> impl Iterator<Item = KeyRow> {
    let row = |kind: &str, columns: &[usize], rule: Option<&str>| KeyRow {
        kind: kind.into(),
        column_nos: numbers(columns.iter().copied()),
        rule: rule.map(str::to_owned),
        ..KeyRow::default()
    };
    let shared = table
        .key
        .iter()
        .map(move |SharedKey { columns, on_conflict }| row("shared", columns, Some(on_conflict.word())));
    let unique = table.uniques.iter().map(move |columns| row("unique", columns, None));
    let foreign =
        table.foreign_keys.iter().map(move |ForeignKey { columns, target, target_columns, on_delete }| KeyRow {
            target_class_id: Some(numbering.class(*target)),
            target_column_nos: Some(numbers(target_columns.iter().copied())),
            ..row("foreign", columns, Some(on_delete.word()))
        });
    shared.chain(unique).chain(foreign)
}

/// A mapping's tables, and the id of the first.
pub(super) fn load(db: &mut dyn db::Connection, mapping: i64) -> Result<(Vec<Table>, i32)> {
    let query = || classes::table.filter(classes::mapping_id.eq(mapping)).order(classes::class_id);
    let class_rows: Vec<ClassRow> = with_diesel!(db, |c| query().load(c))?;
    let first_class = class_rows.first().map_or(0, |row| row.class_id);
    let last_class = class_rows.last().map_or(-1, |row| row.class_id);
    if i64::from(last_class) - i64::from(first_class) + 1 != class_rows.len() as i64 {
        return Err(damaged("a row of xmlSysClasses is missing"));
    }
    let mut tables = vec![Table::default(); class_rows.len()];
    for (at, row) in class_rows.into_iter().enumerate() {
        tables[at] = read_class(row, Finder { first_class, tables: &tables })?;
    }
    for base in tables.iter().filter_map(|table| table.object.base).collect::<Vec<_>>() {
        tables[base.index()].object.has_heirs = true;
    }

    let query = || columns::table.filter(columns::class_id.between(first_class, last_class));
    let mut column_rows: Vec<ColumnRow> = with_diesel!(db, |c| query().load(c))?;
    column_rows.sort_by_key(|row| (row.class_id, row.column_no));
    let mut types = FxHashMap::default();
    for row in column_rows {
        let table = &mut tables[(row.class_id - first_class) as usize];
        if row.column_no != number(table.columns.len()) {
            return Err(damaged(format!(
                "xmlSysColumns lacks column {} of {}",
                number(table.columns.len()),
                table.name
            )));
        }
        table.columns.push(read_column(row, &mut types)?);
    }

    let query = || keys::table.filter(keys::class_id.between(first_class, last_class)).order(keys::key_no);
    let key_rows: Vec<KeyRow> = with_diesel!(db, |c| query().load(c))?;
    key_rows.into_iter().try_for_each(|row| add_key(&row, first_class, &mut tables))?;
    Ok((tables, first_class))
}

fn read_class(row: ClassRow, finder: Finder<'_>) -> Result<Table> {
    let kind = match row.kind.as_str() {
        "class" => TableKind::Class,
        "continuation" => TableKind::Continuation(finder.table(row.base_class_id)?),
        "link" => TableKind::Link,
        "spill" => TableKind::Spill,
        "wrapper" => TableKind::Wrapper,
        other => return Err(unknown(other, &["class", "continuation", "link", "spill", "wrapper"])),
    };
    let base = row.base_class_id.filter(|_| kind == TableKind::Class).map(|id| finder.table(Some(id))).transpose()?;
    Ok(Table {
        object: ObjectTable { base, has_heirs: false, row_type: row.row_type },
        name: row.class_name,
        db_schema: row.db_schema,
        kind,
        existing: row.is_existing,
        comment: row.description,
        origin: Word::read(&row.origin)?,
        ..Table::default()
    })
}

fn is_type_name(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || " _.,\"()[]".contains(c))
}

/// `types` remembers each spelling: thousands of columns share a few.
fn read_column(row: ColumnRow, types: &mut FxHashMap<String, Option<SqlType>>) -> Result<Column> {
    // An existing column's type is spelt as its database does, perhaps in ways that no mapping may.
    let parse =
        |name: &String| SqlType::parse(name).or_else(|| is_type_name(name).then(|| SqlType::Other(name.clone())));
    let sql_type = types.entry(row.column_type).or_insert_with_key(parse).clone();
    Ok(Column {
        sql_type: sql_type.ok_or_else(|| damaged(format!("the columnType of {} is no SQL type", row.column_name)))?,
        name: row.column_name,
        role: Word::read(&row.role)?,
        declared: row.is_declared,
        not_null: row.is_not_null,
        checks: row.checks.as_deref().map(from_json).transpose()?.unwrap_or_default(),
        indexed: row.is_indexed,
        object: row.object_types.as_deref().map(from_json).transpose()?.unwrap_or_default(),
        comment: row.description,
        origin: Word::read(&row.origin)?,
    })
}

fn add_key(row: &KeyRow, first_class: i32, tables: &mut [Table]) -> Result<()> {
    let finder = Finder { first_class, tables };
    let table = finder.table(Some(row.class_id))?.index();
    let columns = finder.columns(Some(row.class_id), Some(&row.column_nos))?;
    let rule = row.rule.as_deref().unwrap_or_default();
    match row.kind.as_str() {
        "shared" => tables[table].key = Some(SharedKey { columns, on_conflict: Word::read(rule)? }),
        "unique" => tables[table].uniques.push(columns),
        "foreign" => {
            let target = finder.table(row.target_class_id)?;
            let target_columns = finder.columns(row.target_class_id, row.target_column_nos.as_deref())?;
            tables[table].foreign_keys.push(ForeignKey {
                columns,
                target,
                target_columns,
                on_delete: Word::read(rule)?,
            });
        }
        other => return Err(unknown(other, &["shared", "unique", "foreign"])),
    }
    Ok(())
}

/// The id that the next class gets.
pub(super) fn next_id(db: &mut dyn db::Connection) -> Result<i32> {
    let last: Option<i32> = with_diesel!(db, |c| classes::table.select(diesel::dsl::max(classes::class_id)).first(c))?;
    Ok(last.unwrap_or(0) + 1)
}

//! The boundary's promises, and what it assumes of each database, tried on the real ones.

mod definitions;
mod postgres;
mod transactions;
mod values;

use super::testing::TestDatabase;
use super::{Connection, ddl};
use crate::error::Result;
use crate::relational::{Column, ForeignKey, OnDelete, Role, Rows, SqlType, Table, TableId, Value};

fn data(name: &str, sql_type: SqlType) -> Column {
    Column::new(name, sql_type, Role::Data)
}

fn link(name: &str, role: Role) -> Column {
    Column::new(name, SqlType::BigInt, role)
}

fn table(name: &str, columns: Vec<Column>) -> Table {
    Table { name: name.into(), columns, ..Table::default() }
}

fn key(column: usize, target: u32, on_delete: OnDelete) -> ForeignKey {
    ForeignKey { columns: vec![column], target: TableId(target), target_columns: vec![0], on_delete }
}

/// `book (_id, _doc, isbn)` and `author (_id, _doc, _parent, _ord)`.
fn library() -> Vec<Table> {
    let (id, doc) = (link("_id", Role::Id), link("_doc", Role::Doc));
    let book = Table {
        uniques: vec![vec![2]],
        ..table("book", vec![id.clone(), doc.clone(), data("isbn", SqlType::Integer)])
    };
    let author = table("author", vec![id, doc, link("_parent", Role::Parent), link("_ord", Role::Ord)]);
    vec![book, Table { foreign_keys: vec![key(2, 0, OnDelete::Cascade)], ..author }]
}

/// A connection to a database with a catalog and these tables.
fn with_tables(database: &TestDatabase, tables: &[Table]) -> Box<dyn Connection> {
    let mut db = database.open();
    let creations = ddl::creations(db.dialect(), tables);
    let mut statements = creations.iter().flat_map(|it| &it.create).chain(creations.iter().flat_map(|it| &it.link));
    super::write(&mut *db, |db| {
        db.migrate_catalog()?;
        statements.try_for_each(|statement| db.execute_script(&statement.sql))
    })
    .unwrap();
    db
}

fn rows(cells: &[&[Value<'_>]]) -> Rows {
    let mut rows = Rows::new(cells[0].len());
    for values in cells {
        let row = rows.push_row();
        values.iter().enumerate().for_each(|(column, value)| rows.set(row, column, *value));
    }
    rows
}

fn ints<const WIDTH: usize>(cells: impl IntoIterator<Item = [i64; WIDTH]>) -> Rows {
    let cells: Vec<[Value<'_>; WIDTH]> = cells.into_iter().map(|row| row.map(Value::Int)).collect();
    rows(&cells.iter().map(|row| row.as_slice()).collect::<Vec<_>>())
}

/// Inserts and commits.
fn store(db: &mut dyn Connection, table: &Table, rows: &Rows) -> Result<()> {
    super::write(db, |db| db.insert(table, rows))
}

//! Values come back as they went in.

use super::*;
use crate::db::testing::{lines, lines_of, on_both_databases};
use crate::db::{self, Access};

on_both_databases!(
    batches_of_any_size_and_sparseness_arrive_whole,
    text_and_bytes_are_not_interpreted,
    parameters_can_repeat_and_list_ids,
    cursors_interleave_and_end_with_their_transaction,
    the_widest_table_loads,
    a_reader_cannot_write,
);

fn batches_of_any_size_and_sparseness_arrive_whole(database: &TestDatabase) {
    let mut columns = vec![link("_id", Role::Id)];
    columns.extend((0..30).map(|number| data(&format!("c{number}"), SqlType::BigInt)));
    let tables = [table("t", columns)];
    let mut db = with_tables(database, &tables);
    let (mut random, mut all) = (fastrand::Rng::with_seed(3), Rows::new(31));
    for size in [1, 3, 4, 31, 32, 33, 600, 2, 1] {
        let used = [random.usize(1..31), random.usize(1..31)];
        let mut batch = Rows::new(31);
        for _ in 0..size {
            let row = batch.push_row();
            batch.set(row, 0, Value::Int((all.len() + row) as i64));
            batch.set(row, used[random.usize(..2)], Value::Int(random.i64(..)));
        }
        store(&mut *db, &tables[0], &batch).unwrap();
        all.append(&batch);
    }
    assert_eq!(lines(&mut *db, "SELECT * FROM t ORDER BY _id"), lines_of(&all));
}

fn text_and_bytes_are_not_interpreted(database: &TestDatabase) {
    let columns = vec![data("select", SqlType::Text), data("Odd \"name\"", SqlType::Binary), data("x", SqlType::Xml)];
    let tables = [table("order", columns)];
    let mut db = with_tables(database, &tables);
    let sent = rows(&[
        &[Value::Text(""), Value::Bytes(b""), Value::Text("\n<a>1</a> tail")],
        &[Value::Text("007"), Value::Bytes(b"\0\xff"), Value::Text("")],
        &[Value::Text("\\N\t'é😀\r\n\\.\n"), Value::Null, Value::Text("<?xml-stylesheet a?><p:b xmlns:p='u'/>")],
    ]);
    store(&mut *db, &tables[0], &sent).unwrap();
    let dialect = db.dialect();
    let list: Vec<String> =
        tables[0].columns.iter().map(|it| dialect.readable(&dialect.quote(&it.name), &it.sql_type)).collect();
    let got = db.select(&format!("SELECT {} FROM \"order\"", list.join(", ")), &[]).unwrap();
    for (row, column) in (0..3).flat_map(|row| (0..3).map(move |column| (row, column))) {
        assert_eq!(got.get(row, column), sent.get(row, column));
    }
}

fn parameters_can_repeat_and_list_ids(database: &TestDatabase) {
    let tables = library();
    let mut db = with_tables(database, &tables);
    store(&mut *db, &tables[0], &ints((1..6).map(|id| [id, 1, id * 10]))).unwrap();
    let (listed, number) = (db.dialect().in_ids("_id", 2), db.dialect().placeholder(1));
    let sql = format!("SELECT _id FROM book WHERE isbn <> {number} AND _id <> {number} AND {listed} ORDER BY 1");
    for (number, ids, expected) in
        [(Value::Int(20), "[5,2,1,9]", &["1", "5"][..]), (Value::Int(20), "[]", &[]), (Value::Null, "[1]", &[])]
    {
        assert_eq!(lines_of(&db.select(&sql, &[number, Value::Array(ids)]).unwrap()), expected);
    }
}

fn cursors_interleave_and_end_with_their_transaction(database: &TestDatabase) {
    let tables = library();
    let mut db = with_tables(database, &tables);
    store(&mut *db, &tables[0], &ints((1..6).map(|id| [id, 1, id]))).unwrap();
    db.begin_read().unwrap();
    let sql = format!("SELECT _id FROM book WHERE _id > {} ORDER BY 1", db.dialect().placeholder(1));
    let cursors = [0, 3].map(|after| db.open_cursor(&sql, &[Value::Int(after)]).unwrap());
    let mut piece = Rows::default();
    for (cursor, expected) in [(0, "1 2"), (1, "4 5"), (0, "3 4"), (1, ""), (0, "5"), (0, "")] {
        db.fetch(&cursors[cursor], 2, &mut piece).unwrap();
        assert_eq!(lines_of(&piece).join(" "), expected);
    }
    let [first, second] = cursors;
    db.close_cursor(first).unwrap();
    db.commit().unwrap();
    assert!(db.fetch(&second, 1, &mut piece).unwrap_err().message().contains("ended"));
}

fn the_widest_table_loads(database: &TestDatabase) {
    let tables = [table("wide", (0..1600).map(|number| data(&format!("c{number}"), SqlType::SmallInt)).collect())];
    let mut db = with_tables(database, &tables);
    store(&mut *db, &tables[0], &ints((0..50).map(|row| [row; 1600]))).unwrap();
    assert_eq!(lines(&mut *db, "SELECT count(*), sum(c1599) FROM wide"), ["50|1225"]);
}

fn a_reader_cannot_write(database: &TestDatabase) {
    drop(with_tables(database, &library()));
    let mut reader = db::open(&database.url, Access::Read).unwrap();
    assert!(reader.execute("INSERT INTO book (_doc) VALUES (1)", &[]).is_err());
    assert_eq!(lines(&mut *reader, "SELECT count(*) FROM book"), ["0"]);
}

#[test]
fn a_missing_or_foreign_file_is_refused_and_left_alone() {
    let database = TestDatabase::sqlite();
    let path = database.url.file().unwrap();
    for access in [Access::Read, Access::Write] {
        assert!(db::open(&database.url, access).err().unwrap().message().contains("no database"));
        assert!(database.url.is_missing_file());
    }
    let text = "<this is='no database'/>".repeat(20);
    std::fs::write(path, &text).unwrap();
    let error = db::open(&database.url, Access::Create).err().unwrap();
    assert!(error.help().unwrap().contains("must name a SQLite database"), "{error}");
    assert_eq!(std::fs::read_to_string(path).unwrap(), text);
}

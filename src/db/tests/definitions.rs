//! What the DDL creates, and what it lets in.

use super::*;
use crate::db::testing::{lines, on_both_databases};
use crate::db::{ForeignKeyInfo, Relation};
use crate::relational::Check;

on_both_databases!(
    checks_refuse_invalid_values_and_no_valid_one,
    documentation_stays_text,
    a_collection_has_a_view,
    a_long_unique_value_is_accepted_once,
    inspection_reads_a_table_made_by_hand,
);

fn checks_refuse_invalid_values_and_no_valid_one(database: &TestDatabase) {
    let checked = |name: &str, sql_type, check| Column { checks: vec![check], ..data(name, sql_type) };
    let codes = (0..3000).map(|code| format!("c{code}")).chain(["it's \\".into()]).collect();
    let columns = vec![
        checked("code", SqlType::Text, Check::OneOf(codes)),
        checked("short", SqlType::Text, Check::MaxLength(2)),
        checked("price", SqlType::Numeric(None), Check::Above("+100".into())),
        checked("ratio", SqlType::Real, Check::AtMost("0.1".into())),
        checked("count", SqlType::Integer, Check::Below("10".into())),
        checked("odd", SqlType::Integer, Check::AtLeast("0); DROP TABLE t; --".into())),
        Column { not_null: true, ..data("reading", SqlType::Double) },
    ];
    let tables = [table("t", columns)];
    let mut db = with_tables(database, &tables);
    let valid = [
        Value::Text("it's \\"),
        Value::Text("😀é"),
        Value::Decimal("100.00000000000000000001"),
        Value::Float(0.1f32.into()),
        Value::Int(9),
        Value::Int(-1),
        Value::Float(f64::NAN),
    ];
    store(&mut *db, &tables[0], &rows(&[&valid])).unwrap();
    for (column, value) in
        [(0, Value::Text("c3000")), (1, Value::Text("abc")), (2, Value::Int(99)), (4, Value::Int(10))]
    {
        let mut invalid = valid;
        invalid[column] = value;
        let error = store(&mut *db, &tables[0], &rows(&[&invalid])).unwrap_err().to_string();
        assert!(error.contains(&tables[0].columns[column].name) && error.len() < 700, "{error}");
    }
}

fn documentation_stays_text(database: &TestDatabase) {
    let text = "ends */ here'); DROP TABLE t; --\n\\' /* a, b";
    let documented = |name| Column { comment: Some(text.into()), ..data(name, SqlType::Text) };
    let mut db = with_tables(
        database,
        &[Table { comment: Some(text.into()), ..table("t", vec![documented("a"), documented("b")]) }],
    );
    db.execute_script("ALTER TABLE t DROP COLUMN b").unwrap();
    assert_eq!(db.inspect(None, "t").unwrap().unwrap().columns.len(), 1);
    if db.dialect().defines_tables_whole() {
        let sql = lines(&mut *db, "SELECT sql FROM sqlite_schema WHERE name = 't'").concat();
        assert_eq!(sql.matches("here'); DROP TABLE t;").count(), 2, "{sql}");
    } else {
        assert_eq!(lines(&mut *db, "SELECT description FROM pg_description WHERE objoid = 't'::regclass"), [text; 2]);
    }
}

fn a_collection_has_a_view(database: &TestDatabase) {
    let authors = Column::new("authors", SqlType::Array(Box::new(SqlType::BigInt)), Role::Collection);
    let tables = [table("book", vec![link("_id", Role::Id), authors])];
    let mut db = with_tables(database, &tables);
    let books = rows(&[
        &[Value::Int(1), Value::Array("[9,4]")],
        &[Value::Int(2), Value::Array("[]")],
        &[Value::Int(3), Value::Null],
    ]);
    store(&mut *db, &tables[0], &books).unwrap();
    assert_eq!(lines(&mut *db, "SELECT owner, position, member FROM book_authors ORDER BY 2"), ["1|1|9", "1|2|4"]);
    assert_eq!(lines(&mut *db, "SELECT authors FROM book ORDER BY _id"), ["[9,4]", "[]", ""]);
}

fn a_long_unique_value_is_accepted_once(database: &TestDatabase) {
    let tables =
        [Table { uniques: vec![vec![0, 1]], ..table("t", vec![link("_doc", Role::Doc), data("id", SqlType::Text)]) }];
    let mut db = with_tables(database, &tables);
    let mut random = fastrand::Rng::with_seed(1);
    let id: String = (0..20_000).map(|_| random.alphabetic()).collect();
    let row = rows(&[&[Value::Int(1), Value::Text(&id)]]);
    store(&mut *db, &tables[0], &row).unwrap();
    assert!(store(&mut *db, &tables[0], &row).is_err());
}

fn inspection_reads_a_table_made_by_hand(database: &TestDatabase) {
    let mut db = database.open();
    db.execute_script(
        "CREATE TABLE part (maker text, code integer, PRIMARY KEY (code, maker));
         CREATE TABLE stock (m text, c integer NOT NULL, note varchar(9) DEFAULT 'x' UNIQUE,
             FOREIGN KEY (c, m) REFERENCES part ON DELETE CASCADE);
         CREATE INDEX a_partial ON stock (m) WHERE c > 0;
         CREATE VIEW low AS SELECT m FROM stock;
         CREATE VIEW other AS SELECT code AS restock FROM part",
    )
    .unwrap();
    assert_eq!(db.inspect(None, "missing").unwrap(), None);
    assert_eq!(db.inspect(None, "PART").unwrap().unwrap().primary_key, ["code", "maker"]);
    let stock = db.inspect(None, "stock").unwrap().unwrap();
    let columns: Vec<_> =
        stock.columns.iter().map(|it| (&*it.name, it.sql_type.clone(), it.not_null, it.has_default)).collect();
    let note = ("note", SqlType::Varchar(9), false, true);
    assert_eq!(columns, [("m", SqlType::Text, false, false), ("c", SqlType::Integer, true, false), note]);
    let key = ForeignKeyInfo {
        columns: vec!["c".into(), "m".into()],
        target_schema: None,
        target: "part".into(),
        target_columns: vec!["code".into(), "maker".into()],
        on_delete: OnDelete::Cascade,
    };
    assert_eq!(stock.foreign_keys, [key]);
    let indexes: Vec<_> = stock.indexes.iter().map(|index| (index.columns.join(","), index.unique)).collect();
    assert_eq!(indexes, [(String::new(), false), ("note".into(), true)]);
    assert_eq!(stock.dependents, [Relation { name: "low".into(), kind: "view".into() }]);
    assert!(db.relations(None).unwrap().contains(&Relation { name: "a_partial".into(), kind: "index".into() }));
}

#[test]
fn a_huge_mapping_gets_terse_definitions_on_sqlite() {
    let codes = Check::OneOf((0..9).map(|code| code.to_string()).collect());
    let column =
        Column { comment: Some("words".into()), checks: vec![codes, Check::MaxLength(3)], ..data("c", SqlType::Text) };
    let dialect = TestDatabase::sqlite().open().dialect();
    let first =
        |count| ddl::creations(dialect, &vec![table("t", vec![column.clone()]); count])[0].create[0].sql.clone();
    assert!(first(1).contains("c = '8'") && first(1).contains("/* words */"));
    assert_eq!(first(10_001), "CREATE TABLE t (\n  c TEXT CHECK (length(c) <= 3)\n)");
}

#[test]
fn sqlite_tables_read_as_if_written_by_hand() {
    let tables = library();
    let creations = ddl::creations(TestDatabase::sqlite().open().dialect(), &tables);
    let statements: Vec<&str> = creations[1].create.iter().map(|statement| statement.sql.as_str()).collect();
    let author = "CREATE TABLE author (
  _id     INTEGER PRIMARY KEY AUTOINCREMENT,
  _doc    INTEGER,
  _parent INTEGER REFERENCES book (_id) ON DELETE CASCADE DEFERRABLE INITIALLY DEFERRED,
  _ord    INTEGER
)";
    assert_eq!(statements[0], author);
    let indexes =
        ["CREATE INDEX author_by_doc ON author (_doc)", "CREATE INDEX author_by_parent ON author (_parent, _ord)"];
    assert_eq!(statements[2..], indexes);
}

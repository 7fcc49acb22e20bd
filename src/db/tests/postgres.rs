//! What only PostgreSQL has: native types, locks, roles and a connection to lose.

use super::*;
use crate::db::testing::{Server, lines, lines_of};
use crate::db::{self, Access, DatabaseUrl, Load, LockMode};
use crate::error::ErrorKind;

/// Each type with a value, and the server's own text for it.
const SAMPLES: &[(&str, Value<'static>, &str)] = &[
    ("boolean", Value::Bool(true), "true"),
    ("smallint", Value::Int(-32768), "-32768"),
    ("numeric", Value::Decimal("-12345.678900"), "-12345.678900"),
    ("real", Value::Float(0.1f32 as f64), "0.1"),
    ("float8", Value::Float(f64::NEG_INFINITY), "-Infinity"),
    ("float8", Value::Float(-0.0), "-0"),
    ("bytea", Value::Bytes(b"\0\\"), "\\x005c"),
    ("text", Value::Text("\\N\t\r\n\\."), "\\N\t\r\n\\."),
    ("date", Value::Date(-719_163), "0001-12-31 BC"),
    ("time", Value::Time(86_399_999_999), "23:59:59.999999"),
    ("timestamp", Value::Timestamp(1_000_000_000_500_000), "2001-09-09 01:46:40.5"),
    ("timestamptz", Value::Timestamp(-1), "1969-12-31 23:59:59.999999+00"),
    ("text[]", Value::Array(r#"["a \"b\\","NULL",null,""]"#), r#"{"a \"b\\","NULL",NULL,""}"#),
    ("numeric[]", Value::Array("[1.50,-123456789012345678901234567890]"), "{1.50,-123456789012345678901234567890}"),
    ("float8[]", Value::Array(r#"[1.5,"NaN"]"#), "{1.5,NaN}"),
    ("date[]", Value::Array(r#"["2024-02-29"]"#), "{2024-02-29}"),
];

#[test]
fn the_server_reads_every_type_as_meant_in_both_copy_formats() {
    let sample =
        |(number, (name, ..)): (usize, &(&str, _, _))| data(&format!("c{number}"), SqlType::parse(name).unwrap());
    let mut columns: Vec<Column> = SAMPLES.iter().enumerate().map(sample).collect();
    columns.push(data("address", SqlType::Other("inet".into())));
    let tables = [table("t", columns)];
    let mut db = with_tables(&TestDatabase::postgres(), &tables);
    // A value for `inet` makes the whole batch go as text.
    for address in [Value::Null, Value::Text("10.0.0.0/8")] {
        let row: Vec<Value<'_>> = SAMPLES.iter().map(|sample| sample.1).chain([address]).collect();
        store(&mut *db, &tables[0], &rows(&[&row])).unwrap();
    }
    for (number, (_, value, text)) in SAMPLES.iter().enumerate() {
        let got = db.select(&format!("SELECT c{number}, c{number}::text FROM t"), &[]).unwrap();
        (0..2).for_each(|row| assert_eq!((got.get(row, 0), got.get(row, 1)), (*value, Value::Text(text))));
    }
    let sql = format!("SELECT {} FROM t", db.dialect().readable("address", &SqlType::Other("inet".into())));
    assert_eq!(lines(&mut *db, &sql), ["", "10.0.0.0/8"]);
}

#[test]
fn decimals_keep_every_digit() {
    let tables = [table("t", vec![data("n", SqlType::Numeric(None)), link("_id", Role::Id)])];
    let mut db = with_tables(&TestDatabase::postgres(), &tables);
    let (mut random, mut sent) = (fastrand::Rng::with_seed(5), Rows::new(2));
    for _ in 0..2000 {
        let [whole, fraction] = [(); 2].map(|()| {
            (0..random.usize(..14)).map(|_| if random.bool() { '0' } else { random.digit(10) }).collect::<String>()
        });
        let digits = format!("{:0>1}.{fraction}", whole.trim_start_matches('0'));
        let sign = if random.bool() && digits.contains(|digit| digit > '0') { "-" } else { "" };
        let row = sent.push_row();
        sent.set(row, 1, Value::Int(row as i64));
        sent.set(row, 0, Value::Decimal(format!("{sign}{digits}").trim_end_matches('.')));
    }
    store(&mut *db, &tables[0], &sent).unwrap();
    assert_eq!(lines(&mut *db, "SELECT n::text, _id FROM t ORDER BY 2"), lines_of(&sent));
    assert_eq!(lines(&mut *db, "SELECT n, _id FROM t ORDER BY 2"), lines_of(&sent));
}

#[test]
fn a_column_that_a_dba_altered_is_not_misread() {
    let tables = [table("t", vec![data("a", SqlType::Integer), data("b", SqlType::Text)])];
    let mut db = with_tables(&TestDatabase::postgres(), &tables);
    db.execute_script("ALTER TABLE t ALTER a TYPE real, ALTER b SET DEFAULT 'made up'").unwrap();
    store(&mut *db, &tables[0], &rows(&[&[Value::Int(7), Value::Null]])).unwrap();
    assert_eq!(lines(&mut *db, "SELECT a::text, b FROM t"), ["7|"]);
}

#[test]
fn every_keyword_that_needs_quotes_gets_them() {
    let mut db = TestDatabase::postgres().open();
    for word in lines(&mut *db, "SELECT word FROM pg_get_keywords() WHERE catcode <> 'U'") {
        assert_eq!(db.dialect().quote(&word), format!("\"{word}\""));
    }
}

#[test]
fn keys_are_put_off_only_for_a_large_first_load_that_is_alone() {
    let (database, tables) = (TestDatabase::postgres(), library());
    let (mut db, mut other) = (with_tables(&database, &tables), database.open());
    let mut indexes_during = |bytes| {
        db.begin_write().unwrap();
        db.prepare_load(&Load { mapping: 1, tables: &tables, bytes }).unwrap();
        let count = lines(&mut *db, "SELECT count(*) FROM pg_indexes WHERE tablename IN ('book', 'author')").concat();
        db.rollback().unwrap();
        count
    };
    assert_eq!(indexes_during(1 << 30), "1");
    assert_eq!(indexes_during(1 << 10), "6");
    for use_tables in [
        |db: &mut dyn Connection| db.lock_mapping(1, LockMode::Shared),
        |db: &mut dyn Connection| db.execute_script("TABLE author"),
    ] {
        other.begin_write().unwrap();
        use_tables(&mut *other).unwrap();
        assert_eq!(indexes_during(1 << 30), "6");
        other.rollback().unwrap();
    }
    other
        .execute_script("CREATE TABLE review (book bigint REFERENCES book); COMMENT ON INDEX book__doc_idx IS 'mine'")
        .unwrap();
    assert_eq!(indexes_during(1 << 30), "3");
    store(&mut *other, &tables[0], &ints([[1, 1, 1]])).unwrap();
    assert_eq!(indexes_during(1 << 30), "6");
}

#[test]
fn a_commit_after_a_failed_statement_is_not_reported_as_done() {
    let mut db = TestDatabase::postgres().open();
    db.begin_write().unwrap();
    assert!(db.select("SELECT missing", &[]).is_err());
    assert!(db.commit().is_err());
    assert_eq!(lines(&mut *db, "SELECT 1"), ["1"]);
}

#[test]
fn a_deadlock_is_transient() {
    let database = TestDatabase::postgres();
    let both_hold_one = std::sync::Barrier::new(2);
    let cross = |first, second| {
        db::write(&mut *database.open(), |db| {
            db.lock_mapping(first, LockMode::Exclusive)?;
            both_hold_one.wait();
            db.lock_mapping(second, LockMode::Shared)
        })
    };
    let (one, other) = std::thread::scope(|scope| {
        let one = scope.spawn(|| cross(1, 2));
        let other = cross(2, 1);
        (one.join().unwrap(), other)
    });
    assert!(db::is_transient(&one.and(other).unwrap_err()));
}

#[test]
fn a_lost_or_refused_connection_says_what_to_check_and_shows_no_password() {
    let (server, tables) = (Server::new(), library());
    let mut db = with_tables(&TestDatabase::on(&server), &tables);
    let refusal = |role, name| db::open(&DatabaseUrl::new(server.url(role, name)), Access::Read).err().unwrap();
    assert!(refusal("xmap:hunter2", "missing").help().unwrap().contains("createdb"));
    assert!(refusal("nobody:hunter2", "postgres").help().unwrap().contains("user's name"));

    db.begin_write().unwrap();
    db.insert(&tables[0], &ints([[1, 1, 1]])).unwrap();
    server.crash();
    for error in [db.insert(&tables[0], &ints([[2, 1, 2]])).unwrap_err(), db.commit().unwrap_err()] {
        assert!(error.kind() == ErrorKind::Database && error.message().contains("connection"), "{error}");
    }
    for role in ["xmap:hunter2", "xmap:hunter2%zz", "xmap:a@hunter2", "xmap:hunter2 b"] {
        let error = refusal(role, "postgres").to_string();
        assert!(!error.contains("hunter2") && error.contains("help"), "{error}");
    }
}

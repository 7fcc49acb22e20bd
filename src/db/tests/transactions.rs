//! Transactions, ids, refusals and deletion.

use std::collections::BTreeSet;

use super::*;
use crate::db::testing::{lines, on_both_databases};
use crate::db::{self, Load};
use crate::error::ErrorKind;
use crate::relational::TableKind;

on_both_databases!(
    a_savepoint_undoes_a_refused_part_alone,
    a_savepoint_undoes_more_than_memory_holds,
    a_deferred_key_refuses_by_name,
    a_reader_keeps_its_snapshot,
    ids_stay_reserved_after_any_rollback,
    concurrent_writers_wait_and_get_ids_of_their_own,
    plain_inserts_get_ids_that_no_other_row_has,
    deleting_reaches_every_row_however_deep,
    keys_hold_again_after_a_load,
    deleting_respects_a_key_from_outside,
);

fn a_savepoint_undoes_a_refused_part_alone(database: &TestDatabase) {
    let tables = library();
    let mut db = with_tables(database, &tables);
    db.begin_write().unwrap();
    db.prepare_load(&Load { mapping: 1, tables: &tables, bytes: 0 }).unwrap();
    store(&mut *db, &tables[0], &ints([[1, 1, 7]])).unwrap();
    let error = store(&mut *db, &tables[0], &ints([[2, 2, 8], [3, 2, 7]])).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Document);
    assert!(error.message().contains("table book") && error.to_string().contains("isbn"), "{error}");
    store(&mut *db, &tables[0], &ints([[4, 3, 9]])).unwrap();
    db.commit().unwrap();
    assert_eq!(lines(&mut *database.open(), "SELECT _id FROM book ORDER BY 1"), ["1", "4"]);
}

fn a_savepoint_undoes_more_than_memory_holds(database: &TestDatabase) {
    let mut db = with_tables(database, &library());
    db.begin_write().unwrap();
    db.execute("CREATE TABLE page (n integer, body text)", &[]).unwrap();
    let fill = "WITH RECURSIVE up (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up WHERE n < 12000) \
        INSERT INTO page SELECT n, CAST(n AS text) || '?' FROM up";
    let body = "x".repeat(1000);
    db.execute(&fill.replace('?', &body), &[]).unwrap();
    for _ in 0..2 {
        db.begin_write().unwrap();
        db.execute("UPDATE page SET n = -n, body = upper(body)", &[]).unwrap();
        db.rollback().unwrap();
    }
    db.commit().unwrap();
    let intact = format!("SELECT count(*) FROM page WHERE body = CAST(n AS text) || '{body}'");
    assert_eq!(lines(&mut *database.open(), &intact), ["12000"]);
}

fn a_deferred_key_refuses_by_name(database: &TestDatabase) {
    let tables = library();
    let mut db = with_tables(database, &tables);
    let orphan = ints([[2, 1, 1, 1]]);
    let at_commit = store(&mut *db, &tables[1], &orphan).unwrap_err();
    let at_check =
        db::write(&mut *db, |db| db.insert(&tables[1], &orphan).and_then(|()| db.check_deferred())).unwrap_err();
    for error in [at_commit, at_check] {
        assert_eq!(error.kind(), ErrorKind::Document);
        assert!(error.message().contains("table author") && error.rule().unwrap().contains("_parent"), "{error}");
    }
    // Children come first, also after a check.
    db::write(&mut *db, |db| {
        db.check_deferred()?;
        db.insert(&tables[1], &orphan)?;
        db.insert(&tables[0], &ints([[1, 1, 7]]))
    })
    .unwrap();
    assert_eq!(lines(&mut *db, "SELECT _id FROM author"), ["2"]);
}

fn a_reader_keeps_its_snapshot(database: &TestDatabase) {
    let tables = library();
    let (mut writer, mut reader) = (with_tables(database, &tables), database.open());
    reader.begin_read().unwrap();
    assert_eq!(lines(&mut *reader, "SELECT count(*) FROM author"), ["0"]);
    store(&mut *writer, &tables[0], &ints([[1, 1, 7]])).unwrap();
    assert_eq!(lines(&mut *reader, "SELECT count(*) FROM book"), ["0"]);
    reader.commit().unwrap();
    assert_eq!(lines(&mut *reader, "SELECT count(*) FROM book"), ["1"]);
}

fn ids_stay_reserved_after_any_rollback(database: &TestDatabase) {
    let tables = library();
    let (mut db, mut other) = (with_tables(database, &tables), database.open());
    let mut blocks = vec![db.reserve_ids().unwrap()];
    for commit in [true, false] {
        db.begin_write().unwrap();
        db.begin_write().unwrap();
        blocks.push(db.reserve_ids().unwrap());
        db.rollback().unwrap();
        blocks.push(db.reserve_ids().unwrap());
        db.insert(&tables[0], &ints([[i64::from(commit), 1, i64::from(commit)]])).unwrap();
        if commit { db.commit() } else { db.rollback() }.unwrap();
        blocks.push(other.reserve_ids().unwrap());
    }
    assert!(blocks[0].start > 0 && blocks.windows(2).all(|pair| pair[0].end <= pair[1].start), "{blocks:?}");
    assert_eq!(lines(&mut *other, "SELECT _id FROM book"), ["1"]);
}

fn concurrent_writers_wait_and_get_ids_of_their_own(database: &TestDatabase) {
    let tables = library();
    let mut db = with_tables(database, &tables);
    let load = |db: &mut dyn Connection| {
        let ids = db.reserve_ids()?;
        db.insert(&tables[0], &ints([ids.start, ids.end - 1].map(|id| [id, 1, id])))
    };
    std::thread::scope(|scope| {
        for mut db in [(); 4].map(|()| database.open()) {
            scope.spawn(move || (0..5).for_each(|_| db::write(&mut *db, load).unwrap()));
        }
    });
    assert_eq!(lines(&mut *db, "SELECT count(*) FROM book"), ["40"]);
}

fn plain_inserts_get_ids_that_no_other_row_has(database: &TestDatabase) {
    let tables = library();
    let mut db = with_tables(database, &tables);
    let first = db.reserve_ids().unwrap();
    store(&mut *db, &tables[0], &ints([[first.start, 1, 7]])).unwrap();
    db.execute_script("INSERT INTO book (_doc) VALUES (2), (2); INSERT INTO author (_doc) VALUES (2), (2)").unwrap();
    let second = db.reserve_ids().unwrap();
    let ids = lines(&mut *db, "SELECT _id FROM book WHERE _doc = 2 UNION ALL SELECT _id FROM author");
    let ids: BTreeSet<i64> = ids.iter().map(|id| id.parse().unwrap()).collect();
    assert_eq!(ids.len(), 4);
    assert!(ids.iter().all(|id| !first.contains(id) && !second.contains(id) && *id < 1 << 53), "{ids:?}");
}

fn deleting_reaches_every_row_however_deep(database: &TestDatabase) {
    let section = table("section", vec![link("_id", Role::Id), link("_doc", Role::Doc), link("_parent", Role::Parent)]);
    let more = table("section_2", vec![link("_id", Role::Id)]);
    let mut tables = vec![
        Table { foreign_keys: vec![key(2, 0, OnDelete::Cascade)], ..section.clone() },
        Table { kind: TableKind::Continuation(TableId(0)), foreign_keys: vec![key(0, 0, OnDelete::Cascade)], ..more },
    ];
    tables.extend((0..5).map(|number| Table { name: format!("other_{number}"), ..section.clone() }));
    let mut db = with_tables(database, &tables);
    store(&mut *db, &tables[0], &ints((1..1500).map(|id| [id, 1, (id - 1).max(1)]).chain([[2000, 2, 2000]]))).unwrap();
    store(&mut *db, &tables[1], &ints([[1400], [2000]])).unwrap();
    store(&mut *db, &tables[6], &ints([[3000, 1, 1], [3001, 2, 2000]])).unwrap();
    // With a key from outside, SQLite tries to cascade.
    db.execute_script("CREATE TABLE note (about bigint REFERENCES section)").unwrap();
    db::write(&mut *db, |db| db.delete_rows(&tables, &[1, 5])).unwrap();
    let sql = "SELECT _id FROM section UNION ALL SELECT _id FROM section_2 UNION ALL SELECT _id FROM other_4";
    assert_eq!(lines(&mut *db, sql), ["2000", "2000", "3001"]);
}

fn deleting_respects_a_key_from_outside(database: &TestDatabase) {
    let tables = library();
    let mut db = with_tables(database, &tables);
    store(&mut *db, &tables[0], &ints([[1, 1, 1], [2, 2, 2]])).unwrap();
    store(&mut *db, &tables[1], &ints([[3, 1, 1, 1], [4, 2, 2, 1]])).unwrap();
    db::write(&mut *db, |db| db.delete_rows(&tables, &[1])).unwrap();
    db.execute_script("CREATE TABLE review (book bigint REFERENCES Book); INSERT INTO review VALUES (2)").unwrap();
    assert!(db::write(&mut *db, |db| db.delete_rows(&tables, &[2])).is_err());
    assert_eq!(lines(&mut *db, "SELECT _id FROM book UNION ALL SELECT _id FROM author"), ["2", "4"]);
}

fn keys_hold_again_after_a_load(database: &TestDatabase) {
    let tables = library();
    let mut db = with_tables(database, &tables);
    let before = ["book", "author"].map(|name| db.inspect(None, name).unwrap());
    db::write(&mut *db, |db| {
        db.prepare_load(&Load { mapping: 1, tables: &tables, bytes: 1 << 30 })?;
        db.insert(&tables[1], &ints([[2, 1, 1, 1]]))?;
        db.insert(&tables[0], &ints([[1, 1, 7]]))?;
        assert_eq!(store(db, &tables[0], &ints([[3, 2, 7]])).unwrap_err().kind(), ErrorKind::Document);
        Ok(())
    })
    .unwrap();
    assert_eq!(["book", "author"].map(|name| db.inspect(None, name).unwrap()), before);
    assert!(store(&mut *db, &tables[1], &ints([[5, 1, 99, 1]])).is_err());
    db.execute("DELETE FROM book", &[]).unwrap();
    assert_eq!(lines(&mut *db, "SELECT count(*) FROM author"), ["0"]);
}

#[test]
fn a_full_sqlite_file_undoes_the_transaction_and_nothing_runs_outside_it() {
    let (database, tables) = (TestDatabase::sqlite(), library());
    let mut db = with_tables(&database, &tables);
    db.execute_script("PRAGMA max_page_count = 1").unwrap();
    db.begin_write().unwrap();
    db.prepare_load(&Load { mapping: 1, tables: &tables, bytes: 0 }).unwrap();
    db.insert(&tables[1], &ints([[9, 1, 1, 1]])).unwrap();
    // A statement of one row has no journal of its own, so its failure undoes everything.
    let error = (0..20_000).try_for_each(|id| db.insert(&tables[0], &ints([[id, 1, id]]))).unwrap_err();
    assert!(error.kind() == ErrorKind::Database && error.help().unwrap().contains("disk space"), "{error}");
    assert!(db.insert(&tables[1], &ints([[8, 1, 1, 1]])).is_err());
    assert!(db.commit().is_err());
    store(&mut *db, &tables[0], &ints([[7, 1, 1]])).unwrap();
    assert_eq!(lines(&mut *db, "SELECT _id FROM book UNION ALL SELECT _id FROM author"), ["7"]);
}

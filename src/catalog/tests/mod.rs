//! The catalog on both databases.

mod random;

use super::mappings::record;
use super::*;
use crate::db::testing::{TestDatabase, lines, on_both_databases};
use crate::db::{Connection, LockMode};
use crate::error::ErrorKind;
use crate::mapping::Mapping;
use crate::relational::{Column, ForeignKey, OnDelete, Role, SqlType, Table, TableId};
use crate::schema::{SourceFile, Sources};

on_both_databases!(
    every_mapping_comes_back_exactly,
    a_new_version_replaces_the_rows_and_stops_stale_loaders,
    a_damaged_catalog_is_an_error,
    applying_twice_or_at_once_creates_once,
    a_clash_is_refused_by_name_and_leaves_nothing,
    a_newer_format_is_refused,
    a_name_is_claimed_once,
);

static NO_SOURCES: Sources = Sources { files: Vec::new() };

fn define(mapping: &Mapping) -> Definition<'_> {
    Definition { mapping, sources: &NO_SOURCES, sidecar: None }
}

fn with_catalog(database: &TestDatabase) -> Box<dyn Connection> {
    let mut db = database.open();
    db::write(&mut *db, |db| db.migrate_catalog()).unwrap();
    db
}

/// A mapping with no nodes, whose tables `t0`, `t1`… are all children of the first.
fn star(count: usize) -> Mapping {
    let columns = [("_id", Role::Id), ("_doc", Role::Doc), ("_parent", Role::Parent)];
    let key =
        ForeignKey { columns: vec![2], target: TableId(0), target_columns: vec![0], on_delete: OnDelete::Cascade };
    let table = |number| Table {
        name: format!("t{number}"),
        columns: columns.iter().map(|&(name, role)| Column::new(name, SqlType::BigInt, role)).collect(),
        foreign_keys: vec![key.clone()],
        ..Table::default()
    };
    Mapping { name: "star".into(), tables: (0..count).map(table).collect(), ..Mapping::default() }
}

fn every_mapping_comes_back_exactly(database: &TestDatabase) {
    let mut db = with_catalog(database);
    let file = SourceFile {
        location: "a.xsd".into(),
        text: "<a/>\r\n".into(),
        entry: true,
        references: vec![("b".into(), "c".into())],
    };
    let sources = Sources { files: vec![SourceFile { location: "z.xsd".into(), entry: false, ..file.clone() }, file] };
    let saved: Vec<Mapping> = (0..40).map(random::mapping).collect();
    let save = |db: &mut dyn Connection, mapping| {
        record(db, Definition { mapping, sources: &sources, sidecar: Some("# x") }, None)
    };
    let entries: Vec<_> = db::write(&mut *db, |db| saved.iter().map(|mapping| save(db, mapping)).collect()).unwrap();
    assert_eq!(mappings(&mut *db).unwrap(), entries);
    for (entry, mapping) in entries.iter().zip(&saved) {
        assert_eq!(load_mapping(&mut *db, entry).unwrap(), *mapping);
    }
    assert_eq!(load_sources(&mut *db, &entries[3]).unwrap(), sources);
    assert_eq!(db.select("SELECT 1 FROM xmlSysMappings WHERE sidecar = '# x' LIMIT 1", &[]).unwrap().len(), 1);
    let nodes: usize = saved.iter().map(|mapping| mapping.nodes.len()).sum();
    assert_eq!(lines(&mut *db, "SELECT count(*) FROM xmlSysPaths"), [nodes.to_string()]);
}

fn a_new_version_replaces_the_rows_and_stops_stale_loaders(database: &TestDatabase) {
    let mut db = with_catalog(database);
    let (old, new) = (random::mapping(1), Mapping { name: "m1".into(), ..random::mapping(2) });
    let first = db::write(&mut *db, |db| record(db, define(&old), None)).unwrap();
    let second = db::write(&mut *db, |db| record(db, define(&new), Some(&first))).unwrap();
    assert_eq!((second.id, second.version), (first.id, 2));
    assert_eq!(load_mapping(&mut *db, &second).unwrap(), new);
    assert!(load_mapping(&mut *db, &first).is_err());
    let held =
        [&first, &second].map(|entry| db::write(&mut *db, |db| hold_mapping(db, entry, LockMode::Shared)).unwrap());
    assert_eq!(held, [false, true]);
}

fn a_damaged_catalog_is_an_error(database: &TestDatabase) {
    let mut db = with_catalog(database);
    let entry = db::write(&mut *db, |db| record(db, define(&random::mapping(7)), None)).unwrap();
    for damage in [
        "DELETE FROM xmlSysClasses WHERE classId = 2",
        "DELETE FROM xmlSysColumns WHERE columnNo = 2",
        "DELETE FROM xmlSysElements WHERE nodeNo = (SELECT min(nodeNo) FROM xmlSysElements)",
        "DELETE FROM xmlSysContents",
        "UPDATE xmlSysColumns SET columnType = 'text; DROP TABLE t'",
        "UPDATE xmlSysElements SET contentNo = 2000000000",
        "UPDATE xmlSysElements SET flag = 'klass'",
        "UPDATE xmlSysContents SET classId = -2147483648",
        "UPDATE xmlSysMappings SET settings = '{'",
    ] {
        db.begin_write().unwrap();
        db.execute_script(damage).unwrap();
        let error = load_mapping(&mut *db, &entry).expect_err(damage);
        assert!(error.message().starts_with("the catalog is damaged"), "{error}");
        db.rollback().unwrap();
    }
}

fn applying_twice_or_at_once_creates_once(database: &TestDatabase) {
    let mapping = star(3);
    let outcomes = std::thread::scope(|scope| {
        [(); 4]
            .map(|()| scope.spawn(|| apply(&mut *database.open(), define(&mapping))))
            .map(|run| run.join().unwrap().unwrap())
    });
    assert_eq!(outcomes.iter().filter(|outcome| matches!(outcome, Applied::Created(_))).count(), 1);
    let mut reader = db::open(&database.url, db::Access::Read).unwrap();
    assert!(matches!(apply(&mut *reader, define(&mapping)), Ok(Applied::Unchanged(_))));
    assert!(matches!(apply(&mut *reader, define(&star(4))), Ok(Applied::Differs(_))));
}

fn a_clash_is_refused_by_name_and_leaves_nothing(database: &TestDatabase) {
    let mut db = database.open();
    db.execute_script("CREATE TABLE T2 (mine text)").unwrap();
    let before = db.relations(None).unwrap();
    let error = apply(&mut *db, define(&star(3))).unwrap_err();
    assert!(error.kind() == ErrorKind::Mapping && error.message().to_lowercase().contains("t2"), "{error}");
    assert_eq!(db.relations(None).unwrap(), before);
    assert_eq!(mappings(&mut *db).unwrap(), []);

    apply(&mut *db, define(&star(2))).unwrap();
    let error = apply(&mut *db, define(&Mapping { name: "other".into(), ..star(2) })).unwrap_err();
    assert!(error.message().contains("belongs to the mapping star"), "{error}");
}

fn a_newer_format_is_refused(database: &TestDatabase) {
    let mut db = with_catalog(database);
    db.execute_script("UPDATE xmlSysFormat SET formatVersion = formatVersion + 1").unwrap();
    for error in [apply(&mut *db, define(&star(1))).unwrap_err(), list_documents(&mut *db, 0, 1).unwrap_err()] {
        assert!(error.kind() == ErrorKind::Database && error.message().contains("newer format"), "{error}");
    }
    assert!(!db.has_table("t0").unwrap());
}

fn a_name_is_claimed_once(database: &TestDatabase) {
    let (mut db, mapping) = (database.open(), star(1));
    assert_eq!(find_document(&mut *db, "1").unwrap(), None);
    apply(&mut *db, define(&mapping)).unwrap();
    let claim = |db: &mut dyn Connection, names: &[&str]| {
        let named = |name: &&str| Document { name: name.to_string(), root_key: u32::MAX, ..Document::default() };
        db::write(db, |db| claim_documents(db, &names.iter().map(named).collect::<Vec<_>>())).unwrap()
    };
    assert_eq!(claim(&mut *db, &["z", "3", "a", "z"]), [Some(1), Some(2), Some(3), None]);
    let ids = ["3", "1", "4", "z"].map(|text| find_document(&mut *db, text).unwrap().map(|document| document.id));
    assert_eq!(ids, [Some(2), Some(1), None, Some(1)]);

    let mut last = list_documents(&mut *db, 2, 5).unwrap().remove(0);
    assert!(last.stored_at.parse::<jiff::Timestamp>().is_ok() && last.root_key == u32::MAX, "{last:?}");
    last.form = "habits".into();
    update_document(&mut *db, &last).unwrap();
    assert_eq!(find_documents(&mut *db, &["a", "b"]).unwrap()[0].form, "habits");

    db.execute_script("INSERT INTO t0 (_doc) VALUES (2), (3)").unwrap();
    assert_eq!(delete_documents(&mut *db, &mapping, &[9, 3]).unwrap(), [3]);
    assert_eq!(lines(&mut *db, "SELECT _doc FROM t0"), ["2"]);
    let again = claim(&mut *db, &["z", "a"]);
    assert!(again[0].is_none() && again[1] > Some(3), "{again:?}");
}

#[test]
fn many_tables_are_created_in_steps_and_a_broken_run_is_cleared_away() {
    let (database, mut mapping) = (TestDatabase::postgres(), star(420));
    mapping.tables.iter_mut().for_each(|table| table.db_schema = Some("Big".into()));
    let (mut db, mut watcher) = (with_catalog(&database), database.open());
    assert!(db.table_budget().unwrap().unwrap() < mapping.tables.len());
    let backend = lines(&mut *db, "SELECT pg_backend_pid()").concat();

    // The last step waits for this lock, and is then cut off as if its process had been killed.
    watcher.begin_write().unwrap();
    watcher.execute_script("LOCK xmlSysKeys").unwrap();
    std::thread::scope(|scope| {
        let run = scope.spawn(|| apply(&mut *db, define(&mapping)));
        let kill = format!("SELECT pg_terminate_backend(pid) FROM pg_locks WHERE pid = {backend} AND NOT granted");
        while !run.is_finished() && lines(&mut *watcher, &kill).is_empty() {
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        assert!(run.join().unwrap().unwrap_err().message().contains("connection"));
    });
    watcher.rollback().unwrap();
    assert!(watcher.inspect(Some("Big"), "t419").unwrap().is_some());
    assert_eq!(mappings(&mut *watcher).unwrap(), []);

    assert!(matches!(apply(&mut *watcher, define(&mapping)), Ok(Applied::Created(_))));
    assert_eq!(lines(&mut *watcher, "SELECT count(*) FROM xmlSysPending"), ["0"]);
    watcher.execute_script("INSERT INTO \"Big\".t400 (_doc) VALUES (1)").unwrap();
    watcher.begin_write().unwrap();
    watcher.delete_rows(&mapping.tables, &[1]).unwrap();
    let locks: usize =
        lines(&mut *watcher, "SELECT count(*) FROM pg_locks WHERE pid = pg_backend_pid()")[0].parse().unwrap();
    assert!(locks < 20, "{locks}");
    assert_eq!(lines(&mut *watcher, "SELECT count(*) FROM \"Big\".t400"), ["0"]);
}

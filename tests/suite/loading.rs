//! Many inputs in one run: their order, their accounting, and what a refusal does to the others.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use zip::write::SimpleFileOptions;

use crate::harness::{Backend, Run, Scratch, assert_same_xml, on_both_databases};
use crate::orders::{LARGE, SCHEMA, apply, assert_whole, basket, invalid_basket, stored, write_baskets};

on_both_databases!(
    the_first_refusal_stops_the_run,
    keep_going_stores_the_rest_whatever_the_jobs,
    an_atomic_run_stores_all_or_nothing,
    a_second_run_skips_and_a_changed_file_needs_replace,
    a_stream_is_judged_by_its_hash_at_the_end,
    a_document_that_the_database_refuses_leaves_its_neighbours_stored,
    a_deferred_constraint_blames_one_document,
    the_root_element_chooses_the_mapping,
    a_large_first_load_ends_with_all_keys,
);

/// Each input's status, with the reason for a skip.
fn outcomes(run: &Run) -> Vec<String> {
    let lines = run.json().into_iter().filter(|line| line["document"].is_string());
    lines.map(|line| line["reason"].as_str().or(line["status"].as_str()).unwrap().to_owned()).collect()
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

fn zip(entries: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in entries {
        archive.start_file(*name, SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn the_first_refusal_stops_the_run(scratch: &Scratch) {
    apply(scratch);
    write_baskets(scratch, [2; 4]);
    for items in [2, LARGE] {
        scratch.write("in/002.xml", invalid_basket("2", items));
        let run = scratch.run(&["store", "in", "--json"]).exits(1).says(&[
            "in/002.xml:",
            "surprise",
            "--lax",
            "--keep-going",
        ]);
        assert_eq!(outcomes(&run)[2..], ["refused", "not tried"]);
        assert_eq!(stored(scratch), ["in/000.xml", "in/001.xml"]);
        assert_whole(scratch);
    }
}

fn keep_going_stores_the_rest_whatever_the_jobs(scratch: &Scratch) {
    apply(scratch);
    write_baskets(scratch, [1, LARGE, 2, 3, 0, LARGE, 900, 900, 900, 4]);
    scratch.write("in/002.xml", "<basket code='cut'><item>");
    scratch.write("in/005.xml", invalid_basket("5", LARGE));
    let good: Vec<_> = [0, 1, 3, 4, 6, 7, 8, 9].map(|number| format!("in/{number:03}.xml")).into();
    for jobs in ["1", "3"] {
        let run = scratch.run(&["store", "in", "--keep-going", "--jobs", jobs, "--json"]).exits(1);
        let summary = serde_json::json!({ "stored": 8, "skipped": 0, "refused": 2, "rows": 8 + 2708 + LARGE });
        assert_eq!(run.json()[10]["summary"], summary);
        assert_eq!(stored(scratch), good);
        assert_whole(scratch);
        scratch.ok(&[vec!["delete"], good.iter().map(String::as_str).collect()].concat());
    }
}

fn an_atomic_run_stores_all_or_nothing(scratch: &Scratch) {
    apply(scratch);
    write_baskets(scratch, [2, LARGE, 2, 2]);
    scratch.write("in/002.xml", invalid_basket("2", 1));
    let run = scratch.run(&["store", "in", "--atomic", "--keep-going", "--json"]).exits(1);
    assert_eq!(outcomes(&run), ["rolled back", "rolled back", "refused", "rolled back"]);
    assert_eq!((stored(scratch).len(), scratch.db.count("item")), (0, 0));

    scratch.write("in/002.xml", basket("2", 1));
    scratch.ok(&["store", "in", "--atomic"]).says(&["4 stored"]);
    assert_whole(scratch);
}

fn a_second_run_skips_and_a_changed_file_needs_replace(scratch: &Scratch) {
    apply(scratch);
    write_baskets(scratch, [2, LARGE, 3]);
    let run = scratch.ok(&["store", "in/000.xml", "in/000.xml", "in", "--json"]);
    assert_eq!(outcomes(&run), ["stored", "already stored", "already stored", "stored", "stored"]);
    scratch.ok(&["store", "in", "--replace"]).says(&["notice: skipped in/000.xml", "0 stored, 3 skipped"]);

    let before = scratch.db.contents();
    scratch.write("in/000.xml", invalid_basket("0", LARGE));
    scratch.run(&["store", "in"]).exits(1).says(&["in/000.xml", "--replace"]);
    scratch.run(&["store", "in", "--replace"]).exits(1).says(&["surprise"]);
    assert!(scratch.db.contents() == before);

    write_baskets(scratch, [LARGE, 1, 3]);
    let lines = scratch.ok(&["store", "in", "--replace", "--json"]).json();
    assert_eq!([&lines[0]["replaced"], &lines[1]["replaced"]], [true, true]);
    assert_eq!(scratch.db.count("item"), LARGE + 4);
    assert_whole(scratch);
    scratch.ok(&["verify", "in"]);
}

fn a_stream_is_judged_by_its_hash_at_the_end(scratch: &Scratch) {
    apply(scratch);
    for (name, items) in [("small", 2), ("large", LARGE)] {
        let pipe = |text: &[u8], options: &[&str]| {
            Run::of(scratch.command(&[&["store", "-", "--as", name, "--json"], options].concat()), text)
        };
        let (first, second) = (basket("first", items), basket("second", items));
        assert_eq!(outcomes(&pipe(first.as_bytes(), &[]).exits(0)), ["stored"]);
        assert_eq!(outcomes(&pipe(&gzip(&first), &[]).exits(0)), ["already stored"]);
        assert_eq!(outcomes(&pipe(first.as_bytes(), &["--replace"]).exits(0)), ["already stored"]);
        assert_eq!(outcomes(&pipe(second.as_bytes(), &[]).exits(1)), ["refused"]);
        assert_same_xml(&first, scratch.ok(&["export", name]).bytes);
        assert_eq!(outcomes(&pipe(second.as_bytes(), &["--replace"]).exits(0)), ["stored"]);
        assert_same_xml(&second, scratch.ok(&["export", name]).bytes);
        assert_whole(scratch);
    }
}

fn a_document_that_the_database_refuses_leaves_its_neighbours_stored(scratch: &Scratch) {
    apply(scratch);
    scratch.db.run("CREATE UNIQUE INDEX one_code ON basket (code)");
    write_baskets(scratch, [2; 20]);
    scratch.write("in/007.xml", basket("3", 1));
    scratch.write("in/008.xml", basket("4", LARGE));
    scratch.write("in/015.xml", basket("14", 1));

    scratch.run(&["store", "in"]).exits(1).says(&["in/007.xml", "basket"]);
    assert_eq!(stored(scratch).len(), 7);
    let run = scratch.run(&["store", "in", "--keep-going", "--json"]).exits(1);
    let outcomes = outcomes(&run);
    assert_eq!((0..20).filter(|&number| outcomes[number] == "refused").collect::<Vec<_>>(), [7, 8, 15]);
    assert_eq!(stored(scratch).len(), 17);
    assert_whole(scratch);
}

fn a_deferred_constraint_blames_one_document(scratch: &Scratch) {
    apply(scratch);
    scratch.db.run(
        "CREATE TABLE known (code text PRIMARY KEY); INSERT INTO known VALUES ('0'), ('2');
         CREATE TABLE seen (code text REFERENCES known DEFERRABLE INITIALLY DEFERRED)",
    );
    scratch.db.run(match scratch.db.backend {
        Backend::Sqlite => "CREATE TRIGGER see AFTER INSERT ON basket BEGIN INSERT INTO seen VALUES (new.code); END",
        Backend::Postgres => "ALTER TABLE basket ADD FOREIGN KEY (code) REFERENCES known DEFERRABLE INITIALLY DEFERRED",
    });
    write_baskets(scratch, [2; 3]);
    let run = scratch.run(&["store", "in", "--keep-going", "--json"]).exits(1);
    assert_eq!(outcomes(&run), ["stored", "refused", "stored"]);
    assert_whole(scratch);
}

fn the_root_element_chooses_the_mapping(scratch: &Scratch) {
    apply(scratch);
    scratch.write("memo.dtd", "<!ELEMENT memo (#PCDATA)> <!ATTLIST memo sender CDATA #REQUIRED> <!ENTITY me 'Åse'>");
    scratch.ok(&["apply", "memo.dtd"]);
    write_baskets(scratch, [1, 1, 1]);
    scratch.write("in/001.xml", "<!DOCTYPE memo SYSTEM 'elsewhere.dtd'><memo sender='&me;'>hello</memo>");
    scratch.ok(&["validate", "in"]).says(&["3 valid"]);
    scratch.ok(&["store", "in"]);
    scratch.ok(&["verify", "in"]);
    assert_eq!(scratch.db.column("SELECT sender FROM memo"), ["Åse"]);

    scratch.write("in/001.xml", basket("1", 1));
    scratch.ok(&["store", "in", "--replace"]);
    assert_eq!((scratch.db.count("memo"), scratch.db.count("basket")), (0, 3));

    scratch.write("odd.xml", "<basket xmlns='urn:other' code='1'/>");
    scratch.run(&["store", "odd.xml"]).exits(1).says(&["odd.xml:1:1", "{urn:other}basket", "expected basket"]);
    scratch.ok(&["apply", "basket.xsd", "--name", "twin"]);
    scratch.write("new.xml", basket("new", 1));
    scratch.run(&["store", "new.xml"]).exits(2).says(&["basket, twin", "--mapping"]);
    scratch.ok(&["store", "new.xml", "--mapping", "twin"]);
    assert_eq!(scratch.ok(&["list", "--mapping", "twin", "--json"]).json().len(), 1);
}

fn a_large_first_load_ends_with_all_keys(scratch: &Scratch) {
    apply(scratch);
    let keys = || {
        scratch.db.column(match scratch.db.backend {
            Backend::Sqlite => "SELECT name FROM sqlite_master ORDER BY 1",
            Backend::Postgres => "SELECT conname FROM pg_constraint UNION SELECT indexname FROM pg_indexes ORDER BY 1",
        })
    };
    let before = keys();
    write_baskets(scratch, [LARGE, 500, 500, LARGE, LARGE, 5]);
    scratch.write("in/004.xml", invalid_basket("4", LARGE));
    scratch.run(&["store", "in"]).exits(1).says(&["4 stored"]);
    assert_eq!(keys(), before);
    assert_whole(scratch);
}

#[test]
fn folders_and_archives_are_read_in_the_order_of_their_names() {
    let scratch = Scratch::sqlite();
    let text = basket("a", 1);
    scratch.write("basket.xsd", SCHEMA);
    scratch.write("b/2.xml.gz", gzip(&text));
    scratch.write("b/10.basket", &text);
    scratch.write("c.zip", zip(&[("z.xml", &text), ("README", "Baskets"), ("d/a.xml", &text), (".hidden.xml", "")]));
    scratch.write("a.xml", &text);
    scratch.write(".git/config.xml", "");
    scratch.ok(&["apply", "basket.xsd"]);
    scratch.ok(&["store", "."]).says(&["skipped ./basket.xsd", "skipped ./c.zip/README", "skipped ./xmap.db"]);
    assert_eq!(stored(&scratch), ["./a.xml", "./b/10.basket", "./b/2.xml.gz", "./c.zip/d/a.xml", "./c.zip/z.xml"]);
    scratch.ok(&["verify", "a.xml", "b", "c.zip"]).says(&["5 identical"]);
}

#[test]
fn damaged_and_missing_files_are_accounted_for() {
    let scratch = Scratch::sqlite();
    apply(&scratch);
    let packed = gzip(&basket("a", 1));
    scratch.write("cut.xml.gz", &packed[..packed.len() - 3]);
    scratch.write("bad.zip", "not a zip file");
    scratch.write("empty.xml", "");
    scratch.write("good.xml", basket("a", 1));
    let damaged = ["store", "--keep-going", "--json", "cut.xml.gz", "bad.zip", "empty.xml"];
    assert_eq!(outcomes(&scratch.run(&damaged).exits(1).says(&damaged[3..])), ["refused"; 3]);
    let run = scratch.run(&["store", "-k", "--json", "gone.xml", "good.xml"]).exits(4).says(&["gone.xml"]);
    assert_eq!(outcomes(&run), ["refused", "stored"]);
}

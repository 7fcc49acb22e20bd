//! Each document is in the folder once and whole, whatever is refused, killed or run at the same time.

use std::fs;
use std::io::Write;
use std::process::{Child, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use super::{assert_whole, long, ok, rows, run};
use crate::harness::Scratch;
use crate::orders::{LARGE, SCHEMA, basket, invalid_basket, write_baskets};

/// Items enough for a document to go to disk before its end is read.
const HUGE: usize = 60_000;

fn applied() -> Scratch {
    let scratch = Scratch::sqlite();
    scratch.write("basket.xsd", SCHEMA);
    ok(&scratch, &["apply", "basket.xsd"]);
    scratch
}

fn spawn(scratch: &Scratch, args: &[&str]) -> Child {
    let mut command = scratch.command(args);
    // A killed run cannot remove its copy of the catalog.
    command.args(["--parquet", "lake"]).env("TMPDIR", scratch.path(""));
    command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap()
}

fn staged_files(scratch: &Scratch) -> usize {
    fs::read_dir(scratch.path("lake/_xmap/shards/0.staging")).map_or(0, Iterator::count)
}

#[test]
fn a_refused_document_leaves_no_rows_however_large() {
    let scratch = &applied();
    write_baskets(scratch, [2, 0, 3, 0, HUGE, 0, LARGE, 1]);
    for (name, items) in [("in/001.xml", 1), ("in/003.xml", HUGE), ("in/005.xml", LARGE)] {
        scratch.write(name, invalid_basket("bad", items));
    }
    run(scratch, &["store", "in", "--atomic"]).exits(1);
    assert_whole(scratch, 0);
    run(scratch, &["store", "in", "--keep-going"]).exits(1).says(&["5 stored", "3 refused"]);
    assert_whole(scratch, 5);
    assert_eq!(staged_files(scratch), 0);
    ok(scratch, &["verify", "in/000.xml", "in/002.xml", "in/004.xml", "in/006.xml", "in/007.xml"]);
}

#[test]
fn a_second_run_skips_what_is_stored_and_refuses_other_content() {
    let scratch = &applied();
    write_baskets(scratch, [2, 3]);
    ok(scratch, &["store", "in"]);
    write_baskets(scratch, [2, 3, 4]);
    ok(scratch, &["store", "in", "in/002.xml", "--shard", "7"]).says(&["1 stored", "3 skipped"]);
    scratch.write("in/000.xml", basket("other", 1));
    run(scratch, &["store", "in"]).exits(1).says(&["other content"]);
    run(scratch, &["verify", "in"]).exits(1).says(&["2 identical", "1 different"]);
    assert_whole(scratch, 3);
    let ids: Vec<_> = ok(scratch, &["list", "--json"]).json().iter().map(|line| line["id"].as_i64().unwrap()).collect();
    assert_eq!(ids, [1, 2, 700_000_000_001]);
    assert!(ok(scratch, &["export", "700000000001"]).stdout.contains("<basket code=\"2\">"));
}

#[test]
fn a_run_killed_within_a_document_leaves_no_data() {
    let scratch = &applied();
    let document = basket("cut", HUGE);
    let mut child = spawn(scratch, &["store", "-", "--as", "cut"]);
    child.stdin.as_mut().unwrap().write_all(document.trim_end_matches("</basket>\n").as_bytes()).unwrap();
    let start = Instant::now();
    while staged_files(scratch) == 0 {
        assert!(start.elapsed() < Duration::from_secs(120), "nothing was staged");
        thread::sleep(Duration::from_millis(10));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    let files = walkdir::WalkDir::new(scratch.path("lake")).into_iter().map(|entry| entry.unwrap().into_path());
    assert!(
        files.filter(|path| path.extension() == Some("parquet".as_ref())).all(|path| path.ends_with("schema.parquet"))
    );
    write_baskets(scratch, [5]);
    ok(scratch, &["store", "in"]);
    assert_whole(scratch, 1);
}

#[test]
fn a_commit_that_was_cut_short_is_finished_by_the_next_run() {
    const PART: &str = "part-0000000000000001";
    for unmoved in [&["xmlSysDocuments"][..], &["xmlSysDocuments", "item"], &["xmlSysDocuments", "item", "basket"]] {
        let scratch = &applied();
        write_baskets(scratch, [2, 3]);
        ok(scratch, &["store", "in"]);
        fs::create_dir(scratch.path("lake/_xmap/committed")).unwrap();
        for table in unmoved {
            let staged = scratch.path(&format!("lake/_xmap/committed/{PART}.{table}.staged"));
            fs::rename(scratch.path(&format!("lake/{table}/{PART}.parquet")), staged).unwrap();
        }
        assert!(ok(scratch, &["list", "--json"]).json().is_empty());
        ok(scratch, &["store", "in", "--shard", "1"]).says(&["2 skipped"]);
        assert_whole(scratch, 2);
    }
}

#[test]
fn runs_at_the_same_time_store_each_document_once() {
    let scratch = &applied();
    write_baskets(scratch, [40, LARGE, 3, 200]);
    let children = ["0", "0", "1", "2"].map(|shard| spawn(scratch, &["store", "in", "--shard", shard]));
    let statuses = children.map(|mut child| child.wait().unwrap().code());
    assert!(statuses.contains(&Some(0)) && statuses.iter().all(|status| matches!(status, Some(0 | 4))), "{statuses:?}");
    assert_whole(scratch, 4);
}

#[test]
fn shards_fill_one_new_folder_side_by_side() {
    let scratch = &Scratch::sqlite();
    scratch.write("basket.xsd", SCHEMA);
    write_baskets(scratch, [40, 7, 3]);
    let store =
        |shard| spawn(scratch, &["store", "--schema", "basket.xsd", &format!("in/00{shard}.xml"), "--shard", shard]);
    assert!(["0", "1", "2"].map(store).iter_mut().all(|child| child.wait().unwrap().success()));
    assert_whole(scratch, 3);
    let mut roots: Vec<_> = rows(scratch, "basket").iter().map(|row| long(row, "_id")).collect();
    roots.sort_unstable();
    assert_eq!(roots, [1, 100_000_000_001, 200_000_000_001]);
    ok(scratch, &["verify", "in"]);
}

#[test]
fn lost_and_damaged_files_are_reported() {
    let scratch = &applied();
    write_baskets(scratch, [2]);
    ok(scratch, &["store", "in"]);
    let items = "lake/item/part-0000000000000001.parquet";
    scratch.write(items, "no Parquet at all");
    run(scratch, &["export", "1"]).exits(4).says(&[items]);
    fs::remove_file(scratch.path(items)).unwrap();
    run(scratch, &["export", "1"]).exits(4).says(&[items]);
    fs::remove_file(scratch.path("lake/_xmap/shards/0.json")).unwrap();
    run(scratch, &["store", "in"]).exits(4).says(&["0.json is missing"]);
}

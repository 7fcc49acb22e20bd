//! What the commands print and return, and the library's API.

use std::fs;
use std::io::Read;
use std::process::Stdio;

use serde_json::json;
use xmap::{ApplyOptions, Change, Database, ErrorKind, Outcome, ReadOptions, StoreOptions};

use crate::harness::{Scratch, assert_same_xml, in_repository, on_both_databases};
use crate::orders::{LARGE, SCHEMA, apply, assert_whole, basket, invalid_basket, stored, write_baskets};

on_both_databases!(
    the_catalog_alone_serves_every_command,
    applying_twice_changes_nothing,
    a_clash_with_a_foreign_table_is_refused_by_name,
    verify_shows_the_first_difference,
    the_library_does_the_main_job,
);

fn the_catalog_alone_serves_every_command(scratch: &Scratch) {
    apply(scratch);
    fs::remove_file(scratch.path("basket.xsd")).unwrap();
    write_baskets(scratch, [1, 2, 3]);
    scratch.ok(&["validate", "in"]);
    assert_eq!(scratch.ok(&["store", "in"]).stdout, "");
    scratch.assert_round_trip("in/001.xml");

    let listed = &scratch.ok(&["list", "--json"]).json()[1];
    let fields = json!([listed["document"], listed["mapping"], listed["rows"], listed["size"]]);
    assert_eq!(fields, json!(["in/001.xml", "basket", 3, basket("1", 2).len()]));
    assert_eq!(scratch.ok(&["list"]).stdout.lines().count(), 4);

    scratch.run(&["delete", "in/000.xml", "in/009.xml"]).exits(2).says(&["in/009.xml"]);
    scratch.ok(&["delete", &listed["id"].to_string(), "./in/002.xml"]);
    assert_eq!(stored(scratch), ["in/000.xml"]);
    assert_whole(scratch);
}

fn applying_twice_changes_nothing(scratch: &Scratch) {
    scratch.write("basket.xsd", SCHEMA);
    assert_eq!(scratch.ok(&["apply", "basket.xsd", "--json"]).json()[0]["tables"], json!(["basket", "item"]));
    assert_eq!(scratch.ok(&["apply", "basket.xsd", "--json"]).json()[0]["status"], "unchanged");
    write_baskets(scratch, [1]);
    scratch.ok(&["store", "--schema", "basket.xsd", "in"]);
    assert_eq!(scratch.db.count("xmlSysMappings"), 1);
}

fn a_clash_with_a_foreign_table_is_refused_by_name(scratch: &Scratch) {
    scratch.db.run("CREATE TABLE item (mine text)");
    scratch.write("basket.xsd", SCHEMA);
    scratch.run(&["apply", "basket.xsd"]).exits(3).says(&["item", "table_prefix"]);
    assert_eq!(scratch.db.tables(), ["item"]);
}

fn verify_shows_the_first_difference(scratch: &Scratch) {
    apply(scratch);
    write_baskets(scratch, [LARGE, 1]);
    scratch.ok(&["store", "in"]);
    scratch.db.run("UPDATE item SET quantity = 77 WHERE quantity = 2");
    let words = ["in/000.xml:4:", "/basket/item[3]/quantity", "77", "1 identical, 1 different"];
    scratch.run(&["verify", "in"]).exits(1).says(&words);
    scratch.write("copy.xml", scratch.read("in/001.xml").replace('"', "'"));
    scratch.run(&["verify", "copy.xml"]).exits(1).says(&["--as"]);
    scratch.ok(&["verify", "copy.xml", "--as", "in/001.xml"]);
}

fn the_library_does_the_main_job(scratch: &Scratch) {
    scratch.write("basket.xsd", SCHEMA);
    write_baskets(scratch, [1]);
    let (options, text) = (StoreOptions::default(), basket("a", 2));
    let mut database = Database::open(scratch.db.url()).unwrap();
    assert_eq!(database.apply(scratch.path("basket.xsd"), &ApplyOptions::default()).unwrap().change, Change::Created);

    let refusal = database.store_reader("bad", invalid_basket("b", 1).as_bytes(), &options).unwrap_err();
    assert_eq!((refusal.kind(), refusal.file(), refusal.line()), (ErrorKind::Document, Some("bad"), Some(3)));
    let report = database.store_reader("good", text.as_bytes(), &options).unwrap();
    assert!(matches!(report.outcome, Outcome::Stored { rows: 3, .. }));
    let mut exported = Vec::new();
    database.export("good", &mut exported).unwrap();
    assert_same_xml(text, exported);

    let folder = [scratch.path("in")];
    database.store(&folder, &options).unwrap();
    assert!(matches!(database.verify(&folder, &ReadOptions::default()).unwrap()[0].outcome, Outcome::Passed));
    database.delete(&["good"]).unwrap();
    assert_eq!(database.list().unwrap().iter().map(|document| document.rows).collect::<Vec<_>>(), [2]);
}

#[test]
fn only_a_good_mapping_creates_a_database() {
    let scratch = Scratch::sqlite();
    scratch.write("a.xml", basket("a", 1));
    for command in ["store", "export", "verify", "validate", "delete"] {
        scratch.run(&[command, "a.xml"]).exits(4).says(&["xmap.db", "--schema"]);
    }
    scratch.run(&["list"]).exits(4);
    scratch.write("basket.xsd", SCHEMA);
    scratch.run(&["apply", "basket.xsd", "--root", "baskit"]).exits(3).says(&["basket"]);
    scratch.ok(&["validate", "--schema", "basket.xsd", "a.xml"]);
    assert!(!scratch.path("xmap.db").exists());
}

#[test]
fn errors_are_json_too() {
    let scratch = Scratch::sqlite();
    apply(&scratch);
    scratch.write("a.xml", basket("a", 1).replace(">0<", ">none<"));
    let error = &scratch.run(&["store", "a.xml", "--json"]).exits(1).json()[0]["error"];
    let place = json!([error["kind"], error["file"], error["line"], error["path"]]);
    assert_eq!(place, json!(["document", "a.xml", 2, "/basket/item/quantity"]));
    for wrong in [&["store", "--json"][..], &["store", "a.xml", "--lax", "--json"], &["export", "b.xml", "--json"]] {
        assert_eq!(scratch.run(wrong).exits(2).json()[0]["error"]["kind"], "usage");
    }
}

#[test]
fn lax_findings_are_counted_by_path_over_the_whole_run() {
    let scratch = Scratch::sqlite();
    scratch.write("basket.xsd", SCHEMA);
    scratch.write("in/a.xml", invalid_basket("a", 1));
    scratch.write("in/b.xml", invalid_basket("b", 1));
    scratch.run(&["validate", "--schema", "basket.xsd", "in"]).exits(1).says(&["in/a.xml", "in/b.xml", "2 invalid"]);
    let run =
        scratch.ok(&["store", "--schema", "basket.xsd", "--lax", "in", "--json"]).says(&["2 times", "in/a.xml:3"]);
    assert_eq!(run.json()[2]["findings"][0]["path"], "/basket/surprise");
    scratch.ok(&["verify", "in"]);
}

#[test]
fn a_document_is_found_by_any_spelling_of_its_path() {
    let scratch = Scratch::sqlite();
    apply(&scratch);
    write_baskets(&scratch, [1]);
    scratch.ok(&["store", "in"]);
    let xml = scratch.ok(&["export", "1"]).stdout;
    assert_eq!(scratch.ok(&["export", "./in/000.xml", "--json"]).json()[0]["xml"], xml);
    scratch.ok(&["export", scratch.path("in/000.xml").canonicalize().unwrap().to_str().unwrap(), "-o", "copy.xml"]);
    assert_eq!(scratch.read("copy.xml"), xml);
    for near in ["000.xml", "in/00.xml"] {
        scratch.run(&["export", near]).exits(2).says(&["did you mean in/000.xml?"]);
    }
}

#[test]
fn export_all_stays_inside_its_folder_and_loses_no_document() {
    let scratch = Scratch::sqlite();
    apply(&scratch);
    let absolute = scratch.path("outside/absolute.xml").display().to_string();
    let long = "é".repeat(300);
    let names =
        ["../up.xml", "up.xml", "up.xml/below", "..", "link/a.xml", "linked.xml", "a\\..\\..\\b", &absolute, &long];
    for (number, name) in names.iter().enumerate() {
        scratch.write("next.xml", basket(&number.to_string(), 1));
        scratch.ok(&["store", "next.xml", "--as", name]);
    }
    scratch.write("outside/mine.xml", "mine");
    fs::create_dir(scratch.path("out")).unwrap();
    std::os::unix::fs::symlink("../outside", scratch.path("out/link")).unwrap();
    std::os::unix::fs::symlink("../outside/mine.xml", scratch.path("out/linked.xml")).unwrap();

    let lines = scratch.ok(&["export", "--all", "-o", "out", "--json"]).json();
    assert_eq!(lines.len(), names.len());
    for (number, line) in lines.iter().enumerate() {
        let file = scratch.path(line["file"].as_str().unwrap()).canonicalize().unwrap();
        assert!(file.starts_with(scratch.path("out").canonicalize().unwrap()), "{line}");
        assert_same_xml(basket(&number.to_string(), 1), fs::read(file).unwrap());
    }
    assert_eq!(fs::read_dir(scratch.path("outside")).unwrap().count(), 1);
    assert_eq!(scratch.read("outside/mine.xml"), "mine");
}

#[test]
fn a_closed_pipe_is_no_error_and_stops_no_load() {
    let scratch = Scratch::sqlite();
    apply(&scratch);
    write_baskets(&scratch, [LARGE, 1, 1]);
    for args in [&["store", "in", "--json"][..], &["export", "in/000.xml"], &["list"], &["man"], &["--help"]] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut child = scratch.command(args).stdout(writer).stderr(Stdio::piped()).spawn().unwrap();
        let mut said = String::new();
        child.stderr.take().unwrap().read_to_string(&mut said).unwrap();
        assert!(child.wait().unwrap().success() && !said.contains("error"), "{args:?}: {said}");
    }
    assert_eq!(stored(&scratch).len(), 3);
}

#[test]
fn every_command_and_option_is_in_the_manual_and_the_docs() {
    let scratch = Scratch::sqlite();
    let manual = scratch.ok(&["man"]).stdout.replace("\\-", "-");
    let completions = scratch.ok(&["completions", "bash"]).stdout;
    let docs = fs::read_to_string(in_repository("docs/commands.md")).unwrap();
    let help = scratch.ok(&["--help"]).stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next()).collect();
    assert!(commands.contains(&"store"), "{help}");
    let options = regex::Regex::new("--[a-z][a-z-]+").unwrap();
    for command in commands.into_iter().filter(|command| !matches!(*command, "" | "help")) {
        assert!(docs.contains(&format!("`{command}")), "docs/commands.md lacks {command}");
        let help = scratch.ok(&[command, "--help"]).stdout;
        for option in options.find_iter(&help).map(|found| found.as_str()) {
            for (place, text) in
                [("the manual", &manual), ("the completions", &completions), ("docs/commands.md", &docs)]
            {
                assert!(text.contains(option), "{place} lacks {option} of {command}");
            }
        }
    }
}

#[test]
fn store_never_migrates_a_mapping() {
    let scratch = Scratch::sqlite();
    scratch.write("note.dtd", "<!ELEMENT note (body)> <!ELEMENT body (#PCDATA)>");
    scratch.write("renamed.toml", "schema = \"note.dtd\"\n[map.body]\ncolumn = \"words\"\n");
    scratch.write("note.xml", "<note><body>hello</body></note>");
    scratch.ok(&["apply", "renamed.toml"]);
    scratch.run(&["store", "--schema", "note.dtd", "note.xml"]).exits(3).says(&["different mapping", "xmap apply"]);
    scratch.ok(&["store", "note.xml"]);
    assert_eq!(scratch.db.column("SELECT words FROM note"), ["hello"]);
}

//! What each released format stored still opens, exports and grows. `tests/fixtures/make.sh` made the files.

use std::collections::BTreeSet;
use std::fs::File;

use crate::harness::{Backend, Scratch, in_repository, on_both_databases};

const FORMATS: [&str; 1] = ["format-1"];

fn unpack(scratch: &Scratch, format: &str) {
    let archive = File::open(in_repository(&format!("tests/fixtures/{format}.zip"))).unwrap();
    zip::ZipArchive::new(archive).unwrap().extract(scratch.path(".")).unwrap();
}

/// Verifies each document, and repeats the command that stored it, which must find nothing to do.
fn assert_all_there(scratch: &Scratch, name: &str, target: &[&str]) {
    let commands = scratch.read(&format!("{name}.commands"));
    assert!(commands.lines().count() >= 2);
    for command in commands.lines() {
        let arguments: Vec<&str> = command.split(' ').collect();
        let documents = &arguments[if arguments[0] == "--schema" { 2 } else { 1 }..];
        // Rows in existing tables belong to no document.
        if !command.contains("existing-tables") {
            scratch.ok(&[&["verify"], documents, target].concat());
        }
        let lines = scratch.ok(&[&["store", "--json"], &arguments[..], target].concat()).json();
        assert_eq!(lines.len(), documents.len() + 1, "{command}: {lines:?}");
        assert_eq!(lines[documents.len()]["summary"]["skipped"], documents.len(), "{command}");
    }
    let later = "library/books/dry-stone.xml";
    scratch.ok(&[&["store", later], target].concat());
    scratch.ok(&[&["verify", "library/books"], target].concat());
}

fn released_databases_open_and_grow(blank: &Scratch) {
    for format in FORMATS {
        let scratch = Scratch::on(blank.db.backend);
        unpack(&scratch, format);
        if scratch.db.backend == Backend::Postgres {
            scratch.db.run(&scratch.read("postgres.sql"));
        }
        assert_all_there(&scratch, if scratch.db.backend == Backend::Postgres { "postgres" } else { "sqlite" }, &[]);

        scratch.ok(&["store", "parts-and-suppliers/harbour.xml"]);
        assert_eq!(scratch.db.count("part WHERE code = 100"), 1);
        assert_eq!(scratch.ok(&["query", "//step[@next = 'b']/text()", "--mapping", "links"]).stdout, "Mix\n");
        assert!(scratch.ok(&["publish", "--mapping", "orders"]).stdout.contains("ROPE-12"));

        let renamed = scratch.read("forms/forms.toml") + "[map.\"entry/count\"]\ncolumn = \"tally\"\n";
        scratch.write("forms/forms.toml", renamed);
        scratch.ok(&["apply", "forms/forms.toml"]);
        scratch.assert_round_trip("forms/forms.xml");
        scratch.ok(&["delete", "forms/spill.xml"]);
        assert_eq!(scratch.db.count("entry WHERE tally IS NOT NULL"), 2);
    }
}

on_both_databases!(released_databases_open_and_grow);

#[test]
fn released_parquet_folders_open_and_grow() {
    for format in FORMATS {
        let scratch = Scratch::sqlite();
        unpack(&scratch, format);
        assert_all_there(&scratch, "parquet", &["--parquet", "parquet"]);
    }
}

#[test]
fn the_first_fixture_has_every_mark_of_its_form() {
    let scratch = Scratch::sqlite();
    unpack(&scratch, FORMATS[0]);
    let forms = scratch
        .db
        .column("SELECT _form FROM (SELECT _form FROM entry UNION SELECT _form FROM log) WHERE _form NOTNULL");
    let entries = forms.iter().flat_map(|form| form.split_terminator(';'));
    let marks: BTreeSet<char> = entries.filter_map(|entry| entry.chars().find(char::is_ascii_alphabetic)).collect();
    assert_eq!(String::from_iter(marks), "abcdehiklmnopqrstvwxyz");
}

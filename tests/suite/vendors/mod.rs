//! Other products' mapping files, applied as they are and as `init` converts them.

mod dad;
mod db2;
mod oracle;
mod sql_server;

use std::fs;

use crate::harness::{Backend, Scratch, plain};

struct Case<'a> {
    file: &'a str,
    mapping: &'a str,
    /// SQL that makes the tables which exist beforehand.
    tables: &'a str,
    document: &'a str,
    /// Queries, each with its rows as `a|b; c|d`.
    expected: &'a [(&'a str, &'a str)],
}

impl Case<'_> {
    /// Stores the document both ways. The direct way's rows stay in `scratch`.
    #[track_caller]
    fn check(&self, scratch: &Scratch) {
        scratch.write(self.file, self.mapping);
        let converted = if scratch.db.url().starts_with("postgres") { Backend::Postgres } else { Backend::Sqlite };
        let converted = Scratch::on(converted);
        for (scratch, mapping) in [(scratch, self.file), (&converted, "out/mapping.toml")] {
            scratch.write("doc.xml", self.document);
            if !self.tables.is_empty() {
                scratch.db.run(self.tables);
            }
            scratch.write("out/.keep", "");
            if mapping != self.file {
                scratch.write(self.file, self.mapping);
                scratch.ok(&["init", self.file, "-o", mapping]);
                fs::remove_file(scratch.path(self.file)).unwrap();
            }
            scratch.ok(&["apply", mapping]);
            scratch.ok(&["store", "doc.xml"]);
            for (query, expected) in self.expected {
                assert_eq!(rows(scratch, query), *expected, "{mapping}: {query}");
            }
        }
    }
}

fn rows(scratch: &Scratch, query: &str) -> String {
    let line = |row: &Vec<String>| row.iter().map(|cell| plain(cell)).collect::<Vec<_>>().join("|");
    scratch.db.rows(query).iter().map(line).collect::<Vec<_>>().join("; ")
}

/// Each change to a sound mapping must be refused with these words, and create nothing.
#[track_caller]
fn assert_refused(file: &str, mapping: &str, changes: &[(&str, &str, &str)]) {
    let scratch = Scratch::sqlite();
    for &(old, new, words) in changes {
        let line = mapping[..mapping.find(old).unwrap()].matches('\n').count() + 1;
        scratch.write(file, mapping.replacen(old, new, 1));
        scratch.run(&["apply", file]).exits(3).says(&[words, &format!("{file}:{line}")]);
        assert!(!scratch.path("xmap.db").exists());
    }
}

/// What `publish` writes, without the declaration and the space between tags.
#[track_caller]
fn published(scratch: &Scratch) -> String {
    let text = scratch.ok(&["publish"]).stdout;
    text.lines().filter(|line| !line.starts_with("<?xml ")).map(str::trim).collect()
}

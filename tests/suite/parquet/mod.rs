//! `--parquet`. The files are read here with the parquet crate's own row reader; spark/test.sh has
//! Spark and DuckDB read them.

mod commits;
mod mappings;
mod values;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};

use ::parquet::file::reader::SerializedFileReader;
use ::parquet::record::{Field, Row};

use crate::harness::{Run, Scratch};

/// Runs a command on the folder `lake`.
fn run(scratch: &Scratch, args: &[&str]) -> Run {
    scratch.run(&[args, &["--parquet", "lake"]].concat())
}

#[track_caller]
fn ok(scratch: &Scratch, args: &[&str]) -> Run {
    run(scratch, args).exits(0)
}

/// All that a reader of the table's folder sees.
fn rows(scratch: &Scratch, table: &str) -> Vec<Row> {
    let files = fs::read_dir(scratch.path("lake").join(table)).unwrap();
    let readers = files.map(|file| SerializedFileReader::new(File::open(file.unwrap().path()).unwrap()).unwrap());
    readers.flatten().map(Result::unwrap).collect()
}

fn cell<'r>(row: &'r Row, column: &str) -> &'r Field {
    row.get_column_iter().find(|(name, _)| *name == column).unwrap_or_else(|| panic!("no {column} in {row}")).1
}

fn long(row: &Row, column: &str) -> i64 {
    let Field::Long(number) = cell(row, column) else { panic!("{column} is no bigint in {row}") };
    *number
}

/// Requires that each document is there once, with just its rows, and that no other row exists.
#[track_caller]
fn assert_whole(scratch: &Scratch, documents: usize) {
    let listed = rows(scratch, "xmlSysDocuments");
    let names: BTreeSet<_> = listed.iter().map(|row| cell(row, "documentName").to_string()).collect();
    assert_eq!((listed.len(), names.len()), (documents, documents));
    let (mut counts, mut ids) = (BTreeMap::new(), BTreeSet::new());
    for row in ["basket", "item"].into_iter().flat_map(|table| rows(scratch, table)) {
        *counts.entry(long(&row, "_doc")).or_insert(0) += 1;
        assert!(ids.insert(long(&row, "_id")), "two rows have the id of {row}");
    }
    assert_eq!(counts, listed.iter().map(|row| (long(row, "documentId"), long(row, "rowCount"))).collect());
}

//! Tables that belong to the DBA: shared rows, references, existing tables and finer control.

mod existing;
mod finer;
mod foreign;
mod references;
mod shared;

use crate::harness::{Run, Scratch, in_repository, on_both_databases, plain};

/// An element whose type has this content.
fn element(name: &str, occurs: &str, content: &str) -> String {
    format!("<xs:element name='{name}' {occurs}><xs:complexType>{content}</xs:complexType></xs:element>")
}

const MANY: &str = "minOccurs='0' maxOccurs='unbounded'";
const OPTIONAL: &str = "minOccurs='0'";

/// Simple elements, each written `name:type`, and optional.
fn values(list: &str) -> String {
    declarations(list, "element", "minOccurs='0' nillable='true'")
}

fn attributes(list: &str) -> String {
    declarations(list, "attribute", "")
}

fn declarations(list: &str, kind: &str, more: &str) -> String {
    let declare = |item: &str| {
        let (name, simple) = item.split_once(':').unwrap_or((item, "string"));
        format!("<xs:{kind} name='{name}' type='xs:{simple}' {more}/>")
    };
    list.split_whitespace().map(declare).collect()
}

/// Children in a sequence, then attributes.
fn content(children: &[&str], attribute_list: &str) -> String {
    format!("<xs:sequence>{}</xs:sequence>{}", children.concat(), attributes(attribute_list))
}

fn try_apply(scratch: &Scratch, schema: &str, sidecar: &str) -> Run {
    scratch.write("main.xsd", format!("<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema'>{schema}</xs:schema>"));
    scratch.write("mapping.toml", format!("schema = 'main.xsd'\n{sidecar}"));
    scratch.run(&["apply", "mapping.toml"])
}

/// Applies twice, since the second run must find nothing to change.
#[track_caller]
fn apply(scratch: &Scratch, schema: &str, sidecar: &str) {
    try_apply(scratch, schema, sidecar).exits(0);
    scratch.ok(&["apply", "mapping.toml"]);
    scratch.ok(&["describe"]);
}

fn store(scratch: &Scratch, name: &str, document: &str) -> Run {
    scratch.write(name, document);
    scratch.run(&["store", name])
}

#[track_caller]
fn assert_refused(scratch: &Scratch, document: &str, words: &[&str]) {
    let before = scratch.db.contents();
    store(scratch, "refused.xml", document).exits(1).says(words);
    assert_eq!(scratch.db.contents(), before);
}

/// Rows are written `a|b; c|d`.
#[track_caller]
fn assert_rows(scratch: &Scratch, sql: &str, expected: &str) {
    let line = |row: &Vec<String>| row.iter().map(|cell| plain(cell)).collect::<Vec<_>>().join("|");
    assert_eq!(scratch.db.rows(sql).iter().map(line).collect::<Vec<_>>().join("; "), expected, "{sql}");
}

/// The string values of a query's results are written `a; b`.
#[track_caller]
fn assert_query(scratch: &Scratch, xpath: &str, expected: &str) {
    let results = scratch.ok(&["query", "--json", xpath]).json();
    let text = |result: &serde_json::Value| {
        result["value"].as_str().map_or_else(|| result["value"].to_string(), str::to_owned)
    };
    assert_eq!(results.iter().map(text).collect::<Vec<_>>().join("; "), expected, "{xpath}");
}

/// Runs DDL in which `NUMBERED` stands for a primary key that the database generates.
fn create(scratch: &Scratch, sql: &str) {
    let generated = if scratch.db.url().starts_with("postgres") { "GENERATED ALWAYS AS IDENTITY" } else { "" };
    scratch.db.run(&sql.replace("NUMBERED", &format!("integer {generated} PRIMARY KEY")));
}

fn the_parts_and_suppliers_example_works(scratch: &Scratch) {
    scratch.copy_from(&in_repository("examples/parts-and-suppliers"));
    scratch.ok(&["store", "--schema", "catalogue.xsd", "north.xml", "harbour.xml"]);
    assert_rows(scratch, "SELECT code, price FROM part ORDER BY 1", "100|0.3; 200|0.35; 300|4.5");
    assert_eq!(scratch.db.count("city"), 1);
    scratch.assert_round_trip("harbour.xml");
    let north = String::from_utf8(scratch.ok(&["export", "north.xml"]).bytes).unwrap();
    assert!(north.contains("<price>0.30</price>") && north.contains("black oxide"), "{north}");
}

fn the_existing_tables_example_works(scratch: &Scratch) {
    existing_tables_example(scratch, "");
    existing_tables_example(&Scratch::on(scratch.db.backend), "validation = 'none'\n");
}

fn existing_tables_example(scratch: &Scratch, settings: &str) {
    scratch.copy_from(&in_repository("examples/existing-tables"));
    scratch.write("mapping.toml", format!("{settings}{}", scratch.read("mapping.toml")));
    scratch.db.run(&scratch.read("tables.sql"));
    scratch.ok(&["apply", "mapping.toml"]);
    scratch.ok(&["store", "monday.xml"]);
    assert_rows(scratch, "SELECT * FROM customer", "7|Ada Quay Ltd|retail");
    assert_rows(scratch, "SELECT * FROM sales_order ORDER BY 1", "1|7|2026-03-02|web|open; 2|7|2026-03-02|web|open");
    assert_rows(scratch, "SELECT * FROM order_line ORDER BY 1, 2", "1|CLEAT|4; 1|ROPE-12|2; 2|ROPE-12|1");
}

on_both_databases!(the_parts_and_suppliers_example_works, the_existing_tables_example_works);

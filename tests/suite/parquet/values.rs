//! Values have Parquet's own types, and come back as they were written.

use super::{cell, ok, rows};
use crate::harness::{Scratch, assert_same_xml};

/// Stores each text as an element of the type, requires it back, and returns the cells as the parquet crate prints them.
#[track_caller]
fn cells(declaration: &str, texts: &[&str]) -> Vec<String> {
    let scratch = &Scratch::sqlite();
    scratch.write(
        "s.xsd",
        format!(
            "<schema xmlns='http://www.w3.org/2001/XMLSchema'><element name='top'><complexType><sequence>\
             <element name='v' maxOccurs='unbounded'><simpleType>{declaration}</simpleType></element>\
             </sequence></complexType></element></schema>"
        ),
    );
    let document = format!("<top>{}</top>", texts.iter().map(|text| format!("<v>{text}</v>")).collect::<String>());
    scratch.write("d.xml", &document);
    ok(scratch, &["store", "--schema", "s.xsd", "d.xml"]);
    assert_same_xml(document, ok(scratch, &["export", "d.xml"]).bytes);
    rows(scratch, "top_v").iter().map(|row| cell(row, "value").to_string()).collect()
}

#[track_caller]
fn atoms(base: &str, texts: &[&str]) -> Vec<String> {
    cells(&format!("<restriction base='{base}'/>"), texts)
}

#[test]
fn decimals_are_exact_and_keep_their_spelling() {
    let found = atoms("decimal", &["1.50", "+01.5", "-0.000000000000000001", "1.0000000000000000004", &"9".repeat(30)]);
    let expected = ["1.500000000000000000", "1.500000000000000000", "-0.000000000000000001", "1.000000000000000000"];
    assert_eq!(found[..4], expected);
    let widest = "9".repeat(38);
    let found = atoms("integer", &["007", &widest, &"9".repeat(50)]);
    assert_eq!([found[0].trim_end_matches('.'), found[1].trim_end_matches('.')], ["7", &widest]);
}

#[test]
fn other_types_come_back_from_their_extremes() {
    assert_eq!(atoms("long", &["-9223372036854775808", "+1"]), ["-9223372036854775808", "1"]);
    assert_eq!(atoms("boolean", &["1", "false"]), ["true", "false"]);
    assert_eq!(atoms("date", &["1969-12-31", "2030-01-31+01:00"]), ["1969-12-31", "2030-01-31"]);
    assert_eq!(atoms("time", &["13:20:00.5", "00:00:00", "24:00:00"])[..2], ["\"13:20:00.500000\"", "\"00:00:00\""]);
    assert!(
        atoms("dateTime", &["2030-01-31T01:00:00+01:00", "0001-01-01T00:00:00.1234567"])[0]
            .starts_with("2030-01-31 00:00:00")
    );
    assert_eq!(atoms("hexBinary", &["00ff", ""]), ["[0, 255]", "[]"]);
    assert_eq!(atoms("string", &["", " é "]), ["\"\"", "\" é \""]);
    assert_eq!(atoms("float", &["NaN", "-INF", "-0", "0.1", "1e-45"])[..2], ["NaN", "-inf"]);
}

#[test]
fn lists_are_parquet_lists() {
    let list = |item: &str, texts| cells(&format!("<list itemType='{item}'/>"), texts);
    assert_eq!(list("int", &["1 02 3", "", "4"]), ["[1, 2, 3]", "[]", "[4]"]);
    assert_eq!(list("date", &["2030-01-31 1969-12-31"]), ["[2030-01-31, 1969-12-31]"]);
    assert_eq!(list("decimal", &["1.50 +2", "0.10  3"])[0], "[1.500000000000000000, 2.000000000000000000]");
    assert_eq!(list("float", &["0.1 INF 1.0E3"]), ["[0.1, inf, 1000.0]"]);
    assert_eq!(list("time", &["13:20:00 01:02:03.5"]), ["[\"13:20:00\", \"01:02:03.500000\"]"]);
    assert_eq!(list("hexBinary", &["00 FF"]), ["[[0], [255]]"]);
}

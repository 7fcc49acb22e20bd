//! DB2 XML Extender's DAD files, in their three forms.

use super::{Case, assert_refused, published, rows};
use crate::harness::{Scratch, on_both_databases};

const FARM: &str = r#"<?xml version="1.0" encoding="ISO-8859-1"?>
<!DOCTYPE DAD SYSTEM "d:\extender\dad.dtd">
<DAD><dtdid>d:\dtds\farm.dtd</dtdid><validation>NO</validation><Xcollection>
<prolog>?xml version="1.0"?</prolog>
<root_node><element_node name="Farm">
  <RDB_node>
    <table name="farm" key="id"/><table name="hive" key="tag" orderBy="frames desc"/><table name="visit"/>
    <condition>farm.id = hive.farm AND visit.hive = hive.tag</condition>
  </RDB_node>
  <attribute_node name="id"><RDB_node><table name="farm"/><column name="id" type="integer"/></RDB_node></attribute_node>
  <element_node name="Hive">
    <attribute_node name="tag"><RDB_node><table name="hive"/><column name="tag" type="varchar(4)"/></RDB_node></attribute_node>
    <element_node name="Frames"><text_node><RDB_node>
      <table name="hive"/><column name="frames" type="smallint"/><condition>frames &gt; 2</condition>
    </RDB_node></text_node></element_node>
    <element_node name="Visit" multi_occurrence="YES"><element_node name="On">
      <text_node><RDB_node><table name="visit"/><column name="seen" type="date"/></RDB_node></text_node>
    </element_node></element_node>
  </element_node>
</element_node></root_node>
</Xcollection></DAD>"#;

const HIVES: &str = r#"<Farm id="3"><Hive tag="a"><Frames>8</Frames><Visit><On>2024-05-01</On></Visit><Visit><On>2024-06-01</On></Visit></Hive><Hive tag="b"><Frames>1</Frames><Visit><On>2024-07-01</On></Visit></Hive></Farm>"#;

const DTD: &str = "<!ELEMENT Farm (Hive*)><!ATTLIST Farm id CDATA #REQUIRED owner CDATA #IMPLIED>
    <!ELEMENT Hive (Frames, Visit*)><!ATTLIST Hive tag CDATA #REQUIRED>
    <!ELEMENT Frames (#PCDATA)><!ELEMENT Visit (On)><!ELEMENT On (#PCDATA)>";

fn a_collection_stores_the_rows_that_pass(scratch: &Scratch) {
    let expected = [
        ("SELECT farm, tag, frames FROM hive", "3|a|8"),
        ("SELECT hive, seen FROM visit ORDER BY seen", "a|2024-05-01; a|2024-06-01"),
    ];
    Case { file: "farm.dad", mapping: FARM, tables: "", document: HIVES, expected: &expected }.check(scratch);
}

fn validation_uses_the_dtd_beside_the_dad(scratch: &Scratch) {
    scratch.write("farm.dad", FARM.replace(">NO<", ">YES<"));
    scratch.ok(&["init", "farm.dad", "-o", "-"]).says(&["not validated", "farm.dtd", "farm.dad:3"]);
    scratch.write("farm.dtd", DTD);
    scratch.write("good.xml", HIVES.replace("id=", "owner='me' id="));
    scratch.write("bad.xml", "<Farm id='4'><Hive tag='c'/></Farm>");
    scratch.ok(&["store", "--schema", "farm.dad", "good.xml"]);
    scratch.run(&["store", "bad.xml"]).exits(1).says(&["Frames"]);
    assert_eq!(rows(scratch, "SELECT * FROM farm"), "3");
}

fn a_collection_publishes_filtered_and_sorted(scratch: &Scratch) {
    scratch.write(
        "farm.dad",
        FARM.replace("<root_node>", "<doctype>!DOCTYPE Farm SYSTEM \"farm.dtd\"</doctype><root_node>"),
    );
    scratch.ok(&["apply", "farm.dad"]);
    scratch.db.run(
        "INSERT INTO farm VALUES (3); INSERT INTO hive (farm, tag, frames) VALUES (3, 'a', 4), (3, 'b', 1), (3, 'c', 9);
         INSERT INTO visit (hive, seen) VALUES ('a', '2024-05-01')",
    );
    let expected = r#"<!DOCTYPE Farm SYSTEM "farm.dtd"><Farm id="3"><Hive tag="c"><Frames>9</Frames></Hive><Hive tag="a"><Frames>4</Frames><Visit><On>2024-05-01</On></Visit></Hive></Farm>"#;
    assert_eq!(published(scratch), expected);
}

const STATEMENT: &str = r#"<DAD><validation>NO</validation><Xcollection>
<SQL_stmt>SELECT f.id, h.tag, visit_no, UCASE(note) AS note FROM farm f, hive h,
  TABLE(SELECT CHAR(GENERATE_UNIQUE()) AS visit_no, hive, note FROM visit) v
  WHERE h.farm = f.id AND v.hive = h.tag ORDER BY id, tag, visit_no</SQL_stmt>
<prolog>?xml version="1.0"?</prolog>
<root_node><element_node name="Farm">
  <attribute_node name="id"><column name="id"/></attribute_node>
  <element_node name="Hive">
    <element_node name="Tag"><text_node><column name="tag"/></text_node></element_node>
    <element_node name="Visit" multi_occurrence="YES"><text_node><column name="note"/></text_node></element_node>
  </element_node>
</element_node></root_node>
</Xcollection></DAD>"#;

fn a_statement_is_folded_into_a_tree(scratch: &Scratch) {
    scratch.db.run(
        "CREATE TABLE farm (id INTEGER); CREATE TABLE hive (farm INTEGER, tag TEXT); CREATE TABLE visit (hive TEXT, note TEXT);
         INSERT INTO farm VALUES (3); INSERT INTO hive VALUES (3, 'a'), (3, 'b');
         INSERT INTO visit VALUES ('a', 'calm'), ('a', 'calm'), ('b', 'loud')",
    );
    scratch.write("report.dad", STATEMENT);
    scratch.ok(&["apply", "report.dad"]);
    let expected = "<Farm id=\"3\"><Hive><Tag>a</Tag><Visit>CALM</Visit><Visit>CALM</Visit></Hive>\
        <Hive><Tag>b</Tag><Visit>LOUD</Visit></Hive></Farm>";
    assert_eq!(published(scratch), expected);
    scratch.write("doc.xml", expected);
    assert_ne!(scratch.run(&["store", "doc.xml"]).status, Some(0));
    assert_eq!(scratch.db.count("farm"), 1);
}

const COLUMN: &str = r#"<DAD><validation>NO</validation><Xcolumn>
<table name="farm_side"><column name="id" type="integer" path="/Farm/@id" multi_occurrence="NO"/></table>
<table name="visit_side"><column name="seen" type="date" path="/Farm/Hive/Visit/On" multi_occurrence="YES"/></table>
<table name="b_side"><column name="frames" type="integer" path="/Farm/Hive[@tag='b']/Frames" multi_occurrence="NO"/></table>
</Xcolumn></DAD>"#;

fn a_column_keeps_the_document_and_fills_side_tables(scratch: &Scratch) {
    let expected = [
        ("SELECT id FROM farm_side", "3"),
        ("SELECT dxx_seqno, seen FROM visit_side ORDER BY 1", "1|2024-05-01; 2|2024-06-01; 3|2024-07-01"),
        ("SELECT frames FROM b_side", "1"),
    ];
    let document = HIVES.replace("</Farm>", "<!-- wet --><Shed a='1'>old</Shed></Farm>");
    Case { file: "side.dad", mapping: COLUMN, tables: "", document: &document, expected: &expected }.check(scratch);
    scratch.assert_round_trip("doc.xml");
    scratch.ok(&["delete", "doc.xml"]);
    assert_eq!(scratch.db.count("visit_side"), 0);
}

#[test]
fn faults_are_refused_at_their_lines() {
    let changes = [
        ("multi_occurrence=\"YES\"", "multi_occurence=\"YES\"", "did you mean multi_occurrence?"),
        ("farm.id = hive.farm", "farm.id &lt; hive.farm", "not supported"),
        ("<table name=\"visit\"/><column", "<table name=\"visits\"/><column", "lists no table visits"),
        ("frames &gt; 2", "frames &gt; 2; DELETE FROM hive", "more than one statement"),
    ];
    assert_refused("farm.dad", FARM, &changes[..2]);
    assert_refused(
        "farm.dad",
        &FARM.replace("<element_node name=\"On\">\n", "<element_node name=\"On\">"),
        &changes[2..],
    );
    assert_refused("side.dad", COLUMN, &[("/Farm/Hive/Visit/On", "//On", "//On")]);
}

on_both_databases!(
    a_collection_stores_the_rows_that_pass,
    validation_uses_the_dtd_beside_the_dad,
    a_collection_publishes_filtered_and_sorted,
    a_statement_is_folded_into_a_tree,
    a_column_keeps_the_document_and_fills_side_tables,
);

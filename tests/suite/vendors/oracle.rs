//! Oracle XML DB's annotations.

use super::{Case, assert_refused};
use crate::harness::{Scratch, on_both_databases};

const TRIPS: &str = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:o="http://xmlns.oracle.com/xdb" o:storeVarrayAsTable="true">
<xs:element name="Trip" o:defaultTable="JOURNEYS" o:tableProps="TABLESPACE big"><xs:complexType o:SQLType="TRIP_T">
  <xs:sequence>
    <xs:element name="From" type="Place" o:SQLName="ORIGIN"/>
    <xs:element name="To" type="Place" o:SQLName="GOAL"/>
    <xs:element name="Guide" o:SQLInline="false" o:defaultTable="GUIDES">
      <xs:complexType><xs:attribute name="name" o:SQLName="USER" o:SQLType="VARCHAR2(8)"/></xs:complexType>
    </xs:element>
    <xs:element name="Diary" o:SQLType="CLOB" o:SQLName="NOTES">
      <xs:complexType><xs:sequence><xs:element name="p" type="xs:string" o:SQLName="P"/></xs:sequence></xs:complexType>
    </xs:element>
    <xs:element name="Stop" maxOccurs="unbounded" o:SQLName="HALT" o:SQLCollType="HALT_V">
      <xs:complexType><xs:attribute name="wet" type="xs:boolean" o:SQLName="RAINED" o:SQLType="RAW"/></xs:complexType>
    </xs:element>
  </xs:sequence>
  <xs:attribute name="km" type="xs:string" o:SQLName="DISTANCE" o:SQLType="NUMBER(6,1)"/>
</xs:complexType></xs:element>
<xs:complexType name="Place"><xs:attribute name="town" type="xs:string" o:SQLName="CITY"/></xs:complexType>
</xs:schema>"#;

const TRIP: &str = r#"<Trip km="12.5"><!-- early --><From town="Voss"/><To town="Odda"/><Guide name="Liv"/>
    <Diary><p>fog</p></Diary><Stop wet="true"/><Stop wet="0"/></Trip>"#;

fn annotations_name_tables_and_columns(scratch: &Scratch) {
    let expected = [
        ("SELECT origin_city, goal_city, distance * 2, notes FROM journeys", "Voss|Odda|25|<Diary><p>fog</p></Diary>"),
        ("SELECT \"user\" FROM guides", "Liv"),
        ("SELECT rained FROM halt ORDER BY _ord", "1; 0"),
    ];
    Case { file: "trip.xsd", mapping: TRIPS, tables: "", document: TRIP, expected: &expected }.check(scratch);
    scratch.assert_round_trip("doc.xml");
    scratch.ok(&["apply", "trip.xsd"]).says(&["storeVarrayAsTable, tableProps, SQLCollType", "trip.xsd:1"]);
}

#[test]
fn without_the_dom_only_data_is_kept() {
    let scratch = Scratch::sqlite();
    scratch.write("trip.xsd", TRIPS.replace("<xs:complexType", "<xs:complexType o:maintainDOM=\"false\""));
    scratch.write("doc.xml", TRIP);
    scratch.ok(&["store", "--schema", "trip.xsd", "doc.xml"]);
    let exported = scratch.ok(&["export", "doc.xml"]).stdout;
    assert!(exported.contains("Voss") && !exported.contains("early"), "{exported}");
}

#[test]
fn faults_are_refused_at_their_lines() {
    let changes = [
        ("o:SQLName=\"GOAL\"", "o:translate=\"true\"", "translate"),
        ("o:SQLInline=\"false\"", "o:SQLInline=\"never\"", "SQLInline cannot be"),
        ("NUMBER(6,1)", "SDO_GEOMETRY", "SDO_GEOMETRY"),
    ];
    assert_refused("trip.xsd", TRIPS, &changes);
}

on_both_databases!(annotations_name_tables_and_columns);

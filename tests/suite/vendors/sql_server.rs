//! SQL Server's annotated XSD and XDR.

use super::{Case, assert_refused, published, rows};
use crate::harness::{Scratch, on_both_databases};

const CLUBS: &str = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:m="urn:schemas-microsoft-com:mapping-schema">
<xs:annotation><xs:appinfo>
  <m:relationship name="Phones" parent="dbo.Club" parent-key="No" child="Phone" child-key="Club"/>
  <m:relationship name="Seats" parent="dbo.Club" parent-key="No" child="Seat" child-key="Club"/>
  <m:relationship name="Holder" parent="Seat" parent-key="Player" child="Player" child-key="No" inverse="true"/>
</xs:appinfo></xs:annotation>
<xs:element name="Club" m:relation="[dbo].[Club]" m:key-fields="No" m:overflow-field="Extra">
  <xs:complexType>
    <xs:sequence>
      <xs:element name="Title" type="xs:string" m:field="Name" m:use-cdata="1"/>
      <xs:element name="Squad" m:is-constant="1"><xs:complexType><xs:sequence>
        <xs:element name="Player" m:relation="Player" m:relationship="Seats Holder"><xs:complexType>
          <xs:attribute name="No" type="xs:int"/>
          <xs:attribute name="Name" m:datatype="nvarchar(20)"/>
        </xs:complexType></xs:element>
      </xs:sequence></xs:complexType></xs:element>
    </xs:sequence>
    <xs:attribute name="No" type="xs:ID" m:prefix="C-"/>
    <xs:attribute name="Motto" m:mapped="false"/>
    <xs:attribute name="Fax" m:relation="Phone" m:field="Digits" m:relationship="Phones" m:limit-field="Kind" m:limit-value="fax"/>
  </xs:complexType>
</xs:element>
</xs:schema>"#;

const TABLES: &str = "CREATE TABLE club (no INTEGER PRIMARY KEY, name TEXT DEFAULT 'unnamed', extra TEXT);
    CREATE TABLE phone (club INTEGER REFERENCES club, digits TEXT, kind TEXT);
    CREATE TABLE player (no INTEGER PRIMARY KEY, name TEXT);
    CREATE TABLE seat (club INTEGER NOT NULL REFERENCES club, player INTEGER NOT NULL REFERENCES player)";

const LEAGUE: &str = r#"<League><Club No="C-7" Motto="Up" Fax="55"><Title> Otters </Title>
    <Squad><Player No="30" Name="Ida"/><Player No="40" Name="Jon"/></Squad></Club><Club No="C-9"/></League>"#;

fn bulk_load_rules_hold(scratch: &Scratch) {
    let expected = [
        ("SELECT * FROM club ORDER BY no", "7|Otters|<Club Motto=\"Up\"/>; 9|unnamed|NULL"),
        ("SELECT * FROM phone", "7|55|fax"),
        ("SELECT club, name FROM seat JOIN player ON player = no ORDER BY no", "7|Ida; 7|Jon"),
    ];
    Case { file: "clubs.xsd", mapping: CLUBS, tables: TABLES, document: LEAGUE, expected: &expected }.check(scratch);
}

fn missing_tables_are_created(scratch: &Scratch) {
    let expected = [("SELECT club, player FROM seat ORDER BY player", "7|30; 7|40")];
    Case { file: "clubs.xsd", mapping: CLUBS, tables: "", document: LEAGUE, expected: &expected }.check(scratch);
}

fn the_database_can_number_identity_columns(scratch: &Scratch) {
    let is_postgres = scratch.db.url().starts_with("postgres");
    let key = if is_postgres { "INTEGER GENERATED ALWAYS AS IDENTITY PRIMARY KEY" } else { "INTEGER PRIMARY KEY" };
    scratch.db.run(&TABLES.replace("INTEGER PRIMARY KEY", key));
    scratch.write("clubs.xsd", CLUBS);
    scratch.write("doc.xml", LEAGUE);
    scratch.ok(&["apply", "clubs.xsd", "--keep-identity", "false"]);
    scratch.ok(&["store", "doc.xml"]);
    assert_eq!(rows(scratch, "SELECT no, name FROM club ORDER BY no"), "1|Otters; 2|unnamed");
    assert_eq!(rows(scratch, "SELECT no, name FROM player ORDER BY no"), "1|Ida; 2|Jon");
    assert_eq!(rows(scratch, "SELECT * FROM seat ORDER BY player"), "1|1; 1|2");
    assert_eq!(rows(scratch, "SELECT club FROM phone"), "1");
    let sidecar = scratch.ok(&["init", "clubs.xsd", "--keep-identity", "false", "-o", "-"]).stdout;
    assert!(sidecar.contains("keep_identity = false"), "{sidecar}");
}

fn a_sidecar_beats_the_annotations(scratch: &Scratch) {
    scratch.write("clubs.xsd", CLUBS);
    scratch.write("own.toml", "schema = 'clubs.xsd'\nmap.'@Fax'.column = 'dial'");
    scratch.write("doc.xml", LEAGUE);
    scratch.ok(&["store", "--schema", "own.toml", "doc.xml"]);
    assert_eq!(rows(scratch, "SELECT dial FROM phone"), "55");
}

const TEAMS: &str = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:sql="urn:schemas-microsoft-com:mapping-schema">
<xs:annotation><xs:appinfo>
  <sql:relationship name="Reports" parent="Staff" parent-key="Id" child="Staff" child-key="Boss"/>
  <sql:relationship name="Desks" parent="Staff" parent-key="Id" child="Desk" child-key="Owner"/>
</xs:appinfo></xs:annotation>
<xs:element name="Staff" type="Person" sql:relation="Staff" sql:key-fields="Id" sql:limit-field="Boss"/>
<xs:complexType name="Person">
  <xs:sequence><xs:element name="Staff" type="Person" sql:relation="Staff" sql:relationship="Reports" sql:max-depth="1"/></xs:sequence>
  <xs:attribute name="Id" type="xs:int"/>
  <xs:attribute name="Pay" type="xs:int" sql:hide="true"/>
  <xs:attribute name="Desks" type="xs:IDREFS" sql:relation="Desk" sql:field="No" sql:relationship="Desks" sql:prefix="d"/>
</xs:complexType>
</xs:schema>"#;

const STAFF: Case = Case {
    file: "staff.xsd",
    mapping: TEAMS,
    tables: "CREATE TABLE staff (id INTEGER PRIMARY KEY, boss INTEGER, pay INTEGER);
        CREATE TABLE desk (no INTEGER PRIMARY KEY, owner INTEGER)",
    document: r#"<Staff Id="1" Pay="9" Desks="d4 d5"><Staff Id="2"><Staff Id="3"/></Staff><Staff Id="4"/></Staff>"#,
    expected: &[
        ("SELECT * FROM staff ORDER BY id", "1|NULL|9; 2|1|NULL; 3|2|NULL; 4|1|NULL"),
        ("SELECT count(*) FROM desk", "0"),
    ],
};

fn recursion_loads_to_any_depth_and_idrefs_store_nothing(scratch: &Scratch) {
    STAFF.check(scratch);
}

fn publishing_heeds_depth_hide_and_idrefs(scratch: &Scratch) {
    scratch.db.run(STAFF.tables);
    scratch
        .db
        .run("INSERT INTO staff VALUES (1, NULL, 9), (2, 1, 5), (3, 2, 5); INSERT INTO desk VALUES (4, 1), (5, 1)");
    scratch.write("staff.xsd", TEAMS);
    scratch.ok(&["apply", "staff.xsd"]);
    assert_eq!(published(scratch), r#"<Staff Id="1" Desks="d4 d5"><Staff Id="2"/></Staff>"#);
}

fn publishing_follows_chains_limits_and_overflow(scratch: &Scratch) {
    scratch.db.run(TABLES);
    scratch.db.run(
        "INSERT INTO club VALUES (7, 'A&B', '<Club Motto=\"Up\"/>'); INSERT INTO player VALUES (30, 'Ida'), (31, 'Free');
         INSERT INTO seat VALUES (7, 30); INSERT INTO phone VALUES (7, '11', 'voice'), (7, '55', 'fax')",
    );
    scratch.write("clubs.xsd", CLUBS);
    scratch.ok(&["apply", "clubs.xsd"]);
    let found = published(scratch);
    assert!(found.contains("<![CDATA[A&B]]>"), "{found}");
    let expected = r#"<Club No="C-7" Fax="55" Motto="Up"><Title>A&amp;B</Title><Squad><Player No="30" Name="Ida"/></Squad></Club>"#;
    crate::harness::assert_same_xml(expected, found);
}

const XDR: &str = r#"<Schema xmlns="urn:schemas-microsoft-com:xml-data" xmlns:dt="urn:schemas-microsoft-com:datatypes"
    xmlns:sql="urn:schemas-microsoft-com:xml-sql">
<ElementType name="Shelf" sql:relation="Shelves" sql:key-fields="Code">
  <AttributeType name="Code" dt:type="int"/>
  <AttributeType name="Room" default="hall"/>
  <AttributeType name="Note"/>
  <attribute type="Code"/>
  <attribute type="Room"/>
  <attribute type="Note" sql:map-field="0"/>
  <group order="many"><element type="Jar">
    <sql:relationship key-relation="Shelves" key="Code" foreign-relation="Jar" foreign-key="Shelf"/>
  </element></group>
</ElementType>
<ElementType name="Jar"><element type="Holds" sql:field="Fruit"/></ElementType>
<ElementType name="Holds" content="textOnly"/>
</Schema>"#;

fn xdr_stores(scratch: &Scratch) {
    Case {
        file: "pantry.xdr",
        mapping: XDR,
        tables: "",
        document: r#"<All><Shelf Code="2" Note="x"><Jar><Holds>fig</Holds></Jar><Jar><Holds>plum</Holds></Jar></Shelf></All>"#,
        expected: &[("SELECT * FROM shelves", "2|hall"), ("SELECT shelf, fruit FROM jar ORDER BY 2", "2|fig; 2|plum")],
    }
    .check(scratch);
}

fn xdr_publishes(scratch: &Scratch) {
    scratch.write("pantry.xdr", XDR);
    scratch.ok(&["apply", "pantry.xdr"]);
    scratch
        .db
        .run("INSERT INTO shelves (code, room) VALUES (2, 'attic'); INSERT INTO jar (shelf, fruit) VALUES (2, 'fig')");
    assert_eq!(published(scratch), r#"<Shelf Code="2" Room="attic"><Jar><Holds>fig</Holds></Jar></Shelf>"#);
}

#[test]
fn faults_are_refused_at_their_lines() {
    let changes = [
        ("m:field=\"Name\"", "m:feild=\"Name\"", "did you mean field?"),
        ("\"Seats Holder\"", "\"Seats Holdr\"", "no relationship named Holdr"),
        ("\"Seats Holder\"", "\"Holder Seats\"", "starts at seat"),
        ("m:mapped=\"false\"", "m:mapped=\"no\"", "mapped cannot be"),
        ("nvarchar(20)", "geography", "geography"),
        ("m:prefix=\"C-\"", "m:limit-field=\"Kind\"", "limit-field"),
    ];
    assert_refused("clubs.xsd", CLUBS, &changes);
    let changes = [
        ("sql:map-field", "sql:hide", "hide"),
        ("<attribute type=\"Room\"/>", "<attribute type=\"Rom\"/>", "did you mean Room?"),
        ("<attribute type=\"Room\"/>", "<attribute type=\"Room\" sql:datatype=\"point\"/>", "point"),
    ];
    assert_refused("pantry.xdr", XDR, &changes);
}

on_both_databases!(
    bulk_load_rules_hold,
    missing_tables_are_created,
    the_database_can_number_identity_columns,
    a_sidecar_beats_the_annotations,
    recursion_loads_to_any_depth_and_idrefs_store_nothing,
    publishing_heeds_depth_hide_and_idrefs,
    publishing_follows_chains_limits_and_overflow,
    xdr_stores,
    xdr_publishes,
);

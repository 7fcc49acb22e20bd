//! `plan`, and `apply` with a changed schema or mapping.

mod neighbours;
mod random;

use crate::harness::{Backend, Scratch, assert_same_xml, on_both_databases};

const SCHEMA: &str = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">
  <xs:element name="club"><xs:complexType><xs:sequence>
    <xs:element name="title" type="xs:string"/>
    <xs:element name="motto" type="xs:string" minOccurs="0"/>
    <xs:element name="member" maxOccurs="unbounded"><xs:complexType><xs:sequence>
      <xs:element name="nick" type="Nick"/>
      <xs:element name="age" type="xs:int"/>
      <xs:element name="phone" type="xs:string" minOccurs="0"/>
    </xs:sequence></xs:complexType></xs:element>
  </xs:sequence></xs:complexType></xs:element>
  <xs:simpleType name="Nick"><xs:restriction base="xs:string"><xs:maxLength value="4"/></xs:restriction></xs:simpleType>
</xs:schema>"#;

const FULL: &str = "<club>\n  <title>Rowers</title>\n  <motto>Pull</motto>\n  <!-- since May -->\n  \
    <member><nick>Ann</nick><age>040</age><phone>11</phone></member>\n  \
    <member><nick>Bert</nick><age>7</age></member>\n</club>";
const SMALL: &str = "<club><title>Chess</title><member><nick>Cy</nick><age>9</age></member></club>";

const PHONE: &str = r#"name="phone" type="xs:string" minOccurs="0""#;
const PHONES: (&str, &str) = (PHONE, r#"name="phone" type="xs:string" minOccurs="0" maxOccurs="3""#);
const DECIMAL_AGE: (&str, &str) = ("xs:int", "xs:decimal");
const NO_MOTTO: (&str, &str) = (r#"<xs:element name="motto" type="xs:string" minOccurs="0"/>"#, "");
const MEMBER_IDS: &str = "SELECT _id FROM member ORDER BY 1";

/// Writes `club.toml` with these settings, and its schema with these replacements.
fn write_version(scratch: &Scratch, edits: &[(&str, &str)], settings: &str) {
    let edit = |schema: String, (from, to): &(&str, &str)| {
        assert!(schema.contains(from), "{from}");
        schema.replace(from, to)
    };
    scratch.write("club.xsd", edits.iter().fold(SCHEMA.to_owned(), edit));
    scratch.write("club.toml", format!("schema = \"club.xsd\"\n{settings}"));
}

fn start_with(scratch: &Scratch, settings: &str) {
    write_version(scratch, &[], settings);
    scratch.write("full.xml", FULL);
    scratch.write("small.xml", SMALL);
    scratch.ok(&["apply", "club.toml"]);
    scratch.ok(&["store", "full.xml", "small.xml"]);
}

fn start(scratch: &Scratch) {
    start_with(scratch, "");
}

/// Applies a version, after which both documents are as they were and nothing is left to do.
#[track_caller]
fn migrate(scratch: &Scratch, edits: &[(&str, &str)], settings: &str, outcome: &str) {
    write_version(scratch, edits, settings);
    scratch.ok(&["apply", "club.toml"]).says(&[outcome]);
    scratch.ok(&["verify", "full.xml", "small.xml"]);
    scratch.ok(&["plan", "club.toml", "--check"]);
}

/// Requires that `apply` refuses a version with these words and changes nothing, and that `plan` foresees it.
#[track_caller]
fn refuse(scratch: &Scratch, edits: &[(&str, &str)], settings: &str, words: &[&str]) {
    let state = || (scratch.db.contents(), scratch.db.count("xmlSysMappings"));
    let before = state();
    write_version(scratch, edits, settings);
    let plan = scratch.ok(&["plan", "club.toml"]).stdout;
    assert!(plan.contains("would refuse") && words.iter().all(|word| plan.contains(word)), "{plan}");
    scratch.run(&["apply", "club.toml"]).exits(3).says(words);
    assert_eq!(state(), before);
}

#[test]
fn plan_creates_no_file_and_its_sql_runs() {
    let scratch = Scratch::sqlite();
    write_version(&scratch, &[], "");
    assert!(scratch.ok(&["plan", "club.toml"]).stdout.contains("create table member"));
    scratch.run(&["plan", "club.toml", "--check"]).exits(1);
    assert_eq!(scratch.ok(&["plan", "club.toml", "--json"]).json()[0]["action"], "create");
    let sql = scratch.ok(&["plan", "club.toml", "--sql"]).stdout;
    assert!(!scratch.path("xmap.db").exists());
    scratch.db.run(&sql);
    assert_eq!(scratch.db.tables(), ["club", "member"]);
    scratch.run(&["plan", "club.toml"]).exits(3).says(&["already exists"]);
}

fn plan_tells_and_changes_nothing(scratch: &Scratch) {
    start(scratch);
    let before = scratch.db.contents();
    write_version(scratch, &[PHONES, DECIMAL_AGE], "[map.nick]\ncolumn = \"alias\"");
    let text = scratch.run(&["plan", "club.toml", "--check"]).exits(1).stdout;
    for words in [
        "create table member_phone",
        "rename column member.nick to alias",
        "change member.age from integer to numeric",
        "keep 1 document in place",
        "store 1 document again (full.xml)",
    ] {
        assert!(text.contains(words), "{text}");
    }
    assert!(scratch.ok(&["plan", "club.toml", "--sql"]).stdout.contains("RENAME COLUMN nick TO alias;"));
    assert_eq!(scratch.ok(&["plan", "club.toml", "--json"]).json()[0]["stored_again"][0]["document"], "full.xml");
    assert_eq!(scratch.db.contents(), before);
}

fn additions_renames_and_wider_types_keep_the_rows(scratch: &Scratch) {
    start(scratch);
    let ids = scratch.db.column(MEMBER_IDS);
    let mail = (
        r#"<xs:element name="age""#,
        r#"<xs:element name="mail" type="xs:string" minOccurs="0"/><xs:element name="age""#,
    );
    let longer = ("value=\"4\"", "value=\"9\"");
    let optional = (r#"name="title" type="xs:string""#, r#"name="title" type="xs:string" minOccurs="0""#);
    migrate(scratch, &[mail], "", "2 documents kept in place");
    migrate(scratch, &[mail, DECIMAL_AGE, longer, optional], "[map.nick]\ncolumn = \"alias\"", "2 documents kept");
    assert_eq!(scratch.db.column(MEMBER_IDS), ids);
    scratch.write("new.xml", "<club><member><nick>Dorothea</nick><mail>d</mail><age>1.50</age></member></club>");
    scratch.ok(&["store", "new.xml"]);
    scratch.assert_round_trip("new.xml");
    assert!(scratch.db.try_run("UPDATE member SET alias = 'ten letters'").is_err());
}

fn tables_are_renamed_in_place(scratch: &Scratch) {
    start_with(scratch, "[map.member]\nrelationship = { parent = \"members\" }");
    let ids = scratch.db.column(MEMBER_IDS);
    let renamed = "[map.club]\nclass = \"team\"\n[map.member]\nrelationship = { parent = \"crew\" }";
    migrate(scratch, &[], renamed, "2 documents kept");
    assert_eq!(scratch.db.tables(), ["member", "team"]);
    assert_eq!(scratch.db.column("SELECT member FROM team_crew ORDER BY 1"), ids);
    if scratch.db.backend == Backend::Postgres {
        migrate(scratch, &[], &format!("db_schema = \"sport\"\n{renamed}"), "2 documents kept");
        assert_eq!(scratch.db.count("sport.team_crew"), 3);
        migrate(scratch, &[], renamed, "2 documents kept");
        assert_eq!(scratch.db.tables(), ["member", "team"]);
    }
}

fn a_new_shape_keeps_edits_and_the_list_of_documents(scratch: &Scratch) {
    start(scratch);
    scratch.db.run("UPDATE member SET phone = '22' WHERE nick = 'Ann'");
    scratch.write("full.xml", FULL.replace(">11<", ">22<"));
    let documents = "SELECT documentId, documentName, hash, size, storedAt FROM xmlSysDocuments ORDER BY 1";
    let before = scratch.db.rows(documents);
    migrate(scratch, &[PHONES], "", "1 document kept in place, 1 stored again");
    assert_eq!(scratch.db.column("SELECT value FROM member_phone"), ["22"]);
    assert_eq!(scratch.db.rows(documents), before);
    migrate(scratch, &[PHONES], "[map.member]\nrelationship = { parent = \"members\" }", "2 stored again");
}

fn new_defaults_and_types_reach_the_columns(scratch: &Scratch) {
    start(scratch);
    let end = "</xs:sequence></xs:complexType></xs:element>\n  </xs:sequence>";
    let paid = format!("{end}<xs:attribute name=\"fee\" type=\"xs:int\" default=\"5\"/>");
    migrate(scratch, &[("xs:int", "xs:string"), (end, &paid)], "", "2 stored again");
    assert_eq!(scratch.db.column("SELECT fee FROM club"), ["5", "5"]);
    assert_eq!(scratch.db.column("SELECT age FROM member WHERE nick = 'Ann'"), ["040"]);
}

fn more_samples_move_data_out_of_rest(scratch: &Scratch) {
    start_with(scratch, "samples = [\"small.xml\"]");
    assert_eq!(scratch.db.count("member WHERE _rest IS NOT NULL"), 1);
    migrate(scratch, &[], "samples = [\"*.xml\"]", "1 document kept in place, 1 stored again");
    assert_eq!(scratch.db.column("SELECT phone FROM member WHERE nick = 'Ann'"), ["11"]);
    assert_eq!(scratch.db.count("member WHERE _rest IS NOT NULL"), 0);
}

fn loss_needs_consent(scratch: &Scratch) {
    start(scratch);
    refuse(scratch, &[], "[map.phone]\nignore = true", &["member.phone", "full.xml"]);
    refuse(scratch, &[], "fidelity = \"data\"", &["_form", "full.xml"]);
    refuse(scratch, &[NO_MOTTO], "", &["club.motto", "full.xml", "--allow-loss"]);
    scratch.ok(&["apply", "club.toml", "--allow-loss"]).says(&["dropped: club.motto"]);
    assert_same_xml(FULL.replace("\n  <motto>Pull</motto>", ""), scratch.ok(&["export", "full.xml"]).bytes);
    scratch.assert_round_trip("small.xml");
}

fn an_empty_column_is_no_loss(scratch: &Scratch) {
    start(scratch);
    scratch.ok(&["delete", "full.xml"]);
    write_version(scratch, &[NO_MOTTO], "");
    scratch.ok(&["apply", "club.toml"]).says(&["1 document kept"]);
    assert!(scratch.db.try_run("SELECT motto FROM club").is_err());
}

fn an_invalid_document_is_never_allowed(scratch: &Scratch) {
    start(scratch);
    refuse(scratch, &[], "[map.title]\ntype = \"varchar(5)\"", &["full.xml", "Rowers"]);
    refuse(scratch, &[("value=\"4\"", "value=\"3\"")], "", &["full.xml", "/club/member[2]/nick", "Bert"]);
    scratch.run(&["apply", "club.toml", "--allow-loss"]).exits(3);
}

fn two_versions_live_side_by_side(scratch: &Scratch) {
    start(scratch);
    let namespace = r#"<xs:schema targetNamespace="urn:v2" xmlns="urn:v2" elementFormDefault="qualified" "#;
    refuse(scratch, &[("<xs:schema ", namespace)], "", &["full.xml", "small.xml"]);
    scratch.ok(&["apply", "club.toml", "--name", "club2"]);
    scratch.write("second.xml", FULL.replace("<club>", "<club xmlns=\"urn:v2\">"));
    scratch.ok(&["store", "second.xml"]);
    migrate(scratch, &[PHONES], "", "1 document kept in place, 1 stored again");
    scratch.assert_round_trip("second.xml");
}

fn the_layout_changes_both_ways(scratch: &Scratch) {
    start(scratch);
    scratch.write("edge.toml", "name = \"club\"\nlayout = \"edge\"");
    scratch.ok(&["apply", "edge.toml"]).says(&["2 stored again"]);
    scratch.ok(&["verify", "full.xml", "small.xml"]);
    assert_eq!(scratch.db.tables().len(), 1);
    migrate(scratch, &[], "", "2 stored again");
    assert_eq!(scratch.db.count("member"), 3);
    if scratch.db.backend == Backend::Postgres {
        migrate(scratch, &[], "layout = \"object\"", "2 stored again");
    }
}

on_both_databases!(
    the_layout_changes_both_ways,
    plan_tells_and_changes_nothing,
    additions_renames_and_wider_types_keep_the_rows,
    tables_are_renamed_in_place,
    a_new_shape_keeps_edits_and_the_list_of_documents,
    new_defaults_and_types_reach_the_columns,
    more_samples_move_data_out_of_rest,
    loss_needs_consent,
    an_empty_column_is_no_loss,
    an_invalid_document_is_never_allowed,
    two_versions_live_side_by_side,
);

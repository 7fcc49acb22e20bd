//! What plain SQL changes shows in the export, in a valid place.

use crate::harness::{Scratch, assert_same_xml, on_both_databases};

fn schema(content: &str) -> String {
    format!(
        "<xs:schema xmlns:xs=\"http://www.w3.org/2001/XMLSchema\">\
         <xs:element name=\"r\"><xs:complexType>{content}</xs:complexType></xs:element></xs:schema>"
    )
}

fn store(scratch: &Scratch, content: &str, settings: &str, document: &str) {
    scratch.write("main.xsd", schema(content));
    scratch.write("mapping.toml", format!("schema = \"main.xsd\"\nroot = [\"r\"]\n{settings}"));
    scratch.write("doc.xml", document);
    scratch.ok(&["apply", "mapping.toml"]);
    scratch.ok(&["store", "doc.xml"]);
    if !settings.contains("\"data\"") {
        scratch.assert_round_trip("doc.xml");
    }
}

#[track_caller]
fn after(scratch: &Scratch, sql: &str, expected: &str) {
    scratch.db.run(sql);
    assert_same_xml(expected, scratch.ok(&["export", "doc.xml"]).bytes);
}

const XSI: &str = "xmlns:xsi=\"http://www.w3.org/2001/XMLSchema-instance\"";

fn an_update_beats_every_recorded_spelling(scratch: &Scratch) {
    let content = r#"<xs:sequence><xs:element name="n" type="xs:int"/><xs:element name="z" type="xs:int" nillable="true"/>
        <xs:element name="gone" type="xs:int" minOccurs="0"/><xs:element name="k" type="xs:int" nillable="true"/></xs:sequence>
        <xs:attribute name="unit" type="xs:string" default="kg"/>"#;
    let document = format!("<r {XSI}><n>4<!-- x -->2</n><z xsi:nil=\"true\"/><gone> 1 </gone><k>5</k></r>");
    store(scratch, content, "", &document);
    let expected = format!("<r {XSI} unit=\"g\"><n>7</n><z>8</z><k xsi:nil=\"true\"/></r>");
    after(scratch, "UPDATE r SET n = 7, z = 8, gone = NULL, k = NULL, unit = 'g'", &expected);
}

fn the_changed_side_of_mixed_content_wins(scratch: &Scratch) {
    let content = r#"<xs:sequence><xs:element name="p" maxOccurs="unbounded"><xs:complexType mixed="true">
        <xs:sequence><xs:element name="b" type="xs:string" minOccurs="0"/></xs:sequence></xs:complexType></xs:element></xs:sequence>"#;
    store(scratch, content, "", "<r><p>one <b>1</b></p><p>two <b>2</b></p><p>three</p></r>");
    let sql = "UPDATE p SET value = 'a < b' WHERE _ord = 1; UPDATE p SET value_xml = '<b>new</b>' WHERE _ord > 1";
    after(scratch, sql, "<r><p>a &lt; b</p><p><b>new</b></p><p><b>new</b></p></r>");
    scratch.db.run("UPDATE p SET value_xml = '<b>open' WHERE _ord = 2");
    scratch.run(&["export", "doc.xml"]).exits(1).says(&["p.value_xml", "_id"]);
}

fn added_rows_take_their_place_in_a_recorded_order(scratch: &Scratch) {
    let content = r#"<xs:sequence><xs:element name="m" type="xs:string"/><xs:element name="w" type="xs:string" maxOccurs="unbounded"/>
        <xs:element name="note" type="xs:string" minOccurs="0"/><xs:element name="last" type="xs:string"/>
        <xs:element name="m" type="xs:string"/></xs:sequence>"#;
    store(scratch, content, "", "<r><m>1</m><w>a</w><last>z</last><m>2</m></r>");
    let sql = "INSERT INTO r_w (_doc, _parent, value) SELECT _doc, _id, 'b' FROM r; UPDATE r SET note = 'n'";
    after(scratch, sql, "<r><m>1</m><w>a</w><w>b</w><note>n</note><last>z</last><m>2</m></r>");
}

fn many_children_follow_their_ord(scratch: &Scratch) {
    let content = r#"<xs:sequence><xs:element name="g" maxOccurs="unbounded"><xs:complexType><xs:choice maxOccurs="unbounded">
        <xs:element name="a" type="xs:int"/><xs:element name="b" type="xs:int"/></xs:choice></xs:complexType></xs:element></xs:sequence>"#;
    let pairs: String = (1..5000).map(|number| format!("<a>{number}</a><b>{number}</b>")).collect();
    let small = "<g><b>-1</b><a>-1</a></g>".repeat(3000);
    store(scratch, content, "", &format!("<r>{small}<g><a>0</a>{pairs}</g>{small}</r>"));
    after(
        scratch,
        "UPDATE g_a SET _ord = NULL WHERE value = 0",
        &format!("<r>{small}<g>{pairs}<a>0</a></g>{small}</r>"),
    );
}

fn a_large_rest_spills_to_rows(scratch: &Scratch) {
    let content = r#"<xs:sequence><xs:element name="a" type="xs:int" maxOccurs="unbounded"/></xs:sequence>"#;
    let children: String =
        (0..6000).map(|number| format!("\n <a>{number}</a>\n <odd n=\"{number}\">text</odd>")).collect();
    store(scratch, content, "validation = \"lax\"", &format!("<r>{children}\n</r>"));
    assert_eq!(scratch.db.count("r WHERE length(_rest) BETWEEN 1 AND 70000 AND length(_form) < 70000"), 1);
}

fn data_fidelity_keeps_values_and_drops_form(scratch: &Scratch) {
    let content = r#"<xs:sequence><xs:element name="n" type="xs:int"/>
        <xs:element name="urgent" minOccurs="0"><xs:complexType/></xs:element></xs:sequence>"#;
    store(scratch, content, "fidelity = \"data\"", "<!-- c --><r><n>007</n><!-- d --><urgent/></r>");
    assert!(scratch.db.try_run("SELECT _form FROM r").is_err());
    after(scratch, "UPDATE r SET n = n + 1", "<r>\n  <n>8</n>\n  <urgent/>\n</r>");
}

fn what_xml_cannot_express_is_named(scratch: &Scratch) {
    store(scratch, r#"<xs:attribute name="s" type="xs:string"/>"#, "", "<r s=\"fine\"/>");
    scratch.db.run("UPDATE r SET s = 'bell \u{7}'");
    scratch.run(&["export", "doc.xml"]).exits(1).says(&["r.s", "control character"]);
}

on_both_databases!(an_update_beats_every_recorded_spelling);
on_both_databases!(the_changed_side_of_mixed_content_wins);
on_both_databases!(added_rows_take_their_place_in_a_recorded_order);
on_both_databases!(many_children_follow_their_ord);
on_both_databases!(a_large_rest_spills_to_rows);
on_both_databases!(data_fidelity_keeps_values_and_drops_form);
on_both_databases!(what_xml_cannot_express_is_named);

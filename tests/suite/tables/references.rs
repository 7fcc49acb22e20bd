//! IDREF, IDREFS and keyref as foreign keys to the rows that they name.

use super::*;
use crate::harness::assert_same_xml;

const PEOPLE: &str =
    "[map.person]\nclass = 'person'\n[map.'@boss']\ntype = 'ref(person)'\n[map.'@friends']\ntype = 'list(ref(person))'";

fn people() -> String {
    let members = [
        element("person", MANY, &attributes("id:ID boss:IDREF friends:IDREFS")),
        element("pet", MANY, &attributes("id:ID")),
    ];
    element("staff", "", &content(&[&members.concat()], ""))
}

fn idrefs_hold_ids_and_export_as_written(scratch: &Scratch) {
    apply(scratch, &people(), PEOPLE);
    let document = "<staff><person id='a' boss='c' friends='c  b c'/><person id='b' boss=' a' friends='a'/><person id='c' boss='c'/></staff>";
    for name in ["1.xml", "2.xml"] {
        store(scratch, name, document).exits(0);
        scratch.assert_round_trip(name);
    }
    scratch.ok(&["delete", "2.xml"]);
    assert_rows(scratch, "SELECT p.id, b.id FROM person p JOIN person b ON b._id = p.boss ORDER BY 1", "a|c; b|a; c|c");
    let friends = "SELECT f.id FROM person_friends l JOIN person f ON f._id = l.member ORDER BY l.owner, l.position";
    assert_rows(scratch, friends, "c; b; c; a");
    assert_query(scratch, "//person[@boss = 'c']/@id", "a; c");
    assert_query(scratch, "//person/@friends", "c  b c; a");
    assert_query(scratch, "//person[@id = ../person[2]/@friends]/@boss", "c");
    assert!(scratch.db.try_run("UPDATE person SET boss = -1").is_err());

    scratch.db.run("UPDATE person SET id = 'z' WHERE id = 'c'");
    scratch.db.run("UPDATE person SET boss = _id WHERE id = 'b'");
    let edited = "<staff><person id='a' boss='z' friends='z b z'/><person id='b' boss='b' friends='a'/><person id='z' boss='z'/></staff>";
    let exported = String::from_utf8(scratch.ok(&["export", "1.xml"]).bytes).unwrap();
    assert_same_xml(edited, exported.replace("\" b\"", "\"b\""));
    assert_refused(scratch, "<staff><person id='a' boss='p'/><pet id='p'/></staff>", &["\"p\" names no row of person"]);
}

fn a_keyref_keeps_to_its_scope(scratch: &Scratch) {
    let members = [
        element("order", MANY, &content(&[&values("item:int")], "")),
        element("item", MANY, &attributes("no:int name")),
    ];
    let shop = format!(
        "<xs:element name='shop' {MANY}><xs:complexType>{}</xs:complexType>\
         <xs:key name='k'><xs:selector xpath='item'/><xs:field xpath='@no'/></xs:key>\
         <xs:keyref name='r' refer='k'><xs:selector xpath='order'/><xs:field xpath='item'/></xs:keyref></xs:element>",
        content(&[&members.concat()], "")
    );
    let sidecar =
        "[map.'shop/item']\nclass = 'item'\n[map.'order']\nclass = 'sale'\n[map.'order/item']\ntype = 'ref(item)'";
    apply(scratch, &element("mall", "", &content(&[&shop], "")), sidecar);
    let shop = |name| format!("<shop><order><item>007</item></order><order/><item no='7' name='{name}'/></shop>");
    store(scratch, "1.xml", &format!("<mall>{}{}</mall>", shop("tea"), shop("jam"))).exits(0);
    scratch.assert_round_trip("1.xml");
    assert_query(scratch, "//order[item = 7]/item", "007; 007");
    assert_query(scratch, "sum(//order/item)", "14");
    assert_rows(scratch, "SELECT i.name FROM sale s JOIN item i ON i._id = s.item ORDER BY s._id", "tea; jam");
}

fn a_reference_can_name_a_shared_row(scratch: &Scratch) {
    let members =
        [element("walk", MANY, &attributes("pet:IDREF pack:IDREFS")), element("pet", MANY, &attributes("id:ID"))];
    let sidecar = "[map.pet]\nclass = 'pet'\nkey = ['id']\n[map.'@pet']\ntype = 'ref(pet)'\n[map.'@pack']\ntype = 'list(ref(pet))'";
    apply(scratch, &element("day", "", &content(&[&members.concat()], "")), sidecar);
    for name in ["1.xml", "2.xml"] {
        store(scratch, name, "<day><walk pet='b' pack='b a'/><pet id='a'/><pet id='b'/></day>").exits(0);
        scratch.assert_round_trip(name);
    }
    assert_eq!(scratch.db.count("pet"), 2);
}

fn a_reference_that_cannot_work_is_refused(scratch: &Scratch) {
    try_apply(scratch, &people(), &PEOPLE.replace("list(ref(person))", "ref(person)"))
        .exits(3)
        .says(&["list(ref(person))"]);
    try_apply(scratch, &people().replace("xs:ID'", "xs:token'"), PEOPLE).exits(3).says(&["nothing says how @boss"]);
}

on_both_databases!(
    idrefs_hold_ids_and_export_as_written,
    a_keyref_keeps_to_its_scope,
    a_reference_can_name_a_shared_row,
    a_reference_that_cannot_work_is_refused,
);

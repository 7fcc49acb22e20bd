//! The edge layout: any document in one table.

use crate::harness::{Scratch, assert_same_xml, on_both_databases};

on_both_databases!(
    any_document_comes_back,
    wide_and_deep_documents_come_back,
    edits_show,
    edits_that_are_not_xml_are_refused,
    documents_are_replaced_and_deleted,
    apply_adds_the_views,
    queries_agree_with_rebuilt_documents,
);

const SHOP: &str =
    "<shop><item n='1'><name>Tea</name><tag>a</tag><tag>b</tag></item><item n='2'><name>Jam</name></item></shop>";

const EVERYTHING: &str = "<?xml version='1.0'?>
<!-- before --><!DOCTYPE r [<!ENTITY e 'x<i/>y'><!ATTLIST i d CDATA 'v'>]><?go now?>
<r xmlns='urn:a' xmlns:b='urn:b' b:k='&#9;&quot;' xml:lang='en'>
  <b:p>One <i d='w'>two</i> <i/>&e;<![CDATA[<]]>&#13;</b:p>
  <!-- inside -->
  <e xmlns=''/><s>
  </s><t><?empty?></t><u>1<!---->2</u>
</r><!-- after -->";

fn store(scratch: &Scratch, name: &str, document: &str) {
    scratch.write(name, document);
    scratch.ok(&["store", "--edge", name]);
}

fn any_document_comes_back(scratch: &Scratch) {
    store(scratch, "a.xml", EVERYTHING);
    store(scratch, "b.xml", SHOP);
    scratch.assert_round_trip("a.xml");
    scratch.assert_round_trip("b.xml");
    scratch.ok(&["verify", "a.xml", "b.xml"]);
    assert!(scratch.ok(&["describe"]).stdout.contains("edge"));
    assert_eq!(scratch.db.column("SELECT value FROM edge WHERE name = 'tag' ORDER BY _ord"), ["a", "b"]);
    assert_eq!(scratch.db.rows("SELECT prefix, namespace FROM edge WHERE name = 'p'"), [["b", "urn:b"]]);
}

fn wide_and_deep_documents_come_back(scratch: &Scratch) {
    let items: String = (0..4200).map(|number| format!("\n<i n='{number}'><v>{number}</v></i>")).collect();
    let deep = "<d>".repeat(1200) + &"</d>".repeat(1200);
    store(scratch, "a.xml", &format!("<r><x><y/></x><w k='v'>{items}</w>{deep}</r>"));
    scratch.ok(&["verify", "a.xml"]);
    scratch.ok(&["delete", "a.xml"]);
    assert_eq!(scratch.db.count("edge"), 0);
}

fn edits_show(scratch: &Scratch) {
    store(scratch, "a.xml", SHOP);
    scratch.db.run(
        "UPDATE edge SET value = 'T<a' WHERE value = 'Tea';
         UPDATE edge SET _ord = 0 WHERE value = 'b';
         DELETE FROM edge WHERE _id = (SELECT _parent FROM edge WHERE value = 'Jam');
         INSERT INTO edge (_doc, _parent, kind, name, value) SELECT _doc, _id, 'attribute', 'open', 'yes' FROM edge WHERE name = 'shop';
         INSERT INTO edge (_doc, _parent, kind, name, namespace) SELECT _doc, _id, 'element', 'new', 'urn:n' FROM edge WHERE name = 'shop';
         UPDATE edge SET _parent = (SELECT _id FROM edge WHERE name = 'new') WHERE value = 'a';",
    );
    assert_same_xml(
        "<shop open='yes'><item n='1'><tag>b</tag><name>T&lt;a</name></item><new xmlns='urn:n'><tag xmlns=''>a</tag></new></shop>",
        scratch.ok(&["export", "a.xml"]).bytes,
    );
}

fn edits_that_are_not_xml_are_refused(scratch: &Scratch) {
    store(scratch, "a.xml", "<r a='1' b='2'><!--c--><e/></r>");
    let edits = [
        ("name = 'x y' WHERE name = 'e'", "name = 'e' WHERE name = 'x y'", "does not allow"),
        ("name = 'a' WHERE value = '2'", "name = 'b' WHERE value = '2'", "repeats an attribute"),
        ("value = '-->' WHERE kind = 'comment'", "value = 'c' WHERE kind = 'comment'", "is a comment"),
        ("prefix = 'p' WHERE name = 'e'", "prefix = NULL", "cannot bind"),
        ("kind = 'tag' WHERE name = 'e'", "kind = 'element' WHERE name = 'e'", "unknown kind"),
    ];
    for (edit, undo, said) in edits {
        scratch.db.run(&format!("UPDATE edge SET {edit}"));
        scratch.run(&["export", "a.xml"]).exits(1).says(&["the row with _id", said]);
        scratch.db.run(&format!("UPDATE edge SET {undo}"));
    }
    scratch.assert_round_trip("a.xml");
}

fn documents_are_replaced_and_deleted(scratch: &Scratch) {
    store(scratch, "a.xml", SHOP);
    scratch.write("a.xml", "<other/>");
    scratch.write("bad.xml", "<r><a></r>");
    scratch.write("note.xml", "<note>1</note>");
    scratch.run(&["store", "--edge", "-k", "bad.xml", "a.xml"]).exits(1).says(&["--replace", "2 refused"]);
    scratch.ok(&["store", "--infer", "note.xml"]);
    scratch.ok(&["store", "--replace", "a.xml"]);
    scratch.assert_round_trip("a.xml");
    assert_eq!(scratch.db.column("SELECT kind FROM edge ORDER BY _id"), ["document", "element"]);
    scratch.ok(&["delete", "a.xml"]);
    assert_eq!(scratch.db.count("edge"), 0);
    assert_eq!(scratch.ok(&["list", "--json"]).json().len(), 1);
}

fn apply_adds_the_views(scratch: &Scratch) {
    store(scratch, "a.xml", SHOP);
    scratch.write("edge.toml", "layout = 'edge'\nviews = ['binary', 'universal']");
    scratch.ok(&["apply", "edge.toml"]).says(&["edge_shop", "edge_universal"]);
    let names =
        "SELECT name.value FROM edge_name name JOIN edge_at_n n ON n._parent = name._parent WHERE n.value = '2'";
    assert_eq!(scratch.db.column(names), ["Jam"]);
    assert_eq!(scratch.db.rows("SELECT at_n, name, tag FROM edge_universal WHERE tag = 'a'"), [["1", "Tea", "a"]]);
    assert!(!scratch.ok(&["apply", "edge.toml"]).stderr.contains("created"));

    store(scratch, "b.xml", "<Shop><select>x</select><universal>y</universal></Shop>");
    scratch.ok(&["apply", "edge.toml"]);
    assert_eq!(scratch.db.count("edge_shop_2"), 1);
    assert_eq!(
        scratch.db.rows("SELECT \"select\", universal_2 FROM edge_universal WHERE select__id > 0"),
        [["x", "y"]]
    );
}

#[test]
fn keys_of_other_layouts_are_refused() {
    let scratch = Scratch::sqlite();
    scratch.write("edge.toml", "layout = 'edge'\nroot = 'a'");
    scratch.run(&["apply", "edge.toml"]).exits(3).says(&["edge.toml:2", "root has no meaning"]);
}

fn queries_agree_with_rebuilt_documents(scratch: &Scratch) {
    store(scratch, "a.xml", SHOP);
    store(scratch, "b.xml", EVERYTHING);
    store(
        scratch,
        "c.xml",
        "<shop><item><name>T<b/>ea</name><item n='3'><tag>c</tag></item><tag>d</tag></item></shop>",
    );
    scratch.db.run("UPDATE edge SET _ord = 0 WHERE value = 'b'");
    let values = |path: &str| {
        scratch.ok(&["query", "--json", path]).json().into_iter().map(|it| it["value"].clone()).collect::<Vec<_>>()
    };
    assert_eq!(values("//item/tag"), ["b", "a", "c", "d"]);
    assert_eq!(values("count(/shop/item[name = 'Tea'])"), ["1", "0", "1"]);
    let paths = [
        ("/shop/item/@n", "sql"),
        ("//item[@n != '1' or not(tag)]", "sql"),
        ("//tag[. = 'a']", "sql"),
        ("/r/p/i", "sql"),
        ("/*/*", "sql"),
        ("//@*", "sql"),
        ("sum(//@n)", "sql"),
        ("/shop/item/tag/text()", "fragments"),
        ("/shop/item[2]/name", "fragments"),
        ("//comment()", "documents"),
    ];
    for (path, route) in paths {
        let answer = scratch.ok(&["query", "--json", path]);
        assert!(answer.stderr.is_empty() && !answer.stdout.is_empty(), "{answer}");
        assert_eq!(answer.json(), scratch.ok(&["query", "--json", "--rebuild", path]).json(), "{path}");
        assert_eq!(scratch.ok(&["query", "--json", "--sql", path]).json()[0]["route"], route, "{path}");
    }
}

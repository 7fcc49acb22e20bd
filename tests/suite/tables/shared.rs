//! Classes with a key: one row for each key, across all documents.

use super::*;
use crate::harness::assert_same_xml;

fn schema() -> String {
    let tag = element("tag", MANY, &content(&[&format!("<xs:element name='note' type='xs:string' {MANY}/>")], "word"));
    let maker = element("maker", OPTIONAL, &attributes("id:int name"));
    let part = element("part", MANY, &content(&[&values("price:decimal"), &maker, &tag], "kind code:int"));
    element("list", "", &content(&[&part], "name"))
}

fn shared(scratch: &Scratch, rule: &str) {
    let sidecar = format!(
        "[map.part]\nclass = 'part'\nkey = ['kind', 'code']\non_conflict = '{rule}'\n[map.maker]\nkey = ['id']"
    );
    apply(scratch, &schema(), &sidecar);
}

fn list(parts: &[(u32, &str)]) -> String {
    let parts: String =
        parts.iter().map(|(code, inside)| format!("<part kind='a' code='{code}'>{inside}</part>")).collect();
    format!("<list>{parts}</list>")
}

const OLD: &str = "<price>1.5</price><maker id='1' name='M'/><tag word='x'><note>n</note></tag><tag word='y'/>";
const NEW: &str = "<price>1.5</price><maker id='1' name='M'/><tag word='x'><note>other</note></tag>";

fn an_update_replaces_the_row_and_all_below_it(scratch: &Scratch) {
    shared(scratch, "update");
    store(scratch, "1.xml", &list(&[(1, OLD), (2, OLD), (1, OLD)])).exits(0);
    scratch.assert_round_trip("1.xml");
    store(scratch, "2.xml", &list(&[(1, "<price>9</price>"), (3, ""), (1, NEW)])).exits(0);
    assert_same_xml(list(&[(1, NEW), (2, OLD), (1, NEW)]), scratch.ok(&["export", "1.xml"]).bytes);
    assert_eq!(["part", "maker", "tag", "tag_note"].map(|table| scratch.db.count(table)), [3, 1, 3, 2]);
    assert_query(scratch, "//part[tag/note = 'other']/@code", "1; 1; 1; 1");
    assert_query(scratch, "/list/part[2]/@code", "2; 3");
    store(scratch, "3.xml", "<list><part kind='b' code='1'/></list>").exits(0);
    assert_eq!(scratch.db.count("part"), 4);

    scratch.ok(&["delete", "1.xml"]);
    assert_same_xml(list(&[(1, NEW), (3, ""), (1, NEW)]), scratch.ok(&["export", "2.xml"]).bytes);
    assert_eq!(scratch.db.count("list_part"), 4);
}

fn keep_leaves_the_first_values(scratch: &Scratch) {
    shared(scratch, "keep");
    store(scratch, "1.xml", &list(&[(1, OLD), (1, NEW)])).exits(0);
    store(scratch, "2.xml", &list(&[(1, NEW)])).exits(0);
    assert_same_xml(list(&[(1, OLD)]), scratch.ok(&["export", "2.xml"]).bytes);
    assert_eq!(scratch.db.count("tag"), 2);
}

fn error_refuses_only_other_values(scratch: &Scratch) {
    shared(scratch, "error");
    store(scratch, "1.xml", &list(&[(1, OLD)])).exits(0);
    store(scratch, "2.xml", &list(&[(1, &OLD.replace("1.5", "1.50")), (1, OLD)])).exits(0);
    assert_refused(scratch, &list(&[(5, ""), (1, NEW)]), &["part", "(kind, code) = (a, 1)"]);
    assert_refused(scratch, &list(&[(5, OLD), (5, NEW)]), &["(a, 5)"]);
    assert_refused(scratch, "<list><part code='1'/></list>", &["no value for kind", "/list/part"]);
}

fn a_refused_document_takes_its_new_rows_with_it(scratch: &Scratch) {
    shared(scratch, "error");
    scratch.write("in/1.xml", list(&[(1, OLD)]));
    scratch.write("in/2.xml", list(&[(2, OLD), (1, NEW)]));
    scratch.write("in/3.xml", list(&[(2, NEW)]));
    scratch.run(&["store", "--keep-going", "in"]).exits(1);
    scratch.assert_round_trip("in/3.xml");
}

fn a_root_can_be_shared(scratch: &Scratch) {
    apply(scratch, &schema(), "[map.list]\nkey = ['name']");
    store(scratch, "1.xml", "<list name='n'><part code='1'/></list>").exits(0);
    store(scratch, "2.xml", "<list name='n'><part code='2'/><part code='3'/></list>").exits(0);
    assert_same_xml(scratch.read("2.xml"), scratch.ok(&["export", "1.xml"]).bytes);
    scratch.assert_round_trip("2.xml");
}

fn a_key_may_hold_a_copied_value(scratch: &Scratch) {
    apply(scratch, &schema(), "[map.part]\nkey = ['list', 'code']\nfill = [{ column = 'list', from = '../@name' }]");
    for (name, list) in [("1.xml", "a"), ("2.xml", "b"), ("3.xml", "a")] {
        store(scratch, name, &format!("<list name='{list}'><part code='1'/></list>")).exits(0);
    }
    assert_rows(scratch, "SELECT list, code FROM part ORDER BY 1", "a|1; b|1");
}

fn a_large_document_spans_batches(scratch: &Scratch) {
    shared(scratch, "update");
    let parts: Vec<(u32, &str)> = (0..6000).map(|number| (number % 2500, OLD)).collect();
    store(scratch, "1.xml", &list(&parts)).exits(0);
    assert_eq!([scratch.db.count("part"), scratch.db.count("tag")], [2500, 5000]);
    scratch.assert_round_trip("1.xml");
}

fn concurrent_loaders_share_each_key(scratch: &Scratch) {
    shared(scratch, "update");
    let folders = ["a", "b", "c"];
    for (turn, folder) in (0..).zip(folders) {
        for number in 0..20 {
            let parts: Vec<(u32, &str)> =
                (0..50).map(|at| ((at * (turn * 2 + 1) + number * 50) % 400, [OLD, NEW][turn as usize % 2])).collect();
            scratch.write(&format!("{folder}/{number}.xml"), list(&parts));
        }
    }
    let loaders = folders.map(|folder| scratch.command(&["store", folder]));
    std::thread::scope(|threads| {
        drop(loaders.map(|loader| threads.spawn(move || drop(Run::of(loader, b"").exits(0)))))
    });
    assert_eq!(scratch.db.count("part"), scratch.db.count("(SELECT DISTINCT code FROM part) codes"));
    assert_eq!(scratch.db.count("list_part l JOIN part p ON p._id = l.member"), 3000);
}

on_both_databases!(
    an_update_replaces_the_row_and_all_below_it,
    keep_leaves_the_first_values,
    error_refuses_only_other_values,
    a_refused_document_takes_its_new_rows_with_it,
    a_root_can_be_shared,
    a_key_may_hold_a_copied_value,
    a_large_document_spans_batches,
    concurrent_loaders_share_each_key,
);

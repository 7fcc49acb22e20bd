//! `xmap query`: its answers, what it prints, and which route it takes.

mod plain;
mod random;

use crate::harness::{Scratch, in_repository, on_both_databases};

on_both_databases!(
    values_are_compared_as_they_are_written,
    results_come_by_document_and_in_document_order,
    edits_by_sql_show,
    kept_xml_is_searched_in_fragments,
    dates_compare_as_dates,
    printed_sql_runs_as_it_is,
    typical_queries_are_wholly_rewritten,
    mistakes_are_pointed_at,
    deep_documents_are_searched_without_blowing_up,
    shared_rows_are_joined,
    existing_tables_answer_as_they_would_publish,
);

const SCHEMA: &str = r###"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns="urn:shop" targetNamespace="urn:shop"
    elementFormDefault="qualified">
  <xs:element name="shop"><xs:complexType><xs:sequence>
    <xs:element name="shelf" type="Shelf" maxOccurs="unbounded"/>
  </xs:sequence></xs:complexType></xs:element>
  <xs:complexType name="Shelf">
    <xs:sequence>
      <xs:element name="label" type="xs:string"/>
      <xs:element name="code" type="xs:int" minOccurs="0"/>
      <xs:element name="filled" type="xs:dateTime" minOccurs="0"/>
      <xs:element name="due" type="xs:date" minOccurs="0"/>
      <xs:element name="shelf" type="Shelf" minOccurs="0" maxOccurs="unbounded"/>
      <xs:any namespace="##other" processContents="skip" minOccurs="0"/>
    </xs:sequence>
    <xs:attribute name="unit" type="xs:string" default="box"/>
  </xs:complexType>
</xs:schema>"###;

const FIRST: &str = r#"<shop xmlns="urn:shop">
  <shelf><label>a</label><code>007</code><filled>2030-01-01T23:30:00-02:00</filled>
    <shelf unit="box"><label>b's &amp; c</label><code>7</code><due>2030-01-02Z</due></shelf>
  </shelf>
  <shelf unit="tin"><label>d</label><code>+7</code><x:tag xmlns:x="urn:x" rank="1">new</x:tag></shelf>
</shop>"#;

const SECOND: &str = r#"<s:shop xmlns:s="urn:shop"><s:shelf><s:label>e</s:label><s:code>8</s:code></s:shelf></s:shop>"#;

fn store_shops(scratch: &Scratch) {
    for (name, content) in [("shop.xsd", SCHEMA), ("1.xml", FIRST), ("2.xml", SECOND)] {
        scratch.write(name, content);
    }
    scratch.ok(&["store", "--schema", "shop.xsd", "1.xml", "2.xml"]);
}

/// The values of an answer, which must be the same by SQL and on rebuilt documents.
#[track_caller]
fn values(scratch: &Scratch, query: &str) -> Vec<String> {
    let answer = scratch.ok(&["query", query, "--json"]).json();
    assert_eq!(answer, scratch.ok(&["query", query, "--json", "--rebuild"]).json(), "{query}");
    answer.iter().map(|line| line["value"].as_str().unwrap().to_owned()).collect()
}

fn routes(scratch: &Scratch, query: &str) -> Vec<String> {
    let parts = scratch.ok(&["query", query, "--sql", "--json"]).json();
    parts.iter().map(|part| part["route"].as_str().unwrap().to_owned()).collect()
}

fn values_are_compared_as_they_are_written(scratch: &Scratch) {
    store_shops(scratch);
    assert_eq!(values(scratch, "//shelf[code = '007']/label"), ["a"]);
    assert_eq!(values(scratch, "//shelf[code = '7']/label"), ["b's & c"]);
    assert_eq!(values(scratch, "//shelf[code = 7]/code"), ["007", "7"]);
    assert_eq!(values(scratch, "//shelf/@unit"), ["box", "tin"]);
    assert_eq!(values(scratch, "//shelf[not(@unit)]/label"), ["a", "e"]);
    assert_eq!(values(scratch, "sum(//code)"), ["NaN", "8"]);
    assert_eq!(routes(scratch, "//shelf[code = '007' or not(@unit)]/label"), ["sql"]);
}

fn results_come_by_document_and_in_document_order(scratch: &Scratch) {
    store_shops(scratch);
    assert_eq!(values(scratch, "//code | //label"), ["a", "007", "b's & c", "7", "d", "+7", "e", "8"]);
    assert_eq!(values(scratch, "count(//shelf//label)"), ["3", "1"]);
    assert_eq!(values(scratch, "(//label)[last()]"), ["d", "e"]);
    assert_eq!(
        scratch.ok(&["query", "/shop/shelf[1]/label"]).stdout,
        "<label xmlns=\"urn:shop\">a</label>\n<s:label xmlns:s=\"urn:shop\">e</s:label>\n"
    );
    assert_eq!(scratch.ok(&["query", "//p:label/text()", "--ns", "p=urn:shop", "--document", "2.xml"]).stdout, "e\n");
    assert_eq!(scratch.ok(&["query", "//code > 7", "--documents"]).stdout, "2.xml\n");

    let mut found = Vec::new();
    let mut database = xmap::Database::open(scratch.db.url()).unwrap();
    let warnings = database.query("//@unit", &xmap::QueryOptions::default(), |answer| {
        found.push(format!("{} {}", answer.document, answer.xml.unwrap()));
        Ok(())
    });
    assert!(warnings.unwrap().is_empty());
    assert_eq!(found, ["1.xml unit=\"box\"", "1.xml unit=\"tin\""]);
}

fn edits_by_sql_show(scratch: &Scratch) {
    store_shops(scratch);
    scratch.db.run(
        "UPDATE shelf SET _ord = 0 WHERE label = 'd'; UPDATE shelf SET code = 9 WHERE label = 'a';
         INSERT INTO shelf (_doc, _parent, label) SELECT _doc, _parent, 'z' FROM shelf WHERE label = 'a'",
    );
    assert_eq!(values(scratch, "//label"), ["d", "a", "b's & c", "z", "e"]);
    assert_eq!(values(scratch, "/shop/shelf[last()]/label"), ["z", "e"]);
    assert_eq!(values(scratch, "//shelf[code = '9' or code = '007']/code"), ["9"]);
}

fn kept_xml_is_searched_in_fragments(scratch: &Scratch) {
    store_shops(scratch);
    let query = "/shop/shelf[label != 'a']/tag[@rank = 1]";
    assert_eq!(values(scratch, query), ["new"]);
    assert_eq!(routes(scratch, query), ["sql", "fragments"]);
    assert!(scratch.ok(&["query", query, "--sql"]).stdout.contains("-- SQL finds /shop/shelf[label != 'a']\n"));
    assert_eq!(values(scratch, "//shelf[label = 'd']/preceding::label[1]"), ["b's & c"]);
    assert_eq!(routes(scratch, "//shelf[label = 'd']/preceding::label[1]"), ["documents"]);
}

fn dates_compare_as_dates(scratch: &Scratch) {
    store_shops(scratch);
    assert_eq!(values(scratch, "//shelf[filled > '2030-01-02']/label"), ["a"]);
    assert_eq!(values(scratch, "count(//shelf['2030-01-02T03:00:00+02:00' > filled])"), ["0", "0"]);
    assert_eq!(values(scratch, "//shelf[due <= '2030-01-02' and not(due > '2030-01-02')]/code"), ["7"]);
    assert_eq!(values(scratch, "//shelf[due < '2030-01-02T00:00:01']/code"), ["7"]);
}

fn printed_sql_runs_as_it_is(scratch: &Scratch) {
    store_shops(scratch);
    let query = "count(//shelf[label = \"b's & c\" or contains(label, \"'); DROP TABLE shelf; --\")])";
    assert_eq!(values(scratch, query), ["1", "0"]);
    let part = &scratch.ok(&["query", query, "--sql", "--json"]).json()[0];
    assert!(!part["statement"].as_str().unwrap().contains("DROP"), "{part}");
    assert_eq!(scratch.db.rows(part["sql"].as_str().unwrap()), [["1", "1"]]);
}

fn typical_queries_are_wholly_rewritten(scratch: &Scratch) {
    let generator = in_repository("benches/make_orders.py");
    let orders = std::process::Command::new("python3").arg(generator).arg("0.2").output().unwrap();
    scratch.write("orders.xml", orders.stdout);
    scratch.ok(&["store", "--schema", in_repository("benches/orders.xsd").to_str().unwrap(), "orders.xml"]);
    let benchmark = std::fs::read_to_string(in_repository("benches/queries.py")).unwrap();
    let queries: Vec<&str> =
        benchmark.lines().filter_map(|line| line.trim().strip_prefix("xpath=\"")?.strip_suffix("\",")).collect();
    assert_eq!(queries.len(), 10);
    for query in queries {
        for part in scratch.ok(&["query", query, "--sql", "--json"]).json() {
            assert!(
                part["route"] == "sql" && part["sql"].is_string() && part["notes"] == serde_json::json!([]),
                "{part}"
            );
        }
        values(scratch, query);
    }
}

fn mistakes_are_pointed_at(scratch: &Scratch) {
    store_shops(scratch);
    scratch.run(&["query", "/shop/shelf[label = ]"]).exits(2).says(&["query:1:21", "found `]`"]);
    scratch.run(&["query", "/p:shop"]).exits(2).says(&["--ns p=urn:shop"]);
    let misspelt = scratch.ok(&["query", "/shop/shelf/lable"]).says(&["warning", "did you mean `label`?"]);
    assert_eq!(misspelt.stdout, "");
    assert!(scratch.ok(&["query", "/shop/label", "--sql"]).stdout.contains("nothing to run"));
}

fn deep_documents_are_searched_without_blowing_up(scratch: &Scratch) {
    scratch.write("shop.xsd", SCHEMA);
    for (depth, route) in [(100, "sql"), (1000, "documents")] {
        let shelves = "<shelf><label>x</label>".repeat(depth) + &"</shelf>".repeat(depth);
        scratch.write("deep.xml", format!("<shop xmlns='urn:shop'>{shelves}</shop>"));
        scratch.ok(&["store", "--schema", "shop.xsd", "deep.xml", "--replace"]);
        assert_eq!(values(scratch, "count(//shelf//shelf/shelf//label/..)"), [(depth - 2).to_string()]);
        assert_eq!(routes(scratch, "count(//shelf//shelf/shelf//label/..)"), [route]);
        assert_eq!(routes(scratch, "count(//label)"), ["sql"]);
    }
}

const VENDORS: &str = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">
  <xs:element name="vendor"><xs:complexType>
    <xs:sequence><xs:element name="part" maxOccurs="unbounded"><xs:complexType>
      <xs:attribute name="code" type="xs:int" use="required"/><xs:attribute name="price" type="xs:int"/>
    </xs:complexType></xs:element></xs:sequence>
    <xs:attribute name="no" type="xs:int" use="required"/>
  </xs:complexType></xs:element>
</xs:schema>"#;

fn store_vendors(scratch: &Scratch, map: &str) {
    scratch.write("vendor.xsd", VENDORS);
    scratch.write("mapping.toml", format!("schema = 'vendor.xsd'\n{map}"));
    scratch.write("1.xml", "<vendor no='1'><part code='5' price='50'/><part code='6' price='60'/></vendor>");
    scratch.write("2.xml", "<vendor no='2'><part code='7' price='70'/><part code='5' price='55'/></vendor>");
    scratch.ok(&["store", "--schema", "mapping.toml", "1.xml"]);
    scratch.ok(&["store", "2.xml"]);
}

fn shared_rows_are_joined(scratch: &Scratch) {
    let link = "relationship = { parent = 'parts', cardinality = 'manytoMany' }";
    store_vendors(scratch, &format!("[map.'vendor/part']\nclass = 'part'\nkey = ['code']\n{link}"));
    for (query, expected) in
        [("//part/@price", &["55", "60", "70", "55"][..]), ("/vendor[part[2]/@code = 5]/@no", &["2"])]
    {
        assert_eq!(values(scratch, query), expected);
        assert_eq!(routes(scratch, query), ["sql"]);
    }
}

fn existing_tables_answer_as_they_would_publish(scratch: &Scratch) {
    scratch.db.run(
        "CREATE TABLE vendor (no integer PRIMARY KEY);
         CREATE TABLE part (no integer REFERENCES vendor, code integer, price integer, PRIMARY KEY (no, code))",
    );
    store_vendors(
        scratch,
        "[map.vendor]\nclass = 'vendor'\nexisting = true\n[map.'vendor/part']\nclass = 'part'\nexisting = true",
    );
    scratch.db.run("INSERT INTO vendor VALUES (3); INSERT INTO part VALUES (3, 9, 90)");
    assert_eq!(values(scratch, "/vendor[part/@price > 60]/@no"), ["2", "3"]);
    assert_eq!(routes(scratch, "/vendor[part/@price > 60]/@no"), ["sql"]);
}

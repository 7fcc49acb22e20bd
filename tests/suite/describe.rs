//! `xmap describe`, and its page in a real browser.

use std::env;
use std::process::Command;

use serde_json::{Value, json};

use crate::harness::{Run, Scratch, install, on_both_databases};

/// Has each kind of content, a derived type, recursion, a key, and documentation that looks like HTML.
const SCHEMA: &str = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">
  <xs:element name="shop"><xs:complexType><xs:sequence>
    <xs:element name="product" type="Product" maxOccurs="unbounded"/>
    <xs:element name="branch" minOccurs="0" maxOccurs="unbounded"><xs:complexType><xs:all>
      <xs:element name="city" type="xs:string"/><xs:element name="phone" type="xs:string"/>
    </xs:all></xs:complexType></xs:element>
    <xs:element name="notice" minOccurs="0" maxOccurs="unbounded"><xs:complexType mixed="true">
      <xs:sequence><xs:element name="em" type="xs:string" minOccurs="0"/></xs:sequence>
    </xs:complexType></xs:element>
    <xs:element name="secret" type="xs:string" minOccurs="0"/>
  </xs:sequence></xs:complexType>
    <xs:key name="sku"><xs:selector xpath="product"/><xs:field xpath="@sku"/></xs:key>
  </xs:element>
  <xs:complexType name="Product"><xs:sequence>
    <xs:element name="price" type="xs:decimal"><xs:annotation><xs:documentation>Before tax
      &lt;/td>&lt;img src=x onerror="document.title='broken'">&lt;script>alert(1)&lt;/script></xs:documentation>
    </xs:annotation></xs:element>
    <xs:element name="weight" type="xs:int" minOccurs="0"/>
    <xs:element name="tag" type="xs:string" minOccurs="0" maxOccurs="unbounded"/>
    <xs:element name="part" type="Part" minOccurs="0" maxOccurs="unbounded"/>
  </xs:sequence><xs:attribute name="sku" type="xs:int" use="required"/></xs:complexType>
  <xs:complexType name="Book"><xs:complexContent><xs:extension base="Product">
    <xs:sequence><xs:element name="isbn" type="xs:string"/></xs:sequence>
  </xs:extension></xs:complexContent></xs:complexType>
  <xs:complexType name="Part"><xs:sequence>
    <xs:element name="part" type="Part" minOccurs="0" maxOccurs="unbounded"/>
  </xs:sequence><xs:attribute name="label" type="xs:string"/></xs:complexType>
</xs:schema>"#;

const SIDECAR: &str = r#"
schema = "shop.xsd"
[map."product/price"]
column = "net_price"
[map."shop/secret"]
ignore = true
[map."shop/branch"]
class = "branch"
relationship = { parent = "branches", cardinality = "onetoMany", ordered = false }
"#;

const DOCUMENT: &str = r#"<shop>
  <product sku="1"><price>2.50</price><part label="a"><part label="b"/><part label="c"/></part></product>
  <product sku="2"><price>3.00</price></product>
  <branch><phone>1</phone><city>Porto</city></branch>
</shop>"#;

fn open_shop(s: &Scratch) {
    for (name, text) in [("shop.xsd", SCHEMA), ("shop.toml", SIDECAR), ("shop.xml", DOCUMENT)] {
        s.write(name, text);
    }
    s.ok(&["store", "--schema", "shop.toml", "shop.xml"]);
}

fn records(s: &Scratch, kind: &str, options: &[&str]) -> Vec<Value> {
    let all = s.ok(&[&["describe", "--json"], options].concat()).json();
    all.into_iter().filter(|record| record["kind"] == kind).collect()
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
    for part in parts {
        assert!(words.contains(part), "{part:?} is missing from:\n{text}");
    }
}

fn the_dictionary_has_each_path(s: &Scratch) {
    open_shop(s);
    assert_has(
        &s.ok(&["describe"]).stdout,
        &[
            "product (ordered, 2 rows)",
            "join shop JOIN product ON product._parent = shop._id -- 1..*",
            "net_price numeric not null sidecar 2 /shop/product/price Before tax",
            "weight integer default 0 /shop/product/weight",
            "branch (unordered, 1 row)",
            "notice (mixed, 0 rows)",
            "Ignored, and so not stored unless a fill copies it: /shop/secret",
        ],
    );
    let columns = records(s, "column", &[]);
    for row in s.db.rows("SELECT path, tableName, columnName FROM xmlSysPaths WHERE columnName IS NOT NULL") {
        let is_it =
            |record: &Value| record["path"] == row[0] && record["table"] == row[1] && record["column"] == row[2];
        assert!(columns.iter().any(is_it), "{row:?}");
    }
    assert!(records(s, "table", &["--no-counts"]).iter().all(|table| table["rows"].is_null()));
}

fn the_joins_run_and_find_every_row(s: &Scratch) {
    open_shop(s);
    let tables = records(s, "table", &[]);
    assert_eq!(tables.len(), 6);
    for table in &tables[1..] {
        let joined: usize =
            table["joins"].as_array().unwrap().iter().map(|join| s.db.count(join["sql"].as_str().unwrap())).sum();
        assert_eq!(table["rows"], joined, "{table}");
    }
}

fn used_leaves_out_what_is_empty(s: &Scratch) {
    open_shop(s);
    let text = s.ok(&["describe", "--used"]).stdout;
    assert_has(&text, &["net_price", "part AS parent JOIN part"]);
    for unused in ["weight", "notice", "product_tag", "Book"] {
        assert!(!text.contains(unused), "{text}");
    }
    s.db.run("DELETE FROM part WHERE label <> 'a'");
    assert!(!s.ok(&["describe", "--used"]).stdout.contains("part AS parent"));
}

on_both_databases!(the_dictionary_has_each_path, the_joins_run_and_find_every_row, used_leaves_out_what_is_empty);

#[test]
fn mermaid_shows_what_xml_adds_to_entities() {
    let s = Scratch::sqlite();
    open_shop(&s);
    assert_has(
        &s.ok(&["describe", "--format", "mermaid"]).stdout,
        &[
            r#""branch"["branch «unordered»"]"#,
            r#"integer sku UK "@sku""#,
            r#""shop" ||--|{ "product" : "product (list)""#,
            r#""shop" ||--o{ "branch" : "branch (set)""#,
            r#""product as Book"["Book «type»"] { text isbn }"#,
            r#""product as Book" |o--|| "product" : "is a""#,
        ],
    );
}

#[test]
fn wrong_requests_are_explained() {
    let s = Scratch::sqlite();
    open_shop(&s);
    s.run(&["describe", "--json", "--format", "html"]).exits(2).says(&["--json", "--format"]);
    s.run(&["describe", "--mapping", "shp"]).exits(2).says(&["shop"]);
}

/// Uses the page within a frame, as a person would, and prints what it saw.
const DRIVER: &str = r#"<!DOCTYPE html><iframe src="page.html" width="1300" height="700"></iframe><script>
onload = async () => {
  const view = frames[0], page = view.document, all = (selector) => [...page.querySelectorAll(selector)];
  const shown = (selector) => all(selector).filter((element) => element.checkVisibility()).map((e) => e.textContent);
  const boxes = all(".card .body").map((body) => body.getBoundingClientRect());
  const overlap = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const seen = {
    cards: boxes.filter((box) => box.width > 0).length,
    overlaps: boxes.filter((a) => boxes.some((b) => overlap(a, b))).length,
    foreign: all("img, [src], link").length + all("script").length - 1,
    attributes: shown("svg text").filter((text) => text.startsWith("@")).slice(0, 2),
    markup: shown("td").some((text) => text.includes("<script>alert(1)")),
  };
  const search = page.getElementById("search");
  search.value = "WORDS";
  search.dispatchEvent(new Event("input"));
  seen.found = shown("td:first-child code");
  const card = all(".card").find((card) => card.querySelector(".name").textContent === "TABLE");
  await new Promise((done) => {
    view.addEventListener("hashchange", done);
    card.dispatchEvent(new MouseEvent("click", { bubbles: true }));
  });
  const inView = (element) => (({ top, bottom }) => top < view.innerHeight && bottom > 0)(element.getBoundingClientRect());
  seen.chosen = shown("section.chosen h2 a");
  seen.inView = inView(card) && inView(page.querySelector("section.chosen h2"));
  seen.lines = all(".edge.related").length;
  document.body.textContent = `SEEN${JSON.stringify(seen)}SEEN`;
};
</script>"#;

/// Searches the page for some words, then clicks a table's card.
fn browse(s: &Scratch, words: &str, table: &str) -> Value {
    s.write("page.html", s.ok(&["describe", "--format", "html"]).bytes);
    s.write("driver.html", DRIVER.replace("WORDS", words).replace("TABLE", table));
    let path = env::var_os("PATH").unwrap_or_default();
    let mut browser = Command::new(install::require("chromium", || {
        let names = ["chromium", "chromium-browser", "google-chrome"];
        env::split_paths(&path).flat_map(|folder| names.map(|name| folder.join(name))).find(|file| file.is_file())
    }));
    browser.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
    browser.args(["--disable-background-networking", "--disable-component-update", "--allow-file-access-from-files"]);
    browser.args(install::is_root().then_some("--no-sandbox")).args(["--virtual-time-budget=20000", "--dump-dom"]);
    browser.arg(format!("--user-data-dir={}", s.path("profile").display())).arg(s.path("driver.html"));
    let dom = Run::of(browser, b"").exits(0).stdout;
    dom.split("SEEN").nth(1).and_then(|seen| serde_json::from_str(seen).ok()).unwrap_or_else(|| panic!("{dom}"))
}

#[test]
fn the_page_draws_searches_and_keeps_text_as_text() {
    let s = Scratch::sqlite();
    open_shop(&s);
    let expected = json!({
        "cards": 7, "overlaps": 0, "foreign": 0, "attributes": ["@sku", "@label"], "markup": true,
        "found": ["net_price"], "chosen": ["part"], "inView": true, "lines": 2,
    });
    assert_eq!(browse(&s, "product TAX", "part"), expected);
}

#[test]
fn the_page_copes_with_150_tables() {
    let child = |n: usize| format!(r#"<xs:element name="e{n}" type="T{n}" minOccurs="0" maxOccurs="unbounded"/>"#);
    let define = |n: usize| {
        let children: String = (3 * n + 1..=3 * n + 3).filter(|&n| n < 149).chain([149]).map(child).collect();
        format!(
            r#"<xs:complexType name="T{n}"><xs:sequence>{children}</xs:sequence><xs:attribute name="a{n}x"/></xs:complexType>"#
        )
    };
    let types: String = (0..150).map(define).collect();
    let s = Scratch::sqlite();
    s.write("s.xsd", format!(r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema"><xs:element name="e0" type="T0"/>{types}</xs:schema>"#));
    s.ok(&["apply", "s.xsd"]);
    let seen = browse(&s, "a77x", "e148");
    let expected =
        json!({ "cards": 150, "overlaps": 0, "found": ["a77x"], "chosen": ["e148"], "inView": true, "lines": 2 });
    for (name, value) in expected.as_object().unwrap() {
        assert_eq!(&seen[name], value, "{name}");
    }
}

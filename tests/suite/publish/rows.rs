//! `xmap publish`

use crate::harness::{Scratch, on_both_databases};

const TABLES: &str = "
    CREATE TABLE vendor (land char(2), no integer, label text, extra text, PRIMARY KEY (land, no));
    CREATE TABLE offer (id integer PRIMARY KEY, land char(2), no integer, item text, cents integer, kind text);
    INSERT INTO vendor VALUES ('NO', 2, 'Fjord & Co', NULL), ('DE', 2, 'Hafen', NULL), ('DE', 1, 'Leer', NULL);
    INSERT INTO offer VALUES (3, 'DE', 2, 'bolt', 5, 'new'), (1, 'DE', 2, 'nut', 7, 'used'), (2, 'NO', 2, 'rope', NULL, 'new');";

const VENDOR: &str = r#"<xs:element name="vendor"><xs:complexType><xs:sequence>
    <xs:element name="label" type="xs:string"/>
    <xs:element name="offer" minOccurs="0" maxOccurs="unbounded"><xs:complexType><xs:sequence>
      <xs:element name="cents" type="xs:positiveInteger" minOccurs="0"/></xs:sequence>
      <xs:attribute name="item" type="xs:string"/></xs:complexType></xs:element>
    </xs:sequence><xs:attribute name="land" type="xs:string"/><xs:attribute name="no" type="xs:string"/>
    </xs:complexType></xs:element>"#;

const ALL: &str = r#"<xs:element name="all"><xs:complexType><xs:sequence>
    <xs:element ref="vendor" minOccurs="0" maxOccurs="unbounded"/></xs:sequence></xs:complexType></xs:element>"#;

/// Ends inside the rule for `offer`.
const RULES: &str = r#"
    [map.vendor]
    existing = true
    [map.offer]
    existing = true
    relationship = { parent_key = ["land", "no"], child_key = ["land", "no"] }
    fill = [{ column = "id", sql = "$id" }]
"#;

const HAFEN: &str = r#"<vendor land="DE" no="2"><label>Hafen</label><offer item="nut"><cents>7</cents></offer><offer item="bolt"><cents>5</cents></offer></vendor>"#;
const LEER: &str = r#"<vendor land="DE" no="1"><label>Leer</label></vendor>"#;
const FJORD: &str = r#"<vendor land="NO" no="2"><label>Fjord &amp; Co</label><offer item="rope"/></vendor>"#;

fn apply(scratch: &Scratch, elements: &str, sidecar: &str) {
    scratch
        .write("main.xsd", format!("<xs:schema xmlns:xs=\"http://www.w3.org/2001/XMLSchema\">{elements}</xs:schema>"));
    scratch.write("mapping.toml", format!("schema = \"main.xsd\"\n{sidecar}"));
    scratch.ok(&["apply", "mapping.toml"]);
}

/// Without declarations, line ends and indentation.
fn compact(xml: &str) -> String {
    xml.lines().filter(|line| !line.starts_with("<?xml ")).map(str::trim).collect()
}

#[track_caller]
fn published(scratch: &Scratch, options: &[&str]) -> String {
    compact(&scratch.ok(&[&["publish"], options].concat()).stdout)
}

fn each_root_row_is_a_document(scratch: &Scratch) {
    scratch.db.run(TABLES);
    apply(scratch, VENDOR, RULES);
    assert_eq!(published(scratch, &[]), [LEER, HAFEN, FJORD].concat());
    assert_eq!(published(scratch, &["--where", "land = 'NO' -- just one"]), FJORD);
    assert_eq!(published(scratch, &["--where", "no > 5"]), "");
    scratch.ok(&["publish", "-o", "out"]).says(&["3 documents"]);
    assert_eq!(compact(&scratch.read("out/vendor-DE-2.xml")), HAFEN);
    let lines = scratch.ok(&["publish", "--json"]).json();
    assert_eq!(lines[2]["document"], "vendor-NO-2");
    assert_eq!(compact(lines[2]["xml"].as_str().unwrap()), FJORD);

    scratch.run(&["publish", "-o", "one.xml"]).exits(2).says(&["--where"]);
    assert!(!scratch.path("one.xml").exists());
    scratch.run(&["publish", "--where", "lnd = 1"]).exits(2).says(&["vendor", "lnd"]);
    scratch.run(&["publish", "--root", "other"]).exits(2).says(&["its roots are vendor"]);

    scratch.db.run("UPDATE vendor SET land = '/.' WHERE no = 1");
    scratch.ok(&["publish", "-o", "odd"]);
    assert!(scratch.path("odd/vendor-_.-1.xml").exists());
}

fn a_row_that_breaks_the_schema_is_named(scratch: &Scratch) {
    scratch.db.run(TABLES);
    apply(scratch, VENDOR, RULES);
    scratch.db.run("UPDATE offer SET cents = -5 WHERE id = 3; UPDATE vendor SET label = NULL WHERE land = 'NO'");
    scratch.run(&["publish", "-o", "out"]).exits(1).says(&[
        "the row of offer with id = 3, under the row of vendor with land = 'DE' and no = 2",
        "-5",
        "/vendor/offer[2]/cents",
        "vendor.label of the row with land = 'NO' and no = 2: it is NULL",
        "published 1 document",
    ]);
    assert_eq!(std::fs::read_dir(scratch.path("out")).unwrap().count(), 1);
    assert_eq!(scratch.run(&["publish", "--where", "label = 'Hafen'"]).exits(1).stdout, "");
}

fn a_wrapper_streams_many_pages_of_rows(scratch: &Scratch) {
    scratch.db.run(TABLES);
    apply(scratch, &format!("{ALL}{VENDOR}"), &format!("[map.all]\nwrapper = true\n{RULES}"));
    assert_eq!(published(scratch, &["--where", "land = 'DE'"]), format!("<all>{LEER}{HAFEN}</all>"));

    let numbers = |last| format!("WITH RECURSIVE n (i) AS (SELECT 10 UNION ALL SELECT i + 1 FROM n WHERE i < {last})");
    scratch.db.run(&format!(
        "DELETE FROM vendor; DELETE FROM offer;
         {} INSERT INTO vendor SELECT 'SE', i, 'v', NULL FROM n;
         {} INSERT INTO offer SELECT i, 'SE', CASE WHEN i < 5000 THEN 77 ELSE i % 2500 END, 'x', i, NULL FROM n",
        numbers(2499),
        numbers(24_999)
    ));
    let vendor = |no: i32| {
        let ids = (10..5000).filter(|_| no == 77).chain((5000 + no..25_000).step_by(2500));
        let offers: String = ids.map(|id| format!("<offer item=\"x\"><cents>{id}</cents></offer>")).collect();
        format!("<vendor land=\"SE\" no=\"{no}\"><label>v</label>{offers}</vendor>")
    };
    let expected = format!("<all>{}</all>", (10..2500).map(vendor).collect::<String>());
    assert!(published(scratch, &[]) == expected, "the large document differs");

    scratch.db.run("UPDATE offer SET cents = 0 WHERE id = 24999");
    let refused = scratch.run(&["publish"]).exits(1).says(&["the row of offer with id = 24999"]);
    assert!(refused.stdout.contains("<all>") && !refused.stdout.contains("</all>"));
}

fn constants_conditions_and_publish_keys_apply(scratch: &Scratch) {
    scratch.db.run(TABLES);
    scratch.db.run("INSERT INTO offer VALUES (4, 'DE', 2, 'pin', 1, 'new'), (5, 'DE', 2, 'axe', 90, 'new')");
    let rules = RULES.replace("}]", "}, { column = \"kind\", constant = \"new\" }]");
    let more = r#"where = "cents > 1"
        [map."vendor/@no"]
        prefix = "V-"
        [publish]
        prolog = "<!-- list -->"
        order = { offer = ["cents DESC"] }
        hide = ["offer.cents", "vendor.land"]
        cdata = ["vendor.label"]"#;
    apply(scratch, VENDOR, &format!("{rules}{more}"));
    assert_eq!(
        published(scratch, &["--where", "label = 'Hafen'"]),
        r#"<!-- list --><vendor no="V-2"><label><![CDATA[Hafen]]></label><offer item="axe"/><offer item="bolt"/></vendor>"#
    );
    scratch.write("typo.toml", scratch.read("mapping.toml").replace("offer.cents", "offer.cent"));
    scratch.run(&["apply", "typo.toml", "--name", "typo"]).exits(3).says(&["offer.cent", "did you mean offer.cents"]);
}

fn overflow_and_spread_columns_come_back(scratch: &Scratch) {
    scratch.db.run("CREATE TABLE card (id integer PRIMARY KEY, tel1 text, tel2 text, more text)");
    let card = r#"<xs:element name="card"><xs:complexType><xs:sequence>
        <xs:element name="tel" type="xs:string" maxOccurs="2"/><xs:element name="note" type="xs:string" minOccurs="0"/>
        </xs:sequence><xs:attribute name="id" type="xs:int"/><xs:attribute name="tag" type="xs:string"/>
        </xs:complexType></xs:element>"#;
    let rules = r#"[map]
        card = { existing = true, overflow = "more" }
        tel = { spread = ["tel1", "tel2"] }
        note = { ignore = true }
        "@tag" = { ignore = true }"#;
    apply(scratch, card, rules);
    let documents = [
        r#"<card id="1" tag="a"><tel>5</tel><tel>6</tel><note>x &lt; y</note></card>"#,
        r#"<card id="2"><tel>7</tel></card>"#,
    ];
    scratch.write("1.xml", documents[0]);
    scratch.write("2.xml", documents[1]);
    scratch.ok(&["store", "1.xml", "2.xml"]);
    assert_eq!(published(scratch, &[]), documents.concat());
}

fn keys_held_above_and_link_tables_are_followed(scratch: &Scratch) {
    scratch.db.run(
        "CREATE TABLE shift (at timestamp PRIMARY KEY, lead text); CREATE TABLE tag (code uuid PRIMARY KEY, word text);
         CREATE TABLE job (id integer PRIMARY KEY, at timestamp REFERENCES shift);
         CREATE TABLE job_tag (id integer REFERENCES job, code uuid REFERENCES tag);
         INSERT INTO shift VALUES ('2024-06-01T08:00:00', 'Ada');
         INSERT INTO job VALUES (1, '2024-06-01T08:00:00'), (2, NULL), (3, '2024-06-01T08:00:00');
         INSERT INTO tag VALUES ('aaaaaaaa-0000-0000-0000-000000000000', 'hot'), ('bbbbbbbb-0000-0000-0000-000000000000', 'dry');
         INSERT INTO job_tag SELECT id, code FROM job, tag WHERE id = 2 OR (id = 3 AND word = 'dry')",
    );
    let job = r#"<xs:element name="job"><xs:complexType><xs:sequence>
        <xs:element name="shift" minOccurs="0"><xs:complexType><xs:attribute name="lead"/><xs:attribute name="at"/></xs:complexType></xs:element>
        <xs:element name="tag" minOccurs="0" maxOccurs="9"><xs:complexType><xs:attribute name="word"/><xs:attribute name="code"/></xs:complexType></xs:element>
        </xs:sequence><xs:attribute name="id" type="xs:int"/></xs:complexType></xs:element>"#;
    let rules = r#"[map]
        job = { existing = true }
        shift = { class = "shift", existing = true }
        [map.tag]
        existing = true
        relationship = { parent_key = ["code"], child_key = ["code"], through = [{ table = "job_tag", parent_key = ["id"], child_key = ["id"] }] }
        [publish]
        hide = ["tag.code", "shift.at"]"#;
    apply(scratch, job, rules);
    let expected = [
        r#"<job id="1"><shift lead="Ada"/></job>"#,
        r#"<job id="2"><tag word="hot"/><tag word="dry"/></job>"#,
        r#"<job id="3"><shift lead="Ada"/><tag word="dry"/></job>"#,
    ];
    assert_eq!(published(scratch, &[]), expected.concat());
}

fn recursion_ends_at_a_depth_or_with_an_error(scratch: &Scratch) {
    scratch.db.run(
        "CREATE TABLE p (id integer PRIMARY KEY, boss integer);
         WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 150) INSERT INTO p SELECT i, i - 1 FROM n",
    );
    let person = r#"<xs:element name="p"><xs:complexType><xs:sequence><xs:element ref="p" minOccurs="0" maxOccurs="9"/>
        </xs:sequence><xs:attribute name="id" type="xs:int"/></xs:complexType></xs:element>"#;
    let rules = r#"root = ["p"]
        [map]
        p = { existing = true }
        "p/p" = { relationship = { parent_key = ["id"], child_key = ["boss"] } }"#;
    apply(scratch, person, rules);
    assert_eq!(published(scratch, &["--where", "id = 1"]).matches("<p ").count(), 150);
    scratch.db.run("UPDATE p SET boss = 3 WHERE id = 1");
    scratch.run(&["publish", "--where", "id = 1"]).exits(1).says(&["the row of p with id =", "its own ancestor"]);

    apply(scratch, person, &format!("name = \"short\"\n{rules}\n[publish]\nmax_depth = {{ p = 2 }}"));
    scratch.run(&["publish"]).exits(2).says(&["--mapping"]);
    assert_eq!(published(scratch, &["--mapping", "short", "--where", "id = 1"]), r#"<p id="1"><p id="2"/></p>"#);
}

fn one_query_is_folded_into_a_tree(scratch: &Scratch) {
    scratch.db.run(TABLES);
    let rules = r#"[map]
        vendor = { class = "level1", plain = true }
        offer = { class = "level2", plain = true }
        [publish]
        select = "SELECT land, no, label, item, cents FROM vendor LEFT JOIN offer USING (land, no) ORDER BY label DESC, id;""#;
    apply(scratch, VENDOR, rules);
    assert_eq!(scratch.db.tables(), ["offer", "vendor"]);
    assert_eq!(published(scratch, &[]), [LEER, HAFEN, FJORD].concat());
    assert_eq!(published(scratch, &["--where", "land = 'NO'"]), FJORD);
    scratch.run(&["publish", "--where", "kind = 1"]).exits(4).says(&["the select of [publish] failed", "kind"]);
    assert!(scratch.ok(&["describe"]).stdout.contains("level2"));
    scratch.write("leer.xml", LEER);
    scratch.run(&["store", "leer.xml"]).exits(3).says(&["can only publish"]);
}

fn a_long_result_is_folded_in_chunks(scratch: &Scratch) {
    let rules = r#"[map]
        all = { wrapper = true }
        vendor = { class = "level1", plain = true, key = ["no"] }
        offer = { class = "level2", plain = true }
        [publish]
        select = """WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 20999)
            SELECT 'SE' AS land, CASE WHEN i < 3000 THEN 999 ELSE i / 3 END AS no, 'v' AS label, 'x' AS item, i AS cents
            FROM n ORDER BY i""""#;
    apply(scratch, &format!("{ALL}{VENDOR}"), rules);
    let vendor = |no: i32| {
        let cents = if no == 999 { 1 } else { 3 * no }..3 * no + 3;
        let offers: String = cents.map(|cents| format!("<offer item=\"x\"><cents>{cents}</cents></offer>")).collect();
        format!("<vendor land=\"SE\" no=\"{no}\"><label>v</label>{offers}</vendor>")
    };
    let expected = format!("<all>{}</all>", (999..7000).map(vendor).collect::<String>());
    assert!(published(scratch, &[]) == expected, "the large document differs");
}

fn a_repeating_wrapper_takes_one_row_each(scratch: &Scratch) {
    scratch.db.run(TABLES);
    let all = r#"<xs:element name="all"><xs:complexType><xs:sequence><xs:element name="entry" maxOccurs="unbounded">
        <xs:complexType><xs:sequence><xs:element ref="vendor"/></xs:sequence></xs:complexType></xs:element>
        </xs:sequence></xs:complexType></xs:element>"#;
    apply(
        scratch,
        &format!("{all}{VENDOR}"),
        &format!("[map.all]\nwrapper = true\n[map.entry]\nwrapper = true\n{RULES}"),
    );
    let expected = format!("<all><entry>{LEER}</entry><entry>{HAFEN}</entry></all>");
    assert_eq!(published(scratch, &["--where", "land = 'DE'"]), expected);
    scratch.run(&["publish", "--where", "no = 9"]).exits(1).says(&["the rows cannot make a valid document", "entry"]);
}

fn an_attribute_can_be_rows_of_its_own(scratch: &Scratch) {
    scratch.db.run(
        "CREATE TABLE shop (id integer PRIMARY KEY); CREATE TABLE sign (id integer, kind text, word text);
         INSERT INTO shop VALUES (1), (2); INSERT INTO sign VALUES (1, 'door', 'open'), (1, 'tag', 'b'), (1, 'tag', 'a')",
    );
    let shop = r#"<xs:element name="shop"><xs:complexType><xs:attribute name="id" type="xs:int"/>
        <xs:attribute name="door" type="xs:string"/><xs:attribute name="tag" type="xs:NMTOKENS"/></xs:complexType></xs:element>"#;
    let rule = |name: &str| {
        format!(
            r#"[map."@{name}"]
            table = "sign"
            column = "word"
            prefix = "s-"
            relationship = {{ parent_key = ["id"], child_key = ["id"] }}
            fill = [{{ column = "kind", constant = "{name}" }}]
            "#
        )
    };
    apply(scratch, shop, &format!("[map.shop]\nexisting = true\n{}{}", rule("door"), rule("tag")));
    assert_eq!(published(scratch, &[]), r#"<shop id="1" door="s-open" tag="s-a s-b"/><shop id="2"/>"#);
    scratch.db.run("INSERT INTO sign VALUES (1, 'door', 'shut')");
    scratch.run(&["publish"]).exits(1).says(&["sign.word", "the row of shop with id = 1"]);
}

fn shared_and_existing_rows_under_own_ones_are_current(scratch: &Scratch) {
    scratch.db.run("CREATE TABLE offer (no text, item text, cents integer)");
    let rules = r#"[map]
        vendor = { class = "seller", key = ["no"] }
        offer = { existing = true, relationship = { parent_key = ["no"], child_key = ["no"] } }"#;
    apply(scratch, &format!("{ALL}{VENDOR}"), rules);
    scratch.write("all.xml", format!("<all>{LEER}{HAFEN}</all>"));
    scratch.ok(&["store", "all.xml"]);
    scratch.db.run("DELETE FROM offer WHERE item = 'nut'; UPDATE seller SET label = 'Port' WHERE no = '2'");
    let port = r#"<vendor land="DE" no="2"><label>Port</label><offer item="bolt"><cents>5</cents></offer></vendor>"#;
    assert_eq!(published(scratch, &[]), format!("<all>{LEER}{port}</all>"));
    assert_eq!(compact(&scratch.ok(&["export", "all.xml"]).stdout), published(scratch, &[]));
}

fn own_tables_are_published_as_they_are_exported(scratch: &Scratch) {
    apply(scratch, VENDOR, "");
    scratch.write("hafen.xml", format!("<!-- kept -->\n{}", HAFEN.replace(">7<", ">007<")));
    scratch.write("leer.xml", LEER);
    scratch.ok(&["store", "hafen.xml", "leer.xml"]);
    let exported = scratch.ok(&["export", "hafen.xml"]).stdout;
    assert_eq!(scratch.ok(&["publish", "--where", "label = 'Hafen'"]).stdout, exported);
    assert_eq!(scratch.ok(&["publish", "--json"]).json().len(), 2);
}

on_both_databases!(
    each_root_row_is_a_document,
    a_row_that_breaks_the_schema_is_named,
    a_wrapper_streams_many_pages_of_rows,
    constants_conditions_and_publish_keys_apply,
    overflow_and_spread_columns_come_back,
    keys_held_above_and_link_tables_are_followed,
    recursion_ends_at_a_depth_or_with_an_error,
    one_query_is_folded_into_a_tree,
    a_long_result_is_folded_in_chunks,
    a_repeating_wrapper_takes_one_row_each,
    an_attribute_can_be_rows_of_its_own,
    shared_and_existing_rows_under_own_ones_are_current,
    own_tables_are_published_as_they_are_exported,
);

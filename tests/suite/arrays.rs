//! Arrays of composites: when a repeated child becomes one, and what every command makes of it.

use fastrand::Rng;

use crate::generate::{Schema, change, document, sidecar};
use crate::harness::{Backend, Scratch, assert_same_xml};
use crate::object::type_of;
use crate::round_trip::seeds;

const SCHEMA: &str = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">
  <xs:element name="order"><xs:complexType><xs:sequence>
    <xs:element name="line" type="Line" minOccurs="0" maxOccurs="5" nillable="true"/>
    <xs:element name="charges" minOccurs="0"><xs:complexType><xs:sequence>
      <xs:element name="fee" type="Amount" maxOccurs="2"/>
    </xs:sequence></xs:complexType></xs:element>
  </xs:sequence></xs:complexType></xs:element>
  <xs:complexType name="Line">
    <xs:sequence>
      <xs:element name="qty" type="Count" minOccurs="0" default="1"/>
      <xs:element name="note" type="xs:string" minOccurs="0" nillable="true"/>
      <xs:element name="due" type="xs:dateTime" minOccurs="0"/>
      <xs:element name="price" type="Amount" minOccurs="0"/>
      <xs:element name="rush" minOccurs="0"><xs:complexType/></xs:element>
    </xs:sequence>
    <xs:attribute name="sku" type="xs:string"/>
    <xs:attribute name="weight" type="xs:float"/>
    <xs:attribute name="seal" type="xs:hexBinary"/>
  </xs:complexType>
  <xs:complexType name="Amount"><xs:simpleContent><xs:extension base="xs:decimal">
    <xs:attribute name="currency" type="xs:token" default="EUR"/>
  </xs:extension></xs:simpleContent></xs:complexType>
  <xs:simpleType name="Count">
    <xs:restriction base="xs:int"><xs:minInclusive value="1"/></xs:restriction>
  </xs:simpleType>
</xs:schema>"#;

const AWKWARD: &str = r#"<order xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
  <line sku="a,&quot;(b)\{}" weight="NaN" seal="0aFF">
    <qty>007</qty>
    <note>NULL<!-- split; here -->&#13;</note>
    <due>2026-03-01T10:00:00.250+01:00</due>
    <price currency="EUR">1.50</price><rush/>
  </line>
  <!-- between -->  <?page 2?>
  <line/><line xsi:nil="true" sku=""/>
  <line weight="-0" xmlns:p="urn:p"> <qty/><note xsi:nil="1"/>
      <due>300000-01-01T00:00:00</due></line>
  <line weight="1.1e3"><note/><due>-0044-03-15T12:00:00Z</due><price>+.5</price></line>
  <charges><fee>2.0</fee>
    <fee currency=" NOK ">30</fee></charges>
</order>"#;

const PLAIN: &str = "<order>\
    <!-- first --><line sku=\"a\"><qty>007</qty></line>\
    <!-- second --><line sku=\"b\"><qty>+2</qty><rush/></line>\
    <charges><fee>2.0</fee></charges></order>";

const OBJECT: &str = "layout = 'object'";

fn with_mapping(backend: Backend, schema: &str, settings: &str) -> Scratch {
    let scratch = Scratch::on(backend);
    scratch.write("order.xsd", schema);
    scratch.write("order.toml", format!("schema = 'order.xsd'\n{settings}"));
    scratch
}

fn stored(schema: &str, settings: &str, xml: &str) -> Scratch {
    let scratch = with_mapping(Backend::Postgres, schema, settings);
    scratch.write("1.xml", xml);
    scratch.ok(&["store", "--schema", "order.toml", "1.xml"]);
    scratch.assert_round_trip("1.xml");
    scratch
}

fn assert_edit(scratch: &Scratch, edit: &str, expected: &str) {
    scratch.db.run(&format!("UPDATE order_ SET {edit}"));
    assert_same_xml(expected, scratch.ok(&["export", "1.xml"]).bytes);
}

fn has_arrays(scratch: &Scratch) -> bool {
    scratch.db.count("xmlSysColumns WHERE role = 'itemForm'") > 0
}

#[test]
fn items_come_back_as_they_were_written() {
    let scratch = stored(SCHEMA, OBJECT, AWKWARD);
    scratch.ok(&["verify", "1.xml"]);
    assert_eq!(scratch.db.tables(), ["order_"]);
    assert_eq!(type_of(&scratch, "order_", "line"), "line_type[]");
    assert_eq!(type_of(&scratch, "line_type", "price"), "amount_type");
    assert_eq!(type_of(&scratch, "charges_type", "fee"), "amount_item_type[]");
    let items = "SELECT concat_ws('|', qty, (price).value, (price).currency) FROM order_, unnest(line)";
    assert_eq!(scratch.db.column(items), ["7|1.50|EUR", "", "", "1", "0.5|EUR"]);
    scratch.ok(&["apply", "order.toml"]);
    assert_eq!(scratch.db.count("xmlSysMappings"), 1);
}

#[test]
fn items_can_go_as_text() {
    let schema = SCHEMA.replacen("</xs:sequence></xs:complexType></xs:element>\n  <xs:complexType", WITH_CODE, 1);
    let xml = AWKWARD.replacen("<order", "<order code=\"12\"", 1);
    let scratch = stored(&schema, "layout = 'object'\nmap.'@code'.type = 'oid'", &xml);
    assert_eq!(type_of(&scratch, "order_", "line"), "line_type[]");
}

const WITH_CODE: &str =
    "</xs:sequence><xs:attribute name=\"code\" type=\"xs:string\"/></xs:complexType></xs:element><xs:complexType";

#[test]
fn edits_show_and_an_item_keeps_its_form() {
    let scratch = stored(SCHEMA, OBJECT, PLAIN);
    let changed = PLAIN.replace("007", "8");
    assert_edit(&scratch, "line[1].qty = 8", &changed);
    let appended = changed.replace("<charges>", "<line sku=\"c\"/><charges>");
    assert_edit(&scratch, "line[3].sku = 'c'", &appended);
    let shortened = appended.replace("<!-- first --><line sku=\"a\"><qty>8</qty></line>", "");
    assert_edit(&scratch, "line = line[2:]", &shortened);
    // Assigning past the end leaves NULLs between.
    let with_gap = shortened.replace("<charges>", "<line sku=\"e\"/><charges>");
    assert_edit(&scratch, "line[5].sku = 'e'", &with_gap);
    assert_edit(&scratch, "line = '{}', charges.fee = NULL", "<order/>");
    scratch.run(&["verify", "1.xml"]).exits(1);
}

#[test]
fn bad_edits_are_refused_or_named() {
    let scratch = stored(SCHEMA, OBJECT, PLAIN);
    let refusal = scratch.db.try_run("UPDATE order_ SET line[1].qty = 0").unwrap_err();
    assert!(refusal.contains("count_type"), "{refusal}");
    scratch.db.run("UPDATE order_ SET line[2]._form = '?'");
    scratch.run(&["export", "1.xml"]).exits(1).says(&["order_.line[]._form"]);
}

#[test]
fn data_fidelity_gives_items_no_form() {
    let scratch =
        stored(SCHEMA, "layout = 'object'\nfidelity = 'data'", "<order>\n  <line/>\n  <line sku=\"a\"/>\n</order>");
    assert_eq!(type_of(&scratch, "order_", "line"), "line_type[]");
    assert_eq!(type_of(&scratch, "line_type", "_form"), "");
}

#[test]
fn queries_and_descriptions_see_the_items() {
    let scratch = stored(SCHEMA, OBJECT, PLAIN);
    for (query, expected) in [
        ("/order/line[qty > 5]/@sku", &["a"][..]),
        ("//line[rush]/qty", &["+2"]),
        ("/order/line[last()]/@sku", &["b"]),
        ("count(/order/*)", &["3"]),
        ("count(/order/charges)", &["1"]),
        ("//@currency", &[]),
    ] {
        let found = scratch.ok(&["query", query, "--json"]).json();
        let values: Vec<String> = found.iter().map(|it| it["value"].to_string().replace('"', "")).collect();
        assert_eq!(values, expected, "{query}");
    }
    assert_eq!(scratch.ok(&["query", "/order/line/qty", "--sql", "--json"]).json()[0]["route"], "fragments");

    let shown = scratch.ok(&["describe", "--used"]).stdout;
    assert!(shown.contains("line[].qty") && shown.contains("charges.fee[].value"), "{shown}");
    assert!(!shown.contains("line[].due") && shown.contains("keeps  _id, _doc, line[]._form"), "{shown}");
    let column = "SELECT columnName FROM xmlSysPaths WHERE path = '/order/line/price/@currency'";
    assert_eq!(scratch.db.column(column), ["line[].price.currency"]);
}

#[test]
fn only_a_small_flat_child_becomes_an_array() {
    let is_array = |(from, to): (&str, &str), settings: &str| {
        assert!(SCHEMA.contains(from), "{from}");
        let scratch = with_mapping(Backend::Postgres, &SCHEMA.replacen(from, to, 1), settings);
        scratch.ok(&["plan", "order.toml", "--sql"]).stdout.contains("line_type[]")
    };
    let (same, bound, note) = (("", ""), "maxOccurs=\"5\"", "name=\"note\" type=\"xs:string\"");
    let root_end = "</xs:complexType></xs:element>\n  <xs:complexType";
    let unique = "</xs:complexType><xs:unique name='u'><xs:selector xpath='line'/><xs:field xpath='@sku'/></xs:unique>\
        </xs:element><xs:complexType";
    assert!(is_array((bound, "maxOccurs=\"10\""), OBJECT));
    assert!(is_array(same, "map.line.layout = 'object'"));
    for edit in [
        (bound, "maxOccurs=\"11\""),
        ("<xs:sequence>", "<xs:sequence maxOccurs=\"2\">"),
        (note, "name=\"note\" type=\"xs:string\" maxOccurs=\"2\""),
        (note, "name=\"note\" type=\"xs:NMTOKENS\""),
        (note, "name=\"note\" type=\"xs:IDREF\""),
        (note, "name=\"note\" type=\"Line\""),
        (note, "name=\"note\""),
        (root_end, unique),
    ] {
        assert!(!is_array(edit, OBJECT), "{edit:?}");
    }
    for more in ["map.line.layout = 'relational'", "map.line.class = 'l'", "map.qty.index = true", "validation = 'lax'"]
    {
        assert!(!is_array(same, &format!("{OBJECT}\n{more}")), "{more}");
    }
}

#[test]
fn a_wide_table_keeps_each_array_in_one_part() {
    let line = |number| format!("<xs:element name='line{number}' type='Line' minOccurs='0' maxOccurs='2'/>");
    let lines: String = (0..200).map(line).collect();
    let schema = SCHEMA.replacen("<xs:sequence>", &format!("<xs:sequence>{lines}"), 1);
    let items: String =
        (0..200).map(|number| format!("<line{number} sku=\"a\"><qty>02</qty></line{number}>")).collect();
    let scratch = stored(&schema, OBJECT, &format!("<order>{items}</order>"));
    assert_eq!(type_of(&scratch, "order_3", "line199"), "line_type[]");
}

#[test]
fn apply_moves_items_between_rows_and_arrays() {
    let scratch = stored(SCHEMA, "", AWKWARD);
    let apply = |schema: &str, settings: &str| {
        scratch.write("order.xsd", schema);
        scratch.write("order.toml", format!("schema = 'order.xsd'\n{settings}"));
        scratch.run(&["apply", "order.toml"])
    };
    let wider = SCHEMA.replace("<xs:attribute name=\"sku\"", "<xs:attribute name=\"lot\"/><xs:attribute name=\"sku\"");
    for (schema, settings, column) in [
        (SCHEMA, OBJECT, "line_type[]"),
        (&wider, OBJECT, "line_type[]"),
        (SCHEMA, OBJECT, "line_type[]"),
        (&SCHEMA.replace("\"5\"", "\"50\""), OBJECT, "bigint[]"),
        (SCHEMA, "map.line.layout = 'object'", "line_type[]"),
    ] {
        apply(schema, settings).exits(0);
        assert_eq!(type_of(&scratch, "order_", "line"), column);
        scratch.assert_round_trip("1.xml");
    }
    let narrower = SCHEMA.replace("<xs:attribute name=\"seal\" type=\"xs:hexBinary\"/>", "");
    apply(&narrower, "map.line.layout = 'object'").exits(3).says(&["seal"]);
    scratch.ok(&["apply", "order.toml", "--allow-loss"]);
    assert_same_xml(AWKWARD.replace(" seal=\"0aFF\"", ""), scratch.ok(&["export", "1.xml"]).bytes);
}

#[test]
fn other_back_ends_refuse_the_column() {
    let scratch = with_mapping(Backend::Sqlite, SCHEMA, "map.line.layout = 'object'");
    scratch.write("1.xml", PLAIN);
    scratch.run(&["apply", "order.toml"]).exits(3).says(&["needs PostgreSQL"]);
    let to_folder = ["store", "--schema", "order.toml", "1.xml", "--parquet", "out"];
    scratch.run(&to_folder).exits(3).says(&["needs PostgreSQL"]);
}

#[test]
fn generated_documents_come_back_the_same_through_changes() {
    let (mut tried, mut with_arrays) = (0, 0);
    for seed in seeds(0..16) {
        let rng = &mut Rng::with_seed(seed);
        let schema = Schema::with_small_bounds(rng);
        let rules = if seed % 4 == 1 { sidecar(rng, &schema) } else { String::new() };
        let scratch = with_mapping(Backend::Postgres, &schema.to_xsd(), &format!("root = ['top']\n{OBJECT}\n{rules}"));
        let names = ["1.xml", "2.xml", "3.xml"];
        names.iter().for_each(|name| scratch.write(name, document(rng, &schema, 0)));
        let run = |command: &[&str], statuses: &[i32]| {
            let run = scratch.run(command);
            assert!(run.status.is_some_and(|status| statuses.contains(&status)), "seed {seed}: {run}");
        };
        let verify = [&["verify"][..], &names].concat();
        run(&[&["store", "--schema", "order.toml"][..], &names].concat(), &[0]);
        run(&verify, &[0]);
        tried += 1;
        with_arrays += usize::from(has_arrays(&scratch));

        // A change may be refused, and must then leave the documents alone too.
        scratch.write("order.xsd", change(rng, &schema).to_xsd());
        run(&["apply", "order.toml"], &[0, 3]);
        run(&verify, &[0]);
    }
    assert!(2 * with_arrays > tried, "only {with_arrays} of {tried} mappings have an array of composites");
}

//! Documents with no schema: `init --infer` and `store --infer`.

use crate::harness::{Run, Scratch, on_both_databases};

on_both_databases!(codes_stay_text, later_files_use_the_mapping_that_is_there, awkward_samples_validate_and_come_back);

const XSI: &str = "xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance' xmlns:xs='http://www.w3.org/2001/XMLSchema'";

const CUSTOMERS: &str = "<customers>
  <customer id='1' since='2024-02-29'>
    <town>00501</town><account>12345678901234567890</account><code>1e3</code><credit>1.50</credit><age>7</age>
  </customer>
  <customer id='2'>
    <town>12345</town><account>1</account><code>2</code><credit>3</credit><age/><tag>a</tag><tag>b</tag>
  </customer>
</customers>";

/// Infers from `samples/`, and requires that they are strictly valid and come back the same.
fn assert_inferred(scratch: &Scratch, samples: &[String]) {
    let names: Vec<_> = (0..samples.len()).map(|number| format!("samples/{number}.xml")).collect();
    names.iter().zip(samples).for_each(|(name, sample)| scratch.write(name, sample));
    scratch.ok(&["init", "--infer", "samples", "--name", "all"]);
    scratch.ok(&["validate", "--schema", "all.xsd", "samples"]);
    scratch.ok(&["store", "--schema", "mapping.toml", "samples"]);
    names.iter().for_each(|name| scratch.assert_round_trip(name));
}

fn codes_stay_text(scratch: &Scratch) {
    scratch.write("a.xml", CUSTOMERS);
    scratch.ok(&["store", "--infer", "a.xml"]).says(&["applied customers"]);
    scratch.assert_round_trip("a.xml");
    let rows = scratch.db.rows("SELECT town, account, code, age FROM customer WHERE credit > 1.25 ORDER BY id + 0");
    assert_eq!(rows, [["00501", "12345678901234567890", "1e3", "7"], ["12345", "1", "2", ""]]);
    assert_eq!(scratch.db.column("SELECT value FROM customer_tag ORDER BY _ord"), ["a", "b"]);
}

fn later_files_use_the_mapping_that_is_there(scratch: &Scratch) {
    scratch.write("a.xml", CUSTOMERS);
    scratch.write(
        "b.xml",
        "<customers><customer id='x' vip='yes'><credit>none</credit><pet>cat</pet></customer></customers>",
    );
    scratch.write("c.xml", "<note><to>Ada</to></note>");
    scratch.ok(&["store", "--infer", "a.xml"]);
    let tables = scratch.db.tables();
    scratch.ok(&["store", "--infer", "a.xml", "b.xml"]).says(&["pet"]);
    assert_eq!(scratch.db.tables(), tables);
    scratch.ok(&["store", "--infer", "b.xml", "c.xml"]).says(&["applied note"]);
    ["a.xml", "b.xml", "c.xml"].into_iter().for_each(|name| scratch.assert_round_trip(name));
    scratch.ok(&["init", "--infer", "a.xml"]);
    scratch.ok(&["apply", "mapping.toml"]).says(&["applied already"]);
}

fn awkward_samples_validate_and_come_back(scratch: &Scratch) {
    let samples = [
        "<text xml:lang='en_GB'><p>One <b>two <b>three</b></b>.</p><p/><part><part><p>x</p></part></part></text>".into(),
        "<a:r xmlns:a='urn:a' xmlns:b='urn:b' b:n='1'><b:x a:n='y'><plain>1</plain><a:r/></b:x><x xmlns='urn:c'> </x></a:r>".into(),
        format!("<nils {XSI}><n xsi:nil='true' u='m'/><n>4</n><box xsi:nil='1'/><box><n>5<!-- -->0</n></box></nils>"),
        format!(
            "<typed {XSI} xmlns:t='urn:t'><v xsi:type='xs:int'>1</v><v xsi:type='t:A'><k>1</k></v>\
             <w xsi:type='t:A' z='1'/><w xsi:type='w'><k>x</k></w><s xsi:type='t:S'>1</s><s>2</s></typed>"
        ),
        "<!DOCTYPE own [<!ENTITY e '<i>x</i>'><!ATTLIST own d CDATA 'v'>]><own>&e;</own>".into(),
        "<mess><r><a/><b/></r><r><b/><a/></r><q><z/><a/><b/><a/><y/></q><e k='1'> </e></mess>".into(),
    ];
    assert_inferred(scratch, &samples);
}

#[test]
fn random_samples_validate_and_come_back() {
    fn element(random: &mut fastrand::Rng, depth: u32) -> String {
        const VALUES: [&str; 9] = ["", " ", "1", "-2.50", "007", "1.5e3", "true", "2024-01-31", "x"];
        let name = ["a", "b", "c", "d", "e", "n:a", "n:f"][random.usize(..7)];
        let attribute = ["k", "n:k", "xml:lang"]
            .get(random.usize(..6))
            .map(|key| format!(" {key}='{}'", VALUES[random.usize(..9)]));
        let content = match random.u32(..=depth) {
            0 => VALUES[random.usize(..9)].to_owned(),
            _ => (0..random.usize(1..4)).map(|_| element(random, depth - 1)).collect(),
        };
        format!("<{name}{}>{content}</{name}>", attribute.unwrap_or_default())
    }
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let sample = |_| format!("<root xmlns:n='urn:n'>{}</root>", element(&mut random, 1 + seed as u32 % 3));
        assert_inferred(&Scratch::sqlite(), &(0..3).map(sample).collect::<Vec<_>>());
    }
}

#[test]
fn the_schema_reads_like_a_written_one() {
    let scratch = Scratch::sqlite();
    scratch.write("a.xml", CUSTOMERS);
    scratch.ok(&["init", "--infer", "a.xml"]).says(&["customers.xsd", "mapping.toml"]);
    let expected = r#"
  <xs:element name="customer">
    <xs:complexType>
      <xs:sequence>
        <xs:element name="town" type="xs:string"/>
        <xs:element name="account" type="xs:string"/>
        <xs:element name="code" type="xs:string"/>
        <xs:element name="credit" type="xs:decimal"/>
        <xs:element name="age" type="xs:string"/>
        <xs:element name="tag" type="xs:string" minOccurs="0" maxOccurs="unbounded"/>
      </xs:sequence>
      <xs:attribute name="id" type="xs:long" use="required"/>
      <xs:attribute name="since" type="xs:date"/>
    </xs:complexType>
  </xs:element>
"#;
    assert!(scratch.read("customers.xsd").contains(expected), "{}", scratch.read("customers.xsd"));
    assert!(scratch.read("mapping.toml").contains("\nvalidation = \"lax\""));
    scratch.run(&["init", "--infer", "a.xml", "-o", "other.toml"]).exits(2).says(&["customers.xsd exists already"]);
    assert!(!scratch.path("other.toml").exists());
}

#[test]
fn a_dtd_is_read_only_when_its_folder_is_allowed() {
    let scratch = Scratch::sqlite();
    scratch.write("dtd/people.dtd", "<!ENTITY uuml '&#252;'>");
    scratch.write("a.xml", "<!DOCTYPE people SYSTEM 'dtd/people.dtd'><people><name>M&uuml;ller</name></people>");
    scratch.run(&["store", "--infer", "a.xml"]).exits(1).says(&["&uuml;", "--entities"]);
    assert!(!scratch.path("xmap.db").exists());
    scratch.ok(&["store", "--infer", "a.xml", "--entities", "dtd"]);
    assert_eq!(scratch.db.column("SELECT name FROM people"), ["Müller"]);
    scratch.ok(&["verify", "a.xml", "--entities", "dtd"]);
}

#[test]
fn faulty_inputs_are_accounted_for() {
    let scratch = Scratch::sqlite();
    scratch.write("a.xml", "<r><a>1</a><b>");
    scratch.write("b.xml", "<r><a>2</a></r>");
    scratch.run(&["init", "--infer", "a.xml", "b.xml"]).exits(1).says(&["a.xml"]);
    Run::of(scratch.command(&["store", "--infer", "-", "--as", "piped"]), b"<r/>").exits(2).says(&["twice"]);
    scratch.run(&["store", "--infer", "--keep-going", "a.xml", "b.xml"]).exits(1).says(&["1 stored", "1 refused"]);
    scratch.assert_round_trip("b.xml");
}

#[test]
fn single_children_stay_columns_when_their_order_varies() {
    let scratch = Scratch::sqlite();
    let articles = [
        "<by>A</by><by>B</by><year>1999</year><pages>1-2</pages><issue>4</issue>",
        "<by>C</by><issue>5</issue><pages>3</pages><year>2000</year>",
        "<by>D</by><year>2001</year>",
        "<by>E</by>",
    ];
    let articles = articles.map(|content| format!("<article>{content}</article>")).concat();
    assert_inferred(&scratch, &[format!("<list>{articles}</list>")]);
    let rows = scratch.db.rows("SELECT year, pages FROM article WHERE issue > 0 ORDER BY _ord");
    assert_eq!(rows, [["1999", "1-2"], ["2000", "3"]]);
}

#[test]
fn a_parquet_folder_takes_documents_with_no_schema() {
    for option in ["--infer", "--edge"] {
        let scratch = Scratch::sqlite();
        for name in ["a.xml", "b.xml"] {
            scratch.write(name, CUSTOMERS);
            scratch.ok(&["store", option, name, "--parquet", "lake"]);
        }
        scratch.ok(&["verify", "a.xml", "b.xml", "--parquet", "lake"]);
    }
}

//! Small schemas and documents, one kind of fault each.

mod content;
mod identity;
mod models;

use super::{Options, Validator};
use crate::error::Result;
use crate::front::reload_schema;
use crate::schema::{Schema, SourceFile, Sources};
use crate::xml::{self, Name, Reader, Token, XSD_NAMESPACE, XSI_NAMESPACE};

fn schema_with(root_attributes: &str, body: &str) -> Schema {
    let text = format!("<xs:schema xmlns:xs='{XSD_NAMESPACE}' {root_attributes}>\n{body}</xs:schema>");
    let file = SourceFile { location: "s.xsd".into(), text, entry: true, references: Vec::new() };
    reload_schema(&Sources { files: vec![file] }).unwrap_or_else(|error| panic!("{error}"))
}

fn schema(body: &str) -> Schema {
    schema_with("", body)
}

/// A schema whose root `r` has this inside its complex type.
fn root_of(content: &str) -> Schema {
    schema(&format!("<xs:element name='r'><xs:complexType>{content}</xs:complexType></xs:element>"))
}

/// The prefixes `xsi` and `xs` need no declaration.
fn run(validator: &mut Validator, document: &str) -> Result<()> {
    let mut reader = Reader::from_text(document, xml::Options::for_file("d.xml"));
    reader.bind("xsi", XSI_NAMESPACE);
    reader.bind("xs", XSD_NAMESPACE);
    validator.reset();
    loop {
        let token = reader.next().unwrap_or_else(|error| panic!("{error}"));
        validator.accept(token, &reader)?;
        if token == Token::Eof {
            return Ok(());
        }
    }
}

/// Each document with words of its error, or "" if it is valid. One validator takes them all.
#[track_caller]
fn check(schema: &Schema, cases: &[(&str, &str)]) {
    let mut validator = Validator::new(schema, Options::default());
    for (document, words) in cases {
        match run(&mut validator, document) {
            Ok(()) => assert!(words.is_empty(), "{document} passed, but should fail with: {words}"),
            Err(error) => assert!(!words.is_empty() && error.to_string().contains(words), "{document}: {error}"),
        }
    }
}

fn findings(schema: &Schema, document: &str) -> Vec<String> {
    let mut validator = Validator::new(schema, Options { lax: true, ..Options::default() });
    run(&mut validator, document).unwrap();
    validator.take_findings().iter().map(|found| format!("{} {} {}", found.count, found.path, found.problem)).collect()
}

const ORDER: &str = "<xs:element name='order' type='Order'/>
<xs:complexType name='Order'><xs:sequence>
  <xs:element name='placed' type='xs:date'/>
  <xs:element name='note' type='xs:string' minOccurs='0'/>
  <xs:element name='count' type='xs:int' maxOccurs='3'/>
</xs:sequence><xs:attribute name='number' type='xs:int' use='required'/></xs:complexType>";

#[test]
fn an_error_gives_the_place_the_expected_and_the_rule() {
    let schema = schema(ORDER);
    let document = "<order number='1'>\n  <placed>2020-01-01</placed>\n  <cuont>1</cuont>\n</order>";
    let error = run(&mut Validator::new(&schema, Options::default()), document).unwrap_err();
    let expected = "found <cuont>, but expected <note> or <count>
  at    d.xml:3:3, /order/cuont
  rule  s.xsd:3, type Order
  help  did you mean <count>?";
    assert_eq!(error.to_string(), expected);
}

#[test]
fn each_structural_fault_has_its_own_words() {
    check(
        &schema(ORDER),
        &[
            ("<order number='1'><placed>2020-01-01</placed><count>1</count></order>", ""),
            ("<order number='1'><placed>2020-01-01</placed></order>", "<order> ends too early: expected <count>"),
            ("<order number='1'><count>1</count></order>", "missing or out of order"),
            ("<order number='1'><placed>2020-01-01</placed><note/><note/></order>", "may occur only once"),
            ("<order number='1'>text</order>", "found the text \"text\", but <order> holds only elements"),
            ("<order number='1'><placed><b/></placed></order>", "found <b>, but <placed> holds only text"),
            ("<order number='1'><placed>2020-<!-- -->01-01</placed><count>x</count></order>", "/order/count"),
            ("<order number='1'><placed>soon</placed></order>", "d.xml:1:27, /order/placed"),
            ("<order number='1'><placed>\n soon\n</placed></order>", "d.xml:1:27, /order/placed"),
            ("<order/>", "lacks the required attribute number"),
            ("<order number='1' numbr='2'/>", "did you mean number?"),
            ("<order number='one'/>", "/order/@number"),
            ("<ordr/>", "did you mean <order>?"),
        ],
    );
}

#[test]
fn a_wrong_namespace_or_version_is_named_as_such() {
    let body = "<xs:element name='r'><xs:complexType><xs:sequence><xs:element name='a'/></xs:sequence></xs:complexType></xs:element>";
    check(
        &schema_with("targetNamespace='urn:pay:001.02'", body),
        &[
            ("<p:r xmlns:p='urn:pay:001.02'><a/></p:r>", ""),
            ("<r/>", "add xmlns=\"urn:pay:001.02\""),
            ("<r xmlns='urn:pay:001.08'/>", "another version of the schema"),
            ("<r xmlns='urn:pay:001.02'><a/></r>", "but the schema has it in no namespace"),
        ],
    );
}

#[test]
fn given_roots_hold_even_when_lax() {
    let schema = schema("<xs:element name='a'/><xs:element name='b'/>");
    let mut validator = Validator::new(&schema, Options { lax: true, roots: vec![Name::intern("", "a")] });
    assert!(run(&mut validator, "<a/>").is_ok());
    assert!(run(&mut validator, "<b/>").unwrap_err().to_string().contains("--root b"));
    assert!(run(&mut validator, "<c xsi:type='xs:string'/>").is_err());
    check(&schema, &[("<c xsi:type='xs:string'/>", "")]);
}

#[test]
fn lax_validation_counts_faults_and_goes_on() {
    let document = "<order extra='1'><x><count>no</count></x><count>one</count><placed>never</placed>\
                    <count>two</count><x/></order>";
    let expected = [
        "1 /order/@extra unknown attribute",
        "1 /order/@number missing attribute",
        "2 /order/count bad value",
        "1 /order/count element out of place",
        "1 /order/placed bad value",
        "1 /order/placed element out of place",
        "2 /order/x unknown element",
    ];
    assert_eq!(findings(&schema(ORDER), document), expected);
}

#[test]
fn deep_documents_need_no_stack() {
    let schema = root_of("<xs:sequence><xs:element ref='r' minOccurs='0' maxOccurs='2'/></xs:sequence>");
    check(&schema, &[(&("<r>".repeat(9000) + &"</r>".repeat(9000)), "")]);
}

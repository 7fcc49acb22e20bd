//! Keys, references to them, and IDs.

use super::{check, findings, root_of, schema};

const LIBRARY: &str = "
<xs:element name='r'><xs:complexType><xs:choice minOccurs='0' maxOccurs='unbounded'>
  <xs:element name='shelf'><xs:complexType><xs:sequence>
    <xs:element name='book' minOccurs='0' maxOccurs='unbounded'><xs:complexType>
      <xs:sequence><xs:element name='title' type='xs:string' minOccurs='0' maxOccurs='2'/></xs:sequence>
      <xs:attribute name='no' type='xs:decimal'/><xs:attribute name='edition' type='xs:int' default='1'/>
    </xs:complexType></xs:element></xs:sequence></xs:complexType>
    <xs:key name='number'><xs:selector xpath='book'/><xs:field xpath='@no'/></xs:key>
  </xs:element>
  <xs:element name='loan' type='xs:int'/></xs:choice></xs:complexType>
  <xs:unique name='work'><xs:selector xpath='.//book | shelf/book'/><xs:field xpath='title'/><xs:field xpath='@edition'/></xs:unique>
  <xs:keyref name='lent' refer='number'><xs:selector xpath='loan'/><xs:field xpath='.'/></xs:keyref>
</xs:element>";

#[test]
fn keys_are_present_and_unique_as_values_within_their_scope() {
    check(
        &schema(LIBRARY),
        &[
            ("<r><shelf><book no='1'/></shelf><shelf><book no='1'/></shelf></r>", ""),
            ("<r><shelf><book no='1'/>\n<book no='01.0'>\n</book></shelf></r>", "d.xml:2:1, /r/shelf/book[2]"),
            ("<r><shelf><book/></shelf></r>", "the field @no of xs:key number is missing"),
            ("<r><shelf><book no='1'><title/><title/></book></shelf></r>", "more than one value"),
            (
                "<r><shelf><book no='1'><title>a</title></book><book no='2' edition='2'><title>a</title></book></shelf></r>",
                "",
            ),
            (
                "<r><shelf><book no='1'><title>a</title></book><book no='2' edition='1'><title>a</title></book></shelf></r>",
                "(\"a\", \"1\") occurs twice, but xs:unique work",
            ),
        ],
    );
}

#[test]
fn a_keyref_finds_keys_before_it_after_it_and_in_inner_scopes() {
    check(
        &schema(LIBRARY),
        &[
            ("<r><loan>1</loan><shelf><book no='1.0'/><book no='2'/></shelf><loan>2</loan></r>", ""),
            ("<r><loan>1</loan>\n<loan>3</loan><shelf><book no='1'/></shelf>\n</r>", "d.xml:2:1, /r/loan[2]"),
            ("<r><shelf><book no='1'/></shelf><shelf><book no='1'/></shelf><loan>1</loan></r>", "xs:keyref lent"),
        ],
    );
    let document = "<r><loan>1</loan><loan>2</loan><shelf><book no='3'/><book no='3'/></shelf></r>";
    assert_eq!(findings(&schema(LIBRARY), document), ["2 /r/loan dangling reference", "1 /r/shelf/book duplicate key"]);
}

#[test]
fn ids_are_unique_and_every_idref_has_one() {
    let schema = root_of(
        "<xs:sequence><xs:element ref='r' minOccurs='0' maxOccurs='unbounded'/></xs:sequence>
         <xs:attribute name='id' type='xs:ID'/><xs:attribute name='to' type='xs:IDREFS'/>",
    );
    check(
        &schema,
        &[
            ("<r to='a b'><r id='a'/><r id=' b ' to='a'/></r>", ""),
            ("<r id='a'><r id='a'/></r>", "the ID \"a\" is used twice"),
            ("<r id='b'>\n<r to='b a'/>\n</r>", "\"a\" matches no ID in the document\n  at    d.xml:2:1, /r/r/@to"),
        ],
    );
}

#[test]
fn an_entity_value_names_an_unparsed_entity() {
    let doctype =
        "<!DOCTYPE r [<!NOTATION gif SYSTEM 'gif'><!ENTITY logo SYSTEM 'logo.gif' NDATA gif><!ENTITY word 'w'>]>";
    check(
        &root_of("<xs:attribute name='image' type='xs:ENTITY'/>"),
        &[(&format!("{doctype}<r image='logo'/>"), ""), (&format!("{doctype}<r image='word'/>"), "no unparsed entity")],
    );
}

#[test]
fn a_skipped_attribute_is_no_field() {
    let body = "<xs:element name='r'><xs:complexType><xs:anyAttribute processContents='skip'/></xs:complexType>
                <xs:key name='k'><xs:selector xpath='.'/><xs:field xpath='@a'/></xs:key></xs:element>";
    check(&schema(body), &[("<r a='1'/>", "is missing")]);
}

#[test]
fn each_level_of_a_recursive_element_is_a_scope() {
    let nested = |constraints: &str| {
        schema(&format!(
            "<xs:element name='r'><xs:complexType><xs:sequence><xs:element ref='r' minOccurs='0' maxOccurs='unbounded'/>
             </xs:sequence><xs:attribute name='no'/><xs:attribute name='to'/></xs:complexType>
             <xs:unique name='k'><xs:selector xpath='.//r'/><xs:field xpath='@no'/></xs:unique>{constraints}</xs:element>"
        ))
    };
    let deep = (0..2000).map(|number| format!("<r no='{number}'>")).collect::<String>() + &"</r>".repeat(2000);
    check(&nested(""), &[(&deep, ""), ("<r><r no='1'><r no='1'/></r></r>", "occurs twice")]);
    check(
        &nested("<xs:keyref name='to' refer='k'><xs:selector xpath='r'/><xs:field xpath='@to'/></xs:keyref>"),
        &[("<r><r><r to='1'/><r><r no='1'/></r></r></r>", ""), ("<r><r><r to='1'/></r><r no='1'/></r>", "no value of")],
    );
}

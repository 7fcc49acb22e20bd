//! Types, substitution, nil, fixed values and wildcards.

use super::{check, root_of, schema, schema_with};

const SHAPES: &str = "
<xs:complexType name='Shape' abstract='true'><xs:attribute name='label'/></xs:complexType>
<xs:complexType name='Circle'><xs:complexContent><xs:extension base='Shape'>
  <xs:sequence><xs:element name='radius' type='xs:int'/></xs:sequence>
</xs:extension></xs:complexContent></xs:complexType>
<xs:complexType name='Dot'><xs:complexContent><xs:restriction base='Shape'>
  <xs:attribute name='label' use='prohibited'/>
</xs:restriction></xs:complexContent></xs:complexType>
<xs:element name='shape' type='Shape'/>
<xs:element name='plain' type='Shape' block='extension'/>
<xs:element name='figure' type='Shape' abstract='true'/>
<xs:element name='circle' type='Circle' substitutionGroup='figure'/>
<xs:element name='ring' substitutionGroup='circle'/>
<xs:element name='disc' type='Circle' substitutionGroup='plain'/>
<xs:element name='r'><xs:complexType><xs:choice><xs:element ref='figure'/><xs:element ref='plain'/></xs:choice></xs:complexType></xs:element>";

#[test]
fn xsi_type_must_name_an_unblocked_concrete_derivation() {
    check(
        &schema(SHAPES),
        &[
            ("<shape xsi:type='Circle' label='a'><radius>1</radius></shape>", ""),
            ("<shape/>", "name a concrete type with xsi:type: Circle or Dot"),
            ("<shape xsi:type='Dot' label='a'/>", "cannot have the attribute label"),
            ("<shape xsi:type='Dot'> </shape>", "must be empty"),
            ("<shape xsi:type='Circel'/>", "did you mean Circle?"),
            ("<shape xsi:type='xs:int'/>", "does not derive"),
            ("<shape xsi:type='p:Dot'/>", "the prefix p is not declared"),
            ("<plain xsi:type='Dot'/>", ""),
            ("<plain xsi:type='Circle'/>", "blocks"),
        ],
    );
}

#[test]
fn members_substitute_at_any_depth_unless_blocked() {
    check(
        &schema(SHAPES),
        &[
            ("<r><ring><radius>1</radius></ring></r>", ""),
            ("<r><ring/></r>", "expected <radius>"),
            ("<r><figure xsi:type='Dot'/></r>", "expected in its place <circle> or <ring>"),
            ("<r><disc><radius>1</radius></disc></r>", "found <disc>"),
        ],
    );
}

#[test]
fn a_union_takes_its_members_as_xsi_type() {
    let body =
        "<xs:element name='u'><xs:simpleType><xs:union memberTypes='xs:int xs:date'/></xs:simpleType></xs:element>";
    let cases = [
        ("<u xsi:type='xs:short'>1</u>", ""),
        ("<u xsi:type='xs:date'>1</u>", "date"),
        ("<u xsi:type='xs:long'>1</u>", "derive"),
    ];
    check(&schema(body), &cases);
}

#[test]
fn nil_needs_a_nillable_and_empty_element() {
    check(
        &schema("<xs:element name='n' type='xs:int' nillable='true'/><xs:element name='m' type='xs:int'/>"),
        &[
            ("<n xsi:nil='true'/>", ""),
            ("<n xsi:nil='0'>1</n>", ""),
            ("<n xsi:nil='true'>1</n>", "is nil, so it must be empty"),
            ("<n xsi:nil='yes'/>", "must be true or false"),
            ("<m xsi:nil='false'>1</m>", "not nillable"),
        ],
    );
}

#[test]
fn fixed_values_compare_as_values_and_defaults_fill_empty_elements() {
    let schema = root_of(
        "<xs:choice minOccurs='0'><xs:element name='f' type='xs:decimal' fixed='1.5'/><xs:element name='t' fixed='a'/>
         <xs:element name='d' type='xs:int' default='300'/></xs:choice><xs:attribute name='q' type='xs:QName' fixed='xs:a'/>",
    );
    check(
        &schema,
        &[
            ("<r><f> 01.50 </f></r>", ""),
            ("<r><f/></r>", ""),
            ("<r><f>2</f></r>", "fixed to \"1.5\""),
            ("<r><t>b</t></r>", "fixed to \"a\""),
            ("<r><d/></r>", ""),
            ("<r><d xsi:type='xs:byte'/></r>", "300"),
            ("<r xmlns:p='http://www.w3.org/2001/XMLSchema' q='p:a'/>", ""),
            ("<r xmlns:xs='urn:other' q='xs:a'/>", "fixed"),
        ],
    );
}

#[test]
fn wildcards_follow_their_namespaces_and_processing() {
    let element = |name: &str, wildcard: &str| {
        format!(
            "<xs:element name='{name}'><xs:complexType><xs:sequence><xs:any {wildcard} minOccurs='0'/></xs:sequence>
             <xs:anyAttribute {wildcard}/></xs:complexType></xs:element>"
        )
    };
    let body = [
        "<xs:element name='int' type='xs:int'/><xs:attribute name='int' type='xs:int'/>".to_owned(),
        element("strict", ""),
        element("lax", "processContents='lax'"),
        element("skip", "processContents='skip'"),
        element("other", "namespace='##other' processContents='skip'"),
    ];
    check(
        &schema_with("targetNamespace='urn:t'", &body.concat()),
        &[
            ("<strict xmlns='urn:t'><int>1</int></strict>", ""),
            ("<strict xmlns='urn:t'><stranger/></strict>", "has no declaration"),
            ("<strict xmlns='urn:t' stranger=''/>", "has no declaration"),
            ("<lax xmlns='urn:t' stranger=''><stranger><int>1</int></stranger></lax>", ""),
            ("<lax xmlns='urn:t'><stranger><int>x</int></stranger></lax>", "/lax/stranger/int"),
            ("<t:lax xmlns:t='urn:t' t:int='x'/>", "@t:int"),
            ("<t:skip xmlns:t='urn:t' t:int='x'><t:int>x</t:int></t:skip>", ""),
            ("<other xmlns='urn:t'><stranger xmlns='urn:o'/></other>", ""),
            ("<other xmlns='urn:t'><stranger/></other>", "an element in a namespace other than urn:t"),
            ("<other xmlns='urn:t'><stranger xmlns=''/></other>", "found <stranger>"),
        ],
    );
}

#[test]
fn xml_attributes_need_no_import() {
    check(
        &root_of("<xs:attribute ref='xml:lang'/>"),
        &[("<r xml:lang='pt-BR'/>", ""), ("<r xml:lang=''/>", ""), ("<r xml:lang='p t'/>", "p t")],
    );
}

#[test]
fn each_name_of_a_fixed_list_has_its_own_prefix() {
    let body = "<xs:element name='l' fixed='a:x b:x'><xs:simpleType><xs:list itemType='xs:QName'/></xs:simpleType></xs:element>";
    check(
        &schema_with("xmlns:a='urn:a' xmlns:b='urn:b'", body),
        &[("<l xmlns:p='urn:a' xmlns:q='urn:b'>p:x q:x</l>", ""), ("<l xmlns:p='urn:a'>p:x p:x</l>", "fixed")],
    );
}

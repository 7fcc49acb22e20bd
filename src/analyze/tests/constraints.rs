use super::*;
use crate::relational::Check;

fn not_null(mapping: &Mapping, name: &str) -> Vec<String> {
    let columns = table(mapping, name)
        .columns
        .iter()
        .filter(|column| column.not_null && column.role != Role::Id && column.role != Role::Doc);
    columns.map(|column| column.name.clone()).collect()
}

fn uniques(mapping: &Mapping, name: &str) -> Vec<String> {
    let table = table(mapping, name);
    let show =
        |columns: &Vec<usize>| columns.iter().map(|&no| table.columns[no].name.as_str()).collect::<Vec<_>>().join(" ");
    table.uniques.iter().map(show).collect()
}

fn restricted(base: &str, facets: &str) -> Column {
    let element = format!(
        "<element name='v'><simpleType><restriction base='{base}'>{facets}</restriction></simpleType></element>"
    );
    column(&case(&root(&element, ""), "").mapping(), "r.v").clone()
}

#[test]
fn only_what_every_valid_row_has_is_not_null() {
    let schema = root(
        "<element name='sure' type='t:Box'/><element name='optional' type='t:Box' minOccurs='0'/>
         <element name='nil' type='t:Box' nillable='true'/><element name='nan' type='double'/>
         <choice><element name='left' type='int'/><element name='right' type='int'/></choice>
         <element name='row' type='t:Box' nillable='true' maxOccurs='2'/>",
        "<complexType name='Box'><sequence><element name='v' type='int'/></sequence><attribute name='a' use='required'/></complexType>",
    );
    let mapping = case(&schema, "").mapping();
    assert_eq!(not_null(&mapping, "r"), ["sure_a", "sure_v", "nil_a"]);
    assert_eq!(not_null(&mapping, "row"), ["_parent", "a"]);
    assert_eq!(not_null(&case(&schema, "validation = 'lax'").mapping(), "r"), [""; 0]);
}

#[test]
fn the_root_of_a_recursive_table_has_no_parent() {
    let mapping = case(&root("<element ref='t:r' minOccurs='0'/>", ""), "").mapping();
    assert_eq!(tables(&mapping), ["r(_parent)"]);
    assert_eq!(not_null(&mapping, "r"), [""; 0]);
}

#[test]
fn a_name_that_a_wildcard_can_take_has_no_constraint() {
    let schema = root("<element name='n' type='unsignedByte'/><any processContents='skip' minOccurs='0'/>", "");
    let mapping = case(&schema, "").mapping();
    assert_eq!((column(&mapping, "r.n").not_null, column(&mapping, "r.n").checks.len()), (false, 0));
}

#[test]
fn facets_become_checks_that_survive_rounding() {
    let text = |text: &str| text.to_owned();
    assert_eq!(restricted("string", "<length value='2'/>").checks, [Check::MinLength(2), Check::MaxLength(2)]);
    assert_eq!(restricted("token", "<enumeration value='a'/>").checks, [Check::OneOf(vec![text("a")])]);
    assert_eq!(restricted("int", "<minExclusive value='0'/>").checks, [Check::Above(text("0"))]);
    assert_eq!(restricted("decimal", "<maxExclusive value='1'/>").checks, [Check::AtMost(text("1"))]);
    assert_eq!(
        restricted("decimal", "<maxExclusive value='1'/><fractionDigits value='2'/>").checks,
        [Check::Below(text("1"))]
    );
    assert_eq!(restricted("float", "<maxInclusive value='0.1'/>").checks, []);
    assert_eq!(restricted("duration", "<enumeration value='P1D'/>").checks, []);
}

#[test]
fn a_union_has_its_members_common_type() {
    for (members, expected) in [
        ("short long", "bigint"),
        ("int decimal", "numeric"),
        ("float double", "double precision"),
        ("int date", "text"),
    ] {
        let schema =
            root(&format!("<element name='v'><simpleType><union memberTypes='{members}'/></simpleType></element>"), "");
        assert_eq!(column(&case(&schema, "").mapping(), "r.v").sql_type.to_string(), expected);
    }
}

fn shop(on_shelf: &str, on_root: &str) -> Mapping {
    let schema = format!(
        "<element name='r'><complexType><sequence>
           <element name='shelf' maxOccurs='9'><complexType><sequence><element name='part' type='t:Part' maxOccurs='9'/></sequence></complexType>{on_shelf}</element>
           <element name='sale' maxOccurs='9'><complexType><attribute name='code' type='int'/><attribute name='name' type='string'/></complexType></element>
         </sequence></complexType>{on_root}</element>
         <complexType name='Part'><attribute name='code' type='int'/><attribute name='name' type='string'/><attribute name='price' type='decimal'/></complexType>"
    );
    case(&schema, "").mapping()
}

fn key(selector: &str, field: &str) -> String {
    format!("<key name='k'><selector xpath='{selector}'/><field xpath='{field}'/></key>")
}

#[test]
fn a_key_is_unique_within_its_scope() {
    assert_eq!(uniques(&shop(&key("t:part", "@code"), ""), "part"), ["_parent code"]);
    assert_eq!(uniques(&shop("", &key("t:shelf/t:part", "@code")), "part"), ["_doc code"]);
    assert_eq!(uniques(&shop("", &key(".//t:part", "@name")), "part"), ["_doc name"]);
    // Two decimals that differ may be stored as one number.
    assert_eq!(uniques(&shop("", &key(".//t:part", "@price")), "part"), [""; 0]);
}

#[test]
fn a_keyref_to_one_table_is_a_foreign_key() {
    let keys = |field: &str| {
        let reference =
            format!("<keyref name='s' refer='t:k'><selector xpath='t:sale'/><field xpath='{field}'/></keyref>");
        table(&shop("", &(key("t:shelf/t:part", field) + &reference)), "sale").foreign_keys.len()
    };
    assert_eq!(keys("@code"), 2);
    // Text of any length cannot be the target of one.
    assert_eq!(keys("@name"), 1);
}

#[test]
fn a_key_over_some_rows_of_a_table_is_not_stated() {
    let schema = format!(
        "<element name='r'><complexType><sequence><element name='new' type='t:Part' maxOccurs='9'/>
         <element name='old' type='t:Part' maxOccurs='9'/></sequence></complexType>{}</element>
         <complexType name='Part'><attribute name='code' type='int'/><attribute name='id' type='ID'/></complexType>",
        key("t:new", "@code")
    );
    assert_eq!(uniques(&case(&schema, "").mapping(), "part"), ["_doc id"]);
}

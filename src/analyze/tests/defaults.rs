use super::*;
use crate::relational::TableKind;

/// Each child of the root: its name, `!` if required, `*` if repeated, and its rank.
fn children(particles: &str) -> String {
    let particles = ["a", "b", "c"].iter().fold(particles.to_owned(), |text, name| {
        text.replace(&format!("<{name}/>"), &format!("<element name='{name}' type='string'/>"))
    });
    let mapping = case(&root(&particles, ""), "").mapping();
    let shape = mapping.shape(mapping.node(mapping.roots[0]).place.shape().unwrap());
    let show = |node: &crate::mapping::Node| {
        let marks = [(node.required, "!"), (node.repeated, "*")].map(|(is, mark)| if is { mark } else { "" });
        format!("{}{}{}", node.name.local(), marks.concat(), node.rank)
    };
    shape.members.iter().map(|&id| show(mapping.node(id))).collect::<Vec<_>>().join(" ")
}

#[test]
fn occurrences_sum_over_sequences_and_not_over_choices() {
    assert_eq!(children("<choice><sequence><a/><b/></sequence><b/></choice>"), "a1 b!2");
    assert_eq!(children("<a/><b/><a/><c/>"), "a!*1 b!2 c!3");
    assert_eq!(children("<sequence minOccurs='0'><a/></sequence><b/>"), "a1 b!2");
}

#[test]
fn ranks_agree_with_every_branch_and_a_repeated_group_shares_one() {
    assert_eq!(children("<choice><sequence><a/><c/></sequence><sequence><b/><a/></sequence></choice>"), "b1 a!2 c3");
    assert_eq!(children("<choice maxOccurs='2'><a/><b/></choice><c/>"), "a*1 b*1 c!2");
}

#[test]
fn a_type_has_one_table_and_is_inlined_where_it_is_single() {
    let schema = root(
        "<element name='home' type='t:AddressType'/><element name='depot' type='t:AddressType' maxOccurs='9'/>
         <element name='shop' type='t:AddressType' maxOccurs='9'/>",
        "<complexType name='AddressType'><sequence><element name='city' type='string'/>
           <element name='line' type='string' maxOccurs='3'/></sequence></complexType>",
    );
    let expected = [
        "r(home_city)",
        "address(_parent, _ord, _role, city)",
        "r_line(_parent, _ord, value)",
        "address_line(_parent, _ord, value)",
    ];
    assert_eq!(case(&schema, "").tables(), expected);
    let mapping = case(&schema, "").mapping();
    let paths: Vec<&str> =
        mapping.shapes.iter().map(|shape| shape.path.as_str()).filter(|path| !path.is_empty()).collect();
    assert_eq!(paths, ["/r", "type(AddressType)", "/r/home/line", "type(AddressType)/line"]);
}

#[test]
fn a_child_of_more_than_24_columns_gets_a_table() {
    let child = |count| {
        root(
            &format!(
                "<element name='c'><complexType><sequence>{}</sequence></complexType></element>",
                strings("v", count)
            ),
            "",
        )
    };
    assert_eq!(case(&child(24), "").tables().len(), 1);
    assert_eq!(case(&child(25), "").tables()[0], "r()");
}

#[test]
fn the_widest_children_leave_a_crowded_parent() {
    let child = |name: usize| {
        format!(
            "<element name='c{name}'><complexType><sequence>{}</sequence></complexType></element>",
            strings("v", 15 + name)
        )
    };
    let mapping = case(&root(&(0..10).map(child).collect::<String>(), ""), "").mapping();
    assert_eq!(mapping.tables.iter().map(|table| table.name.as_str()).collect::<Vec<_>>(), ["r", "c8", "c9"]);
}

#[test]
fn a_wide_table_is_continued() {
    let mapping = case(&root(&strings("v", 600), ""), "").mapping();
    let shape: Vec<_> = mapping.tables.iter().map(|table| (table.name.as_str(), table.columns.len())).collect();
    assert_eq!(shape, [("r", 272), ("r_2", 272), ("r_3", 61)]);
    assert!(matches!(mapping.tables[2].kind, TableKind::Continuation(_)));
    assert_eq!(mapping.tables[2].foreign_keys.len(), 1);
}

const VEHICLES: &str = "<complexType name='Vehicle'><attribute name='plate' type='string'/></complexType>
    <complexType name='Van'><complexContent><extension base='t:Vehicle'><attribute name='load' type='int'/></extension></complexContent></complexType>
    <complexType name='Bus'><complexContent><extension base='t:Vehicle'><attribute name='load' type='string'/></extension></complexContent></complexType>";

#[test]
fn derived_types_share_a_table() {
    let schema =
        root("<element name='main' type='t:Vehicle'/><element name='spare' type='t:Vehicle' maxOccurs='2'/>", VEHICLES);
    let expected =
        ["r(main_type, main_plate, main_load, main_load_text)", "spare(_parent, _ord, _type, plate, load, load_text)"];
    assert_eq!(case(&schema, "").tables(), expected);
}

#[test]
fn derived_types_that_add_too_much_or_have_a_class_stand_apart() {
    let wide = format!(
        "{VEHICLES}<complexType name='Train'><complexContent><extension base='t:Vehicle'><sequence>{}</sequence></extension></complexContent></complexType>",
        strings("v", 151)
    );
    let mapping = case(&root("<element name='main' type='t:Vehicle'/>", &wide), "").mapping();
    assert_eq!(
        tables(&mapping)[..4],
        ["r()", "main(_parent, _type, plate)", "van(_parent, plate, load)", "bus(_parent, plate, load)"]
    );
    let schema = root("<element name='main' type='t:Vehicle'/>", VEHICLES);
    let expected = ["r()", "main(_parent, _type, plate, load)", "coach(_parent, plate, load)"];
    assert_eq!(case(&schema, "map.'type(Bus)'.class = 'coach'").tables(), expected);
}

#[test]
fn markers_mixed_content_and_wildcards_get_columns() {
    let schema = "<element name='r'><complexType><sequence>
        <element name='urgent' minOccurs='0'><complexType/></element><element name='free'/>
        <element name='one'><complexType><sequence><any/></sequence></complexType></element>
        <any namespace='##other' maxOccurs='9'/></sequence></complexType></element>";
    let expected =
        ["r(urgent, free, free_xml, free_attributes, one_xml)", "r_any(_parent, _ord, name, namespace, xml)"];
    assert_eq!(case(schema, "").tables(), expected);
}

#[test]
fn a_declaration_that_many_tables_inherit_gets_one_table() {
    let kinds = |count: usize| {
        let kind =
            |n| format!("<element name='k{n}' maxOccurs='2'><complexType><group ref='t:g'/></complexType></element>");
        root(
            &(0..count).map(kind).collect::<String>(),
            "<group name='g'><sequence><element name='tag' type='string' maxOccurs='9'/></sequence></group>",
        )
    };
    assert_eq!(case(&kinds(5), "").tables().len(), 11);
    assert_eq!(case(&kinds(6), "").tables()[7..], ["tag(_parent, _ord, value)"]);
}

#[test]
fn size_follows_the_schema_and_not_its_paths() {
    let level = |n: usize| {
        format!(
            "<complexType name='T{n}'><sequence><element name='a' type='t:T{0}'/><element name='b' type='t:T{0}'/></sequence></complexType>",
            n + 1
        )
    };
    let types = (0..3000).map(level).collect::<String>() + "<complexType name='T3000'/>";
    let mapping = case(&format!("<element name='r' type='t:T0'/>{types}"), "").mapping();
    assert!(mapping.nodes.len() < 3000 * 30, "{} nodes", mapping.nodes.len());
}

#[test]
fn default_names_avoid_those_of_other_mappings() {
    let schema = root("<element name='tag' type='string' maxOccurs='2'/>", "");
    let taken = ["R".to_owned(), "r_tag".to_owned()];
    let mapping = case(&schema, "name = 'v2'").analyze(Surroundings { previous: None, taken: &taken }).unwrap().mapping;
    assert_eq!(tables(&mapping), ["v2_r()", "v2_r_tag(_parent, _ord, value)"]);
}

#[test]
fn samples_keep_what_they_use_path_by_path() {
    let schema = root(
        "<element name='from' type='t:Place'/><element name='to' type='t:Place'/>
         <element name='stop' type='t:Place' minOccurs='0' maxOccurs='9'/><element name='van' type='t:Vehicle' minOccurs='0'/>
         <element name='more' minOccurs='0'><complexType><sequence><any maxOccurs='9'/></sequence></complexType></element>",
        &format!("<complexType name='Place'><attribute name='city'/><attribute name='zip'/></complexType>{VEHICLES}
         <element name='known'><complexType><attribute name='n'/></complexType></element>"),
    );
    let sampled = |samples| Case { samples, ..case(&schema, "root = 'r'") }.tables();
    let spill = "r_rest(_parent, _ord, _role, _rest)";
    assert_eq!(
        sampled(&["<r><from city='a'/><to zip='1'/><van plate='p'/></r>"]),
        ["r(from_city, to_zip, van_plate, _rest)", spill]
    );
    let typed = "<r xmlns:i='http://www.w3.org/2001/XMLSchema-instance'><from/><to/><van i:type='Van' load='1'/><more><known n='1'/></more></r>";
    assert_eq!(sampled(&[typed]), ["r(van_type, van_load, _rest)", "known(_parent, _ord, n, _rest)", spill]);
}

#[test]
fn many_tables_bring_advice() {
    let repeated = |count| root(&strings("v", count).replace("/>", " maxOccurs='2'/>"), "");
    assert!(case(&repeated(50), "").notices().contains("51 tables; with --samples"));
    assert_eq!(case(&repeated(49), "").notices(), "");
}

#[test]
fn the_base_of_everything_keeps_what_derived_types_add_as_xml() {
    let derived = |n| {
        format!(
            "<complexType name='D{n}'><complexContent><extension base='t:Base'><sequence>{}</sequence></extension></complexContent></complexType>",
            strings(&format!("v{n}_"), 2)
        )
    };
    let types = format!(
        "<complexType name='Base'><attribute name='id'/></complexType>{}",
        (0..101).map(derived).collect::<String>()
    );
    let schema = |others: &str| {
        root("<element ref='t:thing' maxOccurs='9'/>", &format!("{types}<element name='thing' type='t:Base'/>{others}"))
    };
    assert_eq!(case(&schema(""), "").tables().len(), 103);
    let tables = case(&schema("<element name='first' type='t:D0' substitutionGroup='t:thing'/>"), "").tables();
    assert_eq!(
        tables[1..],
        [
            "thing(_parent, _ord, _type, id, attributes)",
            "first(_parent, _ord, id, v0_0, v0_1)",
            "thing_any(_parent, _ord, name, namespace, xml)"
        ]
    );
}

#[test]
fn a_huge_mapping_does_not_inline_a_type_that_has_a_table() {
    let schema = |count: usize| {
        let owner =
            |n| format!("<element name='k{n}' maxOccurs='2'><complexType><group ref='t:g'/></complexType></element>");
        let links: String = (0..6).map(|n| format!("<element name='l{n}' type='t:Link'/>")).collect();
        let types = format!(
            "<group name='g'><sequence>{links}</sequence></group><complexType name='Link'><sequence>{}</sequence></complexType>",
            strings("v", 20)
        );
        root(
            &((0..count).map(owner).collect::<String>() + "<element name='link' type='t:Link' maxOccurs='2'/>"),
            &types,
        )
    };
    assert!(case(&schema(2), "").tables()[1].starts_with("k0(_parent, _ord, l0_v0, "));
    assert_eq!(case(&schema(260), "").tables()[1], "k0(_parent, _ord)");
}

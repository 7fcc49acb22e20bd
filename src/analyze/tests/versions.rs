use super::*;

fn key_of(mapping: &Mapping, local: &str) -> u32 {
    mapping.nodes.iter().find(|node| node.name.local() == local).unwrap().key
}

#[test]
fn a_path_keeps_its_column_and_key_when_a_rival_comes_before_it() {
    let old = case(&root("<element name='Id' type='int'/>", ""), "").mapping();
    let new = case(&root("<element name='ID' type='int'/><element name='Id' type='int'/>", ""), "").after(Some(&old));
    assert_eq!(tables(&new), ["r(id_2, id)"]);
    assert_eq!((key_of(&new, "Id"), key_of(&new, "ID")), (key_of(&old, "Id"), 3));
}

#[test]
fn names_changed_in_the_catalog_last_until_the_mapping_says_otherwise() {
    let schema = root("<element name='title' type='string'/>", "");
    let mut old = case(&schema, "map.title.type = 'char(9)'").mapping();
    old.tables[0].name = "book".into();
    old.tables[0].columns[2].name = "heading".into();
    assert_eq!(tables(&case(&schema, "map.title.type = 'char(9)'").after(Some(&old))), ["book(heading)"]);
    assert_eq!(tables(&case(&schema, "map.title.column = 'label'").after(Some(&old))), ["book(label)"]);
}

#[test]
fn a_name_goes_with_the_rule_that_gave_it() {
    let schema = root("<element name='title' type='string'/>", "");
    let old = case(&schema, "table_prefix = 'a_'\nmap.title.column = 'label'").mapping();
    assert_eq!(tables(&case(&schema, "").after(Some(&old))), ["r(title)"]);
}

#[test]
fn a_child_stays_where_it_is_as_it_grows_or_shrinks() {
    let child = |count| {
        root(
            &format!(
                "<element name='c'><complexType><sequence>{}</sequence></complexType></element>",
                strings("v", count)
            ),
            "",
        )
    };
    let (narrow, wide) = (child(2), child(30));
    assert_eq!(case(&wide, "").after(Some(&case(&narrow, "").mapping())).tables.len(), 1);
    assert_eq!(case(&narrow, "").after(Some(&case(&wide, "").mapping())).tables.len(), 2);
}

#[test]
fn a_table_keeps_its_name_when_another_element_comes_to_share_it() {
    let (home, part) = ("<element name='home' type='t:Place' maxOccurs='2'/>", "<complexType name='Place'/>");
    let old = case(&root(home, part), "").mapping();
    let new = case(&root(&format!("{}{home}", home.replace("home", "work")), part), "").after(Some(&old));
    assert_eq!(tables(&new), ["r()", "home(_parent, _ord, _role)"]);
}

#[test]
fn a_column_stays_in_its_continuation() {
    let old = case(&root(&strings("v", 300), ""), "").mapping();
    let new = case(&root(&(strings("new", 5) + &strings("v", 300)), ""), "").after(Some(&old));
    assert_eq!(table(&new, "r").columns, table(&old, "r").columns);
    assert_eq!(table(&new, "r_2").columns.len(), table(&old, "r_2").columns.len() + 5);
}

use super::*;

/// Each argument is the appinfo of one component, which has a line of its own from line 2.
fn book(top: &str, title: &str, author: &str, id: &str) -> String {
    let [top, title, author, id] =
        [top, title, author, id].map(|info| format!("<annotation><appinfo>{info}</appinfo></annotation>"));
    format!(
        "{top}<element name='book'><complexType><sequence>
         <element name='title' type='string'>{title}</element>
         <element name='author' type='t:Person' maxOccurs='9'>{author}</element>
         <element name='editor' type='t:Person'/><element name='tag' type='int' maxOccurs='9'/><element name='blurb' type='t:Prose'/>
         </sequence><attribute name='id' type='int'>{id}</attribute></complexType></element>
         <complexType name='Person'><sequence><element name='name' type='string'/></sequence></complexType>
         <complexType name='Prose' mixed='true'><sequence><element name='em' type='string'/></sequence></complexType>"
    )
}

fn with_sidecar(sidecar: &str) -> Vec<String> {
    case(&book("", "", "", ""), sidecar).tables()
}

#[test]
fn wrong_sidecars_are_refused_with_a_line_and_a_way_out() {
    for (sidecar, expected) in [
        ("[map.'book/titel']\ncolumn = 'a'", "the path book/titel matches nothing [m.toml:2] did you mean title?"),
        ("[map.'book/id']\ncolumn = 'a'", "did you mean @id?"),
        ("[map.'/title']\ncolumn = 'a'", "expected one of book"),
        ("[map.'type(Persn)/name']\ncolumn = 'a'", "did you mean Person?"),
        ("[map.'blurb/em']\ncolumn = 'a'", "give its parent mixed = \"shred\""),
        ("[map.'book/title[1]']\ncolumn = 'a'", "cannot be a step of a path [m.toml:2]"),
        ("[map.'p:title']\ncolumn = 'a'", "the prefix p in p:title is not bound"),
        ("[map.'@id']\nclass = 'a'", "[m.toml:3] an attribute is never a class"),
        (
            "[map.author]\nrelationship.cardinality = 'onetoOne'",
            "/book/author repeats, so it cannot be onetoOne [m.toml:3] use onetoMany",
        ),
        ("[map.author]\nrelationship.cardinality = 'manytoMany'", "its class has no key"),
        ("[map.author]\nkey = ['nam']", "the class author has no column nam [m.toml:3] did you mean name?"),
        ("[map.author]\non_conflict = 'keep'", "this class has no key [m.toml:3]"),
        ("[map.author]\nrelationship = { parent_key = ['id'] }", "the parent's key has 1 columns, and the child's 0"),
        (
            "[map.title]\ncolumn = 'a'\n[map.'@id']\ncolumn = 'A'",
            "/book/@id and /book/title both go to the column a [m.toml:3]",
        ),
        ("[map.title]\ncolumn = 'author.a'", "said to be in author, but its class is book"),
        ("[map.title]\ncolumn = '_id'", "kept for bookkeeping"),
        ("[map.title]\ncolumn = 'a'\ntype = 'varchr(9)'", "[m.toml:4] did you mean varchar?"),
        ("[map.title]\ntype = 'int; DROP TABLE book'", "is no type"),
        ("[map.'@id']\ntype = 'date'", "a column of type date cannot hold the values of /book/@id"),
        ("[map.tag]\ncolumn = 'tags'", "tag repeats, so its values cannot all go to the column tags"),
        ("[map.author]\ntype = 'list(text)'", "a list holds simple values"),
        ("[map.editor]\ntype = 'text'", "/book/editor, which has no value of its own"),
        (
            "[map.editor]\ntype = 'ref(persn)'\n[class.person]",
            "ref(persn) names no class [m.toml:3] did you mean person?",
        ),
        ("[map.author]\nclass = 'xmlSysColumns'", "keeps that name for itself"),
        ("[map.title]\nmixed = 'shred'", "title has no mixed content"),
        ("[map.editor]\nexpect = ['book']", "no wildcard here can hold"),
        ("[map.book]\nignore = true", "the root book cannot be ignored"),
        ("root = ['bok']", "no global element bok [m.toml:2] did you mean book?"),
        ("samples = 'none/*.xml'", "there is no sample at"),
        ("timezone = 'Mars/Olympus'", "[m.toml:2]"),
        ("table_prefix = 'a b'", "table names cannot start with \"a b\" [m.toml:2]"),
    ] {
        let said = case(&book("", "", "", ""), sidecar).refusal();
        assert!(said.contains(expected), "{sidecar}\nsaid: {said}");
    }
}

#[test]
fn wrong_annotations_are_refused_with_a_line_and_a_way_out() {
    let writer = "<Class name='writer'/><Relationship parent='authors'/>";
    for (schema, expected) in [
        (book("", "<Column nmae='a'/>", "", ""), "Column has no attribute nmae [s.xsd:3] did you mean name?"),
        (book("", "<Colum xmlns='urn:xmap:mapping'/>", "", ""), "did you mean Column?"),
        (book("", "", "", "<Class name='a'/>"), "[s.xsd:6] an attribute is never a class"),
        (book("", "", "<Relationship cardinality='onetoMny'/>", ""), "[s.xsd:4] did you mean onetoMany?"),
        (book("", "<Column name='a'/><Column name='b'/>", "", ""), "Column is given twice"),
        (book("<Column name='a'/>", "", "", ""), "the column a is declared in no class [s.xsd:2]"),
        (book("<Column name='bok.a'/>", "", "", ""), "there is no class bok [s.xsd:2] did you mean book?"),
        (book("<Column name='book.authors' type='list(ref(writr))'/>", "", writer, ""), "ref(writr) names no class"),
        (book("<Column name='book.authors' type='ref(writer)'/>", "", writer, ""), "its parent's column holds one"),
        (
            book("<Column name='book.a' type='text'/>", "<Column name='a' type='char(2)'/>", "", ""),
            "give its type once",
        ),
    ] {
        let said = case(&schema, "").refusal();
        assert!(said.contains(expected), "expected: {expected}\nsaid: {said}");
    }
}

#[test]
fn a_sidecar_beats_appinfo_and_a_longer_path_a_shorter() {
    let schema = book("<Class name='book'/>", "<Column name='book.heading'/>", "<Ignore/>", "<other xmlns='urn:x'/>");
    let sidecar = "[map]\nbook.class = 'volume'\nauthor.class = 'writer'\n'editor/name'.column = 'edited_by'\nname.column = 'called'";
    let expected = [
        "volume(id, heading, edited_by, blurb, blurb_xml)",
        "writer(_parent, _ord, called)",
        "volume_tag(_parent, _ord, value)",
    ];
    assert_eq!(case(&schema, sidecar).tables(), expected);
}

#[test]
fn a_column_declared_ahead_gives_its_type_to_the_value_of_that_name() {
    let mapping =
        case(&book("<Class name='BOOK'><Column name='Title' type='varchar(9)' index='yes'/></Class>", "", "", ""), "")
            .mapping();
    let title = column(&mapping, "book.title");
    assert_eq!((title.sql_type.to_string().as_str(), title.declared, title.indexed), ("varchar(9)", true, true));
}

#[test]
fn elements_of_one_class_share_its_table() {
    let tables = with_sidecar("map.'type(Person)'.class = 'person'");
    assert_eq!(tables[1], "person(_parent, _ord, _role, name)");
    let tables = with_sidecar("map.'type(Person)'.class = 'person'\nmap.'editor/name'.column = 'alias'");
    assert_eq!(tables[1], "person(_parent, _ord, _role, name, alias)");
}

#[test]
fn each_kind_of_relationship_has_its_columns() {
    let linked =
        |relationship: &str| with_sidecar(&format!("[map.author]\nrelationship = {{ {relationship} }}"))[..2].join(" ");
    assert_eq!(linked("parent = 'by'"), "book(id, title, by, editor_name, blurb, blurb_xml) author(_ord, name)");
    assert!(linked("child = 'of', ordered = false").ends_with("author(of, name)"));
    assert!(linked("parent_key = ['id'], child_key = ['book_id']").ends_with("author(_parent, _ord, name, book_id)"));
}

#[test]
fn a_shared_class_has_no_column_about_a_document() {
    let sidecar = "[class.person]\nkey = ['name']\n[map]\nauthor.class = 'person'\neditor.class = 'person'";
    let schema = book("", "", "", "");
    let mapping = case(&schema, sidecar).mapping();
    assert_eq!(
        tables(&mapping)[..3],
        ["book(id, title, editor, blurb, blurb_xml)", "person(name)", "book_author(owner, position, member)"]
    );
    assert_eq!(table(&mapping, "person").columns.len(), 2);
    assert!(case(&schema, sidecar).notices().contains("rows are shared between documents in person"));
}

#[test]
fn names_words_and_prefixes_change_default_names() {
    let sidecar = "table_prefix = 'lib_'\n[words]\ntag = 'keyword'\n[map]\neditor.name = ''\nblurb.column = 'about'";
    let expected = [
        "lib_book(id, title, name, about, about_xml)",
        "lib_author(_parent, _ord, name)",
        "lib_book_keyword(_parent, _ord, value)",
    ];
    assert_eq!(with_sidecar(sidecar), expected);
}

#[test]
fn shredding_gives_rows_to_children_and_text_runs() {
    let tables = with_sidecar("map.blurb.mixed = 'shred'");
    assert_eq!(tables[3..], ["book_em(_parent, _ord, value)", "book_text(_parent, _ord, value)"]);
}

#[test]
fn loss_is_announced() {
    let schema = book("", "<Ignore/>", "", "");
    assert_eq!(case(&schema, "").notices(), "ignored, so neither stored nor exported: /book/title");
    assert!(case(&schema, "fidelity = 'data'").notices().contains("fidelity is data"));
}

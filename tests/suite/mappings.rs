//! `xmap init`, samples, and the examples that ship with the project.

use crate::harness::{Scratch, in_repository, on_both_databases};

fn library(scratch: &Scratch) {
    scratch.copy_from(&in_repository("examples/library"));
}

/// Every table's definition, without the catalog's.
fn definitions(scratch: &Scratch) -> Vec<String> {
    scratch
        .db
        .column("SELECT sql FROM sqlite_master WHERE tbl_name NOT LIKE 'xmlSys%' AND sql IS NOT NULL ORDER BY name")
}

fn applied(schema: &str) -> Vec<String> {
    let scratch = Scratch::sqlite();
    library(&scratch);
    scratch.ok(&["apply", schema]);
    definitions(&scratch)
}

#[test]
fn the_annotated_example_and_its_sidecar_twin_give_the_same_tables() {
    let twin = applied(in_repository("mappings/library.toml").to_str().unwrap());
    assert!(twin.iter().any(|sql| sql.contains("book_reviews")), "{twin:?}");
    assert_eq!(applied("library.xsd"), twin);
}

fn the_example_stores_and_joins(scratch: &Scratch) {
    library(scratch);
    scratch.ok(&["store", "--schema", "library.xsd", "books"]);
    scratch.assert_round_trip("books/tides.xml");
    scratch.assert_round_trip("books/dry-stone.xml");
    let authors = "SELECT a.full_name FROM book b JOIN book_authors l ON l.owner = b._id \
                   JOIN author a ON a._id = l.member AND a.book = b._id JOIN imprint i ON i._id = b.imprint ORDER BY l.position";
    assert_eq!(scratch.db.column(authors), ["Zoe Vale", "Abe Lund"]);
}
on_both_databases!(the_example_stores_and_joins);

#[test]
fn init_writes_a_sidecar_whose_comments_are_true() {
    let scratch = Scratch::sqlite();
    library(&scratch);
    scratch.ok(&["init", "plain.xsd", "-o", "books/mapping.toml"]);
    let written = scratch.read("books/mapping.toml");
    assert!(written.contains("schema = \"../plain.xsd\""), "{written}");
    assert!(written.contains("# \"/book/price/@currency\" = { column = \"price_currency\" }"), "{written}");
    scratch.write("books/spelt-out.toml", written.replace("# \"", "\""));
    for mapping in ["books/mapping.toml", "books/spelt-out.toml"] {
        assert_eq!(applied(scratch.path(mapping).to_str().unwrap()), applied("plain.xsd"), "{mapping}");
    }
}

#[test]
fn init_overwrites_nothing_unasked() {
    let scratch = Scratch::sqlite();
    library(&scratch);
    scratch.write("mapping.toml", "mine");
    scratch.run(&["init", "plain.xsd"]).exits(2).says(&["mapping.toml exists", "--force"]);
    scratch.run(&["init", "plain.xsd", "--annotate", "--force", "-o", "plain.xsd"]).exits(2);
    assert_eq!(scratch.read("mapping.toml"), "mine");
    scratch.ok(&["init", "plain.xsd", "--force"]);
    scratch.ok(&["apply", "mapping.toml"]);
}

#[test]
fn an_annotated_copy_gives_the_same_tables() {
    for schema in ["plain", "library"] {
        let scratch = Scratch::sqlite();
        library(&scratch);
        scratch.ok(&["init", &format!("{schema}.xsd"), "--annotate"]);
        let copy = format!("{schema}.annotated.xsd");
        assert!(scratch.read(&copy).contains("<Column name=\"price_currency\"/>"));
        scratch.ok(&["apply", &copy]);
        assert_eq!(definitions(&scratch), applied(&format!("{schema}.xsd")));
    }
}

fn what_the_samples_lack_is_kept_and_reported(scratch: &Scratch) {
    library(scratch);
    scratch.ok(&["apply", "plain.xsd", "--samples", "books/dry-stone.xml"]);
    assert!(!scratch.db.tables().contains(&"review".to_owned()));
    scratch.ok(&["store", "books"]).says(&["/book/review", "/book/author/born"]);
    scratch.assert_round_trip("books/tides.xml");
    assert_eq!(scratch.db.count("book WHERE _rest LIKE '%Harbour Press%'"), 1);
}
on_both_databases!(what_the_samples_lack_is_kept_and_reported);

#[test]
fn a_wrong_mapping_creates_nothing() {
    let scratch = Scratch::sqlite();
    library(&scratch);
    scratch.write("m.toml", "\u{feff}schema = \"plain.xsd\"\r\n\r\n[map.\"book/titel\"]\r\ncolumn = \"heading\"\r\n");
    scratch.run(&["apply", "m.toml"]).exits(3).says(&["m.toml:3", "book/titel", "did you mean title?"]);
    assert_eq!(scratch.db.tables(), [""; 0]);
}

#[test]
fn a_declaration_that_also_serves_a_derived_type_is_not_annotated() {
    let scratch = Scratch::sqlite();
    let derived = |name: &str| {
        format!(
            r#"<complexType name="{name}"><complexContent><extension base="t:Angle">
               <attribute name="datum" type="string"/></extension></complexContent></complexType>"#
        )
    };
    let schema = format!(
        r#"<schema xmlns="http://www.w3.org/2001/XMLSchema" xmlns:t="urn:t" targetNamespace="urn:t">
           <element name="site"><complexType><sequence>
             <element name="east" type="t:East"/><element name="tilt" type="t:Angle"/>
           </sequence></complexType></element>
           <complexType name="Angle"/>{}{}</schema>"#,
        derived("North"),
        derived("East")
    );
    scratch.write("site.xsd", schema);
    scratch.ok(&["init", "site.xsd", "--annotate"]);
    scratch.ok(&["apply", "site.annotated.xsd"]);
    assert_eq!(scratch.db.count("site WHERE east_datum = tilt_datum"), 0);
}

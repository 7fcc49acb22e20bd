//! The object layout: its types in the database, SQL edits, `verify`, and changes of layout.

use fastrand::Rng;

use crate::generate::{Schema, document, sidecar};
use crate::harness::{Backend, Scratch, assert_same_xml, in_repository};

fn with_example(backend: Backend) -> Scratch {
    let scratch = Scratch::on(backend);
    scratch.copy_from(&in_repository("examples/staff"));
    scratch
}

/// The example, stored under these lines of a sidecar.
fn staff_under(settings: &str) -> Scratch {
    let scratch = with_example(Backend::Postgres);
    scratch.write("staff.toml", format!("schema = 'staff.xsd'\n{settings}"));
    scratch.ok(&["store", "--schema", "staff.toml", "staff.xml"]);
    scratch.assert_round_trip("staff.xml");
    scratch
}

fn staff() -> Scratch {
    staff_under("layout = 'object'")
}

pub fn type_of(scratch: &Scratch, table: &str, column: &str) -> String {
    let condition = format!("attrelid = '{table}'::regclass AND attname = '{column}'");
    scratch.db.column(&format!("SELECT atttypid::regtype::text FROM pg_attribute WHERE {condition}")).concat()
}

fn own_types(scratch: &Scratch) -> usize {
    scratch.db.count(
        "pg_type t LEFT JOIN pg_class c ON c.oid = t.typrelid \
         WHERE t.typnamespace = current_schema()::regnamespace AND (t.typtype = 'd' OR c.relkind = 'c')",
    )
}

#[test]
fn the_manual_shows_what_the_example_gives() {
    let scratch = with_example(Backend::Postgres);
    let planned = scratch.ok(&["plan", "staff.toml", "--sql"]).stdout;
    scratch.ok(&["store", "--schema", "staff.toml", "staff.xml"]);
    let page = std::fs::read_to_string(in_repository("docs/object-layout.md")).unwrap();
    let blocks = page.split("```sql\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let (mut definitions, mut queries) = (0, 0);
    for statement in blocks.flat_map(|block| block.trim().split("\n\n")) {
        if statement.starts_with("CREATE") {
            assert!(planned.contains(statement), "{statement}\nis not in\n{planned}");
            definitions += 1;
        } else if let Some((query, shown)) = statement.split_once(";\n-- ") {
            let rows: Vec<String> = scratch.db.rows(query).iter().map(|row| row.join(" | ")).collect();
            assert_eq!(rows.join("\n-- "), shown, "{query}");
            queries += 1;
        } else {
            scratch.db.run(statement);
        }
    }
    assert!(definitions >= 7 && queries >= 5, "{definitions} definitions, {queries} queries");
    let exported = scratch.ok(&["export", "staff.xml"]).stdout;
    for edited in [
        "<city>Lisbon</city>",
        "<phone>555 0103</phone>",
        "<name>Noor Aziz</name>",
        "<skill level=\"1\">Sailing</skill>",
    ] {
        assert!(exported.contains(edited), "{edited} is not in {exported}");
    }
}

#[test]
fn a_second_apply_changes_nothing() {
    let scratch = staff();
    scratch.ok(&["apply", "staff.toml"]);
    assert_eq!(scratch.db.count("xmlSysMappings"), 1);
}

#[test]
fn domains_and_field_checks_refuse_bad_edits() {
    let scratch = staff();
    for edit in ["salary = -1", "phone = ARRAY[repeat('5', 21)]", "office.address.city = NULL"] {
        let refusal = scratch.db.try_run(&format!("UPDATE employee SET {edit}")).unwrap_err();
        assert!(refusal.contains("violates check constraint"), "{refusal}");
    }
}

#[test]
fn a_facet_without_a_domain_is_checked_on_its_field() {
    let scratch = with_example(Backend::Postgres);
    let short = r#"name="city"><xs:simpleType><xs:restriction base="xs:string"><xs:maxLength value="6"/>
        </xs:restriction></xs:simpleType></xs:element>"#;
    scratch.write("staff.xsd", scratch.read("staff.xsd").replace(r#"name="city" type="xs:string"/>"#, short));
    scratch.ok(&["store", "--schema", "staff.toml", "staff.xml"]);
    let refusal = scratch.db.try_run("UPDATE person SET home.city = 'Trondheim'").unwrap_err();
    assert!(refusal.contains("violates check constraint"), "{refusal}");
}

#[test]
fn xpath_reads_fields_arrays_and_heirs() {
    let scratch = staff();
    for (query, expected) in [
        ("//report[office/address/city = 'Oslo']/name", &["Amara Obi"][..]),
        ("/staff/person[phone = '555 0102']/home/city", &["Porto"]),
        ("/staff/person/name", &["Ines Duarte", "Karin Holm"]),
        ("count(//salary)", &["3"]),
    ] {
        let found = scratch.ok(&["query", query, "--json"]).json();
        let values: Vec<String> = found.iter().map(|it| it["value"].to_string().replace('"', "")).collect();
        assert_eq!(values, expected, "{query}");
    }
}

#[test]
fn xpath_tells_the_collections_of_a_repeated_group_apart() {
    let scratch = Scratch::on(Backend::Postgres);
    scratch.write("r.dtd", "<!ELEMENT r (a | b)*> <!ELEMENT a (c*)> <!ELEMENT b (c*)> <!ELEMENT c (#PCDATA)>");
    scratch.write("r.toml", "schema = 'r.dtd'\nlayout = 'object'");
    scratch.write("r.xml", "<r><b><c>1</c></b><a><c>2</c><c>3</c></a></r>");
    scratch.ok(&["store", "--schema", "r.toml", "r.xml"]);
    for (query, expected) in
        [("count(/r/*/c/..)", "2\n"), ("/r/*/c/text()", "1\n2\n3\n"), ("/r/a[1]/c/text()", "2\n3\n")]
    {
        assert_eq!(scratch.ok(&["query", query]).stdout, expected, "{query}");
    }
}

#[test]
fn describe_names_fields_and_domains() {
    let shown = staff().ok(&["describe", "--used"]).stdout;
    assert!(shown.contains("office.address.city") && shown.contains("phone_type[]"), "{shown}");
}

#[test]
fn verify_finds_the_references_that_no_key_checks() {
    let scratch = staff();
    scratch.ok(&["verify", "staff.xml"]);
    scratch.db.run("UPDATE manager SET report = report || 77::bigint");
    scratch.assert_round_trip("staff.xml");
    scratch.run(&["verify", "staff.xml"]).exits(1).says(&["manager.report", "refers to 77"]);
    scratch.db.run("UPDATE manager SET report = array_remove(report, 77); UPDATE ONLY employee SET _parent = 0");
    scratch.run(&["verify", "staff.xml"]).exits(1).says(&["manager.report", "_parent"]);
}

#[test]
fn deleting_a_document_empties_the_heirs_too() {
    let scratch = staff();
    scratch.ok(&["store", "staff.xml", "--as", "copy"]);
    scratch.ok(&["delete", "copy"]);
    assert_eq!(scratch.db.count("person"), 4);
    scratch.assert_round_trip("staff.xml");
}

#[test]
fn sqlite_refuses_the_layout_and_creates_nothing() {
    let scratch = with_example(Backend::Sqlite);
    scratch.run(&["apply", "staff.toml"]).exits(3).says(&["staff.toml:2", "needs PostgreSQL", "composite types"]);
    assert!(!scratch.path("xmap.db").exists());
}

#[test]
fn one_path_can_have_the_other_layout() {
    let scratch = staff_under("map.home.layout = 'object'\nmap.phone.layout = 'object'");
    assert_eq!(type_of(&scratch, "person", "home"), "address_type");
    assert_eq!(type_of(&scratch, "person", "phone"), "phone_type[]");
    assert_eq!(type_of(&scratch, "person", "office_address_city"), "text");
    assert_eq!(type_of(&scratch, "person", "salary"), "numeric");

    let scratch = staff_under("layout = 'object'\nmap.home.layout = 'relational'\nmap.'@room'.column = 'room'");
    assert_eq!(type_of(&scratch, "manager", "home_city"), "text");
    assert_eq!(type_of(&scratch, "manager", "room"), "text");
    assert_eq!(type_of(&scratch, "manager", "office"), "office_type");
}

/// The example's schema, with this appinfo on the components that start so.
fn annotated(scratch: &Scratch, annotations: &[(&str, &str)]) {
    let mut schema = std::fs::read_to_string(in_repository("examples/staff/staff.xsd")).unwrap();
    for (start, appinfo) in annotations {
        let end = schema.find(start).map(|at| at + schema[at..].find('>').unwrap()).unwrap();
        let annotation = format!("><xs:annotation><xs:appinfo>{appinfo}</xs:appinfo></xs:annotation>");
        match schema[..end].ends_with('/') {
            true => {
                schema.replace_range(end - 1..=end, &format!("{annotation}</{}>", start.split(' ').next().unwrap()))
            }
            false => schema.replace_range(end..=end, &annotation),
        }
    }
    scratch.write("annotated.xsd", schema);
}

#[test]
fn appinfo_chooses_a_layout_as_the_sidecar_does() {
    let scratch = with_example(Backend::Postgres);
    let tables = |schema: &str, settings: &str| {
        scratch.write("staff.toml", format!("schema = '{schema}'\nname = 'staff'\n{settings}"));
        scratch.ok(&["plan", "staff.toml", "--sql"]).stdout
    };
    let (object, relational) = ("<Layout name='object'/>", "<Layout name='relational'/>");
    let (skill, address) = ("xs:element name=\"skill\"", "xs:complexType name=\"Address\"");
    annotated(&scratch, &[(skill, object), (address, object)]);
    let said = tables("annotated.xsd", "");
    assert!(said.contains("skill_type[]") && said.contains("address_type"), "{said}");
    assert_eq!(said, tables("staff.xsd", "map.skill.layout = 'object'\nmap.'type(Address)'.layout = 'object'"));
    assert!(!tables("annotated.xsd", "map.skill.layout = 'relational'").contains("skill_type[]"));

    annotated(&scratch, &[(skill, relational)]);
    let said = tables("annotated.xsd", "layout = 'object'");
    assert_eq!(said, tables("staff.xsd", "layout = 'object'\nmap.skill.layout = 'relational'"));
    assert!(!said.contains("skill_type[]"), "{said}");
}

#[test]
fn a_misspelt_layout_is_refused() {
    let scratch = with_example(Backend::Sqlite);
    for (appinfo, help) in [
        ("<Layout name='objekt'/>", "did you mean object?"),
        ("<Layout nam='object'/>", "did you mean name?"),
        ("<Layuot xmlns='urn:xmap:mapping' name='object'/>", "did you mean Layout?"),
        ("<Layout/>", "has no name"),
        ("<Layout name='object'/>", "needs PostgreSQL"),
    ] {
        annotated(&scratch, &[("xs:element name=\"home\"", appinfo)]);
        scratch.run(&["apply", "annotated.xsd"]).exits(3).says(&[help]);
    }
}

#[test]
fn an_annotated_copy_leaves_fields_in_their_composites() {
    let scratch = with_example(Backend::Postgres);
    annotated(&scratch, &[("xs:element name=\"home\"", "<Layout name='object'/>")]);
    scratch.ok(&["init", "annotated.xsd", "--annotate"]);
    scratch.ok(&["store", "--schema", "annotated.annotated.xsd", "staff.xml"]);
    assert_eq!(type_of(&scratch, "address_type", "city"), "text");
}

#[test]
fn types_go_into_the_mappings_database_schema() {
    let scratch = staff_under("layout = 'object'\ndb_schema = 'hr'\ntable_prefix = 'x_'");
    assert_eq!(type_of(&scratch, "hr.x_manager", "home"), "hr.x_address_type");
}

#[test]
fn a_composite_with_a_type_that_goes_as_text_keeps_its_values() {
    let scratch = with_example(Backend::Postgres);
    let awkward = scratch.read("staff.xml").replace("Oslo", "\"O,s\\l(o)\"\t").replace("4 Quay Lane", "");
    scratch.write("staff.xml", awkward);
    scratch.write("staff.toml", "schema = 'staff.xsd'\nlayout = 'object'\nmap.'@room'.type = 'oid'");
    scratch.ok(&["store", "--schema", "staff.toml", "staff.xml"]);
    scratch.assert_round_trip("staff.xml");
}

#[test]
fn apply_migrates_between_layouts_and_versions() {
    let scratch = staff_under("");
    let apply = |settings: &str| {
        scratch.write("staff.toml", format!("schema = 'staff.xsd'\n{settings}"));
        scratch.ok(&["apply", "staff.toml"]);
        scratch.ok(&["verify", "staff.xml"]);
    };
    apply("layout = 'object'");
    assert_eq!((scratch.db.count("person"), scratch.db.count("ONLY person")), (4, 1));

    let street = r#"<xs:element name="street""#;
    let wider = format!(r#"<xs:element name="flat" type="xs:int" minOccurs="0"/>{street}"#);
    scratch.write("staff.xsd", scratch.read("staff.xsd").replace(street, &wider));
    apply("layout = 'object'");
    assert_eq!(type_of(&scratch, "address_type", "flat"), "integer");

    apply("");
    assert_eq!(own_types(&scratch), 0);
    apply("map.home.layout = 'object'");
    assert_eq!(own_types(&scratch), 1);
    assert_same_xml(scratch.read("staff.xml"), scratch.ok(&["export", "staff.xml"]).bytes);
}

#[test]
fn generated_documents_come_back_the_same() {
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        let schema = Schema::random(rng);
        let (settings, faults) = match seed % 4 {
            1 => (sidecar(rng, &schema), 0),
            2 => ("validation = 'lax'".to_owned(), 8),
            3 => ("samples = ['1.xml']".to_owned(), 0),
            _ => (String::new(), 0),
        };
        let scratch = Scratch::on(Backend::Postgres);
        let toml = format!("schema = 'main.xsd'\nroot = ['top']\nlayout = 'object'\n{settings}");
        scratch.write("main.xsd", schema.to_xsd());
        scratch.write("mapping.toml", &toml);
        let names = ["1.xml", "2.xml", "3.xml"];
        names.iter().for_each(|name| scratch.write(name, document(rng, &schema, faults)));
        for command in [&["store", "--schema", "mapping.toml"][..], &["verify"]] {
            let run = scratch.run(&[command, &names].concat());
            assert_eq!(run.status, Some(0), "seed {seed}: {run}\n{toml}");
        }
    }
}

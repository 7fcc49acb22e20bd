//! Tables that were there first.

use super::*;

const XSI: &str = "xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'";

/// The voyage's key comes after its crates.
fn voyages() -> String {
    let crates =
        element("crates", OPTIONAL, &content(&[&element("crate", MANY, &content(&[&values("grade")], "kg:int"))], ""));
    let voyage = element("voyage", MANY, &content(&[&crates, &values("tripNo:int")], "line"));
    element("log", "", &content(&[&voyage], ""))
}

const VOYAGE_TABLES: &str = r#"CREATE TABLE "Voyage" (line char(3), "TripNo" integer, port text DEFAULT 'home', PRIMARY KEY (line, "TripNo"));
    CREATE TABLE crate (v_line char(3) NOT NULL, v_trip integer NOT NULL, kg integer CONSTRAINT has_weight CHECK (kg > 0),
        grade varchar(2) DEFAULT 'B', FOREIGN KEY (v_line, v_trip) REFERENCES "Voyage" (line, "TripNo"))"#;

const VOYAGE_RULES: &str = "[map.voyage]\nexisting = true\n\
    [map.crate]\nrelationship = { parent_key = ['line', 'tripno'], child_key = ['v_line', 'v_trip'] }\n";

fn a_late_composite_key_reaches_the_children(scratch: &Scratch) {
    create(scratch, VOYAGE_TABLES);
    apply(scratch, &voyages(), VOYAGE_RULES);
    let crates = "<crate kg='1'><grade>A</grade></crate><crate kg='2'/><crate kg='3'><grade xsi:nil='true'/></crate>";
    let document = format!("<log {XSI}><voyage line='NOR'><crates>{crates}</crates><tripNo>41</tripNo></voyage></log>");
    store(scratch, "1.xml", &document).exits(0);
    assert_rows(scratch, "SELECT * FROM \"Voyage\"", "NOR|41|home");
    assert_rows(scratch, "SELECT * FROM crate ORDER BY kg", "NOR|41|1|A; NOR|41|2|B; NOR|41|3|NULL");
    assert_eq!(scratch.db.tables().len(), 2, "{:?}", scratch.db.tables());

    let next = document.replace("41", "42");
    assert_refused(scratch, &next.replace("'2'", "'0'"), &["table crate", "has_weight"]);
    assert_refused(scratch, &next.replace(">A<", ">AAA<"), &["crate.grade", "3 characters", "/grade"]);
    assert_refused(scratch, &document, &["table Voyage"]);
    scratch.run(&["export", "1.xml"]).exits(1).says(&["xmap publish"]);
    assert_eq!(scratch.ok(&["query", "count(//crate)"]).stdout, "3\n");
    scratch.ok(&["delete", "1.xml"]);
    assert_eq!(scratch.db.count("crate"), 3);
}

fn apply_checks_the_mapping_against_the_tables(scratch: &Scratch) {
    let refusal = |rules: &str, words: &[&str]| {
        drop(try_apply(scratch, &voyages(), &format!("{VOYAGE_RULES}{rules}")).exits(3).says(words))
    };
    refusal("", &["table voyage"]);
    create(scratch, &VOYAGE_TABLES.replace("kg integer", "packed date, kg integer"));
    refusal("[map.'@kg']\ncolumn = 'kgs'", &["crate has no column kgs", "did you mean kg?"]);
    refusal("[map.'@kg']\ncolumn = 'packed'", &["crate.packed is date", "@kg"]);
    refusal("[map.'@line']\nignore = true", &["Voyage.line is required"]);
    refusal("[map.grade]\nsql = 'uper($value)'", &["uper($value)"]);
    assert_eq!(scratch.db.tables().len(), 2);
}

fn a_broken_foreign_key_is_named(scratch: &Scratch) {
    create(scratch, "CREATE TABLE port (code text PRIMARY KEY); CREATE TABLE call (port text REFERENCES port)");
    apply(scratch, &element("call", "", &attributes("port")), "[map.call]\nexisting = true");
    assert_refused(scratch, "<call port='XYZ'/>", &["table call", "port", "XYZ"]);
}

fn generated_keys_reach_children_at_any_depth(scratch: &Scratch) {
    create(
        scratch,
        "CREATE TABLE node (id NUMBERED, up integer REFERENCES node, name text);
        CREATE TABLE leaf (node integer NOT NULL REFERENCES node, value text); INSERT INTO node (name) VALUES ('old')",
    );
    let inside = format!("<xs:element name='leaf' type='xs:string' {MANY}/><xs:element ref='node' {MANY}/>");
    apply(scratch, &element("node", "", &content(&[&inside], "name")), "[map.node]\nclass = 'node'\nexisting = true");
    store(scratch, "1.xml", "<node name='a'><node name='b'><leaf>x</leaf><node name='c'/></node><node name='d'><leaf>y</leaf></node></node>").exits(0);
    assert_rows(scratch, "SELECT * FROM node ORDER BY id", "1|NULL|old; 2|NULL|a; 3|2|b; 4|3|c; 5|2|d");
    assert_rows(scratch, "SELECT * FROM leaf ORDER BY 1", "3|x; 5|y");
    scratch.db.run("INSERT INTO node (name) VALUES ('later')");
}

fn upsert(scratch: &Scratch, rule: &str) {
    create(
        scratch,
        "CREATE TABLE client (id NUMBERED, mail text, name text, since text DEFAULT 'new');
        CREATE TABLE sale (no integer PRIMARY KEY, buyer integer NOT NULL REFERENCES client);
        INSERT INTO client (mail, name, since) VALUES ('a@x', 'Old', '1999')",
    );
    let sale = element("sale", MANY, &content(&[&element("client", "", &attributes("mail name"))], "no:int"));
    let sidecar = format!(
        "[map.sale]\nexisting = true\n[map.client]\nkey = ['mail']\non_conflict = '{rule}'\n\
         relationship = {{ parent_key = ['buyer'], child_key = ['id'] }}"
    );
    apply(scratch, &element("sales", "", &content(&[&sale], "")), &sidecar);
}

fn sales(clients: &[(&str, &str)]) -> String {
    let sale = |(no, (mail, name)): (usize, &(&str, &str))| {
        format!("<sale no='{no}'><client mail='{mail}' name='{name}'/></sale>")
    };
    format!("<sales>{}</sales>", clients.iter().enumerate().map(sale).collect::<String>())
}

fn a_key_gives_insert_or_update(scratch: &Scratch) {
    upsert(scratch, "update");
    store(scratch, "1.xml", &sales(&[("b@x", "First"), ("a@x", "New"), ("b@x", "Second")])).exits(0);
    assert_rows(scratch, "SELECT * FROM client ORDER BY 1", "1|a@x|New|1999; 2|b@x|Second|new");
    assert_rows(scratch, "SELECT * FROM sale ORDER BY 1", "0|2; 1|1; 2|2");
}

fn a_key_can_keep_the_old_row(scratch: &Scratch) {
    upsert(scratch, "keep");
    store(scratch, "1.xml", &sales(&[("b@x", "First"), ("a@x", "New"), ("b@x", "Second")])).exits(0);
    assert_rows(scratch, "SELECT id, name FROM client ORDER BY 1", "1|Old; 2|First");
    assert_rows(scratch, "SELECT * FROM sale ORDER BY 1", "0|2; 1|1; 2|2");
}

fn a_key_can_refuse_other_values(scratch: &Scratch) {
    upsert(scratch, "error");
    assert_refused(scratch, &sales(&[("a@x", "New")]), &["client", "(mail) = (a@x)", "another name"]);
    assert_refused(scratch, &sales(&[("b@x", "First"), ("b@x", "Second")]), &["(b@x)"]);
    store(scratch, "1.xml", &sales(&[("a@x", "Old")])).exits(0);
}

fn tables_that_refer_to_each_other_are_both_filled(scratch: &Scratch) {
    let is_postgres = scratch.db.url().starts_with("postgres");
    let (inline, later) = if is_postgres {
        ("", "ALTER TABLE team ADD FOREIGN KEY (lead) REFERENCES member")
    } else {
        ("REFERENCES member", "")
    };
    create(
        scratch,
        &format!(
            "CREATE TABLE team (code text PRIMARY KEY, lead integer {inline});
        CREATE TABLE member (no integer PRIMARY KEY, team text NOT NULL REFERENCES team); {later}"
        ),
    );
    let team = element("team", "", &content(&[&element("member", MANY, &attributes("no:int"))], "code lead:int"));
    apply(scratch, &team, "[map.team]\nexisting = true");
    store(scratch, "1.xml", "<team code='t' lead='2'><member no='1'/><member no='2'/></team>").exits(0);
    assert_rows(scratch, "SELECT code, lead, no FROM team JOIN member ON team = code ORDER BY no", "t|2|1; t|2|2");
}

fn an_existing_table_can_hang_from_a_stored_document(scratch: &Scratch) {
    create(scratch, "CREATE TABLE crate (trip integer, kg integer, grade text)");
    let rules = "[map.voyage]\nclass = 'voyage'\n[map.crate]\nexisting = true\nrelationship = { parent_key = ['trip_no'], child_key = ['trip'] }";
    apply(scratch, &voyages(), rules);
    store(scratch, "1.xml", "<log><voyage><crates><crate kg='5'/></crates><tripNo>9</tripNo></voyage></log>").exits(0);
    assert_rows(scratch, "SELECT trip_no, kg FROM voyage JOIN crate ON trip = trip_no", "9|5");
    scratch.assert_round_trip("1.xml");
    assert_query(scratch, "//crate/@kg", "5");
}

fn a_large_document_and_many_small_ones_load(scratch: &Scratch) {
    create(scratch, VOYAGE_TABLES);
    apply(scratch, &voyages(), VOYAGE_RULES);
    let voyage = |trip: usize, crates: usize, kg: u32| {
        let crates = format!("<crate kg='{kg}'/>").repeat(crates);
        format!("<log><voyage line='A'><crates>{crates}</crates><tripNo>{trip}</tripNo></voyage></log>")
    };
    scratch.write("in/large.xml", voyage(0, 20_000, 1));
    (1..30).for_each(|trip| scratch.write(&format!("in/{trip}.xml"), voyage(trip, 2, u32::from(trip != 17))));
    scratch.run(&["store", "--keep-going", "in"]).exits(1).says(&["17.xml"]);
    assert_eq!([scratch.db.count("crate WHERE v_trip = 0"), scratch.db.count("crate WHERE v_trip > 0")], [20_000, 56]);
}

on_both_databases!(
    a_late_composite_key_reaches_the_children,
    apply_checks_the_mapping_against_the_tables,
    a_broken_foreign_key_is_named,
    generated_keys_reach_children_at_any_depth,
    a_key_gives_insert_or_update,
    a_key_can_keep_the_old_row,
    a_key_can_refuse_other_values,
    tables_that_refer_to_each_other_are_both_filled,
    an_existing_table_can_hang_from_a_stored_document,
    a_large_document_and_many_small_ones_load,
);

//! `xmap init --from-db`: what is published by its mapping gives the same rows in an empty copy.

use crate::harness::{Backend, Scratch, on_both_databases};

/// Composite keys, a self-reference, a many-to-many table, and a table that is only referred to.
const COMPANY: &str = "
    CREATE TABLE site (land char(2), no integer, name text NOT NULL, PRIMARY KEY (land, no));
    CREATE TABLE team (land char(2) NOT NULL, site integer NOT NULL, code text NOT NULL, motto text DEFAULT 'none',
        PRIMARY KEY (land, site, code), FOREIGN KEY (land, site) REFERENCES site);
    CREATE TABLE person (id integer PRIMARY KEY, boss integer REFERENCES person, land char(2) NOT NULL,
        site integer NOT NULL, team text NOT NULL, FOREIGN KEY (land, site, team) REFERENCES team);
    CREATE TABLE skill (name text PRIMARY KEY);
    CREATE TABLE person_skill (person integer NOT NULL REFERENCES person, skill text NOT NULL REFERENCES skill,
        since date, PRIMARY KEY (person, skill));
    CREATE TABLE badge (id integer PRIMARY KEY, holder integer REFERENCES person);
    CREATE TABLE course (skill text REFERENCES skill);";

const COMPANY_ROWS: &str = "
    INSERT INTO site VALUES ('DE', 1, 'Kiel'), ('NO', 1, 'Bodø'), ('NO', 2, '');
    INSERT INTO team VALUES ('DE', 1, 'a', NULL), ('NO', 1, 'a', 'Go <on>'), ('NO', 1, 'b', '');
    INSERT INTO person VALUES (9, NULL, 'NO', 1, 'b'), (1, 9, 'DE', 1, 'a'), (2, 1, 'NO', 1, 'a'), (3, 3, 'DE', 1, 'a');
    INSERT INTO skill VALUES ('knots'), ('maps'), ('unused');
    INSERT INTO person_skill VALUES (1, 'knots', '2020-02-29'), (1, 'maps', NULL), (9, 'maps', NULL);
    INSERT INTO badge VALUES (1, 2), (2, NULL);";

/// Returns the document that carried the rows.
#[track_caller]
fn copy(scratch: &Scratch, (tables, rows): (&str, &str), init: &[&str], mapping: &str) -> String {
    scratch.db.run(tables);
    scratch.db.run(rows);
    scratch.ok(&[&["init", "--from-db"], init].concat());
    scratch.ok(&["apply", mapping]);
    scratch.ok(&["publish", "-o", "all.xml"]);
    let empty = Scratch::on(scratch.db.backend);
    empty.db.run(tables);
    scratch.ok(&["store", "--db", empty.db.url(), "--schema", mapping, "all.xml"]);
    assert_eq!(empty.db.contents(), scratch.db.contents());
    scratch.read("all.xml")
}

fn related_tables_are_copied_through_an_xsd(scratch: &Scratch) {
    let document = copy(scratch, (COMPANY, COMPANY_ROWS), &["site"], "site.xsd");
    assert!(document.contains("\n        <person_skill>\n          <skill>knots</skill>"), "{document}");
    scratch.run(&["init", "--from-db", "site"]).exits(2).says(&["left out course", "--force"]);
    scratch.run(&["init", "--from-db", "sight"]).exits(2).says(&["no table or view sight"]);
    assert!(scratch.ok(&["init", "--from-db", "SITE", "--from-db", "course", "-o", "-"]).stdout.contains("\"course\""));

    let narrowed = scratch.ok(&["publish", "--where", "site.land = 'DE'"]).stdout;
    assert!(narrowed.contains("Kiel") && !narrowed.contains("Bodø") && narrowed.contains("unused"), "{narrowed}");
    scratch.run(&["publish", "--where", "name <> ''"]).exits(2).says(&["several tables"]);
}

fn related_tables_are_copied_through_a_dtd(scratch: &Scratch) {
    copy(scratch, (COMPANY, COMPANY_ROWS), &["site", "--dtd"], "site.toml");
}

/// One table of awkward names and of all the common types.
fn oddities(backend: Backend) -> (String, String) {
    let (types, values) = match backend {
        Backend::Sqlite => {
            ("bytes blob, id integer PRIMARY KEY, j text, words text, ns text", "x'00ff41', 7, '{}', '', ''")
        }
        Backend::Postgres => (
            "bytes bytea, id integer GENERATED ALWAYS AS IDENTITY, j jsonb, words text[], ns integer[]",
            r#"'\x00ff41', DEFAULT, '{"a": [1]}', ARRAY['a b', NULL, ''], '{}'"#,
        ),
    };
    let tables = format!(
        r#"CREATE TABLE "Odd Things" ("select" text, "2nd name" varchar(9), "2nd_name" char(3), "a.b:c" boolean,
           "größe ""x""" numeric(12,3), "Odd Things" smallint, big bigint, r real, d double precision, day date, t time,
           ts timestamp, tz timestamptz, u uuid, x xml, {types}, twice bigint GENERATED ALWAYS AS ("Odd Things" * 2) STORED)"#
    );
    let rows = format!(
        "INSERT INTO \"Odd Things\" VALUES (' a\r\n\t<&]]> ', '', 'ab', true, -1234.5, -3, 9007199254740993, 0.1, 1e-300,
         '1999-12-31', '23:59:59.25', '2024-02-29 10:00:00', '2024-02-29 10:00:00+02:00',
         'aaaaaaaa-0000-0000-0000-000000000000', '<a b=\"1\"/>text', {values});
         INSERT INTO \"Odd Things\" (big) VALUES (NULL)"
    );
    (tables, rows)
}

fn any_names_and_types_are_copied_through_an_xsd(scratch: &Scratch) {
    let (tables, rows) = oddities(scratch.db.backend);
    copy(scratch, (&tables, &rows), &["odd things"], "Odd_Things.xsd");
}

fn any_names_and_types_are_copied_through_a_dtd(scratch: &Scratch) {
    let (tables, rows) = oddities(scratch.db.backend);
    copy(scratch, (&tables, &rows), &["odd things", "--dtd", "-o", "odd.dtd"], "odd.toml");
}

on_both_databases!(
    related_tables_are_copied_through_an_xsd,
    related_tables_are_copied_through_a_dtd,
    any_names_and_types_are_copied_through_an_xsd,
    any_names_and_types_are_copied_through_a_dtd,
);

//! What an operator meets on PostgreSQL: roles, schemas, declared types and libpq's settings.

use crate::harness::{Backend, Run, Scratch, Server, in_repository, on_both_databases};

const SCHEMA: &str = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">
  <xs:element name="book"><xs:complexType><xs:sequence>
    <xs:element name="title" type="xs:string"/>
    <xs:element name="author" maxOccurs="unbounded"><xs:complexType>
      <xs:attribute name="code" type="xs:string"/>
    </xs:complexType></xs:element>
  </xs:sequence></xs:complexType></xs:element>
</xs:schema>"#;
const CODE: &str = "0e984725-c51c-4bf4-9960-e1c80e27aba0";

fn write_book(scratch: &Scratch, name: &str, title: &str) {
    scratch.write("book.xsd", SCHEMA);
    scratch.write(name, format!("<book><title>{title}</title><author code='{CODE}'/></book>"));
}

/// The SQL blocks of a page of the manual.
fn sql_blocks(page: &str) -> Vec<String> {
    let text = std::fs::read_to_string(in_repository(page)).unwrap();
    text.split("```sql\n").skip(1).map(|rest| rest.split("```").next().unwrap().to_owned()).collect()
}

on_both_databases!(the_manuals_catalog_queries_run);

fn the_manuals_catalog_queries_run(scratch: &Scratch) {
    write_book(scratch, "1.xml", "Tides");
    scratch.ok(&["store", "--schema", "book.xsd", "1.xml"]);
    let (queries, changes): (Vec<_>, Vec<_>) =
        sql_blocks("docs/catalog.md").into_iter().partition(|sql| sql.starts_with("SELECT"));
    assert_eq!((queries.len(), changes.len()), (5, 1));
    for query in queries {
        let query = query.replace("/city", "/title");
        assert!(!scratch.db.rows(query.trim_end().trim_end_matches(';')).is_empty(), "{query}");
    }
    scratch.db.run(&changes[0]);
    write_book(scratch, "2.xml", "Stone");
    scratch.ok(&["store", "2.xml"]);
    assert_eq!(scratch.db.column("SELECT heading FROM volume ORDER BY 1"), ["Stone", "Tides"]);
    scratch.assert_round_trip("1.xml");
}

#[test]
fn a_role_with_the_manuals_grants_stores_replaces_and_deletes() {
    let scratch = Scratch::on(Backend::Postgres);
    write_book(&scratch, "1.xml", "Tides");
    scratch.ok(&["apply", "book.xsd"]);
    let mut superuser =
        <diesel::PgConnection as diesel::Connection>::establish(&Server::shared().url("postgres", "postgres")).unwrap();
    diesel::connection::SimpleConnection::batch_execute(&mut superuser, "CREATE ROLE loader LOGIN").unwrap();
    let url = scratch.db.url().replace("//xmap@", "//loader@");
    scratch.run(&["store", "1.xml", "--db", &url]).exits(4).says(&["permission denied", "docs/postgresql.md"]);

    scratch.db.run(&sql_blocks("docs/postgresql.md")[0]);
    // Large enough for the tables' owner to put their keys off.
    write_book(&scratch, "1.xml", &"x".repeat(5_000_000));
    scratch.ok(&["store", "--schema", "book.xsd", "1.xml", "--db", &url]);
    write_book(&scratch, "1.xml", "Stone");
    scratch.ok(&["store", "--replace", "1.xml", "--db", &url]);
    scratch.assert_round_trip("1.xml");
    scratch.ok(&["delete", "1.xml", "--db", &url]);
    assert_eq!(scratch.db.count("author"), 0);
}

#[test]
fn tables_go_to_the_schema_and_types_that_the_sidecar_names() {
    let scratch = Scratch::on(Backend::Postgres);
    write_book(&scratch, "1.xml", "draft");
    scratch.db.run("CREATE TABLE book (mine text); CREATE TYPE stage AS ENUM ('draft')");
    scratch.run(&["apply", "book.xsd"]).exits(3).says(&["book", "already exists", "db_schema"]);
    assert_eq!(scratch.db.count("pg_tables WHERE schemaname = 'public'"), 1);

    let sidecar = "schema = 'book.xsd'\ndb_schema = 'shop'\n[map.title]\ntype = 'stage'\n[map.'@code']\ntype = 'uuid'";
    scratch.write("mapping.toml", sidecar);
    scratch.ok(&["apply", "mapping.toml"]);
    scratch.ok(&["store", "1.xml"]);
    assert_eq!(scratch.db.column("SELECT pg_typeof(code) || ' ' || code FROM shop.author"), [format!("uuid {CODE}")]);
    scratch.assert_round_trip("1.xml");
    write_book(&scratch, "2.xml", "final");
    scratch.run(&["store", "2.xml"]).exits(1).says(&["2.xml", "table book", "final"]);
}

#[test]
fn libpqs_variables_name_the_database() {
    let scratch = Scratch::on(Backend::Postgres);
    write_book(&scratch, "1.xml", "Tides");
    let (port, name) = scratch.db.url().rsplit_once(':').unwrap().1.split_once('/').unwrap();
    let mut command = scratch.command(&["store", "--schema", "book.xsd", "1.xml", "--db", "postgres://"]);
    command.envs([("PGHOST", "127.0.0.1"), ("PGPORT", port), ("PGUSER", "xmap"), ("PGDATABASE", name)]);
    Run::of(command, b"").exits(0);
    assert_eq!(scratch.db.count("book"), 1);
}

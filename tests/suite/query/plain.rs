//! Queries over existing tables and references: SQL must agree with the evaluator on what is published.

use fastrand::Rng;
use xmap::Database;

use super::random::{answer, query, samples};
use super::{routes, values};
use crate::harness::{Backend, Scratch, on_both_databases};

on_both_databases!(
    typical_paths_are_wholly_rewritten,
    seeded_queries_agree_with_the_published_documents,
    own_rows_lead_to_existing_ones,
    a_collation_does_not_loosen_a_comparison,
    keys_that_compare_differently_are_refused,
    values_compare_as_they_are_published,
    tables_are_searched_beside_stored_documents,
    references_compare_as_the_keys_they_stand_for,
);

const QUERIES_PER_MAPPING: usize = 25;

const SCHEMA: &str = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">
  <xs:element name="fleet"><xs:complexType><xs:sequence>
    <xs:element ref="port" minOccurs="0" maxOccurs="unbounded"/>
    <xs:element ref="ship" minOccurs="0" maxOccurs="unbounded"/>
  </xs:sequence></xs:complexType></xs:element>
  <xs:element name="port"><xs:complexType>
    <xs:sequence><xs:element name="name" type="xs:string" minOccurs="0"/></xs:sequence>
    <xs:attribute name="code" type="xs:string"/>
  </xs:complexType></xs:element>
  <xs:element name="ship"><xs:complexType>
    <xs:sequence>
      <xs:element name="name" type="xs:string"/>
      <xs:element name="size" minOccurs="0"><xs:complexType><xs:sequence>
        <xs:element name="tons" type="xs:decimal" minOccurs="0"/>
        <xs:element name="built" type="xs:date" minOccurs="0"/>
      </xs:sequence></xs:complexType></xs:element>
      <xs:element name="home" minOccurs="0"><xs:complexType>
        <xs:attribute name="code" type="xs:string"/><xs:attribute name="name" type="xs:string"/>
      </xs:complexType></xs:element>
      <xs:element name="voyages"><xs:complexType><xs:sequence>
        <xs:element name="voyage" type="Voyage" minOccurs="0" maxOccurs="unbounded"/>
      </xs:sequence></xs:complexType></xs:element>
      <xs:element name="call" minOccurs="0" maxOccurs="unbounded"><xs:complexType>
        <xs:attribute name="code" type="xs:string"/>
      </xs:complexType></xs:element>
      <xs:element name="hold" type="Hold" minOccurs="0" maxOccurs="unbounded"/>
    </xs:sequence>
    <xs:attribute name="no" type="xs:int"/>
  </xs:complexType></xs:element>
  <xs:complexType name="Voyage">
    <xs:sequence><xs:element name="crate" minOccurs="0" maxOccurs="unbounded"><xs:complexType>
      <xs:sequence><xs:element name="grade" type="xs:string" minOccurs="0"/></xs:sequence>
      <xs:attribute name="kg" type="xs:int"/>
    </xs:complexType></xs:element></xs:sequence>
    <xs:attribute name="line" type="xs:string"/><xs:attribute name="trip" type="xs:int"/>
    <xs:attribute name="paid" type="xs:boolean" default="false"/>
  </xs:complexType>
  <xs:complexType name="Hold">
    <xs:sequence>
      <xs:element name="name" type="xs:string"/>
      <xs:element name="hold" type="Hold" minOccurs="0" maxOccurs="unbounded"/>
    </xs:sequence>
    <xs:attribute name="id" type="xs:int"/>
  </xs:complexType>
</xs:schema>"#;

/// Keys of every sort: text, an integer that may be negative, composite, none, a link table, a self-reference.
const TABLES: &str = "
  CREATE TABLE port (code varchar(5) PRIMARY KEY, name text);
  CREATE TABLE ship (no integer PRIMARY KEY, name text NOT NULL, tons numeric(8, 2), built date, home varchar(5) REFERENCES port);
  CREATE TABLE voyage (line char(3), trip integer, ship integer REFERENCES ship, paid boolean, PRIMARY KEY (line, trip));
  CREATE TABLE crate (line char(3), trip integer, kg integer, grade text, FOREIGN KEY (line, trip) REFERENCES voyage);
  CREATE TABLE calls (ship integer, port varchar(5));
  CREATE TABLE hold (id bigint PRIMARY KEY, ship integer, inside bigint, name text NOT NULL);
  INSERT INTO port VALUES ('OSL', 'Oslo'), ('BGO', 'Bergen'), ('ABZ', NULL), ('LIS', '');
  INSERT INTO ship VALUES (7, 'Tern', 12.5, '2001-02-03', 'OSL'), (-2, 'Auk & Co', NULL, NULL, NULL),
    (30, 'Skua', 900, NULL, 'OSL'), (4, 'Tern', NULL, '1999-12-31', 'ABZ');
  INSERT INTO voyage VALUES ('NOR', 10, 7, true), ('NOR', 9, 7, false), ('AB', 11, 7, NULL), ('NOR', 1, 30, true), ('ZED', 2, -2, NULL);
  INSERT INTO crate VALUES ('NOR', 10, 5, 'A'), ('NOR', 10, NULL, 'B'), ('NOR', 10, 2, NULL), ('AB', 11, 5, '7'), ('NOR', 1, 40, 'A');
  INSERT INTO calls VALUES (7, 'OSL'), (7, 'BGO'), (30, 'OSL'), (4, 'LIS');
  INSERT INTO hold VALUES (3, 7, NULL, 'fore'), (1, 7, NULL, 'aft'), (9, NULL, 3, 'bin'), (5, NULL, 3, 'rack'),
    (2, NULL, 9, 'box'), (8, 30, NULL, 'aft')";

const RULES: &str = r#"
  [map.ship]
  existing = true
  [map."ship/home"]
  class = "port"
  relationship = { parent_key = ["home"], child_key = ["code"] }
  [map."ship/call"]
  class = "port"
  relationship = { through = [{ table = "calls", parent_key = ["no"], child_key = ["ship"] }], parent_key = ["port"], child_key = ["code"] }
  [map."ship/hold"]
  relationship = { parent_key = ["no"], child_key = ["ship"] }
  [map."hold/hold"]
  relationship = { parent_key = ["id"], child_key = ["inside"] }
"#;

const WRAPPED: &str = "root = ['fleet']\n[map.fleet]\nwrapper = true\n[map.port]\nexisting = true";
const BY_SHIP: &str = "root = ['ship']";

/// The settings and further rules of a mapping, and more rows.
const VARIANTS: [(&str, &str); 5] = [
    (WRAPPED, ""),
    (BY_SHIP, ""),
    (WRAPPED, "INSERT INTO crate VALUES ('NOR', 10, 5, 'A'); INSERT INTO calls VALUES (7, 'OSL')"),
    (
        "root = ['ship', 'port']\n[publish]\norder = { ship = ['name DESC'], voyage = ['trip DESC'], crate = ['grade'] }\n\
         hide = ['ship.built']\n[map.port]\nexisting = true\n[map.crate]\nwhere = 'kg IS NULL OR kg < 10'",
        "",
    ),
    (
        "root = ['ship']\n[publish]\nmax_depth = { hold = 2 }\n[map.'voyage/@line']\nprefix = 'L-'\n\
         [map.grade]\ncontent = 'markup'",
        "UPDATE hold SET inside = 2 WHERE id = 3",
    ),
];

fn set_up(scratch: &Scratch, tables: &str, settings: &str) {
    scratch.db.run(tables);
    scratch.write("fleet.xsd", SCHEMA);
    scratch.write("mapping.toml", format!("schema = 'fleet.xsd'\n{settings}\n{RULES}"));
    scratch.ok(&["apply", "mapping.toml"]);
}

#[track_caller]
fn assert_by_sql(scratch: &Scratch, query: &str, expected: &[&str]) {
    assert_eq!(values(scratch, query), expected, "{query}");
    assert_eq!(routes(scratch, query), ["sql"], "{query}");
}

fn typical_paths_are_wholly_rewritten(scratch: &Scratch) {
    set_up(scratch, TABLES, WRAPPED);
    for (query, expected) in [
        ("/fleet/ship[home/@name = 'Oslo' and size/tons > 100]/name", &["Skua"][..]),
        ("//voyage[crate/grade = 'A']/@trip", &["10", "1"]),
        ("/fleet/ship[@no = 7]/voyages/voyage[last()]/crate[2]/@kg", &["5"]),
        ("//voyage[@line = 'AB']/crate/grade/text()", &["7"]),
        ("//call[@code = 'OSL']/../@no", &["7", "30"]),
        ("/fleet/ship[position() > 2]/@no | //port[not(name)]/@code", &["ABZ", "7", "30"]),
        ("//hold/name", &["aft", "fore", "rack", "bin", "box", "aft"]),
        ("//ship[size/built < '2000-01-01']/@no", &["4"]),
        ("sum(//crate/@kg)", &["52"]),
        ("count(//ship[count(call) > 1])", &["1"]),
    ] {
        assert_by_sql(scratch, query, expected);
    }
    let part = &scratch.ok(&["query", "count(//crate[@kg = 5])", "--sql", "--json"]).json()[0];
    assert_eq!(scratch.db.rows(part["sql"].as_str().unwrap()), [["1", "2"]]);
}

fn seeded_queries_agree_with_the_published_documents(scratch: &Scratch) {
    for (seed, (settings, more)) in (0..).zip(VARIANTS) {
        let scratch = Scratch::on(scratch.db.backend);
        set_up(&scratch, &format!("{TABLES}; {more}"), settings);
        let samples = samples(&scratch.ok(&["publish"]).stdout);
        let (mut database, mut rng) = (Database::open(scratch.db.url()).unwrap(), Rng::with_seed(seed));
        let mut answered = 0;
        for query in std::iter::repeat_with(|| query(&mut rng, &samples)).take(QUERIES_PER_MAPPING) {
            let expected = answer(&mut database, &query, true).unwrap();
            answered += usize::from(!expected.is_empty());
            assert_eq!(answer(&mut database, &query, false), Ok(expected), "variant {seed}: {query}");
        }
        assert!(3 * answered > QUERIES_PER_MAPPING, "only {answered} queries found anything");
    }
}

fn own_rows_lead_to_existing_ones(scratch: &Scratch) {
    scratch.db.run("CREATE TABLE part (no integer, code integer, price integer)");
    let link = "relationship = { parent_key = ['no'], child_key = ['no'] }";
    super::store_vendors(scratch, &format!("[map.'vendor/part']\nclass = 'part'\nexisting = true\n{link}"));
    assert_by_sql(scratch, "//part[@price > 50]/@code", &["6", "5", "7"]);
    assert_by_sql(scratch, "/vendor[part[2]/@code = 7]/@no", &["2"]);
    assert_eq!(scratch.ok(&["query", "//part[@code = 6]"]).stdout, "<part code=\"6\" price=\"60\"/>\n");
}

fn a_collation_does_not_loosen_a_comparison(scratch: &Scratch) {
    if scratch.db.backend == Backend::Postgres {
        scratch.db.run("CREATE COLLATION nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false)");
    }
    set_up(scratch, &TABLES.replace("grade text", "grade text COLLATE nocase"), BY_SHIP);
    scratch.db.run("INSERT INTO crate VALUES ('ZED', 2, 1, 'a')");
    assert_by_sql(scratch, "//crate[grade = 'a']/@kg", &["1"]);
    assert_eq!(scratch.ok(&["query", "//crate[starts-with(grade, 'A')]", "--documents"]).stdout, "ship-7\nship-30\n");
}

fn keys_that_compare_differently_are_refused(scratch: &Scratch) {
    if scratch.db.backend == Backend::Postgres {
        scratch.db.run("CREATE COLLATION nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false)");
    }
    let loose = TABLES.replace("voyage (line char(3)", "voyage (line text COLLATE nocase").replace("char(3)", "text");
    let padded = TABLES.replace("voyage (line char(3)", "voyage (line text");
    let untyped = TABLES.replace("crate (line char(3), trip integer", "crate (line char(3), trip text");
    let (unlike, row) = match scratch.db.backend {
        Backend::Postgres => (padded, "INSERT INTO voyage VALUES ('AB ', 11, 4, NULL)"),
        _ => (untyped, "INSERT INTO crate VALUES ('NOR', '010', 1, NULL)"),
    };
    let other = Scratch::on(scratch.db.backend);
    for (scratch, tables, row) in
        [(scratch, loose, "INSERT INTO crate VALUES ('nor', 10, 1, NULL)"), (&other, unlike, row)]
    {
        set_up(scratch, &tables, BY_SHIP);
        assert_eq!(values(scratch, "count(/ship[@no = 30]//crate) = 1").iter().filter(|is| *is == "true").count(), 1);
        scratch.db.run(row);
        scratch.run(&["publish"]).exits(4).says(&["voyage.", "crate.", "disagree"]);
        scratch.run(&["query", "//crate"]).exits(4).says(&["disagree"]);
    }
}

fn values_compare_as_they_are_published(scratch: &Scratch) {
    let tables = TABLES.replace("numeric(8, 2)", "numeric");
    set_up(scratch, &format!("{tables}; UPDATE ship SET tons = 9007199254740993 WHERE no = 4"), BY_SHIP);
    assert_by_sql(scratch, "/ship[size/tons = 9007199254740993]/@no", &["4"]);
    assert_by_sql(scratch, "/ship[size/tons > 9007199254740992]/@no", &[]);
    assert_by_sql(scratch, "/ship[size/tons = '12.5']/@no", &["7"]);
    if scratch.db.backend != Backend::Postgres {
        scratch.db.run("UPDATE voyage SET paid = 'true' WHERE trip = 10");
    }
    assert_by_sql(scratch, "//voyage[@paid = 'true']/@trip", &["10", "1"]);
}

fn tables_are_searched_beside_stored_documents(scratch: &Scratch) {
    super::store_shops(scratch);
    set_up(scratch, TABLES, BY_SHIP);
    assert_eq!(values(scratch, "//shelf[code = 8]/label | /ship[@no = 30]/name"), ["e", "Skua"]);
}

fn references_compare_as_the_keys_they_stand_for(scratch: &Scratch) {
    scratch.write(
        "club.dtd",
        "<!ELEMENT club (person*)> <!ELEMENT person EMPTY>
         <!ATTLIST person id ID #REQUIRED boss IDREF #IMPLIED friends IDREFS #IMPLIED>",
    );
    scratch.write(
        "mapping.toml",
        "schema = 'club.dtd'\n[map.person]\nclass = 'person'\n[map.'@boss']\ntype = 'ref(person)'\n\
         [map.'@friends']\ntype = 'list(ref(person))'",
    );
    scratch.write(
        "1.xml",
        "<club><person id='a' boss='c' friends='c  b'/><person id='b' boss='a'/><person id='c' friends='a'/></club>",
    );
    scratch.ok(&["store", "--schema", "mapping.toml", "1.xml"]);
    assert_by_sql(scratch, "//person[@boss = 'c']/@friends", &["c b"]);
    assert_by_sql(scratch, "//person[contains(@friends, 'a') or not(@friends)]/@id", &["b", "c"]);
    assert_by_sql(scratch, "//person[@id = ../person/@boss]/@id", &["a", "c"]);
    scratch.db.run("UPDATE person SET id = 'z' WHERE id = 'c'");
    assert_by_sql(scratch, "//@boss", &["z", "a"]);
}

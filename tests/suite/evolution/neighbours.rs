//! What a DBA has added survives a migration, or the plan names it and stops.

use super::{DECIMAL_AGE, FULL, PHONES, migrate, refuse, start, start_with, write_version};
use crate::harness::{Backend, Scratch, on_both_databases};

fn add_audit_trigger(scratch: &Scratch) {
    scratch.db.run("CREATE TABLE audit (seen integer)");
    scratch.db.run(match scratch.db.backend {
        Backend::Sqlite => "CREATE TRIGGER watch AFTER INSERT ON member BEGIN INSERT INTO audit VALUES (1); END",
        Backend::Postgres => {
            "CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO audit VALUES (1); RETURN NULL; END';
             CREATE TRIGGER watch AFTER INSERT ON member FOR EACH ROW EXECUTE FUNCTION note();
             GRANT SELECT ON member, ages TO PUBLIC"
        }
    });
}

fn additions_survive_a_new_shape(scratch: &Scratch) {
    start(scratch);
    scratch.db.run(
        "ALTER TABLE member ADD COLUMN grade text DEFAULT 'a,b' CHECK (grade <> 'x');
         CREATE UNIQUE INDEX by_nick ON member (nick);
         CREATE VIEW ages AS SELECT nick, age FROM member;
         CREATE TABLE prize (club bigint REFERENCES club (_id) ON DELETE CASCADE);
         INSERT INTO prize SELECT _id FROM club;
         UPDATE member SET grade = nick || '!';
         UPDATE member SET _ord = -1 WHERE nick = 'Bert'",
    );
    add_audit_trigger(scratch);
    scratch.write("full.xml", scratch.ok(&["export", "full.xml"]).bytes);
    migrate(scratch, &[PHONES, DECIMAL_AGE], "[map.nick]\ncolumn = \"alias\"", "1 stored again");

    assert_eq!(scratch.db.count("member WHERE grade = alias || '!'"), 3);
    assert_eq!(scratch.db.count("ages WHERE age > 8"), 2);
    assert_eq!(scratch.db.count("prize JOIN club ON club._id = prize.club"), 2);
    assert_eq!(scratch.db.count("audit"), 0);
    for broken in ["UPDATE member SET alias = 'Ann'", "UPDATE member SET grade = 'x'", "INSERT INTO prize VALUES (-1)"]
    {
        assert!(scratch.db.try_run(broken).is_err(), "{broken}");
    }
    scratch.write("new.xml", super::SMALL.replace("Cy", "Di"));
    scratch.ok(&["store", "new.xml"]);
    assert_eq!(scratch.db.count("audit"), 1);
    if scratch.db.backend == Backend::Postgres {
        assert_eq!(
            scratch
                .db
                .count("information_schema.table_privileges WHERE grantee = 'PUBLIC' AND table_schema = 'public'"),
            2
        );
    }
}

fn what_cannot_survive_is_named(scratch: &Scratch) {
    start(scratch);
    scratch.db.run("CREATE VIEW phones AS SELECT phone FROM member");
    refuse(scratch, &[PHONES], "", &["the view phones", "member.phone"]);
    scratch.run(&["apply", "club.toml", "--allow-loss"]).exits(3);

    scratch.db.run("DROP VIEW phones; CREATE TABLE fine (who bigint REFERENCES member (_id) ON DELETE CASCADE)");
    scratch.db.run("INSERT INTO fine SELECT _id FROM member");
    refuse(scratch, &[PHONES], "", &["the foreign key from fine"]);

    scratch.db.run("DROP TABLE fine; CREATE INDEX by_phone ON member (phone)");
    refuse(scratch, &[PHONES], "", &["the index by_phone"]);
    scratch.ok(&["apply", "club.toml", "--allow-loss"]);
    scratch.assert_round_trip("full.xml");
}

fn rows_that_no_document_owns_stay_or_are_named(scratch: &Scratch) {
    start(scratch);
    scratch.db.run("INSERT INTO club (_doc, title, motto) VALUES (0, 'Own', 'Mine')");
    migrate(scratch, &[PHONES], "", "1 stored again");
    assert_eq!(scratch.db.column("SELECT motto FROM club WHERE _doc = 0"), ["Mine"]);
    let mottos = (r#"name="motto" type="xs:string""#, r#"name="motto" type="xs:string" maxOccurs="2""#);
    refuse(scratch, &[PHONES, mottos], "", &["club.motto", "no document owns"]);
}

fn rows_cut_off_from_their_document_are_named(scratch: &Scratch) {
    let links = "[map.member]\nrelationship = { parent = \"members\" }";
    start_with(scratch, links);
    scratch.db.run("INSERT INTO member (_doc, nick, age) SELECT _doc, 'Eve', 3 FROM club WHERE title = 'Rowers'");
    refuse(scratch, &[PHONES], links, &["rows of member", "links to: 1"]);
}

fn shared_rows_stay_in_place(scratch: &Scratch) {
    let shared = "[map.member]\nclass = \"member\"\nkey = [\"nick\"]\nrelationship = { parent = \"members\", cardinality = \"manytoMany\" }";
    write_version(scratch, &[], shared);
    scratch.write("full.xml", FULL);
    scratch.ok(&["apply", "club.toml"]);
    scratch.ok(&["store", "full.xml"]);
    let before = scratch.ok(&["export", "full.xml"]).stdout;
    refuse(scratch, &[PHONES], shared, &["member.phone is shared"]);
    let mottos = (r#"name="motto" type="xs:string""#, r#"name="motto" type="xs:string" maxOccurs="2""#);
    let ids = scratch.db.column(super::MEMBER_IDS);
    write_version(scratch, &[mottos], shared);
    scratch.ok(&["apply", "club.toml"]).says(&["1 stored again"]);
    assert_eq!(scratch.db.column(super::MEMBER_IDS), ids);
    write_version(scratch, &[mottos, DECIMAL_AGE], &format!("{shared}\n[map.phone]\ncolumn = \"line\""));
    scratch.ok(&["apply", "club.toml"]).says(&["1 document kept"]);
    assert_eq!(scratch.ok(&["export", "full.xml"]).stdout, before);
}

fn an_existing_table_is_never_altered(scratch: &Scratch) {
    scratch.db.run("CREATE TABLE teams (title text, motto text)");
    let existing = "[map.club]\nclass = \"teams\"\nexisting = true\n[map.member]\nignore = true";
    start_with(scratch, existing);
    let before = scratch.db.contents();
    write_version(scratch, &[super::NO_MOTTO], existing);
    scratch.ok(&["apply", "club.toml"]).says(&["migrated"]);
    assert_eq!(scratch.db.contents(), before);
    assert_eq!(scratch.db.count("teams WHERE motto = 'Pull'"), 1);
}

on_both_databases!(
    an_existing_table_is_never_altered,
    additions_survive_a_new_shape,
    what_cannot_survive_is_named,
    rows_that_no_document_owns_stay_or_are_named,
    rows_cut_off_from_their_document_are_named,
    shared_rows_stay_in_place,
);

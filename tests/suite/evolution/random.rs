//! Whatever changes in a schema and its mapping, every document stays intact or nothing changes at all.
//!
//! `XMAP_SEEDS=100..2000` runs other seeds.

use std::collections::BTreeSet;
use std::ops::Range;

use fastrand::Rng;

use crate::generate::{Schema, change, document, sidecar};
use crate::harness::{Backend, Scratch};
use crate::round_trip::seeds;

const VERSIONS: usize = 3;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    InPlace,
    StoredAgain,
    Refused,
}

fn write_version(scratch: &Scratch, schema: &Schema, settings: &str) {
    scratch.write("main.xsd", schema.to_xsd());
    scratch.write("mapping.toml", format!("schema = \"main.xsd\"\nroot = [\"top\"]\n{settings}"));
}

fn settings(rng: &mut Rng, schema: &Schema) -> String {
    match rng.u32(..6) {
        0 | 1 => String::new(),
        2 => format!("validation = \"lax\"\n{}", sidecar(rng, schema)),
        3 => "samples = [\"0.xml\"]\n".to_owned(),
        _ => sidecar(rng, schema),
    }
}

fn check(scratch: &Scratch, rng: &mut Rng, outcomes: &mut BTreeSet<Outcome>) {
    let mut schema = Schema::random(rng);
    let mut names = vec!["0.xml".to_owned(), "1.xml".to_owned()];
    names.iter().for_each(|name| scratch.write(name, document(rng, &schema, 0)));
    let mut chosen = settings(rng, &schema);
    write_version(scratch, &schema, &chosen);
    // A generated sidecar may give two paths one column.
    if scratch.run(&["apply", "mapping.toml"]).status == Some(3) {
        chosen.clear();
        write_version(scratch, &schema, &chosen);
        scratch.ok(&["apply", "mapping.toml"]);
    }
    scratch.ok(&["store", "0.xml", "1.xml"]);
    for _ in 0..VERSIONS {
        let next = change(rng, &schema);
        let keeps_settings = !chosen.contains("[map") && rng.bool();
        let next_settings = if keeps_settings { chosen.clone() } else { settings(rng, &next) };
        write_version(scratch, &next, &next_settings);
        let state = || (scratch.db.contents(), scratch.db.count("xmlSysMappings"));
        let before = state();
        let run = scratch.run(&["apply", "mapping.toml"]);
        if run.status == Some(0) {
            outcomes.insert(if run.stderr.contains(" 0 stored again") {
                Outcome::InPlace
            } else {
                Outcome::StoredAgain
            });
            (schema, chosen) = (next, next_settings);
            // The migrated tables take whatever new ones would.
            let name = format!("{}.xml", names.len());
            scratch.write(&name, document(rng, &schema, 0));
            scratch.ok(&["store", &name]);
            names.push(name);
        } else {
            // Only what a plan foresees may stop a migration, not a failure halfway through.
            let run = run.exits(3).says(&["cannot be changed so"]);
            assert!(state() == before, "refused, but the tables changed: {run}");
            outcomes.insert(Outcome::Refused);
        }
        names.iter().for_each(|name| scratch.assert_round_trip(name));
    }
}

fn check_all(backend: Backend, usual: Range<u64>) {
    let mut outcomes = BTreeSet::new();
    let mut failed = Vec::new();
    for seed in seeds(usual) {
        let scratch = Scratch::on(backend);
        let attempt = std::panic::AssertUnwindSafe(|| check(&scratch, &mut Rng::with_seed(seed), &mut outcomes));
        if std::panic::catch_unwind(attempt).is_err() {
            eprintln!("seed {seed}:\n{}", scratch.read("mapping.toml"));
            failed.push(seed);
        }
    }
    assert!(failed.is_empty(), "seeds {failed:?}");
    assert_eq!(outcomes, BTreeSet::from([Outcome::InPlace, Outcome::StoredAgain, Outcome::Refused]));
}

#[test]
fn random_changes_on_sqlite() {
    check_all(Backend::Sqlite, 0..24);
}

#[test]
fn random_changes_on_postgres() {
    check_all(Backend::Postgres, 24..34);
}

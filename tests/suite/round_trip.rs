//! Whatever the schema, the mapping and the spelling, a document comes back as it went in.
//!
//! `XMAP_SEEDS=100..2000` runs other seeds.

use std::ops::Range;

use fastrand::Rng;

use crate::generate::{Schema, document, sidecar};
use crate::harness::{Backend, Scratch};

const DOCUMENTS: [&str; 4] = ["1.xml", "2.xml", "3.xml", "4.xml"];

pub fn seeds(usual: Range<u64>) -> Range<u64> {
    let Ok(chosen) = std::env::var("XMAP_SEEDS") else {
        return usual;
    };
    let (first, last) = chosen.split_once("..").expect("XMAP_SEEDS is FIRST..END");
    first.parse().unwrap()..last.parse().unwrap()
}

fn check(backend: Backend, seed: u64) {
    let rng = &mut Rng::with_seed(seed);
    let schema = Schema::random(rng);
    let (settings, faults) = match seed % 4 {
        0 => (String::new(), 0),
        1 => (sidecar(rng, &schema), 0),
        2 => (format!("validation = \"lax\"\n{}", sidecar(rng, &schema)), 8),
        _ => ("samples = [\"1.xml\"]\n".to_owned(), 0),
    };
    let scratch = Scratch::on(backend);
    let (xsd, toml) = (schema.to_xsd(), format!("schema = \"main.xsd\"\nroot = [\"top\"]\n{settings}"));
    scratch.write("main.xsd", &xsd);
    scratch.write("mapping.toml", &toml);
    for name in DOCUMENTS {
        scratch.write(name, document(rng, &schema, faults));
    }
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        scratch.ok(&["apply", "mapping.toml"]);
        scratch.ok(&[&["store"][..], &DOCUMENTS].concat());
        DOCUMENTS.into_iter().for_each(|name| scratch.assert_round_trip(name));
    }));
    assert!(outcome.is_ok(), "seed {seed}\n{xsd}\n{toml}");
}

#[test]
fn generated_documents_on_sqlite() {
    seeds(0..80).for_each(|seed| check(Backend::Sqlite, seed));
}

#[test]
fn generated_documents_on_postgres() {
    seeds(80..104).for_each(|seed| check(Backend::Postgres, seed));
}

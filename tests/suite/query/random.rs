//! Seeded queries over seeded schemas, mappings and documents: SQL must agree with the evaluator.

use std::ops::Range;

use fastrand::Rng;
use quick_xml::events::Event;
use xmap::{Database, QueryOptions};

use crate::generate::{Schema, document, sidecar};
use crate::harness::{Backend, Scratch};

const SEEDS: u64 = 16;
/// The seeds from here on are for the object layout.
const OBJECT_SEEDS: u64 = 1000;
const QUERIES_PER_SCHEMA: usize = 40;

/// An element or attribute of a document.
#[derive(Default)]
pub(super) struct Sample {
    /// Local names from the root down.
    path: Vec<String>,
    value: String,
}

pub(super) fn samples(xml: &str) -> Vec<Sample> {
    let (mut reader, mut path, mut found) = (quick_xml::Reader::from_str(xml), Vec::new(), Vec::<Sample>::new());
    loop {
        let event = reader.read_event().unwrap();
        if let Event::Start(tag) | Event::Empty(tag) = &event {
            path.push(tag.local_name().as_ref().to_owned());
            for attribute in tag.attributes().flatten().filter(|attribute| attribute.key.prefix().is_none()) {
                let name = format!("@{}", attribute.key.as_ref());
                found.push(Sample { path: [&path[..], &[name]].concat(), value: attribute.value.to_string() });
            }
            found.push(Sample { path: path.clone(), value: String::new() });
        }
        match event {
            Event::End(_) | Event::Empty(_) => drop(path.pop()),
            Event::Text(text) => found.last_mut().into_iter().for_each(|last| last.value = text.to_string()),
            Event::Eof => return found,
            _ => {}
        }
    }
}

pub(super) fn query(rng: &mut Rng, samples: &[Sample]) -> String {
    let Sample { path, value } = &samples[rng.usize(..samples.len())];
    let cut = rng.usize(1..=path.len());
    let (name, value) = (path[cut - 1].as_str(), value.replace('\'', ""));
    let below = if cut == path.len() { ".".to_owned() } else { path[cut..].join("/") };
    let number = value.trim().parse::<f64>().ok().filter(|number| number.abs() < 1e9).unwrap_or(2.0);
    let start: String = value.chars().take(2).collect();
    let predicates = [
        below.clone(),
        format!("not({below})"),
        format!("{below} = '{value}'"),
        format!("{below} != '{value}'"),
        format!("{below} >= {number}"),
        format!("{below} != {number}"),
        format!("starts-with({below}, '{start}')"),
        format!("not(contains({below}, '{start}'))"),
        format!("string-length({below}) > 2"),
        format!("count({below}) > 1"),
        format!("{}[position() < 3] = ''", if below == "." { "self::*" } else { &below }),
        format!("../{name}[2]"),
        "2".to_owned(),
        "last()".to_owned(),
        "position() != last() - 1".to_owned(),
        "true()".to_owned(),
    ];
    let heads = [format!("/{}", path[..cut].join("/")), format!("//{name}"), format!("/{}/*", path[..cut].join("/"))];
    let tails =
        ["", "", "/..", "/*", "/@*", "//*", "/text()", &format!("/{below}"), &format!(" | //{}", path[path.len() - 1])];
    let nodes =
        format!("{}[{}]{}", rng.choice(&heads).unwrap(), rng.choice(&predicates).unwrap(), rng.choice(&tails).unwrap());
    rng.choice([format!("count({nodes})"), format!("({nodes})[2]"), nodes.clone(), nodes]).unwrap()
}

/// An ambiguous name is an error on both routes.
pub(super) fn answer(database: &mut Database, query: &str, rebuild: bool) -> Result<Vec<String>, String> {
    let (mut options, mut found) = (QueryOptions::default(), Vec::new());
    options.rebuild = rebuild;
    let outcome = database.query(query, &options, |answer| {
        found.push(format!("{} {:?} {:?} {:?}", answer.document, answer.kind, answer.value, answer.xml));
        Ok(())
    });
    outcome.map(|_| found).map_err(|error| error.to_string())
}

/// Stores two documents of a random schema, under one of four kinds of mapping or the object layout, and returns what they hold.
fn store_case(scratch: &Scratch, rng: &mut Rng, seed: u64) -> Vec<Sample> {
    let schema = if seed >= OBJECT_SEEDS { Schema::with_small_bounds(rng) } else { Schema::random(rng) };
    let (settings, faults) = match seed % 4 {
        _ if seed >= OBJECT_SEEDS => ("layout = \"object\"\n".to_owned(), 0),
        0 => (String::new(), 0),
        1 => (sidecar(rng, &schema), 0),
        2 => (format!("validation = \"lax\"\n{}", sidecar(rng, &schema)), 8),
        _ => ("samples = [\"1.xml\"]\n".to_owned(), 0),
    };
    scratch.write("main.xsd", schema.to_xsd());
    scratch.write("mapping.toml", format!("schema = \"main.xsd\"\nroot = [\"top\"]\n{settings}"));
    let names = ["1.xml", "2.xml"];
    names.iter().for_each(|name| scratch.write(name, document(rng, &schema, faults)));
    scratch.ok(&[&["store", "--schema", "mapping.toml"][..], &names].concat());
    names.iter().flat_map(|name| samples(&scratch.read(name))).collect()
}

fn check(backend: Backend, seeds: Range<u64>) {
    let (mut asked, mut answered) = (0, 0);
    for seed in seeds {
        let (scratch, mut rng) = (Scratch::on(backend), Rng::with_seed(seed));
        let samples = store_case(&scratch, &mut rng, seed);
        let mut database = Database::open(scratch.db.url()).unwrap();
        for query in std::iter::repeat_with(|| query(&mut rng, &samples)).take(QUERIES_PER_SCHEMA) {
            let expected = answer(&mut database, &query, true);
            assert_eq!(answer(&mut database, &query, false), expected, "seed {seed}: {query}");
            asked += 1;
            answered += usize::from(expected.is_ok_and(|found| !found.is_empty()));
        }
    }
    assert!(3 * answered > asked, "only {answered} of {asked} queries found anything");
}

#[test]
fn sql_agrees_with_the_evaluator_on_sqlite() {
    check(Backend::Sqlite, 0..SEEDS);
}

#[test]
fn sql_agrees_with_the_evaluator_on_postgres() {
    check(Backend::Postgres, SEEDS..SEEDS + SEEDS / 2);
}

#[test]
fn sql_agrees_with_the_evaluator_on_arrays_of_composites() {
    check(Backend::Postgres, OBJECT_SEEDS..OBJECT_SEEDS + SEEDS / 2);
}

//! Runs each folder under `tests/cases` on both databases; `tests/cases/README.md` has the format.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{env, fs, thread};

use serde::Deserialize;

use crate::harness::{Backend, Scratch, assert_same_xml_under, in_repository, plain};

#[derive(Deserialize, Default)]
#[serde(default, deny_unknown_fields)]
struct Case {
    schema: Option<String>,
    mapping: Option<String>,
    root: Vec<String>,
    catalog: Option<String>,
    before: Option<String>,
    lossy: bool,
    errors: BTreeMap<String, Vec<String>>,
    step: Vec<Step>,
}

#[derive(Deserialize, Default)]
#[serde(default, deny_unknown_fields)]
struct Step {
    run: Option<String>,
    apply: Option<String>,
    store: Option<String>,
    status: i32,
    sql: Option<String>,
    rows: Vec<Vec<toml::Value>>,
    export: Option<String>,
    equals: Option<String>,
}

#[test]
fn sqlite() {
    run_all(Backend::Sqlite);
}

#[test]
fn postgres() {
    run_all(Backend::Postgres);
}

fn run_all(backend: Backend) {
    let filter = env::var("XMAP_CASE").unwrap_or_default();
    let cases: Vec<_> = find_cases().into_iter().filter(|(name, _)| name.contains(&filter)).collect();
    assert!(!cases.is_empty(), "no case has {filter:?} in its name");
    let mut failed = Vec::new();
    for (name, folder) in cases {
        // On a thread of that name, a panic names its case and the other cases still run.
        let case = thread::Builder::new().name(name.clone()).spawn(move || run_case(&folder, backend));
        match case.unwrap().join() {
            Ok(()) => println!("ok    {name}"),
            Err(_) => failed.push(name),
        }
    }
    assert!(failed.is_empty(), "failed on {backend:?}: {}; XMAP_CASE=NAME runs one", failed.join(", "));
}

fn find_cases() -> BTreeMap<String, PathBuf> {
    let top = in_repository("tests/cases");
    let paths = walkdir::WalkDir::new(&top).into_iter().map(|entry| entry.unwrap().into_path());
    let folders = paths.filter(|path| path.join("case.toml").is_file());
    folders.map(|folder| (folder.strip_prefix(&top).unwrap().display().to_string(), folder)).collect()
}

fn run_case(folder: &Path, backend: Backend) {
    let scratch = Scratch::on(backend);
    scratch.copy_from(folder);
    let case: Case = toml::from_str(&scratch.read("case.toml")).unwrap();
    case.apply(&scratch);
    let documents = files_in(&scratch, "docs");
    assert!(!documents.is_empty(), "the case has no documents");
    scratch.ok(&with_files("store", &documents));
    if !case.lossy {
        for document in &documents {
            case.check_export(&scratch, document, document);
        }
        scratch.ok(&with_files("verify", &documents));
    }
    case.check_refusals(&scratch);
    for step in &case.step {
        case.take_step(&scratch, step);
    }
}

impl Case {
    fn apply(&self, scratch: &Scratch) {
        if let Some(sql) = &self.before {
            scratch.db.run(sql);
        }
        let mapping = self.mapping.as_ref().or(self.schema.as_ref()).expect("the case names no schema or mapping");
        let mut args = vec!["apply", mapping];
        args.extend(self.root.iter().flat_map(|root| ["--root", root]));
        args.extend(self.catalog.iter().flat_map(|catalog| ["--catalog", catalog]));
        scratch.ok(&args);
    }

    fn check_export(&self, scratch: &Scratch, document: &str, equals: &str) {
        let dtd = self.schema.as_ref().filter(|schema| schema.ends_with(".dtd")).map(|dtd| scratch.path(dtd));
        let exported = scratch.ok(&["export", document]).bytes;
        assert_same_xml_under(dtd.as_deref(), &fs::read(scratch.path(equals)).unwrap(), &exported);
    }

    fn check_refusals(&self, scratch: &Scratch) {
        for name in self.errors.keys() {
            assert!(scratch.path("invalid").join(name).exists(), "[errors] names {name}, which is not in invalid/");
        }
        let before = scratch.db.contents();
        for document in files_in(scratch, "invalid") {
            let name = document.trim_start_matches("invalid/");
            let words: Vec<_> = self.errors.get(name).into_iter().flatten().map(String::as_str).collect();
            scratch.run(&["store", &document]).exits(1).says(&[name]).says(&words);
            assert!(scratch.db.contents() == before, "{document} was refused, but the tables changed");
        }
    }

    fn take_step(&self, scratch: &Scratch, step: &Step) {
        if let Some(sql) = &step.run {
            scratch.db.run(sql);
        }
        if let Some(mapping) = &step.apply {
            scratch.run(&["apply", mapping]).exits(step.status);
        }
        if let Some(document) = &step.store {
            scratch.run(&["store", document]).exits(step.status);
        }
        if let Some(sql) = &step.sql {
            assert_eq!(spelt(&scratch.db.rows(sql), String::clone), spelt(&step.rows, toml_text), "{sql}");
        }
        if let Some(document) = &step.export {
            self.check_export(scratch, document, step.equals.as_ref().unwrap_or(document));
        }
    }
}

fn files_in(scratch: &Scratch, folder: &str) -> Vec<String> {
    let entries = fs::read_dir(scratch.path(folder)).into_iter().flatten().map(Result::unwrap);
    let mut names: Vec<_> = entries.map(|entry| format!("{folder}/{}", entry.file_name().display())).collect();
    names.sort();
    names
}

fn with_files<'a>(command: &'a str, files: &'a [String]) -> Vec<&'a str> {
    [command].into_iter().chain(files.iter().map(String::as_str)).collect()
}

fn spelt<T>(rows: &[Vec<T>], text: fn(&T) -> String) -> Vec<Vec<String>> {
    rows.iter().map(|row| row.iter().map(|cell| plain(&text(cell)).to_owned()).collect()).collect()
}

fn toml_text(value: &toml::Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

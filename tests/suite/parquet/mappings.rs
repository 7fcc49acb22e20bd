//! Any mapping gives its documents back from a folder, or is refused by name.

use fastrand::Rng;

use super::{ok, rows, run};
use crate::generate::{Schema, document, sidecar};
use crate::harness::{Scratch, assert_same_xml, in_repository};
use crate::orders::{SCHEMA, basket, write_baskets};

#[test]
fn every_case_comes_back_or_needs_a_database() {
    let files = walkdir::WalkDir::new(in_repository("tests/cases")).into_iter().map(|entry| entry.unwrap().into_path());
    let mut verified = 0;
    for file in files.filter(|path| path.ends_with("case.toml")) {
        let scratch = &Scratch::sqlite();
        scratch.copy_from(file.parent().unwrap());
        let case: toml::Table = scratch.read("case.toml").parse().unwrap();
        let text = |key| case.get(key).and_then(toml::Value::as_str);
        let roots = case.get("root").and_then(toml::Value::as_array).into_iter().flatten();
        let mut args = vec!["apply", text("mapping").or(text("schema")).unwrap()];
        args.extend(roots.flat_map(|root| ["--root", root.as_str().unwrap()]));
        args.extend(text("catalog").into_iter().flat_map(|catalog| ["--catalog", catalog]));
        println!("{}", file.display());
        let applied = run(scratch, &args);
        if applied.status != Some(0) {
            applied.exits(3).says(&[" a database"]);
            assert!(!scratch.path("lake").exists());
            continue;
        }
        ok(scratch, &["store", "docs"]);
        if !case.contains_key("lossy") {
            ok(scratch, &["verify", "docs"]);
            verified += 1;
        }
    }
    assert!(verified >= 20, "only {verified} cases were verified");
}

#[test]
fn generated_documents_come_back() {
    for seed in 200..230 {
        let (rng, scratch) = (&mut Rng::with_seed(seed), &Scratch::sqlite());
        let schema = Schema::random(rng);
        let (settings, faults) = match seed % 3 {
            0 => (String::new(), 0),
            1 => (sidecar(rng, &schema), 0),
            _ => ("validation = \"lax\"\n".to_owned(), 8),
        };
        scratch.write("main.xsd", schema.to_xsd());
        scratch.write("mapping.toml", format!("schema = \"main.xsd\"\nroot = [\"top\"]\n{settings}"));
        let names = ["1.xml", "2.xml", "3.xml"];
        names.iter().for_each(|name| scratch.write(name, document(rng, &schema, faults)));
        println!("seed {seed}");
        ok(scratch, &[&["store", "--schema", "mapping.toml"][..], &names].concat());
        ok(scratch, &["export", "--all", "-o", "out"]);
        names.iter().for_each(|name| assert_same_xml(scratch.read(name), scratch.read(&format!("out/{name}"))));
    }
}

#[test]
fn hundreds_of_tables_need_few_open_files() {
    let (scratch, numbers) = (&Scratch::sqlite(), || 0..300);
    let elements: String = numbers().map(|n| format!("<!ELEMENT e{n} (#PCDATA)>")).collect();
    let content: Vec<_> = numbers().map(|n| format!("e{n}*")).collect();
    scratch.write("wide.dtd", format!("<!ELEMENT top ({})>{elements}", content.join(",")));
    let children: String = numbers().skip(1).map(|n| format!("<e{n}>{n}</e{n}>")).collect();
    scratch.write("wide.xml", format!("<top>{children}</top>"));
    let script =
        "ulimit -n 64; \"$0\" store --schema wide.dtd wide.xml --parquet lake && \"$0\" verify wide.xml --parquet lake";
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_xmap")]).current_dir(scratch.path(""));
    crate::harness::Run::of(shell, b"").exits(0).says(&["1 identical"]);
    assert_eq!((rows(scratch, "top_e0").len(), rows(scratch, "top_e299").len()), (0, 1));
}

#[test]
fn what_needs_a_database_is_refused_by_name() {
    let scratch = &Scratch::sqlite();
    scratch.write("basket.xsd", SCHEMA);
    for (entry, name) in [
        ("[map.item]\nclass = \"item\"\nkey = [\"label\"]", "the shared class item"),
        ("[map.\"basket/@code\"]\nunique = true", "the unique column basket.code"),
        ("[map.quantity]\ntype = \"numeric(50,2)\"", "item.quantity"),
    ] {
        scratch.write("mapping.toml", format!("schema = \"basket.xsd\"\n{entry}"));
        run(scratch, &["apply", "mapping.toml"]).exits(3).says(&[name]);
        assert!(!scratch.path("lake").exists());
    }
    write_baskets(scratch, [1]);
    run(scratch, &["store", "in"]).exits(4).says(&["lake has no mapping yet"]);
    ok(scratch, &["store", "in", "--schema", "basket.xsd"]);
    run(scratch, &["store", "in", "--replace"]).exits(2).says(&["--replace needs a database"]);
    run(scratch, &["delete", "1"]).exits(2).says(&["needs a database"]);
    run(scratch, &["list", "--db", "other.db"]).exits(2).says(&["in place of --db"]);
    scratch.run(&["store", "in", "--shard", "1"]).exits(2).says(&["--shard needs --parquet"]);
}

#[test]
fn a_folder_holds_several_mappings_and_nobody_elses_files() {
    let scratch = &Scratch::sqlite();
    scratch.write("basket.xsd", SCHEMA);
    scratch.write("note.dtd", "<!ELEMENT note (#PCDATA)>");
    scratch.write("lake/note/theirs.parquet", "");
    ok(scratch, &["apply", "basket.xsd"]);
    run(scratch, &["apply", "note.dtd"]).exits(3).says(&["already has files"]);
    std::fs::remove_file(scratch.path("lake/note/theirs.parquet")).unwrap();
    ok(scratch, &["apply", "note.dtd"]);
    scratch.write("in/a.xml", "<note>hello</note>");
    scratch.write("in/b.xml", basket("b", 2));
    ok(scratch, &["store", "in"]);
    ok(scratch, &["verify", "in"]).says(&["2 identical"]);
}

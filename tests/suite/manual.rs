//! The manual is true: its commands print what it shows, and its links lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::harness::{Database, Run, Scratch, Server, assert_unchanged, in_repository, install};

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(in_repository("docs")).unwrap().map(|entry| entry.unwrap().path());
    let docs = docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    docs.chain(["README.md", "ARCHITECTURE.md"].map(in_repository)).collect()
}

/// The page, with the output under each `$` command of its console blocks replaced by the real one.
fn replay(page: &str, mut run: impl FnMut(&str) -> String) -> String {
    let (mut replayed, mut in_console) = (String::new(), false);
    let mut lines = page.lines().peekable();
    while let Some(line) = lines.next() {
        if line.starts_with("```") || !in_console {
            in_console = line == "```console";
            replayed += &format!("{line}\n");
        } else if let Some(command) = line.strip_prefix("$ ") {
            let mut script = command.to_owned();
            replayed += &format!("{line}\n");
            while let Some(more) = lines.next_if(|line| line.starts_with('>')) {
                script += &format!("\n{}", more[1..].trim_start());
                replayed += &format!("{more}\n");
            }
            replayed.extend(run(&script).lines().map(|output| format!("{}\n", output.trim_end())));
        }
    }
    replayed
}

fn assert_commands_print_what_is_shown(page: &str) {
    install::require("sqlite3", || Command::new("sqlite3").arg("-version").output().ok());
    let (scratch, postgres) = (Scratch::sqlite(), Database::create_on(Server::shared()));
    std::os::unix::fs::symlink(in_repository("examples"), scratch.path("examples")).unwrap();
    let programs = Path::new(env!("CARGO_BIN_EXE_xmap")).parent().unwrap();
    let search_path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let replayed = replay(&fs::read_to_string(in_repository(page)).unwrap(), |script| {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("exec 2>&1\n{script}")]).current_dir(scratch.path("."));
        shell.env("PATH", &search_path).env("URL", postgres.url()).env_remove("XMAP_DB");
        Run::of(shell, b"").stdout
    });
    assert_unchanged(page, &replayed);
}

#[test]
fn the_readme_s_commands_print_what_it_shows() {
    assert_commands_print_what_is_shown("README.md");
    let [readme, schema] =
        ["README.md", "examples/order/order.xsd"].map(|name| fs::read_to_string(in_repository(name)));
    assert!(readme.unwrap().contains(&schema.unwrap()), "the README shows another schema than it stores by");
}

#[test]
fn the_tutorial_s_commands_print_what_it_shows() {
    assert_commands_print_what_is_shown("docs/tutorial.md");
}

fn anchor(heading: &str) -> String {
    let kept = heading.trim_start_matches('#').trim().chars().filter(|c| c.is_alphanumeric() || " -_".contains(*c));
    kept.collect::<String>().to_lowercase().replace(' ', "-")
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let mut broken = Vec::new();
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose: String = text.split('`').step_by(2).collect();
        let links = prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, fragment) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = |text: String| text.lines().any(|line| line.starts_with('#') && anchor(line) == fragment);
            if !(target.exists() && (fragment.is_empty() || fs::read_to_string(target).is_ok_and(has_heading))) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn imports_follow_the_code_map() {
    let map = fs::read_to_string(in_repository("ARCHITECTURE.md")).unwrap();
    let folders: Vec<&str> =
        map.lines().filter_map(|line| Some(line.strip_prefix("| `")?.split_once('`')?.0)).collect();
    let source = in_repository("src");
    for file in walkdir::WalkDir::new(&source).min_depth(2).into_iter().map(Result::unwrap) {
        let path = file.path().strip_prefix(&source).unwrap().to_str().unwrap();
        if !path.ends_with(".rs") || path.contains("test") {
            continue;
        }
        let place = folders.iter().position(|folder| path.split('/').next() == Some(folder));
        let allowed = &folders[..=place.unwrap_or_else(|| panic!("the code map lacks {path}"))];
        let text = fs::read_to_string(file.path()).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for rest in code.split("crate::").skip(1) {
            let used = rest.split(|c: char| !c.is_ascii_lowercase()).next().unwrap();
            assert!(allowed.contains(&used) || !folders.contains(&used), "{path} imports {used}, which is below it");
        }
    }
}

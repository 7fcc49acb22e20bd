//! Loads that are killed, starved or run side by side. Each document must be whole or absent.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use crate::harness::{Backend, Run, Scratch, Server, assert_same_xml, on_both_databases};
use crate::orders::{LARGE, SCHEMA, apply, assert_whole, basket, stored, write_baskets};

on_both_databases!(
    a_load_survives_kills_at_50_moments,
    an_apply_survives_kills,
    ctrl_c_keeps_what_is_complete,
    four_loaders_store_overlapping_files_once,
    an_export_during_a_replace_sees_one_document,
);

fn spawn_quietly(scratch: &Scratch, args: &[&str]) -> Child {
    scratch.command(args).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

fn timed(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

/// Whether the kill came before the command's own end.
fn kill_after(mut child: Child, delay: Duration) -> bool {
    thread::sleep(delay);
    child.kill().unwrap();
    let status = child.wait().unwrap();
    assert!(status.code().is_none_or(|code| code == 0), "the run after a kill ended with {status}");
    !status.success()
}

/// A `store` that is in the middle of writing a large document from its standard input.
struct Stalled {
    child: Child,
    input: ChildStdin,
    rest: String,
}

impl Stalled {
    fn start(scratch: &Scratch, args: &[&str], code: &str) -> Stalled {
        let mut command = scratch.command(args);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        // This is more than pipe, reader and queue can hold, so the writer has taken some of it.
        let mut text = basket(code, 4 * LARGE);
        let rest = text.split_off(text.len() - 100);
        input.write_all(text.as_bytes()).unwrap();
        Stalled { child, input, rest }
    }

    /// Sends the rest, and returns the exit status and what was said.
    fn finish(mut self) -> (Option<i32>, String) {
        self.input.write_all(self.rest.as_bytes()).ok();
        drop(self.input);
        let output = self.child.wait_with_output().unwrap();
        (output.status.code(), String::from_utf8_lossy(&output.stderr).into_owned())
    }
}

fn a_load_survives_kills_at_50_moments(scratch: &Scratch) {
    apply(scratch);
    let store = ["store", "in", "--replace"];
    // Each round has new content, so that every run has the whole load before it.
    let write = |round: usize| write_baskets(scratch, [3, 40, 1, LARGE * 2 / 3, 7, 90].map(|items| items + round));
    write(0);
    let mut whole_run = timed(|| drop(scratch.ok(&store)));
    let mut random = fastrand::Rng::with_seed(4);
    let (mut kills, mut round) = (0, 0);
    while kills < 50 {
        round += 1;
        write(round);
        if kill_after(spawn_quietly(scratch, &store), whole_run.mul_f64(random.f64())) {
            kills += 1;
            whole_run = whole_run.mul_f64(1.05);
        } else {
            whole_run = whole_run.mul_f64(0.8);
        }
        assert_whole(scratch);
        assert_eq!(stored(scratch).len(), 6);
    }
    scratch.ok(&store);
    scratch.ok(&["verify", "in"]);
    assert_whole(scratch);
}

fn an_apply_survives_kills(first: &Scratch) {
    let whole_run = timed(|| apply(first));
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..8 {
        let scratch = &Scratch::on(first.db.backend);
        scratch.write("basket.xsd", SCHEMA);
        kill_after(spawn_quietly(scratch, &["apply", "basket.xsd"]), whole_run.mul_f64(random.f64()));
        let tables = scratch.db.tables();
        assert!(tables.is_empty() || tables == ["basket", "item"], "{tables:?}");
        write_baskets(scratch, [2]);
        scratch.ok(&["store", "--schema", "basket.xsd", "in"]);
        scratch.ok(&["verify", "in"]);
        assert_eq!(scratch.db.tables(), ["basket", "item"]);
    }
}

fn ctrl_c_keeps_what_is_complete(scratch: &Scratch) {
    apply(scratch);
    write_baskets(scratch, [2, 3]);
    let mut load = Stalled::start(scratch, &["store", "in", "-"], "piped");
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", load.child.id())]).status().unwrap().success());
    let said = BufReader::new(load.child.stderr.as_mut().unwrap());
    assert!(said.lines().any(|line| line.unwrap().contains("stopping")));
    let (status, said) = load.finish();
    assert!(status == Some(130) && said.contains("2 stored") && said.contains("resume"), "{status:?}: {said}");
    assert_eq!(stored(scratch), ["in/000.xml", "in/001.xml"]);
    assert_whole(scratch);
}

fn four_loaders_store_overlapping_files_once(scratch: &Scratch) {
    scratch.write("basket.xsd", SCHEMA);
    let size = |number: usize| if number.is_multiple_of(20) { LARGE * 2 / 3 } else { 50 };
    write_baskets(scratch, (0..60).map(size));
    let load = |seed| {
        let mut files: Vec<_> = (0..60).map(|number| format!("in/{number:03}.xml")).collect();
        fastrand::Rng::with_seed(seed).shuffle(&mut files);
        let mut args = vec!["store", "--schema", "basket.xsd", "--json"];
        args.extend(files.iter().map(String::as_str));
        scratch.ok(&args).json().last().unwrap()["summary"]["stored"].as_u64().unwrap()
    };
    let counts =
        thread::scope(|scope| [1, 2, 3, 4].map(|seed| scope.spawn(move || load(seed))).map(|run| run.join().unwrap()));
    assert_eq!(counts.iter().sum::<u64>(), 60);
    assert_eq!(scratch.db.count("item"), (0..60).map(size).sum::<usize>());
    assert_whole(scratch);
    scratch.ok(&["verify", "in"]);
}

fn an_export_during_a_replace_sees_one_document(scratch: &Scratch) {
    apply(scratch);
    let old = basket("old", 4 * LARGE);
    scratch.write("a.xml", &old);
    scratch.ok(&["store", "a.xml"]);
    let replace = Stalled::start(scratch, &["store", "-", "--as", "a.xml", "--replace"], "new");

    // The export begins before the replacement commits, and waits on its pipe until afterwards.
    let mut export = scratch.command(&["export", "a.xml"]).stdout(Stdio::piped()).spawn().unwrap();
    let mut output = BufReader::new(export.stdout.take().unwrap());
    assert!(!output.fill_buf().unwrap().is_empty());
    assert_eq!(replace.finish().0, Some(0));
    assert_same_xml(old, std::io::read_to_string(output).unwrap());
    assert!(export.wait().unwrap().success());
    assert_eq!(scratch.db.column("SELECT code FROM basket"), ["new"]);
    assert_whole(scratch);
}

#[test]
fn a_load_survives_the_end_of_its_server() {
    let server = Server::new();
    let scratch = &Scratch::on_server(&server);
    apply(scratch);
    write_baskets(scratch, [2, 3]);
    let load = Stalled::start(scratch, &["store", "in", "-"], "piped");
    server.crash();
    let (status, said) = load.finish();
    assert!(status == Some(4) && said.contains("connection") && said.contains("2 stored"), "{status:?}: {said}");

    server.start();
    assert_eq!(stored(scratch), ["in/000.xml", "in/001.xml"]);
    assert_whole(scratch);
    assert_eq!(Stalled::start(scratch, &["store", "in", "-"], "piped").finish().0, Some(0));
    scratch.ok(&["verify", "in"]);
    assert_whole(scratch);
}

/// A limit on the size of files stands in for the disk, since mounting a small one needs root.
#[test]
fn a_load_survives_a_full_disk() {
    let scratch = &Scratch::sqlite();
    apply(scratch);
    write_baskets(scratch, [2]);
    scratch.ok(&["store", "in"]);
    write_baskets(scratch, [2, 3, LARGE, 4]);
    let mut limited = Command::new("sh");
    limited.args(["-c", "trap '' XFSZ; ulimit -f 1000; exec \"$0\" store in --keep-going", env!("CARGO_BIN_EXE_xmap")]);
    limited.current_dir(scratch.path("")).env("XMAP_DB", scratch.db.url());
    Run::of(limited, b"").exits(4).says(&["xmap.db", "disk"]);
    assert!(!stored(scratch).contains(&"in/002.xml".to_owned()));
    assert_whole(scratch);
    scratch.ok(&["store", "in"]);
    scratch.ok(&["verify", "in"]);
}

#[test]
fn no_message_shows_a_password() {
    let scratch = Scratch::on(Backend::Postgres);
    let url = Server::shared().url("nobody:hunter2", "nothing");
    let (bad_option, attached) = (format!("{url}?sslmode=odd"), format!("--bd={url}"));
    let runs: [(&[&str], i32); 5] = [
        (&["list", "--db", &url], 4),
        (&["list", "--db", &bad_option], 4),
        (&["list", &url], 2),
        (&["list", &attached], 2),
        (&["validate", "--well-formed", &url], 4),
    ];
    for (args, status) in runs {
        let run = scratch.run(&[args, &["--json"]].concat()).exits(status);
        assert!(!run.stdout.contains("hunter2") && !run.stderr.contains("hunter2"), "{run}");
    }
    let mut help = scratch.command(&["--help"]);
    help.env("XMAP_DB", &url);
    assert!(!Run::of(help, b"").exits(0).stdout.contains("hunter2"));
}

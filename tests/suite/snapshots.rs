//! What programs and checked-in mappings rely on: options, JSON, and default names.
//!
//! These files may gain lines. A line that changes or goes breaks a promise.

use std::collections::BTreeSet;

use crate::harness::{Scratch, assert_unchanged, in_repository};

fn with_examples() -> Scratch {
    let scratch = Scratch::sqlite();
    scratch.copy_from(&in_repository("examples"));
    scratch
}

#[test]
fn commands_and_options() {
    let scratch = Scratch::sqlite();
    let help = scratch.ok(&["--help"]).stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands = listed.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next());
    let mut surface = String::new();
    for command in commands.filter(|command| *command != "help") {
        let help = scratch.ok(&[command, "-h"]).stdout;
        let is_argument = |line: &&str| {
            line.starts_with("      --") || ["  -", "  <", "  ["].iter().any(|start| line.starts_with(start))
        };
        let arguments: BTreeSet<&str> =
            help.lines().filter(is_argument).filter_map(|line| line.trim().split("  ").next()).collect();
        surface.extend(arguments.iter().map(|argument| format!("{command} {argument}\n")));
    }
    assert_unchanged("tests/snapshots/options.txt", &surface);
}

#[test]
fn json_lines_and_exit_statuses() {
    let scratch = with_examples();
    scratch.write("bad.xml", "<order><customer>A</customer><line price=\"free\"/></order>");
    let commands = [
        "plan order/order.xsd",
        "apply order/order.xsd",
        "store order/1042.xml bad.xml order/1042.xml --keep-going",
        "validate order/1042.xml bad.xml",
        "validate --schema order/order.xsd --lax bad.xml",
        "verify order/1042.xml",
        "verify bad.xml --as order/1042.xml",
        "list",
        "describe",
        "query /order/customer",
        "query count(//line)",
        "query //line --documents",
        "query //line/@sku --sql",
        "export order/1042.xml",
        "export --all -o out",
        "publish",
        "delete order/1042.xml",
        "export order/1042.xml",
    ];
    let mut transcript = String::new();
    for command in commands {
        let run = scratch.run(&command.split(' ').chain(["--json"]).collect::<Vec<_>>());
        transcript += &format!("$ xmap {command} --json (exits {})\n", run.status.unwrap());
        for mut line in run.json() {
            if let Some(time) = line.get_mut("stored_at") {
                *time = time.as_str().unwrap().replace(|digit: char| digit.is_ascii_digit(), "0").into();
            }
            transcript += &format!("{line}\n");
        }
    }
    assert_unchanged("tests/snapshots/json.txt", &transcript);
}

#[test]
fn default_names_of_the_examples() {
    let mut names = String::new();
    for schema in [
        "order/order.xsd",
        "library/plain.xsd",
        "parts-and-suppliers/catalogue.xsd",
        "existing-tables/orders.xsd",
        "staff/staff.xsd",
    ] {
        let scratch = with_examples();
        scratch.ok(&["apply", schema]);
        let paths = scratch.db.rows("SELECT path, tableName, columnName, columnType FROM xmlSysPaths ORDER BY 1, 2, 3");
        names += &format!("# {schema}\n");
        names.extend(paths.iter().map(|row| row.join(" ") + "\n"));
    }
    assert_unchanged("tests/snapshots/names.txt", &names);
}

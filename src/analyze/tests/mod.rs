//! Small schemas in, tables out. A table is shown as `name(column, ...)`, without `_id`, `_doc` and `_form`.

mod constraints;
mod defaults;
mod language;
mod versions;

use super::{Analysis, Surroundings, analyze};
use crate::error::Result;
use crate::front::{Overrides, read_mapping};
use crate::mapping::Mapping;
use crate::relational::{Column, Role, Table};

/// A schema's body with no `xs:` prefixes, a sidecar's keys, and sample documents.
#[derive(Clone, Copy, Default)]
struct Case<'a> {
    schema: &'a str,
    sidecar: &'a str,
    samples: &'a [&'a str],
}

fn case<'a>(schema: &'a str, sidecar: &'a str) -> Case<'a> {
    Case { schema, sidecar, samples: &[] }
}

/// The root `r`, with a sequence of these particles, then these other components.
fn root(particles: &str, others: &str) -> String {
    format!("<element name='r'><complexType><sequence>{particles}</sequence></complexType></element>{others}")
}

/// So many string elements, named `stem` and a number.
fn strings(stem: &str, count: usize) -> String {
    (0..count).map(|number| format!("<element name='{stem}{number}' type='string'/>")).collect()
}

impl Case<'_> {
    fn analyze(self, surroundings: Surroundings) -> Result<Analysis> {
        let folder = tempfile::tempdir().unwrap();
        let write = |name: &str, text: String| std::fs::write(folder.path().join(name), text).unwrap();
        let namespaces = "xmlns='http://www.w3.org/2001/XMLSchema' xmlns:t='urn:t' targetNamespace='urn:t'";
        write("s.xsd", format!("<schema {namespaces} elementFormDefault='qualified'>\n{}</schema>", self.schema));
        for (number, sample) in self.samples.iter().enumerate() {
            write(&format!("{number}.xml"), sample.replacen("<r", "<r xmlns='urn:t'", 1));
        }
        let samples = if self.samples.is_empty() { "" } else { "\nsamples = '*.xml'" };
        write("m.toml", format!("schema = 's.xsd'{samples}\n{}", self.sidecar));
        analyze(&read_mapping(&folder.path().join("m.toml"), &Overrides::default())?, surroundings)
    }

    /// Also checks that applying it again changes nothing.
    fn after(self, previous: Option<&Mapping>) -> Mapping {
        let run = |previous| {
            self.analyze(Surroundings { previous, taken: &[] }).unwrap_or_else(|error| panic!("{error}")).mapping
        };
        let mapping = run(previous);
        assert!(run(Some(&mapping)) == mapping, "a second run differs");
        mapping
    }

    fn mapping(self) -> Mapping {
        self.after(None)
    }

    fn tables(self) -> Vec<String> {
        tables(&self.mapping())
    }

    fn notices(self) -> String {
        self.analyze(Surroundings::default()).unwrap().notices.join("\n")
    }

    /// The message, the line and the help.
    fn refusal(self) -> String {
        let Err(error) = self.analyze(Surroundings::default()) else { panic!("accepted: {}", self.sidecar) };
        assert_eq!(error.kind(), crate::ErrorKind::Mapping, "{error}");
        let file = error.file().and_then(|file| file.rsplit('/').next()).unwrap_or_default();
        format!("{} [{file}:{}] {}", error.message(), error.line().unwrap_or(0), error.help().unwrap_or_default())
    }
}

fn tables(mapping: &Mapping) -> Vec<String> {
    let show = |table: &Table| {
        let columns = table.columns.iter().filter(|column| !matches!(column.role, Role::Id | Role::Doc | Role::Form));
        format!("{}({})", table.name, columns.map(|column| column.name.as_str()).collect::<Vec<_>>().join(", "))
    };
    mapping.tables.iter().map(show).collect()
}

fn table<'m>(mapping: &'m Mapping, name: &str) -> &'m Table {
    mapping
        .tables
        .iter()
        .find(|table| table.name == name)
        .unwrap_or_else(|| panic!("no {name} in {:?}", tables(mapping)))
}

fn column<'m>(mapping: &'m Mapping, qualified: &str) -> &'m Column {
    let (owner, name) = qualified.split_once('.').unwrap();
    let found = table(mapping, owner).columns.iter().find(|column| column.name == name);
    found.unwrap_or_else(|| panic!("no {qualified} in {:?}", tables(mapping)))
}

//! Writes an outline as a DTD, and the sidecar that maps it.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::{ColumnFacts, Outline};
use crate::error::{Error, Result};
use crate::front::directives::{Directive, Relationship};
use crate::front::sidecar::{Sidecar, Texts};

impl<'a> Outline<'a> {
    pub(crate) fn dtd(&self) -> String {
        let declare = |element: &str, particles: Vec<String>| match particles.is_empty() {
            true => format!("<!ELEMENT {element} EMPTY>\n"),
            false => format!("<!ELEMENT {element} ({})>\n", particles.join(", ")),
        };
        let rows = |table: &usize| format!("{}*", self.part(*table).element);
        let mut text = declare(&self.root, self.tops.iter().map(rows).collect());
        let mut leaves = BTreeSet::new();
        for table in self.included() {
            let (part, values) = (self.part(table), self.dtd_values(table));
            let own = values.iter().map(|(name, column)| format!("{name}{}", if column.not_null { "" } else { "?" }));
            text += &declare(&part.element, own.chain(part.children.iter().map(rows)).collect());
            leaves.extend(values.into_iter().map(|(name, _)| name));
        }
        text.extend(leaves.iter().map(|name| format!("<!ELEMENT {name} (#PCDATA)>\n")));
        text
    }

    /// `dtd_file` is the DTD's path from the sidecar's folder.
    pub(crate) fn sidecar(&self, dtd_file: &str) -> Result<String> {
        let mut sidecar = Sidecar {
            schema: Some(Texts::One(dtd_file.to_owned())),
            root: Some(Texts::Many(vec![self.root.clone()])),
            // A DTD has no nil, so an absent element must stand for NULL.
            keep_nulls: Some(true),
            ..Sidecar::default()
        };
        sidecar.map.insert(self.root.clone(), Directive { wrapper: Some(true), ..Directive::default() });
        for table in self.included() {
            let (facts, part) = (&self.tables[table], self.part(table));
            let relationship = part.link.map(|key| Relationship {
                parent_key: Some(key.target_columns.clone()),
                child_key: Some(key.columns.clone()),
                ..Relationship::default()
            });
            let class =
                Directive { class: Some(facts.class()), existing: Some(true), relationship, ..Directive::default() };
            sidecar.map.insert(part.element.clone(), class);
            for (name, column) in self.dtd_values(table) {
                let value = Directive {
                    column: Some(facts.column_name(&column.name)),
                    sql: column.conversion.clone(),
                    generate: column.is_computed.then_some(true),
                    ..Directive::default()
                };
                sidecar.map.insert(format!("{}/{name}", part.element), value);
            }
        }
        toml::to_string(&sidecar).map_err(|error| Error::mapping(error.to_string()))
    }

    /// A DTD declares each name once, so no column can have the name of any table.
    fn dtd_values(&self, table: usize) -> Vec<(String, &'a ColumnFacts)> {
        let elements = self.included().into_iter().map(|table| self.part(table).element.clone());
        self.values(table, elements.chain([self.root.clone()]).collect::<FxHashSet<_>>())
    }
}

//! All that a mapping says about one element or attribute, the stronger rules laid over the weaker.

use super::DeclaredType;
use crate::error::{Error, Result};
use crate::front::directives::{Directive, Location};
use crate::relational::{Origin, SqlType};

/// Names are in lower case.
#[derive(Clone, Debug, Default)]
pub(in crate::analyze) struct Choices<'a> {
    pub asked: Directive,
    pub declared_type: Option<DeclaredType>,
    /// The type given to the parent's column, where the element is a class.
    pub link_type: Option<DeclaredType>,
    /// Every name that a rule gave the class. Appinfo still finds a class that a sidecar renamed.
    pub class_names: Vec<String>,
    locations: Vec<&'a Location>,
}

impl<'a> Choices<'a> {
    pub(in crate::analyze) fn overlay(&mut self, over: &Directive, location: &'a Location) -> Result<()> {
        let declared_type = over.column_type.as_deref().map(DeclaredType::parse).transpose();
        let declared_type = declared_type.map_err(|error| location.locate("type", error))?;
        if location.origin > self.origin() {
            self.yield_to(over, declared_type.as_ref());
        }
        let lower = |name: &Option<String>| name.as_deref().map(str::to_lowercase);
        let asked = &mut self.asked;
        replace(&mut asked.class, lower(&over.class));
        replace(&mut asked.key, over.key.clone());
        replace(&mut asked.on_conflict, over.on_conflict);
        replace(&mut asked.existing, over.existing);
        replace(&mut asked.column, lower(&over.column));
        replace(&mut asked.name, lower(&over.name));
        replace(&mut asked.column_type, over.column_type.clone());
        replace(&mut asked.index, over.index);
        replace(&mut asked.unique, over.unique);
        replace(&mut asked.ignore, over.ignore);
        replace(&mut asked.layout, over.layout);
        replace(&mut asked.mixed, over.mixed);
        replace(&mut asked.expect, over.expect.clone());
        replace(&mut asked.relationship, over.relationship.clone());
        asked.overlay_finer(over);
        replace(&mut self.declared_type, declared_type);
        self.class_names.extend(lower(&over.class));
        self.locations.push(location);
        Ok(())
    }

    /// Fills in, from weaker choices about the same column, what these leave open.
    pub(in crate::analyze) fn over(mut self, weaker: &Choices<'a>) -> Choices<'a> {
        self.declared_type = self.declared_type.or_else(|| weaker.declared_type.clone());
        self.asked.index = self.asked.index.or(weaker.asked.index);
        self.asked.unique = self.asked.unique.or(weaker.asked.unique);
        self.locations.splice(0..0, weaker.locations.iter().copied());
        self
    }

    /// Takes, from another mention of the same class, what is not yet said about it.
    pub(in crate::analyze) fn underlay_class(&mut self, under: &Directive, location: &'a Location) {
        let asked = &mut self.asked;
        if asked.key.is_none() && under.key.is_some() {
            asked.key = under.key.clone();
            self.locations.insert(0, location);
        }
        asked.on_conflict = asked.on_conflict.or(under.on_conflict);
        asked.existing = asked.existing.or(under.existing);
        asked.plain = asked.plain.or(under.plain);
    }

    /// Reads a column of type `ref(C)` on an element as that class with that link from the parent.
    pub(in crate::analyze) fn refer_to(&mut self, class: String) {
        if self.asked.class.is_none() {
            self.class_names.push(class.clone());
            self.asked.class = Some(class);
        }
        let parent = self.asked.column.take();
        let relationship = self.asked.relationship.get_or_insert_default();
        relationship.parent = relationship.parent.take().or(parent);
        self.asked.column_type = None;
        self.link_type = self.declared_type.take();
    }

    /// Drops what the schema's annotations said where a sidecar asks for another kind of place.
    fn yield_to(&mut self, over: &Directive, declared_type: Option<&DeclaredType>) {
        if over.class.is_some() || over.column.is_some() || declared_type.is_some() {
            self.asked.ignore = None;
        }
        if over.class.is_some() && is_subtree_type(self.declared_type.as_ref()) {
            (self.asked.column, self.asked.column_type, self.declared_type) = (None, None, None);
        }
        if is_subtree_type(declared_type) {
            let asked = &mut self.asked;
            (asked.class, asked.relationship, asked.key, asked.on_conflict, asked.existing) = Default::default();
        }
    }

    pub(in crate::analyze) fn origin(&self) -> Origin {
        self.locations.iter().map(|location| location.origin).max().unwrap_or_default()
    }

    /// Places an error at the strongest rule that has this key.
    pub(in crate::analyze) fn locate(&self, key: &str, error: Error) -> Error {
        let has_key = |location: &&&Location| location.keys.iter().any(|(name, _)| name == key);
        match self.locations.iter().rev().find(has_key).or(self.locations.last()) {
            Some(location) => location.locate(key, error),
            None => error,
        }
    }

    pub(in crate::analyze) fn refuse(&self, key: &str, message: String, help: impl Into<String>) -> Error {
        self.locate(key, Error::mapping(message).with_help(help))
    }

    /// The first key that only makes sense for a class.
    pub(in crate::analyze) fn class_key(&self) -> Option<&'static str> {
        let Directive { class, key, on_conflict, existing, plain, relationship, .. } = &self.asked;
        first_set([
            ("class", class.is_some()),
            ("key", key.is_some()),
            ("on_conflict", on_conflict.is_some()),
            ("existing", *existing == Some(true)),
            ("plain", *plain == Some(true)),
            ("relationship", relationship.is_some()),
        ])
    }

    /// The first key that only makes sense for a column.
    pub(in crate::analyze) fn column_key(&self) -> Option<&'static str> {
        self.value_key().or(self.asked.column.as_ref().map(|_| "column"))
    }

    /// The first key that only makes sense where there is a value.
    pub(in crate::analyze) fn value_key(&self) -> Option<&'static str> {
        let Directive { column_type, index, unique, .. } = &self.asked;
        first_set([("type", column_type.is_some()), ("index", *index == Some(true)), ("unique", *unique == Some(true))])
    }

    /// The declared column's table, if it is qualified, and its bare name.
    pub(in crate::analyze) fn column(&self) -> Option<(Option<&str>, &str)> {
        self.asked.column.as_deref().map(split_qualified)
    }

    pub(in crate::analyze) fn sql_type(&self) -> Option<&SqlType> {
        match &self.declared_type {
            Some(DeclaredType::Sql(sql_type)) => Some(sql_type),
            _ => None,
        }
    }

    pub(in crate::analyze) fn is_ignored(&self) -> bool {
        self.asked.ignore == Some(true)
    }

    pub(in crate::analyze) fn is_xml(&self) -> bool {
        self.sql_type() == Some(&SqlType::Xml)
    }

    /// Says where the node goes, and not just what to call it.
    pub(in crate::analyze) fn says_where(&self) -> bool {
        self.class_key().or(self.column_key()).is_some() || self.is_ignored()
    }
}

pub(in crate::analyze) fn split_qualified(name: &str) -> (Option<&str>, &str) {
    name.split_once('.').map_or((None, name), |(table, column)| (Some(table), column))
}

fn is_subtree_type(declared_type: Option<&DeclaredType>) -> bool {
    matches!(declared_type, Some(DeclaredType::Sql(SqlType::Xml | SqlType::Array(_))))
}

fn replace<T>(weaker: &mut Option<T>, stronger: Option<T>) {
    if stronger.is_some() {
        *weaker = stronger;
    }
}

fn first_set<const N: usize>(keys: [(&'static str, bool); N]) -> Option<&'static str> {
    keys.into_iter().find(|&(_, is_set)| is_set).map(|(key, _)| key)
}

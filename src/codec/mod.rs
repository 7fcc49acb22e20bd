//! Text to cells and back.
#![allow(unused)]

use std::fmt;

use crate::error::Result;
use crate::mapping::ValueType;
use crate::relational::{Rows, SqlType, Storage, Value};

#[derive(Clone, Debug, Default)]
pub(crate) struct Zone;

impl Zone {
    pub(crate) fn named(name: Option<&str>) -> Result<Zone> {
        todo!()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Style(u64);

impl Style {
    pub(crate) fn parse(text: &str) -> Option<Style> {
        todo!()
    }
}

impl fmt::Display for Style {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        todo!()
    }
}

#[derive(Debug, Default)]
pub(crate) struct Scratch(String);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fit {
    Exact,
    Nearest,
    Invalid,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Encoded<'a> {
    pub value: Value<'a>,
    pub style: Option<Style>,
    pub fit: Fit,
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Misfit(Box<str>);

#[derive(Clone, Debug)]
pub(crate) struct Codec(u8);

impl Codec {
    pub(crate) fn new(
        value_type: ValueType,
        sql_type: &SqlType,
        declared: bool,
        storage: Storage,
        zone: &Zone,
    ) -> Codec {
        todo!()
    }
    pub(crate) fn encode<'a>(
        &self,
        text: &'a str,
        habit: Style,
        scratch: &'a mut Scratch,
    ) -> Result<Encoded<'a>, Misfit> {
        todo!()
    }
    pub(crate) fn print(&self, value: Value<'_>, style: Style, out: &mut String) {
        todo!()
    }
    pub(crate) fn stands_for(&self, text: &str, value: Value<'_>) -> bool {
        todo!()
    }
    /// Appends one JSON item; brackets and commas are the caller's.
    pub(crate) fn push_item(&self, value: Value<'_>, json: &mut String) {
        todo!()
    }
    /// The items of a JSON array, as one column.
    pub(crate) fn items(&self, json: &str) -> Rows {
        todo!()
    }
}

/// Appends a cell as one JSON item: numbers and booleans bare, INF and NaN as strings, dates and
/// times as XSD text (a timestamp in UTC, with `Z`), bytes as hexadecimal text.
pub(crate) fn push_json_item(value: Value<'_>, json: &mut String) {
    todo!()
}

/// The items of a JSON array as one column, each in the form that a column of type `item` takes
/// where times are numbers and decimals exact. `None` if it is no such array.
pub(crate) fn json_items(json: &str, item: &SqlType) -> Option<Rows> {
    todo!()
}

/// Appends a cell as plain text, for people: NULL is empty, a timestamp is in UTC with `Z`, bytes are hexadecimal.
pub(crate) fn push_plain(value: Value<'_>, out: &mut String) {
    todo!()
}

//! What a mapping puts into tables beyond one column for each value: copies, constants, natural
//! keys, conditions, and rows that no class stands for.

use serde::{Deserialize, Serialize};

use super::{Mapping, NodeId, Place, Route, ValueType};
use crate::relational::{ColumnNo, ColumnRef, TableId};
use crate::xml::Name;

/// One row of `table` for each occurrence of `anchor`.
///
/// Where the anchor is a class node of that table, these are the node's own rows, and the fills add
/// to what its shape stores. Every class node of a plain table has such a set.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RowSet {
    pub anchor: Anchor,
    pub table: TableId,
    pub fills: Vec<Fill>,
    /// From the enclosing plain row down to `table`. All but the last lead to link tables.
    pub joins: Vec<Join>,
    /// SQL over the table's columns. A row that fails it is left out, with the rows joined below it.
    pub condition: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Anchor {
    Node(NodeId),
    Route(Route),
}

/// One step of a link by natural keys.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Join {
    pub upper: TableId,
    pub lower: TableId,
    /// Pairs of the upper and the lower table's columns.
    pub keys: Vec<(ColumnNo, ColumnNo)>,
    /// The key is the lower row's, and the upper row holds a copy.
    pub inverse: bool,
}

/// Where a column's value comes from. It replaces a slot that takes the same value to the same column.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fill {
    /// `None` where the value only serves the condition.
    pub column: Option<ColumnNo>,
    pub source: Supply,
    /// SQL whose result is stored instead. `$value` is the source's text.
    pub sql: Option<String>,
    /// SQL that the row must pass, in which `$value` is the source's text.
    pub condition: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Supply {
    Pick(Pick),
    Constant(String),
    /// The element's tags around all of it that nothing maps.
    Overflow,
    /// `Fill::sql`, or else the column's default. What the document has for the column is dropped.
    Database,
}

/// A value of the document, found from the anchor.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pick {
    pub route: Route,
    pub value_type: ValueType,
    /// What an absent attribute or an empty element stands for.
    pub default: Option<String>,
    pub reading: Reading,
}

/// How a value's text is taken, before it is converted.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Reading {
    pub content: Extent,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub normalize: Option<Normalize>,
    /// Text that is too long for its column is cut.
    pub truncate: bool,
    /// Documents have it before the value, and the column does not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prefix: Option<String>,
}

/// How much of an element is its value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Extent {
    /// Its own text.
    #[default]
    Text,
    /// That of its descendants too.
    String,
    /// The XML between its tags.
    Markup,
    /// The XML with its tags.
    Element,
}

/// Stands in for the whiteSpace facet of the value's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Normalize {
    Preserve,
    Trim,
    Collapse,
    /// Numbers, booleans, dates and binary values get their usual spelling.
    Canonical,
}

/// An IDREF, IDREFS or keyref whose column holds the `_id` of each row that it names.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Reference {
    /// Has the role `Reference` or `Collection`.
    pub column: ColumnRef,
    /// The value by which documents name a row.
    pub target: ColumnRef,
    /// The element within which those values are unique; `None` for the whole document.
    pub scope: Option<Name>,
}

impl Fill {
    pub(crate) fn new(column: ColumnNo, source: Supply) -> Fill {
        Fill { column: Some(column), source, sql: None, condition: None }
    }
}

impl Join {
    /// Each column that has a key, with the column that gets a copy of it.
    pub(crate) fn flows(&self) -> impl Iterator<Item = (ColumnRef, ColumnRef)> {
        self.keys.iter().map(|&(above, below)| {
            let above = ColumnRef { table: self.upper, column: above };
            let below = ColumnRef { table: self.lower, column: below };
            if self.inverse { (below, above) } else { (above, below) }
        })
    }
}

impl Mapping {
    /// The way from a row of `upper` to those of a plain class node; empty if nothing links them.
    pub(crate) fn joins_to(&self, upper: TableId, node: NodeId) -> Vec<Join> {
        match &self.node(node).place {
            // Below one of xmap's own rows, only the link has the keys.
            Place::Class(shape, link) if !link.keys.is_empty() && !self.table(upper).is_plain() => {
                vec![Join { upper, lower: self.shape(*shape).table, keys: link.keys.clone(), inverse: false }]
            }
            _ => self.own_rows(node).map(|set| set.joins.clone()).unwrap_or_default(),
        }
    }

    /// The columns of a plain table that get their values from documents or from the mapping.
    pub(crate) fn supplied_columns(&self, table: TableId) -> Vec<ColumnNo> {
        let flows = self.row_sets.iter().flat_map(|set| &set.joins).flat_map(Join::flows);
        let mut columns: Vec<ColumnNo> = flows.filter(|(_, to)| to.table == table).map(|(_, to)| to.column).collect();
        for set in self.row_sets.iter().filter(|set| set.table == table) {
            let is_left = |fill: &&Fill| fill.source == Supply::Database && fill.sql.is_none();
            columns.extend(set.fills.iter().filter(|fill| !is_left(fill)).filter_map(|fill| fill.column));
            if let Anchor::Node(node) = set.anchor {
                let slots = self.slots(node).into_iter().map(|(_, slot)| slot.column);
                let is_dropped = |no| set.fills.iter().filter(is_left).any(|fill| fill.column == Some(no));
                columns.extend(slots.filter(|at| at.table == table && !is_dropped(at.column)).map(|at| at.column));
            }
        }
        columns.sort_unstable();
        columns.dedup();
        columns
    }
}

/// Replaces the variables in a mapping's SQL, wherever they stand outside quotes.
pub(crate) fn bind_variables(sql: &str, bind: impl Fn(&str) -> String) -> String {
    const VARIABLES: [&str; 5] = ["value", "node", "id", "position", "document"];
    let (mut bound, mut quote, mut rest) = (String::new(), None, sql);
    while let Some(next) = rest.chars().next() {
        rest = &rest[next.len_utf8()..];
        let word = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default();
        match (next, quote) {
            ('$', None) if VARIABLES.contains(&word) => {
                bound.push_str(&bind(word));
                rest = &rest[word.len()..];
                continue;
            }
            ('\'' | '"', None) => quote = Some(next),
            _ if quote == Some(next) => quote = None,
            _ => {}
        }
        bound.push(next);
    }
    bound
}

#[cfg(test)]
mod tests {
    #[test]
    fn variables_are_bound_only_outside_quotes() {
        let bound = super::bind_variables("$value || '$value''s' || $values || $id", str::to_uppercase);
        assert_eq!(bound, "VALUE || '$value''s' || $values || ID");
    }
}

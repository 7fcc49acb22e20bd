//! Pieces of SQL: conditions that fold their constants, and statements with their literals apart.

use std::ops::Not;

use crate::codec::push_plain;
use crate::db::Dialect;
use crate::relational::{Rows, Value};

/// Keeps a chain of ANDs or ORs well within SQLite's limit on an expression's depth.
const TERMS_PER_GROUP: usize = 100;
/// Keeps a compound SELECT within SQLite's limit of 500 terms.
const SELECTS_PER_GROUP: usize = 200;
/// Encloses a literal's number until the statement is complete. No name in SQL can have it.
const HOLE: char = '\0';

/// NULL counts as false, so that negation stays two-valued as in XPath.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Condition {
    Constant(bool),
    /// May be NULL.
    Test(String),
    /// Never NULL: its text, and that of its opposite.
    Either(String, String),
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Not(Box<Condition>),
}

pub(super) const TRUE: Condition = Condition::Constant(true);
pub(super) const FALSE: Condition = Condition::Constant(false);

impl Condition {
    pub(super) fn filled(column: &str) -> Condition {
        Condition::Either(format!("{column} IS NOT NULL"), format!("{column} IS NULL"))
    }

    pub(super) fn exists(select: &str) -> Condition {
        let select = bracketed(select);
        Condition::Either(format!("EXISTS {select}"), format!("NOT EXISTS {select}"))
    }

    pub(super) fn and(self, other: Condition) -> Condition {
        match (self, other) {
            (Condition::Constant(false), _) | (_, Condition::Constant(false)) => FALSE,
            (Condition::Constant(true), only) | (only, Condition::Constant(true)) => only,
            (one, other) => Condition::All(merged(one.conjuncts(), other.conjuncts())),
        }
    }

    pub(super) fn or(self, other: Condition) -> Condition {
        let terms = |condition| if let Condition::Any(terms) = condition { terms } else { vec![condition] };
        match (self, other) {
            (Condition::Constant(true), _) | (_, Condition::Constant(true)) => TRUE,
            (Condition::Constant(false), only) | (only, Condition::Constant(false)) => only,
            (one, other) => Condition::Any(merged(terms(one), terms(other))),
        }
    }

    fn conjuncts(self) -> Vec<Condition> {
        if let Condition::All(terms) = self { terms } else { vec![self] }
    }

    pub(super) fn text(&self) -> String {
        match self {
            Condition::Constant(flag) => if *flag { "TRUE" } else { "FALSE" }.to_owned(),
            Condition::Test(text) | Condition::Either(text, _) => text.clone(),
            Condition::All(terms) => joined(terms, " AND "),
            Condition::Any(terms) => joined(terms, " OR "),
            Condition::Not(inner) => format!("({}) IS NOT TRUE", inner.text()),
        }
    }

    /// With each conjunct on a line of its own.
    pub(super) fn lines(&self) -> String {
        if let Condition::All(terms) = self { joined(terms, "\n  AND ") } else { self.text() }
    }
}

impl Not for Condition {
    type Output = Condition;

    fn not(self) -> Condition {
        match self {
            Condition::Constant(flag) => Condition::Constant(!flag),
            Condition::Either(text, opposite) => Condition::Either(opposite, text),
            Condition::Not(inner) => *inner,
            other => Condition::Not(Box::new(other)),
        }
    }
}

fn merged(mut terms: Vec<Condition>, more: Vec<Condition>) -> Vec<Condition> {
    for term in more {
        if !terms.contains(&term) {
            terms.push(term);
        }
    }
    terms
}

fn joined(terms: &[Condition], between: &str) -> String {
    let text = |term: &Condition| match term {
        Condition::All(_) | Condition::Any(_) => format!("({})", term.text()),
        _ => term.text(),
    };
    let mut texts: Vec<String> = terms.iter().map(text).collect();
    while texts.len() > TERMS_PER_GROUP {
        texts = texts.chunks(TERMS_PER_GROUP).map(|group| format!("({})", group.join(between))).collect();
    }
    texts.join(between)
}

/// A subquery in brackets, indented.
pub(super) fn bracketed(select: &str) -> String {
    format!("(\n    {}\n  )", select.replace('\n', "\n    "))
}

pub(super) fn compound(selects: &[String], operator: &str) -> String {
    let between = format!("\n{operator}\n");
    if selects.len() <= SELECTS_PER_GROUP {
        return selects.join(&between);
    }
    let group = |group: &[String]| format!("SELECT * FROM {} part", bracketed(&group.join(&between)));
    selects.chunks(SELECTS_PER_GROUP).map(group).collect::<Vec<_>>().join(&between)
}

/// Whether some SQL uses a qualified name that starts so, such as `p.`.
pub(super) fn mentions(sql: &str, start: &str) -> bool {
    sql.match_indices(start).any(|(at, _)| !sql[..at].ends_with(|last: char| last.is_alphanumeric() || last == '_'))
}

/// The literals of a query, which never become part of a statement's text.
pub(super) struct Literals(Rows);

impl Literals {
    pub(super) fn new() -> Literals {
        Literals(Rows::new(1))
    }

    /// What stands for the value in SQL that is still being built.
    pub(super) fn bind(&mut self, value: Value<'_>) -> String {
        let number = (0..self.0.len()).find(|&known| self.0.get(known, 0) == value).unwrap_or_else(|| {
            let row = self.0.push_row();
            self.0.set(row, 0, value);
            row
        });
        format!("{HOLE}{number}{HOLE}")
    }

    pub(super) fn statement(&self, sql: &str, dialect: &dyn Dialect) -> Statement {
        let mut statement = Statement { text: String::new(), shown: String::new(), parameters: Rows::new(1) };
        let mut used = Vec::new();
        for (index, piece) in sql.split(HOLE).enumerate() {
            let Some(number) = piece.parse::<usize>().ok().filter(|_| index % 2 == 1) else {
                statement.text.push_str(piece);
                statement.shown.push_str(piece);
                continue;
            };
            let value = self.0.get(number, 0);
            let place = used.iter().position(|&known| known == number).unwrap_or_else(|| {
                used.push(number);
                let row = statement.parameters.push_row();
                statement.parameters.set(row, 0, value);
                row
            });
            statement.text.push_str(&dialect.placeholder(place + 1));
            statement.shown.push_str(&quoted(value, dialect));
        }
        statement
    }
}

fn quoted(value: Value<'_>, dialect: &dyn Dialect) -> String {
    let mut text = String::new();
    push_plain(value, &mut text);
    match value {
        Value::Array(json) => dialect.expressions().id_list(json),
        Value::Float(number) => format!("{number:?}"),
        Value::Bool(_) | Value::Int(_) | Value::Decimal(_) => text,
        _ => dialect.literal(&text),
    }
}

#[derive(Clone, Debug)]
pub(in crate::query) struct Statement {
    /// With placeholders: what runs.
    pub text: String,
    /// With quoted literals in their place: what people paste.
    pub shown: String,
    parameters: Rows,
}

impl Statement {
    pub(in crate::query) fn parameters(&self) -> Vec<Value<'_>> {
        (0..self.parameters.len()).map(|row| self.parameters.get(row, 0)).collect()
    }
}

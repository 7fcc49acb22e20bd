//! Rewrites paths into SQL over the mapped tables.
//!
//! Invariant: the SQL is exact for every document but the doubted ones, which hold something that
//! it cannot see, such as a match inside XML. What would not be exact is refused with a reason.
//! Rewriting reads the database to find out which is which, so run the SQL in the same snapshot.

mod branch;
mod columns;
mod descend;
mod edge;
mod facts;
mod guess;
mod hidden;
mod links;
mod numbers;
mod order;
mod output;
mod plain;
mod positions;
mod predicates;
mod presence;
mod select;
mod sql;
mod steps;
mod values;
mod walk;

use std::collections::BTreeSet;

use facts::Facts;
pub(super) use output::{Layout, Leaf, Output, Piece, Wanted};
use rustc_hash::FxHashMap;
use sql::Literals;
pub(super) use sql::Statement;

use super::stored::Setting;
use super::syntax::Expr;
use crate::db::{Connection, Dialect};
use crate::error::Error;
use crate::plan::Plan;
use crate::relational::Value;

/// Why there is no SQL.
#[derive(Debug)]
pub(super) enum Stop {
    Unsupported(String),
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Stop {
        Stop::Failed(error)
    }
}

pub(super) type Attempt<T> = Result<T, Stop>;

fn unsupported<T>(reason: impl Into<String>) -> Attempt<T> {
    Err(Stop::Unsupported(reason.into()))
}

/// A path's SQL, and how far it can be trusted.
pub(super) struct Rewritten {
    /// `None` if nothing can match.
    pub statement: Option<Statement>,
    pub layout: Layout,
    pub doubted: BTreeSet<i64>,
    /// Why those are doubted.
    pub doubts: Vec<String>,
    /// The columns whose values were read to decide a test.
    pub sifted: Vec<String>,
    /// The nodes are elements, and none of them can contain another.
    pub disjoint: bool,
    pub only_elements: bool,
}

pub(super) struct Rewriter<'a> {
    db: &'a mut dyn Connection,
    dialect: &'static dyn Dialect,
    plan: &'a Plan,
    setting: &'a Setting,
    /// The documents asked about, unless that is all of them.
    scope: Option<Vec<i64>>,
    literals: Literals,
    facts: Facts,
    /// How often each initial has been used for an alias.
    aliases: FxHashMap<char, usize>,
    doubts: Vec<facts::Doubt>,
    sifted: Vec<String>,
    /// A walk has columns that grow with the depth, so that its size grows with the depth's square.
    has_long_keys: bool,
}

impl<'a> Rewriter<'a> {
    pub(super) fn new(db: &'a mut dyn Connection, setting: &'a Setting, scope: Option<Vec<i64>>) -> Self {
        Rewriter {
            dialect: db.dialect(),
            db,
            plan: &setting.plan,
            setting,
            scope,
            literals: Literals::new(),
            facts: Facts::default(),
            aliases: FxHashMap::default(),
            doubts: Vec::new(),
            sifted: Vec::new(),
            has_long_keys: false,
        }
    }

    /// Starts afresh on some of the documents.
    pub(super) fn narrowed_to(&mut self, documents: Vec<i64>) -> Rewriter<'_> {
        Rewriter::new(self.db, self.setting, Some(documents))
    }

    /// Rewrites an expression whose value is a node-set, with the document as its context.
    pub(super) fn rewrite(&mut self, nodes: &Expr, wanted: Wanted) -> Attempt<Rewritten> {
        self.aliases.clear();
        self.doubts.clear();
        self.sifted.clear();
        self.has_long_keys = false;
        if self.plan.mapping().settings.layout == crate::mapping::Layout::Edge {
            return self.rewrite_edge(nodes, wanted);
        }
        let selection = self.nodes(nodes, &branch::Branch::document_node())?;
        let (sql, layout) = self.output(&selection, wanted)?;
        if self.has_long_keys && self.is_any_deep()? {
            return unsupported("a document nests too deep for a recursive query to keep its order");
        }
        let statement = (!selection.is_empty()).then(|| self.literals.statement(&sql, self.dialect));
        if statement.as_ref().is_some_and(|statement| !self.is_accepted(statement)) {
            return too_large();
        }
        let (doubted, doubts) = self.settle_doubts()?;
        let only_elements = selection.branches.iter().all(output::is_element);
        Ok(Rewritten {
            statement,
            layout,
            doubted,
            doubts,
            sifted: std::mem::take(&mut self.sifted),
            disjoint: only_elements && !self.may_nest(&selection),
            only_elements,
        })
    }

    fn bind(&mut self, value: Value<'_>) -> String {
        self.literals.bind(value)
    }

    /// A name's initial, numbered from its second use on.
    fn alias(&mut self, name: &str) -> Attempt<String> {
        const MAX_USES: usize = 5_000;
        let initial = name.chars().find(char::is_ascii_alphabetic).unwrap_or('t').to_ascii_lowercase();
        let uses = self.aliases.entry(initial).or_default();
        *uses += 1;
        match *uses {
            1 => Ok(initial.to_string()),
            2..MAX_USES => Ok(format!("{initial}{uses}")),
            _ => too_large(),
        }
    }
}

fn too_large<T>() -> Attempt<T> {
    unsupported("the SQL would be too large")
}

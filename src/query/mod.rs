//! XPath 1.0 over the stored documents: by SQL where that is exact, and on rebuilt XML where not.
//!
//! Invariant: an answer is XPath's on the document as it would export, whichever route gave it.
//! Call everything here within one snapshot of the database.

mod answer;
mod dates;
mod edge;
mod eval;
mod explain;
mod feed;
mod names;
mod nodes;
mod parts;
mod published;
mod results;
mod rewrite;
mod route;
mod run;
mod search;
mod stored;
mod syntax;

pub use answer::{Answer, AnswerKind};
pub(crate) use explain::Explanation;
pub(crate) use run::{Prepared, Request};
pub(crate) use stored::Detail;
use syntax::Expr;

use crate::error::Result;

/// A well-formed query.
pub(crate) struct Query {
    text: String,
    expr: Expr,
}

impl Query {
    pub(crate) fn parse(text: &str) -> Result<Query> {
        Ok(Query { text: text.to_owned(), expr: syntax::parse(text)? })
    }

    /// The query that asks whether this one finds anything, or is true.
    pub(crate) fn as_boolean(&self) -> Query {
        Query { text: self.text.clone(), expr: Expr::Call(syntax::Function::Boolean, vec![self.expr.clone()]) }
    }
}

//! Says which part of a query is SQL, and which is evaluated on rebuilt XML.

use super::feed::Feed;
use super::rewrite::{Statement, Wanted};
use super::route::Route;
use crate::codec::push_plain;

/// How one node-set of a query is answered, for the documents of one mapping.
#[derive(Clone, Debug)]
pub(crate) struct Explanation {
    pub mapping: String,
    pub xpath: String,
    /// `sql`, `fragments` or `documents`.
    pub route: &'static str,
    pub notes: Vec<String>,
    statement: Option<Statement>,
}

impl Explanation {
    /// Ready to paste.
    pub(crate) fn sql(&self) -> Option<&str> {
        self.statement.as_ref().map(|statement| statement.shown.as_str())
    }

    /// As it runs: the text with placeholders, and their values.
    pub(crate) fn prepared(&self) -> Option<(&str, Vec<String>)> {
        let statement = self.statement.as_ref()?;
        let texts = statement.parameters().into_iter().map(|value| {
            let mut text = String::new();
            push_plain(value, &mut text);
            text
        });
        Some((&statement.text, texts.collect()))
    }
}

impl Feed {
    pub(super) fn explain(&self, mapping: &str, wanted: Wanted) -> Vec<Explanation> {
        let explain = |route: &Route, first_note: Option<String>| {
            let (name, mut notes) = describe(route, wanted);
            notes.splice(..0, first_note);
            let statement = route.rewritten().and_then(|found| found.statement.clone());
            Explanation { mapping: mapping.to_owned(), xpath: self.expr.to_string(), route: name, notes, statement }
        };
        let exception = self.exception.iter().map(|(doubted, lane)| {
            let ids: Vec<String> = doubted.iter().take(5).map(i64::to_string).collect();
            let more = if doubted.len() > ids.len() {
                format!(" and {} more", doubted.len() - ids.len())
            } else {
                String::new()
            };
            explain(&lane.route, Some(format!("Instead, for document {}{more}:", ids.join(", "))))
        });
        [explain(&self.usual.route, None)].into_iter().chain(exception).collect()
    }
}

fn describe(route: &Route, wanted: Wanted) -> (&'static str, Vec<String>) {
    let (name, mut notes) = match route {
        Route::Tables(given, _) if *given == wanted => ("sql", Vec::new()),
        Route::Tables(..) => ("sql", vec!["xmap adds up the values.".to_owned()]),
        Route::Fragments { anchors, rest, reason, .. } => {
            let notes = [
                format!("Only partly SQL: {reason}."),
                format!("SQL finds {anchors}"),
                format!("xmap rebuilds each, and evaluates {rest}"),
            ];
            ("fragments", notes.into())
        }
        Route::Documents { filter: Some((filter, _)), reason } => {
            let rest = "xmap rebuilds each, and evaluates the whole path.".to_owned();
            (
                "documents",
                vec![format!("Only partly SQL: {reason}."), format!("SQL finds the documents with {filter}"), rest],
            )
        }
        Route::Documents { filter: None, reason } => (
            "documents",
            vec![format!("No SQL: {reason}."), "xmap rebuilds each document, and evaluates it there.".to_owned()],
        ),
    };
    if let Some(found) = route.rewritten() {
        notes.extend(found.sifted.iter().map(|column| {
            format!("xmap read {column} to test its values as they are written; any list below comes from that.")
        }));
        notes.extend(
            found
                .statement
                .is_none()
                .then(|| "No table has rows that could match, so there is nothing to run.".to_owned()),
        );
    }
    (name, notes)
}

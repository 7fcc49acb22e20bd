//! XPath queries.

use super::{Database, Snapshot};
use crate::error::{Error, Result};
use crate::query::{Answer, Detail, Prepared, Query, Request};

/// What a query's prefixes mean, and which documents it asks.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct QueryOptions {
    /// Prefixes, each with its namespace. They add to the mapping's `[namespaces]`, and beat them.
    pub namespaces: Vec<(String, String)>,
    /// Only this document, by name or id.
    pub document: Option<String>,
    /// Only the documents of this mapping.
    pub mapping: Option<String>,
    /// Evaluate the query on rebuilt documents, with no rewriting. Slow, but a second opinion.
    pub rebuild: bool,
}

impl Database {
    /// Answers an XPath 1.0 query, by document and in document order, without gathering the results.
    ///
    /// Returns the warnings, which are about names that no mapping has.
    pub fn query(
        &mut self,
        xpath: &str,
        options: &QueryOptions,
        mut each: impl FnMut(Answer<'_>) -> Result<()>,
    ) -> Result<Vec<Error>> {
        let query = Query::parse(xpath)?;
        self.read(|snapshot| {
            let mut prepared = snapshot.prepare(&query, options)?;
            let warnings = std::mem::take(&mut prepared.warnings);
            prepared.run(snapshot.db, Detail::ALL, false, &mut each).map(|()| warnings)
        })
    }
}

impl Snapshot<'_> {
    pub(crate) fn prepare(&mut self, query: &Query, options: &QueryOptions) -> Result<Prepared> {
        let document = options.document.as_deref().map(|name| self.find(name)).transpose()?;
        let mut mappings = Vec::new();
        for entry in self.mappings(options.mapping.as_deref())? {
            if document.iter().all(|document| document.mapping == entry.id) {
                let plan = self.plan(entry.id)?;
                mappings.push((entry, plan));
            }
        }
        Prepared::new(
            self.db,
            Request { query, mappings, namespaces: &options.namespaces, document, rebuild: options.rebuild },
        )
    }
}

//! Makes a schema and a mapping from tables that exist.
//!
//! Invariant: every table appears once and every column once, so publishing by the result and
//! storing into empty tables gives the same rows. Nothing here opens a database.

mod dtd;
mod outline;
mod xsd;

pub(crate) use self::outline::Outline;
use crate::relational::SqlType;

/// A table as its database describes it.
#[derive(Clone, Debug)]
pub(crate) struct TableFacts {
    pub db_schema: Option<String>,
    pub name: String,
    pub columns: Vec<ColumnFacts>,
    pub foreign_keys: Vec<KeyFacts>,
}

#[derive(Clone, Debug)]
pub(crate) struct ColumnFacts {
    pub name: String,
    pub sql_type: SqlType,
    pub not_null: bool,
    pub has_default: bool,
    /// It follows from other columns, so that nothing can set it.
    pub is_computed: bool,
    /// SQL that makes its value from the published `$value`, where that is not the value itself.
    pub conversion: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct KeyFacts {
    pub columns: Vec<String>,
    /// Its place in the list of tables.
    pub target: usize,
    pub target_columns: Vec<String>,
}

impl TableFacts {
    /// The name as a mapping gives it.
    pub(crate) fn class(&self) -> String {
        self.db_schema.as_ref().map_or_else(|| self.name.clone(), |db_schema| format!("{db_schema}.{}", self.name))
    }

    /// A column's name as a mapping gives it, where a first dot ends the table's name.
    fn column_name(&self, name: &str) -> String {
        if name.contains('.') { format!("{}.{name}", self.name) } else { name.to_owned() }
    }
}

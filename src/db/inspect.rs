//! What a database says about its own tables.

use crate::relational::{OnDelete, SqlType};

/// A table, view, index or other object whose name a table cannot share.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Relation {
    pub name: String,
    /// `table`, `view`, `index`, `sequence`, `type` or `trigger`.
    pub kind: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct TableInfo {
    /// As the database spells it.
    pub name: String,
    pub columns: Vec<ColumnInfo>,
    pub primary_key: Vec<String>,
    pub foreign_keys: Vec<ForeignKeyInfo>,
    /// Every index but the primary key's, including those behind UNIQUE constraints.
    pub indexes: Vec<IndexInfo>,
    /// The views that read this table, and its triggers.
    pub dependents: Vec<Relation>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ColumnInfo {
    pub name: String,
    pub sql_type: SqlType,
    pub not_null: bool,
    /// The database fills it when an INSERT leaves it out.
    pub has_default: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ForeignKeyInfo {
    pub columns: Vec<String>,
    /// Named only where it is not the schema that unqualified names find.
    pub target_schema: Option<String>,
    pub target: String,
    pub target_columns: Vec<String>,
    pub on_delete: OnDelete,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct IndexInfo {
    pub name: String,
    /// Empty if the index is partial or has an expression.
    pub columns: Vec<String>,
    pub unique: bool,
}

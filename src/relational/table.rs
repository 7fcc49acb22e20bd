//! Table definitions: all that DDL and the bulk paths need to know.

use serde::{Deserialize, Serialize};

use super::{ObjectColumn, ObjectTable, SqlType};

/// A table's place in its mapping's list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TableId(pub u32);

impl TableId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// A column's place in its table's list, which is also its place in a batch of `Rows`.
pub(crate) type ColumnNo = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ColumnRef {
    pub table: TableId,
    pub column: ColumnNo,
}

/// Who made a decision. A later variant beats an earlier one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Origin {
    #[default]
    Default,
    Appinfo,
    Sidecar,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Table {
    /// The name in the database, with the mapping's prefix.
    pub name: String,
    /// The database schema, where the mapping names one.
    pub db_schema: Option<String>,
    pub kind: TableKind,
    pub columns: Vec<Column>,
    /// Column sets that are unique together.
    pub uniques: Vec<Vec<ColumnNo>>,
    pub foreign_keys: Vec<ForeignKey>,
    /// A shared class: one row per key, across all documents.
    pub key: Option<SharedKey>,
    /// Someone else's table, which xmap neither creates nor alters.
    pub existing: bool,
    pub comment: Option<String>,
    pub origin: Origin,
    pub object: ObjectTable,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum TableKind {
    /// One row per element.
    #[default]
    Class,
    /// More columns of another table, with one row for each of its rows and the same `_id`.
    Continuation(TableId),
    /// The columns `owner`, `position` and `member`, in that order, of a many-to-many link.
    Link,
    /// Takes what outgrows a row's `_rest`: `_id`, `_doc`, `_parent`, `_ord`, `_role`, `_rest`, `_form`.
    Spill,
    /// Stands for the elements above plain tables that have none themselves. It has no columns, and
    /// counts as existing, so that nothing creates it.
    Wrapper,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SharedKey {
    pub columns: Vec<ColumnNo>,
    pub on_conflict: OnConflict,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum OnConflict {
    #[default]
    Update,
    Keep,
    Error,
}

/// Always deferred, since children are written before their parents.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ForeignKey {
    pub columns: Vec<ColumnNo>,
    pub target: TableId,
    pub target_columns: Vec<ColumnNo>,
    pub on_delete: OnDelete,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OnDelete {
    Cascade,
    SetNull,
    NoAction,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Column {
    pub name: String,
    pub sql_type: SqlType,
    pub role: Role,
    /// The mapping named the type, so a value that does not fit refuses the document.
    pub declared: bool,
    pub not_null: bool,
    pub checks: Vec<Check>,
    /// An index that the mapping asks for. Bookkeeping columns and links get theirs from their role.
    pub indexed: bool,
    pub comment: Option<String>,
    pub origin: Origin,
    pub object: ObjectColumn,
}

/// What a column is for. Code finds bookkeeping columns by role, never by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Data,
    Id,
    Doc,
    Parent,
    Ord,
    /// The `_role` column: the path from the parent row.
    Place,
    Type,
    Rest,
    Form,
    /// The `_form` of each item in an array of composites.
    ItemForm,
    /// Holds the parent's `_id` under a declared name, in place of `_parent`.
    BackReference,
    /// Holds the `_id` of one other row.
    Reference,
    /// Holds an array of `_id`s, and has the view `<table>_<column>(owner, position, member)`.
    Collection,
}

/// A facet that SQL can state. Bounds and members are spelt as in XSD.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Check {
    MinLength(u64),
    MaxLength(u64),
    AtLeast(String),
    Above(String),
    AtMost(String),
    Below(String),
    OneOf(Vec<String>),
}

impl Column {
    pub(crate) fn new(name: impl Into<String>, sql_type: SqlType, role: Role) -> Column {
        Column {
            name: name.into(),
            sql_type,
            role,
            declared: false,
            not_null: false,
            checks: Vec::new(),
            indexed: false,
            comment: None,
            origin: Origin::Default,
            object: ObjectColumn::default(),
        }
    }
}

impl Table {
    /// Has no bookkeeping columns, so its rows belong to no document. Every existing table is plain.
    pub(crate) fn is_plain(&self) -> bool {
        matches!(self.kind, TableKind::Class | TableKind::Wrapper) && self.find(Role::Id).is_none()
    }

    /// The first column with this role.
    pub(crate) fn find(&self, role: Role) -> Option<ColumnNo> {
        self.columns.iter().position(|column| column.role == role)
    }
}

//! Temporary tables, in which rows wait for the end of their document.
//!
//! A stage has a `TableId` past those of the mapping, so that its rows travel in the same batches.

use crate::mapping::{Join, Mapping};
use crate::relational::{Column, ColumnNo, Role, SqlType, Table, TableId};

#[derive(Debug)]
pub(crate) struct Stage {
    /// Has no name: that is the writer's to give.
    pub table: Table,
    pub purpose: Purpose,
}

#[derive(Debug)]
pub(crate) enum Purpose {
    Rows(Staged),
    /// Values that came after their row was written: the row's id, then the value. `table` may be a stage.
    Patch {
        table: TableId,
        column: ColumnNo,
    },
}

/// The rows of a table, with its columns and then these.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Staged {
    pub table: TableId,
    /// Rises in document order.
    pub row: ColumnNo,
    /// The `row` of the row that it is joined to.
    pub upper: ColumnNo,
    /// Which row set, or which link of one, it comes from.
    pub origin: ColumnNo,
    pub position: ColumnNo,
    /// Lists the columns that the document calls nil, as `,2,,5,`.
    pub nils: ColumnNo,
    pub document: ColumnNo,
}

/// A join, with what the rows at its lower end have as their `origin`.
#[derive(Clone, Debug)]
pub(crate) struct Hop {
    pub join: Join,
    pub origin: i64,
    /// Where the upper row is a link row: its `origin`.
    pub link: Option<i64>,
}

/// SQL from the mapping, for the staged rows of one origin.
#[derive(Debug)]
pub(crate) struct Formula {
    pub table: TableId,
    pub origin: i64,
    pub sql: String,
    /// The stage's column that `$value` stands for.
    pub value: Option<ColumnNo>,
    /// The one that `$node` stands for.
    pub node: Option<ColumnNo>,
    /// The column that it fills; `None` for a condition.
    pub column: Option<ColumnNo>,
}

impl Stage {
    pub(super) fn of_rows(mapping: &Mapping, table: TableId) -> Stage {
        let bare = |column: &Column| Column::new(&column.name, column.sql_type.clone(), Role::Data);
        let mut columns: Vec<Column> = mapping.table(table).columns.iter().map(bare).collect();
        let mut add = |name: &str, sql_type, role| {
            columns.push(Column::new(format!("_xmap_{name}"), sql_type, role));
            columns.len() - 1
        };
        let staged = Staged {
            table,
            row: add("row", SqlType::BigInt, Role::Data),
            upper: add("upper", SqlType::BigInt, Role::Data),
            origin: add("origin", SqlType::Integer, Role::Data),
            position: add("position", SqlType::BigInt, Role::Data),
            nils: add("nils", SqlType::Text, Role::Data),
            document: add("document", SqlType::BigInt, Role::Doc),
        };
        Stage { table: Table { columns, ..Table::default() }, purpose: Purpose::Rows(staged) }
    }

    pub(super) fn of_patches(table: TableId, column: ColumnNo, sql_type: SqlType) -> Stage {
        let columns = vec![Column::new("id", SqlType::BigInt, Role::Data), Column::new("value", sql_type, Role::Data)];
        Stage { table: Table { columns, ..Table::default() }, purpose: Purpose::Patch { table, column } }
    }

    /// Adds a column for the text that some SQL works on.
    pub(super) fn add_value(&mut self) -> ColumnNo {
        let no = self.table.columns.len();
        self.table.columns.push(Column::new(format!("_xmap_value_{no}"), SqlType::Text, Role::Data));
        no
    }
}

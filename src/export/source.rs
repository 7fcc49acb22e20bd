//! The few ways in which export reads tables, and how a database answers them.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::joins::{Joining, Parents, clause, enclosed};
use super::references::column_value;
use crate::db::{Connection, Cursor};
use crate::error::{Error, Result};
use crate::mapping::{Mapping, NodeId, Place};
use crate::relational::{ColumnNo, ColumnRef, Role, Rows, Table, TableId, TableKind, Value};

/// One parent's children, where they are too many to fetch at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Stream(pub u64);

/// Gives whole rows, in their table's column order.
///
/// Children come ordered by `link`, then by `_ord` with NULL last (in a link table, by `position`),
/// then by `_id`.
pub(crate) trait RowSource {
    /// Whether a table that has `_doc` has any row of the document.
    fn holds(&mut self, table: TableId, document: i64) -> Result<bool>;

    /// The rows that exist among these ids, in any order.
    fn by_id(&mut self, table: TableId, ids: &[i64]) -> Result<Rows>;

    /// The first `limit` rows whose `link` is one of `parents`, which are in rising order.
    fn children(&mut self, table: TableId, link: ColumnNo, parents: &[i64], limit: usize) -> Result<Rows>;

    /// Starts on the children of one parent; with a role, on those whose `_role` it is.
    fn open(&mut self, table: TableId, link: ColumnNo, parent: i64, role: Option<&str>) -> Result<Stream>;

    /// The first `limit` rows that a plain node has under some parents, in the parents' order. Each is
    /// followed by its parent's place among them, as the last column.
    fn joined(&mut self, _parents: &Parents<'_>, _limit: usize) -> Result<Rows> {
        Err(no_plain_tables())
    }

    /// Starts on the same rows of one parent, or on a root's rows.
    fn open_joined(&mut self, _parents: &Parents<'_>) -> Result<Stream> {
        Err(no_plain_tables())
    }

    /// The next rows. Fewer than `limit` means the end.
    fn more(&mut self, stream: Stream, limit: usize) -> Result<Rows>;

    fn close(&mut self, stream: Stream) -> Result<()>;

    /// Told of each element's row as it is written, in document order.
    fn reached(&mut self, _table: TableId, _id: i64) {}
}

fn no_plain_tables() -> Error {
    Error::mapping("plain and existing tables can be read only from a database")
}

/// Reads a mapping's tables through a connection that is inside a transaction.
pub(crate) struct SqlSource<'a> {
    db: &'a mut dyn Connection,
    mapping: &'a Mapping,
    /// `SELECT columns FROM table`, by table.
    selects: FxHashMap<TableId, String>,
    cursors: FxHashMap<Stream, Cursor>,
    opened: u64,
    /// Conditions on the rows of roots, and of the classes in wrappers.
    filters: FxHashMap<NodeId, String>,
}

impl<'a> SqlSource<'a> {
    pub(crate) fn new(db: &'a mut dyn Connection, mapping: &'a Mapping) -> Self {
        SqlSource {
            db,
            mapping,
            selects: FxHashMap::default(),
            cursors: FxHashMap::default(),
            opened: 0,
            filters: FxHashMap::default(),
        }
    }

    pub(crate) fn filtered(self, filters: FxHashMap<NodeId, String>) -> Self {
        SqlSource { filters, ..self }
    }

    fn joining(&self, node: NodeId) -> Joining<'_> {
        Joining {
            dialect: self.db.dialect(),
            mapping: self.mapping,
            filter: self.filters.get(&node).map(String::as_str),
        }
    }

    /// Selects the rows of a root in one of xmap's own tables, each followed by its document's form.
    fn own_roots(&mut self, node: NodeId, id: TableId) -> String {
        let (dialect, table) = (self.db.dialect(), self.mapping.table(id));
        let mut conditions: Vec<String> = self.filters.get(&node).map(|filter| enclosed(filter)).into_iter().collect();
        for role in [Role::Parent, Role::BackReference] {
            conditions.extend(table.find(role).map(|column| format!("{} IS NULL", self.name(table, column))));
        }
        if let Place::Class(_, link) = &self.mapping.node(node).place
            && let Some((role, column)) = link.role.as_ref().zip(table.find(Role::Place))
        {
            conditions.push(format!("{} = {}", self.name(table, column), dialect.literal(role)));
        }
        let in_root = |column| format!("_root.{}", self.name(table, column));
        let document = table.find(Role::Doc).map_or_else(|| "NULL".to_owned(), in_root);
        let mut order = self.mapping.settings.publish.order_of(&table.name).to_vec();
        let key = table.key.iter().flat_map(|key| key.columns.iter().copied());
        order.extend(key.chain(table.find(Role::Id)).map(in_root));
        format!(
            "SELECT _root.*, (SELECT form FROM xmlSysDocuments WHERE documentId = {document}) AS _habits FROM ({}{}) _root{}",
            self.select(id),
            clause(" WHERE ", &conditions, " AND "),
            clause(" ORDER BY ", &order, ", ")
        )
    }

    fn stream(&mut self, sql: &str, parameters: &[Value<'_>]) -> Result<Stream> {
        self.opened += 1;
        self.cursors.insert(Stream(self.opened), self.db.open_cursor(sql, parameters)?);
        Ok(Stream(self.opened))
    }

    fn select(&mut self, id: TableId) -> String {
        let (dialect, table) = (self.db.dialect(), self.mapping.table(id));
        let select = self.selects.entry(id).or_insert_with(|| {
            let value = |column| {
                column_value(dialect, self.mapping, &dialect.table_name(table), ColumnRef { table: id, column })
            };
            let list: Vec<String> = (0..table.columns.len()).map(value).collect();
            format!("SELECT {} FROM {}", list.join(", "), dialect.own_rows(table))
        });
        select.clone()
    }

    fn name(&self, table: &Table, column: ColumnNo) -> String {
        self.db.dialect().quote(&table.columns[column].name)
    }

    fn order(&self, table: &Table, link: ColumnNo) -> String {
        const POSITION: ColumnNo = 1;
        let mut order = self.name(table, link);
        if table.kind == TableKind::Link {
            let _ = write!(order, ", {}", self.name(table, POSITION));
        }
        if let Some(ord) = table.find(Role::Ord) {
            let _ = write!(order, ", {} NULLS LAST", self.name(table, ord));
        }
        if let Some(id) = table.find(Role::Id) {
            let _ = write!(order, ", {}", self.name(table, id));
        }
        order
    }
}

fn id_array(ids: &[i64]) -> String {
    let mut json = String::from("[");
    for &id in ids {
        if json.len() > 1 {
            json.push(',');
        }
        json.push_str(itoa::Buffer::new().format(id));
    }
    json + "]"
}

impl RowSource for SqlSource<'_> {
    fn holds(&mut self, table: TableId, document: i64) -> Result<bool> {
        let (dialect, table) = (self.db.dialect(), self.mapping.table(table));
        let Some(column) = table.find(Role::Doc).map(|column| self.name(table, column)) else {
            return Ok(true);
        };
        // The order steers the planner to the index; a bare LIMIT invites a scan of the table.
        let (name, wanted) = (dialect.own_rows(table), dialect.placeholder(1));
        let sql = format!("SELECT {column} FROM {name} WHERE {column} >= {wanted} ORDER BY {column} LIMIT 1");
        let first = self.db.select(&sql, &[Value::Int(document)])?;
        Ok(!first.is_empty() && first.get(0, 0) == Value::Int(document))
    }

    fn by_id(&mut self, id: TableId, ids: &[i64]) -> Result<Rows> {
        let table = self.mapping.table(id);
        let Some(column) = table.find(Role::Id) else {
            return Ok(Rows::new(table.columns.len()));
        };
        let sql = format!("{} WHERE {}", self.select(id), self.db.dialect().in_ids(&self.name(table, column), 1));
        self.db.select(&sql, &[Value::Array(&id_array(ids))])
    }

    fn children(&mut self, id: TableId, link: ColumnNo, parents: &[i64], limit: usize) -> Result<Rows> {
        let table = self.mapping.table(id);
        let among = self.db.dialect().in_ids(&self.name(table, link), 1);
        let sql = format!("{} WHERE {among} ORDER BY {} LIMIT {limit}", self.select(id), self.order(table, link));
        self.db.select(&sql, &[Value::Array(&id_array(parents))])
    }

    fn open(&mut self, id: TableId, link: ColumnNo, parent: i64, role: Option<&str>) -> Result<Stream> {
        let (dialect, table) = (self.db.dialect(), self.mapping.table(id));
        let mut sql = format!("{} WHERE {} = {}", self.select(id), self.name(table, link), dialect.placeholder(1));
        let mut parameters = vec![Value::Int(parent)];
        if let Some((role, column)) = role.zip(table.find(Role::Place)) {
            let _ = write!(sql, " AND {} = {}", self.name(table, column), dialect.placeholder(2));
            parameters.push(Value::Text(role));
        }
        let _ = write!(sql, " ORDER BY {}", self.order(table, link));
        self.stream(&sql, &parameters)
    }

    fn joined(&mut self, parents: &Parents<'_>, limit: usize) -> Result<Rows> {
        let (sql, parameters) = self.joining(parents.node).statement(parents);
        self.db.select(&format!("{sql} LIMIT {limit}"), &parameters)
    }

    fn open_joined(&mut self, parents: &Parents<'_>) -> Result<Stream> {
        let (sql, parameters) = match self.mapping.table(parents.table).is_plain() {
            true => self.joining(parents.node).statement(parents),
            false => (self.own_roots(parents.node, parents.table), Vec::new()),
        };
        self.stream(&sql, &parameters)
    }

    fn more(&mut self, stream: Stream, limit: usize) -> Result<Rows> {
        let mut rows = Rows::default();
        if let Some(cursor) = self.cursors.get(&stream) {
            self.db.fetch(cursor, limit, &mut rows)?;
        }
        Ok(rows)
    }

    fn close(&mut self, stream: Stream) -> Result<()> {
        self.cursors.remove(&stream).map_or(Ok(()), |cursor| self.db.close_cursor(cursor))
    }
}

//! Plain SQL on either database, as a user's own client would run it.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};

use diesel::connection::SimpleConnection;
use diesel::{Connection, PgConnection, QueryableByName, RunQueryDsl};
use rusqlite::types::ValueRef;

use super::Server;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    Sqlite,
    Postgres,
}

pub struct Database {
    pub backend: Backend,
    url: String,
    /// How to drop a PostgreSQL database: where to connect, and its name.
    owner: Option<(String, String)>,
}

#[derive(QueryableByName)]
struct JsonRow {
    #[diesel(sql_type = diesel::sql_types::Text)]
    cells: String,
}

impl Database {
    pub fn sqlite(path: &Path) -> Database {
        Database { backend: Backend::Sqlite, url: path.display().to_string(), owner: None }
    }

    pub fn create_on(server: &Server) -> Database {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let name = format!("test_{}", COUNT.fetch_add(1, Ordering::Relaxed));
        let owner = server.url("xmap", "postgres");
        PgConnection::establish(&owner).unwrap().batch_execute(&format!("CREATE DATABASE {name}")).unwrap();
        Database { backend: Backend::Postgres, url: server.url("xmap", &name), owner: Some((owner, name)) }
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// Runs statements, which must succeed.
    #[track_caller]
    pub fn run(&self, sql: &str) {
        if let Err(error) = self.try_run(sql) {
            panic!("{error}, in: {sql}");
        }
    }

    pub fn try_run(&self, sql: &str) -> Result<(), String> {
        match self.backend {
            Backend::Sqlite => self.open_sqlite().execute_batch(sql).map_err(|error| error.to_string()),
            Backend::Postgres => self.open_postgres().batch_execute(sql).map_err(|error| error.to_string()),
        }
    }

    /// The rows of a query, with each cell as text and NULL as `NULL`.
    #[track_caller]
    pub fn rows(&self, sql: &str) -> Vec<Vec<String>> {
        let rows = match self.backend {
            Backend::Sqlite => self.sqlite_rows(sql).map_err(|error| error.to_string()),
            Backend::Postgres => self.postgres_rows(sql).map_err(|error| error.to_string()),
        };
        rows.unwrap_or_else(|error| panic!("{error}, in: {sql}"))
    }

    /// The first cell of each row.
    #[track_caller]
    pub fn column(&self, sql: &str) -> Vec<String> {
        self.rows(sql).into_iter().map(|mut row| row.swap_remove(0)).collect()
    }

    /// The number of rows in a table, or in whatever else may follow `FROM`.
    #[track_caller]
    pub fn count(&self, from: &str) -> usize {
        self.column(&format!("SELECT count(*) FROM {from}"))[0].parse().unwrap()
    }

    /// The tables that are not the catalog's, by name.
    pub fn tables(&self) -> Vec<String> {
        let mut names = self.column(match self.backend {
            Backend::Sqlite => "SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY 1",
            Backend::Postgres => "SELECT tablename FROM pg_tables WHERE schemaname = current_schema() ORDER BY 1",
        });
        names.retain(|name| !["xmlsys", "__diesel", "sqlite_"].iter().any(|own| name.to_lowercase().starts_with(own)));
        names
    }

    /// Every row of those tables, sorted.
    pub fn contents(&self) -> BTreeMap<String, Vec<Vec<String>>> {
        let with_rows = |table: String| {
            let mut rows = self.rows(&format!("SELECT * FROM \"{table}\""));
            rows.sort();
            (table, rows)
        };
        self.tables().into_iter().map(with_rows).collect()
    }

    fn open_sqlite(&self) -> rusqlite::Connection {
        let connection = rusqlite::Connection::open(&self.url).unwrap();
        connection.execute_batch("PRAGMA foreign_keys = ON; PRAGMA busy_timeout = 60000").unwrap();
        connection
    }

    fn open_postgres(&self) -> PgConnection {
        PgConnection::establish(&self.url).unwrap()
    }

    fn sqlite_rows(&self, sql: &str) -> rusqlite::Result<Vec<Vec<String>>> {
        let connection = self.open_sqlite();
        let mut statement = connection.prepare(sql)?;
        let width = statement.column_count();
        statement.query_map([], |row| (0..width).map(|at| row.get_ref(at).map(sqlite_text)).collect())?.collect()
    }

    fn postgres_rows(&self, sql: &str) -> diesel::QueryResult<Vec<Vec<String>>> {
        let cells = "SELECT json_agg(coalesce(value, 'NULL'))::text FROM json_each_text(row_to_json(_row))";
        let query = diesel::sql_query(format!("SELECT ({cells}) AS cells FROM ({sql}) _row"));
        let rows: Vec<JsonRow> = query.load(&mut self.open_postgres())?;
        Ok(rows.iter().map(|row| serde_json::from_str(&row.cells).unwrap()).collect())
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        // Only to save space: a test may have stopped the server.
        if let Some((url, name)) = &self.owner
            && let Ok(mut connection) = PgConnection::establish(url)
        {
            connection.batch_execute(&format!("DROP DATABASE {name} WITH (FORCE)")).ok();
        }
    }
}

fn sqlite_text(value: ValueRef<'_>) -> String {
    match value {
        ValueRef::Null => "NULL".to_owned(),
        ValueRef::Integer(number) => number.to_string(),
        ValueRef::Real(number) => number.to_string(),
        ValueRef::Text(text) => String::from_utf8_lossy(text).into_owned(),
        ValueRef::Blob(bytes) => bytes.iter().fold("\\x".to_owned(), |hex, byte| hex + &format!("{byte:02x}")),
    }
}

/// One spelling for a cell, whichever database it came from: `true` is `1`, and `1.50` is `1.5`.
pub fn plain(cell: &str) -> &str {
    match cell {
        "true" => "1",
        "false" => "0",
        _ if cell.contains('.') && cell.bytes().all(|byte| byte.is_ascii_digit() || b"-.".contains(&byte)) => {
            cell.trim_end_matches('0').trim_end_matches('.')
        }
        _ => cell,
    }
}

//! Real, empty databases for unit tests. PostgreSQL is the black-box suite's throwaway server.

#[path = "../../tests/suite/harness/install.rs"]
mod install;
#[path = "../../tests/suite/harness/server.rs"]
mod server;

use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};

pub(crate) use self::server::Server;
use super::{Access, Connection, DatabaseUrl};
use crate::codec;
use crate::relational::Rows;

pub(crate) struct TestDatabase {
    pub url: DatabaseUrl,
    _folder: Option<tempfile::TempDir>,
}

impl TestDatabase {
    pub(crate) fn sqlite() -> TestDatabase {
        let folder = tempfile::tempdir().unwrap();
        TestDatabase { url: DatabaseUrl::new(folder.path().join("a b?c#%.db")), _folder: Some(folder) }
    }

    pub(crate) fn postgres() -> TestDatabase {
        TestDatabase::on(Server::shared())
    }

    pub(crate) fn on(server: &Server) -> TestDatabase {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let name = format!("unit_{}", COUNT.fetch_add(1, Ordering::Relaxed));
        let mut db = super::open(&DatabaseUrl::new(server.url("xmap", "postgres")), Access::Write).unwrap();
        db.execute_script(&format!("CREATE DATABASE {name}")).unwrap();
        TestDatabase { url: DatabaseUrl::new(server.url("xmap", &name)), _folder: None }
    }

    /// A further connection each time.
    pub(crate) fn open(&self) -> Box<dyn Connection> {
        super::open(&self.url, Access::Create).unwrap()
    }
}

/// A query's rows as text, with `|` between cells.
#[track_caller]
pub(crate) fn lines(db: &mut dyn Connection, sql: &str) -> Vec<String> {
    lines_of(&db.select(sql, &[]).unwrap())
}

pub(crate) fn lines_of(rows: &Rows) -> Vec<String> {
    let cell = |row, column| {
        let mut text = String::new();
        codec::push_plain(rows.get(row, column), &mut text);
        text
    };
    (0..rows.len()).map(|row| (0..rows.width()).map(|column| cell(row, column)).collect::<Vec<_>>().join("|")).collect()
}

/// Makes two tests of each `fn(&TestDatabase)` named.
macro_rules! on_both_databases {
    ($($test:ident),+ $(,)?) => {$(
        mod $test {
            #[test]
            fn sqlite() {
                super::$test(&$crate::db::testing::TestDatabase::sqlite());
            }

            #[test]
            fn postgres() {
                super::$test(&$crate::db::testing::TestDatabase::postgres());
            }
        }
    )+};
}
pub(crate) use on_both_databases;

/// A finished command, as much of it as the server needs.
struct Run {
    status: Option<i32>,
    stderr: String,
}

impl Run {
    fn of(mut command: Command, _input: &[u8]) -> Run {
        let output = command.output().unwrap();
        Run { status: output.status.code(), stderr: String::from_utf8_lossy(&output.stderr).into_owned() }
    }
}

impl std::fmt::Display for Run {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "exited with {:?}: {}", self.status, self.stderr)
    }
}

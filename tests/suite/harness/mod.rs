//! What the tests share: a scratch folder with its own database, and the built command.
//!
//! Invariant: a test touches only its own folder and database, and nothing outlives the test run.

mod canonical;
mod database;
pub mod install;
mod run;
mod server;
mod snapshot;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub use canonical::{assert_same_xml, assert_same_xml_under};
pub use database::{Backend, Database, plain};
pub use run::Run;
pub use server::Server;
pub use snapshot::assert_unchanged;
use tempfile::TempDir;

/// Makes the tests `NAME::sqlite` and `NAME::postgres` from each `fn NAME(scratch: &Scratch)`.
macro_rules! on_both_databases {
    ($($test:ident),+ $(,)?) => {$(
        mod $test {
            use $crate::harness::{Backend, Scratch};

            #[test]
            fn sqlite() {
                super::$test(&Scratch::on(Backend::Sqlite));
            }

            #[test]
            fn postgres() {
                super::$test(&Scratch::on(Backend::Postgres));
            }
        }
    )+};
}
pub(crate) use on_both_databases;

/// A file or folder of the repository.
pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// An empty folder and an empty database. Commands run in the one, with `XMAP_DB` naming the other.
pub struct Scratch {
    pub db: Database,
    folder: TempDir,
}

impl Scratch {
    pub fn on(backend: Backend) -> Scratch {
        match backend {
            Backend::Sqlite => Scratch::sqlite(),
            Backend::Postgres => Scratch::on_server(Server::shared()),
        }
    }

    pub fn sqlite() -> Scratch {
        let folder = TempDir::new().unwrap();
        Scratch { db: Database::sqlite(&folder.path().join("xmap.db")), folder }
    }

    pub fn on_server(server: &Server) -> Scratch {
        Scratch { db: Database::create_on(server), folder: TempDir::new().unwrap() }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file, and the folders on the way to it.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// Copies in all that a folder holds.
    pub fn copy_from(&self, folder: &Path) {
        for entry in walkdir::WalkDir::new(folder).into_iter().map(Result::unwrap) {
            if entry.file_type().is_file() {
                let name = entry.path().strip_prefix(folder).unwrap().to_str().unwrap();
                self.write(name, fs::read(entry.path()).unwrap());
            }
        }
    }

    /// The command, ready to be spawned.
    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_xmap"));
        command.args(args).current_dir(self.folder.path()).env("XMAP_DB", self.db.url());
        command
    }

    /// Runs the command to its end, whatever its exit status.
    pub fn run(&self, args: &[&str]) -> Run {
        Run::of(self.command(args), b"")
    }

    /// Runs the command, which must succeed.
    #[track_caller]
    pub fn ok(&self, args: &[&str]) -> Run {
        self.run(args).exits(0)
    }

    /// Requires that a stored document exports the same as its file.
    #[track_caller]
    pub fn assert_round_trip(&self, name: &str) {
        assert_same_xml(fs::read(self.path(name)).unwrap(), self.ok(&["export", name]).bytes);
    }
}

//! A throwaway PostgreSQL server on loopback.
//!
//! Invariant: a shell watches a pipe from this process, and removes the server when the pipe
//! closes. So none is left behind, even when the tests are killed.

use std::net::TcpListener;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::{env, fs};

use diesel::connection::SimpleConnection;
use diesel::{Connection, PgConnection};

use super::{Run, install};

pub struct Server {
    programs: Programs,
    port: u16,
    watcher: Child,
}

impl Server {
    /// The server of all tests that do not stop it.
    pub fn shared() -> &'static Server {
        static SHARED: LazyLock<Server> = LazyLock::new(Server::new);
        &SHARED
    }

    /// A server of one's own, with default settings but for `fsync`.
    pub fn new() -> Server {
        let programs = Programs::find();
        let watcher = programs.watch();
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let server = Server { programs, port, watcher };
        server.programs.run("initdb", &["-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]);
        server.start();
        let mut superuser = PgConnection::establish(&server.url("postgres", "postgres")).unwrap();
        superuser.batch_execute("CREATE ROLE xmap LOGIN CREATEDB").unwrap();
        server
    }

    /// The role `xmap` is an ordinary one, and `postgres` the superuser.
    pub fn url(&self, role: &str, database: &str) -> String {
        format!("postgres://{role}@127.0.0.1:{}/{database}", self.port)
    }

    pub fn start(&self) {
        let settings = format!("-p {} -h 127.0.0.1 -c unix_socket_directories= -c fsync=off", self.port);
        self.programs.run("pg_ctl", &["start", "-w", "-l", "log", "-o", &settings]);
    }

    /// Stops it as a crash would: no connection is warned, and the next start runs recovery.
    pub fn crash(&self) {
        self.programs.run("pg_ctl", &["stop", "-w", "-m", "immediate"]);
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // Waiting closes the watcher's pipe first.
        self.watcher.wait().ok();
    }
}

/// PostgreSQL's programs, and the folder and user that they run with.
struct Programs {
    bin: PathBuf,
    folder: PathBuf,
    /// The server refuses to run as root, so root borrows `nobody`.
    user: Option<(u32, u32)>,
}

impl Programs {
    fn find() -> Programs {
        let bin = install::require("postgresql", find_bin);
        let folder = tempfile::Builder::new().prefix("xmap-postgres-").tempdir().unwrap().keep();
        let user = install::is_root().then(|| (install::id(&["-u", "nobody"]), install::id(&["-g", "nobody"])));
        if let Some((user, group)) = user {
            std::os::unix::fs::chown(&folder, Some(user), Some(group)).unwrap();
        }
        Programs { bin, folder, user }
    }

    fn command(&self, program: &Path) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.folder).env("PGDATA", self.folder.join("data"));
        if let Some((user, group)) = self.user {
            command.uid(user).gid(group);
        }
        command
    }

    fn run(&self, program: &str, args: &[&str]) {
        let mut command = self.command(&self.bin.join(program));
        command.args(args);
        let run = Run::of(command, b"");
        let log = fs::read_to_string(self.folder.join("log")).unwrap_or_default();
        assert_eq!(run.status, Some(0), "{program} {run}\n{log}");
    }

    fn watch(&self) -> Child {
        let mut command = self.command(Path::new("sh"));
        command.args(["-c", r#"read -r _; "$0" stop -w -m immediate; rm -rf "$1""#]);
        command.arg(self.bin.join("pg_ctl")).arg(&self.folder);
        // In a group of its own, it survives the Ctrl-C that ends the tests.
        command.process_group(0).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        command.spawn().unwrap()
    }
}

fn find_bin() -> Option<PathBuf> {
    let on_path: Vec<_> = env::split_paths(&env::var_os("PATH")?).collect();
    let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let mut folders = on_path.into_iter().chain(versions.map(|version| version.path().join("bin")));
    folders.find(|folder| folder.join("initdb").exists() && folder.join("pg_ctl").exists())
}

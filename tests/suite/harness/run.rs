//! A finished command, with assertions that show all it said when they fail.

use std::fmt;
use std::io::Write;
use std::process::{Command, Output, Stdio};
use std::thread;

pub struct Run {
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    /// Standard output as written, for documents that are not UTF-8.
    pub bytes: Vec<u8>,
    pub stdout: String,
    pub stderr: String,
    command: String,
}

impl Run {
    /// Runs a command with `input` on its standard input.
    pub fn of(mut command: Command, input: &[u8]) -> Run {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let Output { status, stdout, stderr } = thread::scope(|scope| {
            // The command may end without reading its input.
            scope.spawn(move || stdin.write_all(input).ok());
            child.wait_with_output().unwrap()
        });
        Run {
            status: status.code(),
            stdout: String::from_utf8_lossy(&stdout).into_owned(),
            stderr: String::from_utf8_lossy(&stderr).into_owned(),
            bytes: stdout,
            command: format!("{:?}", command.get_args().collect::<Vec<_>>()),
        }
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Run {
        assert_eq!(self.status, Some(status), "{self}");
        self
    }

    /// Requires each of the words on standard error.
    #[track_caller]
    pub fn says(self, words: &[&str]) -> Run {
        for word in words {
            assert!(self.stderr.contains(word), "{word:?} is not said by {self}");
        }
        self
    }

    /// Standard output, read as JSON Lines.
    #[track_caller]
    pub fn json(&self) -> Vec<serde_json::Value> {
        let parse = |line| serde_json::from_str(line).unwrap_or_else(|error| panic!("{error}: {self}"));
        self.stdout.lines().map(parse).collect()
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\nstdout: {:.2000}\nstderr: {:.2000}", self.command, self.stdout, self.stderr)
    }
}

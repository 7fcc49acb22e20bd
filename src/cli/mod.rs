//! The command line.

/// Runs the `xmap` command on the process's arguments.
pub fn run() -> std::process::ExitCode {
    std::process::ExitCode::from(2)
}

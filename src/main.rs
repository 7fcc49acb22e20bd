//! The `xmap` command.

fn main() -> std::process::ExitCode {
    xmap::cli::run()
}

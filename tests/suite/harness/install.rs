//! Installs a missing system package where that needs no password.

use std::process::{Command, Stdio};
use std::sync::Mutex;

/// What `find` finds, after installing a Debian package if need be. Fails with the line to run.
pub fn require<T>(package: &str, find: impl Fn() -> Option<T>) -> T {
    // apt refuses to run twice at once.
    static APT: Mutex<()> = Mutex::new(());
    let found = find().or_else(|| {
        let _turn = APT.lock().unwrap();
        let script = format!("apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y {package}");
        find().or_else(|| as_root(&script).then(&find).flatten())
    });
    found.unwrap_or_else(|| panic!("the tests need {package}; run: sudo apt-get install {package}"))
}

pub fn is_root() -> bool {
    id(&["-u"]) == 0
}

/// The number that `id` prints.
pub fn id(args: &[&str]) -> u32 {
    let output = Command::new("id").args(args).output().unwrap();
    String::from_utf8_lossy(&output.stdout).trim().parse().unwrap()
}

fn as_root(script: &str) -> bool {
    let (program, args): (_, &[_]) = if is_root() { ("sh", &["-c"]) } else { ("sudo", &["-n", "sh", "-c"]) };
    Command::new(program).args(args).arg(script).stdin(Stdio::null()).output().is_ok_and(|done| done.status.success())
}

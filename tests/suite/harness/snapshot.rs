//! Compares output with a file of the repository.

use std::fs;

use super::in_repository;

/// With `XMAP_BLESS=1`, writes the file instead; the change then shows in `git diff`.
#[track_caller]
pub fn assert_unchanged(file: &str, actual: &str) {
    let path = in_repository(file);
    if std::env::var_os("XMAP_BLESS").is_some() {
        return fs::write(path, actual).unwrap();
    }
    let expected = fs::read_to_string(path).unwrap_or_default();
    let same = expected.lines().zip(actual.lines()).take_while(|(expected, actual)| expected == actual).count();
    let (was, is) = (expected.lines().nth(same), actual.lines().nth(same));
    assert!(expected == actual, "{file}:{}: has {was:?}, but xmap gives {is:?}; XMAP_BLESS=1 accepts it", same + 1);
}

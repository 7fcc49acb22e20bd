//! Compares documents under Canonical XML 1.0 with comments. libxml2 is the judge, not xmap's reader.

use std::path::Path;
use std::process::Command;
use std::sync::Once;

use super::{Run, install};

#[track_caller]
pub fn assert_same_xml(expected: impl AsRef<[u8]>, actual: impl AsRef<[u8]>) {
    assert_same_xml_under(None, expected.as_ref(), actual.as_ref());
}

/// The same, with `dtd` standing for the external subset that each DOCTYPE names.
#[track_caller]
pub fn assert_same_xml_under(dtd: Option<&Path>, expected: &[u8], actual: &[u8]) {
    let (expected, actual) = (canonical(expected, dtd), canonical(actual, dtd));
    if expected != actual {
        let same = expected.chars().zip(actual.chars()).take_while(|(left, right)| left == right).count();
        let excerpt = |text: &str| text.chars().skip(same.saturating_sub(60)).take(160).collect::<String>();
        panic!("the documents differ\nexpected: {:?}\n  actual: {:?}", excerpt(&expected), excerpt(&actual));
    }
}

#[track_caller]
fn canonical(document: &[u8], dtd: Option<&Path>) -> String {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        install::require("libxml2-utils", || Command::new("xmllint").arg("--version").output().ok());
    });
    let mut command = Command::new("xmllint");
    command.args(["--nonet", "--huge", "--c14n", "-"]);
    let document = dtd.map_or_else(|| document.to_vec(), |dtd| with_system_id(document, dtd));
    Run::of(command, &document).exits(0).stdout
}

/// Points the DOCTYPE's system identifier, the last literal before `[` or `>`, at a file.
fn with_system_id(document: &[u8], dtd: &Path) -> Vec<u8> {
    let pattern = r#"(<!DOCTYPE\s+\S+\s+(?:SYSTEM|PUBLIC\s+(?:"[^"]*"|'[^']*'))\s+)(?:"[^"]*"|'[^']*')"#;
    let replacement = format!("${{1}}\"{}\"", dtd.display());
    regex::bytes::Regex::new(pattern).unwrap().replace(document, replacement.as_bytes()).into_owned()
}

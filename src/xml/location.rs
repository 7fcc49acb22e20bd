//! URI references as file paths.

use std::path::PathBuf;

/// The scheme of an absolute URI. One letter alone is a Windows drive.
pub(crate) fn scheme(uri: &str) -> Option<&str> {
    let (scheme, _) = uri.split_once(':')?;
    let is_scheme = scheme.len() > 1
        && scheme.starts_with(|c: char| c.is_ascii_alphabetic())
        && scheme.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c));
    is_scheme.then_some(scheme)
}

/// The path that a relative reference or a `file:` URL stands for. Any other URI has none.
pub(crate) fn local_path(uri: &str) -> Option<PathBuf> {
    let path = match scheme(uri) {
        None => uri,
        Some(scheme) if scheme.eq_ignore_ascii_case("file") => {
            let rest = &uri["file:".len()..];
            let path = rest.strip_prefix("//localhost").or(rest.strip_prefix("//")).unwrap_or(rest);
            // `file:///C:/x` is `C:/x`.
            if path.get(2..3) == Some(":") { path.trim_start_matches('/') } else { path }
        }
        Some(_) => return None,
    };
    // Schemas written on Windows often have backslashes. Two leading slashes would name a host.
    let path = percent_decode(path).replace('\\', "/");
    (!path.starts_with("//")).then(|| path.into())
}

pub(crate) fn percent_decode(text: &str) -> String {
    let mut bytes = Vec::with_capacity(text.len());
    let mut at = 0;
    while let Some(&byte) = text.as_bytes().get(at) {
        let digits = text.get(at + 1..at + 3).filter(|digits| byte == b'%' && !digits.starts_with('+'));
        let escaped = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.push(escaped.unwrap_or(byte));
        at += if escaped.is_some() { 3 } else { 1 };
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.to_owned())
}

//! The namespace bindings in force, and the prefix that a name is expected to have.

use crate::xml::XML_NAMESPACE;

#[derive(Clone, Debug, Default)]
pub(crate) struct Scope {
    /// Prefix and namespace, outermost first. The default namespace has the empty prefix.
    bindings: Vec<(String, String)>,
}

impl Scope {
    /// A point to come back to with `unwind`.
    pub(crate) fn level(&self) -> usize {
        self.bindings.len()
    }

    #[inline]
    pub(crate) fn unwind(&mut self, level: usize) {
        self.bindings.truncate(level);
    }

    pub(crate) fn bind(&mut self, prefix: &str, namespace: &str) {
        self.bindings.push((prefix.to_owned(), namespace.to_owned()));
    }

    /// The bindings made since a level.
    pub(crate) fn since(&self, level: usize) -> impl Iterator<Item = (&str, &str)> {
        self.bindings[level..].iter().map(|(prefix, namespace)| (prefix.as_str(), namespace.as_str()))
    }

    #[inline]
    pub(crate) fn resolve(&self, prefix: &str) -> Option<&str> {
        match self.bindings.iter().rev().find(|(bound, _)| same(bound, prefix)) {
            Some((_, namespace)) => Some(namespace),
            None if prefix.is_empty() => Some(""),
            None => (prefix == "xml").then_some(XML_NAMESPACE),
        }
    }

    /// An element keeps its parent's prefix if it can, and otherwise takes the innermost that fits.
    #[inline]
    pub(crate) fn element_prefix<'a>(&'a self, namespace: &str, parent_prefix: &'a str) -> Option<&'a str> {
        if self.resolve(parent_prefix).is_some_and(|bound| same(bound, namespace)) {
            return Some(parent_prefix);
        }
        self.innermost(namespace, true).or_else(|| (self.resolve("") == Some(namespace)).then_some(""))
    }

    /// The default namespace does not apply to attributes.
    pub(crate) fn attribute_prefix(&self, namespace: &str) -> Option<&str> {
        if namespace.is_empty() { Some("") } else { self.innermost(namespace, false) }
    }

    /// A QName value, such as that of `xsi:type`.
    pub(crate) fn qualified(&self, namespace: &str, local: &str) -> Option<String> {
        Some(match self.element_prefix(namespace, "")? {
            "" => local.to_owned(),
            prefix => format!("{prefix}:{local}"),
        })
    }

    /// The namespace and local name that a QName value stands for.
    pub(crate) fn expand<'a>(&'a self, qualified: &'a str) -> Option<(&'a str, &'a str)> {
        let qualified = qualified.trim_ascii();
        let (prefix, local) = qualified.split_once(':').unwrap_or(("", qualified));
        Some((self.resolve(prefix)?, local))
    }

    fn innermost(&self, namespace: &str, allow_default: bool) -> Option<&str> {
        if namespace == XML_NAMESPACE {
            return Some("xml");
        }
        self.bindings
            .iter()
            .rev()
            .filter(|(prefix, bound)| bound == namespace && (allow_default || !prefix.is_empty()))
            .map(|(prefix, _)| prefix.as_str())
            .find(|prefix| self.resolve(prefix) == Some(namespace))
    }
}

/// `==` hands memcmp an empty string's dangling pointer, which costs some processors 100 ns.
#[inline]
fn same(one: &str, other: &str) -> bool {
    one.len() == other.len() && (one.is_empty() || one == other)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shadowed_prefix_is_not_offered() {
        let mut scope = Scope::default();
        scope.bind("a", "urn:one");
        scope.bind("", "urn:one");
        let level = scope.level();
        scope.bind("a", "urn:two");
        assert_eq!(scope.element_prefix("urn:one", "a"), Some(""));
        assert_eq!(scope.attribute_prefix("urn:one"), None);
        assert_eq!(scope.element_prefix("", ""), None);
        scope.unwind(level);
        assert_eq!(scope.element_prefix("urn:one", "a"), Some("a"));
    }
}

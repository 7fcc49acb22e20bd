//! Expanded names, interned to integers.
//!
//! Invariant: only schemas, mappings and queries intern names. A document merely looks its names
//! up, so no input can make the table grow. Ids differ between runs: never order or store by them.

use std::fmt;
use std::sync::{LazyLock, PoisonError, RwLock};

use rustc_hash::FxHashMap;

pub(crate) const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";
pub(crate) const XSD_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema";
pub(crate) const XSI_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema-instance";

/// A namespace and a local name. No namespace is the empty string.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Name(u32);

type Parts = (&'static str, &'static str);

#[derive(Default)]
struct Table {
    parts: Vec<Parts>,
    namespaces: FxHashMap<&'static str, FxHashMap<&'static str, Name>>,
}

impl Table {
    fn find(&self, namespace: &str, local: &str) -> Option<Name> {
        self.namespaces.get(namespace)?.get(local).copied()
    }

    fn add(&mut self, namespace: &str, local: &str) -> Name {
        let namespace: &'static str = match self.namespaces.get_key_value(namespace) {
            Some((known, _)) => known,
            None => String::leak(namespace.to_owned()),
        };
        let local: &'static str = String::leak(local.to_owned());
        let name = Name(self.parts.len() as u32);
        self.parts.push((namespace, local));
        self.namespaces.entry(namespace).or_default().insert(local, name);
        name
    }
}

static TABLE: LazyLock<RwLock<Table>> = LazyLock::new(|| {
    let mut table = Table::default();
    // In the order of the constants below.
    table.add("", "");
    for local in ["type", "nil", "schemaLocation", "noNamespaceSchemaLocation"] {
        table.add(XSI_NAMESPACE, local);
    }
    RwLock::new(table)
});

impl Name {
    /// Stands for every name in a document that nothing has interned, and for wildcards.
    pub(crate) const UNKNOWN: Name = Name(0);
    pub(crate) const XSI_TYPE: Name = Name(1);
    pub(crate) const XSI_NIL: Name = Name(2);
    pub(crate) const XSI_SCHEMA_LOCATION: Name = Name(3);
    pub(crate) const XSI_NO_NAMESPACE_SCHEMA_LOCATION: Name = Name(4);

    pub(crate) fn intern(namespace: &str, local: &str) -> Name {
        let mut table = TABLE.write().unwrap_or_else(PoisonError::into_inner);
        table.find(namespace, local).unwrap_or_else(|| table.add(namespace, local))
    }

    /// The interned name, or `UNKNOWN`. Takes a lock, so per-event code caches the answer.
    pub(crate) fn lookup(namespace: &str, local: &str) -> Name {
        let table = TABLE.read().unwrap_or_else(PoisonError::into_inner);
        table.find(namespace, local).unwrap_or(Name::UNKNOWN)
    }

    /// Namespace and local name. Takes a lock, so per-event code keeps the strings.
    pub(crate) fn parts(self) -> Parts {
        TABLE.read().unwrap_or_else(PoisonError::into_inner).parts[self.0 as usize]
    }

    pub(crate) fn namespace(self) -> &'static str {
        self.parts().0
    }

    pub(crate) fn local(self) -> &'static str {
        self.parts().1
    }

    /// Reads what `Display` writes.
    pub(crate) fn from_clark(text: &str) -> Name {
        let (namespace, local) = split_clark(text);
        Name::intern(namespace, local)
    }
}

/// Splits `{namespace}local`, or a bare `local`.
pub(crate) fn split_clark(text: &str) -> (&str, &str) {
    text.strip_prefix('{').and_then(|rest| rest.rsplit_once('}')).unwrap_or(("", text))
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.parts() {
            ("", local) => f.write_str(local),
            (namespace, local) => write!(f, "{{{namespace}}}{local}"),
        }
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

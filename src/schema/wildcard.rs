//! Element and attribute wildcards, and the set algebra that derivation needs.

use std::fmt;

use super::Source;

#[derive(Clone, Debug)]
pub(crate) struct Wildcard {
    pub namespaces: Namespaces,
    pub processing: Processing,
    pub source: Source,
}

/// A set of namespaces. The empty string stands for no namespace.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Namespaces {
    Only(Vec<String>),
    Except(Vec<String>),
}

/// `processContents`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Processing {
    Strict,
    Lax,
    Skip,
}

impl Wildcard {
    pub(crate) fn anything(processing: Processing) -> Wildcard {
        Wildcard { namespaces: Namespaces::Except(Vec::new()), processing, source: Source::default() }
    }
}

impl Namespaces {
    pub(crate) fn allows(&self, namespace: &str) -> bool {
        match self {
            Namespaces::Only(listed) => listed.iter().any(|listed| listed == namespace),
            Namespaces::Except(listed) => listed.iter().all(|listed| listed != namespace),
        }
    }

    pub(crate) fn intersection(&self, other: &Namespaces) -> Namespaces {
        match (self, other) {
            (Namespaces::Only(listed), rest) | (rest, Namespaces::Only(listed)) => {
                Namespaces::Only(listed.iter().filter(|namespace| rest.allows(namespace)).cloned().collect())
            }
            (Namespaces::Except(first), Namespaces::Except(second)) => {
                let more = second.iter().filter(|namespace| !first.contains(namespace));
                Namespaces::Except(first.iter().chain(more).cloned().collect())
            }
        }
    }

    pub(crate) fn union(&self, other: &Namespaces) -> Namespaces {
        self.complement().intersection(&other.complement()).complement()
    }

    fn complement(&self) -> Namespaces {
        match self {
            Namespaces::Only(listed) => Namespaces::Except(listed.clone()),
            Namespaces::Except(listed) => Namespaces::Only(listed.clone()),
        }
    }
}

/// Completes "an element ...".
impl fmt::Display for Namespaces {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Namespaces::Only(listed) | Namespaces::Except(listed)) = self;
        let named: Vec<&str> = listed.iter().map(String::as_str).filter(|namespace| !namespace.is_empty()).collect();
        let names = named.join(" or ");
        match (self, named.is_empty(), self.allows("")) {
            (Namespaces::Only(_), true, true) => f.write_str("in no namespace"),
            (Namespaces::Only(_), true, false) => f.write_str("from an empty list of namespaces"),
            (Namespaces::Only(_), false, true) => write!(f, "in {names} or in no namespace"),
            (Namespaces::Only(_), false, false) => write!(f, "in {names}"),
            (Namespaces::Except(_), true, true) => f.write_str("of any name"),
            (Namespaces::Except(_), true, false) => f.write_str("in a namespace"),
            (Namespaces::Except(_), false, _) => write!(f, "in a namespace other than {names}"),
        }
    }
}

//! The small subset of XPath in which identity constraints select elements and fields.

use crate::xml::Name;

/// A selector or a field.
#[derive(Clone, Debug)]
pub(crate) struct IdentityPath {
    /// As written, for messages.
    pub text: String,
    /// The branches between `|`.
    pub alternatives: Vec<Steps>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Steps {
    /// Starts with `.//`.
    pub descendant: bool,
    /// Child steps; `.` steps are left out.
    pub elements: Vec<NameTest>,
    /// A field's last step.
    pub attribute: Option<NameTest>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum NameTest {
    Name(Name),
    /// `p:*`
    Namespace(String),
    /// `*`
    Any,
}

impl NameTest {
    pub(crate) fn matches(&self, name: Name) -> bool {
        match self {
            NameTest::Name(wanted) => *wanted == name,
            NameTest::Namespace(namespace) => name.namespace() == namespace,
            NameTest::Any => true,
        }
    }
}

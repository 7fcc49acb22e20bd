//! How a document was written, beyond its data: its habits, and each row's departures from them.
//!
//! Invariant: storing and exporting predict layout and prefixes with the same code here, from an
//! element's ancestors alone. `_form` holds only what those predictions miss. docs/fidelity.md
//! gives the stored format.

mod entry;
mod habits;
mod indent;
mod markup;
mod order;
mod scope;

pub(crate) use entry::{Address, Form, Mark, fingerprint, record};
pub(crate) use habits::{Habit, Habits};
pub(crate) use indent::{Step, closing_gap, indentation};
pub(crate) use markup::{push_attribute, push_declaration, push_markup};
pub(crate) use order::{Turn, read_order, write_order};
pub(crate) use scope::Scope;

/// The namespace of the element that carries stray attributes and text in `_rest`.
pub(crate) const CARRIER_NAMESPACE: &str = "urn:xmap:rest";

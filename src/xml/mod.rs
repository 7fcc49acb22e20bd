//! Bytes to well-formed XML events, and text back to markup. Knows no schema language but the DTD.

mod name;

pub(crate) use name::{Name, XML_NAMESPACE, XSD_NAMESPACE, XSI_NAMESPACE, split_clark};

//! Bytes to well-formed XML events, and text back to markup. Knows no schema language but the DTD.

pub(crate) mod chars;
mod compare;
mod decode;
pub(crate) mod dtd;
mod entity;
mod escape;
#[cfg(test)]
mod fuzz;
mod limits;
pub(crate) mod location;
mod name;
mod options;
mod position;
mod reader;
mod syntax;
pub(crate) mod tree;

pub(crate) use compare::{Difference, compare};
pub(crate) use decode::{decode_text, decode_xml};
pub(crate) use escape::{escape_attribute, escape_text};
pub(crate) use limits::{Limit, Limits};
pub(crate) use name::{Name, XML_NAMESPACE, XSD_NAMESPACE, XSI_NAMESPACE, split_clark};
pub(crate) use options::Options;
pub(crate) use position::Position;
pub(crate) use reader::{Attribute, Reader, Token};
pub(crate) use syntax::quote;

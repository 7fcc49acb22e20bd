//! As much of a simple type as converting its values needs.

pub(crate) use crate::datatype::WhiteSpace;

/// With a column's `SqlType`, decides how text becomes a cell and back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ValueType {
    pub kind: ValueKind,
    pub white_space: WhiteSpace,
    /// An XSD list of `kind`.
    pub list: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ValueKind {
    /// Strings, and every type that is kept as it is written.
    String,
    Boolean,
    Integer,
    Decimal,
    Float,
    Double,
    Date,
    Time,
    DateTime,
    HexBinary,
    Base64Binary,
}

impl ValueType {
    pub(crate) const STRING: ValueType =
        ValueType { kind: ValueKind::String, white_space: WhiteSpace::Preserve, list: false };
}

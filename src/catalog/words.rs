//! The words that stand for enums in the catalog. They are part of its format, and never change.

use super::damaged;
use crate::error::Result;
use crate::mapping::{ValueKind, ValueType, WhiteSpace};
use crate::relational::{OnConflict, OnDelete, Origin, Role};

pub(super) trait Word: Sized {
    fn word(self) -> &'static str;

    fn read(word: &str) -> Result<Self>;
}

macro_rules! words {
    ($enum:ident { $($variant:ident = $word:literal),+ $(,)? }) => {
        impl Word for $enum {
            fn word(self) -> &'static str {
                match self { $($enum::$variant => $word),+ }
            }

            fn read(word: &str) -> Result<Self> {
                match word {
                    $($word => Ok($enum::$variant),)+
                    _ => Err(unknown(word, &[$($word),+])),
                }
            }
        }
    };
}

pub(super) fn unknown(word: &str, known: &[&str]) -> crate::Error {
    damaged(format!("found \"{word}\", expected one of {}", known.join(", ")))
}

words!(Origin { Default = "default", Appinfo = "appinfo", Sidecar = "sidecar" });
words!(OnConflict { Update = "update", Keep = "keep", Error = "error" });
words!(OnDelete { Cascade = "cascade", SetNull = "set null", NoAction = "no action" });
words!(WhiteSpace { Preserve = "preserve", Replace = "replace", Collapse = "collapse" });
words!(Role {
    Data = "data",
    Id = "id",
    Doc = "doc",
    Parent = "parent",
    Ord = "ord",
    Place = "role",
    Type = "type",
    Rest = "rest",
    Form = "form",
    ItemForm = "itemForm",
    BackReference = "backReference",
    Reference = "reference",
    Collection = "collection",
});
words!(ValueKind {
    String = "string",
    Boolean = "boolean",
    Integer = "integer",
    Decimal = "decimal",
    Float = "float",
    Double = "double",
    Date = "date",
    Time = "time",
    DateTime = "dateTime",
    HexBinary = "hexBinary",
    Base64Binary = "base64Binary",
});

/// Spells a value type as `decimal collapse`, or `list string collapse`.
pub(super) fn value_type_words(value_type: ValueType) -> String {
    let ValueType { kind, white_space, list } = value_type;
    format!("{}{} {}", if list { "list " } else { "" }, kind.word(), white_space.word())
}

pub(super) fn read_value_type(words: &str) -> Result<ValueType> {
    let item = words.strip_prefix("list ");
    let (kind, white_space) = item.unwrap_or(words).split_once(' ').unwrap_or((words, ""));
    Ok(ValueType { kind: ValueKind::read(kind)?, white_space: WhiteSpace::read(white_space)?, list: item.is_some() })
}

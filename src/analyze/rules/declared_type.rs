//! What a mapping may give as a column's `type`.

use crate::error::{Error, Result, nearest};
use crate::relational::SqlType;

#[derive(Clone, Debug, PartialEq)]
pub(in crate::analyze) enum DeclaredType {
    /// An SQL type; `list(T)` is an array.
    Sql(SqlType),
    Reference(String),
    Collection {
        class: String,
        ordered: bool,
    },
}

/// The names against which an unknown one is checked for a slip of the pen.
const COMMON: [&str; 14] = [
    "text",
    "varchar",
    "char",
    "boolean",
    "smallint",
    "integer",
    "bigint",
    "numeric",
    "decimal",
    "double",
    "date",
    "timestamp",
    "timestamptz",
    "bytea",
];
/// Real types that lie close to a common one.
const NO_SLIP: [&str; 10] =
    ["citext", "nvarchar", "varchar2", "nchar", "bpchar", "tinyint", "ntext", "number", "name", "timetz"];

impl DeclaredType {
    pub(in crate::analyze) fn parse(text: &str) -> Result<DeclaredType> {
        let lowered = text.trim().to_lowercase();
        let class = |text: &str| argument(text, "ref").map(str::to_owned);
        if let Some(class) = class(&lowered) {
            return Ok(DeclaredType::Reference(class));
        }
        match (argument(&lowered, "list"), argument(&lowered, "set")) {
            (Some(item), _) => Ok(match class(item) {
                Some(class) => DeclaredType::Collection { class, ordered: true },
                None => DeclaredType::Sql(SqlType::Array(Box::new(item_type(item)?))),
            }),
            (_, Some(item)) => {
                class(item).map(|class| DeclaredType::Collection { class, ordered: false }).ok_or_else(|| {
                    Error::mapping(format!("{text} is no type: a set holds references"))
                        .with_help(format!("write list({item})"))
                })
            }
            _ => sql_type(&lowered).map(DeclaredType::Sql),
        }
    }

    /// The class that it refers to.
    pub(in crate::analyze) fn class(&self) -> Option<&str> {
        match self {
            DeclaredType::Sql(_) => None,
            DeclaredType::Reference(class) | DeclaredType::Collection { class, .. } => Some(class),
        }
    }
}

fn argument<'t>(text: &'t str, function: &str) -> Option<&'t str> {
    Some(text.strip_prefix(function)?.trim_start().strip_prefix('(')?.strip_suffix(')')?.trim())
}

fn item_type(text: &str) -> Result<SqlType> {
    match sql_type(text)? {
        SqlType::Xml | SqlType::Array(_) => Err(Error::mapping(format!("a list cannot hold {text}"))
            .with_help("type xml alone keeps repeated elements, one after another")),
        item => Ok(item),
    }
}

fn sql_type(text: &str) -> Result<SqlType> {
    let refusal = Error::mapping(format!("\"{text}\" is no type"));
    let name = text.split('(').next().unwrap_or_default().trim();
    match (SqlType::parse(text), nearest(name, COMMON)) {
        (Some(SqlType::Other(_)), _) if name == "string" => Err(refusal.with_help("did you mean text?")),
        (Some(SqlType::Other(_)), Some(meant)) if meant != name && !NO_SLIP.contains(&name) => {
            Err(refusal.with_help(format!("did you mean {meant}?")))
        }
        (Some(sql_type), _) => Ok(sql_type),
        (None, _) => Err(refusal.with_help("expected an SQL type, xml, list(T), ref(C), list(ref(C)) or set(ref(C))")),
    }
}

//! How each database spells SQL. When they differ in a new way, a method here names the difference.

use super::Expressions;
use crate::relational::{Column, SqlType, Storage, Table};

pub(crate) trait Dialect: Sync {
    fn storage(&self) -> Storage;

    fn expressions(&self) -> &'static dyn Expressions;

    fn is_reserved(&self, word: &str) -> bool;

    /// An identifier, in quotes if it needs them.
    fn quote(&self, name: &str) -> String {
        let is_plain = name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'))
            && name.starts_with(|first: char| !first.is_ascii_digit())
            && !self.is_reserved(name);
        if is_plain { name.to_owned() } else { format!("\"{}\"", name.replace('"', "\"\"")) }
    }

    /// Whether tables can be put in named database schemas. If not, `db_schema` is ignored.
    fn has_schemas(&self) -> bool;

    fn qualified(&self, db_schema: Option<&str>, name: &str) -> String {
        match db_schema.filter(|_| self.has_schemas()) {
            Some(db_schema) => format!("{}.{}", self.quote(db_schema), self.quote(name)),
            None => self.quote(name),
        }
    }

    fn table_name(&self, table: &Table) -> String {
        self.qualified(table.db_schema.as_deref(), &table.name)
    }

    /// A table as an item of `FROM`, without the rows of tables that inherit from it.
    fn own_rows(&self, table: &Table) -> String {
        let only = if table.object.has_heirs { "ONLY " } else { "" };
        format!("{only}{}", self.table_name(table))
    }

    /// A mapped column's value in the row `alias`: `o.total`, or `(o.customer).address.city`. For a
    /// field of an array's items, an array with the value of each, or NULL if there are no items.
    fn column(&self, alias: Option<&str>, column: &Column) -> String {
        let mut steps = column.path().map(|step| self.quote(step));
        let mut value = alias.map(|alias| format!("{alias}.")).unwrap_or_default() + &steps.next().unwrap_or_default();
        if let Some(array) = &column.object.array {
            let inner: String = steps.by_ref().take(array.depth).map(|step| format!(".{step}")).collect();
            let field: String = steps.map(|step| format!(".{step}")).collect();
            // Unlike IS NOT NULL, this test keeps an item whose fields are NULL.
            return format!(
                "(SELECT array_agg(CAST((_item){field} AS {})) FROM (SELECT unnest(({value}){inner})) _items (_item) \
                 WHERE _item IS DISTINCT FROM NULL)",
                self.column_type(&column.sql_type)
            );
        }
        if column.is_nested() {
            value = format!("({value}).{}", steps.collect::<Vec<_>>().join("."));
        }
        // An array of a domain compares with no other array, and has no fixed binary form.
        if column.is_array_of_domain() {
            format!("CAST({value} AS {})", self.column_type(&column.sql_type))
        } else {
            value
        }
    }

    /// An expression that is NULL exactly where a row has no value in a mapped column.
    fn held(&self, column: &Column) -> String {
        let value = self.column(None, column);
        if column.is_in_array() { format!("nullif(array_remove({value}, NULL), '{{}}')") } else { value }
    }

    /// A string literal.
    fn literal(&self, text: &str) -> String;

    /// The parameter at this position, from 1. One may be used several times.
    fn placeholder(&self, position: usize) -> String;

    /// A parameter that takes a cell as it was read from a column of this type, and compares like that column.
    fn cell_parameter(&self, position: usize, sql_type: &SqlType) -> String;

    fn column_type(&self, sql_type: &SqlType) -> String;

    /// What to select to get exactly what `expression` holds. Use it for every mapped column.
    fn readable(&self, expression: &str, sql_type: &SqlType) -> String;

    /// A test for membership in a parameter: a `Value::Array` of integers, such as `[1,2]`.
    fn in_ids(&self, expression: &str, position: usize) -> String;

    /// A `FROM` item with the alias given, which has a row for each item of an array.
    fn array_items(&self, array: &str, alias: &str) -> ArrayItems;

    /// The value for an array column, from an expression that gives its items as JSON text.
    fn array_from_json(&self, json: &str, sql_type: &SqlType) -> String;

    /// What follows the name of `_id` in a table that numbers rows added by plain SQL.
    fn generated_id(&self) -> &'static str;

    /// A statement that a new table needs so that its generated ids are its own.
    fn start_generated_ids(&self, table: &Table) -> Option<String>;

    /// Whether foreign keys and comments are written inside `CREATE TABLE`, and indexes need names.
    fn defines_tables_whole(&self) -> bool;

    /// A short stand-in for text or bytes in a unique index, where an index entry's size is limited.
    fn key_digest(&self, expression: &str) -> Option<String>;

    /// An expression that an UPDATE can put in a column of this type, with no text cut short.
    fn assignable(&self, expression: &str, sql_type: &SqlType) -> String;

    /// What lets an INSERT set a column that the database numbers. It follows the list of columns.
    fn overriding_numbers(&self) -> &'static str;

    /// The quickest statement that removes all rows of a temporary table.
    fn empty_table(&self, name: &str) -> String;

    /// Conditions that make a column keep to its type, where the database does not see to that.
    fn type_checks(&self, column: &Column) -> Vec<String>;

    /// A test for equality with any of some literals, for use in a CHECK.
    fn one_of(&self, expression: &str, literals: &[String]) -> String;
}

/// An array as a table.
#[derive(Clone, Debug)]
pub(crate) struct ArrayItems {
    /// Goes after a comma in `FROM`, following the table that holds the array.
    pub from: String,
    pub value: String,
    /// Counts from 1.
    pub position: String,
}

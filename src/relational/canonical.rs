//! One spelling for each value, whether it comes from a document or back from a database.

use super::{SqlType, Value};

impl Value<'_> {
    /// Appends text that two cells of this type share only if they are equal, and that ends itself.
    pub(crate) fn push_canonical(self, sql_type: &SqlType, out: &mut String) {
        match self {
            Value::Null => out.push('\u{1}'),
            Value::Bool(flag) => out.push(if flag { '1' } else { '0' }),
            Value::Int(number) | Value::Time(number) | Value::Timestamp(number) => {
                out.push_str(itoa::Buffer::new().format(number));
            }
            Value::Date(days) => out.push_str(itoa::Buffer::new().format(days)),
            Value::Float(number) if *sql_type == SqlType::Real => out.push_str(&(number as f32 + 0.0).to_string()),
            Value::Float(number) => out.push_str(&(number + 0.0).to_string()),
            Value::Decimal(digits) => out.push_str(without_zeros(digits)),
            Value::Text(text) if matches!(sql_type, SqlType::Char(_)) => out.push_str(text.trim_end_matches(' ')),
            Value::Array(json) | Value::Text(json) if matches!(sql_type, SqlType::Array(_)) => {
                let items = serde_json::from_str::<serde_json::Value>(json);
                out.push_str(&items.map_or_else(|_| json.to_owned(), |items| items.to_string()));
            }
            Value::Text(text) | Value::Array(text) => out.push_str(text),
            Value::Bytes(bytes) => out.extend(bytes.iter().map(|byte| format!("{byte:02x}"))),
        }
        // No XML text has this character.
        out.push('\0');
    }
}

fn without_zeros(digits: &str) -> &str {
    if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_the_same_however_a_database_returns_it() {
        let spell = |value: Value| {
            let mut text = String::new();
            value.push_canonical(&SqlType::Numeric(None), &mut text);
            text
        };
        assert_eq!(spell(Value::Decimal("100.00")), spell(Value::Int(100)));
        assert_eq!(spell(Value::Decimal("1.50")), spell(Value::Float(1.5)));
        assert_ne!(spell(Value::Decimal("100")), spell(Value::Int(1)));
        assert_ne!(spell(Value::Null), spell(Value::Text("")));
    }
}

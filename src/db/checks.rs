//! Facets as SQL conditions.
//!
//! Invariant: no condition refuses the cell that a valid value becomes. A facet that the database
//! would read differently is weakened or left out.

use super::Dialect;
use crate::relational::{Check, Column, SqlType};

/// The digits that survive a trip through a double.
const DOUBLE_DIGITS: usize = 15;

/// A column's CHECK, if it has one. An enumeration of more than `max_members` is left to the validator.
pub(super) fn constraint(dialect: &dyn Dialect, column: &Column, max_members: usize) -> Option<String> {
    let name = dialect.column(None, column);
    let mut conditions = dialect.type_checks(column);
    for check in &column.checks {
        let condition = match check {
            Check::MinLength(0) => None,
            Check::MinLength(length) => length_bound(column, &name, ">=", *length),
            Check::MaxLength(length) => length_bound(column, &name, "<=", *length),
            Check::AtLeast(bound) => value_bound(dialect, column, ">=", bound),
            Check::Above(bound) => value_bound(dialect, column, ">", bound),
            Check::AtMost(bound) => value_bound(dialect, column, "<=", bound),
            Check::Below(bound) => value_bound(dialect, column, "<", bound),
            Check::OneOf(members) if members.len() > max_members => None,
            Check::OneOf(members) => enumeration(dialect, column, members),
        };
        conditions.extend(condition.filter(|condition| !conditions.contains(condition)));
    }
    match conditions.as_slice() {
        [] => None,
        // Apart from a field, only a chain of ORs starts so, and it has brought its own parentheses.
        [only] if only.starts_with('(') && !column.is_nested() => Some(format!("CHECK {only}")),
        all => Some(format!("CHECK ({})", all.join(" AND "))),
    }
}

/// Whether a valid value may have to be stored as NULL: NaN, where floats are plain doubles.
pub(super) fn may_become_null(dialect: &dyn Dialect, column: &Column) -> bool {
    let excludes_nan = |check: &Check| match check {
        Check::AtLeast(bound) | Check::Above(bound) | Check::AtMost(bound) | Check::Below(bound) => bound != "NaN",
        Check::MinLength(_) | Check::MaxLength(_) | Check::OneOf(_) => false,
    };
    matches!(column.sql_type, SqlType::Real | SqlType::Double)
        && !dialect.storage().ieee_floats
        && !column.checks.iter().any(excludes_nan)
}

fn length_bound(column: &Column, name: &str, operator: &str, length: u64) -> Option<String> {
    // `char(n)` is left out: its length ignores trailing blanks.
    let is_measured = matches!(column.sql_type, SqlType::Text | SqlType::Varchar(_) | SqlType::Binary);
    is_measured.then(|| format!("length({name}) {operator} {length}"))
}

fn value_bound(dialect: &dyn Dialect, column: &Column, operator: &str, bound: &str) -> Option<String> {
    let literal = number(dialect, column, bound)?;
    // Rounding can move a value onto a bound, but never past it.
    let is_rounded = matches!(column.sql_type, SqlType::Numeric(_)) && !dialect.storage().exact_decimals;
    let or_equal = if is_rounded && operator.len() == 1 { "=" } else { "" };
    Some(format!("{} {operator}{or_equal} {literal}", dialect.column(None, column)))
}

fn enumeration(dialect: &dyn Dialect, column: &Column, members: &[String]) -> Option<String> {
    let literal = |member: &String| match column.sql_type {
        SqlType::Text | SqlType::Varchar(_) | SqlType::Char(_) => Some(dialect.literal(member)),
        _ => number(dialect, column, member),
    };
    let literals: Vec<String> = members.iter().map(literal).collect::<Option<_>>()?;
    (!literals.is_empty()).then(|| dialect.one_of(&dialect.column(None, column), &literals))
}

/// An XSD number as a literal that compares with the column as it does in XSD, if there is one.
fn number(dialect: &dyn Dialect, column: &Column, text: &str) -> Option<String> {
    let text = text.trim().trim_start_matches('+');
    let storage = dialect.storage();
    let digits = decimal_digits(text);
    let is_short = digits.is_some_and(|digits| digits <= DOUBLE_DIGITS);
    let is_exact = match column.sql_type {
        SqlType::SmallInt | SqlType::Integer | SqlType::BigInt => text.parse::<i64>().is_ok() || is_short,
        SqlType::Numeric(_) => is_short || (storage.exact_decimals && digits.is_some_and(|digits| digits < 1000)),
        // The mapping chose the width, so the schema may have compared at another one.
        SqlType::Real | SqlType::Double if column.declared => false,
        SqlType::Double => is_short,
        // A bare literal would widen the column to a double, where 0.1 is more than 0.1.
        SqlType::Real if storage.ieee_floats => return is_short.then(|| format!("CAST({text} AS real)")),
        _ => false,
    };
    is_exact.then(|| text.to_owned())
}

/// How many digits a plain decimal has; `None` for any other text.
fn decimal_digits(text: &str) -> Option<usize> {
    let digits = text.strip_prefix('-').unwrap_or(text).replacen('.', "", 1);
    (!digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())).then_some(digits.len())
}

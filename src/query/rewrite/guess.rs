//! The SQL for a test on a value, and the rows on which it may be wrong.

use super::numbers::constant;
use super::sql::{Condition, FALSE, TRUE};
use super::values::{Held, Test};
use super::{Attempt, Rewriter};
use crate::codec::{Fit, Scratch, Style};
use crate::db::ColumnInfo;
use crate::mapping::{ValueKind, WhiteSpace};
use crate::query::dates::Moment;
use crate::query::eval::{NO_TREE, compute};
use crate::query::syntax::{Comparison, Expr, Function, Type};
use crate::relational::{SqlType, Value};

pub(super) struct Guess {
    /// False where the cell is NULL.
    pub condition: Condition,
    pub suspects: Condition,
}

impl Guess {
    fn new(condition: Condition, is_exact: bool) -> Guess {
        Guess { condition, suspects: Condition::Constant(!is_exact) }
    }
}

/// `value op constant`, whichever way round it is written.
fn comparison_with(formula: &Expr) -> Option<(&Expr, Comparison, &Expr)> {
    let Expr::Compare(comparison, left, right) = formula else { return None };
    let (value, comparison, other) =
        if left.is_constant() { (right, comparison.mirrored(), left) } else { (left, *comparison, right) };
    (other.is_constant() && other.kind() != Type::Boolean).then_some((value, comparison, other))
}

fn is_value(expr: &Expr) -> bool {
    matches!(expr, Expr::Input(..)) || matches!(expr, Expr::Call(Function::String, inner) if is_value(&inner[0]))
}

fn text(constant: &Expr) -> String {
    compute(constant, &[]).string(&NO_TREE).into_owned()
}

fn operator(comparison: Comparison) -> String {
    if comparison == Comparison::NotEqual { "<>".to_owned() } else { comparison.to_string() }
}

impl<'a> Rewriter<'a> {
    pub(super) fn guess(&mut self, held: &Held<'_>, test: &Test) -> Attempt<Guess> {
        if test.formula.is_constant() {
            return self.guess_written(held);
        }
        if let Some((comparison, literal)) = self.date_test(held, test) {
            let is_exact = held.field.default.is_none() && !self.is_lax() || !self.spellings(held.key)?.irregular;
            let condition = self.date_condition(held, comparison, literal);
            return Ok(Guess::new(condition.clone().unwrap_or(FALSE), is_exact && condition.is_some()));
        }
        if self.is_textual(held)
            && let Some(condition) = self.text_condition(&held.sql, &test.formula)
        {
            if self.written_as_held(held)? {
                return Ok(Guess::new(condition, true));
            }
            if !matches!(comparison_with(&test.formula), Some((value, Comparison::Equal, _)) if is_value(value)) {
                return Ok(Guess::new(condition, false));
            }
        }
        match comparison_with(&test.formula) {
            Some((value, comparison, other))
                if is_value(value) && comparison.is_equality() && other.kind() == Type::String =>
            {
                self.guess_equal(held, comparison, &text(other))
            }
            Some((value, comparison, other))
                if is_value(value) || matches!(value, Expr::Call(Function::Number, inner) if is_value(&inner[0])) =>
            {
                let condition = self.number_condition(held, comparison, constant(other));
                Ok(Guess::new(condition.clone().unwrap_or(FALSE), condition.is_some() && self.reads_as_held(held)?))
            }
            _ if is_value(&test.formula) && self.is_never_blank(held) => self.guess_written(held),
            _ => Ok(Guess::new(FALSE, false)),
        }
    }

    fn column_type(&self, held: &Held<'_>) -> &'a SqlType {
        // A column of someone else's may compare in ways that its mapped type does not.
        static UNKNOWN: SqlType = SqlType::Other(String::new());
        let mapped = self.cell_type(&held.row, held.field.cell);
        let differs = |real: &ColumnInfo| {
            let is_text = matches!(mapped, SqlType::Text | SqlType::Varchar(_));
            is_text && (real.compares_loosely || !matches!(real.sql_type, SqlType::Text | SqlType::Varchar(_)))
                || self.dialect.column_type(&real.sql_type) != self.dialect.column_type(mapped)
        };
        match mapped {
            _ if self.real_column(self.table_of(&held.row), held.field.cell.column).is_some_and(differs) => &UNKNOWN,
            SqlType::Array(item) if held.is_item => item,
            other => other,
        }
    }

    fn is_textual(&self, held: &Held<'_>) -> bool {
        matches!(self.column_type(held), SqlType::Text | SqlType::Varchar(_))
    }

    fn is_never_blank(&self, held: &Held<'_>) -> bool {
        self.numeric(held).is_some()
            || matches!(self.column_type(held), SqlType::Boolean | SqlType::Date | SqlType::TimestampTz)
    }

    /// Whether a value is written at all: it may be left to the default, or fit only in `_form`.
    fn guess_written(&mut self, held: &Held<'_>) -> Attempt<Guess> {
        let has_value = self.has_value(held);
        if held.field.default.is_none() && self.is_textual(held) || !self.spellings(held.key)?.irregular {
            return Ok(Guess::new(has_value, true));
        }
        let Some(default) = &held.field.default else {
            let form = self.own(&held.row, self.bookkeeping(&held.row).form);
            let suspects = form.map_or(FALSE, |form| Condition::filled(&form)).and(!has_value.clone());
            return Ok(Guess { condition: has_value, suspects });
        };
        Ok(match self.holds_value(held, default) {
            Some((is_default, _)) => {
                Guess { condition: has_value.clone().and(!is_default.clone()), suspects: is_default.or(!has_value) }
            }
            None => Guess::new(has_value, false),
        })
    }

    /// Whether the cell's text is the string-value, in every document asked about.
    pub(super) fn written_as_held(&mut self, held: &Held<'_>) -> Attempt<bool> {
        let kind = held.slot.value_type;
        let is_verbatim =
            kind.white_space == WhiteSpace::Preserve && !kind.list && held.field.default.is_none() && !self.is_lax();
        Ok(self.is_textual(held) && (is_verbatim || self.spellings(held.key)?.is_plain()))
    }

    /// Whether `number()` of the text is the cell's number. A plus sign would make it NaN.
    pub(super) fn reads_as_held(&mut self, held: &Held<'_>) -> Attempt<bool> {
        let spellings = self.spellings(held.key)?;
        Ok(!spellings.irregular && spellings.styles.iter().all(Style::keeps_number))
    }

    pub(super) fn text_condition(&mut self, column: &str, formula: &Expr) -> Option<Condition> {
        let expressions = self.dialect.expressions();
        let mut bind = |constant| self.bind(Value::Text(&text(constant)));
        Some(Condition::Test(match (formula, comparison_with(formula)) {
            _ if is_value(formula) => format!("{column} <> ''"),
            (Expr::Call(function, arguments), _)
                if arguments.len() == 2 && is_value(&arguments[0]) && arguments[1].is_constant() =>
            {
                match function {
                    Function::Contains => expressions.contains(column, &bind(&arguments[1])),
                    Function::StartsWith => expressions.starts_with(column, &bind(&arguments[1])),
                    _ => return None,
                }
            }
            (_, Some((value, comparison, other)))
                if is_value(value) && comparison.is_equality() && other.kind() == Type::String =>
            {
                format!("{column} {} {}", operator(comparison), bind(other))
            }
            (_, Some((Expr::Call(Function::StringLength, inner), comparison, other)))
                if is_value(&inner[0]) && constant(other).is_finite() =>
            {
                format!("length({column}) {} {}", operator(comparison), self.bind(Value::Float(constant(other))))
            }
            _ => return None,
        }))
    }

    /// Whether the cell is what storing a text gives, and that text as each style would print it.
    fn holds_value(&mut self, held: &Held<'_>, text: &str) -> Option<(Condition, impl Fn(Style) -> String + use<'a>)> {
        // SQLite's types do not make other writers spell these values as xmap does.
        let is_regular =
            self.plan.storage().exact_decimals || !self.plan.mapping().table(self.table_of(&held.row)).is_plain();
        let is_comparable = match self.column_type(held) {
            SqlType::Text | SqlType::Varchar(_) | SqlType::SmallInt | SqlType::Integer | SqlType::BigInt => true,
            SqlType::Numeric(_) | SqlType::Boolean | SqlType::Date => !held.is_item && is_regular,
            // Where times are text, an UPDATE may have written one in SQL's way.
            SqlType::TimestampTz | SqlType::Time => self.plan.storage().native_times && !held.is_item,
            _ => false,
        };
        let (codec, mut scratch) = (held.field.codec.clone(), Scratch::default());
        let encoded =
            codec.encode(text, Style::default(), &mut scratch).ok().filter(|encoded| encoded.fit != Fit::Invalid);
        let mut cell = crate::relational::Rows::new(1);
        cell.push_row();
        cell.set(0, 0, encoded.map_or(Value::Null, |encoded| encoded.value));
        let condition = match cell.get(0, 0) {
            _ if !is_comparable => return None,
            Value::Null => FALSE,
            value => Condition::Test(format!("{} = {}", held.sql, self.bind(value))),
        };
        Some((condition, move |style| {
            let mut printed = String::new();
            codec.print(cell.get(0, 0), style, &mut printed);
            printed
        }))
    }

    /// A cell can be written as the literal only if storing the literal gives that cell.
    fn guess_equal(&mut self, held: &Held<'_>, comparison: Comparison, literal: &str) -> Attempt<Guess> {
        let Some((is_same, print)) = self.holds_value(held, literal) else { return Ok(Guess::new(FALSE, false)) };
        let spellings = self.spellings(held.key)?;
        let agreeing = spellings.styles.iter().filter(|&&style| print(style) == literal).count();
        let equal = if agreeing > 0 { is_same.clone() } else { FALSE };
        let has_value = self.has_value(held);
        let suspects = match (spellings.irregular, &held.field.default) {
            (true, Some(_)) => TRUE,
            (true, None) if self.is_lax() => TRUE,
            (true, None) => is_same.or(!has_value.clone()),
            (false, _) if agreeing == 0 || agreeing == spellings.styles.len() => FALSE,
            (false, _) => is_same,
        };
        Ok(Guess { condition: if comparison == Comparison::Equal { equal } else { has_value.and(!equal) }, suspects })
    }

    /// A column of numbers as SQL, and whether its cell is neither infinite nor NaN, which XPath cannot read.
    pub(super) fn numeric(&self, held: &Held<'_>) -> Option<(String, Condition)> {
        if held.slot.value_type.list || held.slot.value_type.kind == ValueKind::Boolean {
            return None;
        }
        let sql = match self.column_type(held) {
            SqlType::SmallInt | SqlType::Integer | SqlType::BigInt | SqlType::Numeric(_) => {
                return Some((held.sql.clone(), TRUE));
            }
            SqlType::Real if !held.is_item => self.dialect.expressions().widened(&held.sql),
            SqlType::Double if !held.is_item => held.sql.clone(),
            _ => return None,
        };
        Some((sql, Condition::Test(format!("abs({}) <= {:e}", held.sql, f64::MAX))))
    }

    fn number_condition(&mut self, held: &Held<'_>, comparison: Comparison, number: f64) -> Option<Condition> {
        let (sql, is_finite) = self.numeric(held).filter(|_| !number.is_infinite())?;
        if comparison == Comparison::NotEqual {
            return Some(self.has_value(held).and(!self.number_condition(held, Comparison::Equal, number)?));
        }
        // XPath compares doubles, and from here on several integers round to one.
        let is_huge = number.abs() >= 1e15;
        let sql = if is_huge { format!("CAST({sql} AS double precision)") } else { sql };
        // The literal takes the column's kind of number, so that an index can serve.
        let literal = match number {
            _ if number.is_nan() => return Some(FALSE),
            _ if is_huge => self.bind(Value::Float(number)),
            _ if number.fract() == 0.0 => self.bind(Value::Int(number as i64)),
            _ if is_finite == TRUE && self.plan.storage().exact_decimals => {
                self.bind(Value::Decimal(&number.to_string()))
            }
            _ => self.bind(Value::Float(number)),
        };
        Some(Condition::Test(format!("{sql} {comparison} {literal}")).and(is_finite))
    }

    /// The comparison and the literal, where they are to be taken as dates.
    pub(super) fn date_test<'t>(&self, held: &Held<'_>, test: &'t Test) -> Option<(Comparison, &'t str)> {
        let Expr::Compare(comparison, _, other) = &test.formula else { return None };
        let Expr::Literal(literal) = &**other else { return None };
        let kind = held.slot.value_type;
        let applies = test.compares_node
            && !kind.list
            && !comparison.is_equality()
            && self.setting.calendar.applies(kind.kind, literal);
        applies.then_some((*comparison, literal))
    }

    fn date_condition(&mut self, held: &Held<'_>, comparison: Comparison, literal: &str) -> Option<Condition> {
        let (column, is_native) = (&held.sql, self.plan.storage().native_times);
        let moment = self.setting.calendar.moment(held.slot.value_type.kind, literal).filter(|_| !held.is_item)?;
        Some(Condition::Test(match (self.column_type(held), moment) {
            (SqlType::Date, Moment::Day(day)) if is_native => {
                format!("{column} {comparison} {}", self.bind(Value::Date(day)))
            }
            (SqlType::Date, Moment::Day(day)) => {
                // A zone may follow the day's text, which then sorts between it and the next day's.
                let (comparison, day) = match comparison {
                    Comparison::Greater => (Comparison::AtLeast, day + 1),
                    Comparison::AtMost => (Comparison::Less, day + 1),
                    other => (other, day),
                };
                let mut bound = String::new();
                crate::codec::push_plain(Value::Date(day), &mut bound);
                let bound = Some(bound).filter(|bound| bound.len() == "2000-01-01".len())?;
                format!("{column} {comparison} {}", self.bind(Value::Text(&bound)))
            }
            (SqlType::TimestampTz, Moment::Instant(micros)) if is_native => {
                format!("{column} {comparison} {}", self.bind(Value::Timestamp(micros)))
            }
            (SqlType::TimestampTz, Moment::Instant(micros)) if self.plan.mapping().settings.timezone.is_none() => {
                format!(
                    "{} {comparison} {}",
                    self.dialect.expressions().microseconds(column),
                    self.bind(Value::Int(micros))
                )
            }
            _ => return None,
        }))
    }
}

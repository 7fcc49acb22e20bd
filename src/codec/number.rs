//! Numbers in integer, decimal and floating-point columns.

use super::target::NumberColumn;
use super::{Buffers, Codec, Encoded, Fit, Outcome, Style, Target, Trouble, notation, push_plain};
use crate::datatype::{Number, Numeral, special_float, trim};
use crate::mapping::ValueKind;
use crate::relational::Value;

/// The digits before and after the point in PostgreSQL's `numeric`.
const NUMERIC_LIMITS: (u64, u64) = (131_072, 16_383);

/// Any number with this many digits, and a power of ten this small, survives a trip through the float.
const SINGLE_LIMITS: (u64, i64) = (6, 37);
const DOUBLE_LIMITS: (u64, i64) = (15, 307);

/// A number's text, taken apart.
struct Written<'a> {
    text: &'a str,
    numeral: Numeral<'a>,
    number: Number<'a>,
}

impl Codec {
    #[inline]
    pub(super) fn encode_number<'a>(
        &self,
        column: NumberColumn,
        text: &'a str,
        habit: Style,
        buffers: &'a mut Buffers,
    ) -> Outcome<'a> {
        let numeral = Numeral::parse(text).filter(|numeral| match self.kind {
            ValueKind::Integer => numeral.is_integer(),
            ValueKind::Decimal => numeral.is_decimal(),
            _ => true,
        });
        let Some(numeral) = numeral else { return self.encode_special(column, text, habit) };
        let mut written = Written { text, numeral, number: numeral.number() };
        let mut encoded = match column {
            NumberColumn::Integer { max } => Encoded::exact(Value::Int(integer(&written.number, max)?), None),
            NumberColumn::Decimal(limit) => self.encode_decimal(&written, limit, &mut buffers.text)?,
            NumberColumn::Single | NumberColumn::Double => {
                written.number.negative |= numeral.minus && self.keeps_negative_zero();
                return self.encode_float(&written, habit, &mut buffers.printed);
            }
        };
        if encoded.fit == Fit::Exact {
            encoded.style = self.number_style(&written, encoded.value, habit, &mut buffers.printed);
        }
        Ok(encoded)
    }

    #[cold]
    fn encode_special(&self, column: NumberColumn, text: &str, habit: Style) -> Outcome<'static> {
        let is_float = matches!(column, NumberColumn::Single | NumberColumn::Double) && self.allows_exponent();
        match special_float(text) {
            Some(value) if is_float && value.is_nan() && !self.storage.ieee_floats => {
                self.nearest(Value::Null, Trouble::NotANumber)
            }
            Some(value) if is_float => Ok(Encoded::exact(Value::Float(value), Some(habit))),
            Some(_) => Err(Trouble::Expected("a finite number")),
            None => Err(Trouble::Expected("a number")),
        }
    }

    /// Leaves the style to the caller.
    #[inline]
    fn encode_decimal<'a>(
        &self,
        written: &Written<'a>,
        limit: Option<(u32, u32)>,
        buffer: &'a mut String,
    ) -> Outcome<'a> {
        let Written { numeral, number, .. } = written;
        let digits = |(precision, scale): (u32, u32)| (u64::from(precision.saturating_sub(scale)), u64::from(scale));
        if let Some(trouble) = limit.and_then(|limit| excess(number, digits(limit))) {
            return Err(trouble);
        }
        if !self.storage.exact_decimals {
            return self.encode_inexact_decimal(written);
        }
        let limits = limit.or(self.storage.decimal_limit).map_or(NUMERIC_LIMITS, digits);
        buffer.clear();
        if let Some(trouble) = excess(number, limits) {
            notation::push_nearest(number, limits, buffer);
            return self.nearest(Value::Decimal(buffer), trouble);
        }
        // Trailing zeros stay, since the database shows them and people expect to see them.
        let places = (numeral.fraction.len() as u64).min(limits.1).try_into().unwrap_or(0);
        let plain = Style { places, ..Style::default() };
        if notation::is_decimal_in(plain, numeral, number) {
            return Ok(Encoded::exact(Value::Decimal(written.text), None));
        }
        notation::push_decimal(number, plain, buffer);
        Ok(Encoded::exact(Value::Decimal(buffer), None))
    }

    #[inline]
    fn encode_inexact_decimal(&self, written: &Written<'_>) -> Outcome<'static> {
        if let Some(integer) = written.number.to_i64() {
            return Ok(Encoded::exact(Value::Int(integer), None));
        }
        let float = written.text.parse().unwrap_or(0.0f64).clamp(f64::MIN, f64::MAX);
        if self.identifies(float, &written.number) {
            return Ok(Encoded::exact(Value::Float(float), None));
        }
        // The database would itself turn a whole float into an integer.
        let is_whole = float.fract() == 0.0 && float.abs() < i64::MAX as f64;
        let nearest = if is_whole { Value::Int(float as i64) } else { Value::Float(float) };
        self.nearest(nearest, Trouble::SignificantDigits { limit: DOUBLE_LIMITS.0 })
    }

    fn encode_float(&self, written: &Written<'_>, habit: Style, printed: &mut String) -> Outcome<'static> {
        let parsed = if self.is_single() { written.text.parse::<f32>().map(f64::from) } else { written.text.parse() };
        let float = parsed.unwrap_or(0.0);
        let value = Value::Float(if self.keeps_negative_zero() { float } else { float + 0.0 });
        if self.identifies(float, &written.number) {
            return Ok(Encoded::exact(value, self.number_style(written, value, habit, printed)));
        }
        // Rounding to its own precision is what a float type means; any other rounding is a loss.
        if !(self.kind == ValueKind::Float || (self.kind == ValueKind::Double && !self.is_single())) {
            return self.nearest(value, Trouble::SignificantDigits { limit: self.float_limits().0 });
        }
        let style = self.proven(habit, value, written.text, printed).or_else(|| {
            let significant = written.number.significant_digits().try_into().ok()?;
            let guess = notation::guess(&written.numeral, &written.number, habit)?;
            self.proven(Style { significant, ..guess }, value, written.text, printed)
        });
        Ok(Encoded::exact(value, style))
    }

    /// For a cell whose fewest digits are those of the text.
    #[inline]
    fn number_style(
        &self,
        written: &Written<'_>,
        value: Value<'_>,
        habit: Style,
        printed: &mut String,
    ) -> Option<Style> {
        let Written { text, numeral, number } = written;
        let mut check = |style: Style| {
            if style.exponent.is_none() && style.significant == 0 && notation::is_moderate(number) {
                notation::is_decimal_in(self.allowed(style), numeral, number).then_some(style)
            } else {
                self.proven(style, value, text, printed)
            }
        };
        check(habit).or_else(|| check(notation::guess(numeral, number, habit)?))
    }

    /// Whether the fewest digits that identify a float are this number's.
    #[inline]
    fn identifies(&self, float: f64, number: &Number<'_>) -> bool {
        let (digits, power) = self.float_limits();
        if number.significant_digits() <= digits && number.point.abs() <= power {
            return true;
        }
        let mut buffer = zmij::Buffer::new();
        float.is_finite()
            && Number::parse(self.shortest(float, &mut buffer)).is_some_and(|held| held.compare(number).is_eq())
    }

    #[inline]
    pub(super) fn print_number(&self, value: Value<'_>, style: Style, out: &mut String) {
        let style = self.allowed(style);
        match value {
            Value::Int(integer) if (style.places, style.width, style.plus, style.exponent) == (0, 1, false, None) => {
                out.push_str(itoa::Buffer::new().format(integer));
            }
            Value::Int(integer) => self.print_digits(itoa::Buffer::new().format(integer), style, out),
            Value::Bool(flag) => self.print_number(Value::Int(flag.into()), style, out),
            Value::Float(float) if float.is_finite() => match self.long_digits(float, style) {
                Some(digits) => self.print_digits(&digits, style, out),
                None => self.print_digits(self.shortest(float, &mut zmij::Buffer::new()), style, out),
            },
            Value::Decimal(text) | Value::Text(text) => self.print_digits(trim(text), style, out),
            _ => push_plain(value, out),
        }
    }

    fn print_digits(&self, digits: &str, style: Style, out: &mut String) {
        let number = Number::parse(digits).filter(|number| number.point.unsigned_abs() <= NUMERIC_LIMITS.0);
        let Some(mut number) = number else { return out.push_str(&digits.replace("Infinity", "INF")) };
        number.negative |= digits.starts_with('-') && self.keeps_negative_zero();
        if self.allows_exponent() {
            notation::push_float(&number, style, out);
        } else {
            notation::push_decimal(&number, style, out);
        }
    }

    /// The digits that a style asks for, if they still identify the float.
    fn long_digits(&self, float: f64, style: Style) -> Option<String> {
        let places = usize::from(style.significant).checked_sub(1)?;
        let float = if self.is_single() { f64::from(float as f32) } else { float };
        let digits = format!("{float:.places$e}");
        let back = if self.is_single() { digits.parse::<f32>().map(f64::from) } else { digits.parse() };
        (back == Ok(float)).then_some(digits)
    }

    /// For a finite float.
    pub(super) fn shortest<'a>(&self, float: f64, buffer: &'a mut zmij::Buffer) -> &'a str {
        let is_single = self.is_single() && (float as f32).is_finite();
        if is_single { buffer.format_finite(float as f32) } else { buffer.format_finite(float) }
    }

    /// Drops what the type's lexical space lacks, since a style may outlive a change of schema.
    #[inline]
    fn allowed(&self, style: Style) -> Style {
        match self.kind {
            ValueKind::Integer => Style { places: 0, exponent: None, significant: 0, ..style },
            ValueKind::Decimal => Style { exponent: None, significant: 0, ..style },
            _ => style,
        }
    }

    fn allows_exponent(&self) -> bool {
        !matches!(self.kind, ValueKind::Integer | ValueKind::Decimal)
    }

    fn is_single(&self) -> bool {
        self.target == Target::Number(NumberColumn::Single)
    }

    fn float_limits(&self) -> (u64, i64) {
        if self.is_single() { SINGLE_LIMITS } else { DOUBLE_LIMITS }
    }

    fn keeps_negative_zero(&self) -> bool {
        self.storage.ieee_floats && matches!(self.target, Target::Number(NumberColumn::Single | NumberColumn::Double))
    }
}

#[inline]
fn integer(number: &Number<'_>, max: i64) -> Result<i64, Trouble> {
    if number.fraction_digits() > 0 {
        return Err(Trouble::Expected("a whole number"));
    }
    number.to_i64().filter(|integer| (-max - 1..=max).contains(integer)).ok_or(Trouble::IntegerRange { max })
}

#[inline]
fn excess(number: &Number<'_>, (whole, scale): (u64, u64)) -> Option<Trouble> {
    if number.whole_digits() > whole {
        return Some(Trouble::WholeDigits { limit: whole });
    }
    (number.fraction_digits() > scale).then_some(Trouble::FractionDigits { limit: scale })
}

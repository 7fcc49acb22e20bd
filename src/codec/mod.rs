//! Text to cells and back: what a value becomes in its column, and how it was spelt.
//!
//! Invariant: where `encode` gives a style, printing the cell as the database returns it in that
//! style gives the text again, byte for byte. And a style never changes the value that is printed,
//! so an UPDATE always wins.

mod binary;
mod items;
mod json;
mod list;
mod misfit;
mod notation;
mod number;
mod spacing;
mod style;
mod target;
#[cfg(test)]
mod tests;
mod text;
mod time;
mod time_text;
mod zone;

pub(crate) use items::item_rows;
pub(crate) use json::{json_items, push_json_item, push_plain};
pub(crate) use misfit::Misfit;
use misfit::Trouble;
use spacing::Gap;
pub(crate) use style::Style;
use target::Target;
pub(crate) use zone::Zone;

use crate::datatype::{WhiteSpace, trim};
use crate::mapping::{ValueKind, ValueType};
use crate::relational::{SqlType, Storage, Value};

/// Converts between the values of one simple type and the cells of one column.
#[derive(Clone, Debug)]
pub(crate) struct Codec {
    kind: ValueKind,
    white_space: WhiteSpace,
    /// The text is a list, and the cell an array.
    list: bool,
    /// The column's type, or its items' type.
    target: Target,
    /// Whitespace around the text is no part of the value.
    trims: bool,
    /// The cell is the text.
    verbatim: bool,
    declared: bool,
    storage: Storage,
    zone: Zone,
    sql_type: SqlType,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Encoded<'a> {
    pub value: Value<'a>,
    /// How to print the cell to get the text again; `None` if only the text itself can say.
    pub style: Option<Style>,
    pub fit: Fit,
}

/// A later variant is worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fit {
    Exact,
    /// A valid value that its default column cannot hold. The cell is the nearest one, or NULL for NaN.
    Nearest,
    /// Not in the lexical space, or outside the column's type. The cell is NULL.
    Invalid,
}

/// Buffers that cells borrow from, so that encoding allocates nothing.
#[derive(Debug, Default)]
pub(crate) struct Scratch {
    item: Buffers,
    json: String,
}

#[derive(Debug, Default)]
struct Buffers {
    text: String,
    bytes: Vec<u8>,
    /// Where a style is tried out.
    printed: String,
}

type Outcome<'a> = Result<Encoded<'a>, Trouble>;

impl Codec {
    /// With an array column and a type that is no list, the codec is that of one item.
    pub(crate) fn new(
        value_type: ValueType,
        sql_type: &SqlType,
        declared: bool,
        storage: Storage,
        zone: &Zone,
    ) -> Codec {
        let in_array = matches!(sql_type, SqlType::Array(_));
        let list = value_type.list && in_array;
        // A list in any other column is just text.
        let kind = if value_type.list && !list { ValueKind::String } else { value_type.kind };
        let white_space = if value_type.list { WhiteSpace::Collapse } else { value_type.white_space };
        let target = Target::of(sql_type, kind, storage);
        // Items are JSON text where the back end has no arrays, and that loses no number.
        let storage = Storage {
            exact_decimals: storage.exact_decimals || in_array,
            ieee_floats: storage.ieee_floats || in_array,
            ..storage
        };
        Codec {
            kind,
            white_space,
            list,
            target,
            trims: white_space == WhiteSpace::Collapse || !matches!(target, Target::Text { .. } | Target::Utf8),
            verbatim: white_space == WhiteSpace::Preserve && target == Target::TEXT,
            declared,
            storage,
            zone: zone.clone(),
            sql_type: sql_type.clone(),
        }
    }

    pub(crate) fn is_list(&self) -> bool {
        self.list
    }

    /// Converts raw text, which may be invalid. The style is `habit` wherever that will do.
    #[inline]
    pub(crate) fn encode<'a>(
        &self,
        text: &'a str,
        habit: Style,
        scratch: &'a mut Scratch,
    ) -> Result<Encoded<'a>, Misfit> {
        if self.verbatim {
            return Ok(Encoded::exact(Value::Text(text), Some(habit)));
        }
        self.convert(text, habit, scratch).or_else(|trouble| self.refuse(text, trouble))
    }

    /// The habit that a column's first value suggests. `619.48` prints in the usual style, but its
    /// neighbours will hardly do so: they have two places, as `912.50` has.
    pub(crate) fn habit_from(&self, text: &str, scratch: &mut Scratch) -> Style {
        // No real text has this many places, so each conversion falls back on its own guess.
        let unlikely = Style { places: u8::MAX, ..Style::default() };
        match self.convert(text, unlikely, scratch).ok().and_then(|encoded| encoded.style) {
            Some(style) if style.places == unlikely.places => Style { places: 0, ..style },
            style => style.unwrap_or_default(),
        }
    }

    fn convert<'a>(&self, text: &'a str, habit: Style, scratch: &'a mut Scratch) -> Outcome<'a> {
        let core = if self.trims { trim(text) } else { text };
        let mut encoded = if self.list {
            self.encode_list(core, habit, scratch)?
        } else {
            self.encode_item(core, habit, &mut scratch.item)?
        };
        if self.trims && (core.len() < text.len() || habit.is_padded()) {
            encoded.style = encoded.style.and_then(|style| style.padded_like(text));
        }
        Ok(encoded)
    }

    #[inline]
    fn encode_item<'a>(&self, text: &'a str, habit: Style, buffers: &'a mut Buffers) -> Outcome<'a> {
        match self.target {
            Target::Text { .. } | Target::Utf8 => self.encode_text(text, habit, &mut buffers.text),
            // A blank string is how a document says that it has no number or date.
            _ if text.is_empty() && self.kind == ValueKind::String => Ok(Encoded::exact(Value::Null, None)),
            Target::Uuid => text::encode_uuid(text, habit, buffers),
            Target::Boolean => self.encode_boolean(text, habit, buffers),
            Target::Number(_) if self.kind == ValueKind::Boolean => self.encode_boolean(text, habit, buffers),
            Target::Number(column) => self.encode_number(column, text, habit, buffers),
            Target::Time(column) => self.encode_time(column, text, habit, buffers),
            Target::Binary => self.encode_binary(text, habit, buffers),
        }
    }

    /// Appends the text of any cell that the database may return. NULL has none.
    #[inline]
    pub(crate) fn print(&self, value: Value<'_>, style: Style, out: &mut String) {
        match value {
            Value::Text(text) if self.verbatim => out.push_str(text),
            Value::Null => {}
            _ => self.print_padded(value, style, out),
        }
    }

    fn print_padded(&self, value: Value<'_>, style: Style, out: &mut String) {
        let (lead, trail) = if self.trims { (style.lead, style.trail) } else { (Gap::NONE, Gap::NONE) };
        lead.push(out);
        let start = out.len();
        match value.as_text() {
            Some(json) if self.list => self.print_list(json, style, out),
            _ => self.print_item(value, style, out),
        }
        if out.len() > start {
            trail.push(out);
        }
    }

    #[inline]
    fn print_item(&self, value: Value<'_>, style: Style, out: &mut String) {
        match self.target {
            Target::Text { .. } | Target::Utf8 | Target::Uuid => self.print_text(value, style, out),
            Target::Boolean => self.print_boolean(value, style, out),
            Target::Number(_) if self.kind == ValueKind::Boolean => self.print_boolean(value, style, out),
            Target::Number(_) => self.print_number(value, style, out),
            Target::Time(column) => self.print_time(column, value, style, out),
            Target::Binary => self.print_binary(value, style, out),
        }
    }

    /// Whether storing the text would give this cell, as the database returns it.
    pub(crate) fn stands_for(&self, text: &str, value: Value<'_>) -> bool {
        let mut scratch = Scratch::default();
        let Ok(Encoded { value: stored, .. }) = self.encode(text, Style::default(), &mut scratch) else { return false };
        let has_one_spelling = match (stored, value) {
            (Value::Null, _) | (_, Value::Null) | (Value::Bool(_), Value::Bool(_)) => true,
            (Value::Int(_), Value::Int(_)) => self.kind != ValueKind::Boolean,
            (Value::Text(_), Value::Text(_)) => !self.list && matches!(self.target, Target::Text { padded: false, .. }),
            _ => false,
        };
        if has_one_spelling || stored == value {
            return stored == value;
        }
        // Printing undoes whatever respelling the database does.
        let [stored, value] = [stored, value].map(|cell| {
            let mut printed = String::new();
            self.print(cell, Style::default(), &mut printed);
            printed
        });
        stored == value
    }

    /// The style, if it prints the cell as this text.
    fn proven(&self, style: Style, value: Value<'_>, text: &str, printed: &mut String) -> Option<Style> {
        printed.clear();
        self.print_item(value, style, printed);
        (printed == text).then_some(style)
    }

    /// Settles for a near value, unless the mapping declared the column's type.
    fn nearest<'a>(&self, value: Value<'a>, trouble: Trouble) -> Outcome<'a> {
        if self.declared { Err(trouble) } else { Ok(Encoded { value, style: None, fit: Fit::Nearest }) }
    }
}

impl<'a> Encoded<'a> {
    #[inline]
    fn exact(value: Value<'a>, style: Option<Style>) -> Encoded<'a> {
        Encoded { value, style, fit: Fit::Exact }
    }
}

//! Array columns: XSD lists, and repeated elements that are kept together.

use super::{Buffers, Codec, Encoded, Fit, Outcome, Scratch, Style, json, push_json_item};
use crate::datatype::words;
use crate::relational::{Rows, Value};

impl Codec {
    /// Appends one JSON item; brackets and commas are the caller's.
    pub(crate) fn push_item(&self, value: Value<'_>, json: &mut String) {
        match value {
            Value::Float(float) if float.is_finite() => json.push_str(self.shortest(float, &mut zmij::Buffer::new())),
            _ => push_json_item(value, json),
        }
    }

    /// The items of a JSON array, as one column. Any other text that an UPDATE put there is one item.
    pub(crate) fn items(&self, json: &str) -> Rows {
        json::collect_items(json, self.target, self.storage).unwrap_or_else(|| {
            let mut rows = Rows::new(1);
            let row = rows.push_row();
            rows.set(row, 0, Value::Text(json));
            rows
        })
    }

    pub(super) fn encode_list<'a>(&self, text: &str, habit: Style, scratch: &'a mut Scratch) -> Outcome<'a> {
        let Scratch { item: buffers, json } = scratch;
        json.clear();
        json.push('[');
        // Each item changes the style only as far as it must, so the last style is likeliest to suit them all.
        let (mut style, mut changed, mut fit) = (Some(habit), false, Fit::Exact);
        for (index, word) in words(text).enumerate() {
            let item = self.encode_item(word, style.unwrap_or(habit), buffers)?;
            if index > 0 {
                json.push(',');
            }
            self.push_item(item.value, json);
            changed |= index > 0 && item.style != style;
            style = style.and(item.style);
            fit = fit.max(item.fit);
        }
        json.push(']');
        if changed {
            style = style.and_then(|last| {
                let loosest = Style { places: 0, width: 1, ..last };
                [last, loosest].into_iter().find(|&style| self.prints_all(text, style, buffers))
            });
        }
        let style = style.and_then(|style| Some(Style { wrap: habit.wrap.of_list(text)?, ..style }));
        Ok(Encoded { value: Value::Array(json), style, fit })
    }

    fn prints_all(&self, list: &str, style: Style, buffers: &mut Buffers) -> bool {
        words(list).all(|word| self.encode_item(word, style, buffers).is_ok_and(|item| item.style == Some(style)))
    }

    pub(super) fn print_list(&self, json: &str, style: Style, out: &mut String) {
        let (start, mut count) = (out.len(), 0);
        let read = json::for_each_item(json, self.target, self.storage, |item| {
            if !item.is_null() {
                if count > 0 {
                    style.wrap.after_items(count).push(out);
                }
                self.print_item(item, style, out);
                count += 1;
            }
        });
        // An UPDATE may have put the list's own text in the cell.
        if read.is_none() {
            out.truncate(start);
            out.push_str(json);
        }
    }
}

//! The order of an element's children, where it is not the mapping's.

use std::fmt::Write;

/// The next children of an element. Rows know their own order, so they are only counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Turn {
    /// The next occurrences of a member that has no `_ord`.
    Member { key: u32, count: u64 },
    /// The next child rows, of whichever tables.
    Rows(u64),
    /// A piece of `_rest`, by number.
    Piece(u32),
}

pub(crate) fn write_order(turns: &[Turn]) -> String {
    let mut text = String::new();
    for turn in turns {
        if !text.is_empty() {
            text.push(' ');
        }
        // Writing to a String cannot fail.
        let _ = match *turn {
            Turn::Member { key, count: 1 } => write!(text, "{key}"),
            Turn::Member { key, count } => write!(text, "{key}*{count}"),
            Turn::Rows(count) => write!(text, "+{count}"),
            Turn::Piece(number) => write!(text, "#{number}"),
        };
    }
    text
}

pub(crate) fn read_order(payload: &str) -> Vec<Turn> {
    payload.split(' ').filter_map(read_turn).collect()
}

fn read_turn(word: &str) -> Option<Turn> {
    if let Some(count) = word.strip_prefix('+') {
        return count.parse().ok().map(Turn::Rows);
    }
    if let Some(number) = word.strip_prefix('#') {
        return number.parse().ok().map(Turn::Piece);
    }
    let (key, count) = word.split_once('*').unwrap_or((word, "1"));
    Some(Turn::Member { key: key.parse().ok()?, count: count.parse().ok()? })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_order_has_a_stable_text() {
        let turns =
            [Turn::Member { key: 7, count: 1 }, Turn::Rows(3), Turn::Piece(0), Turn::Member { key: 2, count: 4 }];
        assert_eq!(write_order(&turns), "7 +3 #0 2*4");
        assert_eq!(read_order("7 +3 #0 2*4"), turns);
    }
}

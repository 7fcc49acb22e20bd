//! Turns XML names into SQL names that need no quotes in either database.

use std::collections::BTreeMap;

use crate::analyze::content::Member;
use crate::analyze::rules::Choices;
use crate::front::Request;
use crate::mapping::NodeKind;
use crate::relational::Origin;

/// PostgreSQL cuts longer names.
pub(in crate::analyze) const NAME_BYTES: usize = 63;

/// Words that PostgreSQL or SQLite refuses as a bare table or column name.
const RESERVED: &str = "add all alter analyse analyze and any array as asc asymmetric authorization autoincrement \
    between binary both case cast check collate collation column commit concurrently constraint create cross \
    current_catalog current_date current_role current_schema current_time current_timestamp current_user default \
    deferrable delete desc distinct do drop else end escape except exists false fetch for foreign freeze from full \
    grant group having if ilike in index initially inner insert intersect into is isnull join lateral leading left \
    like limit localtime localtimestamp natural not nothing notnull null offset on only or order outer overlaps \
    placing primary raise references returning right select session_user set similar some symmetric system_user \
    table tablesample then to trailing transaction true union unique update user using values variadic verbose when \
    where window with";
/// Columns that every PostgreSQL table has.
pub(in crate::analyze) const SYSTEM_COLUMNS: [&str; 6] = ["cmax", "cmin", "ctid", "tableoid", "xmax", "xmin"];
/// The starts of table names that belong to a database or to the catalog.
pub(in crate::analyze) const SYSTEM_PREFIXES: [&str; 3] = ["sqlite_", "pg_", "xmlsys"];

/// Part of a name, and who chose it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::analyze) struct Word {
    pub text: String,
    pub origin: Origin,
}

impl Word {
    pub(in crate::analyze) fn plain(text: &str) -> Word {
        Word { text: text.to_owned(), origin: Origin::Default }
    }

    pub(in crate::analyze) fn then(&self, next: &Word) -> Word {
        Word { text: join(&self.text, &next.text), origin: self.origin.max(next.origin) }
    }
}

/// Makes words of XML names, with a mapping's own vocabulary.
#[derive(Clone, Copy)]
pub(in crate::analyze) struct Words<'a>(&'a BTreeMap<String, String>);

impl<'a> Words<'a> {
    pub(in crate::analyze) fn new(request: &'a Request) -> Words<'a> {
        Words(&request.directives.words)
    }

    /// What a member adds to the names of its columns, or calls its table.
    pub(in crate::analyze) fn step(self, member: &Member, choices: &Choices) -> Word {
        match (&choices.asked.name, member.kind) {
            (Some(name), _) => Word { text: snake_case(name), origin: choices.origin() },
            (None, NodeKind::Element | NodeKind::Attribute) => self.of(member.name.local()),
            (None, NodeKind::AnyElement) => Word::plain("any"),
            (None, NodeKind::AnyAttribute) => Word::plain("attributes"),
            (None, NodeKind::Text) => Word::plain("text"),
        }
    }

    pub(in crate::analyze) fn of(self, name: &str) -> Word {
        let own = |text: &str| self.0.get(text).map(|word| Word { text: snake_case(word), origin: Origin::Sidecar });
        own(&name.to_lowercase()).unwrap_or_else(|| {
            let snake = Some(snake_case(name)).filter(|snake| !snake.is_empty()).unwrap_or_else(|| "x".to_owned());
            let parts = snake.split('_').map(|part| own(part).unwrap_or_else(|| Word::plain(part)));
            parts.fold(Word::default(), |name, part| name.then(&part))
        })
    }

    /// A type's name without what only marks it as a type, as in `AddressType`, `tTask` or `Party32`.
    pub(in crate::analyze) fn of_type(self, name: &str) -> Word {
        let mut bare = name.trim_end_matches(|c: char| c.is_ascii_digit());
        for mark in ["Choice", "Type", "_type", "-type", ".type", "Structure", ".class"] {
            bare = bare.strip_suffix(mark).unwrap_or(bare).trim_end_matches(|c: char| c.is_ascii_digit());
        }
        // HL7 and others put a module's name and a dot before each type's.
        let bare = bare.rsplit('.').next().unwrap_or(bare);
        let unmarked = ["t", "CT_"]
            .iter()
            .filter_map(|mark| bare.strip_prefix(mark))
            .find(|rest| rest.starts_with(char::is_uppercase));
        let bare = unmarked.unwrap_or(bare);
        self.of(if bare.chars().count() > 1 { bare } else { name })
    }
}

pub(in crate::analyze) fn join(first: &str, second: &str) -> String {
    match (first.trim_end_matches('_'), second) {
        ("", only) | (only, "") => only.to_owned(),
        (first, second) => format!("{first}_{second}"),
    }
}

/// Both databases take letters beyond ASCII without quotes, so those stay.
pub(in crate::analyze) fn snake_case(name: &str) -> String {
    let letters: Vec<char> = name.chars().collect();
    let is_lower = |index: usize| letters.get(index).is_some_and(|c| c.is_lowercase());
    let mut snake = String::new();
    let mut is_break = false;
    for (index, &letter) in letters.iter().enumerate() {
        if letter.is_whitespace() || (letter.is_ascii() && !letter.is_ascii_alphanumeric()) {
            is_break = true;
            continue;
        }
        if letter.is_uppercase() && index > 0 {
            // `HTTPServer` breaks before the S, but `URLs` is one word.
            let is_plural = letters.get(index + 1) == Some(&'s') && !is_lower(index + 2);
            let is_in_acronym = letters[index - 1].is_uppercase() || letters[index - 1].is_ascii_digit();
            is_break |= !is_in_acronym || (is_lower(index + 1) && !is_plural);
        }
        if std::mem::take(&mut is_break) && !snake.is_empty() {
            snake.push('_');
        }
        snake.extend(letter.to_lowercase());
    }
    snake
}

/// The word of a namespace that best tells it from its neighbours: its last, versions aside.
pub(in crate::analyze) fn namespace_tag(namespace: &str) -> String {
    let is_telling = |word: &&str| {
        word.len() > 1
            && word.bytes().all(|byte| byte.is_ascii_alphabetic())
            && !["xsd", "xml", "ns", "schema", "org", "com", "net"].contains(&word.to_lowercase().as_str())
    };
    namespace.rsplit(|c: char| !c.is_ascii_alphanumeric()).find(is_telling).map(snake_case).unwrap_or_default()
}

pub(in crate::analyze) fn is_reserved(name: &str) -> bool {
    static WORDS: std::sync::LazyLock<rustc_hash::FxHashSet<&str>> =
        std::sync::LazyLock::new(|| RESERVED.split(' ').chain(SYSTEM_COLUMNS).chain(["oid", "rowid"]).collect());
    WORDS.contains(name)
}

/// Makes a name fit `limit` bytes. Its last words say the most, so the earlier ones give way.
pub(in crate::analyze) fn shorten(name: &str, limit: usize) -> String {
    const KEPT_WORDS: usize = 3;
    const ABBREVIATED: usize = 4;
    let mut words: Vec<&str> = name.split('_').collect();
    let is_long = |words: &[&str]| words.iter().map(|word| word.len() + 1).sum::<usize>() > limit + 1;
    while let Some(repeat) = (1..words.len()).find(|&index| is_long(&words) && words[..index].contains(&words[index])) {
        let is_near_end = repeat + KEPT_WORDS >= words.len();
        let first = words.iter().position(|word| *word == words[repeat]).unwrap_or(repeat);
        words.remove(if is_near_end { first } else { repeat });
    }
    for index in 0..words.len().saturating_sub(KEPT_WORDS) {
        if is_long(&words) {
            words[index] =
                words[index].char_indices().nth(ABBREVIATED).map_or(words[index], |(end, _)| &words[index][..end]);
        }
    }
    while is_long(&words) && words.len() > 1 {
        words.remove(usize::from(words.len() > KEPT_WORDS + 1));
    }
    let name = words.join("_");
    name[name.ceil_char_boundary(name.len().saturating_sub(limit))..].to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_break_where_a_reader_would() {
        let names = ["UBLVersionID", "unit-price", "_id", "größeCm", "URLs", "sha256Sum", "氏名", "a..B"];
        let snake = ["ubl_version_id", "unit_price", "id", "größe_cm", "urls", "sha256_sum", "氏名", "a_b"];
        assert_eq!(names.map(snake_case), snake);
    }

    #[test]
    fn a_long_name_keeps_its_end() {
        let name = "total_amount_of_consolidated_reportable_transactions_for_the_period_before_adjustment_gross";
        assert_eq!(shorten(name, 63), "tota_of_cons_repo_tran_for_the_peri_before_adjustment_gross");
        assert_eq!(shorten("supplier_party_party_name", 20), "supplier_party_name");
        assert_eq!(shorten(&"氏".repeat(30), 62), "氏".repeat(20));
        assert_eq!(shorten("short_short", 63), "short_short");
    }

    #[test]
    fn a_namespace_is_known_by_its_last_word() {
        assert_eq!(namespace_tag("http://example.org/city/building/2.0"), "building");
        assert_eq!(namespace_tag("http://example.org/XMLSchema/checks-5#unix"), "unix");
    }
}

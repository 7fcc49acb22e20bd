//! Predicts the white space between elements.

/// How an element's children are indented.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    /// The element's own indentation, and this much more.
    Deeper(String),
    /// Exactly this; empty where the children follow each other on one line.
    Exactly(String),
}

impl Default for Step {
    fn default() -> Step {
        Step::Deeper("  ".to_owned())
    }
}

impl Step {
    /// The step that leads from an element's own indentation to its children's.
    pub(crate) fn between(own: &str, inner: &str) -> Step {
        match inner.strip_prefix(own) {
            Some(more) if !own.is_empty() => Step::Deeper(more.to_owned()),
            _ => Step::Exactly(inner.to_owned()),
        }
    }

    pub(crate) fn leads(&self, own: &str, inner: &str) -> bool {
        match self {
            Step::Deeper(more) if !own.is_empty() => inner.strip_prefix(own) == Some(more),
            Step::Deeper(_) => inner.is_empty(),
            Step::Exactly(all) => inner == all,
        }
    }

    /// Sets `inner` to the children's indentation.
    pub(crate) fn apply(&self, own: &str, inner: &mut String) {
        inner.clear();
        match self {
            Step::Deeper(_) if own.is_empty() => {}
            Step::Deeper(more) => inner.extend([own, more]),
            Step::Exactly(all) => inner.push_str(all),
        }
    }

    pub(crate) fn payload(&self) -> [&str; 2] {
        match self {
            Step::Deeper(more) => ["+", more],
            Step::Exactly(all) => ["=", all],
        }
    }

    pub(crate) fn parse(payload: &str) -> Option<Step> {
        match payload.split_at_checked(1)? {
            ("+", more) => Some(Step::Deeper(more.to_owned())),
            ("=", all) => Some(Step::Exactly(all.to_owned())),
            _ => None,
        }
    }
}

/// The white space that ends a gap, from its last line break on.
pub(crate) fn indentation(gap: &str) -> &str {
    let bytes = gap.as_bytes();
    let blanks = bytes.iter().rposition(|byte| !matches!(byte, b' ' | b'\t')).map_or(0, |last| last + 1);
    let breaks = blanks > 0 && bytes[blanks - 1] == b'\n';
    &gap[blanks - usize::from(breaks)..]
}

/// What usually stands between an element's last child and its end tag.
pub(crate) fn closing_gap<'a>(own: &'a str, inner: &str) -> &'a str {
    if inner.starts_with('\n') { own } else { "" }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn indentation_is_the_last_line_of_a_gap() {
        assert_eq!(indentation("\n\n  <!-- é -->\n\t "), "\n\t ");
        assert_eq!(indentation("<!-- a --> "), " ");
        assert_eq!(indentation(""), "");
    }

    #[test]
    fn a_step_reproduces_what_it_was_taken_from() {
        for (own, inner) in [("\n", "\n  "), ("\n  ", "\n"), ("", "\n "), ("\n", ""), ("", "")] {
            let step = Step::parse(&Step::between(own, inner).payload().concat()).unwrap();
            let mut again = String::new();
            step.apply(own, &mut again);
            assert_eq!(again, inner);
            assert!(step.leads(own, inner));
        }
    }
}

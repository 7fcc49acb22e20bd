//! The bounds on what one input may cost, each with a name by which a user can raise it.

use crate::error::{Error, Result, nearest};

const MEGABYTE: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Limit {
    /// Elements open at once.
    Depth,
    /// Attributes and namespace declarations on one element.
    Attributes,
    /// Bytes in one text run, tag, comment, processing instruction or external entity.
    ValueSize,
    /// Bytes that entities and attribute defaults may add, beyond ten times the input read so far.
    /// Also the bytes in a DOCTYPE.
    EntityExpansion,
    /// Bytes in all the files of one schema.
    SchemaSize,
}

impl Limit {
    pub(crate) const ALL: [Limit; 5] =
        [Limit::Depth, Limit::Attributes, Limit::ValueSize, Limit::EntityExpansion, Limit::SchemaSize];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Limit::Depth => "depth",
            Limit::Attributes => "attributes",
            Limit::ValueSize => "value-size",
            Limit::EntityExpansion => "entity-expansion",
            Limit::SchemaSize => "schema-size",
        }
    }

    fn standard(self) -> usize {
        match self {
            Limit::Depth => 10_000,
            Limit::Attributes => 10_000,
            Limit::ValueSize => 64 * MEGABYTE,
            Limit::EntityExpansion => 8 * MEGABYTE,
            Limit::SchemaSize => 64 * MEGABYTE,
        }
    }

    fn show(self, amount: usize) -> String {
        match self {
            Limit::Depth | Limit::Attributes => amount.to_string(),
            _ if amount > 0 && amount.is_multiple_of(MEGABYTE) => format!("{}MB", amount / MEGABYTE),
            _ => amount.to_string(),
        }
    }
}

/// A value for each `Limit`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Limits([usize; Limit::ALL.len()]);

impl Default for Limits {
    fn default() -> Self {
        Self(Limit::ALL.map(Limit::standard))
    }
}

impl Limits {
    /// For text that has passed the user's limits once already, such as stored XML.
    pub(crate) const NONE: Limits = Limits([usize::MAX; Limit::ALL.len()]);

    #[inline]
    pub(crate) fn get(&self, limit: Limit) -> usize {
        self.0[limit as usize]
    }

    /// Applies one `NAME=VALUE`. A value may end in `kB`, `MB` or `GB`.
    pub(crate) fn set(&mut self, setting: &str) -> Result<()> {
        let names = Limit::ALL.map(Limit::name);
        let (name, value) = setting.split_once('=').unwrap_or((setting, ""));
        let Some(limit) = Limit::ALL.into_iter().find(|limit| limit.name() == name.trim()) else {
            let help = match nearest(name, names) {
                Some(near) => format!("did you mean {near}?"),
                None => format!("the limits are {}", names.join(", ")),
            };
            return Err(Error::usage(format!("there is no limit named \"{name}\"")).with_help(help));
        };
        self.0[limit as usize] = parse_amount(value).ok_or_else(|| {
            Error::usage(format!("the limit {name} needs a number, not \"{value}\""))
                .with_help(format!("write it like --limit {name}={}", limit.show(limit.standard())))
        })?;
        Ok(())
    }

    /// The refusal for an input past `limit`. `what` says what happened: "elements nest too deeply".
    #[cold]
    pub(crate) fn exceeded(&self, limit: Limit, what: &str) -> Error {
        let (name, value) = (limit.name(), self.get(limit));
        let higher = limit.show(value.saturating_mul(4).max(limit.standard()));
        Error::document(format!("{what}: the {name} limit is {}", limit.show(value)))
            .with_help(format!("if you trust this input, raise the limit: --limit {name}={higher}"))
    }
}

fn parse_amount(text: &str) -> Option<usize> {
    let text = text.trim().replace('_', "").to_ascii_lowercase();
    let (digits, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let scale = match unit.trim() {
        "" | "b" => 1,
        "k" | "kb" | "kib" => 1 << 10,
        "m" | "mb" | "mib" => MEGABYTE,
        "g" | "gb" | "gib" => 1 << 30,
        _ => return None,
    };
    digits.parse::<usize>().ok()?.checked_mul(scale)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_setting_may_have_a_unit() {
        let mut limits = Limits::default();
        limits.set("value-size=2GB").unwrap();
        limits.set("depth=50_000").unwrap();
        assert_eq!((limits.get(Limit::ValueSize), limits.get(Limit::Depth)), (2 << 30, 50_000));
    }

    #[test]
    fn a_wrong_setting_gets_a_suggestion() {
        assert_eq!(Limits::default().set("dept=5").unwrap_err().help(), Some("did you mean depth?"));
        assert_eq!(Limits::default().set("depth").unwrap_err().help(), Some("write it like --limit depth=10000"));
    }
}

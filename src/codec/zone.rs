//! The time zone in which a mapping reads a dateTime that names none.

use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::time_text::MICROS;
use crate::datatype::Primitive;
use crate::datatype::calendar::Moment;
use crate::error::{Error, Result};

/// Two days within the years that jiff knows. Beyond them, a zone keeps the offset that it has there.
const KNOWN_SECONDS: std::ops::RangeInclusive<i64> = -377_704_800_000..=253_402_000_000;

#[derive(Clone, Debug, Default)]
pub(crate) struct Zone {
    /// Minutes east of UTC, where there are no rules.
    offset: i16,
    rules: Option<TimeZone>,
}

impl Zone {
    /// An IANA name or an offset such as `+02:00`; UTC if none.
    pub(crate) fn named(name: Option<&str>) -> Result<Zone> {
        let Some(name) = name.filter(|name| !name.eq_ignore_ascii_case("UTC")) else { return Ok(Zone::default()) };
        let midnight = format!("00:00:00{name}");
        if let Some(offset) = Moment::parse(Primitive::Time, &midnight).and_then(|moment| moment.offset) {
            return Ok(Zone { offset, rules: None });
        }
        let rules = TimeZone::get(name).map_err(|_| {
            Error::mapping(format!("the time zone \"{name}\" is not in this system's time zone database"))
                .with_help("give a name such as Europe/Berlin, an offset such as +02:00, or UTC")
        })?;
        Ok(Zone { offset: 0, rules: Some(rules) })
    }

    /// What the zone's clocks show at an instant. Both are microseconds since 1970.
    pub(super) fn wall_clock(&self, instant: i64) -> i64 {
        let Some(rules) = &self.rules else { return instant.saturating_add(i64::from(self.offset) * 60 * MICROS) };
        instant.saturating_add(i64::from(rules.to_offset(timestamp(instant)).seconds()) * MICROS)
    }

    /// When the zone's clocks show a time. One that they skip or repeat has the offset from before the change.
    pub(super) fn instant(&self, wall_clock: i64) -> i64 {
        let Some(rules) = &self.rules else { return wall_clock.saturating_sub(i64::from(self.offset) * 60 * MICROS) };
        let offset = match rules.to_ambiguous_timestamp(Offset::UTC.to_datetime(timestamp(wall_clock))).offset() {
            AmbiguousOffset::Unambiguous { offset } => offset,
            AmbiguousOffset::Gap { before, .. } | AmbiguousOffset::Fold { before, .. } => before,
        };
        wall_clock.saturating_sub(i64::from(offset.seconds()) * MICROS)
    }
}

fn timestamp(micros: i64) -> Timestamp {
    let second = micros.div_euclid(MICROS).clamp(*KNOWN_SECONDS.start(), *KNOWN_SECONDS.end());
    Timestamp::from_second(second).unwrap_or(Timestamp::UNIX_EPOCH)
}

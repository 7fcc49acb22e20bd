//! Dates and times in their columns.
//!
//! The zone of a date or a time is a label that the style keeps. That of a dateTime moves the
//! clock: a style says in which zone to show the instant.

use super::style::ZoneMark;
use super::target::{Holds, MICRO_DIGITS, TimeColumn};
use super::time_text::{Fraction, MICROS, MICROS_PER_DAY, Parts, Reading};
use super::{Buffers, Codec, Encoded, Outcome, Style, Trouble, push_plain};
use crate::datatype::calendar::Moment;
use crate::relational::Value;

/// PostgreSQL's dates, from 4714 BC to AD 5874897, as days since 1970.
const FIRST_DAY: i64 = -2_440_588;
const LAST_DAY: i64 = 2_145_042_905;

/// A little before both PostgreSQL's timestamps and 64 bits of microseconds end, in AD 294,000.
const LAST_TIMESTAMP: i64 = 106_700_000 * MICROS_PER_DAY;

const JULIAN_DAY_OF_1970: f64 = 2_440_587.5;

impl Codec {
    pub(super) fn encode_time<'a>(
        &self,
        column: TimeColumn,
        text: &'a str,
        habit: Style,
        buffers: &'a mut Buffers,
    ) -> Outcome<'a> {
        let parsed = Parts::of(self.kind).map_or_else(|| Reading::parse_any(text), |parts| Reading::parse(parts, text));
        let (reading, fraction) =
            parsed.filter(|(reading, _)| suits(reading, column.holds)).ok_or(Trouble::not_a(column.holds))?;
        let too_fine = Trouble::FractionDigits { limit: column.digits.into() };
        let is_too_fine = fraction.significant > column.digits.into();
        if is_too_fine && column.digits < MICRO_DIGITS {
            return Err(too_fine);
        }
        if !self.storage.native_times {
            return Ok(Encoded::exact(Value::Text(text), Some(habit)));
        }
        let (mut value, in_range) = self.time_cell(column.holds, reading);
        if column.digits < MICRO_DIGITS {
            buffers.text.clear();
            push_plain(value, &mut buffers.text);
            value = Value::Text(&buffers.text);
        }
        if !in_range || is_too_fine {
            return self.nearest(value, if in_range { too_fine } else { Trouble::YearRange });
        }
        let style = self.guess_time_style(column.holds, &reading, fraction, habit);
        Ok(Encoded::exact(value, style.and_then(|style| self.proven(style, value, text, &mut buffers.printed))))
    }

    /// The cell, and whether it was within the column's range.
    fn time_cell(&self, holds: Holds, reading: Reading) -> (Value<'static>, bool) {
        let offset = reading.mark.micros().filter(|_| reading.parts == Parts::Both);
        let micros = match (holds, offset) {
            (Holds::Time, _) => return (Value::Time(reading.micros), true),
            (Holds::Date, _) => {
                let day = reading.day.clamp(FIRST_DAY, LAST_DAY);
                return (Value::Date(day as i32), day == reading.day);
            }
            (Holds::WallClock, None) => reading.clock(),
            (Holds::WallClock, Some(offset)) => self.zone.wall_clock(reading.clock().saturating_sub(offset)),
            (Holds::Instant, None) => self.zone.instant(reading.clock()),
            (Holds::Instant, Some(offset)) => reading.clock().saturating_sub(offset),
        };
        let held = micros.clamp(FIRST_DAY * MICROS_PER_DAY, LAST_TIMESTAMP);
        (Value::Timestamp(held), held == micros)
    }

    /// The habit, changed only where the text departs from it.
    fn guess_time_style(&self, holds: Holds, reading: &Reading, fraction: Fraction, habit: Style) -> Option<Style> {
        let mut style = habit;
        if self.parts_printed(holds, habit) != reading.parts {
            style.date_only = reading.parts == Parts::Date;
        }
        if self.mark(holds, style) != reading.mark {
            style.zone = None;
            style.zone = Some(reading.mark).filter(|&mark| mark != self.mark(holds, style));
        }
        if reading.parts != Parts::Date && fraction.written != fraction.significant.max(habit.places.into()) {
            style.places = fraction.written.try_into().ok()?;
        }
        Some(style)
    }

    fn parts_printed(&self, holds: Holds, style: Style) -> Parts {
        Parts::of(self.kind).unwrap_or(match holds {
            Holds::Time => Parts::Time,
            Holds::Date => Parts::Date,
            Holds::WallClock | Holds::Instant if style.date_only => Parts::Date,
            Holds::WallClock | Holds::Instant => Parts::Both,
        })
    }

    fn mark(&self, holds: Holds, style: Style) -> ZoneMark {
        let is_instant = holds == Holds::Instant && self.parts_printed(holds, style) == Parts::Both;
        style.zone.unwrap_or(if is_instant { ZoneMark::Z } else { ZoneMark::Absent })
    }

    pub(super) fn print_time(&self, column: TimeColumn, value: Value<'_>, style: Style, out: &mut String) {
        let holds = column.holds;
        let (parts, mark) = (self.parts_printed(holds, style), self.mark(holds, style));
        let reading = match value {
            Value::Text(text) if !self.storage.native_times => return self.print_written_time(text, out),
            Value::Text(text) if let Some(cell) = parse_cell(holds, text) => {
                return self.print_time(column, cell, style, out);
            }
            Value::Date(day) => Reading { parts, day: day.into(), micros: 0, mark },
            Value::Time(micros) => Reading { parts, day: 0, micros, mark },
            Value::Timestamp(micros) if parts == Parts::Both => self.show_timestamp(holds, micros, mark),
            Value::Timestamp(micros) => {
                let wall_clock = if holds == Holds::Instant { self.zone.wall_clock(micros) } else { micros };
                let reading = Reading { parts, ..Reading::at(wall_clock, mark) };
                if Parts::of(self.kind).is_none() && reading.micros > 0 {
                    self.show_timestamp(holds, micros, mark)
                } else {
                    reading
                }
            }
            // SQLite's other two ways to keep a time: Unix seconds and Julian days.
            Value::Int(seconds) => utc_reading(parts, seconds.saturating_mul(MICROS)),
            Value::Float(day) => utc_reading(parts, (((day - JULIAN_DAY_OF_1970) * 86_400e3).round() * 1e3) as i64),
            _ => return push_plain(value, out),
        };
        reading.push(style.places, out);
    }

    /// Shows a timestamp in the zone asked for, unless storing that text would give another cell.
    fn show_timestamp(&self, holds: Holds, micros: i64, mark: ZoneMark) -> Reading {
        match (holds == Holds::Instant, mark.micros()) {
            (true, Some(offset)) => Reading::at(micros.saturating_add(offset), mark),
            (true, None) => match self.zone.wall_clock(micros) {
                wall_clock if self.zone.instant(wall_clock) == micros => Reading::at(wall_clock, mark),
                _ => Reading::at(micros, ZoneMark::Z),
            },
            (false, Some(offset)) => match self.zone.instant(micros) {
                instant if self.zone.wall_clock(instant) == micros => Reading::at(instant.saturating_add(offset), mark),
                _ => Reading::at(micros, ZoneMark::Absent),
            },
            (false, None) => Reading::at(micros, mark),
        }
    }

    /// Text that is valid stays as it is; what an UPDATE wrote in SQL's way is respelt.
    fn print_written_time(&self, text: &str, out: &mut String) {
        let respelt =
            Parts::of(self.kind).filter(|parts| Moment::parse(parts.primitive(), text).is_none()).and_then(|parts| {
                let (reading, fraction) = Reading::parse_any(text)?;
                let has_parts = (reading.parts, parts) != (Parts::Date, Parts::Time)
                    && (reading.parts != Parts::Time || parts == Parts::Time);
                has_parts.then_some((Reading { parts, ..reading }, fraction.written.min(MICRO_DIGITS.into()) as u8))
            });
        match respelt {
            Some((reading, places)) => reading.push(places, out),
            None => out.push_str(text),
        }
    }
}

/// Whether the column has room for every part of the text.
fn suits(reading: &Reading, holds: Holds) -> bool {
    match holds {
        Holds::Time => reading.parts == Parts::Time,
        Holds::Date => reading.parts != Parts::Time && reading.micros == 0,
        Holds::WallClock | Holds::Instant => reading.parts != Parts::Time,
    }
}

fn utc_reading(parts: Parts, micros: i64) -> Reading {
    Reading { parts, ..Reading::at(micros, if parts == Parts::Both { ZoneMark::Z } else { ZoneMark::Absent }) }
}

/// Reads a cell that has been written as text, in UTC unless it says otherwise.
pub(super) fn parse_cell(holds: Holds, text: &str) -> Option<Value<'static>> {
    let (reading, _) = Reading::parse_any(text).filter(|(reading, _)| suits(reading, holds))?;
    Some(match holds {
        Holds::Date => Value::Date(reading.day.try_into().ok()?),
        Holds::Time => Value::Time(reading.micros),
        Holds::WallClock | Holds::Instant => {
            Value::Timestamp(reading.clock().saturating_sub(reading.mark.micros().unwrap_or(0)))
        }
    })
}

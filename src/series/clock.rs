//! The clock that a file was stamped by, and time zones by name.

use super::stamp::parse_offset;
use crate::error::{Error, Result};
use crate::time::{DAY, HOUR, civil, offset_at};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

/// One zone for each widespread rule of clock changes; in the same rule, for each offset.
const ZONES: [&str; 21] = [
    "Europe/Berlin",
    "Europe/London",
    "Europe/Helsinki",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
    "America/Santiago",
    "America/Sao_Paulo",
    "America/Mexico_City",
    "Asia/Jerusalem",
    "Africa/Cairo",
    "Asia/Tehran",
    "Europe/Moscow",
    "America/Chicago",
    "America/Denver",
    "America/Los_Angeles",
    "America/Halifax",
    "America/Anchorage",
    "Australia/Adelaide",
    "Atlantic/Azores",
    "America/St_Johns",
];

/// What is known of the clock that a file was stamped by.
#[derive(Clone, Debug)]
pub enum Clock {
    /// It never changes, and its offset is unknown.
    Plain,
    /// It changes as this zone's does, and its offset is unknown.
    Shown(TimeZone),
    Known(TimeZone),
    /// The standard time of the file's own place, all year: its offset from UTC.
    Standard(i64),
    /// Long steps that keep their place on the local clock of this zone, or else of the case. They are counted in
    /// its readings, so that a day is one step however many hours it has.
    Calendar(Option<TimeZone>),
}

impl Clock {
    /// What turns a track's instants into the file's readings.
    pub fn zone(&self) -> TimeZone {
        match self {
            Self::Plain | Self::Calendar(_) => TimeZone::UTC,
            Self::Standard(offset) => fixed_zone(*offset),
            Self::Shown(zone) | Self::Known(zone) => zone.clone(),
        }
    }
}

pub fn find_zone(name: &str) -> Result<TimeZone> {
    let lower = name.trim().to_lowercase();
    let fixed = parse_offset(lower.trim_start_matches("utc").trim_start_matches("gmt")).map(fixed_zone);
    fixed.or_else(|| TimeZone::get(name.trim()).ok()).ok_or_else(|| {
        Error::input(format!("`{name}` is not a time zone"))
            .mend("write a name such as \"Europe/Berlin\" or \"UTC\", or an offset such as \"+01:00\"")
    })
}

pub fn usual_zones() -> impl Iterator<Item = TimeZone> {
    ZONES.iter().filter_map(|name| TimeZone::get(name).ok())
}

/// Whether people's clocks follow this fixed offset from `start` to `end`. UTC says nothing of where they live. Another fixed
/// offset is doubted only if the places that have it keep summer time for part of that span.
pub fn is_local(zone: &TimeZone, start: i64, end: i64) -> bool {
    let offset = offset_at(zone, start);
    let fits = |place: TimeZone| offset_at(&place, start) == offset && !changes_between(&place, start, end);
    offset != 0
        && (usual_zones().any(fits) || !usual_zones().any(|place| standard_offset(&place, start) == offset))
}

/// Whether the zone is that of a region, and not UTC or a bare offset.
pub fn is_place(zone: &TimeZone) -> bool {
    zone.iana_name().is_some_and(|name| name.contains('/') && !name.starts_with("Etc/"))
}

pub fn fixed_zone(offset: i64) -> TimeZone {
    TimeZone::fixed(Offset::from_seconds(offset as i32).unwrap_or(Offset::UTC))
}

/// The first and the last instant of a clock reading, which differ in a repeated hour. `None` if the clock skipped it.
pub fn instants_of(zone: &TimeZone, local: i64) -> Option<[i64; 2]> {
    let offsets = match zone.to_ambiguous_timestamp(civil(local)).offset() {
        AmbiguousOffset::Unambiguous { offset } => [offset; 2],
        AmbiguousOffset::Fold { before, after } => [before, after],
        AmbiguousOffset::Gap { .. } => return None,
    };
    Some(offsets.map(|offset| local - i64::from(offset.seconds())))
}

/// Whether the clocks change between two instants.
pub fn changes_between(zone: &TimeZone, start: i64, end: i64) -> bool {
    let offset = offset_at(zone, start);
    (start..end).step_by(7 * DAY as usize).chain([end - 1]).any(|instant| offset_at(zone, instant) != offset)
}

/// The instant of a clock reading; of one that the clock skipped, the instant of that change or after.
pub fn nearest_instant(zone: &TimeZone, local: i64) -> i64 {
    instants_of(zone, local).map_or_else(|| local - offset_at(zone, local - DAY), |instants| instants[0])
}

/// Whether the clock showed this reading twice.
pub fn is_repeated(zone: &TimeZone, local: i64) -> bool {
    instants_of(zone, local).is_some_and(|[first, last]| first != last)
}

/// The offset without summer time, in the year from `instant` on.
pub fn standard_offset(zone: &TimeZone, instant: i64) -> i64 {
    (0..4).map(|season| offset_at(zone, instant + season * 91 * DAY)).min().unwrap_or(0)
}

/// For the user: a zone's name, or else its offset at `instant`.
pub fn zone_name(zone: &TimeZone, instant: i64) -> String {
    zone.iana_name()
        .map_or_else(|| format!("UTC{:+}", offset_at(zone, instant) as f64 / HOUR as f64), String::from)
}

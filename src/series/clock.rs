//! What is known of the clock that a file's stamps were written by, and helpers for time zones.
//!
//! See [`crate::time`] for the difference between an instant and a clock reading.

use crate::error::{Error, Result};
use crate::time::stamp::parse_offset;
use crate::time::{DAY, HOUR, civil, offset_at};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

/// No zone is further from UTC than this.
pub const MAX_OFFSET: i64 = 14 * HOUR;

/// One zone for each widespread rule of when the clocks change.
const ZONES_BY_RULE: [&str; 13] = [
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
];
/// These change at the same clock readings as a zone above, and differ from it only in their offset.
const ZONES_BY_OFFSET: [&str; 6] = [
    "America/Chicago",
    "America/Denver",
    "America/Los_Angeles",
    "America/Halifax",
    "America/Anchorage",
    "Australia/Adelaide",
];
/// Small zones, which are tried last. Their clocks have changed at other readings than those above.
const RARE_ZONES: [&str; 2] = ["Atlantic/Azores", "America/St_Johns"];

/// What is known of the clock that a file was stamped by.
#[derive(Clone, Debug)]
pub enum Clock {
    /// The clock never changes, and its offset from UTC is unknown.
    Unchanging,
    /// The clock skips and repeats the same hours as this zone's, but its offset from UTC is unknown.
    ChangesLike(TimeZone),
    /// The clock is that of this zone, which may be a fixed offset.
    Known(TimeZone),
    /// The clock keeps the standard time of the file's own site all year, as in weather files. This is its
    /// offset from UTC.
    Standard(i64),
    /// The steps are long, such as days, and follow the calendar of this zone, or of the case if there is
    /// none. Time is then counted in clock readings, so that a day is one step whether it has 23, 24 or 25
    /// hours.
    Calendar(Option<TimeZone>),
}

impl Clock {
    /// The zone that turns a track's instants into the clock readings of its file.
    pub fn zone(&self) -> TimeZone {
        match self {
            Self::Unchanging | Self::Calendar(_) => TimeZone::UTC,
            Self::Standard(offset) => fixed_zone(*offset),
            Self::ChangesLike(zone) | Self::Known(zone) => zone.clone(),
        }
    }
}

/// The zone that a user names, as in `Europe/Berlin`, `UTC+10` or `+01:00`.
pub fn find_zone(name: &str) -> Result<TimeZone> {
    let lower = name.trim().to_lowercase();
    let fixed = parse_offset(lower.trim_start_matches("utc").trim_start_matches("gmt")).map(fixed_zone);
    fixed.or_else(|| TimeZone::get(name.trim()).ok()).ok_or_else(|| {
        Error::input(format!("`{name}` is not a time zone"))
            .mend("write a name such as \"Europe/Berlin\" or \"UTC\", or an offset such as \"+01:00\"")
    })
}

/// The zones to try when a file shows its offsets from UTC but names no zone, the likeliest first.
pub fn usual_zones() -> impl Iterator<Item = TimeZone> {
    ZONES_BY_RULE
        .iter()
        .chain(&ZONES_BY_OFFSET)
        .chain(&RARE_ZONES)
        .filter_map(|name| TimeZone::get(name).ok())
}

/// The usual zones that a file with no offsets can tell apart, by the hours that it skips and repeats.
pub fn zones_with_distinct_changes() -> impl Iterator<Item = TimeZone> {
    ZONES_BY_RULE.iter().chain(&RARE_ZONES).filter_map(|name| TimeZone::get(name).ok())
}

/// Whether a fixed offset can be taken for people's local clock from `start` to `end`. UTC cannot, since
/// files from anywhere use it. Another offset can, unless the regions that have it keep summer time for part
/// of that span.
pub fn may_be_local(fixed: &TimeZone, start: i64, end: i64) -> bool {
    let offset = offset_at(fixed, start);
    let keeps_offset =
        |zone: TimeZone| offset_at(&zone, start) == offset && !changes_between(&zone, start, end);
    offset != 0
        && (usual_zones().any(keeps_offset)
            || !usual_zones().any(|zone| standard_offset(&zone, start) == offset))
}

/// Whether the zone is that of a region, and not UTC or a bare offset.
pub fn is_region(zone: &TimeZone) -> bool {
    zone.iana_name().is_some_and(|name| name.contains('/') && !name.starts_with("Etc/"))
}

pub fn fixed_zone(offset: i64) -> TimeZone {
    TimeZone::fixed(Offset::from_seconds(offset as i32).unwrap_or(Offset::UTC))
}

/// The first and the last instant at which the clock shows `local`. They differ only in a repeated hour.
/// `None` if the clock skipped that reading.
pub fn instants_of(zone: &TimeZone, local: i64) -> Option<[i64; 2]> {
    let offsets = match zone.to_ambiguous_timestamp(civil(local)).offset() {
        AmbiguousOffset::Unambiguous { offset } => [offset; 2],
        AmbiguousOffset::Fold { before, after } => [before, after],
        AmbiguousOffset::Gap { .. } => return None,
    };
    Some(offsets.map(|offset| local - i64::from(offset.seconds())))
}

/// Whether the clocks change between two instants. One look a week is enough, as summer time lasts for
/// months.
pub fn changes_between(zone: &TimeZone, start: i64, end: i64) -> bool {
    let offset = offset_at(zone, start);
    (start..end).step_by(7 * DAY as usize).chain([end - 1]).any(|instant| offset_at(zone, instant) != offset)
}

/// The first instant at which the clock shows `local`. A reading that the clock skipped is taken with the
/// offset from before the change.
pub fn nearest_instant(zone: &TimeZone, local: i64) -> i64 {
    instants_of(zone, local).map_or_else(|| local - offset_at(zone, local - DAY), |instants| instants[0])
}

/// Whether the clock showed this reading twice.
pub fn is_repeated(zone: &TimeZone, local: i64) -> bool {
    instants_of(zone, local).is_some_and(|[first, last]| first != last)
}

/// The zone's offset without summer time: the least that it has in the four seasons from `instant` on.
pub fn standard_offset(zone: &TimeZone, instant: i64) -> i64 {
    (0..4).map(|season| offset_at(zone, instant + season * 91 * DAY)).min().unwrap_or(0)
}

/// The zone's name for a message, or its offset at `instant` if it has no name.
pub fn zone_name(zone: &TimeZone, instant: i64) -> String {
    zone.iana_name()
        .map_or_else(|| format!("UTC{:+}", offset_at(zone, instant) as f64 / HOUR as f64), String::from)
}

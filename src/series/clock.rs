//! The clock that a file was stamped by, and time zones by name.

use super::axis::civil;
use super::stamp::parse_offset;
use crate::error::{Error, Result};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

/// One zone for each widespread rule of clock changes; in the same rule, for each offset.
const ZONES: [&str; 19] = [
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
];

/// What is known of the clock that a file was stamped by.
#[derive(Clone, Debug)]
pub enum Clock {
    /// It never changes, and its offset is unknown.
    Plain,
    /// It changes as this zone's does, and its offset is unknown.
    Shown(TimeZone),
    Known(TimeZone),
}

impl Clock {
    pub fn zone(&self) -> TimeZone {
        match self {
            Self::Plain => TimeZone::UTC,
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

pub fn fixed_zone(offset: i64) -> TimeZone {
    TimeZone::fixed(Offset::from_seconds(offset as i32).unwrap_or(Offset::UTC))
}

/// The instant of a clock reading; of a repeated one, the first unless `repeat`. `None` if the clock skipped it.
pub fn instant_of(zone: &TimeZone, local: i64, repeat: bool) -> Option<i64> {
    let offset = match zone.to_ambiguous_timestamp(civil(local)).offset() {
        AmbiguousOffset::Unambiguous { offset } => offset,
        AmbiguousOffset::Fold { before, after } => [before, after][usize::from(repeat)],
        AmbiguousOffset::Gap { .. } => return None,
    };
    Some(local - i64::from(offset.seconds()))
}

pub fn zone_in_heading(heading: &str) -> Option<TimeZone> {
    let lower = heading.to_lowercase();
    let words: Vec<&str> = lower.split(|c: char| !c.is_alphabetic()).collect();
    let summer = [
        ("cest", "Europe/Berlin"),
        ("mesz", "Europe/Berlin"),
        ("eest", "Europe/Helsinki"),
        ("bst", "Europe/London"),
    ];
    if let Some((_, name)) = summer.iter().find(|(word, _)| words.contains(word)) {
        return TimeZone::get(name).ok();
    }
    let word = ["utc", "gmt"].into_iter().find(|word| words.contains(word))?;
    Some(fixed_zone(lower.split(word).nth(1).and_then(|rest| parse_offset(rest.trim())).unwrap_or(0)))
}

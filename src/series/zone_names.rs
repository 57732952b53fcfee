//! Finds the time zone that a file names in a heading, beside its stamps, or in a note above its table.
//!
//! Publishers are often loose about such names, so a [`NamedZone`] also says how far the name can be trusted.

use super::clock::{Clock, MAX_OFFSET, find_zone, fixed_zone, zone_name};
use super::grid::Row;
use super::keywords::{self, words};
use super::text::is_among;
use crate::time::HOUR;
use crate::time::abbreviation::{Abbreviation, Season};
use crate::time::stamp::{parse_offset, parse_time};
use jiff::tz::TimeZone;

#[derive(Clone, Debug)]
pub enum NamedZone {
    /// A name that leaves no doubt, such as `Europe/Berlin` or CEST.
    Certain(Clock),
    /// An offset from UTC. The stamps may contradict it, as publishers also write "GMT+1" over a clock that
    /// has summer time.
    Offset(Clock),
    /// The name of a standard time, such as EST. It may mean `offset` all year, or the local clock of `zone`
    /// with its summer time.
    StandardName {
        offset: i64,
        zone: TimeZone,
        /// Whether the local clock is the likelier meaning, as it is for CET and the other European names.
        means_local: bool,
    },
}

impl NamedZone {
    pub fn of_abbreviation(abbreviation: Abbreviation) -> Option<Self> {
        let known = abbreviation.zone();
        let zone = TimeZone::get(known.name).ok()?;
        match abbreviation.season {
            // CST is also China Standard Time, so it counts only beside CDT.
            Season::Standard if known.name == "America/Chicago" => None,
            Season::Standard => Some(Self::StandardName {
                offset: known.standard_offset,
                zone,
                means_local: known.name.starts_with("Europe"),
            }),
            Season::Summer | Season::Prevailing => Some(Self::Certain(Clock::Known(zone))),
        }
    }

    /// A stated offset from UTC, in seconds.
    pub fn of_offset(offset: i64) -> Self {
        Self::Offset(Clock::Known(fixed_zone(offset)))
    }

    pub fn name(&self) -> String {
        match self {
            Self::Certain(clock) | Self::Offset(clock) => zone_name(&clock.zone(), 0),
            Self::StandardName { zone, .. } => zone_name(zone, 0),
        }
    }
}

/// The zone that a heading names. The surest form wins: a region such as `Europe/Berlin`, then a name of
/// summer time as in `CET/CEST`, then `UTC` or `GMT` with any offset, and last a name of standard time.
pub fn in_heading(heading: &str) -> Option<NamedZone> {
    let tokens = heading.split(|c: char| !c.is_alphabetic() && !"/_".contains(c));
    let mut regions = tokens.filter(|token| looks_like_region(token)).take(8);
    if let Some(zone) = regions.find_map(|token| TimeZone::get(token).ok()) {
        return Some(NamedZone::Certain(Clock::Known(zone)));
    }
    let words = words(heading);
    let abbreviations: Vec<Abbreviation> =
        words.iter().filter_map(|word| Abbreviation::parse(word)).collect();
    if let Some(summer) = abbreviations.iter().find(|name| name.season != Season::Standard) {
        return NamedZone::of_abbreviation(*summer);
    }
    let Some(word) = ["utc", "gmt"].into_iter().find(|name| words.iter().any(|word| word == name)) else {
        return NamedZone::of_abbreviation(*abbreviations.first()?);
    };
    let offset =
        heading.to_lowercase().split(word).nth(1).and_then(|after| parse_offset(&after.replace(' ', "")));
    Some(NamedZone::of_offset(offset.unwrap_or(0)))
}

/// Whether the text could be a name such as `Europe/Berlin`. Shorter texts, such as `CET/CEST`, are not.
fn looks_like_region(text: &str) -> bool {
    text.contains('/') && text.len() > 8
}

/// The zone that the lines above a table name, by a field such as `Time Zone` or a sentence such as "times
/// are in UTC".
pub fn in_notes(notes: &[Row]) -> Option<NamedZone> {
    let mut by_field = None;
    for (index, row) in notes.iter().enumerate() {
        for (column, text) in row.texts().enumerate().take(200).filter(|(_, text)| text.len() < 80) {
            let (name, inline) = text.split_once([':', '=']).unwrap_or((&text, ""));
            // A field such as `Local Time Zone` gives the zone of the site, which need not be that of the
            // stamps.
            if !keywords::ZONE.are_in(name) || keywords::LOCAL.are_in(name) {
                continue;
            }
            // The value may follow in the same cell, in the next cell, or in the line below.
            let below =
                notes.get(index + 1).filter(|below| below.cells.len() > 2).map(|below| below.text(column));
            let values = [Some(inline.into()), Some(row.text(column + 1)), below];
            let unit = if name.to_lowercase().contains("second") { 1 } else { HOUR };
            by_field = by_field.or(values.iter().flatten().find_map(|value| of_value(value.trim(), unit)));
        }
    }
    by_field.or_else(|| {
        notes.iter().find_map(|row| in_sentence(&row.texts().take(40).collect::<Vec<_>>().join(" ")))
    })
}

/// The zone that a field's value or a cell names. A bare number is an offset, in units of `unit_seconds`.
pub fn of_value(value: &str, unit_seconds: i64) -> Option<NamedZone> {
    let number = value.parse::<f64>().ok().map(|count| count * unit_seconds as f64);
    let number = number.filter(|offset| offset.abs() <= MAX_OFFSET as f64);
    match number.map(|offset| offset.round() as i64).or_else(|| parse_offset(value)) {
        Some(offset) if offset == 0 || unit_seconds == 1 => Some(NamedZone::of_offset(offset)),
        // Weather files give the standard time of their site, in hours.
        Some(offset) => Some(NamedZone::Offset(Clock::Standard(offset))),
        None if looks_like_region(value) => Some(NamedZone::Certain(Clock::Known(find_zone(value).ok()?))),
        None => in_heading(value).filter(|_| value.len() < 40),
    }
}

/// The zone that a sentence about the stamps names. A sentence with a time of day does not count, as it says
/// when the file was made. Nor does one that also speaks of local time.
fn in_sentence(sentence: &str) -> Option<NamedZone> {
    let sentence = sentence.get(..sentence.len().min(400))?;
    let words = words(sentence);
    let has = |list: &str| words.iter().any(|word| is_among(list, word));
    let tells_time = sentence.split_whitespace().any(|word| parse_time(word).is_some());
    // Only words in capitals count, which tells EST from the French "est".
    let capitals: Vec<&str> =
        sentence.split_whitespace().filter(|word| !word.contains(char::is_lowercase)).collect();
    let is_about_stamps =
        has("time times hours timestamps dates zeit zeiten") && !has("local lst") && !tells_time;
    in_heading(&capitals.join(" ")).filter(|_| is_about_stamps && !keywords::REVISED.are_in(sentence))
}

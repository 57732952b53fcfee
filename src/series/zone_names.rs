//! The time zone that a heading, a stamp or a note above the table names.

use super::clock::{Clock, find_zone, fixed_zone, zone_name};
use super::grid::Row;
use super::names::{self, words};
use super::stamp::parse_offset;
use crate::time::HOUR;
use jiff::tz::TimeZone;

/// A zone, its standard offset in hours, and its names: for standard time, for summer time, and for whichever is in force.
/// CST and BST also name zones in Asia, and ET and PT are words, so those count only beside another name or not at all.
const ZONES: [(&str, i64, [&str; 3]); 10] = [
    ("Europe/Berlin", 1, ["cet mez", "cest mesz", "cept"]),
    ("Europe/Helsinki", 2, ["eet", "eest", ""]),
    ("Europe/London", 0, ["", "bst", ""]),
    ("Europe/Lisbon", 0, ["wet", "west", ""]),
    ("America/New_York", -5, ["est", "edt", "ept"]),
    ("America/Chicago", -6, ["cst", "cdt", "cpt"]),
    ("America/Denver", -7, ["mst", "mdt", "mpt"]),
    ("America/Los_Angeles", -8, ["pst", "pdt", "ppt"]),
    ("Australia/Sydney", 10, ["aest", "aedt", ""]),
    ("Pacific/Auckland", 12, ["nzst", "nzdt", ""]),
];

/// Such as CET or PDT.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Abbreviation {
    zone: u8,
    season: Season,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Season {
    Standard,
    Summer,
    Either,
}

/// `word` is in lower case.
pub fn abbreviation(word: &str) -> Option<Abbreviation> {
    if !(3..=4).contains(&word.len()) {
        return None;
    }
    ZONES.iter().enumerate().find_map(|(zone, (.., names))| {
        let season = names.iter().position(|names| names.split(' ').any(|name| name == word))?;
        Some(Abbreviation {
            zone: zone as u8,
            season: [Season::Standard, Season::Summer, Season::Either][season],
        })
    })
}

impl Abbreviation {
    pub fn is_summer(self) -> bool {
        self.season == Season::Summer
    }

    pub fn offset(self) -> Option<i64> {
        let standard = ZONES[usize::from(self.zone)].1 * HOUR;
        (self.season != Season::Either).then_some(standard + if self.is_summer() { HOUR } else { 0 })
    }

    pub fn named(self) -> Option<NamedZone> {
        let (name, hours, _) = ZONES[usize::from(self.zone)];
        let zone = TimeZone::get(name).ok()?;
        match self.season {
            Season::Standard if name == "America/Chicago" => None,
            Season::Standard => Some(NamedZone::Loosely {
                offset: hours * HOUR,
                zone,
                means_local: name.starts_with("Europe"),
            }),
            _ => Some(NamedZone::Certain(Clock::Known(zone))),
        }
    }
}

#[derive(Clone, Debug)]
pub enum NamedZone {
    Certain(Clock),
    /// Publishers also write "GMT+1" over a clock that has summer time.
    Offset(Clock),
    /// A name of standard time, such as EST. In Europe, CET usually stands for the local clock.
    Loosely {
        offset: i64,
        zone: TimeZone,
        means_local: bool,
    },
}

impl NamedZone {
    pub fn name(&self) -> String {
        match self {
            Self::Certain(clock) | Self::Offset(clock) => zone_name(&clock.zone(), 0),
            Self::Loosely { zone, .. } => zone_name(zone, 0),
        }
    }
}

pub fn in_heading(heading: &str) -> Option<NamedZone> {
    let tokens = heading.split(|c: char| !c.is_alphabetic() && !"/_".contains(c));
    let mut places = tokens.filter(|token| token.contains('/') && token.len() > 8).take(8);
    if let Some(zone) = places.find_map(|token| TimeZone::get(token).ok()) {
        return Some(NamedZone::Certain(Clock::Known(zone)));
    }
    let words = words(heading);
    let found: Vec<Abbreviation> = words.iter().filter_map(|word| abbreviation(word)).collect();
    if let Some(summer) = found.iter().find(|name| name.season != Season::Standard) {
        return summer.named();
    }
    let Some(word) = ["utc", "gmt"].into_iter().find(|name| words.iter().any(|word| word == name)) else {
        return found.first()?.named();
    };
    let offset =
        heading.to_lowercase().split(word).nth(1).and_then(|rest| parse_offset(&rest.replace(' ', "")));
    Some(NamedZone::Offset(Clock::Known(fixed_zone(offset.unwrap_or(0)))))
}

/// By a field such as `Time Zone`, or by a sentence such as "times are in UTC".
pub fn in_notes(notes: &[Row]) -> Option<NamedZone> {
    let mut found = None;
    for (place, row) in notes.iter().enumerate() {
        for (column, text) in row.texts().enumerate().take(200).filter(|(_, text)| text.len() < 80) {
            let (name, inline) = text.split_once([':', '=']).unwrap_or((&text, ""));
            // The zone of the place is not that of the stamps.
            if !names::ZONE.are_in(name) || names::LOCAL.are_in(name) {
                continue;
            }
            let below =
                notes.get(place + 1).filter(|below| below.cells.len() > 2).map(|below| below.text(column));
            let values = [Some(inline.into()), Some(row.text(column + 1)), below];
            let unit = if name.to_lowercase().contains("second") { 1.0 } else { HOUR as f64 };
            found = found.or(values.iter().flatten().find_map(|value| of_value(value.trim(), unit)));
        }
    }
    found.or_else(|| {
        notes.iter().find_map(|row| in_sentence(&row.texts().take(40).collect::<Vec<_>>().join(" ")))
    })
}

/// `unit` is the seconds that a bare number counts.
pub fn of_value(value: &str, unit: f64) -> Option<NamedZone> {
    let number = value
        .parse::<f64>()
        .ok()
        .map(|count| count * unit)
        .filter(|offset| offset.abs() <= 14.0 * HOUR as f64);
    match number.map(|offset| offset.round() as i64).or_else(|| parse_offset(value)) {
        Some(0) => Some(NamedZone::Offset(Clock::Known(fixed_zone(0)))),
        Some(offset) if unit == 1.0 => Some(NamedZone::Offset(Clock::Known(fixed_zone(offset)))),
        Some(offset) => Some(NamedZone::Offset(Clock::Standard(offset))),
        None if value.contains('/') && value.len() > 8 => {
            Some(NamedZone::Certain(Clock::Known(find_zone(value).ok()?)))
        }
        None => in_heading(value).filter(|_| value.len() < 40),
    }
}

/// Not one with a time of day, which says when the file was made, nor one that speaks of several clocks.
fn in_sentence(sentence: &str) -> Option<NamedZone> {
    let sentence = sentence.get(..sentence.len().min(400))?;
    let words = words(sentence);
    let has = |list: &str| words.iter().any(|word| list.split(' ').any(|known| word == known));
    let tells_time = sentence.split_whitespace().any(|word| super::stamp::parse_time(word).is_some());
    // Capitals tell EST from a word.
    let capitals: Vec<&str> =
        sentence.split_whitespace().filter(|word| !word.contains(char::is_lowercase)).collect();
    let is_about_stamps =
        has("time times hours timestamps dates zeit zeiten") && !has("local lst") && !tells_time;
    in_heading(&capitals.join(" ")).filter(|_| is_about_stamps && !names::REVISED.are_in(sentence))
}

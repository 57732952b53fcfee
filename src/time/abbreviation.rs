//! Abbreviations of time zones, such as CET or PDT, as files write them after a time or in a heading.

use super::HOUR;

/// A time zone and its abbreviations, in lower case.
pub struct Zone {
    /// Its name in the IANA database.
    pub name: &'static str,
    /// The offset of its standard time from UTC, in seconds.
    pub standard_offset: i64,
    /// For each of the [`SEASONS`], the abbreviations, separated by spaces.
    abbreviations: [&'static str; 3],
}

const fn zone(name: &'static str, hours: i64, abbreviations: [&'static str; 3]) -> Zone {
    Zone { name, standard_offset: hours * HOUR, abbreviations }
}

/// ET and PT are left out, because they are also ordinary words.
static ZONES: [Zone; 10] = [
    zone("Europe/Berlin", 1, ["cet mez", "cest mesz", "cept"]),
    zone("Europe/Helsinki", 2, ["eet", "eest", ""]),
    zone("Europe/London", 0, ["", "bst", ""]),
    zone("Europe/Lisbon", 0, ["wet", "west", ""]),
    zone("America/New_York", -5, ["est", "edt", "ept"]),
    zone("America/Chicago", -6, ["cst", "cdt", "cpt"]),
    zone("America/Denver", -7, ["mst", "mdt", "mpt"]),
    zone("America/Los_Angeles", -8, ["pst", "pdt", "ppt"]),
    zone("Australia/Sydney", 10, ["aest", "aedt", ""]),
    zone("Pacific/Auckland", 12, ["nzst", "nzdt", ""]),
];

/// The part of the year that an abbreviation stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Season {
    Standard,
    Summer,
    /// Whichever of the two is in force, as in EPT, "Eastern Prevailing Time".
    Prevailing,
}

const SEASONS: [Season; 3] = [Season::Standard, Season::Summer, Season::Prevailing];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Abbreviation {
    /// An index into [`ZONES`]. It is one byte, because every stamp of a file holds an abbreviation.
    zone: u8,
    pub season: Season,
}

impl Abbreviation {
    /// Looks up a word, which must be in lower case.
    pub fn parse(word: &str) -> Option<Self> {
        if !(3..=4).contains(&word.len()) {
            return None;
        }
        let has_word = |list: &&str| list.split(' ').any(|known| known == word);
        ZONES.iter().zip(0..).find_map(|(known, zone)| {
            Some(Self { zone, season: SEASONS[known.abbreviations.iter().position(has_word)?] })
        })
    }

    pub fn zone(self) -> &'static Zone {
        &ZONES[usize::from(self.zone)]
    }

    pub fn is_summer(self) -> bool {
        self.season == Season::Summer
    }

    /// The offset from UTC in seconds, unless it depends on the date.
    pub fn offset(self) -> Option<i64> {
        match self.season {
            Season::Standard => Some(self.zone().standard_offset),
            Season::Summer => Some(self.zone().standard_offset + HOUR),
            Season::Prevailing => None,
        }
    }
}

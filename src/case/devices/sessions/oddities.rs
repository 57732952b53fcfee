//! Counts the sessions that cannot be taken as they are, and says what was done with each sort.

use crate::series::grid::Location;
use crate::words::{rounded, with_decimals};
use std::collections::BTreeMap;

/// A session that is left out is counted for the first of these that fits it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Oddity {
    UnknownMember,
    NoPlugIn,
    OutsideRun,
    BeginsBeforeRun,
    NoEnergy,
    NegativeEnergy,
    Duplicate,
    NoPlugOut,
    EndsBeforeStart,
    TooMuchEnergy,
    PassesEnd,
    Overlaps,
    InClockChange,
}

impl Oddity {
    /// What is odd about the sessions, and what was done with them.
    fn wording(self) -> (&'static str, &'static str) {
        const LEFT_OUT: &str = "they are left out";
        const AT_FULL_POWER: &str = "they charge at full power from their plug-in";
        match self {
            Self::UnknownMember => ("are of no member of the load", LEFT_OUT),
            Self::NoPlugIn => ("have no plug-in that can be read", LEFT_OUT),
            Self::OutsideRun => ("are outside the run", LEFT_OUT),
            Self::BeginsBeforeRun => ("begin before the run and end after its start", LEFT_OUT),
            Self::NoEnergy => ("have an energy that is zero, blank or no number", LEFT_OUT),
            Self::NegativeEnergy => ("have a negative energy", LEFT_OUT),
            Self::Duplicate => ("repeat an earlier row", LEFT_OUT),
            Self::NoPlugOut => ("have no plug-out that can be read", AT_FULL_POWER),
            Self::EndsBeforeStart => ("end no later than they begin", AT_FULL_POWER),
            Self::TooMuchEnergy => {
                ("have more energy than `max_charge` delivers in their stay", "they take what it delivers")
            }
            Self::PassesEnd => ("pass the end of the run", "they go on at its start"),
            Self::Overlaps => {
                ("overlap another of their member", "they are kept, each with a charger of its own")
            }
            Self::InClockChange => (
                "begin or end in an hour that the clocks skip or repeat",
                "they take the first moment that fits",
            ),
        }
    }
}

struct Count {
    sessions: usize,
    first: Location,
    /// The energy that the run lacks because of them.
    lost_energy: f64,
}

#[derive(Default)]
pub struct Oddities(BTreeMap<Oddity, Count>);

impl Oddities {
    pub fn add(&mut self, oddity: Oddity, location: &Location, lost_energy: f64) {
        let count = self.0.entry(oddity).or_insert_with(|| Count {
            sessions: 0,
            first: location.clone(),
            lost_energy: 0.0,
        });
        count.sessions += 1;
        count.lost_energy += lost_energy;
        if location.sheet == count.first.sheet {
            count.first.line = count.first.line.min(location.line);
        }
    }

    /// A line for each sort, out of the `total` sessions of the `file`.
    pub fn warnings(&self, file: &str, total: usize) -> Vec<String> {
        let line = |(oddity, count): (&Oddity, &Count)| {
            let (what, action) = oddity.wording();
            let loss = match count.lost_energy > 0.0 {
                true => format!(", which takes {} off the energy", rounded(count.lost_energy)),
                false => String::new(),
            };
            format!(
                "`{file}`: {} of {} session(s) {what}, as on {}; {action}{loss}",
                with_decimals(count.sessions as f64, 0),
                with_decimals(total as f64, 0),
                count.first
            )
        };
        self.0.iter().map(line).collect()
    }
}

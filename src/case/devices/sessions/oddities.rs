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
    /// What is odd about the sessions, and what they do in the run. That is `None` if they are left out.
    fn wording(self) -> (&'static str, Option<&'static str>) {
        const AT_FULL_POWER: Option<&str> = Some("charge at full power from their plug-in");
        match self {
            Self::UnknownMember => ("are of no member of the load", None),
            Self::NoPlugIn => ("have no plug-in that can be read", None),
            Self::OutsideRun => ("are outside the run", None),
            Self::BeginsBeforeRun => ("begin before the run and end after its start", None),
            Self::NoEnergy => ("have an energy that is zero, blank or no number", None),
            Self::NegativeEnergy => ("have a negative energy", None),
            Self::Duplicate => ("repeat an earlier row", None),
            Self::NoPlugOut => ("have no plug-out that can be read", AT_FULL_POWER),
            Self::EndsBeforeStart => ("end no later than they begin", AT_FULL_POWER),
            Self::TooMuchEnergy => {
                ("have more energy than `max_charge` delivers in their stay", Some("take what it delivers"))
            }
            Self::PassesEnd => ("pass the end of the run", Some("go on at its start")),
            Self::Overlaps => ("overlap another of their member", Some("each have a charger of their own")),
            Self::InClockChange => (
                "begin or end in an hour that the clocks skip or repeat",
                Some("take the first moment that fits"),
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

    /// One warning about the sessions that are left out of the file's `total`, and one about those of the `in_run` that
    /// are changed. If most are cut short, a third doubts their `unit` of energy.
    pub fn warnings(&self, total: usize, in_run: usize, unit: &str) -> Vec<String> {
        let whole = |number: usize| with_decimals(number as f64, 0);
        let clause = |oddity: &Oddity, count: &Count| {
            let (what, action) = oddity.wording();
            let action = action.map(|action| format!(", and {action}")).unwrap_or_default();
            let loss = match count.lost_energy > 0.0 {
                true => format!(", which is {} {unit} less", rounded(count.lost_energy)),
                false => String::new(),
            };
            format!("{} {what}, as on {}{action}{loss}", whole(count.sessions), count.first)
        };
        let sentence = |opening: String, are_kept: bool| {
            let sorts = self.0.iter().filter(|(oddity, _)| oddity.wording().1.is_some() == are_kept);
            let clauses: Vec<String> = sorts.map(|(oddity, count)| clause(oddity, count)).collect();
            (!clauses.is_empty()).then(|| opening + &clauses.join("; "))
        };
        let are_most_cut = self.0.get(&Oddity::TooMuchEnergy).is_some_and(|cut| 2 * cut.sessions > in_run);
        let doubt = are_most_cut.then(|| {
            format!(
                "most sessions in the run have more energy than `max_charge` delivers; check that their energy is in {unit}, and if it is 1000 times too large, set the option `scale = 0.001`"
            )
        });
        let left_out = sentence(format!("of {} session(s), these are left out: ", whole(total)), false);
        let kept = sentence(format!("of the {} session(s) in the run, ", whole(in_run)), true);
        [doubt, left_out, kept].into_iter().flatten().collect()
    }
}

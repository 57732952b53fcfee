//! Missing values: how they are filled, and how many may be.

use super::Track;
use super::slots::Slot;
use crate::error::Result;
use crate::series::clock::is_repeated;
use crate::series::grid::{Place, Row};
use crate::time::{DAY, HOUR, written};
use std::ops::Range;

/// A straight line over more than this hides a part of a day's shape.
const LONG: i64 = 6 * HOUR;
/// And one over more than this is no estimate.
const LONGEST: i64 = 31 * DAY;

#[derive(Clone, Debug)]
pub struct Gap {
    pub steps: Range<usize>,
    /// Of its first row, or of the row after it.
    place: Place,
}

/// The gaps that went into some steps.
#[derive(Clone, Debug)]
pub struct Filled {
    pub count: usize,
    /// Where one is long.
    pub doubt: Option<String>,
}

pub fn is_long(steps: usize, step: i64) -> bool {
    steps > 3 && steps as i64 * step > LONG
}

/// By a straight line, or at either end by the nearest value.
pub fn interpolate(slots: &mut [Slot]) {
    for run in runs(slots) {
        let before = run.start.checked_sub(1).map(|step| slots[step].value);
        let after = slots.get(run.end).map(|slot| slot.value);
        let (before, after) = (before.or(after).unwrap_or(0.0), after.or(before).unwrap_or(0.0));
        for (count, step) in run.clone().enumerate() {
            let share = (count + 1) as f64 / (run.len() + 1) as f64;
            slots[step].value = before + (after * share - before * share);
        }
    }
}

fn runs(slots: &[Slot]) -> Vec<Range<usize>> {
    let (mut runs, mut end) = (Vec::new(), 0);
    for run in slots.chunk_by(|one, next| one.is_gap == next.is_gap) {
        end += run.len();
        runs.extend(run[0].is_gap.then_some(end - run.len()..end));
    }
    runs
}

pub fn list(slots: &[Slot], rows: &[&Row]) -> Vec<Gap> {
    runs(slots)
        .into_iter()
        .map(|steps| Gap { place: rows[slots[steps.start].row].place.clone(), steps })
        .collect()
}

impl Track {
    /// How many of the given steps were filled, or an error if they should not have been.
    pub fn checked(&self, steps: Range<usize>) -> Result<Filled> {
        let within = |gap: &Gap| gap.steps.start.max(steps.start)..gap.steps.end.min(steps.end);
        let gaps: Vec<&Gap> = self.gaps.iter().filter(|gap| !within(gap).is_empty()).collect();
        let count = gaps.iter().map(|gap| within(gap).len()).sum();
        let Some(longest) = gaps.iter().rev().max_by_key(|gap| gap.steps.len()) else {
            return Ok(Filled { count, doubt: None });
        };
        let (length, step) = (longest.steps.len(), self.step.unwrap_or(HOUR));
        let when = |step: usize| {
            if self.clock.is_some() {
                format!("at {}", written(self.local(step)))
            } else {
                format!("in step {step}")
            }
        };
        let long = format!(
            "column `{}` has a long gap: {length} values in a row are missing, the first {}",
            self.name,
            when(longest.steps.start)
        );
        let is_at_end = longest.steps.start == 0 || longest.steps.end == self.values.len();
        let known = self.values.len() - self.gaps.iter().map(|gap| gap.steps.len()).sum::<usize>();
        let other_rows = if self.is_filtered {
            "; if other rows hold them, give the option `where` their value too"
        } else {
            ""
        };
        if is_long(length, step)
            && (is_at_end || length as i64 * step > LONGEST || (length > known && length > 24))
        {
            let second = self.parts.iter().find(|heading| {
                heading.sheet == longest.place.sheet
                    && (heading.line..heading.line + 4).contains(&longest.place.line)
            });
            let mend = match second {
                Some(heading) => format!(
                    "a second table is headed on {heading}; choose one, as with the {}",
                    heading.option()
                ),
                None => format!(
                    "that is too long to fill: add the values, or run a case on one side of it{other_rows}"
                ),
            };
            return Err(longest.place.error(long).mend(mend));
        }
        if !self.fill_gaps {
            let first = within(gaps[0]).start;
            let is_fold =
                self.clock.as_ref().is_some_and(|clock| is_repeated(&clock.zone(), self.local(first)));
            let why = if is_fold {
                ", where the clocks went back and the repeated hour is given only once"
            } else {
                ""
            };
            let cause = format!(
                "column `{}` has a gap: {count} value(s) are missing or NaN, the first {}{why}",
                self.name,
                when(first)
            );
            return Err(gaps[0]
                .place
                .error(cause)
                .mend(format!("fill them in, or set the option `gaps = \"interpolate\"`{other_rows}")));
        }
        let doubt = match is_long(length, step) {
            true => Some(format!("{long}, and a straight line fills it{other_rows}")),
            false => (count > 3 && count * 5 > steps.len()).then(|| {
                format!(
                    "{count} of the {} values of column `{}` are filled gaps{other_rows}",
                    steps.len(),
                    self.name
                )
            }),
        };
        Ok(Filled { count, doubt })
    }
}

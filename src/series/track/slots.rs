//! Lays rows that are in time order on evenly spaced steps, one slot for each step. A step with no row
//! becomes a gap.

use super::duplicates::{doubled, off_step};
use crate::error::Result;
use crate::series::clock::standard_offset;
use crate::series::column::StampedValues;
use crate::series::instants::{Placed, PlacedRow};
use crate::series::limits::check_memory;
use crate::series::options::StampMarks;
use crate::series::time_columns::Stamps;
use crate::statistics::commonest;
use crate::time::{DAY, written_offset};

/// The limit on a track's steps: over ten years by the minute. A mistyped year could otherwise fill the
/// memory with gaps.
pub const MAX_SLOTS: i64 = 6_000_000;

/// One step of a track under construction.
#[derive(Clone, Copy)]
pub struct Slot {
    /// The value, which is NaN in a gap until that is filled.
    pub value: f64,
    /// The row that the value is from. For a step with no row, this is the next row.
    pub row: usize,
    pub is_gap: bool,
}

impl Slot {
    pub fn new(value: Option<f64>, row: usize) -> Self {
        Self { value: value.unwrap_or(f64::NAN), row, is_gap: value.is_none() }
    }
}

/// The slots from the first row to the last. With `may_hold`, a value in a run of longer steps is *held*,
/// which means copied to every slot that its step covers. The row of the first held value is returned too.
pub fn lay_out(
    placed: &Placed,
    stamps: &Stamps,
    stamped: &StampedValues,
    may_hold: bool,
) -> Result<(Vec<Slot>, Option<usize>)> {
    let trial = &placed.trial;
    let step = placed.step;
    let mut slots = Vec::<Slot>::new();
    let mut first_held = None;
    let start = trial.rows.first().map_or(0, |first| first.instant);
    // All instants must lie at the same point between two multiples of the step. The first rows vote on
    // which, so that a stray first row is the one reported.
    let phases = trial.rows.iter().take(50).map(|placed_row| placed_row.instant.rem_euclid(step));
    let phase = commonest(phases).map_or(0, |(usual, _)| usual);
    for (position, &PlacedRow { instant, row }) in trial.rows.iter().enumerate() {
        let index = (instant - start) / step;
        if instant.rem_euclid(step) != phase {
            return Err(off_step(stamped.rows[row], placed));
        }
        if index > MAX_SLOTS {
            return Err(stamped.rows[row]
                .error(format!("this stamp is more than {MAX_SLOTS} steps after the first"))
                .mend("correct the stamp"));
        }
        if (index as usize) < slots.len() {
            let same_instant: Vec<usize> = trial.rows[position - 1..]
                .iter()
                .take_while(|placed_row| placed_row.instant == instant)
                .map(|placed_row| placed_row.row)
                .collect();
            return Err(doubled(&same_instant, placed, stamps, stamped));
        }
        // The slots since the previous row belong to this row if stamps mark ends, and else to that one.
        let held = match placed.marks {
            StampMarks::End => slots.last().map(|_| Slot::new(stamped.values[row], row)),
            _ => slots.last().copied(),
        };
        let held = held.filter(|held| may_hold && trial.in_coarse_run[position - 1] && !held.is_gap);
        first_held = first_held.or(held.map(|held| held.row));
        // A very long gap needs memory that the size of the file did not show.
        if index as usize > slots.len() + 100_000 {
            check_memory(index as usize * 3 * size_of::<Slot>())?;
        }
        slots.resize(index as usize, held.unwrap_or(Slot::new(None, row)));
        slots.push(Slot::new(stamped.values[row], row));
    }
    if let Some(row) = trial.impossible {
        if stamps.is_numbered && stamps.each[row].time.seconds > DAY {
            return Err(stamped.rows[row].error("this period is past the end of its day").mend(
                "if the clocks went back that day, give the option `timezone`; otherwise correct the row",
            ));
        }
        let offset = written_offset(standard_offset(&trial.clock.zone(), start));
        return Err(stamped.rows[row]
            .error("this time does not exist, as the clocks went forward")
            .mend(format!("if the file ignores summer time, give its fixed offset, as with the option `timezone = \"{offset}\"`; otherwise remove the row",)));
    }
    Ok((slots, first_held))
}

/// Divides the energy of each longer step among the slots that it fills.
pub fn share_held(slots: &mut [Slot]) {
    for run in slots.chunk_by_mut(|slot, next| slot.row == next.row && !slot.is_gap && !next.is_gap) {
        let count = run.len() as f64;
        run.iter_mut().for_each(|slot| slot.value /= count);
    }
}

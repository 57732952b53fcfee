//! Calendar operations on a track's slots: spreading months over their days, and moving a year of data to
//! another year.

use super::slots::{MAX_SLOTS, Slot};
use crate::error::{Error, Result};
use crate::time::{DAY, civil, midnight};

/// Turns slots of `step` months into slots of one day, and returns the clock reading at which they start.
/// `first` counts months from the year 0. An amount, such as energy, is shared among the days, and any other
/// value holds for each.
pub fn months_as_days(slots: &[Slot], first: i64, step: i64, is_amount: bool) -> (i64, Vec<Slot>) {
    let start = |index: usize| {
        let month = first + index as i64 * step;
        midnight(month.div_euclid(12), month.rem_euclid(12) + 1, 1)
    };
    let mut days = Vec::new();
    for (index, slot) in slots.iter().enumerate() {
        let count = start(index + 1).zip(start(index)).map_or(31, |(end, start)| (end - start) / DAY);
        let value = if is_amount { slot.value / count as f64 } else { slot.value };
        days.extend(std::iter::repeat_n(Slot { value, ..*slot }, count as usize));
    }
    (start(0).unwrap_or(0), days)
}

/// The same date and time, so many `years` later. `None` for 29 February if that year has none.
pub fn years_later(reading: i64, years: i64) -> Option<i64> {
    let date = civil(reading);
    Some(
        midnight(i64::from(date.year()) + years, date.month().into(), date.day().into())?
            + reading.rem_euclid(DAY),
    )
}

/// Slots that have been moved to another year.
pub struct Moved {
    pub slots: Vec<Slot>,
    /// The clock reading at which they now start.
    pub start: i64,
    /// The slots of 29 February, if the new year has none.
    pub dropped: Vec<Slot>,
    /// Whether 28 February was used twice, because only the new year has a 29th.
    pub repeats_a_day: bool,
}

/// Whether a `length` in seconds is short enough to be moved to another year. A file of one year may have a
/// few days more.
pub fn is_one_year(length: i64) -> bool {
    length <= 369 * DAY
}

/// Moves the slots to the same dates of `year`. `first` is the reading at which they start, on a clock that
/// does not change.
pub fn move_to_year(year: i64, slots: &[Slot], first: i64, step: i64) -> Result<Moved> {
    let length = slots.len() as i64 * step;
    // The year is judged a little way in, because a file in UTC may begin in the last hours of the year
    // before.
    let file_year = i64::from(civil(first + (length / 2).min(2 * DAY)).year());
    if !is_one_year(length - step) {
        let last_year = civil(first + length - 1).year();
        return Err(Error::input(format!(
            "the option `year` lays one year on another, and the file covers {file_year} to {last_year}"
        ))
        .mend("keep one year's rows; to run a year that the file has, set a case's `time.start` and `time.end` instead"));
    }
    let years = year - file_year;
    // A start or an end on 29 February moves on to 1 March.
    let forward = |reading: i64| {
        years_later(reading, years).or_else(|| years_later(reading - reading.rem_euclid(DAY) + DAY, years))
    };
    let start = forward(first).unwrap_or(0);
    let end = forward(first + length).unwrap_or(0);
    let mut moved = Moved { slots: Vec::new(), start, dropped: Vec::new(), repeats_a_day: false };
    for reading in (start..end).step_by(step as usize).take(MAX_SLOTS as usize) {
        let original = years_later(reading, -years);
        moved.repeats_a_day |= original.is_none();
        let index = (original.or_else(|| years_later(reading - DAY, -years)).unwrap_or(first) - first) / step;
        moved.slots.push(slots[index.clamp(0, slots.len() as i64 - 1) as usize]);
    }
    let is_dropped = |(index, _): &(usize, &Slot)| {
        step <= DAY && years_later(first + *index as i64 * step, years).is_none()
    };
    moved.dropped = slots
        .iter()
        .enumerate()
        .filter(is_dropped)
        .map(|(_, slot)| *slot)
        .filter(|slot| !slot.is_gap)
        .collect();
    if moved.slots.is_empty() {
        return Err(Error::input(format!("none of the file's days is in {year}")).mend("choose a leap year"));
    }
    Ok(moved)
}

//! Months as days, and one year's days laid on another's.

use super::slots::{MOST_STEPS, Slot};
use crate::error::{Error, Result};
use crate::time::{DAY, civil, midnight};

/// Each slot of `step` months from month `first`, as its days; an `amount` is shared among them. Gives their start too.
pub fn months_as_days(slots: &[Slot], first: i64, step: i64, is_amount: bool) -> (i64, Vec<Slot>) {
    let start = |place: usize| {
        let month = first + place as i64 * step;
        midnight(month.div_euclid(12), month.rem_euclid(12) + 1, 1)
    };
    let mut days = Vec::new();
    for (place, slot) in slots.iter().enumerate() {
        let count = start(place + 1).zip(start(place)).map_or(31, |(end, start)| (end - start) / DAY);
        let value = if is_amount { slot.value / count as f64 } else { slot.value };
        days.extend(std::iter::repeat_n(Slot { value, ..*slot }, count as usize));
    }
    (start(0).unwrap_or(0), days)
}

/// The same date and time `years` later; `None` for a 29 February that is not there.
pub fn years_later(reading: i64, years: i64) -> Option<i64> {
    let date = civil(reading);
    Some(
        midnight(i64::from(date.year()) + years, date.month().into(), date.day().into())?
            + reading.rem_euclid(DAY),
    )
}

pub struct Laid {
    pub slots: Vec<Slot>,
    /// A reading, as the one given.
    pub start: i64,
    /// Those of a 29 February that the year lacks.
    pub dropped: Vec<Slot>,
    pub repeats_a_day: bool,
}

/// Whether so many seconds are short enough to be laid on another year. A file may have some days to spare.
pub fn is_one_year(length: i64) -> bool {
    length <= 369 * DAY
}

/// `first` is the reading at which the slots start, on a clock that does not change.
pub fn lay_on(year: i64, slots: &[Slot], first: i64, step: i64) -> Result<Laid> {
    let length = slots.len() as i64 * step;
    // A local year may begin some hours before the file's.
    let own_year = i64::from(civil(first + (length / 2).min(2 * DAY)).year());
    if !is_one_year(length - step) {
        let last_year = civil(first + length - 1).year();
        return Err(Error::input(format!("the option `year` lays one year on another, and the file covers {own_year} to {last_year}"))
            .mend("keep one year's rows; to run a year that the file has, set a case's `time.start` and `time.end` instead"));
    }
    let years = year - own_year;
    let forward = |reading: i64| {
        years_later(reading, years).or_else(|| years_later(reading - reading.rem_euclid(DAY) + DAY, years))
    };
    let (start, end) = (forward(first).unwrap_or(0), forward(first + length).unwrap_or(0));
    let mut laid = Laid { slots: Vec::new(), start, dropped: Vec::new(), repeats_a_day: false };
    for reading in (start..end).step_by(step as usize).take(MOST_STEPS as usize) {
        let own = years_later(reading, -years);
        laid.repeats_a_day |= own.is_none();
        let place = (own.or_else(|| years_later(reading - DAY, -years)).unwrap_or(first) - first) / step;
        laid.slots.push(slots[place.clamp(0, slots.len() as i64 - 1) as usize]);
    }
    let is_dropped = |(place, _): &(usize, &Slot)| {
        step <= DAY && years_later(first + *place as i64 * step, years).is_none()
    };
    laid.dropped = slots
        .iter()
        .enumerate()
        .filter(is_dropped)
        .map(|(_, slot)| *slot)
        .filter(|slot| !slot.is_gap)
        .collect();
    if laid.slots.is_empty() {
        return Err(Error::input(format!("none of the file's days is in {year}")).mend("choose a leap year"));
    }
    Ok(laid)
}

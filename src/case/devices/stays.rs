//! Lays the times for which a vehicle is plugged in on the run's steps.
//!
//! Times are in seconds since the start of the run, so that a stay across a change of the clocks has its true length.

use crate::case::schema::Days;
use crate::demand::device::Stay;
use crate::time::{Axis, DAY, HOUR, civil};
use std::ops::Range;

/// An energy that exceeds what a stay can deliver by no more than this share does so only by rounding.
pub const ROUNDING: f64 = 1e-9;

/// A stay by the clock, in seconds since midnight. If it does not end later than it begins, it ends on the next day.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct DailyStay {
    pub arrive: i64,
    pub depart: i64,
}

impl DailyStay {
    pub fn of_hours(arrive: f64, depart: f64) -> Self {
        let seconds = |hour: f64| (hour * HOUR as f64).round() as i64 % DAY;
        Self { arrive: seconds(arrive), depart: seconds(depart) }
    }

    /// Its length on a day on which the clocks do not change.
    pub fn seconds(self) -> i64 {
        (self.depart - self.arrive - 1).rem_euclid(DAY) + 1
    }
}

/// The run's steps by the local clock.
pub struct Timetable {
    step: i64,
    /// By step, the clock reading at its start.
    starts: Vec<i64>,
    /// By step, the latest reading up to its end. Unlike the readings themselves, these never fall.
    latest: Vec<i64>,
    /// The midnight of each day on which vehicles arrive.
    midnights: Vec<i64>,
}

impl Timetable {
    pub fn new(axis: &Axis, days: Option<Days>) -> Self {
        let starts: Vec<i64> = (0..axis.steps()).map(|step| axis.calendar(step)).collect();
        let mut latest: Vec<i64> = starts.iter().map(|start| start + axis.step_seconds).collect();
        for step in 1..latest.len() {
            latest[step] = latest[step].max(latest[step - 1]);
        }
        let all = (starts[0] - starts[0].rem_euclid(DAY)..latest[latest.len() - 1]).step_by(DAY as usize);
        let is_chosen = |&midnight: &i64| {
            let weekday = civil(midnight).weekday().to_monday_zero_offset() as u8;
            days.is_none_or(|days| days.has_date(weekday, axis.is_holiday(midnight)))
        };
        Self { step: axis.step_seconds, midnights: all.filter(is_chosen).collect(), starts, latest }
    }

    /// The length of the run.
    pub fn seconds(&self) -> i64 {
        self.step * self.starts.len() as i64
    }

    /// When the clock first shows a reading, or passes it. A reading outside the run gives the run's nearer end.
    fn elapsed(&self, reading: i64) -> i64 {
        let step = self.latest.partition_point(|latest| *latest <= reading);
        step as i64 * self.step + self.starts.get(step).map_or(0, |start| (reading - start).max(0))
    }

    /// The time of each stay that begins within the run. One that passes the end goes on at the start, for as long as
    /// the clock has a vehicle at home there.
    pub fn times_of(&self, daily: DailyStay) -> impl Iterator<Item = Range<i64>> {
        let run = self.starts[0]..self.latest[self.latest.len() - 1];
        let since_arrival = (run.start - daily.arrive).rem_euclid(DAY);
        let at_start =
            if since_arrival == 0 { 0 } else { self.elapsed(run.start - since_arrival + daily.seconds()) };
        let end = run.end;
        let arrivals = self.midnights.iter().map(move |midnight| midnight + daily.arrive);
        arrivals.filter(move |arrival| run.contains(arrival)).map(move |arrival| {
            let departure = arrival + daily.seconds();
            self.elapsed(arrival)..self.elapsed(departure) + if departure > end { at_start } else { 0 }
        })
    }

    /// The stay that lasts for this `time`, which begins within the run, is not empty and is no longer than the run.
    pub fn stay(&self, time: &Range<i64>, energy: f64) -> Stay {
        let horizon = self.starts.len();
        let first = time.start / self.step;
        let last = (time.end - 1) / self.step;
        let share = |step: i64| {
            (time.end.min((step + 1) * self.step) - time.start.max(step * self.step)) as f64
                / self.step as f64
        };
        let steps = (last - first + 1) as usize;
        let stay = Stay {
            first_step: first as usize,
            steps,
            first_share: share(first),
            last_share: share(last),
            energy,
        };
        if steps <= horizon {
            return stay;
        }
        // It comes round to the step in which it began.
        let first_share = (stay.first_share + stay.last_share).min(1.0);
        Stay { steps: horizon, first_share, last_share: if horizon == 1 { first_share } else { 1.0 }, ..stay }
    }
}

/// The most energy that a charger delivers in so many seconds.
pub fn deliverable(max_charge: f64, seconds: i64) -> f64 {
    max_charge * seconds as f64 / HOUR as f64
}

//! A track's mean over each step of a frame.

use super::align::Frame;
use super::clock::{Clock, changes_between, nearest_instant, standard_offset};
use super::track::{Filled, Track, is_one_year, years_later};
use crate::error::{Error, Result};
use crate::time::{DAY, HOUR, civil, offset_at, time_of_day};
use jiff::tz::TimeZone;

/// Where a track's steps lie in a frame's time.
pub(super) struct Ruler {
    /// An instant; with a zone, a reading of its clock.
    start: i64,
    step: i64,
    /// The clock on which the steps keep their place, however long that makes them.
    zone: Option<TimeZone>,
    /// Whether the track's end is followed by its start.
    is_cycle: bool,
}

impl Ruler {
    /// The instant at which a step starts.
    pub fn boundary(&self, place: i64) -> i64 {
        let even = self.start + place * self.step;
        self.zone.as_ref().map_or(even, |zone| nearest_instant(zone, even))
    }

    /// An instant as `start` counts time.
    fn reading(&self, instant: i64) -> i64 {
        instant + self.zone.as_ref().map_or(0, |zone| offset_at(zone, instant))
    }
}

impl Frame {
    pub(super) fn ruler(&self, track: &Track) -> Result<Ruler> {
        let (step, end) = (track.step.unwrap_or(self.step), track.start + track.length(self.step));
        let even = |start: i64| Ruler { start, step, zone: None, is_cycle: false };
        // A typical year is read by the clock of the years that it is laid on.
        let when = if track.typical && self.steps > 0 { self.start } else { track.start };
        Ok(match &track.clock {
            None => self.ruler_without_dates(track)?,
            _ if self.by_readings => even(track.local(0)),
            Some(Clock::Calendar(zone)) => {
                Ruler { zone: Some(zone.as_ref().unwrap_or(&self.zone).clone()), ..even(track.start) }
            }
            Some(Clock::Plain) if self.changes_during(track) => {
                even(track.start - standard_offset(&self.zone, when))
            }
            Some(Clock::Plain) if track.typical => even(track.start - offset_at(&self.zone, when)),
            Some(Clock::Plain) => even(nearest_instant(&self.zone, track.start)),
            Some(Clock::Standard(offset)) if self.is_zone_guessed => {
                even(track.start + offset - standard_offset(&self.zone, when))
            }
            Some(Clock::Shown(zone)) => {
                let apart = |instant| offset_at(zone, instant) - offset_at(&self.zone, instant);
                if (track.start..end)
                    .step_by(DAY as usize)
                    .chain([end - 1])
                    .any(|instant| apart(instant) != apart(track.start))
                {
                    return Err(Error::input("its clock changes on other days than the case's")
                        .at_key("time")
                        .mend("give the series its option `timezone`"));
                }
                even(track.start + apart(track.start))
            }
            Some(Clock::Known(_) | Clock::Standard(_)) => even(track.start),
        })
    }

    /// Whether the frame's clocks change while those of a track with no zone run.
    pub(super) fn changes_during(&self, track: &Track) -> bool {
        let [start, end] =
            [0, track.length(self.step)].map(|since| nearest_instant(&self.zone, track.start + since));
        changes_between(&self.zone, start, end)
    }

    /// Rows that give their time of day belong to it. Others are the run's steps, in order.
    fn ruler_without_dates(&self, track: &Track) -> Result<Ruler> {
        let (step, length) = (track.step.unwrap_or(self.step), track.length(self.step));
        let [first, last] = [self.start, self.end()].map(|instant| instant + offset_at(&self.zone, instant));
        let lead = if track.step.is_some() { (first - track.start).rem_euclid(DAY) } else { 0 };
        let (elapsed, is_cycle) = (self.end() - self.start, lead > 0 && length == DAY);
        // Whole days by the clock, where the run has an hour less or more.
        let by_clock = track.step.is_some()
            && length != elapsed
            && (length == last - first || self.counted)
            && last - first != elapsed;
        let spare = length - if by_clock { last - first } else { elapsed };
        if spare < 0 || (spare > 0 && !self.counted) {
            let cause = format!(
                "column `{}` has {} rows, and the horizon has {} steps",
                track.name,
                track.values.len(),
                self.steps
            );
            return Err(Error::input(cause).mend(match spare == last - first - elapsed {
                true => "the clocks change in the run; give the rows their dates or times of day, or set `time.timezone` to a fixed offset",
                false => "series without dates must all have the same length",
            }));
        }
        if lead > spare && !is_cycle {
            let [own, run] = [track.start, first].map(time_of_day);
            return Err(Error::input(format!("column `{}` has times of day from {own}, and the run starts at {run}", track.name))
                .mend("start the run at that time with `time.start`, or set the option `stamp` if the times are not the starts of steps"));
        }
        let start = if by_clock { first } else { self.start } - lead;
        Ok(Ruler { start, step, zone: by_clock.then(|| self.zone.clone()), is_cycle })
    }

    /// The track's steps that are the frame's own, if they are.
    pub fn own_steps(&self, track: &Track) -> Result<Option<std::ops::Range<usize>>> {
        let ruler = self.ruler(track)?;
        let (first, late) = ((self.start - ruler.start) / self.step, (self.start - ruler.start) % self.step);
        let is_even =
            ruler.step == self.step && ruler.zone.is_none() && !ruler.is_cycle && !track.typical && late == 0;
        let steps = usize::try_from(first).ok().map(|first| first..first + self.steps);
        Ok(steps.filter(|steps| is_even && steps.end <= track.values.len()))
    }

    /// The track's mean over each step, which keeps energy, and the filled gaps that went into them.
    pub fn sample(&self, track: &Track) -> Result<(Vec<f64>, Filled)> {
        if let Some(steps) = self.own_steps(track)? {
            return Ok((track.values[steps.clone()].to_vec(), track.checked(steps)?));
        }
        let (ruler, count) = (self.ruler(track)?, track.values.len() as i64);
        let is_cycle = ruler.is_cycle || (track.typical && track.length(self.step) >= 365 * DAY);
        // A day's energy is spread over the hours that it really has.
        let spreads = track.is_energy && ruler.zone.is_some() && ruler.step > HOUR;
        let (mut first, mut last) = (usize::MAX, 0);
        let mut values = Vec::with_capacity(self.steps);
        for step in 0..self.steps as i64 {
            let (mut instant, end, mut sum) =
                (self.start + step * self.step, self.start + (step + 1) * self.step, 0.0);
            while instant < end {
                let reading = ruler.reading(instant);
                let since_start = if track.typical {
                    into_typical_year(track, reading - ruler.start + track.start)
                } else {
                    reading - ruler.start
                };
                let (place, left) =
                    (since_start.div_euclid(ruler.step), ruler.step - since_start.rem_euclid(ruler.step));
                if !is_cycle && !(0..count).contains(&place) {
                    return Err(self.uncovered(track, &ruler));
                }
                let [opens, closes] = match ruler.zone.as_ref().filter(|_| ruler.step > HOUR) {
                    Some(zone) => [reading + left - ruler.step, reading + left]
                        .map(|local| nearest_instant(zone, local)),
                    None => [instant + left - ruler.step, instant + left],
                };
                let until = if closes > instant { closes } else { instant + left }.min(end);
                let place = place.rem_euclid(count) as usize;
                (first, last) = (first.min(place), last.max(place));
                let density =
                    if spreads { ruler.step as f64 / (closes - opens).max(HOUR) as f64 } else { 1.0 };
                sum += track.values[place] * density * ((until - instant) as f64 / self.step as f64);
                instant = until;
            }
            values.push(sum);
        }
        Ok((values, track.checked(first..last + 1)?))
    }

    fn uncovered(&self, track: &Track, ruler: &Ruler) -> Error {
        let [from, to, first, last] =
            [ruler.boundary(0), ruler.boundary(track.values.len() as i64), self.start, self.end()]
                .map(|instant| self.written(instant));
        let (skipped, of_year) = if track.typical { ("2001-".len(), " of any year") } else { (0, "") };
        let other_year = if track.typical || from[..4] == first[..4] || !is_one_year(track.length(self.step))
        {
            String::new()
        } else {
            format!(", or lay it on the run's year with the option `year = {}`", &first[..4])
        };
        Error::input(format!(
            "column `{}` covers {} to {}{of_year}, and the run is from {first} to {last}",
            track.name,
            &from[skipped..],
            &to[skipped..]
        ))
        .mend(format!("choose a window inside it with `time.start` and `time.end`{other_year}"))
    }
}

/// Seconds from a typical year's start to the same date and time as `reading`. A leap day repeats the day before.
fn into_typical_year(track: &Track, reading: i64) -> i64 {
    // By the file's own clock, on which its days begin.
    let ahead = track.local(0) - track.start;
    let years = i64::from(civil(track.start + ahead).year() - civil(reading + ahead).year());
    let since_start = |years: i64| {
        let moved = years_later(reading + ahead, years).or_else(|| years_later(reading + ahead - DAY, years));
        moved.unwrap_or(0) - ahead - track.start
    };
    Some(since_start(years)).filter(|seconds| *seconds >= 0).unwrap_or_else(|| since_start(years + 1))
}

//! Resamples a track to a frame. Each step of the frame gets the time-weighted mean of the track's values
//! over it, which preserves energy:
//!
//! ```text
//! value[t] = Σ_i track[i] · overlap(i, t) / length(t)
//! ```
//!
//! Here `t` is a step of the frame, `i` is a step of the track, and `overlap` is the time that they share.

use super::Frame;
use super::timeline::Timeline;
use crate::error::{Error, Result};
use crate::series::clock::nearest_instant;
use crate::series::track::{Filled, Track, is_one_year, years_later};
use crate::time::{DAY, HOUR, civil};

impl Frame {
    /// The range of the track's steps that coincide exactly with the frame's, if they do. No resampling is
    /// needed then.
    pub fn coinciding_steps(&self, track: &Track) -> Result<Option<std::ops::Range<usize>>> {
        let timeline = self.timeline(track)?;
        let first = (self.start - timeline.start) / self.step;
        let misalignment = (self.start - timeline.start) % self.step;
        let is_even = timeline.step == self.step
            && timeline.zone.is_none()
            && !timeline.is_cycle
            && !track.typical
            && misalignment == 0;
        let steps = usize::try_from(first).ok().map(|first| first..first + self.steps);
        Ok(steps.filter(|steps| is_even && steps.end <= track.values.len()))
    }

    /// The track's mean over each step of the frame, and how many filled gaps went into those means.
    pub fn sample(&self, track: &Track) -> Result<(Vec<f64>, Filled)> {
        if let Some(steps) = self.coinciding_steps(track)? {
            return Ok((track.values[steps.clone()].to_vec(), track.check_gaps(steps)?));
        }
        let timeline = self.timeline(track)?;
        let count = track.values.len() as i64;
        let is_cycle = timeline.is_cycle || (track.typical && track.length(self.step) >= 365 * DAY);
        // A daily energy is spread over the 23, 24 or 25 hours that its day really has.
        let spreads_energy = track.is_energy && timeline.zone.is_some() && timeline.step > HOUR;
        // Gaps matter only between these two steps of the track.
        let mut first_used = usize::MAX;
        let mut last_used = 0;
        let mut values = Vec::with_capacity(self.steps);
        for step in 0..self.steps as i64 {
            let mut instant = self.start + step * self.step;
            let end = self.start + (step + 1) * self.step;
            let mut sum = 0.0;
            // Each pass takes the part of the frame's step that lies in one step of the track.
            while instant < end {
                let reading = timeline.reading(instant);
                let since_start = if track.typical {
                    into_typical_year(track, reading - timeline.start + track.start)
                } else {
                    reading - timeline.start
                };
                let index = since_start.div_euclid(timeline.step);
                let to_next_step = timeline.step - since_start.rem_euclid(timeline.step);
                if !is_cycle && !(0..count).contains(&index) {
                    return Err(self.uncovered(track, &timeline));
                }
                let [step_start, step_end] = match timeline.zone.as_ref().filter(|_| timeline.step > HOUR) {
                    Some(zone) => [reading + to_next_step - timeline.step, reading + to_next_step]
                        .map(|local| nearest_instant(zone, local)),
                    None => [instant + to_next_step - timeline.step, instant + to_next_step],
                };
                // In a repeated hour, `step_end` may be its first run and already past.
                let until = if step_end > instant { step_end } else { instant + to_next_step }.min(end);
                let index = index.rem_euclid(count) as usize;
                first_used = first_used.min(index);
                last_used = last_used.max(index);
                let energy_factor = if spreads_energy {
                    timeline.step as f64 / (step_end - step_start).max(HOUR) as f64
                } else {
                    1.0
                };
                sum += track.values[index] * energy_factor * ((until - instant) as f64 / self.step as f64);
                instant = until;
            }
            values.push(sum);
        }
        Ok((values, track.check_gaps(first_used..last_used + 1)?))
    }

    /// The error for a track that does not cover the whole frame.
    fn uncovered(&self, track: &Track, timeline: &Timeline) -> Error {
        let [from, to, first, last] =
            [timeline.boundary(0), timeline.boundary(track.values.len() as i64), self.start, self.end()]
                .map(|instant| self.written(instant));
        // The dates of a typical year are shown without their placeholder year.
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

/// The seconds from the start of a typical year to the date and time of `reading` in it. If it has no leap
/// day, 28 February is used again.
fn into_typical_year(track: &Track, reading: i64) -> i64 {
    // Dates are compared on the file's own clock, since that is where its days begin.
    let utc_offset = track.local(0) - track.start;
    let years = i64::from(civil(track.start + utc_offset).year() - civil(reading + utc_offset).year());
    let since_start = |years: i64| {
        let moved = years_later(reading + utc_offset, years)
            .or_else(|| years_later(reading + utc_offset - DAY, years));
        moved.unwrap_or(0) - utc_offset - track.start
    };
    Some(since_start(years)).filter(|seconds| *seconds >= 0).unwrap_or_else(|| since_start(years + 1))
}

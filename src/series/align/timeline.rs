//! Locates a track's steps in a frame's time. This is where a track whose zone is unknown, or that has no
//! dates, gets its position.

use super::Frame;
use crate::error::{Error, Result};
use crate::series::clock::{Clock, changes_between, nearest_instant, standard_offset};
use crate::series::track::Track;
use crate::time::{DAY, offset_at, time_of_day};
use jiff::tz::TimeZone;

/// Where a track's steps lie in a frame's time.
pub struct Timeline {
    /// The instant at which the first step starts, or the clock reading if there is a `zone`.
    pub start: i64,
    pub step: i64,
    /// If present, the steps are even on this zone's clock, and so longer or shorter when it changes.
    pub zone: Option<TimeZone>,
    /// Whether the track repeats, so that its end is followed by its start.
    pub is_cycle: bool,
}

impl Timeline {
    /// The instant at which the step with this index starts.
    pub fn boundary(&self, index: i64) -> i64 {
        let even = self.start + index * self.step;
        self.zone.as_ref().map_or(even, |zone| nearest_instant(zone, even))
    }

    /// Converts an instant to the kind of time that `start` is in.
    pub fn reading(&self, instant: i64) -> i64 {
        instant + self.zone.as_ref().map_or(0, |zone| offset_at(zone, instant))
    }
}

impl Frame {
    pub(super) fn timeline(&self, track: &Track) -> Result<Timeline> {
        let step = track.step.unwrap_or(self.step);
        let end = track.start + track.length(self.step);
        let even = |start: i64| Timeline { start, step, zone: None, is_cycle: false };
        // A typical year takes its offsets from the year that the frame is in.
        let reference = if track.typical && self.steps > 0 { self.start } else { track.start };
        Ok(match &track.clock {
            None => self.timeline_without_dates(track)?,
            _ if self.in_local_time => even(track.local(0)),
            Some(Clock::Calendar(zone)) => {
                Timeline { zone: Some(zone.as_ref().unwrap_or(&self.zone).clone()), ..even(track.start) }
            }
            // A clock that did not change when the local one did must be standard time. Otherwise it is taken
            // as the local clock.
            Some(Clock::Unchanging) if self.changes_during(track) => {
                even(track.start - standard_offset(&self.zone, reference))
            }
            Some(Clock::Unchanging) if track.typical => even(track.start - offset_at(&self.zone, reference)),
            Some(Clock::Unchanging) => even(nearest_instant(&self.zone, track.start)),
            // If the frame's own offset is a guess, a weather file is taken to be from the same zone.
            Some(Clock::Standard(offset)) if self.is_zone_guessed => {
                even(track.start + offset - standard_offset(&self.zone, reference))
            }
            // The track is taken to be on the frame's clock, provided that both change on the same days.
            Some(Clock::ChangesLike(zone)) => {
                let offset_difference = |instant| offset_at(zone, instant) - offset_at(&self.zone, instant);
                if (track.start..end)
                    .step_by(DAY as usize)
                    .chain([end - 1])
                    .any(|instant| offset_difference(instant) != offset_difference(track.start))
                {
                    return Err(Error::input("its clock changes on other days than the case's")
                        .at_key("time")
                        .mend("give the series its option `timezone`"));
                }
                even(track.start + offset_difference(track.start))
            }
            Some(Clock::Known(_) | Clock::Standard(_)) => even(track.start),
        })
    }

    /// Whether the frame's clocks change during a track whose start is a clock reading.
    pub(super) fn changes_during(&self, track: &Track) -> bool {
        let [start, end] =
            [0, track.length(self.step)].map(|since| nearest_instant(&self.zone, track.start + since));
        changes_between(&self.zone, start, end)
    }

    /// A track with times of day is placed at those times. Any other starts with the frame, a row to a step.
    fn timeline_without_dates(&self, track: &Track) -> Result<Timeline> {
        let length = track.length(self.step);
        let [first, last] = [self.start, self.end()].map(|instant| instant + offset_at(&self.zone, instant));
        let elapsed = self.end() - self.start;
        let clock_length = last - first;
        // The track may begin earlier in the day than the frame. If it is one whole day, it then wraps round.
        let head_start = if track.step.is_some() { (first - track.start).rem_euclid(DAY) } else { 0 };
        let is_cycle = head_start > 0 && length == DAY;
        // If the clocks change, a track with 24 hours for every day follows the clock, not elapsed time.
        let by_clock = track.step.is_some()
            && clock_length != elapsed
            && length != elapsed
            && (length == clock_length || self.has_stated_steps);
        let surplus = length - if by_clock { clock_length } else { elapsed };
        let name = &track.name;
        if surplus < 0 || (surplus > 0 && !self.has_stated_steps) {
            let rows = track.values.len();
            let cause = format!("column `{name}` has {rows} rows, and the horizon has {} steps", self.steps);
            return Err(Error::input(cause).mend(match surplus == clock_length - elapsed {
                true => "the clocks change in the run; give the rows their dates or times of day, or set `time.timezone` to a fixed offset",
                false => "series without dates must all have the same length",
            }));
        }
        if head_start > surplus && !is_cycle {
            let [track_start, frame_start] = [track.start, first].map(time_of_day);
            return Err(Error::input(format!(
                "column `{name}` has times of day from {track_start}, and the run starts at {frame_start}"
            ))
            .mend("start the run at that time with `time.start`, or set the option `stamp` if the times are not the starts of steps"));
        }
        Ok(Timeline {
            start: if by_clock { first } else { self.start } - head_start,
            step: track.step.unwrap_or(self.step),
            zone: by_clock.then(|| self.zone.clone()),
            is_cycle,
        })
    }
}

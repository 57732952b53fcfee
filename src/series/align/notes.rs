//! The warnings about what was assumed, or left out, in aligning the tracks.

use super::{Frame, Labelled, Span, Window};
use crate::series::clock::{Clock, changes_between, standard_offset, zone_name};
use crate::series::track::Track;
use crate::time::{DAY, HOUR, offset_at, written_length, written_offset};

impl Frame {
    /// Warns if the frame leaves out data that the user did not ask to leave out.
    pub(super) fn note_what_is_left_out(
        &mut self,
        window: &Window,
        end: Option<i64>,
        spans: &[Span],
        tracks: &[Labelled],
    ) {
        let from = self.written(self.start);
        let to = self.written(self.end());
        let is_shortened = |span: &Span| {
            (window.start.is_none() && span.start < self.start)
                || (end.is_none() && window.steps.is_none() && span.end > self.end())
        };
        if spans.iter().any(is_shortened) {
            self.notes.push(format!("the run covers only the whole steps that all series share, {from} to {to}; set `time.start` and `time.end` to choose"));
        }
        if end.is_some_and(|end| end > self.end()) {
            self.notes.push(format!("the run ends at {to}, as no further whole step fits before `time.end`"));
        }
        for Labelled { label, track } in tracks {
            if track.clock.is_none() && track.length(self.step) > self.end() - self.start {
                self.notes.push(format!("{label} is longer than `time.steps`, and only its start is used"));
            }
        }
    }

    /// Warns of tracks whose rows are taken as one step each, although a column suggests another step.
    pub(super) fn note_counted_time(&mut self, window: &Window, tracks: &[Labelled]) {
        for Labelled { label, track } in tracks {
            if let Some(hours) =
                track.hour_count.filter(|hours| window.step.is_some() && hours.step != self.step)
            {
                self.notes.push(format!(
                    "{label} has a column that counts hours, {} apart, but each row is taken as one step of {}; the option `time_column = \"none\"` confirms it, and times such as 06:00 would place the rows",
                    hours.step as f64 / HOUR as f64,
                    written_length(self.step)
                ));
            }
        }
        if window.step.is_none() && tracks.iter().all(|entry| entry.track.step.is_none()) {
            let strides = tracks.iter().filter_map(|entry| Some((entry.label, entry.track.stride?)));
            self.notes.extend(strides.map(|(label, stride)| {
                format!("{label} counts time in steps of {stride}, and each row is taken as an hour; `time.step` settles it")
            }));
        }
    }

    /// Warns if a track's clock had to be assumed, and the assumption shifts it against the others.
    pub(super) fn note_clock(&mut self, Labelled { label, track }: Labelled, tracks: &[Labelled]) {
        let others_known = tracks
            .iter()
            .any(|other| matches!(other.track.clock, Some(Clock::Known(_) | Clock::Standard(_))));

        let assumed_clock = match track.clock {
            Some(Clock::Unchanging) if self.changes_during(track) => "the case's standard time all year",
            Some(Clock::Unchanging | Clock::ChangesLike(_) | Clock::Calendar(None))
                if others_known && !self.is_zone_guessed =>
            {
                "the case's local time"
            }
            Some(Clock::Standard(offset))
                if !self.is_zone_guessed && offset != standard_offset(&self.zone, track.start) =>
            {
                return self.notes.push(format!(
                    "{label} is in the standard time of a place at UTC{}, and is moved to the case's clock; its option `timezone` overrides that",
                    written_offset(offset)
                ));
            }
            _ => return,
        };
        self.notes.push(format!(
            "{label} names no time zone, and is taken as {assumed_clock}; its option `timezone` settles it"
        ));
    }

    /// Warns of what a change of the clocks during the run means for the results.
    pub(super) fn note_changes(&mut self, tracks: &[Labelled]) {
        if !changes_between(&self.zone, self.start, self.end()) {
            return;
        }
        if self.is_zone_guessed {
            self.notes.push(format!(
                "the files show a change of the clocks but no time zone, so the results' times and offsets are those of {}; `time.timezone` settles it",
                zone_name(&self.zone, self.start)
            ));
        }
        let length = self.end() - self.start;
        let is_by_elapsed_time = |track: &Track| {
            let has_whole_days = track.length(self.step) % DAY == 0 && self.step <= HOUR;
            let by_clock = track.step.is_some()
                && track.length(self.step) != length
                && offset_at(&self.zone, self.start) != offset_at(&self.zone, self.end());
            track.clock.is_none() && has_whole_days && !by_clock
        };
        let undated: Vec<&str> =
            tracks.iter().filter(|entry| is_by_elapsed_time(entry.track)).map(|entry| entry.label).collect();
        self.notes.extend(
            undated
                .into_iter()
                .map(|label| format!("{label} has no dates, so its rows follow each other through the change of the clocks, and are an hour off the local clock after it")),
        );
    }
}

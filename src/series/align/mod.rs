//! Stage 7 of the reader: puts tracks with different steps, spans and clocks on the one set of steps that a
//! case runs on.
//!
//! This file chooses that [`Frame`], from what the case states and what its tracks have in common.
//! [`timeline`] locates a track's steps in the frame's time, [`sampling`] resamples a track to the frame,
//! [`moments`] places single moments in it, and [`notes`] warns of what was assumed.

mod moments;
mod notes;
mod sampling;
mod timeline;

use super::clock::{Clock, fixed_zone, is_region, may_be_local, nearest_instant};
use super::track::{Track, is_one_year};
use crate::error::{Error, Result};
use crate::time::stamp::Moment;
use crate::time::{
    Axis, DAY, HOUR, MAX_STEPS, civil, common_divisor, is_part_of_day, offset_at, written, written_length,
};
use jiff::tz::TimeZone;

/// The limit on a frame's steps once they are divided into parts: over ten years by the minute.
const MAX_SUBSTEPS: usize = 6_000_000;

/// What the case states about its time. Whatever is `None` is taken from its series.
#[derive(Default)]
pub struct Window {
    /// The length of a step in seconds.
    pub step: Option<i64>,
    pub steps: Option<usize>,
    pub start: Option<Moment>,
    pub end: Option<Moment>,
    pub zone: Option<TimeZone>,
}

/// The steps that all tracks are resampled to.
#[derive(Clone)]
pub struct Frame {
    /// The zone of the local clock, or UTC if `in_local_time`.
    zone: TimeZone,
    /// Whether the files only show on which days their clocks change, so that `zone` stands for any zone with
    /// those days.
    is_zone_guessed: bool,
    /// Whether time is counted in clock readings and not in instants, here and in `start`. With steps of
    /// several hours, that gives every day the same steps although the clocks change.
    in_local_time: bool,
    /// The instant at which the first step starts.
    pub(super) start: i64,
    /// The length of a step in seconds.
    pub(super) step: i64,
    steps: usize,
    dated: bool,
    /// Whether `zone` is known to be the local clock.
    is_local: bool,
    /// The zone of the local clock, if the case or a file gives its offset from UTC.
    known_zone: Option<TimeZone>,
    /// Whether the case states its number of steps, and so may use just the start of a file without dates.
    has_stated_steps: bool,
    /// Warnings about what was assumed in aligning the tracks.
    pub notes: Vec<String>,
}

/// A track, and what messages call it.
#[derive(Clone, Copy)]
struct Labelled<'a> {
    label: &'a str,
    track: &'a Track,
}

/// The instants that a track with dates covers.
struct Span<'a> {
    label: &'a str,
    start: i64,
    end: i64,
}

impl Frame {
    /// Chooses the frame for these `tracks`, each of which has a label for messages. `listed` is the length
    /// of the case's first series that has no times at all, such as a list of numbers.
    pub fn new(window: &Window, tracks: &[(String, &Track)], listed: Option<usize>) -> Result<Self> {
        let tracks: Vec<Labelled> = tracks.iter().map(|(label, track)| Labelled { label, track }).collect();
        let dated_tracks: Vec<Labelled> =
            tracks.iter().copied().filter(|entry| entry.track.clock.is_some()).collect();
        let step = common_step(window, &tracks)?;
        let (zone, is_zone_guessed) =
            window.zone.clone().map_or_else(|| common_zone(&dated_tracks), |zone| Ok((zone, false)))?;
        let in_local_time =
            is_part_of_day(step) && dated_tracks.iter().all(|entry| follows_local_clock(entry.track, &zone));
        let instant = |Moment { local, offset }| match offset {
            Some(offset) if in_local_time => local - offset + offset_at(&zone, local - offset),
            Some(offset) => local - offset,
            None if in_local_time => local,
            None => nearest_instant(&zone, local),
        };
        let has_offset = |entry: &Labelled| {
            matches!(entry.track.clock, Some(Clock::Known(_) | Clock::Standard(_) | Clock::Calendar(Some(_))))
        };
        let start = window.start.map(instant);
        let end = window.end.map(instant);
        let mut frame = Self {
            zone: if in_local_time { TimeZone::UTC } else { zone.clone() },
            is_zone_guessed,
            known_zone: (window.zone.is_some() || dated_tracks.iter().any(has_offset)).then(|| zone.clone()),
            in_local_time,
            start: 0,
            step,
            steps: 0,
            dated: start.is_some() || !dated_tracks.is_empty(),
            is_local: true,
            has_stated_steps: window.steps.is_some(),
            notes: Vec::new(),
        };
        let spans = frame.spans(&dated_tracks, start.is_some())?;
        frame.check_overlap(&spans)?;
        frame.start = start.unwrap_or_else(|| frame.shared_start(&spans, &tracks));
        let undated = tracks.iter().find(|entry| entry.track.step.is_some());
        let undated = undated.map(|entry| (entry.track.length(step) / step) as usize).or(listed);
        frame.steps = frame.count_steps(window.steps, end, &spans, undated)?;
        frame.is_local = window.zone.is_some() || frame.shows_local_clock(&zone, &dated_tracks);
        frame.note_what_is_left_out(window, end, &spans, &tracks);
        frame.note_changes(&tracks);
        frame.note_counted_time(window, &tracks);
        Ok(frame)
    }

    /// Whether the `zone` that was taken from the files is the local clock. That holds for a region such as
    /// Europe/Berlin, and is assumed if no file states `zone`. Otherwise the file's format or the offset
    /// decides.
    fn shows_local_clock(&self, zone: &TimeZone, dated_tracks: &[Labelled]) -> bool {
        let is_in_zone =
            |track: &&Track| matches!(&track.clock, Some(Clock::Known(track_zone)) if track_zone == zone);
        let mut in_zone = dated_tracks.iter().map(|entry| entry.track).filter(is_in_zone).peekable();
        let by_offset = || may_be_local(zone, self.start, self.end());
        is_region(zone)
            || in_zone.peek().is_none()
            || in_zone.any(|track| track.is_local.unwrap_or_else(by_offset))
    }

    /// The spans that limit the frame. A typical year sets no limit if anything has real dates, since it fits
    /// any year.
    fn spans<'a>(&mut self, dated_tracks: &[Labelled<'a>], has_start: bool) -> Result<Vec<Span<'a>>> {
        let has_real_dates = has_start || dated_tracks.iter().any(|entry| !entry.track.typical);
        let mut spans = Vec::new();
        for &Labelled { label, track } in dated_tracks {
            let timeline = self.timeline(track).map_err(|error| error.within(label))?;
            if !self.in_local_time {
                self.note_clock(Labelled { label, track }, dated_tracks);
            }
            if !(has_real_dates && track.typical) {
                spans.push(Span {
                    label,
                    start: timeline.boundary(0),
                    end: timeline.boundary(track.values.len() as i64),
                });
            }
        }
        Ok(spans)
    }

    /// Refuses spans that have no time in common.
    fn check_overlap(&self, spans: &[Span]) -> Result<()> {
        if let Some(latest) = spans.iter().max_by_key(|span| span.start)
            && let Some(earliest) = spans.iter().min_by_key(|span| span.end)
            && latest.start >= earliest.end
        {
            let ends = self.written(earliest.end);
            let starts = self.written(latest.start);
            // Data of different years can be made to overlap with the option `year`.
            let years = [earliest, latest].map(|span| civil(span.start + (span.end - span.start) / 2).year());
            let year_advice = match years[0] == years[1] || !is_one_year(earliest.end - earliest.start) {
                true => String::new(),
                false => {
                    format!(
                        ", or lay the earlier on the later one's year, with its option `year = {}`",
                        years[1]
                    )
                }
            };
            return Err(Error::input(format!(
                "the series do not overlap: {} ends at {ends}, and {} starts at {starts}",
                earliest.label, latest.label
            ))
            .at_key("time")
            .mend(format!("use files that cover the same dates{year_advice}; the option `time_column = \"none\"` takes a file's rows in order, whatever their dates")));
        }
        Ok(())
    }

    /// The latest start of any span. If the spans start at different times, it is rounded up to a whole step,
    /// or a whole hour for longer steps. With no spans, it is the time of day at which the first track with
    /// times starts.
    fn shared_start(&self, spans: &[Span], tracks: &[Labelled]) -> i64 {
        match spans.iter().map(|span| span.start).max() {
            Some(latest) if spans.iter().all(|span| span.start == latest) => latest,
            Some(latest) => {
                latest + (-(latest + offset_at(&self.zone, latest))).rem_euclid(self.step.min(HOUR))
            }
            None => {
                let timed = tracks.iter().find(|entry| entry.track.step.is_some());
                nearest_instant(&self.zone, timed.map_or(0, |entry| entry.track.start))
            }
        }
    }

    /// The number of steps: as `stated`, or else up to `end`, or else as far as all spans go, or else as many
    /// as the series without dates have.
    fn count_steps(
        &self,
        stated: Option<usize>,
        end: Option<i64>,
        spans: &[Span],
        undated: Option<usize>,
    ) -> Result<usize> {
        let until = |end: i64| ((end - self.start) / self.step).max(0) as usize;
        if end.is_some_and(|end| !self.dated || stated.is_some_and(|steps| steps != until(end))) {
            return Err(Error::input("`end` needs a dated start, and must agree with `steps`")
                .at_key("time.end")
                .mend("give `start` and `end`, without `steps`"));
        }
        let end = end.or(spans.iter().map(|span| span.end).min());
        let Some(steps) = stated.or(end.map(until)).or(undated) else {
            return Err(Error::input("nothing says how many steps there are")
                .at_key("time")
                .mend("set `time.steps`, or give a series as a list or a file"));
        };
        if !(1..=MAX_STEPS).contains(&steps) {
            return Err(Error::input(format!(
                "the horizon has {steps} steps, and the limit is 1 to {MAX_STEPS}"
            ))
            .at_key(if stated.is_some() { "time.steps" } else { "time" })
            .mend("choose a window with `time.start` and `time.end`, or a longer `time.step`"));
        }
        Ok(steps)
    }

    /// The length of a step in seconds.
    pub fn step(&self) -> i64 {
        self.step
    }

    /// The frame's steps as the time axis of a model.
    pub fn axis(&self) -> Axis {
        let mut axis = Axis::new(self.start, self.step, self.steps, &self.zone, self.dated);
        axis.is_local = self.is_local;
        axis
    }

    /// What the local clock shows at the start of the track's first step.
    pub fn local_start(&self, track: &Track) -> Result<i64> {
        let start = self.timeline(track)?.boundary(0);
        Ok(start + offset_at(&self.zone, start))
    }

    /// A key for caches. Frames with the same key resample any track alike.
    pub fn cache_key(&self) -> String {
        let zone = (self.zone.iana_name(), self.zone.to_fixed_offset().ok(), self.is_zone_guessed);
        format!("{:?}", (zone, self.in_local_time, self.start, self.step, self.steps, self.has_stated_steps))
    }

    /// Into how many equal parts each step must be divided, so that no part spans two of the track's steps. A
    /// nonlinear function of the track, such as a wind turbine's curve, can then be evaluated before it is
    /// averaged.
    pub fn parts_for(&self, track: &Track) -> Result<usize> {
        let Some(track_step) = track.step else { return Ok(1) };
        let timeline = self.timeline(track)?;
        let distances = [0, track.values.len() as i64 / 2, track.values.len() as i64]
            .map(|index| (self.start - timeline.boundary(index)).abs());
        Ok(self.parts_of(distances.into_iter().fold(track_step, common_divisor)))
    }

    /// Into how many equal parts each step must be divided, so that a part also divides `seconds`.
    pub fn parts_of(&self, seconds: i64) -> usize {
        (self.step / common_divisor(self.step, seconds)) as usize
    }

    /// The fewest parts of a step that are a multiple of each of the `needed` numbers, or else the most that
    /// the limit allows.
    pub fn common_parts(&self, needed: &[usize]) -> usize {
        let part =
            needed.iter().fold(self.step, |part, &parts| common_divisor(part, self.step / parts as i64));
        let most = (self.step / part).min((MAX_SUBSTEPS / self.steps) as i64);
        (1..=most).rev().find(|parts| self.step % parts == 0).unwrap_or(1) as usize
    }

    /// The same span, with each step divided into `parts`. Only tracks that have a step of their own may be
    /// sampled on it.
    pub fn subdivided(&self, parts: usize) -> Self {
        Self { step: self.step / parts as i64, steps: self.steps * parts, ..self.clone() }
    }

    fn end(&self) -> i64 {
        self.start + self.steps as i64 * self.step
    }

    /// An instant on the local clock, as text.
    fn written(&self, instant: i64) -> String {
        written(instant + offset_at(&self.zone, instant))
    }
}

/// The local clock of a case that names none, and whether only the days of its changes are known.
///
/// It is taken from the files. A named region comes first. Without one, it is a clock that shows summer time,
/// or a fixed offset (any other before UTC), or last a weather file's standard time.
fn common_zone(dated_tracks: &[Labelled]) -> Result<(TimeZone, bool)> {
    let mut changing = None;
    let mut fixed = None::<(&str, &TimeZone)>;
    let mut standard = None;
    for &Labelled { label, track } in dated_tracks {
        match &track.clock {
            Some(Clock::Known(zone) | Clock::Calendar(Some(zone))) if is_region(zone) => {
                return Ok((zone.clone(), false));
            }
            Some(Clock::Known(zone) | Clock::Calendar(Some(zone))) => {
                let is_utc = |zone: &TimeZone| offset_at(zone, track.start) == 0;
                fixed = fixed.filter(|(_, known)| !is_utc(known) || is_utc(zone)).or(Some((label, zone)));
            }
            Some(Clock::ChangesLike(zone)) => changing = changing.or(Some((label, zone))),
            Some(Clock::Standard(offset)) => standard = standard.or(Some(*offset)),
            Some(Clock::Unchanging | Clock::Calendar(None)) | None => {}
        }
    }
    match (changing, fixed) {
        // The two cannot be aligned without the offset of the local clock.
        (Some((local, _)), Some((fixed, _))) => Err(Error::input(format!(
            "{fixed} has a fixed offset from UTC, and {local} is in a local time that it does not name"
        ))
        .at_key("time")
        .mend("set `time.timezone`, for example to \"Europe/Berlin\"")),
        (Some((_, zone)), None) => Ok((zone.clone(), true)),
        (None, Some((_, zone))) => Ok((zone.clone(), false)),
        (None, None) => Ok((standard.map_or(TimeZone::UTC, fixed_zone), false)),
    }
}

/// The step that the case states, or else one that suits its tracks.
fn common_step(window: &Window, tracks: &[Labelled]) -> Result<i64> {
    let steps = || tracks.iter().filter_map(|entry| entry.track.step);
    // The longest step of the tracks invents no detail. But steps over an hour count only if there are no
    // others, so that a daily gas price does not flatten an hourly load.
    let step = window.step.or(steps().filter(|step| *step <= HOUR).max()).or(steps().min()).unwrap_or(HOUR);
    if (60..=DAY).contains(&step) {
        return Ok(step);
    }
    if window.step.is_some() {
        return Err(Error::input("a step must be from 1 minute to 24 hours")
            .at_key("time.step")
            .mend("write, for example, step = \"1h\""));
    }
    let label = tracks.iter().find(|entry| entry.track.step == Some(step)).map_or("", |entry| entry.label);
    Err(Error::input(format!(
        "{label} has steps of {}, and a step must be from 1 minute to 24 hours",
        written_length(step)
    ))
    .mend("set `time.step` to a shorter one, such as \"1h\"")
    .at_key("time"))
}

/// Whether a track has long steps that keep their times of day on the clock of `zone`, however many hours
/// really pass.
fn follows_local_clock(track: &Track, zone: &TimeZone) -> bool {
    let is_on_clock = match &track.clock {
        Some(Clock::Calendar(track_zone)) => track_zone.as_ref().is_none_or(|track_zone| track_zone == zone),
        Some(Clock::Unchanging) => true,
        _ => track.in_case_zone && zone.to_fixed_offset().is_ok(),
    };
    track.step.is_some_and(|step| step > HOUR) && is_on_clock
}

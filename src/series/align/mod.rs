//! Puts tracks of different steps, spans and clocks on one axis.

mod notes;

use super::clock::{Clock, fixed_zone, is_local, is_place, nearest_instant};
use super::stamp::Moment;
use super::track::{Track, is_one_year};
use crate::error::{Error, Result};
use crate::time::{
    Axis, DAY, HOUR, MOST_STEPS, civil, common_divisor, is_part_of_day, offset_at, written, written_length,
};
use jiff::tz::TimeZone;

/// Steps times their parts: ten years by the minute.
const MOST_PARTS: usize = 6_000_000;

/// What the case says about its time.
#[derive(Default)]
pub struct Window {
    pub step: Option<i64>,
    pub steps: Option<usize>,
    pub start: Option<Moment>,
    pub end: Option<Moment>,
    pub zone: Option<TimeZone>,
}

/// The steps that all tracks are resampled to.
#[derive(Clone)]
pub struct Frame {
    pub(super) zone: TimeZone,
    /// Whether the zone only stands for one whose clocks change on the same days.
    pub(super) is_zone_guessed: bool,
    /// Whether time is counted in readings of the local clock, so that every day has the same steps.
    pub(super) by_readings: bool,
    pub(super) start: i64,
    pub(super) step: i64,
    pub(super) steps: usize,
    dated: bool,
    /// Whether the zone is known to be the local clock.
    is_local: bool,
    /// Whether the case states its steps, and so may take just the start of a file without dates.
    pub(super) counted: bool,
    pub notes: Vec<String>,
}

/// A track, and what messages call it.
#[derive(Clone, Copy)]
struct Labelled<'a> {
    label: &'a str,
    track: &'a Track,
}

/// The instants that a stamped track covers.
struct Span<'a> {
    label: &'a str,
    start: i64,
    end: i64,
}

impl Frame {
    /// `tracks` are labelled for messages. `listed` is the length of the first series that has no stamps.
    pub fn new(window: &Window, tracks: &[(String, &Track)], listed: Option<usize>) -> Result<Self> {
        let tracks: Vec<Labelled> = tracks.iter().map(|(label, track)| Labelled { label, track }).collect();
        let stamped: Vec<Labelled> = tracks.iter().copied().filter(|one| one.track.clock.is_some()).collect();
        let step = common_step(window, &tracks)?;
        let (zone, is_zone_guessed) =
            window.zone.clone().map_or_else(|| common_zone(&stamped), |zone| Ok((zone, false)))?;
        let by_readings = is_part_of_day(step) && stamped.iter().all(|one| hides_changes(one.track, &zone));
        let instant = |Moment { local, offset }| match offset {
            Some(offset) if by_readings => local - offset + offset_at(&zone, local - offset),
            Some(offset) => local - offset,
            None if by_readings => local,
            None => nearest_instant(&zone, local),
        };
        let (start, end) = (window.start.map(instant), window.end.map(instant));
        let mut frame = Self {
            zone: if by_readings { TimeZone::UTC } else { zone.clone() },
            is_zone_guessed,
            by_readings,
            start: 0,
            step,
            steps: 0,
            dated: start.is_some() || !stamped.is_empty(),
            is_local: true,
            counted: window.steps.is_some(),
            notes: Vec::new(),
        };
        let spans = frame.spans(&stamped, start.is_some())?;
        frame.check_overlap(&spans)?;
        frame.start = start.unwrap_or_else(|| frame.shared_start(&spans, &tracks));
        let undated = tracks.iter().find(|one| one.track.step.is_some());
        let undated = undated.map(|one| (one.track.length(step) / step) as usize).or(listed);
        frame.steps = frame.count_steps(window.steps, end, &spans, undated)?;
        frame.is_local = window.zone.is_some() || frame.shows_local_clock(&zone, &stamped);
        frame.note_what_is_left_out(window, end, &spans, &tracks);
        frame.note_changes(&tracks);
        frame.note_counted_time(window, &tracks);
        Ok(frame)
    }

    /// Whether the `zone` that the files gave is the local clock. Stamps with no zone are taken to be local.
    fn shows_local_clock(&self, zone: &TimeZone, stamped: &[Labelled]) -> bool {
        let is_in_zone = |track: &&Track| matches!(&track.clock, Some(Clock::Known(own)) if own == zone);
        let mut in_zone = stamped.iter().map(|one| one.track).filter(is_in_zone).peekable();
        let by_offset = || is_local(zone, self.start, self.end());
        is_place(zone)
            || in_zone.peek().is_none()
            || in_zone.any(|track| track.is_local.unwrap_or_else(by_offset))
    }

    /// A typical year has no span beside real dates, as it is laid on theirs.
    fn spans<'a>(&mut self, stamped: &[Labelled<'a>], has_start: bool) -> Result<Vec<Span<'a>>> {
        let has_real_dates = has_start || stamped.iter().any(|one| !one.track.typical);
        let mut spans = Vec::new();
        for &Labelled { label, track } in stamped {
            let ruler = self.ruler(track).map_err(|error| error.within(label))?;
            if !self.by_readings {
                self.note_clock(Labelled { label, track }, stamped);
            }
            if !(has_real_dates && track.typical) {
                spans.push(Span {
                    label,
                    start: ruler.boundary(0),
                    end: ruler.boundary(track.values.len() as i64),
                });
            }
        }
        Ok(spans)
    }

    fn check_overlap(&self, spans: &[Span]) -> Result<()> {
        if let Some(latest) = spans.iter().max_by_key(|span| span.start)
            && let Some(earliest) = spans.iter().min_by_key(|span| span.end)
            && latest.start >= earliest.end
        {
            let (ends, starts) = (self.written(earliest.end), self.written(latest.start));
            let years = [earliest, latest].map(|span| civil(span.start + (span.end - span.start) / 2).year());
            let lay = match years[0] == years[1] || !is_one_year(earliest.end - earliest.start) {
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
            .mend(format!("use files that cover the same dates{lay}; the option `time_column = \"none\"` takes a file's rows in order, whatever their dates")));
        }
        Ok(())
    }

    /// The start of the first step that all spans cover; without any, the time of day of a track that gives one.
    fn shared_start(&self, spans: &[Span], tracks: &[Labelled]) -> i64 {
        match spans.iter().map(|span| span.start).max() {
            Some(latest) if spans.iter().all(|span| span.start == latest) => latest,
            Some(latest) => {
                latest + (-(latest + offset_at(&self.zone, latest))).rem_euclid(self.step.min(HOUR))
            }
            None => {
                let timed = tracks.iter().find(|one| one.track.step.is_some());
                nearest_instant(&self.zone, timed.map_or(0, |one| one.track.start))
            }
        }
    }

    /// As `stated`, or up to `end`, or as far as all spans reach, or as many as the series without dates have.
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
        if !(1..=MOST_STEPS).contains(&steps) {
            return Err(Error::input(format!(
                "the horizon has {steps} steps, and the limit is 1 to {MOST_STEPS}"
            ))
            .at_key(if stated.is_some() { "time.steps" } else { "time" })
            .mend("choose a window with `time.start` and `time.end`, or a longer `time.step`"));
        }
        Ok(steps)
    }

    /// In seconds.
    pub fn step(&self) -> i64 {
        self.step
    }

    pub fn axis(&self) -> Axis {
        let mut axis = Axis::new(self.start, self.step, self.steps, &self.zone, self.dated);
        axis.is_local = self.is_local;
        axis
    }

    /// What the local clock shows at the start of the track's first step.
    pub fn local_start(&self, track: &Track) -> Result<i64> {
        let start = self.ruler(track)?.boundary(0);
        Ok(start + offset_at(&self.zone, start))
    }

    /// Equal for frames that sample any track alike.
    pub fn identity(&self) -> String {
        let zone = (self.zone.iana_name(), self.zone.to_fixed_offset().ok(), self.is_zone_guessed);
        format!("{:?}", (zone, self.by_readings, self.start, self.step, self.steps, self.counted))
    }

    /// Into how many equal parts a step must be cut for none to span two of the track's steps.
    pub fn parts_for(&self, track: &Track) -> Result<usize> {
        let Some(own_step) = track.step else { return Ok(1) };
        let ruler = self.ruler(track)?;
        let aparts = [0, track.values.len() as i64 / 2, track.values.len() as i64]
            .map(|place| (self.start - ruler.boundary(place)).abs());
        Ok(self.parts_of(aparts.into_iter().fold(own_step, common_divisor)))
    }

    /// Into how many equal parts a step must be cut for them to divide `seconds` too.
    pub fn parts_of(&self, seconds: i64) -> usize {
        (self.step / common_divisor(self.step, seconds)) as usize
    }

    /// The coarsest cut that serves all of `cuts`, or the finest that memory allows.
    pub fn common_parts(&self, cuts: &[usize]) -> usize {
        let part = cuts.iter().fold(self.step, |part, &parts| common_divisor(part, self.step / parts as i64));
        let most = (self.step / part).min((MOST_PARTS / self.steps) as i64);
        (1..=most).rev().find(|parts| self.step % parts == 0).unwrap_or(1) as usize
    }

    /// The same span with each step cut into `parts`. It samples only tracks that have a step of their own.
    pub fn cut(&self, parts: usize) -> Self {
        Self { step: self.step / parts as i64, steps: self.steps * parts, ..self.clone() }
    }

    pub(super) fn end(&self) -> i64 {
        self.start + self.steps as i64 * self.step
    }

    pub(super) fn written(&self, instant: i64) -> String {
        written(instant + offset_at(&self.zone, instant))
    }
}

/// The local clock of a case that names none: that of its files, summer time before a fixed offset and that before
/// UTC. True if only the days of its changes are known.
fn common_zone(stamped: &[Labelled]) -> Result<(TimeZone, bool)> {
    let (mut shown, mut fixed, mut standard) = (None, None::<(&str, &TimeZone)>, None);
    for &Labelled { label, track } in stamped {
        match &track.clock {
            Some(Clock::Known(zone) | Clock::Calendar(Some(zone))) if is_place(zone) => {
                return Ok((zone.clone(), false));
            }
            Some(Clock::Known(zone) | Clock::Calendar(Some(zone))) => {
                let is_utc = |zone: &TimeZone| offset_at(zone, track.start) == 0;
                fixed = fixed.filter(|(_, known)| !is_utc(known) || is_utc(zone)).or(Some((label, zone)));
            }
            Some(Clock::Shown(zone)) => shown = shown.or(Some((label, zone))),
            Some(Clock::Standard(offset)) => standard = standard.or(Some(*offset)),
            Some(Clock::Plain | Clock::Calendar(None)) | None => {}
        }
    }
    match (shown, fixed) {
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

fn common_step(window: &Window, tracks: &[Labelled]) -> Result<i64> {
    let steps = || tracks.iter().filter_map(|one| one.track.step);
    // The coarsest step invents no detail, but a daily gas price must not flatten an hourly load.
    let step = window.step.or(steps().filter(|step| *step <= HOUR).max()).or(steps().min()).unwrap_or(HOUR);
    if (60..=DAY).contains(&step) {
        return Ok(step);
    }
    if window.step.is_some() {
        return Err(Error::input("a step must be from 1 minute to 24 hours")
            .at_key("time.step")
            .mend("write, for example, step = \"1h\""));
    }
    let label = tracks.iter().find(|one| one.track.step == Some(step)).map_or("", |one| one.label);
    Err(Error::input(format!(
        "{label} has steps of {}, and a step must be from 1 minute to 24 hours",
        written_length(step)
    ))
    .mend("set `time.step` to a shorter one, such as \"1h\"")
    .at_key("time"))
}

/// Long steps hide the changes of the clock, unless the file shows the hours that really passed.
fn hides_changes(track: &Track, zone: &TimeZone) -> bool {
    let is_on_clock = match &track.clock {
        Some(Clock::Calendar(own)) => own.as_ref().is_none_or(|own| own == zone),
        Some(Clock::Plain) => true,
        _ => track.in_case_zone && zone.to_fixed_offset().is_ok(),
    };
    track.step.is_some_and(|step| step > HOUR) && is_on_clock
}

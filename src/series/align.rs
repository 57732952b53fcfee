//! Puts tracks of different steps, spans and clocks on one axis.

use super::axis::{Axis, DAY, HOUR, MOST_STEPS, civil, is_part_of_day, midnight, offset_at, written};
use super::clock::{Clock, instant_of};
use super::stamp::Moment;
use super::track::Track;
use crate::error::{Error, Result};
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
    zone: TimeZone,
    /// Whether time is counted in readings of the local clock, so that every day has the same steps.
    by_readings: bool,
    start: i64,
    step: i64,
    steps: usize,
    dated: bool,
    /// Whether the case states its steps, and so may take just the start of a file without dates.
    counted: bool,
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
        let zone = window.zone.clone().map_or_else(|| common_zone(&stamped), Ok)?;
        let by_readings = is_part_of_day(step) && stamped.iter().all(|one| hides_changes(one.track));
        let instant = |Moment { local, offset }| match offset {
            Some(offset) if by_readings => local - offset + offset_at(&zone, local - offset),
            Some(offset) => local - offset,
            None if by_readings => local,
            None => nearest_instant(&zone, local),
        };
        let (start, end) = (window.start.map(instant), window.end.map(instant));
        let mut frame = Self {
            zone: if by_readings { TimeZone::UTC } else { zone },
            by_readings,
            start: 0,
            step,
            steps: 0,
            dated: start.is_some() || !stamped.is_empty(),
            counted: window.steps.is_some(),
            notes: Vec::new(),
        };
        let spans = frame.spans(&stamped, start.is_some())?;
        frame.check_overlap(&spans)?;
        frame.start = start.unwrap_or_else(|| frame.shared_start(&spans, &tracks));
        let undated = tracks.iter().find(|one| one.track.step.is_some());
        let undated = undated.map(|one| (one.track.length(step) / step) as usize).or(listed);
        frame.steps = frame.count_steps(window.steps, end, &spans, undated)?;
        frame.note_what_is_left_out(window, end, &spans, &tracks);
        Ok(frame)
    }

    /// A typical year has no span beside real dates, as it is laid on theirs.
    fn spans<'a>(&mut self, stamped: &[Labelled<'a>], has_start: bool) -> Result<Vec<Span<'a>>> {
        let has_real_dates = has_start || stamped.iter().any(|one| !one.track.typical);
        let mut spans = Vec::new();
        for &Labelled { label, track } in stamped {
            let start = self.start_of(track).map_err(|error| error.within(label))?;
            if !self.by_readings {
                self.note_clock(label, track, stamped);
            }
            if !(has_real_dates && track.typical) {
                spans.push(Span { label, start, end: start + track.length(HOUR) });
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
            return Err(Error::input(format!(
                "the series do not overlap: {} ends at {ends}, and {} starts at {starts}",
                earliest.label, latest.label
            ))
            .at_key("time")
            .mend("use files that cover the same dates"));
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

    fn note_what_is_left_out(
        &mut self,
        window: &Window,
        end: Option<i64>,
        spans: &[Span],
        tracks: &[Labelled],
    ) {
        let (from, to) = (self.written(self.start), self.written(self.end()));
        let cut_unasked = |span: &Span| {
            (window.start.is_none() && span.start < self.start)
                || (end.is_none() && window.steps.is_none() && span.end > self.end())
        };
        if spans.iter().any(cut_unasked) {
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

    /// In seconds.
    pub fn step(&self) -> i64 {
        self.step
    }

    pub fn axis(&self) -> Axis {
        Axis::new(self.start, self.step, self.steps, &self.zone, self.dated)
    }

    /// Into how many equal parts a step must be cut for none to span two of the track's steps.
    pub fn parts_for(&self, track: &Track) -> Result<usize> {
        let Some(own_step) = track.step else { return Ok(1) };
        let start = if track.clock.is_some() { self.start_of(track)? } else { self.start };
        Ok(self.parts_of(common_divisor(own_step, (self.start - start).abs())))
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

    fn end(&self) -> i64 {
        self.start + self.steps as i64 * self.step
    }

    fn written(&self, instant: i64) -> String {
        written(instant + offset_at(&self.zone, instant))
    }

    fn note_clock(&mut self, label: &str, track: &Track, all: &[Labelled]) {
        let others_known = all.iter().any(|other| matches!(other.track.clock, Some(Clock::Known(_))));
        let taken = match track.clock {
            Some(Clock::Plain) if changes_during(&self.zone, track) => "the case's standard time all year",
            Some(Clock::Plain | Clock::Shown(_)) if others_known => "the case's local time",
            _ => return,
        };
        self.notes.push(format!(
            "{label} names no time zone, and is taken as {taken}; its option `timezone` settles it"
        ));
    }

    /// The instant of a stamped track's first step.
    fn start_of(&self, track: &Track) -> Result<i64> {
        match &track.clock {
            _ if self.by_readings => Ok(track.local(0)),
            Some(Clock::Plain) if changes_during(&self.zone, track) => {
                let standard = (0..4)
                    .map(|season| offset_at(&self.zone, track.start + season * 91 * DAY))
                    .min()
                    .unwrap_or(0);
                Ok(track.start - standard)
            }
            Some(Clock::Plain) => Ok(nearest_instant(&self.zone, track.start)),
            Some(Clock::Shown(zone)) => {
                let apart = |instant| offset_at(zone, instant) - offset_at(&self.zone, instant);
                if daily_instants(track).any(|instant| apart(instant) != apart(track.start)) {
                    return Err(Error::input("its clock changes on other days than the case's")
                        .at_key("time")
                        .mend("give the series its option `timezone`"));
                }
                Ok(track.start + apart(track.start))
            }
            _ => Ok(track.start),
        }
    }

    /// The track's mean over each step, which keeps energy, and how many filled gaps went into them.
    pub fn sample(&self, track: &Track) -> Result<(Vec<f64>, usize)> {
        let own_step = track.step.unwrap_or(self.step);
        let length = track.length(self.step);
        let start = if track.clock.is_some() { self.start_of(track)? } else { self.start };
        let spare = length - (self.end() - self.start);
        if track.clock.is_none() && (spare < 0 || (spare > 0 && !self.counted)) {
            return Err(Error::input(format!(
                "column `{}` has {} rows, and the horizon has {} steps",
                track.name,
                track.values.len(),
                self.steps
            ))
            .mend("series without dates must all have the same length"));
        }
        if !track.typical && (self.start < start || self.end() > start + length) {
            let [from, to, first, last] =
                [start, start + length, self.start, self.end()].map(|instant| self.written(instant));
            return Err(Error::input(format!(
                "column `{}` covers {from} to {to}, and the run is from {first} to {last}",
                track.name
            ))
            .mend("choose a window inside it with `time.start` and `time.end`"));
        }
        let (mut first, mut last) = (usize::MAX, 0);
        let mut values = Vec::with_capacity(self.steps);
        for step in 0..self.steps as i64 {
            let instant = self.start + step * self.step;
            let from = if track.typical {
                into_typical_year(track, instant - start + track.start)
            } else {
                instant - start
            };
            let mut sum = 0.0;
            for place in from.div_euclid(own_step)..=(from + self.step - 1).div_euclid(own_step) {
                let overlap = (from + self.step).min((place + 1) * own_step) - from.max(place * own_step);
                let place = place.rem_euclid(track.values.len() as i64) as usize;
                (first, last) = (first.min(place), last.max(place));
                sum += track.values[place] * (overlap as f64 / self.step as f64);
            }
            values.push(sum);
        }
        Ok((values, track.checked(first..last + 1)?))
    }
}

/// Seconds from a typical year's start to the same date and time as `reading`. A leap day repeats the day before.
fn into_typical_year(track: &Track, reading: i64) -> i64 {
    let (date, year) = (civil(reading), i64::from(civil(track.start + 100 * DAY).year()));
    let day =
        midnight(year, date.month().into(), date.day().into()).or_else(|| midnight(year, 2, 28)).unwrap_or(0);
    day + reading.rem_euclid(DAY) - track.start
}

fn common_divisor(first: i64, second: i64) -> i64 {
    if second == 0 { first } else { common_divisor(second, first % second) }
}

fn nearest_instant(zone: &TimeZone, local: i64) -> i64 {
    instant_of(zone, local, false).unwrap_or_else(|| local - offset_at(zone, local - DAY))
}

fn daily_instants(track: &Track) -> impl Iterator<Item = i64> {
    let end = track.start + track.length(HOUR);
    (track.start..end).step_by(DAY as usize).chain([end - 1])
}

fn changes_during(zone: &TimeZone, track: &Track) -> bool {
    daily_instants(track).any(|instant| offset_at(zone, instant) != offset_at(zone, track.start))
}

/// The local clock of a case that names none: that of its files, summer time before a fixed offset.
fn common_zone(stamped: &[Labelled]) -> Result<TimeZone> {
    let (mut shown, mut fixed) = (None, None);
    for &Labelled { label, track } in stamped {
        match &track.clock {
            Some(Clock::Known(zone)) if zone.iana_name().is_some_and(|name| name.contains('/')) => {
                return Ok(zone.clone());
            }
            Some(Clock::Known(zone)) => fixed = fixed.or(Some((label, zone))),
            Some(Clock::Shown(zone)) => shown = shown.or(Some((label, zone))),
            Some(Clock::Plain) | None => {}
        }
    }
    match (shown, fixed) {
        (Some((local, _)), Some((fixed, _))) => Err(Error::input(format!(
            "{fixed} has a fixed offset from UTC, and {local} is in a local time that it does not name"
        ))
        .at_key("time")
        .mend("set `time.timezone`, for example to \"Europe/Berlin\"")),
        (Some((_, zone)), None) | (None, Some((_, zone))) => Ok(zone.clone()),
        (None, None) => Ok(TimeZone::UTC),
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
        "{label} has steps of {} minutes, and a step must be from 1 minute to 24 hours",
        step as f64 / 60.0
    ))
    .mend("add, for example, step = \"1h\" under [time]")
    .at_key("time"))
}

/// Long steps hide the changes of the clock, unless the file shows the hours that really passed.
fn hides_changes(track: &Track) -> bool {
    track.step.is_some_and(|step| step > HOUR)
        && (matches!(track.clock, Some(Clock::Plain)) || track.in_case_zone)
}

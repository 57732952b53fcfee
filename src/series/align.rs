//! Puts tracks of different steps, spans and clocks on one axis.

use super::axis::{Axis, DAY, HOUR, MOST_STEPS, civil, is_part_of_day, midnight, offset_at, written};
use super::clock::{Clock, instant_of};
use super::track::Track;
use crate::error::{Error, Result};
use jiff::tz::TimeZone;

/// Steps times their parts: ten years by the minute.
const MOST_PARTS: usize = 6_000_000;

/// What the case says about its time. Moments are clock readings, with any offset.
#[derive(Default)]
pub struct Window {
    pub step: Option<i64>,
    pub steps: Option<usize>,
    pub start: Option<(i64, Option<i64>)>,
    pub end: Option<(i64, Option<i64>)>,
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

impl Frame {
    /// `tracks` are labelled for messages. `listed` is the length of the first series that has no stamps.
    pub fn new(window: &Window, tracks: &[(String, &Track)], listed: Option<usize>) -> Result<Self> {
        let stamped: Vec<&(String, &Track)> =
            tracks.iter().filter(|(_, track)| track.clock.is_some()).collect();
        let steps = || tracks.iter().filter_map(|(_, track)| track.step);
        // The coarsest step invents no detail, but a daily gas price must not flatten an hourly load.
        let step =
            window.step.or(steps().filter(|step| *step <= HOUR).max()).or(steps().min()).unwrap_or(HOUR);
        if !(60..=DAY).contains(&step) && window.step.is_none() {
            let label =
                tracks.iter().find(|(_, track)| track.step == Some(step)).map_or("", |found| &found.0);
            return Err(Error::input(format!(
                "{label} has steps of {} minutes, and a step must be from 1 minute to 24 hours",
                step as f64 / 60.0
            ))
            .mend("add, for example, step = \"1h\" under [time]")
            .at_key("time"));
        }
        if !(60..=DAY).contains(&step) {
            return Err(Error::input("a step must be from 1 minute to 24 hours")
                .at_key("time.step")
                .mend("write, for example, step = \"1h\""));
        }
        let zone = window.zone.clone().map_or_else(|| common_zone(&stamped), Ok)?;
        // Long steps hide the changes of the clock, unless some file shows the hours that really passed.
        let hides_changes = |track: &Track| {
            track.step.is_some_and(|step| step > HOUR)
                && (matches!(track.clock, Some(Clock::Plain)) || track.in_case_zone)
        };
        let by_readings = is_part_of_day(step) && stamped.iter().all(|(_, track)| hides_changes(track));
        let moment = |(local, offset): (i64, Option<i64>)| match offset {
            Some(offset) if by_readings => local - offset + offset_at(&zone, local - offset),
            Some(offset) => local - offset,
            None if by_readings => local,
            None => nearest_instant(&zone, local),
        };
        let (start, end) = (window.start.map(moment), window.end.map(moment));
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

        let real = stamped.iter().any(|(_, track)| !track.typical) || start.is_some();
        let mut spans = Vec::new();
        for (label, track) in &stamped {
            let first = frame.start_of(track).map_err(|error| error.within(label))?;
            if !by_readings {
                frame.note_clock(label, track, &stamped);
            }
            if !(real && track.typical) {
                spans.push((first, first + track.values.len() as i64 * track.step.unwrap_or(HOUR), label));
            }
        }
        let (latest, earliest) =
            (spans.iter().max_by_key(|span| span.0), spans.iter().min_by_key(|span| span.1));
        if let Some((latest, earliest)) =
            latest.zip(earliest).filter(|(latest, earliest)| latest.0 >= earliest.1)
        {
            let (ends, starts) = (frame.written(earliest.1), frame.written(latest.0));
            return Err(Error::input(format!(
                "the series do not overlap: {} ends at {ends}, and {} starts at {starts}",
                earliest.2, latest.2
            ))
            .at_key("time")
            .mend("use files that cover the same dates"));
        }
        let time_of_day =
            tracks.iter().find(|(_, track)| track.step.is_some()).map_or(0, |(_, track)| track.start);
        let on_step = |instant: i64| {
            instant + (-(instant + offset_at(&frame.zone, instant))).rem_euclid(step.min(HOUR))
        };
        let shared_start = latest.map(|latest| {
            if spans.iter().all(|span| span.0 == latest.0) { latest.0 } else { on_step(latest.0) }
        });
        frame.start = start.or(shared_start).unwrap_or_else(|| nearest_instant(&frame.zone, time_of_day));
        let until = |end: i64| ((end - frame.start) / step).max(0) as usize;
        if end.is_some_and(|end| !frame.dated || window.steps.is_some_and(|steps| steps != until(end))) {
            return Err(Error::input("`end` needs a dated start, and must agree with `steps`")
                .at_key("time.end")
                .mend("give `start` and `end`, without `steps`"));
        }
        let daily = tracks
            .iter()
            .find_map(|(_, track)| Some((track.step? * track.values.len() as i64 / step) as usize));
        frame.steps = window
            .steps
            .or(end.map(until))
            .or(earliest.map(|span| until(span.1)))
            .or(daily)
            .or(listed)
            .ok_or_else(|| {
                Error::input("nothing says how many steps there are")
                    .at_key("time")
                    .mend("set `time.steps`, or give a series as a list or a file")
            })?;
        if !(1..=MOST_STEPS).contains(&frame.steps) {
            return Err(Error::input(format!(
                "the horizon has {} steps, and the limit is 1 to {MOST_STEPS}",
                frame.steps
            ))
            .at_key(if window.steps.is_some() { "time.steps" } else { "time" })
            .mend("choose a window with `time.start` and `time.end`, or a longer `time.step`"));
        }
        let unasked = |span: &(i64, i64, &String)| {
            (start.is_none() && span.0 < frame.start)
                || (end.is_none() && window.steps.is_none() && span.1 > frame.end())
        };
        if spans.iter().any(unasked) {
            let (from, to) = (frame.written(frame.start), frame.written(frame.end()));
            frame.notes.push(format!("the run covers only the whole steps that all series share, {from} to {to}; set `time.start` and `time.end` to choose"));
        }
        if end.is_some_and(|end| end > frame.end()) {
            let to = frame.written(frame.end());
            frame
                .notes
                .push(format!("the run ends at {to}, as no further whole step fits before `time.end`"));
        }
        let is_longer = |track: &Track| {
            track.values.len() as i64 * track.step.unwrap_or(step) > frame.steps as i64 * step
        };
        for (label, _) in tracks.iter().filter(|(_, track)| track.clock.is_none() && is_longer(track)) {
            frame.notes.push(format!("{label} is longer than `time.steps`, and only its start is used"));
        }
        Ok(frame)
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

    fn note_clock(&mut self, label: &str, track: &Track, all: &[&(String, &Track)]) {
        let others_known = all.iter().any(|(_, other)| matches!(other.clock, Some(Clock::Known(_))));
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
        let length = track.values.len() as i64 * own_step;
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
        let mut mean = |step: i64| {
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
            sum
        };
        let values = (0..self.steps as i64).map(&mut mean).collect();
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
    let end = track.start + track.values.len() as i64 * track.step.unwrap_or(HOUR);
    (track.start..end).step_by(DAY as usize).chain([end - 1])
}

fn changes_during(zone: &TimeZone, track: &Track) -> bool {
    daily_instants(track).any(|instant| offset_at(zone, instant) != offset_at(zone, track.start))
}

/// The local clock of a case that names none: that of its files, summer time before a fixed offset.
fn common_zone(stamped: &[&(String, &Track)]) -> Result<TimeZone> {
    let find = |test: &dyn Fn(&Clock) -> bool| {
        stamped.iter().find_map(|(label, track)| {
            Some((label, track.clock.as_ref().filter(|clock| test(clock))?.zone()))
        })
    };
    let named = find(
        &|clock| matches!(clock, Clock::Known(zone) if zone.iana_name().is_some_and(|name| name.contains('/'))),
    );
    match (
        named,
        find(&|clock| matches!(clock, Clock::Shown(_))),
        find(&|clock| matches!(clock, Clock::Known(_))),
    ) {
        (Some((_, zone)), ..) | (None, Some((_, zone)), None) | (None, None, Some((_, zone))) => Ok(zone),
        (None, Some((local, _)), Some((fixed, _))) => Err(Error::input(format!(
            "{fixed} has a fixed offset from UTC, and {local} is in a local time that it does not name"
        ))
        .at_key("time")
        .mend("set `time.timezone`, for example to \"Europe/Berlin\"")),
        (None, None, None) => Ok(TimeZone::UTC),
    }
}

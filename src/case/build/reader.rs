//! Finds a case's time axis, and turns each series as written into values on it.

use super::conversion::{Quantity, UnitUse};
use super::enabled;
use super::listing::all_series;
use super::time_needs::TimeNeeds;
use crate::case::keys::join;
use crate::case::schema::{CaseFile, Label, Length, Load, Series, SeriesTable};
use crate::case::tariff::NamedTariffs;
use crate::case::{Allowed, Document, number};
use crate::demand::Members;
use crate::error::{Error, Result, shorten, suggest};
use crate::hub::{self, Carrier, Size};
use crate::series::{
    Axis, DAY, Frame, HOUR, Options, Track, Window, find_zone, parse_duration, parse_moment,
};
use indexmap::IndexSet;
use jiff::tz::TimeZone;
use std::collections::HashMap;
use std::sync::Arc;

pub struct Reader<'a> {
    pub file: &'a CaseFile,
    pub axis: Axis,
    pub carriers: Vec<String>,
    pub sizes: Vec<Size>,
    pub warnings: Vec<String>,
    pub finder: Finder<'a>,
    pub frame: Frame,
    pub tariffs: NamedTariffs,
    /// By their load's key, until its customer is built.
    pub members: HashMap<String, Arc<Members>>,
    /// By the key of a tariff or a supply.
    pub time_needs: HashMap<String, TimeNeeds>,
    /// The keys that go by the local clock.
    pub clock_users: IndexSet<String>,
    filled_gaps: usize,
    /// The keys of the series read so far.
    seen: Vec<String>,
}

pub struct Finder<'a> {
    pub document: &'a Document,
    pub(super) default_file: Option<&'a str>,
    pub(super) zone: Option<TimeZone>,
    /// The case's step, where files whose rows count hours are resampled to it.
    resamples_hours_to: Option<i64>,
}

impl<'a> Finder<'a> {
    fn new(file: &'a CaseFile, document: &'a Document, window: &Window) -> Result<Self> {
        let mut finder = Self {
            document,
            default_file: file.time.series.as_deref(),
            zone: window.zone.clone(),
            resamples_hours_to: None,
        };
        // Any other series without times has a value for each step, and so shows that the rows are steps too.
        let Some(step) = window.step.filter(|_| window.steps.is_none() && window.end.is_none()) else {
            return Ok(finder);
        };
        let follows_hours = |track: &Track| track.step.is_some() || track.by_counted_hours(step).is_some();
        for (key, series) in all_series(file) {
            if listed_length(series).is_some()
                || finder.track(&key, series)?.is_some_and(|found| !follows_hours(&found.1))
            {
                return Ok(finder);
            }
        }
        if finder.members_spans(file)?.iter().all(|found| found.track.step.is_some()) {
            finder.resamples_hours_to = Some(step);
        }
        Ok(finder)
    }

    /// The file and column behind a series, if it has them.
    pub fn track(&self, key: &str, series: &Series) -> Result<Option<(String, Arc<Track>)>> {
        let plain = SeriesTable::default();
        let (table, column) = match series {
            Series::Column(column) => (&plain, Some(column.clone())),
            Series::Table(table) if table.values.is_none() && table.daily.is_none() => {
                (&**table, table.column.as_ref().map(Label::text))
            }
            _ => return Ok(None),
        };
        let file = table.file.as_deref().or(self.default_file).ok_or_else(|| {
            let cause = format!(
                "`{}` is taken for a column, and the case names no file",
                column.as_deref().unwrap_or("this")
            );
            Error::input(cause)
                .at_key(key)
                .mend("set `time.series` to the file; a number goes without quotation marks")
        })?;
        table
            .timezone
            .as_deref()
            .map(find_zone)
            .transpose()
            .map_err(|error| error.at_key(format!("{key}.timezone")))?;
        if let Some((name, _)) = table.filter.iter().find(|(_, values)| values.texts().is_empty()) {
            return Err(Error::input("the list of values is empty")
                .at_key(join(&format!("{key}.where"), name))
                .mend("list at least one"));
        }
        let energy_per_step =
            Quantity::of(key, self.document).energy_per_step(table.energy_per_step, table.scale);
        let options = Options { energy_per_step, ..table.options(column) };
        let track =
            self.document.files.track(file, &table.source(), &options, self.zone.as_ref()).map(|track| {
                self.resamples_hours_to.and_then(|step| track.by_counted_hours(step)).map_or(track, Arc::new)
            });
        let with_form = |message: &str| match series {
            Series::Column(name) if message.contains("option `") => {
                format!("{message}; a series with options is written {{ column = {name:?}, … }}")
            }
            _ => message.into(),
        };
        Ok(Some((file.to_string(), track.map_err(|error| error.reworded(with_form).at_key(key))?)))
    }

    /// The file of a load's baseline with its track, or of its members with a track for each span.
    pub fn tracks_of_load(&self, key: &str, load: &Load) -> Result<Vec<(String, Arc<Track>)>> {
        match (&load.baseline, &load.members) {
            (Some(baseline), _) => Ok(Vec::from_iter(self.track(&format!("{key}.baseline"), baseline)?)),
            (_, Some(members)) => {
                let (file, meters) = self.meters(&format!("{key}.members"), members)?;
                Ok(meters.spans().into_iter().map(|track| (file.into(), track)).collect())
            }
            _ => Ok(Vec::new()),
        }
    }

    /// A member for each span of time that any has.
    fn members_spans(&self, file: &CaseFile) -> Result<Vec<FileSeries>> {
        let mut found = Vec::new();
        for (key, table) in
            enabled!(file.load).filter_map(|(_, key, load)| Some((key + ".members", load.members.as_ref()?)))
        {
            let (name, meters) = self.meters(&key, table)?;
            found.extend(meters.spans().into_iter().map(|track| FileSeries {
                key: key.clone(),
                file: name.into(),
                track,
            }));
        }
        Ok(found)
    }

    /// The shortest step of the loads' files, or the quarter hour that peaks are billed by if that is longer.
    fn metered_step(&self, file: &CaseFile) -> Result<Option<i64>> {
        let mut steps = Vec::new();
        for (_, key, load) in enabled!(file.load) {
            steps.extend(self.tracks_of_load(&key, load)?.into_iter().filter_map(|(_, track)| track.step));
        }
        Ok(steps.into_iter().min().map(|step| step.max(HOUR / 4)))
    }
}

/// The length of a series that is written as a list.
fn listed_length(series: &Series) -> Option<usize> {
    match series {
        Series::List(values) => Some(values.len()),
        Series::Table(table) => listed_length(table.values.as_ref()?),
        _ => None,
    }
}

fn window(file: &CaseFile) -> Result<Window> {
    let time = &file.time;
    let moment = |key: &str, value: &Option<toml::Value>| {
        let read = |value: &toml::Value| {
            let text = value.as_str().map_or_else(|| value.to_string(), String::from);
            parse_moment(&text).ok_or_else(|| {
                Error::input(format!("`{text}` is not a date"))
                    .at_key(key)
                    .mend("write \"2024-03-31\" or \"2024-03-31 06:00\"")
            })
        };
        value.as_ref().map(read).transpose()
    };
    Ok(Window {
        step: time
            .step
            .as_ref()
            .map(|step| seconds("time.step", &Length::Text(step.clone()), 1.0))
            .transpose()?
            .map(|step| step as i64),
        steps: time.steps,
        start: moment("time.start", &time.start)?,
        end: moment("time.end", &time.end)?,
        zone: time
            .timezone
            .as_deref()
            .map(find_zone)
            .transpose()
            .map_err(|error| error.at_key("time.timezone"))?,
    })
}

/// Their midnights, in order.
fn holidays(file: &CaseFile, axis: &Axis, warnings: &mut Vec<String>) -> Result<Vec<i64>> {
    let midnight = |(place, value): (usize, &toml::Value)| {
        let text = value.as_str().map_or_else(|| value.to_string(), String::from);
        parse_moment(&text).map(|moment| moment.local).filter(|local| local % DAY == 0).ok_or_else(|| {
            Error::input(format!("`{}` is not a date", shorten(&text, 40)))
                .at_key(format!("time.holidays[{place}]"))
                .mend("write \"2024-12-25\"")
        })
    };
    let mut holidays: Vec<i64> =
        file.time.holidays.iter().enumerate().map(midnight).collect::<Result<_>>()?;
    holidays.sort_unstable();
    let is_in_run =
        |day: &i64| axis.dated && (axis.local[0] - DAY + 1..=axis.local[axis.steps() - 1]).contains(day);
    if !holidays.is_empty() && !holidays.iter().any(is_in_run) {
        warnings.push("`time.holidays` has no effect, as none is a day of the run".into());
    }
    Ok(holidays)
}

/// A series that comes from a file.
pub struct FileSeries {
    pub key: String,
    pub file: String,
    pub track: Arc<Track>,
}

impl Document {
    /// Those of the enabled loads and components.
    pub fn file_series(&self) -> Result<Vec<FileSeries>> {
        let file = self.schema()?;
        let finder = Finder::new(&file, self, &window(&file)?)?;
        let mut found = finder.members_spans(&file)?;
        for (key, series) in all_series(&file) {
            found.extend(finder.track(&key, series)?.map(|(file, track)| FileSeries { key, file, track }));
        }
        Ok(found)
    }
}

/// A length in seconds, where a bare number counts in units of `unit` seconds.
pub fn seconds(key: &str, length: &Length, unit: f64) -> Result<f64> {
    match length {
        Length::Number(count) => Ok(number(key, *count, Allowed::Between(0.0, 1e7))? * unit),
        Length::Text(text) => parse_duration(text).map(|seconds| seconds as f64).ok_or_else(|| {
            Error::input(format!("`{text}` is not a length of time"))
                .at_key(key)
                .mend("write, for example, \"15min\" or \"2h\"")
        }),
    }
}

impl<'a> Reader<'a> {
    /// With `by_meter` the step is that of the loads' files, if these are finer than the rest.
    pub fn new(file: &'a CaseFile, document: &'a Document, by_meter: bool) -> Result<Self> {
        let mut window = window(file)?;
        let finder = Finder::new(file, document, &window)?;
        let (mut tracks, mut lengths) = (Vec::new(), Vec::new());
        let spans = finder.members_spans(file)?;
        for FileSeries { file, track, .. } in &spans {
            let is_one_of_several = spans.iter().filter(|other| other.file == *file).nth(1).is_some();
            let member = if is_one_of_several {
                format!("member `{}` of ", shorten(&track.name, 80))
            } else {
                String::new()
            };
            tracks.push((format!("{member}`{file}`"), Arc::clone(track)));
        }
        for (key, series) in all_series(file) {
            tracks.extend(finder.track(&key, series)?.map(|(name, track)| (format!("`{name}`"), track)));
            lengths.extend(listed_length(series));
        }
        // The commonest length is the horizon, so that the message is about the odd one out.
        let commonest =
            lengths.iter().rev().max_by_key(|length| lengths.iter().filter(|other| other == length).count());
        let listed = tracks.first().map(|(_, track)| track.values.len()).or(commonest.copied());
        let labelled: Vec<(String, &Track)> =
            tracks.iter().map(|(label, track)| (label.clone(), &**track)).collect();
        let mut frame = Frame::new(&window, &labelled, listed)?;
        if by_meter && let Some(step) = finder.metered_step(file)?.filter(|step| frame.step() % step == 0) {
            window.step = Some(step);
            frame = Frame::new(&window, &labelled, listed)?;
        }
        let assumed = tracks
            .iter()
            .flat_map(|(label, track)| track.doubts.iter().map(move |note| format!("{label}: {note}")));
        let (mut warnings, mut axis): (Vec<String>, _) =
            (assumed.chain(frame.notes.iter().take(50).cloned()).collect(), frame.axis());
        axis.holidays = holidays(file, &axis, &mut warnings)?;
        Ok(Self {
            file,
            axis,
            tariffs: NamedTariffs::default(),
            members: HashMap::new(),
            time_needs: HashMap::new(),
            clock_users: IndexSet::new(),
            carriers: Vec::new(),
            sizes: Vec::new(),
            warnings,
            finder,
            frame,
            filled_gaps: 0,
            seen: Vec::new(),
        })
    }

    pub fn carrier(&self, name: &str) -> Carrier {
        Carrier(self.carriers.partition_point(|known| known.as_str() < name))
    }

    /// A length of time as whole steps.
    pub fn steps_in(&self, key: &str, length: &Length) -> Result<usize> {
        let steps = seconds(key, length, HOUR as f64)? / self.axis.step_seconds as f64;
        if (steps - steps.round()).abs() > 1e-6 {
            return Err(Error::input(format!("this is {steps:.2} steps"))
                .at_key(key)
                .mend("make it a whole number of steps"));
        }
        Ok(steps.round() as usize)
    }

    pub fn series_or(
        &mut self,
        key: String,
        series: &Option<Series>,
        default: f64,
        allowed: Allowed,
    ) -> Result<hub::Series> {
        match series {
            Some(series) => self.series(key, series, allowed),
            None => Ok(vec![default; self.axis.steps()]),
        }
    }

    pub fn series(&mut self, key: String, series: &Series, allowed: Allowed) -> Result<hub::Series> {
        let mut values = self.values(&key, series).map_err(|error| error.at_key(&key))?;
        if let Some(factors) = self.finder.document.factors.get(&key) {
            for (value, factor) in
                values.iter_mut().zip(factors.iter().cycle()).filter(|(value, _)| value.is_finite())
            {
                *value *= factor;
            }
        }
        if let Some((step, (cause, mend))) =
            values.iter().enumerate().find_map(|(step, value)| Some((step, allowed.refuse(*value)?)))
        {
            let place = if matches!(series, Series::Number(_)) {
                String::new()
            } else {
                format!(" in {}", self.axis.describe(&[step]))
            };
            let key = if matches!(series, Series::List(_)) { format!("{key}[{step}]") } else { key };
            return Err(Error::input(cause + &place).at_key(key).mend(mend));
        }
        self.seen.push(key);
        Ok(values)
    }

    fn values(&mut self, key: &str, series: &Series) -> Result<hub::Series> {
        let steps = self.axis.steps();
        let track = self.finder.track(key, series)?;
        let (factor, offset) = self.factor_and_offset(key, series, track.as_ref().map(|found| &*found.1));
        let values = match (series, track) {
            (_, Some((file, track))) => {
                let (values, filled) = self
                    .frame
                    .sample(&track)
                    .map_err(|error| error.in_file(self.finder.document.files.shown(&file)))?;
                if filled.count > 0 {
                    self.warnings
                        .push(format!("{} missing value(s) of `{key}` were interpolated", filled.count));
                    self.filled_gaps += filled.count;
                }
                let of_unit = self.unit_use(key, series).doubts(&track, &format!("column `{}`", track.name));
                let doubts = filled.doubt.into_iter().chain(of_unit);
                self.warnings.extend(doubts.map(|doubt| format!("`{file}`: {doubt}")));
                values
            }
            (Series::Number(value), _) => vec![*value; steps],
            (Series::List(values), _) if values.len() == steps => values.clone(),
            (Series::List(values), _) => {
                return Err(Error::input(format!(
                    "the list has {} values, and the horizon has {steps} steps",
                    values.len()
                ))
                .mend(
                    "give all series the same length; to repeat 24 values each day, write { daily = [ … ] }",
                ));
            }
            (Series::Table(table), _) => self.inline(key, table)?,
            (Series::Column(_), None) => Vec::new(),
        };
        Ok(values.into_iter().map(|value| value * factor + offset).collect())
    }

    fn unit_use(&self, key: &str, series: &Series) -> UnitUse<'_> {
        let table = if let Series::Table(table) = series { Some(table) } else { None };
        UnitUse {
            quantity: Quantity::of(key, self.finder.document),
            units: &self.file.units,
            energy_per_step: table.and_then(|table| table.energy_per_step),
            scale: table.and_then(|table| table.scale),
            step: self.axis.step_seconds,
            is_metered: false,
        }
    }

    /// What puts a series' values into the case's units. `track` is its column, if it is from a file.
    pub(super) fn factor_and_offset(&self, key: &str, series: &Series, track: Option<&Track>) -> (f64, f64) {
        let table = if let Series::Table(table) = series { Some(table) } else { None };
        let inline = |table: &SeriesTable| {
            let is_energy = table.energy_per_step == Some(true) && table.values.is_some();
            table.scale.unwrap_or(1.0) / if is_energy { self.axis.hours() } else { 1.0 }
        };
        let factor = match track {
            Some(track) => self.unit_use(key, series).factor(track),
            None => table.map_or(1.0, |table| inline(table)),
        };
        (factor, table.map_or(0.0, |table| table.offset))
    }

    fn inline(&mut self, key: &str, table: &SeriesTable) -> Result<hub::Series> {
        match (&table.values, &table.daily, table.file.is_some() || table.column.is_some()) {
            (Some(values), None, false) => self.values(key, values),
            (None, Some(daily), false) if daily.len() == 24 => {
                if daily.iter().any(|value| *value != daily[0]) {
                    self.clock_users.insert(key.into());
                }
                Ok(self.axis.by_hour(daily))
            }
            _ => Err(Error::input("a series takes one of: a column, `values`, or `daily` with 24 values")
                .mend("keep one of them")),
        }
    }

    /// For a series that was read apart, with so many `filled` gaps.
    pub(super) fn count_read(&mut self, key: &str, filled: usize) {
        self.seen.push(key.into());
        self.filled_gaps += filled;
    }

    /// The warnings, and the count of filled gaps.
    pub fn finish(mut self) -> Result<(Vec<String>, usize)> {
        let file = self.file;
        self.seen.extend(
            enabled!(file.load)
                .filter(|(.., load)| load.elasticity.is_some())
                .map(|(_, key, _)| key + ".elasticity"),
        );
        let document = self.finder.document;
        let disabled = |key: &str| {
            let parts = crate::case::keys::split(key);
            parts.len() > 1
                && document.get(&(join(&parts[0], &parts[1]) + ".enabled")).and_then(toml::Value::as_bool)
                    == Some(false)
        };
        for (name, error) in file.uncertainty.iter().flat_map(|uncertainty| &uncertainty.errors) {
            if error.enabled && !self.seen.contains(&error.key) && !disabled(&error.key) {
                let cause = format!("`{}` is not a series or an elasticity of the case", error.key);
                return Err(Error::input(cause)
                    .at_key(join("uncertainty.errors", name) + ".key")
                    .mend(suggest(&error.key, &self.seen)));
            }
        }
        if !self.clock_users.is_empty() {
            let users: Vec<String> = self.clock_users.iter().take(5).map(|key| format!("`{key}`")).collect();
            let more = if self.clock_users.len() > users.len() { " and others" } else { "" };
            self.warnings.extend(self.axis.doubt_of_clock(&(users.join(", ") + more)));
        }
        let warnings: IndexSet<String> = self.warnings.into_iter().collect();
        Ok((warnings.into_iter().collect(), self.filled_gaps))
    }
}

//! Finds a case's time axis, and turns each series as written into values on it.

use super::conversion::{Quantity, UnitUse};
use super::enabled;
use super::finder::{FileSeries, Finder, listed_length};
use super::listing::all_series;
use super::time::{holidays, seconds, window};
use super::time_needs::TimeNeeds;
use crate::case::keys::join;
use crate::case::schema::{CaseFile, Length, Series, SeriesTable};
use crate::case::tariff::NamedTariffs;
use crate::case::{Allowed, Document};
use crate::demand::Members;
use crate::error::{Error, Result, shorten, suggest};
use crate::hub::{self, Carrier, Size};
use crate::series::{Frame, Track};
use crate::time::{Axis, HOUR};
use indexmap::IndexSet;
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
            options: table.map(|table| (&**table).into()).unwrap_or_default(),
            step: self.axis.step_seconds,
            is_metered: false,
            is_mixed: false,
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

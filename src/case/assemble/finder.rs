//! Finds the file and the column behind each series of a case.

use super::conversion::{Quantity, UnitOptions};
use super::enabled;
use super::listing::all_series;
use super::time::window;
use crate::case::Document;
use crate::case::keys::join;
use crate::case::schema::{CaseFile, Label, Load, Series, SeriesTable};
use crate::error::{Error, Result};
use crate::series::{Options, Track, Window, find_zone};
use crate::time::HOUR;
use jiff::tz::TimeZone;
use std::sync::Arc;

pub struct Finder<'a> {
    pub document: &'a Document,
    pub(super) default_file: Option<&'a str>,
    pub(super) zone: Option<TimeZone>,
    /// The case's step, where files whose rows count hours are resampled to it.
    resamples_hours_to: Option<i64>,
}

impl<'a> Finder<'a> {
    pub(super) fn new(file: &'a CaseFile, document: &'a Document, window: &Window) -> Result<Self> {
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
        let energy_per_step = UnitOptions::from(table).energy_per_step(Quantity::of(key, self.document));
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
    pub(super) fn members_spans(&self, file: &CaseFile) -> Result<Vec<FileSeries>> {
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
    pub(super) fn metered_step(&self, file: &CaseFile) -> Result<Option<i64>> {
        let mut steps = Vec::new();
        for (_, key, load) in enabled!(file.load) {
            steps.extend(self.tracks_of_load(&key, load)?.into_iter().filter_map(|(_, track)| track.step));
        }
        Ok(steps.into_iter().min().map(|step| step.max(HOUR / 4)))
    }
}

/// The length of a series that is written as a list.
pub(super) fn listed_length(series: &Series) -> Option<usize> {
    match series {
        Series::List(values) => Some(values.len()),
        Series::Table(table) => listed_length(table.values.as_ref()?),
        _ => None,
    }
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

//! Finds and reads the file and the column behind each series of a case. It runs before the time axis is known, because
//! the files decide the axis.

mod meter_files;

pub use meter_files::MeterFile;

use super::time::window;
use super::units::UnitOptions;
use crate::case::document::Document;
use crate::case::keys::join;
use crate::case::quantity::Quantity;
use crate::case::schema::{CaseFile, Label, Load, Series, SeriesTable};
use crate::error::{Error, Result};
use crate::series::meters::{Meters, Request};
use crate::series::{Options, Track, Window, find_zone};
use crate::time::HOUR;
use jiff::tz::TimeZone;
use std::sync::Arc;

/// Utilities bill peaks over no less than a quarter of an hour, so finer data gain nothing for a demand charge.
const SHORTEST_METERED_STEP: i64 = HOUR / 4;

pub struct Finder<'a> {
    pub(super) document: &'a Document,
    /// The file `time.series`, for series that name none.
    default_file: Option<&'a str>,
    zone: Option<TimeZone>,
    /// The step that files whose rows are numbered hours are resampled to. If it is `None`, each such row is one step.
    resamples_hours_to: Option<i64>,
}

/// A series that comes from a file.
pub struct FileSeries {
    pub key: String,
    /// The file's name as the case writes it.
    pub file: String,
    pub track: Arc<Track>,
    /// How many members' series the file has, if the track stands for them.
    pub members: Option<usize>,
    /// What was read of the file, if the series is the net of several channels.
    meters: Option<Arc<Meters>>,
}

impl<'a> Finder<'a> {
    pub(super) fn new(file: &'a CaseFile, document: &'a Document, window: &Window) -> Result<Self> {
        let mut finder = Self {
            document,
            default_file: file.time.series.as_deref(),
            zone: window.zone.clone(),
            resamples_hours_to: None,
        };
        // Rows that are numbered as hours are resampled only if the case states its step but not its length. If any
        // series is a list, or a file with no times, it has one value for each step, and such rows are taken as steps.
        let Some(step) = window.step.filter(|_| window.steps.is_none() && window.end.is_none()) else {
            return Ok(finder);
        };
        let has_times = |track: &Track| track.step.is_some() || track.by_counted_hours(step).is_some();
        for (key, series) in file.all_series() {
            if series.listed_length().is_some()
                || finder.find(&key, series)?.is_some_and(|found| !has_times(&found.track))
            {
                return Ok(finder);
            }
        }
        if finder.member_spans(file)?.iter().all(|found| found.track.step.is_some()) {
            finder.resamples_hours_to = Some(step);
        }
        Ok(finder)
    }

    /// Reads the column behind the series at `key`. Gives `None` for a series whose values are written in the case.
    pub fn find(&self, key: &str, series: &Series) -> Result<Option<FileSeries>> {
        let no_options = SeriesTable::default();
        let (table, column) = match series {
            Series::Column(column) => (&no_options, Some(column.clone())),
            Series::Table(table) if table.is_from_file() => {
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
        if let Some(zone) = &table.timezone {
            find_zone(zone).map_err(|error| error.at_key(format!("{key}.timezone")))?;
        }
        if let Some((name, _)) = table.filter.iter().find(|(_, values)| values.texts().is_empty()) {
            return Err(Error::input("the list of values is empty")
                .at_key(join(&format!("{key}.where"), name))
                .mend("list at least one"));
        }
        let energy_per_step =
            UnitOptions::from(table).energy_per_step(Quantity::of(key, self.document.table()));
        let options = Options { energy_per_step, ..table.options(column) };
        let (track, meters) = self
            .track(file, table, &options)
            .map_err(|error| error.reworded(|message| with_table_form(message, series)).at_key(key))?;
        let resampled = self.resamples_hours_to.and_then(|step| track.by_counted_hours(step));
        Ok(Some(FileSeries {
            key: key.into(),
            file: file.into(),
            track: resampled.map_or(track, Arc::new),
            members: None,
            meters,
        }))
    }

    /// Reads one column of a file, or the net of several channels together with what was read of the file.
    fn track(
        &self,
        file: &str,
        table: &SeriesTable,
        options: &Options,
    ) -> Result<(Arc<Track>, Option<Arc<Meters>>)> {
        let files = &self.document.files;
        let source = &table.source();
        let channels = &table.channels();
        let zone = self.zone.as_ref();
        if !channels.are_given() {
            return Ok((files.track(file, source, options, zone)?, None));
        }
        let meters = files.meters(file, &Request { source, options, meter: None, channels, zone })?;
        let [track] = &meters.tracks[..] else {
            return Err(Error::input(format!(
                "these channels are those of {} customers",
                meters.tracks.len()
            ))
            .mend("name the channels of one in full, or read them all as a load's `members`"));
        };
        let mut track = Track::clone(track);
        track.warnings.clone_from(&meters.warnings);
        Ok((track.into(), Some(meters)))
    }

    /// The data behind the load at `key`: its baseline if that is from a file, or the spans of its members.
    pub fn data_of_load(&self, key: &str, load: &Load) -> Result<Vec<FileSeries>> {
        match (&load.baseline, self.metered_members(load)) {
            (Some(baseline), _) => Ok(Vec::from_iter(self.find(&format!("{key}.baseline"), baseline)?)),
            (_, Some(members)) => self.spans(&format!("{key}.members"), members),
            _ => Ok(Vec::new()),
        }
    }

    /// The step at which the loads' peaks are metered: the shortest step of their files, but at least 15 minutes.
    pub(super) fn metered_step(&self, file: &CaseFile) -> Result<Option<i64>> {
        let mut steps = Vec::new();
        for load in file.loads() {
            steps.extend(
                self.data_of_load(&load.key, load.table)?.iter().filter_map(|found| found.track.step),
            );
        }
        Ok(steps.into_iter().min().map(|step| step.max(SHORTEST_METERED_STEP)))
    }
}

/// A series written as a bare column name can have no options. So if `message` advises an option, this adds how to
/// write the series as a table. Messages mark an option as [`as_flags`](crate::series::as_flags) expects.
fn with_table_form(message: &str, series: &Series) -> String {
    match series {
        Series::Column(name) if message.contains("option `") => {
            format!("{message}; a series with options is written {{ column = {name:?}, … }}")
        }
        _ => message.into(),
    }
}

impl Document {
    /// Every series of the enabled loads and components that comes from a file.
    pub fn file_series(&self) -> Result<Vec<FileSeries>> {
        let file = self.schema()?;
        let finder = Finder::new(&file, self, &window(&file)?)?;
        let mut all_series = finder.member_spans(&file)?;
        for (key, series) in file.all_series() {
            all_series.extend(finder.find(&key, series)?);
        }
        Ok(all_series)
    }
}

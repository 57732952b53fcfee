//! Finds and reads the file and the column behind each series of a case. It runs before the time axis is known, because
//! the files decide the axis.

use super::time::window;
use super::units::UnitOptions;
use crate::case::document::Document;
use crate::case::keys::join;
use crate::case::quantity::Quantity;
use crate::case::schema::{CaseFile, Label, Load, MemberSeries, Members, Series, SeriesTable};
use crate::error::{Error, Result};
use crate::series::meters::{Meters, Request, unused_warning};
use crate::series::{Channel, Channels, Direction, Options, Track, Window, find_zone};
use crate::time::HOUR;
use jiff::tz::TimeZone;
use std::collections::HashSet;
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
    /// What was read of the file, if the series is the net of several channels.
    meters: Option<Arc<Meters>>,
}

/// The file of a load's members.
pub struct MeterFile {
    /// The file's name as the case writes it.
    pub name: String,
    pub meters: Arc<Meters>,
}

impl MeterFile {
    /// One member's column for each distinct span of time in the file, which is enough for checks on the time axis.
    fn spans(&self, key: &str) -> Vec<FileSeries> {
        let span = |track| FileSeries { key: key.into(), file: self.name.clone(), track, meters: None };
        self.meters.spans().into_iter().map(span).collect()
    }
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

    /// Reads the file of the members at `key`.
    pub(super) fn meter_file(&self, key: &str, table: &Members) -> Result<MeterFile> {
        let file = table.file.as_deref().or(self.default_file).ok_or_else(|| {
            Error::input("the members need a file")
                .at_key(key)
                .mend("add `file = \"meters.csv\"`, with a column for each member")
        })?;
        let options = Options {
            energy_per_step: UnitOptions::from(table).energy_per_step(Quantity::Power),
            ..table.options(table.column.as_ref().map(Label::text))
        };
        let meter = table.member.as_ref().map(Label::text);
        let request = Request {
            source: &table.source(),
            options: &options,
            meter: meter.as_deref(),
            channels: &table.channels(),
            zone: self.zone.as_ref(),
        };
        self.read_meters(key, file, request)
    }

    /// Reads the file at `key`, which has a device's series for each member.
    pub(super) fn device_file(&self, key: &str, stated: &MemberSeries) -> Result<MeterFile> {
        let no_options = SeriesTable::default();
        let table = stated.series.table().unwrap_or(&no_options);
        let file = table.file.as_deref().or(self.default_file).ok_or_else(|| {
            Error::input("the series needs a file")
                .at_key(key)
                .mend("add `file = \"panels.csv\"`, with a column for each member")
        })?;
        let options = Options {
            energy_per_step: UnitOptions::from(table)
                .energy_per_step(Quantity::of(key, self.document.table())),
            ..table.options(table.column.as_ref().map(Label::text))
        };
        // Whichever option names the channels, they add up to the device's output.
        let mut channels = table.channels();
        channels.list.iter_mut().for_each(|channel| channel.direction = Direction::Import);
        let meter = stated.member.as_ref().map(Label::text);
        let source = &table.source();
        let request = Request {
            source,
            options: &options,
            meter: meter.as_deref(),
            channels: &channels,
            zone: self.zone.as_ref(),
        };
        self.read_meters(key, file, request)
    }

    /// In a wide file, a `column` with a `*` is a pattern for the members' headings, unless it is a heading itself.
    fn read_meters(&self, key: &str, file: &str, request: Request) -> Result<MeterFile> {
        let files = &self.document.files;
        let pattern =
            request.options.column.clone().map(|name| Channel { name, direction: Direction::Import });
        let meters = match pattern.filter(Channel::is_pattern) {
            Some(pattern) if request.meter.is_none() && !request.channels.are_given() => {
                let options = &Options { column: None, ..request.options.clone() };
                let channels = &Channels { list: vec![pattern], column: None };
                let by_pattern = files.meters(file, &Request { options, channels, ..request });
                by_pattern.or_else(|error| files.meters(file, &request).map_err(|_| error))
            }
            _ => files.meters(file, &request),
        };
        Ok(MeterFile { name: file.into(), meters: meters.map_err(|error| error.at_key(key))? })
    }

    /// The table of a load's members, if their loads are in a file.
    pub fn metered_members<'t>(&self, load: &'t Load) -> Option<&'t Members> {
        load.metered_members(self.default_file.is_some())
    }

    /// The files of the enabled devices that have a series for each member, with their keys.
    fn device_files(&self, file: &CaseFile) -> Result<Vec<(String, MeterFile)>> {
        let mut found = Vec::new();
        for (key, stated) in file.series_by_member() {
            let meters = self.device_file(&key, stated)?;
            found.push((key, meters));
        }
        Ok(found)
    }

    fn spans(&self, key: &str, table: &Members) -> Result<Vec<FileSeries>> {
        Ok(self.meter_file(key, table)?.spans(key))
    }

    /// The [`spans`](MeterFile::spans) of the members of all enabled loads, and of their devices.
    pub(super) fn member_spans(&self, file: &CaseFile) -> Result<Vec<FileSeries>> {
        let mut spans = Vec::new();
        for load in file.loads() {
            if let Some(members) = self.metered_members(load.table) {
                spans.extend(self.spans(&(load.key + ".members"), members)?);
            }
        }
        spans.extend(self.device_files(file)?.iter().flat_map(|(key, found)| found.spans(key)));
        Ok(spans)
    }

    /// Warns of the channels that a load leaves out of its file, unless another series of the case reads them.
    pub(super) fn unused_channel_warnings(&self, file: &CaseFile) -> Result<Vec<String>> {
        let mut meter_files = Vec::new();
        for load in file.loads() {
            if let Some(members) = self.metered_members(load.table) {
                meter_files.push(self.meter_file(&(load.key + ".members"), members)?);
            }
        }
        let all_series = file.all_series();
        let has_channels = |series: &Series| series.table().is_some_and(|table| table.imports.is_some());
        if meter_files.iter().all(|found| found.meters.channels.unused.is_empty())
            && !all_series.iter().any(|(_, series)| has_channels(series))
        {
            return Ok(Vec::new());
        }
        // Each entry is a file, and the name of a column or a channel in it.
        let mut read = HashSet::new();
        for (key, series) in all_series {
            let Some(FileSeries { file: name, track, meters, .. }) = self.find(&key, series)? else {
                continue;
            };
            let filter = series.table().into_iter().flat_map(|table| table.options(None).filter);
            read.extend(
                filter.map(|(_, value)| value).chain([track.name.clone()]).map(|part| (name.clone(), part)),
            );
            meter_files.extend(meters.map(|meters| MeterFile { name, meters }));
        }
        let device_files = self.device_files(file)?;
        for MeterFile { name, meters } in
            meter_files.iter().chain(device_files.iter().map(|(_, found)| found))
        {
            let parts = meters.channels.used.iter().chain(meters.tracks.iter().map(|track| &track.name));
            read.extend(parts.map(|part| (name.clone(), part.clone())));
        }
        let warning = |MeterFile { name, meters }: &MeterFile| {
            let mut unused = meters.channels.unused.clone();
            unused.retain(|part| !read.contains(&(name.clone(), part.clone())));
            Some(format!("`{name}`: {}", unused_warning(&unused)?))
        };
        Ok(meter_files.iter().filter_map(warning).collect())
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

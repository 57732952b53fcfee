//! Finds and reads the files that have a series for each member: their loads, and the output of their panels.

use super::{FileSeries, Finder};
use crate::case::quantity::Quantity;
use crate::case::reader::units::UnitOptions;
use crate::case::schema::{CaseFile, Label, Load, MemberSeries, Members, Series, SeriesTable};
use crate::error::{Error, Result};
use crate::series::meters::{Meters, Request, unused_warning};
use crate::series::{Channel, Channels, Direction, Options};
use std::collections::HashSet;
use std::sync::Arc;

/// A file with a series for each member.
pub struct MeterFile {
    /// The file's name as the case writes it.
    pub name: String,
    pub meters: Arc<Meters>,
}

impl MeterFile {
    /// One member's column for each distinct span of time in the file, which is enough for checks on the time axis.
    fn spans(&self, key: &str) -> Vec<FileSeries> {
        let members = Some(self.meters.tracks.len());
        let span =
            |track| FileSeries { key: key.into(), file: self.name.clone(), track, members, meters: None };
        self.meters.spans().into_iter().map(span).collect()
    }
}

impl Finder<'_> {
    /// Reads the file of the members at `key`.
    pub(in crate::case::reader) fn meter_file(&self, key: &str, table: &Members) -> Result<MeterFile> {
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
    pub(in crate::case::reader) fn device_file(&self, key: &str, stated: &MemberSeries) -> Result<MeterFile> {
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

    pub(super) fn spans(&self, key: &str, table: &Members) -> Result<Vec<FileSeries>> {
        Ok(self.meter_file(key, table)?.spans(key))
    }

    /// The [`spans`](MeterFile::spans) of the members of all enabled loads, and of their devices.
    pub(in crate::case::reader) fn member_spans(&self, file: &CaseFile) -> Result<Vec<FileSeries>> {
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
    pub(in crate::case::reader) fn unused_channel_warnings(&self, file: &CaseFile) -> Result<Vec<String>> {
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
}

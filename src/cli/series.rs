//! The commands that read one data file: `series` and `fit`.

use super::arguments::{FitArguments, Reading, SeriesArguments};
use super::output::{self, Destination, print};
use crate::api::{self, Regression, Report};
use crate::case::{Allowed, number};
use crate::error::Result;
use crate::folder::Folder;
use crate::series::text::{MOST_DATA_BYTES, read_bytes};
use crate::series::{Decimal, Options, Tables, Track, as_flags};
use crate::statistics::extent;
use crate::time::HOUR;
use crate::words::rounded;
use serde_json::json;

fn with_table<T>(reading: &Reading, job: impl FnOnce(&Tables) -> Result<T>) -> Result<T> {
    let bytes = read_bytes(&reading.file, MOST_DATA_BYTES)?;
    Tables::read(&bytes, &reading.source())
        .and_then(|tables| job(&tables))
        .map_err(|error| error.reworded(as_flags).in_file(reading.file.display().to_string()))
}

pub fn show(arguments: &SeriesArguments) -> Result<u8> {
    let reading = &arguments.reading;
    let scale = number("--scale", arguments.scale, Allowed::Any)?;
    let offset = number("--offset", arguments.offset, Allowed::Any)?;
    let options = Options {
        energy_per_step: Some(arguments.energy_per_step),
        ..reading.options(arguments.column.clone())
    };
    let shown = with_table(reading, |tables| {
        let mut track = Track::read(tables, &options, None)?;
        let filled = track.checked(0..track.values.len())?;
        let is_unconverted = track.seems_energy()
            && !track.is_energy
            && scale == 1.0
            && track.step.is_some_and(|step| step != HOUR);
        let more = filled.doubt.into_iter().chain(is_unconverted.then(|| {
            format!(
                "column `{}` holds the energy in each step, and is shown as it stands; the option `energy_per_step = true` shows the power that a case or a bill would use",
                track.name
            )
        }));
        track.doubts = track.doubts.iter().cloned().chain(more).map(|doubt| as_flags(&doubt)).collect();
        let scale = scale * if track.is_energy { track.per_hour(HOUR) } else { 1.0 };
        for value in std::sync::Arc::make_mut(&mut track.values) {
            *value = *value * scale + offset;
        }
        Ok(Shown { track, filled: filled.count })
    })?;
    print(&if reading.json { shown.json() } else { crate::report::wrapped(&shown.text()) })?;
    for note in &shown.track.doubts {
        output::complain("note", note);
    }
    Ok(0)
}

/// A column as it was read.
struct Shown {
    track: Track,
    /// How many gaps were filled.
    filled: usize,
}

impl Shown {
    fn minutes(&self) -> i64 {
        self.track.step.unwrap_or(HOUR) / 60
    }

    fn decimal(&self) -> &'static str {
        if self.track.decimal == Decimal::Point { "point" } else { "comma" }
    }

    fn json(&self) -> String {
        let (Self { track, filled }, account) = (self, &self.track.account);
        let (min, max) = extent(track.values.iter().copied()).unwrap_or_default();
        let [start, end] = track.span().map_or([None, None], |span| span.map(Some));
        let summary = json!({
            "column": track.name,
            "unit": track.unit.as_ref().map(|unit| &unit.written),
            "steps": track.values.len(),
            "step_minutes": self.minutes(),
            "sum": track.values.iter().sum::<f64>(),
            "min": min,
            "max": max,
            "start": start,
            "end": end,
            "clock": account.clock,
            "filled_gaps": filled,
            "decimal": self.decimal(),
            "read_as": account.read_as,
            "header_row": account.header_row,
            "time_column": account.time_column,
            "stamp": account.stamp,
            "first_stamp": account.first_stamp,
            "last_stamp": account.last_stamp,
            "rows": account.rows,
            "left_out": account.left_out,
            "notes": track.doubts,
        });
        format!("{summary:#}\n")
    }

    fn text(&self) -> String {
        let (Self { track, filled }, account) = (self, &self.track.account);
        let (steps, sum) = (track.values.len(), track.values.iter().sum::<f64>());
        let (min, max) = extent(track.values.iter().copied()).unwrap_or_default();
        let [min, max, mean] = [min, max, sum / steps as f64].map(rounded);
        let first: Vec<String> = track.values.iter().take(6).map(f64::to_string).collect();
        let caveat = if track.step.is_none() { " (the file gives no step; a case sets its own)" } else { "" };
        let lines = [
            ("file", format!("{}, with a decimal {}", account.read_as, self.decimal())),
            ("header", account.describe_header()),
            ("column", track.name.clone()),
            ("unit", track.unit.as_ref().map_or("not stated".into(), |unit| unit.written.clone())),
            ("stamps", account.describe_stamps()),
            ("steps", format!("{steps} × {} min{caveat}", self.minutes())),
            ("time", track.span().map_or("no dates".into(), |[start, end]| format!("{start} to {end}"))),
            ("clock", account.clock.clone()),
            ("rows", account.describe_rows()),
            ("values", format!("{}, …", first.join(", "))),
            ("range", format!("{min} to {max}, mean {mean}, sum {sum:.3}")),
            ("gaps", format!("{filled} filled")),
        ];
        lines.iter().map(|(label, text)| format!("{label:7} {text}\n")).collect()
    }
}

pub fn fit(arguments: &FitArguments) -> Result<u8> {
    let FitArguments { load, price, control: controls, reading, .. } = arguments;
    let regression =
        controls.iter().fold(Regression::new(load, price), |regression, column| regression.control(column));
    let mut file = super::bill::data_file(reading);
    file.time.extend(arguments.local_zone.clone().map(|zone| ("timezone".to_string(), zone.into())));
    let results = Report::from(api::fit(&file, &regression.cross(arguments.cross))?).results;
    let destination = Destination::new(
        arguments.out.as_deref(),
        &reading.file.file_stem().unwrap_or_default().to_string_lossy(),
        reading.json,
    );
    let destination = destination.drawn(arguments.look.style(None, Vec::new())?, arguments.no_figures);
    destination.deliver(&mut Folder::open(&destination.path)?, &results)
}

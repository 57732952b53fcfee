//! The commands that read one data file: `series` and `fit`.

use super::arguments::{FitArguments, Reading, SeriesArguments};
use super::output::{self, print};
use crate::case::{Allowed, number};
use crate::error::Result;
use crate::folder::Folder;
use crate::series::text::{MOST_DATA_BYTES, read_bytes};
use crate::series::{Decimal, HOUR, Table, Track};
use crate::statistics::extent;
use crate::study;
use crate::words::rounded;
use serde_json::json;

fn with_table<T>(reading: &Reading, job: impl FnOnce(&Table) -> Result<T>) -> Result<T> {
    let bytes = read_bytes(&reading.file, MOST_DATA_BYTES)?;
    Table::read(&bytes, reading.sheet.as_deref())
        .and_then(|table| job(&table))
        .map_err(|error| error.in_file(reading.file.display().to_string()))
}

pub fn show(arguments: &SeriesArguments) -> Result<u8> {
    let reading = &arguments.reading;
    let scale = number("--scale", arguments.scale, Allowed::Any)?;
    let offset = number("--offset", arguments.offset, Allowed::Any)?;
    let mut shown = with_table(reading, |table| {
        let track = Track::read(table, &reading.options(arguments.column.clone()), None)?;
        let filled = track.checked(0..track.values.len())?;
        Ok(Shown { track, filled, format: table.format.clone() })
    })?;
    let scale = scale * if arguments.energy_per_step { shown.track.per_hour(HOUR)? } else { 1.0 };
    for value in &mut shown.track.values {
        *value = *value * scale + offset;
    }
    print(&if reading.json { shown.json() } else { shown.text() })?;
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
    format: String,
}

impl Shown {
    fn minutes(&self) -> i64 {
        self.track.step.unwrap_or(HOUR) / 60
    }

    fn decimal(&self) -> &'static str {
        if self.track.decimal == Decimal::Point { "point" } else { "comma" }
    }

    fn json(&self) -> String {
        let Self { track, filled, format } = self;
        let (min, max) = extent(track.values.iter().copied()).unwrap_or_default();
        let [start, end] = track.span().map_or([None, None], |span| span.map(Some));
        let summary = json!({
            "column": track.name,
            "steps": track.values.len(),
            "step_minutes": self.minutes(),
            "sum": track.values.iter().sum::<f64>(),
            "min": min,
            "max": max,
            "start": start,
            "end": end,
            "clock": track.describe_clock(),
            "filled_gaps": filled,
            "decimal": self.decimal(),
            "read_as": format,
            "notes": track.doubts,
        });
        format!("{summary:#}\n")
    }

    fn text(&self) -> String {
        let Self { track, filled, format } = self;
        let (steps, sum) = (track.values.len(), track.values.iter().sum::<f64>());
        let (min, max) = extent(track.values.iter().copied()).unwrap_or_default();
        let [min, max, mean] = [min, max, sum / steps as f64].map(rounded);
        let first: Vec<String> = track.values.iter().take(6).map(f64::to_string).collect();
        let caveat = if track.step.is_none() { " (the file gives no step; a case sets its own)" } else { "" };
        let lines = [
            ("file", format!("{format}, with a decimal {}", self.decimal())),
            ("column", track.name.clone()),
            ("steps", format!("{steps} × {} min{caveat}", self.minutes())),
            ("time", track.span().map_or("no dates".into(), |[start, end]| format!("{start} to {end}"))),
            ("clock", track.describe_clock()),
            ("values", format!("{}, …", first.join(", "))),
            ("range", format!("{min} to {max}, mean {mean}, sum {sum:.3}")),
            ("gaps", format!("{filled} filled")),
        ];
        lines.iter().map(|(label, text)| format!("{label:7} {text}\n")).collect()
    }
}

pub fn fit(arguments: &FitArguments) -> Result<u8> {
    let FitArguments { load, price, control: controls, reading, .. } = arguments;
    let name = &reading.file.file_name().unwrap_or_default().to_string_lossy();
    let request = |table: &Table| {
        study::fit::fit(&study::fit::Request {
            name,
            table,
            options: reading.options(None),
            load,
            price,
            controls,
            neighbours: arguments.cross.into(),
        })
    };
    let results = with_table(reading, request)?;
    let path = arguments.out.clone().unwrap_or_else(|| {
        output::default_folder(&reading.file.file_stem().unwrap_or_default().to_string_lossy())
    });
    Folder::open(&path)?.replace(&results.contents(), |_| false)?;
    output::show(
        &results,
        reading.json,
        Some(format!("{}; a case can name elasticity.toml there", path.display())),
    )
}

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
    let (reading, scale, offset) = (
        &arguments.reading,
        number("--scale", arguments.scale, Allowed::Any)?,
        number("--offset", arguments.offset, Allowed::Any)?,
    );
    let (track, filled, format) = with_table(reading, |table| {
        let track = Track::read(table, &reading.options(arguments.column.clone()), None)?;
        let filled = track.checked(0..track.values.len())?;
        Ok((track, filled, table.format.clone()))
    })?;
    let step = track.step.unwrap_or(HOUR);
    let scale = scale * if arguments.energy_per_step { track.per_hour(HOUR)? } else { 1.0 };
    let values: Vec<f64> = track.values.iter().map(|value| value * scale + offset).collect();
    let (sum, (min, max)) = (values.iter().sum::<f64>(), extent(values.iter().copied()).unwrap_or_default());
    let [start, end] = track.span().map_or([None, None], |span| span.map(Some));
    let (minutes, decimal) = (step / 60, if track.decimal == Decimal::Point { "point" } else { "comma" });
    let shown = if reading.json {
        let summary = json!({
            "column": track.name, "steps": values.len(), "step_minutes": minutes, "sum": sum, "min": min, "max": max, "start": start, "end": end,
            "clock": track.describe_clock(), "filled_gaps": filled, "decimal": decimal, "read_as": format, "notes": track.doubts,
        });
        format!("{summary:#}\n")
    } else {
        let first: Vec<String> = values.iter().take(6).map(f64::to_string).collect();
        let lines = [
            ("file", format!("{format}, with a decimal {decimal}")),
            ("column", track.name.clone()),
            (
                "steps",
                format!(
                    "{} × {minutes} min{}",
                    values.len(),
                    if track.step.is_none() { " (the file gives no step; a case sets its own)" } else { "" }
                ),
            ),
            ("time", start.zip(end).map_or("no dates".into(), |(start, end)| format!("{start} to {end}"))),
            ("clock", track.describe_clock()),
            ("values", format!("{}, …", first.join(", "))),
            (
                "range",
                format!(
                    "{} to {}, mean {}, sum {sum:.3}",
                    rounded(min),
                    rounded(max),
                    rounded(sum / values.len() as f64)
                ),
            ),
            ("gaps", format!("{filled} filled")),
        ];
        lines.iter().map(|(label, text)| format!("{label:7} {text}\n")).collect()
    };
    print(&shown)?;
    track.doubts.iter().for_each(|note| output::complain("note", note));
    Ok(0)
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

//! The command `series`, which shows how one column of a data file is read, so that the user can check it before a case
//! uses it.

use super::arguments::SeriesArguments;
use super::exit::Exit;
use super::terminal;
use crate::case::{Allowed, number};
use crate::error::Result;
use crate::series::text::{MAX_DATA_BYTES, read_bytes};
use crate::series::{Decimal, Tables, Track, as_flags};
use crate::statistics::extent;
use crate::time::HOUR;
use crate::words::rounded;
use serde_json::json;

const VALUES_SHOWN: usize = 6;

pub fn show(arguments: &SeriesArguments) -> Result<Exit> {
    let input = &arguments.input;
    number("--scale", arguments.scale, Allowed::Any)?;
    number("--offset", arguments.offset, Allowed::Any)?;
    let bytes = read_bytes(&input.file, MAX_DATA_BYTES)?;
    let column = Column::read(&bytes, arguments)
        .map_err(|error| error.reworded(as_flags).in_file(input.file.display().to_string()))?;
    if input.json {
        terminal::print(&column.json())?;
    } else {
        terminal::print_wrapped(&column.text())?;
    }
    for note in &column.notes {
        terminal::note(note);
    }
    Ok(Exit::Done)
}

/// A column as it was read, with its scale and offset applied.
struct Column {
    track: Track,
    filled_gaps: usize,
    /// What was assumed in reading it.
    notes: Vec<String>,
}

impl Column {
    fn read(bytes: &[u8], arguments: &SeriesArguments) -> Result<Self> {
        let tables = Tables::read(bytes, &arguments.input.source())?;
        let options = arguments.input.options(arguments.column.clone(), arguments.energy_per_step);
        let mut track = Track::read(&tables, &options, None)?;
        let filled = track.check_gaps(0..track.values.len())?;
        let mut notes: Vec<String> = track.warnings.iter().cloned().chain(filled.warning).collect();
        let is_unconverted_energy = track.seems_energy() && !track.is_energy && arguments.scale == 1.0;
        if is_unconverted_energy && track.step.is_some_and(|step| step != HOUR) {
            notes.push(format!(
                "column `{}` holds the energy in each step, and is shown as it stands; the option `energy_per_step = true` shows the power that a case or a bill would use",
                track.name
            ));
        }
        let scale = arguments.scale * if track.is_energy { track.per_hour(HOUR) } else { 1.0 };
        for value in std::sync::Arc::make_mut(&mut track.values) {
            *value = *value * scale + arguments.offset;
        }
        Ok(Self {
            track,
            filled_gaps: filled.count,
            notes: notes.iter().map(|note| as_flags(note)).collect(),
        })
    }

    fn step_minutes(&self) -> i64 {
        self.track.step.unwrap_or(HOUR) / 60
    }

    fn decimal_mark(&self) -> &'static str {
        if self.track.decimal == Decimal::Point { "point" } else { "comma" }
    }

    fn json(&self) -> String {
        let track = &self.track;
        let provenance = &track.provenance;
        let (min, max) = extent(track.values.iter().copied()).unwrap_or_default();
        let [start, end] = track.span().map_or([None, None], |span| span.map(Some));
        let summary = json!({
            "column": track.name,
            "unit": track.unit.as_ref().map(|unit| &unit.written),
            "steps": track.values.len(),
            "step_minutes": self.step_minutes(),
            "sum": track.values.iter().sum::<f64>(),
            "min": min,
            "max": max,
            "start": start,
            "end": end,
            "clock": provenance.clock,
            "filled_gaps": self.filled_gaps,
            "decimal": self.decimal_mark(),
            "read_as": provenance.read_as,
            "header_row": provenance.header_row,
            "time_column": provenance.time_column,
            "stamp": provenance.stamp,
            "first_stamp": provenance.first_stamp,
            "last_stamp": provenance.last_stamp,
            "rows": provenance.rows,
            "left_out": provenance.left_out,
            "notes": self.notes,
        });
        format!("{summary:#}\n")
    }

    fn text(&self) -> String {
        let track = &self.track;
        let provenance = &track.provenance;
        let steps = track.values.len();
        let sum: f64 = track.values.iter().sum();
        let (min, max) = extent(track.values.iter().copied()).unwrap_or_default();
        let [min, max, mean] = [min, max, sum / steps as f64].map(rounded);
        let first: Vec<String> = track.values.iter().take(VALUES_SHOWN).map(f64::to_string).collect();
        let caveat = if track.step.is_none() { " (the file gives no step; a case sets its own)" } else { "" };
        let lines = [
            ("file", format!("{}, with a decimal {}", provenance.read_as, self.decimal_mark())),
            ("header", provenance.describe_header()),
            ("column", track.name.clone()),
            ("unit", track.unit.as_ref().map_or("not stated".into(), |unit| unit.written.clone())),
            ("stamps", provenance.describe_stamps()),
            ("steps", format!("{steps} × {} min{caveat}", self.step_minutes())),
            ("time", track.span().map_or("no dates".into(), |[start, end]| format!("{start} to {end}"))),
            ("clock", provenance.clock.clone()),
            ("rows", provenance.describe_rows()),
            ("values", format!("{}, …", first.join(", "))),
            ("range", format!("{min} to {max}, mean {mean}, sum {sum:.3}")),
            ("gaps", format!("{} filled", self.filled_gaps)),
        ];
        lines.iter().map(|(label, text)| format!("{label:7} {text}\n")).collect()
    }
}

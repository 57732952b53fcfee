//! Reads EnergyPlus weather (EPW) files. The fields, and their codes for a missing value, are those of the
//! EnergyPlus data dictionary.

use super::{ReadContext, delimited, first_text};
use crate::error::{Error, Result};
use crate::series::clock::{Clock, fixed_zone};
use crate::series::grid::{Cell, DeclaredClock, Grid, Row, Sheet};
use crate::time::{HOUR, midnight, placeholder_year, written, written_offset};
use std::collections::HashSet;

/// The threshold of a field that has no code for a missing value.
const NEVER: f64 = f64::INFINITY;

/// Each field's name, and the threshold at or above which its value stands for "missing".
const FIELDS: [(&str, f64); 35] = [
    ("Year", NEVER),
    ("Month", NEVER),
    ("Day", NEVER),
    ("Hour", NEVER),
    ("Minute", NEVER),
    ("Data Source and Uncertainty Flags", NEVER),
    ("Dry Bulb Temperature (C)", 99.9),
    ("Dew Point Temperature (C)", 99.9),
    ("Relative Humidity (%)", 999.0),
    ("Atmospheric Station Pressure (Pa)", 999_999.0),
    ("Extraterrestrial Horizontal Radiation (Wh/m2)", 9999.0),
    ("Extraterrestrial Direct Normal Radiation (Wh/m2)", 9999.0),
    ("Horizontal Infrared Radiation Intensity (Wh/m2)", 9999.0),
    ("Global Horizontal Radiation (Wh/m2)", 9999.0),
    ("Direct Normal Radiation (Wh/m2)", 9999.0),
    ("Diffuse Horizontal Radiation (Wh/m2)", 9999.0),
    ("Global Horizontal Illuminance (lux)", 999_900.0),
    ("Direct Normal Illuminance (lux)", 999_900.0),
    ("Diffuse Horizontal Illuminance (lux)", 999_900.0),
    ("Zenith Luminance (Cd/m2)", 9999.0),
    ("Wind Direction (degrees)", 999.0),
    ("Wind Speed (m/s)", 999.0),
    ("Total Sky Cover (tenths)", 99.0),
    ("Opaque Sky Cover (tenths)", 99.0),
    ("Visibility (km)", 9999.0),
    ("Ceiling Height (m)", 99_999.0),
    ("Present Weather Observation", NEVER),
    ("Present Weather Codes", NEVER),
    ("Precipitable Water (mm)", 999.0),
    ("Aerosol Optical Depth (thousandths)", 0.999),
    ("Snow Depth (cm)", 999.0),
    ("Days Since Last Snowfall", 99.0),
    ("Albedo", 999.0),
    ("Liquid Precipitation Depth (mm)", 999.0),
    ("Liquid Precipitation Quantity (h)", 99.0),
];

pub fn recognises(bytes: &[u8]) -> bool {
    let text = first_text(bytes).to_uppercase();
    text.starts_with("LOCATION,")
        && text.lines().nth(1).is_some_and(|line| line.starts_with("DESIGN CONDITIONS"))
}

fn damaged(row: &Row, cause: &str) -> Error {
    row.error(cause).mend("correct the line, or download the file again")
}

/// The first five fields of a record.
struct RecordTime {
    year: i64,
    month: i64,
    day: i64,
    /// From 1 to 24. Hour 1 ends at 01:00.
    hour: i64,
    minute: i64,
}

fn time_of(row: &Row) -> Result<RecordTime> {
    let field = |index: usize| row.text(index).parse::<u16>().ok().map(i64::from);
    let time = || {
        Some(RecordTime {
            year: field(0)?,
            month: field(1)?,
            day: field(2)?,
            hour: field(3).filter(|hour| (1..=24).contains(hour))?,
            minute: field(4).filter(|minute| *minute <= 60)?,
        })
    };
    time().ok_or_else(|| {
        damaged(row, "an EPW record begins with the year, month, day, hour from 1 to 24, and minute")
    })
}

/// Gives one sheet with a heading for each field, and an added column "start" with each record's stamp.
pub fn read(bytes: &[u8], context: &mut ReadContext) -> Result<Grid> {
    let text = delimited::read_by(bytes, Some(b','), context)?;
    let mut rows: Vec<Row> = text.sheets.into_iter().flat_map(|sheet| sheet.rows).collect();
    rows.retain(|row| row.cells.iter().any(|cell| !cell.is_empty()));
    let is_last_header = |row: &Row| row.text(0).eq_ignore_ascii_case("DATA PERIODS");
    let last_header = rows.iter().position(is_last_header).ok_or_else(|| {
        Error::input("the EPW file has no line DATA PERIODS").mend("download the file again")
    })?;
    let offset = rows[0].text(8).parse::<f64>().ok().filter(|hours| hours.abs() <= 14.0);
    let offset = offset.ok_or_else(|| damaged(&rows[0], "field 9 is no time zone, in hours from UTC"))?;
    let per_hour =
        rows[last_header].text(2).parse::<i64>().ok().filter(|count| *count > 0 && 60 % count == 0);
    let per_hour =
        per_hour.ok_or_else(|| damaged(&rows[last_header], "field 3 is no number of records in an hour"))?;
    // The solar data service PVGIS writes this comment. Its files state their site's zone, but use UTC.
    let is_utc =
        rows[..last_header].iter().any(|row| row.texts().any(|text| text.contains("Irradiance Time Offset")));
    // The line DATA PERIODS stays as the first row, and becomes the heading.
    rows.drain(..last_header);

    let times = rows[1..].iter().map(time_of).collect::<Result<Vec<_>>>()?;
    let year = typical_year(&times);
    rows[0].cells = FIELDS.iter().map(|(name, _)| *name).chain(["start"]).map(Cell::from_text).collect();
    context.tally.cells +=
        rows.iter().map(|row| (FIELDS.len() + 1).saturating_sub(row.cells.len())).sum::<usize>();
    context.tally.check()?;
    for (row, RecordTime { year: record_year, month, day, hour, minute }) in rows[1..].iter_mut().zip(times) {
        let day = midnight(year.unwrap_or(record_year), month, day)
            .ok_or_else(|| damaged(row, "there is no such day"))?;
        // The time is the end of the record's interval. Hourly files write its minute as either 0 or 60.
        let end = (hour - 1) * HOUR + if per_hour == 1 || minute == 0 { HOUR } else { minute * 60 };
        row.cells.resize(FIELDS.len(), Cell::empty());
        for (cell, (_, missing)) in row.cells.iter_mut().zip(FIELDS) {
            if cell.text().parse::<f64>().is_ok_and(|value| value >= missing) {
                *cell = Cell::empty();
            }
        }
        row.cells.reserve_exact(1);
        row.cells.push(Cell::from_text(&written(day + end - HOUR / per_hour)));
    }
    let offset = (offset * 60.0).round() as i64 * 60;
    let clock = if is_utc { Clock::Known(fixed_zone(0)) } else { Clock::Standard(offset) };
    // That PVGIS writes UTC is confirmed only for Central Europe, so other sites get a warning.
    let warning = (is_utc && offset != 0 && offset != HOUR).then(|| {
        format!(
            "the records are taken to be in UTC, as PVGIS writes them; if they are in the place's standard time, set the option `timezone = \"{}\"`",
            written_offset(offset)
        )
    });
    Ok(Grid {
        sheets: vec![Sheet { name: String::new(), rows }],
        separator: Some(b','),
        format: "an EPW weather file".into(),
        declared: Some(DeclaredClock { clock, is_local: true, typical: year.is_some(), warning }),
        ..Grid::default()
    })
}

/// The one year to put all the records in, since a typical year takes each month from a different real one.
/// `None` if the records run on through a new year, and so are real dates.
fn typical_year(times: &[RecordTime]) -> Option<i64> {
    if times.windows(2).any(|pair| pair[1].month < pair[0].month && pair[1].year == pair[0].year + 1) {
        return None;
    }
    let years: HashSet<i64> = times.iter().map(|time| time.year).collect();
    let has_leap_day = times.iter().any(|time| time.month == 2 && time.day == 29);
    let fits =
        |year: &i64| midnight(*year, 1, 1).is_some() && midnight(*year, 2, 29).is_some() == has_leap_day;
    let only_year = years.iter().copied().find(fits).filter(|_| years.len() == 1);
    Some(only_year.unwrap_or(placeholder_year(has_leap_day)))
}

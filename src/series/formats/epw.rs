//! EnergyPlus weather files. The fields and their marks for "missing" are those of EnergyPlus's data dictionary.

use super::{Opening, delimited, first_text};
use crate::error::{Error, Result};
use crate::series::clock::{Clock, fixed_zone};
use crate::series::grid::{Cell, Declared, Grid, Row, Sheet};
use crate::time::{HOUR, TYPICAL_YEARS, midnight, written, written_offset};
use std::collections::HashSet;

const NEVER: f64 = f64::INFINITY;

/// Each field's name, and the value from which it is missing.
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

/// A record's year, month, day, hour and minute.
fn time_of(row: &Row) -> Result<[i64; 5]> {
    let [year, month, day, hour, minute] =
        [0, 1, 2, 3, 4].map(|field| row.text(field).parse::<u16>().ok().map(i64::from));
    let (hour, minute) = (hour.filter(|hour| (1..=24).contains(hour)), minute.filter(|minute| *minute <= 60));
    let all = || Some([year?, month?, day?, hour?, minute?]);
    all().ok_or_else(|| {
        damaged(row, "an EPW record begins with the year, month, day, hour from 1 to 24, and minute")
    })
}

pub fn read(bytes: &[u8], opening: &mut Opening) -> Result<Grid> {
    let text = delimited::read_by(bytes, Some(b','), opening)?;
    let mut rows: Vec<Row> = text.sheets.into_iter().flat_map(|sheet| sheet.rows).collect();
    rows.retain(|row| row.cells.iter().any(|cell| !cell.is_empty()));
    let is_last_header = |row: &Row| row.text(0).eq_ignore_ascii_case("DATA PERIODS");
    let periods = rows.iter().position(is_last_header).ok_or_else(|| {
        Error::input("the EPW file has no line DATA PERIODS").mend("download the file again")
    })?;
    let offset = rows[0].text(8).parse::<f64>().ok().filter(|hours| hours.abs() <= 14.0);
    let offset = offset.ok_or_else(|| damaged(&rows[0], "field 9 is no time zone, in hours from UTC"))?;
    let per_hour = rows[periods].text(2).parse::<i64>().ok().filter(|count| *count > 0 && 60 % count == 0);
    let per_hour =
        per_hour.ok_or_else(|| damaged(&rows[periods], "field 3 is no number of records in an hour"))?;
    // Files with this comment give their place's zone, and have their records in UTC all the same.
    let is_utc =
        rows[..periods].iter().any(|row| row.texts().any(|text| text.contains("Irradiance Time Offset")));
    rows.drain(..periods);

    let times = rows[1..].iter().map(time_of).collect::<Result<Vec<_>>>()?;
    let year = typical_year(&times);
    rows[0].cells = FIELDS.iter().map(|field| field.0).chain(["start"]).map(Cell::from_text).collect();
    opening.tally.cells +=
        rows.iter().map(|row| (FIELDS.len() + 1).saturating_sub(row.cells.len())).sum::<usize>();
    opening.tally.check()?;
    for (row, [own_year, month, day, hour, minute]) in rows[1..].iter_mut().zip(times) {
        let day = midnight(year.unwrap_or(own_year), month, day)
            .ok_or_else(|| damaged(row, "there is no such day"))?;
        // Hour 1 ends at 01:00. Hourly files write its minute as 0 or as 60.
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
    // That is known only of files for Central Europe.
    let doubt = (is_utc && offset != 0 && offset != HOUR).then(|| format!(
        "the records are taken to be in UTC, as PVGIS writes them; if they are in the place's standard time, set the option `timezone = \"{}\"`",
        written_offset(offset)
    ));
    Ok(Grid {
        sheets: vec![Sheet { name: String::new(), rows }],
        separator: Some(b','),
        format: "an EPW weather file".into(),
        declared: Some(Declared { clock, is_local: true, typical: year.is_some(), doubt }),
        ..Grid::default()
    })
}

/// The one year to put all records in; `None` if they run through several real ones.
fn typical_year(times: &[[i64; 5]]) -> Option<i64> {
    let years: HashSet<i64> = times.iter().map(|time| time[0]).collect();
    let passes_new_year = |pair: &[[i64; 5]]| pair[1][1] < pair[0][1] && pair[1][0] == pair[0][0] + 1;
    if times.windows(2).any(passes_new_year) {
        return None;
    }
    let has_leap_day = times.iter().any(|time| time[1..3] == [2, 29]);
    let fits =
        |year: &i64| midnight(*year, 1, 1).is_some() && midnight(*year, 2, 29).is_some() == has_leap_day;
    let own = years.iter().copied().find(fits).filter(|_| years.len() == 1);
    Some(own.unwrap_or(TYPICAL_YEARS[usize::from(has_leap_day)]))
}

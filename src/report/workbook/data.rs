//! The sheets that hold a result's CSV tables, with the same names, columns and numbers.

use super::grid::{Cell, Column, Grid, Notation, Outcome, Role, Rows};
use super::units;
use crate::report::unit::Unit;
use crate::report::view::{View, with_unit};
use crate::results::{Answer, Content, RUNS, Results};
use crate::sheet::{self, Sheet};
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;
use std::fs::File;
use std::io::Read;
use std::ops::Range;

/// The columns that identify a row, if they come first.
const KEYS: [&str; 11] =
    ["step", TIME, "variant", "scenario", "period", "load", "member", "tariff", "run", "metric", "key"];
const TIME: &str = "time";
/// The days from a spreadsheet's epoch to 1970.
const UNIX_EPOCH: f64 = 25_569.0;
const SECONDS_PER_DAY: f64 = 86_400.0;
/// Spreadsheets agree on dates from March 1900 to the year 9999.
const SPREADSHEET_DAYS: Range<f64> = 61.0..2_958_466.0;

/// What each table holds, by the start of its name.
const DESCRIPTIONS: [(&str, &str); 19] = [
    ("timeseries", "Flows, loads and prices in each step"),
    ("iterations", "Each iteration of the loop between prices and demand"),
    ("plain_iterations", "Each iteration of the plain loop"),
    ("multipliers", "The solver's multipliers, from which the audit proves the least cost"),
    ("members", "Each metered customer's use and bills"),
    ("compare", "All results of each variant"),
    ("runs", "The settings and all results of each run"),
    ("sobol", "How much of each result's variation is due to each key"),
    ("pareto", "The runs that no other beats in both results"),
    ("design", "Prices and loads in each step, under the design and the tariffs beside it"),
    ("frontier", "The best tariff for each value of one limit"),
    ("scenarios", "All results of each scenario and period"),
    ("bands", "The mean and the percentiles of loads and prices in each step"),
    ("information_gap", "The forecast error that each cost allowance can bear"),
    ("plan", "The plan of each variant"),
    ("generations", "The best objective after each generation of the search"),
    ("bills", "Each metered customer's bill under each tariff"),
    ("fit", "The measurements and the fitted load in each step"),
    (
        "elasticity",
        "A matrix of elasticities, with a row for the load's hour and a column for the price's hour",
    ),
];

/// `sheets` are the answer's own tables.
pub fn grids<'a>(results: &'a Results, sheets: &'a [(&str, Sheet)], view: &View) -> Outcome<Vec<Grid<'a>>> {
    let answer = &results.answer;
    let runs = results.files.get(RUNS).map(|content| of_runs(content, answer, view)).transpose()?;
    Ok(runs
        .into_iter()
        .chain(sheets.iter().map(|(file, sheet)| of_sheet(file, sheet, answer, view)))
        .collect())
}

fn grid<'a>(file: &str, columns: Vec<Column>, keys: usize, rows: Rows<'a>) -> Grid<'a> {
    let name = file.trim_end_matches(".csv");
    let known = DESCRIPTIONS.into_iter().find(|(start, _)| name.starts_with(start));
    let description = known.map_or(file.into(), |(_, description)| format!("{description}, as in {file}"));
    let above = Vec::new();
    let below = Vec::new();
    Grid { name: name.into(), description, role: Role::Data, above, columns, keys, rows, below }
}

fn column(name: &str, unit: Option<Unit>, view: &View) -> Column {
    let label = unit.as_ref().map(|unit| unit.label(view)).unwrap_or_default();
    Column::new(with_unit(name, &label), unit.map_or(Notation::Measured, |unit| unit.notation()))
}

/// The cells of one column.
enum Values<'a> {
    Stored(&'a sheet::Column),
    Converted(Vec<f64>),
}

fn of_sheet<'a>(file: &str, sheet: &'a Sheet, answer: &Answer, view: &View) -> Grid<'a> {
    let mut columns = Vec::new();
    let mut values = Vec::new();
    let mut keys = 0;
    let attributes = sheet.attribute_columns();
    for (index, (name, stored)) in sheet.columns.iter().enumerate() {
        let is_key = keys == columns.len() && KEYS.contains(&name.as_str());
        let is_attribute =
            attributes.contains(&index) && !sheet::holds_names(name) && !name.starts_with("group.");
        let converted = match stored {
            sheet::Column::Texts(texts) if is_attribute => Vec::from_iter(
                numbers_in(texts).map(|numbers| (column(name, Some(Unit::AsGiven), view), numbers)),
            ),
            sheet::Column::Texts(texts) if name == TIME => time_columns(texts),
            _ => Vec::new(),
        };
        if converted.is_empty() {
            let is_numeric = matches!(stored, sheet::Column::Numbers(_));
            columns.push(column(
                name,
                units::of_column(file, name, answer, view).filter(|_| is_numeric),
                view,
            ));
            values.push(Values::Stored(stored));
        }
        for (column, numbers) in converted {
            columns.push(column);
            values.push(Values::Converted(numbers));
        }
        if is_key {
            keys = columns.len();
        }
    }
    let rows: Rows = Box::new(move |visit| {
        (0..sheet.rows())
            .try_for_each(|row| visit(&values.iter().map(|values| values.cell(row)).collect::<Vec<_>>()))
    });
    grid(file, columns, keys.max(1), rows)
}

impl Values<'_> {
    fn cell(&self, row: usize) -> Cell<'_> {
        let cell = match self {
            Self::Stored(sheet::Column::Texts(texts)) => texts.get(row).map(Cell::text),
            Self::Stored(sheet::Column::Numbers(numbers)) => numbers.get(row).copied().map(Cell::number),
            Self::Converted(numbers) => numbers.get(row).copied().map(Cell::number),
        };
        cell.unwrap_or(Cell::Empty)
    }
}

/// Returns the user's attribute as numbers if all its cells are plain decimals. A code such as 01234 stays text.
fn numbers_in(texts: &[String]) -> Option<Vec<f64>> {
    let number = |text: &String| {
        let digits = text.strip_prefix('-').unwrap_or(text);
        let whole = digits.split('.').next().unwrap_or(digits);
        let is_plain = digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.')
            && whole.len() <= f64::DIGITS as usize
            && (whole == "0" || !whole.starts_with('0'));
        if text.is_empty() { Some(f64::NAN) } else { text.parse().ok().filter(|_| is_plain) }
    };
    texts.iter().map(number).collect()
}

/// Returns the stamps as dates on the local clock, or nothing if a spreadsheet cannot hold them all. Stamps have
/// offsets if the clock changes. An hour may then occur twice, so a second column has the time in UTC.
fn time_columns(stamps: &[String]) -> Vec<(Column, Vec<f64>)> {
    let days = |moment: Timestamp| {
        Some(UNIX_EPOCH + moment.as_second() as f64 / SECONDS_PER_DAY)
            .filter(|days| SPREADSHEET_DAYS.contains(days))
    };
    let local = |stamp: &String| days(Offset::UTC.to_timestamp(stamp.parse::<DateTime>().ok()?).ok()?);
    let Some(local) = stamps.iter().map(local).collect::<Option<Vec<f64>>>() else { return Vec::new() };
    let universal = stamps.iter().map(|stamp| days(stamp.parse().ok()?)).collect::<Option<Vec<f64>>>();
    let universal = universal.map(|days| (Column::new("time_utc (UTC)", Notation::Time), days));
    [(Column::new(with_unit(TIME, "local clock"), Notation::Time), local)]
        .into_iter()
        .chain(universal)
        .collect()
}

/// A sweep's runs may not fit in memory, so they are read from their file one at a time.
fn of_runs<'a>(content: &'a Content, answer: &Answer, view: &View) -> Outcome<Grid<'a>> {
    let open = move || -> Outcome<csv::Reader<Box<dyn Read + 'a>>> {
        Ok(csv::Reader::from_reader(match content {
            Content::Bytes(bytes) => Box::new(&bytes[..]),
            Content::CopyOf(path) => Box::new(File::open(path)?),
        }))
    };
    let names: Vec<String> = open()?.headers()?.iter().map(sheet::unescape_formula).collect();
    let is_text: Vec<bool> = names.iter().map(|name| sheet::holds_names(name)).collect();
    let unit = |name: &str| units::of_column(RUNS, name, answer, view).filter(|_| !sheet::holds_names(name));
    let columns = names.iter().map(|name| column(name, unit(name), view)).collect();
    // The varied keys and the status come before the run's number.
    let keys = names.iter().position(|name| name == "run").map_or(1, |index| index + 1);
    let rows: Rows = Box::new(move |visit| {
        let cell = |(text, is_text): (&str, &bool)| match sheet::cell_number(text) {
            Some(number) if number.is_finite() && !is_text => Cell::Number(number),
            _ => Cell::text(sheet::unescape_formula(text)),
        };
        open()?
            .records()
            .try_for_each(|record| visit(&record?.iter().zip(&is_text).map(cell).collect::<Vec<_>>()))
    });
    Ok(grid(RUNS, columns, keys, rows))
}

//! Finds the columns of a file of charging sessions, by the user's options or else by their cells and headings.

use super::Sessions;
use crate::error::{Error, Result};
use crate::series::column::UnitFinder;
use crate::series::grid::Row;
use crate::series::keywords::{self, Keywords};
use crate::series::number::is_number;
use crate::series::tables::Table;
use crate::series::text::is_missing;
use crate::series::time_columns::serial;
use crate::time::stamp::{Stamp, is_date_and_time, parse_stamp, parse_time};

/// So many filled cells of a column show what it holds.
const SAMPLE_CELLS: usize = 100;
/// Real files have a few dozen columns. Those past this many are searched only if an option names them.
const MOST_SEARCHED: usize = 200;

/// The columns that the user names. A time is one column, or a date and a time of day.
#[derive(Default)]
pub struct SessionColumns {
    pub plug_in: Vec<String>,
    pub plug_out: Vec<String>,
    pub energy: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct StampColumns {
    pub date: usize,
    /// The column of the time of day, unless that is written with the date.
    time: Option<usize>,
}

impl StampColumns {
    pub fn read(self, row: &Row) -> Option<Stamp> {
        let text = row.text(self.date);
        let (date, own_time) =
            parse_stamp(&text).or_else(|| serial(&text).map(|stamp| (stamp.date, Some(stamp.time))))?;
        let time = match self.time {
            Some(column) => parse_time(&row.text(column))?,
            // Spreadsheets leave the time off a stamp at midnight.
            None => own_time.unwrap_or_default(),
        };
        Some(Stamp { date, time })
    }

    fn has(self, table: &Table, words: Keywords) -> bool {
        table.is_named(self.time.unwrap_or(self.date), words)
    }

    pub fn is_utc(self, table: &Table) -> bool {
        self.has(table, keywords::UTC)
    }
}

pub struct Layout {
    pub plug_in: StampColumns,
    pub plug_out: StampColumns,
    pub energy: usize,
}

impl Layout {
    pub fn find(table: &Table, rows: &[&Row], named: &SessionColumns, units: &UnitFinder) -> Result<Self> {
        let stamps = stamp_columns(table, rows);
        let is_end = |columns: &StampColumns| {
            columns.has(table, keywords::PLUG_OUT) || columns.has(table, keywords::END)
        };
        let is_start = |columns: &StampColumns| {
            !is_end(columns) && (columns.has(table, keywords::PLUG_IN) || columns.has(table, keywords::START))
        };
        let stated = |option: &str, names: &[String]| match names {
            [] => Ok(None),
            [only] => {
                let column = table.column(only)?;
                let paired = stamps.iter().find(|columns| columns.time == Some(column));
                let by_date = || sole(stamps.iter().copied().filter(|columns| columns.date == column));
                Ok(Some(
                    paired.copied().or_else(by_date).unwrap_or(StampColumns { date: column, time: None }),
                ))
            }
            [date, time] => {
                Ok(Some(StampColumns { date: table.column(date)?, time: Some(table.column(time)?) }))
            }
            _ => Err(Error::input(format!("the option `{option}` names more than two columns"))
                .mend("name the column of the stamps, or those of the date and of the time of day")),
        };
        // The words for plugging count before those for any start or end, such as the end of charging.
        let by_heading = |fits: &dyn Fn(&StampColumns) -> bool, words: Keywords| {
            let fitting = || stamps.iter().copied().filter(|columns| fits(columns));
            sole(fitting().filter(|columns| columns.has(table, words))).or_else(|| sole(fitting()))
        };
        let plug_in = stated("plug_in", &named.plug_in)?.or_else(|| by_heading(&is_start, keywords::PLUG_IN));
        let plug_out =
            stated("plug_out", &named.plug_out)?.or_else(|| by_heading(&is_end, keywords::PLUG_OUT));
        let other_than = |taken: Option<StampColumns>| {
            stamps.iter().copied().find(|columns| stamps.len() == 2 && Some(*columns) != taken)
        };
        let plug_in = plug_in.or_else(|| other_than(plug_out));
        let plug_in = plug_in.ok_or_else(|| unknown(table, "the date and time of the plug-in", "plug_in"))?;
        let plug_out = plug_out.or_else(|| other_than(Some(plug_in))).filter(|columns| *columns != plug_in);
        let plug_out =
            plug_out.ok_or_else(|| unknown(table, "the date and time of the plug-out", "plug_out"))?;
        let energy = match &named.energy {
            Some(name) => table.column(name)?,
            None => energy_column(table, rows, &stamps, units)
                .ok_or_else(|| unknown(table, "the energy", "energy"))?,
        };
        Ok(Self { plug_in, plug_out, energy })
    }

    fn uses(&self, column: usize) -> bool {
        let is_stamp = |columns: &StampColumns| columns.date == column || columns.time == Some(column);
        column == self.energy || [self.plug_in, self.plug_out].iter().any(is_stamp)
    }
}

impl Sessions<'_> {
    /// The column that says whose each session is: the one `named`, or else the one with the most cells that
    /// `is_member` accepts. A heading such as "user" counts first, as a connector's number may look like a name.
    pub fn member_column(&self, named: Option<&str>, is_member: &dyn Fn(&str) -> bool) -> Result<usize> {
        if let Some(name) = named {
            return self.table.column(name);
        }
        let score = |&column: &usize| {
            let matches = self.list.iter().filter(|session| is_member(&session.text(column))).count();
            let is_headed =
                self.table.is_named(column, keywords::DRIVER) || self.table.is_named(column, keywords::METER);
            (matches > 0, is_headed, matches)
        };
        let columns = (0..self.table.width.min(MOST_SEARCHED)).filter(|&column| !self.layout.uses(column));
        let best = columns.rev().map(|column| (score(&column), column)).max_by_key(|(score, _)| *score);
        best.map(|(_, column)| column).ok_or_else(|| unknown(self.table, "the member", "member"))
    }

    pub fn heading(&self, column: usize) -> String {
        self.table.label(column)
    }
}

fn sole<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}

fn unknown(table: &Table, what: &str, option: &str) -> Error {
    let cause = format!("it is not clear which column holds {what}");
    let error =
        table.headers.first().map_or_else(|| table.location().error(&cause), |heading| heading.error(&cause));
    error.mend(format!(
        "a session needs a member, a plug-in, a plug-out and an energy; name the column with the option `{option}`, as in sessions = {{ file = \"…\", {option} = \"…\" }}"
    ))
}

/// The columns in which most filled cells pass the `test`.
fn columns_of(table: &Table, rows: &[&Row], test: fn(&str) -> bool) -> Vec<usize> {
    let mostly_passes = |&column: &usize| {
        let filled = rows.iter().map(|row| row.text(column)).filter(|text| !is_missing(text));
        let passes: Vec<bool> = filled.take(SAMPLE_CELLS).map(|text| test(&text)).collect();
        2 * passes.iter().filter(|passes| **passes).count() > passes.len()
    };
    (0..table.width.min(MOST_SEARCHED)).filter(mostly_passes).collect()
}

/// Every column of stamps, and every column of times of day together with its dates.
fn stamp_columns(table: &Table, rows: &[&Row]) -> Vec<StampColumns> {
    let mut whole = columns_of(table, rows, is_date_and_time);
    // Any large number could be a spreadsheet's serial number or Unix time, so the heading must name a time.
    let names_time = |column: &usize| {
        let words =
            [keywords::TIME_ONLY, keywords::PLUG_IN, keywords::PLUG_OUT, keywords::START, keywords::END];
        words.iter().any(|words| table.is_named(*column, *words))
            && !table.is_named(*column, keywords::LOAD_UNIT)
    };
    if table.date_columns.is_empty() {
        whole.extend(columns_of(table, rows, |text| serial(text).is_some()).into_iter().filter(names_time));
    }
    let dates = columns_of(table, rows, |text| parse_stamp(text).is_some_and(|(_, time)| time.is_none()));
    let mut times = columns_of(table, rows, |text| parse_time(text).is_some() && parse_stamp(text).is_none());
    times.retain(|&column| !table.is_named(column, keywords::DURATION));
    // As many dates as times are paired in their order. Otherwise a time has the nearest date to its left.
    let with_date = |(index, &time): (usize, &usize)| {
        let nearest = || dates.iter().rfind(|date| **date < time).or(dates.first());
        let date = if dates.len() == times.len() { dates.get(index) } else { nearest() };
        Some(StampColumns { date: *date?, time: Some(time) })
    };
    let paired = times.iter().enumerate().filter_map(with_date);
    whole.into_iter().map(|date| StampColumns { date, time: None }).chain(paired).collect()
}

/// The only column of numbers that has a unit of energy or is named as energy, or else the only one that is no label.
fn energy_column(table: &Table, rows: &[&Row], stamps: &[StampColumns], units: &UnitFinder) -> Option<usize> {
    let mut numeric = columns_of(table, rows, is_number);
    numeric.retain(|column| stamps.iter().all(|stamp| stamp.date != *column));
    numeric.retain(|&column| {
        !table.is_named(column, keywords::BATTERY) && !table.is_named(column, keywords::MONEY)
    });
    let has_unit =
        |column: &usize| units.of(Some(*column)).ok().flatten().is_some_and(|unit| unit.is_energy());
    let is_named = |column: &usize| table.is_named(*column, keywords::ENERGY);
    let may_be_energy = |column: &usize| {
        let others =
            [keywords::IDENTIFIER, keywords::DRIVER, keywords::METER, keywords::DURATION, keywords::POWER];
        !others.iter().any(|words| table.is_named(*column, *words))
            && units.of(Some(*column)).is_ok_and(|unit| unit.is_none())
    };
    let sole_where = |test: &dyn Fn(&usize) -> bool| sole(numeric.iter().copied().filter(test));
    match numeric.iter().any(|column| has_unit(column) || is_named(column)) {
        true => sole_where(&|column| has_unit(column) || is_named(column))
            .or_else(|| sole_where(&|column| has_unit(column) && is_named(column))),
        false => sole_where(&may_be_energy),
    }
}

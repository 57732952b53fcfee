//! Finds which columns of a table tell the time, and reads each row's stamp from them.

mod choice;
mod columns;
mod dates;
mod layout;
mod undated;
mod within;

pub use columns::{Columns, plain};
pub use layout::{Layout, Stamps};
pub use undated::{Daily, HourCount, Undated};

use super::grid::Row;
use super::names;
use super::options::{Options, quoted};
use super::table::Table;
use crate::error::{Error, Result, shorten};
use dates::Dates;

/// What a table says about the time of its rows.
pub enum Timing {
    Stamped { stamps: Stamps, local: Option<Local> },
    Undated(Undated),
}

/// The same rows on a local clock, beside stamps in universal time.
pub struct Local {
    pub stamps: Stamps,
    /// Whether it is the clock that the file is shown in, and does not only confirm the other.
    pub is_shown: bool,
}

/// The columns that tell the time.
pub enum Choice {
    Dated(Box<Dated>),
    /// With the column that gives the time of day or counts the rows.
    Undated(Option<usize>),
}

pub struct Dated {
    pub layout: Layout,
    /// That of a local clock beside it, and whether to show the file in it.
    local: Option<(Layout, bool)>,
}

impl From<Layout> for Dated {
    fn from(layout: Layout) -> Self {
        Self { layout, local: None }
    }
}

fn unreadable(row: &Row, column: usize, what: &str) -> Error {
    row.error(format!("`{}` is not {what}", shorten(&row.text(column), 40))).mend("correct or remove the row")
}

/// The columns that the option `time_column` names.
pub fn listed_columns(table: &Table, name: &str) -> Result<Vec<usize>> {
    let listed = match table.column(name) {
        Ok(column) => Ok(vec![column]),
        Err(_) if name == "none" => Ok(Vec::new()),
        Err(_) if name.contains(',') => {
            name.split(',').take(6).map(|name| table.column(name.trim())).collect()
        }
        Err(error) => Err(error),
    };
    listed.map_err(|error| error.within("the option `time_column`"))
}

/// Whether the rows under headings such as 1 to 24 are days, and not hours of meters that are numbered so.
/// `None` if there are no such headings, or no dates.
pub fn rows_are_days(table: &Table, options: &Options) -> Option<bool> {
    let intervals = table.intervals.as_ref()?;
    let rows: Vec<&Row> = table.rows.iter().take(200).collect();
    let open: Vec<usize> = (0..table.width).filter(|&column| !intervals.contains(column)).collect();
    let columns = Columns { table, rows: rows.get(..rows.len().max(1))?, open: &open };
    let days = Choice::of_days(&columns, options).ok()??.read(&columns).ok()?;
    // The hour may have a column of its own.
    let whole =
        Choice::new(&columns, options, &mut Vec::new()).and_then(|choice| choice.read(&columns, options));
    let has_hours = matches!(whole, Ok(Timing::Stamped { stamps, .. })
        if stamps.each.iter().any(|stamp| stamp.time.seconds != stamps.each[0].time.seconds));
    Some(!days.monthly && !has_hours && days.each.iter().all(|stamp| stamp.time.seconds == 0))
}

impl Choice {
    pub fn new(columns: &Columns, options: &Options, doubts: &mut Vec<String>) -> Result<Self> {
        if let Some(name) = &options.time_column {
            return Self::stated(columns, name);
        }
        let Some(dated) = choice::choose(columns, options)? else {
            doubts.extend(undated::unread_time(columns));
            return Ok(Self::Undated(undated::column(columns)));
        };
        let layout = &dated.layout;
        if options.year.is_none() && layout.shows_sample_days(columns) {
            let names: Vec<String> =
                layout.columns().map(|column| format!("`{}`", columns.table.label(column))).collect();
            if !layout.columns().all(|column| columns.is_constant(column)) {
                doubts.push(format!(
                "the rows are taken in order, as {} give no run of steps; the option `time_column` makes them dates",
                names.join(", ")
            ));
            }
            return Ok(Self::Undated(undated::column(columns)));
        }
        Ok(Self::Dated(Box::new(dated)))
    }

    /// By one column, which others may complete, or by all of them from the longest unit to the shortest.
    fn stated(columns: &Columns, name: &str) -> Result<Self> {
        let table = columns.table;
        let listed = listed_columns(table, name)?;
        if listed.is_empty() {
            return Ok(Self::Undated(None));
        }
        let no_time = |column: usize| {
            let cause = format!(
                "`{}` in column `{}` tells no time",
                shorten(&columns.rows[0].text(column), 40),
                table.label(column)
            );
            columns.rows[0].error(cause).mend(format!(
                "name the column of the stamps, or list their parts as in the option `time_column = {}`",
                quoted("year,month,day,hour")
            ))
        };
        let (dates, rest) = match Dates::stated(columns, &listed) {
            Some((dates, used)) => (Some(dates), &listed[used..]),
            None => (
                choice::candidates(columns).into_iter().find(|dates| !dates.is_named(table, names::END)),
                &listed[..],
            ),
        };
        if let Some(&column) =
            rest.iter().find(|&&column| !columns.holds_times(column) && !columns.holds_counts(column))
        {
            let counts_rows =
                dates.is_none() && columns.mostly(column, |text| columns::plain(text).is_some());
            if !counts_rows {
                return Err(no_time(column));
            }
        }
        Ok(match dates {
            Some(dates) if rest.is_empty() => Self::Dated(Box::new(Layout::find(columns, dates)?.into())),
            Some(dates) => Self::Dated(Box::new(Layout::stated(columns, dates, rest).into())),
            None => Self::Undated(rest.first().copied()),
        })
    }

    /// The day of each row, in a table with a column for each interval.
    pub fn of_days(columns: &Columns, options: &Options) -> Result<Option<Layout>> {
        let dates = match &options.time_column {
            Some(name) => match Self::stated(columns, name)? {
                Self::Dated(dated) => Some(dated.layout.dates),
                Self::Undated(_) => None,
            },
            None => {
                let is_day = |dates: &Dates| {
                    !dates.is_named(columns.table, names::REVISED)
                        && !dates.is_named(columns.table, names::END)
                };
                choice::candidates(columns).into_iter().find(is_day)
            }
        };
        Ok(dates.map(|dates| Layout::stated(columns, dates, &[])))
    }

    pub fn columns(&self) -> Vec<usize> {
        match self {
            Self::Dated(dated) => {
                dated.layout.columns().chain(dated.local.iter().flat_map(|local| local.0.columns())).collect()
            }
            Self::Undated(column) => Vec::from_iter(*column),
        }
    }

    pub fn read(&self, columns: &Columns, options: &Options) -> Result<Timing> {
        Ok(match self {
            Self::Dated(dated) => {
                let Dated { layout, local } = &**dated;
                let read = |(layout, is_shown): &(Layout, bool)| {
                    Some(Local { stamps: layout.read(columns).ok()?, is_shown: *is_shown })
                };
                Timing::Stamped { stamps: layout.read(columns)?, local: local.as_ref().and_then(read) }
            }
            Self::Undated(column) => Timing::Undated(Undated::read(columns, *column, options)?),
        })
    }
}

//! Finds which columns of a table tell the time, and reads each row's stamp (its date and time) from them.
//! This is stage 3 of the pipeline that [`crate::series`] describes.
//!
//! A stamp may be in one column, or spread over several: [`dates`] finds the columns of the date,
//! [`time_of_day`] those that complete it, and the two together are a [`StampLayout`]. If a table has
//! several, [`candidates`] chooses one. A table with no dates is left to [`undated`].

mod candidates;
mod dates;
mod layout;
mod time_of_day;
mod undated;
mod view;

pub use dates::serial;
pub use layout::{StampLayout, Stamps};
pub use undated::{DailySteps, HourCount, Undated};
pub use view::{TableView, parse_decimal};

use super::grid::Row;
use super::keywords;
use super::options::{Options, quoted};
use super::tables::Table;
use crate::error::{Error, Result, shorten};
use dates::DateColumns;

/// The option `time_column` is read up to this many names. Any further ones are ignored.
const MAX_LISTED_COLUMNS: usize = 6;

/// What a table says about the time of its rows.
pub enum Timing {
    /// The rows have dates. `local` is a second set of stamps, if the table has one.
    Stamped {
        stamps: Stamps,
        local: Option<Local>,
    },
    Undated(Undated),
}

/// The rows' stamps on the local clock, in a table that gives them beside stamps in UTC.
pub struct Local {
    pub stamps: Stamps,
    /// Whether results are to be shown on this clock. If not, it only helps to interpret the other stamps.
    pub is_shown: bool,
}

/// The columns that tell the time.
pub enum TimeColumns {
    Dated(Box<Dated>),
    /// There are no dates. The column, if any, gives the time of day or counts the rows.
    Undated(Option<usize>),
}

pub struct Dated {
    layout: StampLayout,
    local: Option<LocalLayout>,
}

/// The columns from which a [`Local`] is read.
struct LocalLayout {
    layout: StampLayout,
    is_shown: bool,
}

impl From<StampLayout> for Dated {
    fn from(layout: StampLayout) -> Self {
        Self { layout, local: None }
    }
}

/// The error for a cell that is not `what` its column should hold.
fn unreadable(row: &Row, column: usize, what: &str) -> Error {
    row.error(format!("`{}` is not {what}", shorten(&row.text(column), 40))).mend("correct or remove the row")
}

/// The columns that the option `time_column` lists. The whole text is first tried as one name, since a
/// heading may have a comma in it.
pub fn listed_columns(table: &Table, name: &str) -> Result<Vec<usize>> {
    let listed = match table.column(name) {
        Ok(column) => Ok(vec![column]),
        Err(_) if name == "none" => Ok(Vec::new()),
        Err(_) if name.contains(',') => {
            name.split(',').take(MAX_LISTED_COLUMNS).map(|name| table.column(name.trim())).collect()
        }
        Err(error) => Err(error),
    };
    listed.map_err(|error| error.within("the option `time_column`"))
}

/// Whether a table with headings such as 1 to 24 has a row for each day and a column for each interval of the
/// day. If its rows have times of day, the columns are instead meters that happen to be numbered so. Returns
/// `None` if the table has no such headings, or no dates that can be read.
pub fn rows_are_days(table: &Table, options: &Options) -> Option<bool> {
    if table.intervals.is_none() || table.rows.is_empty() {
        return None;
    }
    let rows: Vec<&Row> = table.rows.iter().take(view::DECIDING_ROWS).collect();
    let view = TableView { table, rows: &rows, eligible: &table.columns_beside_intervals() };
    let day_layout = TimeColumns::of_days(&view, options).ok().flatten()?;
    let days = day_layout.read(&view).ok()?;
    // The hour may have a column of its own, which `of_days` does not look for.
    let timing =
        TimeColumns::new(&view, options, &mut Vec::new()).and_then(|columns| columns.read(&view, options));
    let has_hours = matches!(timing, Ok(Timing::Stamped { stamps, .. })
    if stamps.each.iter().any(|stamp| stamp.time.seconds != stamps.each[0].time.seconds));
    Some(days.are_days() && !has_hours)
}

impl TimeColumns {
    /// Finds the columns that tell the time, or takes those that the user lists.
    pub fn new(view: &TableView, options: &Options, warnings: &mut Vec<String>) -> Result<Self> {
        if let Some(name) = &options.time_column {
            return Self::stated(view, name);
        }
        let Some(dated) = candidates::choose(view, options)? else {
            warnings.extend(undated::warn_of_unread_time(view));
            return Ok(Self::Undated(undated::find_column(view)));
        };
        let layout = &dated.layout;
        // Representative days, such as one for each month, do not form a calendar, so their dates are only
        // labels. Ignoring them needs no warning if every row has the same stamp.
        if options.year.is_none() && layout.shows_sample_days(view) {
            if !layout.columns().all(|column| view.is_constant(column)) {
                let names: Vec<String> =
                    layout.columns().map(|column| format!("`{}`", view.table.label(column))).collect();
                warnings.push(format!(
                    "the rows are taken in order, as {} give no run of steps; the option `time_column` makes them dates",
                    names.join(", ")
                ));
            }
            return Ok(Self::Undated(undated::find_column(view)));
        }
        Ok(Self::Dated(Box::new(dated)))
    }

    /// Follows the option `time_column`. It lists all the columns from the longest unit to the shortest, or
    /// only the date's or only the hour's, in which case the others are found as usual.
    fn stated(view: &TableView, name: &str) -> Result<Self> {
        let table = view.table;
        let listed = listed_columns(table, name)?;
        if listed.is_empty() {
            return Ok(Self::Undated(None));
        }
        let not_a_time_error = |column: usize| {
            let cause = format!(
                "`{}` in column `{}` tells no time",
                shorten(&view.rows[0].text(column), 40),
                table.label(column)
            );
            view.rows[0].error(cause).mend(format!(
                "name the column of the stamps, or list their parts as in the option `time_column = {}`",
                quoted("year,month,day,hour")
            ))
        };
        // If the user listed no date, one is searched for. A column headed like "End date" is passed over.
        let (dates, time_of_day_columns) = match DateColumns::stated(view, &listed) {
            Some((dates, used)) => (Some(dates), &listed[used..]),
            None => (
                candidates::candidates(view).into_iter().find(|dates| !dates.is_named(table, keywords::END)),
                &listed[..],
            ),
        };
        if let Some(&column) = time_of_day_columns
            .iter()
            .find(|&&column| !view.holds_times(column) && !view.holds_counts(column))
        {
            // A table with no dates may number its rows with any numbers, such as the hours of a year.
            let counts_rows = dates.is_none() && view.mostly(column, |text| parse_decimal(text).is_some());
            if !counts_rows {
                return Err(not_a_time_error(column));
            }
        }
        Ok(match dates {
            Some(dates) if time_of_day_columns.is_empty() => {
                Self::Dated(Box::new(StampLayout::find(view, dates)?.into()))
            }
            Some(dates) => {
                Self::Dated(Box::new(StampLayout::stated(view, dates, time_of_day_columns).into()))
            }
            None => Self::Undated(time_of_day_columns.first().copied()),
        })
    }

    /// The columns that give each row's day, in a table with a column for each interval of the day.
    pub fn of_days(view: &TableView, options: &Options) -> Result<Option<StampLayout>> {
        let dates = match &options.time_column {
            Some(name) => match Self::stated(view, name)? {
                Self::Dated(dated) => Some(dated.layout.dates),
                Self::Undated(_) => None,
            },
            None => {
                let is_day = |dates: &DateColumns| {
                    !dates.is_named(view.table, keywords::REVISED)
                        && !dates.is_named(view.table, keywords::END)
                };
                candidates::candidates(view).into_iter().find(is_day)
            }
        };
        Ok(dates.map(|dates| StampLayout::stated(view, dates, &[])))
    }

    pub fn columns(&self) -> Vec<usize> {
        match self {
            Self::Dated(dated) => dated
                .layout
                .columns()
                .chain(dated.local.iter().flat_map(|local| local.layout.columns()))
                .collect(),
            Self::Undated(column) => Vec::from_iter(*column),
        }
    }

    /// Whether the table has dates, and this row's is blank.
    pub fn lacks_date(&self, row: &Row) -> bool {
        matches!(self, Self::Dated(dated) if dated.layout.dates.columns().all(|column| row.text(column).is_empty()))
    }

    /// Reads the time of each row. Local stamps that cannot be read are ignored, as the others suffice.
    pub fn read(&self, view: &TableView, options: &Options) -> Result<Timing> {
        Ok(match self {
            Self::Dated(dated) => {
                let read_local = |local: &LocalLayout| {
                    Some(Local { stamps: local.layout.read(view).ok()?, is_shown: local.is_shown })
                };
                Timing::Stamped {
                    stamps: dated.layout.read(view)?,
                    local: dated.local.as_ref().and_then(read_local),
                }
            }
            Self::Undated(column) => Timing::Undated(Undated::read(view, *column, options)?),
        })
    }
}

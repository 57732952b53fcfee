//! Reads a table that has a row for each day and a column for each interval of the day, as one series: row
//! after row, each from its first interval to its last.

use super::selection::ask_for_column;
use super::{NumberReader, StampedValues, UnitFinder};
use crate::error::Result;
use crate::provenance::Provenance;
use crate::series::grid::Row;
use crate::series::keywords;
use crate::series::limits::Tally;
use crate::series::number::is_number;
use crate::series::options::{Options, quoted};
use crate::series::tables::{Interval, Intervals, Table};
use crate::series::time_columns::{
    DailySteps, Stamps, TableView, TimeColumns, Timing, Undated, parse_decimal,
};
use crate::time::stamp::{Stamp, Time};

pub fn read<'a>(
    table: &'a Table,
    intervals: &Intervals,
    days: &[&'a Row],
    separator: Option<u8>,
    options: &Options,
    provenance: Provenance,
    warnings: Vec<String>,
) -> Result<StampedValues<'a>> {
    let [first, last] = intervals.span();
    let reader = NumberReader::new(days, first..last + 1, separator, options)?;
    let view = TableView { table, rows: days, eligible: &table.columns_beside_intervals() };
    let dates = TimeColumns::of_days(&view, options)?.map(|layout| layout.read(&view)).transpose()?;
    if dates.as_ref().is_some_and(|dates| !dates.are_days()) {
        return Err(ask_for_column(table, "the rows are not days, so the columns are not their intervals"));
    }
    // On days of 24 hours, the column for the repeated hour is either blank or padded with zeros.
    let is_padded = |interval: &Interval| {
        let is_zero = |row: &&&Row| parse_decimal(&row.text(interval.column)) == Some(0.0);
        interval.is_repeated_hour && days.iter().filter(is_zero).count() * 2 >= days.len()
    };
    let are_padded: Vec<bool> = intervals.columns.iter().map(is_padded).collect();

    Tally::check_values(days.len() * intervals.columns.len())?;
    let mut rows = Vec::new();
    let mut values = Vec::new();
    let mut stamps = Vec::new();
    let mut cell_error = None;
    for (day, &row) in days.iter().enumerate() {
        for (interval, &is_padded) in intervals.columns.iter().zip(&are_padded) {
            let value = reader.number_or_nan(row, interval.column, &mut cell_error);
            if interval.is_repeated_hour && (value.is_none() || (is_padded && value == Some(0.0))) {
                continue;
            }
            rows.push(row);
            values.push(value);
            if let Some(dates) = &dates {
                let Stamp { date, time } = dates.each[day];
                stamps.push(Stamp { date, time: Time { seconds: interval.seconds, ..time } });
            }
        }
    }
    let timing = match dates {
        Some(dates) => Timing::Stamped {
            stamps: Stamps {
                each: stamps,
                marks: intervals.marks,
                is_numbered: intervals.is_numbered,
                ..dates
            },
            local: None,
        },
        None => Timing::Undated(undated_days(&view, intervals, values.len(), options)?),
    };
    Ok(StampedValues {
        table,
        column: None,
        unit: UnitFinder::new(table, days).of(None)?,
        rows,
        values,
        cell_error,
        timing: timing.into(),
        name: None,
        decimal: reader.decimal,
        provenance,
        warnings,
    })
}

/// Takes rows without dates as consecutive days. If a column of names differs between them, they are more
/// likely different sites or series, and are refused.
fn undated_days(
    view: &TableView,
    intervals: &Intervals,
    value_count: usize,
    options: &Options,
) -> Result<Undated> {
    let table = view.table;
    let rows = view.rows;
    let is_day = |column: usize| {
        [keywords::DAY, keywords::TIME, keywords::MONTH].iter().any(|words| table.is_named(column, *words))
    };
    let names_rows = |column: &&usize| {
        !view.is_constant(**column) && !is_day(**column) && !is_number(&rows[0].text(**column))
    };
    if let Some(&column) = view.eligible.iter().find(names_rows) {
        return Err(rows[1]
            .error(format!("the rows have no dates, and differ in column `{}`", table.label(column)))
            .mend(format!(
                "pick one as with the option `where = {{ {} = {} }}`, or give each its date",
                quoted(&table.key(column)),
                quoted(&rows[0].text(column))
            )));
    }
    let ordinary = intervals.columns.iter().filter(|interval| !interval.is_repeated_hour);
    let times: Vec<i64> = ordinary.map(|interval| interval.seconds).collect();
    if value_count != times.len() * rows.len() {
        return Err(rows[0]
            .error("a day has a repeated hour, and the rows have no dates")
            .mend("give each row its date"));
    }
    let daily = DailySteps::new(
        times[0],
        times[times.len() - 1],
        times[1] - times[0],
        options.stamp.or(intervals.marks),
    );
    Ok(Undated { daily: Some(daily), ..Undated::default() })
}

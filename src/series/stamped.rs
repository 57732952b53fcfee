//! One column of a table: each row's value and stamp, in the file's order.

use super::account::Account;
use super::blanks;
use super::filter::filtered;
use super::grid::{Cell, Row};
use super::names;
use super::number;
use super::options::{Decimal, Options, quoted};
use super::stamp::{Stamp, Time};
use super::table::Table;
use super::tables::Tables;
use super::text::{folded, is_missing};
use super::timing::{Choice, Columns, Daily, Timing, Undated, rows_are_days};
use super::unit::{Unit, Units};
use super::wide::{Interval, Intervals};
use crate::error::{Error, Result, shorten, suggest};
use std::sync::Arc;

/// The rows by which the columns of the time are found.
const SAMPLE: usize = 3000;

pub struct StampedValues<'a> {
    pub table: &'a Table,
    /// `None` where each interval of the day has a column.
    pub column: Option<usize>,
    /// The row of each value; at least one.
    pub rows: Vec<&'a Row>,
    /// `None` where it is marked as missing.
    pub values: Vec<Option<f64>>,
    /// The first cell that is no number. It is reported after what is wrong with the stamps, which matters more.
    pub damage: Option<Error>,
    pub timing: Arc<Timing>,
    /// In place of its column's.
    pub name: Option<String>,
    pub unit: Option<Unit>,
    pub decimal: Decimal,
    pub account: Account,
    pub doubts: Vec<String>,
}

/// Reads cells, and keeps the first error.
pub struct Reader {
    pub decimal: Decimal,
    missing_texts: Vec<String>,
    missing_numbers: Vec<f64>,
    damage: Option<Error>,
}

impl Reader {
    pub fn new(
        rows: &[&Row],
        columns: std::ops::Range<usize>,
        separator: Option<u8>,
        options: &Options,
    ) -> Result<Self> {
        let decimal = options.decimal.map_or_else(|| number::find_decimal(rows, columns, separator), Ok)?;
        Ok(Self::with_decimal(decimal, options))
    }

    pub fn with_decimal(decimal: Decimal, options: &Options) -> Self {
        let as_number = |text: &String| text.trim().parse().ok().or_else(|| number::parse(text, decimal));
        Self {
            decimal,
            missing_texts: options.missing.iter().map(|text| folded(text)).collect(),
            missing_numbers: options.missing.iter().filter_map(as_number).collect(),
            damage: None,
        }
    }

    pub fn stands_for_missing(&self, number: f64) -> bool {
        self.missing_numbers.contains(&number)
    }

    pub fn number(&self, row: &Row, column: usize) -> Result<Option<f64>> {
        if !self.missing_texts.is_empty() && self.missing_texts.contains(&folded(&row.text(column))) {
            return Ok(None);
        }
        Ok(number::read(row, column, self.decimal)?.filter(|value| !self.stands_for_missing(*value)))
    }

    fn read(&mut self, row: &Row, column: usize) -> Option<f64> {
        self.number(row, column).unwrap_or_else(|error| {
            self.damage.get_or_insert(error);
            Some(f64::NAN)
        })
    }
}

impl<'a> StampedValues<'a> {
    /// Reads some of the table's `rows`. The column of `names` says whose each row is, and holds no values.
    pub fn read(
        tables: &Tables,
        table: &'a Table,
        rows: Vec<&'a Row>,
        [column, names]: [Option<usize>; 2],
        options: &Options,
    ) -> Result<Self> {
        let mut doubts = Vec::new();
        let mut account = tables.account(table, &mut doubts);
        if let Some(row) = table.rows.get(rows.len()) {
            let why = if names.is_some() { "of other members" } else { "of other tables" };
            account.leave_out(table.rows.len() - rows.len(), &row.place, why);
        }
        let mut rows = filtered(table, rows, &options.filter, &mut account)?;
        account.rows = rows.len();
        if let (Some(intervals), None) = (&table.intervals, column) {
            return Self::read_wide(tables, table, intervals, &rows, options, account, doubts);
        }
        table.check_widths(&rows, tables.separator)?;
        let column = column.map_or_else(|| only_column(table, &rows, names), Ok)?;
        if table.intervals.as_ref().is_some_and(|intervals| intervals.contains(column))
            && rows_are_days(table, options) != Some(false)
        {
            doubts.push("the table has a column for each interval of the day, and only one is read; without the option `column` all are".into());
        }
        let mut reader = Reader::new(&rows, column..column + 1, tables.separator, options)?;
        let has_value = |row: &&Row| !is_missing(&row.text(column));
        let sample: Vec<&Row> = rows.iter().copied().filter(has_value).take(SAMPLE).collect();
        if sample.is_empty() {
            return Err(rows[0]
                .error(format!("column `{}` holds no number", table.label(column)))
                .mend("choose another column"));
        }
        let mut open = columns_beside(table, column);
        open.retain(|other| Some(*other) != names);
        let choice = Choice::new(&Columns { table, rows: &sample, open: &open }, options, &mut doubts)?;
        if let Choice::Dated(dated) = &choice {
            rows.retain(|row| {
                let is_kept = has_value(row) || dated.layout.dates_are_filled(row);
                if !is_kept {
                    account.take_back(1, &row.place, "with neither a time nor a value");
                }
                is_kept
            });
        }
        let timing = choice.read(&Columns { table, rows: &rows, open: &open }, options)?;
        let values = rows.iter().map(|row| reader.read(row, column)).collect();
        let Reader { decimal, damage, .. } = reader;
        let read = Self {
            table,
            column: Some(column),
            unit: Units::new(table, &rows).of(Some(column))?,
            rows,
            values,
            damage,
            timing: timing.into(),
            name: None,
            decimal,
            account,
            doubts,
        };
        if options.keeps_blank_ends { Ok(read) } else { read.without_spare_blanks(&choice, &open, options) }
    }

    /// Leaves out the blank rows that are no steps of the series.
    fn without_spare_blanks(mut self, choice: &Choice, open: &[usize], options: &Options) -> Result<Self> {
        let Timing::Stamped { stamps, .. } = &*self.timing else { return Ok(self) };
        let columns = Columns { table: self.table, rows: &self.rows, open };
        let Some(spare) = blanks::find(&columns, stamps, &self.values, options) else { return Ok(self) };
        for (row, _) in self.rows.iter().zip(&spare.is_kept).filter(|(_, is_kept)| !**is_kept) {
            self.account.take_back(1, &row.place, spare.why);
        }
        let all = self.rows.into_iter().zip(self.values).zip(spare.is_kept);
        (self.rows, self.values) = all.filter_map(|(row, is_kept)| is_kept.then_some(row)).unzip();
        let mut timing = choice.read(&Columns { table: self.table, rows: &self.rows, open }, options)?;
        if let Timing::Stamped { stamps, .. } = &mut timing {
            stamps.marks = spare.marks.or(stamps.marks);
        }
        self.doubts.extend(spare.doubt);
        Ok(Self { timing: timing.into(), ..self })
    }

    /// The rows one after the other, each from its first interval to its last.
    fn read_wide(
        tables: &Tables,
        table: &'a Table,
        intervals: &Intervals,
        days: &[&'a Row],
        options: &Options,
        account: Account,
        doubts: Vec<String>,
    ) -> Result<Self> {
        table.check_widths(days, tables.separator)?;
        let [first, last] =
            [intervals.columns.first(), intervals.columns.last()].map(|one| one.map_or(0, |one| one.column));
        let mut reader = Reader::new(days, first..last + 1, tables.separator, options)?;
        let open: Vec<usize> = (0..table.width).filter(|&column| !intervals.contains(column)).collect();
        let columns = Columns { table, rows: days, open: &open };
        let dates = Choice::of_days(&columns, options)?.map(|layout| layout.read(&columns)).transpose()?;
        if dates
            .as_ref()
            .is_some_and(|dates| dates.monthly || dates.each.iter().any(|stamp| stamp.time.seconds != 0))
        {
            return Err(choose_column(
                table,
                "the rows are not days, so the columns are not their intervals",
            ));
        }
        let is_zero =
            |cell: Option<&Cell>| cell.is_some_and(|cell| super::timing::plain(&cell.text()) == Some(0.0));
        let pads_with_zeros = |interval: &Interval| {
            days.iter().filter(|row| is_zero(row.cells.get(interval.column))).count() * 2 >= days.len()
        };
        let padded: Vec<bool> =
            intervals.columns.iter().map(|one| one.is_extra && pads_with_zeros(one)).collect();
        super::room::Tally::of_values(days.len() * intervals.columns.len())?;
        let (mut rows, mut values, mut each) = (Vec::new(), Vec::new(), Vec::new());
        for (day, &row) in days.iter().enumerate() {
            for (interval, &is_padded) in intervals.columns.iter().zip(&padded) {
                let value = reader.read(row, interval.column);
                if interval.is_extra && (value.is_none() || (is_padded && value == Some(0.0))) {
                    continue;
                }
                rows.push(row);
                values.push(value);
                let stamp =
                    |date: &Stamp| Stamp { time: Time { seconds: interval.seconds, ..date.time }, ..*date };
                each.extend(dates.as_ref().map(|dates| stamp(&dates.each[day])));
            }
        }
        let timing = match dates {
            Some(mut stamps) => {
                (stamps.each, stamps.marks, stamps.counted) = (each, intervals.marks, intervals.counted);
                Timing::Stamped { stamps, local: None }
            }
            None => Timing::Undated(undated_days(&columns, intervals, values.len(), options)?),
        };
        let Reader { decimal, damage, .. } = reader;
        Ok(Self {
            table,
            column: None,
            unit: Units::new(table, days).of(None)?,
            rows,
            values,
            damage,
            timing: timing.into(),
            name: None,
            decimal,
            account,
            doubts,
        })
    }

    /// Of a table of times, whose rows end with their place among the `sums` of many columns.
    pub fn of_sums(
        table: &'a Table,
        sums: &[f64],
        decimal: Decimal,
        mut account: Account,
        options: &Options,
    ) -> Result<Self> {
        let sum =
            |row: &&Row| Some(sums[row.text(table.width).parse().unwrap_or(0)]).filter(|sum| !sum.is_nan());
        let mut rows = filtered(table, table.rows.iter().collect(), &options.filter, &mut account)?;
        account.rows = rows.len();
        let (open, mut doubts) = (Vec::from_iter(0..table.width), Vec::new());
        let sample = &rows[..rows.len().min(SAMPLE)];
        let choice = Choice::new(&Columns { table, rows: sample, open: &open }, options, &mut doubts)?;
        if let Choice::Dated(dated) = &choice {
            rows.retain(|row| sum(row).is_some() || dated.layout.dates_are_filled(row));
        }
        let timing = choice.read(&Columns { table, rows: &rows, open: &open }, options)?.into();
        let (column, values) = (Some(table.width), rows.iter().map(sum).collect());
        Self {
            table,
            column,
            rows,
            values,
            damage: None,
            timing,
            name: None,
            unit: None,
            decimal,
            account,
            doubts,
        }
        .without_spare_blanks(&choice, &open, options)
    }

    /// Another column with the same stamps.
    pub fn with(&self, name: String, unit: Option<Unit>, values: Vec<Option<f64>>) -> Self {
        let (rows, timing, account, doubts) =
            (self.rows.clone(), Arc::clone(&self.timing), self.account.clone(), self.doubts.clone());
        Self { rows, values, damage: None, timing, name: Some(name), unit, account, doubts, ..*self }
    }

    pub fn name(&self) -> String {
        let all = |intervals: &Intervals| {
            let [first, last] = [0, intervals.columns.len() - 1]
                .map(|place| self.table.label(intervals.columns[place].column));
            format!("{first} to {last}")
        };
        self.name
            .clone()
            .or_else(|| self.column.map(|column| self.table.label(column)))
            .or(self.table.intervals.as_ref().map(all))
            .unwrap_or_default()
    }
}

/// Rows with no dates are days in order, unless a name shows that they are different things.
fn undated_days(
    columns: &Columns,
    intervals: &Intervals,
    values: usize,
    options: &Options,
) -> Result<Undated> {
    let (table, rows) = (columns.table, columns.rows);
    let is_day = |column: usize| {
        [names::DAY, names::TIME, names::MONTH].iter().any(|words| table.is_named(column, *words))
    };
    let names_rows = |column: &&usize| {
        !columns.is_constant(**column) && !is_day(**column) && !number::is_number(&rows[0].text(**column))
    };
    if let Some(&column) = columns.open.iter().find(names_rows) {
        return Err(rows[1]
            .error(format!("the rows have no dates, and differ in column `{}`", table.label(column)))
            .mend(format!(
                "pick one as with the option `where = {{ {} = {} }}`, or give each its date",
                quoted(&table.key(column)),
                quoted(&rows[0].text(column))
            )));
    }
    let times: Vec<i64> =
        intervals.columns.iter().filter(|one| !one.is_extra).map(|one| one.seconds).collect();
    if values != times.len() * rows.len() {
        return Err(rows[0]
            .error("a day has a repeated hour, and the rows have no dates")
            .mend("give each row its date"));
    }
    let daily =
        Daily::new(times[0], times[times.len() - 1], times[1] - times[0], options.stamp.or(intervals.marks));
    Ok(Undated { daily: Some(daily), ..Undated::default() })
}

/// The other columns of the same table, where several stand side by side.
fn columns_beside(table: &Table, column: usize) -> Vec<usize> {
    let dates = &table.date_columns;
    let is_blank = |other: usize| {
        table.name(other).is_empty() && table.rows.iter().take(20).all(|row| row.text(other).is_empty())
    };
    let repeats_first = |other: usize| {
        let name = |column: usize| {
            folded(table.name(column).trim_end_matches(|c: char| c.is_ascii_digit() || "._ ".contains(c)))
        };
        let follows_values =
            other > 0 && !dates.contains(&(other - 1)) && number::is_number(&table.rows[0].text(other - 1));
        dates[1..].contains(&other) && follows_values && name(other) == name(dates[0])
    };
    let mut block = 0..table.width;
    if dates.len() > 1 {
        // Each table may have its stamps after its values.
        let closes_with_stamps = dates[0] > 0
            && dates[dates.len() - 1] == table.width - 1
            && repeats_first(table.width - 1)
            && number::is_number(&table.rows[0].text(dates[0] - 1));
        let opens = |other: &usize| match closes_with_stamps {
            true => *other > 0 && dates.contains(&(other - 1)),
            false => is_blank(*other) || repeats_first(*other),
        };
        let own = (0..=column).rfind(opens).unwrap_or(0)
            ..(column + 1..table.width).find(opens).unwrap_or(table.width);
        block = if dates.iter().any(|date| own.contains(date)) { own } else { block };
    }
    block.filter(|other| *other != column).collect()
}

fn choose_column(table: &Table, cause: &str) -> Error {
    let choice = match table.headers.is_empty() {
        true => format!("its number, 1 to {}", table.width),
        false => {
            let is_offered = |column: &usize| {
                !table.date_columns.contains(column)
                    && table.rows.iter().any(|row| number::is_number(&row.text(*column)))
            };
            let offered: Vec<String> =
                (0..table.width).filter(is_offered).take(30).map(|column| table.key(column)).collect();
            shorten(&suggest("", offered), 1000)
        }
    };
    table.place().error(cause).mend(format!("give the option `column`: {choice}"))
}

fn only_column(table: &Table, rows: &[&Row], names: Option<usize>) -> Result<usize> {
    let is_numeric = |column: &usize| {
        !table.date_columns.contains(column)
            && Some(*column) != names
            && rows
                .iter()
                .filter(|row| !is_missing(&row.text(*column)))
                .take(50)
                .any(|row| number::is_number(&row.text(*column)))
    };
    let mut numeric: Vec<usize> = (0..table.width).filter(is_numeric).collect();
    if numeric.len() > 1 {
        numeric.retain(|&column| !names_part_of_time(table, column) && table.name(column) != "NMI");
    }
    match numeric[..] {
        [column] => Ok(column),
        [] => Err(choose_column(table, "no column holds numbers that are not times")),
        _ => Err(choose_column(table, "several columns hold numbers")),
    }
}

/// By a single word, such as "hour", or with one that says which end is meant.
pub fn names_part_of_time(table: &Table, column: usize) -> bool {
    let parts = [
        names::YEAR,
        names::MONTH,
        names::DAY,
        names::DAY_OF_YEAR,
        names::HOUR,
        names::PERIOD,
        names::TIME_ONLY,
    ];
    let (name, is_mark) =
        (table.name(column), |word: &str| [names::START, names::END].iter().any(|marks| marks.are_in(word)));
    // "HH1" and "Block 7" are homes, and "Hour (1-24)" is none.
    if names::bare(&name).contains(char::is_numeric) {
        return false;
    }
    let words = names::words(&name);
    let is_short = words.len() == 1 || (words.len() == 2 && is_mark(&words[1]));
    (is_short && parts.iter().any(|part| part.are_in(&name))) || folded(&name) == "minute"
}

//! A table with a column for each meter: the meters' numbers, and apart from them the columns that tell the time.

use super::{Meters, Request, check_size};
use crate::error::{Error, Result, shorten};
use crate::series::account::Account;
use crate::series::grid::{Cell, Row};
use crate::series::names;
use crate::series::number::is_number;
use crate::series::options::Options;
use crate::series::shape::is_total;
use crate::series::stamped::{Reader, StampedValues, names_part_of_time};
use crate::series::table::Table;
use crate::series::tables::Tables;
use crate::series::text::is_missing;
use crate::series::timing::{Choice, Columns};
use crate::series::track::{Template, Track};
use rayon::prelude::*;
use std::collections::HashMap;

/// The rows by which a column is known to hold numbers.
const SAMPLE: usize = 60;

pub struct Matrix {
    /// The file's columns that are meters, and the others.
    pub meters: Vec<usize>,
    pub others: Vec<usize>,
    names: Vec<String>,
    /// The other columns. Each row ends with its place among the numbers.
    times: Table,
    /// By meter and row; NaN where one is missing.
    pub numbers: Vec<Vec<f64>>,
    pub reader: Reader,
    pub account: Account,
    doubts: Vec<String>,
}

/// Those of a row's cells.
fn picked(row: &Row, columns: &[usize]) -> Row {
    let cell = |&column: &usize| row.cells.get(column).cloned().unwrap_or_else(Cell::empty);
    Row { place: row.place.clone(), cells: columns.iter().map(cell).collect() }
}

/// The columns that tell the time or that an option names, none of which is a meter.
fn reserved(
    table: &Table,
    sample: &[&Row],
    options: &Options,
    doubts: &mut Vec<String>,
) -> Result<Vec<usize>> {
    let mut reserved = table.date_columns.clone();
    for (name, _) in &options.filter {
        reserved.push(table.column(name)?);
    }
    reserved.extend((0..table.width).filter(|&column| names_part_of_time(table, column)));
    // Data frames write the number of each row under no name.
    if table.width > 1 && !table.headers.is_empty() && table.name(0).is_empty() {
        reserved.push(0);
    }
    let is_open = |column: &usize| *column < 8 || reserved.contains(column) || options.time_column.is_some();
    let open: Vec<usize> = (0..table.width).filter(is_open).collect();
    let used =
        Choice::new(&Columns { table, rows: sample, open: &open }, options, &mut Vec::new())?.columns();
    let is_passed_over = |column: &usize| {
        names_part_of_time(table, *column) && !used.contains(column) && is_number(&sample[0].text(*column))
    };
    doubts.extend((0..table.width).filter(is_passed_over).map(|column| {
        format!(
            "column `{}` is named like a part of the time, and is taken for no member",
            table.label(column)
        )
    }));
    reserved.extend(used);
    Ok(reserved)
}

impl Matrix {
    /// With no rows yet. `table` need only be the start of the file.
    pub fn new(tables: &Tables, table: &Table, options: &Options) -> Result<Self> {
        table.check_widths(&table.rows.iter().collect::<Vec<_>>(), tables.separator)?;
        let sample: Vec<&Row> = table.rows.iter().take(SAMPLE).collect();
        if sample.is_empty() {
            return Err(Error::input("the table has no rows").mend("give a row for each step"));
        }
        let mut doubts = Vec::new();
        let reserved = reserved(table, &sample, options, &mut doubts)?;
        let is_meter = |&column: &usize| {
            let mut filled =
                sample.iter().map(|row| row.text(column)).filter(|text| !is_missing(text)).peekable();
            let is_blank = filled.peek().is_none();
            let is_value = |text: &str| is_number(text) || options.missing.iter().any(|mark| mark == text);
            !reserved.contains(&column)
                && if is_blank { !table.name(column).is_empty() } else { filled.any(|text| is_value(&text)) }
        };
        let (mut meters, others): (Vec<usize>, Vec<usize>) = (0..table.width).partition(is_meter);
        if let Some(name) = &options.column {
            meters = vec![table.column(name)?];
        }
        let Some(span) = meters.first().zip(meters.last()).map(|(first, last)| *first..last + 1) else {
            return Err(table
                .place()
                .error("no column holds a member's numbers")
                .mend("give each member a column, with its name above it"));
        };
        let names: Vec<String> = meters.iter().map(|&column| table.label(column)).collect();
        check_names(table, &meters, &names, &mut doubts)?;
        let is_text = |column: &&usize| !reserved.contains(*column) && !table.name(**column).is_empty();
        doubts.extend(others.iter().find(is_text).map(|&column| {
            format!("column `{}` holds no numbers, and is no member; if it names each row's member, give it as the option `member`", table.label(column))
        }));
        let times = Table {
            headers: table.headers.iter().map(|header| picked(header, &others)).collect(),
            date_columns: (0..others.len())
                .filter(|&place| table.date_columns.contains(&others[place]))
                .collect(),
            width: others.len(),
            notes: table.notes.clone(),
            guessed_encoding: table.guessed_encoding,
            ..Table::default()
        };
        let reader =
            Reader::new(&table.rows.iter().take(2000).collect::<Vec<_>>(), span, tables.separator, options)?;
        let account = tables.account(table, &mut doubts);
        Ok(Self {
            numbers: vec![Vec::new(); meters.len()],
            meters,
            others,
            names,
            times,
            reader,
            account,
            doubts,
        })
    }

    pub fn reserve(&mut self, rows: usize) -> Result<()> {
        check_size(self.meters.len(), self.meters.len() * rows)?;
        self.numbers.iter_mut().for_each(|numbers| numbers.reserve_exact(rows));
        Ok(())
    }

    /// A row's cells that are not meters'.
    pub fn time_of(&self, row: &Row) -> Row {
        picked(row, &self.others)
    }

    pub fn numbers_of(&self, row: &Row) -> Result<Vec<f64>> {
        self.meters.iter().map(|&column| Ok(self.reader.number(row, column)?.unwrap_or(f64::NAN))).collect()
    }

    pub fn add_rows(&mut self, rows: &[Row]) -> Result<()> {
        self.reserve(rows.len())?;
        for rows in rows.chunks(256) {
            let split: Result<Vec<_>> =
                rows.iter().map(|row| Ok((self.time_of(row), self.numbers_of(row)?))).collect();
            self.add(split?);
        }
        Ok(())
    }

    pub fn add(&mut self, rows: Vec<(Row, Vec<f64>)>) {
        let add_to =
            |(meter, numbers): (usize, &mut Vec<f64>)| numbers.extend(rows.iter().map(|row| row.1[meter]));
        self.numbers.par_iter_mut().enumerate().with_min_len(64).for_each(add_to);
        for (mut time, _) in rows {
            time.cells.push(Cell::Number(self.times.rows.len() as f64));
            self.times.rows.push(time);
        }
    }

    pub fn into_meters(self, tables: &Tables, request: &Request) -> Result<Meters> {
        let Self { names, times, numbers, reader, account, doubts, .. } = self;
        // The sum is blank, zero or a copy where every meter is, as in an hour that did not exist.
        let mut sums = vec![f64::NAN; times.rows.len()];
        for numbers in &numbers {
            for (sum, number) in sums.iter_mut().zip(numbers) {
                *sum =
                    if sum.is_nan() { *number } else { *sum + if number.is_nan() { 0.0 } else { *number } };
            }
        }
        // Blank ends stay, so that all meters have the same steps.
        let options = Options { keeps_blank_ends: true, ..request.options.clone() };
        let read = StampedValues::of_sums(&times, &sums, reader.decimal, account, &options)?;
        let template = Template::new(tables, read, &options, request.zone).map_err(|error| match error.cause().contains("doubled") {
            true => error.mend("if a column names each row's member, give it as the option `member`; else remove one of the rows, or give the option `timezone` if the clocks went back"),
            false => error,
        })?;
        let tracks: Vec<Result<Track>> =
            names.into_par_iter().zip(numbers).map(|(name, numbers)| template.track(name, numbers)).collect();
        Ok(Meters::new(tracks.into_iter().collect::<Result<_>>()?, doubts))
    }
}

fn check_names(table: &Table, meters: &[usize], names: &[String], doubts: &mut Vec<String>) -> Result<()> {
    if table.headers.is_empty() && meters.len() > 1 {
        doubts.push("no line names the members, so they go by the numbers of their columns; if the first does, set the option `header_row = 1`".into());
    }
    let mut seen = HashMap::new();
    for (name, column) in names.iter().zip(meters) {
        if let Some(first) = seen.insert(name, column) {
            let cause =
                format!("columns {} and {} are both called `{}`", first + 1, column + 1, shorten(name, 80));
            return Err(table.place().error(cause).mend("give each member a name of its own"));
        }
        if meters.len() > 1
            && names::words(name).len() == 1
            && !name.contains(char::is_numeric)
            && is_total(&Row::new(0, vec![Cell::from_text(name)]))
        {
            doubts.push(format!("column `{name}` is taken as a member; if it sums up the others, remove it"));
        }
        let words = names::words(name);
        let is_among = |known: &str, word: &String| known.split(' ').any(|own| own == word);
        if meters.len() > 1
            && words.iter().all(|word| is_among("meter member customer account household id no number", word))
            && !words.is_empty()
            && !name.contains(char::is_numeric)
        {
            doubts.push(format!("column `{name}` is taken as a member's load; if it names each row's member, give it as the option `member`"));
        }
        if words.iter().any(|word| is_among("export exported exports generation feed einspeisung", word))
            && doubts.len() < 10
        {
            doubts.push(format!("column `{name}` is taken as what a member uses; give each member one column, in which export is negative"));
        }
    }
    Ok(())
}

//! A table with a column for each meter: the meters' numbers, and apart from them the columns that tell the time.

use super::roles::{self, Role, WORD};
use super::{MOST_METERS, Meters, Request, check_size};
use crate::error::{Error, Result, shorten};
use crate::series::account::Account;
use crate::series::grid::{Cell, Row};
use crate::series::names;
use crate::series::number::is_number;
use crate::series::options::Options;
use crate::series::sections::is_datum;
use crate::series::stamped::{Reader, StampedValues, names_part_of_time};
use crate::series::table::Table;
use crate::series::tables::Tables;
use crate::series::text::is_missing;
use crate::series::timing::{Choice, Columns, listed_columns};
use crate::series::track::{Template, Track};
use crate::series::unit::{Unit, Units};
use rayon::prelude::*;
use std::collections::HashMap;

/// The rows by which a column is known to hold numbers.
const SAMPLE: usize = 60;

pub struct Matrix {
    /// The file's columns that may be meters, and the others.
    pub meters: Vec<usize>,
    pub others: Vec<usize>,
    names: Vec<String>,
    units: Vec<Option<Unit>>,
    /// The other columns. Each row ends with its place among the numbers.
    times: Table,
    /// The columns of `times` that begin with words and tell no time, each with the error of its first word.
    texts: Vec<(usize, Option<Error>)>,
    /// The user's, with columns named as `times` has them.
    options: Options,
    /// Whether the user has said which columns are members.
    is_stated: bool,
    /// By meter and row; NaN where one is missing, and [`WORD`] where a cell is no number.
    numbers: Vec<Vec<f64>>,
    /// For each meter, the error of its first word.
    damage: Vec<Option<Error>>,
    pub reader: Reader,
    pub account: Account,
    doubts: Vec<String>,
}

/// A row's cells that are not meters', and the meters' numbers.
pub struct Split {
    pub time: Row,
    pub numbers: Vec<f64>,
    /// The whole row, if a word stands among the numbers.
    pub with_word: Option<Row>,
}

/// Those of a row's cells.
fn picked(row: &Row, columns: &[usize]) -> Row {
    let cell = |&column: &usize| row.cells.get(column).cloned().unwrap_or_else(Cell::empty);
    Row { place: row.place.clone(), cells: columns.iter().map(cell).collect(), ..*row }
}

/// The columns that tell the time, or seem to.
fn time_columns(
    table: &Table,
    sample: &[&Row],
    options: &Options,
    doubts: &mut Vec<String>,
) -> Result<Vec<usize>> {
    let mut reserved = table.date_columns.clone();
    reserved.extend((0..table.width).filter(|&column| names_part_of_time(table, column)));
    // Data frames write the number of each row under no name.
    if table.width > 1 && !table.headers.is_empty() && table.name(0).is_empty() {
        reserved.push(0);
    }
    reserved.extend(options.time_column.as_ref().map_or(Ok(Vec::new()), |name| listed_columns(table, name))?);
    let is_open =
        |column: &usize| *column < 8 || reserved.contains(column) || !is_number(&sample[0].text(*column));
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
    pub fn new(tables: &Tables, table: &Table, request: &Request) -> Result<Self> {
        let Request { options, source, .. } = *request;
        let rows: Vec<&Row> = table.rows.iter().collect();
        table.check_widths(&rows, tables.separator)?;
        let sample = &rows[..rows.len().min(SAMPLE)];
        if sample.is_empty() {
            return Err(Error::input("the table has no rows").mend("give a row for each step"));
        }
        let mut doubts = Vec::new();
        let listed = options.time_column.as_ref().map(|name| listed_columns(table, name)).transpose()?;
        let is_stated = listed.is_some() && source.header_row.is_some() && source.day_per_row == Some(false);
        let mut reserved = match &listed {
            Some(listed) if is_stated => listed.clone(),
            _ => time_columns(table, sample, options, &mut doubts)?,
        };
        let filtered =
            options.filter.iter().map(|(name, _)| table.column(name)).collect::<Result<Vec<_>>>()?;
        let units = Units::new(table, sample);
        reserved.extend(filtered.iter().chain(&units.columns));
        let may_be_meter = |column: &usize| {
            let mut filled =
                sample.iter().map(|row| row.text(*column)).filter(|text| !is_missing(text)).peekable();
            let is_value = |text: &str| is_number(text) || options.missing.iter().any(|mark| mark == text);
            !reserved.contains(column) && (filled.peek().is_none() || filled.any(|text| is_value(&text)))
        };
        let (mut meters, others): (Vec<usize>, Vec<usize>) = (0..table.width).partition(may_be_meter);
        // Tables side by side are parted by a column with nothing in it.
        meters.retain(|&column| {
            !table.name(column).is_empty() || sample.iter().any(|row| !row.text(column).is_empty())
        });
        if let Some(name) = &options.column {
            meters = vec![table.column(name)?];
        }
        let span = meters.first().zip(meters.last()).map_or(0..0, |(first, last)| *first..last + 1);
        let reader = Reader::new(&rows, span, tables.separator, options)?;
        let is_text = |place: &usize| {
            let column = others[*place];
            options.column.is_none()
                && !reserved.contains(&column)
                && !table.name(column).is_empty()
                && !is_datum(&sample[0].text(column))
        };
        let with_error =
            |place| (place, sample.iter().find_map(|row| reader.number(row, others[place]).err()));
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
        // An option may give a column by its number, which is another once the meters are taken out.
        let key = |column: &usize| times.key(others.partition_point(|other| other < column));
        let options = Options {
            filter: filtered.iter().map(key).zip(options.filter.iter().map(|pair| pair.1.clone())).collect(),
            time_column: match listed.filter(|listed| !listed.is_empty()) {
                Some(listed) => Some(listed.iter().map(key).collect::<Vec<_>>().join(",")),
                None => options.time_column.clone(),
            },
            // Blank ends stay, so that all meters have the same steps.
            keeps_blank_ends: true,
            ..options.clone()
        };
        Ok(Self {
            names: meters.iter().map(|&column| table.label(column)).collect(),
            texts: (0..others.len()).filter(is_text).map(with_error).collect(),
            numbers: vec![Vec::new(); meters.len()],
            units: meters.iter().map(|&column| units.of(Some(column))).collect::<Result<_>>()?,
            damage: vec![None; meters.len()],
            account: tables.account(table, &mut doubts),
            is_stated: is_stated || options.column.is_some(),
            meters,
            others,
            times,
            options,
            reader,
            doubts,
        })
    }

    pub fn reserve(&mut self, rows: usize) -> Result<()> {
        // A few of the columns may turn out to be no members.
        let meters = self.meters.len().min(MOST_METERS);
        check_size(meters, meters * rows)?;
        self.numbers.iter_mut().for_each(|numbers| numbers.reserve_exact(rows));
        Ok(())
    }

    pub fn split(&self, row: &Row) -> Split {
        let number =
            |&column: &usize| self.reader.number(row, column).map_or(WORD, |read| read.unwrap_or(f64::NAN));
        let numbers: Vec<f64> = self.meters.iter().map(number).collect();
        Split {
            time: picked(row, &self.others),
            with_word: numbers.contains(&WORD).then(|| row.clone()),
            numbers,
        }
    }

    pub fn add_rows(&mut self, rows: &[Row]) -> Result<()> {
        self.reserve(rows.len())?;
        for rows in rows.chunks(256) {
            self.add(rows.iter().map(|row| self.split(row)).collect());
        }
        Ok(())
    }

    pub fn add(&mut self, rows: Vec<Split>) {
        let add_to = |(meter, numbers): (usize, &mut Vec<f64>)| {
            numbers.extend(rows.iter().map(|row| row.numbers[meter]))
        };
        self.numbers.par_iter_mut().enumerate().with_min_len(64).for_each(add_to);
        for Split { mut time, numbers, with_word } in rows {
            if let Some(row) = with_word {
                for meter in (0..numbers.len()).filter(|&meter| numbers[meter] == WORD) {
                    let damage = &mut self.damage[meter];
                    *damage = damage.take().or_else(|| self.reader.number(&row, self.meters[meter]).err());
                }
            }
            time.cells.push(Cell::Number(self.times.rows.len() as f64));
            self.times.rows.push(time);
        }
    }

    /// Keeps the columns that all their rows show to be members', and names the others in a doubt.
    fn keep_members(&mut self, table: &Table) -> Result<()> {
        let mut left_out = Vec::new();
        for (column, damage) in &self.texts {
            let cells =
                || self.times.rows.iter().map(|row| row.text(*column)).filter(|text| !is_missing(text));
            let numbers = cells().filter(|text| is_number(text)).count();
            match damage {
                // A meter that was put in late may have a word in each of its first rows.
                Some(error) if !roles::are_remarks(cells().count() - numbers, numbers) => {
                    return Err(error.clone());
                }
                _ => left_out.push((self.times.name(*column), Role::Remarks)),
            }
        }
        let (mut doubted, mut columns) = (Vec::new(), Vec::new());
        let roles = roles::of_columns(&self.names, &self.units, &self.numbers);
        let mut units = std::mem::take(&mut self.units);
        let all = std::mem::take(&mut self.names).into_iter().zip(std::mem::take(&mut self.numbers));
        for (meter, (name, numbers)) in all.enumerate() {
            match roles[meter] {
                Role::Member => {}
                _ if self.options.column.is_some() => {}
                role @ (Role::Identifier | Role::Flags | Role::OtherQuantity | Role::Total)
                    if self.is_stated =>
                {
                    doubted.push((name.clone(), role))
                }
                role => {
                    left_out.push((name, role));
                    continue;
                }
            }
            self.damage[meter].take().map_or(Ok(()), Err)?;
            columns.push(self.meters[meter]);
            self.names.push(name);
            self.units.push(units[meter].take());
            self.numbers.push(numbers);
        }
        let left_out = roles::describe(&left_out, false);
        if columns.is_empty() {
            let cause = ["no column holds a member's numbers".to_string()].into_iter().chain(left_out);
            return Err(table.place().error(cause.collect::<Vec<_>>().join("; ")).mend(
                "give each member a column, with its name above it, or name one with the option `column`",
            ));
        }
        self.doubts.extend(left_out.into_iter().chain(roles::describe(&doubted, true)));
        check_size(columns.len(), 0)?;
        check_names(table, &columns, &self.names, &mut self.doubts)
    }

    pub fn into_meters(mut self, tables: &Tables, request: &Request) -> Result<Meters> {
        self.keep_members(tables.with_column(request.options.column.as_deref(), &request.options.filter)?.0)?;
        let Self { names, units, times, options, numbers, reader, account, doubts, .. } = self;
        // The sum is blank, zero or a copy where every meter is, as in an hour that did not exist.
        let mut sums = vec![f64::NAN; times.rows.len()];
        for numbers in &numbers {
            for (sum, number) in sums.iter_mut().zip(numbers) {
                *sum =
                    if sum.is_nan() { *number } else { *sum + if number.is_nan() { 0.0 } else { *number } };
            }
        }
        let read = StampedValues::of_sums(&times, &sums, reader.decimal, account, &options)?;
        let one_unit = Units::new(&times, &read.rows).check();
        // Doubled stamps come first, as the rows may be of several members that differ in unit.
        let template = Template::new(tables, read, &options, request.zone)?;
        one_unit?;
        let tracks: Vec<Result<Track>> = (names, units, numbers)
            .into_par_iter()
            .map(|(name, unit, numbers)| template.track(name, unit, numbers))
            .collect();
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
        if meters.len() > 1 && roles::names_total(name) {
            doubts.push(format!("column `{name}` is taken as a member; if it sums up the others, remove it"));
        }
        let words = names::words(name);
        let is_among = |known: &str, word: &String| known.split(' ').any(|own| own == word);
        if meters.len() > 1 && roles::names_only_a_meter(name) {
            doubts.push(format!("column `{name}` is taken as a member's load; if it names each row's member, give it as the option `member`"));
        }
        let is_other_quantity = || names::MONEY.are_in(name) || names::OTHER_QUANTITY.are_in(name);
        if meters.len() > 1 && doubts.len() < 10 && !name.contains(char::is_numeric) && is_other_quantity() {
            doubts.push(format!("column `{name}` is taken as a member's load; if it is none, remove it, or name the only load with the option `column`"));
        }
        if words.iter().any(|word| is_among("export exported exports generation feed einspeisung", word))
            && doubts.len() < 10
        {
            doubts.push(format!("column `{name}` is taken as what a member uses; give each member one column, in which export is negative"));
        }
    }
    Ok(())
}

//! Reads a wide table of meters, which has a column for each.
//!
//! The meters' cells are turned into numbers as the rows come in, since cells take many times the memory. The
//! other columns are kept as a small table, from which the time is read once for all meters.

use super::generation;
use super::roles::{self, Role, Treatment, WORD};
use super::unused::may_be_channel;
use super::{MAX_METERS, MAX_WARNINGS, Meters, Request, check_size};
use crate::error::{Error, Result, shorten};
use crate::parallel;
use crate::provenance::Provenance;
use crate::series::cells::is_datum;
use crate::series::channels::Channels;
use crate::series::column::{NumberReader, StampedValues, UnitFinder, names_part_of_time, no_rows};
use crate::series::grid::{Cell, Row};
use crate::series::keywords;
use crate::series::number::is_number;
use crate::series::options::Options;
use crate::series::tables::{Table, Tables};
use crate::series::text::is_missing;
use crate::series::time_columns::{TableView, TimeColumns, listed_columns};
use crate::series::track::Template;
use crate::series::unit::Unit;
use rayon::prelude::*;
use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};

/// How many of the first rows decide whether a column may be a meter.
const SAMPLE_ROWS: usize = 60;

pub struct WideTable {
    /// The file's columns that may be meters. [`roles`] decides which really are, once all rows are in.
    pub meters: Vec<usize>,
    /// The file's other columns.
    pub others: Vec<usize>,
    /// The columns that may be channels and fit no pattern, in the order of the file.
    spare: Vec<SpareColumn>,
    /// The heading of each of the `meters`.
    names: Vec<String>,
    /// The unit of each of the `meters`.
    units: Vec<Option<Unit>>,
    /// The numbers of each of the `meters`, by row. A missing one is NaN, and a cell that is no number is
    /// [`WORD`].
    numbers: Vec<Vec<f64>>,
    /// For each of the `meters`, the error of its first cell that is no number.
    cell_errors: Vec<Option<Error>>,
    /// The table of the `others`, from which the time is read. Each row has one more cell, with its index
    /// among each meter's `numbers`.
    times: Table,
    text_columns: Vec<TextColumn>,
    /// The user's options, with the columns named as they are in `times`.
    options: Options,
    /// Whether the user has said which columns are meters, so that suspect ones only get a warning.
    is_stated: bool,
    /// Whether the columns are the channels of meters, which need not all be in use.
    has_channels: bool,
    pub reader: NumberReader,
    pub provenance: Provenance,
    warnings: Vec<String>,
}

/// A column that is not read. Its cells are only looked at until one has a number other than zero.
struct SpareColumn {
    column: usize,
    name: String,
    holds_energy: AtomicBool,
}

/// A column of `times` that begins with words and tells no time. It holds remarks, or is a meter whose first
/// cells are damaged.
struct TextColumn {
    column: usize,
    first_error: Option<Error>,
}

/// A row, split into the meters' numbers and its other cells.
pub struct SplitRow {
    pub time: Row,
    pub numbers: Vec<f64>,
    /// The whole row, if a meter's cell is no number. It is needed for the error.
    pub with_word: Option<Row>,
}

/// A copy of a row with only these columns.
fn with_columns(row: &Row, columns: &[usize]) -> Row {
    let cell = |&column: &usize| row.cells.get(column).cloned().unwrap_or_else(Cell::empty);
    Row { location: row.location.clone(), cells: columns.iter().map(cell).collect(), ..*row }
}

/// The columns that tell the time or seem to, and so are no meters.
fn time_columns(
    table: &Table,
    sample: &[&Row],
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<Vec<usize>> {
    let mut reserved = table.date_columns.clone();
    reserved.extend((0..table.width).filter(|&column| names_part_of_time(table, column)));
    // pandas and R write each row's number in a first column with no heading.
    if table.width > 1 && !table.headers.is_empty() && table.name(0).is_empty() {
        reserved.push(0);
    }
    reserved.extend(options.time_column.as_ref().map_or(Ok(Vec::new()), |name| listed_columns(table, name))?);
    // Searching thousands of meters for the time would be slow, so numeric columns count only near the left
    // or by their heading.
    let is_eligible =
        |column: &usize| *column < 8 || reserved.contains(column) || !is_number(&sample[0].text(*column));
    let eligible: Vec<usize> = (0..table.width).filter(is_eligible).collect();
    let used =
        TimeColumns::new(&TableView { table, rows: sample, eligible: &eligible }, options, &mut Vec::new())?
            .columns();
    let is_passed_over = |column: &usize| {
        names_part_of_time(table, *column) && !used.contains(column) && is_number(&sample[0].text(*column))
    };
    warnings.extend((0..table.width).filter(is_passed_over).map(|column| {
        format!(
            "column `{}` is named like a part of the time, and is taken for no member",
            table.label(column)
        )
    }));
    reserved.extend(used);
    Ok(reserved)
}

impl WideTable {
    /// Sorts the columns into meters and others. No rows are added yet, and `table` need only be the start of
    /// the file.
    pub fn new(tables: &Tables, table: &Table, request: &Request) -> Result<Self> {
        let Request { options, source, .. } = *request;
        let rows: Vec<&Row> = table.rows.iter().collect();
        table.check_widths(&rows, tables.separator)?;
        let sample = &rows[..rows.len().min(SAMPLE_ROWS)];
        if sample.is_empty() {
            return Err(no_rows());
        }

        // The columns of the time, the filter and the units are not meters. If the user states the whole
        // layout, no further columns of time are searched for.
        let mut warnings = Vec::new();
        let listed = options.time_column.as_ref().map(|name| listed_columns(table, name)).transpose()?;
        let is_layout_stated =
            listed.is_some() && source.header_row.is_some() && source.day_per_row == Some(false);
        let mut reserved = match &listed {
            Some(listed) if is_layout_stated => listed.clone(),
            _ => time_columns(table, sample, options, &mut warnings)?,
        };
        let filter_columns =
            options.filter.iter().map(|(name, _)| table.column(name)).collect::<Result<Vec<_>>>()?;
        let units = UnitFinder::new(table, sample);
        reserved.extend(filter_columns.iter().chain(&units.columns));

        // A meter's column has a number among its first rows, or is still blank there.
        let may_be_meter = |column: &usize| {
            let mut filled =
                sample.iter().map(|row| row.text(*column)).filter(|text| !is_missing(text)).peekable();
            let is_value = |text: &str| is_number(text) || options.missing.iter().any(|mark| mark == text);
            !reserved.contains(column) && (filled.peek().is_none() || filled.any(|text| is_value(&text)))
        };
        let (mut meters, others): (Vec<usize>, Vec<usize>) = (0..table.width).partition(may_be_meter);
        // A column with neither a heading nor cells only separates two tables that stand side by side.
        meters.retain(|&column| {
            !table.name(column).is_empty() || sample.iter().any(|row| !row.text(column).is_empty())
        });
        if let Some(name) = &options.column {
            meters = vec![table.column(name)?];
        }
        let channels = request.channels;
        let is_wanted =
            |column: usize| !channels.are_patterns() || channels.find(&table.label(column)).is_some();
        let (meters, unwanted): (Vec<usize>, Vec<usize>) =
            meters.into_iter().partition(|&column| is_wanted(column));
        check_patterns(table, &meters, channels)?;
        let unit_of = |column: usize| units.of(Some(column)).ok().flatten();
        let used_unit = meters.first().and_then(|&column| unit_of(column));
        let spare = unwanted
            .into_iter()
            .map(|column| SpareColumn { column, name: table.label(column), holds_energy: false.into() })
            .filter(|spare| may_be_channel(&spare.name, unit_of(spare.column).as_ref(), used_unit.as_ref()))
            .collect();
        let span = meters.first().zip(meters.last()).map_or(0..0, |(first, last)| *first..last + 1);
        let reader = NumberReader::new(&rows, span, tables.separator, options)?;
        let text_column = |(index, &column): (usize, &usize)| {
            let is_text = options.column.is_none()
                && is_wanted(column)
                && !reserved.contains(&column)
                && !table.name(column).is_empty()
                && !is_datum(&sample[0].text(column));
            is_text.then(|| TextColumn {
                column: index,
                first_error: sample.iter().find_map(|row| reader.number(row, column).err()),
            })
        };

        let times = empty_table_of(table, &others);
        // An option may give a column by its number, which changes when the meters are taken out.
        let key = |column: &usize| times.key(others.partition_point(|other| other < column));
        let options = Options {
            filter: filter_columns
                .iter()
                .map(key)
                .zip(options.filter.iter().map(|(_, value)| value.clone()))
                .collect(),
            time_column: match listed.filter(|listed| !listed.is_empty()) {
                Some(listed) => Some(listed.iter().map(key).collect::<Vec<_>>().join(",")),
                None => options.time_column.clone(),
            },
            keeps_blank_ends: true,
            ..options.clone()
        };
        Ok(Self {
            names: meters.iter().map(|&column| table.label(column)).collect(),
            text_columns: others.iter().enumerate().filter_map(text_column).collect(),
            numbers: vec![Vec::new(); meters.len()],
            units: meters.iter().map(|&column| units.of(Some(column))).collect::<Result<_>>()?,
            cell_errors: vec![None; meters.len()],
            provenance: tables.provenance(table, &mut warnings),
            is_stated: is_layout_stated || options.column.is_some(),
            has_channels: channels.are_patterns(),
            meters,
            others,
            spare,
            times,
            options,
            reader,
            warnings,
        })
    }

    /// Checks the limits for so many rows, and allocates their memory.
    pub fn reserve(&mut self, rows: usize) -> Result<()> {
        // A few of the columns may turn out to be no meters, so the limit on meters is applied later.
        let meters = self.meters.len().min(MAX_METERS);
        check_size(meters, meters * rows)?;
        self.numbers.iter_mut().for_each(|numbers| numbers.reserve_exact(rows));
        Ok(())
    }

    /// Notes whether a `cell` of a column that is not read has a number other than zero.
    pub fn note_unread(&self, column: usize, cell: &[u8]) {
        let Ok(index) = self.spare.binary_search_by_key(&column, |spare| spare.column) else { return };
        let holds_energy = &self.spare[index].holds_energy;
        if !holds_energy.load(Ordering::Relaxed) && cell.iter().any(|byte| (b'1'..=b'9').contains(byte)) {
            holds_energy.store(true, Ordering::Relaxed);
        }
    }

    /// Reads the meters' numbers in a row.
    pub fn split(&self, row: &Row) -> SplitRow {
        for spare in self.spare.iter().filter(|spare| !spare.holds_energy.load(Ordering::Relaxed)) {
            let number = self.reader.number(row, spare.column).ok().flatten();
            spare.holds_energy.fetch_or(number.is_some_and(|number| number != 0.0), Ordering::Relaxed);
        }
        let number =
            |&column: &usize| self.reader.number(row, column).map_or(WORD, |read| read.unwrap_or(f64::NAN));
        let numbers: Vec<f64> = self.meters.iter().map(number).collect();
        SplitRow {
            time: with_columns(row, &self.others),
            with_word: numbers.contains(&WORD).then(|| row.clone()),
            numbers,
        }
    }

    /// Adds all the rows of a table that is held whole.
    pub fn add_rows(&mut self, rows: &[Row]) -> Result<()> {
        self.reserve(rows.len())?;
        for rows in rows.chunks(256) {
            self.add(rows.iter().map(|row| self.split(row)).collect());
        }
        Ok(())
    }

    pub fn add(&mut self, rows: Vec<SplitRow>) {
        let add_to = |(meter, numbers): (usize, &mut Vec<f64>)| {
            numbers.extend(rows.iter().map(|row| row.numbers[meter]))
        };
        self.numbers.par_iter_mut().enumerate().with_min_len(64).for_each(add_to);
        for SplitRow { mut time, numbers, with_word } in rows {
            if let Some(row) = with_word {
                for meter in (0..numbers.len()).filter(|&meter| numbers[meter] == WORD) {
                    let error = &mut self.cell_errors[meter];
                    *error = error.take().or_else(|| self.reader.number(&row, self.meters[meter]).err());
                }
            }
            time.cells.push(Cell::Number(self.times.rows.len() as f64));
            self.times.rows.push(time);
        }
    }

    /// Keeps the columns that are really loads, now that all their rows are known, and names the others in a
    /// warning. Returns whether some of those kept seem to be the output of panels.
    fn keep_members(&mut self, table: &Table) -> Result<bool> {
        let mut left_out = Vec::new();
        for TextColumn { column, first_error } in &self.text_columns {
            let cells =
                || self.times.rows.iter().map(|row| row.text(*column)).filter(|text| !is_missing(text));
            let numbers = cells().filter(|text| is_number(text)).count();
            match first_error {
                // A meter that was installed late may have a word in each of its first rows. It must not be
                // dropped as remarks.
                Some(error) if !roles::are_remarks(cells().count() - numbers, numbers) => {
                    return Err(error.clone());
                }
                _ => left_out.push((self.times.name(*column), Role::Remarks)),
            }
        }
        let mut suspect = Vec::new();
        let mut columns = Vec::new();
        let roles = roles::of_columns(&self.names, &self.units, &self.numbers);
        let mut units = std::mem::take(&mut self.units);
        let all = std::mem::take(&mut self.names).into_iter().zip(std::mem::take(&mut self.numbers));
        for (meter, (name, numbers)) in all.enumerate() {
            match roles[meter] {
                Role::Member => {}
                _ if self.options.column.is_some() => {}
                Role::Empty if self.has_channels => continue,
                role @ (Role::Identifier | Role::Flags | Role::OtherQuantity | Role::Total)
                    if self.is_stated =>
                {
                    suspect.push((name.clone(), role))
                }
                role => {
                    left_out.push((name, role));
                    continue;
                }
            }
            self.cell_errors[meter].take().map_or(Ok(()), Err)?;
            columns.push(self.meters[meter]);
            self.names.push(name);
            self.units.push(units[meter].take());
            self.numbers.push(numbers);
        }
        let left_out = roles::describe(&left_out, Treatment::LeftOut);
        if columns.is_empty() {
            let cause = ["no column holds a member's numbers".to_string()].into_iter().chain(left_out);
            return Err(table.location().error(cause.collect::<Vec<_>>().join("; ")).mend(
                "give each member a column, with its name above it, or name one with the option `column`",
            ));
        }
        self.warnings.extend(left_out.into_iter().chain(roles::describe(&suspect, Treatment::Kept)));
        check_size(columns.len(), 0)?;
        let panels =
            if self.has_channels { Vec::new() } else { generation::headings(&self.names, &self.numbers) };
        self.warnings.extend(generation::warning(&panels, &self.names));
        let may_hide_exports = !self.has_channels && panels.is_empty();
        check_names(table, &columns, &self.names, may_hide_exports, &mut self.warnings)?;
        Ok(!panels.is_empty())
    }

    /// Reads the time, and builds each meter's track.
    pub fn into_meters(mut self, tables: &Tables, request: &Request) -> Result<Meters> {
        let (table, _) = tables.with_column(request.options.column.as_deref(), &request.options.filter)?;
        let has_panels_among_loads = self.keep_members(table)?;
        let Self { names, units, times, options, numbers, reader, provenance, warnings, spare, .. } = self;
        // The choice of clock needs values, to recognise padding in an hour that the clocks skipped. The sum
        // of all meters serves, since it is blank, zero or a copy there, as a single series would be.
        let mut sums = vec![f64::NAN; times.rows.len()];
        for numbers in &numbers {
            for (sum, number) in sums.iter_mut().zip(numbers) {
                *sum =
                    if sum.is_nan() { *number } else { *sum + if number.is_nan() { 0.0 } else { *number } };
            }
        }
        let stamped = StampedValues::of_sums(&times, &sums, reader.decimal, provenance, &options)?;
        let unit_check = UnitFinder::new(&times, &stamped.rows).check();
        // Doubled stamps are reported before a change of unit, since both arise if the rows are those of
        // several meters.
        let template = Template::new(tables, stamped, &options, request.zone)?;
        unit_check?;
        let meters = names.into_iter().zip(units).zip(numbers);
        let tracks =
            parallel::try_map(meters, |((name, unit), numbers)| template.track(name, unit, numbers))?;
        let mut meters = Meters { has_panels_among_loads, ..Meters::new(tracks, warnings) };
        let unused = spare.into_iter().filter(|spare| spare.holds_energy.load(Ordering::Relaxed));
        meters.channels.unused = unused.map(|spare| spare.name).collect();
        Ok(meters)
    }
}

/// A table with the headings and notes of these `columns` of `table`, and no rows.
fn empty_table_of(table: &Table, columns: &[usize]) -> Table {
    Table {
        headers: table.headers.iter().map(|header| with_columns(header, columns)).collect(),
        date_columns: (0..columns.len())
            .filter(|&index| table.date_columns.contains(&columns[index]))
            .collect(),
        width: columns.len(),
        notes: table.notes.clone(),
        guessed_encoding: table.guessed_encoding,
        ..Table::default()
    }
}

/// Refuses a pattern of a channel that fits none of the `meters`, as it is probably misspelt.
fn check_patterns(table: &Table, meters: &[usize], channels: &Channels) -> Result<()> {
    let mut is_found = vec![!channels.are_patterns(); channels.list.len()];
    for &column in meters.iter().filter(|_| channels.are_patterns()) {
        if let Some((channel, _)) = channels.find(&table.label(column)) {
            is_found[channel] = true;
        }
    }
    let Some(missing) = is_found.iter().position(|is_found| !is_found) else { return Ok(()) };
    let headings: Vec<String> = table.names().take(MAX_WARNINGS).map(|name| shorten(&name, 40)).collect();
    Err(table
        .location()
        .error(format!(
            "no column of numbers has a heading like `{}`",
            shorten(&channels.list[missing].name, 80)
        ))
        .mend(format!(
            "write a heading with `*` in place of the member's name; the first are {}",
            headings.join(", ")
        )))
}

/// Refuses two meters of the same name, and warns of names that suggest something other than a load.
fn check_names(
    table: &Table,
    columns: &[usize],
    names: &[String],
    may_hide_exports: bool,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let are_several = columns.len() > 1;
    if table.headers.is_empty() && are_several {
        warnings.push("no line names the members, so they go by the numbers of their columns; if the first does, set the option `header_row = 1`".into());
    }
    let mut seen = HashMap::new();
    for (name, column) in names.iter().zip(columns) {
        if let Some(first) = seen.insert(name, column) {
            let cause =
                format!("columns {} and {} are both called `{}`", first + 1, column + 1, shorten(name, 80));
            return Err(table.location().error(cause).mend("give each member a name of its own"));
        }
        if are_several && roles::names_total(name) {
            warnings
                .push(format!("column `{name}` is taken as a member; if it sums up the others, remove it"));
        }
        if are_several && roles::names_only_a_meter(name) {
            warnings.push(format!("column `{name}` is taken as a member's load; if it names each row's member, give it as the option `member`"));
        }
        let is_other_quantity = || {
            !name.contains(char::is_numeric)
                && (keywords::MONEY.are_in(name) || keywords::OTHER_QUANTITY.are_in(name))
        };
        if are_several && warnings.len() < MAX_WARNINGS && is_other_quantity() {
            warnings.push(format!("column `{name}` is taken as a member's load; if it is none, remove it, or name the only load with the option `column`"));
        }
        if may_hide_exports && warnings.len() < MAX_WARNINGS && keywords::EXPORT.are_in(name) {
            warnings.push(format!("column `{name}` is taken as what a member uses; if it is what a member exports, name the columns with the option `imports` and the option `exports`"));
        }
    }
    Ok(())
}

//! The flags of the commands that read a data file and need no case: `series`, `bill` and `fit`. Most of them stand for
//! the options that a series has in a case.

use super::output::FigureFlags;
use super::values::{choice_name, name_and_value};
use crate::api::DataFile;
use crate::series::{DateOrder, Decimal, Gaps, Options, Source, StampMarks};
use clap::{Args, value_parser};
use indexmap::IndexMap;
use std::path::PathBuf;
use toml::{Table, Value};

/// How to read a file.
#[derive(Args)]
pub struct FileFlags {
    /// A table as text or as a workbook, or a weather or meter file, packed or not
    pub file: PathBuf,
    /// A workbook's sheet, or a file in a zip archive; '*' joins them all
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// The line that names the columns, counted from 1
    #[arg(long, value_name = "N")]
    pub header_row: Option<usize>,
    /// Each row is a day, with a column for each interval; if false, numbered columns are separate series
    #[arg(long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
    pub day_per_row: Option<bool>,
    /// The column of the stamps, or their parts from the longest to the shortest, with commas
    #[arg(long, value_name = "NAME")]
    pub time_column: Option<String>,
    /// Move the file's dates to this year
    #[arg(long)]
    pub year: Option<i64>,
    /// What the file writes where a value is missing; repeat it for more
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    pub missing: Vec<String>,
    /// The file gives the readings of a register; take their differences
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub cumulative: Option<bool>,
    /// Keep the rows with this value; repeat it for any of a column's values, and for more columns
    #[arg(long = "where", value_name = "COLUMN=VALUE", value_parser = name_and_value)]
    pub filter: Vec<(String, String)>,
    /// The zone of the stamps, such as Europe/Berlin or +01:00
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    pub timezone: Option<String>,
    /// Which point of its step a stamp marks
    #[arg(long)]
    pub stamp: Option<StampMarks>,
    /// Fill missing values
    #[arg(long)]
    pub gaps: Option<Gaps>,
    /// The decimal mark
    #[arg(long)]
    pub decimal: Option<Decimal>,
    /// How to read a date such as 03/09/2025
    #[arg(long)]
    pub date_order: Option<DateOrder>,
    /// Print the summary as JSON
    #[arg(long)]
    pub json: bool,
}

impl FileFlags {
    /// The file with these flags as its options, for the library's `bill` and `fit`.
    fn data_file(&self) -> DataFile {
        let mut filter = IndexMap::<&str, Vec<&str>>::new();
        for (column, value) in &self.filter {
            filter.entry(column).or_default().push(value);
        }
        let filter: Table =
            filter.into_iter().map(|(column, values)| (column.into(), values.into())).collect();
        let mut file = DataFile::new(&self.file);
        file.options = table_of(vec![
            ("sheet", text(&self.sheet)),
            ("header_row", self.header_row.map(|line| i64::try_from(line).unwrap_or(i64::MAX).into())),
            ("day_per_row", self.day_per_row.map(Value::from)),
            ("time_column", text(&self.time_column)),
            ("where", Some(filter.into())),
            ("year", self.year.map(Value::from)),
            ("missing", Some(self.missing.clone().into())),
            ("cumulative", self.cumulative.map(Value::from)),
            ("timezone", text(&self.timezone)),
            ("stamp", text(&self.stamp.as_ref().map(choice_name))),
            ("gaps", text(&self.gaps.as_ref().map(choice_name))),
            ("decimal", text(&self.decimal.as_ref().map(choice_name))),
            ("date_order", text(&self.date_order.as_ref().map(choice_name))),
        ]);
        file
    }

    /// The file's name without its ending, which names the default result folder.
    pub fn label(&self) -> String {
        self.file.file_stem().unwrap_or_default().to_string_lossy().into()
    }

    /// Where in the file the table is.
    pub fn source(&self) -> Source {
        Source { sheet: self.sheet.clone(), header_row: self.header_row, day_per_row: self.day_per_row }
    }

    /// How to read one `column` of the table.
    pub fn options(&self, column: Option<String>, energy_per_step: bool) -> Options {
        let Self { stamp, gaps, decimal, date_order, year, cumulative, .. } = *self;
        Options {
            column,
            filter: self.filter.clone(),
            time_column: self.time_column.clone(),
            year,
            missing: self.missing.clone(),
            cumulative,
            energy_per_step: Some(energy_per_step),
            keeps_blank_ends: false,
            timezone: self.timezone.clone(),
            stamp,
            gaps,
            decimal,
            date_order,
        }
    }
}

#[derive(Args)]
pub struct SeriesArguments {
    /// A name, or a number counted from 1
    #[arg(long, value_name = "NAME")]
    pub column: Option<String>,
    /// The file gives energy in each step, not power
    #[arg(long)]
    pub energy_per_step: bool,
    /// Multiply the values
    #[arg(long, default_value_t = 1.0, allow_negative_numbers = true)]
    pub scale: f64,
    /// Add to the values, after --scale
    #[arg(long, default_value_t = 0.0, allow_negative_numbers = true)]
    pub offset: f64,
    #[command(flatten)]
    pub input: FileFlags,
}

#[derive(Args)]
pub struct BillArguments {
    /// A record of the Utility Rate Database, or a tariff's keys as TOML; repeat it to find the cheapest
    #[arg(long, value_name = "FILE", required = true)]
    pub tariff: Vec<PathBuf>,
    /// The column to bill, by its name or its number from 1 [default: every column]
    #[arg(long, value_name = "NAME")]
    pub column: Option<String>,
    /// The column that names each row's member, in a long table
    #[arg(long, value_name = "NAME")]
    pub member: Option<String>,
    /// The file gives energy in each step, not power [default: by the file's unit]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub energy_per_step: Option<bool>,
    /// Convert the unit that the file states to the tariff's, before --scale [default: unless --scale is given]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub convert: Option<bool>,
    /// Multiply the values, as by 0.001 for watts
    #[arg(long, allow_negative_numbers = true)]
    pub scale: Option<f64>,
    /// The first moment to bill; of a file with no dates, when it starts
    #[arg(long, value_name = "DATE")]
    pub start: Option<String>,
    /// The first moment after those to bill
    #[arg(long, value_name = "DATE")]
    pub end: Option<String>,
    /// The length of a step, such as 15min [default: the file's]
    #[arg(long, value_name = "LENGTH")]
    pub step: Option<String>,
    /// The clock that the tariff's hours are on [default: the file's]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    pub local_zone: Option<String>,
    /// A date that counts as weekend, or as a holiday where a period names them; repeat it for more
    #[arg(long, value_name = "DATE", value_delimiter = ',')]
    pub holiday: Vec<String>,
    /// The result folder [default: output/<file>-bills, or none with --column]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Write no figures and no report
    #[arg(long)]
    pub no_figures: bool,
    #[command(flatten)]
    pub figures: FigureFlags,
    #[command(flatten)]
    pub input: FileFlags,
}

impl BillArguments {
    pub fn meters(&self) -> DataFile {
        let mut meters = self.input.data_file();
        meters.options.extend(table_of(vec![
            ("column", text(&self.column)),
            ("member", text(&self.member)),
            ("energy_per_step", self.energy_per_step.map(Value::from)),
            ("convert", self.convert.map(Value::from)),
            ("scale", self.scale.map(Value::from)),
        ]));
        meters.time = table_of(vec![
            ("start", text(&self.start)),
            ("end", text(&self.end)),
            ("step", text(&self.step)),
            ("timezone", text(&self.local_zone)),
            ("holidays", Some(self.holiday.clone()).filter(|days| !days.is_empty()).map(Value::from)),
        ]);
        meters
    }
}

#[derive(Args)]
pub struct FitArguments {
    /// The column of the load
    #[arg(long, value_name = "COLUMN")]
    pub load: String,
    /// The column of the price
    #[arg(long, value_name = "COLUMN")]
    pub price: String,
    /// A column to control for, such as temperature; repeat it for more
    #[arg(long, value_name = "COLUMN")]
    pub control: Vec<String>,
    /// Also estimate the response to prices up to this many hours earlier and later
    #[arg(long, value_name = "HOURS", default_value_t = 0, value_parser = value_parser!(u8).range(0..=12))]
    pub cross: u8,
    /// The clock that people's habits are on [default: the file's]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    pub local_zone: Option<String>,
    /// The result folder [default: output/<file>]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Write no figures and no report
    #[arg(long)]
    pub no_figures: bool,
    #[command(flatten)]
    pub figures: FigureFlags,
    #[command(flatten)]
    pub input: FileFlags,
}

impl FitArguments {
    pub fn data_file(&self) -> DataFile {
        let mut file = self.input.data_file();
        file.time = table_of(vec![("timezone", text(&self.local_zone))]);
        file
    }
}

/// A table with those of the entries whose flags were given.
fn table_of(entries: Vec<(&str, Option<Value>)>) -> Table {
    entries.into_iter().filter_map(|(key, value)| Some((key.to_string(), value?))).collect()
}

fn text(value: &Option<String>) -> Option<Value> {
    value.clone().map(Value::from)
}

//! The flags of `bill`.

use super::data_file::{FileFlags, table_of, text};
use super::output::ReportFlags;
use crate::api::DataFile;
use crate::case::keys::parse_value;
use clap::Args;
use std::path::PathBuf;
use toml::Value;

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
    #[command(flatten)]
    pub customers: Box<CustomerFlags>,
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
    /// The result folder [default: output/<file>-bills, or none for one meter that the flags pick]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Write no figures and no report
    #[arg(long)]
    pub no_figures: bool,
    #[command(flatten)]
    pub figures: ReportFlags,
    #[command(flatten)]
    pub input: FileFlags,
}

// The flags that say which columns make up each customer, and how their results are stated. Clap would show a doc
// comment here as the help of the command.
#[derive(Args)]
pub struct CustomerFlags {
    /// A column of what a customer draws, in place of --column; a * stands for the member's name; repeat it, or use commas, to add more
    #[arg(long, value_name = "NAME")]
    pub imports: Vec<String>,
    /// A column of what it feeds into the grid, which is taken off the imports in each step
    #[arg(long, value_name = "NAME")]
    pub exports: Vec<String>,
    /// A column of its own generation, which is taken off the imports in each step
    #[arg(long, value_name = "NAME")]
    pub generation: Vec<String>,
    /// The column that names each row's channel, in a long table; --imports and the others then give its values
    #[arg(long, value_name = "NAME")]
    pub channel: Option<String>,
    /// A table with a row for each member, which is copied to bills.csv
    #[arg(long, value_name = "FILE")]
    pub attributes: Option<String>,
    /// The attribute that says how many customers a member stands for
    #[arg(long, value_name = "NAME")]
    pub weight: Option<String>,
    /// The attribute by which results are grouped, or `consumption`; repeat it for more groupings
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub group_by: Vec<String>,
    /// The number of bands of consumption, or the energies a month that divide them, as 200,500 [default: 5]
    #[arg(long, value_name = "BANDS")]
    pub consumption_bands: Option<String>,
    /// Report the share of customers whose bill rises by more than these percentages [default: 5,10,20]
    #[arg(long, value_name = "LIST", value_delimiter = ',', allow_negative_numbers = true)]
    pub rise_percent: Vec<f64>,
    /// The same for amounts of money a month [default: 5,10,20]
    #[arg(long, value_name = "LIST", value_delimiter = ',', allow_negative_numbers = true)]
    pub rise_per_month: Vec<f64>,
    /// Report the bills of each calendar month too
    #[arg(long)]
    pub monthly: bool,
}

impl BillArguments {
    pub fn meters(&self) -> DataFile {
        let flags = &self.customers;
        let mut meters = self.input.data_file();
        let thresholds = table_of(vec![
            ("percent", list(&flags.rise_percent)),
            ("per_month", list(&flags.rise_per_month)),
        ]);
        let bands = flags.consumption_bands.as_deref().map(|bands| match bands.contains(',') {
            true => parse_value(&format!("[{}]", bands.trim_matches(['[', ']']))),
            false => parse_value(bands),
        });
        meters.options.extend(table_of(vec![
            ("column", text(&self.column)),
            ("member", text(&self.member)),
            ("imports", list(&flags.imports)),
            ("exports", list(&flags.exports)),
            ("generation", list(&flags.generation)),
            ("channel", text(&flags.channel)),
            ("attributes", text(&flags.attributes)),
            ("weight", text(&flags.weight)),
            ("group_by", list(&flags.group_by)),
            ("consumption_bands", bands),
            ("rise_thresholds", (!thresholds.is_empty()).then(|| thresholds.into())),
            ("monthly", flags.monthly.then_some(true.into())),
            ("energy_per_step", self.energy_per_step.map(Value::from)),
            ("convert", self.convert.map(Value::from)),
            ("scale", self.scale.map(Value::from)),
        ]));
        meters.time = table_of(vec![
            ("start", text(&self.start)),
            ("end", text(&self.end)),
            ("step", text(&self.step)),
            ("timezone", text(&self.local_zone)),
            ("holidays", list(&self.holiday)),
        ]);
        meters
    }

    /// Whether the flags pick one meter of the file. In a long table, one column holds the readings of many.
    pub fn names_one_meter(&self) -> bool {
        let flags = &self.customers;
        let names_channels =
            !flags.imports.is_empty() && !flags.imports.iter().any(|name| name.contains('*'));
        self.member.is_none() && (self.column.is_some() || (names_channels && flags.channel.is_none()))
    }
}

/// The values of a flag that may be repeated, if it was given.
fn list<T: Clone + Into<Value>>(values: &[T]) -> Option<Value> {
    (!values.is_empty()).then(|| values.to_vec().into())
}

//! The flags of `fit`.

use super::data_file::{FileFlags, table_of, text};
use super::output::ReportFlags;
use crate::api::DataFile;
use clap::{Args, value_parser};
use std::path::PathBuf;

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
    /// The column of the load of customers who did not see the price
    #[arg(long, value_name = "COLUMN")]
    pub control_group: Option<String>,
    /// A column that moves the load only through the price, for a price that itself follows demand
    #[arg(long, value_name = "COLUMN")]
    pub instrument: Option<String>,
    /// The form of demand to estimate
    #[arg(long, default_value = "constant", value_parser = ["constant", "substitution"])]
    pub form: String,
    /// Also estimate the response to prices up to this many hours earlier and later
    #[arg(long, value_name = "HOURS", default_value_t = 0, value_parser = value_parser!(u8).range(0..=12))]
    pub cross: u8,
    /// Allow for errors that are correlated over this many successive days
    #[arg(long, value_name = "DAYS", default_value_t = 1, value_parser = value_parser!(u16).range(1..=366))]
    pub cluster_days: u16,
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
    pub figures: ReportFlags,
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

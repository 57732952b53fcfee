//! The command line, as clap reads it.

use super::look::Look;
use crate::results::sweep::Shard;
use crate::series::{DateOrder, Decimal, Gaps, Options, Source, StampMarks};
use clap::{Args, Parser, Subcommand, value_parser};
use std::path::PathBuf;

/// Finds where an energy hub's dispatch, its prices and its customers' demand settle.
#[derive(Parser)]
#[command(name = "elastihub", version, max_term_width = 80)]
#[command(
    after_help = "Example:\n  elastihub run\n\nExit status: 0 done, 2 bad input, 3 infeasible or unbounded, 4 not converged, 1 anything else."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Find one equilibrium
    #[command(after_help = "Example:\n  elastihub run responsive --set pricing.rule=marginal")]
    Run(Study),
    /// Validate and describe a case, and explain its elasticities
    #[command(after_help = "Example:\n  elastihub check akkas --export akkas.lp")]
    Check {
        #[command(flatten)]
        study: Study,
        /// Write the dispatch at the baseline as an LP file
        #[arg(long, value_name = "FILE.lp")]
        export: Option<PathBuf>,
    },
    /// Run every variant of a case into one table
    #[command(after_help = "Example:\n  elastihub compare tariffs")]
    Compare {
        #[command(flatten)]
        study: Study,
        /// In place of the variants: put each of these named tariffs on every load that names one
        #[arg(long, value_delimiter = ',', value_name = "A,B,C")]
        tariffs: Vec<String>,
    },
    /// Bill meter data under one or more tariffs, with no hub
    #[command(after_help = "Example:\n  elastihub bill meters.csv --tariff today.json --tariff offer.toml")]
    Bill(BillArguments),
    /// Find the tariff that leaves customers the most surplus while the hub keeps its margin
    #[command(after_help = "Example:\n  elastihub design best-tariff --frontier max_peak=60:72:7")]
    Design {
        #[command(flatten)]
        study: Study,
        /// Repeat the design along one limit of [design]
        #[arg(long, value_name = "KEY=LOW:HIGH:COUNT")]
        frontier: Option<String>,
    },
    /// Find an equilibrium at each point of a grid or a sample
    #[command(
        after_help = "Example:\n  elastihub sweep responsive --vary load.electric.elasticity.self=-0.5:0:11"
    )]
    Sweep(SweepArguments),
    /// Join the shards of a sweep
    #[command(after_help = "Example:\n  elastihub merge first second --out whole")]
    Merge {
        /// Shards' result folders, or a folder of them
        #[arg(required = true, value_name = "DIR")]
        folders: Vec<PathBuf>,
        #[command(flatten)]
        output: Output,
    },
    /// Find the equilibrium in each scenario, with bands on load and price
    #[command(after_help = "Example:\n  elastihub scenarios responsive --all-samples")]
    Scenarios {
        #[command(flatten)]
        study: Study,
        /// Solve every sample; a reduced set understates the spread
        #[arg(long)]
        all_samples: bool,
    },
    /// Find the flexibility, the reserve's cost, and the error that a cost allowance can bear
    #[command(
        after_help = "Example:\n  elastihub flexibility saadati --variant reserve --allowance 0,0.01,0.02"
    )]
    Flexibility {
        #[command(flatten)]
        study: Study,
        /// Shares of the cost
        #[arg(
            long,
            value_delimiter = ',',
            value_name = "SHARES",
            default_value = "0,0.001,0.0025,0.005,0.01,0.02,0.03,0.05"
        )]
        allowance: Vec<f64>,
    },
    /// Size a hub
    #[command(after_help = "Example:\n  elastihub plan mansouri --variant case-10")]
    Plan {
        #[command(flatten)]
        study: Study,
        /// Plan every variant into one table
        #[arg(long, conflicts_with = "variant")]
        all_variants: bool,
        /// The genetic searches have the price-response loop inside
        #[arg(long, value_parser = ["exact", "real-coded", "binary-coded"])]
        method: Option<String>,
        /// Of a genetic search
        #[arg(long)]
        seed: Option<u32>,
    },
    /// Estimate elasticities from measured load and price
    #[command(
        after_help = "Example:\n  elastihub fit meter.csv --load kwh --price tariff --control temperature"
    )]
    Fit(FitArguments),
    /// Show how a file is read
    #[command(after_help = "Example:\n  elastihub series prices.csv --column LBMP --where Name=N.Y.C.")]
    Series(SeriesArguments),
    /// Draw a saved result again, without solving
    #[command(after_help = "Example:\n  elastihub plot output/responsive --width single --dpi 600")]
    Plot {
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        #[command(flatten)]
        look: Look,
    },
    /// Check a saved result against its case, without trusting the solver
    #[command(
        after_help = "Example:\n  elastihub audit output/responsive\n\nExit status: 0 sound, 1 not sound, 2 no result."
    )]
    Audit {
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// Print the verdict as JSON
        #[arg(long)]
        json: bool,
    },
    /// List the built-in cases and elasticity presets
    #[command(after_help = "Example:\n  elastihub cases")]
    Cases,
    /// Copy a built-in case out, to edit
    #[command(after_help = "Example:\n  elastihub new my-hub --from tariffs")]
    New {
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// The built-in case
        #[arg(long, value_name = "NAME", default_value = crate::case::built_in::DEFAULT_CASE)]
        from: String,
    },
    /// Print the JSON Schema of a case file, for editors
    #[command(after_help = "Example:\n  elastihub schema > case.schema.json")]
    Schema,
    /// Print completions for a shell
    #[command(after_help = "Example:\n  elastihub completions bash > elastihub.bash")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Study {
    /// A case file, a folder with case.toml, or a built-in case's name [default: responsive]
    pub case: Option<PathBuf>,
    /// Change any dotted key of the case; `none` removes it
    #[arg(long, value_name = "KEY=VALUE", value_parser = pair)]
    pub set: Vec<(String, String)>,
    /// Apply one of the case's variants
    #[arg(long, value_name = "NAME")]
    pub variant: Option<String>,
    /// Dispatch the baseline only
    #[arg(long)]
    pub inelastic: bool,
    /// Threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// The result folder [default: output/<case>]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Print the summary as JSON
    #[arg(long)]
    pub json: bool,
    /// Write no figures and no report
    #[arg(long)]
    pub no_figures: bool,
    #[command(flatten)]
    pub look: Look,
}

#[derive(Args)]
pub struct SweepArguments {
    /// KEY=LOW:HIGH:COUNT or KEY=A,B,C for a grid; KEY=LOW:HIGH with --samples or --sobol; variant=all
    #[arg(long, value_name = "KEY=RANGE", value_parser = pair)]
    pub vary: Vec<(String, String)>,
    /// A Latin hypercube of N points
    #[arg(long, value_name = "N", conflicts_with = "sobol")]
    pub samples: Option<u32>,
    /// Sobol indices from N × (keys + 2) points
    #[arg(long, value_name = "N")]
    pub sobol: Option<u32>,
    /// Of the sampling [default: 0]
    #[arg(long, value_parser = value_parser!(i64).range(0..))]
    pub seed: Option<i64>,
    /// A summary figure to draw, such as hub_margin; repeat it for more
    #[arg(long, value_name = "NAME")]
    pub metric: Vec<String>,
    /// Run only part I of N, counted from 1
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub shard: Option<Shard>,
    /// Discard the rows of an unfinished sweep, and start again
    #[arg(long)]
    pub restart: bool,
    /// Submit N shards to Slurm as a job array, with a merge after them
    #[arg(long, value_name = "N", conflicts_with_all = ["shard", "restart"], value_parser = value_parser!(u32).range(1..=100_000))]
    pub slurm: Option<u32>,
    #[command(flatten)]
    pub study: Study,
    /// Options for sbatch
    #[arg(last = true, requires = "slurm", help_heading = None, value_name = "SBATCH_OPTION")]
    pub sbatch: Vec<String>,
}

/// The options of a series, as flags.
#[derive(Args)]
pub struct Reading {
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
    /// Lay the file's dates on this year
    #[arg(long)]
    pub year: Option<i64>,
    /// What the file writes where a value is missing; repeat it for more
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    pub missing: Vec<String>,
    /// The file gives the readings of a register; take their differences
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub cumulative: Option<bool>,
    /// Keep the rows with this value; repeat it for any of a column's values, and for more columns
    #[arg(long = "where", value_name = "COLUMN=VALUE", value_parser = pair)]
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

impl Reading {
    pub fn source(&self) -> Source {
        Source { sheet: self.sheet.clone(), header_row: self.header_row, day_per_row: self.day_per_row }
    }

    pub fn options(&self, column: Option<String>) -> Options {
        let Self { stamp, gaps, decimal, date_order, year, cumulative, .. } = *self;
        Options {
            column,
            filter: self.filter.clone(),
            time_column: self.time_column.clone(),
            year,
            missing: self.missing.clone(),
            cumulative,
            energy_per_step: Some(false),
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
    pub reading: Reading,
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
    pub look: Look,
    #[command(flatten)]
    pub reading: Reading,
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
    pub look: Look,
    #[command(flatten)]
    pub reading: Reading,
}

/// Split at the first `=` outside quotation marks, as a quoted name may hold one.
fn pair(text: &str) -> Result<(String, String), String> {
    let outside = |place: &usize| text[..*place].matches('"').count().is_multiple_of(2);
    let place =
        text.match_indices('=').map(|found| found.0).find(outside).ok_or("write a name, `=` and a value")?;
    Ok((text[..place].trim().into(), text[place + 1..].into()))
}

fn shard(text: &str) -> Result<Shard, String> {
    let parsed = text
        .split_once('/')
        .and_then(|(number, count)| Some(Shard { number: number.parse().ok()?, count: count.parse().ok()? }));
    parsed
        .filter(|shard| (1..=shard.count).contains(&shard.number) && shard.count <= 100_000)
        .ok_or("write I/N with I from 1 to N, such as 1/4; N is at most 100000".into())
}

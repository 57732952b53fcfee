//! The command line, as types that clap fills in. The doc comments on commands and fields are the text of `--help`.
//!
//! This file lists the commands. The flags that several commands share, and the longer lists of flags, are in its
//! submodules.

mod bill;
mod case;
mod data_file;
mod explore;
mod fit;
mod output;
mod sweep;
mod values;

pub use bill::BillArguments;
pub use case::CaseFlags;
pub use data_file::SeriesArguments;
pub use explore::ExploreArguments;
pub use fit::FitArguments;
pub use output::{OutputFlags, ReportFlags};
pub use sweep::{ShownResults, SweepArguments};

use clap::{Parser, Subcommand};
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
    Run {
        #[command(flatten)]
        case: CaseFlags,
        /// Also follow the plain loop, with no acceleration and no damping, and draw it beside this run's
        #[arg(long)]
        compare_plain: bool,
    },
    /// Move sliders in a browser, and watch the equilibrium move
    #[command(
        after_help = "Example:\n  elastihub explore responsive --save page.html\n\nWithout --save, it serves the page on this machine until you press Ctrl-C."
    )]
    Explore(ExploreArguments),
    /// Validate and describe a case, and explain its elasticities
    #[command(after_help = "Example:\n  elastihub check akkas --export akkas.lp")]
    Check {
        #[command(flatten)]
        case: CaseFlags,
        /// Write the dispatch at the baseline as an LP file
        #[arg(long, value_name = "FILE.lp")]
        export: Option<PathBuf>,
    },
    /// Run every variant of a case into one table
    #[command(after_help = "Example:\n  elastihub compare tariffs")]
    Compare {
        #[command(flatten)]
        case: CaseFlags,
        /// In place of the variants: put each of these named tariffs on every load that names one
        #[arg(long, value_delimiter = ',', value_name = "A,B,C")]
        tariffs: Vec<String>,
    },
    /// Bill meter data under one or more tariffs, with no hub
    #[command(after_help = "Example:\n  elastihub bill meters.csv --tariff today.json --tariff offer.toml")]
    Bill(Box<BillArguments>),
    /// Find the tariff with the most surplus for customers, margin for the hub, or welfare
    #[command(after_help = "Example:\n  elastihub design best-tariff --frontier max_peak=60:72:7")]
    Design {
        #[command(flatten)]
        case: CaseFlags,
        /// Repeat the design along one limit of [design], such as max_peak or OFFER.cap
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
        output: OutputFlags,
    },
    /// Find the equilibrium in each scenario, with intervals on any result
    #[command(after_help = "Example:\n  elastihub scenarios responsive --all-samples")]
    Scenarios {
        #[command(flatten)]
        case: CaseFlags,
        /// Solve every sample; a reduced set understates the spread
        #[arg(long)]
        all_samples: bool,
        /// A result to give a 95 % interval for, such as carriers.electricity.peak; repeat it for more
        #[arg(long, value_name = "NAME")]
        metric: Vec<String>,
    },
    /// Find the flexibility, the reserve's cost, and the error that a cost allowance can bear
    #[command(
        after_help = "Example:\n  elastihub flexibility saadati --variant reserve --allowance 0,0.01,0.02"
    )]
    Flexibility {
        #[command(flatten)]
        case: CaseFlags,
        /// The cost allowances, as shares of the cost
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
        case: CaseFlags,
        /// Plan every variant into one table
        #[arg(long, conflicts_with = "variant")]
        all_variants: bool,
        /// How to search; the genetic searches find the equilibrium for each candidate
        #[arg(long, value_parser = ["exact", "real-coded", "binary-coded"])]
        method: Option<String>,
        /// The random seed of a genetic search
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
        shown: ShownResults,
        #[command(flatten)]
        figures: ReportFlags,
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

//! The flags of the command `sweep`.

use super::case::CaseFlags;
use super::values::name_and_value;
use crate::api::Sweep;
use crate::results::sweep::Shard;
use clap::{Args, value_parser};

const MOST_SHARDS: u32 = 100_000;

#[derive(Args)]
pub struct SweepArguments {
    /// KEY=LOW:HIGH:COUNT or KEY=A,B,C for a grid; KEY=LOW:HIGH with --samples or --sobol; variant=all
    #[arg(long, value_name = "KEY=RANGE", value_parser = name_and_value)]
    pub vary: Vec<(String, String)>,
    /// A Latin hypercube of N points
    #[arg(long, value_name = "N", conflicts_with = "sobol")]
    pub samples: Option<u32>,
    /// Sobol indices from N × (keys + 2) points
    #[arg(long, value_name = "N")]
    pub sobol: Option<u32>,
    /// The random seed of the sampling [default: 0]
    #[arg(long, value_parser = value_parser!(i64).range(0..))]
    pub seed: Option<i64>,
    #[command(flatten)]
    pub shown: ShownResults,
    /// Design the tariff anew at each point, by the case's [design]
    #[arg(long)]
    pub design: bool,
    /// Run only part I of N, counted from 1
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    pub shard: Option<Shard>,
    /// Discard the rows of an unfinished sweep, and start again
    #[arg(long)]
    pub restart: bool,
    /// Submit N shards to Slurm as a job array, with a merge after them
    #[arg(long, value_name = "N", conflicts_with_all = ["shard", "restart"], value_parser = value_parser!(u32).range(1..=i64::from(MOST_SHARDS)))]
    pub slurm: Option<u32>,
    #[command(flatten)]
    pub case: CaseFlags,
    /// Options for sbatch
    #[arg(last = true, requires = "slurm", help_heading = None, value_name = "SBATCH_OPTION")]
    pub sbatch: Vec<String>,
}

/// The flags that choose among the results of a sweep's rows, which `plot` has too.
#[derive(Args)]
pub struct ShownResults {
    /// A result of a sweep to draw, such as hub_margin or emissions.co2; repeat it for more
    #[arg(long, value_name = "NAME")]
    metric: Vec<String>,
    /// Two results of a sweep to trade against each other; each is minimised unless written max:NAME
    #[arg(long, value_name = "A,B", value_parser = parse_pair)]
    pareto: Option<(String, String)>,
}

impl ShownResults {
    pub fn are_chosen(&self) -> bool {
        !self.metric.is_empty() || self.pareto.is_some()
    }

    pub fn sweep(&self) -> Sweep {
        let mut sweep = Sweep::new();
        for name in &self.metric {
            sweep = sweep.metric(name);
        }
        if let Some((first, second)) = &self.pareto {
            sweep = sweep.pareto(first, second);
        }
        sweep
    }
}

impl SweepArguments {
    pub fn sweep(&self) -> Sweep {
        let mut sweep = self.shown.sweep();
        for (key, range) in &self.vary {
            sweep = sweep.vary(key, range);
        }
        if self.design {
            sweep = sweep.design();
        }
        if let Some(count) = self.samples {
            sweep = sweep.samples(count);
        }
        if let Some(base) = self.sobol {
            sweep = sweep.sobol(base);
        }
        if let Some(seed) = self.seed {
            sweep = sweep.seed(seed);
        }
        sweep
    }
}

/// A name may hold a comma too, which the sweep sorts out once it knows its results.
fn parse_pair(text: &str) -> Result<(String, String), &'static str> {
    let pair = text.split_once(',').map(|(first, second)| (first.into(), second.into()));
    pair.ok_or("name two results, as in cost_without_emissions,emissions.co2")
}

fn parse_shard(text: &str) -> Result<Shard, String> {
    let parsed = text
        .split_once('/')
        .and_then(|(number, count)| Some(Shard { number: number.parse().ok()?, count: count.parse().ok()? }));
    parsed
        .filter(|shard| (1..=shard.count).contains(&shard.number) && shard.count <= MOST_SHARDS as usize)
        .ok_or(format!("write I/N with I from 1 to N, such as 1/4; N is at most {MOST_SHARDS}"))
}

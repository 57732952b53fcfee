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
    /// A result of the summary to draw, such as hub_margin; repeat it for more
    #[arg(long, value_name = "NAME")]
    pub metric: Vec<String>,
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

impl SweepArguments {
    pub fn sweep(&self) -> Sweep {
        let mut sweep = Sweep::new();
        for (key, range) in &self.vary {
            sweep = sweep.vary(key, range);
        }
        for name in &self.metric {
            sweep = sweep.metric(name);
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

fn parse_shard(text: &str) -> Result<Shard, String> {
    let parsed = text
        .split_once('/')
        .and_then(|(number, count)| Some(Shard { number: number.parse().ok()?, count: count.parse().ok()? }));
    parsed
        .filter(|shard| (1..=shard.count).contains(&shard.number) && shard.count <= MOST_SHARDS as usize)
        .ok_or(format!("write I/N with I from 1 to N, such as 1/4; N is at most {MOST_SHARDS}"))
}

//! The two genetic searches of Mansouri et al. (2022), one real-coded and one binary-coded.
//!
//! They need only the objective of each set of sizes, so that the customers' response to prices can be part of it. They
//! give no bound. Each generation keeps its best plans, and breeds the others from the winners of tournaments.

use super::sizing::{Assessment, Sizing};
use crate::case::schema::PlanMethod;
use crate::error::Result;
use crate::hub::Size;
use crate::parallel;
use crate::progress::Progress;
use crate::sorting::Order;
use crate::words::money;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use std::collections::{BTreeSet, HashMap};

/// As in the paper, the search stops after this many generations without a better plan.
const PATIENCE: usize = 20;
/// A plan counts as better if it lowers the objective by this share.
const LEAST_GAIN: f64 = 1e-6;
/// This many of the best plans pass unchanged into the next generation.
const ELITE: usize = 2;
const TOURNAMENT_SIZE: usize = 3;
/// The standard deviation of a real gene's mutation.
const MUTATION_SPREAD: f64 = 0.1;
/// A binary code gives a continuous size this many bits.
const CONTINUOUS_BITS: usize = 10;
/// Above this, a float can no longer count the steps of a size.
const MAX_SIZE_STEPS: f64 = 1e15;

/// A real code has a number from 0 to 1 for each size. A binary code has a 0 or a 1 for each bit.
type Genes = Vec<f64>;

/// The bit patterns of a plan's sizes, which unlike floats can be the key of a map.
type SizesKey = Vec<u64>;

struct Individual {
    objective: f64,
    genes: Genes,
}

/// Returns the best plan that was found, and the best objective of each generation.
pub fn search(sizing: &Sizing, progress: &Progress) -> Result<(Assessment, Vec<f64>)> {
    let code = Code { sizing, is_binary: sizing.method == PlanMethod::BinaryCoded };
    let mut random = ChaCha8Rng::seed_from_u64(sizing.seed);
    let mut population: Vec<Genes> = (0..sizing.population).map(|_| code.random(&mut random)).collect();
    // The largest plan is the likeliest to be feasible. It is assessed even after the time limit, to have an answer.
    population[0] = code.largest();
    let key = |genes: &Genes| -> SizesKey { code.decode(genes).into_iter().map(f64::to_bits).collect() };
    let largest = key(&population[0]);
    let assess = |key: SizesKey| {
        let sizes: Vec<f64> = key.iter().copied().map(f64::from_bits).collect();
        let has_time = key == largest || !sizing.time_limit.cuts_short();
        let plan = if has_time { sizing.assess(&sizes).ok() } else { None };
        // Plans are ranked in single precision, so that the solver's last digits cannot change which of them breed.
        (key, plan.map_or(f64::INFINITY, |plan| f64::from(plan.objective as f32)))
    };
    let mut objectives = HashMap::<SizesKey, f64>::new();
    let mut history: Vec<f64> = Vec::new();
    loop {
        let unseen: BTreeSet<SizesKey> =
            population.iter().map(key).filter(|key| !objectives.contains_key(key)).collect();
        objectives.extend(parallel::map(unseen, assess));
        let mut ranked: Vec<Individual> = population
            .into_iter()
            .map(|genes| Individual { objective: objectives[&key(&genes)], genes })
            .collect();
        ranked.order_by(|a, b| a.objective.total_cmp(&b.objective));
        let best = ranked[0].objective;
        history.push(best);
        progress.say(format!("generation {}, best {}", history.len(), money(best)));
        let has_stalled = history
            .iter()
            .nth_back(PATIENCE)
            .is_some_and(|earlier| *earlier <= best + LEAST_GAIN * best.abs());
        if has_stalled || history.len() >= sizing.generations || sizing.time_limit.cuts_short() {
            let plan = sizing.assess(&code.decode(&ranked[0].genes));
            let context = match sizing.time_limit.was_reached() {
                true => "no plan that was tried before `solver.time_limit` works",
                false => "no plan that was tried works",
            };
            return Ok((plan.map_err(|error| error.within(context))?, history));
        }
        population = ranked[..ELITE].iter().map(|individual| individual.genes.clone()).collect();
        while population.len() < ranked.len() {
            let first = tournament(&ranked, &mut random);
            let second = tournament(&ranked, &mut random);
            population.push(code.breed(first, second, &mut random));
        }
    }
}

/// The best of a few individuals that are drawn at random. `ranked` has the best first.
fn tournament<'a>(ranked: &'a [Individual], random: &mut ChaCha8Rng) -> &'a Genes {
    let winner = (0..TOURNAMENT_SIZE).map(|_| random.random_range(0..ranked.len())).min().unwrap_or(0);
    &ranked[winner].genes
}

/// How genes stand for sizes. The binary code is a Gray code, in which neighbouring sizes differ by one bit.
struct Code<'a> {
    sizing: &'a Sizing,
    is_binary: bool,
}

impl Code<'_> {
    fn gene_count(&self, size: &Size) -> usize {
        match choice_count(size) {
            _ if !self.is_binary => 1,
            Some(choices) => choices.next_power_of_two().ilog2().max(1) as usize,
            None => CONTINUOUS_BITS,
        }
    }

    fn random(&self, random: &mut ChaCha8Rng) -> Genes {
        let length = self.sizing.sizes.iter().map(|size| self.gene_count(size)).sum();
        (0..length)
            .map(|_| if self.is_binary { f64::from(random.random::<bool>()) } else { random.random() })
            .collect()
    }

    /// The genes of the largest sizes. For each size that is a real gene of 1, or the Gray code 100…0.
    fn largest(&self) -> Genes {
        self.sizing
            .sizes
            .iter()
            .flat_map(|size| (0..self.gene_count(size)).map(|gene| f64::from(gene == 0)))
            .collect()
    }

    fn decode(&self, mut genes: &[f64]) -> Vec<f64> {
        let mut sizes = Vec::new();
        for size in &self.sizing.sizes {
            let (size_genes, later) = genes.split_at(self.gene_count(size));
            genes = later;
            sizes.push(size_at(size, if self.is_binary { gray_share(size_genes) } else { size_genes[0] }));
        }
        self.sizing.buildable(&sizes)
    }

    /// A binary code has uniform crossover and bit flips. A real code has blend crossover (BLX-0.5) and normal
    /// mutations.
    fn breed(&self, first: &Genes, second: &Genes, random: &mut ChaCha8Rng) -> Genes {
        let mutation_rate = 1.0 / (first.len() + 1) as f64;
        let gene = |(&first, &second): (&f64, &f64)| {
            let mutates = random.random_bool(mutation_rate);
            if self.is_binary {
                let inherited = if random.random() { first } else { second };
                return if mutates { 1.0 - inherited } else { inherited };
            }
            let mutation = if mutates {
                MUTATION_SPREAD * random.sample::<f64, _>(rand_distr::StandardNormal)
            } else {
                0.0
            };
            (first + random.random_range(-0.5..1.5) * (second - first) + mutation).clamp(0.0, 1.0)
        };
        first.iter().zip(second).map(gene).collect()
    }
}

/// The number of values that a stepped size can take, including zero if it is optional.
fn choice_count(size: &Size) -> Option<usize> {
    let steps = ((size.max - size.min) / size.step?).round().min(MAX_SIZE_STEPS) as usize;
    Some(steps + 1 + usize::from(size.optional))
}

/// The number that these bits have in a Gray code, as a share of the largest such number.
fn gray_share(bits: &[f64]) -> f64 {
    let number = bits.iter().fold(0_u64, |number, bit| 2 * number + ((number & 1) ^ *bit as u64));
    number as f64 / ((1_u64 << bits.len()) - 1) as f64
}

/// The size that lies at this share of the way through its range.
fn size_at(size: &Size, share: f64) -> f64 {
    match choice_count(size).zip(size.step) {
        Some((choices, step)) => {
            let choice = ((share * choices as f64) as usize).min(choices - 1);
            choice.checked_sub(usize::from(size.optional)).map_or(0.0, |steps| size.min + steps as f64 * step)
        }
        None if size.optional => share * size.max,
        None => size.min + share * (size.max - size.min),
    }
}

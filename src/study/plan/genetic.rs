//! The genetic searches of Mansouri et al. (2022), with the price-response loop inside each assessment.

use super::sizing::{Assessment, Sizing};
use crate::case::schema::PlanMethod;
use crate::error::Result;
use crate::hub::Size;
use crate::progress::Progress;
use crate::words::money;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use std::collections::{BTreeSet, HashMap};

/// The paper stops after this many generations without a better plan.
const PATIENCE: usize = 20;
/// The bits of a continuous size in a binary code.
const CONTINUOUS_BITS: usize = 10;

/// A share from 0 to 1 for each size if real-coded; a 0 or 1 for each bit if binary-coded.
type Genes = Vec<f64>;

struct Ranked {
    objective: f64,
    genes: Genes,
}

/// How many values a stepped size has, not building included.
fn choices(size: &Size) -> Option<usize> {
    size.step.map(|step| {
        ((size.max - size.min) / step).round().min(1e15) as usize + 1 + usize::from(size.optional)
    })
}

fn bits(size: &Size) -> usize {
    choices(size).map_or(CONTINUOUS_BITS, |count| count.next_power_of_two().ilog2().max(1) as usize)
}

fn decode(sizing: &Sizing, genes: &[f64]) -> Vec<f64> {
    let mut genes = genes.iter();
    let size = |size: &Size| {
        let share = match sizing.method {
            // A Gray code, in which neighbouring sizes differ by one bit.
            PlanMethod::BinaryCoded => {
                let number = genes
                    .by_ref()
                    .take(bits(size))
                    .fold(0_u64, |number, bit| 2 * number + ((number & 1) ^ *bit as u64));
                number as f64 / ((1_u64 << bits(size)) - 1) as f64
            }
            _ => genes.next().copied().unwrap_or(0.0),
        };
        match (choices(size), size.step) {
            (Some(count), Some(step)) => {
                let choice =
                    ((share * count as f64) as usize).min(count - 1).checked_sub(usize::from(size.optional));
                choice.map_or(0.0, |steps| size.min + steps as f64 * step)
            }
            _ if size.optional => share * size.max,
            _ => size.min + share * (size.max - size.min),
        }
    };
    sizing.buildable(&sizing.sizes.iter().map(size).collect::<Vec<_>>())
}

/// Uniform crossover and bit flips, or blend crossover and a normal nudge.
fn breed(binary: bool, parents: [&Genes; 2], random: &mut ChaCha8Rng) -> Genes {
    let rate = 1.0 / (parents[0].len() + 1) as f64;
    let gene = |(&first, &second): (&f64, &f64)| match (binary, random.random_bool(rate)) {
        (true, flips) => (if random.random() { first } else { second } - f64::from(flips)).abs(),
        (false, nudged) => {
            let nudge = if nudged { 0.1 * random.sample::<f64, _>(rand_distr::StandardNormal) } else { 0.0 };
            (first + random.random_range(-0.5..1.5) * (second - first) + nudge).clamp(0.0, 1.0)
        }
    };
    parents[0].iter().zip(parents[1]).map(gene).collect()
}

/// The best plan found, and the best objective after each generation.
pub fn search(sizing: &Sizing, progress: &Progress) -> Result<(Assessment, Vec<f64>)> {
    let binary = sizing.method == PlanMethod::BinaryCoded;
    let length = if binary { sizing.sizes.iter().map(bits).sum() } else { sizing.sizes.len() };
    let mut random = ChaCha8Rng::seed_from_u64(sizing.seed);
    let mut individual = |_| {
        (0..length)
            .map(|_| if binary { f64::from(random.random::<bool>()) } else { random.random() })
            .collect()
    };
    let mut population: Vec<Genes> = (0..sizing.population).map(&mut individual).collect();
    // The largest plan is the likeliest to be feasible; in a Gray code it is a one and then zeros.
    population[0] = if binary {
        sizing.sizes.iter().flat_map(|size| (0..bits(size)).map(|bit| f64::from(bit == 0))).collect()
    } else {
        vec![1.0; length]
    };

    let key = |genes: &Genes| decode(sizing, genes).into_iter().map(f64::to_bits).collect::<Vec<u64>>();
    // It is assessed however short the time, so that there is a plan to give.
    let largest = key(&population[0]);
    let (mut known, mut history) = (HashMap::<Vec<u64>, f64>::new(), Vec::<f64>::new());
    loop {
        let fresh: BTreeSet<Vec<u64>> =
            population.iter().map(key).filter(|key| !known.contains_key(key)).collect();
        let objective = |key: &[u64]| {
            if key != largest && sizing.time_limit.cuts_short() {
                return f64::INFINITY;
            }
            sizing
                .assess(&key.iter().copied().map(f64::from_bits).collect::<Vec<_>>())
                .map_or(f64::INFINITY, |found| found.objective)
        };
        // Ranked in single precision, so that the solver's last digits cannot change which plans breed.
        let assess = |key: Vec<u64>| {
            let cost = f64::from(objective(&key) as f32);
            (key, cost)
        };
        known.extend(fresh.into_par_iter().map(assess).collect::<Vec<_>>());
        let mut ranked: Vec<Ranked> =
            population.into_iter().map(|genes| Ranked { objective: known[&key(&genes)], genes }).collect();
        ranked.sort_by(|first, second| first.objective.total_cmp(&second.objective));
        let best = ranked[0].objective;
        history.push(best);
        progress.say(format!("generation {}, best {}", history.len(), money(best)));
        let settled = history
            .len()
            .checked_sub(PATIENCE + 1)
            .is_some_and(|earlier| history[earlier] <= best + 1e-6 * best.abs());
        if settled || history.len() >= sizing.generations || sizing.time_limit.cuts_short() {
            let best = sizing.assess(&decode(sizing, &ranked[0].genes));
            let context = match sizing.time_limit.was_reached() {
                true => "no plan that was tried before `solver.time_limit` works",
                false => "no plan that was tried works",
            };
            return Ok((best.map_err(|error| error.within(context))?, history));
        }
        let child = |_| {
            let mut winner =
                || &ranked[(0..3).map(|_| random.random_range(0..ranked.len())).min().unwrap_or(0)].genes;
            let parents = [winner(), winner()];
            breed(binary, parents, &mut random)
        };
        population =
            ranked[..2].iter().map(|best| best.genes.clone()).chain((2..ranked.len()).map(child)).collect();
    }
}

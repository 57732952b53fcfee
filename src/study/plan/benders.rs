//! Finds the best sizes without the either-or rules: by one LP if the problem is small, and otherwise by Benders'
//! decomposition, in which the [`Master`] proposes sizes and the [`Relaxation`] answers with a cut.
//!
//! Plain Benders swings between the corners of the box of allowed sizes (the [`Region`]), so proposals for continuous
//! sizes are stabilised. A small problem moves only half way from the best sizes so far to the master's. A large one
//! keeps within a trust region about them, because its warm-started solves take time in proportion to the move.

use super::master::{Domain, Interval, Master, Region};
use super::relaxation::{Bounded, Cut, Relaxation};
use super::sizing::Sizing;
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::results::plan::SolvedBy;
use crate::solver::Failure;
use crate::words::rounded;

/// With more columns than this, a single LP is slower than decomposition, because each size links all the steps.
const MAX_SMALL_COLUMNS: usize = 8000;
const MAX_ROUNDS: usize = 600;
/// The solvers cannot resolve a smaller relative gap.
const LEAST_GAP: f64 = 1e-9;
/// Continuous sizes are solved only to this gap if they are just a start for buildable ones.
const WARM_START_GAP: f64 = 1e-3;
/// The bound has stalled if a round raises it by less than this share.
const STALL: f64 = 1e-12;
/// Every so many rounds a small problem takes the master's sizes as they are, which raises the bound most.
const FULL_MOVE_INTERVAL: usize = 4;
/// The first sizes that a large problem tries, as multiples of the peak load. The master would propose the least sizes,
/// which often cannot serve the load and give a weak cut.
const FIRST_GUESSES: [f64; 2] = [0.5, 5.0];
/// The trust region's first radius, as a share of each size, and its factors after a better and after a worse proposal.
const FIRST_RADIUS: f64 = 0.5;
const RADIUS_GROWTH: f64 = 1.2;
const RADIUS_SHRINKAGE: f64 = 0.6;
const MAX_RADIUS_DOUBLINGS: usize = 40;
/// For the trust region, a size counts as at least this share of the peak load, so that a size of zero can grow.
const LEAST_SIZE_SHARE: f64 = 0.25;
/// A move within the trust region must promise at least this share of the gap.
const LEAST_GAIN_SHARE: f64 = 0.02;
/// A violation below this share of the sizes may be within the master's tolerance, so that the master would propose the
/// same sizes for ever. Proposals are then enlarged by a share that grows from `LEAST_PADDING` up to this one.
const TINY_VIOLATION: f64 = 1e-5;
const LEAST_PADDING: f64 = 1e-9;

/// Sizes that serve every operating case, and their objective without the either-or rules.
struct Incumbent {
    sizes: Vec<f64>,
    cost: f64,
}

pub struct Benders<'a> {
    sizing: &'a Sizing,
    pub relaxation: Relaxation<'a>,
    /// The master keeps its cuts from one region to the next, as they hold for all sizes.
    master: Master<'a>,
    progress: &'a Progress,
}

/// The region that holds every buildable size.
pub fn full_region(sizing: &Sizing) -> Region {
    sizing
        .sizes
        .iter()
        .map(|size| Interval { low: if size.optional { 0.0 } else { size.min }, high: size.max })
        .collect()
}

impl<'a> Benders<'a> {
    pub fn new(sizing: &'a Sizing, progress: &'a Progress) -> Self {
        Self { sizing, relaxation: Relaxation::new(sizing), master: Master::new(sizing), progress }
    }

    fn is_small(&self) -> bool {
        self.relaxation.columns() <= MAX_SMALL_COLUMNS
    }

    /// The relaxation gets a hundredth of the plan's gap, which leaves the rest for the cost of the either-or rules.
    fn target_gap(&self) -> f64 {
        self.sizing.gap / 100.0
    }

    /// The best of all sizes, or `None` if no sizes serve every operating case.
    pub fn solve(&mut self) -> Result<Option<(Bounded, SolvedBy)>> {
        let sizing = self.sizing;
        let is_continuous = sizing.sizes.iter().all(|size| size.step.is_none() && !size.optional);
        if is_continuous
            && self.is_small()
            && sizing.risk.is_none()
            && let Some(solution) = self.relaxation.solve_as_single_lp()
        {
            return Ok(Some((solution, SolvedBy::SingleLp)));
        }
        // Cuts are far cheaper to find while the master does not branch, and they stay valid when it does.
        let region = full_region(sizing);
        let gap = if is_continuous { self.target_gap() } else { WARM_START_GAP };
        let mut solution = self.iterate(&region, Domain::Continuous, gap)?;
        if !is_continuous && solution.is_some() {
            // If the time runs out first, the continuous sizes can still be rounded, and their bound holds.
            solution =
                self.solve_buildable(&region)?.or(solution.filter(|_| sizing.time_limit.was_reached()));
        }
        Ok(solution.map(|solution| (solution, SolvedBy::Decomposition)))
    }

    /// The best buildable sizes in a region, or `None` if there are none or the time ran out before any were found.
    pub fn solve_buildable(&mut self, region: &Region) -> Result<Option<Bounded>> {
        self.iterate(region, Domain::Buildable, self.target_gap())
    }

    /// Adds cuts until the gap is closed or the time is up. A search for continuous sizes ignores the time until it has
    /// some that serve, so that there is always a plan to return.
    fn iterate(&mut self, region: &Region, domain: Domain, gap: f64) -> Result<Option<Bounded>> {
        let sizing = self.sizing;
        let is_continuous = domain == Domain::Continuous;
        let has_trust_region = is_continuous && !self.is_small();
        let mut radius = FIRST_RADIUS;
        let mut padding = 0.0_f64;
        let mut incumbent: Option<Incumbent> = None;
        let mut bound = f64::NEG_INFINITY;
        for round in 0..MAX_ROUNDS {
            let Bounded { mut sizes, bound: master_bound } = match self.master.solve(region, domain) {
                Ok(solution) => solution,
                Err(failure) if failure == Failure::Infeasible || incumbent.is_some() => break,
                Err(_) => {
                    return Err(Error::other("the solver failed on the choice of sizes")
                        .mend("narrow the ranges of the sizes"));
                }
            };
            let has_stalled = master_bound <= bound + STALL * master_bound.abs();
            bound = bound.max(master_bound);

            if let Some(Incumbent { sizes: centre, cost }) = &incumbent {
                let percent = rounded(100.0 * (cost - bound).max(0.0) / cost.abs());
                self.progress.say(format!("{} cuts, gap {percent} %", self.master.cuts.len()));
                if cost - bound <= gap.max(LEAST_GAP) * cost.abs() || sizing.time_limit.cuts_short() {
                    break;
                }
                if has_trust_region {
                    let target = cost - (LEAST_GAIN_SHARE * (cost - bound)).max(0.5 * gap * cost.abs());
                    sizes = self.within_trust_region(centre, region, &mut radius, target).unwrap_or(sizes);
                } else if is_continuous && !has_stalled && round % FULL_MOVE_INTERVAL != 0 {
                    sizes = sizes.iter().zip(centre).map(|(size, centre)| (size + centre) / 2.0).collect();
                }
            } else if !is_continuous && sizing.time_limit.cuts_short() {
                break;
            } else if has_trust_region && let Some(multiple) = FIRST_GUESSES.get(self.master.cuts.len()) {
                let guess = sizing.total_peak * multiple;
                sizes = region.iter().map(|interval| guess.max(interval.low).min(interval.high)).collect();
            }
            for (size, interval) in sizes.iter_mut().zip(region) {
                if *size > interval.low {
                    *size = (*size * (1.0 + padding)).min(interval.high);
                }
            }
            if !is_continuous {
                sizes = sizing.buildable(&sizes);
            }

            let cut = self.relaxation.cut(&sizes)?;
            match &cut {
                Cut::Optimality(plane) => {
                    let cost = plane.value + sizing.investment(&sizes);
                    if let Some(best) = &incumbent {
                        radius *= if cost < best.cost { RADIUS_GROWTH } else { RADIUS_SHRINKAGE };
                    }
                    incumbent =
                        incumbent.filter(|best| best.cost <= cost).or(Some(Incumbent { sizes, cost }));
                }
                Cut::Feasibility(plane) if plane.value < TINY_VIOLATION * sizes.iter().sum::<f64>() => {
                    padding = (10.0 * padding).clamp(LEAST_PADDING, TINY_VIOLATION);
                }
                Cut::Feasibility(_) => {}
            }
            self.master.cuts.push(cut);
        }
        Ok(incumbent.map(|Incumbent { sizes, cost }| Bounded { sizes, bound: bound.min(cost) }))
    }

    /// The master's best sizes within `radius` of `centre`. The radius doubles until they promise a cost below
    /// `target`.
    fn within_trust_region(
        &self,
        centre: &[f64],
        region: &Region,
        radius: &mut f64,
        target: f64,
    ) -> Option<Vec<f64>> {
        for _ in 0..MAX_RADIUS_DOUBLINGS {
            let around = |(&size, interval): (&f64, &Interval)| {
                let half_width = *radius * size.max(LEAST_SIZE_SHARE * self.sizing.total_peak);
                Interval {
                    low: interval.low.max(size - half_width),
                    high: interval.high.min(size + half_width),
                }
            };
            match self.master.solve(&centre.iter().zip(region).map(around).collect(), Domain::Continuous) {
                Ok(solution) if solution.bound < target => return Some(solution.sizes),
                _ => *radius *= 2.0,
            }
        }
        *radius = FIRST_RADIUS;
        None
    }
}

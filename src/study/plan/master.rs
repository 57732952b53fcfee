//! The master problem of Benders' decomposition, which chooses the best sizes under the cuts found so far.
//!
//! ```text
//! minimise    yearly_costs · s + θ
//! subject to  value_k + gradient_k · (s − at_k) ≤ θ     for each optimality cut k
//!             value_k + gradient_k · (s − at_k) ≤ 0     for each feasibility cut k
//!             low ≤ s ≤ high                            the region
//! ```
//!
//! Here `s` is the sizes, and `θ` the operating part of the objective. To get buildable sizes, branch and bound splits
//! the region between two neighbouring buildable values. That covers whole steps and the option not to build, with no
//! integer variables.

use super::relaxation::{Bounded, Cut, Plane};
use super::sizing::Sizing;
use crate::hub::Size;
use crate::solver::milp::Milp;
use crate::solver::{Failure, dot};
use crate::statistics::peak;

const MAX_NODES: usize = 2000;
/// A size counts as buildable within this share of the distance between two buildable values.
const INTEGRALITY_TOLERANCE: f64 = 1e-6;
/// An interval whose ends cross by less than this share is a single point that rounding has spoilt.
const CROSSING_TOLERANCE: f64 = 1e-12;
// The LP is scaled so that its objective and the peak load are about this large. The solver's absolute tolerances are
// then far below any gap that a case can ask for.
const SCALED_OBJECTIVE: f64 = 1e3;
const SCALED_PEAK: f64 = 100.0;
/// No scale may be zero, as the LP is divided by it.
const LEAST_SCALE: f64 = 1e-300;
/// A feasibility cut is divided by its steepest slope, or by this if it is nearly flat.
const LEAST_STEEPNESS: f64 = 1e-9;
/// A scaled slope below this is rounding noise, and is dropped.
const SLOPE_NOISE: f64 = 1e-11;

#[derive(Clone, Copy)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

/// An interval for each size.
pub type Region = Vec<Interval>;

/// Which sizes within a region may be chosen.
#[derive(Clone, Copy, PartialEq)]
pub enum Domain {
    Continuous,
    /// Only those that each size's `step`, `min` and `optional` allow.
    Buildable,
}

struct Node {
    solution: Bounded,
    region: Region,
}

/// A size whose value lies between two buildable ones.
struct Branching {
    index: usize,
    below: f64,
    above: f64,
    /// The yearly cost of the distance to the nearer of the two.
    rounding_cost: f64,
}

pub struct Master<'a> {
    sizing: &'a Sizing,
    pub cuts: Vec<Cut>,
}

impl<'a> Master<'a> {
    pub fn new(sizing: &'a Sizing) -> Self {
        Self { sizing, cuts: Vec::new() }
    }

    /// The best sizes in `region`, and a lower bound on the objective there. If the nodes or the time run out, the
    /// bound still holds, but the sizes may need rounding.
    pub fn solve(&self, region: &Region, domain: Domain) -> Result<Bounded, Failure> {
        let root = self.solve_lp(region)?;
        if domain == Domain::Continuous {
            return Ok(root);
        }
        let take_lowest = |open: &mut Vec<Node>| {
            let lowest =
                (0..open.len()).min_by(|&a, &b| open[a].solution.bound.total_cmp(&open[b].solution.bound));
            lowest.map(|index| open.swap_remove(index)).ok_or(Failure::Infeasible)
        };
        let mut open = vec![Node { solution: root, region: region.clone() }];
        for _ in 0..MAX_NODES {
            let Node { solution, region } = take_lowest(&mut open)?;
            let branching = self.branching(&solution.sizes).filter(|_| !self.sizing.time_limit.cuts_short());
            let Some(Branching { index, below, above, .. }) = branching else { return Ok(solution) };
            for Interval { low, high } in
                [Interval { high: below, ..region[index] }, Interval { low: above, ..region[index] }]
            {
                if low > high * (1.0 + CROSSING_TOLERANCE) {
                    continue;
                }
                let mut part = region.clone();
                part[index] = Interval { low: low.min(high), high };
                match self.solve_lp(&part) {
                    Err(Failure::Infeasible) => {}
                    result => open.push(Node { solution: result?, region: part }),
                }
            }
        }
        Ok(take_lowest(&mut open)?.solution)
    }

    /// The size that would cost most to round, or `None` if all are buildable.
    fn branching(&self, sizes: &[f64]) -> Option<Branching> {
        let candidate = |(index, &value): (usize, &f64)| {
            let Interval { low: below, high: above } =
                buildable_neighbours(&self.sizing.sizes[index], value)?;
            let distance = (value - below).min(above - value);
            let rounding_cost = distance * self.sizing.yearly_costs[index];
            (distance > INTEGRALITY_TOLERANCE * (above - below)).then_some(Branching {
                index,
                below,
                above,
                rounding_cost,
            })
        };
        sizes
            .iter()
            .enumerate()
            .filter_map(candidate)
            .max_by(|a, b| a.rounding_cost.total_cmp(&b.rounding_cost))
    }

    fn optimality_cuts(&self) -> impl Iterator<Item = &Plane> {
        self.cuts.iter().filter_map(|cut| if let Cut::Optimality(plane) = cut { Some(plane) } else { None })
    }

    fn solve_lp(&self, region: &Region) -> Result<Bounded, Failure> {
        let sizing = self.sizing;
        let objectives = self.optimality_cuts().map(|plane| plane.value.abs() + sizing.investment(&plane.at));
        let money_unit = objectives.min_by(f64::total_cmp).unwrap_or(1.0).max(LEAST_SCALE) / SCALED_OBJECTIVE;
        let peaks = sizing.cases[0].model.hub.loads.iter().map(|load| peak(&load.baseline));
        let size_unit = peaks.sum::<f64>().max(LEAST_SCALE) / SCALED_PEAK;

        let mut lp = Milp::default();
        for (Interval { low, high }, cost) in region.iter().zip(&sizing.yearly_costs) {
            lp.variable(cost * size_unit / money_unit, low / size_unit, high / size_unit, false);
        }
        // Until there is an optimality cut, θ is held at zero, and the LP gives no bound.
        let least_theta = self.optimality_cuts().map(|plane| minimum(plane, region)).max_by(f64::total_cmp);
        let theta = lp.variable(1.0, least_theta.unwrap_or(0.0) / money_unit, f64::INFINITY, false);
        for cut in &self.cuts {
            let (plane, scale, theta_term) = match cut {
                Cut::Optimality(plane) => (plane, money_unit, Some((theta, -1.0))),
                Cut::Feasibility(plane) => {
                    let steepest =
                        plane.gradient.iter().map(|slope| slope.abs()).fold(LEAST_STEEPNESS, f64::max);
                    (plane, size_unit * steepest, None)
                }
            };
            let slopes = plane.gradient.iter().map(|slope| slope * size_unit / scale).enumerate();
            let terms = slopes.filter(|(_, slope)| slope.abs() > SLOPE_NOISE).chain(theta_term);
            lp.at_most(terms.collect(), (dot(&plane.gradient, &plane.at) - plane.value) / scale);
        }

        let solution = lp.solve_linear()?;
        let size =
            |(value, interval): (&f64, &Interval)| (value * size_unit).clamp(interval.low, interval.high);
        Ok(Bounded {
            sizes: solution.values.iter().zip(region).map(size).collect(),
            bound: if least_theta.is_some() { solution.bound * money_unit } else { f64::NEG_INFINITY },
        })
    }
}

/// The least value of a plane in a region.
fn minimum(plane: &Plane, region: &Region) -> f64 {
    let changes = region.iter().zip(&plane.at).zip(&plane.gradient);
    plane.value
        + changes
            .map(|((Interval { low, high }, at), slope)| (slope * (low - at)).min(slope * (high - at)))
            .sum::<f64>()
}

/// The buildable sizes on either side of `value`, or `None` if every size near it is buildable.
fn buildable_neighbours(size: &Size, value: f64) -> Option<Interval> {
    if value < size.min {
        return size.optional.then_some(Interval { low: 0.0, high: size.min });
    }
    let step = size.step?;
    let low = size.min + ((value - size.min) / step).floor() * step;
    Some(Interval { low, high: low + step })
}

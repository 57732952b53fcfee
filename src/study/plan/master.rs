//! The master problem of Benders' decomposition: the best sizes under the planes found so far.

use super::relaxation::{Bounded, Cut, Plane};
use super::sizing::Sizing;
use crate::hub::Size;
use crate::solver::Failure;
use crate::solver::mixed::Mixed;

const MOST_NODES: usize = 2000;

#[derive(Clone, Copy)]
pub struct Span {
    pub least: f64,
    pub most: f64,
}

/// A span for each size.
pub type Region = Vec<Span>;

struct Node {
    found: Bounded,
    region: Region,
}

/// A size that lies between two buildable ones.
struct Split {
    place: usize,
    below: f64,
    above: f64,
    /// What the distance to the nearer one costs a year.
    worth: f64,
}

pub struct Master<'a> {
    sizing: &'a Sizing,
    pub cuts: Vec<Cut>,
}

impl<'a> Master<'a> {
    pub fn new(sizing: &'a Sizing) -> Self {
        Self { sizing, cuts: Vec::new() }
    }

    /// The best sizes in `region`, buildable ones if `whole`, and a bound on the objective there.
    /// Branching is on the sizes' own ranges, which covers steps and the option not to build alike.
    pub fn solve(&self, region: &Region, whole: bool) -> Result<Bounded, Failure> {
        let mut open = vec![Node { found: self.solve_continuous(region)?, region: region.clone() }];
        let lowest = |open: &[Node]| {
            (0..open.len())
                .min_by(|&first, &second| open[first].found.bound.total_cmp(&open[second].found.bound))
                .ok_or(Failure::Infeasible)
        };
        for _ in 0..MOST_NODES {
            let Node { found, region } = open.swap_remove(lowest(&open)?);
            let Some(Split { place, below, above, .. }) = self.dearest_split(&found.sizes).filter(|_| whole)
            else {
                return Ok(found);
            };
            if self.sizing.time_limit.cuts_short() {
                return Ok(found);
            }
            let span = region[place];
            for Span { least, most } in [Span { most: below, ..span }, Span { least: above, ..span }] {
                if least > most * (1.0 + 1e-12) {
                    continue;
                }
                let mut part = region.clone();
                part[place] = Span { least: least.min(most), most };
                match self.solve_continuous(&part) {
                    Err(Failure::Infeasible) => {}
                    found => open.push(Node { found: found?, region: part }),
                }
            }
        }
        // The lowest open node still bounds them all, and its sizes can be rounded.
        Ok(open.swap_remove(lowest(&open)?).found)
    }

    fn dearest_split(&self, sizes: &[f64]) -> Option<Split> {
        let mut splits = Vec::new();
        for (place, (size, &value)) in self.sizing.sizes.iter().zip(sizes).enumerate() {
            let Some((below, above)) = neighbours(size, value) else { continue };
            let apart = (value - below).min(above - value);
            if apart > 1e-6 * (above - below) {
                splits.push(Split { place, below, above, worth: apart * self.sizing.yearly_costs[place] });
            }
        }
        splits.into_iter().max_by(|first, second| first.worth.total_cmp(&second.worth))
    }

    fn solve_continuous(&self, region: &Region) -> Result<Bounded, Failure> {
        let sizing = self.sizing;
        let costs =
            || self.cuts.iter().filter_map(|cut| if let Cut::Cost(plane) = cut { Some(plane) } else { None });
        // Scaled so that the solver's absolute tolerances are far below any gap that is asked for.
        let money = costs()
            .map(|plane| plane.value.abs() + sizing.investment(&plane.at))
            .min_by(f64::total_cmp)
            .unwrap_or(1.0)
            .max(1e-300)
            / 1e3;
        let unit = sizing.members[0]
            .model
            .hub
            .loads
            .iter()
            .map(|load| crate::statistics::peak(&load.baseline))
            .sum::<f64>()
            .max(1e-300)
            / 100.0;
        let mut mixed = Mixed::default();
        for (Span { least, most }, cost) in region.iter().zip(&sizing.yearly_costs) {
            mixed.variable(cost * unit / money, least / unit, most / unit, false);
        }
        let lowest = |plane: &Plane| {
            let falls = region
                .iter()
                .zip(plane.at.iter().zip(&plane.gradient))
                .map(|(Span { least, most }, (at, slope))| (slope * (least - at)).min(slope * (most - at)));
            plane.value + falls.sum::<f64>()
        };
        let floor = costs().map(lowest).max_by(f64::total_cmp);
        let operating = mixed.variable(1.0, floor.unwrap_or(0.0) / money, f64::INFINITY, false);
        for cut in &self.cuts {
            let (Cut::Cost(plane) | Cut::Shortfall(plane)) = cut;
            let is_cost = matches!(cut, Cut::Cost(_));
            let scale = if is_cost {
                money
            } else {
                unit * plane.gradient.iter().fold(1e-9_f64, |most, slope| most.max(slope.abs()))
            };
            let slopes = plane
                .gradient
                .iter()
                .map(|slope| slope * unit / scale)
                .enumerate()
                .filter(|(_, slope)| slope.abs() > 1e-11);
            let right =
                plane.gradient.iter().zip(&plane.at).map(|(slope, at)| slope * at).sum::<f64>() - plane.value;
            mixed.at_most(slopes.chain(is_cost.then_some((operating, -1.0))).collect(), right / scale);
        }
        let found = mixed.solve_linear()?;
        let sizes = found
            .values
            .iter()
            .zip(region)
            .map(|(value, Span { least, most })| (value * unit).clamp(*least, *most))
            .collect();
        Ok(Bounded { sizes, bound: if floor.is_some() { found.bound * money } else { f64::NEG_INFINITY } })
    }
}

/// The buildable sizes on either side of `value`; `None` where every size is buildable.
fn neighbours(size: &Size, value: f64) -> Option<(f64, f64)> {
    if value < size.min {
        return size.optional.then_some((0.0, size.min));
    }
    let step = size.step?;
    let below = size.min + ((value - size.min) / step).floor() * step;
    Some((below, below + step))
}
